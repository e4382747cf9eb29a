//! Compressed files that are cut, padded, joined and damaged: at every thread count, and against the formats' own tools.

use std::io::{Cursor, Read};
use std::process::Command;

use fastrand::Rng;
use opg_runtime::{Input, Parser};
use opg_tests::cases;
use opg_tests::command::Scratch;
use opg_tests::cuts::{default_cuts, statistics};
use opg_tests::packing::{FORMATS, pack, unpack};
use opg_tests::readers::Trickle;
use opg_tests::ways::WAYS;

use crate::reading::{Numbers, numbers};

fn draw_text(random: &mut Rng, longest: usize) -> Vec<u8> {
    let (length, mut text) = (random.usize(longest / 4..longest), Vec::new());
    while text.len() < length {
        match random.u8(..40) {
            0 => text.extend(vec![b' '; random.usize(..600)]),
            _ => text.extend(format!("{} is {:x}\n", random.u16(..), random.u32(..)).bytes()),
        }
    }
    text
}

/// Changes `packed` in one way, and names that.
fn spoil(packed: &mut Vec<u8>, random: &mut Rng) -> String {
    // The first bytes tell the format, and the last are seldom met by chance.
    let near_end = packed.len().saturating_sub(40).max(6);
    let first = if random.u8(..3) == 0 { near_end } else { 6 };
    let at = random.usize(first..packed.len());
    let (kind, count) = (random.u8(..7), random.usize(1..14));
    match kind {
        0 => {}
        1 => packed.truncate(at),
        2 => packed.extend(vec![0; count]),
        3 => packed.extend([&vec![0; count - 1][..], b"junk"].concat()),
        4 => *packed = [&packed[..], &vec![0; count - 1], packed].concat(),
        5 => drop(packed.remove(at)),
        _ => packed[at] ^= 1 << random.u8(..8),
    }
    let name =
        ["whole", "cut", "padded", "with junk", "joined", "less a byte", "with a bit flipped"];
    format!("{}, at {at}, count {count}", name[usize::from(kind)])
}

/// The bytes and the error, after checking that they are the same on any threads and from a slow reader.
fn unpack_in_all_ways(packed: &[u8], random: &mut Rng, case: &str) -> (Vec<u8>, Option<String>) {
    let alone = unpack(Cursor::new(packed.to_vec()), &Parser::new().threads(1));
    let parsers = default_cuts(random);
    let slow = (packed.len() < 40_000)
        .then(|| unpack(Trickle::new(packed, random), &parsers[random.usize(..3)]));
    for found in parsers[1..].iter().map(|it| unpack(Cursor::new(packed.to_vec()), it)).chain(slow)
    {
        assert_eq!((found.0.len(), &found.1), (alone.0.len(), &alone.1), "{case}");
        assert!(found.0 == alone.0, "{case}");
    }
    alone
}

#[test]
fn the_bytes_and_the_error_are_the_same_on_any_threads() {
    let mut errors = 0;
    for seed in 0..cases(120) {
        let (random, format) = (&mut Rng::with_seed(seed), FORMATS[seed as usize % 4]);
        let text = draw_text(random, if seed % 5 == 0 { 400_000 } else { 30_000 });
        let parts = text.chunks(text.len() / random.usize(1..12) + 1);
        let mut packed = Vec::from_iter(parts.flat_map(|it| pack(format, it)));
        let case = format!("seed {seed}, {format} {}", spoil(&mut packed, random));
        let (found, error) = unpack_in_all_ways(&packed, random, &case);
        assert!(error.is_none() || !case.contains("whole"), "{case}: {error:?}");
        // Only a cut at the end of a member loses text without an error.
        assert!(error.is_some() || found.starts_with(&text) || case.contains("cut"), "{case}");
        errors += u64::from(error.is_some());
    }
    assert!(errors > cases(120) / 3, "{errors}");
}

#[test]
fn what_only_looks_like_a_start_is_not_taken_for_one() {
    let random = &mut Rng::with_seed(1);
    // A block lists the bytes that it uses in maps of 16 bits. These make three maps spell a block's mark.
    let is_used = |&byte: &u8| 0x3141_5926_5359_u64 >> (0x6F - byte) & 1 == 1;
    let used = Vec::from_iter((0x40..0x70).filter(is_used));
    let mut text = Vec::from_iter((0..450_000).map(|_| *random.choice(&used).unwrap()));
    text.dedup();
    assert_eq!(unpack_in_all_ways(&pack("bzip2", &text), random, "bzip2"), (text, None));

    // Bytes that do not compress are stored as they are, and whole members with them.
    let store = |format, bytes: &[u8]| {
        let (mut gzip, mut stored) =
            (flate2::read::GzEncoder::new(bytes, flate2::Compression::none()), Vec::new());
        gzip.read_to_end(&mut stored).unwrap();
        if format == "gzip" { stored } else { pack(format, bytes) }
    };
    for format in ["gzip", "zstd"] {
        let mut noise = || Vec::from_iter((0..3000).map(|_| random.u8(..)));
        let inner = Vec::from_iter((0..60).flat_map(|_| pack(format, &noise())));
        let text = [b"ab", &inner[..]].concat();
        let packed = Vec::from_iter(text.chunks(50_000).flat_map(|it| store(format, it)));
        assert!(packed.windows(4).filter(|it| *it == &packed[..4]).count() > 30, "{format}");
        assert!(unpack_in_all_ways(&packed, random, format) == (text, None), "{format}");
    }
}

#[test]
fn zeros_may_follow_as_the_tools_allow_and_other_bytes_are_named() {
    let one = &Parser::new().threads(1);
    for (format, zeros_allowed) in
        FORMATS.into_iter().zip([[true; 2], [true; 2], [false, true], [false; 2]])
    {
        let packed = pack(format, b"text\n");
        let after = |more: &[u8]| unpack(Cursor::new([&packed, more].concat()), one);
        assert_eq!([511, 512].map(|it| after(&vec![0; it]).1.is_none()), zeros_allowed, "{format}");
        let message = format!(
            "the {format} data is complete, but trailing bytes follow at offset {}: \"<html>\\n\"",
            packed.len()
        );
        assert_eq!(after(b"<html>\n"), (b"text\n".to_vec(), Some(message)));
    }
}

#[test]
fn a_zstd_window_that_cannot_be_had_is_named_with_its_size() {
    // The header of a frame with a window of 2^33 bytes.
    let frame = b"\x28\xB5\x2F\xFD\x00\xB8\x01\x00\x00";
    let (_, error) = unpack(&frame[..], &Parser::new());
    let message = "the zstd data needs 8192 MiB of memory for its window, which is not available";
    assert_eq!(error.as_deref(), Some(message));
}

/// Each with the program that decompresses it.
const PACKERS: [(&str, &str); 9] = [
    ("gzip", "gzip"),
    ("bgzip", "gzip"),
    ("bzip2 -1", "bzip2"),
    ("xz -0", "xz"),
    ("xz -0 -T2 --block-size=30000", "xz"),
    ("xz -0 -T1 --block-size=70000 --check=sha256", "xz"),
    ("xz -T2 --block-size=50000 --check=none --delta --lzma2=preset=0", "xz"),
    ("zstd -q", "zstd"),
    ("pzstd -q -1", "zstd"),
];

/// What `command` writes for `input`, and whether it has had no complaint.
fn run(command: &str, flag: &str, input: &[u8]) -> (Vec<u8>, bool) {
    let (mut words, file) = (command.split(' '), Scratch::new(input));
    let mut command = Command::new(words.next().unwrap());
    command.args(words).arg(flag).stdin(std::fs::File::open(file.path()).unwrap());
    let output = command.output().unwrap();
    (output.stdout, output.status.success() && output.stderr.is_empty())
}

#[test]
#[ignore = "needs gzip, bgzip, bzip2, xz, zstd and pzstd"]
fn the_bytes_are_those_of_the_formats_own_tools() {
    for seed in 0..cases(360) {
        let (random, (packer, tool)) =
            (&mut Rng::with_seed(seed), PACKERS[seed as usize % PACKERS.len()]);
        let text = draw_text(random, 400_000);
        let parts = text.chunks(text.len() / random.usize(1..3) + 1);
        let mut packed = Vec::from_iter(parts.flat_map(|it| run(packer, "-c", it).0));
        let case = format!("seed {seed}, {packer}, {}", spoil(&mut packed, random));
        let ((ours, error), (theirs, is_fine)) =
            (unpack_in_all_ways(&packed, random, &case), run(tool, "-dc", &packed));
        // bzip2 has no word for zeros that is not also its word for junk.
        let is_fine = is_fine || tool == "bzip2" && case.contains("padded");
        assert_eq!(error.is_none(), is_fine, "{case}: {error:?}");
        // After damage, what a decoder makes up before it notices is not compared.
        let right = |bytes: &[u8]| {
            bytes.iter().zip(text.iter().cycle()).take_while(|it| it.0 == it.1).count()
        };
        assert!(if is_fine { ours == theirs } else { right(&ours) >= right(&theirs) }, "{case}");
    }
}

#[test]
#[ignore = "needs bgzip, bzip2, xz and pzstd"]
fn a_reading_gives_the_blocks_of_each_tool_to_its_pool() {
    const COUNT: u64 = 1_200_000;
    for packer in ["bgzip", "bzip2 -1", "xz -0 -T2 --block-size=500000", "pzstd -q -1"] {
        let file = Scratch::new(run(packer, "-c", numbers(COUNT).as_bytes()).0);
        let (all, statistics) = statistics(Numbers::parser().threads(4), |parser| {
            WAYS[1].collect(parser.read(Input::open(file.path()).unwrap()), |item, _| item.unwrap())
        });
        assert!(all.into_iter().eq(0..COUNT), "{packer}");
        assert!(statistics.paths.load_jobs >= 2, "{packer}: {statistics:?}");
    }
}

#[test]
fn a_bzip2_file_that_is_cut_anywhere_gives_whole_blocks_and_nothing_else() {
    let one = &Parser::new().threads(1);
    for seed in 0..8 {
        // The second block starts within a byte as a rule, and is short.
        let random = &mut Rng::with_seed(seed);
        let mut text = b"ab".repeat(50_000);
        text.extend((0..200).map(|_| random.u8(b'a'..b'h')));
        let packed = pack("bzip2", &text);
        for end in packed.len() - 40..packed.len() {
            let (found, error) = unpack(Cursor::new(packed[..end].to_vec()), one);
            assert!(text.starts_with(&found) && found.len() > 99_000, "seed {seed}, {end}");
            assert_eq!(error.as_deref(), Some("the bzip2 data is cut short"));
            // The last ten bytes hold nothing of a block.
            assert!(found == text || end < packed.len() - 10, "seed {seed}, {end}");
        }
    }
}

#[test]
fn a_stored_zstd_block_with_a_wrong_size_gives_the_same_however_it_arrives() {
    let frame = b"\x28\xB5\x2F\xFD\x20\x09\x41\0\0a=1\nb=2\n";
    for seed in 0..8 {
        let (_, error) = unpack_in_all_ways(frame, &mut Rng::with_seed(seed), "zstd");
        assert!(error.unwrap().starts_with("the zstd data is damaged"));
    }
}
