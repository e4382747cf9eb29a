//! Layer 12: what users hold. It adds no behaviour to a parse.

#[cfg(feature = "arena")]
pub mod arena;
mod checkpoints;
mod input;
pub mod number;
mod parser;
mod reading;
mod records;
#[cfg(feature = "source")]
pub mod source;

pub use input::Input;
pub use parser::Parser;
pub use reading::{Batch, Batches, DefaultContext, MakeContext, Place, Reading};
pub use records::{Records, RecordsFrom};
