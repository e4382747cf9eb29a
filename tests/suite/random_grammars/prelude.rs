// The start of the program that `generated_code_computes_what_the_interpreter_does` writes.
#![deny(warnings)]

use std::fmt::{self, Debug};
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};
use std::ops::Range;

use opg_runtime::{Batch, Error, Grammar, Input, Lending, Parser, Place, Recombination};

#[derive(PartialEq)]
pub struct Shown(String);

impl Debug for Shown {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.0)
    }
}

fn act(arm: usize, values: &[&dyn Debug], span: Range<usize>, is_fallible: bool) -> Result<Shown, String> {
    let values = Vec::from_iter(values.iter().map(|value| format!("{value:?}")));
    arm_value(arm, &values, &span, is_fallible).map(Shown)
}

fn check_items<G>(bytes: &'static [u8], expected: &[&str])
where
    G: for<'i> Lending<Record<'i> = Shown> + Grammar<Context<'static, 'static> = ()> + 'static,
{
    let show = |item: Result<Shown, Error>| item.map_or_else(|it| format!("{it} {:?}", it.skipped()), |it| it.0);
    for parser in parsers::<G>() {
        assert_eq!(Vec::from_iter(parser.records_bytes(bytes).map(show)), expected, "{bytes:?} {parser:?}");
        let mut read = Vec::new();
        parser.for_each_record(bytes, |it| Ok::<(), ()>(read.push(show(it)))).unwrap();
        assert_eq!(read, expected, "{bytes:?} {parser:?}");

        let step = |own: &mut Vec<_>, it, place: &Place<'_, G>| Ok::<(), ()>(own.push((place.index(), show(it))));
        let mut folded = parser.read(bytes).fold(Vec::new, step, |own, other| own.extend(other)).unwrap();
        folded.sort();
        assert_eq!(Vec::from_iter(folded.into_iter().map(|it| it.1)), expected, "{bytes:?} {parser:?}");
        let map = |batch: Batch<'_, '_, G>| {
            let mut own = Vec::new();
            batch.for_each(|it, _| Ok::<(), ()>(own.push(show(it)))).map(|()| own)
        };
        let mut mapped = Vec::new();
        parser.read(Input::reader(bytes)).map_batches(map, |own| Ok(mapped.extend(own))).unwrap();
        assert_eq!(mapped, expected, "{bytes:?} {parser:?}");
    }
}

fn parsers<G>() -> impl Iterator<Item = Parser<G>> {
    let cuts = [0, 1, 2, 3, 5, 7, 16, 33, 100].into_iter().zip([1, 2].into_iter().cycle());
    cuts.flat_map(|(size, threads)| {
        [Recombination::Sequential, Recombination::Logarithmic]
            .map(|strategy| Parser::new().threads(threads).chunk_size(size).recombination(strategy))
    })
}

fn check<G>(text: &'static str, expected: Result<&str, &str>)
where
    G: Grammar<Output<'static> = Shown, Context<'static, 'static> = ()>,
{
    for parser in parsers::<G>() {
        let result = parser.parse(text).map(|shown| shown.0).map_err(|error| error.to_string());
        assert_eq!(result.as_deref().map_err(String::as_str), expected, "{text:?} {parser:?}");
    }
}

/// `outline` is the hash of the syntax tree as it prints, if the text has one.
fn check_tree<G: Grammar>(text: &str, outline: Option<u64>) {
    for parser in parsers::<G>() {
        let tree = parser.syntax_tree(text).ok().map(|it| it.to_string());
        let hash = tree.as_ref().map(|it| BuildHasherDefault::<DefaultHasher>::new().hash_one(it));
        assert_eq!(hash, outline, "{text:?} {parser:?} {tree:?}");
    }
}

