//! Reading the chart engine's tables.

use opg_tables::{
    ChartTables, Delimiters, Guard, Join, Member, Production, Rows, Symbol, Tables, Token,
};

use super::Gap;

#[derive(Clone, Copy)]
pub(super) struct ChartGrammar {
    pub tables: &'static Tables,
    pub chart: &'static ChartTables,
}

impl ChartGrammar {
    /// Matches the start rule and the end of the input.
    pub fn goal(self) -> Symbol {
        Symbol(self.tables.token_count)
    }

    /// The number of a nonterminal; `None` for a token.
    #[inline]
    pub fn nonterminal(self, symbol: Symbol) -> Option<usize> {
        symbol.0.checked_sub(self.goal().0).map(usize::from)
    }

    #[inline]
    pub fn delimiters(self, symbol: Symbol, token: Token) -> Delimiters {
        self.chart
            .delimiters
            .get(usize::from(symbol) * usize::from(self.tables.token_count) + usize::from(token))
    }

    /// What `right` makes with the symbols that can stand before it.
    #[inline]
    pub fn joins(self, right: Symbol) -> impl ExactSizeIterator<Item = Join> {
        self.chart.joins.get(right).iter()
    }

    /// Whether `production` may match so many tokens, from `first` to `last`. That rules out most at once.
    #[inline]
    pub fn may_span(self, production: Production, [first, last]: [Token; 2], count: Gap) -> bool {
        let (ends, fits) = (self.chart.ends.get(production), |own: Option<Token>, token: Token| {
            own.is_none_or(|it| it == token)
        });
        fits(ends.first, first)
            && fits(ends.last, last)
            && if ends.has_only_tokens {
                count == ends.length.into()
            } else {
                count >= ends.length.into()
            }
    }

    /// None for a token.
    #[inline]
    pub fn productions(self, symbol: Symbol) -> impl Iterator<Item = Production> + Clone {
        self.nonterminal(symbol).map_or(Rows::NONE, |it| self.chart.choices.get(it)).iter()
    }

    #[inline]
    pub fn list(self, symbol: Symbol) -> Option<[Symbol; 2]> {
        let mut elements = self.chart.lists.get(self.nonterminal(symbol)?).iter();
        Some([elements.next()?, elements.next()?])
    }

    #[inline]
    pub fn members(
        self,
        production: Production,
    ) -> impl DoubleEndedIterator<Item = Member> + ExactSizeIterator + Clone {
        self.chart.members.get(production).iter()
    }
}

/// The guards balance lists; the analysis's `general::binary` says how. Multiples of high powers of
/// two have the highest priority, since the chart is divided there.
#[inline]
pub(super) fn allows(guard: Guard, positions: [Gap; 3]) -> bool {
    let [start, middle, end] = positions;
    match guard {
        Guard::None => true,
        Guard::MiddleIsLowest => is_lower(middle, start) && is_lower(middle, end),
        Guard::EndAboveMiddle => is_lower(middle, end),
        Guard::StartAboveMiddle => is_lower(middle, start),
    }
}

/// Of two positions, that one has the lower priority which has the lowest bit in which they differ.
#[inline]
fn is_lower(position: Gap, other: Gap) -> bool {
    let difference = position ^ other;
    position & difference & difference.wrapping_neg() != 0
}
