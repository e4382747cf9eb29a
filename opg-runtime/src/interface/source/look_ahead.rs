//! Reading the start of a source's text without using it up.

use std::io::{self, Read};
use std::mem;

use super::body::{Body, Stream};
use super::{Encoding, Source};

struct LookAhead<'a> {
    source: &'a mut Source,
    /// In the bytes that the source holds.
    position: usize,
}

impl Source {
    /// A reader of the text, as [`into_reader`](Self::into_reader) gives it, which uses nothing up: the source
    /// keeps what is read. So a program can look at a prolog, and all threads still read the whole input.
    ///
    /// From then on the source holds UTF-8, so call [`set_encoding`](Self::set_encoding) first.
    ///
    /// ```
    /// use std::io::Read;
    ///
    /// let mut source = opg_runtime::source::Source::from_reader(&b"v2\nrest"[..])?;
    /// let mut version = [0; 2];
    /// source.look_ahead().read_exact(&mut version)?;
    /// assert_eq!((&version, &source.load()?[..]), (b"v2", &b"v2\nrest"[..]));
    /// # Ok::<(), std::io::Error>(())
    /// ```
    pub fn look_ahead(&mut self) -> impl Read + '_ {
        if self.encoding != Encoding::UTF_8 {
            let (unpacked, length) = (self.unpacked, self.length);
            let text = mem::replace(self, Self::undetected(Box::new(io::empty()))).into_reader();
            // A source drops one byte order mark. This added one is dropped, so a U+FEFF in the text stays.
            let (head, body) = ("\u{FEFF}".into(), Body::Stream(Stream::new(Box::new(text))));
            *self = Self { unpacked, ..Self::new(head, body, length) };
        }
        self.full_head = None;
        LookAhead { position: self.mark_length(), source: self }
    }
}

impl Read for LookAhead<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let Source { head, body, .. } = self.source;
        let count = match body {
            Body::Whole(all) => (&all[self.position..]).read(buffer)?,
            _ if self.position < head.len() => (&head[self.position..]).read(buffer)?,
            _ => body.read_on(buffer).inspect(|&count| head.extend(&buffer[..count]))?,
        };
        self.position += count;
        Ok(count)
    }
}
