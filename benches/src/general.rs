//! The general engine: how it scales, and what it costs beside the other.

use fastrand::Rng;
use opg_runtime::{Grammar, Parser};

use crate::Bench;
use crate::inputs::{self, Input};
use crate::race::{Contestant, Lap, lap, race};

opg_runtime::grammar! {
    #[general]
    grammar Palindromes -> Words;
    rule Words { Word+ % "," }
    rule Word { "a" Word "a", "b" Word "b", "a", "b" }
}

opg_runtime::grammar! {
    #[general]
    grammar GeneralJson -> Value;
    grammar Json -> Value;
    skip r"[ \t\r\n]+";
    token STRING = r#""([^"\\]|\\.)*""#;
    token NUMBER = r"-?[0-9]+(\.[0-9]+)?([eE][+-]?[0-9]+)?";
    rule Value { "null", "true", "false", STRING, NUMBER, "[" Value* % "," "]", "{" (STRING ":" Value)* % "," "}" }
}

fn palindromes(count: usize) -> String {
    let random = &mut Rng::with_seed(1);
    let word = |_| {
        let half: String =
            (0..random.usize(1..=5)).map(|_| if random.bool() { 'a' } else { 'b' }).collect();
        half.chars().chain(half.chars().rev().skip(1)).collect()
    };
    (0..count).map(word).collect::<Vec<String>>().join(",")
}

fn check<G: Grammar>(parser: &Parser<()>, input: &Input) -> Lap
where
    for<'i> G::Context<'i, 'i>: Default,
{
    lap(|| parser.for_grammar::<G>().parse(&input.text).expect("a valid text"), |_| 0)
}

pub fn run(bench: &Bench) {
    let inputs = [
        Input::new("200,000 palindromes", palindromes(200_000)),
        Input::new("20,000", palindromes(20_000)),
        Input::new("2 MB of JSON", inputs::json_records(2_000_000)),
        Input::new("0.2 MB", inputs::json_records(200_000)),
    ];
    let general = |name, threads: usize| {
        let parser = &bench.parsers[threads - 1];
        Contestant::new(name, move |it| {
            if it.text.starts_with('[') {
                check::<GeneralJson>(parser, it)
            } else {
                check::<Palindromes>(parser, it)
            }
        })
    };
    let table = race(
        "The general engine",
        &[general("two threads", 2), general("one thread", 1)],
        &inputs,
        2 * bench.rounds,
    );
    table.compare(&[("two threads", &["one thread"])]);
    let growth = |row: usize, large: usize| {
        10.0 * table.rows[row].speeds[large + 1] / table.rows[row].speeds[large]
    };
    println!(
        "Ten times the palindromes take {:.1} times as long on one thread and {:.1} on two; ten times the JSON {:.1} and {:.1}.\n",
        growth(1, 0),
        growth(0, 0),
        growth(1, 2),
        growth(0, 2)
    );
    let usual = Contestant::new("operator precedence", |it| check::<Json>(&bench.parsers[1], it));
    race(
        "One grammar on both engines",
        &[usual, general("general", 2)],
        &inputs[2..3],
        bench.rounds,
    );
}
