//! A left-to-right parse with states only, for checking guesses and finding out what is wrong.

use std::collections::VecDeque;
use std::ops::Range;

use opg_tables::{List, Move, Production, RecoveringLists, State, Symbol, Tables, Token};

use super::open_lists::Watch;
use crate::engine::machine::preview;
use crate::engine::{LeftContext, Piece};
use crate::error::{MaxDepth, Opening};
use crate::lex::Expectation;

#[derive(Debug, Clone, Copy)]
pub(crate) struct Frame {
    pub state: State,
    pub symbol: Symbol,
    depth: u32,
    pub start: usize,
    end: usize,
}

/// The stack of a parse from the start of the input, or from inside a list.
#[derive(Clone)]
pub(crate) struct Recognizer {
    pub(crate) tables: &'static Tables,
    pub(crate) frames: Vec<Frame>,
    /// While a step may be undone: the frames that it has popped, and the height below them.
    popped: Vec<Frame>,
    untouched: usize,
    pub(crate) watch: Option<Watch>,
    pub(crate) recovering_lists: RecoveringLists,
    /// The moves that it has made, if anyone wants them.
    pub(crate) moves: Option<VecDeque<Step>>,
}

#[derive(Debug, Clone, Copy)]
pub(crate) enum Step {
    Push(Symbol),
    Reduce(Production),
}

impl Expectation for Recognizer {
    fn top_state(&self) -> State {
        self.top().state
    }

    fn rules_out(&self, _: &Tables, symbol: Symbol) -> bool {
        self.refuses(symbol)
    }
}

impl Recognizer {
    pub fn new(tables: &'static Tables, state: State) -> Self {
        let base = Frame { state, symbol: Symbol(0), depth: 0, start: 0, end: 0 };
        Self {
            tables,
            frames: vec![base],
            popped: Vec::new(),
            untouched: 1,
            watch: None,
            recovering_lists: RecoveringLists::Declared,
            moves: None,
        }
    }

    /// Takes on the stack of a machine that parses from the start of the same input.
    pub fn follow<Stack>(&mut self, stack: impl Fn() -> Stack)
    where
        Stack: DoubleEndedIterator<Item = Piece> + ExactSizeIterator,
    {
        // Where the two have one symbol at one offset, they also agree on all below it.
        let is_shared = |(index, piece): &(usize, Piece)| {
            let frame = self.frames.get(index + 1);
            frame.is_some_and(|it| (it.symbol, it.start) == (piece.symbol, piece.start))
        };
        let changed: Vec<(usize, Piece)> =
            stack().enumerate().rev().take_while(|it| !is_shared(it)).collect();
        self.frames.truncate(1 + stack().len() - changed.len());
        for &(_, Piece { symbol, start, end, .. }) in changed.iter().rev() {
            let cell = self.tables.cell(self.top().state, symbol);
            let depth = self.top().depth + u32::from(cell.opened);
            self.frames.push(Frame { state: cell.state(), symbol, depth, start, end });
        }
        self.commit();
    }

    /// Reads a chunk's residue, if the chunk can come here and is surely not too deep.
    pub fn passes(&mut self, left: LeftContext, residue: &[Piece], limit: MaxDepth) -> bool {
        self.passes_if(left, residue, None, limit, &|_, _| true)
    }

    /// Like [`passes`](Self::passes), if `next` can follow and the stack `fits` each offset that is read with it.
    pub fn passes_if(
        &mut self,
        left: LeftContext,
        residue: &[Piece],
        next: Option<Symbol>,
        limit: MaxDepth,
        fits: &dyn Fn(&Self, usize) -> bool,
    ) -> bool {
        if residue.first().is_some_and(|first| !fits(self, first.before)) {
            return false;
        }
        let is_assumed_rightly = match (left, residue.first()) {
            (LeftContext::Assumed(list), Some(first)) => {
                self.reduce_before(first.symbol);
                self.top().symbol == list.symbol
                    && self.tables.states.get(self.top().state).is_open_list
            }
            _ => true,
        };
        let passes = is_assumed_rightly
            && residue.iter().all(|piece| {
                let first_token_fits = fits(self, piece.before);
                self.reduce_before(piece.symbol);
                first_token_fits
                    && fits(self, piece.end)
                    && self.read_piece(piece).is_some_and(|it| it <= limit.0)
            })
            && next.is_none_or(|symbol| !self.refuses(symbol));
        if passes {
            self.commit();
        } else {
            self.undo();
        }
        passes
    }

    /// Whether `symbol` cannot come here.
    pub(crate) fn refuses(&self, symbol: Symbol) -> bool {
        let state = |index: usize| self.frames[index].state;
        preview::refuses(self.tables, state, self.frames.len() - 1, symbol)
    }

    /// The most handles that can be open inside the piece, or `None` if it cannot come here.
    fn read_piece(&mut self, piece: &Piece) -> Option<u32> {
        let top = self.top();
        let inside = top.depth.saturating_add(piece.rise);
        match piece.continues {
            Some(list) => {
                let is_refused = self.tables.cell(top.state, piece.symbol).is(Move::Refuse);
                (top.symbol == list && !is_refused).then_some(inside)
            }
            None => Some(self.push(piece.symbol, piece.start..piece.end)?.max(inside)),
        }
    }

    /// Reads a token and gives the handles open at it, or `None` if it cannot come here.
    pub fn read_token(&mut self, previous: Token, token: Token, span: Range<usize>) -> Option<u32> {
        self.read_symbol(self.tables.pair(previous, token)?, span)
    }

    pub(crate) fn read_symbol(&mut self, mut symbol: Symbol, span: Range<usize>) -> Option<u32> {
        if self.tables.is_glue(symbol) {
            self.reduce_before(symbol);
            self.push(symbol, span.clone())?;
            symbol = self.tables.after_glue(symbol);
        }
        self.reduce_before(symbol);
        self.push(symbol, span)
    }

    /// Makes the reductions before a token, and says whether it then starts another element of the
    /// assumed `list` itself.
    pub fn goes_on_with(&mut self, list: List, previous: Token, token: Token) -> bool {
        self.tables.pair(previous, token).is_some_and(|symbol| {
            self.reduce_before(symbol);
            let can_start = !self.tables.cell(list.assuming, symbol).is(Move::Refuse);
            can_start && self.frames.len() == 2 && self.top().symbol == list.symbol
        })
    }

    /// The lists that can go on among the top `count` symbols, each with the index of its frame, the lowest first.
    pub fn open_lists(&self, count: usize) -> impl Iterator<Item = (List, usize)> {
        let frames = self.frames.iter().enumerate().skip(self.frames.len().saturating_sub(count));
        let open = frames.filter(|(_, frame)| self.tables.states.get(frame.state).is_open_list);
        open.filter_map(|(index, frame)| Some((self.tables.list(frame.symbol)?, index)))
    }

    /// How many more blocks are open now than after the frame with this `index`.
    pub fn blocks_above(&self, index: usize) -> isize {
        let above = self.tables.lexer.indentation().map_or(&[][..], |_| &self.frames[index + 1..]);
        above.iter().map(|it| self.tables.blocks_opened_by(it.symbol)).sum()
    }

    /// How many blocks are open at a phrase on the stack that starts at `offset`.
    pub fn blocks_at(&self, offset: usize) -> usize {
        let before = self.frames[1..].iter().take_while(|it| it.start <= offset);
        before
            .map(|it| self.tables.blocks_opened_by(it.symbol))
            .sum::<isize>()
            .max(0)
            .cast_unsigned()
    }

    /// For each open handle that waits for its own rule to end it: that rule.
    pub fn recurring(&self) -> impl Iterator<Item = &'static str> {
        let rules = self.frames.iter().filter_map(|it| self.tables.states.get(it.state).recurring);
        rules.map(|rule| self.tables.rule_names.text(rule))
    }

    /// Keeps what was read since the last `commit` or `undo`.
    pub fn commit(&mut self) {
        self.popped.clear();
        self.untouched = self.frames.len();
    }

    /// Forgets what was read since the last `commit` or `undo`.
    pub fn undo(&mut self) {
        self.frames.truncate(self.untouched);
        self.frames.extend(self.popped.iter().rev());
        self.commit();
    }

    /// The innermost construct that still needs its end.
    pub fn unclosed(&self) -> Option<Opening> {
        let mut frames = &self.frames[1..];
        loop {
            let row = self.tables.states.get(frames.last()?.state);
            if row.open_symbols > 0 {
                let first = frames.len() - usize::from(row.open_symbols);
                let token_of = |it: &Frame| {
                    let token =
                        self.tables.token_of(it.symbol).filter(|_| !self.tables.is_glue(it.symbol));
                    token.or(self.tables.states.get(it.state).wrapped)
                };
                let read = self.frames[1 + first..]
                    .iter()
                    .filter_map(|it| Some((token_of(it)?, it.start)));
                let opener @ Frame { start, end, .. } = frames[first];
                let name = token_of(&opener).map(|token| self.tables.label(token));
                let bracket = Opening::of_bracket(self.tables, read);
                return Some(bracket.unwrap_or(Opening { name, span: start..end.max(start) }));
            }
            // Lower symbols of its handle were open only until it came.
            frames = &frames[..frames.len().saturating_sub(row.own_symbols.max(1).into())];
        }
    }

    /// Where the outermost construct starts that still needs its end.
    pub fn outermost_open(&self) -> Option<usize> {
        self.frames.iter().enumerate().skip(1).find_map(|(index, frame)| {
            let open = usize::from(self.tables.states.get(frame.state).open_symbols);
            (open > 0).then(|| self.frames[index + 1 - open].start)
        })
    }

    fn note(&mut self, step: Step) {
        if let Some(moves) = &mut self.moves {
            moves.push_back(step);
        }
    }

    fn top(&self) -> Frame {
        self.frames[self.frames.len() - 1]
    }

    /// Gives the handles open at the symbol.
    pub(crate) fn push(
        &mut self,
        symbol: Symbol,
        Range { start, end }: Range<usize>,
    ) -> Option<u32> {
        let top = self.top();
        let cell = self.tables.cell(top.state, symbol);
        if !matches!(cell.kind(), Move::Shift | Move::Close | Move::Glue) {
            return None;
        }
        let depth = top.depth + u32::from(cell.opened);
        self.frames.push(Frame { state: cell.state(), symbol, depth, start, end });
        self.note(Step::Push(symbol));
        if cell.is(Move::Close) {
            self.reduce(cell.production());
        }
        Some(depth)
    }

    pub(crate) fn reduce_before(&mut self, symbol: Symbol) {
        while let cell = self.tables.cell(self.top().state, symbol)
            && matches!(cell.kind(), Move::Take | Move::Check | Move::Continue)
        {
            self.reduce(cell.production());
        }
    }

    /// Ends the handle of `production` with a symbol that starts at `start`.
    pub(crate) fn close(&mut self, production: Production, start: usize) {
        self.frames.push(Frame { start, ..self.top() });
        self.reduce(production);
    }

    /// Pops all frames from the index `first` on.
    fn pop_from(&mut self, first: usize) {
        if first < self.untouched {
            self.popped.extend(self.frames[first..self.untouched].iter().rev());
            self.untouched = first;
        }
        self.frames.truncate(first);
    }

    fn reduce(&mut self, mut production: Production) {
        loop {
            let shape = self.tables.shape(production);
            let first = self.frames.len() - usize::from(shape.length);
            let (start, end) = (self.frames[first].start, self.top().end);
            if self.watch.is_some() {
                self.watch_reduction(production, first);
            }
            self.note(Step::Reduce(production));
            self.pop_from(first);
            let below = self.top();
            let cell = self.tables.goto(below.state, shape.head);
            self.frames.push(Frame {
                state: cell.state(),
                symbol: shape.head,
                start,
                end,
                ..below
            });
            if !cell.is(Move::Close) {
                return;
            }
            production = cell.production();
        }
    }
}
