//! Joining the segments of a long list, on all workers.
#![allow(unsafe_code)]

use std::vec;

use crate::system::Workers;

const PARALLEL_FROM_BYTES: usize = 1 << 18;

/// All elements of `segments`, in order, in one exact allocation.
pub(super) fn concatenate<T: Send>(
    mut segments: Vec<vec::IntoIter<T>>,
    workers: Workers<'_>,
) -> Vec<T> {
    if segments.len() == 1 {
        // Collecting a vector's own iterator keeps its buffer.
        let mut list: Vec<T> = segments.remove(0).collect();
        list.shrink_to_fit();
        return list;
    }
    let length = segments.iter().map(ExactSizeIterator::len).sum();
    let mut list = crate::system::pages::vector(length);
    if length * size_of::<T>() < PARALLEL_FROM_BYTES || workers.count() == 1 {
        segments.into_iter().for_each(|segment| list.extend(segment));
        return list;
    }

    let mut rest = list.spare_capacity_mut();
    let mut moves: Vec<Box<dyn FnOnce() + Send + '_>> = Vec::new();
    for segment in segments {
        let (slots, later) = rest.split_at_mut(segment.len());
        moves.push(Box::new(|| {
            for (slot, element) in slots.iter_mut().zip(segment) {
                slot.write(element);
            }
        }));
        rest = later;
    }
    run_all(moves, workers);
    // SAFETY: the slices tile the first `length` slots, and each was filled from a segment of
    // exactly its length.
    unsafe { list.set_len(length) };
    list
}

/// Not generic, so that the sharing is compiled once and not for every type of value.
fn run_all(jobs: Vec<Box<dyn FnOnce() + Send + '_>>, workers: Workers<'_>) {
    workers.map(jobs, |job| job());
}
