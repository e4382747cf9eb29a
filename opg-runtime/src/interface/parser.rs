//! The public entry point: settings, and the methods that parse.

use std::fmt;
use std::fs::File;
use std::io::{Read, Seek, SeekFrom};
use std::marker::PhantomData;
use std::ops::ControlFlow;
use std::sync::Arc;

use crate::engine::{Actions, Bidirectional, Deterministic, Grammar, Streaming};
use crate::error::{Error, MaxDepth, MaxRecordSize, MaxWork};
use crate::lex::Syntax;
use crate::pipeline::{ByteSource, Parse, Progress, Recombination, Settings, Statistics};
use crate::products::{Document, SyntaxTree, parse, syntax_tree, syntax_tree_recovering};
use crate::reverse::check_from_both_ends;
use crate::system::Threads;
use crate::text::WholeText;

/// A reusable parser for the grammar `G`, made by `G::parser()`.
///
/// Apart from the limits, whose names start with `max_`, no setting changes the value or the error.
pub struct Parser<G> {
    pub(super) settings: Settings,
    grammar: PhantomData<fn() -> G>,
}

impl<G> Parser<G> {
    /// A parser with the default settings.
    pub const fn new() -> Self {
        Self { settings: Settings::DEFAULT, grammar: PhantomData }
    }

    /// Parses on this many threads, the calling one among them. The parser and its clones keep
    /// their pool. With 1 there is none, and the default, 0, uses the current rayon pool.
    #[must_use]
    pub fn threads(mut self, threads: usize) -> Self {
        self.settings.threads = Threads::new(threads);
        self
    }

    /// Cuts the input about every `bytes` bytes, at any thread count; tokens stay whole.
    /// By default, or with 0, the size follows from the input's length and the thread count.
    #[must_use]
    pub fn chunk_size(mut self, bytes: usize) -> Self {
        self.settings.chunk_size = (bytes > 0).then_some(bytes);
        self
    }

    /// Chooses how chunks are joined.
    #[must_use]
    pub fn recombination(mut self, recombination: Recombination) -> Self {
        self.settings.recombination = recombination;
        self
    }

    /// Limits how many constructs may be open at once, and how deeply generated `enum` and
    /// `struct` values may nest. The default is 10,000.
    #[must_use]
    pub fn max_depth(mut self, depth: usize) -> Self {
        self.settings.max_depth = MaxDepth(depth.min(i32::MAX as usize) as u32);
        self
    }

    /// Limits the work of a `#[general]` grammar, whose worst case is cubic. A step is one look at
    /// two neighbouring phrases, and keeping a phrase counts as 16 steps and takes 24 bytes.
    /// The default is 2³⁰.
    #[must_use]
    pub fn max_work(mut self, steps: u64) -> Self {
        self.settings.max_work = MaxWork(steps);
        self
    }

    /// Limits how many bytes one record may take up in [`read`](Self::read) or from a reader, so that a quote that never closes
    /// does not fill memory. It also holds for an element that a list with an `else` could drop, for
    /// what that skips, and for any token. The default is 512 MiB.
    #[must_use]
    pub fn max_record_size(mut self, bytes: usize) -> Self {
        self.settings.max_record_size = MaxRecordSize(bytes);
        self
    }

    /// With `false`, never guesses how a chunk starts, so that on input that parses, actions see
    /// only its true tokens. This costs an extra pass of the lexer, and a list that only its start
    /// tells from another is parsed in order.
    #[must_use]
    pub fn speculate(mut self, may_guess: bool) -> Self {
        self.settings.may_guess = may_guess;
        self
    }

    /// Calls `observer` after each chunk, in order, on any thread. If it breaks, the parse ends
    /// with an error of kind [`Cancelled`](crate::ErrorKind::Cancelled).
    #[must_use]
    pub fn on_progress(
        mut self,
        observer: impl Fn(Progress) -> ControlFlow<()> + Send + Sync + 'static,
    ) -> Self {
        self.settings.on_progress = Some(Arc::new(observer));
        self
    }

    /// Calls `observer` at the end of every parse, successful or not.
    #[must_use]
    pub fn on_statistics(mut self, observer: impl Fn(Statistics) + Send + Sync + 'static) -> Self {
        self.settings.on_statistics = Some(Arc::new(observer));
        self
    }

    /// What [`max_depth`](Self::max_depth) has set, or its default.
    pub fn depth_limit(&self) -> usize {
        self.settings.max_depth.0 as usize
    }

    /// What [`max_record_size`](Self::max_record_size) has set, or its default.
    pub fn record_size_limit(&self) -> usize {
        self.settings.max_record_size.0
    }

    /// The same settings, and the same threads, for another grammar.
    pub fn for_grammar<Other>(&self) -> Parser<Other> {
        Parser { settings: self.settings.clone(), grammar: PhantomData }
    }
}

impl<G: Grammar> Parser<G> {
    /// A bound would break programs that are generic over `Grammar`.
    /// The error of an `assert!` would quote the standard library, wherever its source is installed.
    const HAS_TEXT: () = if G::IS_BINARY { None } else { Some(()) }.expect(
        "a `#[bytes]` grammar has no `syntax_tree` or `document`, whose nodes give text; use `parse_bytes`",
    );

    const HAS_DOCUMENTS: () = if G::HAS_CONTEXTUAL_TOKENS { None } else { Some(Self::HAS_TEXT) }.expect(
        "a `#[contextual(tokens)]` grammar has no `document`, which lexes its pieces apart; use `syntax_tree_recovering`",
    );

    /// Parses `text`.
    pub fn parse<'i>(&self, text: &'i str) -> Result<G::Output<'i>, Error>
    where
        G::Context<'i, 'i>: Default,
    {
        self.parse_with(text, G::Context::<'i, 'i>::default)
    }

    /// Parses `bytes`, checking that they are UTF-8 unless the grammar has `#[bytes]`.
    pub fn parse_bytes<'i>(&self, bytes: &'i [u8]) -> Result<G::Output<'i>, Error>
    where
        G::Context<'i, 'i>: Default,
    {
        self.parse_bytes_with(bytes, G::Context::<'i, 'i>::default)
    }

    /// Parses `text`, calling `context` for each worker that needs one.
    pub fn parse_with<'i: 'c, 'c>(
        &self,
        text: &'i str,
        context: impl Fn() -> G::Context<'i, 'c> + Sync,
    ) -> Result<G::Output<'i>, Error> {
        let actions = G::Actions::<'i, 'c>::default();
        parse(&self.settings, actions, WholeText::of_str(text, &actions.tables().lexer), &context)
    }

    /// The same, calling `context` for each worker that needs one.
    pub fn parse_bytes_with<'i: 'c, 'c>(
        &self,
        bytes: &'i [u8],
        context: impl Fn() -> G::Context<'i, 'c> + Sync,
    ) -> Result<G::Output<'i>, Error> {
        let actions = G::Actions::<'i, 'c>::default();
        let text = WholeText::of_bytes(bytes, &actions.tables().lexer);
        parse(&self.settings, actions, text, &context)
    }

    /// The concrete syntax tree of `text`. No action runs. Under `#[bytes]` a call fails to build.
    pub fn syntax_tree<'i>(&self, text: &'i str) -> Result<SyntaxTree<'i>, Error> {
        const { Self::HAS_TEXT };
        syntax_tree(&self.settings, G::Actions::<'static, 'static>::default(), text)
    }

    /// A syntax tree for any `text`, as if every list had `else recover`, and the errors in order.
    ///
    /// Each dropped text is a leaf whose [`is_error`](crate::Node::is_error) is true. After an error that
    /// no list takes, or past a limit, the rest of the text is one such leaf. On valid text it is the tree of
    /// [`syntax_tree`](Self::syntax_tree). No action runs. Under `#[bytes]` a call fails to build.
    ///
    /// ```
    /// opg_runtime::grammar! {
    ///     grammar Lisp -> Form;
    ///     skip " ";
    ///     token ATOM = r"[a-z]+";
    ///     rule Form { ATOM, "(" Form* ")" }
    /// }
    ///
    /// let (tree, errors) = Lisp::parser().syntax_tree_recovering("(a ?! (b))");
    /// let dropped = tree.nodes().filter(|node| node.is_error()).map(|node| node.text());
    /// assert_eq!((Vec::from_iter(dropped), errors.len()), (vec!["?!"], 1));
    /// ```
    pub fn syntax_tree_recovering<'i>(&self, text: &'i str) -> (SyntaxTree<'i>, Vec<Error>)
    where
        G: Deterministic,
    {
        const { Self::HAS_TEXT };
        syntax_tree_recovering(&self.settings, G::Actions::<'static, 'static>::default(), text)
    }

    /// A copy of `text` that is kept parsed while it changes. No action runs. Under `#[bytes]` or
    /// `#[contextual(tokens)]` a call fails to build.
    pub fn document(&self, text: impl AsRef<str>) -> Document<G>
    where
        G: Deterministic,
    {
        const { Self::HAS_DOCUMENTS };
        Document::new(self.settings.clone(), text.as_ref())
    }

    /// Checks the syntax of `text` with one parser from each end, each on a thread, until they meet.
    /// No action runs, and a syntax error is the one that [`parse`](Self::parse) gives.
    pub fn check_from_both_ends(&self, text: &str) -> Result<(), Error>
    where
        G: Bidirectional,
    {
        check_from_both_ends(&self.settings, G::Actions::<'static, 'static>::default(), text)
    }

    /// Parses all that `reader` gives, holding a few megabytes of its text and all since the last token.
    pub fn parse_reader(&self, reader: impl Read) -> Result<G::Output<'static>, Error>
    where
        G: Streaming,
        G::Context<'static, 'static>: Default,
    {
        self.parse_reader_with(reader, G::Context::<'static, 'static>::default)
    }

    /// Parses all that `reader` gives, calling `context` for each worker that needs one.
    pub fn parse_reader_with<'c>(
        &self,
        mut reader: impl Read,
        context: impl Fn() -> G::Context<'static, 'c> + Sync,
    ) -> Result<G::Output<'static>, Error>
    where
        G: Streaming,
    {
        self.parse_source(ByteSource::CallersReader, Some(&mut reader), &context)
    }

    /// Parses `file` from its position on, as [`parse_reader`](Self::parse_reader) would. On Unix, all
    /// threads share the reading of a regular file.
    pub fn parse_file(&self, file: &File) -> Result<G::Output<'static>, Error>
    where
        G: Streaming,
        G::Context<'static, 'static>: Default,
    {
        self.parse_file_with(file, G::Context::<'static, 'static>::default)
    }

    /// Parses `file` from its position on, calling `context` for each worker that needs one.
    pub fn parse_file_with<'c>(
        &self,
        mut file: &File,
        context: impl Fn() -> G::Context<'static, 'c> + Sync,
    ) -> Result<G::Output<'static>, Error>
    where
        G: Streaming,
    {
        let Ok(source) = ByteSource::of_regular_file(file, None) else {
            return self.parse_reader_with(file, context);
        };
        let result = self.parse_source(source, None, &context);
        // Reading at an offset does not move the position, as reading it all would have.
        let _ = file.seek(SeekFrom::End(0));
        result
    }

    fn parse_source<'c>(
        &self,
        source: ByteSource<'_>,
        reader: Option<&mut dyn Read>,
        context: &(dyn Fn() -> G::Context<'static, 'c> + Sync),
    ) -> Result<G::Output<'static>, Error>
    where
        G: Streaming,
    {
        let actions = G::WindowActions::<'c>::default();
        let mut values =
            Parse::streaming(self.settings.clone(), actions, context, source).finish(reader)?;
        Ok(actions.output(&mut values))
    }
}

impl<G> Default for Parser<G> {
    fn default() -> Self {
        Self::new()
    }
}

impl<G> Clone for Parser<G> {
    fn clone(&self) -> Self {
        self.for_grammar()
    }
}

impl<G> fmt::Debug for Parser<G> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Settings { threads, chunk_size, recombination, max_depth, max_work, may_guess, .. } =
            &self.settings;
        formatter
            .debug_struct("Parser")
            .field("threads", threads)
            .field("chunk_size", chunk_size)
            .field("recombination", recombination)
            .field("max_depth", &max_depth.0)
            .field("max_work", &max_work.0)
            .field("max_record_size", &self.settings.max_record_size.0)
            .field("speculate", may_guess)
            .finish_non_exhaustive()
    }
}
