//! Where a `#[must_close]` mode began, for the error of an input that ends in it.
//!
//! No lexer notes that as it goes. It is found by lexing again from a place that is known to lie
//! outside all such modes, which is seldom far back. Tokens that are chosen by context cannot be
//! lexed so, and the validator then takes the place from its stack.

use std::ops::Range;

use opg_tables::{LexerTables, Mode, Token};

use super::{Competition, Cursor, Lexer};
use crate::text::Text;

#[derive(Clone)]
pub(crate) struct ModeTrail {
    /// In the text in view.
    from: Cursor,
    /// The last switch before that, in the whole input. It counts only if `from` is in such a mode.
    earlier: Range<usize>,
}

/// Whether the trail keeps track of where `mode` began.
fn is_followed(tables: &LexerTables, mode: Mode) -> bool {
    tables.must_close.get(mode) && tables.context.is_none()
}

impl ModeTrail {
    /// `from` is the start of the input, or outside all modes that must close.
    pub fn new(from: Cursor) -> Self {
        Self::after(0..0, from)
    }

    /// `switch` has begun the mode of `from`.
    pub fn after(switch: Range<usize>, from: Cursor) -> Self {
        Self { from, earlier: switch }
    }

    /// The match that began the mode of `at`, if that must close. `None` also if the trail has
    /// passed a later one.
    pub fn switch_before(
        &mut self,
        tables: &'static LexerTables,
        input: Text<'_>,
        at: Cursor,
    ) -> Option<Range<usize>> {
        if self.from.offset <= at.offset {
            self.jump(tables, input, at, at);
        }
        let is_open = is_followed(tables, at.mode) && self.mode_start(tables).is_some();
        Some(self.earlier.clone()).filter(|it| is_open && it.end <= input.origin + at.offset)
    }

    /// Notes a true token boundary.
    pub fn pass(&mut self, tables: &LexerTables, cursor: Cursor) {
        if !is_followed(tables, cursor.mode) {
            self.from = cursor;
        }
    }

    /// The match that last switched the mode before a token ends at `stop`, or the text does.
    pub fn last_switch(
        &self,
        tables: &'static LexerTables,
        input: Text<'_>,
        stop: usize,
    ) -> Range<usize> {
        let (mut lexer, mut at) = (Lexer::new(tables, input), self.from);
        while at.offset < stop
            && let Ok(lexeme) = lexer.next(at.offset, at.mode, Competition::All)
            && lexeme.token != Token::END
        {
            at = Cursor::after(lexeme);
        }
        let switch = lexer.last_switch.map(|it| input.origin + it.start..input.origin + it.end);
        switch.unwrap_or(self.earlier.clone())
    }

    /// Notes that lexing stops at `last` and goes on at `next`, which may lie in a later view.
    pub fn jump(
        &mut self,
        tables: &'static LexerTables,
        input: Text<'_>,
        last: Cursor,
        next: Cursor,
    ) {
        if is_followed(tables, next.mode) {
            self.earlier = self.last_switch(tables, input, last.offset);
        }
        self.from = next;
    }

    /// The offset whose position must be kept, after a jump.
    pub fn mode_start(&self, tables: &LexerTables) -> Option<usize> {
        is_followed(tables, self.from.mode).then_some(self.earlier.start)
    }
}
