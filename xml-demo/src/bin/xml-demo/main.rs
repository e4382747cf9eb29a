//! The `xml-demo` command.

mod arguments;
mod printer;
mod refusals;
mod run;

use std::io::Write;
use std::process::ExitCode;

use clap::Parser as _;
use demo_cli::Access;
use xml_demo::Extraction;

use crate::arguments::Arguments;
use crate::run::Run;

/// Records are made on one thread and freed on another, which glibc does slowly.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> ExitCode {
    let arguments = &Arguments::parse();
    demo_cli::run(|output| {
        let (extraction, skipped) = (arguments.extraction()?, arguments.skipped()?);
        let processor = arguments.processor()?;
        let dtd = arguments.dtd.as_deref();
        let mut dropped = arguments.skip.start_beside(&arguments.options, dtd.as_slice())?;
        let (mut header, mut has_advised_list) = (arguments.table.table(), false);
        let is_filtered = skipped.is_some() || arguments.replace_invalid || arguments.documents;
        let is_stream = is_filtered || extraction.as_ref().is_some_and(Extraction::is_streamed);
        let access = if is_stream { Access::Stream } else { Access::Whole };
        let outcome = arguments.options.for_each_input(access, output, |file, source, output| {
            if let Some(table) = header.take() {
                output.get_mut().write_all(table.header())?;
            }
            let processor = processor.clone().parser(file.parser.clone());
            let (extraction, skipped) = (extraction.as_ref(), skipped.as_ref());
            let (dropped, has_advised_list, output) =
                (&mut dropped, &mut has_advised_list, output.get_mut());
            Run {
                arguments,
                processor,
                extraction,
                skipped,
                dropped,
                has_advised_list,
                file,
                output,
            }
            .input(source)
        });
        dropped.conclude(outcome)
    })
}
