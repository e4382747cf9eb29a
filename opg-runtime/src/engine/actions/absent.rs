//! Actions that stand in where a type is needed and no program that uses it can be built: for a
//! grammar with errors, and for a reader of one that borrows.

use std::marker::PhantomData;

use opg_tables::{Production, Shape, Symbol, Tables};

use crate::engine::{Actions, CopyBudget, Found, Handle, Rejection};
use crate::lex::Syntax;

/// Has the types of a grammar's actions, and is never run.
pub struct Absent<Output, Context>(PhantomData<fn() -> (Output, Context)>);

impl<Output, Context> Default for Absent<Output, Context> {
    fn default() -> Self {
        Self(PhantomData)
    }
}

impl<Output, Context> Clone for Absent<Output, Context> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<Output, Context> Copy for Absent<Output, Context> {}

fn never() -> ! {
    unreachable!("a compile error keeps this from being called")
}

impl<Output, Context> super::TreeLane for Absent<Output, Context> {}

impl<Output, Context> Syntax for Absent<Output, Context> {
    fn tables(self) -> &'static Tables {
        never()
    }
}

impl<'i, Output: Send, Context: Send> Actions<'i> for Absent<Output, Context> {
    type Values = ();
    type Context = Context;
    type Output = Output;

    fn shift(self, _: Found<'_, 'i>, (): &mut (), _: &mut Context) -> Result<(), Rejection> {
        never()
    }

    fn reduce(
        self,
        _: Production,
        _: Handle<'_>,
        (): &mut (),
        _: &mut Context,
    ) -> Result<Shape, Rejection> {
        never()
    }

    fn transfer(self, _: Symbol, (): &mut (), (): &mut ()) {}

    fn append(self, _: Symbol, _: CopyBudget, (): &mut (), (): &mut ()) {}

    fn output(self, (): &mut ()) -> Output {
        never()
    }
}
