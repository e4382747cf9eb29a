//! What `@input` gives an action.

use std::ops::Range;

use super::{Content, Keeps, Lookback, Mark, Text};

/// The input, as `@input` passes it to an action.
///
/// [`parse`](crate::Parser::parse) and [`records`](crate::Parser::records) have all earlier text in
/// view. [`read`](crate::Parser::read) and the methods for readers drop it as they go on, so an action
/// that will look back asks for a [`Mark`] first and keeps it in its value.
///
/// ```
/// use opg_runtime::Mark;
///
/// opg_runtime::grammar! {
///     grammar Groups -> All;
///     skip r"[a-z ]+";
///     token OPEN: Mark = "(" @span @input => |_, span, input| input.keep_from(span.start);
///     rule All -> Vec<String> { Group* }
///     rule Group -> String {
///         OPEN ")" @span @input =>? |_mark, span, input| input.text(span).map(String::from).ok_or("gone"),
///     }
/// }
///
/// assert_eq!(Groups::parser().parse_reader(&b"a (b c) d (e)"[..])?, ["(b c)", "(e)"]);
/// # Ok::<(), opg_runtime::Error>(())
/// ```
#[derive(Debug, Clone, Copy)]
pub struct View<'a>(
    // One word, so that handing it to an action's rare path costs the usual path nothing.
    pub(crate) &'a Text<'a>,
);

impl<'a> View<'a> {
    /// The text of `span`, which must not end after the action's own token or arm.
    ///
    /// From a reader, only a token's own text and what [`keep_from`](Self::keep_from) keeps are
    /// sure to be there. An action that asks for other text breaks the promise of equal results.
    /// Under `#[bytes]` it is also `None` if the bytes are not UTF-8.
    #[inline]
    pub fn text(self, span: Range<usize>) -> Option<&'a str> {
        let Text { text, origin, .. } = *self.0;
        let Content::Text(text) = text else { return str::from_utf8(self.bytes(span)?).ok() };
        let found = text.get(span.start.wrapping_sub(origin)..span.end.wrapping_sub(origin));
        found.or_else(|| str::from_utf8(self.earlier(span)?).ok())
    }

    /// The bytes of `span`, on the same terms as [`text`](Self::text).
    #[inline]
    pub fn bytes(self, span: Range<usize>) -> Option<&'a [u8]> {
        let Text { text, origin, .. } = *self.0;
        let range = span.start.wrapping_sub(origin)..span.end.wrapping_sub(origin);
        text.as_bytes().get(range).or_else(|| self.earlier(span))
    }

    /// The bytes from `offset` to the end of what is in view, for loading many at a time. Those
    /// after the action's token or arm must not affect its value.
    #[inline]
    pub fn bytes_from(self, offset: usize) -> &'a [u8] {
        let Text { text, origin, .. } = *self.0;
        let found = text.as_bytes().get(offset.wrapping_sub(origin)..);
        found.or_else(|| self.earlier(offset..origin + text.len())).unwrap_or_default()
    }

    /// The bytes of a `span` that is not in view.
    #[cold]
    fn earlier(self, span: Range<usize>) -> Option<&'a [u8]> {
        self.0.lookback.filter(|_| span.start < self.0.origin)?.read(span)
    }

    /// Keeps the text from `offset` on in view for as long as the mark lives.
    /// The offset must be in view, or be the end of the action's token or arm.
    #[inline]
    pub fn keep_from(self, offset: usize) -> Mark {
        Lookback::mark(self.0.lookback, offset, Keeps::Text)
    }

    /// Keeps only the line and column of `offset`, so that a [`Located`](crate::Located) error
    /// can start there for as long as the mark lives. The offset must be in view.
    #[inline]
    pub fn mark(self, offset: usize) -> Mark {
        Lookback::mark(self.0.lookback, offset, Keeps::Position)
    }

    /// Sets the input's one flag at `offset`, which must lie in the token whose action calls this.
    ///
    /// With it, actions can take a shortcut that is right until some rare construct appears. The flag
    /// is never cleared, and a checkpoint does not hold it.
    ///
    /// ```
    /// opg_runtime::grammar! {
    ///     grammar Notes -> All;
    ///     token LOUD: () = "!" @span @input => |_, span, input| input.set_flag(span.start);
    ///     token NOTE: bool = r"[a-g]" @span @input => |_, span, input| input.is_flag_set_before(span.start);
    ///     rule All -> (Vec<bool>, (), Vec<bool>) { NOTE* LOUD NOTE* }
    /// }
    ///
    /// assert_eq!(Notes::parse("ab!c")?, (vec![false, false], (), vec![true]));
    /// # Ok::<(), opg_runtime::Error>(())
    /// ```
    pub fn set_flag(self, offset: usize) {
        self.0.lookback.into_iter().for_each(|it| it.set_flag(offset));
    }

    /// Whether [`set_flag`](Self::set_flag) has been called for an offset before this one, which must
    /// lie in the token whose action asks. It is always `true` in a `#[general]` grammar, from the end
    /// of an input, and in a header that is restored from a checkpoint.
    #[inline]
    pub fn is_flag_set_before(self, offset: usize) -> bool {
        self.0.lookback.is_none_or(|it| it.is_flag_set_before(offset))
    }
}
