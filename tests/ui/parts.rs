#[path = "parts/sums.rs"]
mod common;

opg_runtime::grammar! {
    grammar Conflict -> Value;
    use common::sums;
    precedence { left "+"; }
    rule Value {
        "1",
        Sum,
        Value "*" Value,
    }
}

opg_runtime::grammar! {
    grammar Types -> All;
    use common::wrong_type;
    rule All -> u8 { NUMBER }
}

opg_runtime::grammar! {
    grammar NoEcho -> Broken;
    use common::malformed;
}

opg_runtime::grammar! {
    grammar Imports -> All;
    use common::*;
    part inline;
    rule All { "a" }
}

opg_runtime::grammar_part! {
    rule Nameless { "a" }
}

fn main() {
    // A grammar with an error gives none for its reader.
    let _ = Conflict::parser().parse_reader(std::io::stdin());
}
