//! Random documents and queries.

use std::io::Write;
use std::process::{Command, Stdio};

use demo_cli::Table;
use fastrand::Rng;
use opg_tests::command::Scratch;
use opg_tests::cuts::random_parser;
use opg_tests::readers::Trickle;
use opg_tests::sentences::damage;
use xml_demo::{Error, Extraction, Finding, Form, Input, Method, Processor, Query};

use crate::queries::strings;

struct Draw {
    random: Rng,
    /// Whether queries use all of XPath, and documents only what libxml2 reads by the standard.
    is_for_libxml: bool,
}

impl Draw {
    fn pick(&mut self, choices: &[&'static str]) -> &'static str {
        choices[self.random.usize(..choices.len())]
    }

    fn some(&mut self, most: usize, mut part: impl FnMut(&mut Self) -> String) -> String {
        (0..self.random.usize(..=most)).map(|_| part(self)).collect()
    }

    fn document(&mut self) -> String {
        let dtd = "<!DOCTYPE r [<!ENTITY t '2'><!ENTITY m 'x<a k=\"&t;\">1</a>'><!ATTLIST c j CDATA '3'>]>";
        let dtd = if self.is_for_libxml { "" } else { dtd };
        let (default, body) =
            (self.pick(&["", "", " xmlns='u'"]), self.some(5, |it| it.content(4)));
        format!("<!--x-->{dtd}<a xmlns:p='u' xmlns:q='v'{default} k='1'>{body}</a> <?t 1?>")
    }

    fn content(&mut self, depth: usize) -> String {
        if depth == 0 || self.random.u8(..3) == 0 {
            let choices = [
                "1",
                "2.5",
                "x",
                " ",
                "xy",
                "&amp;",
                "<!--1-->",
                "<?t x?>",
                "\r\n",
                "<![CDATA[x]]>",
                "&t;",
                "&m;",
            ];
            return self.pick(&choices[..if self.is_for_libxml { 9 } else { 12 }]).to_owned();
        }
        let name = self.pick(&["a", "a", "b", "b", "c", "p:a", "q:b"]);
        let attributes = [
            self.pick(&["", " k='1'", " k='x'", " k='0.1'"]),
            self.pick(&["", "", " j='2'", " p:k='1'"]),
            self.pick(&[
                "",
                "",
                "",
                "",
                "",
                "",
                " xmlns='u'",
                " xmlns=''",
                " xmlns:p='v'",
                " xmlns:q='u'",
            ]),
        ];
        // With double quotes and no prefix, a tag is plain.
        let quote = ["'", "\""][attributes.concat().len() % 2];
        match (attributes.concat().replace('\'', quote), self.some(4, |it| it.content(depth - 1))) {
            (attributes, body) if body.is_empty() => format!("<{name}{attributes}/>"),
            (attributes, body) => format!("<{name}{attributes}>{body}</{name}>"),
        }
    }

    fn step(&mut self, depth: usize) -> String {
        let mut axis =
            self.pick(&["", "", "", "", "descendant::", "descendant-or-self::", "self::"]);
        if self.is_for_libxml && self.random.u8(..3) == 0 {
            axis = self.pick(&[
                "parent::",
                "ancestor::",
                "ancestor-or-self::",
                "following::",
                "preceding::",
                "following-sibling::",
                "preceding-sibling::",
            ]);
        }
        let test = self.pick(&[
            "a",
            "b",
            "c",
            "*",
            "*",
            "*",
            "p:a",
            "q:*",
            "node()",
            "text()",
            "comment()",
            "processing-instruction('t')",
        ]);
        let has_predicate = depth > 0 && self.random.u8(..3) == 0;
        format!(
            "{axis}{test}{}",
            if has_predicate { format!("[{}]", self.predicate(depth - 1)) } else { String::new() }
        )
    }

    fn path(&mut self, depth: usize) -> String {
        let steps = self.some(1, |it| it.step(depth) + it.pick(&["/", "//"]));
        let attribute = ["@k", "@*", "@p:k", "@j[. > 2]", "@k/self::node()"];
        steps
            + &if self.random.u8(..4) == 0 {
                self.pick(&attribute).to_owned()
            } else {
                self.step(depth)
            }
    }

    fn predicate(&mut self, depth: usize) -> String {
        let operand =
            |it: &mut Self| if it.random.u8(..5) == 0 { ".".to_owned() } else { it.path(depth) };
        let (left, right) = (operand(self), operand(self));
        let relation = self.pick(&["=", "!=", "<", ">="]);
        match self.random.u8(..if self.is_for_libxml { 13 } else { 10 }) {
            0 => left,
            1 => format!("not({left} | {right})"),
            2 | 3 => format!("{left} {relation} {}", self.pick(&["1", "'x'", "'1'", "true()"])),
            4 => format!("{left} {relation} {right}"),
            5 => format!("contains({left}, 'x') or starts-with({right}, '1')"),
            6 => format!("count({left}) {relation} 1"),
            7 => format!("sum({left}) > 1.7 and {right}"),
            8 => format!("local-name({left}) = 'a'"),
            9 => format!("string-length({left}) {relation} 2"),
            _ => self
                .pick(&["1", "2", "last()", "position() < 3", "position() mod 2 = 0"])
                .to_owned(),
        }
    }

    fn nodes(&mut self) -> String {
        let path = |it: &mut Self| it.pick(&["//", "//", "/*/", "/", ""]).to_owned() + &it.path(2);
        if self.random.u8(..4) == 0 {
            format!("{} | {}", path(self), path(self))
        } else {
            path(self)
        }
    }
}

fn bound(query: &str) -> Query {
    Query::new(query).unwrap().namespace("p", "u").namespace("q", "v")
}

#[test]
fn the_answer_during_the_parse_is_that_of_the_tree() {
    let (mut during_parse, mut found) = (0, 0);
    let seeds = opg_tests::cases(840) as usize;
    for seed in 0..seeds as u64 {
        let draw = &mut Draw { random: Rng::with_seed(seed), is_for_libxml: false };
        let (text, nodes) = (draw.document(), draw.nodes());
        let written = draw
            .pick(&["{}", "{}", "{}", "count({})", "sum({})", "string({})", "boolean({})"])
            .replace("{}", &nodes);
        let query = bound(&written).ignore_namespaces(draw.random.u8(..5) == 0);
        let form = [Form::Xml, Form::Text][draw.random.usize(..2)];
        let (expected, _) =
            strings(&Processor::new().always_build_tree(true), text.as_str().into(), &query, form)
                .unwrap();
        for input in [text.as_str().into(), Input::Reader(Box::new(text.as_bytes()))] {
            let processor = Processor::new().parser(random_parser(&mut draw.random));
            let (results, method) = strings(&processor, input, &query, form).unwrap();
            assert_eq!(results, expected, "seed {seed}: {written} on {text}");
            during_parse += usize::from(method == Method::DuringParse);
        }
        found += usize::from(expected.len() > 1);
    }
    assert!(during_parse > seeds * 8 / 5 && found > seeds * 3 / 50, "{during_parse} {found}");
}

/// The results, and then the error.
fn extracted(
    processor: &Processor,
    input: Input,
    extraction: &Extraction,
) -> (Vec<String>, Option<String>) {
    let mut results = Vec::new();
    let outcome = processor.extract(input, extraction, |finding| {
        if let Finding::Text(text) = finding {
            results.push(text.to_owned());
        }
        Ok::<(), Error>(())
    });
    (results, outcome.err().map(|it| format!("{it:?}")))
}

#[test]
fn a_stream_gives_the_results_and_rows_of_the_tree() {
    let (seeds, mut streamed, mut found) = (opg_tests::cases(1200), 0, 0);
    for seed in 0..seeds {
        let draw = &mut Draw { random: Rng::with_seed(seed), is_for_libxml: false };
        let mut text = draw.document();
        if draw.random.bool() {
            // Then the root's declarations can be relied on, at least for a while.
            text = text.replace("x<a k=\"&t;\">1</a>", "x").replacen(" xmlns=''", "", 2);
        }
        let easy = draw.pick(&["//*", "//a", "/*/*", "//*[b]/*", "//b | //@k", "//*[@k]//p:a"]);
        let records = if draw.random.u8(..3) == 0 { easy.to_owned() } else { draw.nodes() };
        draw.is_for_libxml = draw.random.u8(..3) == 0;
        let fields = [
            draw.path(1),
            draw.pick(&[
                ".",
                "*[1]",
                "*[2]",
                "name()",
                "@k",
                "../@k",
                "../../@*",
                "ancestor::p:a/@k",
                "/*/@j",
                "concat(name(..), ancestor::*[@j][1]/@k, @k)",
            ])
            .to_owned(),
            draw.predicate(1),
        ];
        let extraction = match draw.random.u8(..4) {
            0 => Extraction::new(bound(&records), Form::Xml),
            1 => Extraction::new(bound(&records), Form::Text),
            _ => {
                let fields = fields.iter().map(|it| bound(it)).collect();
                let rows = Extraction::rows(bound(&records), Table::json(["x", "y", "z"]), fields);
                rows.list(draw.random.usize(..6))
            }
        };
        let case = format!("seed {seed}: {records} {fields:?} on {text}");
        let expected =
            extracted(&Processor::new().always_build_tree(true), text.as_str().into(), &extraction);
        let stream = |text: &str, random: &mut Rng| {
            Input::Stream(Box::new(Trickle::new(text.as_bytes(), random)))
        };
        let scratch = opg_tests::command::Scratch::new(&text);
        let file =
            opg_runtime::source::Source::decompress_file(std::fs::File::open(&scratch.0).unwrap())
                .unwrap();
        for input in [text.as_str().into(), stream(&text, &mut draw.random), Input::Source(file)] {
            let processor = Processor::new().parser(random_parser(&mut draw.random));
            assert_eq!(extracted(&processor, input, &extraction), expected, "{case}");
        }
        streamed += u64::from(extraction.is_streamed());
        found += u64::from(extraction.is_streamed() && expected.0.len() > 1);

        let mut characters = Vec::from_iter(text.chars());
        damage(&mut draw.random, &mut characters, &['<', '>', '/', '&', '\'', ':']);
        let (text, cut) = (
            String::from_iter(characters),
            Processor::new().parser(random_parser(&mut draw.random)),
        );
        let whole = extracted(&Processor::new(), text.as_str().into(), &extraction);
        assert_eq!(
            extracted(&cut, stream(&text, &mut draw.random), &extraction),
            whole,
            "{case}\n{text}"
        );
        assert_eq!(
            whole.1,
            Processor::new().check(text.as_str().into()).err().map(|it| format!("{it:?}")),
            "{text}"
        );
    }
    assert!(streamed > seeds * 2 / 3 && found > seeds / 8, "{streamed} {found}");
}

/// A last step that stays where it is rules out a sweep.
#[test]
fn a_sweep_gives_what_a_walk_does() {
    for seed in 0..opg_tests::cases(120) {
        let draw = &mut Draw { random: Rng::with_seed(seed), is_for_libxml: true };
        let text = format!(
            "<a xmlns:p='u' xmlns:q='v'>{}</a>",
            String::from_iter((0..30).map(|_| draw.content(2)))
        );
        let axis = draw.pick(&["preceding", "following", "preceding-sibling", "following-sibling"]);
        let path =
            format!("{axis}::{}", draw.pick(&["*", "node()", "a/@k", "*[@j]/@*", "b/text()"]));
        let contexts = draw.pick(&["//*", "//node() | //@*", "//b/ancestor-or-self::*"]);
        let predicate = draw.pick(&[
            "{}",
            "{} = 1",
            "@k = {}",
            ". != {}",
            "@k < {}",
            "number(@k) = {}",
            "count({}) mod 3 = 0",
            "sum({}[. > 0]) > 3",
        ]);
        let [swept, walked] = [path.clone(), path + "/self::node()[true()]"].map(|path| {
            let query = bound(&format!("({contexts})[{}]", predicate.replace("{}", &path)));
            strings(&Processor::new(), text.as_str().into(), &query, Form::Xml).unwrap().0
        });
        assert_eq!(swept, walked, "seed {seed}");
    }
}

#[test]
fn a_damaged_document_has_one_outcome() {
    for seed in 0..opg_tests::cases(500) {
        let draw = &mut Draw { random: Rng::with_seed(seed), is_for_libxml: false };
        let mut characters = Vec::from_iter(draw.document().chars());
        damage(
            &mut draw.random,
            &mut characters,
            &['<', '>', '/', '&', '\'', '"', ':', 'p', ']', ' ', 'é'],
        );
        let text = String::from_iter(characters);
        let expected = Processor::new().check(text.as_str().into()).map_err(|it| format!("{it:?}"));
        let processor = Processor::new().parser(random_parser(&mut draw.random));
        let stream = || Input::Reader(Box::new(text.as_bytes()));
        assert_eq!(processor.check(stream()).map_err(|it| format!("{it:?}")), expected, "{text}");
        let counted = strings(&processor, stream(), &bound("count(//*[. or 1])"), Form::Text);
        let elements = expected.map(|summary| vec![summary.elements.to_string()]);
        assert_eq!(counted.map(|it| it.0).map_err(|it| format!("{it:?}")), elements, "{text}");
    }
}

/// What xmllint's shell says for each query, all of which give numbers.
///
/// libxml2 2.9 can sort a union wrongly: it puts other nodes before the descendants of an earlier
/// element. With other seeds, check a difference in `string-length` against the standard.
fn libxml(text: &str, queries: &[String]) -> Vec<f64> {
    let file = Scratch::new(text);
    let mut command = Command::new("xmllint");
    let mut child = command
        .args(["--nowarning", "--shell", file.path()])
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .spawn()
        .unwrap();
    let commands = String::from_iter(queries.iter().map(|query| format!("xpath {query}\n")));
    child.stdin.take().unwrap().write_all(format!("setns p=u q=v\n{commands}").as_bytes()).unwrap();
    let output = String::from_utf8(child.wait_with_output().unwrap().stdout).unwrap();
    output
        .lines()
        .filter_map(|line| line.split_once("number : "))
        .map(|it| it.1.parse().unwrap())
        .collect()
}

#[test]
#[ignore = "needs xmllint"]
fn fields_of_each_record_agree_with_libxml2() {
    let mut compared = 0;
    for seed in 0..200 {
        let draw = &mut Draw { random: Rng::with_seed(seed), is_for_libxml: true };
        let text = draw.document();
        let records = draw.pick(&["//*", "//a", "/*/*", "//*[b]/*", "//*[@k]//p:a", "//b[2]"]);
        let field = draw.path(1);
        // The shell prints numbers faithfully, so a string is compared by three of them.
        let measures = [
            "string-length({})",
            "string-length(substring-before({}, 'x'))",
            "number({} = true())",
        ];
        let fields = measures.map(|it| it.replace("{}", &field));
        let columns = [&field].into_iter().chain(&fields).map(|it| bound(it)).collect();
        let extraction =
            Extraction::rows(bound(records), Table::json(["f", "0", "1", "2"]), columns);
        let (rows, error) = extracted(&Processor::new(), text.as_str().into(), &extraction);
        let of_row = |row: usize| {
            measures.map(|it| it.replace("{}", &format!("({records})[{row}]/{field}")))
        };
        let queries = Vec::from_iter(
            [format!("count({records})")].into_iter().chain((1..=rows.len()).flat_map(of_row)),
        );
        if queries.iter().any(|it| it.len() >= 380) {
            continue;
        }
        let expected = libxml(&text, &queries);
        assert_eq!((expected[0], error), (rows.len() as f64, None), "{records} on {text}");
        for (row, expected) in rows.iter().zip(expected[1..].chunks(3)) {
            let row: serde_json::Value = serde_json::from_str(row).unwrap();
            let value = row["f"].as_str().unwrap_or_default();
            let direct = [value.len(), value.find('x').unwrap_or(0), row["f"].is_string().into()];
            assert_eq!(direct.map(|it| it as f64), expected, "{records} {field} on {text}");
            let computed =
                ["0", "1", "2"].map(|it| row[it].as_str().unwrap().parse::<f64>().unwrap());
            assert_eq!(computed, expected, "{records} {field} on {text}");
            compared += 1;
        }
    }
    assert!(compared > 500, "{compared}");
}

#[test]
#[ignore = "needs xmllint"]
fn answers_agree_with_libxml2() {
    for seed in 0..300 {
        let draw = &mut Draw { random: Rng::with_seed(seed), is_for_libxml: true };
        let text = draw.document();
        let measures = [
            "count({})",
            "count({})",
            "sum(({})[. > 0])",
            "string-length({})",
            "count(({})[self::*][last()]/preceding-sibling::node())",
        ];
        let queries = (0..25).map(|_| draw.pick(&measures).replace("{}", &draw.nodes()));
        // The shell cuts longer lines.
        let queries = Vec::from_iter(queries.filter(|query| query.len() < 380));
        let expected = libxml(&text, &queries);
        assert_eq!(expected.len(), queries.len());
        for (query, expected) in queries.iter().zip(expected) {
            let (results, _) =
                strings(&Processor::new(), text.as_str().into(), &bound(query), Form::Text)
                    .unwrap();
            let ours: f64 = results[0].parse().unwrap();
            assert!(
                (ours - expected).abs() <= expected * 1e-5,
                "{ours} is not {expected}: {query} on {text}"
            );
        }
    }
}
