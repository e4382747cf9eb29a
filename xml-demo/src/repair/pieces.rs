//! Any bytes, cut into tags and what lies between them, without asking that they be well-formed.

use std::io::{self, Read};
use std::ops::ControlFlow;
use std::sync::mpsc::{self, Receiver};
use std::thread;

use opg_runtime::{Input, Parser};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Shape {
    Text,
    Start,
    Empty,
    End,
    /// The `<` and the name of a start tag that does not end.
    Broken,
    /// A comment, a CDATA section or a processing instruction, in which `&` means nothing.
    Opaque,
    /// An XML declaration or a document type declaration.
    Declaration,
}

opg_runtime::grammar! {
    #[bytes]
    grammar Loose -> All;

    let NAME = r#"(?-u)[A-Z_a-z:\x80-\xFF][^\x00-\x20<>/"'=?]*"#;
    let TAG = r#"(?-u)<(?&NAME)([^<>"']|"[^<"]*"|'[^<']*')*"#;
    let QUOTED = r#"(?-u)"[^"]*"|'[^']*'"#;
    let COMMENT = r"(?-u)<!--(-?[^-])*-->";
    let INSTRUCTION = r"(?-u)<\?(?&NAME)([^?]|\?+[^>?])*\?+>";

    token PIECE: Piece<'i> =
        // So a slow pipe's last line need not wait for the next tag.
        br"[^<\n]+\n?|\n" => |text| Piece { shape: Shape::Text, text },
        "<" => |text| Piece { shape: Shape::Text, text },
        br"(?&TAG)/>" => |text| Piece { shape: Shape::Empty, text },
        br"(?&TAG)>" => |text| Piece { shape: Shape::Start, text },
        br"</(?&NAME)[^<>]*>" => |text| Piece { shape: Shape::End, text },
        br"<(?&NAME)" => |text| Piece { shape: Shape::Broken, text },
        br"<\?xml[ \t\r\n][^<>]*>" => |text| Piece { shape: Shape::Declaration, text },
        br#"<!DOCTYPE((?&QUOTED)|[^"'\[>])*(\[((?&QUOTED)|(?&COMMENT)|(?&INSTRUCTION)|<![A-Z]|[^"'\]<])*\][ \t\r\n]*)?>"# =>
            |text| Piece { shape: Shape::Declaration, text },
        br"(?&COMMENT)|(?&INSTRUCTION)" => |text| Piece { shape: Shape::Opaque, text },
        br"(?s)<!\[CDATA\[.*?\]\]>" => |text| Piece { shape: Shape::Opaque, text };

    rule All { yield PIECE* }
}

#[derive(Clone, Copy)]
pub(super) struct Piece<'a> {
    pub shape: Shape,
    pub text: &'a [u8],
}

impl<'a> Piece<'a> {
    /// That of a tag.
    pub fn name(self) -> &'a [u8] {
        let rest = &self.text[if self.shape == Shape::End { "</".len() } else { "<".len() }..];
        let is_after = |byte: &u8| *byte <= b' ' || b">/\"'=".contains(byte);
        &rest[..rest.iter().position(is_after).unwrap_or(rest.len())]
    }

    pub fn starts_element(self) -> bool {
        matches!(self.shape, Shape::Start | Shape::Empty | Shape::Broken)
    }
}

/// Consecutive pieces.
#[derive(Clone, Default)]
pub(super) struct Block {
    pub text: Vec<u8>,
    /// The shape of each, and where it ends.
    ends: Vec<(Shape, usize)>,
}

impl Block {
    /// Adds a piece whose text `write` appends.
    pub fn push(&mut self, shape: Shape, write: impl FnOnce(&mut Vec<u8>)) {
        write(&mut self.text);
        self.ends.push((shape, self.text.len()));
    }

    pub fn clear(&mut self) {
        self.text.clear();
        self.ends.clear();
    }

    pub fn len(&self) -> usize {
        self.ends.len()
    }

    /// Where the piece with the number `index` starts.
    pub fn start(&self, index: usize) -> usize {
        index.checked_sub(1).map_or(0, |before| self.ends[before].1)
    }

    pub fn get(&self, index: usize) -> Piece<'_> {
        let (shape, end) = self.ends[index];
        Piece { shape, text: &self.text[self.start(index)..end] }
    }
}

/// Cuts an input into blocks on all threads of `parser`, and gives what `finish` makes of each, in order.
/// `add` puts a piece into its block.
pub(super) fn blocks<T: Default + Send + 'static>(
    parser: &Parser<()>,
    input: Input<'static>,
    add: impl Fn(Piece<'_>, &mut T) + Send + Sync + 'static,
    finish: impl Fn(&mut T) + Send + Sync + 'static,
) -> Receiver<io::Result<T>> {
    // Progress and statistics are those of the real parse.
    let parser = parser.for_grammar::<Loose>().max_record_size(usize::MAX);
    let parser = parser.on_progress(|_| ControlFlow::Continue(())).on_statistics(|_| ());
    let (sender, blocks) = mpsc::sync_channel(1);
    let on_failure = sender.clone();
    let cut = move || {
        let send = |(block, error): (T, Option<io::Error>)| {
            [Ok(block)]
                .into_iter()
                .chain(error.map(Err))
                .try_for_each(|it| sender.send(it).map_err(drop))
        };
        let (Ok(()) | Err(())) = parser.read(input).map_batches(
            |batch| {
                let mut block = T::default();
                let error = batch.for_each(|piece, _| piece.map(|it| add(it, &mut block))).err();
                finish(&mut block);
                Ok((block, error.map(cause)))
            },
            send,
        );
    };
    if let Err(error) = thread::Builder::new().spawn(cut) {
        let _ = on_failure.send(Err(error));
    }
    blocks
}

/// A reader of the text that `next` gives, a part at a time. An empty part is not the end, and `None` is.
pub(super) struct Parts<F> {
    next: F,
    part: io::Cursor<Vec<u8>>,
}

impl<F: FnMut() -> Option<io::Result<Vec<u8>>>> Parts<F> {
    pub fn new(next: F) -> Self {
        Self { next, part: io::Cursor::default() }
    }
}

impl<F: FnMut() -> Option<io::Result<Vec<u8>>>> Read for Parts<F> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while self.part.position() == self.part.get_ref().len() as u64
            && let Some(part) = (self.next)()
        {
            self.part = io::Cursor::new(part?);
        }
        self.part.read(buffer)
    }
}

/// Any bytes are pieces, so only the reader can fail.
fn cause(error: opg_runtime::Error) -> io::Error {
    match std::error::Error::source(&error).and_then(|it| it.downcast_ref::<io::Error>()) {
        Some(cause) => io::Error::new(cause.kind(), cause.to_string()),
        None => io::Error::other(error),
    }
}
