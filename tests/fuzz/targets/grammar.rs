//! The macro's analysis never panics, and what it accepts parses alike whole and in chunks.
#![no_main]

use opg_runtime::Parser;
use opg_tests::compiled::compile;
use opg_tests::interpreter::Interpreter;
use opg_tests::sentences::{Sentences, damage};
use opg_tests::trees::assert_lossless;

libfuzzer_sys::fuzz_target!(|source: &str| {
    let Ok(compiled) = compile(source) else { return };
    let random = &mut fastrand::Rng::with_seed(source.len() as u64);
    let tokens = Sentences::new(&compiled.grammar).draw(random, 20);
    let samples = tokens.iter().take(60).filter_map(|&token| compiled.analysis.lexer.sample(token));
    let text = samples.collect::<Vec<String>>().join(" ");
    let (interpreter, cut) = (Interpreter::new(&compiled), opg_fuzz::cut_parser(source.as_bytes()));
    assert_eq!(interpreter.outline(&cut, &text), interpreter.outline(&Parser::new(), &text));
    if compiled.tables.mirror.is_some() {
        let checked = interpreter.check_meeting_at(&text, text.len() / 2, 8, 10_000);
        assert_eq!(checked.0.is_ok(), interpreter.outline(&Parser::new(), &text).is_ok());
        let mut items = Vec::from_iter(interpreter.records(&cut, text.as_bytes()));
        items.reverse();
        let from_the_back = interpreter.records(&cut, text.as_bytes()).rev();
        assert!(items.iter().any(Result::is_err) || from_the_back.eq(items));
    }
    let mut bytes = text.into_bytes();
    damage(random, &mut bytes, b"?;\n\xFF");
    if compiled.tables.chart.is_none() && !compiled.tables.lexer.is_binary {
        let text = String::from_utf8_lossy(&bytes);
        let whole = interpreter.parser(&Parser::new()).syntax_tree_recovering(&text);
        assert_lossless(&whole.0, &whole.1);
        assert_eq!(interpreter.parser(&cut).syntax_tree_recovering(&text), whole);
    }
    if compiled.tables.is_exact() {
        assert!(interpreter.records(&cut, &bytes).eq(interpreter.records(&Parser::new(), &bytes)));
    }
});
