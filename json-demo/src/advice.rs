//! Naming the usual causes of syntax errors.

use opg_runtime::{Error, ErrorKind, TokenName};

use crate::Check;

const ONE_VALUE: &str = "a document is one value; `--lines` reads several in a row";

/// The likely cause of an error from one of this crate's grammars, if it is a common one.
pub fn advice(error: &Error) -> Option<&'static str> {
    if !matches!(error.kind(), ErrorKind::UnexpectedToken | ErrorKind::InvalidToken) {
        return None;
    }
    let (before, rest) = error.excerpt();
    if error.message().starts_with("unexpected word") {
        return Some(on_run_on(rest));
    }
    let starts = |prefixes: &[&str]| prefixes.iter().any(|prefix| rest.starts_with(prefix));
    let expects = |name: &str| error.expected().iter().any(|token| token.as_str() == name);
    let is_token = error.kind() == ErrorKind::UnexpectedToken;
    let after_digit = before.ends_with(|it: char| it.is_ascii_digit());
    let wants_key = expects("STRING") && !expects("NUMBER");
    Some(match rest.chars().next()? {
        '0'..='9' if after_digit => "a number cannot have leading zeros",
        'x' | 'X' if after_digit => "a number cannot be hexadecimal",
        '.' | 'e' | 'E' if after_digit => {
            "a number needs digits after its point and in its exponent"
        }
        '.' => "a number needs a digit before its point",
        '+' => "a number cannot start with a plus sign",
        '\'' | '“' | '”' => {
            "a string needs straight double quotes, not single quotes or curly ones"
        }
        '`' => "this looks like a Markdown code fence; remove it",
        '/' | '#' => "JSON has no comments",
        '\u{FEFF}' => "a byte order mark can only start a file; were two files joined?",
        '\u{A0}' => "a no-break space is not white space in JSON",
        '\0' if expects("line end") && !expects("NUMBER") => {
            "NUL follows a whole value; `tr '\\0' '\\n' < REJECTS | json-demo --lines` \
             reads such lines from the `--rejects` file"
        }
        '\0' | '\u{1A}' => "this control character is not part of JSON; is the file padded?",
        '"' if !is_token && !error.message().contains("still open") => {
            "in a string, a control character such as a line end must be escaped, \
             and a backslash starts one of \\\" \\\\ \\/ \\b \\f \\n \\r \\t \\uXXXX"
        }
        ']' if expects("NUMBER") && !before.trim_end().ends_with(':') => {
            "JSON allows no trailing comma"
        }
        '}' if wants_key => "JSON allows no trailing comma",
        _ if starts(&["NaN", "nan", "Infinity", "-Infinity", "inf"]) => {
            "JSON has no NaN or Infinity"
        }
        _ if wants_key => "a key is a string in double quotes",
        _ if starts(&["True", "False", "None", "NULL", "Null", "undefined"]) => {
            "JSON's words are `true`, `false` and `null`"
        }
        ',' | ':' | ']' | '}' => return None,
        _ if is_token && expects("line end") => {
            "several values share this line; `--lines` without `--skip-bad` reads them \
             from the `--rejects` file"
        }
        _ if is_token
            && error.skipped().is_none()
            && error.expected() == [TokenName::EndOfInput] =>
        {
            ONE_VALUE
        }
        _ => return None,
    })
}

/// `text` starts with a number or a word that runs on into more.
fn on_run_on(text: &str) -> &'static str {
    let cause = Check::parse(text).err().as_ref().and_then(advice);
    cause.filter(|&it| it != ONE_VALUE).unwrap_or("numbers and words need white space between them")
}
