//! The parse table, and all else about a grammar but its actions.

use crate::backward::BackwardTables;
use crate::chart::ChartTables;
use crate::checkpoints::CheckpointTables;
use crate::grid::Grid;
use crate::ids::{Lexicon, Mode, Production, Rule, State, Symbol, Token, TokenName};
use crate::lexer::LexerTables;
use crate::packed::{Constant, Ragged, Table, pack_as, rows, tables};
use crate::records::RecordTables;
use crate::recovery::RecoveryTables;

/// How many symbols generated code may hold above the top of the stack.
pub const MOST_STAGED: usize = 10;
/// How many rules' nodes can lie inside each other in one production's outline.
pub const MOST_NESTED_RULES: usize = 4;

tables! {
    pub struct Tables {
        pub lexer: LexerTables,
        /// By token: its declared name and its text as a literal. Either may be empty.
        pub token_names: Ragged<u8>,
        pub token_texts: Ragged<u8>,
        /// By token: what `#[name]` calls it, and whether it ends a construct, as `)` does.
        pub token_labels: Ragged<u8>,
        pub closers: Table<bool>,
        pub token_count: u16,
        pub rule_names: Ragged<u8>,
        /// By previous and current token: the symbol, if the grammar allows the pair.
        pub pairs: Grid<Option<Symbol>>,
        /// By symbol. The nonterminals come after these.
        pub terminals: Table<TerminalRow>,
        pub productions: Table<ProductionRow>,
        pub longest_handle: u16,
        /// Whether generated types can nest without bound.
        pub tracks_nesting: bool,
        /// Whether any rule has left-recursive steps.
        pub has_steps: bool,
        /// By production, and then by nonterminal where it matches nothing.
        pub outlines: Ragged<Outline>,
        /// By production.
        pub plain_outlines: Table<PlainOutline>,
        /// For a `#[general]` grammar, which has none of the tables below.
        pub chart: Option<ChartTables>,
        /// The parse table: by state and terminal, and by state and nonterminal. Apart, they have more equal rows.
        pub moves: Grid<Cell>,
        pub gotos: Grid<Cell>,
        pub states: Table<StateRow>,
        /// By state, if tokens are chosen by context. `None` where only the tables may lex.
        pub lexicons: Table<Option<Lexicon>>,
        /// By nonterminal, as are the tokens that each list can end with.
        pub lists: Table<ListRow>,
        pub last_tokens: Ragged<Token>,
        /// For a grammar with `yield` or `else`. Its machine is *exact*: it never reduces
        /// before a wrong token, since that could not be undone.
        pub records: Option<RecordTables>,
        pub recovery: RecoveryTables,
        /// For a grammar with `yield`, if no value waits at one.
        pub checkpoints: Option<CheckpointTables>,
        /// For a `#[bidirectional]` grammar: the tables of its mirror, and what only those have.
        pub mirror: Option<&'static Tables>,
        pub backward: Option<BackwardTables>,
        /// If some of its recursion is no depth: the tables in which all is.
        pub trees: Option<&'static Tables>,
        /// By two tokens. Only `PrecedenceMatrix` reads them: the cells hold all that they decide.
        pub relations: Grid<Relations>,
    }
}

impl<'a> From<&'a &'static Tables> for Constant<'a> {
    fn from(tables: &'a &'static Tables) -> Self {
        Self::Reference(Box::new((*tables).into()))
    }
}

rows! {
    pub struct TerminalRow {
        pub token: Token,
        /// The symbol that is left once its glue is pushed; itself if it has none.
        pub after_glue: Symbol,
    }

    /// What a reduction does to the stack.
    pub struct Shape {
        /// How many symbols the handle has.
        pub length: u16,
        /// What they become.
        pub head: Symbol,
    }

    pub struct ProductionRow {
        pub shape: Shape,
        /// Whether it adds to a list or is a left-recursive step.
        pub extends_list: bool,
        /// Whether its value is a generated one, and whether such values can lie inside it.
        pub builds_node: bool,
        pub holds_nodes: bool,
        /// Whether it has a rule inside it that needs its span: an empty one, or an operator's.
        pub has_inner_spans: bool,
        /// Whether reducing it touches a value or runs an action.
        pub has_work: bool,
        /// The left-recursive step that it stands for in a continuation.
        pub postpones: Option<Production>,
        /// Its rule, if that recurs at its right end.
        pub recurring: Option<Rule>,
    }

    /// One entry of the parse table.
    pub struct Cell {
        /// The state or the production that the move is about.
        pub target: u16,
        /// A [`Move`].
        pub kind: u8,
        /// How many handles the symbol opens: one if the top terminal yields to it.
        pub opened: u8,
    }

    pub struct StateRow {
        /// Whether its symbol starts a construct that a token must end.
        pub is_opener: bool,
        /// If its symbol surely lies in a construct that still needs its end: how many symbols that
        /// has, from the one that opens it. Otherwise 0.
        pub open_symbols: u16,
        /// How many symbols surely lie in one handle with its own, that included.
        pub own_symbols: u16,
        /// If its symbol is a nonterminal that stands for one token: that.
        pub wrapped: Option<Token>,
        /// Whether its symbol is a list, in a place that [`List::assuming`] allows for.
        pub is_open_list: bool,
        /// The rule that is about to recur at its right end.
        pub recurring: Option<Rule>,
    }

    pub struct ListRow {
        pub is_left_recursive: bool,
        pub assuming: Option<State>,
    }

    /// The precedence relations that hold between two tokens, over all their uses.
    #[derive(Default)]
    pub struct Relations {
        pub yields: bool,
        pub equal: bool,
        pub takes: bool,
    }

    pub struct TaggedNumber {
        pub tag: u8,
        pub number: u16,
    }
}

/// What the machine does with the next symbol.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Move {
    /// The top terminal yields to the symbol or equals it: push it.
    Shift,
    /// The symbol ends a handle whatever follows: push it and reduce.
    Close,
    /// The top terminal takes precedence: reduce, then look again.
    Take,
    /// The same, once the stack has shown that the symbol can come at all.
    Check,
    /// Push the invisible terminal that stands before this token.
    Glue,
    /// The answer lies left of the chunk: set the stack aside and restart.
    Freeze,
    /// The stack holds an element of a list that starts left of the chunk.
    Continue,
    /// The symbol cannot come here.
    Refuse,
}

impl Cell {
    pub const REFUSE: Self = Self::new(Move::Refuse, 0);

    pub const fn new(kind: Move, target: usize) -> Self {
        Self { target: target as u16, kind: kind as u8, opened: 0 }
    }

    #[inline(always)]
    pub fn is(self, kind: Move) -> bool {
        self.kind == kind as u8
    }

    #[inline(always)]
    pub fn kind(self) -> Move {
        use Move::{Check, Close, Continue, Freeze, Glue, Refuse, Shift, Take};
        [Shift, Close, Take, Check, Glue, Freeze, Continue, Refuse][usize::from(self.kind) & 7]
    }

    #[inline(always)]
    pub fn state(self) -> State {
        State(self.target)
    }

    #[inline(always)]
    pub fn production(self) -> Production {
        Production(self.target)
    }
}

rows! {
    /// The usual outline: the symbols of the whole handle side by side, with at most one node around them.
    pub struct PlainOutline {
        /// How many there are, without glue. It is 0 if the outline is not plain.
        pub symbols: u16,
        pub rule: Option<Rule>,
    }
}

/// One item of how a production appears in a syntax tree, which shows the grammar as written.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Outline {
    /// The next symbol, and how many of the handle's come after it.
    Symbol(u16),
    /// Something that matches nothing, and the index of its own outline.
    Empty(u16),
    /// The start and the end of a rule's node.
    Open(Rule),
    Close(Rule),
}

pack_as!(Outline, TaggedNumber, Outline::from_tagged, Outline::tagged);

impl Outline {
    #[inline(always)]
    fn from_tagged(TaggedNumber { tag, number }: TaggedNumber) -> Self {
        [
            Self::Symbol(number),
            Self::Empty(number),
            Self::Open(Rule(number)),
            Self::Close(Rule(number)),
        ][usize::from(tag) & 3]
    }

    fn tagged(self) -> TaggedNumber {
        let (tag, number) = match self {
            Self::Symbol(later) => (0, later),
            Self::Empty(outline) => (1, outline),
            Self::Open(rule) => (2, rule.0),
            Self::Close(rule) => (3, rule.0),
        };
        TaggedNumber { tag, number }
    }
}

/// A list or a left-recursive rule that a chunk can assume itself to be in.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct List {
    pub symbol: Symbol,
    /// Where such a chunk starts.
    pub assuming: State,
}

impl Tables {
    #[inline(always)]
    pub fn cell(&self, state: State, symbol: Symbol) -> Cell {
        match usize::from(symbol) < self.terminals.count() {
            true => self.moves.get(state, symbol),
            false => self.goto(state, symbol),
        }
    }

    /// The cell of a nonterminal.
    #[inline(always)]
    pub fn goto(&self, state: State, head: Symbol) -> Cell {
        self.gotos.get(state, self.nonterminal(head))
    }

    /// The symbol for `token` after `previous`, unless no input has them side by side.
    #[inline(always)]
    pub fn pair(&self, previous: Token, token: Token) -> Option<Symbol> {
        self.pairs.get(previous, token)
    }

    #[inline(always)]
    pub fn after_glue(&self, terminal: Symbol) -> Symbol {
        self.terminals.get(terminal).after_glue
    }

    #[inline(always)]
    pub fn is_glue(&self, symbol: Symbol) -> bool {
        self.token_of(symbol).is_some() && self.after_glue(symbol) != symbol
    }

    #[inline(always)]
    pub fn token_of(&self, symbol: Symbol) -> Option<Token> {
        if usize::from(symbol) < self.terminals.count() {
            Some(self.terminals.get(symbol).token)
        } else {
            None
        }
    }

    #[inline(always)]
    pub fn is_exact(&self) -> bool {
        self.records.is_some()
    }

    /// Those for a syntax tree, whose nodes nest with every recursion.
    #[inline(always)]
    pub fn for_trees(&'static self) -> &'static Self {
        self.trees.unwrap_or(self)
    }

    /// Whether the start reaches a list with an `else`.
    pub fn recovers(&self) -> bool {
        self.recovery.roles.iter().any(|it| it.declared.is_some())
    }

    /// Whether a machine that is not exact reduces here before a `symbol` that it may then refuse.
    #[inline(always)]
    pub fn is_in_doubt(&self, state: State, symbol: Symbol) -> bool {
        !self.is_exact() && self.recovery.doubts.get(state, symbol)
    }

    pub fn tokens(&self) -> impl Iterator<Item = Token> + use<> {
        (0..self.token_count).map(Token)
    }

    pub fn name(&'static self, token: Token) -> TokenName {
        match self.token_names.text(token) {
            _ if token == Token::END => TokenName::EndOfInput,
            "" => TokenName::Literal(self.token_texts.text(token)),
            name => TokenName::Named(name),
        }
    }

    /// The token's name in an error.
    pub fn label(&'static self, token: Token) -> TokenName {
        match self.token_labels.text(token) {
            "" => self.name(token),
            label => TokenName::Named(label),
        }
    }

    /// The labels of those tokens of `mode` that fit, the end of the input last.
    pub fn expected(
        &'static self,
        mode: Mode,
        mut fits: impl FnMut(Token) -> bool,
    ) -> Vec<TokenName> {
        let mut labels = Vec::new();
        for token in self.lexer.mode_tokens.get(mode).iter().filter(|&token| fits(token)) {
            let label = self.label(token);
            if !labels.contains(&label) {
                labels.push(label);
            }
        }
        labels
    }

    /// Whether `found` ends one construct where the input could have ended another.
    pub fn is_wrong_closer(&'static self, found: Token, expected: &[TokenName]) -> bool {
        let mut closers = self.tokens().filter(|&it| self.closers.get(it));
        self.closers.get(found) && closers.any(|it| expected.contains(&self.label(it)))
    }

    pub fn list(&self, symbol: Symbol) -> Option<List> {
        Some(List { symbol, assuming: self.lists.get(self.nonterminal(symbol)).assuming? })
    }

    pub fn is_left_recursive(&self, symbol: Symbol) -> bool {
        self.lists.get(self.nonterminal(symbol)).is_left_recursive
    }

    pub fn can_end_with(&self, list: List, token: Token) -> bool {
        self.last_tokens.get(self.nonterminal(list.symbol)).iter().any(|last| last == token)
    }

    /// Its index in the tables that go by nonterminal.
    #[inline(always)]
    pub fn nonterminal(&self, symbol: Symbol) -> usize {
        usize::from(symbol) - self.terminals.count()
    }

    #[inline(always)]
    pub fn shape(&self, production: Production) -> Shape {
        self.productions.get(production).shape
    }

    /// Folds to `None` for a grammar without steps.
    #[inline(always)]
    pub fn postponed_step(&self, production: Production) -> Option<Production> {
        if self.has_steps { self.productions.get(production).postpones } else { None }
    }

    /// How deeply generated values nest in a production's value, given its deepest child.
    #[inline(always)]
    pub fn nesting(&self, production: Production, deepest_child: u32) -> u32 {
        let ProductionRow { holds_nodes, builds_node, .. } = self.productions.get(production);
        if holds_nodes { deepest_child.saturating_add(builds_node.into()) } else { 0 }
    }
}
