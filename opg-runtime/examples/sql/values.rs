//! The values of a row as the dump writes them, and the bytes that they stand for.

use std::io::Write;

use crate::dialect::Dialect;

/// A value in an `INSERT`. The slices are tokens, with their quotes and escapes.
pub enum Value<'i> {
    Null,
    Number(&'i [u8]),
    Negative(&'i [u8]),
    String(&'i [u8]),
    /// As in `_binary 'a'`, `X'61'` or `DATE '2000-01-01'`.
    Prefixed(&'i [u8], &'i [u8]),
    /// `TRUE` or `FALSE`, as the database prints it.
    Boolean(&'static [u8]),
    /// The SQL of what only a database can compute.
    Expression(Vec<u8>),
}

impl<'i> Value<'i> {
    pub fn name(dialect: Dialect, path: &[&'i [u8]]) -> Self {
        let is_mysql = dialect == Dialect::MySql;
        match path {
            [word @ [b'"', ..]] if is_mysql => Self::String(word),
            [word] if word.eq_ignore_ascii_case(b"true") => {
                Self::Boolean(if is_mysql { b"1" } else { b"t" })
            }
            [word] if word.eq_ignore_ascii_case(b"false") => {
                Self::Boolean(if is_mysql { b"0" } else { b"f" })
            }
            // `pg_dump --inserts` writes this for a generated column.
            [word] if word.eq_ignore_ascii_case(b"default") => Self::Null,
            _ => Self::Expression(path.join(&b'.')),
        }
    }

    pub fn operation(left: Self, operator: &[u8], right: Self) -> Self {
        let mut sql = left.into_sql();
        sql.extend(operator);
        sql.extend(right.into_sql());
        Self::Expression(sql)
    }

    /// A call or an array.
    pub fn list(path: &[&[u8]], [open, close]: &[u8; 2], values: Vec<Self>) -> Self {
        let values = Vec::from_iter(values.into_iter().map(Self::into_sql)).join(&b',');
        Self::Expression([path.join(&b'.'), vec![*open], values, vec![*close]].concat())
    }

    /// Values in brackets.
    pub fn group(mut values: Vec<Self>) -> Self {
        match &values[..] {
            [value] if !matches!(value, Self::Expression(_)) => values.remove(0),
            _ => Self::list(&[], b"()", values),
        }
    }

    fn into_sql(self) -> Vec<u8> {
        match self {
            Self::Null => b"NULL".into(),
            Self::Number(text) | Self::String(text) => text.into(),
            Self::Negative(digits) => [b"-", digits].concat(),
            Self::Prefixed(prefix, literal) => [prefix, b" ", literal].concat(),
            Self::Boolean(b"1" | b"t") => b"TRUE".into(),
            Self::Boolean(_) => b"FALSE".into(),
            Self::Expression(sql) => sql,
        }
    }

    /// Appends the text of the value. What the dump marks as binary becomes `\x` and hexadecimal digits.
    pub fn unescape(&self, dialect: Dialect, text: &mut Vec<u8>) {
        match *self {
            Self::Null => {}
            Self::Number([b'0', b'x', digits @ ..])
            | Self::Prefixed(_, [b'0', b'x', digits @ ..])
            | Self::Prefixed(b"x" | b"X", [b'\'', digits @ .., _]) => {
                text.extend(if digits.len() % 2 == 0 { &br"\x"[..] } else { br"\x0" });
                text.extend(digits.iter().map(u8::to_ascii_lowercase));
            }
            Self::Number([b'0', b'b', plain @ ..] | plain) | Self::Boolean(plain) => {
                text.extend(plain)
            }
            Self::Negative(digits) => text.extend(b"-".iter().chain(digits)),
            Self::Prefixed(prefix, literal) if prefix.eq_ignore_ascii_case(b"_binary") => {
                let (mut bytes, digits) = (Vec::new(), b"0123456789abcdef");
                unescape_literal(dialect, literal, &mut bytes);
                text.extend(br"\x");
                text.extend(
                    bytes
                        .iter()
                        .flat_map(|it| [it >> 4, it & 15])
                        .map(|it| digits[usize::from(it)]),
                );
            }
            Self::String(literal) | Self::Prefixed(_, literal) => {
                unescape_literal(dialect, literal, text)
            }
            Self::Expression(ref sql) => text.extend(sql),
        }
    }
}

fn unescape_literal(dialect: Dialect, literal: &[u8], text: &mut Vec<u8>) {
    match (dialect, literal) {
        (Dialect::MySql, [quote @ (b'\'' | b'"'), inner @ .., _]) => {
            unescape_with(inner, *quote, mysql_escape, text);
        }
        (_, [b'\'', inner @ .., _]) => unescape_with(inner, b'\'', no_escape, text),
        (_, [b'e' | b'E', b'\'', inner @ .., _]) => {
            unescape_with(inner, b'\'', string_escape, text)
        }
        (_, [b'$', rest @ ..]) => {
            let tag = 2 + rest.iter().take_while(|&&it| it != b'$').count();
            text.extend(&literal[tag..literal.len() - tag]);
        }
        _ => text.extend(literal),
    }
}

/// Appends the text of a field in a row of `COPY`.
pub fn unescape_field(field: &[u8], text: &mut Vec<u8>) {
    unescape_with(field, b'\\', copy_escape, text);
}

/// Appends `rest`, in which `quote` is doubled. `escape` is given what follows a backslash. It appends
/// what that stands for, and says how many bytes it has used.
fn unescape_with(
    mut rest: &[u8],
    quote: u8,
    escape: fn(&[u8], &mut Vec<u8>) -> usize,
    text: &mut Vec<u8>,
) {
    while let Some(at) = memchr::memchr2(b'\\', quote, rest).filter(|at| at + 1 < rest.len()) {
        text.extend(&rest[..at]);
        let used = if rest[at] == b'\\' {
            escape(&rest[at + 1..], text)
        } else {
            text.push(quote);
            1
        };
        rest = &rest[at + 1 + used..];
    }
    text.extend(rest);
}

fn no_escape(_: &[u8], text: &mut Vec<u8>) -> usize {
    text.push(b'\\');
    0
}

fn mysql_escape(rest: &[u8], text: &mut Vec<u8>) -> usize {
    text.push(match rest[0] {
        b'0' => 0,
        b'b' => 8,
        b't' => b'\t',
        b'n' => b'\n',
        b'r' => b'\r',
        b'Z' => 26,
        // These keep their backslash, for `LIKE`.
        b'%' | b'_' => return no_escape(rest, text),
        other => other,
    });
    1
}

fn copy_escape(rest: &[u8], text: &mut Vec<u8>) -> usize {
    let (code, length) = match rest {
        [b'0'..=b'7', ..] => number(rest, 8, 3),
        [b'x', digit, ..] if digit.is_ascii_hexdigit() => {
            let (code, length) = number(&rest[1..], 16, 2);
            (code, 1 + length)
        }
        [b'b', ..] => (8, 1),
        [b't', ..] => (9, 1),
        [b'n', ..] => (10, 1),
        [b'v', ..] => (11, 1),
        [b'f', ..] => (12, 1),
        [b'r', ..] => (13, 1),
        _ => (rest[0].into(), 1),
    };
    text.push(code as u8);
    length
}

/// An escape in `E'...'`. Unlike `COPY`, that has `\u` and `\U`, and no `\v`.
fn string_escape(rest: &[u8], text: &mut Vec<u8>) -> usize {
    let (mut code, mut length) = match rest[0] {
        b'u' => number(&rest[1..], 16, 4),
        b'U' => number(&rest[1..], 16, 8),
        b'v' => return 0,
        _ => return copy_escape(rest, text),
    };
    if let (0xD800..0xDC00, [b'\\', b'u', low @ ..]) = (code, &rest[1 + length..])
        && let (low @ 0xDC00..0xE000, _) = number(low, 16, 4)
    {
        (code, length) = (0x10000 + ((code - 0xD800) << 10) + (low - 0xDC00), length + 6);
    }
    _ = write!(text, "{}", char::from_u32(code).unwrap_or(char::REPLACEMENT_CHARACTER));
    1 + length
}

/// The value of up to `most` digits at the start of `text`, and how many there are.
fn number(text: &[u8], radix: u32, most: usize) -> (u32, usize) {
    let digits = text.iter().take(most).map_while(|&it| char::from(it).to_digit(radix));
    digits.fold((0, 0), |(value, length), digit| (value * radix + digit, length + 1))
}
