//! What the tests share: a reference parser, random grammars, and a way to run a grammar that is
//! only known at run time through the macro's real analysis and the real driver.

mod arm_value;
pub mod command;
pub mod compiled;
pub mod context_forms;
pub mod corpus;
mod counted;
pub mod cuts;
pub mod deadline;
pub mod earley;
pub mod interpreted;
pub mod interpreter;
pub mod lalr;
pub mod ordinary_inputs;
pub mod packing;
pub mod random_grammar;
pub mod readers;
pub mod record_forms;
pub mod rule_forms;
pub mod sentences;
pub mod token_forms;
pub mod trees;
pub mod ways;

/// How many cases a random test draws: `usual` times `OPG_EFFORT`, which `.ci/run` sets to 3.
pub fn cases(usual: u64) -> u64 {
    usual * std::env::var("OPG_EFFORT").map_or(1, |times| times.parse().unwrap())
}

/// `bytes`, and after them the checksum that a checkpoint ends with.
pub fn with_checksum(bytes: &[u8]) -> Vec<u8> {
    let step = |hash: u64, &byte: &u8| (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01B3);
    [bytes, &bytes.iter().fold(0xCBF2_9CE4_8422_2325, step).to_le_bytes()].concat()
}
