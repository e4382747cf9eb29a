//! The lane's scanner on x86-64, for a vector extension that the processor is found to have at run time.
#![allow(unsafe_code)]

use std::arch::asm;
use std::hint::{assert_unchecked, cold_path};

use opg_tables::{ByteClass, Nibbles, Sparse};

use super::extensions::Extension;
use super::{Scanner, Stop, skip_scalar};

#[derive(Debug, Clone, Copy)]
pub(crate) struct Vectors<E>(E);

impl<E: Extension> Vectors<E> {
    #[inline]
    pub fn detect() -> Option<Self> {
        E::detect().map(Self)
    }

    /// [`Extension::run`].
    #[inline]
    pub fn run<'i, T>(self, text: &'i str, bytes: &'i [u8], work: impl FnOnce(&'i str, &'i [u8]) -> T) -> T {
        self.0.run(text, bytes, work)
    }

    #[inline(never)]
    pub(super) fn skip_long(mut self, class: &ByteClass, bytes: &[u8], at: usize) -> usize {
        self.run(
            "",
            bytes,
            #[inline(always)]
            move |_, bytes| {
                let last_block = bytes.len().saturating_sub(E::WIDTH).max(at);
                let stop = self.skip_run(class, bytes, at);
                stop.map_or_else(|| skip_scalar(class, bytes, last_block), |it| it.at)
            },
        )
    }

    /// A bit for each byte of `block` that is outside the class.
    #[inline(always)]
    pub(super) fn bitmap(self, class: &ByteClass, block: &[u8; 64]) -> u64 {
        let mut bits = 0;
        for part in 0..block.len() / E::WIDTH {
            bits |= self.stops(class, &block[part * E::WIDTH..]) << (part * E::WIDTH);
        }
        bits
    }

    /// Like [`bitmap`](Self::bitmap), for one vector at the start of `bytes`. No higher bit is set.
    #[inline(always)]
    fn stops(self, class: &ByteClass, bytes: &[u8]) -> u64 {
        let (Self(cpu), all) = (self, u64::MAX >> (u64::BITS as usize - E::WIDTH));
        let block = cpu.load(bytes);
        if let Some(Sparse { table, below, finds_members }) = &class.sparse {
            let mut found = cpu.equal(cpu.look_up(table, block), block);
            if let Some(last) = below.checked_sub(1) {
                found = cpu.either(found, cpu.equal(cpu.min(block, cpu.splat(last)), block));
            }
            return if *finds_members { cpu.bits(found) ^ all } else { cpu.bits(found) };
        }
        let Nibbles { tables, needs_both, finds_members, finds_only_ascii } = &class.nibbles;
        let (nibble, zero) = (cpu.splat(0xF), cpu.splat(0));
        let low = if *finds_only_ascii { block } else { cpu.and(block, nibble) };
        let high = cpu.and(cpu.shift_right(block), nibble);
        let mut found = zero;
        for [by_low, by_high] in &tables[..1 + usize::from(*needs_both)] {
            found = cpu.or(found, cpu.and(cpu.look_up(by_low, low), cpu.look_up(by_high, high)));
        }
        let others = cpu.bits(cpu.equal(found, zero));
        if *finds_members { others } else { others ^ all }
    }
}

#[inline(always)]
fn block_at(bytes: &[u8], at: usize, width: usize) -> Option<&[u8]> {
    if at >= bytes.len().saturating_sub(width - 1) {
        cold_path();
        return None;
    }
    // SAFETY: the block lies inside `bytes`.
    Some(unsafe { std::slice::from_raw_parts(bytes.as_ptr().add(at), width) })
}

/// `offset`, of which the optimizer then knows nothing. It would keep a counter for each sum made of it.
#[inline(always)]
fn opaque(mut offset: usize) -> usize {
    // SAFETY: there is no instruction.
    unsafe { asm!("/* {0} */", inout(reg) offset, options(pure, nomem, nostack, preserves_flags)) };
    offset
}

impl<E: Extension> Scanner for Vectors<E> {
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn skip_run(&mut self, class: &ByteClass, bytes: &[u8], start: usize) -> Option<Stop> {
        let mut at = start;
        while let Some(block) = block_at(bytes, at, E::WIDTH) {
            let stops = self.stops(class, block);
            if stops != 0 {
                let at = at + stops.trailing_zeros() as usize;
                // SAFETY: the stop lies in the block, that in `bytes`, and no block before `start`.
                let byte = unsafe {
                    assert_unchecked(start <= at && at < bytes.len());
                    *bytes.get_unchecked(at)
                };
                return Some(Stop { at, byte });
            }
            // Or the optimizer gives this loop the registers of the whole lane.
            cold_path();
            at = opaque(at + E::WIDTH);
        }
        None
    }
}
