//! The public test files, which lie outside the project. Tests that read them are `#[ignore]`d.

use std::path::PathBuf;

use opg_runtime::Parser;

use crate::cuts::STRATEGIES;

/// A path in `$OPG_CORPUS`, or in `../shared/corpus` beside the checkout.
pub fn corpus(path: &str) -> PathBuf {
    let beside = concat!(env!("CARGO_MANIFEST_DIR"), "/../../../shared/corpus");
    let folder = PathBuf::from(std::env::var_os("OPG_CORPUS").unwrap_or(beside.into()));
    assert!(folder.is_dir(), "no corpus at {}", folder.display());
    folder.join(path)
}

/// The settings under which every case of a suite is run.
pub fn suite_parsers() -> Vec<Parser<()>> {
    let pool = Parser::new().threads(2);
    let cut = |size| STRATEGIES.map(|it| pool.clone().chunk_size(size).recombination(it));
    [1, 7, 4093].into_iter().flat_map(cut).collect()
}
