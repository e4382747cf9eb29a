use std::sync::Mutex;

opg_runtime::grammar! {
    grammar Mixed -> File;
    token NAME = r"[a-z]+";
    token NUMBER: u8 = r"[0-9]" =>? str::parse;
    rule File { header NAME "(" header NUMBER yield "."* ")" }
}

opg_runtime::grammar! {
    grammar Late -> File;
    token NAME = r"[a-z]";
    rule File { "#" header Names yield "."* }
    rule Names -> usize { NAME* => |all| all.len() }
}

opg_runtime::grammar! {
    grammar Skipping -> File;
    token NAME = r"[a-z]+";
    rule File { Block* (header "#" yield "!")* }
    rule Block { header "{" yield "."* else skip "." "}" NAME }
}

// This one has no warning.
opg_runtime::grammar! {
    grammar Recovering -> File;
    token NAME = r"[a-z]+";
    rule File { Block* }
    rule Block { header "{" yield "."* else recover "}" NAME }
}

opg_runtime::grammar! {
    grammar Unused -> File;
    token NAME = r"[a-z]+";
    rule File { Title yield "."* }
    rule Title { "[" header NAME "]" }
}

// A later header's text could be stored in it, and would be gone before it is.
opg_runtime::grammar! {
    grammar Cell -> File;
    token NAME: Mutex<&'i str> = r"[a-z]+" => Mutex::new;
    rule File { header NAME yield "."* }
}

fn main() {}
