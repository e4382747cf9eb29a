//! A non-validating, namespace-aware XML 1.0 processor that parses on all cores, and answers
//! XPath 1.0 while it does. It never opens anything that a document names.
//!
//! ```
//! use xml_demo::{Form, Input, Method, Processor, Query};
//!
//! let text = r#"<shelf><book year="1967">Tide</book><book year="2004">Ash &amp; Oak</book></shelf>"#;
//! let processor = Processor::new();
//! assert_eq!(processor.check(Input::from(text))?.elements, 3);
//!
//! let answer = processor.query(text.into(), &Query::new("//book[@year > 2000]")?, Form::Text)?;
//! assert_eq!(answer.strings().collect::<Result<Vec<_>, _>>()?, ["Ash & Oak"]);
//! assert_eq!(answer.method(), Method::DuringParse);
//! # Ok::<(), xml_demo::Error>(())
//! ```

mod advice;
mod answer;
mod body;
mod check;
mod downward;
mod dtd;
mod error;
mod extract;
mod fields;
mod form;
mod formatted;
mod input;
mod leaf;
mod limits;
mod markup;
mod patterns;
mod processor;
mod prolog;
mod repair;
mod syntax;
mod tag;
mod text;
mod tree;
mod xpath;

pub use advice::advice;
pub use answer::{Answer, Method};
pub use check::Summary;
pub use dtd::Entities;
pub use error::Error;
pub use extract::{Extracted, Extraction, Finding};
pub use form::{Form, Scalar};
pub use formatted::Formatted;
pub use input::Input;
pub use processor::Processor;
pub use repair::{Document, Documents, Reject, Repair};
pub use syntax::apply_declared_encoding;
pub use xpath::Query;
