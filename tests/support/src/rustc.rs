//! Compiling a user's program against the runtime that these tests were built with.
//!
//! Going through cargo would build the macro and all that it needs a second time.

use std::path::{Path, PathBuf};
use std::process::{Command, Output};

/// Runs rustc on `source`, which messages then name as it is given here.
pub fn compile(source: &Path, arguments: &[&str], output_folder: &str) -> Output {
    let test = std::env::current_exe().unwrap();
    let dependencies = test.parent().unwrap();
    Command::new(std::env::var("RUSTC").unwrap_or("rustc".to_owned()))
        .arg(source)
        .args([
            "--edition=2024",
            "--color=never",
            "--diagnostic-width=140",
            "--out-dir",
            output_folder,
        ])
        .arg(format!("-Ldependency={}", dependencies.display()))
        .arg(format!("--extern=opg_runtime={}", runtime_in(dependencies).display()))
        .args(arguments)
        .output()
        .unwrap()
}

/// Cargo has just brought one build of it up to date, so the newest is of today's source.
fn runtime_in(folder: &Path) -> PathBuf {
    let is_runtime = |name: &str| name.starts_with("libopg_runtime-") && name.ends_with(".rlib");
    let files = folder.read_dir().unwrap().flatten();
    let builds = files.filter(|it| is_runtime(&it.file_name().to_string_lossy()));
    builds.max_by_key(|it| it.metadata().unwrap().modified().unwrap()).unwrap().path()
}
