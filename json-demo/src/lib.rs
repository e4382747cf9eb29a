//! JSON as RFC 8259 defines it, parsed on all cores.
//!
//! ```
//! let value = json_demo::parse(r#"{"primes": [2, 3, 5]}"#)?;
//! let last = value.pointer(&"/primes/2".parse()?);
//! assert_eq!(last.map(ToString::to_string), Some("5".to_owned()));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! For other settings, or for bytes and readers, use a grammar's `parser()`: [`Json`] and
//! [`JsonLines`] build values, [`JsonRecords`] hands them out one by one, [`Nodes`] builds them faster in
//! an arena, and [`Check`] and [`CheckLines`] only count. An [`Extraction`] prints parts of a stream.

mod advice;
mod check;
mod last;
mod node;
mod number;
mod patterns;
mod pointer;
mod print;
mod stream;
mod string;
mod tree;
mod value;

pub use advice::advice;
pub use check::{Check, CheckEachFedLine, CheckEachLine, CheckLines, Run, Summary};
pub use last::{last_values, last_values_from};
pub use node::{Node, Nodes};
pub use number::Number;
pub use opg_runtime::Error;
pub use pointer::{InvalidPointer, Pointer};
pub use print::Layout;
pub use stream::{BadRecord, Extraction, Field, Framing, Notice, Stop, Tally, Texts};
pub use tree::{Json, JsonLines, JsonRecords};
pub use value::Value;

/// Parses one JSON value. Strings without escapes borrow from `text`.
pub fn parse(text: &str) -> Result<Value<'_>, Error> {
    Json::parse(text)
}
