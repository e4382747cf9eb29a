//! What both demos must do with files as people have them.

use std::io::Read;
use std::process::{Command, Stdio};

use crate::command::{Demo, Scratch};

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
}

impl Format {
    pub fn check(&self) {
        self.encodings();
        self.what_is_no_document();
        self.positions();
        self.sizes();
        self.outputs();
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
    }

    fn what_is_no_document(&self) {
        let demo = self.demo;
        for (format, start) in [
            ("gzip", &b"\x1F\x8B\x08\0"[..]),
            ("bzip2", b"BZh91AY&SY"),
            ("xz", b"\xFD7zXZ\0"),
            ("zstd", b"\x28\xB5\x2F\xFD"),
            ("zip", b"PK\x03\x04"),
        ] {
            demo.refuses(&[], start, &[format, "pipe it"]);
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
