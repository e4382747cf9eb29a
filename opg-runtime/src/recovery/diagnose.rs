//! Finding what is wrong where the true machine has failed, and which lists could take the error.

use std::ops::Range;

use opg_tables::{Mode, RecoveryMethod, Token};

use super::fork::Fork;
use crate::engine::machine::damage::Culprit;
use crate::engine::validator::open_lists::Watch;
use crate::engine::{Damage, Machine, OpenList, Validator};
use crate::error::Fault;
use crate::lex::{Cursor, Indentation, Lexer};

/// Before the end of the input, `else recover` goes on only in lists within so many stack symbols of the
/// innermost. That keeps the cost of an error apart from the depth of the stack.
const FRAMES_SEARCHED: usize = 256;

/// What the validator makes of a machine that has failed.
pub(crate) enum Diagnosis {
    /// The text in view does not tell.
    NeedsText,
    /// No list takes it. Unless a failed action comes first, this is the error.
    Fatal(Option<Fault>),
    /// An action has failed in the element that ends at `end`.
    Element {
        list: OpenList,
        end: Cursor,
        indentation: Indentation,
    },
    Syntax(SyntaxError),
}

/// Text that cannot come next, and that a list may take. Its offsets are in the text in view.
pub(crate) struct SyntaxError {
    pub fault: Fault,
    /// The place after the last token that fits, and the blocks that are open there.
    pub at: Cursor,
    pub indentation: Indentation,
    /// The text is wrong at its end. It is empty, unless skips have led into a mode that had to close.
    pub lost: Range<usize>,
    /// The list that takes the error, and then lists around that one.
    pub lists: Vec<OpenList>,
    /// Whether an action has failed before it in the same element.
    pub follows_failed_action: bool,
}

impl Validator {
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
        lexer.indentation = self.indentation.clone();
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
                return Diagnosis::Element {
                    list,
                    end: at,
                    indentation: lexer.indentation.clone(),
                };
            }
            // Once no list is left none comes back, so a look now and then is enough.
            let watch = self.recognizer.watch;
            if watch.is_some()
                && count.is_power_of_two()
                && self.recognizer.open_lists_for_recovery(at.previous, 0).is_empty()
            {
                break;
            }
            let lexeme = match self.next_token(lexer, at, mode_start) {
                Ok(Some(lexeme)) => lexeme,
                Ok(None) => return Diagnosis::NeedsText,
                Err(fault) => return self.find_list(fault, lexer, at),
            };
            let symbol = self.tables.pair(at.previous, lexeme.token);
            let Some(symbol) = symbol.filter(|&it| !self.recognizer.refuses(it)) else {
                let fault = self.unexpected(lexer, at, lexeme);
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
                lexer.pass();
                at = Cursor::after(lexeme);
            }
            self.recognizer.commit();
        }
        Diagnosis::Fatal(None)
    }

    fn find_list(&self, fault: Fault, lexer: &Lexer<'_>, at: Cursor) -> Diagnosis {
        let ((from, mode), tables) = (lexer.match_start(), &self.tables.recovery);
        let searches = |it| tables.recoveries.get(it).method == RecoveryMethod::Recover;
        let is_at_end = lexer.input().ends_at(from);
        let reach = match is_at_end {
            true => usize::MAX,
            false if tables.recoveries_of(self.recognizer.recovering_lists).any(searches) => {
                FRAMES_SEARCHED
            }
            false => 0,
        };
        let mut lists = self.recognizer.open_lists_for_recovery(at.previous, reach);
        let must_close = |mode: Mode| self.tables.lexer.must_close.get(mode);
        // At the end of the input a pattern has nothing to skip, and the same error would come again.
        let can_end_after = |list: &OpenList| {
            let fork = Fork::new(&self.recognizer, at.previous).reopening(list);
            let open = lexer.indentation.without(self.recognizer.blocks_above(list.kept));
            let dedents = open
                .widths()
                .iter()
                .filter_map(|_| Some(self.tables.lexer.indentation()?.dedent()));
            let mut rest = dedents.chain([Token::END]);
            !must_close(tables.mode_after(list.recovery, at.mode))
                && fork.is_some_and(|mut fork| rest.all(|it| fork.read(it).is_some()))
        };
        let takes_it = |it: &OpenList| !is_at_end || searches(it.recovery) || can_end_after(it);
        let Some(first) = lists.iter().position(takes_it) else {
            return Diagnosis::Fatal(Some(fault));
        };
        lists.drain(..first);
        let lost = if mode != at.mode && must_close(mode) { at.offset } else { from }..from;
        let follows_failed_action = self.recognizer.watch.is_some();
        let indentation = lexer.indentation.clone();
        Diagnosis::Syntax(SyntaxError {
            fault,
            at,
            indentation,
            lost,
            lists,
            follows_failed_action,
        })
    }
}
