use std::sync::Mutex;

opg_runtime::grammar! {
    grammar Words -> File;
    context &'i Mutex<Vec<&'i str>>;
    token WORD: usize = r"[a-z]+" @context => |word, kept| {
        kept.lock().unwrap().push(word);
        word.len()
    };
    rule File { yield WORD* % "," }
}

impl opg_runtime::Lending for Words {}

fn main() {}
