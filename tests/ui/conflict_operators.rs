opg_runtime::grammar! {
    grammar G -> Expr;
    token NUMBER = r"[0-9]+";
    rule Expr {
        Expr "+" Expr,
        Expr "*" Expr,
        "-" Expr,
        "(" Expr ")",
        NUMBER,
    }
}

fn main() {
    let _ = G::parse("");
}
