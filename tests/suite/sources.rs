//! Opening files, naming encodings, and the arena's `Debug`.

use std::io::Read;

use opg_runtime::arena::Arena;
use opg_runtime::source::{Access, Encoding, Source};

#[test]
fn a_file_is_mapped_by_the_unsafe_function_and_by_the_deprecated_form() {
    // SAFETY: nothing writes to the manifest while the tests run.
    let mapped = unsafe { Source::map("Cargo.toml") }.unwrap();
    #[allow(deprecated)]
    let old = Source::open("Cargo.toml", Access::Map).unwrap();
    let (read, mut bytes) = (Source::open("Cargo.toml", Access::Read).unwrap(), Vec::new());
    assert_eq!(read.mapped(), None);
    read.into_reader().read_to_end(&mut bytes).unwrap();
    assert_eq!([mapped.mapped(), old.mapped()], [Some(&bytes[..]); 2]);
}

#[test]
fn no_alias_of_latin_1_or_ascii_is_windows_1252() {
    let latin =
        "ISO_8859-1:1987 iso-ir-100 ISO_8859-1 ISO-8859-1 latin1 l1 IBM819 CP819 csISOLatin1";
    let ascii = "US-ASCII iso-ir-6 ANSI_X3.4-1968 ANSI_X3.4-1986 ISO_646.irv:1991 ISO646-US us IBM367 cp367 csASCII";
    for (labels, name) in
        [(latin, "ISO-8859-1"), (ascii, "US-ASCII"), ("cp1252 x-cp1252", "windows-1252")]
    {
        for label in labels.split(' ') {
            assert_eq!(label.parse::<Encoding>().unwrap().to_string(), name, "{label}");
        }
    }
}

#[test]
fn an_allocator_prints_a_summary_and_not_its_memory() {
    let arena = Arena::new();
    let mut allocator = arena.allocator();
    allocator.copy_str("secret");
    assert_eq!(format!("{allocator:?}"), "Allocator { free_bytes: 4090, .. }");
}

#[test]
fn decoding_goes_on_after_bytes_that_break_the_encoding() {
    for (label, bytes) in [
        ("shift_jis", &b"a\x81 b"[..]),
        ("us-ascii", b"a\x81 b"),
        ("utf-16le", b"a\0\0\xD8 \0b\0"),
        ("utf-32le", b"a\0\0\0\0\xD8\0\0 \0\0\0b\0\0\0"),
    ] {
        let (mut source, mut text) = (Source::from_reader(bytes).unwrap(), Vec::new());
        source.set_encoding(label.parse().unwrap());
        source.into_reader().read_to_end(&mut text).unwrap();
        assert_eq!(text, b"a\xFF b", "{label}");
    }
}

#[test]
fn looking_ahead_uses_nothing_up() {
    let text = format!("\u{FEFF}{}", "é123456789".repeat(500));
    let wide = Vec::from_iter(
        "\u{FEFF}".encode_utf16().chain(text.encode_utf16()).flat_map(u16::to_le_bytes),
    );
    for stored in [format!("\u{FEFF}{text}").into_bytes(), wide] {
        let file = opg_tests::command::Scratch::new(&stored);
        let sources = [
            Source::decompress_file(std::fs::File::open(file.path()).unwrap()),
            Source::from_reader(std::io::Cursor::new(stored.clone())),
        ];
        for mut source in sources.map(Result::unwrap) {
            for length in [3000, 10, 10_000] {
                let mut ahead = Vec::new();
                source.look_ahead().take(length).read_to_end(&mut ahead).unwrap();
                assert_eq!(ahead, text.as_bytes()[..text.len().min(length as usize)]);
            }
            assert!(source.head().len() <= 1024);
            assert_eq!(&source.load().unwrap()[..], text.as_bytes());
        }
    }
}
