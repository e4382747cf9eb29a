//! Python 3.11: `cargo run --example python -- FILE`.
//!
//! It checks syntax, as `ast.parse` does, and so accepts a `return` outside a function. The file must be UTF-8.

mod checks;
mod grammar;
mod lines;
mod subject;
#[path = "../support/mod.rs"]
mod support;
#[cfg(test)]
mod tests;

use grammar::Python;

/// Like `python`, leaves out a byte order mark and ends the last line.
fn count_statements(file: &[u8]) -> Result<usize, opg_runtime::Error> {
    let mut source = file.strip_prefix(b"\xEF\xBB\xBF").unwrap_or(file).to_vec();
    if !source.ends_with(b"\n") {
        source.push(b'\n');
    }
    Python::parser().parse_bytes(&source).map(|statements| statements.len())
}

fn main() -> std::process::ExitCode {
    support::check_file(|file| Ok(format!("{} statements", count_statements(file)?)))
}
