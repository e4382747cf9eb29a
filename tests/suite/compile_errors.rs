//! The messages for wrong grammars, word for word. `OPG_OVERWRITE=1` pins them anew.

use std::fs;
use std::path::Path;

/// What rustc says, without its summary and without the places inside opg, which move.
fn messages(source: &Path) -> String {
    // That one is found only as the code is built.
    let emit = if source.ends_with("binary_tree.rs") { "--emit=obj" } else { "--emit=metadata" };
    let output =
        opg_tests::rustc::compile(source, &[emit, "-Adead_code"], env!("CARGO_TARGET_TMPDIR"));
    assert!(!output.status.success(), "{} compiles", source.display());
    let summaries =
        ["error: aborting due to", "For more information about", "Some errors have detailed"];
    let (mut kept, mut is_inside_opg) = (String::new(), false);
    for line in String::from_utf8(output.stderr).unwrap().lines() {
        if let Some(place) = line.trim_start().strip_prefix("--> ") {
            is_inside_opg = !place.starts_with("ui/");
        }
        is_inside_opg &= !line.is_empty();
        if !is_inside_opg && !summaries.iter().any(|it| line.starts_with(it)) {
            kept += line;
            kept += "\n";
        }
    }
    kept.trim_end().to_owned() + "\n"
}

#[test]
fn messages_are_as_pinned() {
    let files = fs::read_dir("ui").unwrap().map(|it| it.unwrap().path());
    let sources = Vec::from_iter(files.filter(|it| it.extension().unwrap() == "rs"));
    assert!(sources.len() > 10);
    for source in sources {
        let (found, pinned) = (messages(&source), source.with_extension("stderr"));
        if std::env::var_os("OPG_OVERWRITE").is_some() {
            fs::write(&pinned, &found).unwrap();
        }
        assert!(
            found == fs::read_to_string(&pinned).unwrap(),
            "{} now gives:\n{found}",
            source.display()
        );
    }
}
