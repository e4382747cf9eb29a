opg_runtime::grammar! {
    #[general]
    grammar Levels -> Sum;
    precedence { left "+"; }
    rule Sum { Sum "+" Sum, "a" }
}

opg_runtime::grammar! {
    #[general]
    grammar Any -> Word;
    rule Word { "a" Word "a", "a" }
}

fn main() {
    Any::precedence();
    Any::parser().document("a");
    let _ = Any::parser().parse_reader(&b"a"[..]);
}
