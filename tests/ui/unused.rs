#![deny(warnings)]

opg_runtime::grammar! {
    grammar G -> All;
    token SPARE = r"[0-9]+";
    #[allow(unused)]
    token RESERVED = "goto";
    rule All { "a" }
    rule Forgotten { "b" }
}

fn main() {
    let _ = G::parse("");
}
