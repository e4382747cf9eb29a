//! The code in the README and the manual runs as doctests.

#[doc = include_str!("../../README.md")]
mod readme {}
