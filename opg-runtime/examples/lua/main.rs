//! Lua 5.4: `cargo run --example lua -- FILE`.
//!
//! It lists all errors in the file. It checks syntax, and so accepts a `break` outside a loop or a `goto` without its label.

mod grammar;
#[path = "../support/mod.rs"]
mod support;
#[cfg(test)]
mod tests;

use grammar::{Block, Lua};

/// Like `lua`, leaves out a byte order mark and a first line that starts with `#`.
fn parse(file: &[u8]) -> Result<Block<'_>, Vec<opg_runtime::Error>> {
    let mut source = file.strip_prefix(b"\xEF\xBB\xBF").unwrap_or(file);
    if source.starts_with(b"#") {
        source = &source[memchr::memchr(b'\n', source).unwrap_or(source.len())..];
    }
    let (block, errors) = Lua::parser().parse_recovering_bytes(source);
    block.filter(|_| errors.is_empty()).ok_or(errors)
}

fn main() -> std::process::ExitCode {
    support::check_file(|file| {
        let block = parse(file).map_err(support::Errors)?;
        Ok(format!("{} statements", block.statements.len()))
    })
}
