//! Layer 11: what users hold. It adds no behaviour to a parse.

#[cfg(feature = "arena")]
pub mod arena;
mod checkpoints;
pub mod number;
mod parser;
mod reading;
mod records;
#[cfg(feature = "source")]
pub mod source;

pub use parser::Parser;
pub use reading::{Batch, DefaultContext, Input, MakeContext, Place, Reading};
pub use records::{Records, RecordsFrom};
