//! What the tests share: a reference parser, random grammars, and a way to run a grammar that is
//! only known at run time through the macro's real analysis and the real driver.

pub mod command;
pub mod compiled;
pub mod corpus;
pub mod cuts;
pub mod earley;
pub mod interpreter;
#[cfg(doctest)]
mod manual;
pub mod ordinary_inputs;
pub mod random_grammar;
pub mod sentences;

// A proc-macro crate can export nothing but macros, so its stages are compiled in here too.
#[path = "../../opg-macros/src/analysis.rs"]
pub mod analysis;
#[path = "../../opg-macros/src/automaton/mod.rs"]
pub mod automaton;
#[path = "../../opg-macros/src/diagnostics.rs"]
pub mod diagnostics;
#[path = "../../opg-macros/src/general/mod.rs"]
pub mod general;
#[path = "../../opg-macros/src/lexer/mod.rs"]
pub mod lexer;
#[path = "../../opg-macros/src/normalize/mod.rs"]
pub mod normalize;
#[path = "../../opg-macros/src/precedence/mod.rs"]
pub mod precedence;
#[path = "../../opg-macros/src/resolve/mod.rs"]
pub mod resolve;
#[path = "../../opg-macros/src/syntax/mod.rs"]
pub mod syntax;
#[path = "../../opg-macros/src/tables/mod.rs"]
pub mod tables;
