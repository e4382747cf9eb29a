//! Layer 2: the input. Offsets count bytes, and every `&str` here has been checked as UTF-8.

mod checked;
mod content;
mod milestones;
mod position;
pub(crate) mod utf8;
mod view;

pub(crate) use checked::Text;
pub(crate) use content::Content;
pub(crate) use milestones::Place;
pub use position::Position;
pub(crate) use view::{Beyond, Input, Keeps, Marks};
pub use view::{Mark, View};
