//! A text that is kept parsed while it changes.
//!
//! The text lies in leaves, each a chunk with its fragment, at the leaves of a balanced tree whose
//! inner nodes hold the joins. An edit parses the leaves that it touches, and joins their ancestors.

mod check;
mod edit;
mod extent;
mod leaves;
mod node;
mod rope;

use std::borrow::Cow;
use std::fmt;
use std::marker::PhantomData;
use std::ops::Range;

pub use edit::InvalidEdit;
use leaves::Cutter;
pub use node::DocumentNode;
use rope::Rope;

use super::tree::{self, Placed, SyntaxTree, TreeActions};
use crate::engine::Grammar;
use crate::engine::TreeLane;
use crate::error::Error;
use crate::lex::{Cursor, Syntax};
use crate::pipeline::Settings;

/// Unless a chunk size is set, a leaf has about this many bytes.
const USUAL_LEAF: usize = 4 << 10;
const LARGEST_LEAF: usize = 64 << 20;

/// A text and its syntax tree, made by [`Parser::document`](crate::Parser::document).
///
/// The text may be invalid between edits.
///
/// ```
/// opg_runtime::grammar! {
///     grammar Numbers -> List;
///     token NUMBER = r"[0-9]+";
///     rule List { NUMBER+ % "," }
/// }
///
/// let mut document = Numbers::parser().document("1,2");
/// document.edit(3..3, ",")?;
/// assert_eq!(document.error().unwrap().span(), 4..4);
/// document.edit(4..4, "3")?;
/// assert_eq!(document.tree()?, Numbers::parser().syntax_tree("1,2,3")?);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Document<G> {
    settings: Settings,
    rope: Rope,
    grammar: PhantomData<fn() -> G>,
}

fn leaf_size(settings: &Settings) -> usize {
    settings.chunk_size.map_or(USUAL_LEAF, |size| size.min(LARGEST_LEAF))
}

/// The cutter for `G`, with the workers that parsing so many `bytes` is worth.
fn cutter<G: Grammar>(settings: &Settings, bytes: usize) -> Cutter<'_, impl TreeLane + use<G>> {
    let actions = TreeActions::<_>(G::Actions::<'static, 'static>::default());
    let size = leaf_size(settings);
    Cutter { actions, max_depth: settings.max_depth, size, workers: settings.workers(bytes) }
}

impl<G: Grammar> Document<G> {
    pub(crate) fn new(settings: Settings, text: &str) -> Self {
        let cutter = cutter::<G>(&settings, text.len());
        let rope = cutter.settle(cutter.cut(text, text.len(), Cursor::START, true));
        Self { settings, rope, grammar: PhantomData }
    }

    /// Replaces the bytes `range`. A range outside the text or inside a character changes nothing.
    pub fn edit(
        &mut self,
        range: Range<usize>,
        replacement: impl AsRef<str>,
    ) -> Result<(), InvalidEdit> {
        self.edit_all([(range, replacement)])
    }

    /// Makes several edits at once, in parallel. All ranges are of the text before any of them, and
    /// must not overlap. Insertions at one offset keep their order. If any is invalid, none is made.
    pub fn edit_all<T: AsRef<str>>(
        &mut self,
        edits: impl IntoIterator<Item = (Range<usize>, T)>,
    ) -> Result<(), InvalidEdit> {
        let owned: Vec<(Range<usize>, T)> = edits.into_iter().collect();
        let edits = edit::check(
            &self.rope,
            owned.iter().map(|(range, text)| (range.clone(), text.as_ref())),
        )?;
        let leaf = leaf_size(&self.settings);
        let bytes = edits.iter().map(|(_, text)| leaf + text.len()).sum();
        let cutter = cutter::<G>(&self.settings, bytes);
        self.rope = cutter.settle(edit::apply(&cutter, std::mem::take(&mut self.rope), &edits));
        Ok(())
    }

    /// What [`Parser::syntax_tree`](crate::Parser::syntax_tree) finds wrong with the text.
    pub fn error(&self) -> Option<Error> {
        self.placed().err()
    }

    /// The tree in flat arrays, which takes time in proportion to the whole text.
    pub fn tree(&self) -> Result<SyntaxTree<'static>, Error> {
        tree::flatten(
            Self::tables(),
            self.placed()?,
            Cow::Owned(self.text()),
            self.settings.workers(self.len()),
        )
    }

    /// The start rule's node, for navigating the tree where it lies.
    pub fn root(&self) -> Result<DocumentNode<'_>, Error> {
        let place = self.placed()?.nodes().next().expect("the start rule has a node");
        Ok(DocumentNode { tables: Self::tables(), rope: &self.rope, place })
    }

    /// A copy of the text.
    pub fn text(&self) -> String {
        self.rope.text(0..self.len())
    }

    /// The length of the text in bytes.
    pub fn len(&self) -> usize {
        self.rope.length()
    }

    /// Whether the text is empty.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    fn tables() -> &'static opg_tables::Tables {
        G::Actions::<'static, 'static>::default().tables().for_trees()
    }

    fn placed(&self) -> Result<&Placed, Error> {
        check::check(Self::tables(), &self.rope, self.settings.max_depth)?;
        Ok(self
            .rope
            .fragment
            .as_ref()
            .and_then(|it| it.values.root())
            .expect("a valid text is wholly joined"))
    }
}

impl<G> fmt::Debug for Document<G> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Document").field("len", &self.rope.length()).finish_non_exhaustive()
    }
}
