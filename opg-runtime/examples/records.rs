//! Prints the key of each `key=number` line of standard input, and reports the bad lines.
//! It takes little memory, however long the input is and however slowly the output is read.

use std::error::Error;
use std::io::{self, BufWriter, Write};

use opg_runtime::Input;

opg_runtime::grammar! {
    grammar Log -> File;
    token WORD = r"[a-z]+";
    token NUMBER: _ = r"[0-9]+";
    token BREAK: _ = r"\r?\n";
    rule File { yield (WORD "=" NUMBER BREAK)* else skip "\n" }
}

fn main() -> Result<(), Box<dyn Error>> {
    let mut output = BufWriter::new(io::stdout().lock());
    Log::parser().read(Input::reader(io::stdin())).for_each(
        |item, _| -> Result<(), Box<dyn Error>> {
            match item {
                Ok(key) => writeln!(output, "{key}")?,
                Err(error) if error.skipped().is_some() => eprintln!("skipped: {error}"),
                Err(error) => return Err(error.into()),
            }
            Ok(())
        },
    )?;
    Ok(output.flush()?)
}
