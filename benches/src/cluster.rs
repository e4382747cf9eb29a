//! The example `csv_groups` as whole processes on loopback, and what its workers read and send.

use std::io::{BufRead, BufReader, Read};
use std::net::TcpListener;
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

use fastrand::Rng;

use crate::inputs::{Input, filled, words};
use crate::race::{Contestant, Lap, control, race};
use crate::{Bench, external};

/// Inputs are so many times the usual size, so that each worker has many ranges.
const SCALE: usize = 8;
const MANY_WORKERS: usize = 64;

fn start(program: &Path, path: &Path, flags: &[String]) -> Child {
    let mut command = Command::new(program);
    command.arg(path).arg("kind").args(flags).stdout(Stdio::piped()).stderr(Stdio::piped());
    command.spawn().expect("the example starts")
}

/// The sum of its counts.
fn finish(child: Child) -> u64 {
    let output = child.wait_with_output().expect("the example ends");
    assert!(output.status.success());
    let count = |line: &str| line.rsplit(',').next()?.parse::<u64>().ok();
    String::from_utf8_lossy(&output.stdout).lines().filter_map(count).sum()
}

fn alone(program: &Path, path: &Path, flags: &[String]) -> Lap {
    let started = Instant::now();
    let rows = finish(start(program, path, flags));
    (started.elapsed(), rows)
}

/// Runs two processes, and gives their messages too. The time counts from when they have met,
/// since a process that starts first waits for the other.
fn together(program: &Path, input: &Input, threads: usize) -> (Lap, String) {
    let address = |it: TcpListener| format!("{}\n", it.local_addr().expect("it is bound"));
    let listeners = [(); 2].map(|()| TcpListener::bind("127.0.0.1:0").expect("a port is free"));
    let hosts = external::target().join("hosts");
    std::fs::write(&hosts, listeners.map(address).concat()).expect("the folder is writable");
    let mut children = [0, 1].map(|index| {
        let flags = format!("-r -n 2 -p {index} -w {threads} -h");
        let flags = flags.split(' ').map(String::from).chain([hosts.display().to_string()]);
        start(program, input.path(), &Vec::from_iter(flags))
    });
    let mut messages =
        children.each_mut().map(|it| BufReader::new(it.stderr.take().expect("it is piped")));
    for lines in messages.iter_mut().map(BufRead::lines) {
        assert!(lines.map_while(Result::ok).any(|it| it.ends_with("initialization complete")));
    }
    let started = Instant::now();
    let rows = children.map(finish).iter().sum();
    let (time, mut reports): (Duration, _) = (started.elapsed(), String::new());
    for mut rest in messages {
        rest.read_to_string(&mut reports).expect("they are text");
    }
    ((time, rows), reports)
}

fn inputs(size: usize) -> [Input; 2] {
    let (random, frame) = (&mut Rng::with_seed(1), ["id,kind,amount,note\n", "\n", "\n"]);
    [("short rows", 1), ("quoted lines", 12)].map(|(name, count)| {
        let text = filled(frame, size, || {
            let [first, second] = [(); 2].map(|()| words(random, count));
            let note = if count == 1 { first } else { format!("\"{first},\n{second}\"") };
            format!("{},k{},{},{note}", random.u32(..), random.u8(..), random.u16(..))
        });
        Input::new(name, text)
    })
}

pub fn run(bench: &Bench) {
    let Some(program) = &bench.peer(|| external::example("opg-timely", "csv_groups")) else {
        return;
    };
    let inputs = inputs(SCALE * bench.size());
    let side_by_side = |input: &Input| {
        let path = input.path();
        control(|| alone(program, path, &[]))
    };
    let contestants = [
        Contestant::new("two processes", |input| together(program, input, 1).0),
        Contestant::new("two threads", |input| alone(program, input.path(), &["-w2".to_owned()])),
        Contestant::new("one thread", |input| alone(program, input.path(), &[])),
        Contestant::new("control", side_by_side),
    ];
    // The files are written before any clock starts.
    inputs.iter().for_each(|it| _ = it.path());
    race("csv_groups, whole process", &contestants, &inputs, bench.rounds).compare(&[
        ("two processes", &["control"]),
        ("two threads", &["control"]),
        ("two processes", &["one"]),
    ]);

    println!(
        "| {MANY_WORKERS} workers | ranges | missed | bytes read ÷ file | bytes sent for a range | longest chain |"
    );
    println!("| --- |{}", " ---: |".repeat(5));
    for input in &inputs {
        let (_, reports) = together(program, input, MANY_WORKERS / 2);
        let figures = |name: &str| -> Vec<usize> {
            let figure = |rest: &str| rest.split([',', ' ']).next()?.parse::<usize>().ok();
            reports.split(&format!(" {name}: ")).skip(1).filter_map(figure).collect()
        };
        let total = |name: &str| -> usize { figures(name).iter().sum() };
        let chain = figures("longest_chain").into_iter().max().unwrap_or(0);
        let (ranges, missed) = (total("ranges"), total("missed_ranges"));
        let (read, sent) =
            (total("bytes_read") as f64 / input.text.len() as f64, total("bytes_sent") / ranges);
        println!("| {} | {ranges} | {missed} | {read:.3} | {sent} | {chain} |", input.name);
    }
    println!();
}
