//! Parsing one record or header by itself, without the text around it.

use opg_tables::Token;

use super::failure::Halt;
use crate::engine::{Actions, Damage, Driver, Failure, LeftContext, Run, TextFeed};
use crate::lex::{Cursor, Indentation};

impl<'i, A: Actions<'i>> Driver<'_, 'i, A> {
    /// Parses the symbol that has this `entrance`, from `start` in the whole input to the end of the text in view.
    pub fn read_alone(
        &self,
        entrance: Token,
        start: Cursor,
        indentation: Indentation,
        context: &mut A::Context,
    ) -> Result<A::Values, Failure> {
        let (tables, end) = (self.actions.tables(), self.input.text.len());
        let start =
            Cursor { offset: start.offset - self.input.origin, previous: Token::END, ..start };
        let (mut machine, mut feed) = (
            self.machine(LeftContext::Start, start.offset),
            TextFeed::new(self, start).inside(indentation),
        );
        let made_up = |run: &mut Run<'_, 'i, A>, token: Token, at: &mut Cursor| {
            let lexeme = at.made_up(token);
            run.guarded(|run| {
                run.read_lexeme(tables.pair(at.previous, token).ok_or(Halt::Stuck)?, lexeme, at)
            })
        };
        let run = &mut Run::new(self, &mut machine, context);
        made_up(run, entrance, &mut feed.cursor)?;
        match run.read_text(&mut feed, usize::MAX, usize::MAX) {
            // The lexer gives no end in a mode that must close.
            Err(Failure::Stuck)
                if run.machine.damage == Damage::Refused && feed.cursor.offset == end =>
            {
                made_up(run, Token::END, &mut feed.cursor)?;
            }
            result => result?,
        }
        Ok(machine.values)
    }
}
