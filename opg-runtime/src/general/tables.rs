//! The chart engine's tables. `opg-macros` writes this format in its `general` stage.

use super::Position;
use crate::tables::{Production, Symbol, Tables, Token, Words};

/// A grammar in binary form. Its symbols are the tokens, then the nonterminals, then helpers.
#[derive(Debug)]
pub struct ChartTables {
    /// By left symbol: a right symbol, what the two make, and a guard.
    pub joins: &'static [Words],
    /// By symbol: what it makes alone.
    pub renamings: &'static [Words],
    /// By symbol and token: a bit for whether the token may precede it, and one for may follow.
    pub neighbours: &'static [u8],
    /// By nonterminal: its productions, the preferred one first.
    pub choices: &'static [Words],
    /// By nonterminal, for a list: the symbols of its first element and of a later one.
    pub lists: &'static [Words],
    /// By production: the rank of its arm, whether a token must close it, and then for each
    /// symbol the symbol, its place in the arm as written, and the symbol of all that follows it.
    pub bodies: &'static [Words],
    /// Whether renamings can lead from a symbol back to it.
    pub has_cycles: bool,
}

#[derive(Clone, Copy)]
pub(super) struct Grammar {
    pub tables: &'static Tables,
    pub chart: &'static ChartTables,
}

/// One symbol of a production.
#[derive(Clone, Copy)]
pub(super) struct Member {
    pub symbol: Symbol,
    pub place: u16,
    /// Means nothing for the last.
    pub rest: Symbol,
}

impl Grammar {
    const MAY_PRECEDE: u8 = 1;
    const MAY_FOLLOW: u8 = 2;
    const BODY_HEADER: usize = 2;

    /// Matches the start rule and the end of the input.
    pub fn goal(self) -> Symbol {
        Symbol(self.tables.token_names.len() as u16)
    }

    /// The number of a nonterminal; `None` for a token.
    #[inline]
    pub fn nonterminal(self, symbol: Symbol) -> Option<usize> {
        symbol.0.checked_sub(self.goal().0).map(usize::from)
    }

    #[inline]
    pub fn may_follow(self, symbol: Symbol, token: Token) -> bool {
        self.neighbours(symbol, token) & Self::MAY_FOLLOW != 0
    }

    #[inline]
    pub fn may_precede(self, symbol: Symbol, token: Token) -> bool {
        self.neighbours(symbol, token) & Self::MAY_PRECEDE != 0
    }

    #[inline]
    fn neighbours(self, symbol: Symbol, token: Token) -> u8 {
        self.chart.neighbours
            [usize::from(symbol.0) * self.tables.token_names.len() + usize::from(token.0)]
    }

    /// What `left` and `right` make, given the start, the middle and the end.
    #[inline]
    pub fn joins(
        self,
        left: Symbol,
        right: Symbol,
        positions: [Position; 3],
    ) -> impl Iterator<Item = Symbol> {
        let joins = self.chart.joins[usize::from(left.0)].groups();
        joins
            .filter(move |&[wanted, _, guard]| wanted == right.0 && allows(guard, positions))
            .map(|[_, head, _]| Symbol(head))
    }

    #[inline]
    pub fn renamings(self, symbol: Symbol) -> impl Iterator<Item = Symbol> {
        self.chart.renamings[usize::from(symbol.0)].groups().map(|[head]| Symbol(head))
    }

    /// None for a token.
    #[inline]
    pub fn productions(self, symbol: Symbol) -> impl Iterator<Item = Production> + Clone {
        let choices = self.nonterminal(symbol).map_or(Words(&[]), |it| self.chart.choices[it]);
        choices.groups().map(|[production]| Production(production))
    }

    #[inline]
    pub fn list(self, symbol: Symbol) -> Option<[Symbol; 2]> {
        self.chart.lists[self.nonterminal(symbol)?].groups().next().map(|it| it.map(Symbol))
    }

    #[inline]
    pub fn rank(self, production: Production) -> u16 {
        self.chart.bodies[usize::from(production.0)].get(0)
    }

    pub fn must_be_closed(self, production: Production) -> bool {
        self.chart.bodies[usize::from(production.0)].get(1) != 0
    }

    #[inline]
    pub fn members(
        self,
        production: Production,
    ) -> impl DoubleEndedIterator<Item = Member> + ExactSizeIterator + Clone {
        let members =
            Words(&self.chart.bodies[usize::from(production.0)].0[2 * Self::BODY_HEADER..])
                .groups();
        members.map(|[symbol, place, rest]| Member {
            symbol: Symbol(symbol),
            place,
            rest: Symbol(rest),
        })
    }
}

/// The guards that balance lists; the macro's `general::binary` explains them. Multiples of high
/// powers of two have the highest priority, since the chart is divided there.
#[inline]
fn allows(guard: u16, positions: [Position; 3]) -> bool {
    let priorities = || positions.map(|position| !position.reverse_bits());
    match guard {
        0 => true,
        1 => matches!(priorities(), [start, middle, end] if middle < start.min(end)),
        2 => matches!(priorities(), [_, middle, end] if middle < end),
        _ => matches!(priorities(), [start, middle, _] if middle < start),
    }
}
