//! The one definition of a grammar's tables. `opg-analysis` fills them, `opg-macros` writes them out
//! as a constant, and `opg-runtime` reads them. None of this is a stable interface.
//!
//! Every table is a byte string, which rustc compiles far faster than an array of structs. A type
//! says how a row is packed, so writer and reader cannot disagree.
#![forbid(unsafe_code)]

mod backward;
mod chart;
mod checkpoints;
mod class;
mod context;
mod grid;
mod ids;
mod keywords;
mod lexer;
mod lookahead;
mod packed;
mod parser;
mod records;
mod recovery;

pub use backward::{BackwardTables, EmptyRecord, MirroredRow};
pub use chart::{ChartTables, Delimiters, Ends, Guard, Join, Member, Rank};
pub use checkpoints::{CheckpointTables, HeaderRow, Outcome, digest};
pub use class::{BITMAPS, ByteClass, Nibbles, Ranges, Sparse};
pub use context::{ContextTables, IndentationTables, TokenRole};
pub use grid::{FilledCells, Grid};
pub use ids::{
    LexState, Lexicon, Lookahead, Mode, Pattern, Production, Recovery, Rule, State, Symbol, Token,
    TokenName,
};
pub use keywords::{CASE_BIT, Keyword, Keywords, LONGEST_KEYWORD};
pub use lexer::{Accept, LexStateRow, LexerTables, Until};
pub use lookahead::{ClassRange, LookaheadRow, MatchRow};
pub use packed::{Constant, Ragged, Rows, Table};
pub use parser::{
    Cell, List, ListRow, MOST_NESTED_RULES, MOST_STAGED, Move, Outline, PlainOutline,
    ProductionRow, Relations, Shape, StateRow, Tables, TerminalRow,
};
pub use records::RecordTables;
pub use recovery::{ItemRow, RecoveringLists, RecoveryMethod, RecoveryRow, RecoveryTables, Role};
