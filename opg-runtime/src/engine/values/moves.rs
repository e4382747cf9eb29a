//! Ways to move values that let the optimizer keep them in registers.

use std::vec;

use crate::system::{invariant, pages};

/// `Vec::push` without a way to unwind; see [`invariant::broken`].
#[inline(always)]
pub(crate) fn push<T>(values: &mut Vec<T>, value: T) {
    #[cold]
    #[inline(never)]
    extern "C" fn grow<T>(values: &mut Vec<T>) {
        pages::reserve(values, 1);
    }
    if values.len() == values.capacity() {
        grow(values);
    }
    if values.len() == values.capacity() {
        invariant::broken();
    }
    values.push(value);
}

/// A copy of a call's result. A large one is written through a pointer, and without the copy every
/// other value that takes its place would have to pass through that memory too.
#[inline(always)]
pub fn detached<T>(value: T) -> T {
    // Through a pointer, the call lasts until the two places can no longer be made one.
    let copy: fn(T) -> T = std::convert::identity;
    copy(value)
}

/// The next `length` of `items`, which must have so many.
#[inline(always)]
pub(crate) fn take_front<T>(items: &mut vec::Drain<'_, T>, length: usize) -> Vec<T> {
    // With this known, the loop is one copy.
    if items.len() < length {
        invariant::broken();
    }
    let mut front = Vec::with_capacity(length);
    front.extend((0..length).map(|_| items.next().unwrap_or_else(|| invariant::broken())));
    front
}
