//! An arena for the values of a parse. Needs the feature `arena`.
//!
//! Allocating is an addition, large blocks use huge pages where the system has them, and the whole
//! tree is freed at once, however deep it is.
//!
//! ```
//! use opg_runtime::arena::{Allocator, Arena};
//!
//! opg_runtime::grammar! {
//!     grammar Words -> All;
//!     context Allocator<'i>;
//!     skip " ";
//!     token WORD = r"[a-z]+";
//!     rule All -> &'i [&'i str] { WORD* as &'i [&'i str] in @context }
//! }
//!
//! let arena = Arena::new();
//! assert_eq!(Words::parser().parse_with("a b", || arena.allocator())?, ["a", "b"]);
//! # Ok::<(), opg_runtime::Error>(())
//! ```
#![allow(unsafe_code)]

use std::alloc::{self, Layout};
use std::mem::{self, ManuallyDrop, MaybeUninit};
use std::ptr::NonNull;
use std::sync::Mutex;
use std::vec::Drain;
use std::{fmt, slice};

use memmap2::MmapMut;

use crate::engine::FromList;
use crate::system::lock;

const FIRST_BLOCK: usize = 4 << 10;
const HUGE_PAGE: usize = 2 << 20;
const LARGEST_BLOCK: usize = 16 << 20;

/// Owns what its [`Allocator`]s allocate. It holds only `Copy` values, so nothing needs dropping.
#[derive(Default)]
pub struct Arena(Mutex<Blocks>);

#[derive(Default)]
struct Blocks {
    in_use: Vec<Block>,
    spare: Vec<Block>,
}

/// Memory that stays where it is when its owner moves.
enum Block {
    Heap(NonNull<u8>, Layout),
    Mapped(MmapMut),
}

// SAFETY: a block owns plain bytes.
unsafe impl Send for Block {}

impl Block {
    fn new(size: usize) -> Self {
        if size >= HUGE_PAGE
            && let Ok(map) = MmapMut::map_anon(size.next_multiple_of(HUGE_PAGE))
        {
            // Advice only: without huge pages the block is merely slower.
            #[cfg(target_os = "linux")]
            let _ = map.advise(memmap2::Advice::HugePage);
            return Self::Mapped(map);
        }
        let layout =
            Layout::array::<u8>(size.max(1)).expect("a block is about as large as a slice");
        // SAFETY: the layout's size is not zero.
        let start = NonNull::new(unsafe { alloc::alloc(layout) });
        Self::Heap(start.unwrap_or_else(|| alloc::handle_alloc_error(layout)), layout)
    }

    fn bytes(&mut self) -> (*mut MaybeUninit<u8>, usize) {
        match self {
            Self::Heap(start, layout) => (start.as_ptr().cast(), layout.size()),
            Self::Mapped(map) => (map.as_mut_ptr().cast(), map.len()),
        }
    }
}

impl Drop for Block {
    fn drop(&mut self) {
        if let Self::Heap(start, layout) = *self {
            // SAFETY: the global allocator gave `start` for this layout, and only this block owns it.
            unsafe { alloc::dealloc(start.as_ptr(), layout) };
        }
    }
}

impl Arena {
    /// An arena that holds no memory yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// A handle for one worker.
    pub fn allocator(&self) -> Allocator<'_> {
        Allocator { arena: self, free: &mut [], next_block: FIRST_BLOCK }
    }

    /// Forgets all values and keeps their memory, which makes the next parse faster.
    pub fn reset(&mut self) {
        let blocks = &mut *lock(&self.0);
        blocks.spare = mem::take(&mut blocks.in_use);
    }
}

impl fmt::Debug for Arena {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Arena").finish_non_exhaustive()
    }
}

/// One worker's way into an [`Arena`]; a grammar's `context`.
pub struct Allocator<'a> {
    arena: &'a Arena,
    free: &'a mut [MaybeUninit<u8>],
    next_block: usize,
}

impl fmt::Debug for Allocator<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_struct("Allocator")
            .field("free_bytes", &self.free.len())
            .finish_non_exhaustive()
    }
}

impl<'a> Allocator<'a> {
    /// A copy of `value` in the arena.
    #[inline]
    pub fn copy<T: Copy>(&mut self, value: T) -> &'a T {
        &self.copy_slice(&[value])[0]
    }

    /// A copy of `text` in the arena.
    #[inline]
    pub fn copy_str(&mut self, text: &str) -> &'a str {
        // SAFETY: the bytes are those of a `str`.
        unsafe { std::str::from_utf8_unchecked(self.copy_slice(text.as_bytes())) }
    }

    /// A copy of `items` in the arena.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn copy_slice<T: Copy>(&mut self, items: &[T]) -> &'a [T] {
        if items.is_empty() {
            return &[];
        }
        let most = size_of_val(items) + align_of::<T>();
        if self.free.len() < most {
            self.take_block(most);
        }
        let padding = self.free.as_ptr().addr().wrapping_neg() % align_of::<T>();
        // SAFETY: the free bytes hold the padding and the items. The copy is aligned, and nothing
        // else refers to its bytes for `'a`.
        let copy = unsafe {
            let (taken, rest) =
                mem::take(&mut self.free).split_at_mut_unchecked(padding + size_of_val(items));
            self.free = rest;
            slice::from_raw_parts_mut(taken.as_mut_ptr().add(padding).cast(), items.len())
        };
        fill(copy, items);
        // SAFETY: every item has been written.
        unsafe { copy.assume_init_ref() }
    }

    #[cold]
    fn take_block(&mut self, at_least: usize) {
        let size = self.next_block.max(at_least);
        self.next_block = (self.next_block * 8).min(LARGEST_BLOCK);
        let blocks = &mut *lock(&self.arena.0);
        let spare = blocks.spare.iter_mut().position(|block| block.bytes().1 >= size);
        let mut block = spare.map_or_else(|| Block::new(size), |index| blocks.spare.remove(index));
        let (start, length) = block.bytes();
        blocks.in_use.push(block);
        // SAFETY: the block was in no other allocator's hands, and the arena keeps it until it is
        // reset or dropped, which the borrow `'a` rules out.
        self.free = unsafe { slice::from_raw_parts_mut(start, length) };
    }
}

/// Most lists are very short, and then their two ends are copied sooner than `memcpy` is called.
#[inline(always)]
fn fill<T: Copy>(copy: &mut [MaybeUninit<T>], items: &[T]) {
    let mut copy_part = |start: usize, length: usize| {
        copy[start..][..length].write_copy_of_slice(&items[start..][..length]);
    };
    match items.len() {
        length @ 1..=2 => [0, length - 1].into_iter().for_each(|start| copy_part(start, 1)),
        length => copy_part(0, length),
    }
}

impl<'a, T: Copy> FromList<T, Allocator<'a>> for &'a [T] {
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn from_list(items: Drain<'_, T>, allocator: &mut Allocator<'a>) -> Self {
        allocator.copy_slice(items.as_slice())
    }

    fn from_vec(items: Vec<T>, allocator: &mut Allocator<'a>) -> Self {
        if size_of_val(&items[..]) < FIRST_BLOCK {
            return allocator.copy_slice(&items);
        }
        let mut items = ManuallyDrop::new(items.into_boxed_slice());
        let layout = Layout::for_value::<[T]>(&items);
        let items = NonNull::from(&mut **items);
        lock(&allocator.arena.0).in_use.push(Block::Heap(items.cast(), layout));
        // SAFETY: the arena now owns the box's memory, and keeps it unchanged for `'a`.
        unsafe { items.as_ref() }
    }
}
