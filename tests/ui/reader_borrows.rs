opg_runtime::grammar! {
    grammar G -> Word;
    token WORD = r"[a-z]+";
    rule Word -> &'i str { WORD }
}

fn main() {
    let _ = G::parser().parse_reader(std::io::stdin());
}
