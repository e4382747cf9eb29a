//! The progress bar and the figures of `--timing`.

use std::fs::File;
use std::io::{self, IsTerminal, Seek};
use std::ops::ControlFlow;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, OnceLock, PoisonError};
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressStyle};
use opg_runtime::{Parser, Progress, Statistics};

const QUIET_START: Duration = Duration::from_secs(1);

pub(crate) struct Meter {
    started: Instant,
    /// The size of the input as it is stored.
    total: Option<u64>,
    /// A compressed file, whose position shows how much of it has been read.
    compressed: Option<File>,
    shows_bar: bool,
    bar: OnceLock<ProgressBar>,
    bytes: AtomicUsize,
    statistics: Mutex<Statistics>,
}

impl Meter {
    pub fn start(total: Option<u64>, compressed: Option<File>) -> Arc<Self> {
        Arc::new(Self {
            started: Instant::now(),
            total,
            compressed,
            shows_bar: io::stderr().is_terminal(),
            bar: OnceLock::new(),
            bytes: AtomicUsize::new(0),
            statistics: Mutex::default(),
        })
    }

    pub fn watch<G>(self: &Arc<Self>, parser: Parser<G>) -> Parser<G> {
        let (during, after) = (Arc::clone(self), Arc::clone(self));
        let parser = parser.on_progress(move |progress| {
            during.advance(progress);
            ControlFlow::Continue(())
        });
        parser.on_statistics(move |statistics| {
            after.bar.get().into_iter().for_each(ProgressBar::finish_and_clear);
            *after.statistics.lock().unwrap_or_else(PoisonError::into_inner) = statistics;
        })
    }

    fn advance(&self, progress: Progress) {
        self.bytes.store(progress.bytes, Ordering::Relaxed);
        if self.shows_bar && self.started.elapsed() > QUIET_START {
            let read = self.compressed.as_ref().and_then(|mut it| it.stream_position().ok());
            let bar = self.bar.get_or_init(|| self.new_bar());
            bar.set_position(read.unwrap_or(progress.stored_bytes));
        }
    }

    fn new_bar(&self) -> ProgressBar {
        let (bar, template) = match self.total {
            Some(total) => {
                (ProgressBar::new(total), "{wide_bar} {decimal_bytes} of {decimal_total_bytes}")
            }
            None => (ProgressBar::no_length(), "{spinner} {decimal_bytes}"),
        };
        bar.with_style(
            ProgressStyle::with_template(template).unwrap_or(ProgressStyle::default_bar()),
        )
    }

    pub fn figures(&self) -> String {
        let seconds = self.started.elapsed().as_secs_f64();
        let megabytes = self.bytes.load(Ordering::Relaxed) as f64 / 1e6;
        let statistics = *self.statistics.lock().unwrap_or_else(PoisonError::into_inner);
        format!(
            "{megabytes:.1} MB in {:.1} ms, {:.0} MB/s, {}, {:.3} ms recombining, {} serial",
            seconds * 1e3,
            megabytes / seconds,
            crate::counted(statistics.chunks as u64, "chunk"),
            statistics.recombining.as_secs_f64() * 1e3,
            crate::counted(statistics.serial_bytes as u64, "byte"),
        )
    }
}
