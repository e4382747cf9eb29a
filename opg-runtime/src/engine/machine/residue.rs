//! A machine reading the residue of another.

use opg_tables::{State, Symbol};

use super::failure::{Failure, Halt};
use super::fragment::{Fragment, LeftContext, Piece};
use super::stack::Running;
use super::{Run, is_folded};
use crate::engine::{Actions, CopyBudget};

impl<'i, A: Actions<'i>> Run<'_, 'i, A> {
    /// Reads a fragment that starts where the machine is, and takes its values.
    pub fn read_fragment(&mut self, fragment: &mut Fragment<A::Values>) -> Result<(), Failure> {
        let result = self.guarded(|run| {
            if fragment.has_failed {
                return Err(Halt::Stuck);
            }
            for index in 0..fragment.residue.len() {
                let piece = fragment.residue[index].moved(run.machine.origin.wrapping_neg());
                let cell = run.prepare(piece.symbol)?;
                if let Some(list) = piece.continues {
                    run.continue_list(list, piece, fragment)?;
                } else {
                    run.push(cell, &piece)?;
                    let values = &mut run.machine.values;
                    run.driver.actions.transfer(piece.symbol, &mut fragment.values, values);
                    run.close(cell)?;
                }
            }
            Ok(())
        });
        let (actions, machine) = (self.driver.actions, &mut *self.machine);
        if actions.tables().is_exact() {
            if result.is_err() {
                let end = machine.notes.cursor.offset.wrapping_add(machine.origin);
                actions.keep_records_before(end + 1, &mut fragment.values);
            }
            actions.merge_records(&mut fragment.values, &mut machine.values);
        }
        result
    }

    /// Takes the later elements of `list`, once the handles before them are reduced.
    fn continue_list(
        &mut self,
        list: Symbol,
        piece: Piece,
        fragment: &mut Fragment<A::Values>,
    ) -> Result<(), Halt> {
        let (actions, machine) = (self.driver.actions, &mut *self.machine);
        let top = machine.entries[machine.top];
        let is_on_top = machine.top > 0 && top.symbol == list;
        if is_on_top {
            machine.peak = machine.peak.max(top.depth.saturating_add(piece.rise));
        } else if machine.left == LeftContext::Start {
            return Err(Halt::Stuck);
        } else {
            // The list starts further left still, so this machine continues it in turn.
            machine.freeze(actions, State::IN_LIST);
            machine.continued_at = Some(piece.symbol);
            let cell = actions.tables().cell(State::IN_LIST, list);
            self.push(cell, &Piece { symbol: list, ..piece })?;
        }

        let machine = &mut *self.machine;
        if !is_folded(actions, list) {
            let top = &mut machine.entries[machine.top];
            (top.nesting, machine.notes.cursor.offset) =
                (top.nesting.max(piece.nesting), piece.end);
            machine.notes.running = Running::Arm;
            let (from, to) = (&mut fragment.values, &mut machine.values);
            let budget =
                CopyBudget::for_text(piece.end.wrapping_sub(piece.before), self.driver.workers);
            match (is_on_top, machine.left) {
                (false, _) => actions.transfer(list, from, to),
                (true, LeftContext::Start) => actions.append(list, budget, from, to),
                // The true machine would copy the elements a second time.
                (true, _) => actions.append(list, CopyBudget::NONE, from, to),
            }
            return Ok(());
        }
        let runs = fragment.postponed.last_mut().expect("each continuation has its steps");
        if machine.top == 1 && machine.continued_at.is_some() {
            machine.seal_steps(actions, &[]);
            machine.steps.append(runs);
        } else {
            runs.iter_mut().try_for_each(|steps| self.fold(steps))?;
        }
        fragment.postponed.pop();
        self.machine.notes.cursor.offset = piece.end;
        Ok(())
    }
}
