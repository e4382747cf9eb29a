//! Finding a document's first error along one path of its tree.

use std::ops::Range;

use opg_tables::Tables;

use super::extent::Extent;
use super::rope::{Branching, Rope};
use crate::engine::{LeftContext, Piece, Validator};
use crate::error::{EXCERPT_MARGIN, Error, Excerpt, Fault, MaxDepth, Position};
use crate::lex::{Cursor, ModeTrail};
use crate::text::{Beyond, Text};

pub(super) fn check(
    tables: &'static Tables,
    rope: &Rope,
    max_depth: MaxDepth,
) -> Result<(), Error> {
    let whole = rope.fragment.as_ref().filter(|it| !it.has_failed);
    if whole.is_some_and(|it| it.residue.iter().all(|piece| piece.rise <= max_depth.0)) {
        return Ok(());
    }
    let result = audit(&mut Validator::new(tables, max_depth), rope, rope, 0, true);
    result.map_err(|fault| fault.locate_with(&|span| locate(rope, span)))
}

fn audit(
    validator: &mut Validator,
    whole: &Rope,
    node: &Rope,
    start: usize,
    is_last: bool,
) -> Result<(), Fault> {
    if let Some(fragment) = node.fragment.as_ref().filter(|it| !it.has_failed) {
        let residue: Vec<Piece> = fragment.residue.iter().map(|piece| piece.moved(start)).collect();
        if validator.recognizer.passes(LeftContext::Unknown, &residue, validator.max_depth) {
            return Ok(());
        }
    }
    if let Branching::Pair(halves) = &node.content {
        let [left, right] = &**halves;
        audit(validator, whole, left, start, false)?;
        return audit(validator, whole, right, start + left.length(), is_last);
    }
    let text = &whole.text(start..start + node.reach);
    let beyond =
        if start + node.reach > whole.length() { Beyond::Nothing } else { Beyond::MoreText };
    let exit = node.exit.filter(|_| !is_last).map(|_| node.length());
    let input = Text { origin: start, beyond, ..Text::whole(text.as_str()) };
    let tables = validator.tables;
    validator
        .replay(input, node.entry, exit, None, &|| mode_start(tables, whole, start, node.entry))
        .map(drop)
}

/// The last switch of modes in the text. The leaves are right up to the one at `start`.
fn mode_start(
    tables: &'static Tables,
    rope: &Rope,
    mut start: usize,
    mut entry: Cursor,
) -> Range<usize> {
    while start > 0 && tables.lexer.must_close.get(entry.mode) {
        let leaf = rope.leaf_at(start - 1);
        (start, entry) = (leaf.span().start, leaf.entry);
    }
    let text = &rope.text(start..rope.length());
    let input = Text { origin: start, ..Text::whole(text.as_str()) };
    ModeTrail::new(entry).last_switch(&tables.lexer, input, usize::MAX)
}

fn locate(rope: &Rope, span: Range<usize>) -> (Position, Excerpt) {
    let mut text = rope.text(span.start.saturating_sub(EXCERPT_MARGIN)..span.start);
    let at = text.len();
    rope.copy(span.start..span.start + EXCERPT_MARGIN, &mut text);
    // Between the two bytes of a line end, the line has not ended yet.
    let inside_line_end = usize::from(text[..at].ends_with('\r') && text[at..].starts_with('\n'));
    let offset = span.start - inside_line_end;
    let leaf = rope.leaf_at(offset);
    let Position { line, column } =
        leaf.before.then(Extent::of(&leaf.text[..offset - leaf.span().start])).end;
    (
        Position { line, column: column + inside_line_end },
        Excerpt::new(text.as_str().into(), at..at + span.len()),
    )
}
