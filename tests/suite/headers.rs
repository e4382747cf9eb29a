//! `header`, with compiled grammars.

use std::fmt::Debug;

use opg_runtime::{Checkpoint, Checkpointing, ErrorKind, Input, Lending, Parser, Place, grammar};
use opg_tests::compiled::compile;
use opg_tests::cuts::{parsers, statistics};
use opg_tests::ways::{WAYS, Way};

use crate::checkpoints::stored_in_version;

/// A grammar whose records and headers can be shown.
trait Shown: Lending<Context<'static, 'static>: Default> + Checkpointing + Sized + 'static {
    fn show(item: Result<Self::Record<'_>, opg_runtime::Error>, place: &Place<'_, Self>) -> String;
}

impl<G> Shown for G
where
    G: Lending<Context<'static, 'static>: Default> + Checkpointing + 'static,
    for<'i> G::Record<'i>: Debug,
    for<'i> G::Header<'i>: Debug,
{
    fn show(item: Result<G::Record<'_>, opg_runtime::Error>, place: &Place<'_, G>) -> String {
        let headers = Vec::from_iter(place.headers());
        assert_eq!(format!("{:?}", place.header()), format!("{:?}", headers.last()));
        let item = item.map_or("error".to_owned(), |it| format!("{it:?}"));
        format!("{headers:?} {item}").replace('"', "")
    }
}

/// Each item after its headers, which must be the same at all cuts and after a resume from any item.
fn items<G: Shown>(_: G, text: &'static str) -> Vec<String> {
    let with_checkpoints = |item: Result<G::Record<'_>, _>, place: &Place<'_, G>| {
        (G::show(item, place), place.checkpoint().to_bytes())
    };
    let whole = Way::ForEach.collect(Parser::<G>::new().threads(1).read(text), with_checkpoints);
    let shown = Vec::from_iter(whole.iter().map(|it| it.0.clone()));
    for (parser, way) in parsers::<G>().zip(WAYS.into_iter().cycle()) {
        assert_eq!(way.collect(parser.read(text), with_checkpoints), whole, "{parser:?}");
        for (index, (_, stored)) in whole.iter().enumerate() {
            let reading = parser.read(Input::reader(text.as_bytes()));
            let reading = reading.resume(&Checkpoint::from_bytes(stored).unwrap()).unwrap();
            assert_eq!(way.collect(reading, G::show), shown[index + 1..], "{index} {parser:?}");
        }
    }
    shown
}

grammar! {
    grammar Csv -> File;
    token FIELD = r"[a-z0-9]+";
    rule File { header Row yield Row* else skip "\n" }
    rule Row -> Vec<&'i str> { FIELD+ % "," "\n" }
}

grammar! {
    grammar Dump -> Statements;
    skip " ";
    token NAME = r"[a-z]+";
    token NUMBER: u8 = r"[0-9]+" =>? str::parse;
    rule Statements { Insert* else skip ";" }
    rule Insert { "INSERT" header Table "VALUES" yield NUMBER+ % "," ";" }
    rule Table -> (&'i str, usize) { NAME @span => |name, span| (name, span.start) }
}

#[test]
fn a_record_has_the_header_before_it() {
    assert_eq!(
        items(Csv, "a,b\n1,2\n?\n3,4\n"),
        ["[[a, b]] [1, 2]", "[[a, b]] error", "[[a, b]] [3, 4]"]
    );
    assert_eq!(
        items(Dump, "INSERT a VALUES 1,2; INSERT b VALUES 3;"),
        ["[(a, 7)] 1", "[(a, 7)] 2", "[(b, 28)] 3"]
    );
}

#[test]
fn a_header_goes_with_the_element_that_is_dropped() {
    assert_eq!(
        items(Dump, "INSERT a VALUES 1,999,2; INSERT b VALUES 3,;INSERT c VALUES 4;"),
        ["[(a, 7)] 1", "[] error", "[(b, 32)] 3", "[] error", "[(c, 51)] 4"]
    );
}

#[test]
fn headers_nest_and_end_with_their_arm() {
    grammar! {
        grammar Tree -> Nodes;
        skip " ";
        token NAME = r"[a-z]+";
        token NUMBER = r"[0-9]+";
        rule Nodes { (yield NUMBER | yield Node)* }
        rule Node -> &'i str { header NAME "(" Nodes ")" => || "end" }
    }
    assert_eq!(
        items(Tree, "1 a(2 b(3) c() 4) 5 d(6 ?"),
        [
            "[] 1",
            "[a] 2",
            "[a, b] 3",
            "[a] end",
            "[a] end",
            "[a] 4",
            "[] end",
            "[] 5",
            "[d] 6",
            "[d] error"
        ]
    );
}

#[test]
fn a_header_may_be_optional_repeated_or_empty() {
    grammar! {
        grammar Forms -> File;
        skip " ";
        token NAME = r"[a-z]+";
        token NUMBER = r"[0-9]+";
        rule File { Block* }
        rule Block {
            "?" header Name? yield NUMBER* ";",
            "*" header Name* yield NUMBER* ";",
            "=" header Names ":" yield NUMBER* ";",
        }
        rule Name -> String { NAME => String::from }
        rule Names -> String { NAME* @span => |all, span| format!("{}{span:?}", all.concat()) }
    }
    assert_eq!(
        items(Forms, "? a 1; ? 2; * b c 3 4; = d e: 5; = : 6 7;"),
        ["[a] 1", "[] 2", "[b, c] 3", "[b, c] 4", "[de25..28] 5", "[34..34] 6", "[34..34] 7"]
    );
}

#[test]
fn a_header_ends_with_each_step_of_a_left_recursive_rule() {
    grammar! {
        grammar Steps -> File;
        token NAME = r"[a-z]+";
        token NUMBER = r"[0-9]+";
        rule File { yield NUMBER, File ";" header NAME yield NUMBER+ % "," }
    }
    assert_eq!(items(Steps, "1;a2,3;b4;c5"), ["[] 1", "[a] 2", "[a] 3", "[b] 4", "[c] 5"]);
}

#[test]
fn a_header_that_recovery_has_shortened_survives_a_resume() {
    grammar! {
        grammar Wave -> File;
        skip " ";
        token NAME = r"[a-z]+";
        token NUMBER = r"[0-9]+";
        rule File { header Definitions yield NUMBER* }
        rule Definitions -> Vec<&'i str> { (NAME ";")* else skip ";" "." }
    }
    assert_eq!(items(Wave, "a; b?; c;. 1 2"), ["[] error", "[[a, c]] 1", "[[a, c]] 2"]);
}

#[test]
fn a_pair_is_split_into_a_header_and_a_value() {
    grammar! {
        grammar Totals -> File;
        skip " ";
        token NAME: (&'i str, usize) = r"[a-z]+" => |name| (name, name.len());
        token NUMBER: usize = r"[0-9]+" =>? str::parse;
        rule File { yield Group* }
        rule Group -> usize { header.0 NAME yield? Odd* ";" => |length, _| length }
        rule Odd -> Option<usize> { NUMBER => |it| (it % 2 == 1).then_some(it) }
    }
    for (parser, way) in parsers::<Totals>().zip(WAYS.into_iter().cycle()) {
        let items = way.collect(parser.read("ab 1 2 3; c 4; def 5;"), |item, place| {
            (place.header().map_or(String::new(), |it| it.to_string()), item.unwrap())
        });
        let items = Vec::from_iter(items.iter().map(|it| (&it.0[..], it.1)));
        assert_eq!(items, [("ab", 1), ("ab", 3), ("", 2), ("", 1), ("def", 5), ("", 3)]);
    }
}

#[test]
fn the_word_stays_free_as_a_name() {
    grammar! {
        #[allow(non_camel_case_types)]
        grammar Named -> File;
        token NUMBER = r"[0-9]+";
        rule File { header yield NUMBER }
        rule header { "#" }
    }
    assert_eq!(items(Named, "#1"), ["[] 1"]);
    assert!(
        compile(r#"grammar G -> S; rule S { Two<"a"> } rule Two<header> { header "b" }"#).is_ok()
    );
}

#[test]
#[expect(deprecated, reason = "the grammar has no record, so its header gets a warning")]
fn methods_without_a_place_ignore_headers() {
    grammar! {
        grammar Sum -> Total;
        token NAME = r"[a-z]+";
        token NUMBER: u8 = r"[0-9]" =>? str::parse;
        rule Total -> u8 { header NAME NUMBER* => |all| all.iter().sum() }
    }
    assert_eq!(Sum::parse("a123"), Ok(6));
    let records: Result<Vec<u8>, _> = Dump::parser().records("INSERT a VALUES 1,2;").collect();
    assert_eq!(records, Ok(vec![1, 2]));
}

#[test]
fn chunks_under_a_header_are_parsed_in_parallel() {
    let text = format!("a,b\n{}", "1,2\n".repeat(100_000));
    let (count, went) = statistics(Csv::parser().threads(2).chunk_size(4096), |parser| {
        let has_header = |count: &mut usize, _: Result<Vec<&str>, _>, place: &Place<'_, Csv>| {
            *count += usize::from(place.header().is_some_and(|it| *it == ["a", "b"]));
            Ok::<(), ()>(())
        };
        parser.read(&text[..]).fold(|| 0, has_header, |count, other| *count += other)
    });
    assert_eq!(count, Ok(100_000));
    assert!(went.serial_bytes < text.len() / 10, "{went:?}");
}

const STORED_TEXT: &str = "INSERT a VALUES 1,2; INSERT bc VALUES 3,4;";

#[test]
fn stored_checkpoints_with_headers_keep_opening() {
    let (whole, stored) = (items(Dump, STORED_TEXT), stored_in_version(2, "headers"));
    assert_eq!(stored.len(), whole.len());
    for (index, bytes) in stored.iter().enumerate() {
        let reading =
            Dump::parser().read(STORED_TEXT).resume(&Checkpoint::from_bytes(bytes).unwrap());
        assert_eq!(Way::ForEach.collect(reading.unwrap(), Dump::show), whole[index + 1..]);
    }
}

#[test]
fn a_checkpoint_without_an_open_header_has_the_first_version() {
    let text = "INSERT a VALUES 1; ?;";
    let versions =
        Way::ForEach.collect(Dump::parser().read(text), |_, it| it.checkpoint().to_bytes()[4]);
    assert_eq!(versions, [2, 1]);
}

#[test]
fn a_header_that_an_action_now_refuses_is_an_error() {
    grammar! {
        grammar Strict -> File;
        token FIELD = r"[a-z0-9]+";
        rule File { header Row yield Row* else skip "\n" }
        rule Row -> u8 { FIELD+ % "," "\n" =>? |fields| fields[0].parse() }
    }
    let text = "a\n1\n2\n";
    let checkpoint =
        Csv::parser().read(text).for_each(|_, it| Err(Box::new(it.checkpoint()))).unwrap_err();
    let reading = Strict::parser().read(text).resume(&checkpoint).unwrap();
    let [Err(error)] = &Way::ForEach.collect(reading, |item, _| item)[..] else { panic!() };
    assert_eq!((error.kind(), error.line()), (ErrorKind::Action, 3));
    assert!(
        error.message().starts_with("a header in the checkpoint does not parse: invalid digit")
    );
}

#[test]
fn only_a_skip_that_can_leave_the_arm_gets_a_warning() {
    let warnings =
        |rules: &str| compile(&format!("grammar G -> S; {rules}")).unwrap().warnings.len();
    assert_eq!(warnings(r#"rule S { header "h" yield "r"* else skip "r" }"#), 0);
    assert_eq!(warnings(r#"rule S { A } rule A { header "h" yield "r"* else skip "r" }"#), 0);
    assert_eq!(warnings(r#"rule S { A* else skip ";" } rule A { header "h" yield "r"* ";" }"#), 0);
    assert_eq!(warnings(r#"rule S { A* } rule A { "a"+ else skip "a" header "h" yield "r" }"#), 0);
    assert_eq!(warnings(r#"rule S { A* } rule A { header "h" yield "r"* else skip "r" ";" }"#), 1);
    assert_eq!(
        warnings(
            r#"rule S { A* } rule A { header "h" B ";" } rule B { yield "r"+ else skip "r" }"#
        ),
        1
    );
    assert_eq!(warnings(r#"rule S { (header "h" yield "r"*)* }"#), 1);
}
