opg_runtime::grammar! {
    grammar G -> All;
    token HUGE = r"[ab]*a[ab]{15}";
    rule All { HUGE }
}

fn main() {
    let _ = G::parse("");
}
