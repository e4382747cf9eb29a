//! `opg-versus PRODUCT THREADS GRAMMAR FILE` parses a file three times. It prints the nanoseconds of
//! the last run, and a number that depends on the result.
//!
//! The grammars are written as their users would write them, with nothing that the first release lacks.

mod dot;
mod json;
mod pgn;
mod step;
mod text_format;

use std::fmt::Debug;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::time::Instant;

use opg_runtime::{Grammar, Parser};

/// The first runs fill the allocator's free lists, as in a program that has worked for a while.
const RUNS: usize = 3;

fn report<T>(work: impl Fn() -> T, answer: impl Fn(&T, &mut DefaultHasher)) {
    (1..RUNS).for_each(|_| drop(work()));
    let (started, mut hasher) = (Instant::now(), DefaultHasher::new());
    let result = work();
    let time = started.elapsed();
    answer(&result, &mut hasher);
    println!("{} {}", time.as_nanos(), hasher.finish());
}

fn run<G: Grammar>(product: &str, threads: usize, text: &str)
where
    for<'i> G::Context<'i, 'i>: Default,
    for<'i> G::Output<'i>: Debug,
{
    let parser = Parser::<G>::new().threads(threads);
    match product {
        "value" => report(
            || parser.parse(text).expect("the text is valid"),
            |value, hasher| format!("{value:?}").hash(hasher),
        ),
        "tree" => report(
            || parser.syntax_tree(text).expect("the text is valid"),
            |tree, hasher| (tree.spans(), tree.parents()).hash(hasher),
        ),
        _ => panic!("the product is `value` or `tree`"),
    }
}

fn main() {
    let arguments = Vec::from_iter(std::env::args().skip(1));
    let [product, threads, grammar, path] = &arguments[..] else {
        panic!("usage: opg-versus PRODUCT THREADS GRAMMAR FILE");
    };
    let run = match grammar.as_str() {
        "DOT" => run::<dot::Dot>,
        "PGN" => run::<pgn::Pgn>,
        "STEP" => run::<step::Step>,
        "textproto" => run::<text_format::TextFormat>,
        "JSON" => run::<json::GeneralJson>,
        _ => panic!("no grammar is named {grammar}"),
    };
    let text = std::fs::read_to_string(path).expect("the file is text");
    run(product, threads.parse().expect("the threads are a number"), &text);
}
