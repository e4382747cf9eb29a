//! Sources that decompress. Needs the feature `decompress`.

use std::fs::File;
use std::io::{self, Read};

use super::body::{Body, Stream};
use super::{Encoding, Source};
use crate::compression::{Decompressor, Format};
use crate::interface::Parser;
use crate::pipeline::ByteSource;
use crate::system::{PieceReader, Pieces};

impl Source {
    /// Starts to read from `reader`, and decompresses it if it is gzip, bzip2, xz or zstd, also of
    /// several members joined. Needs the feature `decompress`.
    ///
    /// It waits only for the bytes that tell the format and the encoding, so [`head`](Self::head) has
    /// what had arrived by then, decompressed. Data that is cut short or damaged gives what it can,
    /// and then an error that says so.
    pub fn decompress(reader: impl Read + Send + 'static) -> io::Result<Self> {
        let stream = Body::Stream(Stream::new(Box::new(reader)));
        Self::new(Vec::new(), stream, None).decompressing()?.with_detected_encoding()
    }

    /// Like [`decompress`](Self::decompress), for a file that stands at its start. If it is a regular file
    /// and not compressed, all threads of a parse read it.
    pub fn decompress_file(file: File) -> io::Result<Self> {
        Self::decompressing_file(file)?.with_detected_encoding()
    }

    /// Makes [`into_reader`](Self::into_reader) and [`load`](Self::load) decompress on the threads of
    /// `parser`. [`Parser::read`] does that by itself.
    pub fn decompress_on<G>(&mut self, parser: &Parser<G>) {
        if let Body::Decompressed(pieces) = &mut self.body {
            pieces.share_work(&parser.settings.threads.spawner());
        }
    }

    /// A file that is decompressed if need be. Its encoding is not yet known.
    pub(crate) fn decompressing_file(file: File) -> io::Result<Self> {
        Self::of_file(file, |_| Ok(None))?.decompressing()
    }

    fn decompressing(mut self) -> io::Result<Self> {
        self.body.extend(&mut self.head, Format::is_detectable)?;
        let Some(format) = Format::of(&self.head).filter(|&it| it != Format::Zip) else {
            return Ok(self);
        };
        let decompressor = Decompressor::new(format, self.body.into_reader(&self.head, 0));
        let body = Body::Decompressed(PieceReader::new(decompressor));
        Ok(Self { unpacked: Some(format), ..Self::new(Vec::new(), body, None) })
    }

    /// Waits for the bytes that tell the encoding.
    pub(crate) fn with_detected_encoding(mut self) -> io::Result<Self> {
        use io::ErrorKind::{InvalidData, UnexpectedEof};
        let result = self.body.extend(&mut self.head, Encoding::is_detectable);
        // A decompressor reports damage again, after the bytes before it.
        let is_damage = |it: &io::Error| {
            self.unpacked.is_some() && matches!(it.kind(), InvalidData | UnexpectedEof)
        };
        result
            .or_else(|it| if is_damage(&it) && !self.head.is_empty() { Ok(()) } else { Err(it) })?;
        Ok(Self { encoding: Encoding::detect(&self.head), ..self })
    }

    /// Its bytes without any decoding.
    pub(crate) fn into_bytes(self, is_unfinished: bool) -> ByteSource<'static> {
        if is_unfinished && self.unpacked.is_none() && !Format::is_detectable(&self.head) {
            return ByteSource::Reader(Box::new(io::empty()));
        }
        self.body.into_bytes(&self.head, 0)
    }
}
