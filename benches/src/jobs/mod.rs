//! Whole jobs on a file: against Polars on two threads, and what they could gain from 32.

mod ceiling;
pub mod compressed;
pub mod xml;

use std::fs::File;
use std::path::Path;
use std::process::Command;

use fastrand::Rng;
use opg_jobs::{Failure, Totals};
use opg_runtime::Parser;

use crate::inputs::{Input, filled, json_records, word, words};
use crate::race::{Contestant, Lap, control, lap, race};
use crate::{Bench, external};
pub use ceiling::run as run_ceilings;

/// Sales in one of a thousand shops, with the amount in the fifth column.
fn sales(size: usize) -> Input {
    let random = &mut Rng::with_seed(1);
    let shops: Vec<String> = (0..1000).map(|_| word(random)).collect();
    let row = || {
        let (id, shop, day) = (random.u32(..), &shops[random.usize(..1000)], random.u8(10..29));
        let (street, city, amount) = (words(random, 3), word(random), random.u32(..100_000));
        format!("{id},{shop},2024-03-{day},\"{street}, {city}\",{amount},{}", words(random, 4))
    };
    Input::new("sales", filled(["", "\n", "\n"], size, row))
}

/// The flags with which json-demo turns [`json_lines`] into CSV.
const TO_CSV: [&str; 5] =
    ["--lines", "--csv", "--field=a=/id", "--field=b=/name", "--field=c=/note"];

fn json_lines(size: usize) -> String {
    let records: Vec<serde_json::Value> =
        serde_json::from_str(&json_records(size)).expect("it is valid");
    records.iter().map(|it| format!("{it}\n")).collect()
}

type Job = fn(&Parser<()>, File) -> Result<Totals, Failure>;

fn timed(job: Job, parser: &Parser<()>, path: &Path) -> Lap {
    let open = || File::open(path).expect("the file was just written");
    lap(|| job(parser, open()).expect("it is valid"), Totals::digest)
}

pub fn run(bench: &Bench) {
    let ([one, two], inputs) = (&bench.parsers, [sales(8 * bench.size())]);
    let ours = |job: Job| {
        let side_by_side = move |input: &Input| {
            let path = input.path();
            control(|| timed(job, one, path))
        };
        vec![
            Contestant::new("opg", move |input| timed(job, two, input.path())),
            Contestant::new("one thread", move |input| timed(job, one, input.path())),
            Contestant::new("control", side_by_side),
        ]
    };
    let mut contestants = ours(opg_jobs::totals);
    let of_rows: Job = |parser, file| opg_jobs::totals_of_rows(parser, file, false);
    contestants.push(Contestant::new("rows as `Vec`s", move |it| timed(of_rows, two, it.path())));
    if let Some(python) = bench.peer(|| external::python_with("polars")) {
        contestants.extend(["in-memory", "streaming"].map(|engine| {
            let (python, script) = (python.clone(), external::script("totals.py"));
            Contestant::new(format!("Polars, {engine}"), move |input| {
                external::reported_lap(
                    Command::new(&python).arg(&script).arg(engine).arg(input.path()),
                )
            })
        }));
    }
    race("A CSV column totalled by group", &contestants, &inputs, bench.rounds).compare(&[
        ("opg", &["Polars"]),
        ("rows", &["Polars"]),
        ("opg", &["control"]),
    ]);
    let hashing = ours(|parser, file| opg_jobs::totals_of_rows(parser, file, true));
    race("The same, with a SHA-256 of each row", &hashing, &inputs, bench.rounds)
        .compare(&[("opg", &["control"]), ("opg", &["one"])]);
}
