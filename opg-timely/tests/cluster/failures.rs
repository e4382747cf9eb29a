//! One of three processes goes wrong, and the others say how.

use std::path::{Path, PathBuf};
use std::process::{Child, Command};
use std::time::Duration;

use opg_tests::deadline::without_hanging;
use opg_tests::packing::pack;
use opg_timely::timely::{CommunicationConfig, Config, worker::Worker};
use opg_timely::{Cluster, Failure, Files};

use crate::jobs::{self, Fault, Job, table::Table};
use crate::{file, outputs};

/// Long enough for a process on a busy machine to start, or to send a heartbeat.
const SHORT_TIMEOUT: Option<Duration> = Some(Duration::from_secs(6));

fn rows(row: &str) -> String {
    row.repeat(30_000)
}

/// Three processes on one file, of which `change` alters the second.
fn with_odd_one(name: &str, change: impl FnOnce(&mut Job)) -> Vec<Job> {
    let job = Job { paths: vec![file(name, rows("a,b\n"))], range_size: 5000, ..Job::default() };
    let mut all = jobs::three(name, &job);
    change(&mut all[1]);
    all
}

#[track_caller]
fn assert_all_fail(children: impl IntoIterator<Item = Child>, phrases: &[&str]) {
    for output in outputs(children) {
        let printed = String::from_utf8_lossy(&output.stdout);
        let failure = printed.lines().find(|it| it.starts_with("failure: ")).unwrap_or_default();
        assert!(phrases.iter().all(|it| failure.contains(it)), "{output:?}");
        assert!(output.status.code() == Some(1) && !printed.contains("totals"), "{output:?}");
    }
}

/// The second process cannot end by itself.
#[track_caller]
fn assert_others_fail(jobs: &[Job], phrases: &[&str]) {
    struct Killed(Child);
    impl Drop for Killed {
        fn drop(&mut self) {
            _ = (self.0.kill(), self.0.wait());
        }
    }
    let _odd = Killed(jobs[1].start());
    assert_all_fail([jobs[0].start(), jobs[2].start()], phrases);
}

fn impatient(jobs: Vec<Job>) -> Vec<Job> {
    jobs.into_iter().map(|it| Job { timeout: SHORT_TIMEOUT, ..it }).collect()
}

#[test]
fn a_process_dies() {
    let jobs = with_odd_one("dies", |it| it.fault = Some(Fault::Die));
    assert_others_fail(&jobs, &["process 1 has died"]);
}

#[test]
fn a_process_dies_under_plain_timely() {
    let jobs = with_odd_one("dies-plainly", |it| it.fault = Some(Fault::Die));
    let jobs = Vec::from_iter(jobs.into_iter().map(|it| Job { without_cluster: true, ..it }));
    assert_others_fail(&jobs, &["a process has died"]);
}

#[test]
fn a_process_falls_silent() {
    let jobs = impatient(with_odd_one("silent", |it| it.fault = Some(Fault::Freeze)));
    assert_others_fail(&jobs, &["process 1 has been silent for 6s"]);
}

#[test]
fn a_worker_hangs_in_a_process_that_lives() {
    let jobs = impatient(with_odd_one("hangs", |it| it.fault = Some(Fault::Hang)));
    assert_all_fail(jobs.iter().map(Job::start), &["worker 1 has been stuck for 6s"]);
}

#[test]
fn a_process_never_starts() {
    let jobs = impatient(with_odd_one("absent", |_| {}));
    assert_all_fail(
        [jobs[0].start(), jobs[2].start()],
        &["process 1 at 127.0.0.1:", "has not joined within 6s"],
    );
}

#[test]
fn processes_disagree_on_a_setting() {
    let assert_refused = |change: fn(&mut Job), phrases: &[&str]| {
        assert_all_fail(with_odd_one("settings", change).iter().map(Job::start), phrases);
    };
    assert_refused(
        |it| it.flags.push("-w2".to_owned()),
        &["threads (-w) must be the same", "2 for process 1"],
    );
    assert_refused(|it| it.setting = 7, &["the year must be the same", "7 for process 1"]);
    assert_refused(
        |it| it.max_depth = Some(77),
        &["max_depth must be the same", "77 for worker 1"],
    );
    assert_refused(|it| it.is_dump = true, &["workers 0 and 1 have different grammars"]);
    assert_refused(
        |it| it.paths.push(it.paths[0].clone()),
        &["the number of files", "2 for worker 1"],
    );
}

#[test]
fn processes_disagree_on_their_number() {
    let jobs = with_odd_one("number", |it| it.flags[1] = "2".to_owned());
    assert_all_fail(
        [jobs[0].start(), jobs[1].start()],
        &["processes (-n) must be the same", "2 for process 1"],
    );
}

#[test]
fn a_process_sees_another_file_of_the_same_length() {
    let mut other = rows("a,b\n");
    other.replace_range(70_000..70_001, "x");
    let jobs = with_odd_one("ours", |it| it.paths = vec![file("theirs", other)]);
    assert_all_fail(
        jobs.iter().map(Job::start),
        &["cluster-theirs has other contents for worker 1"],
    );
}

#[test]
fn a_file_becomes_shorter_or_is_replaced() {
    for fault in [Fault::Shorten, Fault::Replace] {
        let change = |it: &mut Job| {
            (it.paths, it.fault) = (vec![file("changes", rows("a,b\n"))], Some(fault))
        };
        assert_all_fail(
            with_odd_one("stays", change).iter().map(Job::start),
            &["worker 1 cannot read", "it has changed"],
        );
    }
}

#[test]
fn processes_disagree_on_the_hosts() {
    let mut jobs = with_odd_one("order", |_| {});
    let hosts = std::fs::read_to_string(&jobs[2].flags[5]).unwrap();
    let swapped = [1, 0, 2].map(|it| hosts.lines().nth(it).unwrap()).join("\n");
    jobs[2].flags[5] = file("swapped.hosts", swapped).display().to_string();
    assert_all_fail(
        jobs.iter().map(Job::start),
        &["the list of hosts must be the same", "process 2 finds"],
    );
}

#[test]
fn a_pause_at_the_start_is_no_failure() {
    let jobs = with_odd_one("pause", |_| {});
    let first = jobs[0].start();
    let signal = |name: &str, pid: u32| {
        Command::new("sh").args(["-c", &format!("kill -{name} {pid}")]).status().unwrap()
    };
    let address =
        std::fs::read_to_string(&jobs[0].flags[5]).unwrap().lines().next().unwrap().to_owned();
    without_hanging(move || {
        while std::net::TcpStream::connect(&address).is_err() {
            std::thread::sleep(Duration::from_millis(10));
        }
    });
    signal("STOP", first.id());
    let others = [jobs[1].start(), jobs[2].start()];
    // Longer than one try to connect may take.
    std::thread::sleep(Duration::from_secs(6));
    signal("CONT", first.id());
    for output in outputs(others.into_iter().chain([first])) {
        assert!(output.status.success(), "{output:?}");
    }
}

#[test]
fn a_failure_that_no_worker_looks_at_fails_the_job() {
    let files = Files::new(["missing"]);
    let work = move |worker: &mut Worker| {
        worker.dataflow::<u64, _, _>(|scope| {
            _ = files.map(scope, Table::parser().threads(1), |_, _| Ok(()))
        });
        Ok(())
    };
    let result = without_hanging(|| Cluster::new(Config::process(2)).execute(work));
    assert!(matches!(result, Err(Failure::Unreadable { .. })), "{result:?}");
}

#[test]
fn an_action_panics() {
    let text = rows("a,b\n") + "a,panic\n" + &rows("a,b\n");
    let job = Job { paths: vec![file("panics", text)], range_size: 5000, ..Job::default() };
    assert_all_fail(
        jobs::three("panics", &job).iter().map(Job::start),
        &["has panicked: a field asks for it"],
    );
}

/// A library that makes the reads of regular files fail with `EAGAIN`, once 300 kB have been read, which is more than the samples take.
#[cfg(target_os = "linux")]
fn failing_reads() -> PathBuf {
    const SOURCE: &str = r"
        #define _GNU_SOURCE
        #include <errno.h>
        #include <sys/stat.h>
        #include <sys/syscall.h>
        #include <unistd.h>
        static _Atomic long total;
        static long checked(int fd, long count) {
            struct stat status;
            if (count <= 0 || fstat(fd, &status) || !S_ISREG(status.st_mode) || (total += count) < 300000) return count;
            errno = EAGAIN;
            return -1;
        }
        ssize_t read(int fd, void *to, size_t n) { return checked(fd, syscall(SYS_read, fd, to, n)); }
        ssize_t pread64(int fd, void *to, size_t n, off64_t at) { return checked(fd, syscall(SYS_pread64, fd, to, n, at)); }
    ";
    let library = Path::new(env!("CARGO_TARGET_TMPDIR")).join("cluster-failing-reads.so");
    let mut compiler = Command::new("cc");
    compiler.args(["-shared", "-fPIC", "-o"]).arg(&library).arg(file("failing-reads.c", SOURCE));
    assert!(compiler.status().unwrap().success());
    library
}

#[test]
#[cfg(target_os = "linux")]
fn reads_keep_failing_with_would_block() {
    let (library, random) = (failing_reads(), &mut fastrand::Rng::with_seed(1));
    let text = String::from_iter((0..60_000).map(|_| format!("{}\n", random.u64(..))));
    // The second worker has the second file.
    let packed = [pack("gzip", text.repeat(2).as_bytes()), pack("gzip", text.as_bytes())];
    let packed = vec![file("would-block-0.gz", &packed[0]), file("would-block-1.gz", &packed[1])];
    for paths in [vec![file("would-block", &text)], packed] {
        let jobs = jobs::three("would-block", &Job { paths, range_size: 50_000, ..Job::default() });
        let odd = jobs[1].command().env("LD_PRELOAD", &library).spawn().unwrap();
        assert_all_fail(
            [jobs[0].start(), odd, jobs[2].start()],
            &["worker 1 cannot read", "(os error 11)"],
        );
    }
}

#[test]
fn a_closure_that_fails_or_panics_ends_the_other_workers() {
    let failure = |go_wrong: fn() -> Result<(), &'static str>| {
        let files = Files::new([file("closure", "a\n1\n")]);
        let work = move |worker: &mut Worker| {
            if worker.index() == 1 {
                go_wrong()?;
            }
            Ok(jobs::map_share(worker, &files, Table::parser(), |_| {}).1?)
        };
        without_hanging(|| Cluster::new(Config::process(3)).execute(work)).unwrap_err().to_string()
    };
    assert_eq!(failure(|| Err("no licence")), "worker 1 has failed: no licence");
    assert_eq!(failure(|| panic!("a bug")), "worker 1 has panicked: a bug");
}

#[test]
fn a_port_that_is_taken_is_named() {
    let taken = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    let addresses = vec![taken.local_addr().unwrap().to_string(); 2];
    let communication = CommunicationConfig::Cluster {
        threads: 1,
        process: 0,
        addresses,
        report: false,
        zerocopy: false,
    };
    let result = Cluster::new(Config { communication, ..Config::thread() }).execute(|_| Ok(()));
    assert!(
        matches!(&result, Err(Failure::CannotStart { reason, .. }) if reason.starts_with("cannot listen at 127.0.0.1:")),
        "{result:?}"
    );
}
