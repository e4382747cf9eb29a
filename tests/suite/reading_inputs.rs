//! What `Parser::read` takes as its input, and how it resumes in each.

use std::fmt::Debug;
use std::fs::File;

use fastrand::Rng;
use opg_runtime::source::{Access, Source};
use opg_runtime::{Checkpoint, CheckpointError, Checkpointing, Input, Lending, Parser, Reading};
use opg_tests::command::Scratch;
use opg_tests::cuts::{default_cuts, parsers, random_parser};
use opg_tests::ways::{MEDIA, Seen, WAYS, Way, assert_places, assert_same};

use crate::checkpoints::{DUMP, Dump, LOG, Log, PACKETS, Packets, stored};
use crate::reading::{Numbers, numbers};

trait Plain: Checkpointing + Lending + 'static {
    fn seen(way: Way, reading: Reading<'_, Self>) -> Vec<Seen>
    where
        Self: Sized;
}

macro_rules! plain {
    ($($grammar:ty),*) => {$(
        impl Plain for $grammar {
            fn seen(way: Way, reading: Reading<'_, Self>) -> Vec<Seen> {
                way.collect(reading, |item, place| Seen {
                    checkpoint: Some(place.checkpoint()),
                    ..Seen::new(item.map(shown), place)
                })
            }
        }
    )*};
}

plain!(Log, Dump, Packets, Numbers);

fn shown(record: impl Debug) -> String {
    format!("{record:?}")
}

fn whole<G: Plain>(bytes: &[u8]) -> Vec<Seen> {
    let all = G::seen(Way::ForEach, Parser::new().threads(1).read(bytes));
    assert_places(&all, bytes, &String::new);
    all
}

fn assert_opens<G: Plain>(_: G, bytes: &[u8], name: &str) {
    let (all, stored, random) = (whole::<G>(bytes), stored(name), &mut Rng::with_seed(1));
    assert_eq!(stored.len(), all.len() + 1);
    for (given, stored) in stored.iter().enumerate() {
        let checkpoint = Checkpoint::from_bytes(stored).unwrap();
        for (way, medium) in WAYS.into_iter().flat_map(|way| MEDIA.map(|it| (way, it))) {
            let parser = random_parser::<G>(random);
            let reading = parser.read(medium.input(bytes, random)).resume(&checkpoint).unwrap();
            let case = || format!("{name} {given} {way:?} {medium:?} {parser:?}");
            assert_same(&G::seen(way, reading), &all[given..], &case);
        }
    }
}

#[test]
fn stored_checkpoints_open_in_every_kind_of_input() {
    assert_opens(Log, LOG, "log");
    assert_opens(Dump, DUMP, "dump");
    assert_opens(Packets, PACKETS, "packets");
}

/// The error of resuming in `bytes`, after checking that every kind of input gives it.
fn refusal<G: Plain>(bytes: &[u8], checkpoint: &Checkpoint) -> Option<CheckpointError> {
    let (parser, random) = (Parser::<G>::new(), &mut Rng::with_seed(1));
    let errors = MEDIA.map(|it| parser.read(it.input(bytes, random)).resume(checkpoint).err());
    let length = bytes.len();
    assert!(errors.iter().all(|it| *it == errors[0]), "{errors:?}, {length} bytes, {checkpoint:?}");
    errors[0].clone()
}

fn checkpoints<G: Plain>(bytes: &[u8]) -> impl Iterator<Item = Checkpoint> {
    whole::<G>(bytes).into_iter().map(|it| it.checkpoint.unwrap())
}

#[test]
fn an_input_that_is_shorter_than_the_checkpoint_is_refused() {
    for checkpoint in checkpoints::<Log>(LOG) {
        let offset = checkpoint.offset() as usize;
        for length in 0..offset {
            assert_eq!(
                refusal::<Log>(&LOG[..length], &checkpoint),
                Some(CheckpointError::OtherInput)
            );
        }
        assert_eq!(refusal::<Log>(&LOG[..offset], &checkpoint), None);
    }
}

/// Such a checkpoint lies before its item's end, and has items to pass over.
#[test]
fn an_input_that_ends_among_the_items_already_given_is_refused() {
    let mut refused = 0;
    for Seen { span, checkpoint, .. } in whole::<Packets>(PACKETS) {
        let checkpoint = checkpoint.unwrap();
        for length in checkpoint.offset() as usize..span.end {
            let error = refusal::<Packets>(&PACKETS[..length], &checkpoint);
            assert_eq!(error, Some(CheckpointError::OtherInput));
            refused += 1;
        }
    }
    assert!(refused > 0);
}

#[test]
fn an_input_that_differs_before_the_checkpoint_is_refused() {
    // The last item ends the parse, and the checkpoint after it holds no text.
    for checkpoint in checkpoints::<Dump>(DUMP).take(whole::<Dump>(DUMP).len() - 1) {
        let offset = checkpoint.offset() as usize;
        for at in offset.saturating_sub(8)..DUMP.len().min(offset + 1) {
            let mut other = DUMP.to_vec();
            other[at] ^= 1;
            let wanted = (at < offset).then_some(CheckpointError::OtherInput);
            assert_eq!(refusal::<Dump>(&other, &checkpoint), wanted, "byte {at}, {checkpoint:?}");
        }
    }
    let checkpoint = checkpoints::<Log>(LOG).next().unwrap();
    assert_eq!(refusal::<Dump>(LOG, &checkpoint), Some(CheckpointError::OtherGrammar));
}

#[test]
fn a_long_input_is_resumed_far_from_its_start() {
    let (text, random) = (numbers(90_000), &mut Rng::with_seed(1));
    let stop = Numbers::parser().read(&text).for_each(|_, place| match place.index() {
        49_999 => Err(Box::new(place.checkpoint())),
        _ => Ok(()),
    });
    let checkpoint = stop.unwrap_err();
    for (index, parser) in default_cuts::<Numbers>(random).into_iter().enumerate() {
        let reading = parser.read(MEDIA[index].input(text.as_bytes(), random)).resume(&checkpoint);
        let rest = WAYS[index % 3].collect(reading.unwrap(), |item, place| (item, place.line()));
        assert!(rest.into_iter().eq((50_000..90_000).map(|it| (Ok(it), it as usize + 1))));
    }
    let shifted = format!("0{text}");
    assert_eq!(
        refusal::<Numbers>(shifted.as_bytes(), &checkpoint),
        Some(CheckpointError::OtherInput)
    );
}

#[allow(deprecated)]
fn sources(file: &Scratch) -> [Input<'static>; 4] {
    // SAFETY: nothing writes to the file.
    let mapped = unsafe { Source::map(file.path()) };
    let streamed = Source::from_reader(File::open(file.path()).unwrap());
    let [read, copied] = [Access::Read, Access::Map].map(|it| Source::open(file.path(), it));
    [read, copied, mapped, streamed].map(|it| it.unwrap().into())
}

#[test]
fn a_source_is_read_as_utf_8_without_its_byte_order_mark() {
    let mut cuts =
        Vec::from_iter(parsers::<Log>()).into_iter().cycle().zip(WAYS.into_iter().cycle());
    for text in [String::new(), "été = 1\r\nb = ?\n𐐀 = 3\n".repeat(60)] {
        let (all, marked) = (whole::<Log>(text.as_bytes()), format!("\u{FEFF}{text}"));
        for (encoding, bytes) in [
            ("UTF-8", text.clone().into_bytes()),
            ("marked UTF-8", marked.clone().into_bytes()),
            ("UTF-16LE", marked.encode_utf16().flat_map(u16::to_le_bytes).collect()),
            ("UTF-16BE", marked.encode_utf16().flat_map(u16::to_be_bytes).collect()),
        ] {
            let (file, given) = (Scratch::new(bytes), all.len() * 5 / 6);
            for (kind, (first, second)) in
                sources(&file).into_iter().zip(sources(&file)).enumerate()
            {
                let (parser, way) = cuts.next().unwrap();
                let case = || format!("{encoding}, source {kind}, {way:?} {parser:?}");
                assert_same(&Log::seen(way, parser.read(first)), &all, &case);
                if let Some(checkpoint) = all.get(given).and_then(|it| it.checkpoint.as_ref()) {
                    let rest = Log::seen(way, parser.read(second).resume(checkpoint).unwrap());
                    assert_same(&rest, &all[given + 1..], &case);
                }
            }
        }
    }
}

#[test]
fn the_deprecated_map_is_a_copy_that_does_not_change_with_the_file() {
    let text = numbers(5000);
    for later in ["9".repeat(text.len()), String::new()] {
        let file = Scratch::new(&text);
        #[allow(deprecated)]
        let source = Source::open(file.path(), Access::Map).unwrap();
        std::fs::write(file.path(), later).unwrap();
        assert!(source.mapped() == Some(text.as_bytes()));
        let items = Way::Fold.collect(Numbers::parser().read(source), |item, _| item);
        assert!(items.into_iter().eq((0..5000).map(Ok)));
    }
}
