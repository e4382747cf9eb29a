//! Any grammar's actions behind one type.
//!
//! The machine, the schedule and the chart engine are then compiled once, in this crate, and not
//! again for each grammar. That is most of what a grammar would add to a build. The loops that run
//! for each token or step lie behind a single call, and are still the grammar's own.
#![allow(unsafe_code)]

use std::marker::PhantomData;
use std::mem;
use std::ops::ControlFlow;

use crossbeam_utils::CachePadded;
use opg_tables::{Mode, Production, Shape, Symbol, Tables};

use super::failure::Halt;
use super::lane::LaneStart;
use super::steps::{Fold, StepLog};
use super::{Actions, Found, Given, Handle, Handover, Joining, Outlet, Rejection, Resumable};
use crate::checkpoint::Checkpoint;
use crate::error::Error;
use crate::lex::{Match, Scanner, Syntax, lex_anywhere};

/// Ties values to the actions that made them. Each call of [`erase`] or its kin has a
/// `'v` of its own, which cannot be made longer or shorter.
type Brand<'v> = PhantomData<fn(&'v ()) -> &'v ()>;

/// The value stacks. They are made when they are first used.
#[derive(Default)]
pub(crate) struct Values<'v>(Option<Box<dyn Send + 'v>>, Brand<'v>);

pub(crate) struct Context<'v>(Box<dyn Send + 'v>, Brand<'v>);

pub(crate) type MakeContext<'r, 'v> = &'r (dyn Fn() -> Context<'v> + Sync);

#[derive(Clone, Copy)]
pub(crate) struct Erased<'r, 'v, 'i> {
    tables: &'static Tables,
    runs_actions: bool,
    object: &'r dyn Object<'v, 'i>,
}

/// The same for text of any lifetime, as a reader's windows are.
#[derive(Clone, Copy)]
pub(crate) struct ErasedStreaming<'r, 'v> {
    tables: &'static Tables,
    object: &'r dyn for<'i> Object<'v, 'i>,
}

impl<'r, 'v> ErasedStreaming<'r, 'v> {
    pub fn for_window<'i>(self) -> Erased<'r, 'v, 'i> {
        Erased { tables: self.tables, runs_actions: true, object: self.object }
    }
}

/// The output of `parse`, which gives the stacks that it ends with.
pub(crate) fn erase<'i, A: Actions<'i>, E>(
    actions: A,
    context: &(dyn Fn() -> A::Context + Sync),
    parse: impl for<'v> FnOnce(Erased<'_, 'v, 'i>, MakeContext<'_, 'v>) -> Result<Values<'v>, E>,
) -> Result<A::Output, E> {
    let erased =
        Erased { tables: actions.tables(), runs_actions: actions.runs_actions(), object: &actions };
    let mut values = parse(erased, &|| Context::new(context()))?;
    Ok(actions.output(values.get()))
}

/// The same for a reader.
pub(crate) fn erase_streaming<A, V: Default + Send, C: Send, Output, E>(
    actions: A,
    context: &(dyn Fn() -> C + Sync),
    parse: impl for<'v> FnOnce(ErasedStreaming<'_, 'v>, MakeContext<'_, 'v>) -> Result<Values<'v>, E>,
) -> Result<Output, E>
where
    A: for<'i> Actions<'i, Values = V, Context = C, Output = Output>,
{
    let erased = ErasedStreaming { tables: actions.tables(), object: &actions };
    let mut values = parse(erased, &|| Context::new(context()))?;
    Ok(actions.output(values.get()))
}

/// Actions and the means to make contexts, for a parse that outlasts a call.
pub(crate) struct Owned<'v, O: ?Sized> {
    tables: &'static Tables,
    object: Box<O>,
    pub make_context: Box<dyn Fn() -> Context<'v> + Send + Sync + 'v>,
}

pub(crate) struct Lasting<'v, 'i: 'v>(
    pub Owned<'v, dyn Object<'v, 'i> + 'v>,
    PhantomData<&'v &'i ()>,
);

pub(crate) struct LastingStreaming<'v>(pub Owned<'v, dyn for<'i> Object<'v, 'i> + 'v>);

impl<'v, 'i> Lasting<'v, 'i> {
    pub fn actions(&self) -> Erased<'_, 'v, 'i> {
        Erased { tables: self.0.tables, runs_actions: true, object: &*self.0.object }
    }
}

impl<'v> LastingStreaming<'v> {
    pub fn actions(&self) -> ErasedStreaming<'_, 'v> {
        ErasedStreaming { tables: self.0.tables, object: &*self.0.object }
    }
}

type Started<'v> = Box<dyn Resumable<Values<'v>> + 'v>;

/// The parse that `start` makes, with the values of `actions`.
pub(crate) fn erase_lasting<'c, 'i: 'c, A: Actions<'i, Values: 'c, Context: 'c> + 'c>(
    actions: A,
    context: impl Fn() -> A::Context + Send + Sync + 'c,
    start: impl for<'v> FnOnce(Lasting<'v, 'i>) -> Started<'v>,
) -> impl Resumable<A::Values> + 'c {
    let make_context = Box::new(move || Context::new(context()));
    let object: Box<dyn Object<'c, 'i>> = Box::new(actions);
    let owned = Owned { tables: actions.tables(), object, make_context };
    Typed(start(Lasting(owned, PhantomData)), PhantomData)
}

/// The same for a reader, whose windows the actions take to live for ever.
///
/// # Safety
///
/// No value may outlive the text that it borrows, and no context may hold any of that.
pub(crate) unsafe fn erase_lending<'c, A: Actions<'static, Values: 'c, Context: 'c> + 'c>(
    actions: A,
    context: impl Fn() -> A::Context + Send + Sync + 'c,
    start: impl for<'v> FnOnce(LastingStreaming<'v>) -> Started<'v>,
) -> impl Resumable<A::Values> + 'c {
    let make_context = Box::new(move || Context::new(context()));
    let object: Box<dyn for<'i> Object<'c, 'i>> = Box::new(Outliving(actions));
    Typed(
        start(LastingStreaming(Owned { tables: actions.tables(), object, make_context })),
        PhantomData,
    )
}

/// Actions for text of one lifetime, given text of any. Only [`erase_lending`] makes it.
struct Outliving<A>(A);

/// A parse or an outlet on the other side of the erasure, where the values are `V`.
struct Typed<T, V>(T, PhantomData<fn() -> V>);

impl<'v, V: Default + Send + 'v> Resumable<V> for Typed<Started<'v>, V> {
    fn go_on(&mut self, outlet: &mut dyn Outlet<V>) -> Option<Result<V, Error>> {
        let ending = self.0.go_on(&mut Typed(outlet, PhantomData))?;
        Some(ending.map(|mut values| mem::take(values.get())))
    }

    fn checkpoint(&self, given: Given) -> Option<Checkpoint> {
        self.0.checkpoint(given)
    }
}

impl<'v, V: Default + Send + 'v> Outlet<Values<'v>> for Typed<&mut dyn Outlet<V>, V> {
    fn records(&mut self, values: &mut Values<'v>) -> ControlFlow<()> {
        self.0.records(values.get())
    }

    fn bytes_taken(&self) -> Option<usize> {
        self.0.bytes_taken()
    }

    fn frees_records(&self) -> bool {
        self.0.frees_records()
    }

    fn count(&self) -> u64 {
        self.0.count()
    }

    fn given(&self) -> Given {
        self.0.given()
    }

    fn error(&mut self, error: Error) -> ControlFlow<()> {
        self.0.error(error)
    }
}

/// Both are written for every token, so they are padded against sharing a cache line.
impl<'v> Values<'v> {
    /// `V` must be the `Values` of the actions that have this brand.
    fn get<V: Default + Send + 'v>(&mut self) -> &mut V {
        let stacks = self.0.get_or_insert_with(|| Box::new(CachePadded::<V>::default()));
        // SAFETY: only this fills the box, and this module calls it with one type for each brand.
        unsafe { &mut *(&raw mut **stacks).cast::<CachePadded<V>>() }
    }
}

impl<'v> Context<'v> {
    fn new<C: Send + 'v>(context: C) -> Self {
        Self(Box::new(CachePadded::new(context)), PhantomData)
    }

    /// `C` must be the `Context` of the actions that have this brand.
    fn get<C>(&mut self) -> &mut C {
        // SAFETY: contexts of a brand are made only beside its actions, from their own type.
        unsafe { &mut *(&raw mut *self.0).cast::<CachePadded<C>>() }
    }
}

/// Writes each method three times: for the object, its way in to the actions, and its way out
/// from [`Erased`]. The arguments after the `;` are erased.
macro_rules! methods {
    ($(fn $name:ident($($plain:ident: $of:ty),*; $($erased:ident: $kind:ident),*) $(-> $result:ty)?;)*) => {
        pub(crate) trait Object<'v, 'i>: Send + Sync {
            fn lex(&self, bytes: &[u8], at: usize, mode: Mode) -> Match;
            $(fn $name(&self, $($plain: $of,)* $($erased: &mut $kind<'v>),*) $(-> $result)?;)*
        }

        impl<'v, 'i, A: Actions<'i, Values: 'v>> Object<'v, 'i> for A {
            fn lex(&self, bytes: &[u8], at: usize, mode: Mode) -> Match {
                lex_anywhere(*self, bytes, at, mode)
            }

            $(fn $name(&self, $($plain: $of,)* $($erased: &mut $kind<'v>),*) $(-> $result)? {
                Actions::$name(*self, $($plain,)* $($erased.get()),*)
            })*
        }

        impl<'v, 'i, A: Actions<'static, Values: 'v>> Object<'v, 'i> for Outliving<A> {
            fn lex(&self, bytes: &[u8], at: usize, mode: Mode) -> Match {
                Object::lex(&self.0, bytes, at, mode)
            }

            $(#[allow(clippy::useless_transmute, clippy::missing_transmute_annotations)]
            fn $name(&self, $($plain: $of,)* $($erased: &mut $kind<'v>),*) $(-> $result)? {
                // SAFETY: only `'i` changes, and the caller of `erase_lending` answers for that.
                $(let $plain = unsafe { mem::transmute($plain) };)*
                Object::$name(&self.0, $($plain,)* $($erased),*)
            })*
        }

        impl<'v, 'i> Actions<'i> for Erased<'_, 'v, 'i> {
            type Values = Values<'v>;
            type Context = Context<'v>;
            type Output = Values<'v>;

            fn runs_actions(self) -> bool {
                self.runs_actions
            }

            $(fn $name(self, $($plain: $of,)* $($erased: &mut $kind<'v>),*) $(-> $result)? {
                self.object.$name($($plain,)* $($erased),*)
            })*

            fn output(self, values: &mut Values<'v>) -> Values<'v> {
                mem::take(values)
            }
        }
    };
}

methods! {
    fn enter_lane(start: LaneStart<'_, 'i>; values: Values, context: Context) -> Result<Handover, Rejection>;
    fn shift(found: Found<'_, 'i>; values: Values, context: Context) -> Result<(), Rejection>;
    fn reduce(production: Production, handle: Handle<'_>; values: Values, context: Context) -> Result<Shape, Rejection>;
    fn stash_steps(log: &StepLog; from: Values, to: Values);
    fn take_steps(fold: Fold<'_>; from: Values, values: Values, context: Context) -> Result<(), Halt>;
    fn transfer(symbol: Symbol; from: Values, to: Values);
    fn append(list: Symbol, joining: Joining; from: Values, to: Values);
    fn merge_records(; from: Values, to: Values);
    fn keep_records_before(end: usize; values: Values);
    fn pack_records(; values: Values);
}

impl Syntax for Erased<'_, '_, '_> {
    fn tables(self) -> &'static Tables {
        self.tables
    }

    fn lex(self, _: impl Scanner, bytes: &[u8], at: usize, mode: Mode) -> Match {
        self.object.lex(bytes, at, mode)
    }
}
