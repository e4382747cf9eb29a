opg_runtime::grammar! {
    grammar G -> All;
    let DIGIT = r"[0-9]";
    let OPEN = r"(a";
    let DIGIT = r"[0-7]";
    token NUMBER = r"(?&DIGITS)+";
    token OTHER = r"(?&OPEN)b";
    rule All -> usize { NUMBER OTHER @input }
}

fn main() {}
