//! Watching an input's bytes go by, ahead of the parse, for two things that its workers cannot know.

use std::collections::{HashMap, VecDeque};
use std::io::{self, Read};
use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use compact_str::CompactString;
use opg_runtime::Position;

use crate::downward::{XMLNS, first_declaration};
use crate::prolog::Prolog;

/// An input that was not watched is searched for a reference in pieces of this size.
const PIECE_BYTES: u64 = 1 << 20;

pub(super) struct Lookout {
    /// No namespace declaration after the root's tag ends before this offset.
    pub undeclared_until: AtomicUsize,
    root_end: usize,
    /// Only if an entity's text can be unknown.
    references: Option<Mutex<References>>,
}

/// Where entities are referred to.
struct References {
    first: HashMap<CompactString, Position>,
    /// All that a stream has not passed, each with its offset.
    recent: Option<VecDeque<(usize, CompactString, Position)>>,
    /// The text from `offset` on, which may end inside a reference or a line end.
    rest: Vec<u8>,
    offset: usize,
    position: Position,
}

impl Lookout {
    pub fn new(prolog: &Prolog, is_streamed: bool) -> Arc<Self> {
        let references = References {
            first: HashMap::new(),
            recent: is_streamed.then(VecDeque::new),
            rest: Vec::new(),
            offset: 0,
            position: Position::START,
        };
        let is_sought = is_streamed && !prolog.dtd.may_declare_namespaces();
        Arc::new(Self {
            undeclared_until: AtomicUsize::new(if is_sought { usize::MAX } else { 0 }),
            root_end: prolog.root_tag.end,
            references: prolog.dtd.may_lack_text.then(|| Mutex::new(references)),
        })
    }

    pub fn watch<R: Read>(self: &Arc<Self>, reader: R) -> Watch<R> {
        Watch { reader, lookout: Arc::clone(self), offset: 0, seam: Vec::new() }
    }

    /// Looks for a declaration in `bytes`, which start at `offset`.
    pub fn seek_declaration(&self, bytes: &[u8], offset: usize) {
        let skipped = self.root_end.saturating_sub(offset).min(bytes.len());
        if self.undeclared_until.load(Ordering::Relaxed) == usize::MAX
            && let Some(end) = first_declaration(&bytes[skipped..])
        {
            self.undeclared_until.store(offset + skipped + end, Ordering::Relaxed);
        }
    }

    /// Notes the references in the input's next `bytes`.
    fn note_references(&self, bytes: &[u8]) {
        self.references().into_iter().for_each(|mut it| it.note(bytes));
    }

    /// Notes the references in an `input` that was not watched, as far as [`find`](Self::find) needs them.
    pub fn catch_up(&self, mut input: impl Read, name: &str, span: Range<usize>) {
        let (mut piece, mut offset) = (Vec::new(), 0);
        while (offset < span.end || self.find(name, span.clone()).is_none())
            && let Ok(1..) = input.by_ref().take(PIECE_BYTES).read_to_end(&mut piece)
        {
            self.note_references(&piece);
            self.forget_before(span.start);
            offset += piece.len();
            piece.clear();
        }
    }

    fn references(&self) -> Option<MutexGuard<'_, References>> {
        Some(self.references.as_ref()?.lock().unwrap_or_else(PoisonError::into_inner))
    }

    pub fn forget_before(&self, offset: usize) {
        if let Some(recent) = self.references().as_mut().and_then(|it| it.recent.as_mut()) {
            recent.drain(..recent.partition_point(|it| it.0 < offset));
        }
    }

    /// The first reference to the entity `name` in `span`, or else anywhere.
    pub fn find(&self, name: &str, span: Range<usize>) -> Option<Position> {
        let references = self.references()?;
        let mut recent = references.recent.iter().flatten();
        let found = recent.find(|it| span.contains(&it.0) && it.1 == name);
        found.map(|it| it.2).or(references.first.get(name).copied())
    }
}

impl References {
    fn note(&mut self, bytes: &[u8]) {
        let is_boundary = |byte: &u8| b"; \n\t<>".contains(byte);
        let whole = bytes.iter().rposition(is_boundary).map_or(0, |last| last + 1);
        if whole == 0 {
            return self.rest.extend(bytes);
        }
        let mut text = std::mem::replace(&mut self.rest, bytes[whole..].to_vec());
        text.extend(&bytes[..whole]);
        let mut counted = 0;
        for at in memchr::memchr_iter(b'&', &text) {
            let rest = &text[at + 1..];
            let end = rest.iter().position(|it| is_boundary(it) || *it == b'&');
            let name =
                end.filter(|&it| rest[it] == b';').and_then(|it| str::from_utf8(&rest[..it]).ok());
            let is_built_in =
                |it: &&str| it.starts_with('#') || ["amp", "lt", "gt", "quot", "apos"].contains(it);
            let Some(name) = name.filter(|it| !is_built_in(it)) else { continue };
            (self.position, counted) = (self.position.past(&text[counted..at]), at);
            self.first.entry(name.into()).or_insert(self.position);
            if let Some(recent) = &mut self.recent {
                recent.push_back((self.offset + at, name.into(), self.position));
            }
        }
        (self.position, self.offset) =
            (self.position.past(&text[counted..]), self.offset + text.len());
    }
}

pub(super) struct Watch<R> {
    reader: R,
    lookout: Arc<Lookout>,
    offset: usize,
    /// The last few bytes, in which a word may have begun.
    seam: Vec<u8>,
}

impl<R: Read> Read for Watch<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.reader.read(buffer)?;
        let (bytes, seam_start) = (&buffer[..count], self.offset - self.seam.len());
        self.seam.extend(&bytes[..count.min(XMLNS.len())]);
        self.lookout.seek_declaration(&self.seam, seam_start);
        self.lookout.seek_declaration(bytes, self.offset);
        self.lookout.note_references(bytes);
        if count > XMLNS.len() {
            self.seam = bytes[count - XMLNS.len()..].to_vec();
        }
        self.seam.drain(..self.seam.len().saturating_sub(XMLNS.len()));
        self.offset += count;
        Ok(count)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_what_may_be_a_declaration_counts_wherever_a_read_ends() {
        let found = |text: &str, cut: usize| {
            let undeclared_until = AtomicUsize::new(usize::MAX);
            let lookout = Arc::new(Lookout { undeclared_until, root_end: 0, references: None });
            let (first, second) = text.as_bytes().split_at(cut);
            io::copy(&mut lookout.watch(first.chain(second)), &mut io::sink()).unwrap();
            lookout.undeclared_until.load(Ordering::Relaxed)
        };
        assert_eq!(found("<a>on xmlns and xmlnsx=1</a>", 0), usize::MAX);
        for text in ["<a xmlns='u'>", "<a xmlns:p='u'>", "<a xmlns \r\n\t    ='u'>"] {
            (0..text.len())
                .for_each(|cut| assert_eq!(found(text, cut), "<a xmlns".len(), "{text}"));
        }
    }
}
