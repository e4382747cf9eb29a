//! The places at which a search may start a chunk, under one guess at the lexer's state.

use opg_tables::{IndentationTables, Tables, Token};

use crate::lex::{Cursor, Lexeme, LineState, Syntax, Tokenizer, Width};
use crate::text::Text;

/// Token boundaries, found as they are needed.
pub(super) struct Reading<'i, S> {
    tables: &'static Tables,
    tokenizer: Tokenizer<'i, S>,
    /// The boundaries whose next token has been read.
    boundaries: Vec<Cursor>,
    /// The boundary after those, unless the reading has ended.
    last: Option<Cursor>,
    /// How many boundaries have been tried.
    pub tried: usize,
    /// With indentation: how many brackets it has opened, and the width of the latest line outside them.
    open_brackets: usize,
    line_width: Option<Width>,
}

impl<'i, S: Syntax> Reading<'i, S> {
    pub fn new(syntax: S, view: Text<'i>, first: Cursor) -> Self {
        let (tables, tokenizer) = (syntax.tables(), Tokenizer::new(syntax, view));
        Self {
            tables,
            tokenizer,
            boundaries: Vec::new(),
            last: Some(first),
            tried: 0,
            open_brackets: 0,
            line_width: None,
        }
    }

    pub fn get(&mut self, index: usize) -> Option<Cursor> {
        while self.boundaries.len() <= index {
            let at = self.last.take()?;
            let next = self.tokenizer.next(at).ok().filter(|it| it.token != Token::END)?;
            let boundary =
                self.tables.lexer.indentation().map_or(at, |it| self.after_dedents(it, at, next));
            self.boundaries.push(boundary);
            self.last = Some(Cursor::after(next));
        }
        Some(self.boundaries[index])
    }

    pub fn mark_tried(&mut self, end: usize) {
        self.tried = self.boundaries.partition_point(|it| it.offset < end);
    }

    /// The place `at`, as it is after any `DEDENT`s before the token `next`. If no element can start there,
    /// its previous token is [`Token::END`], with which no list ends.
    fn after_dedents(
        &mut self,
        tokens: &IndentationTables,
        mut at: Cursor,
        next: Lexeme,
    ) -> Cursor {
        if at.line != LineState::Inside {
            let (width, _) = Width::of_line(
                self.tokenizer.lexer().input().text.as_bytes(),
                at.offset,
                next.start,
            );
            let before =
                (self.open_brackets == 0).then(|| self.line_width.replace(width)).flatten();
            match before {
                Some(before) if width < before => {
                    (at.previous, at.line) = (tokens.dedent(), LineState::AfterDedent)
                }
                Some(before) if width == before => {}
                _ => at.previous = Token::END,
            }
        }
        match (self.tables.recovery.brackets.get(next.token), self.open_brackets) {
            (None, _) => {}
            (Some(closer), _) if closer != next.token => self.open_brackets += 1,
            // The lines so far have lain inside brackets.
            (Some(_), 0) => self.line_width = None,
            (Some(_), _) => self.open_brackets -= 1,
        }
        at
    }
}
