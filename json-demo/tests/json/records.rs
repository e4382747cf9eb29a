//! `--each`, fields and bad lines.

use opg_tests::command::{Demo, Scratch};

const JSON: Demo = Demo(env!("CARGO_BIN_EXE_json-demo"));

#[test]
fn each_takes_the_values_of_arrays_and_objects() {
    let text = r#"{"a": [1, {"b": [2]}], "c": {"x": "y", "z": [3]}, "a": [4], "d": 5, "e": []}"#;
    JSON.prints(&["--each", "/a"], text, "1\n{\"b\":[2]}\n4");
    JSON.prints(&["--each", "/c", "--raw"], text, "y\n[3]");
    JSON.prints(&["--each", "/*/*"], text, "[2]\n3");
    JSON.prints(&["--each", "/a/1/b"], text, "2");
    JSON.prints(&["--each", "/a/1", "--pretty"], text, "[\n  2\n]");
    JSON.prints(&["--each", "/a", "--lines"], r#"{"a":[1,2]} 7 {"a":[3]}"#, "1\n2\n3");
    assert_eq!(JSON.run(&["--each", "/e"], text).code, 0);
    for pointer in ["/d", "/f", "/"] {
        JSON.run(&["--each", pointer], text).is_failure(3, &["no array or object"]);
    }
    for depth in 1..9 {
        let text = r#"{"k":"#.repeat(depth) + "[1,[2]]" + &"}".repeat(depth);
        JSON.prints(&["--each", &"/k".repeat(depth)], text, "1\n[2]");
    }
}

#[test]
fn records_come_while_their_ancestors_are_open() {
    for depth in 0..5 {
        let text = r#"{"k":"#.repeat(depth) + "[{},";
        assert_eq!(JSON.first_line(&["--each", &"/k".repeat(depth)], &text, false), "{}");
    }
    assert_eq!(JSON.first_line(&["--lines", "--compact"], "{}", false), "{}");
    assert_eq!(JSON.first_line(&["--pretty"], "[1,2,", false), "[");
    assert!(JSON.first_line(&["--skip-bad", "--compact"], "{]\n", true).contains("line 1"));
}

#[test]
fn results_come_before_an_error() {
    for (flags, printed) in [(&["--each", ""][..], "1\n2\n"), (&["--compact"], "[1,2\n")] {
        let outcome = JSON.run(flags, "[1,2,03]");
        outcome.is_failure(1, &["leading zeros"]);
        assert_eq!(outcome.stdout, printed);
    }
}

#[test]
fn an_error_is_the_same_whatever_is_printed() {
    for text in ["{\"a\": [[1", "{\"a\": [1}", "[{\"a\" 1}]", "[] []", "[1,]", "{\"a\": \"b"] {
        for flags in [&["--compact"][..], &["--each", "/a/0"], &["--pointer", "/a"]] {
            assert_eq!(JSON.run(flags, text).stderr, JSON.once(&[], text).stderr, "{flags:?}");
        }
    }
}

#[test]
fn fields_make_objects_or_rows() {
    let fields = ["--lines", "--field", "a=/a", "--field", "b,\"=/b/0"];
    let text =
        r#"{"a": "x,\"y\"\n", "b": [1e999]} {"a": {"k": [null, 1]}} {"a": null, "b": [true]}"#;
    let objects = r#"{"a":"x,\"y\"\n","b,\"":1e999}
{"a":{"k":[null,1]},"b,\"":null}
{"a":null,"b,\"":true}"#;
    JSON.prints(&fields, text, objects);
    let rows = "a,\"b,\"\"\"\n\"x,\"\"y\"\"\n\",1e999\n\"{\"\"k\"\":[null,1]}\",\n,true";
    JSON.prints(&[&fields[..], &["--csv"]].concat(), text, rows);
    JSON.prints(&["--field", "a=/a", "--csv"], "{}", "a\n\"\"");
    JSON.once(&["--field", "a=a"], "").is_failure(2, &["starts with `/`"]);
    JSON.once(&["--csv"], "").is_failure(2, &["--field"]);

    let file = Scratch::new("[1]");
    let twice = JSON.once(&["--each", "", "--field", "n=", "--csv", file.path(), file.path()], "");
    assert_eq!(twice.stdout, "n\n1\n1\n");
}

#[test]
fn text_does_not_become_a_formula() {
    let flags = ["--each", "", "--field", "@v=", "--csv"];
    let text = r#"["=1", "+1", "-1", "@a", "\tb", "\rc", "a=", -1]"#;
    JSON.prints(&flags, text, "'@v\n'=1\n'+1\n'-1\n'@a\n\"'\tb\"\n\"'\rc\"\na=\n-1");
    JSON.prints(
        &[&flags[..], &["--raw"]].concat(),
        text,
        "@v\n=1\n+1\n-1\n@a\n\"\tb\"\n\"\rc\"\na=\n-1",
    );
}

const BROKEN: &str = "{\"a\":1}\n{\"a\":\n{\"a\":3}\n{\"a\":4}\n";

#[test]
fn an_error_shows_where_its_value_began() {
    for flags in [&["--lines"][..], &["--lines", "--compact"]] {
        JSON.refuses(flags, BROKEN, &[":4:1", "began at line 2, column 1", "--skip-bad"]);
    }
}

#[test]
fn bad_lines_are_reported_saved_and_counted() {
    let rejects = Scratch::new("");
    let flags = ["--lines", "--skip-bad", "--pointer", "/a", "--rejects", rejects.path()];
    let outcome = JSON.run(&flags, BROKEN);
    outcome.is_failure(0, &["standard input:2: dropped a record; line 2, column 6"]);
    assert_eq!(outcome.stdout, "1\n3\n4\n");

    for end in [&b"\n"[..], b"\r\n", b"\r"] {
        let bad: [&[u8]; 5] =
            [b"{\"a\":1} x", b" {\"a\":\"\xE9\"}", b"{\"a\":\"open", b"1 2", b"{\"a\":"];
        let lines = [bad[0], b"", b"{\"a\":5} ", bad[1], bad[2], bad[3], b"{\"a\":6}", bad[4]];
        let outcome = JSON.run(&flags, lines.join(end));
        assert_eq!((outcome.code, &*outcome.stdout), (0, "5\n6\n"), "{outcome:?}");
        assert!(outcome.stderr.ends_with("\ndropped 5 bad records\n"), "{outcome:?}");
        outcome.is_failure(0, &[":1:", ":4:", ":5:", ":6:", ":8:"]);
        let saved = [&bad.map(<[u8]>::trim_ascii_start).join(end)[..], b"\n"].concat();
        assert_eq!(std::fs::read(rejects.path()).unwrap(), saved);
    }

    let outcome = JSON.run(&["--skip-bad"], "[1]\n]\n2");
    assert!(outcome.code == 0 && outcome.stdout.starts_with("2 values"), "{outcome:?}");
    JSON.refuses(&["--skip-bad", "--compact"], "]\n}", &["dropped 2 bad records"]);
    JSON.run(&flags, "]\n{}").is_failure(3, &["dropped 1 bad record\n"]);
    JSON.once(&[&flags[..], &[rejects.path()]].concat(), "").is_failure(2, &["names the input"]);
    let link = Scratch::new("");
    std::fs::remove_file(link.path())
        .and_then(|()| std::fs::hard_link(rejects.path(), link.path()))
        .unwrap();
    JSON.once(&[&flags[..], &[link.path()]].concat(), "").is_failure(2, &["names the input"]);
    JSON.refuses(&["--skip-bad"], "007\n", &["leading zeros"]);
    let outcome =
        JSON.run(&["--skip-bad", "--compact", "--encoding", "shift_jis"], b"1\n\"\x81\"\n2\n");
    outcome.is_failure(0, &["not valid Shift_JIS"]);
    assert_eq!(outcome.stdout, "1\n2\n");
    let stray = ["\"é\"\n".as_bytes(), b"\"\xE9\"\n"].concat();
    JSON.refuses(&["--lines"], stray, &["--skip-bad"]);
}

#[test]
fn last_takes_the_last_values_of_a_file_or_a_pipe() {
    let text = "\u{FEFF}{\"a\": 1}\r\n[2,\n\"]\\n\"]\n{\"a\": 3.50} 4\n\n";
    let cases: [(&[&str], &str); 5] = [
        (&["--last", "3"], "[2,\"]\\n\"]\n{\"a\":3.50}\n4\n"),
        (&["--last", "9", "--pointer", "/a"], "1\n3.50\n"),
        (&["--last", "2", "--field", "a=/a"], "{\"a\":3.50}\n{\"a\":null}\n"),
        (&["--last", "1", "--raw"], "4\n"),
        (&["--last", "0"], ""),
    ];
    for (flags, printed) in cases {
        let outcome = JSON.run(&[&["--lines"], flags].concat(), text);
        assert_eq!((outcome.code, &*outcome.stdout), (0, printed));
    }
    JSON.once(&["--last", "1"], "1").is_failure(2, &["--lines"]);
}

#[test]
fn last_meets_only_the_bad_text_in_its_way() {
    let cut_off = "{\"a\":1}\n".repeat(2000) + "{\"time\":\"2024-01-15 10";
    JSON.run(&["--lines", "--last", "1"], cut_off).is_failure(1, &[":2001:9"]);
    let file = Scratch::new("1\n{oops\n2\n3\n4\n");
    let last =
        |flags: &[&str]| JSON.once(&[&["--lines", file.path(), "--last"], flags].concat(), "");
    assert_eq!(last(&["2"]).stdout, "3\n4\n");
    // A value is known to start only once the token before it is.
    last(&["3"]).is_failure(1, &[":2:2"]);
    assert_eq!(last(&["4", "--skip-bad"]).stdout, "1\n2\n3\n4\n");
}

#[test]
fn a_later_duplicate_key_overrides_at_every_depth() {
    let text = r#"{"a": {"b": [0, 1], "c": 2, "b": [3, 4]}, "d": {"b": [5, 6]}}"#;
    JSON.prints(&["--pointer", "/a/b/1"], text, "4");
    for text in [r#"{"a": {"b": [0, 1], "b": [3]}}"#, r#"{"a": {"b": [0, 1]}, "a": 2}"#] {
        JSON.run(&["--pointer", "/a/b/1"], text).is_failure(3, &["no value"]);
    }
}

#[test]
fn values_that_share_a_line_are_dropped_with_a_way_to_read_them() {
    for (between, advice) in [("", "`--lines` without `--skip-bad`"), ("\0\0", r"tr '\0' '\n'")] {
        let text = format!("{{\"a\":1}}{between}{{\"a\":2}}\n3\n");
        let outcome = JSON.run(&["--skip-bad", "--compact"], text);
        outcome.is_failure(0, &[advice, "`--rejects` file", "dropped 1 bad record\n"]);
        assert_eq!(outcome.stdout, "3\n");
    }
}

#[test]
fn a_lone_cr_is_white_space_where_lines_end_with_lf() {
    let long = format!("\"{}\"", "x".repeat(5000));
    for (text, printed) in [
        ("{\"a\":\r1}\n2\r\n".to_owned(), "{\"a\":1}\n2\n".to_owned()),
        (format!("{long}\n[\r1]\n"), format!("{long}\n[1]\n")),
        (format!("{long}\r1\r"), format!("{long}\n1\n")),
    ] {
        let outcome = JSON.run(&["--skip-bad", "--compact"], &text);
        assert_eq!((outcome.stdout, &*outcome.stderr), (printed, "dropped 0 bad records\n"));
        assert!(JSON.run(&["--skip-bad"], text).stdout.starts_with("2 values"));
    }
}

#[test]
fn a_list_holds_all_matches() {
    let text = r#"{"n": 1, "c": [{"id": "=x"}, {}, {"id": [2]}, {"id": null}]} {"c": {"k": {"id": -3}}} {}"#;
    let flags = ["--lines", "--list", "ids=/c/*/id", "--field", "n=/n"];
    let objects = r#"{"ids":["=x",[2],null],"n":1}
{"ids":[-3],"n":null}
{"ids":[],"n":null}"#;
    JSON.prints(&flags, text, objects);
    JSON.prints(&[&flags[..], &["--csv"]].concat(), text, "ids,n\n\"'=x;[2];\",1\n-3,\n,");
    let joined = [&flags[..], &["--csv", "--raw", "--join", " | "]].concat();
    JSON.prints(&joined, text, "ids,n\n=x | [2] | ,1\n-3,\n,");

    let outcome = JSON.run(&["--lines", "--field", "a=/c/*/id", "--field", "b=/*"], text);
    assert_eq!(outcome.stdout, "{\"a\":null,\"b\":null}\n".repeat(3));
    outcome.is_failure(0, &["--list"]);
    assert_eq!(outcome.stderr.lines().count(), 1);
}

#[test]
fn key_is_the_first_field() {
    let text = r#"{"followers": {"ann": 1, "=b\u006fb": 2}, "ids": [5, 6]}"#;
    for lines in [&[][..], &["--lines"]] {
        let flags = |more: &[&'static str]| [lines, &["--key", "k"], more].concat();
        let rows = "k,n\nann,1\n'=bob,2\n0,5\n1,6";
        JSON.prints(&flags(&["--each", "/*", "--field", "n=", "--csv"]), text, rows);
        JSON.prints(&flags(&["--each", "/ids"]), text, "{\"k\":0}\n{\"k\":1}");
    }
    JSON.once(&["--key", "k"], "").is_failure(2, &["--each"]);
}

#[test]
fn indices_count_on_through_many_batches() {
    let long = "x".repeat(2000);
    let values =
        Vec::from_iter((0..3000).map(|it| format!("[{it},\"{}\"]", &long[..it % 7 * 300])));
    let text = format!("[[],[{}]]", values.join(","));
    let rows = String::from_iter(
        values.iter().enumerate().map(|(at, it)| format!("{{\"k\":{at},\"v\":{it}}}\n")),
    );
    JSON.prints(&["--each", "/1", "--key", "k", "--field", "v="], &text, rows.trim_end());
    JSON.prints(&["--pointer", "/1/2999"], &text, &values[2999]);
    JSON.prints(&["--each", "/1/1400", "--raw"], &text, "1400\n");
}
