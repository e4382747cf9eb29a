//! Sifting a block without knowing the blocks before it.
//!
//! As a rule, all start tags of one name meet the sieve in the same state. So a worker starts at the first tag with
//! the name of one that the true sieve has met, in a copy of that sieve. The true sieve takes the worker's result
//! only if it comes to that tag in the same state.

use std::sync::{Arc, PoisonError, RwLock};

use super::pieces::Block;
use super::sieve::{Sieve, Sifted};

/// The true sieve just before a recent start tag, and the name of that tag.
type Template = Arc<(Sieve, Vec<u8>)>;

#[derive(Clone, Default)]
pub(super) struct Sighting(Arc<RwLock<Option<Template>>>);

/// What a sieve like that of `template` makes of a block from the piece `first` on.
pub(super) struct Guess {
    template: Template,
    first: usize,
    sifted: Sifted,
    after: Sieve,
}

impl Sighting {
    pub fn guess(&self, block: &Block) -> Option<Guess> {
        let template = self.0.read().unwrap_or_else(PoisonError::into_inner).clone()?;
        let is_like = |&index: &usize| {
            block.get(index).starts_element() && block.get(index).name() == template.1
        };
        let first = (0..block.len()).find(is_like)?;
        let (mut after, mut sifted) = (template.0.at_start_of_text(), Sifted::default());
        (first..block.len()).for_each(|index| after.take(block.get(index), &mut sifted));
        Some(Guess { template, first, sifted, after })
    }

    /// Gives `block` to the true `sieve`.
    pub fn sift(
        &self,
        sieve: &mut Sieve,
        block: &Block,
        mut guess: Option<Guess>,
        sifted: &mut Sifted,
    ) {
        let mut is_sighted = false;
        for (index, piece) in (0..block.len()).map(|it| (it, block.get(it))) {
            let is_due = !is_sighted && guess.as_ref().is_none_or(|it| it.first <= index);
            if is_due && piece.starts_element() && sieve.prepare_for(piece) {
                if let Some(it) =
                    guess.take().filter(|it| it.first == index && sieve.is_like(&it.template.0))
                {
                    return sieve.go_on_as(it.after, it.sifted, sifted);
                }
                let template = Arc::new((sieve.clone(), piece.name().to_vec()));
                (*self.0.write().unwrap_or_else(PoisonError::into_inner), is_sighted) =
                    (Some(template), true);
            }
            sieve.take(piece, sifted);
        }
    }
}
