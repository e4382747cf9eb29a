//! The messages for wrong grammars, word for word. `TRYBUILD=overwrite` pins them anew.

#[test]
fn messages_are_as_pinned() {
    // Trybuild accepts a pattern that matches nothing.
    let files = std::fs::read_dir("ui").unwrap().map(|it| it.unwrap().path());
    assert!(files.filter(|it| it.extension().is_some_and(|it| it == "rs")).count() > 10);

    let cases = trybuild::TestCases::new();
    cases.compile_fail("ui/*.rs");
    // With a case that passes, trybuild runs `cargo build` and not `cargo check`, which would
    // miss the error in `ui/binary_tree.rs`.
    cases.pass("ui/pass/trees_and_bytes.rs");
    cases.pass("ui/pass/forbids_unsafe_code.rs");
}
