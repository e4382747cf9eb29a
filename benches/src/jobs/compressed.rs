//! json-demo turning compressed JSON Lines into CSV, as a whole process. It needs Linux and the compressors.

use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use super::{TO_CSV, ceiling, json_lines};
use crate::inputs::Input;
use crate::race::{Contestant, Lap, control, lap, race};
use crate::{Bench, external};

/// Two blocks of `xz -T`. Compressing is slow, so a larger file is this one many times over.
const TEXT_BYTES: usize = 48 << 20;
const PARTS: usize = 500;
const PARTS_PER_TEXT: usize = 25;

/// Each with how many times the text is repeated for its ceiling. bzip2 takes longest for each byte.
const COMPRESSORS: [(&str, usize); 4] =
    [("bzip2", 4), ("bgzip", 20), ("xz -T2 -1 --block-size=24MiB", 20), ("pzstd -q", 20)];

/// A temporary folder of compressed files.
struct Folder(PathBuf);

impl Drop for Folder {
    fn drop(&mut self) {
        let _ = fs::remove_dir_all(&self.0);
    }
}

impl Folder {
    fn new() -> Self {
        let path = std::env::temp_dir().join(format!("opg-bench-{}", std::process::id()));
        fs::create_dir_all(&path).expect("the temporary folder is writable");
        Self(path)
    }

    fn write(&self, name: &str, bytes: &[u8]) -> PathBuf {
        let path = self.0.join(name);
        fs::write(&path, bytes).expect("the temporary folder is writable");
        path
    }

    /// `None` if the compressor is not installed.
    fn compress(&self, compressor: &str, text: &[u8]) -> Option<Vec<u8>> {
        let (mut words, plain) =
            (compressor.split(' '), File::open(self.write("plain", text)).ok()?);
        let output = Command::new(words.next()?).args(words).arg("-c").stdin(plain).output();
        output.ok().filter(|it| it.status.success()).map(|it| it.stdout)
    }

    /// The lines of `text` in gzip files, over and over.
    fn parts(&self, text: &str) -> Option<Vec<PathBuf>> {
        let lines: Vec<&str> = text.split_inclusive('\n').collect();
        let parts = lines.chunks(lines.len().div_ceil(PARTS_PER_TEXT));
        let parts: Vec<Vec<u8>> =
            parts.map(|it| self.compress("gzip", it.concat().as_bytes())).collect::<Option<_>>()?;
        Some(
            (0..PARTS)
                .map(|it| self.write(&format!("{it}.gz"), &parts[it % parts.len()]))
                .collect(),
        )
    }
}

fn convert(demo: &Path, files: &[&Path], threads: usize, stdin: Stdio) -> Lap {
    let mut command = Command::new(demo);
    command.args(TO_CSV).args(files).arg(format!("--threads={threads}"));
    command.stdin(stdin).stdout(Stdio::null());
    lap(|| assert!(command.status().expect("the demo starts").success()), |()| 0)
}

fn on_two_threads<'a>(demo: &'a Path, files: &'a [&'a Path]) -> Vec<Contestant<'a>> {
    vec![
        Contestant::new("opg", |_| convert(demo, files, 2, Stdio::null())),
        Contestant::new("control", |_| control(|| convert(demo, files, 1, Stdio::null()))),
    ]
}

fn through_lbzip2(demo: &Path, file: &Path) -> Lap {
    let mut command = Command::new("lbzip2");
    let mut child = command
        .args(["-dc", "-n2"])
        .arg(file)
        .stdout(Stdio::piped())
        .spawn()
        .expect("it is installed");
    let lap = convert(demo, &[], 2, child.stdout.take().expect("it is piped").into());
    assert!(child.wait().expect("it is a child").success());
    lap
}

fn demo(bench: &Bench) -> Option<PathBuf> {
    bench.peer(|| external::rust_program("json-demo", "")).filter(|_| cfg!(target_os = "linux"))
}

/// Against the control, and against a parallel decompressor in a pipe. Speeds count the text.
pub fn run(bench: &Bench) {
    let (Some(demo), folder, text) = (demo(bench), Folder::new(), json_lines(TEXT_BYTES)) else {
        return;
    };
    if let Some(packed) = folder.compress("bzip2", text.as_bytes()) {
        let file = folder.write("lines.bz2", &packed);
        let files = [file.as_path()];
        let mut contestants = on_two_threads(&demo, &files);
        if folder.compress("lbzip2", b"").is_some() {
            contestants
                .push(Contestant::new("lbzip2 -dc in a pipe", |_| through_lbzip2(&demo, &file)));
        }
        race(
            "JSON Lines to CSV from bzip2",
            &contestants,
            &[Input::new("lines", text.clone())],
            bench.rounds,
        )
        .compare(&[("opg", &["control"]), ("opg", &["lbzip2"])]);
    }
    // Shorter parts than for the ceiling keep a round short.
    let text = &text[..=text[..text.len() / 4].rfind('\n').expect("it has many lines")];
    if let Some(parts) = folder.parts(text) {
        let files: Vec<&Path> = parts.iter().map(PathBuf::as_path).collect();
        let inputs = [Input::new("lines", text.repeat(PARTS / PARTS_PER_TEXT))];
        race("The same from 500 gzip files", &on_two_threads(&demo, &files), &inputs, bench.rounds)
            .compare(&[("opg", &["control"])]);
    }
}

pub fn run_ceilings(bench: &Bench) {
    let (Some(demo), folder, mut text) = (demo(bench), Folder::new(), json_lines(TEXT_BYTES))
    else {
        return;
    };
    text.truncate(text[..TEXT_BYTES.min(text.len())].rfind('\n').map_or(0, |it| it + 1));
    ceiling::print_heading();
    for (compressor, times) in COMPRESSORS {
        let Some(packed) = folder.compress(compressor, text.as_bytes()) else { continue };
        let file = folder.write("lines", &packed.repeat(times));
        ceiling::report(bench, &format!("`{compressor}`"), &demo, &TO_CSV, &[&file]);
    }
    if let Some(parts) = folder.parts(&text) {
        let files: Vec<&Path> = parts.iter().map(PathBuf::as_path).collect();
        ceiling::report(bench, "500 gzip files", &demo, &TO_CSV, &files);
    }
    println!();
}
