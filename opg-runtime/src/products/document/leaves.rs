//! Cutting text into leaves, parsing them, and joining what has changed.
//!
//! New leaves start at guessed token boundaries. They are then verified from the left, but only
//! as far as the first error: what lies behind it is kept as it is until that is mended.

use opg_tables::Token;

use super::rope::{Branching, Rope};
use crate::engine::TreeLane;
use crate::engine::{Driver, Fragment, LeftContext};
use crate::error::MaxDepth;
use crate::lex::Cursor;
use crate::pipeline::Slots;
use crate::products::tree::{Forests, TreeActions};
use crate::system::Workers;
use crate::text::{Beyond, Text};

/// How much text after a leaf its parse sees at first. More is added if a token needs it.
pub(super) const LOOKAHEAD: usize = 64;
const LOOKAHEAD_GROWTH: usize = 8;
/// Smaller subtrees are joined on one thread.
const LEAVES_WORTH_SHARING: usize = 32;

pub(super) struct Cutter<'w, S> {
    pub actions: TreeActions<S>,
    pub max_depth: MaxDepth,
    pub size: usize,
    pub workers: Workers<'w>,
}

struct Edges {
    is_first: bool,
    /// The last leaf takes the end of the input, even if it has no text left.
    is_last: bool,
    /// Nothing follows the text that its parse sees.
    sees_end: bool,
}

/// The first leaf that is not known to be right, and the true state at its start.
struct Doubt {
    index: usize,
    start: usize,
    length: usize,
    entry: Cursor,
}

impl<S: TreeLane> Cutter<'_, S> {
    fn driver<'i>(&self, input: Text<'i>) -> Driver<'static, 'i, TreeActions<S>> {
        Driver { actions: self.actions, max_depth: self.max_depth, input, workers: Workers::Caller }
    }

    /// The leaves of the first `length` bytes of `view`. If there are more bytes, they are what
    /// follows in the document; if not, nothing does.
    pub fn cut(&self, view: &str, length: usize, entry: Cursor, is_first: bool) -> Rope {
        let count = (length / self.size).max(1);
        let text = Text { beyond: Beyond::MoreText, ..Text::whole(view).up_to(length) };
        let slots = Slots::new(self.actions, text, Some(entry), length.div_ceil(count));
        let guesses = self.workers.map(0..slots.grid.count, |slot| slots.start(slot));
        let mut starts: Vec<Cursor> = guesses.into_iter().flatten().collect();
        starts.retain(|start| start.offset == 0 || start.offset < length);
        let leaves = self.workers.map(starts.iter().enumerate(), |(index, &start)| {
            let end = starts.get(index + 1).map_or(length, |next| next.offset);
            let seen = &view[start.offset..view.ceil_char_boundary(end + LOOKAHEAD)];
            let own = end - start.offset;
            let is_last = end == view.len();
            let edges =
                Edges { is_first: is_first && start.offset == 0, is_last, sees_end: is_last };
            match self.parse(seen, own, start, edges) {
                Some(leaf) if leaf.length() == own => leaf,
                _ => Rope::unparsed(seen[..own].to_owned(), start),
            }
        });
        Rope::balanced(&mut leaves.into_iter(), starts.len())
    }

    /// The leaf that starts `seen` and ends with the first token to reach `length`, or that has
    /// `length` bytes and an error. `None` if that takes more text.
    fn parse(
        &self,
        seen: &str,
        length: usize,
        entry: Cursor,
        Edges { is_first, is_last, sees_end }: Edges,
    ) -> Option<Rope> {
        let left = if is_first { LeftContext::Start } else { LeftContext::Unknown };
        let beyond = if sees_end { Beyond::Nothing } else { Beyond::MoreText };
        let stop = if is_last { usize::MAX } else { length };
        let (input, entry) = (Text { beyond, ..Text::whole(seen) }, Cursor { offset: 0, ..entry });
        let (fragment, exit) = self.driver(input).parse(left, entry, stop, &mut ())?;
        let has_failed = fragment.has_failed;
        let mut leaf =
            Rope::unparsed(seen[..if has_failed { length } else { exit.offset }].to_owned(), entry);
        // Having seen the end is like having seen one more byte.
        leaf.reach = seen.len() + usize::from(sees_end);
        (leaf.exit, leaf.fragment) =
            ((!has_failed).then_some(Cursor { offset: 0, ..exit }), Some(fragment));
        Some(leaf)
    }

    /// Verifies the leaves up to the first error, and joins all that can be joined.
    pub fn settle(&self, mut rope: Rope) -> Rope {
        while let Some(doubt) = first_doubt(&rope) {
            rope = self.resolve(rope, &doubt);
        }
        self.workers.run(|| self.join(&mut rope));
        rope
    }

    fn resolve(&self, rope: Rope, &Doubt { index, start, length, entry }: &Doubt) -> Rope {
        let (mut lookahead, total) = (LOOKAHEAD, rope.length());
        let leaf = loop {
            let seen = rope.text(start..start + length + lookahead);
            let (is_last, sees_end) = (index + 1 == rope.leaves, start + seen.len() == total);
            match self.parse(
                &seen,
                length,
                entry,
                Edges { is_first: index == 0, is_last, sees_end },
            ) {
                Some(leaf) => break leaf,
                None => lookahead *= LOOKAHEAD_GROWTH,
            }
        };
        let end = start + leaf.length();
        if leaf.exit.is_some_and(|exit| exit.previous == Token::END) {
            let all_later = index..rope.leaves;
            return rope.splice(all_later, leaf);
        } else if leaf.length() == length {
            return rope.splice(index..index + 1, leaf);
        }
        // Its last token has run into a later leaf, whose rest is now in doubt.
        let cut = rope.leaf_at(end);
        let rest = Rope::unparsed(cut.text[end - cut.span().start..].to_owned(), entry);
        let replaced = index..cut.index + 1;
        rope.splice(replaced, Rope::pair(leaf, rest))
    }

    fn join(&self, node: &mut Rope) {
        let (Branching::Pair(halves), None) = (&mut node.content, &node.fragment) else { return };
        let [left, right] = &mut **halves;
        if node.leaves >= LEAVES_WORTH_SHARING && self.workers.count() > 1 {
            rayon::join(|| self.join(left), || self.join(right));
        } else {
            self.join(left);
            self.join(right);
        }
        if let (Some(_), Some(first), Some(second)) = (node.exit, &left.fragment, &right.fragment) {
            let (first, second) = (moved(first, 0), moved(second, left.length()));
            node.fragment = Some(self.driver(Text::whole("")).join([first, second], &mut ()));
        }
    }
}

fn moved(fragment: &Fragment<Forests>, distance: usize) -> Fragment<Forests> {
    fragment.moved(distance, fragment.values.moved(distance))
}

/// `None` if all leaves are right, or all up to one with an error.
fn first_doubt(mut node: &Rope) -> Option<Doubt> {
    let (mut index, mut start, mut entry) = (0, 0, Cursor::START);
    while let Branching::Pair(halves) = &node.content {
        let [left, right] = &**halves;
        match left.exit.filter(|_| left.entry == entry) {
            Some(exit) => {
                (node, index, start, entry) =
                    (right, index + left.leaves, start + left.length(), exit)
            }
            None => node = left,
        }
    }
    (node.entry != entry || node.fragment.is_none()).then_some(Doubt {
        index,
        start,
        length: node.length(),
        entry,
    })
}
