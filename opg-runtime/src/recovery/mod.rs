//! Layer 7: getting past an error, with the true stack: which list drops what, and where the parse goes on.
//!
//! The validator decides, and changes nothing but its own stack, so it can try again with more text.
//! Then the machine drops the element, and reads made-up tokens in its place.

use std::ops::Range;

use opg_tables::{Mode, Pattern, RecordTables, Symbol, Token};

use crate::engine::machine::damage::Culprit;
use crate::engine::machine::failure::Halt;
use crate::engine::validator::open_lists::Watch;
use crate::engine::{Actions, Damage, Failure, Machine, OpenList, Run, Validator};
use crate::error::Fault;
use crate::lex::{Cursor, Lexeme, Lexer};

/// What the validator makes of a machine that has failed.
pub(crate) enum Diagnosis {
    /// The text in view does not tell.
    NeedsText,
    /// No list takes it. Unless a failed action comes first, this is the error.
    Fatal(Option<Fault>),
    /// An action has failed in the element that ends at `end`.
    Element { list: OpenList, end: Cursor },
    /// The text is wrong at the end of `lost`, and the list's pattern is to be sought from there.
    /// `lost` is empty, unless skips have led into a mode that had to close.
    Syntax { list: OpenList, fault: Fault, lost: Range<usize> },
}

/// The text that a list drops.
pub(crate) struct Skip {
    pub list: OpenList,
    /// In the whole input.
    pub span: Range<usize>,
    /// Whether it ends with a match of the list's pattern.
    pub is_matched: bool,
    /// The lexer's mode after it.
    pub mode: Mode,
}

impl Validator {
    pub fn record_tables(&self) -> &'static RecordTables {
        self.recognizer.record_tables()
    }

    /// Takes on the stack of an exact machine, and makes the move whose action has failed, if one has.
    pub fn follow_failed<V: Default>(&mut self, machine: &Machine<V>) {
        self.watch_failed(machine);
        self.recognizer.watch = None;
    }

    fn watch_failed<V: Default>(&mut self, machine: &Machine<V>) {
        let recognizer = &mut self.recognizer;
        recognizer.follow(|| machine.stack());
        let (Damage::Action(culprit), Some(start)) = (machine.damage, machine.failed_at()) else {
            return;
        };
        let intact = machine.intact_height(self.tables);
        recognizer.watch = Some(Watch { frame: machine.top + 1, intact, ended: None });
        let end = machine.offset().wrapping_add(machine.origin);
        match culprit {
            Culprit::Symbol => {
                _ = recognizer.push(machine.entries[machine.top + 1].symbol, start..end)
            }
            Culprit::Arm(production) => recognizer.close(production, start),
        }
        recognizer.commit();
    }

    /// Reads on from where `machine` has failed, at `at`, until it is clear what to drop.
    pub fn diagnose<V: Default>(
        &mut self,
        machine: &Machine<V>,
        lexer: &mut Lexer<'_>,
        at: Cursor,
        mode_start: &dyn Fn() -> Range<usize>,
    ) -> Diagnosis {
        self.watch_failed(machine);
        let diagnosis = self.read_to_verdict(lexer, at, mode_start);
        self.recognizer.watch = None;
        diagnosis
    }

    fn read_to_verdict(
        &mut self,
        lexer: &mut Lexer<'_>,
        mut at: Cursor,
        mode_start: &dyn Fn() -> Range<usize>,
    ) -> Diagnosis {
        let ended = |this: &Self| this.recognizer.watch.and_then(|it| it.ended);
        for count in 1_usize.. {
            if let Some(list) = ended(self) {
                return Diagnosis::Element { list, end: at };
            }
            // Once no list is left none comes back, so a look now and then is enough.
            let watch = self.recognizer.watch;
            if watch.is_some()
                && count.is_power_of_two()
                && self.recognizer.open_lists_for_recovery(at.previous, false).is_empty()
            {
                break;
            }
            let lexeme = match self.next_token(lexer, at, mode_start) {
                Ok(Some(lexeme)) => lexeme,
                Ok(None) => return Diagnosis::NeedsText,
                Err(fault) => return self.find_list(fault, lexer, at),
            };
            let symbol = self.tables.pair(at.previous, lexeme.token);
            let Some(symbol) = symbol.filter(|&it| !self.recognizer.refuses(it, drop)) else {
                let fault = self.unexpected(lexer.input(), at, lexeme);
                return self.find_list(fault, lexer, at);
            };
            self.recognizer.reduce_before(symbol);
            if ended(self).is_none() {
                let origin = lexer.input().origin;
                let depth =
                    self.recognizer.read_symbol(symbol, origin + lexeme.start..origin + lexeme.end);
                if lexeme.token == Token::END || depth.is_none_or(|it| it > self.max_depth.0) {
                    break;
                }
                at = Cursor::after(lexeme);
            }
            self.recognizer.commit();
        }
        Diagnosis::Fatal(None)
    }

    fn find_list(&mut self, fault: Fault, lexer: &Lexer<'_>, at: Cursor) -> Diagnosis {
        let ((from, mode), records) = (lexer.match_start(), self.recognizer.record_tables());
        // At the end of the input there is nothing to skip, and the same error would come again.
        let is_at_end = lexer.input().ends_at(from);
        let lists = self.recognizer.open_lists_for_recovery(at.previous, is_at_end);
        let list = lists.into_iter().find(|&list| {
            let may_end = |mode: Mode| !self.tables.lexer.must_close.get(mode);
            !is_at_end
                || may_end(records.mode_after(list.recovery, at.mode))
                    && self.recognizer.can_end_after(list)
        });
        let is_unclosed = mode != at.mode && self.tables.lexer.must_close.get(mode);
        let lost = if is_unclosed { at.offset } else { from }..from;
        match list {
            Some(list) => Diagnosis::Syntax { list, fault, lost },
            None => Diagnosis::Fatal(Some(fault)),
        }
    }
}

impl<'i, A: Actions<'i>> Run<'_, 'i, A> {
    /// Drops what the machine has read of `skip`, up to `cursor`, and gives the place after it.
    pub fn pass_skip(
        &mut self,
        Skip { list, span, is_matched, mode }: &Skip,
        mut cursor: Cursor,
    ) -> Result<Cursor, Failure> {
        let (actions, machine) = (self.driver.actions, &mut *self.machine);
        let tables = actions.tables();
        let row =
            tables.records.as_ref().expect("the list has a row").recoveries.get(list.recovery);
        let mut discarded = A::Values::default();
        for entry in machine.entries[list.kept + 1..=machine.intact_height(tables)].iter().rev() {
            actions.transfer(entry.symbol, &mut machine.values, &mut discarded);
        }
        if list.kept < machine.top || machine.failed_at().is_some() {
            cursor = machine.entries[list.kept + 1].cursor();
            machine.set_offset(cursor.offset);
        }
        (machine.top, machine.damage) = (list.kept, Damage::None);
        actions.close_headers(
            span.start..machine.offset().wrapping_add(machine.origin),
            &mut machine.values,
        );

        let [start, end] = [span.start, span.end].map(|it| it.wrapping_sub(machine.origin));
        cursor.offset = machine.offset();
        self.guarded(|run| {
            let mut read = |symbol: Symbol, token: Token, start: usize, cursor: &mut Cursor| {
                let lexeme = Lexeme { token, pattern: Pattern::NONE, start, end, mode: *mode };
                run.read_lexeme(symbol, lexeme, cursor).map_err(Halt::after_a_move)
            };
            list.dropped.map_or(Ok(()), |it| read(it, row.dropped, start, &mut cursor))?;
            cursor = Cursor { offset: end, mode: *mode, previous: row.dropped };
            let Some(resumed) = row.resumed.filter(|_| *is_matched) else { return Ok(()) };
            read(tables.pair(row.dropped, resumed).ok_or(Halt::Stuck)?, resumed, end, &mut cursor)
        })?;
        self.machine.set_offset(end);
        Ok(cursor)
    }
}
