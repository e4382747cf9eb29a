//! Random grammars with `yield` and `else` against the reference parser, on damaged texts.

use std::collections::BTreeMap;

use fastrand::Rng;
use opg_runtime::{Error, ErrorKind, Parser};
use opg_tests::cases;
use opg_tests::compiled::{Compiled, compile};
use opg_tests::cuts::{default_cuts, random_parser, statistics};
use opg_tests::earley::{Claim, Outcome, Reference, Step};
use opg_tests::interpreted::Interpreted;
use opg_tests::interpreter::Interpreter;
use opg_tests::random_grammar::{ALPHABET, RandomGrammar, Symbol, spell_sentence};
use opg_tests::readers::Trickle;
use opg_tests::sentences::{Sentences, damage};
use opg_tests::ways::{MEDIA, Medium, Seen, WAYS, Way, assert_places, assert_same};

type Items = Vec<Result<String, Error>>;

pub fn draw_grammar(seed: u64) -> (RandomGrammar, Rng) {
    let mut random = Rng::with_seed(seed);
    let grammar = RandomGrammar::new(&mut random).with_records(&mut random);
    let grammar = if seed % 7 < 4 { grammar.with_every_else(&mut random) } else { grammar };
    (if seed % 5 < 2 { grammar.with_headers(&mut random) } else { grammar }, random)
}

/// `?` is no token, and `!` stands for a byte that is not UTF-8.
pub fn draw_text(
    grammar: &RandomGrammar,
    compiled: &Compiled,
    random: &mut Rng,
    length: usize,
) -> String {
    let length = random.usize(..length);
    let tokens = Sentences::new(&compiled.grammar).draw_long(random, length);
    let mut characters = spell_sentence(compiled, &tokens[..tokens.len().min(2 * length + 20)]);
    for _ in 0..random.usize(..3 + length / 40) {
        let mut tail = characters.split_off(random.usize(..=characters.len()));
        let rest = tail.split_off(tail.len().min(6));
        damage(random, &mut tail, &[&ALPHABET[..], &['?', '?', '!', ';']].concat());
        characters.extend(tail.into_iter().chain(rest));
    }
    let spell = |it| " ".repeat(random.usize(..3) / 2) + &grammar.tokens.spell(it, random);
    characters.into_iter().map(spell).collect()
}

/// `text` with about `count` more bytes that are not UTF-8, each at a place between two tokens.
fn spoil(text: &mut String, count: usize, random: &mut Rng) {
    let gaps = Vec::from_iter(text.rmatch_indices(' ').map(|it| it.0));
    gaps.iter().filter(|_| random.usize(..gaps.len()) < count).for_each(|&at| text.insert(at, '!'));
}

pub fn bytes_of(text: &str) -> Vec<u8> {
    text.bytes().map(|it| if it == b'!' { 0xFF } else { it }).collect()
}

/// The items and the value, after checking that no cut and no way of reading changes them.
fn items_at_random_cuts(
    ours: &'static Interpreter,
    bytes: &[u8],
    random: &mut Rng,
    counts: &mut BTreeMap<&str, usize>,
    case: &dyn Fn() -> String,
) -> (Items, Option<String>) {
    let items: Items = ours.records(&Parser::new(), bytes).collect();
    let (value, errors) = ours.parse_recovering(&Parser::new(), bytes);
    assert!(errors.iter().eq(items.iter().filter_map(|it| it.as_ref().err())), "{}", case());
    let whole = ours.parse(&Parser::new(), bytes);
    assert_eq!(whole.clone().ok(), value.clone().filter(|_| errors.is_empty()), "{}", case());
    for _ in 0..2 {
        let parser = random_parser(random);
        let (found, went) =
            statistics(parser.clone(), |it| Items::from_iter(ours.records(it, bytes)));
        assert_eq!(found, items, "{parser:?}\n{}", case());
        let read = Items::from_iter(ours.records_from(&parser, Trickle::new(bytes, random)));
        assert_eq!(read, items, "from a reader, {parser:?}\n{}", case());
        assert_eq!(ours.parse_recovering(&parser, bytes).0, value, "{parser:?}\n{}", case());
        assert_eq!(ours.parse(&parser, bytes), whole, "{parser:?}\n{}", case());
        *counts.entry("chunks kept up to an error").or_default() += went.paths.backed_out;
        let among_bad_bytes = if bytes.contains(&0xFF) { went.paths.right_assumptions } else { 0 };
        *counts.entry("chunks kept among bad bytes").or_default() += among_bad_bytes;
        *counts.entry("folded steps").or_default() += went.paths.folded_steps;
    }
    for error in &errors {
        let what = match (error.skipped(), error.kind()) {
            (None, _) => "fatal errors",
            (_, ErrorKind::Action) => "failed actions",
            (_, ErrorKind::InvalidUtf8) => "bad UTF-8",
            (_, ErrorKind::UnexpectedEnd) => "errors at the end",
            _ => "syntax errors",
        };
        *counts.entry(what).or_default() += 1;
        if let (Some(span), Some(kept)) = (error.skipped(), error.skipped_bytes()) {
            assert_eq!(&bytes[span], kept, "{}", case());
        }
    }
    *counts.entry("records").or_default() += items.len() - errors.len();
    (items, value)
}

#[test]
fn damaged_texts_give_the_items_of_the_reference() {
    let (mut counts, mut ties) = (BTreeMap::new(), 0);
    for seed in 0..cases(250) {
        let (mut grammar, mut random) = draw_grammar(seed);
        let Some((compiled, source)) = grammar.accepted() else { continue };
        let (ours, reference) = (Interpreter::new(&compiled), Reference::new(&grammar));
        // When an empty record is complete depends on more than the next token.
        let has_empty =
            grammar.yielded().into_iter().any(|it| grammar.may_be_empty(&Symbol::Rule(it)));
        for bad_bytes in [0, 0, 0, 0, 0, 0, 0, 0, 3, 6] {
            let mut text = draw_text(&grammar, &compiled, &mut random, 40);
            spoil(&mut text, bad_bytes, &mut random);
            let case = || format!("seed {seed}, text {text:?}\n{source}");
            let (items, value) =
                items_at_random_cuts(ours, &bytes_of(&text), &mut random, &mut counts, &case);
            let report = (Vec::from_iter(items.into_iter().map(Step::from)), value);
            let claim = Claim::new(&report.0).with_value(&report.1);
            match reference.recover(&text, &claim) {
                // The reference follows the choices of `else recover` by the order of the items.
                _ if has_empty && source.contains("else recover") => {}
                Some(wanted) if has_empty => {
                    assert_eq!(report.1, wanted.1, "{}", case());
                    *counts.entry("texts with empty records").or_default() += 1;
                }
                Some(wanted) => {
                    assert_eq!(report, wanted, "{}", case());
                    *counts.entry("texts compared").or_default() += 1;
                    *counts.entry("tokens assumed").or_default() += claim.assumed.get();
                }
                None => ties += 1,
            }
            if !text.contains(['!', '?']) {
                let outline = ours.outline(&random_parser(&mut random), &text);
                assert_eq!(Outcome::from(outline), reference.outline(&text), "{}", case());
            }
        }
    }
    println!("{counts:?}");
    assert!(counts.len() == 12 && counts.values().all(|&count| count >= 10), "{counts:?}");
    assert!(ties * 20 < counts["texts compared"], "{counts:?}");
}

/// Also with tokens that span errors and cuts, modes, and limits.
#[test]
fn long_texts_give_the_same_items_on_every_path() {
    let mut counts = BTreeMap::new();
    for seed in 0..cases(200) {
        let (grammar, mut random) = draw_grammar(seed);
        let grammar = if seed % 2 == 0 { grammar.with_every_form(&mut random) } else { grammar };
        let Some((compiled, source)) = grammar.accepted() else { continue };
        let ours = Interpreter::new(&compiled);
        for bad_bytes in [0, 0, 0, 20] {
            let mut text = draw_text(&grammar, &compiled, &mut random, 600);
            spoil(&mut text, bad_bytes, &mut random);
            let (bytes, case) =
                (bytes_of(&text), || format!("seed {seed}, text {text:?}\n{source}"));
            items_at_random_cuts(ours, &bytes, &mut random, &mut counts, &case);

            let (size, depth) =
                (random.usize(1..80), if random.bool() { random.usize(2..9) } else { 100 });
            let [first, second] = [(); 2].map(|()| {
                let parser = random_parser(&mut random).max_record_size(size).max_depth(depth);
                Items::from_iter(ours.records_from(&parser, Trickle::new(&bytes, &mut random)))
            });
            assert_eq!(first, second, "size {size}, depth {depth}, {}", case());
            if let Some(Err(last)) = first.last() {
                *counts.entry("too large").or_default() +=
                    usize::from(last.kind() == ErrorKind::TooLarge);
                *counts.entry("too deep").or_default() +=
                    usize::from(last.kind() == ErrorKind::TooDeep);
            }
        }
    }
    println!("{counts:?}");
    assert!(counts.len() == 11 && counts.values().all(|&count| count >= 3), "{counts:?}");
}

/// The grammar of `source`, with line breaks allowed wherever a space is.
pub fn with_line_breaks(source: &str) -> Compiled {
    let source = source.replacen(r#"skip " ";"#, r#"skip r"[ \r\n]";"#, 1);
    compile(&source.replace("] *[", r"][ \r\n]*[")).unwrap()
}

/// The bytes of `text`, with line breaks in the place of some spaces.
pub fn break_lines(text: &str, random: &mut Rng) -> Vec<u8> {
    let vary = |byte| if byte == b' ' { b"  \n\n\r"[random.usize(..5)] } else { byte };
    bytes_of(text).into_iter().map(vary).collect()
}

/// The items that one thread reads from memory, after checking their places.
pub fn read_plainly(
    (ours, source): (Interpreted, &str),
    bytes: &[u8],
    stride: u64,
    case: &dyn Fn() -> String,
) -> Vec<Seen> {
    let reading = ours.read(&Parser::new().threads(1), bytes.into());
    let whole = ours.collect(Way::ForEach, reading, stride);
    assert_places(&whole, bytes, case);
    for Seen { item, span, .. } in &whole {
        // A record shows the span that its action was given, as in `3@10..14(...)`.
        let Some(shown) = item.as_ref().ok().and_then(|it| it.split(['@', '(']).nth(1)) else {
            continue;
        };
        // The first half of a split pair is the record, and the item has the bytes of both.
        let is_half = (source.contains("yield.0") || source.contains("yield?")) && {
            let (start, end) = shown.split_once("..").unwrap();
            let [start, end]: [usize; 2] = [start, end].map(|it| it.parse().unwrap());
            (start == span.start || start == end)
                && end < span.end
                && bytes[end..span.end].iter().any(|it| b"xa".contains(it))
        };
        assert!(is_half || shown == format!("{span:?}"), "{item:?} {span:?}\n{}", case());
    }
    whole
}

#[test]
fn every_way_of_reading_gives_the_items_of_the_reference() {
    let mut counts = BTreeMap::<_, usize>::new();
    for seed in 0..cases(150) {
        let (mut grammar, mut random) = draw_grammar(seed);
        let Some((compiled, source)) = grammar.accepted() else { continue };
        let has_empty =
            grammar.yielded().into_iter().any(|it| grammar.may_be_empty(&Symbol::Rule(it)));
        let (ours, random) = (Interpreted::new(&with_line_breaks(&source)), &mut random);
        for (length, bad_bytes) in [(40, 0), (40, 0), (40, 3), (600, 0), (600, 10)] {
            let mut text = draw_text(&grammar, &compiled, random, length);
            spoil(&mut text, bad_bytes, random);
            let bytes = break_lines(&text, random);
            let case = || format!("seed {seed}, text \"{}\"\n{source}", bytes.escape_ascii());
            let whole = read_plainly((ours, &source), &bytes, 7, &case);
            let items = Items::from_iter(whole.iter().map(|it| it.item.clone()));
            let iterated = Items::from_iter(ours.interpreter.records(&Parser::new(), &bytes));
            assert_same(&items, &iterated, &case);
            let reference = (length == 40 && !has_empty).then(|| Reference::new(&grammar));
            let steps = Vec::from_iter(items.into_iter().map(Step::from));
            if let Some((wanted, _)) =
                reference.and_then(|it| it.recover(&text, &Claim::new(&steps)))
            {
                assert_same(&steps, &wanted, &case);
                *counts.entry("texts compared").or_default() += 1;
            }
            for way in WAYS {
                let (parser, medium) = (random_parser(random), MEDIA[random.usize(..MEDIA.len())]);
                let found = ours.collect(way, ours.read(&parser, medium.input(&bytes, random)), 7);
                assert_same(&found, &whole, &|| {
                    format!("{way:?} {medium:?} {parser:?}\n{}", case())
                });
            }
            for seen in whole.iter().filter(|it| it.line > 1) {
                let what = match &seen.item {
                    Ok(_) => "records on later lines",
                    Err(error) if error.skipped().is_some() => "errors on later lines",
                    Err(_) => "fatal errors on later lines",
                };
                *counts.entry(what).or_default() += 1;
            }
        }
    }
    println!("{counts:?}");
    assert!(counts.len() == 4 && counts.values().all(|&count| count >= 10), "{counts:?}");
}

#[test]
fn limits_end_every_way_of_reading_at_the_same_item() {
    let mut counts = BTreeMap::<_, usize>::new();
    for seed in 0..cases(150) {
        let (grammar, mut random) = draw_grammar(seed);
        let grammar = if seed % 2 == 0 { grammar.with_every_form(&mut random) } else { grammar };
        let Some((compiled, source)) = grammar.accepted() else { continue };
        let (ours, random) = (Interpreted::new(&with_line_breaks(&source)), &mut random);
        for bad_bytes in [0, 0, 10] {
            let mut text = draw_text(&grammar, &compiled, random, 300);
            spoil(&mut text, bad_bytes, random);
            let (bytes, size) = (break_lines(&text, random), random.usize(1..120));
            let depth = if random.bool() { random.usize(1..4) } else { 100 };
            let case = || {
                let text = bytes.escape_ascii();
                format!("seed {seed}, size {size}, depth {depth}, text \"{text}\"\n{source}")
            };
            let limited = |parser: Parser<_>| parser.max_record_size(size).max_depth(depth);
            let reading = ours.read(&limited(Parser::new().threads(1)), (&bytes).into());
            let whole = ours.collect(Way::ForEach, reading, 3);
            assert_places(&whole, &bytes, &case);
            for way in WAYS {
                let parser = limited(random_parser(random));
                let medium = MEDIA[random.usize(..MEDIA.len())];
                let found = ours.collect(way, ours.read(&parser, medium.input(&bytes, random)), 3);
                assert_same(&found, &whole, &|| {
                    format!("{way:?} {medium:?} {parser:?}\n{}", case())
                });
            }
            let last = whole.last().and_then(|it| it.item.as_ref().err()).map(Error::kind);
            *counts.entry("too large").or_default() +=
                usize::from(last == Some(ErrorKind::TooLarge));
            *counts.entry("too deep").or_default() += usize::from(last == Some(ErrorKind::TooDeep));
        }
    }
    println!("{counts:?}");
    assert!(counts.values().all(|&count| count >= 10), "{counts:?}");
}

#[test]
fn the_default_chunk_size_gives_the_same_items_on_all_threads() {
    let (mut texts, mut cut) = (0, 0);
    for seed in 0..cases(1000) {
        let (grammar, mut random) = draw_grammar(seed);
        // Left recursion would make the interpreter's values, which are text, take quadratic time.
        let has_no_steps = |it: &(Compiled, String)| {
            it.0.analysis.plain.productions.iter().all(|it| it.postponed.is_none())
        };
        let Some((compiled, source)) = grammar.accepted().filter(has_no_steps) else { continue };
        let (ours, random) = (Interpreted::new(&with_line_breaks(&source)), &mut random);
        let piece = draw_text(&grammar, &compiled, random, 4000).replace(' ', "    ");
        // The text repeats its middle, from one `;` to another.
        let Some((start, end)) =
            piece.find(';').zip(piece.rfind(';')).filter(|it| it.1 > it.0 + 500)
        else {
            continue;
        };
        let middle = piece[start..end].repeat(random.usize(200_000..400_000) / (end - start));
        let bytes = break_lines(&[&piece[..start], &middle, &piece[end..]].concat(), random);
        let case = || format!("seed {seed}, {} bytes\n{source}", bytes.len());
        let whole = read_plainly((ours, &source), &bytes, 499, &case);
        if whole.len() < 1000 || whole[whole.len() - 2].span.end < 150_000 {
            continue;
        }
        for parser in default_cuts(random) {
            let (way, medium) = (WAYS[random.usize(..3)], MEDIA[random.usize(..MEDIA.len())]);
            let case = || format!("{way:?} {medium:?} {parser:?}\n{}", case());
            let (found, went) = statistics(parser.clone(), |it| {
                ours.collect(way, ours.read(it, medium.input(&bytes, random)), 499)
            });
            assert_same(&found, &whole, &case);
            cut += u64::from(went.chunks > 3 && medium != Medium::Trickle);
        }
        texts += 1;
        if texts == cases(4) {
            break;
        }
    }
    assert!(texts == cases(4) && cut >= texts, "{cut} readings of {texts} texts were cut");
}

/// Blocks that declare `count` grammars, and check their items against the interpreter's.
pub fn compiled_checks(count: usize) -> String {
    let blocks = (0..).map(draw_grammar).filter_map(|(mut grammar, mut random)| {
        let is_well_typed = !grammar.splits_in_a_choice();
        let (compiled, source) = grammar
            .accepted()
            .filter(|it| is_well_typed && it.0.grammar.record.is_some() && it.1.contains("=>?"))?;
        let ours = Interpreter::new(&compiled);
        let checks = (0..12).map(|_| {
            let bytes = bytes_of(&draw_text(&grammar, &compiled, &mut random, 150));
            let items = ours.records(&Parser::new(), &bytes);
            let shown = Vec::from_iter(
                items.map(|it| it.unwrap_or_else(|it| format!("{it} {:?}", it.skipped()))),
            );
            format!("check_items::<Random>(b\"{}\", &{shown:?});\n", bytes.escape_ascii())
        });
        // A header in a random place may earn a warning, which the macro must then give.
        let lint = if compiled.warnings.is_empty() { "" } else { "#[expect(deprecated)]" };
        let checks = String::from_iter(checks);
        Some(format!("{lint} {{ opg_runtime::grammar! {{ {source} }}\n{checks}}}\n"))
    });
    blocks.take(count).collect()
}
