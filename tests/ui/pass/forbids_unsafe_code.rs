//! The `unsafe impl` that the macro writes does not count as the crate's own.

#![forbid(unsafe_code)]
#![deny(warnings)]

opg_runtime::grammar! {
    grammar Borrowed -> File;
    token WORD = r"[a-z]+";
    rule File { yield WORD* % "," }
}

opg_runtime::grammar! {
    grammar Owned -> All;
    token WORD: usize = r"[a-z]+" => str::len;
    rule All -> Vec<usize> { WORD* % "," }
}

fn main() {
    let letters = Borrowed::parser().read("ab,c").fold(
        || 0,
        |sum, word, _| word.map(|it| *sum += it.len()),
        |sum, other| *sum += other,
    );
    assert_eq!(letters, Ok(3));
    assert_eq!(Owned::parser().parse_reader(&b"ab,c"[..]), Ok(vec![2, 1]));
}
