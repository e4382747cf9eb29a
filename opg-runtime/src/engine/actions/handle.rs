//! What generated code sees of the symbols it reduces.

use std::fmt::Display;
use std::marker::PhantomData;
use std::ops::Range;

use opg_tables::Symbol;

use crate::engine::machine::stack::Entry;
use crate::engine::{Driver, HeaderSite};
use crate::error::{ActionError, Located};
use crate::lex::{Cursor, Lexeme};
use crate::system::Workers;
use crate::text::{Text, View, utf8};

/// The positions of the symbols on top of the stack. They are counted from the right: the last
/// symbol begins at 1 and ends at 0.
#[derive(Debug, Clone, Copy)]
pub struct Handle<'a> {
    pub(crate) entries: &'a [Entry],
    pub(crate) end: usize,
    pub(crate) origin: usize,
    pub(crate) view: View<'a>,
    pub(crate) workers: Workers<'a>,
}

impl<'a> Handle<'a> {
    #[inline(always)]
    pub(crate) fn new<A>(driver: &'a Driver<'a, 'a, A>, entries: &'a [Entry], end: usize) -> Self {
        let Driver { input, workers, .. } = driver;
        Self { entries, end, origin: input.origin, view: View(input), workers: *workers }
    }

    /// The threads that may help to finish a long list.
    #[inline(always)]
    pub fn workers(self) -> Workers<'a> {
        self.workers
    }

    /// Where the last symbol ends, in the whole input.
    #[inline(always)]
    pub fn end(self) -> usize {
        self.end.wrapping_add(self.origin)
    }

    /// The input, for `@input`.
    #[inline(always)]
    pub fn view(self) -> View<'a> {
        self.view
    }

    /// The bytes between two places. An empty range lies at the end of the token before it.
    #[inline(always)]
    pub fn span(self, from: usize, to: usize) -> Range<usize> {
        let end = if to == 0 { self.end } else { self.entries[self.entries.len() - to].before };
        let start = if from == to { end } else { self.entries[self.entries.len() - from].start };
        start.wrapping_add(self.origin)..end.wrapping_add(self.origin)
    }

    /// The site of the header `symbol`, which lies between two places.
    #[inline(always)]
    pub fn header_site(self, symbol: Symbol, from: usize, to: usize) -> HeaderSite {
        let before = if from == to {
            Cursor::START
        } else {
            self.entries[self.entries.len() - from].cursor()
        };
        HeaderSite { symbol, mode: before.mode, span: self.span(from, to), made_at: self.end() }
    }
}

/// A token in the text.
#[derive(Debug, Clone, Copy)]
pub struct Found<'a, 'i> {
    pub(crate) input: Text<'i>,
    pub(crate) view: View<'a>,
    pub(crate) lexeme: Lexeme,
}

impl<'a, 'i> Found<'a, 'i> {
    /// The number of its kind.
    #[inline(always)]
    pub fn token(self) -> u16 {
        self.lexeme.token.0
    }

    /// The number of the pattern that matched.
    #[inline(always)]
    pub fn pattern(self) -> u16 {
        self.lexeme.pattern.0
    }

    /// Its text.
    #[inline(always)]
    pub fn text(self) -> &'i str {
        utf8::slice(self.input.text.as_str(), self.lexeme.start, self.lexeme.end)
    }

    /// The same under `#[bytes]`.
    #[inline(always)]
    pub fn bytes(self) -> &'i [u8] {
        self.input.text.as_bytes().get(self.lexeme.start..self.lexeme.end).unwrap_or_default()
    }

    /// The input, for `@input`.
    #[inline(always)]
    pub fn view(self) -> View<'a> {
        self.view
    }

    /// Its bytes in the whole input.
    #[inline(always)]
    pub fn span(self) -> Range<usize> {
        self.input.origin + self.lexeme.start..self.input.origin + self.lexeme.end
    }
}

/// The `Err` of a fallible action.
#[derive(Debug)]
pub struct Rejection(pub(crate) Located);

impl Rejection {
    /// Gives the error of `result`, if any, its span.
    #[inline(always)]
    pub fn check<T, E: ActionError>(result: Result<T, E>, span: Range<usize>) -> Result<T, Self> {
        match result {
            Ok(value) => Ok(value),
            Err(error) => Err(Self(error.locate(span))),
        }
    }
}

/// The result of a fallible action under `#[error(E)]`.
///
/// A [`Located`] is its own method's case, which rustc prefers to that of [`Convert`].
pub struct Typed<T, Given, E>(pub Result<T, Given>, pub PhantomData<E>);

impl<T, E> Typed<T, Located, E> {
    /// Keeps the span that the action chose.
    #[inline(always)]
    pub fn convert(self, span: Range<usize>) -> Result<T, Rejection> {
        Rejection::check(self.0, span)
    }
}

/// Converts an action's error as `?` would.
pub trait Convert<T, Given, E> {
    /// Gives the error, if any, its span.
    fn convert(self, span: Range<usize>) -> Result<T, Rejection>
    where
        E: From<Given> + Display + Send + Sync + 'static;
}

impl<T, Given, E> Convert<T, Given, E> for Typed<T, Given, E> {
    #[inline(always)]
    fn convert(self, span: Range<usize>) -> Result<T, Rejection>
    where
        E: From<Given> + Display + Send + Sync + 'static,
    {
        self.0.map_err(|error| Rejection(Located::keeping(span, E::from(error))))
    }
}
