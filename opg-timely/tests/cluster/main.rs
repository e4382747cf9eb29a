//! Workers on threads and in processes on loopback, against one reader.

mod dumps;
mod example;
mod failures;
mod formats;
mod jobs;
mod processes;
mod threads;

use std::fs;
use std::net::TcpListener;
use std::path::{Path, PathBuf};
use std::process::{Child, Output};

use opg_tests::deadline::without_hanging;

/// A file of this test's own.
fn file(name: &str, bytes: impl AsRef<[u8]>) -> PathBuf {
    let path = Path::new(env!("CARGO_TARGET_TMPDIR")).join(format!("cluster-{name}"));
    fs::write(&path, bytes).unwrap();
    path
}

/// timely's flags for each of `count` processes, on ports that were free a moment ago.
fn flags(name: &str, count: usize) -> Vec<[String; 6]> {
    let listeners = Vec::from_iter((0..count).map(|_| TcpListener::bind("127.0.0.1:0").unwrap()));
    let hosts =
        String::from_iter(listeners.iter().map(|it| format!("{}\n", it.local_addr().unwrap())));
    let hosts = file(&format!("{name}.hosts"), hosts);
    let of = |index: usize| {
        ["-n", &count.to_string(), "-p", &index.to_string(), "-h", hosts.to_str().unwrap()]
            .map(String::from)
    };
    (0..count).map(of).collect()
}

/// What each of `children` has printed. They are read side by side, since one with a full pipe would hold up the others.
fn outputs(children: impl IntoIterator<Item = Child>) -> Vec<Output> {
    let read = |child: Child| std::thread::spawn(|| child.wait_with_output().unwrap());
    let readers = Vec::from_iter(children.into_iter().map(read));
    without_hanging(|| readers.into_iter().map(|it| it.join().unwrap()).collect())
}
