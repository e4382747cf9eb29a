//! From the names in a checkpoint to the symbols of a grammar, and back.

use opg_tables::{Mode, Move, State, Symbol, Tables};

use super::trace::{Traced, checkpoint_tables};
use super::{Checkpoint, CheckpointError, OpenHeaders, OpenSymbol};
use crate::engine::{LeftContext, Piece, Recognizer};
use crate::error::MaxDepth;
use crate::lex::Cursor;
use crate::text::Text;

/// A checkpoint that is known to fit a grammar.
pub(crate) struct Restored {
    pub checkpoint: Checkpoint,
    /// Its stack, as a residue without values.
    pub residue: Vec<Piece>,
    /// In the whole input.
    pub cursor: Cursor,
    pub headers: OpenHeaders,
}

impl Restored {
    pub fn new(
        tables: &'static Tables,
        checkpoint: &Checkpoint,
        max_depth: MaxDepth,
    ) -> Result<Self, CheckpointError> {
        if checkpoint.grammar != checkpoint_tables(tables).grammar() {
            return Err(CheckpointError::OtherGrammar);
        }
        let mut checkpoint = checkpoint.clone();
        if checkpoint.is_over {
            checkpoint = checkpoint.over(checkpoint.offset);
        }
        if checkpoint.has_layout() && tables.lexer.indentation().is_none() {
            return Err(CheckpointError::OtherGrammar);
        }
        let residue = residue(tables, &checkpoint.symbols).ok_or(CheckpointError::OtherGrammar)?;
        let cursor =
            cursor(tables, &checkpoint, residue.last()).ok_or(CheckpointError::OtherGrammar)?;
        let lead = Text::of_bytes(&checkpoint.surroundings.lead, &tables.lexer).text;
        let mut places = checkpoint.places().filter_map(|it| it.checked_sub(checkpoint.origin()));
        if !places.all(|it| lead.is_boundary(it)) {
            return Err(CheckpointError::Damaged);
        }
        drop(places);
        let mut recognizer = Recognizer::new(tables, State::INITIAL);
        if !recognizer.passes(LeftContext::Start, &residue, max_depth) {
            return Err(CheckpointError::TooDeep);
        }
        let headers =
            OpenHeaders::load(tables, &checkpoint.headers).ok_or(CheckpointError::OtherGrammar)?;
        Ok(Self { checkpoint, residue, cursor, headers })
    }

    /// The place before all input, if the grammar has checkpoints.
    pub fn start(tables: &Tables) -> Option<Self> {
        let checkpoint = Checkpoint::start(tables.checkpoints.as_ref()?.grammar());
        Some(Self {
            checkpoint,
            residue: Vec::new(),
            cursor: Cursor::START,
            headers: OpenHeaders::default(),
        })
    }
}

/// The checkpoint for `stack`, which ends at `cursor`, without what it says of the text.
pub(crate) fn name_stack(
    tables: &'static Tables,
    stack: impl Iterator<Item = Traced>,
    Cursor { offset, mode, previous, line }: Cursor,
) -> Checkpoint {
    let names = checkpoint_tables(tables);
    let symbols = stack.filter(|it| !tables.is_glue(it.symbol)).map(|it| OpenSymbol {
        name: names.symbol_names.text(it.symbol).to_owned(),
        span: it.start..it.exit.offset,
    });
    Checkpoint {
        offset,
        mode: tables.lexer.mode_names.text(mode).to_owned(),
        previous: names.token_names.text(previous).to_owned(),
        line,
        symbols: symbols.collect(),
        ..Checkpoint::start(names.grammar())
    }
}

/// `None` unless it can come after `top`, and that is an anchor.
fn cursor(tables: &'static Tables, checkpoint: &Checkpoint, top: Option<&Piece>) -> Option<Cursor> {
    let Some(top) = top else { return Some(Cursor::START) };
    let (names, mode) = (checkpoint_tables(tables), mode_named(tables, &checkpoint.mode)?);
    let mut ends = names.anchor_ends.get(top.symbol).iter();
    let previous = ends.find(|&it| names.token_names.text(it) == checkpoint.previous)?;
    Some(Cursor { offset: checkpoint.offset, mode, previous, line: checkpoint.line })
}

pub(super) fn mode_named(Tables { lexer, .. }: &Tables, name: &str) -> Option<Mode> {
    (0..lexer.starts.count()).map(Mode::at).find(|&it| lexer.mode_names.text(it) == name)
}

/// A name may stand for several symbols, and glue has none. The state below says which fit.
fn residue(tables: &'static Tables, symbols: &[OpenSymbol]) -> Option<Vec<Piece>> {
    let names = &checkpoint_tables(tables).symbol_names;
    let all = (0..tables.terminals.count() + tables.lists.count()).map(Symbol::at);
    let (mut residue, mut state, mut before) = (Vec::new(), State::INITIAL, 0);
    for (index, OpenSymbol { name, span }) in symbols.iter().enumerate() {
        let named: Vec<Symbol> =
            all.clone().filter(|&it| !tables.is_glue(it) && names.text(it) == name).collect();
        let fitting = |state: State| {
            named.iter().copied().find(|&it| match tables.cell(state, it).kind() {
                Move::Shift => true,
                Move::Close => index + 1 == symbols.len(),
                _ => false,
            })
        };
        let piece = |symbol: Symbol, end: usize| Piece::flat(symbol, before, span.start..end);
        if fitting(state).is_none() {
            let glue = all.clone().filter(|&it| {
                let cell = tables.cell(state, it);
                cell.is(Move::Glue) && fitting(cell.state()).is_some()
            });
            let glue = glue.min_by_key(|&it| !named.contains(&tables.after_glue(it)))?;
            residue.push(piece(glue, before));
            state = tables.cell(state, glue).state();
        }
        let symbol = fitting(state)?;
        residue.push(piece(symbol, span.end));
        (state, before) = (tables.cell(state, symbol).state(), span.end);
    }
    Some(residue)
}
