//! What a worker makes of a slot: one chunk as a rule, or a few if it has to start again.
//!
//! A chunk starts from the unknown state, or else from an assumed list. One that leaves too much to
//! recombination gives up within a few dozen tokens, and keeps what it has. So does an exact one
//! that meets an error.

use std::sync::OnceLock;

use opg_tables::{Pattern, RecoveryMethod, Symbol, Token};

use super::assume::{Assumption, PROBE_TOKENS, PROBE_TOKENS_AFTER_ERROR, Search, Start};
use super::slots::{LOOKAHEAD, Slots};
use crate::engine::{Actions, Damage, Erased, Fragment, LeftContext, Paths, Run, TextFeed, Values};
use crate::error::MaxRecordSize;
use crate::lex::{
    BlockChange, Competition, Cursor, Expectation, Indentation, LenientLexer, LineState, Sought,
    Syntax, Tokenizer, ends_with_break, guess, seek,
};
use crate::pipeline::Job;
use crate::text::{Lookback, Text};

/// After every so many bytes, a chunk looks at its stack.
const FIRST_STRIDE: usize = 1 << 10;
const LONGEST_STRIDE: usize = 16 << 10;
/// Any chunk may freeze so many symbols, and have so many on its stack, whatever its length.
const FREE_PIECES: usize = 32;
const FREE_HEIGHT: usize = 256;
/// In a large slot it may freeze more, since closing deep nesting costs less than a search.
const SLOT_BYTES_PER_FREE_PIECE: usize = 1 << 10;
/// Shorter steps take longer to set aside and fetch again than to parse in order. On two
/// threads, steps of 7 bytes lose by it, and steps of 18 gain.
const BYTES_PER_STEP: usize = 10;
/// A chunk shorter than this part of a slot has hardly paid for its start.
const WORTHWHILE_PER_SLOT: usize = 64;

/// After an error, a chunk leaves so many tokens to the committer. One that starts inside the dropped text is lost.
const TOKENS_AFTER_ERROR: usize = 16;
/// After an error, a worker assumes a list that it has read for so many bytes, even if the committer has not seen the list.
const LONG_LIST_BYTES: usize = 1 << 10;

/// How many bytes a chunk must parse for each further symbol that it leaves.
#[derive(Clone, Copy, PartialEq)]
enum Patience {
    /// While an assumption might do better.
    Short = 512,
    /// With fewer, joining would take about as long as parsing in order.
    Long = 128,
}

/// Why a chunk ends.
#[derive(Clone, Copy, PartialEq)]
enum Ending {
    /// It came as far as it could.
    Done,
    /// It failed, left too much or has a long phrase open, and another start may do better.
    GaveUp,
    /// Its steps are too short, from whatever start.
    ShortSteps,
}

/// A stretch of text and what it was reduced to, which is right if a true token ends at `entry`.
pub(crate) struct Chunk<'v> {
    /// Both in the whole input.
    pub entry: Cursor,
    pub exit: Cursor,
    /// The blocks that it takes to be open at its entry, and those at its exit.
    pub indentation: [Indentation; 2],
    /// If tokens are chosen by context, an assumed list rules some out that the text before it may allow.
    pub first_token: Option<FirstToken>,
    /// Whether it reached the end of the input.
    pub is_last: bool,
    /// If it has backed out of an error: the symbol that it took to come next.
    pub next: Option<Symbol>,
    pub fragment: Fragment<Values<'v>>,
    pub lookback: Lookback<'v>,
    pub paths: Paths,
}

/// The token that a stack chooses at some place, with its end in the whole input.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct FirstToken(Option<(Pattern, usize, BlockChange)>);

impl FirstToken {
    pub fn find(
        tokenizer: &mut Tokenizer<'_, impl Syntax>,
        at: Cursor,
        stack: &impl Expectation,
    ) -> Self {
        let (found, lexer) = (tokenizer.next_expected(at, stack).ok(), tokenizer.lexer());
        Self(found.map(|it| (it.pattern, lexer.input().origin + it.end, lexer.change)))
    }
}

/// Parses the chunks of some slots.
pub(crate) struct Chunker<'a, 'v> {
    job: Job<'a, 'v>,
    slots: &'a Slots<'a, Erased<'a, 'v>>,
    /// By slot, fixed when first needed, so that the chunk before it can end just there.
    starts: Vec<OnceLock<Option<Start>>>,
}

impl<'a, 'v> Chunker<'a, 'v> {
    pub fn new(job: Job<'a, 'v>, slots: &'a Slots<'a, Erased<'a, 'v>>) -> Self {
        Self { job, slots, starts: vec![OnceLock::new(); slots.grid.count] }
    }

    /// The chunks of `slot`, from left to right.
    pub fn speculate(&self, slot: usize) -> Vec<Chunk<'v>> {
        let Some(start) = self.start(slot) else { return Vec::new() };
        let stop = self.start(slot + 1).map_or(self.slots.grid.end_of(slot), |it| it.cursor.offset);
        self.speculate_from(start, stop)
    }

    /// One chunk from a true token boundary to `stop`, with no assumption.
    pub fn bridge(&self, cursor: Cursor, indentation: Indentation, stop: usize) -> Chunk<'v> {
        self.parse(&Start::unknown(cursor, indentation), stop, Patience::Long).0
    }

    fn speculate_from(&self, mut start: Start, stop: usize) -> Vec<Chunk<'v>> {
        let (mut chunks, Slots { grid, text, .. }) = (Vec::new(), self.slots);
        let limit = stop.min(text.len());
        let (mut patience, mut gap) = (Patience::Short, 0);
        loop {
            let (chunk, ending) = self.parse(&start, stop, patience);
            let indentation = chunk.indentation[1].clone();
            let exit = Cursor { offset: chunk.exit.offset - text.origin, ..chunk.exit };
            let has_backed_out = chunk.paths.backed_out > 0;
            let has_failed = chunk.fragment.has_failed || has_backed_out;
            if chunk.fragment.has_failed || !chunk.fragment.residue.is_empty() {
                chunks.push(chunk);
            }
            if ending != Ending::GaveUp {
                return chunks;
            }

            // Each short chunk makes the gap to the next try longer, so there are few tries.
            let worthwhile = (grid.size / WORTHWHILE_PER_SLOT).max(1);
            let is_short = exit.offset - start.cursor.offset < worthwhile;
            let mut from = exit.offset + if is_short { gap } else { 0 };
            gap = if is_short { (4 * gap).max(worthwhile) } else { 0 };
            let is_sure = from == exit.offset && !has_failed && self.slots.is_exact;
            let (mut known, mut search) = (is_sure.then_some(exit), self.search(start.left));
            if let Some(resumed) =
                has_backed_out.then(|| self.past_error(exit, from, limit)).flatten()
            {
                (from, known) = (resumed.offset, Some(resumed));
                search = self.search_after_error(chunks.last());
            }
            start = match search.run(from, limit, known) {
                Some(assumed) => assumed,
                None if patience == Patience::Short && !has_failed => {
                    patience = Patience::Long;
                    Start::unknown(exit, indentation)
                }
                None => match self.unknown_start(from + gap, limit) {
                    Some(start) => start,
                    None => return chunks,
                },
            };
        }
    }

    fn start(&self, slot: usize) -> Option<Start> {
        let find = || {
            // The unknown state says too little of which tokens can come, and nothing of the open blocks.
            if self.job.hints.assumes_at_once() || self.job.actions.tables().has_contextual_tokens()
            {
                let known = self.slots.is_exact.then(|| self.slots.start(slot)).flatten();
                let from = known.map_or(self.slots.grid.start_of(slot), |it| it.offset);
                let limit = self.slots.grid.end_of(slot).min(self.slots.text.len());
                match self.search(LeftContext::Unknown).run(from, limit, known) {
                    Some(assumed) => return Some(assumed),
                    None => self.job.hints.set_assuming(false),
                }
            }
            self.slots.start(slot).map(|cursor| Start::unknown(cursor, Indentation::default()))
        };
        self.starts.get(slot)?.get_or_init(find).clone()
    }

    /// A search among the lists that the committer has seen.
    fn search(&self, just_left: LeftContext) -> Search<'a, Erased<'a, 'v>> {
        let (syntax, text, chunk_size) = (self.job.actions, self.slots.text, self.slots.grid.size);
        // Under a wrong assumption, actions would see phrases that are not there.
        let may_guess = self.job.settings.may_guess;
        let lists = if may_guess { self.job.hints.candidates(just_left) } else { Vec::new() };
        Search { syntax, text, lists, chunk_size, probe_tokens: PROBE_TOKENS }
    }

    /// A search that first tries the long lists in which `failed` has ended, the innermost first.
    fn search_after_error(&self, failed: Option<&Chunk<'v>>) -> Search<'a, Erased<'a, 'v>> {
        let (tables, mut search) = (self.job.actions.tables(), self.search(LeftContext::Unknown));
        let Some(Chunk { fragment, indentation: [_, open], .. }) =
            failed.filter(|_| self.job.settings.may_guess)
        else {
            return search;
        };
        let mut blocks_above: isize =
            fragment.residue.iter().map(|it| tables.blocks_opened_by(it.symbol)).sum();
        for piece in &fragment.residue {
            blocks_above -= tables.blocks_opened_by(piece.symbol);
            let symbol = piece.continues.unwrap_or(piece.symbol);
            if piece.end >= piece.start + LONG_LIST_BYTES
                && tables.token_of(symbol).is_none()
                && let Some(list) = tables.list(symbol)
            {
                let assumption = Assumption { list, indentation: open.without(blocks_above) };
                search.lists.retain(|it| *it != assumption);
                search.lists.insert(0, assumption);
            }
        }
        Search { probe_tokens: PROBE_TOKENS_AFTER_ERROR, ..search }
    }

    /// A place from `from` on at which the parse is likely to have got past the error after `exit`:
    /// after the first pattern that matches, or for `else recover` after some valid tokens.
    fn past_error(&self, exit: Cursor, from: usize, limit: usize) -> Option<Cursor> {
        let (actions, view, mode) = (self.job.actions, self.slots.text.up_to(limit), exit.mode);
        let (tables, mut first) = (&actions.tables().recovery, None::<Cursor>);
        let rows = || {
            tables
                .recoveries_of(actions.recovering_lists())
                .map(|it| (it, tables.recoveries.get(it)))
        };
        if rows().any(|(_, row)| row.pattern.is_none()) {
            return self.past_invalid_tokens(exit, from, view);
        }
        for (recovery, row) in rows() {
            let bytes = &view.text.as_bytes()[..first.map_or(view.text.len(), |it| it.offset)];
            let sought = row.pattern.map(|it| seek(tables, it, bytes, from.min(bytes.len()), true));
            if let Some(Sought::Match(found)) = sought {
                let offset =
                    if row.method == RecoveryMethod::Skip { found.end } else { found.start };
                let previous = row.resumed.unwrap_or(row.dropped);
                let line = LineState::after_error(row.has_lines, ends_with_break(&bytes[..offset]));
                first = Some(Cursor {
                    offset,
                    mode: tables.mode_after(recovery, mode),
                    previous,
                    line,
                });
            }
        }
        first
    }

    /// The first token boundary from `from` on that has [`TOKENS_AFTER_ERROR`] valid tokens between it and `at`.
    fn past_invalid_tokens(&self, mut at: Cursor, from: usize, view: Text<'_>) -> Option<Cursor> {
        let tokenizer = &mut Tokenizer::new(self.job.actions, Text { origin: 0, ..view });
        let (mut lexer, mut valid) = (LenientLexer::new(tokenizer, view.text.as_bytes(), false), 0);
        while valid < TOKENS_AFTER_ERROR || at.offset < from {
            let competition = Competition::without_stack(self.job.actions.tables(), at.previous);
            let next = lexer.next(at, competition).filter(|it| it.token != Some(Token::END))?;
            (valid, at) = (next.token.map_or(0, |_| valid + 1), next.exit());
        }
        Some(at)
    }

    fn unknown_start(&self, from: usize, limit: usize) -> Option<Start> {
        let (actions, text) = (self.job.actions, self.slots.text);
        if from >= limit || !self.job.settings.may_guess {
            return None;
        }
        let reading = guess::best_reading(actions.tables(), text, from, limit - from);
        let cursor = reading.into_iter().rfind(|it| from < it.offset && it.offset < limit)?;
        Some(Start::unknown(cursor, Indentation::default()))
    }

    fn parse(
        &self,
        &Start { cursor: entry, left, ref indentation }: &Start,
        stop: usize,
        patience: Patience,
    ) -> (Chunk<'v>, Ending) {
        let (job @ Job { actions, .. }, lookback) =
            (self.job, self.job.input.lookback().assuming_flag(self.job.hints.is_flag_set()));
        let text = Text { lookback: Some(&lookback), ..self.slots.text };
        // The unknown state stands for every state but the first, in which a later file starts.
        let left =
            if (text.origin, entry) == (0, Cursor::START) { LeftContext::Start } else { left };
        let driver = &job.driver(text.up_to(stop.saturating_add(LOOKAHEAD)));
        let (mut machine, mut feed) = (
            driver.machine(left, entry.offset),
            TextFeed::new(driver, entry).inside(indentation.clone()),
        );
        let is_restricted =
            actions.tables().has_contextual_tokens() && matches!(left, LeftContext::Assumed(_));
        let first_token =
            is_restricted.then(|| FirstToken::find(&mut feed.tokenizer, entry, &machine));
        actions.pack_records(&mut machine.values);
        let size = self.slots.grid.size;
        let free_pieces =
            (size / SLOT_BYTES_PER_FREE_PIECE).clamp(FREE_PIECES, FREE_HEIGHT).min(size / 4 + 2);
        let reach = job.input.max_record_size.map_or(usize::MAX, MaxRecordSize::chunk_reach);
        let ending = actions.with_context(|context| {
            while !feed.has_reached(stop) {
                let (offset, length) = (feed.cursor.offset, feed.cursor.offset - entry.offset);
                let earned = length / patience as usize;
                let most_frozen = free_pieces + earned;
                if machine.postponed_count() > FREE_HEIGHT + length / BYTES_PER_STEP {
                    return Ending::ShortSteps;
                }
                let is_dense =
                    machine.frozen_count() > most_frozen || machine.height() > FREE_HEIGHT + earned;
                let has_long_phrase =
                    machine.oldest_open().is_some_and(|it| offset - it > reach / 2);
                let stride = length.clamp(FIRST_STRIDE, LONGEST_STRIDE).min(reach / 2 + 1);
                let in_reach = &job.driver(driver.input.up_to(offset.saturating_add(reach)));
                if is_dense
                    || has_long_phrase
                    || Run::new(in_reach, &mut machine, context)
                        .read_text(&mut feed, stop.min(offset + stride), most_frozen)
                        .is_err()
                {
                    return Ending::GaveUp;
                }
            }
            // The token that has stopped the chunk may be one that cannot come there.
            let is_early = feed.needs_text && feed.cursor.offset + LOOKAHEAD < stop.min(text.len());
            if is_early && actions.tables().has_contextual_tokens() {
                Ending::GaveUp
            } else {
                Ending::Done
            }
        });
        let is_undone = matches!(machine.damage, Damage::Action(_));
        let kept_to = machine.back_out(driver.actions, feed.cursor);
        let next = kept_to.filter(|_| is_undone).and_then(|at| {
            driver
                .actions
                .tables()
                .pair(at.previous, feed.tokenizer.next_expected(at, &machine).ok()?.token)
        });
        let paths = Paths { backed_out: kept_to.iter().len(), ..machine.paths };
        if !job.input.has_sink {
            actions.keep_records_before(0, &mut machine.values);
        }
        let [entry, exit] = [entry, kept_to.unwrap_or(feed.cursor)]
            .map(|it| Cursor { offset: text.origin + it.offset, ..it });
        let (is_last, fragment) = (feed.is_over, machine.into_fragment(actions));
        lookback.prune();
        let indentation = [indentation.clone(), feed.tokenizer.lexer().indentation.clone()];
        (
            Chunk {
                entry,
                exit,
                indentation,
                first_token,
                is_last,
                next,
                fragment,
                lookback,
                paths,
            },
            ending,
        )
    }
}

impl MaxRecordSize {
    /// How far a chunk may look ahead. It ends once a phrase has been open for half as many bytes,
    /// so nothing that it reduces comes near the limit, and the committer checks only its residue.
    pub(crate) fn chunk_reach(self) -> usize {
        self.0 / 2
    }
}
