//! The stack that holds all values of one type.

pub(crate) mod collect;
mod concatenate;
pub(crate) mod headers;
mod moves;
pub(crate) mod rows;
pub(crate) mod yielded;

use std::{mem, vec};

pub use moves::detached;
pub(crate) use moves::{push, take_front};

use super::{Collect, FromList};
use crate::system::{Workers, invariant, pages};

/// Below this many elements, copying a list is cheaper than giving up the stack's buffer.
const WORTH_THE_BUFFER: usize = 1024;
/// The same in bytes, where the copy would go into a context's own memory.
const WORTH_KEEPING_APART: usize = 16 << 20;

/// Parsing a byte of text takes about as long as copying this many bytes of values to fresh memory.
const COPIED_BYTES_PER_PARSED_BYTE: usize = 6;

/// How many bytes of a list's elements may be copied when a chunk's part of the list is appended.
#[derive(Debug, Clone, Copy)]
pub struct CopyBudget(usize);

impl CopyBudget {
    pub(crate) const NONE: Self = Self(0);

    /// What the committer can copy while `workers` together parse `length` more bytes.
    pub(crate) fn for_text(length: usize, workers: Workers<'_>) -> Self {
        Self((length / workers.count()).saturating_mul(COPIED_BYTES_PER_PARSED_BYTE))
    }
}

/// Values of one type, and the unfinished lists of them.
///
/// A list's elements stay where they were pushed until the list ends. The parts of it that were
/// parsed in other chunks may be kept as segments, which all threads copy into one vector when it ends.
#[derive(Debug)]
pub struct Stack<T> {
    values: Vec<T>,
    segments: Vec<vec::IntoIter<T>>,
    lists: Vec<ListStart>,
}

/// A list is the segments from one index on, followed by the values from another.
#[derive(Debug, Clone, Copy)]
struct ListStart {
    segment: usize,
    value: usize,
}

impl<T> Default for Stack<T> {
    fn default() -> Self {
        Self { values: Vec::new(), segments: Vec::new(), lists: Vec::new() }
    }
}

impl<T: Send> Stack<T> {
    /// Pushes a value, which extends the top list if nothing else lies above it.
    #[inline(always)]
    pub fn push(&mut self, value: T) {
        push(&mut self.values, value);
    }

    /// Pops a value.
    #[inline(always)]
    pub fn pop(&mut self) -> T {
        self.values.pop().unwrap_or_else(|| invariant::broken())
    }

    /// Drops the top value. A symbol from a checkpoint has none, and then none lies below it either.
    #[inline(always)]
    pub fn discard(&mut self) {
        self.values.pop();
    }

    /// The top value.
    #[inline(always)]
    pub fn top(&mut self) -> &mut T {
        self.values.last_mut().unwrap_or_else(|| invariant::broken())
    }

    /// Starts a list whose first elements are the top `length` values.
    #[inline(always)]
    pub fn start_list(&mut self, length: usize) {
        let start = ListStart { segment: self.segments.len(), value: self.values.len() - length };
        push(&mut self.lists, start);
    }

    /// Pops the top list.
    #[inline(always)]
    pub fn pop_list(&mut self, workers: Workers<'_>) -> Vec<T> {
        let start = self.pop_list_start();
        let length = self.values.len() - start.value;
        if start.segment == self.segments.len() && length < WORTH_THE_BUFFER {
            self.values.split_off(start.value)
        } else {
            detached(self.pop_long_list(start, workers))
        }
    }

    /// The same, into the empty `vector` if that has room.
    #[inline(always)]
    pub fn pop_list_reusing(&mut self, mut vector: Vec<T>, workers: Workers<'_>) -> Vec<T> {
        let fits = |it: &mut ListStart| {
            it.segment == self.segments.len() && self.values.len() - it.value <= vector.capacity()
        };
        let Some(start) = self.lists.pop_if(fits) else { return self.pop_list(workers) };
        vector.extend(self.values.drain(start.value..));
        vector
    }

    /// Pops the top list into a type that the context builds.
    #[inline(always)]
    pub fn pop_list_into<List: FromList<T, Context>, Context>(
        &mut self,
        workers: Workers<'_>,
        context: &mut Context,
    ) -> List {
        let start = self.pop_list_start();
        let bytes = (self.values.len() - start.value) * size_of::<T>();
        if start.segment == self.segments.len() && bytes < WORTH_KEEPING_APART {
            List::from_list(self.values.drain(start.value..), context)
        } else {
            List::from_vec(self.pop_long_list(start, workers), context)
        }
    }

    /// The same for the top `length` values, which are no list yet.
    #[inline(always)]
    pub fn pop_into<List: FromList<T, Context>, Context>(
        &mut self,
        length: usize,
        context: &mut Context,
    ) -> List {
        List::from_list(self.values.drain(self.values.len() - length..), context)
    }

    /// Moves the top value to `other`, on the terms of [`discard`](Self::discard).
    #[inline(always)]
    pub fn transfer(&mut self, other: &mut Self) {
        if let Some(value) = self.values.pop() {
            other.push(value);
        }
    }

    /// Moves the top list to `other`.
    pub fn transfer_list(&mut self, other: &mut Self) {
        other.start_list(0);
        let is_short = |it: &mut ListStart| {
            it.segment == self.segments.len() && self.values.len() - it.value < WORTH_THE_BUFFER
        };
        match self.lists.pop_if(is_short) {
            Some(start) => other.values.extend(self.values.drain(start.value..)),
            None => self.append_list(other, CopyBudget::NONE),
        }
    }

    /// Adds the top list to the end of the top list of `other`. Elements that fit the `budget` are
    /// copied now, so that the next chunk reuses their memory. Others become a segment.
    pub fn append_list(&mut self, other: &mut Self, CopyBudget(budget): CopyBudget) {
        let start = self.pop_list_start();
        let list = *other.lists.last().expect("a list is appended to a list");
        self.seal(start);
        let length: usize = self.segments[start.segment..].iter().map(|it| it.len()).sum();
        if length * size_of::<T>() > budget {
            other.seal(list);
            return other.segments.extend(self.segments.drain(start.segment..));
        }
        // A list that began in a chunk has its start in a segment, and would be copied again at its end.
        let begun =
            if other.values.len() == list.value { list.segment } else { other.segments.len() };
        for segment in other.segments.drain(begun..).chain(self.segments.drain(start.segment..)) {
            pages::reserve(&mut other.values, segment.len());
            other.values.extend(segment);
        }
    }

    /// Appends the top collector to the top collector of `other`.
    pub fn append_collected<Item>(&mut self, other: &mut Self, _: CopyBudget)
    where
        T: Collect<Item>,
    {
        other.top().append(self.pop());
    }

    #[inline(always)]
    fn pop_list_start(&mut self) -> ListStart {
        self.lists.pop().unwrap_or_else(|| invariant::broken())
    }

    #[cold]
    fn pop_long_list(&mut self, start: ListStart, workers: Workers<'_>) -> Vec<T> {
        self.seal(start);
        concatenate::concatenate(self.segments.split_off(start.segment), workers)
    }

    /// Turns the values of the top list into a segment, moving the shorter side.
    fn seal(&mut self, start: ListStart) {
        let length = self.values.len() - start.value;
        if length >= WORTH_THE_BUFFER.max(start.value) {
            let mut segment = mem::take(&mut self.values).into_iter();
            self.values.extend(segment.by_ref().take(start.value));
            self.segments.push(segment);
        } else if length > 0 {
            self.segments.push(self.values.split_off(start.value).into_iter());
        }
    }
}
