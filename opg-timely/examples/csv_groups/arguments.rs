//! The command line.

use std::ffi::OsString;
use std::path::Path;
use std::time::Duration;

use opg_timely::timely::Config;
use opg_timely::{Cluster, Files};

use crate::rows::Wanted;

pub const USAGE: &str = "usage: csv_groups FILE... COLUMN [-w THREADS] [-n PROCESSES -p INDEX [-h HOSTFILE]] [--timeout SECONDS] [--raw] [-r]";

pub struct Arguments {
    pub files: Files,
    pub column: Wanted,
    pub cluster: Cluster,
    pub guards_formulas: bool,
    pub is_verbose: bool,
}

impl Arguments {
    pub fn parse(mut words: Vec<OsString>) -> Result<Self, String> {
        // The first two words are never flags, so a column's name may start with a dash.
        let is_flag = |word: &OsString| word.as_encoded_bytes().starts_with(b"-");
        let first_flag = (2..words.len()).find(|&it| is_flag(&words[it]));
        let flags = words.split_off(first_flag.unwrap_or(words.len()));
        let column =
            words.pop().filter(|_| !words.is_empty()).ok_or("a file and a column are needed")?;

        if is_flag(&words[0]) && !Path::new(&words[0]).exists() {
            return Err("the files and the column come before the flags".to_owned());
        }

        let mut options = getopts::Options::new();
        Config::install_options(&mut options);
        options.optopt("", "timeout", "how long to wait for another process", "SECONDS");
        options.optflag("", "raw", "leave text that looks like a formula as it is");
        let flags = options.parse(flags).map_err(|it| it.to_string())?;
        if let Some(word) = flags.free.first() {
            return Err(format!("{word:?} is no flag; the files and the column come first"));
        }
        if !flags.opt_present("n") && flags.opt_str("p").is_some_and(|it| it != "0") {
            return Err("-p needs -n, or every process would count all rows".to_owned());
        }
        if let Some(path) = flags.opt_str("h").filter(|_| flags.opt_present("n")) {
            std::fs::File::open(&path).map_err(|it| format!("{path}: {it}"))?;
        }
        let config = Config::from_matches(&flags)?;
        let mut cluster = Cluster::new(config).setting("the column", format_args!("{column:?}"));
        if let Some(seconds) = flags.opt_str("timeout") {
            let timeout = seconds.parse().ok().and_then(|it| Duration::try_from_secs_f64(it).ok());
            cluster = cluster.timeout(
                timeout
                    .filter(|it| !it.is_zero())
                    .ok_or("--timeout takes a positive number of seconds")?,
            );
        }
        cluster.check().map_err(|it| it.to_string())?;
        Ok(Self {
            files: Files::new(words),
            column: column.as_encoded_bytes().into(),
            cluster,
            guards_formulas: !flags.opt_present("raw"),
            is_verbose: flags.opt_present("report"),
        })
    }
}
