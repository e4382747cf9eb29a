opg_runtime::grammar! {
    grammar G -> Statement;
    token NAME = r"[a-z]+";
    rule Statement {
        "if" NAME "then" Statement ("else" Statement)?,
        NAME,
    }
}

fn main() {
    let _ = G::parse("");
}
