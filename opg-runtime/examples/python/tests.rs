use std::collections::BTreeMap;
use std::process::Command;

use opg_runtime::Recombination;

use super::count_statements;
use super::grammar::{Python, Statement};

#[test]
fn accepts_what_is_python() {
    let texts = [
        "",
        "\u{FEFF}x = 1",
        "if a:\r\n\tb\r\n\r\n  # c\r\n\td\r\nelse: e; f;",
        "x = [1,\n  2,  # 3)\n]\ny = 1 + \\\n 2",
        "match = case = _ = 1\nmatch(x)\nmatch[0] = match.a - 1\nmatch: int = 2\nmatch -= 1",
        "match x, *y:\n case [1, *_] | {'a': -1+2j, **r} if r: pass\n case A.b(c, d=None) as e:\n  case = 1",
        "with (a, b as c, d,): pass\nwith (a, b) as c, (d): pass",
        "@a.b\nasync def f(a, /, b=1, *c: *d, e, **f) -> g:\n async for h in i: await j",
        "try: a\nexcept* B as c: d\nelse: e\nfinally: f",
        "from ...a import (b as c,)\nx = rb'\\'' B\"\" , f'{a}' '''\n'' ''', 1if 0x_f else .5e1j",
        "é = {**a, b: lambda *, c=1: (yield)}[d:=1, ::2], [e async for *f, g in h if i]",
    ];
    for text in texts {
        assert_eq!(count_statements(text.as_bytes()).err(), None, "{text}");
    }
}

#[test]
fn names_the_line_of_what_is_not() {
    let texts = [
        (" x", 1),
        ("x\n y", 2),
        ("if a:\nb", 2),
        ("if a:\n    b\n  c", 3),
        ("x = 1 +\n2", 1),
        ("if a and\n b: pass", 1),
        ("x\nf() = 1", 2),
        ("f(a=1, b)", 1),
        ("def f(a=1, b): pass", 1),
        ("x = '''a\nb", 1),
        ("x = 'a' b'c'", 1),
        ("x = 012", 1),
        ("class = 1", 1),
        ("f(x):\n case 1: pass", 1),
    ];
    for (text, line) in texts {
        assert_eq!(count_statements(text.as_bytes()).map_err(|it| it.line()), Err(line), "{text}");
    }
}

#[test]
fn a_subject_may_start_like_a_call_or_a_difference() {
    let subject = |text: &str| {
        let source = format!("match {text}:\n case 1: pass\n");
        let Statement::Match { subject, .. } = &Python::parse(&source).unwrap()[0] else {
            panic!("{text}")
        };
        format!("{subject:?}")
    };
    for text in ["(a).b + 1", "(a, *b)", "[a, b][0] or c", "-a", "*a, b", "(a for a in b)"] {
        let (plain, after_name) = (subject(text), subject(&format!("z, {text}")));
        assert!(after_name.ends_with(&plain[1..]), "{plain}\n{after_name}");
    }
}

#[test]
fn a_long_file_is_parsed_in_chunks() {
    let method = "    def f(self, a):\n        \"\"\"One.\n\n    two\n\"\"\"\n        if a:\n            g(a,\n  1)\n\n";
    let text = format!("class A:\n{}x = 1\n", method.repeat(300)).repeat(6);
    for strategy in [Recombination::Sequential, Recombination::Logarithmic] {
        let (sender, receiver) = std::sync::mpsc::channel();
        let parser = Python::parser().threads(1).chunk_size(4000).recombination(strategy);
        let parser = parser.on_statistics(move |it| sender.send(it).unwrap());
        assert!(parser.parse(&text) == Python::parser().threads(1).parse(&text));
        let statistics = receiver.recv().unwrap();
        assert!(statistics.serial_bytes < text.len() / 5, "{statistics:?}");
    }
}

#[test]
#[ignore = "needs Debian's python3"]
fn agrees_with_ast_parse() {
    let python =
        Command::new("/usr/bin/python3").args(["-c", include_str!("oracle.py")]).output().unwrap();
    assert!(python.status.success(), "{}", python.stderr.escape_ascii());
    let (mut rest, mut counts) = (&python.stdout[..], BTreeMap::<_, [usize; 3]>::new());
    while let Some(end) = memchr::memchr(b'\n', rest) {
        let head = Vec::from_iter(str::from_utf8(&rest[..end]).unwrap().splitn(3, ' '));
        let source;
        (source, rest) = rest[end + 1..].split_at(head[1].parse().unwrap());
        let (ours, is_valid) = (count_statements(source), head[2] == "valid");
        let [all, invalid, different] = counts.entry(head[0]).or_default();
        (*all, *invalid) = (*all + 1, *invalid + usize::from(!is_valid));
        if ours.is_ok() != is_valid {
            *different += 1;
            println!("{}: Python says {}, and the example {ours:?}", head[0], head[2]);
        }
    }
    println!("all, invalid and different: {counts:?}");
    assert!(counts["file"][0] > 500 && counts["mutation"][1] > 2000, "{counts:?}");
    assert!(counts.values().all(|[all, _, different]| different * 100 <= *all), "{counts:?}");
}
