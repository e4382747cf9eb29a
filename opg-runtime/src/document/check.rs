//! Finding a document's first error along one path of its tree.

use std::ops::Range;

use super::extent::Extent;
use super::rope::{Content, Rope};
use crate::driver::{MaxDepth, Piece};
use crate::error::{Error, Excerpt, Fault, Position};
use crate::lexer::{Beyond, Input};
use crate::schedule::{Auditor, Replay};
use crate::tables::Tables;

/// More bytes than an excerpt shows on each side.
const MARGIN: usize = 256;

pub(super) fn check(
    tables: &'static Tables,
    rope: &Rope,
    max_depth: MaxDepth,
) -> Result<(), Error> {
    if rope
        .fragment
        .as_ref()
        .is_some_and(|it| it.failure.is_none() && it.height <= max_depth.0 as usize)
    {
        return Ok(());
    }
    let result = audit(&mut Auditor::new(tables, max_depth), rope, rope, 0, true);
    result.map(drop).map_err(|fault| fault.locate_with(&|span| locate(rope, span)))
}

fn audit(
    auditor: &mut Auditor,
    whole: &Rope,
    node: &Rope,
    start: usize,
    is_last: bool,
) -> Result<Replay, Fault> {
    if let Some(fragment) = node.fragment.as_ref().filter(|it| it.failure.is_none()) {
        let residue: Vec<Piece> = fragment.residue.iter().map(|piece| piece.moved(start)).collect();
        if auditor.passes(&residue, fragment.height) {
            return Ok(Replay::ChunkIsFine);
        }
    }
    if let Content::Pair(halves) = &node.content {
        let [left, right] = &**halves;
        audit(auditor, whole, left, start, false)?;
        return audit(auditor, whole, right, start + left.length(), is_last);
    }
    let text = &whole.text(start..start + node.reach);
    let beyond =
        if start + node.reach > whole.length() { Beyond::Nothing } else { Beyond::MoreText };
    let exit = node.exit.filter(|_| !is_last).map(|_| node.length());
    auditor.replay(Input { text, origin: start, beyond, marks: None }, node.entry, exit)
}

fn locate(rope: &Rope, span: Range<usize>) -> (Position, Excerpt) {
    let mut text = rope.text(span.start.saturating_sub(MARGIN)..span.start);
    let at = text.len();
    rope.copy(span.start..span.start + MARGIN, &mut text);
    // Between the two bytes of a line end, the line has not ended yet.
    let inside_line_end = usize::from(text[..at].ends_with('\r') && text[at..].starts_with('\n'));
    let offset = span.start - inside_line_end;
    let piece = rope.piece_at(offset);
    let Position { line, column } =
        piece.before.then(Extent::of(&piece.text[..offset - piece.span().start])).end();
    (Position { line, column: column + inside_line_end }, Excerpt::new(&text, at..at + span.len()))
}
