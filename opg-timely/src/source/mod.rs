//! The operator that gives a worker its share of the items.
//!
//! | Phase | Module | What the workers do |
//! | --- | --- | --- |
//! | Survey | [`survey`] | Each takes the length and a digest of every file |
//! | Agreement | [`coordinator`] | The first compares all surveys, and chooses the files to split |
//! | Parse | [`share`] | Each works through its ranges and whole files, as the [`plan`] gives them out |
//! | End | [`coordinator`] | The first adds up what all have done, and tells them one outcome |
//!
//! [`peer`] takes one worker through the phases. A range is parsed from a [`guess`], and its items wait
//! until a [`prefix`] sum over the ranges before it gives its true start.

mod coordinator;
mod file_set;
mod guess;
mod layout;
mod message;
mod peer;
mod plan;
mod prefix;
mod range;
mod reader;
mod share;
mod survey;

use std::error::Error;
use std::sync::Arc;

pub(crate) use file_set::{FileSet, Format};
use opg_runtime::{Batch, Checkpointing, Parser};
use timely::container::CapacityContainerBuilder;
use timely::dataflow::operators::generic::source;
use timely::dataflow::{Scope, StreamVec};
use timely::progress::Timestamp;

use crate::cluster::Health;
use crate::outcome::Outcome;
use message::Post;
use peer::Peer;
use reader::Reader;

/// Whether a worker can do more at once.
#[derive(Clone, Copy, PartialEq)]
enum Step {
    Worked,
    /// Only a message lets it go on.
    Waits,
}

/// Takes the true items of a batch.
type Visit<'a, G> = &'a mut dyn FnMut(Batch<'_, 'static, G>) -> Result<(), Box<dyn Error>>;

/// The values that `visit` makes of this worker's batches.
pub(crate) fn stream<'scope, T: Timestamp, G: Checkpointing + 'static, D: 'static>(
    scope: Scope<'scope, T>,
    files: &FileSet,
    parser: Parser<G>,
    context: impl Fn() -> G::Context<'static, 'static> + Send + Sync + 'static,
    mut visit: impl FnMut(Batch<'_, 'static, G>, &mut Vec<D>) -> Result<(), Box<dyn Error>> + 'static,
) -> (StreamVec<'scope, T, D>, Outcome) {
    let worker = scope.worker();
    let health = Health::of(worker);
    let (outcome, index) = (Outcome::new(Arc::clone(&health)), worker.index());
    let values =
        source::<_, CapacityContainerBuilder<_>, _, _>(scope, "Files", |capability, info| {
            let activator = scope.activator_for(info.address.clone());
            let reader = Reader::new(files.for_worker(), parser, Arc::new(context), index);
            let mut running =
                Some((capability, Peer::new(Post::new(worker, info.address), reader)));
            let (outcome, watch) = (outcome.clone(), health.watch(index));
            // One step is short, so that the dataflow takes its values and messages are soon answered.
            move |output| {
                // After a failure of the cluster the capability stays, so that nothing downstream takes its input for complete.
                let Some((capability, peer)) =
                    running.as_mut().filter(|_| health.failure().is_none())
                else {
                    return;
                };
                let mut values = Vec::new();
                let step = watch.during(|| {
                    peer.step(&mut |batch| {
                        values.reserve(batch.len());
                        visit(batch, &mut values)
                    })
                });
                output.session(&*capability).give_container(&mut values);
                if let Some(result) = peer.result() {
                    outcome.set(result);
                    running = None;
                } else if step == Step::Worked {
                    activator.activate();
                }
            }
        });
    (values, outcome)
}
