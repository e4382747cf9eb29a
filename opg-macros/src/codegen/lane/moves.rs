//! The table's ordinary moves, without the numbers of their states, and which states share a root.

use std::collections::{BTreeMap, BTreeSet};

use opg_analysis::Analysis;
use opg_analysis::normalize::{NonterminalId, ProductionId};
use opg_analysis::resolve::TokenId;
use opg_tables::{Cell, Lexicon, Move, State, Symbol, Token};

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Step {
    Take(ProductionId),
    /// The same once the stack has shown that the symbol can come.
    Check(ProductionId, Symbol),
    /// Glue comes with how many handles it opens.
    Push {
        glue: Option<(Symbol, u8)>,
        symbol: Symbol,
        opened: u8,
        closes: Option<ProductionId>,
    },
}

/// States that share their code.
pub(super) struct Group {
    pub states: Vec<State>,
    pub previous: BTreeSet<TokenId>,
    pub is_list: bool,
    /// Whether just one symbol can come next, and that ends a handle.
    pub only_closes: bool,
}

pub(super) struct Moves<'a> {
    analysis: &'a Analysis,
    /// The symbols that each token with text can be.
    pub columns: BTreeMap<TokenId, BTreeSet<Symbol>>,
    is_ordinary: Vec<bool>,
}

pub(super) fn production(cell: Cell) -> ProductionId {
    ProductionId::new(cell.production().into())
}

impl<'a> Moves<'a> {
    pub fn new(analysis: &'a Analysis) -> Self {
        let mut columns: BTreeMap<TokenId, BTreeSet<Symbol>> = BTreeMap::new();
        for (&(_, token), column) in &analysis.form.pairs {
            columns.entry(token).or_default().insert(Symbol::at(column.index()));
        }
        let has_text =
            |token: Token| token != Token::END && !analysis.tables.lexer.is_indentation(token);
        columns.retain(|token, _| has_text(Token::at(token.index())));
        let mut is_ordinary = vec![false; analysis.tables.states.count()];
        analysis.ordinary_states.iter().for_each(|it| is_ordinary[usize::from(it.state)] = true);
        Self { analysis, columns, is_ordinary }
    }

    /// `None` if the machine must choose the next token.
    pub fn lexicon(&self, state: State) -> Option<Lexicon> {
        let tables = &self.analysis.tables;
        if tables.has_contextual_tokens() {
            tables.lexicons.get(state)
        } else {
            Some(Lexicon::FIRST)
        }
    }

    /// `None` if the machine must make the move.
    pub fn step(&self, state: State, symbol: Symbol) -> Option<Step> {
        let tables = &self.analysis.tables;
        let cell = tables.cell(state, symbol);
        let (glue, symbol, cell) = match cell.kind() {
            Move::Take => return Some(Step::Take(production(cell))),
            Move::Check => return Some(Step::Check(production(cell), symbol)),
            Move::Glue => {
                let terminal = tables.after_glue(symbol);
                (Some((symbol, cell.opened)), terminal, tables.cell(cell.state(), terminal))
            }
            _ => (None, symbol, cell),
        };
        let closes = match cell.kind() {
            Move::Close => Some(production(cell)),
            Move::Shift if self.is_ordinary[usize::from(cell.state())] => None,
            _ => return None,
        };
        Some(Step::Push { glue, symbol, opened: cell.opened, closes })
    }

    /// All states in one list share a group, so that a chunk runs the code of a parse from the
    /// start. Others share one if they have the same steps.
    pub fn groups(&self) -> Vec<Group> {
        #[derive(PartialEq, Eq, PartialOrd, Ord)]
        enum Key {
            List(NonterminalId),
            Steps(Vec<(Symbol, Step)>),
        }
        let symbols: Vec<Symbol> = self.columns.values().flatten().copied().collect();
        let (mut known, mut groups) = (BTreeMap::new(), Vec::new());
        for it in self.analysis.ordinary_states.iter().filter(|it| !it.previous.is_empty()) {
            let step = |&symbol: &Symbol| Some((symbol, self.step(it.state, symbol)?));
            let steps: Vec<(Symbol, Step)> = symbols.iter().filter_map(step).collect();
            let Some(lexicon) = self.lexicon(it.state).filter(|_| !steps.is_empty()) else {
                continue;
            };
            let only_closes = it.open_list.is_none()
                && matches!(steps[..], [(_, Step::Push { closes: Some(_), .. })]);
            let (key, is_list) =
                (it.open_list.map_or(Key::Steps(steps), Key::List), it.open_list.is_some());
            let index = *known.entry((key, lexicon)).or_insert(groups.len());
            if index == groups.len() {
                groups.push(Group {
                    states: Vec::new(),
                    previous: BTreeSet::new(),
                    is_list,
                    only_closes,
                });
            }
            groups[index].states.push(it.state);
            groups[index].previous.extend(&it.previous);
        }
        groups.sort_by_key(|group| !group.is_list);
        groups
    }
}
