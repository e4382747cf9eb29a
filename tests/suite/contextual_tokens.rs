//! `#[contextual(tokens)]`, `reserved`, `indentation` and lookaheads, in compiled grammars.

use opg_runtime::{Checkpoint, ErrorKind, Input, Parser, grammar};
use opg_tests::compiled::compile;
use opg_tests::cuts::{parse_at_all_cuts, same_at_all_cuts, statistics};
use opg_tests::deadline::without_hanging;
use opg_tests::trees::assert_lossless;

grammar! {
    #[contextual(tokens)]
    grammar Script -> Statements;
    skip r"\s+";
    reserved "if";
    token NAME = r"[\p{L}_][\p{L}0-9_]*";
    token NUMBER = r"[0-9]+(\.[0-9]+)?", r"[0-9]+\.(?![.a-z])";
    token REGEX = r"/[^/\n]+/";
    token TEXT = r"[^`$]+";
    precedence { nonassoc ".."; left ">" ">>"; left "/"; }

    rule Statements -> Vec<String> { Statement* }
    rule Statement -> String {
        Expr ";",
        "let" NAME ":" Type "=" Expr ";" => |name, of, value| format!("let {name} {of} {value}"),
        "if" Expr "{" Statements "}" => |test, body| format!("if {test} {body:?}"),
    }
    rule Type -> String { NAME => str::to_owned, NAME "<" Type ">" => |name, of| format!("{name}({of})") }
    rule Expr -> String {
        NAME => str::to_owned,
        NUMBER => |it| format!("#{it}"),
        REGEX => |it| format!("regex{it}"),
        "`" Part* "`" => |parts| format!("template({})", parts.join("+")),
        Expr "/" Expr => |a, b| format!("div({a},{b})"),
        Expr ">" Expr => |a, b| format!("more({a},{b})"),
        Expr ">>" Expr => |a, b| format!("shift({a},{b})"),
        Expr ".." Expr => |a, b| format!("range({a},{b})"),
    }
    rule Part -> String { TEXT => str::to_owned, "${" Expr "}" }
}

#[test]
fn a_token_competes_only_where_it_can_come() {
    let cases = [
        ("a / b / c;", "div(div(a,b),c)"),
        ("/ b / / c;", "div(regex/ b /,c)"),
        ("let let: a<b<c>>= d >> let;", "let let a(b(c)) shift(d,let)"),
        ("`a ${ `b${c}` / d } e`;", "template(a +div(template(b+c),d)+ e)"),
        ("1..2. ;", "range(#1,#2.)"),
        ("iffy / ifé / letter;", "div(div(iffy,ifé),letter)"),
        ("if a { b; }", "if a [\"b\"]"),
    ];
    for (text, wanted) in cases {
        assert_eq!(parse_at_all_cuts(Script, text).unwrap(), [wanted]);
    }
    let all = cases.map(|it| it.0).join("\n").repeat(40);
    assert_eq!(parse_at_all_cuts(Script, &all).unwrap().len(), 40 * cases.len());
}

#[test]
fn an_error_names_what_the_whole_lexer_finds() {
    let message = |text| parse_at_all_cuts(Script, text).unwrap_err().to_string();
    assert_eq!(message("let if:"), "line 1, column 5: unexpected \"if\", expected NAME");
    assert_eq!(message("let `"), "line 1, column 5: unexpected \"`\", expected NAME");
    assert_eq!(
        message("letx y$").split(", expected").next(),
        Some("line 1, column 6: unexpected NAME `y`")
    );
}

#[test]
fn text_that_cannot_come_is_not_read() {
    // Each token would be the start of a `TEXT` up to the end of the input.
    let text = "if a { b / c; }".repeat(200_000);
    let (count, went) = without_hanging(move || {
        statistics(Script::parser().threads(1).chunk_size(1 << 16), |it| {
            it.parse(&text).unwrap().len()
        })
    });
    assert!(count == 200_000 && went.serial_bytes < 300_000, "{went:?}");
}

grammar! {
    #[contextual(tokens)]
    grammar Log -> Entries;
    skip " ";
    token TIME = r"[0-9]+:[0-9]+";
    token LEVEL = r"[A-Z]+";
    token TEXT = r"[^ \n][^\n]*";
    rule Entries { yield Entry* else skip before r"\n[0-9]" }
    rule Entry -> (&'i str, &'i str, usize) { "\n" TIME LEVEL TEXT ("\n\t" TEXT)* => |_, level, text, trace| (level, text, trace.len()) }
}

#[test]
fn free_text_stays_on_the_lane_and_in_parallel() {
    let text = "\n9:00 INFO 9:01 WARN is text\n9:02 ERROR a b\n\tat 9:03\n\tat X".repeat(2000);
    let parser = Log::parser().threads(1).chunk_size(4000);
    let (entries, went) =
        statistics(parser, |it| Vec::from_iter(it.records(&text).map(Result::unwrap)));
    assert_eq!(entries, [("INFO", "9:01 WARN is text", 0), ("ERROR", "a b", 2)].repeat(2000));
    assert!(went.serial_bytes < text.len() / 5, "{went:?}");
    assert!(went.paths.tokens_off_lane < 2000 || !crate::scaling::has_lane(), "{went:?}");
}

grammar! {
    #[contextual(tokens)]
    grammar Outline -> Lines;
    token NEWLINE: _ = r"\r?\n";
    skip r"[ \t]+|#[^\r\n]*|\r?\n";
    indentation INDENT DEDENT;
    token WORD = r"[a-z]+";
    rule Lines { Line* else recover }
    rule Line { yield Leaf NEWLINE, header Title INDENT Line+ else recover DEDENT }
    rule Title -> String { WORD ":" NEWLINE => str::to_owned }
    rule Leaf -> String { WORD => str::to_owned, "(" WORD* ")" => |words| words.concat() }
}

/// Each item under its headers, and its checkpoint. An error is its line.
fn paths(
    parser: &Parser<Outline>,
    text: &str,
    from: Option<&Checkpoint>,
) -> Vec<(String, Checkpoint)> {
    let (mut all, reading) =
        (Vec::new(), parser.read(Input::reader(std::io::Cursor::new(text.to_owned()))));
    let reading = if let Some(from) = from { reading.resume(from).unwrap() } else { reading };
    let Ok(()) = reading.for_each(|item, place| {
        let last = item.unwrap_or_else(|error| format!("!{}", error.line()));
        let path = String::from_iter(place.headers().map(|it| format!("{it}."))) + &last;
        all.push((path, place.checkpoint()));
        Ok::<(), std::convert::Infallible>(())
    });
    all
}

fn outline(text: &str) -> String {
    let whole = same_at_all_cuts(|parser| paths(&parser, text, None));
    let names =
        |items: &[(String, Checkpoint)]| Vec::from_iter(items.iter().map(|it| it.0.clone()));
    for (index, (_, checkpoint)) in whole.iter().enumerate() {
        let stored = Checkpoint::from_bytes(&checkpoint.to_bytes()).unwrap();
        assert_eq!(names(&paths(&Parser::new(), text, Some(&stored))), names(&whole[index + 1..]));
    }
    let (tree, errors) = Outline::parser().syntax_tree_recovering(text);
    assert_lossless(&tree, &errors);
    names(&whole).join(" ")
}

#[test]
fn lines_open_and_close_blocks() {
    assert_eq!(outline("a:\n  b:\n    c\n\n # note\n  d\ne\n"), "a.b.c a.d e");
    assert_eq!(outline("a:\r\n\tb\r\n        c\r\n   \td:\r\n\t e\r\n"), "a.b a.c a.d.e");
    assert_eq!(outline("a:\n  (b\nc\n      d)\n  e\n  "), "a.bcd a.e");
}

#[test]
fn recovery_keeps_lines_in_their_blocks() {
    assert_eq!(outline("a:\n  b ? b\n  c\nd\n"), "a.!2 a.c d");
    assert_eq!(outline("a:\n  b?:\n    c\n    d\n  e\nf\n"), "a.!2 a.e f");
    assert_eq!(outline("a\n  b\n  c\nd\n"), "a !2 d");
    assert_eq!(outline("a:\n    b\n  c\n  d\ne\n"), "a.b !3 e");
    assert_eq!(outline("a:\nb\n"), "!2 b");
}

#[test]
fn a_wrong_indentation_is_an_error_of_its_line() {
    let error = |text| parse_at_all_cuts(Outline, text).unwrap_err();
    assert_eq!(
        error("a\n\n  b\n").to_string(),
        "line 3, column 3: unexpected INDENT, expected WORD, \"(\" or end of input"
    );
    assert_eq!(
        error("a:\n    b\n  c\n").to_string(),
        "line 3, column 3: this line is indented like no block around it"
    );
    assert_eq!(error("a:\n  b").kind(), ErrorKind::UnexpectedEnd);
    let deep = String::from_iter((0..200).map(|it| format!("{}a:\n", " ".repeat(it))));
    assert_eq!(
        Outline::parser().max_depth(50).parse(&deep).unwrap_err().kind(),
        ErrorKind::TooDeep
    );
}

#[test]
fn a_stored_checkpoint_inside_blocks_keeps_opening() {
    let text = "a:\n  b:\n\tc\n\td\n  e\nf\n";
    let hex = String::from_iter(include_str!("../checkpoints/3/blocks.hex").split_whitespace());
    let byte = |at: usize| u8::from_str_radix(&hex[at..at + 2], 16).unwrap();
    let bytes = Vec::from_iter((0..hex.len()).step_by(2).map(byte));
    assert_eq!(paths(&Parser::new(), text, None)[0].1.to_bytes(), bytes);
    let rest = paths(&Parser::new(), text, Some(&Checkpoint::from_bytes(&bytes).unwrap()));
    assert_eq!(Vec::from_iter(rest.iter().map(|it| &it.0)), ["a.b.d", "a.e", "f"]);
}

#[test]
fn a_lookahead_tests_one_character_in_any_grammar() {
    grammar! {
        grammar Words -> All;
        skip r"[ (é]";
        token CALL = r"[a-z]+(?=[(é])";
        token COUNT = r"[0-9]+(?![a-z])|#";
        token OTHER = r"[a-z]+|[0-9]";
        rule All -> Vec<String> { Word* }
        rule Word -> String { CALL => |it| format!("{it}()"), COUNT => |it| format!("#{it}"), OTHER => str::to_owned }
    }
    let words = parse_at_all_cuts(Words, "ab( ab abé 123a 1a #a 12").unwrap();
    assert_eq!(words.join(" "), "ab() ab ab() #12 3 a 1 a ## a #12");
}

#[test]
fn misuse_is_reported() {
    let cases = [
        ("", r#"token A = r"a(?!b)c";"#, "can only end a pattern"),
        ("", r#"token A = r"a(?!bc)";"#, "tests one character"),
        ("", r#"token A = r"(?<=b)a";"#, "cannot look behind"),
        ("", r#"token A = r"a.*?b(?!c)";"#, "cannot look ahead"),
        ("", r#"rule B { "b"* else skip before r"(?m)^b" }"#, "`else` cannot look around"),
        ("", r#"token A = r"(?=a)";"#, "matches the empty string"),
        ("", "indentation A B;", "fix: put `#[contextual(tokens)]`"),
        ("", r#"token B = r"[a-z]+"; token A = r"[a-c]";"#, "or: add `#[contextual(tokens)]`"),
        (
            "",
            r#"token N = r"[a-z]+"; rule M { N, "k" } rule A { "k" "(" ")", M "(" N ")" }"#,
            "then \"k\" is a name wherever",
        ),
        (
            "",
            r#"rule B { "\n"* } rule A { "[" B ("a" B)? B "]" }"#,
            "a `skip` can take a line break",
        ),
        (
            "#[contextual(token)]",
            r#"token A = "a";"#,
            "write `#[contextual]` or `#[contextual(tokens)]`",
        ),
        ("#[contextual(tokens)] #[general]", r#"token A = "a";"#, "remove one of the two"),
        ("#[contextual(tokens)] #[bidirectional]", r#"token A = "a";"#, "remove one of the two"),
        ("#[contextual(tokens)]", r#"token A = r"a"; reserved A;"#, "only a literal"),
        ("#[contextual(tokens)]", r#"skip r"\n"; token A = r"\n";"#, "can never win"),
    ];
    for (attributes, items, wanted) in cases {
        let errors = compile(&format!("{attributes} grammar G -> S; rule S {{ A }} {items}")).err();
        assert!(errors.iter().flatten().any(|it| it.contains(wanted)), "{items}: {errors:?}");
    }
}
