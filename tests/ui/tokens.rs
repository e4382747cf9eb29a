opg_runtime::grammar! {
    grammar G -> All;
    token BAD = r"[0-9";
    token AHEAD = r"a(?=b)c";
    token BOUNDARY = r"\bif";
    token EMPTY = r"x*";
    token NAME = r"[a-z]+";
    token KEYWORD = r"let|fn";
    rule All { BAD AHEAD BOUNDARY EMPTY NAME KEYWORD }
}

fn main() {
    let _ = G::parse("");
}
