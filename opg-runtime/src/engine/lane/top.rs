//! A pointer to the top of the stack. Unlike a slice and an index it takes one register, and one
//! comparison for each move.
#![allow(unsafe_code)]

use std::marker::PhantomData;
use std::slice;

use opg_tables::MOST_STAGED;

use crate::system::invariant;

/// `first <= top <= highest`, and [`MOST_STAGED`] entries follow `highest`, all in one borrowed slice.
/// Those that follow the top are its *slots*.
pub(crate) struct Top<'a, T> {
    first: *mut T,
    top: *mut T,
    highest: *mut T,
    borrow: PhantomData<&'a mut [T]>,
}

impl<'a, T> Top<'a, T> {
    #[inline(always)]
    pub fn new(entries: &'a mut [T], top: usize) -> Self {
        let height = entries.len().saturating_sub(MOST_STAGED);
        assert!(top < height && size_of::<T>() > 0);
        let first = entries.as_mut_ptr();
        let (top, highest) = (first.wrapping_add(top), first.wrapping_add(height - 1));
        Self { first, top, highest, borrow: PhantomData }
    }

    #[inline(always)]
    pub fn index(&self) -> usize {
        (self.top.addr() - self.first.addr()) / size_of::<T>()
    }

    #[inline(always)]
    pub fn get(&self) -> &T {
        // SAFETY: `top` is in the slice, and `self` is borrowed while the entry is.
        unsafe { &*self.top }
    }

    /// All entries up to the top.
    #[inline(always)]
    pub fn stack(&self) -> &[T] {
        // SAFETY: they lie in the slice, and `self` is borrowed while they are.
        unsafe { slice::from_raw_parts(self.first, self.index() + 1) }
    }

    /// Whether the top can be raised so many times.
    #[inline(always)]
    pub fn has_room(&self, count: usize) -> bool {
        // SAFETY: the offset stays among the slots.
        count <= MOST_STAGED && unsafe { self.top.add(count) } <= self.highest
    }

    /// Gives the new top. There must be room.
    #[inline(always)]
    pub fn raise(&mut self) -> &mut T {
        if !self.has_room(1) {
            invariant::broken();
        }
        // SAFETY: the new top is at most `highest`, and `self` is borrowed while the entry is.
        unsafe {
            self.top = self.top.add(1);
            &mut *self.top
        }
    }

    #[inline(always)]
    pub fn lower(&mut self, count: usize) {
        self.expect_below(count);
        self.top = self.top.wrapping_sub(count);
    }

    /// The `count` entries whose last is `slot`.
    #[inline(always)]
    pub fn ending_at_mut(&mut self, slot: usize, count: usize) -> &mut [T] {
        if slot >= MOST_STAGED {
            invariant::broken();
        }
        self.expect_below(count.saturating_sub(slot + 2));
        // SAFETY: the entries lie between `first` and the last slot, and `self` is borrowed while they are.
        unsafe { slice::from_raw_parts_mut(self.top.add(slot + 2).sub(count), count) }
    }

    #[inline(always)]
    fn expect_below(&self, count: usize) {
        let lowest = self.first.addr().saturating_add(count.saturating_mul(size_of::<T>()));
        if count > 0 && self.top.addr() < lowest {
            invariant::broken();
        }
    }
}
