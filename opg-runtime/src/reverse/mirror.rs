//! Parsing from right to left. The mirror runs no action: it checks, and shows where records lie.
//!
//! It is the recognizer on other tables. A token is given to it as the boundary after that token.

use std::collections::VecDeque;

use opg_tables::{BackwardTables, MirroredRow, State, Symbol, Tables, Token};

use crate::engine::Recognizer;
use crate::engine::validator::recognizer::Step;
use crate::error::MaxDepth;
use crate::lex::Cursor;

/// The forward parser has at most so many more levels at the leaves, for operator rules.
const LEVELS_AT_LEAVES: u32 = 1 + opg_tables::MOST_NESTED_RULES as u32;

/// Its moves gather until they are [measured](Self::measure), or taken to find records.
pub(crate) struct Mirror {
    pub(crate) tables: &'static BackwardTables,
    pub(crate) recognizer: Recognizer,
    /// The boundary at which it stands, once it has been given one.
    pub(crate) at: Option<Cursor>,
    /// The token that it has read last.
    previous: Token,
    /// For each symbol: how deeply its arms nest, leaving out what is no depth for the forward parser.
    heights: Vec<u32>,
}

impl Mirror {
    pub fn new(forward: &'static Tables) -> Self {
        let tables = forward.mirror.expect("the grammar is bidirectional");
        // It never commits, and so keeps nothing for an undo.
        let mut recognizer = Recognizer::new(tables, State::INITIAL);
        recognizer.moves = Some(VecDeque::new());
        let tables = tables.backward.as_ref().expect("they are a mirror's");
        Self { tables, recognizer, at: None, previous: Token::END, heights: Vec::new() }
    }

    /// Makes the reductions for the token before `at`, unless that cannot come.
    pub(crate) fn look_at(&mut self, at: Cursor) -> Option<()> {
        let symbol = self.recognizer.tables.pair(self.previous, at.previous);
        self.recognizer.reduce_before(symbol.filter(|&it| !self.recognizer.refuses(it))?);
        Some(())
    }

    /// Goes back to the next boundary, `left`. The first boundary has no token after it to read.
    #[inline]
    pub fn read_to(&mut self, left: Cursor) -> Option<()> {
        self.at.replace(left).map_or(Some(()), |right| self.read(right))
    }

    /// Reads the token before `at`.
    #[inline]
    pub fn read(&mut self, at: Cursor) -> Option<()> {
        let previous = std::mem::replace(&mut self.previous, at.previous);
        self.recognizer.read_token(previous, at.previous, 0..0).map(drop)
    }

    /// Works the moves so far into the heights.
    pub fn measure(&mut self) {
        let (Some(moves), heights) = (&mut self.recognizer.moves, &mut self.heights) else {
            return;
        };
        moves.drain(..).for_each(|step| {
            let Step::Reduce(production) = step else { return heights.push(0) };
            let MirroredRow { first_is_flat, last_is_flat, .. } =
                self.tables.productions.get(production);
            let first =
                heights.len() - usize::from(self.recognizer.tables.shape(production).length);
            let (lowest, last) = (heights[first], heights[heights.len() - 1]);
            let between = heights.get(first + 1..heights.len() - 1).and_then(|it| it.iter().max());
            let ends =
                [(lowest, first_is_flat || first + 1 == heights.len()), (last, last_is_flat)];
            let levels = ends.into_iter().chain(between.map(|&it| (it, false)));
            heights[first] = levels.fold(0, |most, (height, is_flat)| {
                height.saturating_add((!is_flat).into()).max(most)
            });
            heights.truncate(first + 1);
        });
    }

    /// Has `forward`, which stands at `at`, read this stack as the rest of its input. Says whether
    /// the two have met and the whole is sure to be valid and not too deep; if not, `forward` is
    /// left as it was.
    ///
    /// A nonterminal is read as its shortest phrase. The mirror would have made the same of that, so
    /// the verdict is the same.
    pub fn join(mut self, forward: &mut Recognizer, at: Cursor, MaxDepth(limit): MaxDepth) -> bool {
        if self.at != Some(at) || self.look_at(at).is_none() {
            return false;
        }
        let tables = self.recognizer.tables;
        self.measure();
        let height = self.heights.iter().copied().max().unwrap_or(0);
        // An arm may take the forward parser a level more than it takes here, and each tail another.
        let inside = height
            .saturating_add(LEVELS_AT_LEAVES)
            .saturating_mul(2 + u32::from(self.tables.tails));
        let symbols = self.recognizer.frames[1..].iter().map(|it| it.symbol);
        let mut pending: Vec<Symbol> = symbols.filter(|&it| !tables.is_glue(it)).collect();
        let mut tokens = std::iter::from_fn(|| {
            loop {
                let symbol = pending.pop()?;
                match tables.token_of(symbol) {
                    Some(token) => return Some(token),
                    None => {
                        pending.extend(self.tables.shortest.get(tables.nonterminal(symbol)).iter())
                    }
                }
            }
        })
        .chain([Token::END]);
        let read = |previous: Token, token: Token| {
            let depth = forward.read_token(previous, token, 0..0)?;
            (depth.saturating_add(inside) <= limit).then_some(token)
        };
        let is_valid = tokens.try_fold(at.previous, read).is_some();
        forward.undo();
        is_valid
    }
}
