//! The records of many files, or of one large file, as a stream of a [`timely`] dataflow.
//!
//! [`Cluster`] starts the workers, and ends them all with one [`Failure`] if anything goes wrong.
//! [`Files`] shares the input out among them: large plain files in ranges, and the others whole. Each
//! worker maps its own items, which are those of [`Parser::read`](opg_runtime::Parser::read), each once.
//!
//! ```
//! use opg_timely::timely::{Config, dataflow::operators::Inspect};
//! use opg_timely::{Cluster, Files};
//!
//! opg_runtime::grammar! {
//!     grammar Dump -> File;
//!     skip r"\s+";
//!     token NAME = r"[a-z]+";
//!     rule File { Insert* }
//!     rule Insert { "INSERT" header NAME "VALUES" yield ("(" NAME ")")+ % "," else recover ";" }
//! }
//!
//! let path = std::env::temp_dir().join(format!("pets-{}.sql", std::process::id()));
//! std::fs::write(&path, "INSERT cats VALUES (tom), (?),\n(kitty);")?;
//! let files = Files::new([&path]);
//!
//! // `Config::from_args` takes timely's flags for several hosts.
//! let reports = Cluster::new(Config::process(2)).execute(move |worker| {
//!     let outcome = worker.dataflow::<u64, _, _>(|scope| {
//!         let (lines, outcome) = files.map(scope, Dump::parser().threads(1), |item, place| {
//!             let table = place.header().unwrap_or(&"?");
//!             Ok(format!("line {} of {table}: {item:?}", place.line()))
//!         });
//!         lines.inspect(|line| println!("{line}"));
//!         outcome
//!     });
//!     Ok(outcome.wait(worker)?)
//! })?;
//! assert_eq!(reports[0].items, 3);
//! # std::fs::remove_file(path)?;
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod cluster;
mod failure;
mod files;
mod outcome;
mod source;
mod split_file;

pub use cluster::Cluster;
pub use failure::Failure;
pub use files::Files;
pub use outcome::{Outcome, Report};
pub use split_file::{Item, Items, SplitFile};
pub use timely;
