//! What is said about an input.

use demo_cli::{Dropped, Failure, Input, counted, note};
use json_demo::{BadRecord, Error, Stop, Tally, advice};
use opg_runtime::source::Source;

use crate::arguments::Arguments;

const SKIP_BAD: &str = "if each value has a line of its own, `--skip-bad` drops the bad ones";

impl Arguments {
    /// Prepares the messages about an input that has just been opened.
    pub fn introduce(&self, input: &mut Input, source: &Source) {
        input.for_stray_bytes = self.lines.then_some(SKIP_BAD);
        // As a run of values it is valid, and yet it is seldom meant.
        if source.head().is_empty() && self.framing_by_flags() != json_demo::Framing::Document {
            note(format_args!("note: {} is empty", input.name));
        }
    }

    pub fn conclude(&self, name: &str, tally: Tally) -> Result<(), Failure> {
        let remark = |text: &str| format!("note: {name}: {text}");
        if self.each.is_some() && !tally.has_container {
            let hint = remark("`--each` leads to no array or object; `--each ''` is the document");
            return Err(Failure::NoMatch(Some(hint)));
        }
        if self.pointer.is_some() && tally.printed == 0 {
            return Err(Failure::NoMatch(Some(remark("the pointer leads to no value"))));
        }
        if tally.left_out > 0 {
            note(remark(&format!(
                "left out {} without the pointer",
                counted(tally.left_out, "value")
            )));
        }
        Ok(())
    }

    pub fn refuse(&self, input: &Input, error: Error) -> Failure {
        let (help, line) = (advice(&error), error.line());
        let start = error.outermost_open().filter(|it| self.lines && it.line < line);
        match (input.refuse(error, help), start) {
            (Failure::Malformed(report), Some(start)) => Failure::Malformed(format!(
                "{report}\nnote: the unfinished value began at {start}\nhelp: {SKIP_BAD}"
            )),
            (failure, _) => failure,
        }
    }
}

pub fn drop_record(input: &Input, bad: BadRecord, dropped: &mut Dropped) -> Result<(), Failure> {
    let help = advice(&bad.error).map(|help| format!(" ({help})")).unwrap_or_default();
    let message = format!("{}{help}", bad.error.message());
    dropped.add(input, bad.line, &bad.error.with_message(message), &bad.text)
}

/// `refuse` words an error in the input.
pub fn failure(stop: Stop<Failure>, refuse: impl FnOnce(Error) -> Failure) -> Failure {
    match stop {
        Stop::Input(error) => refuse(error),
        Stop::Output(error) => Failure::Output(error),
        Stop::Caller(failure) => failure,
    }
}
