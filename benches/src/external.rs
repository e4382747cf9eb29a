//! Peers that run as other programs. One that cannot be built or found is left out.

use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use crate::race::{Contestant, Lap};

fn package() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR"))
}

pub fn target() -> PathBuf {
    package().join("../target/peers")
}

/// The folder of a new package that depends on opg as a user's would.
pub fn scratch_package(name: &str) -> std::io::Result<PathBuf> {
    let runtime = package().join("../opg-runtime");
    scratch_package_with(name, &format!("[dependencies]\nopg-runtime.path = {runtime:?}"))
}

/// The folder of a new package named `user`, whose manifest has these tables of dependencies.
pub fn scratch_package_with(name: &str, dependencies: &str) -> std::io::Result<PathBuf> {
    let folder = target().join(name);
    let manifest =
        format!("[package]\nname = \"user\"\nedition = \"2024\"\n{dependencies}\n[workspace]\n");
    std::fs::create_dir_all(folder.join("src"))?;
    std::fs::write(folder.join("Cargo.toml"), manifest)?;
    Ok(folder)
}

pub fn cargo(folder: &Path) -> Command {
    let mut cargo = Command::new(env!("CARGO"));
    cargo.current_dir(folder).env("CARGO_INCREMENTAL", "0").arg("--quiet");
    cargo
}

/// `program`, if `command` succeeds.
fn if_succeeds(command: &mut Command, program: PathBuf) -> Option<PathBuf> {
    let status = command.stdout(Stdio::null()).stderr(Stdio::null()).status();
    if !status.is_ok_and(|status| status.success()) {
        eprintln!("left out: {}", program.display());
        return None;
    }
    Some(program)
}

/// A release build of the workspace's program `name`, with these flags for rustc.
pub fn rust_program(name: &str, flags: &str) -> Option<PathBuf> {
    // Other flags would make cargo rebuild everything that shares the folder.
    let target = if flags.is_empty() {
        package().join("../target")
    } else {
        target().join(name).join(flags.replace([' ', '='], "_"))
    };
    let mut cargo = Command::new(env!("CARGO"));
    cargo.current_dir(package()).env("RUSTFLAGS", flags);
    cargo.args(["build", "--release", "-p", name, "--target-dir"]).arg(&target);
    if_succeeds(&mut cargo, target.join("release").join(name))
}

/// A release build of the program in the folder `name` of the benchmarks, with opg as it was at `commit`.
pub fn program_at(commit: &str, name: &str) -> Option<PathBuf> {
    let (checkout, archive) = (target().join(commit), target().join(format!("{commit}.tar")));
    if !checkout.join("Cargo.toml").exists() {
        std::fs::create_dir_all(&checkout).ok()?;
        let mut git = Command::new("git");
        git.current_dir(package().join("..")).args(["archive", commit, "-o"]).arg(&archive);
        let archive = if_succeeds(&mut git, archive)?;
        if_succeeds(
            Command::new("tar").current_dir(&checkout).arg("-xf").arg(archive),
            checkout.clone(),
        )?;
    }
    let (runtime, main) = (checkout.join("opg-runtime"), package().join(name).join("src/main.rs"));
    let tables = format!(
        "[[bin]]\nname = \"user\"\npath = {main:?}\n[dependencies]\nopg-runtime.path = {runtime:?}"
    );
    let folder = scratch_package_with(&format!("{name}-at-{commit}"), &tables).ok()?;
    if_succeeds(
        cargo(&folder).args(["build", "--release", "--target-dir", "target"]),
        folder.join("target/release/user"),
    )
}

/// A release build of the example `name` in the workspace's package `owner`.
pub fn example(owner: &str, name: &str) -> Option<PathBuf> {
    std::fs::create_dir_all(target()).ok()?;
    let (mut cargo, target) = (cargo(package()), package().join("../target"));
    cargo.args(["build", "--release", "-p", owner, "--example", name, "--target-dir"]).arg(&target);
    if_succeeds(&mut cargo, target.join("release/examples").join(name))
}

/// `external/NAME.cpp`, linked with the library of that name.
pub fn cpp_program(name: &str) -> Option<PathBuf> {
    std::fs::create_dir_all(target()).ok()?;
    let program = target().join(name);
    let mut compiler = Command::new("c++");
    compiler.arg(package().join(format!("external/{name}.cpp"))).arg("-o").arg(&program);
    if_succeeds(compiler.args(["-O3", "-march=native", "-std=c++17", "-l", name]), program)
}

/// `flag` makes the program end at once with success.
pub fn installed(name: &str, flag: &str) -> Option<PathBuf> {
    if_succeeds(Command::new(name).arg(flag), name.into())
}

/// Python, if it can import `module`.
pub fn python_with(module: &str) -> Option<PathBuf> {
    if_succeeds(Command::new("python3").arg("-c").arg(format!("import {module}")), "python3".into())
}

/// The file `external/NAME`.
pub fn script(name: &str) -> PathBuf {
    package().join("external").join(name)
}

pub fn output_of(command: &mut Command) -> String {
    let output = command.output().expect("the peer starts");
    assert!(output.status.success(), "{command:?}: {}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8_lossy(&output.stdout).trim().to_owned()
}

/// A peer that times itself: `program MODE FILE` prints nanoseconds and its answer.
pub fn self_timed<'a>(name: &str, program: &'a Path, mode: &'a str) -> Contestant<'a> {
    Contestant::new(name, move |input| {
        reported_lap(Command::new(program).arg(mode).arg(input.path()))
    })
}

/// The nanoseconds and the answer that `command` prints.
pub fn reported_lap(command: &mut Command) -> Lap {
    let output = output_of(command);
    let mut figures = output.split(' ').map(|it| it.parse().expect("the peer prints numbers"));
    let mut next = || figures.next().expect("the peer prints two numbers");
    (Duration::from_nanos(next()), next())
}

/// Times a whole process that prints one number.
pub fn whole_process(command: &mut Command) -> Lap {
    let started = Instant::now();
    let output = output_of(command);
    (started.elapsed(), output.parse::<f64>().expect("the peer prints a number") as u64)
}
