//! Jobs on `Files` whose items become lines, in threads or in processes that run this program again.

use std::cell::RefCell;
use std::fmt::Debug;
use std::path::PathBuf;
use std::process::{Child, Command, Stdio};
use std::rc::Rc;
use std::time::Duration;
use std::{env, thread};

use fastrand::Rng;
use opg_runtime::{Checkpointing, Error, Grammar, Input, Parser, Place};
use opg_tests::deadline::without_hanging;
use opg_timely::timely::dataflow::operators::Inspect;
use opg_timely::timely::worker::Worker;
use opg_timely::timely::{self, Config};
use opg_timely::{Cluster, Failure, Files};
use serde::{Deserialize, Serialize};

use crate::formats::Share;

pub mod dump {
    opg_runtime::grammar! {
        pub grammar Dump -> File;
        skip r"\s+";
        token NAME = r"[a-z]+";
        token TEXT = r"'[^'\n]*'";
        token NUMBER: u16 = r"[0-9]+" =>? str::parse;
        rule File { (Insert | "SET" NAME ";")* else recover }
        rule Insert { "INSERT" "INTO" header Target "VALUES" yield Row+ % "," else recover ";" }
        rule Target -> (&'i str, Vec<&'i str>) { NAME "(" NAME+ % "," ")" }
        rule Row -> (u16, &'i str) { "(" NUMBER "," TEXT ")" }
    }
}

pub mod table {
    opg_runtime::grammar! {
        pub grammar Table -> File;
        token FIELD: &'i str = r#"[^",\n]+|("[^"]*")+"# => |text| {
            assert!(text != "panic", "a field asks for it");
            text
        };
        rule File { header Row "\n" (yield Row "\n")* else skip "\n" }
        rule Row -> Vec<&'i str> { FIELD+ % "," }
    }
}

/// Statements for different tables, some far longer than a range, with a bad row now and then.
pub fn dump(random: &mut Rng, statements: usize) -> String {
    let statement = |_| {
        let rows = if random.usize(..6) == 0 { 5000 } else { random.usize(1..600) };
        let table = String::from_iter((0..random.usize(1..9)).map(|_| random.lowercase()));
        let row = |index| match random.usize(..900) {
            0 => "(1, ?)".to_owned(),
            1 => "(70000,\n'é')".to_owned(),
            2 => "(1 'no comma')".to_owned(),
            kind => format!("({index}, 'a), (b'){}", if kind < 90 { "\r\n" } else { "" }),
        };
        let rows = Vec::from_iter((0..rows).map(row)).join(",");
        format!("INSERT INTO {table} (id, text) VALUES {rows};\n")
    };
    "\u{FEFF}SET up;\n".to_owned() + &String::from_iter((0..statements).map(statement))
}

pub trait Shown: Sized + Checkpointing + Grammar<Context<'static, 'static> = ()> + 'static {
    fn show(item: Result<Self::Record<'_>, Error>, place: &Place<'_, Self>) -> String;
}

macro_rules! shown {
    ($($grammar:ty),*) => {$(
        impl Shown for $grammar {
            fn show(item: Result<Self::Record<'_>, Error>, place: &Place<'_, Self>) -> String {
                line(item, &Vec::from_iter(place.headers()), place)
            }
        }
    )*};
}
shown!(dump::Dump, table::Table);

/// All that a place says but its index, which `read` counts through all files.
fn line<G: Shown>(
    item: Result<impl Debug, Error>,
    headers: &dyn Debug,
    place: &Place<'_, G>,
) -> String {
    let details = item.as_ref().err().map(|it| (it.excerpt(), it.skipped_bytes()));
    let (path, span, line, position) = (place.path(), place.span(), place.line(), place.position());
    format!("{path:?} {span:?} {line} {position:?} {headers:?} {item:?} {details:?}")
}

/// The lines of one reader, in the form of [`map_share`].
pub fn read<G: Shown>(input: Input<'static>) -> Vec<String> {
    let (mut lines, mut first) = (Vec::new(), (0, 0));
    let Ok(()) = Parser::<G>::new().read(input).for_each(|item, place| {
        if place.file_number() != first.0 {
            first = (place.file_number(), place.index());
        }
        lines.push(format!(
            "item {:04} {:09} {}",
            first.0,
            place.index() - first.1,
            G::show(item, place)
        ));
        Ok::<(), std::convert::Infallible>(())
    });
    lines
}

/// A worker's lines. `before_item` is given how many items the worker has had.
pub fn map_share<G: Shown>(
    worker: &mut Worker,
    files: &Files,
    parser: Parser<G>,
    before_item: impl Fn(usize) + 'static,
) -> Share {
    let lines = Rc::new(RefCell::new(Vec::new()));
    let outcome = worker.dataflow::<u64, _, _>(|scope| {
        let (mut count, lines) = (0, lines.clone());
        let (mapped, outcome) = files.map(scope, parser.threads(1), move |item, place| {
            before_item(count);
            count += 1;
            Ok(format!(
                "item {:04} {:09} {}",
                place.file_number(),
                place.index(),
                G::show(item, place)
            ))
        });
        mapped.inspect(move |it| lines.borrow_mut().push(it.clone()));
        outcome
    });
    let result = outcome.complete(worker);
    (lines.take(), result)
}

pub fn on_threads<G: Shown>(count: usize, files: Files, parser: Parser<G>) -> Vec<Share> {
    let work = move |worker: &mut Worker| Ok(map_share(worker, &files, parser.clone(), |_| {}));
    without_hanging(move || Cluster::new(Config::process(count)).execute(work)).unwrap()
}

/// What one process does.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Job {
    pub flags: Vec<String>,
    pub paths: Vec<PathBuf>,
    pub is_dump: bool,
    pub range_size: u64,
    pub timeout: Option<Duration>,
    pub setting: u8,
    pub max_depth: Option<usize>,
    /// What happens at its hundredth item.
    pub fault: Option<Fault>,
    pub without_cluster: bool,
}

#[derive(Clone, Copy, Serialize, Deserialize)]
pub enum Fault {
    Die,
    /// The whole process stops, as if its host were cut off.
    Freeze,
    Hang,
    /// The file is cut off inside a row.
    Shorten,
    /// Another of the same length takes its place.
    Replace,
}

const JOB: &str = "OPG_FILES_JOB";

impl Job {
    pub fn command(&self) -> Command {
        let mut command = Command::new(env::current_exe().unwrap());
        command.args([
            "--exact",
            "dumps::three_processes_read_a_dump_with_bad_rows",
            "--nocapture",
        ]);
        command
            .env(JOB, serde_json::to_string(self).unwrap())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped());
        command
    }

    pub fn start(&self) -> Child {
        self.command().spawn().unwrap()
    }

    /// If this process was started for a job, does that and exits. It prints its items and its totals, or else the failure.
    pub fn run_if_asked() {
        let Ok(job) = env::var(JOB) else { return };
        let job: Self = serde_json::from_str(&job).unwrap();
        match if job.is_dump { job.run::<dump::Dump>() } else { job.run::<table::Table>() } {
            Ok(lines) => println!("\n{}\ntotals", lines.concat().join("\n")),
            Err(failure) => exit_with(&failure),
        }
        std::process::exit(0);
    }

    fn run<G: Shown>(self) -> Result<Vec<Vec<String>>, Failure> {
        let config = Config::from_args(self.flags.iter().cloned()).unwrap();
        let cluster = Cluster::new(config.clone()).setting("the year", self.setting);
        let cluster = self.timeout.into_iter().fold(cluster, Cluster::timeout);
        let (files, without_cluster) =
            (Files::new(&self.paths).range_size(self.range_size), self.without_cluster);
        let share = move |worker: &mut Worker| {
            let (parser, job) = (
                self.max_depth.into_iter().fold(Parser::<G>::new(), Parser::max_depth),
                self.clone(),
            );
            let (lines, result) =
                map_share(worker, &files, parser, move |count| job.misbehave(count));
            result.map(|_| lines)
        };
        if without_cluster {
            let workers =
                timely::execute(config, move |it| share(it).unwrap_or_else(|it| exit_with(&it)));
            return Ok(workers.unwrap().join().into_iter().map(Result::unwrap).collect());
        }
        cluster.execute(move |worker| Ok(share(worker)?))
    }

    fn misbehave(&self, count: usize) {
        let signal =
            |name: &str| Command::new("sh").args(["-c", &format!("kill -{name} $PPID")]).status();
        match self.fault.filter(|_| count == 100) {
            None => {}
            Some(Fault::Die) => drop(signal("KILL")),
            Some(Fault::Freeze) => drop(signal("STOP")),
            Some(Fault::Hang) => thread::sleep(Duration::from_secs(1000)),
            Some(Fault::Shorten) => std::fs::write(&self.paths[0], "a,b\na,").unwrap(),
            Some(Fault::Replace) => {
                let other = self.paths[0].with_extension("new");
                std::fs::write(&other, std::fs::read(&self.paths[0]).unwrap().to_ascii_uppercase())
                    .unwrap();
                std::fs::rename(other, &self.paths[0]).unwrap();
            }
        }
    }
}

fn exit_with(failure: &Failure) -> ! {
    println!("\nfailure: {failure}");
    std::process::exit(1)
}

/// `job` for each of three processes.
pub fn three(name: &str, job: &Job) -> Vec<Job> {
    let with = |flags: [String; 6]| Job { flags: [&job.flags, &flags[..]].concat(), ..job.clone() };
    crate::flags(name, 3).into_iter().map(with).collect()
}
