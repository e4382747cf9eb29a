//! The true stack as it was just after a record, found by reading the text before it once more.
//!
//! Chunks make records without that stack, so it is worked out only when a checkpoint is asked for.
//! No action runs. The recognizer reads a token, and its moves are then followed one by one, so that
//! they can stop at the very reduction that makes the record.

use std::collections::VecDeque;

use opg_tables::{CheckpointTables, HeaderRow, Outcome, Production, State, Symbol, Tables};

use super::{Note, OpenHeaders};
use crate::engine::validator::recognizer::Step;
use crate::engine::{HeaderSite, Machine, Piece, Recognizer};
use crate::lex::{BlockChange, Cursor, Indentation, LineState, Syntax, Tokenizer};
use crate::text::Text;

/// A symbol on the true stack, with offsets in the whole input.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Traced {
    pub symbol: Symbol,
    pub start: usize,
    /// The place after it.
    pub exit: Cursor,
    /// How many items there were once it was made. Later ones that end after it may be counted too.
    pub items: u64,
    /// Not if recovery has made it halfway through its work, or if it was made for an indentation token that would not come again after it.
    pub may_be_anchor: bool,
}

#[derive(Clone)]
pub(crate) struct Tracer {
    pub stack: Vec<Traced>,
    pub headers: OpenHeaders,
    pub indentation: Indentation,
    items: u64,
    /// It is one token ahead. That token starts at `start`, ends at `cursor` and makes `change`.
    recognizer: Recognizer,
    start: usize,
    cursor: Cursor,
    change: BlockChange,
    /// Whether the pending token is an indentation token that the lexer might not give again after the reductions.
    is_in_doubt: bool,
}

pub(crate) fn checkpoint_tables(tables: &'static Tables) -> &'static CheckpointTables {
    tables.checkpoints.as_ref().expect("the grammar has checkpoints")
}

impl<V: Default> Machine<V> {
    /// Its stack, the lowest first, if it has read up to `cursor` and made so many `items`.
    pub fn traced(
        &self,
        tables: &Tables,
        cursor: Cursor,
        items: u64,
    ) -> impl DoubleEndedIterator<Item = Traced> + ExactSizeIterator {
        let lines_are_sure = tables.lexer.indentation().is_none_or(|it| !it.may_skip_first_token);
        self.stack().enumerate().map(move |(index, Piece { symbol, start, end, .. })| {
            let exit = if index + 1 < self.top { self.entries[index + 2].cursor() } else { cursor };
            Traced {
                symbol,
                start,
                exit: Cursor { offset: end, ..exit },
                items,
                may_be_anchor: lines_are_sure
                    || exit.line == LineState::Inside
                    || index + 1 == self.top,
            }
        })
    }
}

impl Recognizer {
    /// One whose stack is `stack`.
    fn with_stack(tables: &'static Tables, stack: &[Traced]) -> Self {
        let piece = |&Traced { symbol, start, exit, .. }: &Traced| {
            Piece::flat(symbol, start, start..exit.offset)
        };
        let mut recognizer = Self::new(tables, State::INITIAL);
        recognizer.follow(|| stack.iter().map(piece));
        recognizer
    }
}

impl Tracer {
    /// One that starts at `note`, where the stack is `stack`.
    pub fn new(tables: &'static Tables, stack: Vec<Traced>, note: &Note) -> Self {
        let (cursor, items, headers) = (note.cursor, note.items, note.headers.clone());
        let mut recognizer = Recognizer::with_stack(tables, &stack);
        recognizer.moves = Some(VecDeque::new());
        let (indentation, change) = (note.indentation.clone(), BlockChange::None);
        Self {
            stack,
            headers,
            indentation,
            items,
            recognizer,
            start: cursor.offset,
            cursor,
            change,
            is_in_doubt: false,
        }
    }

    /// Goes on until it has made so many `items`, or as near to that as it can without passing an
    /// item or an action that comes after them.
    pub fn advance(&mut self, syntax: impl Syntax, input: Text<'_>, items: u64) {
        let mut tokenizer = Tokenizer::new(syntax, input);
        while self.items < items {
            let Some(Outcome { records, acts_last, .. }) = self.outcomes().next() else {
                match self.read_token(&mut tokenizer) {
                    Some(()) => continue,
                    // The records that are left were ended by recovery.
                    None => return,
                }
            };
            let after = self.items + u64::from(records);
            if after > items || after == items && acts_last {
                return;
            }
            self.step(input);
            if after == items {
                self.join_list(input);
            }
        }
    }

    /// Makes the last record part of its list, if nothing can be seen to happen on the way.
    fn join_list(&mut self, input: Text<'_>) {
        let moves = self.recognizer.moves.iter().flatten();
        let reductions = moves.take_while(|it| matches!(it, Step::Reduce(_))).count();
        let unseen =
            self.outcomes().take(reductions).take_while(|it| it.records == 0 && !it.acts_last);
        let count = { unseen }.position(|it| it.makes_list).map_or(0, |it| it + 1);
        (0..count).for_each(|_| self.step(input));
    }

    /// Those of the moves that it has yet to follow.
    fn outcomes(&self) -> impl Iterator<Item = Outcome> {
        let outcomes = &checkpoint_tables(self.recognizer.tables).outcomes;
        self.recognizer.moves.iter().flatten().map(|step| match *step {
            Step::Push(_) => {
                Outcome { records: 0, acts_last: false, makes_list: false, closes_headers: false }
            }
            Step::Reduce(production) => outcomes.get(production),
        })
    }

    fn read_token(&mut self, tokenizer: &mut Tokenizer<'_, impl Syntax>) -> Option<()> {
        let origin = tokenizer.lexer().input().origin;
        tokenizer.lexer().indentation = self.indentation.clone();
        let at = Cursor { offset: self.cursor.offset - origin, ..self.cursor };
        let lexeme = tokenizer.next_expected(at, &self.recognizer).ok()?;
        let symbol = self.recognizer.tables.pair(self.cursor.previous, lexeme.token);
        let symbol = symbol.filter(|&it| !self.recognizer.refuses(it))?;
        (self.start, self.change) = (origin + lexeme.start, tokenizer.lexer().change);
        self.is_in_doubt =
            self.change != BlockChange::None && tokenizer.lexer().might_skip_further();
        self.cursor = Cursor { offset: origin + lexeme.end, ..Cursor::after(lexeme) };
        self.recognizer.read_symbol(symbol, self.start..self.cursor.offset)?;
        self.recognizer.commit();
        Some(())
    }

    fn step(&mut self, input: Text<'_>) {
        let (tables, top) = (self.recognizer.tables, self.stack.last().copied());
        let exit = top.map_or(Cursor::START, |it| it.exit);
        let (symbol, start, exit) =
            match self.recognizer.moves.as_mut().and_then(VecDeque::pop_front) {
                None => return,
                Some(Step::Push(symbol)) if tables.is_glue(symbol) => (symbol, self.start, exit),
                Some(Step::Push(symbol)) => {
                    self.indentation.apply(self.change);
                    self.is_in_doubt = false;
                    (symbol, self.start, self.cursor)
                }
                Some(Step::Reduce(production)) => {
                    let shape = tables.shape(production);
                    let first = self.stack.len() - usize::from(shape.length);
                    let start = self.stack[first].start;
                    self.follow_headers(production, start, input);
                    self.stack.truncate(first);
                    self.items +=
                        u64::from(checkpoint_tables(tables).outcomes.get(production).records);
                    (shape.head, start, exit)
                }
            };
        self.stack.push(Traced {
            symbol,
            start,
            exit,
            items: self.items,
            may_be_anchor: !self.is_in_doubt,
        });
    }

    /// Opens and closes the headers of `production`, whose handle is on top of the stack from `start` on.
    fn follow_headers(&mut self, production: Production, start: usize, input: Text<'_>) {
        let (tables, height) = (checkpoint_tables(self.recognizer.tables), self.stack.len());
        let before = |later: u16| {
            self.stack[..height - usize::from(later)].last().map_or(Cursor::START, |it| it.exit)
        };
        for HeaderRow { symbol, start, end } in tables.opened_headers.get(production).iter() {
            let last = before(end).offset;
            let (mode, first) = match start == end {
                true => (Cursor::START.mode, last),
                false => (before(start).mode, self.stack[height - usize::from(start)].start),
            };
            let site = HeaderSite { symbol, mode, span: first..last, made_at: before(0).offset };
            self.headers.open(self.recognizer.tables, site, Some(input));
        }
        if tables.outcomes.get(production).closes_headers {
            self.headers.keep(self.headers.up_to(start).len());
        }
    }
}

/// The most of `stack` that a checkpoint can hold. Its top is an anchor, and lies in no header, and in no
/// element whose text an error would give.
pub(crate) fn up_to_anchor<'a>(
    tables: &'static Tables,
    stack: &'a [Traced],
    headers: &OpenHeaders,
) -> &'a [Traced] {
    let limit = headers.checkpoint_limit();
    let (whole, is_paired) = (stack, tables.lexer.indentation().is_none_or(|it| it.is_paired));
    // The width of a block that has closed is no longer known.
    let knows_blocks = |top: usize| {
        let mut above = whole[top + 1..].iter().map(|it| tables.blocks_opened_by(it.symbol));
        (is_paired || above.len() == 0)
            && above.try_fold(0_usize, usize::checked_add_signed).is_some()
    };
    let mut stack = &stack[..stack.partition_point(|it| it.exit.offset < limit)];
    while let Some(top) = stack
        .iter()
        .rposition(|it| it.may_be_anchor && checkpoint_tables(tables).is_anchor(it.symbol))
    {
        if !knows_blocks(top) {
            stack = &stack[..top];
            continue;
        }
        // Skipped text stands in the list below it.
        let inner = top - usize::from(tables.token_of(stack[top].symbol).is_some());
        let below = Recognizer::with_stack(tables, &stack[..inner]);
        match below.lowest_kept(Some(stack[inner].symbol), false) {
            Some(frame) => stack = &stack[..inner.min(frame - 1)],
            None => return &stack[..=top],
        }
    }
    &[]
}
