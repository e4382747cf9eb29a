//! Sharing the printing out: workers walk batches, and the calling thread joins what they give.

use std::convert::Infallible;
use std::io::Write;

use opg_runtime::{Batch, Error, Input, Parser, Place, Yielding};

use super::grammars::{
    DEEPEST, Depth0, Depth1, Depth2, Depth3, Depth4, Depth5, Echo, FedLines, Lines, Run,
};
use super::joiner::Joiner;
use super::projection::{Element, ProjectedFedLines, ProjectedRun, Projection};
use super::shape::Shape;
use super::sieve::Removed;
use super::walker::{Excerpt, Walker};
use super::{Extraction, Framing, Notice, Stop, Tally, Texts};

impl Extraction {
    /// Prints each of `texts` up to any error in it, and gives `notify` the text's number with each notice.
    ///
    /// Only the output or `notify` can stop it. The tally is then that of the text that it was in.
    pub fn print_texts<E>(
        &self,
        parser: &Parser<()>,
        Texts { input, count, removed }: Texts<'_>,
        output: &mut impl Write,
        notify: impl FnMut(usize, Notice) -> Result<(), E>,
    ) -> (Tally, Result<(), Stop<E>>) {
        let depth = self.each.as_ref().map_or(self.pointer.0.len(), |each| each.0.len() + 1);
        let depth = if self.framing == Framing::Document { depth.min(DEEPEST) } else { 0 };
        let shape = Shape { extraction: self, depth, is_sifted: removed.is_some() };
        let joiner = Joiner::new(shape);
        let mut writer = Writer { shape, joiner, file: 0, error: None, removed, output, notify };
        // `E` need not be `Send`, so it cannot pass through `map_batches`.
        let mut stop = None;
        walk(parser, input, shape, &mut |it| writer.write(it).map_err(|it| stop = Some(it)));
        let outcome = stop.map_or_else(|| writer.go_to(count), Err);
        (writer.joiner.tally, outcome)
    }
}

/// Calls `emit` with the excerpt of each batch in order, until it fails.
fn walk(
    parser: &Parser<()>,
    input: Input<'_>,
    shape: Shape<'_>,
    emit: &mut dyn FnMut(Excerpt) -> Result<(), ()>,
) {
    macro_rules! by {
        ($grammar:ty $(, $inherit:ident)?) => {
            parser.for_grammar::<$grammar>().read(input).context(|| (shape, Vec::new())).map_batches(
                |batch| {
                    let inherit = |_walker: &mut Walker<'_>, _place: &Place<'_, $grammar>| {
                        $(_place.headers().for_each(|header| _walker.$inherit(header));)?
                    };
                    Ok(excerpt_of(&batch, shape, inherit, |walker, piece, _| walker.add(piece)))
                },
                emit,
            )
        };
    }
    let projection = Projection::of(shape.extraction);
    macro_rules! projected {
        ($grammar:ty, $projection:ident) => {
            parser.for_grammar::<$grammar>().read(input).context(|| $projection).map_batches(
                |batch| {
                    let add = |walker: &mut Walker<'_>,
                               value: Element<'_>,
                               place: &Place<'_, $grammar>| {
                        let text_of = |span: [usize; 2]| {
                            let [start, end] = span.map(|it| it - place.span().start);
                            &place.bytes().expect("a record has its text")[start..end]
                        };
                        walker.add_line(|row| $projection.write(&value, text_of, row));
                    };
                    Ok(excerpt_of(&batch, shape, |_, _| {}, add))
                },
                emit,
            )
        };
    }
    let (Ok(()) | Err(())) = match (shape.extraction.framing, shape.depth) {
        (Framing::Run, _) if let Some(it) = &projection => projected!(ProjectedRun, it),
        (Framing::FedLines, _) if let Some(it) = &projection => projected!(ProjectedFedLines, it),
        (Framing::Run, _) => by!(Run),
        (Framing::Lines, _) => by!(Lines),
        (Framing::FedLines, _) => by!(FedLines),
        _ if shape.extraction.is_echo() => by!(Echo, inherit),
        (_, 0) => by!(Depth0),
        (_, 1) => by!(Depth1, inherit),
        (_, 2) => by!(Depth2, inherit),
        (_, 3) => by!(Depth3, inherit),
        (_, 4) => by!(Depth4, inherit),
        _ => by!(Depth5, inherit),
    };
}

/// What a walker makes of `batch`. It enters the headers of the first item with `inherit`, and takes each record with `add`.
#[inline]
fn excerpt_of<G: Yielding>(
    batch: &Batch<'_, '_, G>,
    shape: Shape<'_>,
    inherit: impl Fn(&mut Walker<'_>, &Place<'_, G>),
    add: impl for<'i> Fn(&mut Walker<'_>, G::Record<'i>, &Place<'_, G>),
) -> Excerpt {
    let (mut walker, mut is_first) = (Walker::new(shape), true);
    let Ok(()) = batch.for_each(|item, place| {
        if std::mem::take(&mut is_first) {
            walker.excerpt.file = place.file_number();
            inherit(&mut walker, place);
        }
        walker.excerpt.end = place.span().end;
        match item {
            Ok(record) => add(&mut walker, record, place),
            Err(error) => walker.cut(Some(error)),
        }
        Ok::<(), Infallible>(())
    });
    walker.cut(None);
    walker.excerpt
}

/// Takes the excerpts of all texts.
struct Writer<'a, W, N> {
    shape: Shape<'a>,
    /// The current text's joiner, its number, and the error that has ended it.
    joiner: Joiner<'a>,
    file: usize,
    error: Option<Error>,
    removed: Option<Removed>,
    output: W,
    notify: N,
}

impl<E, W: Write, N: FnMut(usize, Notice) -> Result<(), E>> Writer<'_, W, N> {
    fn write(&mut self, excerpt: Excerpt) -> Result<(), Stop<E>> {
        self.go_to(excerpt.file)?;
        for mut part in excerpt.parts {
            let error = part.error.take();
            self.joiner.add(part);
            match error {
                Some(it) if it.skipped().is_some() => self.notify(Notice::Dropped(it.into()))?,
                error => self.error = self.error.take().or(error),
            }
        }
        while let Some(bad) = self.removed.as_mut().and_then(|it| it.next_before(excerpt.end)) {
            self.notify(Notice::Dropped(bad))?;
        }
        self.joiner.advance(&excerpt.levels, excerpt.inherited);
        self.joiner.write(&mut self.output).map_err(Stop::Output)
    }

    /// Ends the texts before number `next`, which need not have had a batch.
    fn go_to(&mut self, next: usize) -> Result<(), Stop<E>> {
        while self.file < next {
            self.joiner.finish(&mut self.output).map_err(Stop::Output)?;
            let end = Notice::End(self.joiner.tally, self.error.take());
            self.notify(end)?;
            (self.file, self.joiner) = (self.file + 1, Joiner::new(self.shape));
        }
        Ok(())
    }

    fn notify(&mut self, notice: Notice) -> Result<(), Stop<E>> {
        self.joiner.write(&mut self.output).map_err(Stop::Output)?;
        (self.notify)(self.file, notice).map_err(Stop::Caller)
    }
}
