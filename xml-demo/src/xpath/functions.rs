//! The core function library.

use std::ops::RangeInclusive;

use super::expression::Type;
use super::{Expression, Operand, Read, Reading, Selection, Start, Value};

/// The functions of scalars. The others become reads.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Function {
    String,
    Concat,
    StartsWith,
    Contains,
    SubstringBefore,
    SubstringAfter,
    Substring,
    StringLength,
    NormalizeSpace,
    Translate,
    Boolean,
    Not,
    True,
    False,
    Lang,
    Number,
    Floor,
    Ceiling,
    Round,
}

enum Meaning {
    Scalar(Function),
    OfNodes(Reading),
    OfContext(Read),
    Id,
}

/// What a name means, and how many arguments it takes.
fn look_up(name: &str) -> Option<(Meaning, RangeInclusive<usize>)> {
    use Meaning::{Id, OfContext, OfNodes, Scalar};
    Some(match name {
        "last" => (OfContext(Read::Size), 0..=0),
        "position" => (OfContext(Read::Position), 0..=0),
        "count" => (OfNodes(Reading::Count), 1..=1),
        "sum" => (OfNodes(Reading::Sum), 1..=1),
        "id" => (Id, 1..=1),
        "local-name" => (OfNodes(Reading::LocalName), 0..=1),
        "namespace-uri" => (OfNodes(Reading::NamespaceUri), 0..=1),
        "name" => (OfNodes(Reading::Name), 0..=1),
        "string" => (Scalar(Function::String), 0..=1),
        "concat" => (Scalar(Function::Concat), 2..=usize::MAX),
        "starts-with" => (Scalar(Function::StartsWith), 2..=2),
        "contains" => (Scalar(Function::Contains), 2..=2),
        "substring-before" => (Scalar(Function::SubstringBefore), 2..=2),
        "substring-after" => (Scalar(Function::SubstringAfter), 2..=2),
        "substring" => (Scalar(Function::Substring), 2..=3),
        "string-length" => (Scalar(Function::StringLength), 0..=1),
        "normalize-space" => (Scalar(Function::NormalizeSpace), 0..=1),
        "translate" => (Scalar(Function::Translate), 3..=3),
        "boolean" => (Scalar(Function::Boolean), 1..=1),
        "not" => (Scalar(Function::Not), 1..=1),
        "true" => (Scalar(Function::True), 0..=0),
        "false" => (Scalar(Function::False), 0..=0),
        "lang" => (Scalar(Function::Lang), 1..=1),
        "number" => (Scalar(Function::Number), 0..=1),
        "floor" => (Scalar(Function::Floor), 1..=1),
        "ceiling" => (Scalar(Function::Ceiling), 1..=1),
        "round" => (Scalar(Function::Round), 1..=1),
        _ => return None,
    })
}

pub(super) fn call(name: &str, mut arguments: Vec<Operand>) -> Result<Operand, String> {
    let (meaning, counts) =
        look_up(name).ok_or_else(|| format!("XPath 1.0 has no function `{name}`"))?;
    if !counts.contains(&arguments.len()) {
        let wanted = match counts.into_inner() {
            (1, 1) => "1 argument".to_owned(),
            (least, usize::MAX) => format!("{least} or more arguments"),
            (least, most) if least == most => format!("{least} arguments"),
            (least, most) => format!("{least} or {most} arguments"),
        };
        return Err(format!("`{name}` takes {wanted}, not {}", arguments.len()));
    }
    if arguments.is_empty() && counts.contains(&1) {
        arguments.push(Operand::path(Start::Context, Vec::new()));
    }
    Ok(Operand::Scalar(match meaning {
        Meaning::OfContext(read) => Expression::Read(read),
        Meaning::OfNodes(reading) => {
            Expression::Read(Read::Nodes(reading, arguments.remove(0).nodes(&format!("`{name}`"))?))
        }
        Meaning::Id => {
            let names = Box::new(arguments.remove(0).read(Reading::Strings));
            return Ok(Operand::Nodes(Selection::path(Start::Id(names), [])));
        }
        Meaning::Scalar(function) => {
            let is_logical = matches!(function, Function::Boolean | Function::Not);
            let arguments = arguments
                .into_iter()
                .map(|it| it.read(if is_logical { Reading::Exists } else { Reading::String }));
            let language = (function == Function::Lang).then_some(Expression::Read(Read::Language));
            Expression::Call(function, arguments.chain(language).collect())
        }
    }))
}

impl Function {
    pub(super) fn result(self) -> Type {
        match self {
            Self::StartsWith
            | Self::Contains
            | Self::Boolean
            | Self::Not
            | Self::True
            | Self::False
            | Self::Lang => Type::Boolean,
            Self::StringLength | Self::Number | Self::Floor | Self::Ceiling | Self::Round => {
                Type::Number
            }
            _ => Type::String,
        }
    }

    pub(super) fn apply<'a>(self, mut arguments: impl Iterator<Item = Value<'a>>) -> Value<'a> {
        let Some(first) = arguments.next() else { return Value::Boolean(self == Self::True) };
        match self {
            Self::Boolean => Value::Boolean(first.boolean()),
            Self::Not => Value::Boolean(!first.boolean()),
            Self::Number => Value::Number(first.number()),
            Self::Floor => Value::Number(first.number().floor()),
            Self::Ceiling => Value::Number(first.number().ceil()),
            Self::Round => Value::Number(round(first.number())),
            Self::String => Value::String(first.string()),
            _ => self.apply_to_text(&first.string(), &mut arguments),
        }
    }

    fn apply_to_text<'a>(self, text: &str, rest: &mut dyn Iterator<Item = Value<'a>>) -> Value<'a> {
        let mut next = || rest.next().map(Value::string).unwrap_or_default();
        let result: String = match self {
            Self::StartsWith => return Value::Boolean(text.starts_with(&*next())),
            Self::Contains => return Value::Boolean(text.contains(&*next())),
            Self::StringLength => return Value::Number(text.chars().count() as f64),
            Self::Lang => {
                return Value::Boolean(
                    matches!(rest.next(), Some(Value::String(it)) if is_language(&it, text)),
                );
            }
            Self::SubstringBefore => text.split_once(&*next()).map_or("", |it| it.0).to_owned(),
            Self::SubstringAfter => text.split_once(&*next()).map_or("", |it| it.1).to_owned(),
            Self::NormalizeSpace => text.split_ascii_whitespace().collect::<Vec<&str>>().join(" "),
            Self::Translate => {
                let (from, to) = (next(), next());
                let translate = |it: char| {
                    from.chars()
                        .position(|from| from == it)
                        .map_or(Some(it), |at| to.chars().nth(at))
                };
                text.chars().filter_map(translate).collect()
            }
            Self::Substring => {
                let start = rest.next().map_or(f64::NAN, |it| round(it.number()));
                let end =
                    rest.next().map_or(f64::INFINITY, |length| start + round(length.number()));
                let kept = text
                    .chars()
                    .zip(1_u64..)
                    .filter(|&(_, at)| (start..end).contains(&(at as f64)));
                kept.map(|(character, _)| character).collect()
            }
            _ => rest.fold(text.to_owned(), |text, more| text + &more.string()),
        };
        Value::String(result.into())
    }
}

/// Halves go up, and the sign of a zero is kept.
fn round(number: f64) -> f64 {
    let below = number.floor();
    (if number - below >= 0.5 { below + 1.0 } else { below }).copysign(number)
}

fn is_language(language: &str, wanted: &str) -> bool {
    language.split_at_checked(wanted.len()).is_some_and(|(start, rest)| {
        start.eq_ignore_ascii_case(wanted) && (rest.is_empty() || rest.starts_with('-'))
    })
}
