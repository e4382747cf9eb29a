//! The ordinary moves, for generated code to make one after another.
//!
//! The machine's loop serves any table, and pays for that with lookups at every move. Generated code
//! has run the table at compile time: at each place it lexes only what can come there, and jumps
//! straight to the next. It leaves every unusual move to the machine.
//!
//! It *stages* symbols in slots above the top of the stack, where only their offsets are written.
//! Most are reduced from there and never pushed.

mod stack_moves;
mod table_moves;
mod tokens;
pub(crate) mod top;

use opg_tables::{Mode, Production};
pub use table_moves::TableMove;

use super::lane::top::Top;
use super::machine::stack::{Entry, Lexed, Running};
use super::machine::steps::StepLog;
use super::{Actions, Driver, Rejection};
use crate::lex::{Bitmaps, Cursor, Fastest, Match};
use crate::text::{Content, View};

/// A parse in progress, borrowed from the machine.
pub struct Lane<'a, 'i, S> {
    driver: Driver<'a, 'i, S>,
    /// The machine's own copy of the input. A pointer to the lane's would keep that out of registers.
    view: View<'a>,
    scanner: Fastest,
    bitmaps: Bitmaps,
    stop: usize,
    /// A token that would open more handles than this goes to the machine.
    most_open: u32,
    /// How many of those are not open on the stack.
    spare_depth: u32,
    top: Top<'a, Entry>,
    /// Where the next match starts, and its mode. Only skips lie between the last token and there.
    at: usize,
    mode: Mode,
    /// How long the last long run of blanks was. The next is mostly the same.
    indentation: usize,
    progress: Progress<'a>,
    log: &'a mut StepLog,
}

/// What changes with every token, and matters to the machine only once the lane ends. It is written
/// into the notes just then, however that happens, so on the way it is mostly known at compile time.
struct Progress<'a> {
    /// The last token and its end.
    lexed: Lexed,
    end: usize,
    running: Running,
    notes: &'a mut Notes,
}

impl Drop for Progress<'_> {
    #[inline(always)]
    fn drop(&mut self) {
        (self.notes.cursor, self.notes.running) = (self.lexed.cursor(self.end), self.running);
    }
}

/// What the machine lends to a [`Lane`].
pub struct LaneStart<'a, 'i> {
    pub(super) driver: &'a Driver<'a, 'i, ()>,
    pub(super) scanner: Fastest,
    /// Where the next match starts, and its mode.
    pub(super) from: (usize, Mode),
    pub(super) stop: usize,
    pub(super) most_open: u32,
    pub(super) top: Top<'a, Entry>,
    pub(super) notes: &'a mut Notes,
    pub(super) log: &'a mut StepLog,
}

impl<'i> LaneStart<'_, 'i> {
    #[inline(always)]
    pub(super) fn run<S: Actions<'i>>(
        self,
        actions: S,
        values: &mut S::Values,
        context: &mut S::Context,
    ) -> Result<Handover, Rejection> {
        let content = self.driver.input.text;
        self.scanner.run(
            content.as_str(),
            content.as_bytes(),
            #[cfg_attr(not(debug_assertions), inline(always))]
            move |text, bytes| {
                let Self { driver, scanner, from: (at, mode), stop, most_open, top, notes, log } =
                    self;
                let Driver { max_depth, mut input, workers, .. } = *driver;
                input.text = if actions.tables().lexer.is_binary {
                    Content::Bytes(bytes)
                } else {
                    text.into()
                };
                let mut lane = Lane {
                    driver: Driver { actions, max_depth, input, workers },
                    view: View(&driver.input),
                    scanner,
                    bitmaps: Bitmaps::default(),
                    stop,
                    most_open,
                    spare_depth: most_open - top.get().depth,
                    top,
                    at,
                    mode,
                    indentation: 0,
                    progress: Progress {
                        lexed: Lexed::of(notes.cursor),
                        end: notes.cursor.offset,
                        running: Running::Token,
                        notes,
                    },
                    log,
                };
                S::run_lane(&mut lane, values, context)
            },
        )
    }
}

/// What the lane seldom needs, or leaves for the machine. It outlasts an action that fails.
pub(super) struct Notes {
    pub cursor: Cursor,
    pub running: Running,
    /// A match that had to wait for a reduction, and where it starts.
    pub waiting: (usize, Match),
    /// The start of the latest token that the stack was found to allow.
    pub checked: usize,
    pub wreck: Option<Wreck>,
}

/// Where an action has failed, if the machine is exact.
#[derive(Clone, Copy)]
pub(super) struct Wreck {
    pub top: usize,
    /// Symbols still to push. The last one that was read lies in the slot after theirs.
    pub staged: &'static [u16],
    /// `None` for a token's action.
    pub production: Option<Production>,
}

/// Where generated code stopped.
pub struct Handover {
    pub(super) top: usize,
    /// Symbols still to push, whose slots are filled.
    pub(super) staged: &'static [u16],
    /// What is then due for the symbol in the next slot.
    pub(super) due: Option<Due>,
}

impl Notes {
    pub fn new(cursor: Cursor) -> Self {
        Self {
            cursor,
            running: Running::Token,
            waiting: (usize::MAX, Match::NONE),
            checked: usize::MAX,
            wreck: None,
        }
    }
}

/// The next move for a symbol whose value is on its stack.
#[derive(Debug, Clone, Copy)]
pub enum Due {
    /// It is this nonterminal, and the table has its move.
    Goto(u16),
    /// It ends the handle of this production.
    Reduce(u16),
}
