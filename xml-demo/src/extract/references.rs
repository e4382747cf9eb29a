//! Finding where each entity is first referred to, for an error that comes after the parse.

use std::cell::RefCell;
use std::collections::HashMap;
use std::io::{self, Read};

use opg_runtime::Position;

pub(super) struct References {
    pub first: HashMap<Vec<u8>, Position>,
    /// The text from `position` on, which may end inside a reference or a line end.
    rest: Vec<u8>,
    position: Position,
}

impl References {
    pub fn new() -> Self {
        Self { first: HashMap::new(), rest: Vec::new(), position: Position::START }
    }

    /// Notes the references in the input's next `bytes`.
    pub fn note(&mut self, bytes: &[u8]) {
        let is_boundary = |byte: &u8| b"; \n\t<>".contains(byte);
        let Some(last) = bytes.iter().rposition(is_boundary) else {
            return self.rest.extend(bytes);
        };
        let mut text = std::mem::replace(&mut self.rest, bytes[last + 1..].to_vec());
        text.extend(&bytes[..=last]);
        let mut counted = 0;
        for at in memchr::memchr_iter(b'&', &text) {
            let name = text[at + 1..]
                .split(|it| is_boundary(it) || *it == b'&')
                .next()
                .unwrap_or_default();
            if text[at + 1 + name.len()] == b';'
                && !name.starts_with(b"#")
                && !self.first.contains_key(name)
            {
                (self.position, counted) = (self.position.past(&text[counted..at]), at);
                self.first.insert(name.to_vec(), self.position);
            }
        }
        self.position = self.position.past(&text[counted..]);
    }
}

/// A reader whose references are noted.
pub(super) struct Watch<'a>(pub &'a mut dyn Read, pub &'a RefCell<References>);

impl Read for Watch<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0.read(buffer).inspect(|&count| self.1.borrow_mut().note(&buffer[..count]))
    }
}
