opg_runtime::grammar! {
    grammar G -> Sum;
    token NAME = r"[a-z]+";
    rule Sum -> u32 {
        Sum "+" NAME => |sum, name| sum + name.size(),
        "(" NAME ")" => |name| name,
        NAME,
    }
}

fn main() {
    let _ = G::parse("");
}
