//! The text in view, what `@input` gives an action, and the marks that keep a reader's text within reach.

use std::ops::Range;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, PoisonError, Weak};

use crossbeam_utils::CachePadded;

use super::Content;

/// What lies after the text in view.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Beyond {
    Nothing,
    InvalidUtf8,
    MoreText,
}

/// The part of the input that is in view.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Input<'i> {
    pub text: Content<'i>,
    /// The offset of `text` in the whole input.
    pub origin: usize,
    pub beyond: Beyond,
    /// `None` if no text is ever dropped.
    pub marks: Option<&'i Marks>,
}

impl<'i> Input<'i> {
    pub fn whole(text: &'i str) -> Self {
        Self { text: text.into(), origin: 0, beyond: Beyond::Nothing, marks: None }
    }

    /// Whether the whole input ends at `at`.
    pub fn ends_at(self, at: usize) -> bool {
        self.beyond == Beyond::Nothing && at == self.text.len()
    }

    /// Hides the text from about `end` on, so that a wrong guess cannot read far.
    pub fn up_to(self, end: usize) -> Self {
        if end >= self.text.len() {
            return self;
        }
        let text = self.text.get(0..self.text.boundary_from(end)).unwrap_or(self.text);
        Self { text, beyond: Beyond::MoreText, ..self }
    }
}

/// The input, as `@input` passes it to an action.
///
/// An input in memory is always wholly in view. A reader's text is dropped as the parse goes on,
/// so an action that will look back asks for a [`Mark`] first and keeps it in its value.
///
/// ```
/// use opg_runtime::Mark;
///
/// opg_runtime::grammar! {
///     grammar Groups -> All;
///     skip r"[a-z ]+";
///     token OPEN: Mark = "(" @span @input => |_, span, input| input.keep_from(span.start);
///     rule All -> Vec<String> { Group* }
///     rule Group -> String {
///         OPEN ")" @span @input =>? |_mark, span, input| input.text(span).map(String::from).ok_or("gone"),
///     }
/// }
///
/// assert_eq!(Groups::parser().parse_reader(&b"a (b c) d (e)"[..])?, ["(b c)", "(e)"]);
/// # Ok::<(), opg_runtime::Error>(())
/// ```
#[derive(Debug, Clone, Copy)]
pub struct View<'a>(
    // One word, so that handing it to an action's rare path costs the usual path nothing.
    pub(crate) &'a Input<'a>,
);

impl<'a> View<'a> {
    /// The text of `span`, which must not end after the action's own token or arm.
    ///
    /// From a reader, only a token's own text and what [`keep_from`](Self::keep_from) keeps are
    /// sure to be there. An action that asks for other text breaks the promise of equal results.
    /// Under `#[bytes]` it is also `None` if the bytes are not UTF-8.
    #[inline]
    pub fn text(self, span: Range<usize>) -> Option<&'a str> {
        let Input { text, origin, .. } = *self.0;
        let Content::Text(text) = text else { return str::from_utf8(self.bytes(span)?).ok() };
        let found = text.get(span.start.wrapping_sub(origin)..span.end.wrapping_sub(origin));
        found.or_else(|| self.miss())
    }

    /// The bytes of `span`, on the same terms as [`text`](Self::text).
    #[inline]
    pub fn bytes(self, span: Range<usize>) -> Option<&'a [u8]> {
        let Input { text, origin, .. } = *self.0;
        let range = span.start.wrapping_sub(origin)..span.end.wrapping_sub(origin);
        text.as_bytes().get(range).or_else(|| self.miss())
    }

    /// The bytes from `offset` to the end of what is in view, for loading many at a time. Those
    /// after the action's token or arm must not affect its value.
    #[inline]
    pub fn bytes_from(self, offset: usize) -> &'a [u8] {
        self.0
            .text
            .as_bytes()
            .get(offset.wrapping_sub(self.0.origin)..)
            .or_else(|| self.miss())
            .unwrap_or_default()
    }

    #[inline]
    fn miss<T>(self) -> Option<T> {
        self.0.marks?.has_missed.store(true, Ordering::Relaxed);
        None
    }

    /// Keeps the text from `offset` on in view for as long as the mark lives.
    /// The offset must be in view, or be the end of the action's token or arm.
    #[inline]
    pub fn keep_from(self, offset: usize) -> Mark {
        Mark { offset, _lease: self.0.marks.map(|marks| marks.lease(offset, Keeps::Text)) }
    }

    /// Keeps only the line and column of `offset`, so that a [`Located`](crate::Located) error
    /// can start there for as long as the mark lives. The offset must be in view.
    #[inline]
    pub fn mark(self, offset: usize) -> Mark {
        Mark { offset, _lease: self.0.marks.map(|marks| marks.lease(offset, Keeps::Position)) }
    }
}

/// A place in the input that stays within reach; see [`View`]. It costs nothing unless the input
/// comes from a reader.
#[derive(Debug, Clone)]
pub struct Mark {
    offset: usize,
    _lease: Option<Arc<()>>,
}

impl Mark {
    /// The byte offset in the whole input.
    #[inline]
    pub fn offset(&self) -> usize {
        self.offset
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Keeps {
    Text,
    Position,
}

type Leases = Vec<(usize, Keeps, Weak<()>)>;

/// The marks of one reader.
#[derive(Debug, Default)]
pub(crate) struct Marks {
    /// Several, so that workers do not wait for each other.
    shards: [CachePadded<Mutex<Leases>>; 16],
    has_missed: AtomicBool,
}

impl Marks {
    /// Whether any action has asked for text that was not in its view.
    pub fn has_missed(&self) -> bool {
        self.has_missed.load(Ordering::Relaxed)
    }

    fn lease(&self, offset: usize, keeps: Keeps) -> Arc<()> {
        let lease = Arc::new(());
        let shard = &self.shards[rayon::current_thread_index().unwrap_or(0) % self.shards.len()];
        let entry = (offset, keeps, Arc::downgrade(&lease));
        shard.lock().unwrap_or_else(PoisonError::into_inner).push(entry);
        lease
    }

    /// The offsets of the living marks of one kind.
    pub fn living(&self, kind: Keeps) -> Vec<usize> {
        let mut offsets = Vec::new();
        for shard in &self.shards {
            let mut leases = shard.lock().unwrap_or_else(PoisonError::into_inner);
            leases.retain(|(.., lease)| lease.strong_count() > 0);
            offsets.extend(leases.iter().filter(|it| it.1 == kind).map(|it| it.0));
        }
        offsets
    }
}
