//! Going through the inputs that the flags name.

use std::fs::Metadata;
use std::io::Write;
use std::path::Path;

use opg_runtime::Parser;
use opg_runtime::source::Source;

use crate::failure::worse;
use crate::meter::Meter;
use crate::{Access, Failure, Input, Options, Output};

impl Options {
    /// Opens the first input.
    pub fn open(&self) -> Result<(Input, Source), Failure> {
        Input::open(self, self.paths().next().flatten(), Access::Whole)
    }

    /// Calls `work` with each input in turn, and reports its failure. Only one of the output stops it.
    pub fn for_each_input(
        &self,
        access: Access,
        output: &mut Output,
        mut work: impl FnMut(Input, Source, &mut Output) -> Result<(), Failure>,
    ) -> Result<(), Failure> {
        let mut outcomes = Outcomes::default();
        for path in self.paths() {
            let outcome = Input::open(self, path, access).and_then(|(input, mut source)| {
                source.decompress_on(&input.parser);
                work(input, source, output)
            });
            let outcome = output.flush().map_err(Failure::from).and(outcome);
            let is_last = matches!(outcome, Err(Failure::Output(_)));
            outcomes.add(outcome);
            if is_last {
                break;
            }
        }
        outcomes.worst()
    }

    /// The inputs as one reading, if they are several regular files and no flag asks about each.
    pub fn file_list(&self) -> Option<FileList<'_>> {
        let size =
            |path: Option<&Path>| Some(path?.metadata().ok().filter(Metadata::is_file)?.len());
        let total: u64 = self.paths().map(size).sum::<Option<u64>>()?;
        let paths: Vec<&Path> = self.paths().flatten().collect();
        let parser = Meter::start(Some(total), None).watch(self.parser());
        (paths.len() > 1 && !self.timing).then_some(FileList { options: self, paths, parser })
    }
}

/// Several files that are read side by side.
pub struct FileList<'a> {
    options: &'a Options,
    paths: Vec<&'a Path>,
    /// A parser with the settings that the flags ask for.
    pub parser: Parser<()>,
}

impl FileList<'_> {
    /// The files, in order.
    pub fn paths(&self) -> &[&Path] {
        &self.paths
    }

    /// All of them, in the encoding that the flags ask for.
    pub fn input(&self) -> opg_runtime::Input<'static> {
        let all = opg_runtime::Input::open_all(&self.paths);
        self.options.encoding.into_iter().fold(all, opg_runtime::Input::encoding)
    }

    /// Opens the file with this `number` by itself, for the messages about it.
    pub fn open(&self, number: usize) -> Result<(Input, Source), Failure> {
        Input::open(self.options, Some(self.paths[number]), Access::Stream)
    }
}

/// How the work on the inputs so far has ended.
#[derive(Debug, Default)]
pub struct Outcomes(Option<Result<(), Failure>>);

impl Outcomes {
    /// Reports the outcome of the next input.
    pub fn add(&mut self, outcome: Result<(), Failure>) {
        self.0 = Some(worse(std::mem::take(self).worst(), outcome.map_err(Failure::report)));
    }

    /// The outcome of all together.
    pub fn worst(self) -> Result<(), Failure> {
        self.0.unwrap_or(Err(Failure::NoMatch(None)))
    }
}
