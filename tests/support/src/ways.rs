//! The ways to go through a [`Reading`], and the kinds of input. None may change the items.

use std::convert::Infallible;
use std::fs::File;
use std::io::{Cursor, Seek, SeekFrom};
use std::ops::Range;

use fastrand::Rng;
use opg_runtime::{Checkpoint, Error, Input, Lending, Place, Reading};

use crate::command::Scratch;
use crate::readers::Trickle;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Way {
    ForEach,
    Fold,
    MapBatches,
}

pub const WAYS: [Way; 3] = [Way::ForEach, Way::Fold, Way::MapBatches];

impl Way {
    /// What `note` makes of each item, in order, after checking that each index has come once.
    pub fn collect<'c, G: Lending<Context<'static, 'c>: Default> + 'static, T: Send>(
        self,
        reading: Reading<'c, G>,
        note: impl for<'i> Fn(Result<G::Record<'i>, Error>, &Place<'_, G>) -> T + Sync,
    ) -> Vec<T> {
        let add = |all: &mut Vec<_>, entry| -> Result<(), Infallible> {
            all.push(entry);
            Ok(())
        };
        let mut all = Vec::new();
        let Ok(()) = match self {
            Self::ForEach => {
                reading.for_each(|item, place| add(&mut all, (place.index(), note(item, place))))
            }
            Self::Fold => reading
                .fold(
                    Vec::new,
                    |own, item, place| add(own, (place.index(), note(item, place))),
                    |own, other| own.extend(other),
                )
                .map(|merged| {
                    all = merged;
                    all.sort_by_key(|it| it.0);
                }),
            Self::MapBatches => reading.map_batches(
                |batch| {
                    let mut own = Vec::new();
                    batch.for_each(|item, place| {
                        add(&mut own, (place.index(), note(item, place)))
                    })?;
                    assert!(!own.is_empty() && own.len() == batch.len(), "{batch:?}");
                    Ok(own)
                },
                |own| own.into_iter().try_for_each(|entry| add(&mut all, entry)),
            ),
        };
        assert!(all.iter().map(|it| it.0).eq(0..all.len() as u64), "{self:?} has wrong indices");
        all.into_iter().map(|it| it.1).collect()
    }
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Medium {
    /// A `&str` if the bytes are UTF-8.
    Text,
    Bytes,
    /// A file that stands after some other bytes.
    File,
    Reader,
    Trickle,
}

pub const MEDIA: [Medium; 5] =
    [Medium::Text, Medium::Bytes, Medium::File, Medium::Reader, Medium::Trickle];

impl Medium {
    pub fn input<'a>(self, bytes: &'a [u8], random: &mut Rng) -> Input<'a> {
        match self {
            Self::Text => str::from_utf8(bytes).map_or(bytes.into(), Input::from),
            Self::Bytes => bytes.into(),
            Self::File => {
                let before = vec![0xFF; random.usize(..3)];
                let mut file = File::open(Scratch::new([&before, bytes].concat()).path()).unwrap();
                file.seek(SeekFrom::Start(before.len() as u64)).unwrap();
                file.into()
            }
            Self::Reader => Input::reader(Cursor::new(bytes.to_vec())),
            Self::Trickle => Input::reader(Trickle::new(bytes, random)),
        }
    }
}

/// An item, and what its place has said.
#[derive(Debug, Clone, PartialEq)]
pub struct Seen {
    pub item: Result<String, Error>,
    pub span: Range<usize>,
    pub line: usize,
    pub checkpoint: Option<Checkpoint>,
    pub headers: Vec<String>,
}

impl Seen {
    pub fn new<G: Lending>(item: Result<String, Error>, place: &Place<'_, G>) -> Self {
        Self { item, span: place.span(), line: place.line(), checkpoint: None, headers: Vec::new() }
    }
}

/// Checks the line of each item against a plain count in `bytes`, and the span of each error.
pub fn assert_places(items: &[Seen], bytes: &[u8], case: &dyn Fn() -> String) {
    let starts_line = |&at: &usize| {
        bytes[at - 1] == b'\n' || bytes[at - 1] == b'\r' && bytes.get(at) != Some(&b'\n')
    };
    let starts = Vec::from_iter((1..=bytes.len()).filter(starts_line));
    for seen @ Seen { item, span, line, .. } in items {
        assert!(span.start <= span.end && span.end <= bytes.len(), "{seen:?}\n{}", case());
        let counted = 1 + starts.partition_point(|&it| it <= span.start);
        assert_eq!(*line, counted, "{seen:?}\n{}", case());
        if let Err(error) = item {
            assert_eq!(*span, error.skipped().unwrap_or(error.span()), "{}", case());
        }
    }
}

/// Shows only the first difference, since the lists may be long.
#[track_caller]
pub fn assert_same<T: PartialEq + std::fmt::Debug>(
    found: &[T],
    wanted: &[T],
    case: &dyn Fn() -> String,
) {
    let same = found.iter().zip(wanted).take_while(|(found, wanted)| found == wanted).count();
    assert_eq!(found.get(same), wanted.get(same), "item {same}, {}", case());
}
