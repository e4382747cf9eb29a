//! The text that a tree's grammar skips. It is found by lexing again, so a tree stores none of it.

use std::iter;
use std::ops::Range;

use opg_tables::{Mode, Token};

use super::{Flat, NodeKind, SyntaxTree};
use crate::lex::{Competition, Cursor, Lexer};
use crate::text::Text;

/// The text of an error leaf, which the lexer must not read, and the mode in which that goes on.
#[derive(Clone)]
pub(super) struct DroppedText {
    pub span: Range<usize>,
    pub mode: Mode,
}

impl SyntaxTree<'_> {
    /// The bytes of each match of a `skip`, such as blanks and comments, in order. Together with the
    /// leaves they cover the text exactly.
    ///
    /// ```
    /// opg_runtime::grammar! {
    ///     grammar Words -> All;
    ///     skip " ";
    ///     skip r"#[^\n]*\n";
    ///     token WORD = r"[a-z]+";
    ///     rule All { WORD* }
    /// }
    ///
    /// let tree = Words::parser().syntax_tree("a # note\nb")?;
    /// assert_eq!(Vec::from_iter(tree.trivia().map(|span| &tree.text()[span])), [" ", "# note\n"]);
    /// # Ok::<(), opg_runtime::Error>(())
    /// ```
    pub fn trivia(&self) -> impl Iterator<Item = Range<usize>> {
        let mut lexer = Lexer::new(&self.tables.lexer, Text::whole(self.text()));
        let (mut dropped, mut at) = (self.dropped.iter().peekable(), Cursor::START);
        let has_text = |node: &&Flat| node.kind.is_token() && !node.span().is_empty();
        let mut leaves = self.nodes.iter().filter(has_text).peekable();
        iter::from_fn(move || {
            loop {
                while let Some(text) = dropped.next_if(|it| it.span.start <= at.offset) {
                    (at.offset, at.mode) = (text.span.end, text.mode);
                }
                // What has won among the tokens that could come also wins against the skips alone.
                while leaves.next_if(|it| it.span().start < at.offset).is_some() {}
                let leaf =
                    leaves.peek().filter(|it| it.span().start == at.offset).map(|it| it.kind);
                let is_leaf = |token: Token| leaf == Some(NodeKind::of_token(token));
                let by_context = self.tables.has_contextual_tokens();
                let competition =
                    if by_context { Competition::Among(&is_leaf) } else { Competition::All };
                let (end, accept) = lexer.next_match(at.offset, at.mode, competition).ok()?;
                let span = at.offset..end;
                (at.offset, at.mode) = (end, accept.next_mode);
                match accept.token {
                    None => return Some(span),
                    Some(Token::END) => return None,
                    Some(_) => {}
                }
            }
        })
    }
}
