//! Telling apart documents that have been joined into one stream.

use std::io::{self, Read};
use std::mem;
use std::sync::mpsc::Receiver;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use opg_runtime::{Input, Parser, Position};

use super::pieces::{Block, Parts, Piece, Shape, blocks};
use super::sieve::GAP;

const BYTE_ORDER_MARK: &[u8] = "\u{FEFF}".as_bytes();

/// The documents of a stream. Each must be read to its end before the next is asked for.
///
/// One starts at the first declaration or start tag after the root element of the one before it.
pub struct Documents(Arc<Mutex<Splitter>>);

/// One of several documents.
#[non_exhaustive]
pub struct Document {
    /// Where it starts in the stream.
    pub offset: usize,
    /// The same as a line and a column.
    pub position: Position,
    /// As much of it as has arrived, up to some size.
    pub head: Vec<u8>,
    /// The rest, unless `head` is all.
    pub rest: Option<Box<dyn Read + Send>>,
}

struct Splitter {
    blocks: Receiver<io::Result<Block>>,
    /// The latest block, and the number of its next piece.
    block: Block,
    index: usize,
    depth: usize,
    is_past_root: bool,
    progress: Progress,
    /// Of the text that has been given.
    offset: usize,
    position: Position,
}

#[derive(PartialEq)]
enum Progress {
    BeforeDocument,
    InDocument,
    Ended,
}

impl Documents {
    /// Starts on the UTF-8 text of `reader`.
    pub fn new(reader: impl Read + Send + 'static) -> Self {
        // The other threads are busy with the real parse.
        let add =
            |it: Piece<'_>, block: &mut Block| block.push(it.shape, |text| text.extend(it.text));
        Self(Arc::new(Mutex::new(Splitter {
            blocks: blocks(&Parser::new().threads(1), Input::reader(reader), add, |_| ()),
            block: Block::default(),
            index: 0,
            depth: 0,
            is_past_root: false,
            progress: Progress::BeforeDocument,
            offset: 0,
            position: Position::START,
        })))
    }

    /// Passes over what stands for the first documents, if a repair has dropped those.
    pub(super) fn after_gap(self) -> io::Result<Self> {
        let mut splitter = self.splitter();
        if splitter.has_piece()? && splitter.block.get(0).text == GAP {
            (splitter.progress, splitter.is_past_root) = (Progress::InDocument, true);
            while splitter.next_part().transpose()?.is_some() {}
        }
        drop(splitter);
        Ok(self)
    }

    fn splitter(&self) -> MutexGuard<'_, Splitter> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Iterator for Documents {
    type Item = Document;

    fn next(&mut self) -> Option<Document> {
        let mut splitter = self.splitter();
        (splitter.progress == Progress::BeforeDocument)
            .then(|| splitter.progress = Progress::InDocument)?;
        let Splitter { offset, position, .. } = *splitter;
        let (head, mut failure) = match splitter.next_part()? {
            Ok(head) => (head, None),
            Err(error) => (Vec::new(), Some(Err(error))),
        };
        let documents = Self(Arc::clone(&self.0));
        let rest = Parts::new(move || failure.take().or_else(|| documents.splitter().next_part()));
        let rest = (splitter.progress == Progress::InDocument)
            .then(|| Box::new(rest) as Box<dyn Read + Send>);
        Some(Document { offset, position, head, rest })
    }
}

impl Splitter {
    /// Waits for the next piece, and tells whether there is one.
    fn has_piece(&mut self) -> io::Result<bool> {
        while self.index == self.block.len() {
            let Ok(block) = self.blocks.recv() else { return Ok(false) };
            (self.block, self.index) = (block?, 0);
        }
        Ok(true)
    }

    /// The document's text in the current block, or else in the next. `None` after its end.
    fn next_part(&mut self) -> Option<io::Result<Vec<u8>>> {
        (self.progress == Progress::InDocument).then(|| {
            let mut text = Vec::new();
            if !self.has_piece()? {
                self.progress = Progress::Ended;
            }
            while self.index < self.block.len() && self.progress == Progress::InDocument {
                self.advance(&mut text);
            }
            (self.offset, self.position) = (self.offset + text.len(), self.position.past(&text));
            Ok(text)
        })
    }

    fn advance(&mut self, text: &mut Vec<u8>) {
        let piece = self.block.get(self.index);
        if (piece.starts_element() || piece.shape == Shape::Declaration)
            && mem::take(&mut self.is_past_root)
        {
            return self.progress = Progress::BeforeDocument;
        }
        match piece.text.strip_suffix(BYTE_ORDER_MARK).filter(|_| self.is_past_root) {
            Some(before) => text.extend(before.iter().chain(b" ")),
            None => text.extend(piece.text),
        }
        match piece.shape {
            Shape::Start => self.depth += 1,
            Shape::End => self.depth = self.depth.saturating_sub(1),
            _ => {}
        }
        self.is_past_root |= self.depth == 0 && matches!(piece.shape, Shape::Empty | Shape::End);
        self.index += 1;
    }
}
