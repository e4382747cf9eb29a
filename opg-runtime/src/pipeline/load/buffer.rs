//! Bytes that one owner can add to while other threads read the bytes that it has shared.
#![allow(unsafe_code)]

use std::cell::{Cell, UnsafeCell};
use std::sync::{Arc, Mutex, Weak};
use std::{mem, ptr, slice};

use crate::system::lock;

/// Room at the start of a buffer for the unparsed end of the segment before it.
pub(super) const HEADROOM: usize = 32 << 10;

/// The vectors of dropped buffers. Reusing them saves a page fault for every page that is read.
#[derive(Clone, Default)]
pub(super) struct Spares(Arc<Mutex<Vec<Vec<u8>>>>);

impl Spares {
    /// The spares of the parses that this thread has started and that still live. A scheduler that holds
    /// the batches of one short reading after another then zeroes no new buffers, which took 5% of its time.
    pub fn of_this_thread() -> Self {
        thread_local!(static LATEST: Cell<Weak<Mutex<Vec<Vec<u8>>>>> = const { Cell::new(Weak::new()) });
        let share = |latest: &Cell<Weak<_>>| {
            let spares = latest.take().upgrade().unwrap_or_default();
            latest.set(Arc::downgrade(&spares));
            spares
        };
        Self(LATEST.try_with(share).unwrap_or_default())
    }

    /// A vector of [`HEADROOM`] and `length` more bytes, whose contents mean nothing.
    pub fn take(&self, length: usize) -> Vec<u8> {
        let spare = lock(&self.0).pop().filter(|it| it.capacity() >= HEADROOM + length);
        // Segments differ a little in length, and the vector is to fit later ones too.
        let new = || vec![0; HEADROOM + (length + length / 8).next_multiple_of(16 << 10)];
        let mut bytes = spare.unwrap_or_else(new);
        bytes.resize(HEADROOM + length, 0);
        bytes
    }
}

/// Only the one [`Buffer`] of an allocation touches the vector, and it moves or changes no byte
/// that it has shared, unless all shares are gone.
struct Allocation {
    bytes: UnsafeCell<Vec<u8>>,
    spares: Weak<Mutex<Vec<Vec<u8>>>>,
}

// SAFETY: the cell is changed only through `&mut Buffer`, and read only through that buffer.
unsafe impl Sync for Allocation {}

impl Drop for Allocation {
    fn drop(&mut self) {
        let bytes = mem::take(self.bytes.get_mut());
        if let Some(spares) = self.spares.upgrade() {
            lock(&spares).push(bytes);
        }
    }
}

/// The owner of some bytes.
pub(super) struct Buffer {
    allocation: Arc<Allocation>,
    /// The bytes before this index are headroom.
    start: usize,
}

/// Bytes that stay in place and unchanged for as long as this lives.
#[derive(Clone)]
pub(crate) struct SharedBytes<'t> {
    bytes: *const [u8],
    _owner: Owner<'t>,
}

#[derive(Clone)]
enum Owner<'t> {
    Input { _bytes: &'t [u8] },
    Buffer { _allocation: Arc<Allocation> },
}

// SAFETY: it stands for a `&[u8]`.
unsafe impl Send for SharedBytes<'_> {}
// SAFETY: likewise.
unsafe impl Sync for SharedBytes<'_> {}

impl<'t> SharedBytes<'t> {
    pub(super) fn borrowed(bytes: &'t [u8]) -> Self {
        Self { bytes, _owner: Owner::Input { _bytes: bytes } }
    }

    pub(super) fn get(&self) -> &[u8] {
        // SAFETY: the owner keeps the bytes, and a buffer changes none that it has shared.
        unsafe { &*self.bytes }
    }
}

impl Buffer {
    /// The owner of what follows the headroom in `bytes`, a vector from `spares`.
    pub fn new(bytes: Vec<u8>, spares: &Spares) -> Self {
        Self::with(bytes, HEADROOM, Arc::downgrade(&spares.0))
    }

    pub fn holding(bytes: Vec<u8>) -> Self {
        Self::with(bytes, 0, Weak::new())
    }

    fn with(bytes: Vec<u8>, start: usize, spares: Weak<Mutex<Vec<Vec<u8>>>>) -> Self {
        assert!(start <= bytes.len());
        Self { allocation: Arc::new(Allocation { bytes: bytes.into(), spares }), start }
    }

    fn vector(&self) -> &Vec<u8> {
        // SAFETY: only `&mut self` changes the vector.
        unsafe { &*self.allocation.bytes.get() }
    }

    pub fn bytes(&self) -> &[u8] {
        let vector = self.vector();
        // SAFETY: `start` is at most the vector's length.
        unsafe { slice::from_raw_parts(vector.as_ptr().add(self.start), vector.len() - self.start) }
    }

    pub fn share<'t>(&self) -> SharedBytes<'t> {
        let owner = Owner::Buffer { _allocation: Arc::clone(&self.allocation) };
        SharedBytes { bytes: self.bytes(), _owner: owner }
    }

    /// Puts `earlier` into the headroom, if it fits.
    pub fn try_prepend(&mut self, earlier: &[u8]) -> bool {
        let Some(start) = self.start.checked_sub(earlier.len()) else { return false };
        // SAFETY: the target lies in the vector and before all shared bytes, so nothing reads it.
        unsafe {
            let target = (*self.allocation.bytes.get()).as_mut_ptr().add(start);
            ptr::copy_nonoverlapping(earlier.as_ptr(), target, earlier.len());
        }
        self.start = start;
        true
    }

    pub fn has_room_for(&self, length: usize) -> bool {
        self.vector().capacity() - self.vector().len() >= length
    }

    /// Adds `later`. It may drop its first `unused` bytes to make room, and gives how many it has.
    pub fn append(&mut self, later: &[u8], unused: usize) -> usize {
        if self.has_room_for(later.len()) {
            // SAFETY: with enough capacity the vector does not move, and writes only after its end.
            unsafe { (*self.allocation.bytes.get()).extend_from_slice(later) };
            return 0;
        }
        let kept = self.bytes().len() - unused;
        if let Some(allocation) = Arc::get_mut(&mut self.allocation) {
            // A buffer that has grown is not reused, or all would come to be that large.
            allocation.spares = Weak::new();
            let bytes = allocation.bytes.get_mut();
            bytes.drain(..mem::take(&mut self.start) + unused);
            bytes.reserve_exact(kept + later.len());
            bytes.extend_from_slice(later);
        } else {
            let mut bytes = Vec::with_capacity(2 * (kept + later.len()));
            bytes.extend_from_slice(&self.bytes()[unused..]);
            bytes.extend_from_slice(later);
            *self = Self::holding(bytes);
        }
        unused
    }
}
