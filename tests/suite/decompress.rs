//! `Source::decompress`.

use std::io::{self, Cursor, ErrorKind, Read, Write};

use fastrand::Rng;
use opg_runtime::source::Source;
use opg_tests::deadline::without_hanging;
use opg_tests::packing::{FORMATS, pack};
use opg_tests::readers::Trickle;

use crate::reading::Numbers;

fn read(reader: impl Read + Send + 'static) -> (Vec<u8>, io::Result<usize>) {
    let mut bytes = Vec::new();
    let result = Source::decompress(reader).and_then(|it| it.into_reader().read_to_end(&mut bytes));
    (bytes, result)
}

#[test]
fn joined_members_read_like_the_plain_text_in_any_encoding() {
    let random = &mut Rng::with_seed(1);
    let text = "é😀 one\ntwo\n";
    let utf16 = Vec::from_iter(format!("\u{FEFF}{text}").encode_utf16().flat_map(u16::to_le_bytes));
    let utf32 = Vec::from_iter(
        format!("\u{FEFF}{text}").chars().flat_map(|it| u32::from(it).to_le_bytes()),
    );
    for stored in [text.into(), format!("\u{FEFF}{text}").into(), utf16, utf32] {
        let members =
            FORMATS.map(|it| [&stored[..1], b"", &stored[1..]].map(|part| pack(it, part)).concat());
        let skippable = [b"\x50\x2A\x4D\x18\x01\0\0\0x", &members[3][..]].concat();
        for bytes in members.iter().chain([&stored, &skippable]) {
            for _ in 0..4 {
                let (found, result) = read(Trickle::new(bytes, random));
                assert_eq!((str::from_utf8(&found), result.is_ok()), (Ok(text), true), "{bytes:?}");
            }
        }
    }
    for plain in ["", "B", "BZh9", "BZh9 is text", "(", "P"] {
        assert_eq!(read(Cursor::new(plain)).0, plain.as_bytes());
    }
}

#[test]
fn cut_or_damaged_data_gives_what_it_can_and_says_so() {
    let text = String::from_iter((0..60_000).map(|it| format!("line {it}\n")));
    for format in FORMATS {
        let mut packed = pack(format, text.as_bytes());
        let (found, result) = read(Cursor::new(packed[..packed.len() * 3 / 4].to_vec()));
        assert!(found.len() > text.len() / 3 && text.as_bytes().starts_with(&found), "{format}");
        assert_eq!(result.unwrap_err().to_string(), format!("the {format} data is cut short"));

        let failing = Trickle::new(&packed[..50], &mut Rng::with_seed(1)).failing();
        assert_eq!(read(failing).1.unwrap_err().kind(), ErrorKind::ConnectionReset, "{format}");

        let at = packed.len() - 3;
        packed[at] ^= 0x55;
        let error = read(Cursor::new(packed)).1.unwrap_err();
        assert!(error.to_string().starts_with(&format!("the {format} data is damaged")), "{error}");
    }
}

#[test]
fn it_does_not_wait_for_more_than_it_needs() {
    let mut gzip = flate2::write::GzEncoder::new(Vec::new(), Default::default());
    gzip.write_all(b"a\n").and_then(|()| gzip.flush()).unwrap();
    for bytes in
        [&b"a\n"[..], b"a\0\n\0", gzip.get_ref(), &pack("zstd", b"a\n"), &pack("bzip2", b"a\n")]
    {
        let (reader, mut writer) = io::pipe().unwrap();
        writer.write_all(bytes).unwrap();
        let mut line = [0; 2];
        Source::decompress(reader).unwrap().into_reader().read_exact(&mut line).unwrap();
        assert_eq!(&line, b"a\n");
    }
}

#[test]
fn the_other_constructors_leave_the_bytes_as_they_are() {
    for format in FORMATS {
        let packed = pack(format, b"text");
        let source = Source::from_reader(Cursor::new(packed.clone())).unwrap();
        assert_eq!((source.compression(), source.head()), (Some(format), &packed[..]));
    }
}

#[test]
fn the_head_can_be_waited_for() {
    let packed = pack("gzip", b"first line\nsecond line");
    let mut source = Source::decompress(Trickle::new(&packed, &mut Rng::with_seed(1))).unwrap();
    source.extend_head(|head| head.contains(&b'\n')).unwrap();
    assert!(source.head().starts_with(b"first line\n"));
    assert_eq!(source.decompressed_from(), Some("gzip"));
    assert_eq!(io::read_to_string(source.into_reader()).unwrap(), "first line\nsecond line");
}

#[test]
fn a_file_from_pzstd_is_named_as_zstd() {
    let packed = [b"\x50\x2A\x4D\x18\x04\0\0\0size", &pack("zstd", b"text")[..]].concat();
    assert_eq!(Source::from_reader(Cursor::new(packed)).unwrap().compression(), Some("zstd"));
}

/// Fails once, when its first bytes have been read.
struct Hiccup(Cursor<Vec<u8>>, Option<u64>);

impl Read for Hiccup {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        match self.1.take_if(|it| *it == self.0.position()) {
            Some(_) => Err(ErrorKind::TimedOut.into()),
            None => self.0.read(&mut buffer[..1]),
        }
    }
}

#[test]
fn nothing_is_lost_if_a_read_for_the_head_fails() {
    let text = "the first line\nand the second, 1234567890";
    for stored in [text.into(), pack("gzip", text.as_bytes())] {
        let mut source = Source::decompress(Hiccup(Cursor::new(stored), Some(30))).unwrap();
        assert_eq!(source.extend_head(|_| false).unwrap_err().kind(), ErrorKind::TimedOut);
        source.extend_head(|_| false).unwrap();
        assert_eq!(source.head(), text.as_bytes());
        assert_eq!(io::read_to_string(source.into_reader()).unwrap(), text);
    }
    let source = Source::from_reader(Hiccup(Cursor::new(text.into()), Some(30))).unwrap();
    assert_eq!(source.head(), &text.as_bytes()[..30]);
    let (mut reader, mut bytes) = (source.into_reader(), Vec::new());
    assert_eq!(reader.read_to_end(&mut bytes).unwrap_err().kind(), ErrorKind::TimedOut);
    reader.read_to_end(&mut bytes).unwrap();
    assert_eq!(bytes, text.as_bytes());
}

#[test]
fn a_record_from_a_pipe_that_then_waits_comes_at_once() {
    let sources: [fn(io::PipeReader) -> io::Result<Source>; 2] =
        [Source::from_reader, Source::decompress];
    let packed = FORMATS.map(|it| (pack(it, b"7\n"), sources[1]));
    for (bytes, open) in sources.map(|it| (b"7\n".to_vec(), it)).into_iter().chain(packed) {
        let (reader, mut writer) = io::pipe().unwrap();
        writer.write_all(&bytes).unwrap();
        let first = without_hanging(move || {
            Numbers::parser().threads(3).read(open(reader).unwrap()).for_each(|item, _| Err(item))
        });
        assert_eq!(first, Err(Ok(7)));
    }
}
