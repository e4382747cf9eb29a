//! The items of an input in memory, from either end.
//!
//! From the back, the mirror finds each record and the ordinary machine builds it. That cannot tell
//! when it has met the front, or what broken text gives. In those cases the items are *counted* by a
//! parse from the start, and the rest are taken from such parses, in batches that double.

use std::collections::VecDeque;
use std::sync::Arc;

use super::lexer::{BackwardLexer, Blocks};
use super::places::{Places, RecordPlace};
use crate::engine::{Actions, Driver};
use crate::error::Error;
use crate::lex::Indentation;
use crate::pipeline::{Parse, Purpose, Settings};
use crate::products::{Access, Items};
use crate::system::Workers;
use crate::text::WholeText;

/// On broken text the blocks decide what is met, so no setting changes them. The first is long enough
/// to show, as a rule, that the input ends inside a token.
const BLOCKS: Blocks = Blocks { size: 4 << 10, largest: 32 << 10, looks_ahead: false };
const FIRST_BATCH: usize = 1 << 12;

type MakeContext<'c, C> = Arc<dyn Fn() -> C + Send + Sync + 'c>;

/// What it takes to parse the input, as often as that is needed.
struct Source<'i, 'c, A: Actions<'i>, R> {
    settings: Settings,
    actions: A,
    text: WholeText<'i>,
    blocks: Blocks,
    context: MakeContext<'c, A::Context>,
    access: Access<A::Values, R>,
}

pub(crate) struct TwoEnded<'i, 'c, A: Actions<'i>, R> {
    front: Items<'c, A::Values, R>,
    source: Source<'i, 'c, A, R>,
    /// Once an item has been asked for from there.
    back: Option<Box<Back<'i, A, R>>>,
}

struct Back<'i, A: Actions<'i>, R> {
    /// How many records the mirror has given. No parse from the start finds one of them before `bound`.
    given: u64,
    bound: u64,
    /// How many items the front has given.
    front_items: u64,
    way: Way<'i, A, R>,
}

enum Way<'i, A: Actions<'i>, R> {
    Mirrored(Box<Finder<'i, A, R>>),
    Counted(Counted<R>),
}

/// The mirror at work.
struct Finder<'i, A: Actions<'i>, R> {
    lexer: BackwardLexer<'i, A>,
    mirror: Places,
    /// Once it has read all, or has failed.
    ending: Option<Result<(), Broken>>,
    places: VecDeque<RecordPlace>,
    /// The records of the latest place, with their ends.
    built: Vec<(usize, R)>,
    context: A::Context,
}

#[derive(Clone, Copy)]
struct Broken;

/// The items that the mirror has not given, numbered from the start.
struct Counted<R> {
    /// Those up to this number are still to be given, unless the front has.
    end: u64,
    /// The last of them, and the size of the next batch.
    batch: Vec<Result<R, Error>>,
    size: usize,
    /// For a new parse, and for the front.
    sieve: Sieve,
    front_sieve: Sieve,
}

/// Tells the records of a parse from the start from those that the mirror has given.
#[derive(Clone, Copy)]
struct Sieve {
    bound: u64,
    /// So many more records from there on are not the mirror's.
    spared: u64,
}

impl Sieve {
    fn keeps<R>(&mut self, item: &Result<R, Error>, end: u64) -> bool {
        item.is_err()
            || end < self.bound
            || self.spared.checked_sub(1).map(|it| self.spared = it).is_some()
    }
}

impl<'i: 'c, 'c, A: Actions<'i, Values: 'c, Context: 'c> + 'c, R> Source<'i, 'c, A, R> {
    fn parse(&self) -> Items<'c, A::Values, R> {
        let context = Arc::clone(&self.context);
        let (settings, context) = (self.settings.clone(), move || context());
        Items::new(
            Parse::in_memory(settings, self.actions, context, self.text, Purpose::Items),
            self.access,
            None,
        )
    }

    /// The items of a new parse, each with its end.
    fn with_ends(&self) -> impl Iterator<Item = (Result<R, Error>, u64)> + use<'i, 'c, A, R> {
        let mut items = self.parse();
        std::iter::from_fn(move || Some((items.next()?, items.offset())))
    }

    fn count(&self, &Back { given, bound, .. }: &Back<'i, A, R>) -> Counted<R> {
        let (items, late) = self.with_ends().fold((0, 0), |(items, late), (item, end)| {
            (items + 1, late + u64::from(item.is_ok() && end >= bound))
        });
        let sieve = Sieve { bound, spared: late - given.min(late) };
        Counted {
            end: items - given.min(late),
            batch: Vec::new(),
            size: FIRST_BATCH,
            sieve,
            front_sieve: sieve,
        }
    }

    /// The last item of `counted`, which is not among the first `front_items`.
    fn take_last(&self, counted: &mut Counted<R>, front_items: u64) -> Option<Result<R, Error>> {
        let left = usize::try_from(counted.end.saturating_sub(front_items)).unwrap_or(usize::MAX);
        if counted.batch.is_empty() && left > 0 {
            let (mut sieve, count) = (counted.sieve, left.min(counted.size));
            let mut items =
                self.with_ends().filter(|(item, end)| sieve.keeps(item, *end)).map(|it| it.0);
            (count as u64..counted.end).for_each(|_| drop(items.next()));
            (counted.batch, counted.size) =
                (items.take(count).collect(), counted.size.saturating_mul(2));
        }
        counted.end -= u64::from(left > 0);
        counted.batch.pop().filter(|_| left > 0)
    }

    fn finder(&self) -> Finder<'i, A, R> {
        Finder {
            lexer: BackwardLexer::new(self.actions, self.text, self.blocks),
            mirror: Places::new(self.actions.tables()),
            ending: None,
            places: VecDeque::new(),
            built: Vec::new(),
            context: (self.context)(),
        }
    }

    /// The next record from the back, and its end.
    fn find(&self, finder: &mut Finder<'i, A, R>) -> Result<Option<(usize, R)>, Broken> {
        while finder.built.is_empty() {
            match (finder.places.pop_front(), finder.ending) {
                (Some(place), _) => self.build(finder, place)?,
                (None, Some(ending)) => return ending.map(|()| None),
                (None, None) => {
                    finder.ending =
                        finder.read_block().map(|is_over| is_over.then_some(())).transpose();
                    finder.places.extend(finder.mirror.take());
                }
            }
        }
        Ok(finder.built.pop())
    }

    fn build(&self, finder: &mut Finder<'i, A, R>, place: RecordPlace) -> Result<(), Broken> {
        let input = self.text.view(place.start.offset, place.end).ok_or(Broken)?;
        let driver = Driver {
            actions: self.actions,
            max_depth: self.settings.max_depth,
            input,
            workers: Workers::Caller,
        };
        // Also a panic may be that of a record which is none. A parse from the start tells.
        let mut values = driver
            .read_alone(place.entrance, place.start, Indentation::default(), &mut finder.context)
            .map_err(|_| Broken)?;
        finder.built.extend(
            (self.access)(&mut values)
                .take_runs()
                .into_iter()
                .flatten()
                .map(|it| (it.0.made_at, it.1)),
        );
        Ok(())
    }
}

impl<'i, A: Actions<'i>, R> Finder<'i, A, R> {
    /// Says whether it has come to the start of the input.
    fn read_block(&mut self) -> Result<bool, Broken> {
        self.lexer.next_block().ok_or(Broken)?;
        let mut boundaries = self.lexer.boundaries.iter().rev();
        boundaries.try_fold(false, |_, &left| self.mirror.read_to(left)).ok_or(Broken)
    }
}

impl<'i: 'c, 'c, A: Actions<'i, Values: 'c, Context: 'c> + 'c, R> TwoEnded<'i, 'c, A, R> {
    pub fn new(
        settings: Settings,
        actions: A,
        text: WholeText<'i>,
        context: impl Fn() -> A::Context + Send + Sync + 'c,
        access: Access<A::Values, R>,
    ) -> Self {
        let source =
            Source { settings, actions, text, blocks: BLOCKS, context: Arc::new(context), access };
        Self { front: source.parse(), source, back: None }
    }

    /// The same with blocks of the chunk size, for tests on short texts.
    pub fn with_small_blocks(mut self) -> Self {
        if let Some(size) = self.source.settings.chunk_size {
            self.source.blocks = Blocks { size, largest: size, ..BLOCKS };
        }
        self
    }

    #[cold]
    fn next_beside_back(&mut self) -> Option<Result<R, Error>> {
        let Self { front, source, back } = self;
        let back = back.as_deref_mut()?;
        loop {
            if matches!(&back.way, Way::Counted(it) if it.end <= back.front_items) {
                return None;
            }
            let item = front.next()?;
            if matches!(back.way, Way::Mirrored(_)) && front.offset() >= back.bound {
                back.way = Way::Counted(source.count(back));
            }
            if let Way::Counted(counted) = &mut back.way
                && !counted.front_sieve.keeps(&item, front.offset())
            {
                continue;
            }
            back.front_items += 1;
            return Some(item);
        }
    }
}

impl<'i: 'c, 'c, A: Actions<'i, Values: 'c, Context: 'c> + 'c, R> Iterator
    for TwoEnded<'i, 'c, A, R>
{
    type Item = Result<R, Error>;

    #[inline]
    fn next(&mut self) -> Option<Self::Item> {
        if self.back.is_none() { self.front.next() } else { self.next_beside_back() }
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        if self.back.is_none() { self.front.size_hint() } else { (0, None) }
    }
}

impl<'i: 'c, 'c, A: Actions<'i, Values: 'c, Context: 'c> + 'c, R> DoubleEndedIterator
    for TwoEnded<'i, 'c, A, R>
{
    fn next_back(&mut self) -> Option<Self::Item> {
        let Self { front, source, back } = self;
        if front.has_ended() {
            return None;
        }
        let back = back.get_or_insert_with(|| {
            let way = Way::Mirrored(Box::new(source.finder()));
            Box::new(Back { given: 0, bound: u64::MAX, front_items: front.given.count, way })
        });
        if let Way::Mirrored(finder) = &mut back.way {
            let is_new = |end: usize| back.front_items == 0 || end as u64 > front.offset();
            match source.find(finder) {
                Ok(Some((end, record))) if is_new(end) => {
                    (back.given, back.bound) = (back.given + 1, end as u64);
                    return Some(Ok(record));
                }
                Ok(None) if back.front_items == 0 => return None,
                _ => back.way = Way::Counted(source.count(back)),
            }
        }
        let Way::Counted(counted) = &mut back.way else { return None };
        source.take_last(counted, back.front_items)
    }
}
