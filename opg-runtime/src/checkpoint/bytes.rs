//! A checkpoint's bytes, as `docs/checkpoints.md` describes them. Every version must keep opening.

use std::ops::Range;

use opg_tables::digest;

use super::{
    Checkpoint, CheckpointError, FileNumber, Landmark, OpenSymbol, Rank, StoredHeader, Surroundings,
};
use crate::error::Position;
use crate::lex::{Indentation, LineState, Width};
use crate::text::NextCharacter;

const MAGIC: &[u8; 4] = b"OPGC";
/// The second version adds the number of a file, and headers. The third adds indentation, and the
/// character after each header. A checkpoint is written in the earliest version that can hold it.
const FIRST_VERSION: u16 = 1;
const SECOND_VERSION: u16 = 2;
const THIRD_VERSION: u16 = 3;
/// Offsets and positions stay below this, so that no sum of them overflows.
const LARGEST: usize = usize::MAX / 2;

impl Checkpoint {
    /// Its stored form, which has a version and a checksum. Every later release opens it.
    pub fn to_bytes(&self) -> Vec<u8> {
        let Surroundings { lead, start, landmarks } = &self.surroundings;
        let version = self.version();
        let mut out =
            Writer([&MAGIC[..], &version.to_le_bytes(), &self.grammar.to_le_bytes()].concat());
        out.sizes([self.offset, self.is_over.into(), self.given.end]);
        out.number(self.given.ties);
        out.text(&self.mode);
        out.text(&self.previous);
        out.list(self.switch.iter(), Writer::span);
        out.list(self.symbols.iter(), |out, OpenSymbol { name, span }| {
            out.text(name);
            out.span(span);
        });
        out.text(lead);
        out.sizes([start.line, start.column]);
        out.list(landmarks.iter(), |out, (&offset, Landmark { position, before, after })| {
            out.sizes([offset, position.line, position.column]);
            out.text(before);
            out.text(after);
        });
        if version >= SECOND_VERSION {
            out.sizes([self.file.0]);
        }
        if !self.headers.is_empty() || version >= THIRD_VERSION {
            out.list(
                self.headers.iter(),
                |out, StoredHeader { name, mode, start, text, next, made_at }| {
                    out.text(name);
                    out.text(mode);
                    out.sizes([*start, *made_at]);
                    out.text(text);
                    if version >= THIRD_VERSION {
                        out.text(next.as_bytes());
                    }
                },
            );
        }
        if version >= THIRD_VERSION {
            out.sizes([self.line as usize]);
            out.list(self.indentation.widths().iter(), |out, width| out.sizes([width.0]));
        }
        let Writer(mut bytes) = out;
        bytes.extend(digest(&bytes).to_le_bytes());
        bytes
    }

    fn version(&self) -> u16 {
        if self.has_layout() || self.headers.iter().any(|it| !it.next.as_bytes().is_empty()) {
            THIRD_VERSION
        } else if self.file != FileNumber::FIRST || !self.headers.is_empty() {
            SECOND_VERSION
        } else {
            FIRST_VERSION
        }
    }

    /// Opens what [`to_bytes`](Self::to_bytes) has written.
    ///
    /// # Errors
    ///
    /// If `bytes` are damaged, or are from a later release.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self, CheckpointError> {
        match unwrap(bytes).ok_or(CheckpointError::Damaged)? {
            (version @ FIRST_VERSION..=THIRD_VERSION, body) => {
                read(Reader(body), version).filter(is_sound).ok_or(CheckpointError::Damaged)
            }
            (0, _) => Err(CheckpointError::Damaged),
            (later, _) => Err(CheckpointError::LaterVersion(later)),
        }
    }
}

/// The version and the body. All versions have this frame.
fn unwrap(bytes: &[u8]) -> Option<(u16, &[u8])> {
    let (covered, checksum) = bytes.split_last_chunk()?;
    let (version, body) = covered.strip_prefix(MAGIC)?.split_first_chunk()?;
    (digest(covered).to_le_bytes() == *checksum).then_some((u16::from_le_bytes(*version), body))
}

fn read(mut input: Reader<'_>, version: u16) -> Option<Checkpoint> {
    let checkpoint = Checkpoint {
        grammar: u64::from_le_bytes(input.take(size_of::<u64>())?.try_into().ok()?),
        offset: input.size()?,
        is_over: input.size().filter(|&it| it <= 1)? == 1,
        given: Rank { end: input.size()?, ties: input.number()? },
        mode: input.text()?,
        previous: input.text()?,
        switch: input.list::<_, Vec<_>>(Reader::span).filter(|it| it.len() <= 1)?.pop(),
        symbols: input
            .list(|input| Some(OpenSymbol { name: input.text()?, span: input.span()? }))?,
        surroundings: Surroundings {
            lead: input.bytes()?.to_vec(),
            start: input.position()?,
            landmarks: input.list(|input| {
                let (offset, position) = (input.size()?, input.position()?);
                Some((offset, Landmark { position, before: input.text()?, after: input.text()? }))
            })?,
        },
        file: FileNumber(if version >= SECOND_VERSION { input.size()? } else { 0 }),
        headers: if version >= SECOND_VERSION && !input.0.is_empty() {
            input.list(|input| input.header(version))?
        } else {
            Vec::new()
        },
        line: if version >= THIRD_VERSION {
            *LineState::ALL.get(input.size()?)?
        } else {
            LineState::Inside
        },
        indentation: if version >= THIRD_VERSION {
            input.list(|input| input.size().map(Width))?
        } else {
            Indentation::default()
        },
    };
    input.0.is_empty().then_some(checkpoint)
}

/// A right checksum does not show that opg has written the bytes.
fn is_sound(checkpoint: &Checkpoint) -> bool {
    let Checkpoint { offset, is_over, switch, symbols, surroundings, headers, .. } = checkpoint;
    let Some(origin) = offset.checked_sub(surroundings.lead.len()) else { return false };
    let is_known = |place: usize| place >= origin || surroundings.landmarks.contains_key(&place);
    *is_over
        || symbols.iter().flat_map(|it| [it.span.start, it.span.end]).is_sorted()
            && symbols.last().map_or(0, |it| it.span.end) == *offset
            && switch.iter().all(|it| it.end <= *offset)
            && headers.iter().map(|it| it.made_at).is_sorted()
            && headers
                .iter()
                .all(|it| it.start + it.text.len() <= it.made_at && it.made_at <= *offset)
            && (headers.is_empty() || !symbols.is_empty())
            && checkpoint.indentation.widths().is_sorted()
            && checkpoint.places().all(is_known)
}

struct Writer(Vec<u8>);

impl Writer {
    /// LEB128.
    fn number(&mut self, mut number: u64) {
        while number >= 0x80 {
            self.0.push(number as u8 | 0x80);
            number >>= 7;
        }
        self.0.push(number as u8);
    }

    fn sizes<const N: usize>(&mut self, sizes: [usize; N]) {
        sizes.into_iter().for_each(|it| self.number(it as u64));
    }

    fn span(&mut self, span: &Range<usize>) {
        self.sizes([span.start, span.len()]);
    }

    fn text(&mut self, text: impl AsRef<[u8]>) {
        self.sizes([text.as_ref().len()]);
        self.0.extend(text.as_ref());
    }

    fn list<T>(&mut self, items: impl ExactSizeIterator<Item = T>, write: impl Fn(&mut Self, T)) {
        self.sizes([items.len()]);
        items.for_each(|item| write(self, item));
    }
}

struct Reader<'a>(&'a [u8]);

impl<'a> Reader<'a> {
    fn take(&mut self, length: usize) -> Option<&'a [u8]> {
        self.0.split_off(..length)
    }

    fn number(&mut self) -> Option<u64> {
        let length = 1 + self.0.iter().position(|&it| it < 0x80)?;
        let mut digits = self.take(length)?.iter().rev();
        digits.try_fold(0_u64, |number, digit| {
            Some(number.checked_mul(0x80)? + u64::from(digit & 0x7F))
        })
    }

    fn size(&mut self) -> Option<usize> {
        usize::try_from(self.number()?).ok().filter(|&it| it <= LARGEST)
    }

    fn span(&mut self) -> Option<Range<usize>> {
        let start = self.size()?;
        Some(start..start + self.size()?)
    }

    fn position(&mut self) -> Option<Position> {
        Some(Position { line: self.size()?, column: self.size()? })
            .filter(|it| it.line.min(it.column) > 0)
    }

    fn bytes(&mut self) -> Option<&'a [u8]> {
        let length = self.size()?;
        self.take(length)
    }

    fn text(&mut self) -> Option<String> {
        str::from_utf8(self.bytes()?).ok().map(str::to_owned)
    }

    fn header(&mut self, version: u16) -> Option<StoredHeader> {
        let (name, mode, start, made_at) = (self.text()?, self.text()?, self.size()?, self.size()?);
        let text = self.bytes()?.into();
        let next = NextCharacter::of(if version >= THIRD_VERSION { self.bytes()? } else { &[] });
        Some(StoredHeader { name, mode, start, made_at, text, next })
    }

    fn list<T, C: FromIterator<T>>(&mut self, read: impl Fn(&mut Self) -> Option<T>) -> Option<C> {
        (0..self.size()?).map(|_| read(self)).collect()
    }
}
