//! The traits through which the driver sees a grammar.

pub(crate) mod absent;
pub(crate) mod erased;
pub(crate) mod handle;

use std::ops::Range;

use crate::engine::lane::LaneStart;
use crate::engine::machine::failure::Halt;
use crate::engine::machine::steps::{Fold, StepLog};
use crate::engine::{
    Census, CopyBudget, DueStep, Found, Gathered, Handle, Handover, HeaderChanges, HeaderEffect,
    Lane, OpenHeader, Rejection,
};
use crate::lex::Syntax;
use opg_tables::{Production, RecoveringLists, Shape, State, Symbol};

/// A grammar declared with [`grammar!`](crate::grammar). Only the macro implements it.
pub trait Grammar {
    /// The start rule's value, for an input that lives for `'i`.
    type Output<'i>: Send;

    /// The state that each worker passes to `@context`; `()` if the grammar declares none.
    type Context<'i: 'c, 'c>: Send;

    #[doc(hidden)]
    const IS_BINARY: bool;

    #[doc(hidden)]
    const HAS_CONTEXTUAL_TOKENS: bool = false;

    #[doc(hidden)]
    type Actions<'i: 'c, 'c>: Default
        + TreeLane
        + Actions<'i, Output = Self::Output<'i>, Context = Self::Context<'i, 'c>>;
}

/// A grammar on the operator-precedence engine: any without `#[general]`.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is a `#[general]` grammar, and the general engine does not offer this",
    note = "`precedence`, `document`, `parse_reader`, `parse_recovering` and `syntax_tree_recovering` need a grammar without `#[general]`"
)]
pub trait Deterministic: Grammar {}

/// A grammar whose values do not borrow from the input, so that it can parse from a reader.
/// The macro implements it for every such grammar.
///
/// # Safety
///
/// No value, record or context of the grammar may borrow from the input. Leave this to the macro.
#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot parse from a reader, because it is `#[general]` or its values borrow from the input",
    note = "read all of the input first, and call `parse` or `parse_bytes`"
)]
#[allow(unsafe_code)]
pub unsafe trait Streaming: Deterministic {
    #[doc(hidden)]
    type Values: Default + Send;

    #[doc(hidden)]
    type WindowActions<'c>: Default
        + for<'i> Actions<
            'i,
            Values = Self::Values,
            Output = Self::Output<'static>,
            Context = Self::Context<'static, 'c>,
        >;
}

/// A grammar that hands out records. The macro implements it for each whose start reaches a `yield`.
#[diagnostic::on_unimplemented(
    message = "`{Self}` gives no records, because it has no `yield` or is `#[general]`",
    note = "mark the records of a grammar without `#[general]`, as in `rule File {{ yield Entry* }}`"
)]
pub trait Yielding: Deterministic {
    /// What it yields, from an input that lives for `'i`.
    type Record<'i>: Send;

    /// The value of its headers, for [`Place::header`](crate::Place::header); `()` if it has none.
    type Header<'i>: Send + Sync;

    #[doc(hidden)]
    fn yielded<'a, 'i: 'c, 'c>(
        values: &'a mut <Self::Actions<'i, 'c> as Actions<'i>>::Values,
    ) -> &'a mut dyn Gathered<Self::Record<'i>>;

    #[doc(hidden)]
    fn take_headers<'i: 'c, 'c>(
        values: &mut <Self::Actions<'i, 'c> as Actions<'i>>::Values,
    ) -> Option<HeaderChanges<Self::Header<'i>>>;

    /// This compiles only for a type that cannot be given new text through a shared reference.
    #[doc(hidden)]
    fn shorten_header<'a>(header: &'a Self::Header<'static>) -> &'a Self::Header<'a>;
}

/// A grammar whose records can borrow from a reader's text. The macro implements it for each
/// [`Yielding`] one whose context does not mention `'i`.
///
/// # Safety
///
/// The context must be unable to borrow from the input, and the grammar's tables must mark each
/// symbol whose value can. Leave this to the macro.
#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot lend records from a reader, because it has no `yield`, is `#[general]`, or has a context that mentions `'i`",
    note = "a context outlives each window of a reader; write `'c` for what it borrows"
)]
#[allow(unsafe_code)]
pub unsafe trait Lending: Yielding {}

/// A grammar that has [checkpoints](crate::Checkpoint). The macro implements it for each [`Lending`]
/// one in which no value waits outside the record at any `yield`.
#[diagnostic::on_unimplemented(
    message = "`{Self}` has no checkpoints, because it has no `yield` or is `#[general]`",
    note = "mark the records of a grammar without `#[general]`, as in `rule File {{ yield Entry* }}`"
)]
pub trait Checkpointing: Lending {}

/// A grammar that can also be read from its end: one with `#[bidirectional]`.
#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot be read from its end",
    note = "put `#[bidirectional]` on its `grammar` line"
)]
pub trait Bidirectional: Grammar {}

/// A grammar's lane for actions that are not its own, and that keep all values on their stacks, as those of a syntax tree do.
pub trait TreeLane: Syntax {
    /// Like [`Actions::run_lane`]. The actions must not fail, and their tables must be those of [`Tables::for_trees`](opg_tables::Tables::for_trees).
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn run_tree_lane<'i, A: Actions<'i>>(
        lane: &mut Lane<'_, 'i, A>,
        values: &mut A::Values,
        context: &mut A::Context,
    ) -> Result<Handover, Rejection> {
        lane.run_by_table(values, context)
    }
}

/// What a grammar computes.
pub trait Actions<'i>: Syntax {
    /// One stack for each type of value.
    type Values: Default + Send;
    /// A worker's state.
    type Context: Send;
    /// The start rule's value.
    type Output: Send;

    /// Whether the values are the grammar's own. Their nesting is limited, and a left-recursive
    /// step cannot be taken without the value before it.
    #[inline(always)]
    fn runs_actions(self) -> bool {
        true
    }

    /// Which lists take an error, in a parse that goes on after errors.
    #[inline(always)]
    fn recovering_lists(self) -> RecoveringLists {
        RecoveringLists::Declared
    }

    /// Whether the machine must refuse `symbol` in `state` before it reduces, though the table says `Move::Take`.
    #[inline(always)]
    fn must_check(self, state: State, symbol: Symbol) -> bool {
        self.recovering_lists() == RecoveringLists::All && self.tables().is_in_doubt(state, symbol)
    }

    /// Parses on for as long as the moves are ordinary. It is inlined into a function that is
    /// compiled for the fastest scanner.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn run_lane(
        lane: &mut Lane<'_, 'i, Self>,
        values: &mut Self::Values,
        context: &mut Self::Context,
    ) -> Result<Handover, Rejection> {
        lane.run_by_table(values, context)
    }

    /// Sets up the lane, and runs it.
    fn enter_lane(
        self,
        start: LaneStart<'_, 'i>,
        values: &mut Self::Values,
        context: &mut Self::Context,
    ) -> Result<Handover, Rejection> {
        start.run(self, values, context)
    }

    /// Pushes the value of a token, if it has one.
    fn shift(
        self,
        found: Found<'_, 'i>,
        values: &mut Self::Values,
        context: &mut Self::Context,
    ) -> Result<(), Rejection>;

    /// Replaces the values of a handle with the value of its production.
    fn reduce(
        self,
        production: Production,
        handle: Handle<'_>,
        values: &mut Self::Values,
        context: &mut Self::Context,
    ) -> Result<Shape, Rejection>;

    /// Moves the values of a left-recursive step's later symbols, the last one first.
    fn stash_step(self, _step: Production, _from: &mut Self::Values, _to: &mut Self::Values) {}

    /// Moves them back, and reduces the step.
    fn take_step(
        self,
        _step: DueStep<'_, '_>,
        _from: &mut Self::Values,
        _values: &mut Self::Values,
        _context: &mut Self::Context,
    ) -> Result<(), Rejection> {
        Ok(())
    }

    /// [`stash_step`](Self::stash_step) for all of `log`.
    fn stash_steps(self, log: &StepLog, from: &mut Self::Values, to: &mut Self::Values) {
        log.productions().rev().for_each(|step| self.stash_step(step, from, to));
    }

    /// [`take_step`](Self::take_step) for all of `fold`.
    fn take_steps(
        self,
        fold: Fold<'_>,
        from: &mut Self::Values,
        values: &mut Self::Values,
        context: &mut Self::Context,
    ) -> Result<(), Halt> {
        fold.run(self.tables(), |step| self.take_step(step, from, values, context))
    }

    /// Moves the value of `symbol` from the top of one set of stacks to the top of another.
    fn transfer(self, symbol: Symbol, from: &mut Self::Values, to: &mut Self::Values);

    /// Adds the list on top of `from` to the end of the one on top of `to`.
    fn append(
        self,
        list: Symbol,
        budget: CopyBudget,
        from: &mut Self::Values,
        to: &mut Self::Values,
    );

    /// [`RecordStore::merge`](crate::engine::RecordStore::merge), if the grammar has records.
    fn merge_records(self, _from: &mut Self::Values, _to: &mut Self::Values) {}

    /// Moves all records to `to`, which has none.
    fn take_records(self, _from: &mut Self::Values, _to: &mut Self::Values) {}

    /// [`RecordStore::census`](crate::engine::RecordStore::census), likewise.
    fn count_records_before(self, _end: usize, _values: &mut Self::Values) -> Census {
        Census::default()
    }

    /// [`RecordStore::keep_before`](crate::engine::RecordStore::keep_before), likewise.
    fn keep_records_before(self, _end: usize, _values: &mut Self::Values) {}

    /// [`RecordStore::pack`](crate::engine::RecordStore::pack), likewise.
    fn pack_records(self, _values: &mut Self::Values) {}

    /// [`WithHeaders::share_headers`](crate::engine::WithHeaders::share_headers), if the grammar has headers.
    fn share_headers(self, _values: &mut Self::Values) -> HeaderEffect {
        HeaderEffect::default()
    }

    /// [`WithHeaders::close_headers`](crate::engine::WithHeaders::close_headers), likewise.
    fn close_headers(self, _span: Range<usize>, _values: &mut Self::Values) {}

    /// [`WithHeaders::restore_header`](crate::engine::WithHeaders::restore_header), likewise.
    fn restore_header(
        self,
        _header: &OpenHeader,
        _from: &mut Self::Values,
        _to: &mut Self::Values,
    ) {
    }

    /// Takes the value of a finished parse.
    fn output(self, values: &mut Self::Values) -> Self::Output;
}
