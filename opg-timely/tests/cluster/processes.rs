//! `SplitFile` under plain timely, in three processes on loopback. Each is this program, running the same test with a job.

use std::env;
use std::path::Path;
use std::process::{Command, Output, Stdio};

use fastrand::Rng;
use opg_timely::{SplitFile, timely};

use crate::formats::{self, Csv, assert_same_items, json::Json, read_alone, read_share};
use crate::{file, flags, outputs};

/// The file, the size of a range, and timely's flags, a line for each.
const JOB: &str = "OPG_CLUSTER_JOB";

fn is_json(path: &Path) -> bool {
    path.extension().is_some_and(|it| it == "json")
}

fn work(job: &str) {
    let mut words = job.lines().map(String::from);
    let (path, size) = (words.next().unwrap(), words.next().unwrap());
    let file = SplitFile::new(&path).range_size(size.parse().unwrap());
    let read = if is_json(path.as_ref()) { read_share::<Json> } else { read_share::<Csv> };
    let workers = timely::execute_from_args(words, move |worker| read(worker, &file)).unwrap();
    for (lines, result) in workers.join().into_iter().map(Result::unwrap) {
        result.unwrap();
        println!("\n{}", lines.join("\n"));
    }
}

fn assert_three_processes_agree(name: &str, text: &str, range_size: u64, threads: usize) {
    let path = file(name, text);
    let start = |flags: [String; 6]| {
        let job = format!("{}\n{range_size}\n-w\n{threads}\n{}", path.display(), flags.join("\n"));
        let mut command = Command::new(env::current_exe().unwrap());
        command
            .args(["processes::three", "--nocapture"])
            .env(JOB, job)
            .stdout(Stdio::piped())
            .spawn()
            .unwrap()
    };
    let children = Vec::from_iter(flags(name, 3).into_iter().map(start));
    let mut lines = Vec::new();
    for Output { status, stdout, .. } in outputs(children) {
        assert!(status.success(), "{name}");
        lines.extend(
            String::from_utf8(stdout)
                .unwrap()
                .lines()
                .filter(|it| it.starts_with("item "))
                .map(String::from),
        );
    }
    assert_same_items(
        lines,
        &if is_json(&path) { read_alone::<Json>(&path) } else { read_alone::<Csv>(&path) },
    );
}

#[test]
fn three_processes_give_the_records_of_one() {
    if let Ok(job) = env::var(JOB) {
        return work(&job);
    }
    let random = &mut Rng::with_seed(1);
    assert_three_processes_agree("rows-in-fields.csv", &formats::csv(random, 6000, 400), 50_000, 1);
    assert_three_processes_agree("array.json", &formats::json(random, 5000, 1000), 50_000, 2);
    assert_three_processes_agree("long-records.csv", &formats::csv(random, 30, 3), 5000, 1);
    assert_three_processes_agree("few.json", &formats::json(random, 4, 1000), 20, 3);
}
