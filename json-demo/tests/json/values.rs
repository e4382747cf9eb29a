use fastrand::Rng;
use json_demo::{Check, Json, Node, Nodes, Value};
use opg_runtime::Parser;
use opg_runtime::arena::Arena;
use opg_tests::corpus::{corpus, suite_parsers};
use opg_tests::cuts::{random_parser, statistics};
use opg_tests::sentences::damage;
use serde_json::Value as Peer;

fn equals(ours: &Value, node: &Node, peer: &Peer) -> bool {
    match (ours, node, peer) {
        (Value::Null, Node::Null, Peer::Null) => true,
        (Value::Bool(a), Node::Bool(b), Peer::Bool(c)) => a == c && b == c,
        (Value::String(a), Node::String(b), Peer::String(c)) => a == c && b == c,
        (Value::Number(a), Node::Integer(b), Peer::Number(c)) => {
            a.as_i64() == c.as_i64() && Some(*b) == c.as_i64() && Some(a.as_f64()) == c.as_f64()
        }
        (Value::Number(a), Node::Float(b), Peer::Number(c)) => {
            [a.as_f64(), *b].map(f64::to_bits) == [c.as_f64().unwrap().to_bits(); 2]
        }
        (Value::Array(a), Node::Array(b), Peer::Array(c)) => {
            [a.len(), b.len()] == [c.len(); 2] && (0..c.len()).all(|i| equals(&a[i], &b[i], &c[i]))
        }
        (Value::Object(a), Node::Object(b), Peer::Object(c)) => {
            let last = |key| b.iter().rfind(|it| it.0 == key).unwrap().1;
            a.iter().map(|it| &it.0).eq(b.iter().map(|it| it.0))
                && a.iter().all(|(key, _)| c.contains_key(&**key))
                && c.iter().all(|(key, it)| equals(ours.get(key).unwrap(), &last(key), it))
        }
        _ => false,
    }
}

fn agrees_with_serde_json(parser: &Parser<()>, bytes: &[u8]) -> bool {
    let arena = Arena::new();
    let node = parser.for_grammar::<Nodes>().parse_bytes_with(bytes, || arena.allocator());
    let value = parser.for_grammar::<Json>().parse_bytes(bytes);
    equals(&value.unwrap(), &node.unwrap(), &serde_json::from_slice(bytes).unwrap())
}

fn draw(random: &mut Rng, depth: usize) -> String {
    let strings = [r#""""#, r#""a, [\"b\"]\\""#, r#""é\u00e9\ud83d\ude00\n""#, r#""1, 2""#];
    let some = |random: &mut Rng, each: &dyn Fn(&mut Rng) -> String| {
        Vec::from_iter((0..random.usize(..6)).map(|_| each(random))).join([",", " ,\n"][depth % 2])
    };
    let digits = |random: &mut Rng| random.u64(..) >> random.u32(..64);
    match random.usize(..if depth == 0 { 5 } else { 9 }) {
        0 => random.choice(["null", "true", "false", "-0", "0"]).unwrap().to_owned(),
        1 => (random.i64(..) >> random.u32(..64)).to_string(),
        2 => format!("-{}.{}e{}", digits(random), digits(random), random.i32(-330..280)),
        3 => format!("{}.{}", digits(random), digits(random)),
        4 => random.choice(strings).unwrap().to_owned(),
        5 | 6 => format!("[{}]", some(random, &|random| draw(random, depth - 1))),
        _ => {
            let member =
                |it: &mut Rng| format!("{}:{}", strings[it.usize(..4)], draw(it, depth - 1));
            format!("{{{}}}", some(random, &member))
        }
    }
}

#[test]
fn valid_and_damaged_documents_give_one_result_at_any_cut() {
    let random = &mut Rng::with_seed(2);
    for _ in 0..400 {
        let mut bytes = draw(random, 4).into_bytes();
        assert!(agrees_with_serde_json(&random_parser(random), &bytes));
        damage(random, &mut bytes, b"\"\\,:[]{}0e \xFF");
        let whole = Json::parser().threads(1).parse_bytes(&bytes);
        assert_eq!(random_parser::<Json>(random).parse_bytes(&bytes), whole);
        assert_eq!(random_parser::<Check>(random).parse_reader(&bytes[..]).err(), whole.err());
    }
}

#[test]
fn a_flat_array_leaves_short_residues() {
    for separator in [",", ",\n  "] {
        let numbers = Vec::from_iter((0..1_000_000).map(|it| it.to_string()));
        let text = format!("[{}]", numbers.join(separator));
        for size in [1 << 12, 1 << 20] {
            let (value, statistics) =
                statistics(Json::parser().chunk_size(size), |it| it.parse(&text));
            assert!(matches!(&value, Ok(Value::Array(all)) if all.len() == 1_000_000));
            assert!(statistics.chunks > 5 && statistics.longest_residue <= 6, "{statistics:?}");
        }
    }
}

#[test]
#[ignore = "needs the corpus"]
fn the_json_suite_gets_its_verdicts() {
    let (parsers, mut count) = (suite_parsers(), 0);
    for entry in std::fs::read_dir(corpus("json-suite")).unwrap().map(Result::unwrap) {
        let (name, bytes) = (entry.file_name(), std::fs::read(entry.path()).unwrap());
        let whole = Json::parser().threads(1).parse_bytes(&bytes);
        match name.as_encoded_bytes() {
            [b'y', ..] => assert!(agrees_with_serde_json(&Parser::new(), &bytes), "{name:?}"),
            [b'n', ..] => assert!(whole.is_err(), "{name:?}"),
            _ => {}
        }
        for parser in &parsers {
            assert_eq!(parser.for_grammar::<Json>().parse_bytes(&bytes), whole, "{name:?}");
            let checked = parser.for_grammar::<Check>().parse_bytes(&bytes);
            assert_eq!(checked.as_ref().err(), whole.as_ref().err(), "{name:?}");
        }
        count += 1;
    }
    assert_eq!(count, 318);
}

#[test]
#[ignore = "needs the corpus"]
fn real_files_have_the_values_that_serde_json_finds() {
    for name in ["canada", "citm_catalog", "twitter"] {
        let bytes = std::fs::read(corpus(&format!("bench/{name}.json"))).unwrap();
        assert!(agrees_with_serde_json(&Parser::new(), &bytes), "{name}");
    }
}
