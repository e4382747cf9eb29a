//! What `binary_tree.rs` may do instead: parse bytes to a value, or text to a tree.

#![deny(warnings)]

opg_runtime::grammar! {
    #[bytes]
    grammar Binary -> All;
    rule All { b"\xFF" }
}

opg_runtime::grammar! {
    grammar Text -> All;
    rule All { "a" }
}

fn main() {
    assert!(Binary::parser().parse_bytes(b"\xFF").is_ok());
    assert!(Binary::parser().parse_bytes(b"\xFE").is_err());
    assert!(Text::parser().syntax_tree("a").is_ok());
    assert!(Text::parser().syntax_tree("b").is_err());
}
