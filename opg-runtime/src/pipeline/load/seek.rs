//! Bringing an input to a checkpoint, and checking that it is the input which the checkpoint is from.

use std::io::{self, Read};
use std::ops::Range;

use super::{ByteSource, Texts};
use crate::checkpoint::{Checkpoint, CheckpointError, FileNumber};
use crate::error::EXCERPT_MARGIN;
use crate::system::{Pieces, StreamFault, Threads};

const SKIPPED_AT_ONCE_BYTES: usize = 256 << 10;

/// A part of the input before a checkpoint, and its bytes once they are read.
struct Sample {
    span: Range<usize>,
    bytes: Vec<u8>,
}

impl Texts<'_> {
    /// Makes texts that stand at their beginning ready to be loaded from `checkpoint` on. Compressed
    /// data before that is decoded on `threads`.
    pub fn seek(
        &mut self,
        checkpoint: &Checkpoint,
        is_binary: bool,
        threads: &Threads,
    ) -> Result<(), CheckpointError> {
        match &mut self.source {
            ByteSource::Files(list) if checkpoint.file.0 < self.paths.len() => {
                let resumed = list.resumed.insert(Box::new((list.open)(checkpoint.file)));
                resumed.seek(checkpoint, is_binary, threads)
            }
            ByteSource::Files(_) => Err(CheckpointError::OtherInput),
            single if checkpoint.file == FileNumber::FIRST => {
                single.seek(checkpoint, is_binary, threads)
            }
            _ => Err(CheckpointError::OtherInput),
        }
    }
}

impl ByteSource<'_> {
    /// If reading fails, that becomes the error of the first segment.
    fn seek(
        &mut self,
        checkpoint: &Checkpoint,
        is_binary: bool,
        threads: &Threads,
    ) -> Result<(), CheckpointError> {
        if let Self::Pieces(pieces) = self {
            pieces.share_work(&threads.spawner());
        }
        let (offset, landmarks) = (checkpoint.offset, &checkpoint.surroundings.landmarks);
        let after =
            |&start: &usize| start..offset.min(start.saturating_add(EXCERPT_MARGIN)).max(start);
        let spans = std::iter::once(checkpoint.origin()..offset).chain(landmarks.keys().map(after));
        let mut samples: Vec<Sample> =
            spans.map(|span| Sample { span, bytes: Vec::new() }).collect();
        match self.sample(&mut samples, checkpoint.given_to()) {
            Ok(is_long_enough) => {
                let mut earlier = landmarks.values().zip(&samples[1..]);
                let is_same = is_long_enough
                    && samples[0].bytes == checkpoint.surroundings.lead
                    && earlier.all(|(landmark, it)| landmark.is_followed_by(&it.bytes, is_binary));
                is_same.then_some(()).ok_or(CheckpointError::OtherInput)
            }
            // The compressed text ends before the checkpoint.
            Err(error) if StreamFault::in_error(&error).is_some() && offset > 0 => {
                Err(CheckpointError::OtherInput)
            }
            Err(error) => {
                *self = Self::failing(error);
                Ok(())
            }
        }
    }

    /// Fills in `samples`, the first of which ends last, and says whether the input has `length` bytes.
    fn sample(&mut self, samples: &mut [Sample], length: usize) -> io::Result<bool> {
        match self {
            Self::Memory(text) => {
                samples.iter_mut().for_each(|it| it.take_from(text.bytes(), 0));
                Ok(text.bytes().len() >= length)
            }
            Self::File(file, stored) => {
                for Sample { span, bytes } in samples {
                    bytes.resize(span.len(), 0);
                    file.fill_at(bytes, stored.start.saturating_add(span.start as u64)).1?;
                }
                Ok(stored.end - stored.start >= length as u64)
            }
            Self::Reader(reader) => {
                let Some(again) = read_past(reader, samples, length)? else { return Ok(false) };
                let rest = std::mem::replace(reader, Box::new(io::empty()));
                *reader = Box::new(io::Cursor::new(again).chain(rest));
                Ok(true)
            }
            Self::Pieces(pieces) => {
                Ok(read_past(pieces, samples, length)?.map(|again| pieces.unread(&again)).is_some())
            }
            Self::Files(_) | Self::CallersReader => Err(io::ErrorKind::Unsupported.into()),
        }
    }
}

/// Reads `length` bytes into `samples`, and gives those after the first sample, or `None` if there are too few.
/// They are the text of items that were given after the checkpoint's offset, which is parsed again.
fn read_past(
    reader: &mut dyn Read,
    samples: &mut [Sample],
    length: usize,
) -> io::Result<Option<Vec<u8>>> {
    let (mut block, mut at, end) = (Vec::new(), 0, samples[0].span.end);
    while at < end {
        block.clear();
        let wanted = SKIPPED_AT_ONCE_BYTES.min(end - at) as u64;
        if reader.take(wanted).read_to_end(&mut block)? == 0 {
            return Ok(None);
        }
        samples.iter_mut().for_each(|it| it.take_from(&block, at));
        at += block.len();
    }
    block.clear();
    let count = reader.take((length - end) as u64).read_to_end(&mut block)?;
    Ok((end + count == length).then_some(block))
}

impl Sample {
    /// Adds its part of `block`, which starts at `origin` in the input.
    fn take_from(&mut self, block: &[u8], origin: usize) {
        let [start, end] =
            [self.span.start, self.span.end].map(|it| it.saturating_sub(origin).min(block.len()));
        self.bytes.extend(&block[start..end]);
    }
}
