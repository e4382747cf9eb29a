//! Large vectors on huge pages, which take far fewer faults to fill.
#![allow(unsafe_code)]

const HUGE_PAGE: usize = 2 << 20;

/// `Vec::with_capacity`, for a vector that is about to be filled.
pub(crate) fn vector<T>(capacity: usize) -> Vec<T> {
    let mut vector = Vec::new();
    reserve(&mut vector, capacity);
    vector
}

/// `Vec::reserve`, likewise.
pub(crate) fn reserve<T>(vector: &mut Vec<T>, more: usize) {
    if vector.capacity() - vector.len() < more {
        vector.reserve(more);
        advise_if_large(vector);
    }
}

fn advise_if_large<T>(vector: &mut Vec<T>) {
    let length = vector.capacity() * size_of::<T>();
    if length >= 2 * HUGE_PAGE {
        advise(vector.as_mut_ptr().cast(), length);
    }
}

/// The advice covers every page that the buffer touches. On a part of them it would split the
/// mapping, and the allocator could then grow it only by copying.
#[cfg(all(target_os = "linux", not(miri)))]
fn advise(start: *mut u8, length: usize) {
    use std::ffi::{c_int, c_void};
    unsafe extern "C" {
        safe fn getpagesize() -> c_int;
        fn madvise(start: *mut c_void, length: usize, advice: c_int) -> c_int;
    }
    const MADV_HUGEPAGE: c_int = 14;
    let before = start.addr() % getpagesize().unsigned_abs() as usize;
    // SAFETY: this advice changes neither the contents of any page nor who may use it.
    unsafe { madvise(start.wrapping_sub(before).cast(), before + length, MADV_HUGEPAGE) };
}

#[cfg(not(all(target_os = "linux", not(miri))))]
fn advise(_: *mut u8, _: usize) {}
