//! The operator-precedence driver: from text to [`Fragment`]s, and from fragments to one.

mod fragment;
mod handle;
mod lane;
mod machine;
mod recognizer;
mod source;
mod stack;
mod top;

pub(crate) use fragment::{Cause, Failure, Fragment, LeftContext, Piece, Timing};
pub use handle::{Found, Handle, Rejection};

pub use lane::{Handover, Lane, Offer};
pub(crate) use recognizer::Recognizer;
pub(crate) use stack::{Entry, nesting};

use crate::grammar::Actions;
use crate::lexer::{Cursor, Input};
use machine::Machine;
use source::TextSource;

/// A limit on open handles and on the nesting of generated values.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct MaxDepth(pub u32);

/// A grammar and its limit: all that is the same for every chunk of a parse.
#[derive(Clone, Copy)]
pub(crate) struct Driver<A> {
    pub actions: A,
    pub max_depth: MaxDepth,
}

/// A stretch of text and what it was reduced to.
pub(crate) struct Chunk<V> {
    pub entry: Cursor,
    pub exit: Cursor,
    /// Whether the chunk reached the end of the input.
    pub is_last: bool,
    pub fragment: Fragment<V>,
}

impl<'i, A: Actions<'i>> Driver<A> {
    /// Parses from `entry` until a token ends at or after `stop`, or the text in view runs out.
    pub fn parse(
        self,
        input: Input<'i>,
        entry: Cursor,
        stop: usize,
        context: &mut A::Context,
    ) -> Chunk<A::Values> {
        let left = if input.origin + entry.offset == 0 {
            LeftContext::Start
        } else {
            LeftContext::Unknown
        };
        self.parse_in_steps(left, input, entry, [stop], context)
    }

    /// [`parse`](Self::parse) up to each of `stops` in turn, so that the caller can give up between them.
    pub fn parse_in_steps(
        self,
        left: LeftContext,
        input: Input<'i>,
        entry: Cursor,
        stops: impl IntoIterator<Item = usize>,
        context: &mut A::Context,
    ) -> Chunk<A::Values> {
        let mut machine = Machine::new(self, input, left, input.origin, entry.offset);
        let mut source = TextSource::new(self.actions, input, entry, entry.offset);
        for stop in stops {
            source.stop = stop;
            machine.read_text(&mut source, context);
            let (exit, is_last) = source.exit();
            if machine.has_failed() || is_last || exit.offset < stop {
                break;
            }
        }
        let (exit, is_last) = source.exit();
        Chunk { entry, exit, is_last, fragment: machine.into_fragment() }
    }

    /// Joins neighbouring fragments. The operation is associative.
    pub fn join(
        self,
        input: Input<'i>,
        first: Fragment<A::Values>,
        rest: impl IntoIterator<Item = Fragment<A::Values>>,
        context: &mut A::Context,
    ) -> Fragment<A::Values> {
        let mut machine = Machine::new(self, input, first.left, 0, 0);
        let mut inner_height = 0;
        for fragment in [first].into_iter().chain(rest) {
            inner_height = inner_height.max(fragment.height);
            machine.read_residue(fragment, context);
            if machine.has_failed() {
                break;
            }
        }
        let mut joined = machine.into_fragment();
        joined.height += inner_height;
        joined
    }
}
