//! The calling thread's side: completing what the workers have printed, and writing it in order.

use std::io::{self, IoSlice, Write};
use std::mem;

use super::shape::Shape;
use super::walker::{Level, Part};
use super::{Tally, echo};
use crate::pointer::Name;

/// Joins the parts of one text.
pub(super) struct Joiner<'a> {
    shape: Shape<'a>,
    /// How many values had begun in each open container before the current batch.
    counts: Vec<usize>,
    /// A later duplicate key overrides the result of a lookup, which so waits until the document ends.
    held: Part,
    /// The last byte that has been printed of a whole document.
    last: Option<u8>,
    /// The texts that are to be written next.
    ready: Vec<Vec<u8>>,
    pub tally: Tally,
}

impl<'a> Joiner<'a> {
    pub fn new(shape: Shape<'a>) -> Self {
        let (counts, held, last, ready, tally) = Default::default();
        Self { shape, counts, held, last, ready, tally }
    }

    /// The index of the last of `count` elements that the batch has begun in the inherited array at `depth`.
    fn index(&self, depth: usize, count: usize) -> usize {
        (self.counts.get(depth).unwrap_or(&0) + count).wrapping_sub(1)
    }

    pub fn add(&mut self, mut part: Part) {
        let is_right = |&(depth, count): &(usize, usize)| {
            self.shape.segment(depth).is_some_and(|it| it.index == Some(self.index(depth, count)))
        };
        if !part.guesses.iter().all(is_right) {
            return;
        }
        if self.shape.extraction.is_lookup() {
            if part.overrides || part.tally.values > 0 {
                self.held = part;
            }
            return;
        }
        self.tally.add(part.tally);
        if self.shape.extraction.is_echo() {
            part.text.drain(..part.text.len() - echo::after(self.last, &part.text).len());
            (self.last, self.tally.printed) = (part.text.last().copied().or(self.last), 1);
        }
        let (mut filled, mut done) = (Vec::new(), 0);
        for (at, count) in part.holes {
            filled.extend_from_slice(&part.text[mem::replace(&mut done, at)..at]);
            self.shape.write_key(Name::Index(self.index(self.shape.depth - 1, count)), &mut filled);
        }
        part.text.drain(..done);
        self.ready.extend([filled, part.text].into_iter().filter(|it| !it.is_empty()));
    }

    /// Writes all that is ready in one call if it can, since a buffer would copy each text once more.
    pub fn write(&mut self, output: &mut impl Write) -> io::Result<()> {
        let texts = mem::take(&mut self.ready);
        let mut rest = &mut Vec::from_iter(texts.iter().map(|it| IoSlice::new(it)))[..];
        IoSlice::advance_slices(&mut rest, 0);
        while !rest.is_empty() {
            match output.write_vectored(rest) {
                Ok(0) => return Err(io::ErrorKind::WriteZero.into()),
                Ok(count) => IoSlice::advance_slices(&mut rest, count),
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                Err(error) => return Err(error),
            }
        }
        Ok(())
    }

    /// Moves past a batch after which `levels` are open, the first of them `inherited`.
    pub fn advance(&mut self, levels: &[Level], inherited: usize) {
        self.counts.truncate(inherited);
        self.counts.resize(levels.len(), 0);
        self.counts.iter_mut().zip(levels).for_each(|(count, level)| *count += level.count);
        if levels.is_empty() {
            self.release();
        }
    }

    fn release(&mut self) {
        self.tally.add(self.held.tally);
        self.ready.push(mem::take(&mut self.held).text);
    }

    /// Ends the text. What an error has cut short still ends its line.
    pub fn finish(&mut self, output: &mut impl Write) -> io::Result<()> {
        self.held.text.extend(self.last.filter(|&it| it != b'\n').map(|_| b'\n'));
        self.release();
        self.write(output).and_then(|()| output.flush())
    }
}
