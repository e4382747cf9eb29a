//! Random grammars on files that grow and on lists of files, against a plain reading of each text.

use fastrand::Rng;
use opg_runtime::{Checkpoint, Input, Parser};
use opg_tests::cases;
use opg_tests::command::Scratch;
use opg_tests::cuts::random_parser;
use opg_tests::interpreted::Interpreted;
use opg_tests::packing::{FORMATS, pack};
use opg_tests::ways::{MEDIA, Seen, WAYS, Way, assert_same};

use crate::random_checkpoints::{grammars, placed};
use crate::random_records::{break_lines, draw_text, read_plainly, with_line_breaks};

/// `bytes` as they are, or as a few members in one of the formats.
fn store(bytes: &[u8], random: &mut Rng) -> Vec<u8> {
    let Some(format) = FORMATS.get(random.usize(..10)) else { return bytes.to_vec() };
    let (first, second) = bytes.split_at(random.usize(..=bytes.len()));
    [pack(format, first), pack(format, second)].concat()
}

fn read(
    ours: Interpreted,
    input: Input<'_>,
    from: Option<&Checkpoint>,
    random: &mut Rng,
) -> Vec<Seen> {
    let mut reading = ours.read(&random_parser(random), input);
    if let Some(checkpoint) = from {
        reading = reading.resume(&Checkpoint::from_bytes(&checkpoint.to_bytes()).unwrap()).unwrap();
    }
    ours.collect(WAYS[random.usize(..WAYS.len())], reading, 1)
}

#[test]
fn a_growing_file_gives_every_item_whole_and_once() {
    let (mut early, mut late) = (0, 0);
    for (grammar, compiled, source, mut random) in grammars(0..cases(150)) {
        let (ours, random) = (Interpreted::new(&with_line_breaks(&source)), &mut random);
        for (length, longest_step) in [(25, 1), (40, 9), (600, 300)] {
            let bytes = break_lines(&draw_text(&grammar, &compiled, random, length), random);
            let stored = store(&bytes, random);
            let case = || format!("\"{}\" as {stored:?}\n{source}", bytes.escape_ascii());
            let (file, mut end, mut given) = (Scratch::new(""), 0, Vec::<Seen>::new());
            let restart = |given: &mut Vec<Seen>, input: Input<'_>, random: &mut Rng| {
                let last = given.last().and_then(|it| it.checkpoint.clone());
                given.extend(read(ours, input, last.as_ref(), random));
            };
            while end < stored.len() {
                end = stored.len().min(end + random.usize(1..=longest_step));
                std::fs::write(file.path(), &stored[..end]).unwrap();
                restart(&mut given, Input::open(file.path()).unwrap().unfinished(), random);
            }
            let count = given.len();
            restart(&mut given, Input::open(file.path()).unwrap(), random);
            let whole = read_plainly((ours, &source), &bytes, 1, &case);
            assert_same(&placed(&given), &placed(&whole), &case);
            (early, late) = (early + count, late + given.len() - count);
        }
    }
    assert!(early > 3 * late && late > 0, "{early} items came as the files grew, and {late} after");
}

#[test]
fn an_unfinished_text_gives_the_same_items_at_every_cut() {
    for (grammar, compiled, source, mut random) in grammars(0..cases(200)) {
        let (ours, random) = (Interpreted::new(&with_line_breaks(&source)), &mut random);
        for length in [20, 40, 40, 600] {
            let mut bytes = break_lines(&draw_text(&grammar, &compiled, random, length), random);
            bytes.truncate(random.usize(..=bytes.len()));
            let case = || format!("text \"{}\"\n{source}", bytes.escape_ascii());
            let plainly = ours.read(&Parser::new().threads(1), Input::from(&bytes).unfinished());
            let wanted = ours.collect(Way::ForEach, plainly, 1);
            for medium in MEDIA {
                let input = medium.input(&bytes, random).unfinished();
                assert_same(&read(ours, input, None, random), &wanted, &case);
            }
        }
    }
}

#[test]
fn a_list_of_files_gives_the_items_of_each_and_resumes_after_any() {
    for (grammar, compiled, source, mut random) in grammars(0..cases(150)) {
        let (ours, random) = (Interpreted::new(&with_line_breaks(&source)), &mut random);
        let mut draw = |_| {
            let length @ 1.. = [0, 10, 40, 600][random.usize(..4)] else { return Vec::new() };
            break_lines(&draw_text(&grammar, &compiled, random, length), random)
        };
        let texts = Vec::from_iter((0..7).map(&mut draw));
        let files = Vec::from_iter(texts.iter().map(|it| Scratch::new(store(it, random))));
        let case = || {
            format!(
                "{:?}\n{source}",
                Vec::from_iter(texts.iter().map(|it| it.escape_ascii().to_string()))
            )
        };
        let wanted =
            Vec::from_iter(texts.iter().flat_map(|it| read_plainly((ours, &source), it, 1, &case)));
        let input = || Input::open_all(files.iter().map(Scratch::path));
        let found = read(ours, input(), None, random);
        assert_same(&placed(&found), &placed(&wanted), &case);
        for _ in 0..found.len().min(4) {
            let after = random.usize(..found.len());
            let rest = read(ours, input(), found[after].checkpoint.as_ref(), random);
            assert_same(&placed(&rest), &placed(&wanted[after + 1..]), &case);
        }
    }
}
