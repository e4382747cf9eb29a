//! Any grammar's actions behind one type.
//!
//! The machine, the pipeline and the chart engine are then compiled once, in this crate, and not
//! again for each grammar. That is most of what a grammar would add to a build. The loops that run
//! for each token or step lie behind a single call, and are still the grammar's own.
#![allow(unsafe_code)]

use std::marker::PhantomData;
use std::mem;
use std::ops::Range;

use crossbeam_utils::CachePadded;
use opg_tables::{Mode, Production, RecoveringLists, Shape, Symbol, Tables};

use crate::engine::lane::LaneStart;
use crate::engine::machine::failure::Halt;
use crate::engine::machine::steps::{Fold, StepLog};
use crate::engine::{
    Actions, Census, CopyBudget, Found, Handle, Handover, HeaderEffect, OpenHeader, Rejection,
};
use crate::lex::{Match, Scanner, Syntax, lex_anywhere};
use crate::system::PerThread;

/// The value stacks of some grammar. They are made when they are first used.
#[derive(Default)]
pub(crate) struct Values<'v>(Option<Box<dyn Send + 'v>>);

pub(crate) struct Context<'v>(Box<dyn Send + 'v>);

/// A grammar's actions, and the contexts of its workers.
pub(crate) struct ErasedGrammar<'v> {
    tables: &'static Tables,
    runs_actions: bool,
    recovering_lists: RecoveringLists,
    object: Box<dyn Object<'v> + 'v>,
    make_context: Box<dyn Fn() -> Context<'v> + Send + Sync + 'v>,
    contexts: PerThread<Context<'v>>,
}

/// The actions of an [`ErasedGrammar`], for text of any lifetime.
#[derive(Clone, Copy)]
pub(crate) struct Erased<'r, 'v>(&'r ErasedGrammar<'v>);

impl<'v> ErasedGrammar<'v> {
    /// # Safety
    ///
    /// The actions take all text to live for `'i`, so nothing that they make of a text may be used
    /// once that text is gone. Values and contexts that they have used must go to no other actions.
    pub unsafe fn new<'i: 'v, A: Actions<'i, Values: 'v, Context: 'v> + 'v>(
        actions: A,
        context: impl Fn() -> A::Context + Send + Sync + 'v,
    ) -> Self {
        Self {
            tables: actions.tables(),
            runs_actions: actions.runs_actions(),
            recovering_lists: actions.recovering_lists(),
            object: Box::new(ForText(actions, PhantomData)),
            make_context: Box::new(move || Context(Box::new(CachePadded::new(context())))),
            contexts: PerThread::default(),
        }
    }

    pub fn actions(&self) -> Erased<'_, 'v> {
        Erased(self)
    }

    pub fn drop_contexts(&self) {
        self.contexts.take_all();
    }
}

impl<'v> Erased<'_, 'v> {
    /// Does `work` with a context that no other thread has meanwhile.
    pub fn with_context<T>(self, work: impl FnOnce(&mut Context<'v>) -> T) -> T {
        self.0.contexts.lend(&self.0.make_context, work)
    }
}

// Both are written for every token, so they are padded against sharing a cache line.
impl<'v> Values<'v> {
    /// # Safety
    ///
    /// `V` must be the `Values` of the actions that these belong to.
    pub unsafe fn get<V: Default + Send + 'v>(&mut self) -> &mut V {
        let stacks = self.0.get_or_insert_with(|| Box::new(CachePadded::<V>::default()));
        // SAFETY: only this function fills the box, and always with one type.
        unsafe { &mut *(&raw mut **stacks).cast::<CachePadded<V>>() }
    }
}

impl Context<'_> {
    /// # Safety
    ///
    /// `C` must be the `Context` of the actions that this belongs to.
    unsafe fn get<C>(&mut self) -> &mut C {
        // SAFETY: `ErasedGrammar::new` has boxed that type.
        unsafe { &mut *(&raw mut *self.0).cast::<CachePadded<C>>() }
    }
}

/// Actions, with the lifetime that they take their text to have.
struct ForText<'i, A>(A, PhantomData<&'i ()>);

/// Writes each method three times: for the object, its way in to the actions, and its way out
/// from [`Erased`]. The arguments after the `;` are erased.
macro_rules! methods {
    ($(fn $name:ident($($plain:ident: $of:ty),*; $($erased:ident: $kind:ident),*) $(-> $result:ty)?;)*) => {
        #[allow(clippy::extra_unused_lifetimes)]
        trait Object<'v>: Send + Sync {
            fn lex(&self, bytes: &[u8], at: usize, mode: Mode) -> Match;
            $(fn $name<'t>(&self, $($plain: $of,)* $($erased: &mut $kind<'v>),*) $(-> $result)?;)*
        }

        #[allow(clippy::useless_transmute, clippy::missing_transmute_annotations)]
        impl<'v, 'i, A: Actions<'i, Values: 'v>> Object<'v> for ForText<'i, A> {
            fn lex(&self, bytes: &[u8], at: usize, mode: Mode) -> Match {
                lex_anywhere(self.0, bytes, at, mode)
            }

            $(fn $name<'t>(&self, $($plain: $of,)* $($erased: &mut $kind<'v>),*) $(-> $result)? {
                // SAFETY: the transmute turns only `'t` into `'i`. The caller of `ErasedGrammar::new`
                // answers for that, and for the types of the erased arguments.
                unsafe { Actions::$name(self.0, $(mem::transmute($plain),)* $($erased.get()),*) }
            })*
        }

        impl<'v, 't> Actions<'t> for Erased<'_, 'v> {
            type Values = Values<'v>;
            type Context = Context<'v>;
            type Output = Values<'v>;

            fn runs_actions(self) -> bool {
                self.0.runs_actions
            }

            fn recovering_lists(self) -> RecoveringLists {
                self.0.recovering_lists
            }

            $(fn $name(self, $($plain: $of,)* $($erased: &mut $kind<'v>),*) $(-> $result)? {
                self.0.object.$name($($plain,)* $($erased),*)
            })*

            fn output(self, values: &mut Values<'v>) -> Values<'v> {
                mem::take(values)
            }
        }
    };
}

methods! {
    fn enter_lane(start: LaneStart<'_, 't>; values: Values, context: Context) -> Result<Handover, Rejection>;
    fn shift(found: Found<'_, 't>; values: Values, context: Context) -> Result<(), Rejection>;
    fn reduce(production: Production, handle: Handle<'_>; values: Values, context: Context) -> Result<Shape, Rejection>;
    fn stash_steps(log: &StepLog; from: Values, to: Values);
    fn take_steps(fold: Fold<'_>; from: Values, values: Values, context: Context) -> Result<(), Halt>;
    fn transfer(symbol: Symbol; from: Values, to: Values);
    fn append(list: Symbol, budget: CopyBudget; from: Values, to: Values);
    fn merge_records(; from: Values, to: Values);
    fn take_records(; from: Values, to: Values);
    fn keep_records_before(end: usize; values: Values);
    fn count_records_before(end: usize; values: Values) -> Census;
    fn pack_records(; values: Values);
    fn share_headers(; values: Values) -> HeaderEffect;
    fn close_headers(span: Range<usize>; values: Values);
    fn restore_header(header: &OpenHeader; from: Values, to: Values);
}

impl Syntax for Erased<'_, '_> {
    fn tables(self) -> &'static Tables {
        self.0.tables
    }

    fn lex(self, _: impl Scanner, bytes: &[u8], at: usize, mode: Mode) -> Match {
        self.0.object.lex(bytes, at, mode)
    }
}
