//! Runs opg and its peers in turn on the same inputs, and prints medians and ratios as Markdown.

mod both_ends;
mod chart;
mod cliffs;
mod cluster;
mod compile;
mod dumps;
mod edits;
mod external;
mod files;
mod formats;
mod general;
mod inputs;
mod jobs;
mod json;
mod lines;
mod lisp;
mod lua;
mod memory;
mod numbers;
mod python;
mod race;
mod random;
mod records;
mod recovery;
mod scaling;
mod versus;
mod xml;

use std::path::PathBuf;

use clap::{Parser as _, ValueEnum};
use formats::Product;
use opg_runtime::Parser;

/// Compares opg with other parsers.
#[derive(clap::Parser)]
struct Bench {
    /// A folder whose `bench` folder has the JSON and XML files; without it, inputs are generated
    corpus: Option<PathBuf>,
    /// Run only these parts
    #[arg(long, value_delimiter = ',')]
    only: Vec<Part>,
    /// Of users' grammars, run only those with this in their name
    #[arg(long, value_name = "TEXT", default_value = "")]
    matching: String,
    /// The size of each input
    #[arg(long, default_value_t = 64)]
    megabytes: usize,
    /// How many runs each median is taken from
    #[arg(long, default_value_t = 7)]
    rounds: usize,
    /// Leave out the slow peers and those that are other programs
    #[arg(long)]
    quick: bool,
    /// Draw a chart into this SVG file
    #[arg(long, value_name = "FILE")]
    chart: Option<PathBuf>,
    /// With one thread, and with two.
    #[arg(skip = [1, 2].map(|threads| Parser::new().threads(threads)))]
    parsers: [Parser<()>; 2],
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Part {
    Json,
    Small,
    Xml,
    Lines,
    Records,
    Recovery,
    RecoveryCosts,
    Jobs,
    Ceilings,
    Compressed,
    CompressedCeilings,
    XmlCeilings,
    Dumps,
    Cluster,
    BothEnds,
    Lisp,
    Lua,
    Python,
    Files,
    Numbers,
    Formats,
    Readers,
    Trees,
    Random,
    Cliffs,
    Scaling,
    Misleading,
    Edits,
    General,
    Versus,
    Compile,
}

impl Bench {
    fn size(&self) -> usize {
        self.megabytes * 1_000_000
    }

    fn peer(&self, find: impl FnOnce() -> Option<PathBuf>) -> Option<PathBuf> {
        if self.quick { None } else { find() }
    }
}

fn main() -> std::io::Result<()> {
    let bench = &Bench::parse();
    let mut charted = Vec::new();
    for part in if bench.only.is_empty() { Part::value_variants() } else { &bench.only } {
        match part {
            Part::Json => charted.extend(json::run(bench)),
            Part::Small => json::run_small(bench),
            Part::Xml => charted.extend(xml::run(bench)),
            Part::Lines => charted.extend(lines::run(bench)),
            Part::Records => records::run(bench),
            Part::Recovery => recovery::quality::run(bench),
            Part::RecoveryCosts => recovery::costs::run(bench),
            Part::Jobs => jobs::run(bench),
            Part::Ceilings => jobs::run_ceilings(bench),
            Part::Compressed => jobs::compressed::run(bench),
            Part::CompressedCeilings => jobs::compressed::run_ceilings(bench),
            Part::XmlCeilings => jobs::xml::run_ceilings(bench),
            Part::Dumps => dumps::run(bench),
            Part::Cluster => cluster::run(bench),
            Part::BothEnds => both_ends::run(bench),
            Part::Lua => lua::run(bench),
            Part::Python => python::run(bench),
            Part::Files => files::run(bench),
            Part::Numbers => numbers::run(bench),
            Part::Formats => formats::run(bench, Product::Value),
            Part::Readers => formats::run(bench, Product::FromReader),
            Part::Trees => formats::run(bench, Product::SyntaxTree),
            Part::Random => random::run(bench)?,
            Part::Cliffs => cliffs::run(bench),
            Part::Scaling => scaling::run(bench),
            Part::Misleading => scaling::run_misleading(bench),
            Part::Edits => edits::run(bench),
            Part::General => general::run(bench),
            Part::Versus => versus::run(bench),
            Part::Compile => compile::run(bench.rounds)?,
            Part::Lisp => charted.push(lisp::run(bench)),
        }
    }
    bench.chart.iter().try_for_each(|path| std::fs::write(path, chart::draw(&charted)))
}
