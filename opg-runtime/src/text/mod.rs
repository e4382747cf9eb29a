//! Layer 3: the input. Offsets count bytes, and every `&str` here has been checked as UTF-8.

mod content;
mod lookback;
mod position;
pub(crate) mod utf8;
mod view;
mod visible;

pub(crate) use content::Content;
pub use lookback::Mark;
pub(crate) use lookback::{Keeps, Lookback};
pub use position::Position;
pub use view::View;
pub use visible::WholeText;
pub(crate) use visible::{Beyond, NextCharacter, Text};
