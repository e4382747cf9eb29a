//! Joining the fragments of valid chunks to the true stack.

use std::mem;
use std::time::Instant;

use opg_tables::State;

use super::in_order::{InOrder, Stop};
use crate::checkpoint::Occasion;
use crate::engine::{Failure, Fragment, Recognizer, Run, Timing, Values};
use crate::lex::{Cursor, Indentation, Syntax, Tokenizer};
use crate::system::Workers;

/// Waking a thread takes longer than joining fewer pairs than this.
const PAIRS_WORTH_SHARING: usize = 4;

/// The order in which the chunks' residues are joined. It never changes the result.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Recombination {
    /// One parser reads all residues from left to right.
    #[default]
    Sequential,
    /// Neighbours are joined in pairs, in parallel, a few chunks for each thread at a time.
    Logarithmic,
}

impl<'v> InOrder<'_, 'v> {
    /// Joins the waiting fragments as a balanced tree, one level at a time.
    fn join_as_tree(&mut self) -> Option<Fragment<Values<'v>>> {
        let (job, driver) = (self.job, self.job.driver(self.whole_text()));
        let mut level = mem::take(&mut self.waiting);
        while level.len() > 1 {
            let odd = if level.len() % 2 == 1 { level.pop() } else { None };
            let mut rest = level.into_iter();
            let pairs = Vec::from_iter(std::iter::from_fn(|| Some([rest.next()?, rest.next()?])));
            self.prefix.statistics.paths.pairs_joined += pairs.len();
            let is_shared = pairs.len() >= PAIRS_WORTH_SHARING;
            let workers = if is_shared { job.plan.workers } else { Workers::Caller };
            level = workers.map(pairs, |pair| job.actions.with_context(|it| driver.join(pair, it)));
            level.extend(odd);
        }
        level.pop()
    }

    /// A copy of the machine's stack, if a failed join would need it to lex the text again.
    fn stack_for_lexing(&self) -> Option<Recognizer> {
        let tables = self.job.actions.tables();
        (tables.has_contextual_tokens() && tables.is_exact()).then(|| {
            let mut stack = Recognizer::new(tables, State::INITIAL);
            stack.follow(|| self.prefix.machine.stack());
            stack
        })
    }

    /// The lexer's state where the machine has failed, found from an earlier one and the `stack` there.
    fn lex_up_to_machine(
        &self,
        (mut at, indentation): (Cursor, Indentation),
        stack: Option<Recognizer>,
    ) -> (Cursor, Indentation) {
        let (tables, machine) = (self.job.actions.tables(), &self.prefix.machine);
        let mut tokenizer = Tokenizer::new(self.job.actions, self.whole_text()).inside(indentation);
        let Some(mut stack) = stack else {
            return (
                tokenizer.advance(at, machine.offset()).unwrap_or_else(|it| it),
                Indentation::default(),
            );
        };
        let blocks = machine.open_blocks(tables).cast_unsigned();
        while (at.offset < machine.offset()
            || tokenizer.lexer().indentation.widths().len() != blocks)
            && let Ok(lexeme) = tokenizer.next_expected(at, &stack)
            && lexeme.end <= machine.offset()
            && stack.read_token(at.previous, lexeme.token, 0..0).is_some()
        {
            stack.commit();
            tokenizer.lexer().pass();
            at = Cursor::after(lexeme);
        }
        (at, tokenizer.lexer().indentation.clone())
    }

    /// Brings the machine up to the cursor.
    pub fn join_waiting(&mut self) -> Result<(), Stop> {
        let job = self.job;
        let is_timed = job.settings.on_statistics.is_some() && !self.waiting.is_empty();
        let started = is_timed.then(Instant::now);
        let Some(mut joined) = self.join_as_tree() else { return Ok(()) };
        if joined.has_failed {
            drop(joined);
            // An action failed out of order. The text is still in view, so it is read again.
            let stop =
                if mem::take(&mut self.is_over) { usize::MAX } else { self.prefix.cursor.offset };
            self.prefix.move_to(self.joined_to.clone());
            self.prefix.validator.recognizer.follow(|| self.prefix.machine.stack());
            return self.read_to(stop);
        }
        let stack_before = self.stack_for_lexing();
        let (driver, machine) = (&job.driver(self.whole_text()), &mut self.prefix.machine);
        let result =
            job.actions.with_context(|it| Run::new(driver, machine, it).read_fragment(&mut joined));
        self.prefix.statistics.recombining += started.map(|it| it.elapsed()).unwrap_or_default();
        let entry = mem::replace(&mut self.joined_to, self.prefix.lexer_state());
        drop(joined);
        self.hand_on();
        match result {
            Ok(()) if self.is_over => Err(Stop::Finished),
            Ok(()) => {
                self.prefix.log(Occasion::Progress);
                Ok(())
            }
            // A residue does not say how the lexer stood there, so its text is lexed once more.
            Err(failure) if self.may_recover() => {
                self.prefix.move_to(self.lex_up_to_machine(entry, stack_before));
                self.is_over = false;
                self.settle_at_cursor(failure)
            }
            // Only an arm that ends at the cursor can lack a valid token after it.
            Err(failure @ Failure::Action { timing: Timing::Arm(end), .. })
                if end == self.prefix.position().offset && !self.is_over =>
            {
                self.advance_visible_end();
                Err(self.stop_at(failure))
            }
            Err(failure) => Err(failure.confirm(job.settings.max_depth).into()),
        }
    }
}
