//! The files in `tests/grammars`. Each starts with its verdict, and has a sample after each token.

use fastrand::Rng;
use opg_analysis::resolve::TokenId;
use opg_runtime::Parser;
use opg_tests::compiled::{Compiled, compile};
use opg_tests::cuts::{random_parser, statistics};
use opg_tests::interpreter::Interpreter;
use opg_tests::sentences::{Sentences, damage};

fn files() -> Vec<String> {
    let entries = std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/grammars")).unwrap();
    entries.map(|entry| std::fs::read_to_string(entry.unwrap().path()).unwrap()).collect()
}

fn sample(source: &str, compiled: &Compiled, token: TokenId) -> String {
    let token = &compiled.grammar.tokens[token];
    let declaration =
        source.lines().find(|line| line.starts_with(&format!("token {} ", token.name)));
    token
        .text
        .clone()
        .unwrap_or_else(|| declaration.unwrap().split_once("; // ").unwrap().1.to_owned())
}

#[test]
fn each_gets_its_verdict_and_parses_alike_at_every_cut() {
    assert_eq!(files().len(), 15);
    for source in files() {
        let (plain, contextual) = (compile(&source), compile(&format!("#[contextual] {source}")));
        match source.lines().next().unwrap() {
            "// verdict: accept" => assert_eq!(plain.err(), None, "{source}"),
            "// verdict: contextual" => {
                assert!(
                    plain.err().is_none_or(|errors| errors[0].contains("#[contextual]")),
                    "{source}"
                );
            }
            _ => {
                assert!(plain.is_err() && contextual.is_err(), "{source}");
                continue;
            }
        }
        let compiled = contextual.unwrap();
        let interpreter = Interpreter::new(&compiled);
        let general = compile(&format!("#[general] {source}")).map(|it| Interpreter::new(&it));
        assert_eq!(general.is_err(), source.contains("precedence {"));
        let alphabet = Vec::from_iter(compiled.grammar.tokens.indices().skip(1));
        let random = &mut Rng::with_seed(1);
        for round in 0..60 {
            let mut tokens = Sentences::new(&compiled.grammar).draw(random, 80);
            if round % 2 == 1 {
                damage(random, &mut tokens, &alphabet);
            }
            let text =
                Vec::from_iter(tokens.iter().map(|&it| sample(&source, &compiled, it))).join(" ");
            let whole = interpreter.parse(&Parser::new(), &text);
            assert!(whole.is_ok() || round % 2 == 1, "{text}\n{whole:?}");
            if let Ok(general) = &general {
                let cut_off = &text[..text.floor_char_boundary(text.len() / 2)];
                for text in [&text, cut_off] {
                    let parser = random_parser(random);
                    assert_eq!(
                        general.outline(&parser, text),
                        interpreter.outline(&parser, text),
                        "{text}"
                    );
                }
            }
            for _ in 0..8 {
                assert_eq!(interpreter.parse(&random_parser(random), &text), whole, "{text}");
            }
        }
    }
}

#[test]
fn mirror_needs_the_contextual_attribute() {
    let errors = compile(include_str!("../grammars/mirror.opg")).err().unwrap();
    assert!(errors[0].starts_with(r#"precedence conflict between "a" and "a""#), "{errors:?}");
}

#[test]
fn arithmetic_has_the_matrix_in_its_header() {
    let source = include_str!("../grammars/arithmetic.opg");
    let matrix = opg_runtime::__private::matrix_of(compile(source).unwrap().tables);
    let table = Vec::from_iter(source.lines().skip(2).take(6));
    let columns = Vec::from_iter(table[0].char_indices().skip(2).filter(|it| it.1 != ' '));
    for row in &table[1..] {
        for &(at, column) in &columns {
            let relations = matrix.relations(&row[6..7], &column.to_string());
            assert_eq!(
                String::from_iter(relations.iter().map(|it| it.to_string())),
                row[at..=at].trim()
            );
        }
    }
    assert_eq!(
        matrix.to_string().lines().take(2).collect::<Vec<_>>(),
        ["   +  *  (  )  a", "+  >  <  <  >  <"]
    );
}

#[test]
fn their_long_lists_are_not_left_to_recombination() {
    for (name, start, element, end) in [
        ("blocks", "", "a b { c d; } e;", ""),
        ("csv", "", "a,,\"b\n\"\n", ""),
        ("functions", "", "fn f(a) { if a { return -a; } x = 1; } ", ""),
        ("functions", "fn f() {", "let a = f(1, 2); while a < 2 { a; } ", "}"),
        ("ini", "[a]", "b = 1 ", ""),
        ("ini", "", "[a] b = 1 ", ""),
        ("json", "{", "\"a\": [1], ", "\"b\": 2}"),
        ("lisp", "(", "a (b 'c) 'd ", ")"),
        ("sql_dump", "INSERT INTO t VALUES", "(1, 'a'),", "(NULL);"),
        ("trailing_commas", "[", "{a: 1,}, ", "]"),
    ] {
        let source =
            std::fs::read_to_string(format!("{}/grammars/{name}.opg", env!("CARGO_MANIFEST_DIR")));
        let interpreter =
            Interpreter::new(&compile(&format!("#[contextual] {}", source.unwrap())).unwrap());
        let text = format!("{start}{}{end}", element.repeat(2000));
        let (result, statistics) = statistics(Parser::new().threads(1).chunk_size(2003), |it| {
            interpreter.parse(it, &text)
        });
        assert!(
            result.is_ok() && statistics.longest_residue < 40,
            "{name}: {result:?} {statistics:?}"
        );
    }
}
