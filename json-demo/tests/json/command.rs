use opg_tests::command::{Demo, Scratch};
use opg_tests::ordinary_inputs::Format;
use opg_tests::packing::pack;

const JSON: Demo = Demo(env!("CARGO_BIN_EXE_json-demo"));
const SAMPLE: &str = include_str!("../../samples/observatory.json");

#[test]
fn takes_ordinary_inputs() {
    let (around_text, container) = (["[\"", "\"]"], ["[", "]"]);
    let each = (&["--each", ""][..], "1");
    Format { demo: JSON, around_text, container, record: "1,", print: &["--compact"], each }
        .check();
}

#[test]
fn counts_prints_and_looks_up() {
    JSON.prints(&[], SAMPLE, "4 objects, 3 arrays, 6 strings, 5 numbers, depth 4");
    JSON.prints(&["--pointer", "/nights/0/targets"], SAMPLE, r#"["M 42","α Orionis"]"#);
    let pretty = "{\n  \"a\": [\n    1,\n    {}\n  ],\n  \"b\": []\n}";
    JSON.prints(&["--pretty"], r#"{"a":[1,{}],"b":[]}"#, pretty);
    JSON.prints(&["--pointer", "/a~1b/~0/"], r#"{"a/b": {"~": {"": 1}}}"#, "1");
    JSON.prints(&["--pointer", "/é"], r#"{"\u00e9":1}"#, "1");
    JSON.run(&["--pointer", "/nights/01"], SAMPLE).is_failure(3, &["no value"]);
    JSON.once(&["--pointer", "nights"], SAMPLE).is_failure(2, &["starts with `/`"]);
    JSON.once(&["--timing"], SAMPLE)
        .is_failure(0, &["MB/s", "1 chunk", "recombining", "0 bytes serial"]);
}

#[test]
fn printing_loses_nothing() {
    for text in [
        "[9007199254740993,18446744073709551616,1e999]",
        "[-0,0.30000000000000004,5e-324]",
        r#"{"z":1,"a":2,"m":3,"a":4}"#,
        r#"["[1,{\"a\":\"\\\"\"}]","\\","\u0000\n"]"#,
    ] {
        JSON.prints(&["--compact"], text, text);
    }
    JSON.prints(&["--pointer", "/a"], r#"{"a":1,"a":2}"#, "2");
    JSON.prints(&["--compact"], r#""\ud83d \ud83d\ude00""#, "\"\u{FFFD} 😀\"");
}

#[test]
fn errors_name_their_cause() {
    for (text, cause) in [
        ("007", "leading zeros"),
        ("NaN", "no NaN"),
        ("'a'", "single quotes"),
        ("[1,]", "trailing comma"),
        ("// note", "no comments"),
        ("```json\n1\n```", "Markdown"),
        ("{}\n{}[1]", "--lines"),
    ] {
        JSON.refuses(&[], text, &[cause]);
    }
    let report = "error: unexpected NUMBER `2`, expected \",\" or \"]\"\n \
                  --> standard input:2:3\n  |\n2 | 1 2]\n  |   ^\n";
    assert_eq!(JSON.run(&[], "[\n1 2]").stderr, report);
}

#[test]
fn prints_the_syntax_tree() {
    let outline = "Element 0..3\n  \"[\" 0..1\n  Element 1..2\n    NUMBER 1..2 \"7\"\n  \"]\" 2..3";
    JSON.prints(&["--tree"], "[7]", outline);
    JSON.refuses(&["--tree"], b"[\"\xE9\"]", &["--encoding"]);
}

#[test]
fn reads_several_values() {
    JSON.prints(&["--lines", "--compact"], "{}\n{}[1]", "{}\n{}\n[1]");
    let counts = "3 values: 2 objects, 1 array, 0 strings, 1 number, depth 1";
    JSON.prints(&["--lines"], "{}\n{}[1]", counts);
    let outcome = JSON.run(&["--lines", "--pointer", "/a"], "{\"a\":1}\n{}\n{\"a\":2}\n");
    outcome.is_failure(0, &["left out 1 value"]);
    assert_eq!(outcome.stdout, "1\n2\n");
    JSON.run(&["--lines", "--compact"], "").is_failure(0, &["is empty"]);
    for flags in [&["--lines"][..], &["--lines", "--compact"], &["--lines", "--tree"]] {
        for text in ["2024-03-01", "nulltrue", "1-2"] {
            JSON.refuses(flags, text, &["white space between"]);
        }
        let outcome = JSON.run(flags, "007");
        outcome.is_failure(1, &["leading zeros"]);
        assert_eq!(outcome.stdout, "");
    }
    JSON.prints(&["--lines", "--compact"], "1\"a\"-2.5e+3[]null", "1\n\"a\"\n-2.5e+3\n[]\nnull");
}

#[test]
fn parses_on_the_calling_thread_if_no_other_can_start() {
    let path = format!("{}/no_threads.json", env!("CARGO_TARGET_TMPDIR"));
    std::fs::write(&path, format!("[{}1]", "1,".repeat(200_000))).unwrap();
    for (flags, wanted) in [(&[][..], "200001 numbers"), (&["--compact"], "1,1]\n")] {
        let mut command = std::process::Command::new(env!("CARGO_BIN_EXE_json-demo"));
        // No system has the memory for a stack of this size.
        command.args(flags).arg(&path).env("RUST_MIN_STACK", (usize::MAX / 4).to_string());
        let output = command.output().unwrap();
        assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
        assert!(String::from_utf8_lossy(&output.stdout).contains(wanted));
    }
}

#[test]
#[cfg(target_os = "linux")]
fn streams_in_a_small_address_space() {
    let text = "{\"a\":[1,2,3],\"b\":\"text\"}\n".repeat(100_000);
    let file = Scratch::new(&text);
    // The limit is in KiB. With 64 MB reserved by glibc for each thread, these four would pass it.
    let limited = ["-c", r#"ulimit -v 292968 && exec "$@""#, "sh", JSON.0];
    let flags = ["--lines", "--compact", "--threads", "4", file.path()];
    let outcome = Demo("sh").once(&[&limited[..], &flags].concat(), "");
    assert_eq!((outcome.code, &*outcome.stderr), (0, ""));
    assert!(outcome.stdout == text);
}

#[test]
fn advice_on_a_stray_byte_sees_accents_anywhere_before_it() {
    let lines = "1\n".repeat(2000);
    for (accent, advice) in [("é", "--skip-bad"), ("e", "--encoding")] {
        let text = [format!("{lines}\"{accent}\"\n{lines}").as_bytes(), b"\"\xE9\"\n"].concat();
        JSON.refuses(&["--lines", "--compact", "--no-mmap"], text, &[advice]);
    }
}

#[test]
fn no_output_goes_into_an_input_or_into_another_output() {
    let (input, output) = (Scratch::new("1\n?\n"), Scratch::new("earlier\n"));
    let outcome = JSON.appending(&["--lines", "--compact", input.path()], &input);
    outcome.is_failure(2, &["standard output goes to the input"]);
    assert_eq!(outcome.stdout, "1\n?\n");
    let outcome =
        JSON.appending(&["--skip-bad", "--rejects", output.path(), input.path()], &output);
    outcome.is_failure(2, &["`--rejects` names", "standard output"]);
    assert_eq!(outcome.stdout, "earlier\n");
    std::fs::remove_file(output.path()).unwrap();
    let arguments = ["--skip-bad", "--rejects", output.path(), input.path(), output.path()];
    JSON.once(&arguments, "").is_failure(2, &["`--rejects` names the input"]);
    assert!(!output.0.exists());
}

#[test]
fn a_mistyped_input_leaves_the_rejects_alone() {
    let rejects = Scratch::new("earlier\n");
    let arguments = ["--skip-bad", "--rejects", rejects.path()];
    JSON.once(&[&arguments[..], &["no-such-file"]].concat(), "").is_failure(2, &["cannot read"]);
    assert_eq!(std::fs::read_to_string(rejects.path()).unwrap(), "earlier\n");
    assert_eq!(JSON.once(&arguments, "1\n?\n").code, 0);
    assert_eq!(std::fs::read_to_string(rejects.path()).unwrap(), "?\n");
}

#[test]
fn files_that_are_read_side_by_side_give_what_each_gives_alone() {
    let cut = pack("gzip", b"{\"a\":[6]}\n{\"a\":[7]}\n");
    let tar = [&b"member.json"[..], &[0; 246], b"ustar\n{\"a\":[8]}\n"].concat();
    let files = [
        pack("gzip", b"{\"a\":[1]}\n"),
        Vec::new(),
        pack("xz", "{\"a\":[\"é\"]}\n{\"b\":3}\n{?\n{\"a\":[4]}\n".as_bytes()),
        b"{\"a\":[\"\xE9\"]}\n".to_vec(),
        cut[..cut.len() - 3].to_vec(),
        pack("zstd", &tar),
        b"{\"b\":9}".to_vec(),
    ];
    let files = files.map(Scratch::new);
    for flags in
        [&["--lines", "--pointer", "/a"][..], &["--skip-bad", "--field", "a=/a"], &["--each", "/a"]]
    {
        let alone = files.each_ref().map(|it| JSON.once(&[flags, &[it.path()]].concat(), ""));
        let together = JSON.once(&[flags, &files.each_ref().map(Scratch::path)].concat(), "");
        let messages = |text: &str| {
            String::from_iter(text.split_inclusive('\n').filter(|it| !it.starts_with("dropped ")))
        };
        assert_eq!(together.stdout, String::from_iter(alone.iter().map(|it| &*it.stdout)));
        assert_eq!(
            messages(&together.stderr),
            String::from_iter(alone.iter().map(|it| messages(&it.stderr)))
        );
        together.is_failure(1, &["is a tar archive", "is empty"]);
    }
}
