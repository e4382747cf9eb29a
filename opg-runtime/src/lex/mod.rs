//! Layer 5: from text to tokens.
//!
//! The next token depends only on a [`Cursor`] and the text after it, unless it is chosen by [`context`].
//! Compiled code and vector scanning are shortcuts, which give the token of the table lexer or else none.

mod compiled;
mod context;
pub(crate) mod guess;
mod incomplete;
mod indentation;
mod lenient;
mod lexer;
mod mode_trail;
mod no_token;
mod scan;
mod seek;
mod tokenizer;
mod until;
mod walk;

pub use compiled::{Match, has_text};
pub(crate) use context::Expectation;
pub(crate) use indentation::{BlockChange, Indentation, LineState, Width, ends_with_break};
pub(crate) use lenient::{LenientLexer, LenientToken};
pub use lexer::Lexeme;
pub(crate) use lexer::{Competition, Cursor, Lexer};
pub(crate) use mode_trail::ModeTrail;
pub(crate) use no_token::{NoToken, Surroundings};
pub(crate) use scan::{Bitmaps, Fastest, WithBitmaps};
pub use scan::{Scanner, Stop};
pub(crate) use seek::{Sought, seek};
pub use tokenizer::Syntax;
pub(crate) use tokenizer::{Tokenizer, lex_anywhere};
