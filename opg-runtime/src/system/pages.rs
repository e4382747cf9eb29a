//! Ways to take fewer page faults: huge pages for large vectors, and memory that stays mapped.
#![allow(unsafe_code)]

const HUGE_PAGE: usize = 2 << 20;

/// Makes glibc's allocator keep the memory of a batch for the next one.
///
/// It gives free memory back to the system once there is twice as much as the largest block that has
/// been freed, and each batch would then fault in all its pages again. That doubles the time of a job
/// that writes rows. Freeing one larger block, which is never touched, raises the threshold.
pub(crate) fn keep_freed_memory() {
    const BLOCK_BYTES: usize = 2 << 20;
    static ONCE: std::sync::Once = std::sync::Once::new();
    ONCE.call_once(|| drop(std::hint::black_box(Vec::<u8>::with_capacity(BLOCK_BYTES))));
}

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
