opg_runtime::grammar! {
    grammar G -> Value;
    token NUMBER = r"[0-9]+";
    token NUMBER = r"[0-9.]+";
    token "<" -> Tga;
    mode Tag { token ">" -> main; }
    rule Value -> usize { NUMBR => |n| n, "[" Valeu "]", "<" Loop ">" => || 0 }
    rule Value { "x" }
    rule Loop { "(" Loop ")" }
}

fn main() {
    let _ = G::parse("");
}
