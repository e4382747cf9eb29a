//! Layer 1: what the runtime needs of the machine. It knows nothing of text or grammars.

#[cfg(target_arch = "x86_64")]
mod avx2;
pub(crate) mod invariant;
pub(crate) mod pages;
mod workers;

#[cfg(target_arch = "x86_64")]
pub(crate) use avx2::Avx2;
pub(crate) use workers::{Threads, Workers};
