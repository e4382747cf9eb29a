opg_runtime::grammar! {
    grammar G -> Sum;
    token NAME = r"[a-z]+";
    token NUMBER: u32 = r"[0-9]+" => |a, b| 0;
    rule Sum -> u32 {
        Sum "+" NAME? NUMBER @span => |a, b| a + b,
        "zero" => |zero| 0,
        "one",
        "(" (NAME | ",") ")" => |_| 0,
        "[" Plain @context "]" => |_| 0,
        "{" Tree "}" => |_| 0,
    }
    rule Plain { "x" => || () }
    enum Tree { NAME NUMBER => Pair { name }, "leaf" }
}

fn main() {
    let _ = G::parse("");
}
