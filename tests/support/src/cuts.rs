//! Parsers with every kind of setting that must not change a result.

use std::fmt::Debug;
use std::sync::LazyLock;

use opg_runtime::{Error, Grammar, Parser, Recombination, Statistics};

pub const STRATEGIES: [Recombination; 2] = [Recombination::Sequential, Recombination::Logarithmic];

/// One pool for each thread count, shared by all tests.
static POOLS: LazyLock<[Parser<()>; 4]> =
    LazyLock::new(|| [1, 2, 5, 64].map(|threads| Parser::new().threads(threads)));

/// A parser with a random thread count, chunk size and strategy. Some keep the default chunk size.
pub fn random_parser<G>(random: &mut fastrand::Rng) -> Parser<G> {
    let largest = [1, 3, 8, 40, 200][random.usize(..5)];
    let size = if random.u8(..10) == 0 { 0 } else { random.usize(1..=largest) };
    // The largest pool comes seldom, because its idle threads crowd out all others.
    let pool = &POOLS[match random.usize(..40) {
        0..20 => 0,
        20..30 => 1,
        30..39 => 2,
        _ => 3,
    }];
    with_random_strategy(pool, random).chunk_size(size)
}

/// A parser for each thread count, with the default chunk size and a random strategy.
pub fn default_cuts<G>(random: &mut fastrand::Rng) -> Vec<Parser<G>> {
    POOLS.iter().map(|pool| with_random_strategy(pool, random)).collect()
}

fn with_random_strategy<G>(pool: &Parser<()>, random: &mut fastrand::Rng) -> Parser<G> {
    pool.for_grammar().recombination(STRATEGIES[random.usize(..2)]).speculate(random.u8(..3) > 0)
}

/// Parsers for a spread of chunk sizes, under both strategies.
pub fn parsers<G>() -> impl Iterator<Item = Parser<G>> {
    let sizes = [1, 2, 3, 5, 7, 16, 33, 100, 4093].into_iter().zip(POOLS.iter().cycle());
    sizes.flat_map(|(size, pool)| {
        STRATEGIES.map(|it| pool.for_grammar().chunk_size(size).recombination(it))
    })
}

/// The result for `text`, after checking that it is the same however the text is cut.
pub fn parse_at_all_cuts<'i, G: Grammar>(_: G, text: &'i str) -> Result<G::Output<'i>, Error>
where
    G::Output<'i>: PartialEq + Debug,
    G::Context<'i, 'i>: Default,
{
    same_at_all_cuts(|parser: Parser<G>| parser.parse(text))
}

/// What `parse` gives with one thread, after checking that it gives the same with all [`parsers`].
pub fn same_at_all_cuts<G, T: PartialEq + Debug>(parse: impl Fn(Parser<G>) -> T) -> T {
    let whole = parse(Parser::new().threads(1));
    for parser in parsers() {
        assert_eq!(parse(parser.clone()), whole, "{parser:?}");
    }
    whole
}

/// What `parse` gives, and how the parse went.
pub fn statistics<G, T>(parser: Parser<G>, parse: impl FnOnce(&Parser<G>) -> T) -> (T, Statistics) {
    let (sender, receiver) = std::sync::mpsc::channel();
    let result = parse(&parser.on_statistics(move |statistics| sender.send(statistics).unwrap()));
    (result, receiver.recv().unwrap())
}
