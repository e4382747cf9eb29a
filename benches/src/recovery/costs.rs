//! What errors cost under `else recover`: a few among many records, and the worst inputs at two sizes.

use std::convert::Infallible;
use std::io::Cursor;
use std::sync::Arc;

use opg_runtime::{Grammar, Input as Stream, Lending, Parser};

use crate::inputs::Input;
use crate::race::{Contestant, Lap, header, lap, race};
use crate::{Bench, memory};

/// In the damaged inputs, one record in so many is followed by a bad one.
const BAD_EVERY: usize = 1000;

opg_runtime::grammar! {
    grammar Dump -> Inserts;
    grammar Objects -> Values;
    grammar Program -> Functions;
    skip r"\s+";
    token NAME = r"[a-z_]+";
    token NUMBER: f64 = r"-?[0-9]+(\.[0-9]+)?" =>? str::parse;
    token STRING = r#""[^"\n]*""#;

    rule Inserts { Insert* }
    rule Insert { "INSERT" "INTO" header NAME "VALUES" yield Row+ % "," else recover ";" }
    rule Row -> usize { "(" Scalar+ % "," ")" => |cells| cells.len() }
    enum Scalar { NUMBER => Number, STRING => String, "null" => Null }

    rule Values { yield Value* else recover }
    enum Value { Scalar => Scalar, "[" Value* % "," "]" => Array, "{" (STRING ":" Value)* % "," "}" => Object }

    rule Functions { Function* else recover }
    rule Function { "fn" NAME Block }
    rule Block { "{" (yield Call | "if" NAME Block)* else recover "}" }
    struct Call { NAME "(" Scalar* % "," ")" ";" }
}

/// A text of records, and bad ones to put among them.
struct Sample {
    name: &'static str,
    /// The text before, between and after each [`BAD_EVERY`] records.
    frame: [&'static str; 3],
    record: fn(usize) -> String,
    /// One with a wrong token, and one with a bracket that never closes.
    bad: [&'static str; 2],
    count: fn(&Parser<()>, Arc<[u8]>) -> u64,
}

const SAMPLES: [Sample; 3] = [
    Sample {
        name: "SQL rows",
        frame: ["INSERT INTO orders VALUES ", ",", ";\n"],
        record: |it| {
            format!(r#"({it},"customer {}",null,{}.25,"a note on it")"#, it % 977, it % 89)
        },
        bad: [r#"(1,"a",oops,2)"#, r#"(1,"a",2"#],
        count: count_records::<Dump>,
    },
    Sample {
        name: "JSON Lines",
        frame: ["", "\n", "\n"],
        record: |it| {
            format!(
                r#"{{"id":{it},"name":"customer {}","tags":["a","b"],"total":{}.25}}"#,
                it % 977,
                it % 89
            )
        },
        bad: [r#"{"id":1,"tags":["a",,"b"]}"#, r#"{"id":1,"tags":["a","b"]"#],
        count: count_records::<Objects>,
    },
    Sample {
        name: "nested statements",
        frame: ["fn main {\n", "\n", "\n}\n"],
        record: |it| {
            format!(r#"if ready {{ send({it}, "customer {}", {}.25); }}"#, it % 977, it % 89)
        },
        bad: ["send(1, oops);", "send(1, 2;"],
        count: count_records::<Program>,
    },
];

fn count_records<G>(parser: &Parser<()>, bytes: Arc<[u8]>) -> u64
where
    G: Lending + Grammar<Context<'static, 'static> = ()> + 'static,
{
    let Ok(count) = parser.for_grammar::<G>().read(Stream::reader(Cursor::new(bytes))).fold(
        || 0,
        |count, item, _| -> Result<(), Infallible> {
            *count += u64::from(item.is_ok());
            Ok(())
        },
        |count, other| *count += other,
    );
    count
}

impl Sample {
    fn text(&self, size: usize, bad: Option<&str>) -> String {
        let [before, between, after] = self.frame;
        let mut records: Vec<String> = (0..BAD_EVERY).map(self.record).collect();
        let count = size / records.concat().len();
        bad.into_iter().for_each(|it| records.insert(BAD_EVERY / 2, it.to_owned()));
        [before, &records.join(between), after].concat().repeat(count)
    }
}

pub fn run(bench: &Bench) {
    let inputs = SAMPLES.each_ref().map(|it| Input::new(it.name, it.text(bench.size(), None)));
    let contestants = |run: fn(&Sample, &Parser<()>, &Input) -> Lap| {
        let kinds = [("clean", None), ("wrong token", Some(0)), ("open bracket", Some(1))];
        kinds.map(|(name, bad): (&str, Option<usize>)| {
            let text = |it: &Sample| {
                Input::new(it.name, it.text(bench.size(), bad.map(|index| it.bad[index])))
            };
            let texts = SAMPLES.each_ref().map(text);
            Contestant::new(name, move |input| {
                let index =
                    texts.iter().position(|it| it.name == input.name).expect("it is one of them");
                run(&SAMPLES[index], &bench.parsers[1], &texts[index])
            })
        })
    };
    let shares: [(&str, &[&str]); 2] = [("wrong token", &["clean"]), ("open bracket", &["clean"])];
    let records = contestants(|sample, parser, input| {
        lap(|| (sample.count)(parser, input.shared()), |&it| it)
    });
    race("One bad record in 1,000, with `fold`", &records, &inputs, bench.rounds).compare(&shares);
    let trees = contestants(|_, parser, input| {
        lap(|| parser.for_grammar::<Program>().syntax_tree_recovering(&input.text), |_| 0)
    });
    race("The same in a syntax tree", &trees, &inputs[2..], bench.rounds).compare(&shares);
    worst_inputs(bench);
}

fn worst_inputs(bench: &Bench) {
    let size = bench.size() / 10;
    println!(
        "### The worst inputs for `else recover`, on {} MB and on ten times that\n",
        size as f64 / 1e6
    );
    println!(
        "{}",
        header(
            "Repeated in a block",
            &[],
            &["MB/s", "time at ten times", "peak MB", "at ten times"]
        )
    );
    for piece in ["? ", "a(); ? ", "a b ", "( ", "( a(); ", "a( a(); ", "} "] {
        let [small, large] = [size, 10 * size].map(|size| {
            let text: Arc<[u8]> =
                format!("fn main {{ {}", piece.repeat(size / piece.len())).into_bytes().into();
            let read = || count_records::<Program>(&bench.parsers[1], Arc::clone(&text));
            (lap(read, |&it| it).0.as_secs_f64(), memory::measure(read).peak as f64 / 1e6)
        });
        let speed = size as f64 / 1e6 / small.0;
        println!(
            "| `{piece}` | {speed:.1} | {:.1} | {:.0} | {:.0} |",
            large.0 / small.0,
            small.1,
            large.1
        );
    }
    println!();
}
