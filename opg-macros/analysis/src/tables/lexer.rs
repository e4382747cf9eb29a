//! The lexer's automaton as tables.

use std::collections::BTreeSet;

use opg_tables::{
    Accept, ByteClass, ClassRange, ContextTables, LexState, LexStateRow, LexerTables, Lookahead,
    LookaheadRow, MatchRow, Mode, Pattern, Table, Token, Until,
};

use crate::lexer::{self, LexStateId, Lexer};
use crate::resolve::{self, END, Grammar, ModeId, PatternId, TokenId};

/// The classes of bytes that `lexer` passes over many at a time.
fn classes(lexer: &Lexer) -> BTreeSet<[u8; 32]> {
    let runs = lexer.states.indices().filter_map(|id| lexer.run(id));
    runs.chain(lexer.starts.iter().filter_map(|&start| lexer.blanks(start))).collect()
}

/// Adds the classes of a compiled lexer that is not the one in `tables`.
pub(crate) fn add_classes(tables: &mut LexerTables, compiled: &Lexer) {
    let mut more = classes(compiled);
    tables.classes.iter().for_each(|it| _ = more.remove(&it.bitmap));
    tables.classes.to_mut().extend(more.iter().map(ByteClass::new));
}

pub(super) fn build(
    grammar: &Grammar,
    lexer: &Lexer,
    context: Option<ContextTables>,
) -> LexerTables {
    let (columns, bytes) = lexer.byte_groups();
    let classes = Vec::from_iter(classes(lexer));
    let outcomes = lexer.outcomes();
    let (token, state) =
        (|id: TokenId| Token::at(id.index()), |id: LexStateId| LexState::at(id.index()));
    let meaning = |id: PatternId, pattern: &resolve::Pattern| Accept {
        token: pattern.token.map(token),
        pattern: Pattern::at(id.index()),
        next_mode: Mode::at(pattern.next_mode.index()),
    };
    let row = |id: LexStateId| {
        let sure = lexer.states[id].matches.iter().find(|it| it.lookahead.is_none());
        let accept = sure.map(|it| meaning(it.pattern, &grammar.patterns[it.pattern]));
        // A lookahead is tested at every byte.
        let looks_ahead = lexer.states[id].looks_ahead();
        let run =
            lexer.run(id).filter(|_| !looks_ahead).and_then(|run| classes.binary_search(&run).ok());
        LexStateRow {
            accepts: accept.is_some(),
            looks_ahead,
            accept: accept.unwrap_or(Accept {
                token: None,
                pattern: Pattern(0),
                next_mode: Mode(0),
            }),
            run: run.map_or(u16::MAX, |it| it as u16),
            only_outcome: if let [only] = outcomes[id][..] { only.map(token) } else { None },
        }
    };
    let match_row = |it: &lexer::Accept| MatchRow {
        pattern: Pattern::at(it.pattern.index()),
        lookahead: it.lookahead.map(|it| Lookahead::at(it.index())),
    };
    let has_choices = context.is_some() || !lexer.lookaheads.is_empty();
    let looks_past = |byte: usize| {
        lexer.states.iter().filter_map(|it| it.next[byte]).any(|it| lexer.states[it].looks_ahead())
    };
    let lookaheads = || lexer.lookaheads.iter();
    LexerTables {
        columns: columns.into_iter().collect(),
        column_count: bytes.len() as u16,
        transitions: transitions(lexer, &bytes),
        states: lexer.states.indices().map(row).collect(),
        patterns: grammar.patterns.iter_enumerated().map(|(id, it)| meaning(id, it)).collect(),
        classes: classes.iter().map(ByteClass::new).collect(),
        starts: lexer.starts.iter().copied().map(state).collect(),
        mode_tokens: lexer
            .starts
            .indices()
            .map(|mode| tokens_of(grammar, mode).map(token))
            .collect(),
        mode_names: grammar.modes.iter().map(|it| it.name.bytes()).collect(),
        must_close: grammar.modes.iter().map(|it| it.must_close).collect(),
        openings: grammar.patterns.iter().map(|it| it.until.is_some()).collect(),
        until: Until::Unused,
        is_binary: lexer.is_binary,
        matches: lexer
            .states
            .iter()
            .filter(|_| has_choices)
            .map(|it| it.matches.iter().map(match_row))
            .collect(),
        lookaheads: lookaheads()
            .map(|it| LookaheadRow { is_negated: it.is_negated, is_binary: it.is_binary })
            .collect(),
        lookahead_classes: lookaheads()
            .map(|it| it.ranges.iter().map(|it| ClassRange { first: *it.start(), last: *it.end() }))
            .collect(),
        looks_past: (0..256).filter(|_| !lexer.lookaheads.is_empty()).map(looks_past).collect(),
        context,
    }
}

/// By state, and by one byte of each column.
pub(super) fn transitions(lexer: &Lexer, bytes: &[u8]) -> Table<Option<LexState>> {
    let targets =
        lexer.states.iter().flat_map(|it| bytes.iter().map(|&byte| it.next[usize::from(byte)]));
    targets.map(|next| next.map(|it| LexState::at(it.index()))).collect()
}

/// The end of the input comes last.
fn tokens_of(grammar: &Grammar, mode: ModeId) -> impl Iterator<Item = TokenId> + use<> {
    let modes = grammar.modes_within_reach(mode);
    let patterns = grammar.patterns.iter().filter(|it| modes.contains(&it.mode));
    let indentation = grammar.indentation().into_iter().flat_map(|it| [it.indent, it.dedent]);
    let tokens: BTreeSet<TokenId> = patterns.filter_map(|it| it.token).chain(indentation).collect();
    tokens.into_iter().chain(modes.iter().any(|&it| !grammar.modes[it].must_close).then_some(END))
}
