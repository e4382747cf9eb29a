//! The parallel half of building a tree. Each worker decodes nodes into a log of its own, and a
//! value is only the stretches of logs that make up a run of siblings.

use std::collections::HashMap;
use std::mem;
use std::ops::Range;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use compact_str::CompactString;
use opg_runtime::{Collect, Error, Parser};
use smallvec::SmallVec;

use super::{Tree, link};
use crate::body::{Body, Builder, Element, Scanner, Setting, Start, Text};
use crate::leaf::{Kind, Leaf};
use crate::markup::Attribute;
use crate::tag::{Bindings, Declaration};

#[derive(Debug, Default)]
pub(super) struct Log {
    pub events: Vec<Event>,
    pub names: HashMap<CompactString, u32, foldhash::fast::RandomState>,
    pub text: String,
}

#[derive(Debug, Clone, Copy)]
pub(super) struct Event {
    /// `None` ends an element.
    pub kind: Option<Kind>,
    pub name: u32,
    pub text_end: usize,
}

#[derive(Debug, Clone)]
pub(crate) struct Stretch {
    pub log: usize,
    pub events: Range<usize>,
}

#[derive(Debug, Clone, Default)]
pub(crate) struct Rope(pub(super) SmallVec<[Stretch; 1]>);

impl Rope {
    /// No fewer than it has nodes.
    pub fn events(&self) -> usize {
        self.0.iter().map(|stretch| stretch.events.len()).sum()
    }

    #[inline]
    fn add(&mut self, next: Stretch) {
        match self.0.last_mut() {
            Some(last) if (last.log, last.events.end) == (next.log, next.events.start) => {
                last.events.end = next.events.end
            }
            _ => self.0.push(next),
        }
    }
}

impl Collect<Self> for Rope {
    #[inline]
    fn push(&mut self, later: Self) {
        later.0.iter().for_each(|stretch| self.add(stretch.clone()));
    }

    fn append(&mut self, later: Self) {
        self.push(later);
    }
}

#[derive(Default)]
pub(crate) struct Recorder {
    log: Log,
    /// Where its log goes on the shelf when it is dropped.
    number: usize,
    shelf: Arc<Mutex<Vec<Log>>>,
}

impl Recorder {
    /// The tree of `rope`, once all forks of this recorder are gone.
    pub fn finish(self, rope: &Rope, inherited: Bindings<'_>) -> Tree {
        let shelf = self.shelf.clone();
        drop(self);
        link::link(&lock(&shelf), rope, inherited)
    }

    #[inline]
    fn record(&mut self, kind: Option<Kind>, name: &str, value: &str) {
        let Log { events, names, text } = &mut self.log;
        let name = if name.is_empty() { 0 } else { number_of(name, names) };
        text.push_str(value);
        events.push(Event { kind, name, text_end: text.len() });
    }

    #[inline]
    fn stretch(&mut self, record: impl FnOnce(&mut Self)) -> Stretch {
        let start = self.log.events.len();
        record(self);
        Stretch { log: self.number, events: start..self.log.events.len() }
    }
}

/// Numbers start at 1, since 0 is the empty name.
#[inline]
fn number_of(
    name: &str,
    names: &mut HashMap<CompactString, u32, foldhash::fast::RandomState>,
) -> u32 {
    let next = names.len() as u32 + 1;
    names.get(name).copied().unwrap_or_else(|| *names.entry(name.into()).or_insert(next))
}

/// The shelf always has a place for the first recorder.
fn lock(shelf: &Mutex<Vec<Log>>) -> MutexGuard<'_, Vec<Log>> {
    let mut logs = shelf.lock().unwrap_or_else(PoisonError::into_inner);
    if logs.is_empty() {
        logs.push(Log::default());
    }
    logs
}

impl Drop for Recorder {
    fn drop(&mut self) {
        lock(&self.shelf)[self.number] = mem::take(&mut self.log);
    }
}

impl Builder for Recorder {
    type Built = Rope;
    type Opened = Stretch;

    fn fork(&self) -> Self {
        let mut logs = lock(&self.shelf);
        logs.push(Log::default());
        Self { log: Log::default(), number: logs.len() - 1, shelf: self.shelf.clone() }
    }

    #[inline]
    fn wants(&self, _: Kind) -> bool {
        true
    }

    #[inline]
    fn leaf(&mut self, leaf: &Leaf<'_>) -> Rope {
        Rope([self.stretch(|it| it.record(Some(leaf.kind), &leaf.name, &leaf.value))].into())
    }

    fn open<'a>(
        &mut self,
        start: &Start<'a>,
        attributes: &mut impl Iterator<Item = Attribute<'a>>,
    ) -> Stretch {
        self.stretch(|it| {
            it.record(Some(Kind::Element), start.name.text, "");
            for Declaration { prefix, uri } in start.declarations {
                it.record(Some(Kind::Namespace), prefix, uri);
            }
            for attribute in attributes {
                it.record(
                    Some(Kind::Attribute),
                    attribute.name().text,
                    &start.dtd.value(attribute, start.origin),
                );
            }
        })
    }

    #[inline]
    fn close(&mut self, start: Stretch, children: Rope, _: Element<'_>) -> Rope {
        let mut rope = Rope([start].into());
        rope.push(children);
        rope.add(self.stretch(|it| it.record(None, "", "")));
        rope
    }

    fn parse(
        parser: &Parser<()>,
        text: Text<'_>,
        setting: &Setting<'_, Self>,
    ) -> Result<Body<Rope>, Error> {
        type Worker<'c> = Scanner<'c, Recorder>;
        type Built = Rope;
        type Forest = crate::body::Forest<Built>;
        type Opened = Stretch;
        opg_runtime::grammar! { grammar Xml -> Document; use crate::body::whole_body; }

        let (parser, worker) = (parser.for_grammar::<Xml>(), || Scanner::new(setting));
        match text {
            Text::Bytes(bytes) => parser.parse_bytes_with(bytes, worker),
            Text::Reader(reader) => parser.parse_reader_with(reader, worker),
        }
    }
}
