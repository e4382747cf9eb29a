//! Layer 4: what is wrong with an input, and where.
//!
//! The layers above find a [`Fault`], which has only offsets. It becomes an [`Error`] once, at the
//! end, so that lines and columns cost nothing on input that parses.

#[cfg(feature = "miette")]
mod diagnostic;
mod excerpt;
mod fault;
mod line_index;
mod located;
mod wording;

use std::ops::Range;
use std::sync::Arc;
use std::{fmt, io};

use opg_tables::TokenName;

pub use crate::text::Position;
pub(crate) use excerpt::{EXCERPT_CHARACTERS, EXCERPT_MARGIN, Excerpt};
pub(crate) use fault::{Fault, MaxDepth, MaxRecordSize, MaxWork, Opening, Problem};
pub(crate) use line_index::LineIndex;
pub use located::Located;
pub(crate) use located::{ActionError, Payload};
use wording::Mention;

/// The first thing wrong with an input, reading from left to right, or one that a list with an `else` got past.
///
/// `Display` gives one line. [`report`](Self::report), or the `{:#}` format, adds the source
/// line and a caret.
#[derive(Clone, PartialEq, Eq)]
pub struct Error(Box<Details>);

#[derive(Debug, Clone, PartialEq, Eq)]
struct Details {
    kind: ErrorKind,
    span: Range<usize>,
    position: Position,
    message: String,
    /// The place that the message names.
    mentioned: Option<Mention>,
    is_incomplete: bool,
    /// Only one engine knows this place, and the errors of both are to be equal.
    outermost: Uncompared<Option<Position>>,
    expected: Vec<TokenName>,
    excerpt: Excerpt,
    cause: Option<IoCause>,
    payload: Option<Payload>,
    skipped: Option<Range<usize>>,
    skipped_bytes: Option<Box<[u8]>>,
}

/// A part of an error that has no say in whether two errors are equal.
#[derive(Debug, Clone)]
pub(crate) struct Uncompared<T>(T);

impl<T> PartialEq for Uncompared<T> {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}

impl<T> Eq for Uncompared<T> {}

/// An I/O error that can be cloned and compared.
#[derive(Debug, Clone)]
struct IoCause(Arc<io::Error>);

impl PartialEq for IoCause {
    fn eq(&self, other: &Self) -> bool {
        self.0.kind() == other.0.kind()
    }
}

impl Eq for IoCause {}

/// The kind of an [`Error`].
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ErrorKind {
    /// A token that cannot continue any valid input.
    UnexpectedToken,
    /// The input ends too early.
    UnexpectedEnd,
    /// Text that matches no token.
    InvalidToken,
    /// Bytes that are not UTF-8.
    InvalidUtf8,
    /// A `=>?` action returned an error.
    Action,
    /// The input nests more deeply than [`max_depth`](crate::Parser::max_depth) allows.
    TooDeep,
    /// The input takes more than [`max_work`](crate::Parser::max_work) allows, has more nodes than a
    /// [`SyntaxTree`](crate::SyntaxTree) holds, or a record passes
    /// [`max_record_size`](crate::Parser::max_record_size).
    TooLarge,
    /// The reader failed. [`source`](std::error::Error::source) gives its [`io::Error`].
    Io,
    /// The [`on_progress`](crate::Parser::on_progress) callback stopped the parse.
    Cancelled,
}

impl Error {
    /// An error of kind [`Action`](ErrorKind::Action) for a check made after parsing `text`.
    /// The span is moved to the nearest characters inside the text.
    pub fn new(text: &str, span: Range<usize>, message: impl fmt::Display) -> Self {
        Fault::from(Located::new(span, message)).locate(text.into(), &LineIndex::default())
    }

    /// The same error in other words.
    #[must_use]
    pub fn with_message(mut self, message: impl fmt::Display) -> Self {
        self.0.message = message.to_string();
        self
    }

    /// The same error in a longer input, in which the parsed text starts at `offset` and `start`.
    ///
    /// ```
    /// # opg_runtime::grammar! { grammar Digits -> All; rule All { "1"* } }
    /// use opg_runtime::Position;
    ///
    /// let (header, body) = "version 2\n11x".split_at(10);
    /// let error = Digits::parse(body).unwrap_err();
    /// let error = error.within(header.len(), Position::START.past(header.as_bytes()));
    /// assert_eq!((error.span().start, error.line(), error.column()), (12, 2, 3));
    /// ```
    #[must_use]
    pub fn within(mut self, offset: usize, start: Position) -> Self {
        let Details { span, position, message, mentioned, outermost, skipped, .. } = &mut *self.0;
        let (mentioned_span, mentioned) =
            mentioned.as_mut().map(|it| (&mut it.span, &mut it.position)).unzip();
        if let Some(place) = &mentioned
            && let Some((before, after)) = message.rsplit_once(&place.to_string())
        {
            *message = format!("{before}{}{after}", place.within(start));
        }
        for place in [Some(position), mentioned, outermost.0.as_mut()].into_iter().flatten() {
            *place = place.within(start);
        }
        for range in [Some(span), mentioned_span, skipped.as_mut()].into_iter().flatten() {
            *range = offset.saturating_add(range.start)..offset.saturating_add(range.end);
        }
        self
    }

    /// The kind of error.
    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }

    /// The bytes at fault.
    pub fn span(&self) -> Range<usize> {
        self.0.span.clone()
    }

    /// Where the span starts.
    pub fn position(&self) -> Position {
        self.0.position
    }

    /// The line on which the span starts, counted from 1.
    pub fn line(&self) -> usize {
        self.0.position.line
    }

    /// The column in which the span starts, counted in characters from 1.
    pub fn column(&self) -> usize {
        self.0.position.column
    }

    /// What is wrong, without the position.
    pub fn message(&self) -> &str {
        &self.0.message
    }

    /// For a syntax error, exactly the tokens that could have come at the start of the span.
    pub fn expected(&self) -> &[TokenName] {
        &self.0.expected
    }

    /// The other places that the message speaks of, such as the bracket that is still open. Each has
    /// its bytes, and a few words to show beside them.
    ///
    /// ```
    /// # opg_runtime::grammar! { grammar Lists -> List; rule List { "[" List* "]" } }
    /// let error = Lists::parse("[[][").unwrap_err();
    /// assert_eq!(Vec::from_iter(error.labels()), [(3..4, "this is still open".to_owned())]);
    /// ```
    pub fn labels(&self) -> impl Iterator<Item = (Range<usize>, String)> {
        self.0.mentioned.iter().map(|it| (it.span.clone(), it.label.clone().into_owned()))
    }

    /// Whether more text could make the input valid: it ends too early, between tokens or inside one.
    /// A prompt can then ask for another line.
    ///
    /// ```
    /// # opg_runtime::grammar! { grammar Lists -> List; rule List { "[" List* "]", "nil" } }
    /// let is_incomplete = |text| Lists::parse(text).unwrap_err().is_incomplete();
    /// assert!(is_incomplete("[[]") && is_incomplete("[ni"));
    /// assert!(!is_incomplete("[]]") && !is_incomplete("[]ni"));
    /// ```
    pub fn is_incomplete(&self) -> bool {
        self.0.is_incomplete
    }

    /// For a syntax error that ends the parse, where the outermost construct starts that still needs its
    /// closing token. In `fn { g(1 }` that is at `fn`. In a run of records, it is the record at fault.
    /// A `#[general]` grammar does not tell.
    pub fn outermost_open(&self) -> Option<Position> {
        self.0.outermost.0
    }

    /// The source line just before the span, and from its start on: up to 48 characters each.
    pub fn excerpt(&self) -> (&str, &str) {
        (&self.0.excerpt.before, self.0.excerpt.rest())
    }

    /// What a `=>?` action failed with, in a grammar with `#[error(E)]`.
    pub fn downcast_ref<E: 'static>(&self) -> Option<&E> {
        let Uncompared(error) = self.0.payload.as_ref()?;
        error.0.downcast_ref()
    }

    /// The bytes that a list has dropped for it. They are none if a token was only missing. `None` if
    /// the error has ended the parse.
    pub fn skipped(&self) -> Option<Range<usize>> {
        self.0.skipped.clone()
    }

    /// A copy of the text that [`skipped`](Self::skipped) names, which need not be UTF-8. There is none
    /// for an element that has a list of records inside it, or a list that has skipped bad UTF-8.
    pub fn skipped_bytes(&self) -> Option<&[u8]> {
        self.0.skipped_bytes.as_deref()
    }

    pub(crate) fn mentioned(&self) -> Option<Position> {
        self.0.mentioned.as_ref().map(|it| it.position)
    }

    pub(crate) fn skipping(mut self, span: Range<usize>, bytes: Option<&[u8]>) -> Self {
        (self.0.skipped, self.0.skipped_bytes) = (Some(span), bytes.map(Box::from));
        self
    }

    /// The error with the name of its source, the line at fault and a caret.
    pub fn report<'a>(&'a self, source_name: &'a str) -> impl fmt::Display + 'a {
        fmt::from_fn(move |formatter| self.write_report(formatter, Some(source_name)))
    }

    fn write_report(
        &self,
        formatter: &mut fmt::Formatter<'_>,
        source: Option<&str>,
    ) -> fmt::Result {
        let Details { position, message, excerpt, .. } = &*self.0;
        let Position { line, column } = position;
        let margin = " ".repeat(line.to_string().len());
        writeln!(formatter, "error: {}", excerpt::printable(message))?;
        match source.map(excerpt::printable) {
            Some(name) => writeln!(formatter, "{margin}--> {name}:{line}:{column}")?,
            None => writeln!(formatter, "{margin}--> {position}")?,
        }
        writeln!(formatter, "{margin} |")?;
        writeln!(formatter, "{line} | {}", excerpt.line())?;
        write!(formatter, "{margin} | {}", excerpt.carets())
    }
}

impl fmt::Display for Error {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        if formatter.alternate() {
            self.write_report(formatter, None)
        } else {
            write!(formatter, "{}: {}", self.0.position, excerpt::printable(&self.0.message))
        }
    }
}

impl fmt::Debug for Error {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Details { kind, span, position, message, skipped, .. } = &*self.0;
        let mut fields = formatter.debug_struct("Error");
        fields
            .field("kind", kind)
            .field("span", span)
            .field("position", position)
            .field("message", message);
        if let Some(skipped) = skipped {
            fields.field("skipped", skipped);
        }
        fields.finish_non_exhaustive()
    }
}

impl std::error::Error for Error {
    fn source(&self) -> Option<&(dyn std::error::Error + 'static)> {
        Some(&*self.0.cause.as_ref()?.0)
    }
}
