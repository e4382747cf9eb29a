//! A stream that turns another encoding into UTF-8.

use std::io;

use encoding_rs::DecoderResult;

use super::encoding::{Encoding, Kind, Order};
use crate::system::{PieceReader, Pieces, Spawner};

/// Stands for input that breaks its encoding's rules. It never occurs in UTF-8.
const MALFORMED: &[u8] = b"\xFF";
const REPLACEMENT: &[u8] = "\u{FFFD}".as_bytes();

/// How stored bytes become text.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Decoding {
    /// The encoding that the user has named, which overrides the source's.
    pub encoding: Option<Encoding>,
    pub replaces_invalid: bool,
    /// Whether a character that the input cuts off may yet be completed.
    pub is_unfinished: bool,
}

pub(super) fn decode(stored: PieceReader, encoding: Encoding, decoding: Decoding) -> PieceReader {
    let by_table = |encoding: &'static encoding_rs::Encoding| {
        Method::Table(encoding.new_decoder_without_bom_handling())
    };
    let method = match encoding.0 {
        Kind::Utf8 if !decoding.replaces_invalid => return stored,
        Kind::Utf8 => by_table(encoding_rs::UTF_8),
        Kind::Utf16(Order::Big) => by_table(encoding_rs::UTF_16BE),
        Kind::Utf16(_) => by_table(encoding_rs::UTF_16LE),
        Kind::Utf32(Order::Big) => Method::Utf32(u32::from_be_bytes, Vec::new()),
        Kind::Utf32(_) => Method::Utf32(u32::from_le_bytes, Vec::new()),
        Kind::Ascii => Method::Ascii,
        Kind::Latin1 => Method::Latin1,
        Kind::Legacy(encoding) => by_table(encoding),
    };
    let invalid = if decoding.replaces_invalid { REPLACEMENT } else { MALFORMED };
    let is_unfinished = decoding.is_unfinished;
    PieceReader::new(Decoder { stored, method, invalid, is_unfinished, is_over: false })
}

enum Method {
    Table(encoding_rs::Decoder),
    /// With the bytes of a unit that the last piece has cut.
    Utf32(fn([u8; 4]) -> u32, Vec<u8>),
    Ascii,
    Latin1,
}

struct Decoder {
    stored: PieceReader,
    method: Method,
    /// What takes the place of bytes that break the encoding's rules.
    invalid: &'static [u8],
    is_unfinished: bool,
    is_over: bool,
}

impl Pieces for Decoder {
    fn next_piece(&mut self) -> io::Result<Option<Vec<u8>>> {
        if self.is_over {
            return Ok(None);
        }
        let piece = self.stored.next_piece()?;
        self.is_over = piece.is_none();
        Ok(Some(self.decode(&piece.unwrap_or_default(), self.is_over && !self.is_unfinished)))
    }

    fn stored_position(&self) -> u64 {
        self.stored.stored_position()
    }

    fn share_work(&mut self, spawner: &Spawner) {
        self.stored.share_work(spawner);
    }
}

impl Decoder {
    fn decode(&mut self, piece: &[u8], is_last: bool) -> Vec<u8> {
        let mut text = Vec::new();
        match &mut self.method {
            Method::Table(decoder) => by_table(decoder, piece, is_last, self.invalid, &mut text),
            Method::Utf32(read_unit, bytes) => {
                bytes.extend(piece);
                for &unit in bytes.as_chunks().0 {
                    match char::from_u32(read_unit(unit)) {
                        Some(character) => text.extend(character.encode_utf8(&mut [0; 4]).bytes()),
                        None => text.extend(self.invalid),
                    }
                }
                bytes.drain(..bytes.len() / 4 * 4);
                if is_last && !bytes.is_empty() {
                    text.extend(self.invalid);
                }
            }
            Method::Ascii => {
                text = Vec::from_iter(piece.split(|it| !it.is_ascii())).join(self.invalid)
            }
            Method::Latin1 => text.extend(encoding_rs::mem::decode_latin1(piece).bytes()),
        }
        text
    }
}

fn by_table(
    decoder: &mut encoding_rs::Decoder,
    mut piece: &[u8],
    is_last: bool,
    invalid: &[u8],
    text: &mut Vec<u8>,
) {
    let mut length = 0;
    loop {
        let room = decoder.max_utf8_buffer_length_without_replacement(piece.len());
        let room = room.expect("a piece is short") + invalid.len();
        text.resize(text.len().max(length + room), 0);
        let (result, read, written) =
            decoder.decode_to_utf8_without_replacement(piece, &mut text[length..], is_last);
        (piece, length) = (&piece[read..], length + written);
        match result {
            DecoderResult::InputEmpty => return text.truncate(length),
            DecoderResult::Malformed(..) => {
                text[length..][..invalid.len()].copy_from_slice(invalid);
                length += invalid.len();
            }
            DecoderResult::OutputFull => {}
        }
    }
}
