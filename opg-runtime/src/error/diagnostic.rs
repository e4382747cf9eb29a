//! Errors as `miette` shows them.

use miette::{Diagnostic, LabeledSpan};

use super::Error;

/// The labels are the error's span, and then those of [`Error::labels`]. An error does not hold its input,
/// so add that to the report:
///
/// ```
/// # opg_runtime::grammar! { grammar Lists -> List; rule List { "[" List* "]" } }
/// let text = "[[]";
/// let report = miette::Report::new(Lists::parse(text).unwrap_err()).with_source_code(text);
/// assert_eq!(report.labels().unwrap().map(|it| it.offset()).collect::<Vec<_>>(), [3, 0]);
/// ```
impl Diagnostic for Error {
    fn labels(&self) -> Option<Box<dyn Iterator<Item = LabeledSpan> + '_>> {
        let own = LabeledSpan::new_primary_with_span(None, self.span());
        let others = Self::labels(self).map(|(span, label)| LabeledSpan::at(span, label));
        Some(Box::new([own].into_iter().chain(others)))
    }
}
