opg_runtime::grammar! {
    #[contextual(tokens)]
    grammar G -> All;
    rule All { "a" }
}

fn main() {
    let _ = G::parser().document("");
}
