//! Layer 1: what the runtime needs of the machine. It knows nothing of text or grammars.

pub(crate) mod invariant;
pub(crate) mod pages;
mod workers;

pub(crate) use workers::{Threads, Workers};
