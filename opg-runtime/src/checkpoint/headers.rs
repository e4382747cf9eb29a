//! The open headers without their values: following them, storing their text, and parsing that again.

use std::sync::Arc;

use opg_tables::{Mode, Symbol, Tables};

use super::StoredHeader;
use super::trace::checkpoint_tables;
use crate::engine::{Actions, Cause, Driver, Failure, HeaderSite, OpenHeader};
use crate::error::Located;
use crate::lex::{Cursor, Indentation, LineState};
use crate::text::{NextCharacter, Text};

/// The headers that are open at some place of the true parse. A clone is cheap.
#[derive(Clone, Default)]
pub(crate) struct OpenHeaders {
    /// The outermost first.
    all: Arc<Vec<OpenHeader>>,
    /// A header that starts before this offset may hold the latest place at which recovery has dropped or assumed something.
    pub skipped_to: usize,
}

impl OpenHeaders {
    pub fn iter(&self) -> std::slice::Iter<'_, OpenHeader> {
        self.all.iter()
    }

    /// Opens a header that has just been read. Its text is kept if the `view` is given.
    pub fn open(&mut self, tables: &Tables, site: HeaderSite, view: Option<Text<'_>>) {
        let copy = |view: Text<'_>| match site.span.start.checked_sub(view.origin) {
            // The header may close a block whose width is no longer known.
            _ if tables.lexer.indentation().is_some_and(|it| !it.is_paired) => None,
            _ if site.span.is_empty() => Some(Arc::default()),
            // Parsing such a text again would need recovery, and it may not be UTF-8.
            _ if site.span.start < self.skipped_to => None,
            start => Some(view.text.as_bytes()[start?..][..site.span.len()].into()),
        };
        let text: Option<Arc<[u8]>> = view.and_then(copy);
        let looks_past = &tables.lexer.looks_past;
        let is_tested = |last: &&u8| looks_past.count() > 0 && looks_past.get(**last);
        let view =
            view.filter(|_| text.as_ref().and_then(|it| it.last().filter(is_tested)).is_some());
        let next = NextCharacter::of(
            view.map_or(&[], |it| &it.text.as_bytes()[site.span.end - it.origin..]),
        );
        Arc::make_mut(&mut self.all).push(OpenHeader { site, text, next });
    }

    /// Closes all but the outermost `count`.
    pub fn keep(&mut self, count: usize) {
        if count < self.all.len() {
            Arc::make_mut(&mut self.all).truncate(count);
        }
    }

    /// Those that are made at `offset` or before it.
    pub fn up_to(&self, offset: usize) -> &[OpenHeader] {
        &self.all[..self.all.partition_point(|it| it.site.made_at <= offset)]
    }

    /// The offset before which a checkpoint must lie, since it cannot hold the header that is made there.
    pub fn checkpoint_limit(&self) -> usize {
        self.iter().find(|it| it.text.is_none()).map_or(usize::MAX, |it| it.site.made_at)
    }

    /// Those up to `offset`, which must lie before the limit, for a checkpoint.
    pub fn store(&self, tables: &'static Tables, offset: usize) -> Vec<StoredHeader> {
        let store = |OpenHeader { site, text, next }: &OpenHeader| StoredHeader {
            name: checkpoint_tables(tables).symbol_names.text(site.symbol).to_owned(),
            mode: tables.lexer.mode_names.text(site.mode).to_owned(),
            start: site.span.start,
            text: text.clone().expect("a header before the limit has its text"),
            next: *next,
            made_at: site.made_at,
        };
        self.up_to(offset).iter().map(store).collect()
    }

    /// `None` if the grammar has no such headers or modes.
    pub fn load(tables: &'static Tables, stored: &[StoredHeader]) -> Option<Self> {
        let names = checkpoint_tables(tables);
        let load = |StoredHeader { name, mode, start, text, next, made_at }: &StoredHeader| {
            let is_named = |&it: &Symbol| {
                names.entrances.get(it).is_some() && names.symbol_names.text(it) == name
            };
            let symbol = (0..names.entrances.count()).map(Symbol::at).find(is_named)?;
            let (mode, span) =
                (super::restore::mode_named(tables, mode)?, *start..start + text.len());
            Some(OpenHeader {
                site: HeaderSite { symbol, mode, span, made_at: *made_at },
                text: Some(Arc::clone(text)),
                next: *next,
            })
        };
        Some(Self { all: Arc::new(stored.iter().map(load).collect::<Option<_>>()?), skipped_to: 0 })
    }
}

impl OpenHeader {
    /// Its text from a checkpoint, as an input that has nothing else.
    pub(crate) fn view(&self, tables: &Tables) -> Text<'_> {
        let bytes = self.text.as_deref().unwrap_or_default();
        Text {
            origin: self.site.span.start,
            next: self.next,
            ..Text::of_bytes(bytes, &tables.lexer)
        }
    }
}

impl<'i, A: Actions<'i>> Driver<'_, 'i, A> {
    /// Parses `header`, whose text is in view, inside the blocks `around` it, and opens it in `values`. An error is a message.
    pub fn restore_header(
        &self,
        header: &OpenHeader,
        around: &Indentation,
        values: &mut A::Values,
        context: &mut A::Context,
    ) -> Result<(), String> {
        let (tables, HeaderSite { symbol, mode, span, .. }) = (self.actions.tables(), &header.site);
        let entrance =
            checkpoint_tables(tables).entrances.get(*symbol).expect("a header has an entrance");
        let mut cause = String::new();
        // A skip before the header may have changed the mode. A header whose text starts with a skip starts with an `INDENT`.
        let modes = [*mode].into_iter().chain((0..tables.lexer.starts.count()).map(Mode::at));
        let mut lines = [LineState::Inside, LineState::AfterBreak];
        let may_indent = tables.lexer.indentation().is_some();
        if may_indent && self.input.text.as_bytes().first().is_some_and(u8::is_ascii_whitespace) {
            lines.reverse();
        }
        let lines = &lines[..1 + usize::from(may_indent)];
        for (mode, &line) in modes.flat_map(|mode| lines.iter().map(move |line| (mode, line))) {
            let start = Cursor { offset: span.start, mode, line, ..Cursor::START };
            match self.read_alone(entrance, start, around.clone(), context) {
                Ok(mut alone) => {
                    self.actions.restore_header(header, &mut alone, values);
                    return Ok(());
                }
                Err(Failure::Action { cause: Cause::Rejected(Located(error)), .. }) => {
                    cause = format!(": {}", error.message);
                    break;
                }
                Err(failure) => failure.resume_panic(),
            }
        }
        Err(format!("a header in the checkpoint does not parse{cause}"))
    }
}
