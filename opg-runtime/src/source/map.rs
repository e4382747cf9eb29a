//! Mapping a file into memory.
#![allow(unsafe_code)]

use std::fs::File;
use std::io;

use memmap2::Mmap;

pub(super) fn map(file: &File) -> io::Result<Mmap> {
    // SAFETY: the map is only read. That no other program changes the file meanwhile cannot be
    // enforced; it is the documented condition of `Access::Map`, and `Access::Read` needs none.
    unsafe { Mmap::map(file) }
}
