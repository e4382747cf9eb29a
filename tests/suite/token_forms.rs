//! The forms of tokens and modes: at all cuts, from readers, in documents and on both engines.

use std::sync::atomic::{AtomicUsize, Ordering};

use opg_runtime::{ErrorKind, Parser, TokenName, grammar};
use opg_tests::cuts::{parse_at_all_cuts, parsers, same_at_all_cuts, statistics};

fn same_tag(opening: &str, rest: &str) -> Option<usize> {
    rest.find(opening).map(|at| at + opening.len())
}

grammar! {
    #[ignore_case]
    grammar Script -> Words;
    #[general]
    grammar GeneralScript -> Words;

    skip r"[ \t]+";
    skip r"/\*(?s:.)*?\*/";
    skip "#" until |_, rest| rest.find('#').map(|at| at + 1);
    skip "(*" -> Comment;
    #[must_close]
    mode Comment { skip "*)" -> main; skip r"(?s)."; }
    token "'" -> Text;
    #[must_close]
    mode Text { token LETTERS: String = r"[a-z ]" => String::from; token "'" -> main; }

    token END: _ = r"\r?\n";
    #[name = "a string"]
    token QUOTED: String = r"\$[a-z]*\$" until same_tag => String::from;
    token NAME: String = r"[a-z]+" => String::from;
    rule Words -> Vec<String> { Word* %% END }
    rule Word -> String { QUOTED, NAME, "select" NAME, "é" => String::new, "'" LETTERS* "'" => |all| all.concat() }
}

/// The result, which must be the same in every way of parsing.
fn script(text: &str) -> Result<Vec<String>, String> {
    let whole = parse_at_all_cuts(Script, text);
    assert_eq!(parse_at_all_cuts(GeneralScript, text), whole);
    for parser in parsers::<Script>() {
        assert_eq!(parser.clone().speculate(false).parse(text), whole, "{parser:?}");
        assert_eq!(parser.parse_reader(text.as_bytes()), whole, "{parser:?}");
        assert_eq!(parser.document(text).error(), whole.clone().err(), "{parser:?}");
    }
    whole.map_err(|it| it.to_string())
}

#[test]
fn tokens_end_where_their_form_says() {
    let text =
        "SeLeCt a /* b */\r\n/* * / */ $x$ $$ é\n $x$ # $ # \n$$$$ (* $y$ *)\nÉ\n".repeat(30);
    assert_eq!(script(&text).unwrap(), vec![["a", "$x$ $$ é\n $x$", "$$$$", ""]; 30].concat());
    assert!(script("ſelect a").is_err());
}

#[test]
fn a_name_loses_its_article_after_unexpected() {
    assert!(script("a $$b$$").unwrap_err().contains("unexpected string `$$b$$`, expected"));
}

#[test]
fn what_never_closes_is_an_error_at_the_end_that_says_where_it_began() {
    let (before, inside) = ("a\n'b'\n(* *)c\n".repeat(100), "b ".repeat(900));
    let cases = [
        ("$x$", "unexpected end of input; a string `$x$`"),
        ("#", "unexpected end of input; what starts"),
        ("(*", "the Comment `(*`"),
        ("'", "the Text `'`"),
    ];
    for (opening, words) in cases {
        let text = format!("{before} {opening}{inside}");
        let message = script(&text).unwrap_err();
        assert!(
            message.ends_with(&format!("{words} at line 301, column 2 is still open")),
            "{message}"
        );
        let error = Script::parse(&text).unwrap_err();
        assert_eq!(
            (error.kind(), error.span()),
            (ErrorKind::UnexpectedEnd, text.len()..text.len())
        );
        assert!(!error.expected().contains(&TokenName::EndOfInput));
    }
}

#[test]
fn an_edit_can_open_and_close_a_long_token() {
    let mut document = Script::parser().chunk_size(16).document("a\n".repeat(400));
    for (at, text) in [(100, "$q$"), (703, "$q$\n"), (200, "$q$\n"), (300, "(*"), (720, "*)")] {
        document.edit(at..at, text).unwrap();
        assert_eq!(document.tree(), Script::parser().syntax_tree(&document.text()));
    }
}

#[test]
fn messages_use_a_tokens_name_and_show_line_breaks() {
    let error = Script::parse("a\n\r\n").unwrap_err();
    assert!(error.message().starts_with(r"unexpected END `\r\n`, expected"), "{error}");
    assert!(error.expected().contains(&TokenName::Named("a string")));
    let in_text = script("a\n 'b\n").unwrap_err();
    assert!(
        in_text.contains(r"text `\n`") && in_text.ends_with("line 2, column 2 is still open"),
        "{in_text}"
    );
    assert_eq!(
        Script::parser().syntax_tree("$$$$").unwrap().nodes().last().unwrap().name(),
        "QUOTED"
    );
}

#[test]
fn an_until_function_may_be_wrong_or_panic_on_a_wrong_guess() {
    grammar! {
        grammar G -> All;
        token COUNTED = r"[0-9]+:" until |opening, _| Some(opening[..opening.len() - 1].parse().unwrap()) -> Rest;
        mode Rest { token "," -> main; }
        rule All -> Vec<&'i str> { COUNTED+ % "," }
    }
    let long = "24:,99999999999999999999999:";
    assert_eq!(parse_at_all_cuts(G, &format!("25{}", &long[2..])).unwrap().len(), 1);
    let cases = [
        (
            "1:a,1:é",
            "by its `until` function, COUNTED has 1 more bytes, but that cuts a character in two",
        ),
        ("1:a,9:ab", "by its `until` function, COUNTED has 9 more bytes, but only 2 follow"),
        ("1:a,18446744073709551615:", "but only 0 follow"),
    ];
    for (text, message) in cases {
        let error = parse_at_all_cuts(G, text).unwrap_err();
        assert!(error.message().ends_with(message) && error.span().start == 4, "{error}");
    }
    assert!(std::panic::catch_unwind(|| G::parse(&long[4..])).is_err());
}

#[test]
fn openings_that_never_close_cost_linear_time() {
    static SEARCHED: AtomicUsize = AtomicUsize::new(0);
    grammar! {
        grammar G -> All;
        token STRING: _ = r"'[^']*'";
        token QUOTED: _ = r"\$[0-9]*\$" until |opening, rest| {
            let found = same_tag(opening, rest);
            SEARCHED.fetch_add(found.unwrap_or(rest.len()), Ordering::Relaxed);
            found
        };
        rule All -> usize { (STRING | QUOTED)* }
    }
    let strings = String::from_iter((0..100_000).map(|it| format!("'${it}$'")));
    let texts = [strings.clone(), format!("$${strings}$$"), format!("$${strings}")];
    for (text, size) in texts.iter().flat_map(|it| [0, 300, 20_000].map(|size| (it, size))) {
        for parser in
            [G::parser(), G::parser().speculate(false)].map(|it| it.threads(2).chunk_size(size))
        {
            let result = parser.parse(text).ok();
            assert_eq!(parser.parse_reader(text.as_bytes()).ok(), result);
            let times = SEARCHED.swap(0, Ordering::Relaxed) / text.len();
            assert!(times < 100, "{times} times the text with {parser:?}");
        }
    }
}

grammar! {
    #[bytes]
    grammar Frames -> All;
    skip b"\x00";
    token BLOB: Vec<u8> = r"(?-u)\xFE[\x00-\xFF]" until |opening, rest| {
        Some(opening[1].into()).filter(|&it| it <= rest.len())
    } => |blob| blob[2..].to_vec();
    token HIGH: Vec<u8> = br"[\x80-\xBF]+" => Vec::from;
    token LETTER: Vec<u8> = r"[é]" => Vec::from;
    rule All -> Vec<Vec<u8>> { (b"\xFF" (BLOB | HIGH | LETTER) "\n"?)* => |all| all.into_iter().map(|it| it.0).collect() }
}

fn frames(bytes: &[u8]) -> Result<Vec<Vec<u8>>, opg_runtime::Error> {
    same_at_all_cuts(|parser: Parser<Frames>| {
        assert_eq!(parser.parse_reader(bytes), parser.parse_bytes(bytes));
        parser.parse_bytes(bytes)
    })
}

#[test]
fn a_binary_grammar_takes_any_bytes_and_counts_them_as_columns() {
    let bytes = b"\xFF\xFE\x03\xFF\xFE\x80\x00\xFF\x80\xBF\x80\x80\x80\xFF\xC3\xA9".repeat(200);
    let wanted = [&b"\xFF\xFE\x80"[..], b"\x80\xBF\x80\x80\x80", b"\xC3\xA9"].repeat(200);
    assert_eq!(frames(&bytes).unwrap(), wanted);
    let error = frames(&[&bytes[..], b"\n\xFF\xC3\xA9\x80\x81\\"].concat()).unwrap_err();
    assert_eq!(
        error.to_string(),
        r#"line 2, column 4: unexpected HIGH `\x80\x81`, expected b"\xff", "\n" or end of input"#
    );
    assert_eq!(error.excerpt(), (r"\xff\xc3\xa9", r"\x80\x81\x5c"));
    assert_eq!(frames(&[&bytes[..], b"\xC3("].concat()).unwrap_err().column(), bytes.len() + 1);
    assert_eq!(Frames::parse("\0é").unwrap_err().span(), 1..3);
}

#[test]
fn tokens_of_a_stated_length_are_parsed_in_chunks_and_on_the_lane() {
    let random = &mut fastrand::Rng::with_seed(1);
    let frame = |_| {
        let length = random.u8(..);
        Vec::from_iter([0xFF, 0xFE, length].into_iter().chain((0..length).map(|_| random.u8(..))))
    };
    let bytes = Vec::from_iter((0..20_000).flat_map(frame));
    let parser = Frames::parser().threads(1).chunk_size(64 << 10);
    let (result, counts) = statistics(parser, |it| it.parse_bytes(&bytes));
    assert_eq!(result.unwrap().len(), 20_000);
    assert!(counts.serial_bytes < bytes.len() / 10, "{counts:?}");
    assert!(!crate::scaling::has_lane() || counts.paths.tokens_off_lane < 1000, "{counts:?}");
}

#[test]
fn one_token_can_ignore_case() {
    grammar! {
        grammar G -> All;
        skip " ";
        let DIGIT = r"[0-9a-f]";
        #[ignore_case] token "null";
        #[ignore_case] token HEX = r"0x(?&DIGIT)+";
        rule All -> Vec<&'i str> { ("NULL" HEX | "true" HEX)* }
    }
    assert_eq!(parse_at_all_cuts(G, "nUll 0XaF true 0x1"), Ok(vec!["0XaF", "0x1"]));
    assert!(G::parse("TRUE 0x1").is_err());
}

#[test]
fn a_lazy_pattern_ends_at_its_first_match_and_then_competes_by_length() {
    grammar! {
        grammar G -> All;
        token TAG = r"<.+?>";
        token LONGER = r"<a>b*!";
        token FEW = r"x{2,4}?y??";
        rule All -> Vec<&'i str> { (TAG | LONGER | FEW)* }
    }
    assert_eq!(
        parse_at_all_cuts(G, "<>><a><a>b!xxxx<é>"),
        Ok(vec!["<>>", "<a>", "<a>b!", "xx", "xx", "<é>"])
    );
}
