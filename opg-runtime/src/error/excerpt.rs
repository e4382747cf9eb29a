//! The few characters around an error, safe to print.

use std::ops::Range;

/// How many characters are kept on each side of the start of an error.
const REACH: usize = 48;

/// Part of the line on which an error starts.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(super) struct Excerpt {
    before: String,
    marked: String,
    after: String,
}

impl Excerpt {
    pub fn new(text: &str, span: Range<usize>) -> Self {
        let in_line = |character: &char| !matches!(character, '\n' | '\r');
        let (earlier, later) = text.split_at(span.start);
        let mut before: Vec<char> =
            earlier.chars().rev().take_while(in_line).take(REACH + 1).collect();
        let mut rest: Vec<char> = later.chars().take_while(in_line).take(REACH + 1).collect();
        for side in [&mut before, &mut rest] {
            if let Some(one_too_many) = side.get_mut(REACH) {
                *one_too_many = '…';
            }
        }
        let marked = later.char_indices().take(rest.len()).take_while(|(at, _)| *at < span.len());
        let (marked, after) = rest.split_at(marked.count());
        Self {
            before: before.iter().rev().collect(),
            marked: marked.iter().collect(),
            after: after.iter().collect(),
        }
    }

    pub fn marked(&self) -> &str {
        &self.marked
    }

    pub fn line(&self) -> String {
        printable(&format!("{}{}{}", self.before, self.marked, self.after))
    }

    pub fn carets(&self) -> String {
        " ".repeat(width(&self.before)) + &"^".repeat(width(&self.marked).max(1))
    }
}

/// Escapes what a terminal would obey or hide.
pub(super) fn printable(text: &str) -> String {
    let mut shown = String::with_capacity(text.len());
    for character in text.chars() {
        let is_invisible = matches!(
            character,
            '\u{200B}'..='\u{200F}' | '\u{2028}'..='\u{202E}' | '\u{2060}'..='\u{2069}' | '\u{FEFF}'
        );
        if character.is_control() || is_invisible {
            shown.extend(character.escape_default());
        } else {
            shown.push(character);
        }
    }
    shown
}

fn width(text: &str) -> usize {
    unicode_width::UnicodeWidthStr::width(printable(text).as_str())
}
