//! The tests of the library and the command.

mod command;
mod documents;
mod random;
mod records;
mod values;
