//! Going through compressed data in order, while later units are decoded ahead.

use std::collections::VecDeque;
use std::io::{self, Read};

use super::codec::{Codec, Container, DecodeError, Next, Step, UnitStart, View};
use super::stored::{MARGIN_BYTES, Stored};
use super::unit::{PIECE_BYTES, Unit};
use super::{Format, bzip2, gzip, xz, zstd};
use crate::system::{Pieces, Spawner, Task};

/// A run of members or frames is to decode to so many bytes, which outweigh the cost of its task.
const RUN_BYTES: u64 = 1 << 20;
/// Its compressed length stays within these bounds. The first runs have the shortest.
const SHORTEST_RUN_STORED_BYTES: u64 = 1 << 10;
const LONGEST_RUN_STORED_BYTES: u64 = 256 << 10;
/// The search for a unit's end gives up after this part of what the unit may hold when decoded.
const HELD_BYTES_PER_STORED_BYTE: usize = 4;

/// The bytes that compressed data stands for. They and its error are the same for any number of threads.
pub(crate) struct Decompressor {
    codec: &'static Codec,
    container: Box<dyn Container>,
    stored: Stored,
    current: Option<Unit>,
    /// How many bytes the units before that have given.
    length: u64,
    damage: Option<DecodeError>,
    spawner: Option<Spawner>,
    /// The units that are being decoded from guessed starts, in order.
    guesses: VecDeque<(UnitStart, Task<Unit>)>,
    /// The start after those, which gets its task when its end is found, and how far that was looked for.
    last_guess: Option<UnitStart>,
    searched: u64,
}

impl Decompressor {
    /// For the data of `reader`, which must be in a `format` that is no archive.
    pub fn new(format: Format, reader: Box<dyn Read + Send>) -> Self {
        let (codec, container) = match format {
            Format::Gzip => (&gzip::CODEC, gzip::container()),
            Format::Bzip2 => (&bzip2::CODEC, bzip2::container()),
            Format::Xz => (&xz::CODEC, xz::container()),
            Format::Zstd => (&zstd::CODEC, zstd::container()),
            Format::Zip => unreachable!("an archive is not decompressed"),
        };
        let (current, length, damage, spawner, guesses, last_guess, searched) = Default::default();
        let stored = Stored::new(reader);
        Self {
            codec,
            container,
            stored,
            current,
            length,
            damage,
            spawner,
            guesses,
            last_guess,
            searched,
        }
    }

    /// How many compressed bytes a run is to have, by the ratio so far.
    fn run_length(&self) -> u64 {
        let stored = self.container.position().saturating_mul(RUN_BYTES).checked_div(self.length);
        stored.unwrap_or(0).clamp(SHORTEST_RUN_STORED_BYTES, LONGEST_RUN_STORED_BYTES)
    }

    /// Guesses further starts, and has their units decoded, until all threads have work.
    fn guess_ahead(&mut self) {
        let position = self.stored_position();
        self.guesses.retain(|it| it.0.bit.byte() >= position);
        self.last_guess = self.last_guess.filter(|it| it.bit.byte() >= position);
        self.searched = self.searched.max(position);
        let reach = (self.codec.most_held_bytes / HELD_BYTES_PER_STORED_BYTE) as u64;
        while self.guesses.len() < self.spawner.as_ref().map_or(0, Spawner::tasks_ahead) {
            let from = self.last_guess.map_or(position, |it| it.bit.byte());
            let Some(view) = self.stored.view_ahead(self.searched) else {
                if self.stored.has_ended() || self.stored.end() > from + reach {
                    return self.start_task(self.stored.end());
                } else if self.stored.read_ahead() {
                    continue;
                }
                return;
            };
            let Some(next) = self.container.guess(view, self.searched) else {
                self.searched = view.end() - MARGIN_BYTES;
                continue;
            };
            self.searched =
                next.bit.byte() + if self.codec.has_runs { self.run_length() } else { 1 };
            self.start_task(next.bit.byte());
            self.last_guess = Some(next);
        }
    }

    /// Has the unit at the last guess decoded, as far as the bytes before `stop` go.
    fn start_task(&mut self, stop: u64) {
        let (Some(start), Some(spawner)) = (self.last_guess.take(), &self.spawner) else { return };
        let (codec, origin) = (self.codec, start.bit.byte());
        let shared = self.stored.share(origin..stop + MARGIN_BYTES);
        let task = Task::new(move || {
            let bytes = shared.concatenate();
            let mut unit = Unit::new(codec, start, stop);
            // One more piece lets a unit of just that size reach its end.
            let count = codec.most_held_bytes / PIECE_BYTES + 1;
            unit.decode(View { bytes: &bytes, origin, is_last: false }, count);
            unit
        });
        task.start(spawner);
        self.guesses.push_back((start, task));
    }

    /// The unit at this true `start`, as far as a task has decoded it.
    fn unit_at(&mut self, start: UnitStart) -> Unit {
        self.guesses.retain(|it| it.0.bit >= start.bit);
        self.last_guess = self.last_guess.filter(|it| it.bit > start.bit);
        self.searched = self.searched.max(start.bit.byte() + 1);
        let guessed =
            self.guesses.pop_front_if(|it| it.0.bit == start.bit).filter(|it| it.0 == start);
        // A task may have failed for want of memory that others had, so every error is met again here.
        guessed.map(|it| it.1.join()).filter(|it| it.step.is_ok()).unwrap_or_else(|| {
            let next = self.guesses.front().map(|it| it.0).or(self.last_guess);
            let stop = next.map_or(start.bit.byte() + self.run_length(), |it| it.bit.byte());
            Unit::new(self.codec, start, stop)
        })
    }

    /// Decodes a piece of the current unit, or goes on to the next unit. Gives any reason to pause.
    fn advance(&mut self) -> Result<Option<Pause>, DecodeError> {
        let Some(unit) = &mut self.current else {
            match self.container.next_unit(self.stored.view())? {
                Next::Unit(start) => self.current = Some(self.unit_at(start)),
                Next::NeedsInput => return Ok(Some(Pause::NeedsInput)),
                Next::End => return Ok(Some(Pause::End)),
            }
            return Ok(None);
        };
        if let Step::Ended(end) = unit.step.clone()? {
            self.container.pass_unit(end, unit.length);
            (self.length, self.current) = (self.length + unit.length, None);
            return Ok(None);
        }
        unit.decode(self.stored.view(), 1);
        let is_starved = unit.pieces.is_empty() && matches!(unit.step, Ok(Step::NeedsInput));
        Ok(is_starved.then_some(Pause::NeedsInput))
    }
}

/// Why the decompressor cannot go on by itself.
enum Pause {
    NeedsInput,
    End,
}

impl Pieces for Decompressor {
    fn next_piece(&mut self) -> io::Result<Option<Vec<u8>>> {
        loop {
            if let Some(damage) = &self.damage {
                return Err(damage.to_error(self.codec.format));
            }
            self.stored.release_before(self.stored_position());
            // A guess for xz needs the kind of checksum, which the first header names.
            if self.stored_position() > 0 {
                self.guess_ahead();
            }
            if let Some(piece) = self.current.as_mut().and_then(|it| it.pieces.pop_front()) {
                return Ok(Some(piece));
            }
            match self.advance() {
                Ok(None) => {}
                Ok(Some(Pause::End)) => return Ok(None),
                Ok(Some(Pause::NeedsInput)) if !self.stored.view().is_last => {
                    self.stored.widen_view(self.current.is_some())?
                }
                Ok(Some(Pause::NeedsInput)) => self.damage = Some(DecodeError::CutShort),
                Err(damage) => self.damage = Some(damage),
            }
        }
    }

    fn stored_position(&self) -> u64 {
        self.current.as_ref().map_or(self.container.position(), |it| it.position)
    }

    fn share_work(&mut self, spawner: &Spawner) {
        if spawner.tasks_ahead() > 0 {
            self.stored.start_thread();
        }
        self.spawner = Some(spawner.clone());
    }
}

#[cfg(test)]
mod tests {
    use std::io::Cursor;
    use std::sync::Arc;
    use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

    use super::*;

    /// The test counts the decoders that are made through this.
    static MADE: AtomicUsize = AtomicUsize::new(0);

    macro_rules! counting {
        ($codec:expr) => {
            &const {
                let make_decoder = |start, stop| {
                    MADE.fetch_add(1, Relaxed);
                    ($codec.make_decoder)(start, stop)
                };
                Codec { make_decoder, ..$codec }
            }
        };
    }

    #[test]
    fn every_unit_is_decoded_once_and_all_but_the_first_by_a_task() {
        let random = &mut fastrand::Rng::with_seed(1);
        let text = Vec::from_iter((0..600_000).map(|_| random.u8(b'a'..=b'p')));
        let members = |pack: fn(&[u8]) -> Box<dyn Read + '_>| {
            let mut packed = Vec::new();
            text.chunks(50_000).for_each(|it| _ = pack(it).read_to_end(&mut packed).unwrap());
            packed
        };
        let mut one_stream = Vec::new();
        let mut encoder = ::bzip2::read::BzEncoder::new(&text[..], ::bzip2::Compression::fast());
        encoder.read_to_end(&mut one_stream).unwrap();
        let cases: [(&Codec, _, _); 3] = [
            (counting!(bzip2::CODEC), one_stream, 7),
            (
                counting!(gzip::CODEC),
                members(|it| Box::new(flate2::read::GzEncoder::new(it, Default::default()))),
                12,
            ),
            (
                counting!(zstd::CODEC),
                members(|it| Box::new(::zstd::stream::read::Encoder::new(it, 1).unwrap())),
                12,
            ),
        ];
        for (codec, packed, units) in cases {
            let mut ours = Decompressor {
                codec,
                ..Decompressor::new(codec.format, Box::new(Cursor::new(packed)))
            };
            while !ours.stored.view().is_last {
                ours.stored.widen_view(true).unwrap();
            }
            let tasks = Arc::new(AtomicUsize::new(0));
            let count = Arc::clone(&tasks);
            ours.share_work(&Spawner::new(16, move |job| {
                count.fetch_add(1, Relaxed);
                job();
            }));
            let found = Vec::from_iter(std::iter::from_fn(|| ours.next_piece().unwrap())).concat();
            assert!(found == text);
            assert_eq!(
                [tasks.load(Relaxed), MADE.swap(0, Relaxed)],
                [units - 1, units],
                "{:?}",
                codec.format
            );
        }
    }
}
