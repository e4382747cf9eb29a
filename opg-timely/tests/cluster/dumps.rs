//! `Files` against `read`: borrowed records, headers, recovery, and lists of compressed files.

use std::path::PathBuf;
use std::sync::{Arc, Barrier};

use fastrand::Rng;
use opg_runtime::Input;
use opg_tests::deadline::without_hanging;
use opg_tests::packing::{FORMATS, pack};
use opg_timely::timely::Config;
use opg_timely::{Cluster, Failure, Files, Report};

use crate::formats::{Share, assert_same_items};
use crate::jobs::{self, Job, Shown, dump::Dump, on_threads, read, table::Table};
use crate::{file, outputs};

/// A table whose header names it, with line breaks in fields and a bad row now and then.
fn table(random: &mut Rng, number: usize, rows: usize) -> String {
    let row = |index| match random.usize(..300) {
        0 => "a\"b\"\n".to_owned(),
        1..20 => format!("{index},\"two\nlines\"\n"),
        _ => format!("{index},é\n"),
    };
    format!("id,of {number}\n") + &String::from_iter((0..rows).map(row))
}

fn assert_processes_agree<G: Shown>(name: &str, job: &Job) {
    let mut lines = Vec::new();
    for output in outputs(jobs::three(name, job).iter().map(Job::start)) {
        let printed = String::from_utf8(output.stdout).unwrap();
        let own =
            Vec::from_iter(printed.lines().filter(|it| it.starts_with("item ")).map(String::from));
        assert!(output.status.success() && own.len() > 1000, "{printed}");
        lines.extend(own);
    }
    let wanted = read::<G>(Input::open_all(&job.paths));
    assert!(wanted.iter().filter(|it| it.contains(" Err(")).count() > 20);
    assert_same_items(lines, &wanted);
}

/// Each worker's outcome, after checking that the workers have the items of `wanted`.
fn checked(shares: Vec<Share>, wanted: &[String]) -> Vec<Result<Report, Failure>> {
    let (lines, results): (Vec<_>, _) = shares.into_iter().unzip();
    assert_same_items(lines.concat(), wanted);
    results
}

fn reports<G: Shown>(workers: usize, paths: &[PathBuf], range_size: u64) -> Vec<Report> {
    let shares = on_threads(
        workers,
        Files::new(paths).range_size(range_size),
        opg_runtime::Parser::<G>::new(),
    );
    checked(shares, &read::<G>(Input::open_all(paths))).into_iter().map(Result::unwrap).collect()
}

fn sum(reports: &[Report], part: fn(&Report) -> u64) -> u64 {
    reports.iter().map(part).sum()
}

#[test]
fn three_processes_read_a_dump_with_bad_rows() {
    Job::run_if_asked();
    let paths = vec![file("dump.sql", jobs::dump(&mut Rng::with_seed(1), 30))];
    let flags = vec!["-w2".to_owned()];
    assert_processes_agree::<Dump>(
        "dump",
        &Job { flags, paths, is_dump: true, range_size: 20_000, ..Job::default() },
    );
}

#[test]
fn three_processes_read_two_hundred_compressed_tables() {
    let random = &mut Rng::with_seed(1);
    let packed = |number: usize| {
        let rows = random.usize(..200);
        file(
            &format!("table-{number}"),
            pack(FORMATS[number % 4], table(random, number, rows).as_bytes()),
        )
    };
    assert_processes_agree::<Table>(
        "tables",
        &Job { paths: (0..200).map(packed).collect(), ..Job::default() },
    );
}

#[test]
fn a_guess_hits_under_a_header_that_it_cannot_know() {
    let paths = [file("headers.sql", jobs::dump(&mut Rng::with_seed(2), 50))];
    let reports = reports::<Dump>(4, &paths, 15_000);
    let (missed, ranges) = (sum(&reports, |it| it.missed_ranges), sum(&reports, |it| it.ranges));
    assert!(ranges >= 40 && missed * 10 <= ranges, "{missed} of {ranges}");
}

#[test]
fn damaged_dumps_give_the_same_items_in_ranges_of_any_size() {
    for seed in 0..opg_tests::cases(20) {
        let random = &mut Rng::with_seed(seed);
        let mut damaged = |number: usize| {
            let mut bytes = jobs::dump(random, 4).into_bytes();
            bytes.truncate(random.usize(5000..15_000));
            for _ in 0..random.usize(..6) {
                let at = random.usize(..bytes.len());
                bytes[at] = *random.choice(b"'\xFF);\r(").unwrap();
            }
            file(&format!("damaged-{number}.sql"), bytes)
        };
        let paths = [damaged(0), damaged(1)];
        let files = Files::new(&paths).range_size(random.u64(30..3000));
        let shares = on_threads(random.usize(1..6), files, Dump::parser());
        let results = checked(shares, &read::<Dump>(Input::open_all(&paths)));
        let ends = Vec::from_iter(results.into_iter().map(|it| it.map(|it| it.items)));
        assert!(ends.iter().all(|it| *it == ends[0]), "{ends:?}");
    }
}

#[test]
fn large_plain_files_are_split_and_the_others_are_shared_by_size() {
    let random = &mut Rng::with_seed(1);
    let large = table(random, 0, 8000);
    let in_utf16 =
        Vec::from_iter(format!("\u{FEFF}{large}").encode_utf16().flat_map(u16::to_le_bytes));
    let mixed = [
        file("mixed.gz", pack("gzip", large.as_bytes())),
        file("mixed-plain", &large),
        file("mixed-small", "a\n1\n"),
        file("mixed-utf16", in_utf16),
        file("mixed-other", table(random, 1, 4000)),
    ];
    let found = reports::<Table>(3, &mixed, 10_000);
    assert_eq!(sum(&found, |it| it.whole_files), 3);
    assert!(found.iter().all(|it| it.ranges >= 2), "{found:?}");

    let sized = [100, 100, 5000, 100, 100].into_iter().enumerate();
    let sized = Vec::from_iter(
        sized.map(|(at, rows)| file(&format!("sized-{at}"), table(random, at, rows))),
    );
    assert_eq!(
        Vec::from_iter(reports::<Table>(2, &sized, 0).iter().map(|it| it.whole_files)),
        [1, 4]
    );
    assert_eq!(sum(&reports::<Table>(2, &[], 0), |it| it.items), 0);
}

#[test]
fn files_are_decoded_as_they_are_for_read() {
    let paths = [file("latin1", [&b"caf\xE9\n"[..]; 5000].concat())];
    let (files, input) = (Files::new(&paths).range_size(1000), || Input::open_all(&paths));
    let latin1 = "latin1".parse().unwrap();
    for (files, input) in [
        (files.clone().encoding(latin1), input().encoding(latin1)),
        (files.replace_invalid(), input().replace_invalid()),
    ] {
        let results = checked(on_threads(2, files, Table::parser()), &read::<Table>(input));
        assert_eq!(results[0].as_ref().map(|it| it.items), Ok(4999));
    }
}

#[test]
fn the_earliest_broken_file_is_the_failure_and_the_others_are_read() {
    let good = table(&mut Rng::with_seed(1), 0, 3000);
    let packed = pack("gzip", good.as_bytes());
    let paths = [
        file("whole", &good),
        file("cut.gz", &packed[..packed.len() / 2]),
        file("headless", ",\n"),
        file("after", &good),
    ];
    let shares = on_threads(3, Files::new(&paths).range_size(5000), Table::parser());
    for result in checked(shares, &read::<Table>(Input::open_all(&paths))) {
        assert!(
            matches!(&result, Err(Failure::Input(it)) if it.contains("cut.gz: line ")),
            "{result:?}"
        );
    }
}

#[test]
fn a_failed_map_gives_the_error_of_the_earliest_item() {
    let text = "n\n".to_owned() + &String::from_iter((0..20_000).map(|it| format!("{it}\n")));
    let paths = [file("fine", "n\n1\n"), file("numbers", &text), file("late", "n\n15000\n")];
    for workers in [1, 5] {
        let files = Files::new(&paths).range_size(2000);
        let work = move |worker: &mut opg_timely::timely::worker::Worker| {
            let outcome = worker.dataflow::<u64, _, _>(|scope| {
                let check = files.map(scope, Table::parser().threads(1), |row, _| {
                    match row?[0].parse()? {
                        number @ 12_345.. => Err(format!("{number} is too much").into()),
                        number => Ok::<u32, _>(number),
                    }
                });
                check.1
            });
            Ok(outcome.wait(worker)?)
        };
        let result = without_hanging(move || Cluster::new(Config::process(workers)).execute(work));
        assert_eq!(result, Err(Failure::Map(format!("{}: 12345 is too much", paths[1].display()))));
    }
}

#[test]
fn the_chain_of_messages_grows_with_the_logarithm_of_the_ranges() {
    const RANGE_SIZE: u64 = 8000;
    let row = format!("{},b\n", "a".repeat(97));
    let longest_chain = |ranges: u64, speculates: bool| {
        let path =
            file("chain", row.repeat((ranges + 1) as usize * RANGE_SIZE as usize / row.len()));
        let shares = on_threads(
            64,
            Files::new([&path]).range_size(RANGE_SIZE),
            Table::parser().speculate(speculates),
        );
        let results = checked(shares, &read::<Table>(Input::open(&path).unwrap()));
        let reports = Vec::from_iter(results.into_iter().map(Result::unwrap));
        assert_eq!(sum(&reports, |it| it.ranges), ranges);
        assert!(!speculates || sum(&reports, |it| it.missed_ranges) == 0);
        reports.iter().map(|it| it.longest_chain).max().unwrap()
    };
    for ranges in [64, 256, 1024] {
        let chain = longest_chain(ranges, true);
        println!("{ranges} ranges: {chain}");
        assert!((2..=2 * u64::from(ranges.ilog2())).contains(&chain), "{chain} for {ranges}");
    }
    // The count does see a chain through all ranges.
    assert!(longest_chain(256, false) > 128);
}

#[test]
fn a_range_that_has_no_guess_does_not_keep_the_next_waiting_for_its_map() {
    let (files, started) = (
        Files::new([file("unguessed", "a,b\n".repeat(5000))]).range_size(2000),
        Arc::new(Barrier::new(3)),
    );
    // The first item of each worker waits for those of the others.
    let work = move |worker: &mut opg_timely::timely::worker::Worker| {
        let started = Arc::clone(&started);
        let meet = move |count: usize| _ = (count == 0).then(|| started.wait());
        Ok(jobs::map_share(worker, &files, Table::parser().speculate(false), meet).1?.items)
    };
    assert_eq!(
        without_hanging(|| Cluster::new(Config::process(3)).execute(work)),
        Ok(vec![4999; 3])
    );
}
