//! `simd-peers NAME FILE` prints the nanoseconds and the answer of a peer's second run.

use simd_peers::{SIMD_JSON, SONIC_CHECK, SONIC_TREE};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let [_, name, path] = &std::env::args().collect::<Vec<String>>()[..] else {
        return Err("usage: simd-peers NAME FILE".into());
    };
    let peer = [SONIC_TREE, SONIC_CHECK, SIMD_JSON].into_iter().find(|peer| peer.name == name);
    let (run, bytes) = (peer.ok_or("no such peer")?.run, std::fs::read(path)?);
    run(&bytes);
    let (time, answer) = run(&bytes);
    println!("{} {answer}", time.as_nanos());
    Ok(())
}
