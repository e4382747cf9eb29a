//! Printing a whole document, by putting commas and indentation back between its pieces.
//!
//! What separates two pieces depends only on the depth and on the kind of the first. A worker knows both
//! after at most three pieces of its batch, and leaves only those for the calling thread to separate.

use std::io::{self, Write};

use super::Tally;
use super::batches::{Formatter, Writer};
use super::grammars::{Container, Piece};
use super::shape::write_value;
use crate::Layout;
use crate::print::{new_line, write_key};

/// How a document is split and printed.
#[derive(Clone, Copy)]
pub(super) struct Style {
    /// The depth of the whole values: 1, or 2 if the document is an object.
    pub depth: usize,
    pub layout: Layout,
    pub is_raw: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Kind {
    Open,
    Key,
    Value,
    Close,
}

/// The place between two pieces.
#[derive(Clone, Copy)]
struct Gap {
    /// How many containers are open.
    depth: usize,
    previous: Kind,
}

impl Gap {
    /// Writes a piece of this `kind` by calling `write_piece`, with the text around it, and moves past it.
    #[inline]
    fn write<W: Write>(
        &mut self,
        kind: Kind,
        layout: Layout,
        output: &mut W,
        write_piece: impl FnOnce(&mut W) -> io::Result<()>,
    ) -> io::Result<()> {
        let is_first = self.previous == Kind::Open;
        if kind == Kind::Close {
            self.depth -= 1;
            if !is_first {
                new_line(output, layout, self.depth)?;
            }
        } else if self.depth > 0 && self.previous != Kind::Key {
            if !is_first {
                output.write_all(b",")?;
            }
            new_line(output, layout, self.depth)?;
        }
        write_piece(output)?;
        self.depth += usize::from(kind == Kind::Open);
        self.previous = kind;
        if kind == Kind::Close && self.depth == 0 { output.write_all(b"\n") } else { Ok(()) }
    }
}

impl Style {
    fn write(self, piece: &Piece<'_>, text: &mut Vec<u8>) -> io::Result<()> {
        let Self { depth, layout, is_raw } = self;
        match piece {
            Piece::Whole(written, _) => text.extend_from_slice(written),
            Piece::Scalar(value) => write_value(value, depth - 1, layout, is_raw, text),
            Piece::Key(key) => write_key(text, layout, key)?,
            Piece::Open(Container::Array) => text.push(b'['),
            Piece::Open(Container::Object) => text.push(b'{'),
            Piece::Close(Container::Array) => text.push(b']'),
            Piece::Close(Container::Object) => text.push(b'}'),
        }
        Ok(())
    }

    /// The depth after `piece`, which has the number `index`, if the piece alone tells it.
    fn depth_after(self, piece: &Piece<'_>, index: u64) -> Option<usize> {
        match piece {
            Piece::Open(_) if index == 0 => Some(1),
            Piece::Open(_) | Piece::Whole(..) => Some(self.depth),
            Piece::Scalar(_) => Some(self.depth - 1),
            Piece::Key(_) | Piece::Close(_) => None,
        }
    }
}

/// The text of consecutive pieces.
pub(super) struct Passage {
    style: Style,
    /// The first pieces, each without the text around it.
    leading: Vec<(Kind, Vec<u8>)>,
    /// The other pieces.
    text: Vec<u8>,
    /// The place after the last piece, once it is known.
    end: Option<Gap>,
}

impl Passage {
    pub fn new(style: Style) -> Self {
        Self { style, leading: Vec::new(), text: Vec::new(), end: None }
    }
}

impl Formatter for Passage {
    fn add(&mut self, piece: Piece<'_>, index: u64) {
        let kind = match piece {
            Piece::Open(_) => Kind::Open,
            Piece::Key(_) => Kind::Key,
            Piece::Whole(..) | Piece::Scalar(_) => Kind::Value,
            Piece::Close(_) => Kind::Close,
        };
        let style = self.style;
        let written = if let Some(gap) = &mut self.end {
            gap.write(kind, style.layout, &mut self.text, |text| style.write(&piece, text))
        } else {
            self.end = style.depth_after(&piece, index).map(|depth| Gap { depth, previous: kind });
            let mut text = Vec::new();
            style.write(&piece, &mut text).map(|()| self.leading.push((kind, text)))
        };
        written.expect("a vector takes all bytes");
    }
}

/// Joins passages.
pub(super) struct Echo(Gap);

impl Echo {
    pub fn new() -> Self {
        Self(Gap { depth: 0, previous: Kind::Open })
    }
}

impl Writer<Passage> for Echo {
    fn write(&mut self, passage: Passage, output: &mut impl Write) -> io::Result<()> {
        for (kind, text) in &passage.leading {
            self.0.write(*kind, passage.style.layout, output, |it| it.write_all(text))?;
        }
        self.0 = passage.end.unwrap_or(self.0);
        output.write_all(&passage.text)
    }

    /// What an error has cut short still ends its line.
    fn finish(self, output: &mut impl Write) -> (Tally, io::Result<()>) {
        let end: &[u8] = if self.0.depth == 0 { b"" } else { b"\n" };
        (Tally { printed: 1, ..Tally::default() }, output.write_all(end))
    }
}
