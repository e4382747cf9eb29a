//! A worker's share of the parse, and the order in which it works on that.
//!
//! Other workers wait for heads and ranges, so those come first, in input order. Whole files fill the
//! time in which the ranges wait for messages.

use std::collections::{BTreeMap, VecDeque};
use std::sync::Arc;

use opg_runtime::{Batches, Checkpoint, Checkpointing};

use super::file_set::FileNumber;
use super::layout::{Layout, RangeId, RangeNumber, end_of_head};
use super::message::{Message, ParseNews, Post, Tally};
use super::plan::Plan;
use super::prefix::{Outgoing, Received, SharedCheckpoint, Summary};
use super::range::{Extent, PendingRange, TrueParse};
use super::reader::Reader;
use super::{Step, Visit};
use crate::failure::Failure;
use crate::outcome::Report;

/// With a second range to parse, a worker need not rest while the prefix sum reaches its first.
const MOST_PENDING_RANGES: usize = 2;

/// What a worker knows of a split file once it has heard of the head.
struct OpenFile {
    layout: Layout,
    head: Summary,
    /// The latest true place, which shows what is likely to be open at later ones.
    like: Arc<Checkpoint>,
    /// The worker's next range to begin.
    next: RangeNumber,
}

impl OpenFile {
    fn learn(&mut self, place: Arc<Checkpoint>) {
        if place.offset() > self.like.offset() {
            self.like = place;
        }
    }
}

pub(super) struct Share<G: Checkpointing + 'static> {
    plan: Plan,
    /// The work that is not begun: the worker's heads and whole files, and the split files in which it may have ranges.
    heads: VecDeque<FileNumber>,
    whole_files: VecDeque<FileNumber>,
    split_files: VecDeque<FileNumber>,
    open_files: BTreeMap<FileNumber, OpenFile>,
    pending: VecDeque<PendingRange<G>>,
    /// The head or range whose items are being given, and likewise the whole file.
    current_range: Option<TrueParse<G>>,
    current_file: Option<TrueParse<G>>,
    /// The parse that has ended last. While one lives, its thread keeps the buffers for the next.
    ended: Option<Batches<'static, G>>,
    received: BTreeMap<RangeId, Received>,
    /// The latest range whose part in the prefix sum is over.
    settled: Option<RangeId>,
    limits: Limits,
    pub tally: Tally,
    pub report: Report,
}

/// The ranges after which nothing has to be read.
#[derive(Default)]
struct Limits {
    in_file: BTreeMap<FileNumber, RangeNumber>,
    in_all: Option<RangeId>,
}

impl Limits {
    fn allow(&self, range: RangeId) -> bool {
        self.in_file.get(&range.file).is_none_or(|&it| range.number <= it)
            && self.in_all.is_none_or(|it| range <= it)
    }
}

fn head_of(file: FileNumber) -> RangeId {
    RangeId { file, number: RangeNumber::HEAD }
}

impl<G: Checkpointing + 'static> Share<G> {
    pub fn new(plan: Plan) -> Self {
        let split_files = plan.splits.files.keys().copied();
        Self {
            heads: split_files
                .clone()
                .filter(|&it| plan.worker_of(head_of(it)) == plan.worker)
                .collect(),
            whole_files: plan.whole_files.iter().copied().collect(),
            split_files: split_files.collect(),
            plan,
            open_files: BTreeMap::new(),
            pending: VecDeque::new(),
            current_range: None,
            current_file: None,
            ended: None,
            received: BTreeMap::new(),
            settled: None,
            limits: Limits::default(),
            tally: Tally::default(),
            report: Report::default(),
        }
    }

    pub fn is_done(&self) -> bool {
        [&self.heads, &self.whole_files, &self.split_files].iter().all(|it| it.is_empty())
            && self.pending.is_empty()
            && self.current_range.is_none()
            && self.current_file.is_none()
    }

    pub fn hear(&mut self, news: ParseNews) {
        match news {
            ParseNews::Head(file, layout, head) => {
                let (like, next) = (head.end.0.clone(), self.plan.first_range(file));
                self.open_files.insert(file, OpenFile { layout, head, like, next });
            }
            ParseNews::Summary { to, from, summary } if Some(to) > self.settled => {
                self.received.entry(to).or_default().add(to.number, from, summary);
            }
            ParseNews::Summary { .. } => {}
            ParseNews::Missed(file, SharedCheckpoint(start)) => {
                self.open_files.entry(file).and_modify(|it| it.learn(start));
                self.pending
                    .iter_mut()
                    .filter(|it| it.id.file == file)
                    .for_each(PendingRange::doubt);
            }
            ParseNews::FileEnded(range) => {
                self.limits.in_file.insert(range.file, range.number);
                self.drop_needless_work();
            }
            ParseNews::MapFailed(range) => {
                self.limits.in_all = self.limits.in_all.into_iter().chain([range]).min();
                self.drop_needless_work();
            }
        }
    }

    fn drop_needless_work(&mut self) {
        let limits = &self.limits;
        self.heads.retain(|&it| limits.allow(head_of(it)));
        self.whole_files.retain(|&it| limits.allow(head_of(it)));
        self.split_files.retain(|&file| limits.allow(RangeId { file, number: RangeNumber(1) }));
        self.pending.retain(|it| limits.allow(it.id));
        self.current_range.take_if(|it| !limits.allow(it.id));
        self.current_file.take_if(|it| !limits.allow(it.id));
    }

    /// Passes on the summaries that it can, and does the most urgent piece of work.
    pub fn step(
        &mut self,
        reader: &Reader<G>,
        post: &mut Post,
        visit: Visit<'_, G>,
    ) -> Result<Step, Failure> {
        for range in &mut self.pending {
            let outgoing =
                range.node.combine(self.received.entry(range.id).or_default(), &reader.parser);
            send(post, &self.plan, range.id, range.layout, outgoing);
        }
        if let Some(parse) = self.current_range.take() {
            self.current_range = self.advance(parse, reader, post, visit)?;
        } else if let Some(file) = self.heads.pop_front() {
            let batches =
                reader.read(file, None, Some(end_of_head(self.plan.splits.range_size)))?;
            self.current_range = Some(TrueParse::new(head_of(file), batches, Extent::Head));
        } else if let Some(parse) = self.settle_first_range(reader, post)? {
            self.current_range = Some(parse);
        } else if let Some(range) = self.pending.iter_mut().find(|it| it.is_speculating()) {
            range.speculate(&self.open_files[&range.id.file].like, reader);
        } else if let Some(file) = self.next_split_file() {
            self.begin_range(file);
        } else if let Some(parse) = self.current_file.take() {
            self.current_file = self.advance(parse, reader, post, visit)?;
        } else if let Some(file) = self.whole_files.pop_front() {
            self.current_file = Some(TrueParse::new(
                head_of(file),
                reader.read(file, None, None)?,
                Extent::WholeFile,
            ));
        } else {
            return Ok(Step::Waits);
        }
        Ok(Step::Worked)
    }

    /// The file in which the worker may begin a range now. It must have heard of the head.
    fn next_split_file(&self) -> Option<FileNumber> {
        let has_room = self.pending.len() < MOST_PENDING_RANGES;
        self.split_files.front().copied().filter(|it| has_room && self.open_files.contains_key(it))
    }

    /// Begins the worker's next range of `file`, or finds that it has no more there.
    fn begin_range(&mut self, file: FileNumber) {
        let OpenFile { layout, head, next, .. } =
            self.open_files.get_mut(&file).expect("its head is known");
        let id = RangeId { file, number: *next };
        if id.number > layout.last || !self.limits.allow(id) {
            self.split_files.pop_front();
            return;
        }
        next.0 += self.plan.workers as u64;
        let received = self.received.entry(id).or_default();
        received.add(id.number, RangeNumber::HEAD, head.clone());
        self.pending.push_back(PendingRange::new(id, *layout, received.start.is_some()));
    }

    /// The true parse of the first pending range, if that has its start and nothing more to do without it.
    fn settle_first_range(
        &mut self,
        reader: &Reader<G>,
        post: &mut Post,
    ) -> Result<Option<TrueParse<G>>, Failure> {
        let has_start = |id: RangeId| self.received.get(&id).is_some_and(|it| it.start.is_some());
        let is_ready = |it: &mut PendingRange<G>| {
            has_start(it.id) && !it.is_speculating() && !it.node.is_combining()
        };
        let Some(range) = self.pending.pop_front_if(is_ready) else { return Ok(None) };
        let start =
            self.received.remove(&range.id).and_then(|it| it.start).expect("it has its start");
        self.settled = Some(range.id);
        let (parse, has_missed) = range.settle(&start, reader)?;
        self.report.ranges += 1;
        if has_missed {
            self.report.missed_ranges += 1;
            post.send_to_all(&Message::Parse(ParseNews::Missed(parse.id.file, start.end.clone())));
        }
        self.open_files.entry(parse.id.file).and_modify(|it| it.learn(start.end.0));
        Ok(Some(parse))
    }

    /// Parses a little further, or gives `visit` the next batch. The parse comes back unless it has no more.
    ///
    /// Later ranges wait for the end of a head or a range, so that is parsed whole before its first item is given.
    fn advance(
        &mut self,
        mut parse: TrueParse<G>,
        reader: &Reader<G>,
        post: &mut Post,
        visit: Visit<'_, G>,
    ) -> Result<Option<TrueParse<G>>, Failure> {
        let (id, is_whole_file) = (parse.id, matches!(parse.extent, Extent::WholeFile));
        let has_items_to_give = parse.has_ended || is_whole_file && parse.batches.held() > 0;
        if !has_items_to_give {
            let loaded = parse.batches.bytes_loaded();
            parse.has_ended = !parse.batches.parse_ahead();
            reader.count_read(if is_whole_file {
                0
            } else {
                parse.batches.bytes_loaded() - loaded
            });
            if parse.has_ended {
                // A failed read must not reach `visit`, which might take it for a fault of the text.
                reader.check_ending(id.file, parse.batches.fatal_error())?;
                self.conclude(&mut parse, reader, post);
            }
            return Ok(Some(parse));
        }
        match parse.batches.next_batch().map(visit) {
            Some(Ok(())) => return Ok(Some(parse)),
            Some(Err(error)) => {
                let map_error = Some((id, reader.files.describe(id.file, &error)));
                self.tally.add(Tally { map_error, ..Tally::default() });
                post.send_to_all(&Message::Parse(ParseNews::MapFailed(id)));
            }
            None => self.ended = Some(parse.batches),
        }
        Ok(None)
    }

    /// Counts the items of a parse that has ended, and tells the other workers where it has.
    fn conclude(&mut self, parse: &mut TrueParse<G>, reader: &Reader<G>, post: &mut Post) {
        let (id, items) = (parse.id, parse.batches.items_parsed());
        let input_error =
            parse.batches.fatal_error().map(|it| (id, reader.files.describe(id.file, it)));
        self.tally.add(Tally { items, input_error, map_error: None });
        if let Extent::Range { chain, .. } = parse.extent {
            self.report.longest_chain = self.report.longest_chain.max(chain);
        }
        match (&mut parse.extent, parse.batches.stop().cloned().map(SharedCheckpoint::new)) {
            (Extent::WholeFile, _) => {
                self.report.whole_files += 1;
                reader.count_read(reader.versions[id.file.0].length);
            }
            (Extent::Head, Some(end)) => {
                let Plan { splits, workers, .. } = &self.plan;
                let length = splits.files[&id.file].text_length;
                let layout =
                    Layout::new(end.0.offset(), items, length, *workers as u64, splits.range_size);
                let head = Summary { guess: None, end, items, chain: 1 };
                post.send_to_all(&Message::Parse(ParseNews::Head(id.file, layout, head)));
            }
            (&mut Extent::Range { ref mut node, layout, items_before, chain }, Some(end)) => {
                let outgoing =
                    node.finish(Summary { guess: None, end, items: items_before + items, chain });
                send(post, &self.plan, id, layout, outgoing);
            }
            (Extent::Range { layout, .. }, None) if id.number == layout.last => {}
            (_, None) => post.send_to_all(&Message::Parse(ParseNews::FileEnded(id))),
        }
    }
}

/// Sends the summaries of the range `from` to the workers of those ranges that the file has.
fn send(post: &mut Post, plan: &Plan, from: RangeId, layout: Layout, outgoing: Outgoing) {
    for (number, mut summary) in outgoing.into_iter().filter(|it| it.0 <= layout.last) {
        let to = RangeId { number, ..from };
        summary.chain += 1;
        post.send(
            plan.worker_of(to),
            Message::Parse(ParseNews::Summary { to, from: from.number, summary }),
        );
    }
}
