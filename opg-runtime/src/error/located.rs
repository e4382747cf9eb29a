//! The errors that actions return.

use std::any::Any;
use std::fmt::Display;
use std::ops::Range;
use std::panic::AssertUnwindSafe;
use std::sync::Arc;

use super::Uncompared;

/// An error for a `=>?` action that points at a place of its own choice, not at the whole arm.
///
/// When parsing from a reader, each place must be inside the action's token, at the start of one
/// of its arm's symbols, or at a living [`Mark`](crate::Mark).
///
/// ```
/// use opg_runtime::Located;
///
/// opg_runtime::grammar! {
///     grammar Time -> Clock;
///     token TIME: () = r"[0-9]{2}:[0-9]{2}" @span =>? |text, span| match &text[3..] {
///         minutes if minutes < "60" => Ok(()),
///         _ => Err(Located::new(span.start + 3..span.end, "an hour has 60 minutes")),
///     };
///     rule Clock { TIME }
/// }
///
/// assert_eq!(Time::parse("12:75").unwrap_err().span(), 3..5);
/// ```
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Located(pub(crate) Box<Complaint>);

#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct Complaint {
    pub span: Range<usize>,
    pub message: String,
    pub reference: Option<usize>,
    pub payload: Option<Payload>,
}

/// The `E` of `#[error(E)]`. It cannot be compared, so its message stands for it.
pub(crate) type Payload = Uncompared<Arc<AssertUnwindSafe<Box<dyn Any + Send + Sync>>>>;

impl Located {
    /// An error at the bytes `span` of the whole input.
    #[cold]
    pub fn new(span: Range<usize>, message: impl Display) -> Self {
        Self(Box::new(Complaint {
            span,
            message: message.to_string(),
            reference: None,
            payload: None,
        }))
    }

    /// The same, from which [`Error::downcast_ref`](crate::Error::downcast_ref) gives `error` back.
    #[cold]
    pub fn keeping(span: Range<usize>, error: impl Display + Send + Sync + 'static) -> Self {
        let mut located = Self::new(span, &error);
        located.0.payload = Some(Uncompared(Arc::new(AssertUnwindSafe(Box::new(error)))));
        located
    }

    /// Ends the message with "at line _, column _" for a second place.
    #[must_use]
    pub fn referring_to(mut self, offset: usize) -> Self {
        self.0.reference = Some(offset);
        self
    }
}

/// What a `=>?` action may fail with.
#[diagnostic::on_unimplemented(
    message = "an action's error must implement `Display`, but `{Self}` does not"
)]
pub trait ActionError {
    /// `span` is that of the action's token or arm.
    fn locate(self, span: Range<usize>) -> Located;
}

impl<E: Display> ActionError for E {
    fn locate(self, span: Range<usize>) -> Located {
        Located::new(span, self)
    }
}

impl ActionError for Located {
    fn locate(self, _span: Range<usize>) -> Located {
        self
    }
}
