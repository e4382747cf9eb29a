//! A copy of the true stack for trying tokens on. It shares the symbols that it has not popped.

use opg_tables::{Move, Production, State, Symbol, Tables, Token};

use crate::engine::{OpenList, Recognizer, Reopening};
use crate::lex::Expectation;

#[derive(Clone)]
pub(super) struct Fork<'a> {
    stack: &'a Recognizer,
    /// How many symbols it shares with `stack`, and the states after those that it has pushed itself.
    shared: usize,
    own: Vec<State>,
    pub previous: Token,
    /// The lowest height that a reduction has left it at, since this was last reset.
    pub lowest: usize,
}

impl Expectation for Fork<'_> {
    fn top_state(&self) -> State {
        self.state()
    }

    fn rules_out(&self, tables: &Tables, symbol: Symbol) -> bool {
        let after_reductions = || {
            let mut fork = self.clone();
            fork.reduce_before(symbol);
            fork.state()
        };
        let is_refused = |state: State| tables.cell(state, symbol).is(Move::Refuse);
        is_refused(self.state()) || is_refused(after_reductions())
    }
}

impl<'a> Fork<'a> {
    /// `stack` has read the token `previous` last.
    pub fn new(stack: &'a Recognizer, previous: Token) -> Self {
        Self {
            stack,
            shared: stack.frames.len() - 1,
            own: Vec::new(),
            previous,
            lowest: usize::MAX,
        }
    }

    fn tables(&self) -> &'static Tables {
        self.stack.tables
    }

    /// How many symbols it has.
    pub fn height(&self) -> usize {
        self.shared + self.own.len()
    }

    pub fn state(&self) -> State {
        self.own.last().copied().unwrap_or_else(|| self.stack.frames[self.shared].state)
    }

    /// The symbol that `token` is here, unless the top state refuses that at once.
    pub fn symbol_of(&self, token: Token) -> Option<Symbol> {
        let symbol = self.tables().pair(self.previous, token)?;
        (!self.tables().cell(self.state(), symbol).is(Move::Refuse)).then_some(symbol)
    }

    /// A copy that has read `token`, if that can come here.
    pub fn after(&self, token: Token) -> Option<Self> {
        self.symbol_of(token)?;
        let mut fork = self.clone();
        fork.read(token).map(|()| fork)
    }

    /// Reads `token`. If that cannot come here, the fork is of no more use.
    pub fn read(&mut self, token: Token) -> Option<()> {
        let symbol = self.tables().pair(self.previous, token)?;
        self.previous = token;
        self.read_symbol(symbol)
    }

    /// Makes the moves that [`Run::drop_text`](crate::engine::Run::drop_text) makes for `list`, which leave it on top.
    pub fn reopening(mut self, list: &OpenList) -> Option<Self> {
        let row = self.tables().recovery.recoveries.get(list.recovery);
        self.pop_to(list.kept);
        match list.reopening {
            Reopening::OnTop => {}
            Reopening::Dropped(symbol) => self.read_symbol(symbol)?,
            Reopening::Separated(symbol) => {
                self.read_symbol(symbol)?;
                self.read_symbol(self.tables().pair(row.resumed?, row.dropped)?)?;
            }
            Reopening::Gathered(first) => {
                self.pop_to(first - 1);
                self.push(row.list?)?;
            }
            Reopening::Starting(symbol) => {
                self.push_glue(symbol)?;
                self.push(row.list?)?;
            }
            Reopening::Extended(symbol) => self.reduce_before(symbol),
        }
        self.previous = row.dropped;
        Some(self)
    }

    /// Whether the list `symbol` is on top.
    pub fn has_on_top(&self, symbol: Symbol) -> bool {
        let mut below = self.clone();
        below.pop_to(self.height().saturating_sub(1));
        below.push(symbol).is_some() && below.state() == self.state()
    }

    fn read_symbol(&mut self, symbol: Symbol) -> Option<()> {
        self.push_glue(symbol)?;
        self.push(self.tables().after_glue(symbol))
    }

    /// Makes all moves before the token `symbol` itself is pushed.
    fn push_glue(&mut self, symbol: Symbol) -> Option<()> {
        self.reduce_before(symbol);
        if self.tables().is_glue(symbol) {
            self.push(symbol)?;
        }
        Some(())
    }

    pub fn reduce_before(&mut self, symbol: Symbol) {
        while let cell = self.tables().cell(self.state(), symbol)
            && matches!(cell.kind(), Move::Take | Move::Check)
        {
            let head = self.pop_handle(cell.production(), 0);
            self.push(head);
        }
    }

    fn push(&mut self, symbol: Symbol) -> Option<()> {
        let mut cell = self.tables().cell(self.state(), symbol);
        while cell.is(Move::Close) {
            let head = self.pop_handle(cell.production(), 1);
            cell = self.tables().cell(self.state(), head);
        }
        matches!(cell.kind(), Move::Shift | Move::Glue).then(|| self.own.push(cell.state()))
    }

    /// Pops the handle of `production`, of which the last `unpushed` symbols are not on the stack, and gives its head.
    fn pop_handle(&mut self, production: Production, unpushed: usize) -> Symbol {
        let shape = self.tables().shape(production);
        self.pop_to(self.height() + unpushed - usize::from(shape.length));
        self.lowest = self.lowest.min(self.height() + 1);
        shape.head
    }

    fn pop_to(&mut self, height: usize) {
        self.own.truncate(height.saturating_sub(self.shared));
        self.shared = self.shared.min(height);
    }
}
