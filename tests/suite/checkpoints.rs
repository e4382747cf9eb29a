//! Checkpoints of compiled grammars, and their stored bytes.

use std::fmt::Debug;
use std::io::{Cursor, Read};

use opg_runtime::{
    Checkpoint, CheckpointError, Checkpointing, Error, ErrorKind, Grammar, Parser, RecordsFrom,
    Streaming,
};
use opg_tests::cuts::same_at_all_cuts;
use opg_tests::readers::Trickle;

opg_runtime::grammar! {
    pub grammar Log -> File;
    skip " ";
    token WORD: String = r"\p{L}+" => String::from;
    token NUMBER: u8 = r"[0-9]+" =>? str::parse;
    token BREAK: _ = r"\r\n?|\n";
    rule File { yield Entry* else skip r"\n" }
    rule Entry -> (String, u8) { WORD "=" NUMBER BREAK }
}

/// The same with other actions, types, labels and layout.
mod restyled {
    opg_runtime::grammar! {
        pub grammar Journal -> File;
        rule Entry -> usize {
            WORD "=" NUMBER
            BREAK @span => |word, _, span| word + span.start,
        }
        // A comment.
        rule File { yield Entry * else skip r"\n" }
        skip " ";
        #[name = "a word"]
        token WORD: usize = r"\p{L}+" => str::len;
        token NUMBER: bool = r"[0-9]+" => |_| true;
        token BREAK: _ = r"\r\n?|\n";
    }
}

mod changed {
    opg_runtime::grammar! {
        pub grammar Log -> File;
        skip " ";
        token WORD: String = r"\p{L}+" => String::from;
        token NUMBER: u8 = r"[0-9]+" =>? str::parse;
        token BREAK: _ = r"\r\n?|\n";
        rule File { yield Entry* else skip r"\n" }
        rule Entry -> (String, u8) { WORD ("=" | ":") NUMBER BREAK }
    }
}

mod dump {
    opg_runtime::grammar! {
        #[ignore_case]
        #[contextual]
        pub grammar Dump -> File;
        let DIGIT = r"[0-9]";
        skip r"\s+";
        token NAME: String = r"[a-z]+" => String::from;
        token NUMBER: i64 = r"(?&DIGIT)+" =>? str::parse;
        token "begin" -> Block;
        #[must_close]
        mode Block {
            skip r"\s+";
            token LINE: String = r"#[^\n]*" => String::from;
            token "end" -> main;
        }
        precedence { left "+"; prefix "-"; }

        // `NAME` has a value here, which is only dropped.
        rule File { Header Statement* }
        rule Header -> usize { NAME ";" => |name| name.len() }
        rule Statement {
            "insert" NAME "values" "(" yield Row+ % "," else skip "," ")" ";",
            "begin" (yield Remark)* "end",
        }
        rule Row -> Vec<i64> { "[" Commas<Sum> "]" }
        rule Remark -> Vec<i64> { LINE => |line| vec![line.len() as i64] }
        rule Commas<X> -> Vec<X> { X* % "," else skip r";" }
        rule Sum -> i64 { NUMBER, Sum "+" Sum => |a, b| a + b, "-" Sum => |a| -a }
    }
}

mod packets {
    opg_runtime::grammar! {
        #[bytes]
        pub grammar Packets -> File;
        token BODY: Vec<u8> = r"(?-u)[\x80-\xFE]+" => Vec::from;
        rule File { (yield BODY b"\xFF")* else skip b"\xFF" }
    }
}

pub use dump::Dump;
pub use packets::Packets;

pub const LOG: &[u8] = b"a = 1\r\nb = = 2\n\xC3\xA9t\xC3\xA9 = 3\rc = 300\nd = \xE9\ne = 5\nf =";
pub const DUMP: &[u8] =
    b"shop;\nINSERT things VALUES ([1, 2+3], [4, ?; -5], oops, [6]);\nbegin #one\n#two\nend\n\
    insert others values ([7],\n[8]); begin #three\n#four\n";
pub const PACKETS: &[u8] = b"\x80\x81\xFF\x82\x00\\\xFF\x83\xFF\x84";

trait Plain: Checkpointing + Streaming + Grammar<Context<'static, 'static> = ()> + 'static {}

impl<G: Checkpointing + Streaming + Grammar<Context<'static, 'static> = ()> + 'static> Plain for G {}

fn resume<G: Plain>(
    parser: &Parser<G>,
    stored: &[u8],
    input: &'static [u8],
) -> RecordsFrom<'static, G> {
    let checkpoint = Checkpoint::from_bytes(stored).unwrap();
    parser.resume(&checkpoint, &input[checkpoint.offset() as usize..]).unwrap()
}

/// The checkpoints before the first item and after each, which do not depend on the cuts.
fn checkpoints<G: Plain>(_: G, input: &'static [u8]) -> Vec<Vec<u8>> {
    same_at_all_cuts(|parser: Parser<G>| {
        let mut records =
            parser.records_from(Trickle::new(input, &mut fastrand::Rng::with_seed(1)));
        let first = records.checkpoint().to_bytes();
        let later = std::iter::from_fn(|| records.next().map(|_| records.checkpoint().to_bytes()));
        [first].into_iter().chain(later).collect()
    })
}

fn assert_resumes<G: Plain<Record<'static>: PartialEq + Debug>>(
    _: G,
    input: &'static [u8],
    stored: &[Vec<u8>],
) {
    let whole = Vec::from_iter(Parser::<G>::new().records_from(input));
    assert_eq!(stored.len(), whole.len() + 1);
    for (given, stored) in stored.iter().enumerate() {
        let rest =
            same_at_all_cuts(|parser: Parser<G>| Vec::from_iter(resume(&parser, stored, input)));
        assert_eq!(rest, whole[given..]);
    }
}

fn offsets(stored: &[Vec<u8>]) -> Vec<u64> {
    stored.iter().map(|it| Checkpoint::from_bytes(it).unwrap().offset()).collect()
}

#[test]
fn a_checkpoint_lies_at_the_end_of_its_item() {
    let stored = checkpoints(Log, LOG);
    assert_eq!(offsets(&stored), [0, 7, 15, 25, 33, 39, 45, 48]);
    assert_resumes(Log, LOG, &stored);
}

#[test]
fn values_that_are_only_dropped_need_not_be_kept() {
    assert_resumes(Dump, DUMP, &checkpoints(Dump, DUMP));
    let last = Dump::parser().records_from(DUMP).last().unwrap().unwrap_err();
    assert!(last.message().contains("line 7, column 7"), "{last}");
}

#[test]
fn the_text_that_an_error_may_give_is_read_again() {
    let stored = checkpoints(Packets, PACKETS);
    assert_eq!(offsets(&stored), [0, 0, 3, 7, 7, 9, 10]);
    assert_resumes(Packets, PACKETS, &stored);
}

/// The files hold what version 1 of the format was for these inputs. Never write them anew.
pub fn stored(name: &str) -> Vec<Vec<u8>> {
    stored_in_version(1, name)
}

pub fn stored_in_version(version: u16, name: &str) -> Vec<Vec<u8>> {
    let text = std::fs::read_to_string(format!("checkpoints/{version}/{name}.hex")).unwrap();
    let byte = |line: &str, at: usize| u8::from_str_radix(&line[at..at + 2], 16).unwrap();
    Vec::from_iter(
        text.lines()
            .map(|line| Vec::from_iter((0..line.len()).step_by(2).map(|at| byte(line, at)))),
    )
}

#[test]
fn stored_checkpoints_keep_opening() {
    assert_resumes(Log, LOG, &stored("log"));
    assert_resumes(Dump, DUMP, &stored("dump"));
    assert_resumes(Packets, PACKETS, &stored("packets"));
}

#[test]
fn only_tokens_and_rules_make_another_grammar() {
    let stored = &checkpoints(Log, LOG)[2];
    assert_eq!(resume(&restyled::Journal::parser(), stored, LOG).next(), Some(Ok(5 + 15)));
    let checkpoint = Checkpoint::from_bytes(stored).unwrap();
    assert_eq!(
        changed::Log::parser().resume(&checkpoint, LOG).err(),
        Some(CheckpointError::OtherGrammar)
    );
    assert_eq!(Dump::parser().resume(&checkpoint, LOG).err(), Some(CheckpointError::OtherGrammar));
}

#[test]
fn bytes_that_are_cut_short_or_altered_are_refused() {
    for stored in checkpoints(Dump, DUMP) {
        for at in 0..stored.len() {
            assert_eq!(Checkpoint::from_bytes(&stored[..at]), Err(CheckpointError::Damaged));
            for bit in 0..8 {
                let mut altered = stored.clone();
                altered[at] ^= 1 << bit;
                assert_eq!(Checkpoint::from_bytes(&altered), Err(CheckpointError::Damaged));
            }
        }
        assert_eq!(
            Checkpoint::from_bytes(&[&stored[..], &[0]].concat()),
            Err(CheckpointError::Damaged)
        );
    }
}

#[test]
fn a_later_version_is_named() {
    let stored = opg_tests::with_checksum(b"OPGC\x04\x00 what is to come");
    assert_eq!(Checkpoint::from_bytes(&stored), Err(CheckpointError::LaterVersion(4)));
}

#[test]
fn bytes_with_a_forged_checksum_cause_no_panic() {
    let mut resumed = 0;
    for stored in checkpoints(Dump, DUMP) {
        for (at, change) in
            (0..stored.len() - 8).flat_map(|at| [1, 2, 0x7F, 0xFF].map(|it| (at, it)))
        {
            let mut altered = stored[..stored.len() - 8].to_vec();
            altered[at] = altered[at].wrapping_add(change);
            let Ok(checkpoint) = Checkpoint::from_bytes(&opg_tests::with_checksum(&altered)) else {
                continue;
            };
            let rest = DUMP.get(checkpoint.offset() as usize..).unwrap_or_default();
            let Ok(mut records) = Dump::parser().resume(&checkpoint, rest) else { continue };
            while records.next().is_some() {
                records.checkpoint();
            }
            resumed += 1;
        }
    }
    assert!(resumed > 1000, "{resumed}");
}

#[test]
fn a_lower_limit_on_depth_is_named() {
    let checkpoint = Checkpoint::from_bytes(&checkpoints(Dump, DUMP)[1]).unwrap();
    assert_eq!(
        Dump::parser().max_depth(0).resume(&checkpoint, DUMP).err(),
        Some(CheckpointError::TooDeep)
    );
}

#[test]
fn a_failed_read_can_be_tried_again() {
    let reader = Trickle::new(&LOG[..20], &mut fastrand::Rng::with_seed(1)).failing();
    let mut records = Log::parser().records_from(reader);
    assert_eq!(records.nth(2).unwrap().unwrap_err().kind(), ErrorKind::Io);
    let mut rest = resume(&Log::parser(), &records.checkpoint().to_bytes(), LOG);
    assert_eq!(rest.next(), Some(Ok(("été".to_owned(), 3))));
}

#[test]
fn a_log_can_be_followed_as_it_grows() {
    let mut records = Log::parser().records_from(&LOG[..7]);
    assert_eq!(records.by_ref().count(), 1);
    let rest = resume(&Log::parser(), &records.checkpoint().to_bytes(), LOG);
    assert!(rest.eq(Log::parser().records_from(LOG).skip(1)));
}

#[test]
fn checkpoints_in_a_large_input_stay_small_and_near() {
    let line = |index: usize| {
        if index.is_multiple_of(997) {
            "bad\n".to_owned()
        } else {
            format!("key = {}\n", index % 200)
        }
    };
    let text = String::from_iter((0..700_000).map(line));
    let position =
        |item: Option<Result<_, Error>>| item.map(|it| it.map_err(|it| (it.span(), it.position())));
    let mut records = Log::parser().threads(2).records_from(Cursor::new(text.clone()));
    while records.nth(997 * 41 - 1).is_some() {
        let checkpoint = records.checkpoint();
        assert!(
            checkpoint.offset() == records.offset() && checkpoint.to_bytes().len() < 200,
            "{checkpoint:?}"
        );
        let rest = Cursor::new(text[checkpoint.offset() as usize..].to_owned()).take(100);
        assert_eq!(
            position(Log::parser().resume(&checkpoint, rest).unwrap().next()),
            position(records.next())
        );
    }
}
