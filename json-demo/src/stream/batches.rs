//! Sharing the printing out: workers walk batches, and the calling thread joins what they give.

use std::io::Write;

use opg_runtime::{Error, Input, Parser};

use super::grammars::{
    DEEPEST, Depth0, Depth1, Depth2, Depth3, Depth4, Depth5, Echo, FedLines, Lines, Run,
};
use super::joiner::Joiner;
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
                    let (mut walker, mut is_first) = (Walker::new(shape), true);
                    batch.for_each(|item, place| {
                        if std::mem::take(&mut is_first) {
                            walker.excerpt.file = place.file_number();
                            $(place.headers().for_each(|header| walker.$inherit(header));)?
                        }
                        walker.excerpt.end = place.span().end;
                        match item {
                            Ok(piece) => walker.add(piece),
                            Err(error) => walker.cut(Some(error)),
                        }
                        Ok(())
                    })?;
                    walker.cut(None);
                    Ok(walker.excerpt)
                },
                emit,
            )
        };
    }
    let (Ok(()) | Err(())) = match (shape.extraction.framing, shape.depth) {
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
