//! Guessing the checkpoint at a border, without the text long before it.
//!
//! The parser guesses some place a little before the border. A parse from there stops after the first item
//! that passes the border, which is where the range before will stop if the guess is right. Whatever goes
//! wrong here is left to the parse from the true start.

use opg_runtime::{Batches, Checkpoint, Checkpointing};

use super::layout::{Layout, RangeId};
use super::reader::Reader;

/// The search starts so many bytes and items before the border, in which a wrong stack often rights itself.
const LEAD_BYTES: u64 = 1 << 10;
const LEAD_ITEMS: u64 = 3;
/// If no item ends in that lead, the next is longer by this factor, up to so many times the first.
const LEAD_GROWTH: u64 = 4;
const MOST_LEAD_GROWTH: u64 = 64;
/// The parser tests its guess on so much text after the border.
const PROBE_BYTES: u64 = 16 << 10;
/// A guess that runs into an error before the border is made again after that, so many times at most.
const MOST_TRIES: usize = 64;

/// The likely start of `range`. `like` is a true checkpoint of its file that lies before it.
pub(super) fn guess_start<G: Checkpointing + 'static>(
    reader: &Reader<G>,
    RangeId { file, number }: RangeId,
    layout: Layout,
    like: &Checkpoint,
) -> Option<Checkpoint> {
    let border = layout.border_before(number);
    let mut lead = LEAD_BYTES + layout.item_size.saturating_mul(LEAD_ITEMS);
    let longest_lead = lead.saturating_mul(MOST_LEAD_GROWTH).min(layout.range_size);
    let mut from = border.saturating_sub(lead).max(like.offset());
    for _ in 0..MOST_TRIES {
        (from < border).then_some(())?;
        let bytes = reader.bytes(file, from..border + PROBE_BYTES, layout.text_length).ok()?;
        let Some(guess) = reader.parser.guess(like, from, &bytes).filter(|it| it.offset() < border)
        else {
            (lead < longest_lead && from > like.offset()).then_some(())?;
            lead *= LEAD_GROWTH;
            from = border.saturating_sub(lead).max(like.offset());
            continue;
        };
        let mut batches = reader.read(file, Some(&guess), Some(border)).ok()?;
        while !is_astray(&batches, layout) && batches.parse_ahead() {}
        reader.count_read(batches.bytes_loaded());
        match batches.fatal_error() {
            Some(error) => from = (error.span().start as u64).max(from + 1),
            None => return batches.stop().cloned(),
        }
    }
    None
}

/// Whether a parse from a guess has read far more than a range without coming to its stop, as in a
/// string that only a wrong guess has opened.
pub(super) fn is_astray<G: Checkpointing + 'static>(
    batches: &Batches<'static, G>,
    layout: Layout,
) -> bool {
    batches.bytes_loaded() > layout.range_size.saturating_mul(2).saturating_add(PROBE_BYTES)
}
