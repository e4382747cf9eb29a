//! The macro's messages, pinned. `TRYBUILD=overwrite` rewrites them.

#[test]
fn messages_are_as_pinned() {
    trybuild::TestCases::new().compile_fail("ui/*.rs");
}
