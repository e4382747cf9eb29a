//! A left-to-right parse with states only, for finding out exactly what is wrong.

use std::ops::Range;

use super::fragment::{Piece, Role};
use crate::tables::{Move, Production, State, Symbol, Tables, Token};

#[derive(Debug, Clone, Copy)]
struct Frame {
    state: State,
    symbol: Symbol,
    depth: usize,
    start: usize,
    /// Kept for terminals only.
    end: usize,
}

/// The stack of a parse from the start of the input.
#[derive(Clone)]
pub(crate) struct Recognizer {
    tables: &'static Tables,
    frames: Vec<Frame>,
    /// While a step may be undone: the frames that it has popped, and the height below them.
    popped: Vec<Frame>,
    untouched: usize,
    deepest: usize,
}

impl Recognizer {
    pub fn new(tables: &'static Tables) -> Self {
        let base = Frame { state: State::INITIAL, symbol: Symbol(0), depth: 0, start: 0, end: 0 };
        Self { tables, frames: vec![base], popped: Vec::new(), untouched: 1, deepest: 0 }
    }

    /// Reads a residue and gives the most handles open on the way, or `None` if it cannot come here.
    pub fn read_residue(&mut self, residue: &[Piece]) -> Option<usize> {
        let fits = residue.iter().all(|piece| match piece.role {
            Role::Whole => self.push(piece.symbol, piece.start..piece.end).is_some(),
            Role::Continuation(list) => {
                self.reduce_before(piece.symbol);
                let refused = self.tables.cell(self.top().state, piece.symbol).is(Move::Refuse);
                self.top().symbol == list && !refused
            }
            Role::Lookahead => false,
        });
        fits.then_some(self.deepest)
    }

    /// Reads a token and gives the most handles open on the way, or `None` if it cannot come here.
    pub fn read_token(
        &mut self,
        previous: Token,
        token: Token,
        span: Range<usize>,
    ) -> Option<usize> {
        let symbol = self.tables.pair(previous, token)?;
        if self.push(symbol, span.clone())? == Move::Glue {
            self.push(self.tables.after_glue(symbol), span)?;
        }
        Some(self.deepest)
    }

    /// Keeps what was read since the last `commit` or `undo`.
    pub fn commit(&mut self) {
        self.popped.clear();
        self.untouched = self.frames.len();
        self.deepest = self.top().depth;
    }

    /// Forgets what was read since the last `commit` or `undo`.
    pub fn undo(&mut self) {
        self.frames.truncate(self.untouched);
        self.frames.extend(self.popped.iter().rev());
        self.commit();
    }

    /// The innermost construct that still needs its end: its first token, if it starts with one,
    /// and where that lies.
    pub fn unclosed(&self) -> Option<(Option<Token>, Range<usize>)> {
        let frame = self.frames.iter().rfind(|frame| self.tables.is_unclosed(frame.state))?;
        Some((self.tables.token_of(frame.symbol), frame.start..frame.end))
    }

    fn top(&self) -> Frame {
        self.frames[self.frames.len() - 1]
    }

    fn push(&mut self, symbol: Symbol, Range { start, end }: Range<usize>) -> Option<Move> {
        self.reduce_before(symbol);
        let top = self.top();
        let cell = self.tables.cell(top.state, symbol);
        let kind =
            [Move::Shift, Move::Close, Move::Glue].into_iter().find(|&kind| cell.is(kind))?;
        let depth = top.depth + usize::from(cell.yields());
        self.deepest = self.deepest.max(depth);
        self.frames.push(Frame { state: cell.state(), symbol, depth, start, end });
        if kind == Move::Close {
            self.reduce(cell.production());
        }
        Some(kind)
    }

    fn reduce_before(&mut self, symbol: Symbol) {
        while let cell = self.tables.cell(self.top().state, symbol)
            && cell.is(Move::Take)
        {
            self.reduce(cell.production());
        }
    }

    fn reduce(&mut self, mut production: Production) {
        loop {
            let shape = self.tables.shape(production);
            let first = self.frames.len() - usize::from(shape.length);
            let start = self.frames[first].start;
            if first < self.untouched {
                self.popped.extend(self.frames[first..self.untouched].iter().rev());
                self.untouched = first;
            }
            self.frames.truncate(first);
            let below = self.top();
            let cell = self.tables.cell(below.state, shape.head);
            self.frames.push(Frame { state: cell.state(), symbol: shape.head, start, ..below });
            if !cell.is(Move::Close) {
                return;
            }
            production = cell.production();
        }
    }
}
