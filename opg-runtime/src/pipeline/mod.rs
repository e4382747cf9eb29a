//! Layer 9: one input on all threads. Segments flow through five stages, with no barrier between them.
//!
//! | Stage | Runs | Work |
//! | --- | --- | --- |
//! | [`load`] | On any thread | Read a segment, check its UTF-8 and count its lines |
//! | [`parse`] | On the same thread | Parse its chunks from speculated starts |
//! | [`commit`] | On the caller, in order | Verify each chunk, recombine, and number the items |
//! | [`consume`] | On any thread, best the same | The user's work on a batch of items |
//! | emit | On the caller, in order | One call for each batch |
//!
//! [`work_queue`] decides which thread does what, and [`run`] connects it to the stages. Nothing here
//! can change a result: a chunk is used only once it is verified, and whatever no chunk covers is
//! parsed from the true stack. The constants for sizes only tune the speed.

mod commit;
mod consume;
mod load;
mod parse;
mod plan;
mod run;
mod settings;
mod statistics;
mod sync;
mod typed;
mod work_queue;

pub use commit::Recombination;
pub(crate) use consume::{Batch, BatchHead, ItemPlace, Part};
#[cfg(feature = "decompress")]
pub(crate) use load::FileList;
#[cfg(feature = "source")]
pub(crate) use load::InMemory;
pub(crate) use load::{ByteSource, Texts};
pub(crate) use parse::{LOOKAHEAD, Slots};
pub(crate) use plan::Plan;
pub(crate) use settings::Settings;
pub(crate) use statistics::ProgressObserver;
pub use statistics::{Progress, Statistics};
pub(crate) use typed::{Parse, with_erased};

use crate::checkpoint::OpenHeaders;
use crate::engine::{Driver, Erased, Values};
use crate::error::MaxRecordSize;
use crate::lex::{Indentation, Syntax};
use crate::text::{Lookback, Text};

/// What all stages of one run share.
#[derive(Clone, Copy)]
struct Job<'a, 'v> {
    actions: Erased<'a, 'v>,
    settings: &'a Settings,
    plan: Plan<'a>,
    input: InputRules<'v>,
    hints: &'a parse::Hints,
}

/// What a parse gives, which decides what it keeps.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Purpose {
    /// The value of an input that stays in memory.
    Value,
    /// The items of an input that stays in memory.
    Items,
    StreamedValue,
    StreamedItems,
}

/// How a parse treats its input.
#[derive(Clone, Copy)]
struct InputRules<'v> {
    /// All of the input if it is in memory, and else nothing.
    memory: &'v [u8],
    /// Whether text is dropped once nothing needs it.
    drops_text: bool,
    /// Whether anything takes the items. If not, records are dropped and any error ends the parse.
    has_sink: bool,
    max_record_size: Option<MaxRecordSize>,
}

impl<'v> InputRules<'v> {
    fn lookback(self) -> Lookback<'v> {
        Lookback::new(self.memory, self.drops_text)
    }
}

impl<'a, 'v> Job<'a, 'v> {
    /// Whether the committer finds the true start of each chunk, so that workers only load.
    fn finds_exact_starts(self) -> bool {
        let is_possible = self.plan.cuts() && !self.actions.tables().has_contextual_tokens();
        is_possible && (!self.settings.may_guess || self.hints.finds_exact_starts())
    }

    /// Whether workers parse from guessed starts.
    fn speculates(self) -> bool {
        // A record that is only an indentation token has no offset of its own, by which to order it among others.
        let tables = self.actions.tables();
        let has_order =
            !tables.is_exact() || tables.lexer.indentation().is_none_or(|it| it.is_paired);
        self.plan.cuts() && self.settings.may_guess && has_order && !self.finds_exact_starts()
    }

    /// Whether the committer works on several chunks at once, and so gathers segments.
    fn needs_several_chunks(self) -> bool {
        let is_tree = self.settings.recombination == Recombination::Logarithmic;
        self.finds_exact_starts() || is_tree && self.plan.cuts()
    }

    /// Parses the text of a checkpoint's `headers`, and opens them in `values`. `blocks_at` gives
    /// the indentation at an offset. An error is a message.
    fn restore_headers(
        self,
        headers: &OpenHeaders,
        blocks_at: impl Fn(usize) -> Indentation,
        values: &mut Values<'v>,
    ) -> Result<(), String> {
        headers.iter().try_for_each(|header| {
            let driver = self.driver(header.view(self.actions.tables()));
            let around = blocks_at(header.site.span.start);
            self.actions.with_context(|it| driver.restore_header(header, &around, values, it))
        })
    }

    fn driver<'t>(self, input: Text<'t>) -> Driver<'a, 't, Erased<'a, 'v>> {
        let Self { actions, settings, plan, .. } = self;
        Driver { actions, max_depth: settings.max_depth, input, workers: plan.workers }
    }
}
