//! `parse_reader` and `parse_file`.

use std::error::Error as _;
use std::fs::File;
use std::io::{self, Seek, SeekFrom};

use fastrand::Rng;
use opg_runtime::{ErrorKind, grammar};
use opg_tests::command::Scratch;
use opg_tests::cuts::{random_parser, statistics};
use opg_tests::readers::Trickle;
use opg_tests::sentences::damage;

grammar! {
    grammar Owned -> Forms;
    skip r"\s+";
    token WORD: String = r"[a-zé😀]+" => String::from, r#""[^"]*""# => String::from;
    rule Forms -> Vec<String> { Form* }
    rule Form -> String {
        WORD @span => |word, span| format!("{word}@{span:?}"),
        "(" Form* ")" => |all| all.join(" "),
        "{" Form* "}" =>? |_| Err("braces"),
    }
}

#[test]
fn equals_parse_for_any_read_sizes() {
    let random = &mut Rng::with_seed(4);
    let long = format!("\"{}\"", "a (\r\n".repeat(1500));
    let words = ["abc ", "é😀 ", "\r\n", "\r", "(a (b\n) c)", "\"a ) b\"", "      "];
    for round in 0..400 {
        let mut parts = Vec::from_iter(
            (0..random.usize(..300)).map(|_| words[random.usize(..words.len())].as_bytes()),
        );
        let (start, end) = (random.usize(..=parts.len()), parts.len());
        match round % 8 {
            0 => parts.insert(start, long.as_bytes()),
            1 => drop([(end, b"}"), (start / 2, b"{")].map(|(at, it)| parts.insert(at, it))),
            2..6 => damage(random, &mut parts, &[b"(", b")", b"\"", b"?", b"\xFF", b"\xF0\x9F"]),
            _ => {}
        }
        let bytes = parts.concat();
        let reader = Trickle::new(&bytes, random);
        let (parser, whole) = (random_parser::<Owned>(random), Owned::parser().parse_bytes(&bytes));
        assert_eq!(parser.parse_reader(reader), whole);
        if round % 3 == 0 {
            assert_eq!(parser.parse_file(&File::open(Scratch::new(&bytes).path()).unwrap()), whole);
        }
    }
}

/// Its committer rests after each chunk, so that the workers surely run ahead of it.
fn dawdling<G>() -> opg_runtime::Parser<G> {
    opg_runtime::Parser::new().threads(3).chunk_size(1000).on_progress(|_| {
        std::thread::sleep(std::time::Duration::from_millis(1));
        std::ops::ControlFlow::Continue(())
    })
}

#[test]
fn segments_are_joined_with_little_copying() {
    let text = "(é (b) \"c\") ".repeat(20_000);
    let whole = Owned::parse(&text);
    let parser = dawdling::<Owned>();
    let (value, counts) = statistics(parser, |it| it.parse_reader(text.as_bytes()));
    assert!(value == whole && counts.paths.copied_bytes < text.len() / 10, "{counts:?}");
}

#[test]
fn a_file_is_read_from_its_position_to_its_end_by_any_number_of_threads() {
    let text = format!("(a \"{}\")\r\n", "é\n".repeat(1000)).repeat(700);
    for text in [format!("{text})"), text] {
        let (scratch, whole) = (Scratch::new(format!("))){text}")), Owned::parse(&text));
        let mut file = File::open(scratch.path()).unwrap();
        for threads in [1, 2, 5] {
            file.seek(SeekFrom::Start(3)).unwrap();
            let parser = Owned::parser().threads(threads).chunk_size(20_000);
            assert!(parser.parse_file(&file) == whole, "{threads}");
        }
        assert_eq!(Owned::parser().parse_file(&file), Ok(Vec::new()));
    }
}

#[test]
#[cfg(unix)]
fn a_file_may_be_a_pipe_or_unreadable() {
    let (reader, mut writer) = io::pipe().unwrap();
    io::Write::write_all(&mut writer, b"a (b)").unwrap();
    drop(writer);
    let pipe = File::from(std::os::fd::OwnedFd::from(reader));
    assert_eq!(Owned::parser().parse_file(&pipe), Owned::parse("a (b)"));

    let scratch = Scratch::new("a");
    let write_only = File::options().write(true).open(scratch.path()).unwrap();
    for file in [write_only, File::open(".").unwrap()] {
        assert_eq!(Owned::parser().parse_file(&file).unwrap_err().kind(), ErrorKind::Io);
    }
}

#[test]
fn an_io_error_keeps_its_cause_unless_the_text_is_wrong_first() {
    let parse = |text: &str| {
        let reader = Trickle::new(text, &mut Rng::with_seed(5)).failing();
        Owned::parser().chunk_size(3).parse_reader(reader).unwrap_err()
    };
    let error = parse(&"(a)\n".repeat(500));
    assert_eq!((error.kind(), error.span().start, error.line()), (ErrorKind::Io, 2000, 501));
    let cause = error.source().unwrap().downcast_ref::<io::Error>().unwrap();
    assert_eq!(cause.kind(), io::ErrorKind::ConnectionReset);
    assert_eq!(parse("a ) b").kind(), ErrorKind::UnexpectedToken);
}

#[test]
fn marks_keep_text_and_positions_that_would_be_gone() {
    use opg_runtime::{Located, Mark};
    opg_runtime::grammar! {
        grammar G -> All;
        skip r"\s+";
        token WORD: () = r"[a-z]+" => |_| ();
        token OPEN: Mark = "(" @span @input => |_, span, input| input.keep_from(span.start);
        token BANG: Mark = "!" @span @input => |_, span, input| input.mark(span.start);
        rule All -> Vec<String> {
            Group* @span =>? |groups, span| match groups.iter().find_map(|it| it.1.as_ref()) {
                Some(bang) => Err(Located::new(bang.offset()..bang.offset() + 1, "loud; it began").referring_to(span.start)),
                None => Ok(groups.into_iter().map(|it| it.0).collect()),
            }
        }
        rule Group -> (String, Option<Mark>) {
            OPEN WORD* BANG? ")" @span @input => |_open, _, bang, span, input| (input.text(span).unwrap().to_owned(), bang),
        }
    }
    let read = |text: &str| {
        opg_tests::cuts::same_at_all_cuts(|it: opg_runtime::Parser<G>| {
            it.parse_reader(text.as_bytes())
        })
    };
    let group = format!("({})", "word\n".repeat(200));
    assert_eq!(read(&group.repeat(3)), Ok(vec![group.clone(); 3]));
    let text = format!(" {group} (a !) {group}{group}");
    assert_eq!(read(&text), G::parse(&text));
    let message = "line 201, column 6: loud; it began at line 1, column 2";
    assert_eq!(read(&text).unwrap_err().to_string(), message);
}

#[test]
fn text_that_a_mark_keeps_is_there_for_every_later_action() {
    grammar! {
        grammar G -> All;
        token HEAD: opg_runtime::Mark = "#" @input => |_, input| input.keep_from(0);
        token ITEM: bool = "x" @input => |_, input| input.text(0..1) == Some("#");
        rule All -> bool { HEAD ITEM* => |_, all| all.iter().all(|&it| it) }
    }
    let text = format!("#{}", "x".repeat(200_000));
    assert_eq!(dawdling::<G>().parse_reader(text.as_bytes()), Ok(true));
}

#[test]
fn an_arm_that_fails_at_the_end_of_a_window_or_batch_waits_for_the_next_token() {
    opg_runtime::grammar! {
        grammar G -> All;
        skip " ";
        token WORD = r"[a-z]+";
        rule All -> () { Group* as () }
        rule Group -> () { "(" Word* ")" =>? |words| if words == 2 { Err("two words") } else { Ok(()) } }
        rule Word { WORD }
    }
    for before in 120..270 {
        for after in ["(a)", "a", "?", &format!("{}(", " ".repeat(700)), &"a".repeat(700)] {
            let text = format!("{}(a b){after}{}", "()".repeat(before), " ()".repeat(150));
            let (whole, parser) =
                (G::parse(&text), G::parser().threads(1).chunk_size(before % 2 + 1));
            assert_eq!(parser.parse(&text), whole);
            assert_eq!(parser.parse_reader(text.as_bytes()), whole);
        }
    }
}
