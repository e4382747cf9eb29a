opg_runtime::grammar! {
    grammar Mixed -> File;
    token WORD = r"[a-z]+";
    token NUMBER: () = r"[0-9]+" => drop;
    rule File { yield Header yield Pair* else skip r"\n*" }
    enum Header { "#" => Plain }
    struct Pair { WORD NUMBER }
}

opg_runtime::grammar! {
    grammar Late -> File;
    token WORD = r"[a-z]+";
    rule File { yield Words Ending }
    rule Ending { ":" ";" }
    rule Words -> Vec<&'i str> { WORD* % "," }
}

opg_runtime::grammar! {
    grammar Misplaced -> File;
    rule File -> Vec<()> { "a"* as Vec<()> else skip "a" }
}

opg_runtime::grammar! {
    grammar Unpaired -> File;
    token WORD = r"[a-z]+";
    rule File { yield.0 WORD }
}

opg_runtime::grammar! {
    grammar Plain -> File;
    rule File { "a"* }
}

opg_runtime::grammar! {
    grammar Borrowing -> File;
    #[general] grammar General -> File;
    context Option<&'i str>;
    token WORD = r"[a-z]+";
    rule File { yield WORD* % "," }
}

opg_runtime::grammar! {
    grammar Unknown -> File;
    rule File { "a"* else retry }
}

opg_runtime::grammar! {
    grammar NoPattern -> File;
    rule File { "a"* else skip before }
}

fn main() {
    let _ = Plain::parser().records("");
    let _ = General::parser().records("");
    let _ = Borrowing::parser().records_from(std::io::empty());
    let _ = Borrowing::parser().for_each_record(std::io::empty(), |_| Ok::<(), ()>(()));
}
