//! `SplitFile` under plain timely, on the threads of one process.

use std::path::Path;

use fastrand::Rng;
use opg_tests::deadline::without_hanging;
use opg_timely::timely::{self, Config, worker::Worker};
use opg_timely::{Failure, Report, SplitFile};

use crate::file;
use crate::formats::{
    self, Csv, Lenient, Plain, Share, assert_same_items, json::Json, read_alone, read_share,
    sql::Sql,
};

fn on_threads(
    count: usize,
    work: impl Fn(&mut Worker) -> Share + Send + Sync + 'static,
) -> Vec<Share> {
    let shares =
        without_hanging(move || timely::execute(Config::process(count), work).unwrap().join());
    shares.into_iter().map(Result::unwrap).collect()
}

/// How each worker has ended, after checking that they have the items of one reader.
fn split<G: Plain>(path: &Path, workers: usize, range_size: u64) -> Vec<Result<Report, Failure>> {
    let file = SplitFile::new(path).range_size(range_size);
    let (lines, results): (Vec<_>, _) =
        on_threads(workers, move |it| read_share::<G>(it, &file)).into_iter().unzip();
    assert!(lines.iter().all(|it| it.is_sorted()));
    assert_same_items(lines.concat(), &read_alone::<G>(path));
    results
}

fn total(results: &[Result<Report, Failure>], part: fn(&Report) -> u64) -> u64 {
    results.iter().map(|it| part(it.as_ref().unwrap())).sum()
}

#[test]
fn damaged_texts_give_the_same_items_in_ranges_of_any_size() {
    for seed in 0..40 {
        let random = &mut Rng::with_seed(seed);
        let texts = [
            formats::csv(random, 60, 500),
            formats::json(random, 40, 500),
            formats::sql(random, 1),
        ];
        let mut bytes = texts[[0, 0, 1, 2][seed as usize % 4]].as_bytes().to_vec();
        for _ in 0..random.usize(..4) {
            let at = random.usize(..bytes.len());
            bytes[at] = *random.choice(b"\"\xFF]\r(").unwrap();
        }
        let (path, workers) = (file("damaged", &bytes), random.usize(1..5));
        let size = random
            .u64(1..=bytes.len() as u64 / [4, 40][seed as usize / 4 % 2])
            .max(bytes.len() as u64 / 100);
        let run = [split::<Csv>, split::<Lenient>, split::<Json>, split::<Sql>][seed as usize % 4];
        let results = run(&path, workers, size);
        let ends = Vec::from_iter(results.into_iter().map(|it| it.map(|it| it.items)));
        assert!(ends.iter().all(|it| *it == ends[0]), "{ends:?}");
    }
}

#[test]
fn guesses_are_right_as_a_rule() {
    let random = &mut Rng::with_seed(1);
    let csv = formats::csv(random, 20_000, usize::MAX).replace("\"\"\"\n", "\"rows:\n");
    let all = [
        split::<Csv>(&file("csv", &csv), 3, 30_000),
        split::<Lenient>(&file("lenient", &csv), 3, 30_000),
        split::<Json>(&file("json", formats::json(random, 12_000, usize::MAX)), 3, 30_000),
        split::<Json>(&file("long-json", formats::json(random, 40, 1)), 3, 200_000),
        split::<Sql>(&file("sql", formats::sql(random, 12)), 3, 30_000),
    ];
    let counts = all.map(|it| (total(&it, |it| it.missed_ranges), total(&it, |it| it.ranges)));
    assert!(
        counts.iter().all(|&(missed, ranges)| ranges >= 8 && missed * 8 <= ranges),
        "{counts:?}"
    );
}

#[test]
fn sixty_four_workers_read_the_file_about_once_and_send_little() {
    let text = "id,kind,note\n".to_owned()
        + &format!("12345,blue,\"{}\"\n", "a, b and\nc ".repeat(30)).repeat(100_000);
    let (length, file) = (text.len() as u64, SplitFile::new(file("wide", text)));
    let shares = on_threads(64, move |worker| read_share::<Csv>(worker, &file));
    assert_eq!(shares.iter().map(|it| it.0.len()).sum::<usize>(), 100_002);
    let results = Vec::from_iter(shares.into_iter().map(|it| it.1));
    let (read, sent) = (total(&results, |it| it.bytes_read), total(&results, |it| it.bytes_sent));
    assert_eq!((total(&results, |it| it.ranges), total(&results, |it| it.missed_ranges)), (64, 0));
    // The head and about three summaries for each range, besides the start and the end.
    assert!(read * 100 <= length * 105 && sent <= 64 * 1200, "{read} of {length}, {sent}");
}

#[test]
fn an_error_that_ends_the_parse_reaches_all_workers() {
    let text = formats::csv(&mut Rng::with_seed(1), 2000, usize::MAX);
    let results = split::<Csv>(&file("fatal", format!("{text}a\"b\"\n{text}")), 3, 10_000);
    let wanted = format!("line {}, column 2", text.lines().count() + 1);
    assert!(
        results.iter().all(|it| matches!(it, Err(Failure::Input(it)) if it.starts_with(&wanted))),
        "{results:?}"
    );
}

#[test]
fn a_panic_on_a_wrong_guess_is_not_passed_on() {
    opg_runtime::grammar! {
        grammar Pairs -> File;
        token FIELD: usize = r#"[^",\n]+|"[^"]*""# => str::len;
        rule File { yield Second* }
        rule Second -> usize { FIELD+ % "," "\n" => |fields| fields[1] }
    }
    let text = format!("a,\"{}\"\n", "one\n".repeat(20_000)).repeat(8);
    assert!(total(&split::<Pairs>(&file("panic", text), 3, 100_000), |it| it.missed_ranges) > 0);
}

#[test]
fn an_empty_file_has_what_one_reader_finds() {
    assert_eq!(total(&split::<Lenient>(&file("empty", ""), 3, 0), |it| it.items), 0);
    assert!(split::<Json>(&file("empty", ""), 3, 0).iter().all(Result::is_err));
}

#[test]
fn workers_that_disagree_all_stop_before_any_item() {
    let [short, long] = [file("short", "a\n"), file("long", "a\nb\n")].map(SplitFile::new);
    let failure =
        |odd: Box<dyn Fn(&mut Worker) -> Share + Send + Sync>| {
            let usual = short.clone();
            let shares = on_threads(3, move |it| {
                if it.index() == 2 { odd(it) } else { read_share::<Csv>(it, &usual) }
            });
            assert!(shares.iter().all(|it| it.0.is_empty() && it.1 == shares[0].1));
            shares[0].1.clone().unwrap_err().to_string()
        };
    let same = short.clone();
    assert_eq!(
        failure(Box::new(move |it| read_share::<Csv>(it, &long))),
        "the workers see different files: it has 2 bytes for worker 0, and 4 for worker 2"
    );
    assert!(
        failure(Box::new(move |it| read_share::<Lenient>(it, &same)))
            .starts_with("workers 0 and 2 have different grammars")
    );
    assert!(
        failure(Box::new(|it| read_share::<Csv>(it, &SplitFile::new("missing"))))
            .starts_with("worker 2 cannot read missing: ")
    );
}

#[test]
fn a_file_may_be_removed_once_the_dataflow_is_built() {
    let path = file("removed", "a,b\n".repeat(10_000));
    let shares = on_threads(1, move |worker| {
        let split = SplitFile::new(&path).range_size(1000);
        let outcome =
            worker.dataflow::<u64, _, _>(|scope| split.records(scope, Csv::parser().threads(1)).1);
        std::fs::remove_file(&path).unwrap();
        (Vec::new(), outcome.wait(worker))
    });
    assert_eq!(shares[0].1.as_ref().map(|it| it.items), Ok(10_001));
}
