//! Records that are plain lists, which wait for the caller without their vectors.
//!
//! A vector that is kept for a while, or freed by another thread, costs about as much as parsing a short
//! row. So a machine *packs* the elements of its rows side by side, and each vector is made as it is handed on.

use std::collections::VecDeque;
use std::mem;
use std::ops::{ControlFlow, Range};

use super::yielded::{Census, Gathered, RecordSpan, RecordStore, Taker, Yielded, made_before};
use crate::engine::values;

/// Moving more bytes than this twice takes longer than freeing them on another thread.
const LONGEST_PACKED_ROW: usize = 4 << 10;

/// [`Yielded`] for vectors.
///
/// Of rows that end at one place, the packed ones come first: a chunk makes them before its reader
/// makes any, and once it has made a whole one it packs no more.
#[derive(Debug)]
pub struct Rows<T> {
    whole: Yielded<Vec<T>>,
    /// Those of chunks, in the order of the text, and the machine's own.
    earlier: Vec<Pack<T>>,
    latest: Pack<T>,
    is_packing: bool,
    /// The empty vector of the last row that was packed.
    spare: Vec<T>,
}

#[derive(Debug)]
struct Pack<T> {
    rows: Vec<PackedRow>,
    elements: Vec<T>,
}

#[derive(Debug, Clone, Copy)]
struct PackedRow {
    span: RecordSpan,
    /// How many elements its pack has up to its end.
    filled: usize,
}

impl<T> Default for Rows<T> {
    fn default() -> Self {
        let (whole, earlier, latest, spare) = Default::default();
        Self { whole, earlier, latest, is_packing: false, spare }
    }
}

impl<T> Default for Pack<T> {
    fn default() -> Self {
        Self { rows: Vec::new(), elements: Vec::new() }
    }
}

impl<T> Rows<T> {
    /// A vector for the next row to be gathered in, or one without any room.
    #[inline(always)]
    pub fn spare(&mut self) -> Vec<T> {
        mem::take(&mut self.spare)
    }

    /// [`Yielded::push`].
    #[inline(always)]
    pub fn push(&mut self, span: Range<usize>, made_at: usize, mut row: Vec<T>) {
        self.is_packing &= size_of_val(&row[..]) <= LONGEST_PACKED_ROW;
        if !self.is_packing {
            return self.whole.push(span, made_at, row);
        }
        self.latest.elements.append(&mut row);
        let (span, filled) = (RecordSpan::new(span, made_at), self.latest.elements.len());
        values::push(&mut self.latest.rows, PackedRow { span, filled });
        self.spare = row;
    }
}

impl<T> RecordStore for Rows<T> {
    fn pack(&mut self) {
        self.is_packing = true;
    }

    fn merge(&mut self, fragment: &mut Self) {
        let packs = fragment.earlier.drain(..).chain([mem::take(&mut fragment.latest)]);
        self.earlier.extend(packs.filter(|it| !it.rows.is_empty()));
        self.whole.merge(&mut fragment.whole);
    }

    fn keep_before(&mut self, end: usize) {
        self.whole.keep_before(end);
        for Pack { rows, elements } in self.earlier.iter_mut().chain([&mut self.latest]) {
            rows.truncate(rows.partition_point(|it| it.span.made_at < end));
            elements.truncate(rows.last().map_or(0, |it| it.filled));
        }
        self.earlier.retain(|pack| !pack.rows.is_empty());
    }

    #[inline]
    fn count_from(&self, start: usize) -> usize {
        let packed = self.earlier.iter().chain([&self.latest]).flat_map(|it| &it.rows);
        packed.rev().take_while(|it| it.span.made_at >= start).count()
            + self.whole.count_from(start)
    }

    fn census(&self, end: usize) -> Census {
        let of_pack = |Pack { rows, .. }: &Pack<T>| {
            let counted = made_before(rows, end, |it| it.span);
            counted.last().map_or(Census::default(), |last| Census {
                count: counted.len(),
                last: last.span.made_at,
                bytes: size_of_val(counted) + last.filled * size_of::<T>(),
                owners: if mem::needs_drop::<T>() { counted.len() } else { 0 },
            })
        };
        let packs = self.earlier.iter().chain([&self.latest]);
        packs.map(of_pack).fold(self.whole.census(end), Census::and)
    }
}

impl<T> Gathered<Vec<T>> for Rows<T> {
    fn is_packed(&self) -> bool {
        true
    }

    fn drain(&mut self, take: Taker<'_, Vec<T>>) -> ControlFlow<()> {
        self.is_packing = false;
        if self.earlier.is_empty() && self.latest.rows.is_empty() {
            return self.whole.drain(take);
        }
        let mut whole = VecDeque::from_iter(self.whole.take_runs().into_iter().flatten());
        for Pack { rows, elements } in self.earlier.iter_mut().chain([&mut self.latest]) {
            let (mut elements, mut taken) = (elements.drain(..), 0);
            for PackedRow { span, filled } in rows.drain(..) {
                while let Some((span, row)) = whole.pop_front_if(|it| it.0.made_at < span.made_at) {
                    take(span, row)?;
                }
                let length = filled - mem::replace(&mut taken, filled);
                take(span, values::take_front(&mut elements, length))?;
            }
        }
        whole.into_iter().try_for_each(|(span, row)| take(span, row))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rows_come_out_as_they_would_without_packing() {
        let random = &mut fastrand::Rng::with_seed(1);
        for _ in 0..500 {
            let (mut ours, mut plain) = (Rows::default(), Yielded::default());
            let (mut end, mut count) = (0, 0_u64);
            for _ in 0..random.usize(..4) {
                let (mut chunk, mut plain_chunk) = (Rows::default(), Yielded::default());
                chunk.pack();
                let (first, mut has_long_row) = (end + 1, false);
                end = first;
                for _ in 0..random.usize(..9) {
                    let length = if random.u8(..12) == 0 { 600 } else { random.usize(..4) };
                    (end, count) = (end + random.usize(..3), count + 1);
                    has_long_row |= length == 600;
                    chunk.push(end..end, end, vec![count; length]);
                    plain_chunk.push(end..end, end, vec![count; length]);
                }
                assert_eq!(chunk.whole.census(usize::MAX).count > 0, has_long_row);
                let kept = random.usize(first..end + 9);
                chunk.keep_before(kept);
                plain_chunk.keep_before(kept);
                // Those that its reader makes of the residue.
                for at in (first..=end).filter(|_| random.u8(..4) == 0) {
                    count += 1;
                    ours.push(at..at, at, vec![count]);
                    plain.push(at..at, at, vec![count]);
                }
                ours.merge(&mut chunk);
                plain.merge(&mut plain_chunk);
            }
            let before = random.usize(..end + 2);
            let [counted, expected] = [ours.census(before), plain.census(before)];
            assert_eq!((counted.count, counted.last), (expected.count, expected.last));
            assert!(ours.take_runs().iter().flatten().eq(plain.take_runs().iter().flatten()));
            assert_eq!(ours.census(usize::MAX).count, 0);
        }
    }
}
