//! Compiled `#[bidirectional]` grammars.

use std::sync::atomic::{AtomicUsize, Ordering};

use opg_formats::uml::{self, Listed, Recursive};
use opg_runtime::{Bidirectional, Error, ErrorKind, Parser};
use opg_tests::cuts::{same_at_all_cuts, statistics};

opg_runtime::grammar! {
    #[bidirectional]
    pub grammar Csv -> File;
    token BREAK: _ = r"\r?\n";
    token FIELD = r#"[^",\r\n]+|("[^"]*")+"#;
    rule File { yield Row+ % BREAK }
    rule Row -> Vec<Option<&'i str>> { (FIELD?)+ % "," }
}

mod log {
    opg_runtime::grammar! {
        #[bidirectional]
        pub grammar Log -> File;
        #[bidirectional]
        pub grammar Nested -> Group;
        skip " ";
        token NUMBER: u8 = r"[0-9]+" =>? str::parse;
        token "<" -> Inside;
        #[must_close]
        mode Inside {
            token WORD: u8 = r"[a-z]+" => |text| text.len() as u8;
            skip " ";
            token ">" -> main;
        }
        rule File -> usize { (yield Line | Words)* else skip "\n" }
        rule Line -> u8 { NUMBER "\n" }
        rule Words { "<" yield WORD* ">" "!" }
        rule Group { "(" Group ")" Group, () }
    }
}

mod sums {
    opg_runtime::grammar! {
        #[bidirectional]
        pub grammar Sums -> All;
        token NUMBER: i64 = r"[0-9]+" =>? |text| {
            super::CONVERSIONS.fetch_add(1, super::Ordering::Relaxed);
            text.parse()
        };
        precedence { nonassoc "<"; left "-"; right "^"; prefix "-"; }
        rule All { yield Sum* %% ";" }
        rule Sum -> i64 {
            NUMBER,
            "-" Sum => |a| -a,
            Sum "-" Sum => |a, b| a - b,
            Sum "^" Sum => |a, b| a.pow(b as u32),
            Sum "<" Sum => |a, b| (a < b).into(),
        }
    }
}

static CONVERSIONS: AtomicUsize = AtomicUsize::new(0);

fn check<G: Bidirectional>(_: G, text: &str) -> Result<(), Error> {
    same_at_all_cuts(|parser: Parser<G>| parser.check_from_both_ends(text))
}

#[test]
fn both_spellings_of_the_class_grammar_work_at_the_size_of_its_authors() {
    let text = uml::text(557_590);
    assert_eq!((Listed::parse(&text), Recursive::parse(&text)), (Ok(()), Ok(())));
    assert_eq!(Listed::parser().check_from_both_ends(&text), Ok(()));
    let (result, went) =
        statistics(Recursive::parser().threads(2), |it| it.check_from_both_ends(&text));
    assert_eq!((result, went.chunks), (Ok(()), 2));
    assert_eq!(Recursive::parser().syntax_tree(&text).unwrap_err().kind(), ErrorKind::TooDeep);
}

#[test]
fn an_error_in_either_half_is_that_of_parse() {
    let text = uml::text(300);
    for at in text.match_indices(['(', '"']).map(|it| it.0).step_by(7) {
        let broken = format!("{}{}", &text[..at], &text[at + 1..]);
        assert_eq!(check(Recursive, &broken), Err(Recursive::parse(&broken).unwrap_err()));
    }
}

#[test]
fn real_nesting_is_still_depth() {
    let parser = log::Nested::parser().max_depth(50).threads(2).chunk_size(16);
    let flat = "()".repeat(5000);
    assert_eq!((parser.parse(&flat), parser.check_from_both_ends(&flat)), (Ok(()), Ok(())));
    let deep = flat + &"(".repeat(60) + &")".repeat(60);
    assert_eq!(parser.parse(&deep).unwrap_err().kind(), ErrorKind::TooDeep);
    assert_eq!(parser.check_from_both_ends(&deep), parser.parse(&deep));
}

#[test]
fn operators_group_alike_from_the_back_and_a_check_runs_no_action() {
    let text = "9-3-2;2^3^2;-2-1<0;";
    assert_eq!(check(sums::Sums, text), Ok(()));
    assert_eq!(check(sums::Sums, "1;1;1;1;1<2<3").unwrap_err().span(), 11..12);
    assert_eq!(CONVERSIONS.load(Ordering::Relaxed), 0);
    assert_eq!(Vec::from_iter(sums::Sums::parser().records(text).rev()), [Ok(1), Ok(512), Ok(4)]);
}

#[test]
fn empty_records_and_quoted_rows_come_in_reverse() {
    for text in ["", "\n", "a,\"b\nc,d\n\",\r\n\n\"\"\"\n\",é\n", "\n\n,\n\"\n\""] {
        let mut rows =
            same_at_all_cuts(|parser: Parser<Csv>| Vec::from_iter(parser.records(text).rev()));
        rows.reverse();
        assert_eq!(rows, Vec::from_iter(Csv::parser().records(text)));
    }
}

#[test]
fn errors_come_in_their_places_with_their_lines() {
    let lines = |text: &[u8]| {
        let items = |parser: Parser<log::Log>| {
            Vec::from_iter(parser.records_bytes(text).rev().map(|it| it.map_err(|it| it.line())))
        };
        same_at_all_cuts(items)
    };
    assert_eq!(
        lines(b"1\n?\n2\n300\n<ab c>!3\n"),
        [Ok(3), Ok(1), Ok(2), Err(4), Ok(2), Err(2), Ok(1)]
    );
    assert_eq!(lines(b"1\n\xFF\n2\n3\n"), [Ok(3), Ok(2), Err(2), Ok(1)]);
    assert_eq!(lines(b"1\n2\n3"), [Err(3), Ok(2), Ok(1)]);
    let rows = Vec::from_iter(
        Csv::parser().records("a\nb\"c\nd\ne").rev().map(|it| it.map_err(|it| it.line())),
    );
    // The later lines lie in a quote that never closes, so they are no rows.
    assert_eq!(rows, [Err(2), Ok(vec![Some("a")])]);
}

#[test]
fn a_token_that_the_lexer_backs_up_to_is_found_at_any_cut() {
    opg_runtime::grammar! {
        #[bidirectional]
        grammar Ranges -> File;
        skip " ";
        token INT: _ = r"[0-9]+";
        token NAME: _ = r"[a-z][a-z0-9]*";
        token PATH: _ = r"[a-z][a-z0-9]*\.[a-z]+";
        rule File { yield Item* }
        rule Item -> std::ops::Range<usize> { NAME ".." INT @span, ".." INT @span, INT @span, "(" PATH ")" @span }
    }
    for padding in 4080..4100 {
        let text = "a1..5".to_owned() + &" ".repeat(padding);
        assert_eq!(Vec::from_iter(Ranges::parser().records(&text).rev()), [Ok(0..5)]);
    }
}

#[test]
fn a_text_that_is_cut_off_inside_a_token_gives_its_error_first() {
    let text = "a,b\n".repeat(5000) + "c,\"d\ne\nf";
    assert_eq!(
        Csv::parser().records(&text[19_000..]).next_back().unwrap().unwrap_err().line(),
        251
    );
}

#[test]
fn many_records_before_broken_text_come_in_reverse_too() {
    let text = String::from_iter((0..20_000).map(|it| format!("{}\n", it % 200))) + "?\n7\n";
    let mut items = Vec::from_iter(log::Log::parser().records(&text).rev());
    items.reverse();
    assert!(items.into_iter().eq(log::Log::parser().records(&text)));
}

/// A look at any earlier byte ends the process.
#[test]
#[cfg(all(unix, target_pointer_width = "64"))]
fn the_last_ten_rows_of_two_gigabytes_touch_under_one_megabyte() {
    use rustix::mm::{MapFlags, MprotectFlags, ProtFlags, mmap_anonymous, mprotect, munmap};

    let (length, allowed) = (2 << 30, 1 << 19);
    let tail = String::from_iter(
        (0..20_000).map(|it| format!("{it},\"one,\n{it},\"\"two\"\"\n\",three\r\n")),
    );
    // SAFETY: the mapping is this test's own, and outlives the slice.
    unsafe {
        let start =
            mmap_anonymous(std::ptr::null_mut(), length, ProtFlags::empty(), MapFlags::PRIVATE)
                .unwrap();
        let last = start.byte_add(length - allowed);
        mprotect(last, allowed, MprotectFlags::READ | MprotectFlags::WRITE).unwrap();
        last.cast::<u8>().copy_from(tail[tail.len() - allowed..].as_ptr(), allowed);
        let rows = Vec::from_iter(
            Csv::parser()
                .records_bytes(std::slice::from_raw_parts(start.cast(), length))
                .rev()
                .take(10),
        );
        assert!(
            rows.into_iter()
                .eq(Vec::from_iter(Csv::parser().records(&tail)).into_iter().rev().take(10))
        );
        munmap(start, length).unwrap();
    }
}
