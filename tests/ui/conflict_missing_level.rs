opg_runtime::grammar! {
    grammar G -> Expr;
    precedence { left "+"; }
    rule Expr { Sum, Power, "x" }
    rule Sum { Expr "+" Expr }
    rule Power { Expr "^" Expr }
}

fn main() {
    let _ = G::parse("");
}
