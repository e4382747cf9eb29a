//! Records that borrow from the buffers of a file or a stream. `.ci/run` repeats these under valgrind.
//!
//! Valgrind finds a buffer that is freed too early. One that is reused too early shows in the
//! records, since no two fields are alike and each is compared with its place in the input.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use fastrand::Rng;
use opg_runtime::{Error, Input, Parser, Place, Recombination, grammar};
use opg_tests::command::Scratch;
use opg_tests::deadline::without_hanging;
use opg_tests::readers::Trickle;
use opg_tests::ways::{Medium, WAYS, Way};

/// A field that reads its text once more as it is dropped.
pub struct Field<'i>(&'i str);

static DAMAGED_AT_DROP: AtomicUsize = AtomicUsize::new(0);

impl<'i> Field<'i> {
    fn new(text: &'i str, start: usize) -> (usize, Self) {
        (start, Self(text))
    }
}

impl Drop for Field<'_> {
    fn drop(&mut self) {
        if !self.0.starts_with(['f', '"']) {
            DAMAGED_AT_DROP.fetch_add(1, Relaxed);
        }
    }
}

grammar! {
    grammar Rows -> File;
    token FIELD: (usize, Field<'i>) = r#"f[0-9é]+|"[^"]*""# @span => |text, span| Field::new(text, span.start);
    rule File { yield Row* else skip "\n" }
    rule Row -> Vec<(usize, Field<'i>)> { FIELD+ % "," "\n" }
}

/// Short rows, rows of `longest` fields, fields with many lines, and rows that are dropped halfway.
fn table(rows: usize, longest: usize) -> (String, usize) {
    let (mut text, mut good, random) = (String::new(), 0, &mut Rng::with_seed(1));
    for row in 0..rows {
        let is_long = row % (rows / 6) == 3;
        for _ in 0..if is_long { longest } else { random.usize(..4) } {
            text += &format!("f{}é,", text.len());
        }
        if row % (rows / 3) == 5 {
            text += &format!("\"{}\",", format!("f{row},f1\n").repeat(longest));
        }
        let is_good = random.u8(..5) > 0 && !(is_long && row / (rows / 6) == 2);
        text += if is_good { "f0\n" } else { "?\n" };
        good += usize::from(is_good);
    }
    (text, good)
}

/// Whether the item is a record, after checking that its fields are those of `text`.
fn check(
    text: &str,
    item: Result<Vec<(usize, Field<'_>)>, Error>,
    place: &Place<'_, Rows>,
) -> bool {
    let Ok(row) = item else { return false };
    let mut at = place.span().start;
    for (start, field) in &row {
        assert!(*start == at && text[at..].starts_with(field.0), "the field at {at}");
        at += field.0.len() + 1;
    }
    assert_eq!(at, place.span().end);
    true
}

fn cuts(sizes: [usize; 3]) -> impl Iterator<Item = (Parser<Rows>, Way)> {
    let on = |threads, size| Parser::new().threads(threads).chunk_size(size);
    let parsers = [
        on(1, sizes[0]),
        on(3, sizes[1]),
        on(2, sizes[2]),
        on(3, sizes[0]).recombination(Recombination::Logarithmic),
        on(2, sizes[2]).speculate(false),
    ];
    parsers.into_iter().flat_map(|parser| WAYS.map(|way| (parser.clone(), way)))
}

fn assert_reads(
    text: &str,
    good: usize,
    cuts: impl Iterator<Item = (Parser<Rows>, Way)>,
    media: &[Medium],
) {
    let random = &mut Rng::with_seed(1);
    for ((parser, way), medium) in cuts.zip(media.iter().cycle()) {
        let reading = parser.read(medium.input(text.as_bytes(), random));
        let items = way.collect(reading, |item, place| check(text, item, place));
        assert_eq!(items.iter().filter(|it| **it).count(), good, "{way:?} {medium:?} {parser:?}");
    }
    assert_eq!(DAMAGED_AT_DROP.load(Relaxed), 0);
}

#[test]
fn records_span_many_small_segments() {
    let (text, good) = table(120, 150);
    assert_reads(
        &text,
        good,
        cuts([7, 40, 300]),
        &[Medium::File, Medium::Trickle, Medium::Reader, Medium::File],
    );
}

/// Long records outgrow the headroom of a buffer, and long fields the buffer itself.
#[test]
fn records_span_large_segments_whose_buffers_are_reused() {
    let (text, good) = table(1200, 8000);
    assert!(text.len() > 600_000, "{}", text.len());
    // One way for each parser, since valgrind is slow.
    let cuts = cuts([5000, 40_000, 0]).enumerate().filter(|(index, _)| index % 3 == index / 3 % 3);
    assert_reads(&text, good, cuts.map(|it| it.1), &[Medium::File, Medium::Reader]);
}

#[test]
fn a_record_is_held_while_its_checkpoint_is_taken_and_resumed_from() {
    let ((text, _), random) = (table(60, 100), &mut Rng::with_seed(1));
    let note = |item: Result<Vec<(usize, Field<'_>)>, Error>, place: &Place<'_, Rows>| {
        (place.checkpoint(), check(&text, item, place))
    };
    let whole = Way::ForEach.collect(Rows::parser().read(&text), note);
    for ((parser, way), medium) in
        cuts([7, 40, 300]).zip([Medium::File, Medium::Trickle].iter().cycle())
    {
        let given = random.usize(..whole.len() / 2);
        let reading = parser.read(medium.input(text.as_bytes(), random)).resume(&whole[given].0);
        assert_eq!(way.collect(reading.unwrap(), note), whole[given + 1..], "{way:?} {parser:?}");
    }
}

#[test]
fn records_in_flight_are_dropped_before_their_buffers_when_a_reading_stops() {
    let ((text, _), random) = (table(120, 150), &mut Rng::with_seed(1));
    for (round, (parser, way)) in cuts([7, 40, 300]).enumerate() {
        let (last, panics) = (random.u64(..100), round % 2 == 0);
        let visit = |item: Result<Vec<(usize, Field<'_>)>, Error>, place: &Place<'_, Rows>| {
            check(&text, item, place);
            match place.index() == last {
                true if panics => std::panic::resume_unwind(Box::new(())),
                true => Err(last),
                false => Ok(()),
            }
        };
        let reading = parser.read(Medium::File.input(text.as_bytes(), random));
        let stop = std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| match way {
            Way::ForEach => reading.for_each(visit),
            Way::Fold => reading.fold(|| (), |(), item, place| visit(item, place), |(), ()| {}),
            Way::MapBatches => reading.map_batches(|batch| batch.for_each(visit), Ok),
        }));
        assert_eq!(stop.ok(), (!panics).then_some(Err(last)), "{way:?} {parser:?}");

        // Both end the parse inside the first long record.
        let failing = Input::reader(Trickle::new(&text.as_bytes()[..900], random).failing());
        let limited =
            parser.clone().max_record_size(600).read(Medium::File.input(text.as_bytes(), random));
        for reading in [parser.read(failing), limited] {
            let items = way.collect(reading, |item, place| check(&text, item, place));
            assert_eq!((items.len(), items.last()), (4, Some(&false)), "{way:?} {parser:?}");
        }
    }
    assert_eq!(DAMAGED_AT_DROP.load(Relaxed), 0);
}

#[test]
fn a_record_keeps_text_that_a_later_action_has_put_into_it() {
    use std::sync::{Arc, Mutex};
    type Names<'i> = Arc<Mutex<Vec<&'i str>>>;
    grammar! {
        grammar Shared -> File;
        token NAME = r"[a-z]+";
        rule File { Group* }
        rule Group -> () { yield.0 Head "."* NAME ";" => |names, _, name| names.lock().unwrap().push(name) }
        rule Head -> (Names<'i>, Names<'i>) { "(" => || { let names = Names::default(); (names.clone(), names) } }
    }
    let dots = ".".repeat(3000);
    let well_past_the_group = 5 * dots.len();
    let text = format!("({dots}zero;({dots}first;({dots}{dots}{dots}{dots}other;");
    let parsed = Arc::new(AtomicUsize::new(0));
    let progress = Arc::clone(&parsed);
    let parser = Shared::parser().threads(4).chunk_size(500).on_progress(move |it| {
        progress.store(it.bytes, Relaxed);
        std::ops::ControlFlow::Continue(())
    });
    // Only a worker can wait for the committer, and the caller may take the batch itself.
    let is_on_worker = || rayon::current_thread_index().is_some();
    let was_checked = move |input: Input<'static>| {
        parsed.store(0, Relaxed);
        let reading = parser.read(input);
        let step =
            |was_checked: &mut bool, item: Result<Names<'_>, Error>, place: &Place<'_, _>| {
                if place.index() == 1 && is_on_worker() {
                    while parsed.load(Relaxed) < well_past_the_group {
                        std::thread::sleep(std::time::Duration::from_millis(1));
                    }
                    assert_eq!(*item?.lock().unwrap(), ["first"]);
                    *was_checked = true;
                }
                Ok::<(), Error>(())
            };
        reading.fold(|| false, step, |all, other| *all |= other).unwrap()
    };
    without_hanging(move || {
        let reader = || Input::reader(std::io::Cursor::new(text.clone()));
        assert!((0..10_000).any(|_| was_checked(reader())));
        // The stack of a file is dropped while the batches of that file are still in use.
        let files = <[&str; 2]>::from(text.split_at(text.rfind('(').unwrap())).map(Scratch::new);
        assert!((0..10_000).any(|_| was_checked(Input::open_all(files.iter().map(Scratch::path)))));
    });
}

#[test]
fn headers_keep_their_text_for_as_long_as_they_are_open() {
    grammar! {
        grammar Sections -> File;
        token FIELD: (usize, Field<'i>) = r"f[0-9]+" @span => |text, span| Field::new(text, span.start);
        rule File { Section* else skip ")" }
        rule Section { header Names (yield FIELD ";" | Section)* ")" }
        rule Names -> Vec<(usize, Field<'i>)> { "(" FIELD+ % "," ":" }
    }
    let (mut text, random) = (String::new(), &mut Rng::with_seed(2));
    let fields = |text: &mut String, count: usize, end: &str| {
        (0..count).for_each(|_| *text += &format!("f{}{end}", text.len()));
    };
    for section in 0..12 {
        for _ in 0..3 {
            text.push('(');
            fields(&mut text, random.usize(..150), ",");
            fields(&mut text, 1, ":");
            fields(&mut text, random.usize(1..150), ";");
        }
        text += if section % 4 == 1 { "?)" } else { ")))" };
    }
    let is_intact = |(start, Field(name)): &(usize, Field<'_>)| text[*start..].starts_with(name);
    for (way, size) in WAYS.into_iter().zip([64, 300, 1000]) {
        let parser = Sections::parser().threads(2).chunk_size(size);
        let note = |item: Result<(usize, Field<'_>), Error>, place: &Place<'_, Sections>| {
            assert!(place.headers().flatten().all(is_intact));
            assert_eq!(item.is_ok(), place.header().is_some());
            (place.index() == 200).then(|| place.checkpoint())
        };
        let all = way.collect(parser.read(Medium::Reader.input(text.as_bytes(), random)), note);
        let reading = parser.read(Medium::File.input(text.as_bytes(), random));
        let rest = way.collect(reading.resume(all[200].as_ref().unwrap()).unwrap(), note);
        assert_eq!(rest.len(), all.len() - 201);
    }
    assert_eq!(DAMAGED_AT_DROP.load(Relaxed), 0);
}
