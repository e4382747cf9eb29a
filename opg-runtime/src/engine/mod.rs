//! Layer 6: parsing on one thread, from text to [`Fragment`]s and from fragments to one.
//!
//! A [`machine`] makes only the moves that a parse from the start of the input would make, given what
//! it knows or assumes of its left context. It leaves all others to whoever reads its residue.
//! The [`lane`] is its fast path, [`actions`] is how it sees a grammar, and [`values`] is where it
//! keeps what they make. The [`validator`] parses with states alone, to check chunks and find errors.

pub(crate) mod actions;
pub(crate) mod lane;
pub(crate) mod machine;
pub(crate) mod validator;
pub(crate) mod values;

pub use actions::absent::Absent;
pub(crate) use actions::erased::{Erased, ErasedGrammar, Values};
pub use actions::handle::{Convert, Found, Handle, Rejection, Typed};
pub use actions::{
    Actions, Bidirectional, Checkpointing, Deterministic, Grammar, Lending, Streaming, TreeLane,
    Yielding,
};
pub use lane::{Due, Handover, Lane, TableMove};
pub(crate) use machine::damage::Damage;
pub(crate) use machine::failure::{Cause, Failure, Timing};
pub(crate) use machine::fragment::{Fragment, LeftContext, Piece};
pub(crate) use machine::paths::Paths;
pub use machine::steps::DueStep;
pub(crate) use machine::text::TextFeed;
pub(crate) use machine::{Machine, Order, Run};
pub(crate) use validator::open_lists::{OpenList, Reopening};
pub(crate) use validator::recognizer::Recognizer;
pub(crate) use validator::{Replay, Validator};
pub use values::collect::{Collect, Count, FromList};
pub use values::headers::replay::HeaderChanges;
pub(crate) use values::headers::replay::{HeaderReplay, ItemHeaders, Moment, TrueHeaders};
pub use values::headers::{HeaderEffect, HeaderSite, OpenHeader, WithHeaders};
pub use values::rows::Rows;
pub use values::yielded::{Census, Gathered, RecordSpan, RecordStore, Taker, Yielded};
pub use values::{CopyBudget, Stack, detached};

use crate::error::MaxDepth;
use crate::lex::Cursor;
use crate::system::Workers;
use crate::text::Text;

/// All that is the same for every chunk of the text in view.
#[derive(Clone, Copy)]
pub(crate) struct Driver<'a, 'i, A> {
    pub actions: A,
    pub max_depth: MaxDepth,
    pub input: Text<'i>,
    pub workers: Workers<'a>,
}

impl<'i, A: Actions<'i>> Driver<'_, 'i, A> {
    /// Parses from `entry` until a token ends at or after `stop`, and gives where that is.
    /// `None` if the text in view runs out first.
    pub fn parse(
        &self,
        left: LeftContext,
        entry: Cursor,
        stop: usize,
        context: &mut A::Context,
    ) -> Option<(Fragment<A::Values>, Cursor)> {
        let (mut machine, mut feed) =
            (self.machine(left, entry.offset), TextFeed::new(self, entry));
        let _ = Run::new(self, &mut machine, context).read_text(&mut feed, stop, usize::MAX);
        (!feed.needs_text).then(|| (machine.into_fragment(self.actions), feed.cursor))
    }

    /// Joins neighbouring fragments by parsing their residues as one input.
    ///
    /// That is associative, since a machine reduces only what every left context agrees on: any order
    /// of joins makes the reductions of a parse from the start, only at other times.
    pub fn join(
        &self,
        mut both: [Fragment<A::Values>; 2],
        context: &mut A::Context,
    ) -> Fragment<A::Values> {
        // An assumption has been verified by now, and a join does not need it.
        let is_at_start = both[0].left == LeftContext::Start;
        let left = if is_at_start { LeftContext::Start } else { LeftContext::Unknown };
        let mut machine = self.machine(left, 0);
        let mut run = Run::new(self, &mut machine, context);
        let result = both.iter_mut().try_for_each(|fragment| run.read_fragment(fragment));
        let mut joined = machine.into_fragment(self.actions);
        if result.is_err() {
            joined.unread = both.into();
        }
        joined
    }
}
