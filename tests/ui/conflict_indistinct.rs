opg_runtime::grammar! {
    grammar G -> File;
    token NAME = r"[a-z]+";
    rule File { "let" Kind ";", "do" Call* }
    rule Kind { Type, Variable }
    rule Type { NAME }
    rule Variable { NAME }
    rule Call { NAME+ }
}

fn main() {
    let _ = G::parse("");
}
