//! Giving a downward query's results while the document is parsed.
//!
//! The actions hand on each result with its wants, as [`events`]. A worker then finds the result's [`ancestors`]
//! in its headers, so it can [`select`] and [`render`] it. The calling thread only writes, and selects in the one
//! element that holds results back across two batches.

mod ancestors;
mod events;
mod render;
mod select;

use std::mem;
use std::sync::Arc;

use opg_runtime::{Input, Parser, Place, Position};

use self::ancestors::Frame;
use self::events::{Event, Events, Role};
use self::select::{NodeText, Output, Waiting};
use super::Matcher;
use super::cases::Cases;
use crate::body::{Builder, Scanner, Setting};
use crate::formatted::Format;
use crate::leaf::Leaf;
use crate::limits::Growth;
use crate::{Error, Finding};

/// What the threads of one extraction share.
pub(crate) struct Stream<'a> {
    pub matcher: Matcher<'a>,
    pub format: Format<'a>,
}

/// What is known of a document after its results.
#[derive(Default)]
pub(crate) struct Streamed {
    pub declares_default_namespace: bool,
    /// The first field that has matched several nodes.
    pub crowded_field: Option<usize>,
}

/// What a worker makes of a batch.
#[derive(Default)]
struct Digest {
    outputs: Vec<Output>,
    waiting: Waiting,
    /// Whether it has seen a node that no results wait for. Before that, some may be in earlier batches.
    has_released: bool,
    declares_default_namespace: bool,
}

impl Stream<'_> {
    /// Parses `input`, and gives the results to `visit`.
    pub fn run<E: From<Error>>(
        &self,
        parser: &Parser<()>,
        input: Input<'_>,
        growth: Growth,
        visit: &mut impl FnMut(Finding<'_>) -> Result<(), E>,
    ) -> Result<Streamed, E> {
        let (mut document, mut start) = (Frame::default(), Digest::default());
        document.reach = self.matcher.plan.at_document();
        let document = &Arc::new(document);
        let mut writer =
            Writer { stream: self, waiting: Waiting::default(), streamed: Streamed::default() };
        start.add_leaves(self, &self.matcher.prolog.leaves, document);
        writer.write(start, visit)?;

        let setting = Setting::document(&self.matcher, self.matcher.prolog, growth);
        // `E` need not be `Send`, so it cannot pass through `map_batches`.
        let mut failure = None;
        let (Ok(()) | Err(())) = parser
            .for_grammar::<Events>()
            .read(input)
            .context(|| Scanner::new(&setting))
            .map_batches(
                |batch| {
                    let mut digest = Digest::default();
                    let ending =
                        batch.for_each(|event, place| digest.add(self, *event?, place, document));
                    digest.outputs.push(Output::Waiting(mem::take(&mut digest.waiting)));
                    digest.outputs.extend(ending.err().map(Output::Failed));
                    Ok(digest)
                },
                |digest| writer.write(digest, visit).map_err(|it| failure = Some(it)),
            );
        failure.map_or(Ok(writer.streamed), Err)
    }
}

impl Digest {
    #[inline]
    fn add(
        &mut self,
        stream: &Stream<'_>,
        event: Event,
        place: &Place<'_, Events>,
        document: &Arc<Frame>,
    ) -> Result<(), Error> {
        let (Event { found, tested, role }, Stream { matcher, .. }) = (event, stream);
        let Some(parent) = document.innermost(place.headers(), matcher) else {
            // Where an event only reports its headers depends on the cuts.
            let is_report = found.is_empty() && !tested.meets(matcher.plan.holding());
            return if is_report { Ok(()) } else { Err(Error::TooManyPrefixes) };
        };
        match role {
            Role::End(body) => {
                self.declares_default_namespace = body.declares_default_namespace;
                self.add_leaves(stream, &body.epilog, document);
                return Ok(());
            }
            Role::Root => {}
            // The nodes around the root are read apart from the stream.
            _ if !parent.is_in_root => return Ok(()),
            Role::Instruction => self.outputs.push(Output::Passed(place.span().start)),
            Role::Inner => {}
        }
        let mut found = parent.pick(found, matcher).ok_or(Error::TooManyPrefixes)?;
        // Such an element cannot matter, and its text may have been gone.
        if let Some(more) = &mut found.more
            && tested.meets(matcher.plan.read_content)
            && !matcher.plan.reads_content_of(parent.reach, tested)
        {
            more.unknown_entity = None;
        }
        self.waiting.add(stream, found, parent, place.span(), place.bytes());
        if !parent.holds_results {
            self.release(stream, &|| {
                let bytes = place.bytes().filter(|_| matcher.dtd.may_lack_text).unwrap_or_default();
                let position = (!bytes.is_empty())
                    .then(|| place.position())
                    .flatten()
                    .unwrap_or(Position::START);
                NodeText {
                    offset: place.span().start,
                    position,
                    text: String::from_utf8_lossy(bytes).into(),
                }
            });
        }
        Ok(())
    }

    #[inline]
    fn release(&mut self, stream: &Stream<'_>, node: &dyn Fn() -> NodeText) {
        if mem::replace(&mut self.has_released, true) {
            return self.waiting.release(stream, node, &mut self.outputs);
        }
        self.outputs
            .extend([Output::Waiting(mem::take(&mut self.waiting)), Output::Release(node())]);
    }

    /// Adds the comments and processing instructions before or after the root.
    fn add_leaves(&mut self, stream: &Stream<'_>, leaves: &[Leaf<'_>], document: &Arc<Frame>) {
        for leaf in leaves {
            if let Some(Cases::One(found)) = stream.matcher.fork().leaf(leaf).0.map(|it| *it) {
                self.waiting.add(stream, found, document, 0..0, None);
            }
        }
        self.release(stream, &|| NodeText {
            offset: 0,
            position: Position::START,
            text: String::new(),
        });
    }
}

/// The calling thread's side.
struct Writer<'a> {
    stream: &'a Stream<'a>,
    waiting: Waiting,
    streamed: Streamed,
}

impl Writer<'_> {
    fn write<E: From<Error>>(
        &mut self,
        digest: Digest,
        visit: &mut impl FnMut(Finding<'_>) -> Result<(), E>,
    ) -> Result<(), E> {
        self.streamed.declares_default_namespace |= digest.declares_default_namespace;
        digest.outputs.into_iter().try_for_each(|output| self.give(output, visit))
    }

    fn give<E: From<Error>>(
        &mut self,
        output: Output,
        visit: &mut impl FnMut(Finding<'_>) -> Result<(), E>,
    ) -> Result<(), E> {
        match output {
            Output::Results(buffer, crowded) => {
                self.streamed.crowded_field = self.streamed.crowded_field.or(crowded);
                visit(Finding::Formatted(&buffer))
            }
            Output::Passed(offset) => visit(Finding::Passed(offset)),
            Output::Dropped(reject) => visit(Finding::Dropped(&reject)),
            Output::Failed(error) => Err(error.into()),
            Output::Waiting(later) => {
                self.waiting.append(later);
                Ok(())
            }
            Output::Release(node) => {
                let mut outputs = Vec::new();
                self.waiting.release(self.stream, &|| node.clone(), &mut outputs);
                outputs.into_iter().try_for_each(|output| self.give(output, visit))
            }
        }
    }
}
