//! Syntax trees. `random_grammars` checks their shape against the reference parser.

use opg_runtime::{Parser, grammar};
use opg_tests::cuts::same_at_all_cuts;

grammar! {
    grammar Calls -> Call;
    skip " ";
    token NAME: () = r#"[a-z"\\&]+"# => |_| unreachable!("no action runs");
    rule Call { Marks NAME ("(" Call* % "," ")")? }
    rule Marks { "!"* }
}

#[test]
fn it_shows_the_grammar_as_written() {
    let tree = same_at_all_cuts(|parser: Parser<Calls>| parser.syntax_tree("f(!a, b)")).unwrap();
    let outline = r#"Call 0..8
  Marks 0..0
  NAME 0..1 "f"
  "(" 1..2
  Call 2..4
    Marks 2..3
      "!" 2..3
    NAME 3..4 "a"
  "," 4..5
  Call 6..7
    Marks 5..5
    NAME 6..7 "b"
  ")" 7..8
"#;
    assert_eq!(tree.to_string(), outline);
    assert_eq!(tree.parents(), [0, 0, 0, 0, 0, 4, 5, 4, 0, 0, 9, 9, 0]);
    let children = Vec::from_iter(tree.root().children().map(|it| it.text()));
    assert_eq!(children, ["", "f", "(", "!a", ",", "b", ")"]);
    let innermost = Vec::from_iter((0..9).map(|offset| tree.node_at(offset).map(|it| it.index())));
    assert_eq!(innermost[..8], [2, 3, 6, 7, 8, 0, 11, 12].map(Some));
    assert_eq!(innermost[8], None);
    assert_eq!(tree.node_at(3).unwrap().parent().unwrap().name(), "Call");
}

#[test]
fn text_stays_text_in_graphviz() {
    let dot = Calls::parser().syntax_tree(r#"a"\&"#).unwrap().graphviz().to_string();
    assert!(dot.contains(r#"n2 [shape=box, label="NAME 0..4 \"a\\\"\\\\&amp;\""];"#), "{dot}");
    assert!(dot.contains("n0 -> n2;"));
}

#[test]
fn nothing_recurses_on_depth() {
    grammar! {
        grammar G -> Sum;
        enum Sum { Sum "-" "a" => Less, "a" => A }
    }
    let text = ["a"; 100_000].join("-");
    let parser = G::parser().threads(2).chunk_size(1000);
    let tree = parser.syntax_tree(&text).unwrap();
    assert_eq!(tree.to_string().lines().count(), 299_999);
    assert_eq!(tree.clone(), G::parser().threads(1).syntax_tree(&text).unwrap());
    let document = parser.document(&text[..40_001]);
    assert_eq!(document.root().unwrap().path_to(0).count(), 20_002);
}
