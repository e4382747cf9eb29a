//! The few characters around an error, safe to print.

use std::ops::Range;

use crate::text::Content;

/// How many characters are kept on each side of the start of an error.
const REACH: usize = 48;
/// How many decide a side: one more, which is shown as an ellipsis.
pub(crate) const EXCERPT_CHARACTERS: usize = REACH + 1;
/// More bytes than that takes.
pub(crate) const EXCERPT_MARGIN: usize = 256;

/// How a byte that is no ASCII character is shown takes so many characters.
const ESCAPE_WIDTH: usize = r"\xFF".len();

/// The text around the start of an error.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct Excerpt {
    /// From the start of the line, at most.
    pub before: String,
    /// From the start of the error on, also past the end of the line.
    after: String,
    /// Whether the input is bytes. A backslash then always starts an escape.
    is_binary: bool,
    /// How many bytes of input the error has.
    length: usize,
}

impl Excerpt {
    pub fn new(text: Content<'_>, span: Range<usize>) -> Self {
        let (before, after) = match text {
            Content::Text(text) => {
                let (earlier, later) = text.split_at(span.start);
                sides(earlier.chars().rev(), later.chars(), String::push)
            }
            Content::Bytes(bytes) => {
                let (earlier, later) = bytes.split_at(span.start);
                let show = |shown: &mut String, byte: char| match byte {
                    _ if byte.is_ascii() && byte != '\\' => shown.push(byte),
                    _ => *shown += &format!("\\x{:02x}", u32::from(byte)),
                };
                sides(
                    earlier.iter().rev().map(|&it| it.into()),
                    later.iter().map(|&it| it.into()),
                    show,
                )
            }
        };
        Self { before, after, is_binary: matches!(text, Content::Bytes(_)), length: span.len() }
    }

    /// The one that [`into_sides`](Self::into_sides) has taken apart, for an empty span.
    pub fn of_sides(before: String, after: String, is_binary: bool) -> Self {
        Self { before, after, is_binary, length: 0 }
    }

    pub fn into_sides(self) -> (String, String) {
        (self.before, self.after)
    }

    /// Whether the excerpt from `start` on is the same however `text` goes on.
    pub fn is_settled(text: Content<'_>, start: usize) -> bool {
        let after = Self::new(text, start..start).after;
        after.contains(LINE_ENDS)
            || text.count(start..text.boundary_from(start + EXCERPT_MARGIN)) > REACH
    }

    /// Without the later lines that it never shows, and that a slow reader may not have given yet.
    pub fn trimmed(mut self) -> Self {
        self.after.truncate(self.own().len().max(self.rest().len()));
        self
    }

    /// The same for another error with this start.
    pub fn with_length(self, length: usize) -> Self {
        Self { length, ..self }
    }

    /// From the start of the error to the end of the line, at most.
    pub fn rest(&self) -> &str {
        first_line(&self.after)
    }

    /// The error's own text, safe to print.
    pub fn marked(&self) -> String {
        printable(self.own())
    }

    fn own(&self) -> &str {
        let mut end = self.length;
        if self.is_binary {
            let is_escape = |at: usize| self.after.as_bytes().get(at) == Some(&b'\\');
            end = (0..self.length.min(EXCERPT_CHARACTERS))
                .fold(0, |at, _| at + if is_escape(at) { ESCAPE_WIDTH } else { 1 });
        }
        &self.after[..self.after.ceil_char_boundary(end)]
    }

    pub fn line(&self) -> String {
        printable(&format!("{}{}", self.before, self.rest()))
    }

    pub fn carets(&self) -> String {
        " ".repeat(width(&self.before)) + &"^".repeat(width(first_line(self.own())).max(1))
    }
}

const LINE_ENDS: [char; 2] = ['\n', '\r'];

fn first_line(text: &str) -> &str {
    text.split(LINE_ENDS).next().unwrap_or_default()
}

/// The text before a place and after it, given the characters from there outward.
fn sides(
    earlier: impl Iterator<Item = char>,
    later: impl Iterator<Item = char>,
    show: fn(&mut String, char),
) -> (String, String) {
    let cut = |(index, character): (usize, char)| {
        (index < REACH || LINE_ENDS.contains(&character)).then_some(character)
    };
    let shown = |characters: &mut dyn Iterator<Item = Option<char>>| {
        let mut shown = String::with_capacity(2 * REACH);
        characters.for_each(|it| match it {
            Some(character) => show(&mut shown, character),
            None => shown.push('…'),
        });
        shown
    };
    let in_line = earlier.take_while(|it| !LINE_ENDS.contains(it));
    let before: Vec<Option<char>> = in_line.take(EXCERPT_CHARACTERS).enumerate().map(cut).collect();
    (
        shown(&mut before.into_iter().rev()),
        shown(&mut later.take(EXCERPT_CHARACTERS).enumerate().map(cut)),
    )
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
