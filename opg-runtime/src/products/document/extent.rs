//! How far a text moves the line and the column, in a form that adds up.

use crate::error::Position;

#[derive(Debug, Clone, Copy)]
pub(super) struct Extent {
    pub bytes: usize,
    /// The position after the text, if that starts the input. A CR at its very end ends a line.
    pub end: Position,
    starts_with_feed: bool,
    ends_with_return: bool,
}

impl Extent {
    pub const EMPTY: Self =
        Self { bytes: 0, end: Position::START, starts_with_feed: false, ends_with_return: false };

    pub fn of(text: &str) -> Self {
        let (starts_with_feed, ends_with_return) = (text.starts_with('\n'), text.ends_with('\r'));
        Self {
            bytes: text.len(),
            end: Position::START.after(text.into(), 0..text.len()),
            starts_with_feed,
            ends_with_return,
        }
    }

    pub fn then(self, later: Self) -> Self {
        if self.bytes == 0 || later.bytes == 0 {
            return if self.bytes == 0 { later } else { self };
        }
        let mut end = later.end.within(self.end);
        // Both texts have counted a CR LF that lies across their border.
        end.line -= usize::from(self.ends_with_return && later.starts_with_feed);
        Self {
            bytes: self.bytes + later.bytes,
            end,
            starts_with_feed: self.starts_with_feed,
            ..later
        }
    }
}
