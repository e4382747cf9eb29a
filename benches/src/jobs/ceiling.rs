//! The most that 32 cores could speed a job up, measured on any number. It needs Linux.
//!
//! No machine ends a job before its busiest thread has had its processor time. So on 32 threads, all
//! processor time over that of the busiest thread bounds the gain: the *ceiling*. Spinning and repeated
//! work would flatter it, so it comes with the *waste*: the processor time on 32 threads over that on two.

use std::collections::BTreeMap;
use std::ffi::OsString;
use std::path::Path;
use std::process::{Command, Stdio};
use std::time::Duration;
use std::{fs, thread};

use super::{TO_CSV, json_lines};
use crate::inputs::Input;
use crate::race::{header, middle};
use crate::{Bench, external};

const MANY_THREADS: usize = 32;
/// A job must run for seconds, so that its start and its end count for little.
pub(super) const SIZE_FACTOR: usize = 32;
const SAMPLING_INTERVAL: Duration = Duration::from_millis(5);

/// What a process has used.
struct Usage {
    total: Duration,
    busiest_thread: Duration,
    peak_megabytes: f64,
}

/// The first number in the file at `path` that follows `label`.
fn number_in(path: &Path, label: &str) -> Option<u64> {
    fs::read_to_string(path).ok()?.split_once(label)?.1.split_whitespace().next()?.parse().ok()
}

fn watch(program: &Path, arguments: &[&str], files: &[&Path], threads: usize) -> Usage {
    let mut command = Command::new(program);
    command.args(arguments).args(files).arg(format!("--threads={threads}"));
    let mut child = command.stdout(Stdio::null()).spawn().expect("the program starts");
    let process = Path::new("/proc").join(child.id().to_string());
    let (mut times, mut peak_kilobytes) = (BTreeMap::<OsString, Duration>::new(), 0);
    while child.try_wait().expect("it is a child").is_none() {
        for task in fs::read_dir(process.join("task")).into_iter().flatten().flatten() {
            let nanos = number_in(&task.path().join("schedstat"), "");
            times.extend(nanos.map(|it| (task.file_name(), Duration::from_nanos(it))));
        }
        peak_kilobytes = number_in(&process.join("status"), "VmHWM:").unwrap_or(peak_kilobytes);
        thread::sleep(SAMPLING_INTERVAL);
    }
    assert!(child.wait().expect("it has ended").success(), "{command:?}");
    Usage {
        total: times.values().sum(),
        busiest_thread: times.into_values().max().unwrap_or_default(),
        peak_megabytes: peak_kilobytes as f64 / 1024.0,
    }
}

pub(super) fn report(
    bench: &Bench,
    name: &str,
    program: &Path,
    arguments: &[&str],
    files: &[&Path],
) {
    let round = |_| {
        let [two, many, most] =
            [2, MANY_THREADS, 2 * MANY_THREADS].map(|it| watch(program, arguments, files, it));
        let (ceiling, waste) = (
            many.total.div_duration_f64(many.busiest_thread),
            many.total.div_duration_f64(two.total),
        );
        [ceiling, waste, two.peak_megabytes, many.peak_megabytes, most.peak_megabytes]
    };
    let rounds: Vec<[f64; 5]> = (0..bench.rounds).map(round).collect();
    let [ceiling, waste, two, many, most] =
        std::array::from_fn(|column| middle(rounds.iter().map(|it| it[column]).collect()));
    println!("| {name} | {ceiling:.1} | {waste:.2} | {two:.0} | {many:.0} | {most:.0} |");
}

pub(super) fn print_heading() {
    let columns = ["Ceiling", "Waste", "MB on 2", "MB on 32", "MB on 64"].map(String::from);
    println!("### What {MANY_THREADS} cores could give\n\n{}", header("Job", &columns, &[]));
}

pub fn run(bench: &Bench) {
    let program = |name: &str| bench.peer(|| external::rust_program(name, ""));
    let (Some(jobs), Some(json), true) =
        (program("opg-jobs"), program("json-demo"), cfg!(target_os = "linux"))
    else {
        return;
    };
    let repeated = |name: &str, text: &str| Input::new(name, text.repeat(SIZE_FACTOR));
    print_heading();

    let sales = repeated("sales", &super::sales(bench.size()).text);
    report(bench, "`fold`: CSV totals by group", &jobs, &["totals"], &[sales.path()]);
    report(bench, "`parse_file`: CSV rows counted", &jobs, &["count"], &[sales.path()]);
    drop(sales);

    let format = opg_formats::all().into_iter().find(|it| it.name == "SQL, long inserts");
    let dump = repeated("dump", &(format.expect("it is a format").text)(bench.size() / 2));
    report(bench, "`map_batches`: rows of a SQL dump", &jobs, &["rows"], &[dump.path()]);
    report(bench, "The same, with an output that stalls", &jobs, &["stalled-rows"], &[dump.path()]);
    drop(dump);

    let lines = repeated("lines", &json_lines(bench.size() / 2));
    report(bench, "json-demo: JSON Lines to CSV", &json, &TO_CSV, &[lines.path()]);
    println!();
}
