//! The flags, messages and exit codes that opg's demos share.

mod failure;
mod meter;
mod options;

use std::io::{self, BufWriter, StdoutLock, Write};
use std::process::ExitCode;

pub use failure::Failure;
pub use options::{Input, Options};

/// Buffered standard output.
pub type Output = BufWriter<StdoutLock<'static>>;

/// Runs a program's work, reports its failure and gives its exit code.
pub fn run(work: impl FnOnce(&mut Output) -> Result<(), Failure>) -> ExitCode {
    let mut output = BufWriter::with_capacity(1 << 16, io::stdout().lock());
    let result = work(&mut output);
    match output.flush().map_err(Failure::from).and(result) {
        Ok(()) => ExitCode::SUCCESS,
        Err(failure) => failure.report(),
    }
}

/// Writes a line to standard error. If that fails there is nowhere left to say so.
pub fn note(line: impl std::fmt::Display) {
    let _ = writeln!(io::stderr(), "{line}");
}

/// "1 object", "2 objects".
pub fn counted(count: u64, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// Writes `text` as a JSON string.
pub fn write_json_string(output: &mut impl Write, text: &str) -> io::Result<()> {
    output.write_all(b"\"")?;
    let mut rest = text.as_bytes();
    while let Some(at) = rest.iter().position(|&byte| byte < 0x20 || byte == b'"' || byte == b'\\')
    {
        output.write_all(&rest[..at])?;
        match rest[at] {
            b'\n' => output.write_all(b"\\n"),
            b'\r' => output.write_all(b"\\r"),
            b'\t' => output.write_all(b"\\t"),
            control @ ..0x20 => write!(output, "\\u{control:04x}"),
            other => output.write_all(&[b'\\', other]),
        }?;
        rest = &rest[at + 1..];
    }
    output.write_all(rest)?;
    output.write_all(b"\"")
}
