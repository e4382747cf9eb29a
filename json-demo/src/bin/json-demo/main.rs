//! The `json-demo` command.

mod arguments;
mod files;
mod job;
mod messages;

use std::io::Write;
use std::mem;
use std::process::ExitCode;

use clap::Parser as _;
use demo_cli::{Access, Dropped, Failure, Output};
use json_demo::{Check, CheckEachFedLine, CheckEachLine, CheckLines, Extraction, Framing};

use self::arguments::Arguments;
use self::job::Job;

/// Text is made on one thread and freed on another, which glibc does slowly.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> ExitCode {
    let arguments = &Arguments::parse();
    demo_cli::run(|output| {
        let extraction = arguments.extraction()?;
        let mut dropped = arguments.skip.start(&arguments.options)?;
        let outcome = run(arguments, extraction.as_ref(), &mut dropped, output);
        dropped.conclude(outcome)
    })
}

fn run(
    arguments: &Arguments,
    extraction: Option<&Extraction>,
    dropped: &mut Dropped,
    output: &mut Output,
) -> Result<(), Failure> {
    let mut header = arguments.table().map(|it| it.header().to_vec()).unwrap_or_default();
    let streamed = extraction.filter(|_| arguments.last.is_none());
    if let Some((extraction, files)) = streamed.zip(arguments.options.file_list())
        && files::share_one_grammar(arguments, &files)
    {
        output.get_mut().write_all(&header)?;
        return files::print(arguments, extraction, &files, dropped, output);
    }
    let is_stream = streamed.is_some() || arguments.skip.skip_bad;
    let access = if is_stream { Access::Stream } else { Access::Whole };
    arguments.options.for_each_input(access, output, |mut input, mut source, output| {
        arguments.introduce(&mut input, &source);
        output.get_mut().write_all(&mem::take(&mut header))?;
        let framing = arguments.framing(&mut source);
        let mut job = Job { arguments, input: &input, framing, dropped, output };
        match (extraction, framing) {
            (Some(extraction), _) => job.print(extraction, source),
            (None, Framing::Document) => job.check::<Check>(source),
            (None, Framing::Run) => job.check::<CheckLines>(source),
            (None, Framing::Lines) => job.check_each_line::<CheckEachLine>(source),
            (None, _) => job.check_each_line::<CheckEachFedLine>(source),
        }
    })
}
