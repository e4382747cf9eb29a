opg_runtime::grammar! {
    grammar G -> Word;
    rule Word {
        "a" Word "a",
        "b",
    }
}

fn main() {
    let _ = G::parse("");
}
