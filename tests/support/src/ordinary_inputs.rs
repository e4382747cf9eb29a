//! What both demos must do with files as people have them.

use std::io::{Read, Write};
use std::process::{Command, Stdio};

use crate::command::{Demo, Scratch};
use crate::packing::{FORMATS, pack};

/// How to write a few documents in a demo's format.
pub struct Format {
    pub demo: Demo,
    /// What stands before and after one piece of text.
    pub around_text: [&'static str; 2],
    /// The start and end of a container, and what may be repeated between them.
    pub container: [&'static str; 2],
    pub record: &'static str,
    /// The flags that print the whole document, on one line if it has one.
    pub print: &'static [&'static str],
    /// The flags that print each record in a container, and how one is printed.
    pub each: (&'static [&'static str], &'static str),
}

impl Format {
    pub fn check(&self) {
        self.encodings();
        self.what_is_no_document();
        self.positions();
        self.sizes();
        self.outputs();
        self.compressed();
        self.several_files();
        self.pipes();
    }

    fn with_text(&self, text: &str) -> String {
        self.around_text.join(text)
    }

    fn encodings(&self) {
        let Self { demo, print, .. } = *self;
        let text = self.with_text("café 😀");
        for marked in [format!("\u{FEFF}{text}"), text.clone()] {
            demo.prints(print, &marked, &text);
            for order in [u16::to_le_bytes, u16::to_be_bytes] {
                demo.prints(print, Vec::from_iter(marked.encode_utf16().flat_map(order)), &text);
            }
            for order in [u32::to_le_bytes, u32::to_be_bytes] {
                let units = marked.chars().map(u32::from);
                demo.prints(print, Vec::from_iter(units.flat_map(order)), &text);
            }
        }
        let text = self.with_text("café");
        let latin = Vec::from_iter(text.chars().map(|it| it as u8));
        let place = format!(":1:{}", self.around_text[0].len() + 4);
        demo.refuses(&[], &latin, &[&place, "--encoding"]);
        demo.prints(&[print, &["--encoding", "latin1"]].concat(), &latin, &text);

        let [open, close] = self.around_text.map(str::as_bytes);
        let (accent, gap) = ("é".as_bytes(), &b"x".repeat(5000)[..]);
        for inside in [[gap, accent, gap, b"\xE9"], [b"\xE9", b" ", accent, gap]] {
            for flags in [&[][..], print] {
                let outcome = demo.run(flags, [open, &inside.concat(), close].concat());
                outcome.is_failure(1, &["not valid UTF-8"]);
                assert!(!outcome.stderr.contains("latin1"), "{outcome:?}");
            }
        }
    }

    fn what_is_no_document(&self) {
        let demo = self.demo;
        demo.refuses(&[], b"PK\x03\x04", &["zip archive", "unzip -p"]);
        let tar = [b"name", &[0; 253][..], b"ustar", &[0; 762]].concat();
        for bytes in [pack("gzip", &tar), tar] {
            demo.refuses(&[], bytes, &["tar archive", "tar -xOf"]);
        }
        demo.refuses(&[], "", &["is empty"]);
        demo.once(&["."], "").is_failure(2, &["directory"]);
        demo.once(&["no such file"], "").is_failure(2, &["cannot read no such file"]);
        demo.once(&["--threads", "0"], "").is_failure(2, &["--threads"]);
    }

    fn positions(&self) {
        let Self { demo, container: [open, _], record, .. } = *self;
        let cut_off = format!("\n {open}{record}");
        demo.refuses(&[], cut_off, &["line 2, column 2", "still open"]);
        for line_end in ["\n", "\r\n", "\r"] {
            let lines = format!("{record}{line_end}").repeat(69_999);
            demo.refuses(&[], format!("{open}{lines}  \x1B[0m"), &[":70000:3", "\\u{1b}[0m"]);
        }
        let line = format!("{open}{}\x01", record.repeat(100_000));
        let outcome = demo.run(&[], &line);
        outcome.is_failure(1, &[&format!(":1:{}", line.len())]);
        assert!(outcome.stderr.len() < 600, "{outcome:?}");
    }

    fn sizes(&self) {
        let Self { demo, container: [open, close], print, .. } = *self;
        let nested = |depth| open.repeat(depth) + &self.with_text("x") + &close.repeat(depth);
        demo.prints(print, nested(2000), &nested(2000));
        demo.refuses(&[], nested(20_000), &["limit of 10000", "--max-depth"]);
        let deep = demo.once(&[print, &["--max-depth", "300000"]].concat(), nested(200_000));
        assert!(deep.stdout.trim_end() == nested(200_000), "{}", deep.stderr);
        let long = self.with_text(&"long ".repeat(400_000));
        demo.prints(print, &long, &long);
    }

    fn compressed(&self) {
        let Self { demo, container: [open, _], record, print, each: (each, printed), .. } = *self;
        let text = self.with_text("café");
        let (first, second) = text.as_bytes().split_at(3);
        for format in FORMATS {
            demo.prints(print, [pack(format, first), pack(format, second)].concat(), &text);

            let whole = pack(format, format!("{open}{record}{record}").as_bytes());
            let cut = pack(format, record.repeat(1000).as_bytes());
            let outcome = demo.run(each, [&whole, &cut[..12]].concat());
            outcome.is_failure(1, &[format, "cut short"]);
            assert_eq!(outcome.stdout, format!("{printed}\n").repeat(2));
        }
    }

    fn several_files(&self) {
        let Self { demo, container: [open, _], print, each: (each, _), around_text, .. } = *self;
        let text = self.with_text("x");
        let (good, bad) = (Scratch::new(&text), Scratch::new(open));
        let run = |files: &[&str]| demo.once(&[print, files].concat(), "");
        let outcome = run(&[bad.path(), good.path(), good.path()]);
        outcome.is_failure(1, &[bad.path()]);
        assert!(outcome.stdout.ends_with(&format!("{text}\n{text}\n")), "{outcome:?}");
        let outcome = run(&["no such file", bad.path(), good.path()]);
        outcome.is_failure(2, &["no such file", bad.path()]);
        assert!(outcome.stdout.ends_with(&format!("{text}\n")), "{outcome:?}");

        let nothing = Scratch::new(if around_text[0] == open { "<z/>" } else { "0" });
        let something = Scratch::new(self.container.join(&text));
        let code = |files: &[&str]| demo.once(&[each, files].concat(), "").code;
        assert_eq!(code(&[nothing.path(), something.path(), nothing.path()]), 0);
        assert_eq!(code(&[nothing.path(), nothing.path()]), 3);
    }

    fn pipes(&self) {
        let Self { demo, container: [open, _], record, each: (each, printed), .. } = *self;
        for flags in [&[][..], &["--chunk-size", "1", "--recombination", "logarithmic"]] {
            let flags = &[each, flags].concat();
            assert_eq!(demo.first_line(flags, &format!("{open}{record}"), false), printed);
            let error = demo.first_line(flags, &format!("{open}{record}\x01\n"), true);
            assert!(error.starts_with("error"), "{error}");
        }

        // An endless input ends when nobody wants more.
        let mut command = Command::new(demo.0);
        command.args(each).stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
        let mut child = command.spawn().unwrap();
        let mut stdin = child.stdin.take().unwrap();
        std::thread::spawn(move || {
            let mut text = open.to_owned();
            while stdin.write_all(text.as_bytes()).is_ok() {
                text = record.repeat(1000);
            }
        });
        child.stdout.take().unwrap().read_exact(&mut [0; 10_000]).unwrap();
        let output = child.wait_with_output().unwrap();
        assert_eq!((output.status.code(), &output.stderr[..]), (Some(0), &b""[..]));
    }

    fn outputs(&self) {
        let file = Scratch::new(self.with_text(&"x".repeat(1 << 20)));
        let start = |stdout: Stdio| {
            let mut command = Command::new(self.demo.0);
            command.args(self.print).arg(file.path()).stdout(stdout).stderr(Stdio::piped());
            command.spawn().unwrap()
        };
        let mut child = start(Stdio::piped());
        child.stdout.take().unwrap().read_exact(&mut [0]).unwrap();
        let output = child.wait_with_output().unwrap();
        assert_eq!((output.status.code(), &output.stderr[..]), (Some(0), &b""[..]));

        if cfg!(target_os = "linux") {
            let full = std::fs::File::create("/dev/full").unwrap();
            let output = start(full.into()).wait_with_output().unwrap();
            assert_eq!(output.status.code(), Some(2));
            assert!(output.stderr.starts_with(b"error: cannot write the output"));

            let text = self.with_text("x");
            let from_device = self.demo.once(&["/dev/stdin"], &text);
            assert_eq!(from_device, self.demo.once(&[], &text));
        }
    }
}
