//! Layer 2: telling compressed data by its first bytes, and decompressing it on many threads.
//!
//! A *unit* is a stretch of compressed data that can be decoded without what lies before it: a block
//! of bzip2 or xz, or a run of gzip members or zstd frames. The [`decompressor`] goes through the data
//! in order, and so knows where each unit truly starts. Ahead of that place, units are decoded on the
//! pool from guessed starts. A guess is used only if the decompressor arrives at exactly that start.
//!
//! [`codec`] has what the four formats implement, and [`stored`] the compressed bytes in memory.

#[cfg(feature = "decompress")]
mod bzip2;
#[cfg(feature = "decompress")]
mod codec;
#[cfg(feature = "decompress")]
mod decompressor;
mod format;
#[cfg(feature = "decompress")]
mod gzip;
#[cfg(feature = "decompress")]
mod stored;
#[cfg(feature = "decompress")]
mod unit;
#[cfg(feature = "decompress")]
mod xz;
#[cfg(feature = "decompress")]
mod zstd;

#[cfg(feature = "decompress")]
pub(crate) use decompressor::Decompressor;
pub(crate) use format::Format;
