//! This version against the first release, on the program in `benches/versus`.

mod texts;

use std::path::Path;
use std::process::Command;

use crate::inputs::{self, Input};
use crate::race::{Contestant, Lap, control, race};
use crate::{Bench, external};

/// The commit of the first release.
const RELEASE: &str = "08ade7e";

fn timed(program: &Path, product: &str, threads: &str, input: &Input) -> impl Fn() -> Lap + Sync {
    let arguments = [product, threads, &input.name].map(String::from);
    let path = input.path();
    move || external::reported_lap(Command::new(program).args(&arguments).arg(path))
}

pub fn run(bench: &Bench) {
    let ours = bench.peer(|| external::rust_program("opg-versus", ""));
    let released = bench.peer(|| external::program_at(RELEASE, "versus"));
    let (Some(ours), Some(released)) = (&ours, &released) else { return };
    let both = |product: &'static str| {
        vec![
            Contestant::new("one thread", move |it| timed(ours, product, "1", it)()),
            Contestant::new("release", move |it| timed(released, product, "1", it)()),
        ]
    };
    let (texts, over_release): (_, (_, &[_])) =
        (texts::all(bench.size()), ("one thread", &["release"]));
    race("Real formats: `parse`", &both("value"), &texts, bench.rounds).compare(&[over_release]);

    let mut contestants = both("tree");
    contestants.extend([
        Contestant::new("two threads", |it| timed(ours, "tree", "2", it)()),
        Contestant::new("control", |it| control(timed(ours, "tree", "1", it))),
    ]);
    race("Real formats: `syntax_tree`", &contestants, &texts, bench.rounds)
        .compare(&[over_release, ("two threads", &["control"])]);

    let json = [Input::new("JSON", inputs::json_records(2_000_000))];
    race("`#[general]` on 2 MB", &both("value"), &json, bench.rounds).compare(&[over_release]);
}
