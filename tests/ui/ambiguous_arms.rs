opg_runtime::grammar! {
    grammar G -> All;
    token N = r"[0-9]+";
    rule All { "(" Twice ")", "[" Same "]", "{" Empties "}" }
    rule Twice { N? N? }
    rule Same { "a" N, "a" N? }
    rule Empties { "x" Maybe?, "y" Maybe*, "z" Maybe+ %% "," }
    rule Maybe { N? }
}

fn main() {
    let _ = G::parse("");
}
