//! CSV by RFC 4180: `cargo run --example csv -- FILE`. A line may also end with a bare LF.

mod support;

use std::borrow::Cow;

use opg_runtime::Error;

opg_runtime::grammar! {
    grammar Csv -> File;

    #[name = "line break"]
    token BREAK: _ = r"\r?\n";
    #[name = "field"]
    token BARE = r#"[^",\r\n]+"#;
    #[name = "quoted field"]
    token QUOTED: Cow<'i, str> =
        r#""[^"]*""# => |text| text[1..text.len() - 1].into(),
        r#"("[^"]*")+"# => |text| text[1..text.len() - 1].replace("\"\"", "\"").into();

    // After the last line break, no record begins.
    rule File -> Vec<Record<'i>> {
        Record+ % BREAK => |mut records| {
            records.pop_if(|last| last.fields == [Field::Empty]);
            records
        },
    }
    struct Record { Field+ % "," => { fields } }
    enum Field { () => Empty, BARE => Bare, QUOTED => Quoted }
}

/// What other dialects have in place of the comma.
const SEPARATORS: [(u8, &str); 2] = [
    (b';', "the fields seem to be separated by semicolons, but this grammar takes only commas"),
    (b'\t', "the fields seem to be separated by tabs, but this grammar takes only commas"),
];

/// The records, or an error that names its likely cause if that is another dialect.
fn parse(bytes: &[u8]) -> Result<Vec<Record<'_>>, Error> {
    Csv::parser().parse_bytes(bytes).map_err(|error| {
        let (before, rest) = bytes.split_at(error.span().start);
        // Another separator is part of a bare field, so it is an error only beside a quote.
        let neighbour = match (before.last(), rest.first()) {
            (_, Some(b'\r')) => {
                return error.with_message(
                    "a line seems to end with CR alone, but this grammar takes only LF or CR LF",
                );
            }
            (Some(b'"'), Some(&byte)) | (Some(&byte), Some(b'"')) => byte,
            _ => return error,
        };
        match SEPARATORS.iter().find(|(separator, _)| *separator == neighbour) {
            Some((_, cause)) => error.with_message(cause),
            None => error,
        }
    })
}

/// The likely cause of a file with one column, if each of its lines has another separator. Such a file
/// is still valid. Later lines may have more fields, since the dialect with semicolons has decimal commas.
fn doubt(records: &[Record<'_>]) -> Option<&'static str> {
    let lines = records.iter().map(|it| &it.fields).filter(|it| **it != [Field::Empty]);
    lines.clone().next().filter(|first| first.len() == 1)?;
    let found = SEPARATORS.iter().find(|(separator, _)| {
        let has_it = |field: &Field<'_>| matches!(field, Field::Bare(text) if text.as_bytes().contains(separator));
        lines.clone().all(|fields| fields.iter().any(has_it))
    });
    found.map(|(_, cause)| *cause)
}

fn main() -> std::process::ExitCode {
    support::check_file(|bytes| {
        // Spreadsheets put a byte order mark first.
        let records = parse(bytes.strip_prefix(b"\xEF\xBB\xBF").unwrap_or(bytes))?;
        if let Some(cause) = doubt(&records) {
            eprintln!("warning: {cause}");
        }
        let fields: usize = records.iter().map(|record| record.fields.len()).sum();
        Ok(format!("{} records, {fields} fields", records.len()))
    })
}

#[test]
fn fields_may_be_empty_or_quoted_and_the_last_break_is_optional() {
    use Field::{Bare, Empty, Quoted};
    let wanted = [
        vec![Bare("a "), Empty, Quoted("b,\r\n\"c\"".into())],
        vec![Empty],
        vec![Quoted("".into()), Empty],
    ];
    for (size, end) in (0..8).zip(["", "\r\n", "\n"].into_iter().cycle()) {
        let text = format!("a ,,\"b,\r\n\"\"c\"\"\"\r\n\r\n\"\",{end}");
        let records = Csv::parser().chunk_size(size).parse(&text).unwrap();
        assert_eq!(Vec::from_iter(records.into_iter().map(|it| it.fields)), wanted);
    }
    assert_eq!(Csv::parse(""), Ok(Vec::new()));
}

#[test]
fn malformed_input_is_refused_at_its_place() {
    for (text, offset) in [("a\"b\"", 1), ("\"a\"b", 3), ("a,\"b\n", 2), ("a\rb", 1)] {
        assert_eq!(Csv::parse(text).unwrap_err().span().start, offset, "{text}");
    }
}

#[test]
fn an_error_names_the_dialect_that_likely_caused_it() {
    let cases = [
        ("\"a\";\"b\"\n", 3, "semicolons"),
        ("a;b\n1;\"x\"\n", 6, "semicolons"),
        ("\"a\"\tb\n", 3, "tabs"),
        ("a\t\"b\"\n", 2, "tabs"),
        ("a,b\r1,2\r", 3, "CR alone"),
        ("\"a\"\r", 3, "CR alone"),
    ];
    for (text, offset, cause) in cases {
        let error = parse(text.as_bytes()).unwrap_err();
        assert!(
            error.message().contains(cause) && error.span().start == offset,
            "{text:?}: {error}"
        );
    }
    for text in ["a;b\"c\"", "\"a\"b;c", "a,\"b;\r"] {
        assert_eq!(parse(text.as_bytes()), Csv::parse(text));
    }
}

#[test]
fn one_column_is_doubted_only_if_every_line_has_another_separator() {
    let doubt = |text: &str| doubt(&parse(text.as_bytes()).unwrap());
    for text in ["a;b\n1;2\n", "item;price\r\n\r\ntea;1,5\r\n"] {
        assert!(doubt(text).unwrap().contains("semicolons"), "{text:?}");
    }
    assert!(doubt("a\tb\n1;2\t3\n").unwrap().contains("tabs"));
    for text in
        ["", "\n", "name\nann\n", "note\nyes; no\n", "a;b\nc\n", "\"a;b\"\n", "a;b,c\n1;2,3\n"]
    {
        assert_eq!(doubt(text), None, "{text:?}");
    }
}
