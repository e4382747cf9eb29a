//! A recovering syntax tree gives any text back, and is the same in chunks. So are the errors in any bytes.
#![no_main]

use opg_formats::damage::{Json, Lua};
use opg_runtime::{Deterministic, Parser};
use opg_tests::trees::assert_lossless;

opg_runtime::grammar! {
    grammar Template -> File;
    skip r"[ \n]+";
    skip "/*" -> Comment;
    #[must_close]
    mode Comment { skip "*/" -> main; skip r"[^*]+|\*"; }
    token NAME = r"\w+";
    token "`" -> Text;
    #[must_close]
    mode Text { token CLOSE: _ = "`" -> main; token TEXT = r"[^`\\\n]+"; token ESCAPE = r"\\[`n]"; }
    rule File -> usize { Item* else recover }
    rule Item { NAME "=" Value ";", "begin" Item* else recover "end" }
    rule Value { NAME, "`" (TEXT | ESCAPE)* CLOSE, "[" Value* %% "," else recover "]" }
}

fn check<G: Deterministic>(cut: &Parser<()>, text: &str) {
    let whole = Parser::<G>::new().max_depth(40);
    let (tree, errors) = whole.syntax_tree_recovering(text);
    assert_lossless(&tree, &errors);
    assert_eq!(whole.syntax_tree(text).ok().as_ref(), errors.is_empty().then_some(&tree));
    assert_eq!(cut.for_grammar::<G>().max_depth(40).syntax_tree_recovering(text), (tree, errors));
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let (cut, text) = (opg_fuzz::cut_parser(bytes), String::from_utf8_lossy(bytes));
    check::<Lua>(&cut, &text);
    check::<Json>(&cut, &text);
    check::<Template>(&cut, &text);
    assert_eq!(
        cut.for_grammar::<Template>().parse_recovering_bytes(bytes),
        Template::parser().parse_recovering_bytes(bytes)
    );
});
