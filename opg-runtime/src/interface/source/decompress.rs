//! Reading through a decompressor.

use std::io::{self, BufReader, Cursor, Read};
use std::{error, fmt, mem};

use super::format::Format;
use super::{Body, Encoding, Reader, Source, read_until};

const BUFFER: usize = 64 << 10;
/// As `zstd --long=31` writes, which dumps often use. Only such a file takes that much memory.
const LARGEST_ZSTD_WINDOW: u32 = if usize::BITS < 64 { 30 } else { 31 };

impl Source {
    /// Starts to read from `reader`, and decompresses it if it is gzip, bzip2, xz or zstd, also of
    /// several members joined. Needs the feature `decompress`.
    ///
    /// It waits only for the bytes that tell the format and the encoding, so [`head`](Self::head) has
    /// what had arrived by then, decompressed. Data that is cut short or damaged gives what it can,
    /// and then an error that says so.
    pub fn decompress(reader: impl Read + Send + 'static) -> io::Result<Self> {
        let mut head = Vec::new();
        let rest = read_until(Box::new(reader), &mut head, |it| Format::of_stream(it).is_some())?;
        let format = Format::of_stream(&head).flatten();
        let stored = Box::new(Cursor::new(mem::take(&mut head)).chain(rest));
        let rest = read_until(unpack(format, stored)?, &mut head, Encoding::is_detectable)?;
        let unpacked = format.filter(|&it| it != Format::Zip);
        Ok(Self { unpacked, ..Self::new(head, Body::Stream(rest), None) })
    }
}

fn unpack(format: Option<Format>, stored: Reader) -> io::Result<Reader> {
    let buffered = |stored: Reader| BufReader::with_capacity(BUFFER, Stored(stored));
    let (format, decoder): (Format, Reader) = match format {
        None | Some(Format::Zip) => return Ok(stored),
        Some(it @ Format::Gzip) => {
            (it, Box::new(flate2::bufread::MultiGzDecoder::new(buffered(stored))))
        }
        Some(it @ Format::Bzip2) => {
            (it, Box::new(bzip2::bufread::MultiBzDecoder::new(buffered(stored))))
        }
        Some(it @ Format::Xz) => {
            (it, Box::new(liblzma::bufread::XzDecoder::new_multi_decoder(buffered(stored))))
        }
        Some(it @ Format::Zstd) => {
            let mut decoder = zstd::Decoder::with_buffer(buffered(stored))?;
            decoder.window_log_max(LARGEST_ZSTD_WINDOW)?;
            (it, Box::new(decoder))
        }
    };
    Ok(Box::new(Unpacked { format, decoder, failure: None }))
}

/// The compressed bytes. Its errors are marked, so that they are not taken for damage.
struct Stored(Reader);

#[derive(Debug)]
struct Unreadable(io::Error);

impl fmt::Display for Unreadable {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(formatter)
    }
}

impl error::Error for Unreadable {}

impl Read for Stored {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            match self.0.read(buffer) {
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                result => return result.map_err(|it| io::Error::other(Unreadable(it))),
            }
        }
    }
}

struct Unpacked {
    format: Format,
    decoder: Reader,
    /// After an error, a later read must not look like a clean end.
    failure: Option<(io::ErrorKind, String)>,
}

impl Read for Unpacked {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let name = self.format.name();
        if let Some((kind, message)) = &self.failure {
            return Err(io::Error::new(*kind, message.clone()));
        }
        let result = self.decoder.read(buffer).map_err(|error| match error.downcast() {
            Ok(Unreadable(error)) => error,
            Err(error) if error.kind() == io::ErrorKind::UnexpectedEof => {
                io::Error::new(error.kind(), format!("the {name} data is cut short"))
            }
            Err(error) => io::Error::new(
                io::ErrorKind::InvalidData,
                format!("the {name} data is damaged: {error}"),
            ),
        });
        result.inspect_err(|it| self.failure = Some((it.kind(), it.to_string())))
    }
}
