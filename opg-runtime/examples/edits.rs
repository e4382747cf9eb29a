//! Types into a large document and prints the time for each edit:
//! `cargo run --release --example edits`.

use std::time::Instant;

opg_runtime::grammar! {
    grammar Lisp -> Forms;
    skip r"\s+";
    token ATOM = r"[a-z0-9]+";
    rule Forms { Form* }
    rule Form { ATOM, "(" Form* ")", "'" Form }
}

const LINE: &str = "(define (square x) (times x x))\n";
const LINES: usize = 500_000;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let text = LINE.repeat(LINES);
    let started = Instant::now();
    let mut document = Lisp::parser().document(&text);
    println!("{} MB parsed in {:.1?}", text.len() / 1_000_000, started.elapsed());

    let middle = LINE.len() * LINES / 2;
    for (offset, typed) in (middle..).zip("(add '(1 2))".chars()) {
        let started = Instant::now();
        document.edit(offset..offset, typed.to_string())?;
        let verdict = document.error().map_or("valid".to_owned(), |error| error.to_string());
        println!("{typed:?} {:>9.1?}  {verdict}", started.elapsed());
    }
    println!("{:?}", document.root()?.path_to(middle + 1).collect::<Vec<_>>());
    Ok(())
}
