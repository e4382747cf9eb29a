opg_runtime::grammar! {
    grammar G -> All;
    token r"[a-z]+";
    rule All { "a" | "b" }
    rule Other -> u8 { "a" => || 1 "b" => || 2 }
    rule Raw { r"[0-9]+" }
    rule Constant -> u8 { "a" => 1 }
    terminal X = "x";
}

fn main() {
    let _ = G::parse("");
}
