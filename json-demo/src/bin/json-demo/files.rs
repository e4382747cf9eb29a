//! Printing from several files that are read side by side, with the messages that each would give alone.

use demo_cli::{Dropped, Failure, FileList, Input, Outcomes, Output, printable};
use json_demo::{Extraction, Framing, Notice, Tally, Texts};

use crate::arguments::Arguments;
use crate::messages::{drop_record, failure};

/// Under `--skip-bad`, each file's first line chooses its grammar.
pub fn share_one_grammar(arguments: &Arguments, files: &FileList<'_>) -> bool {
    let has_lines = |file| {
        files.open(file).is_ok_and(|mut it| arguments.framing(&mut it.1) == Framing::FedLines)
    };
    !arguments.skip.skip_bad || (0..files.paths().len()).all(has_lines)
}

pub fn print(
    arguments: &Arguments,
    extraction: &Extraction,
    files: &FileList<'_>,
    dropped: &mut Dropped,
    output: &mut Output,
) -> Result<(), Failure> {
    // A file is opened by itself only if a message needs that. This fails for an archive.
    let open = |file| -> Result<Input, Failure> {
        let (mut input, source) = files.open(file)?;
        arguments.introduce(&mut input, &source);
        Ok(input)
    };
    let (mut outcomes, mut opened) = (Outcomes::default(), None);
    let notify = |file, notice| match (notice, opened.take()) {
        (Notice::Dropped(bad), input) => {
            drop_record(opened.insert(input.map_or_else(|| open(file), Ok)?), bad, dropped)
        }
        (Notice::End(tally, error), _) => {
            dropped.keep(tally.values);
            let conclude = || arguments.conclude(&printable(files.paths()[file]), tally);
            outcomes.add(match error {
                Some(error) => open(file).and_then(|input| Err(arguments.refuse(&input, error))),
                // An empty file gets a note.
                None if tally == Tally::default() => open(file).and_then(|_| conclude()),
                None => conclude(),
            });
            Ok(())
        }
    };
    let texts = Texts::new(files.input(), files.paths().len());
    if let (_, Err(stop)) = extraction.print_texts(&files.parser, texts, output.get_mut(), notify) {
        outcomes.add(Err(failure(stop, |it| Failure::Malformed(it.to_string()))));
    }
    outcomes.worst()
}
