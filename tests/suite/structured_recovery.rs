//! `else recover` and `else skip before`, case by case.

use opg_runtime::{Error, ErrorKind, Input, Parser, grammar};
use opg_tests::cuts::{same_at_all_cuts, statistics};

use crate::records::items;

grammar! {
    pub grammar Program -> File;
    skip r"\s+|//[^\n]*";
    token NAME = r"[a-z]+";
    token STRING = r#""([^"\\\n]|\\["\\])*""#;
    rule File -> Vec<String> { Function* else recover }
    rule Function -> String { "fn" NAME "(" ")" Block => |name, block| format!("{name}{block}") }
    rule Block -> String { "{" Statement* else recover "}" => |all| format!("[{}]", all.join(" ")) }
    rule Statement -> String {
        (NAME | STRING) ";" => str::to_owned,
        "if" NAME Block => |_, block| format!("if{block}"),
    }
}

/// The functions, and the text that each error drops. The recovering tree must agree.
fn recovered(text: impl AsRef<[u8]>) -> (String, Vec<String>) {
    let bytes = text.as_ref();
    let (value, errors) = same_at_all_cuts(|it: Parser<Program>| it.parse_recovering_bytes(bytes));
    if let Ok(text) = str::from_utf8(bytes) {
        let (_, in_tree) = same_at_all_cuts(|it: Parser<Program>| it.syntax_tree_recovering(text));
        assert_eq!(in_tree, errors, "{text}");
    }
    let dropped = errors.iter().map(|it| bytes[it.skipped().unwrap()].escape_ascii().to_string());
    (value.unwrap().join(" "), dropped.collect())
}

#[track_caller]
fn assert_one_error(cases: &[(&[u8], &str, &str)]) {
    for &(text, functions, dropped) in cases {
        let dropped = vec![dropped.as_bytes().escape_ascii().to_string()];
        assert_eq!(recovered(text), (functions.to_owned(), dropped), "{}", text.escape_ascii());
    }
}

#[test]
fn an_error_leaves_the_structure_around_it() {
    assert_one_error(&[
        (b"fn f() { a; b } fn g() { c; d; }", "f[a] g[c d]", "b"),
        (b"fn f( { a; } fn g() { b; }", "g[b]", "fn f( { a; }"),
        (b"fn f() { a; fn g() { b; }", "f[a] g[b]", ""),
        (b"fn f() { a; b;", "f[a b]", ""),
        (b"fn f() { if ? { a; b; } c; } fn g() { d; }", "f[c] g[d]", "if ? { a; b; }"),
        (b"fn f() { a ? // x; y z\n; c; }", "f[c]", "a ? // x; y z\n;"),
    ]);
}

#[test]
fn stray_and_missing_brackets_cost_one_error() {
    assert_one_error(&[
        (b"fn f() { a; } } fn g() { b; }", "f[a] g[b]", "}"),
        (b"fn f() { a { ; b; } fn g() { c; }", "f[b] g[c]", "a { ;"),
        (b"fn f() { a; ) b; } fn g() { c; }", "f[a b] g[c]", ")"),
        (b"fn f() { if x a; b; } c; } fn g() { d; }", "f[c] g[d]", "if x a; b; }"),
        (b"fn f() { if x { if y { a; fn g() { b; }", "f[if[if[a]]] g[b]", ""),
        (b"fn f() { ? ( a; b; ) c; }", "f[c]", "? ( a; b; )"),
        (b"fn f() { a; if x { b", "f[a if[]]", "b"),
    ]);
}

#[test]
fn neighbouring_errors_are_each_reported() {
    let (functions, dropped) = recovered("fn f() { a ?; b ?; c; d } fn ? fn g() { e; ?");
    assert_eq!((&*functions, dropped.join("|")), ("f[c] g[e]", "a ?;|b ?;|d|fn ?|?".to_owned()));
}

#[test]
fn the_parse_never_starts_again_inside_a_broken_token() {
    assert_one_error(&[
        (br#"fn f() { "x\q; a; }"; b; }"#, "f[b]", r#""x\q; a; }";"#),
        (b"fn f() { \"x; a; }\n b; }", "f[b]", "\"x; a; }"),
    ]);
    let one = |functions: &str, dropped: &str| (functions.to_owned(), vec![dropped.to_owned()]);
    assert_eq!(recovered(b"fn f() { \"\xE9; a; }\"; b; }"), one("f[b]", r#"\"\xe9; a; }\";"#));
    assert_eq!(recovered(b"fn f() { a; // \xE9 x; }\n b; }"), one("f[a b]", r"// \xe9 x; }"));
    assert_eq!(recovered(b"fn f() { a; \xFF fn g() { b; }"), one("f[a] g[b]", r"\xff"));
}

#[test]
fn a_long_group_is_dropped_whole() {
    let text = format!("fn f() {{ if ? {{ {} }} c; }}", "a; if b { d; } ".repeat(5000));
    let (value, errors) = Program::parser().parse_recovering(&text);
    assert_eq!((value.unwrap(), errors.len()), (vec!["f[c]".to_owned()], 1));
}

#[test]
fn all_open_constructs_are_closed_at_the_end() {
    let text = format!("fn f() {{ {} a;", "if x { ".repeat(3000));
    let (value, errors) = Program::parser().parse_recovering(&text);
    assert_eq!(value.unwrap(), [format!("f[{}a{}", "if[".repeat(3000), "]".repeat(3001))]);
    assert!(errors.len() == 1 && errors[0].kind() == ErrorKind::UnexpectedEnd);
}

grammar! {
    pub grammar Dump -> Statements;
    skip r"\s+";
    token TABLE = r"`[a-z]+`";
    token NUMBER: u32 = r"[0-9]+" =>? str::parse;
    token STRING: _ = r"'[^']*'";
    rule Statements { Insert* }
    rule Insert { "INSERT" "INTO" header TABLE "VALUES" yield Row+ % "," else recover ";" }
    rule Row -> u32 { "(" NUMBER "," STRING ")" }
}

/// Each item under its table.
pub fn rows(parser: &Parser<Dump>, input: Input<'_>) -> Vec<(String, Result<u32, Error>)> {
    let mut rows = Vec::new();
    let Ok(()) = parser.read(input).for_each(|item, place| {
        rows.push((place.header().map_or("", |it| it.trim_matches('`')).to_owned(), item));
        Ok::<(), std::convert::Infallible>(())
    });
    rows
}

fn shown_rows(text: &str) -> String {
    let show = |(table, item): (String, Result<u32, Error>)| match item {
        Ok(row) => format!("{table} {row}"),
        Err(error) => format!("{table} {:?}", error.skipped().map(|it| &text[it])),
    };
    let all = same_at_all_cuts(|it: Parser<Dump>| rows(&it, text.into()));
    Vec::from_iter(all.into_iter().map(show)).join(", ")
}

#[test]
fn a_bad_row_leaves_the_others_under_their_tables() {
    let orders = "\nINSERT INTO `orders` VALUES (10,'b'),(11,'c');";
    for (rows, shown) in [
        ("(1,'a'),(2,oops);", r#"users 1, users Some("(2,oops)")"#),
        ("(1,'a'),(2,'b';", r#"users 1, users Some("(2,'b'")"#),
        ("(1,'a'),(2,'b')", r#"users 1, users 2, users Some("")"#),
        ("(1,'a')(2,'b');", r#"users 1, users Some(""), users 2"#),
        ("(1,;'a'),(2,'b');", r#"users Some("(1,;'a')"), users 2"#),
        ("(?,'a'),(?,'b'),(3,'c');", r#"users Some("(?,'a')"), users Some("(?,'b')"), users 3"#),
        ("(99999999999,'a'),(2,'b');", r#"users Some("(99999999999,'a')"), users 2"#),
    ] {
        let text = format!("INSERT INTO `users` VALUES {rows}{orders}");
        assert_eq!(shown_rows(&text), format!("{shown}, orders 10, orders 11"));
    }
}

#[test]
fn a_bracket_in_the_next_statement_closes_no_row() {
    assert_eq!(
        shown_rows("INSERT INTO `a` VALUES (1,('a'); INSERT INTO `b` VALUES (10,'b')),(11,'c');"),
        r#"a Some("(1,('a')"), b 10, b Some(")"), b 11"#
    );
}

#[test]
fn random_damage_in_rows_never_moves_one_to_another_table() {
    let pieces =
        ["(", ")", ",", ";", "?", "7", "'x'", "", "", "INSERT", "VALUES", "`a`", "),(", "))", "(("];
    let (mut given, mut whole) = (0, 0);
    for seed in 0..opg_tests::cases(400) {
        let (random, mut text, mut intact) =
            (&mut fastrand::Rng::with_seed(seed), String::new(), Vec::new());
        for (number, table) in ["a", "b", "c", "d"].into_iter().enumerate() {
            let rows = (0..random.usize(1..6)).map(|index| {
                let id = (1000 * (number + 1) + index).to_string();
                let mut tokens = vec!["(", &id, ",", "'text'", ")"];
                match random.u8(..3) {
                    0 => {
                        let at = random.usize(..5);
                        tokens.splice(
                            at..at + random.usize(..2),
                            [pieces[random.usize(..pieces.len())]],
                        );
                    }
                    _ => intact.push(id.parse::<u32>().unwrap()),
                }
                tokens.join(" ")
            });
            text += &format!("INSERT INTO `{table}` VALUES {};\n", Vec::from_iter(rows).join(","));
        }
        let found = rows(&Dump::parser().chunk_size(random.usize(1..90)), text.as_str().into());
        for (table, id) in found
            .iter()
            .filter_map(|it| Some((&it.0, *it.1.as_ref().ok()?)))
            .filter(|it| it.1 >= 1000)
        {
            assert_eq!(table, ["a", "b", "c", "d"][id as usize / 1000 - 1], "row {id} of\n{text}");
            given += usize::from(intact.contains(&id));
        }
        whole += intact.len();
    }
    assert!(given * 10 > whole * 8, "{given} of {whole} intact rows");
}

grammar! {
    grammar Log -> Entries;
    skip " ";
    token DATE = r"[0-9]{4}-[0-9]{2}-[0-9]{2}";
    token LEVEL = r"INFO|ERROR";
    token MESSAGE: _ = r": [^\n]*\n";
    token TRACE: _ = r"\t[^\n]*\n";
    rule Entries { yield Entry* else skip before r"[0-9]{4}-[0-9]{2}-[0-9]{2} " }
    rule Entry -> (&'i str, usize) { DATE LEVEL MESSAGE TRACE* => |_, level, lines| (level, lines) }
}

#[test]
fn a_match_that_stays_starts_the_next_record() {
    let bad = format!("2026-01-02 WHAT: x\n{}", "\tat f()\n".repeat(5));
    let text =
        format!("2026-01-01 INFO: a\n{bad}2026-01-03 2026-01-04 ERROR: b\n\tat g()\n2026-01-05 ?");
    let found = items!(Log, &text);
    let starts = [
        r#"("INFO", 0)"#,
        &format!("{bad:?}"),
        r#""2026-01-03 ""#,
        r#"("ERROR", 1)"#,
        r#""2026-01-05 ?""#,
    ];
    assert!(
        found.len() == 5 && found.iter().zip(starts).all(|(it, start)| it.starts_with(start)),
        "{found:#?}"
    );
}

#[test]
fn a_match_that_stays_may_be_a_separator_an_element_or_the_end() {
    grammar! {
        grammar List -> All;
        token WORD = r"[a-z]";
        rule All -> Vec<&'i str> { "[" WORD* % "," else skip before r"[,x\]]" "]" }
    }
    let recover = |text: &'static str| {
        let (value, errors) = same_at_all_cuts(|it: Parser<List>| it.parse_recovering(text));
        (
            value.map(|it| it.concat()),
            Vec::from_iter(errors.iter().filter_map(|it| Some(&text[it.skipped()?]))),
        )
    };
    assert_eq!(recover("[a,?b,c?dx,?]"), (Some("acx".to_owned()), vec!["?b", "?d", "?"]));
    // The wrong token matches, and each error still moves on.
    assert_eq!(recover("[a,,,b]"), (Some("ab".to_owned()), vec![","]));
}

#[test]
fn a_limit_on_records_shortens_the_lookahead_and_is_no_error() {
    let text = format!("INSERT INTO `a` VALUES ((1,'a'),{}(2,'b');", "(2,'b'),".repeat(500));
    let found =
        same_at_all_cuts(|it: Parser<Dump>| rows(&it.max_record_size(64), text.as_str().into()));
    assert_eq!(found.iter().filter(|it| it.1.is_err()).count(), 1);
    assert_eq!(found.iter().filter(|it| it.1 == Ok(2)).count(), 501);
}

#[test]
fn the_parse_stays_parallel_between_errors() {
    for bad in ["(2,oops),", "(2,'b',", "(2,'b'))(3,'c'),"] {
        let text = format!(
            "INSERT INTO `a` VALUES {}(1,'a');",
            ("(1,'some text'),".repeat(999) + bad).repeat(40)
        );
        let parser = Dump::parser().threads(1).chunk_size(50_000);
        let (found, went) = statistics(parser, |it| rows(it, text.as_str().into()));
        assert_eq!(
            (found.iter().filter(|it| it.1.is_err()).count(), went.paths.recoveries),
            (40, 40)
        );
        assert!(went.paths.backed_out >= 30 && went.serial_bytes < text.len() / 5, "{went:?}");
        assert!(went.paths.tokens_tried < 40 * 1000, "{went:?}");
    }
    let text = ("fn f() { a; b; }\n".repeat(999) + "fn g() { a ? }\n").repeat(40);
    let parser = Program::parser().threads(1).chunk_size(50_000);
    let ((_, errors), went) = statistics(parser, |it| it.syntax_tree_recovering(&text));
    assert!(errors.len() == 40 && went.serial_bytes < text.len() / 5, "{went:?}");
}

#[test]
fn the_work_is_linear_however_dense_the_errors_are() {
    for piece in [
        "? ",
        "( ",
        "( a; ",
        "a a ",
        "} ",
        "if ( a; ",
        "a; ? ",
        "fn ",
        "{ ) ",
        "if x { ( } ",
        "\"\n",
    ] {
        let tried = |count: usize| {
            let text = format!("fn f() {{ {}", piece.repeat(count));
            let ((value, _), went) = statistics(Program::parser(), |it| it.parse_recovering(&text));
            assert!(value.is_some(), "{piece}");
            went.paths.tokens_tried
        };
        let (short, long) = (tried(2000), tried(20_000));
        assert!(
            short > 0 && long < 11 * short + 2000 && long < 20_000 * 150,
            "{piece}: {short}, {long}"
        );
    }
}

#[test]
fn one_error_drops_a_bounded_number_of_tokens() {
    let text = format!("fn f() {{ {} a; }}", "? ".repeat(250_000));
    let (value, errors) = Program::parser().parse_recovering(&text);
    let lengths = Vec::from_iter(errors.iter().map(|it| it.skipped().unwrap().len().div_ceil(2)));
    assert_eq!(
        (value.unwrap(), lengths),
        (vec!["f[a]".to_owned()], vec![100_000, 100_000, 50_000])
    );
}
