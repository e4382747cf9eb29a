//! Running a demo program.

use std::io::{BufRead, BufReader, Read, Write};
use std::path::PathBuf;
use std::process::{Command, Stdio};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Duration;

/// The path of a demo's binary.
#[derive(Clone, Copy)]
pub struct Demo(pub &'static str);

#[derive(Debug, PartialEq)]
pub struct Outcome {
    pub code: i32,
    pub stdout: String,
    pub stderr: String,
}

/// A file that is removed when it is dropped.
pub struct Scratch(pub PathBuf);

impl Scratch {
    pub fn new(content: impl AsRef<[u8]>) -> Self {
        static COUNT: AtomicUsize = AtomicUsize::new(0);
        let name = format!("opg-{}-{}", std::process::id(), COUNT.fetch_add(1, Ordering::Relaxed));
        let path = std::env::temp_dir().join(name);
        std::fs::write(&path, content).unwrap();
        Self(path)
    }

    pub fn path(&self) -> &str {
        self.0.to_str().unwrap()
    }
}

impl Drop for Scratch {
    fn drop(&mut self) {
        let _ = std::fs::remove_file(&self.0);
    }
}

impl Demo {
    /// One run, with `input` on standard input.
    pub fn once(self, arguments: &[&str], input: impl AsRef<[u8]>) -> Outcome {
        let mut command = Command::new(self.0);
        command.args(arguments).stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
        let mut child = command.spawn().unwrap();
        let (mut stdin, input) = (child.stdin.take().unwrap(), input.as_ref());
        let output = std::thread::scope(|scope| {
            // The program may stop reading at an error.
            scope.spawn(move || stdin.write_all(input).is_ok());
            child.wait_with_output().unwrap()
        });
        let [stdout, stderr] =
            [output.stdout, output.stderr].map(|it| String::from_utf8(it).unwrap());
        Outcome { code: output.status.code().expect("no signal ends it"), stdout, stderr }
    }

    /// The outcome, after checking that it is the same from a pipe and a file, at several cuts.
    pub fn run(self, arguments: &[&str], input: impl AsRef<[u8]>) -> Outcome {
        let input = input.as_ref();
        let (whole, file) = (self.once(arguments, input), Scratch::new(input));
        let sizes = if input.len() < 50_000 { ["1", "7", "3"] } else { ["4093", "65536", "999"] };
        for settings in [
            &["--chunk-size", sizes[0], file.path()][..],
            &["--chunk-size", sizes[1], "--recombination", "logarithmic", file.path()],
            &["--chunk-size", sizes[2], "--threads", "3", "-"],
        ] {
            let mut cut = self.once(&[arguments, settings].concat(), input);
            cut.stderr = cut.stderr.replace(file.path(), "standard input");
            assert_eq!(cut, whole, "{arguments:?} {settings:?}");
        }
        whole
    }

    /// One run whose standard output is appended to `file`.
    pub fn appending(self, arguments: &[&str], file: &Scratch) -> Outcome {
        let stdout = std::fs::File::options().append(true).open(file.path()).unwrap();
        let output = Command::new(self.0).args(arguments).stdout(stdout).output().unwrap();
        let (stdout, stderr) =
            (std::fs::read_to_string(file.path()), String::from_utf8(output.stderr));
        Outcome {
            code: output.status.code().unwrap(),
            stdout: stdout.unwrap(),
            stderr: stderr.unwrap(),
        }
    }

    /// The first line on standard output, or else on standard error, while `input`'s pipe is still open.
    pub fn first_line(self, arguments: &[&str], input: &str, is_error: bool) -> String {
        let mut command = Command::new(self.0);
        command.args(arguments).stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
        let mut child = command.spawn().unwrap();
        child.stdin.as_mut().unwrap().write_all(input.as_bytes()).unwrap();
        let stream: Box<dyn Read + Send> = match is_error {
            true => Box::new(child.stderr.take().unwrap()),
            false => Box::new(child.stdout.take().unwrap()),
        };
        let (sender, receiver) = std::sync::mpsc::channel();
        std::thread::spawn(move || sender.send(BufReader::new(stream).lines().next()));
        // Only so that a test that fails does not hang.
        let line = receiver.recv_timeout(Duration::from_secs(60));
        child.kill().and_then(|()| child.wait()).unwrap();
        line.expect("it does not wait for more input").unwrap().unwrap()
    }

    #[track_caller]
    pub fn prints(self, arguments: &[&str], input: impl AsRef<[u8]>, expected: &str) {
        let Outcome { code, stdout, stderr } = self.run(arguments, input);
        assert_eq!((code, &*stdout, &*stderr), (0, &*format!("{expected}\n"), ""));
    }

    #[track_caller]
    pub fn refuses(self, arguments: &[&str], input: impl AsRef<[u8]>, phrases: &[&str]) {
        self.run(arguments, input).is_failure(1, phrases);
    }
}

impl Outcome {
    #[track_caller]
    pub fn is_failure(&self, code: i32, phrases: &[&str]) {
        assert_eq!(self.code, code, "{self:?}");
        assert!(phrases.iter().all(|it| self.stderr.contains(it)), "{phrases:?} in {self:?}");
    }
}
