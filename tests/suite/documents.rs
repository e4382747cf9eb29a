//! Documents under random edits.

use fastrand::Rng;
use opg_runtime::{Deterministic, Document, Parser, SyntaxTree, grammar};
use opg_tests::cuts::random_parser;

grammar! {
    grammar Json -> Value;
    skip r"[ \r\n]+";
    token STRING = r#""([^"\\\n]|\\.)*""#;
    token NUMBER = r"[0-9]+(\.[0-9]+)?";
    rule Value { "null", STRING, NUMBER, "[" Value* % "," "]", "{" (STRING ":" Value)* % "," "}" }
}

grammar! {
    grammar Lisp -> Forms;
    skip r"\s+|;[^\n]*|#\|([^|]|\|+[^|#])*\|+#";
    token ATOM = r"[a-zé#|]+";
    rule Forms { Form* }
    rule Form { ATOM, "(" Forms ")", "'" Form }
}

grammar! {
    grammar Modes -> Parts;
    token TEXT = r"[^<]+";
    token "<" -> Tag;
    mode Tag {
        skip " ";
        skip "/*" -> Comment;
        token NAME = r"[a-z]+";
        token ">" -> main;
    }
    #[must_close]
    mode Comment {
        skip r"[^*]+|\*";
        skip "*/" -> Tag;
    }
    rule Parts { (TEXT | "<" NAME* ">")* }
}

grammar! {
    grammar Yacc -> Items;
    skip " ";
    token NAME = r"[a-z]+";
    rule Items { (), Items Sum Mark ";" }
    rule Mark { (), "!" }
    rule Sum { Term, Sum "+" Term }
    rule Term { NAME, "(" Items ")" }
}

#[test]
fn left_recursion_stays_equal_to_a_fresh_parse() {
    edit_at_random::<Yacc>(
        "a; (…) + b + c; …",
        "ab + c + (d; e!;) + f; ",
        &["+ x", ";", "(", ")", "!", "y;"],
    );
}

fn edit_at_random<G: Deterministic>(valid: &str, record: &str, snippets: &[&str]) {
    let mut valid_texts = 0;
    for seed in 0..opg_tests::cases(20) {
        let random = &mut Rng::with_seed(seed);
        let depth = if seed % 6 == 5 { 5 } else { 10_000 };
        let mut text = valid.replace("…", &record.repeat(random.usize(..30)));
        let mut document: Document<G> = random_parser(random).max_depth(depth).document(&text);
        let mut undo = Vec::new();
        for _ in 0..40 {
            let place = |random: &mut Rng| text.floor_char_boundary(random.usize(..=text.len()));
            let start = place(random);
            let snippet = snippets[random.usize(..snippets.len())].to_owned();
            let is_undoing = !undo.is_empty() && random.u8(..4) > 0;
            let edits = match random.u8(..16) {
                _ if is_undoing => undo.pop().unwrap(),
                8 => vec![(0..text.len(), String::new())],
                9 => vec![(start..start, record.repeat(random.usize(..40)))],
                10 => vec![(start..place(random).max(start), String::new())],
                11 => Vec::from_iter(
                    [start, place(random), place(random)].map(|it| (it..it, snippet.clone())),
                ),
                12 => vec![(start..text.ceil_char_boundary(start + 1), String::new())],
                _ => vec![(start..start, snippet)],
            };

            document.edit_all(edits.clone()).unwrap();
            let inverse = apply(&mut text, edits);
            let expected = Parser::<G>::new().max_depth(depth).syntax_tree(&text);
            assert_eq!(document.text(), text);
            assert_eq!(document.error(), expected.as_ref().err().cloned(), "seed {seed}: {text:?}");
            assert_eq!(document.tree(), expected, "seed {seed}: {text:?}");
            match expected {
                Ok(tree) => {
                    navigates_alike(&document, &tree, random.usize(..=text.len()));
                    (valid_texts, undo) = (valid_texts + 1, Vec::new());
                }
                Err(_) if !is_undoing => undo.push(inverse),
                Err(_) => {}
            }
        }
    }
    assert!(valid_texts > 150, "{valid_texts}");
}

type Edits = Vec<(std::ops::Range<usize>, String)>;

/// Gives the edits that undo these.
fn apply(text: &mut String, mut edits: Edits) -> Edits {
    edits.sort_by_key(|(range, _)| range.start);
    let (mut added, mut removed) = (0, 0);
    let inverse = edits.into_iter().map(|(range, new)| {
        let start = range.start + added - removed;
        let old = text[start..start + range.len()].to_owned();
        text.replace_range(start..start + range.len(), &new);
        (added, removed) = (added + new.len(), removed + old.len());
        (start..start + new.len(), old)
    });
    inverse.collect()
}

fn navigates_alike<G: Deterministic>(document: &Document<G>, tree: &SyntaxTree, offset: usize) {
    let (mut nodes, mut pending) = (Vec::new(), vec![document.root().unwrap()]);
    while let Some(node) = pending.pop() {
        pending.extend(Vec::from_iter(node.children()).into_iter().rev());
        nodes.push((node.name(), node.span()));
    }
    assert_eq!(nodes, Vec::from_iter(tree.nodes().map(|it| (it.name(), it.span()))));
    let innermost =
        document.root().unwrap().path_to(offset).last().map(|it| (it.kind(), it.text()));
    assert_eq!(innermost, tree.node_at(offset).map(|it| (it.kind(), it.text().to_owned())));
}

#[test]
fn json_stays_equal_to_a_fresh_parse() {
    let snippets = ["\"", "[", "]", "{", ",", "1", ".", " ", "\r", "\n", "é", "\\", "[],", "null,"];
    edit_at_random::<Json>("[…0]", "{\"é\": [1.5, \"a,b\"]},\r\n", &snippets);
}

#[test]
fn lisp_stays_equal_to_a_fresh_parse() {
    edit_at_random::<Lisp>(
        "(…) …",
        "(a 'bé (c) ()) ; d\n",
        &["(", ")", "'", "#|", "|#", ";", "\n", " ", "x"],
    );
}

#[test]
fn modes_stay_equal_to_a_fresh_parse() {
    edit_at_random::<Modes>("…", "é x<a /* <b> */ c>", &["<", ">", "/*", "*/", "a", " ", "<>"]);
}

#[test]
fn a_bad_range_changes_nothing() {
    let mut document = Lisp::parser().document("(é)");
    for (range, reason) in [(3..5, "outside"), (2..3, "character"), (9..9, "outside")] {
        assert!(document.edit(range, "x").unwrap_err().to_string().contains(reason));
    }
    assert!(document.edit_all([(0..3, "a"), (1..4, "b")]).is_err());
    assert_eq!(document.tree(), Lisp::parser().syntax_tree("(é)"));
}
