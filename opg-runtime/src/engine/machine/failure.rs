//! Why a machine stops.

use std::any::Any;
use std::ops::Range;
use std::panic::resume_unwind;

use crate::engine::Rejection;
use crate::error::{Fault, Located, MaxDepth, Problem};

/// Why a machine cannot go on.
pub(crate) enum Failure {
    /// The input is wrong or too deep. Only a replay can say where and why.
    Stuck,
    /// An action failed. This is the error unless the input is wrong before `timing`.
    Action { timing: Timing, cause: Cause },
}

/// When an action counts in a left-to-right parse.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Timing {
    /// At the token that ends at this offset.
    Token(usize),
    /// Once the token after this offset is known to be valid.
    Arm(usize),
}

pub(crate) enum Cause {
    Rejected(Located),
    NestedTooDeeply { span: Range<usize> },
    Panicked(Box<dyn Any + Send>),
}

/// A [`Failure`] that does not know its place yet.
pub enum Halt {
    /// The table has no move.
    Stuck,
    /// The same, before any move for the token has been made.
    Refused,
    /// An action gave an error.
    Rejected(Rejection),
    /// A value passed the limit.
    NestedTooDeeply,
}

impl Failure {
    /// The offsets at which its error may start or point.
    pub fn places(&self) -> impl Iterator<Item = usize> + use<> {
        let places = match self {
            Self::Action { cause: Cause::Rejected(Located(it)), .. } => {
                [Some(it.span.start), it.reference]
            }
            _ => [None; 2],
        };
        places.into_iter().flatten()
    }

    /// Resumes it if it is an action's panic.
    pub fn resume_panic(self) {
        if let Self::Action { cause: Cause::Panicked(payload), .. } = self {
            resume_unwind(payload);
        }
    }

    /// The error for a failure that nothing wrong comes before. An action's panic is resumed here.
    pub fn confirm(self, limit: MaxDepth) -> Fault {
        match self {
            Self::Stuck => unreachable!("a machine is stuck only on input that is wrong"),
            Self::Action { cause: Cause::Rejected(error), .. } => error.into(),
            Self::Action { cause: Cause::NestedTooDeeply { span }, .. } => {
                Fault::new(span, Problem::TooDeep { limit, recurring: None })
            }
            Self::Action { cause: Cause::Panicked(payload), .. } => resume_unwind(payload),
        }
    }
}

impl Halt {
    pub(crate) fn after_a_move(self) -> Self {
        if let Self::Refused = self { Self::Stuck } else { self }
    }
}

impl From<Rejection> for Halt {
    fn from(rejection: Rejection) -> Self {
        Self::Rejected(rejection)
    }
}
