//! Runs one job as a process of its own, so that its threads and its memory can be watched.

use std::fs::File;
use std::io::{self, Write};
use std::path::PathBuf;
use std::time::Duration;

use clap::{Parser as _, ValueEnum};
use opg_jobs::Failure;
use opg_runtime::Parser;

/// Runs one job on a file.
#[derive(clap::Parser)]
struct Arguments {
    job: Job,
    file: PathBuf,
    #[arg(long, default_value_t = 0)]
    threads: usize,
}

#[derive(Clone, Copy, ValueEnum)]
enum Job {
    /// Total a CSV column by group
    Totals,
    /// The same, with each row as a `Vec`
    RowTotals,
    /// Write the rows of a SQL dump
    Rows,
    /// The same, to an output that stalls now and then
    StalledRows,
    /// Count the rows of a CSV file with `parse_file`
    Count,
}

/// An output that drops its bytes, and rests after every so many writes.
struct Stalling(u32);

impl Write for Stalling {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        const WRITES_PER_STALL: u32 = 1000;
        self.0 += 1;
        if self.0 % WRITES_PER_STALL == WRITES_PER_STALL / 2 {
            std::thread::sleep(Duration::from_millis(500));
        }
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

fn main() -> Result<(), Failure> {
    let Arguments { job, file, threads } = Arguments::parse();
    let (parser, file) = (&Parser::new().threads(threads), File::open(file)?);
    match job {
        Job::Totals => println!("{}", opg_jobs::totals(parser, file)?.digest()),
        Job::RowTotals => println!("{}", opg_jobs::totals_of_rows(parser, file, false)?.digest()),
        Job::Rows => opg_jobs::rows(parser, file, &mut io::stdout())?,
        Job::StalledRows => opg_jobs::rows(parser, file, &mut Stalling(0))?,
        Job::Count => println!("{}", opg_jobs::count(parser, &file)?),
    }
    Ok(())
}
