//! `Input::open` and `Input::open_all`, and the options of an input.

use std::fs::File;
use std::io::Write;
use std::ops::ControlFlow;
use std::path::Path;
use std::sync::{Arc, Mutex};

use opg_runtime::source::Source;
use opg_runtime::{Checkpoint, CheckpointError, ErrorKind, Input, Parser, Reading};
use opg_tests::command::Scratch;
use opg_tests::cuts::{default_cuts, same_at_all_cuts, statistics};
use opg_tests::deadline::without_hanging;
use opg_tests::packing::{FORMATS, pack};
use opg_tests::ways::WAYS;

use crate::checkpoints::stored_in_version;
use crate::reading::{Numbers, numbers};

opg_runtime::grammar! {
    grammar Pairs -> File;
    token WORD = r"[^=\n]+";
    rule File { yield Pair* }
    rule Pair -> String { WORD "=" WORD "\n" => |key, value| format!("{key} {value}") }
}

opg_runtime::grammar! {
    #[bytes]
    grammar Octets -> File;
    token OCTET: u8 = r"(?s-u)." => |bytes| bytes[0];
    rule File { yield OCTET* }
}

opg_runtime::grammar! {
    grammar Words -> File;
    skip " ";
    token WORD = r"[a-z]+";
    rule File { yield WORD* }
}

/// Each item with its file's number and its line.
fn shown(reading: Reading<'_, Pairs>) -> Vec<String> {
    WAYS[2].collect(reading, |item, place| {
        let item = item.unwrap_or_else(|it| format!("{:?}", it.kind()));
        format!("{}:{} {item}", place.file_number(), place.line())
    })
}

fn pairs(input: impl Fn() -> Input<'static>) -> Vec<String> {
    same_at_all_cuts(|parser| shown(parser.read(input())))
}

fn utf16(text: &str) -> Vec<u8> {
    format!("\u{FEFF}{text}").encode_utf16().flat_map(u16::to_be_bytes).collect()
}

fn mixed_files() -> [Scratch; 6] {
    let missing = Scratch::new("");
    std::fs::remove_file(missing.path()).unwrap();
    let cut = pack("gzip", b"f=6\n");
    [
        Scratch::new("\u{FEFF}a=1\nb=2\n"),
        missing,
        Scratch::new(pack("bzip2", &utf16("c=3\n==\nd=4\n"))),
        Scratch::new(""),
        Scratch::new(&cut[..cut.len() - 2]),
        Scratch::new(pack("zstd", b"g=7\nh=8\n")),
    ]
}

const MIXED_ITEMS: [&str; 9] = [
    "0:1 a 1",
    "0:2 b 2",
    "1:1 Io",
    "2:1 c 3",
    "2:2 UnexpectedToken",
    "4:1 f 6",
    "4:2 Io",
    "5:1 g 7",
    "5:2 h 8",
];

#[test]
fn each_file_is_a_text_of_its_own_and_a_failure_ends_only_that() {
    let files = mixed_files();
    let input = || Input::open_all(files.iter().map(Scratch::path));
    assert_eq!(pairs(input), MIXED_ITEMS);
    let is_named = WAYS[1].collect(Pairs::parser().read(input()), |_, place| {
        place.path() == Some(Path::new(files[place.file_number()].path()))
    });
    assert_eq!(is_named, [true; 9]);
    assert_eq!(pairs(|| Input::open_all([""; 0])), [""; 0]);
    assert!(Input::open(files[1].path()).is_err() && Input::open(".").is_err());
}

/// The file holds what version 2 of the format was after each of these items. Never write it anew.
#[test]
fn stored_checkpoints_of_a_list_keep_opening() {
    let files = mixed_files();
    let input = || Input::open_all(files.iter().map(Scratch::path));
    let written =
        WAYS[0].collect(Pairs::parser().read(input()), |_, it| it.checkpoint().to_bytes());
    assert_eq!(Vec::from_iter(written.iter().map(|it| it[4])), [1, 1, 2, 2, 2, 2, 2, 2, 2]);
    let stored = stored_in_version(2, "pairs");
    assert_eq!(stored.len(), MIXED_ITEMS.len());
    for (index, bytes) in stored.iter().enumerate() {
        let checkpoint = Checkpoint::from_bytes(bytes).unwrap();
        // A file that could not be read is tried again.
        let next = index + usize::from(!MIXED_ITEMS[index].ends_with("Io"));
        assert_eq!(
            shown(Pairs::parser().read(input()).resume(&checkpoint).unwrap()),
            MIXED_ITEMS[next..]
        );
    }
    let last = Checkpoint::from_bytes(&stored[8]).unwrap();
    for other in [Input::open_all([files[5].path()]), Input::open(files[5].path()).unwrap()] {
        assert_eq!(
            Pairs::parser().read(other).resume(&last).err(),
            Some(CheckpointError::OtherInput)
        );
    }
}

#[test]
fn small_files_are_parsed_side_by_side_and_large_ones_are_split() {
    let (small, large) = (numbers(4000), numbers(400_000));
    let small_files =
        Vec::from_iter((0..120).map(|_| Scratch::new(pack("gzip", small.as_bytes()))));
    for (files, least_jobs) in
        [(&small_files[..], 100), (&[Scratch::new(&large), Scratch::new(&large)], 0)]
    {
        let (count, statistics) = statistics(Numbers::parser().threads(4), |parser| {
            let reading = parser.read(Input::open_all(files.iter().map(Scratch::path)));
            WAYS[1].collect(reading, |item, _| item.unwrap()).len()
        });
        assert_eq!(count, if least_jobs > 0 { 120 * 4000 } else { 800_000 });
        let length = if least_jobs > 0 { 120 * small.len() } else { 2 * large.len() };
        assert!(statistics.serial_bytes < length / 10, "{statistics:?}");
        assert!(
            statistics.chunks > 20 && statistics.paths.load_jobs >= least_jobs,
            "{statistics:?}"
        );
    }
}

#[test]
fn a_pool_whose_threads_are_all_taken_blocks_no_decompression() {
    let text = numbers(100_000);
    let members = Vec::from_iter(text.as_bytes().chunks(20_000).flat_map(|it| pack("gzip", it)));
    let count = without_hanging(move || {
        let (file, (release, released)) = (Scratch::new(members), std::sync::mpsc::channel::<()>());
        let pool = rayon::ThreadPoolBuilder::new().num_threads(2).build().unwrap();
        pool.spawn(move || _ = released.recv());
        let input = Input::open_all([file.path(); 3]);
        let count = pool
            .install(|| WAYS[1].collect(Numbers::parser().read(input), |it, _| it.unwrap()).len());
        drop(release);
        count
    });
    assert_eq!(count, 300_000);
}

#[test]
fn progress_counts_the_stored_bytes_of_all_files_and_cancelling_ends_them_all() {
    let text = numbers(100_000);
    let files = [pack("bzip2", text.as_bytes()), text.clone().into(), pack("xz", text.as_bytes())];
    let total = files.iter().map(|it| it.len() as u64).sum::<u64>();
    let (files, seen) = (files.map(Scratch::new), Arc::new(Mutex::new(Vec::new())));
    let input = || Input::open_all(files.iter().map(Scratch::path));
    let note = Arc::clone(&seen);
    let parser = Numbers::parser().on_progress(move |it| {
        note.lock().unwrap().push((it.bytes, it.stored_bytes));
        ControlFlow::Continue(())
    });
    WAYS[1].collect(parser.read(input()), |item, _| item.unwrap());
    let seen = seen.lock().unwrap();
    assert!(seen.is_sorted() && seen.is_sorted_by_key(|it| it.1), "{seen:?}");
    let &(bytes, stored) = seen.last().unwrap();
    assert!(
        bytes == 3 * text.len() && (total - 100..=total).contains(&stored),
        "{bytes} {stored} {total}"
    );

    let parser = Numbers::parser().on_progress(|_| ControlFlow::Break(()));
    let items = WAYS[0].collect(parser.read(input()), |it, place| {
        (it.map_err(|it| it.kind()), place.file_number())
    });
    assert_eq!(items.last(), Some(&(Err(ErrorKind::Cancelled), 0)));
}

#[test]
fn a_compressed_file_resumes_and_another_is_refused() {
    let text = numbers(200_000);
    for (format, parser) in
        FORMATS.into_iter().zip(default_cuts::<Numbers>(&mut fastrand::Rng::with_seed(1)))
    {
        let packed =
            Vec::from_iter(text.as_bytes().chunks(150_000).flat_map(|it| pack(format, it)));
        let files = [
            &packed[..],
            &packed[..packed.len() / 2],
            &pack(format, text.replace('7', "8").as_bytes()),
        ];
        let [whole, truncated, replaced] = files.map(Scratch::new);
        let read = |file: &Scratch| parser.read(Input::open(file.path()).unwrap());
        let stopped = read(&whole).for_each(|it, place| {
            if it == Ok(177_777) { Err(Box::new(place.checkpoint())) } else { Ok(()) }
        });
        let checkpoint = stopped.unwrap_err();
        let rest = WAYS[2].collect(read(&whole).resume(&checkpoint).unwrap(), |it, _| it.unwrap());
        assert!(rest.into_iter().eq(177_778..200_000), "{format}");
        for other in [truncated, replaced] {
            assert_eq!(
                read(&other).resume(&checkpoint).err(),
                Some(CheckpointError::OtherInput),
                "{format}"
            );
        }
    }
}

#[test]
fn an_input_is_decoded_as_it_is_told() {
    let latin = "latin1".parse().unwrap();
    for stored in [b"caf\xE9=1\n".to_vec(), pack("xz", b"caf\xE9=1\n")] {
        let file = Scratch::new(stored);
        let open = || Input::open(file.path()).unwrap();
        assert_eq!(pairs(open), ["0:1 InvalidUtf8"]);
        assert_eq!(pairs(|| open().encoding(latin)), ["0:1 café 1"]);
        assert_eq!(pairs(|| open().replace_invalid()), ["0:1 caf\u{FFFD} 1"]);
        assert_eq!(
            pairs(|| Input::open_all([file.path(); 2]).encoding(latin)),
            ["0:1 café 1", "1:1 café 1"]
        );
    }
    assert_eq!(
        pairs(|| Input::reader(&b"a\xFF=\xE2\x82\n"[..]).replace_invalid()),
        ["0:1 a\u{FFFD} \u{FFFD}"]
    );
    let broken = Input::from(b"\xFE\xFF\0a\xD8\0\0=\x001\0\n").encoding("utf-16".parse().unwrap());
    assert_eq!(shown(Pairs::parser().read(broken.replace_invalid())), ["0:1 a\u{FFFD} 1"]);
}

#[test]
fn a_bytes_grammar_gets_a_file_decompressed_and_not_decoded() {
    let bytes = b"\xFF\xFEa\0\xFF";
    for file in [bytes.to_vec(), pack("gzip", bytes)].map(Scratch::new) {
        let reading = Octets::parser().read(Input::open(file.path()).unwrap().replace_invalid());
        assert_eq!(WAYS[0].collect(reading, |item, _| item.unwrap()), bytes);
    }
}

#[test]
fn a_record_at_the_end_of_a_growing_file_comes_whole_and_once() {
    let text = "a=1\nb=tw😀o\n";
    for stored in [text.into(), format!("\u{FEFF}{text}").into(), utf16(text)] {
        let (file, mut all, mut last) = (Scratch::new(""), Vec::new(), None::<Checkpoint>);
        for byte in stored {
            File::options().append(true).open(file.path()).unwrap().write_all(&[byte]).unwrap();
            let mut reading = Pairs::parser().read(Input::open(file.path()).unwrap().unfinished());
            if let Some(checkpoint) = &last {
                reading = reading.resume(checkpoint).unwrap();
            }
            for (item, checkpoint) in
                WAYS[0].collect(reading, |item, place| (item, place.checkpoint()))
            {
                all.push(item.unwrap());
                last = Some(checkpoint);
            }
        }
        assert_eq!(all, ["a 1", "b tw😀o"]);
    }
}

#[test]
fn only_the_last_file_of_a_list_is_unfinished() {
    let file = Scratch::new("a=1\nb=tw");
    let items = pairs(|| Input::open_all([file.path(); 2]).unfinished());
    assert_eq!(items, ["0:1 a 1", "0:2 UnexpectedEnd", "1:1 a 1"]);
}

#[test]
fn trailing_bytes_come_as_an_error_after_a_record_that_the_end_completes() {
    for format in FORMATS {
        let file = Scratch::new([&pack(format, b"ab cd")[..], b"junk"].concat());
        let inputs: [&dyn Fn() -> Input<'static>; 3] = [
            &|| Input::open(file.path()).unwrap(),
            &|| Input::open_all([file.path()]).replace_invalid(),
            &|| {
                Input::reader(
                    Source::decompress(File::open(file.path()).unwrap()).unwrap().into_reader(),
                )
            },
        ];
        for input in inputs {
            let items = same_at_all_cuts(|parser: Parser<Words>| {
                WAYS[2].collect(parser.read(input()), |item, _| {
                    item.map(str::to_owned).map_err(|it| it.kind())
                })
            });
            assert_eq!(
                items,
                [Ok("ab".to_owned()), Ok("cd".to_owned()), Err(ErrorKind::Io)],
                "{format}"
            );
        }
    }
}

#[test]
fn a_later_file_is_read_from_the_first_state() {
    // Only at the start can a "d" after the "#" begin the first arm of `Entry`.
    opg_runtime::grammar! {
        grammar Start -> File;
        rule File { Mark yield Entry* }
        rule Entry { "d" "y", Mark? "d"+ "," }
        rule Mark { "#" }
    }
    let files = ["#d,", "#dydy"].map(Scratch::new);
    for parser in opg_tests::cuts::parsers::<Start>() {
        let reading = parser.read(Input::open_all(files.iter().map(Scratch::path)));
        let items = opg_tests::ways::Way::ForEach.collect(reading, |item, _| item);
        assert_eq!(items, [Ok(()), Ok(()), Ok(())], "{parser:?}");
    }
}
