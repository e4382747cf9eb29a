//! The guarantees of `else recover`, on random grammars of nested groups whose damage has one right reading.
//!
//! `random_records` has the fourth guarantee on any grammar: the reference parser checks that no record is repaired.

use std::collections::BTreeMap;

use fastrand::Rng;
use opg_runtime::Parser;
use opg_tests::cases;
use opg_tests::compiled::compile;
use opg_tests::cuts::random_parser;
use opg_tests::interpreted::Interpreted;
use opg_tests::ways::{MEDIA, Seen, WAYS, Way, assert_same};

const BRACKETS: [[&str; 2]; 5] = [["{", "}"], ["[", "]"], ["do", "end"], ["<<", ">>"], ["${", "}"]];
/// `N` is a record's number, and `T` a string.
const RECORDS: [&str; 6] = ["N = T ;", "( N , T )", "let N T .", "N : T", "T ( N ) ;", "@ N T"];
/// The insides of strings and comments look like records and brackets.
const FILLINGS: [&str; 4] = ["", "; 9 = ", " } end ] >> , ( 9 ,", "let 9 @ 9 group"];

struct Structure {
    brackets: [&'static str; 2],
    record: &'static str,
    separator: Option<&'static str>,
    is_recursive: bool,
}

#[derive(Clone)]
struct Token {
    text: String,
    /// The number of the record that it is part of.
    record: Option<usize>,
}

/// The names of the groups around each record, by its number.
type Records = BTreeMap<usize, Vec<String>>;

impl Structure {
    fn new(random: &mut Rng) -> Self {
        Self {
            brackets: BRACKETS[random.usize(..BRACKETS.len())],
            record: RECORDS[random.usize(..RECORDS.len())],
            separator: [None, Some("|")][random.usize(..2)],
            is_recursive: random.bool(),
        }
    }

    fn source(&self) -> String {
        let symbol =
            |it: &str| if it == "N" || it == "T" { it.to_owned() } else { format!("{it:?}") };
        let (record, [open, close]) =
            (Vec::from_iter(self.record.split(' ').map(symbol)).join(" "), self.brackets);
        let separator = self.separator.map(|it| format!("% {it:?}")).unwrap_or_default();
        let inner = if self.is_recursive { "| Group" } else { "" };
        format!(
            r#"pub grammar Random -> File;
            skip r"\s+|#[^\n]*"; token N = r"[0-9]+"; token T: _ = r"'[^'\n]*'"; token NAME = r"g[0-9]+";
            rule File {{ Group* else recover }}
            rule Group {{ "group" header NAME {open:?} (yield Record {inner})* {separator} else recover {close:?} }}
            rule Record -> &'i str {{ {record} }}"#
        )
    }

    fn write_record(&self, number: usize, random: &mut Rng, tokens: &mut Vec<Token>) {
        tokens.extend(self.record.split(' ').map(|it| Token {
            text: match it {
                "N" => number.to_string(),
                "T" => format!("'{}'", FILLINGS[random.usize(..FILLINGS.len())]),
                _ => it.to_owned(),
            },
            record: Some(number),
        }));
    }

    fn write_group(
        &self,
        outer: &[String],
        random: &mut Rng,
        tokens: &mut Vec<Token>,
        records: &mut Records,
    ) {
        let path = [outer, &[format!("g{}", tokens.len())]].concat();
        tokens.extend(["group", &path[outer.len()], self.brackets[0]].map(plain));
        for index in 0..random.usize(1..6) {
            tokens.extend(self.separator.filter(|_| index > 0).map(plain));
            if self.is_recursive && index > 0 && path.len() < 4 && random.u8(..3) == 0 {
                self.write_group(&path, random, tokens, records);
            } else {
                let number = 100 + records.len();
                records.insert(number, path.clone());
                self.write_record(number, random, tokens);
            }
        }
        tokens.push(plain(self.brackets[1]));
    }
}

fn plain(text: &str) -> Token {
    Token { text: text.to_owned(), record: None }
}

fn spell(tokens: &[Token], random: &mut Rng) -> String {
    let gap = |random: &mut Rng| match random.u8(..8) {
        0 => format!(" #{}\n", FILLINGS[random.usize(..FILLINGS.len())]),
        _ => " ".to_owned(),
    };
    tokens.iter().map(|it| it.text.clone() + &gap(random)).collect()
}

/// A grammar, and a valid text of it to damage.
struct Sample {
    structure: Structure,
    ours: Interpreted,
    tokens: Vec<Token>,
    records: Records,
    random: Rng,
}

fn samples(count: u64) -> impl Iterator<Item = Sample> {
    (0..cases(count)).flat_map(|seed| {
        let ours = Interpreted::new(
            &compile(&Structure::new(&mut Rng::with_seed(seed)).source()).unwrap(),
        );
        (0..6).map(move |round| {
            let structure = Structure::new(&mut Rng::with_seed(seed));
            let (mut random, mut tokens, mut records) =
                (Rng::with_seed(seed * 6 + round), Vec::new(), Records::new());
            (0..random.usize(2..5))
                .for_each(|_| structure.write_group(&[], &mut random, &mut tokens, &mut records));
            Sample { structure, ours, tokens, records, random }
        })
    })
}

impl Sample {
    /// The index of a token inside a random record, after its first.
    fn inside_a_record(&mut self) -> usize {
        let inner = (1..self.tokens.len()).filter(|&it| {
            self.tokens[it].record.is_some() && self.tokens[it].record == self.tokens[it - 1].record
        });
        *self.random.choice(&Vec::from_iter(inner)).unwrap()
    }

    /// The items of `text`, which must not depend on the cuts or on how it is read.
    fn items(&mut self, text: &str) -> Vec<Seen> {
        let (ours, random) = (self.ours, &mut self.random);
        let whole =
            ours.collect(Way::ForEach, ours.read(&Parser::new().threads(1), text.into()), 3);
        let (parser, medium) = (random_parser(random), MEDIA[random.usize(..MEDIA.len())]);
        let found = ours.collect(
            WAYS[random.usize(..3)],
            ours.read(&parser, medium.input(text.as_bytes(), random)),
            3,
        );
        assert_same(&found, &whole, &|| format!("{parser:?} {medium:?}\n{text}"));
        whole
    }

    /// Checks that the tokens give just the records that are still wanted, each in its groups, and so many errors.
    #[track_caller]
    fn assert_gives(&mut self, errors: usize) {
        let text = spell(&self.tokens, &mut self.random);
        let items = self.items(&text);
        let unquoted = |it: &String| it.trim_matches('"').to_owned();
        let record = |it: &Seen| {
            Some((
                unquoted(it.item.as_ref().ok()?).parse().unwrap(),
                it.headers.iter().map(unquoted).collect(),
            ))
        };
        let found = Records::from_iter(items.iter().filter_map(record));
        let skipped = Vec::from_iter(
            items
                .iter()
                .filter_map(|it| Some(it.item.as_ref().err()?.skipped().map(|it| &text[it]))),
        );
        let is_right =
            found == self.records && skipped.len() == errors && skipped.iter().all(Option::is_some);
        assert!(
            is_right,
            "{}\n{text}\n{skipped:#?}\n{found:?}\n{:?}",
            self.structure.source(),
            self.records
        );
    }
}

#[test]
fn a_group_in_the_dropped_text_goes_whole_and_no_string_or_comment_is_entered() {
    for mut sample in samples(60) {
        let at = sample.inside_a_record();
        let number = sample.tokens[at].record.unwrap();
        let Sample { structure, random, .. } = &mut sample;
        // Keywords are brackets only if they nest.
        let [open, close] = structure.brackets;
        let mut junk = vec![plain("?")];
        if structure.is_recursive || open.ends_with(['{', '[']) {
            junk.push(plain(open));
            for index in 0..random.usize(1..8) {
                junk.extend(structure.separator.filter(|_| index > 0).map(plain));
                structure.write_record(1, random, &mut junk);
            }
            junk.push(plain(close));
        }
        sample.tokens.splice(at..at, junk);
        sample.records.remove(&number);
        sample.assert_gives(1);
    }
}

#[test]
fn damage_inside_records_costs_those_records_and_no_other() {
    for mut sample in samples(60) {
        let mut damaged = Vec::new();
        for _ in 0..sample.random.usize(1..4) {
            let at = sample.inside_a_record();
            let number = sample.tokens[at].record.unwrap();
            // Without a mark between them, two bad records in a row may be one error.
            if damaged.iter().all(|it: &usize| it.abs_diff(number) > 1) {
                damaged.push(number);
                sample.records.remove(&number);
                let removed = sample.random.usize(..2);
                let junk = Token { text: "?".to_owned(), record: Some(number) };
                let is_bracket = matches!(&*sample.tokens[at].text, "(" | ")");
                let inserted = (removed == 0 || sample.random.bool() || is_bracket).then_some(junk);
                sample.tokens.splice(at..at + removed, inserted);
            }
        }
        sample.assert_gives(damaged.len());
    }
}

#[test]
fn missing_closing_tokens_are_assumed() {
    for mut sample in samples(60) {
        let (tokens, close) = (&sample.tokens, sample.structure.brackets[1]);
        if sample.structure.is_recursive || sample.random.bool() {
            // The text ends after a record.
            let number = *sample.random.choice(sample.records.keys()).unwrap();
            sample
                .tokens
                .truncate(tokens.iter().rposition(|it| it.record == Some(number)).unwrap() + 1);
            sample.records.retain(|&it, _| it <= number);
        } else {
            let closers = Vec::from_iter((0..tokens.len()).filter(|&it| tokens[it].text == close));
            sample.tokens.remove(*sample.random.choice(&closers).unwrap());
        }
        sample.assert_gives(1);
    }
}

#[test]
fn text_far_after_an_error_has_no_say_in_its_recovery() {
    for mut sample in samples(3) {
        let mut padding = Vec::new();
        while padding.len() < 3000 {
            sample.structure.write_group(
                &[],
                &mut sample.random,
                &mut padding,
                &mut Records::new(),
            );
        }
        let at = sample.inside_a_record();
        let others = ["?", "|", "group", "7", sample.structure.brackets[1]];
        sample.tokens.insert(at, plain(others[sample.random.usize(..others.len())]));
        let start = spell(&sample.tokens, &mut sample.random);
        let text = start.clone() + &spell(&padding, &mut sample.random);
        let [first, second] = ["", " } end ] >> ) ?"].map(|ending| {
            let mut items = sample.items(&(text.clone() + ending));
            items.retain(|it| it.span.end <= start.len());
            items
        });
        assert_same(&first, &second, &|| text.clone());
        assert!(first.iter().any(|it| it.item.is_err()), "{text}");
    }
}
