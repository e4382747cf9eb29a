//! The code in the README and the manual runs as doctests.
#![cfg(doctest)]

#[doc = include_str!("../README.md")]
mod readme {}

#[doc = include_str!("../docs/tutorial.md")]
mod tutorial {}

#[doc = include_str!("../docs/language.md")]
mod language {}

#[doc = include_str!("../docs/context.md")]
mod context {}

#[doc = include_str!("../docs/records.md")]
mod records {}

#[doc = include_str!("../docs/checkpoints.md")]
mod checkpoints {}

#[doc = include_str!("../docs/both-ends.md")]
mod both_ends {}

#[doc = include_str!("../docs/recipes.md")]
mod recipes {}

#[doc = include_str!("../docs/conflicts.md")]
mod conflicts {}

#[doc = include_str!("../docs/input.md")]
mod input {}

#[doc = include_str!("../docs/trees.md")]
mod trees {}
