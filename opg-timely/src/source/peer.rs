//! One worker's way through the phases of a parse.

use std::mem;
use std::panic::{AssertUnwindSafe, catch_unwind};

use opg_runtime::Checkpointing;

use super::coordinator::{Coordinator, Decision};
use super::file_set::FileNumber;
use super::message::{FIRST_WORKER, Hello, Message, Notice, ParseNews, Post};
use super::plan::{Plan, Splits};
use super::reader::Reader;
use super::share::Share;
use super::survey::{Fingerprint, Survey, digest};
use super::{Step, Visit};
use crate::failure::Failure;
use crate::outcome::Report;

enum Phase<G: Checkpointing + 'static> {
    Surveying,
    /// With the news of workers that have had the start before this one.
    AwaitingStart(Vec<ParseNews>),
    Parsing(Box<Share<G>>),
    AwaitingEnd,
}

pub(super) struct Peer<G: Checkpointing + 'static> {
    post: Post,
    reader: Reader<G>,
    survey: Survey,
    /// Those of the survey, once that is complete.
    fingerprints: Vec<Fingerprint>,
    phase: Phase<G>,
    /// The first worker's, until it has told the end.
    coordinator: Option<Coordinator>,
    report: Report,
    end: Option<Result<u64, Failure>>,
}

impl<G: Checkpointing + 'static> Peer<G> {
    pub fn new(post: Post, reader: Reader<G>) -> Self {
        Self {
            survey: Survey::new(&reader.files, post.worker),
            coordinator: (post.worker == FIRST_WORKER).then(|| Coordinator::new(post.workers())),
            fingerprints: Vec::new(),
            post,
            reader,
            phase: Phase::Surveying,
            report: Report::default(),
            end: None,
        }
    }

    /// Takes all messages, and does a little work. A failure or a panic goes to the first worker, so
    /// that all workers hear of the same one.
    pub fn step(&mut self, visit: Visit<'_, G>) -> Step {
        let (result, worker) =
            (catch_unwind(AssertUnwindSafe(|| self.try_step(visit))), self.post.worker);
        result.unwrap_or_else(|it| Err(Failure::of_panic(worker, &*it))).unwrap_or_else(|failure| {
            self.phase = Phase::AwaitingEnd;
            self.post.notify(Notice::Failed(failure));
            Step::Worked
        })
    }

    /// `None` until the first worker has told the end.
    pub fn result(&self) -> Option<Result<Report, Failure>> {
        let (bytes_read, bytes_sent) = (self.reader.bytes_read.get(), self.post.bytes_sent);
        Some(self.end.clone()?.map(|items| Report { items, bytes_read, bytes_sent, ..self.report }))
    }

    fn try_step(&mut self, visit: Visit<'_, G>) -> Result<Step, Failure> {
        while let Some(message) = self.post.receive() {
            self.hear(message)?;
        }
        match &mut self.phase {
            Phase::Surveying => match self.survey.step(&self.reader.files) {
                Some(bytes) => self.reader.count_read(bytes),
                None => self.say_hello()?,
            },
            Phase::Parsing(share) if share.is_done() => {
                self.report = share.report;
                self.post.notify(Notice::Done(mem::take(&mut share.tally)));
                self.phase = Phase::AwaitingEnd;
            }
            Phase::Parsing(share) => return share.step(&self.reader, &mut self.post, visit),
            Phase::AwaitingStart(_) | Phase::AwaitingEnd => return Ok(Step::Waits),
        }
        Ok(Step::Worked)
    }

    fn say_hello(&mut self) -> Result<(), Failure> {
        (self.fingerprints, self.reader.versions) = self
            .survey
            .entries()
            .map_err(|(file, reason)| self.reader.unreadable(file, &reason))?;
        self.post.notify(Notice::Hello(Hello {
            worker: self.post.worker,
            grammar: self.reader.grammar(),
            settings: self.reader.settings(),
            files: digest(&self.fingerprints),
        }));
        self.phase = Phase::AwaitingStart(Vec::new());
        Ok(())
    }

    fn lengths(&self) -> Vec<u64> {
        self.fingerprints.iter().map(|it| it.length).collect()
    }

    fn hear(&mut self, message: Message) -> Result<(), Failure> {
        match (message, &mut self.phase) {
            (Message::ToCoordinator(notice), _) => self.coordinate(notice)?,
            (Message::Compare(first), _) => {
                return Err(self.difference(&first));
            }
            (Message::Start(splits), Phase::AwaitingStart(early)) => {
                let early = mem::take(early);
                let plan =
                    Plan::new(splits, &self.lengths(), self.post.worker, self.post.workers());
                let mut share = Box::new(Share::new(plan));
                early.into_iter().for_each(|it| share.hear(it));
                self.phase = Phase::Parsing(share);
            }
            (Message::Parse(news), Phase::AwaitingStart(early)) => early.push(news),
            (Message::Parse(news), Phase::Parsing(share)) => share.hear(news),
            (Message::Start(_) | Message::Parse(_), _) => {}
            (Message::End(end), _) => (self.end, self.phase) = (Some(end), Phase::AwaitingEnd),
        }
        Ok(())
    }

    fn coordinate(&mut self, notice: Notice) -> Result<(), Failure> {
        match self.coordinator.as_mut().and_then(|it| it.hear(notice)) {
            None => {}
            Some(Decision::Start) => {
                let (range_size, workers) = (self.reader.files.range_size, self.post.workers());
                let splits = Splits::choose(&self.lengths(), range_size, workers, |it| {
                    self.reader.seekable_length(it)
                })?;
                self.post.send_to_all(&Message::Start(splits));
            }
            Some(Decision::Compare(worker)) => {
                self.post.send(worker, Message::Compare(self.fingerprints.clone()));
            }
            Some(Decision::End(end)) => {
                self.coordinator = None;
                self.post.send_to_all(&Message::End(end));
            }
        }
        Ok(())
    }

    /// How this worker's fingerprints differ from those of the `first` worker, of which there are as many.
    fn difference(&self, first: &[Fingerprint]) -> Failure {
        let own = &self.fingerprints;
        let number = first.iter().zip(own).position(|(first, own)| first != own);
        let number = number.expect("lists with different digests differ");
        let (worker, length, first_length) =
            (self.post.worker, own[number].length, first[number].length);
        let path = self.reader.files.path(FileNumber(number)).display().to_string();
        match length == first_length {
            true => Failure::OtherContents { worker, path },
            false => Failure::OtherLength {
                worker,
                length,
                first_length,
                file: (own.len() > 1).then_some((number, path)),
            },
        }
    }
}
