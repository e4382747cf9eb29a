//! What the grammars give: records, and the header that names a row's table.

use crate::dialect::Dialect;
use crate::values::Value;

/// A name as the database stores it: without quotes, and in PostgreSQL in lower case unless it had them.
pub type Name = Vec<u8>;

pub enum Record<'i> {
    /// A row of an `INSERT`.
    Values(Vec<Value<'i>>),
    /// A row of a `COPY`, with its line break.
    Line(&'i [u8]),
    EndOfCopy,
    Declaration(Box<Declaration>),
    Other,
}

/// A statement that bears on the tables of later rows.
pub enum Declaration {
    Table { path: Vec<Name>, columns: Vec<Name>, may_exist: bool },
    Database(Name),
    Schema(Name),
}

/// The header of a row. It owns its names, so that it does not keep the text of a long statement.
#[derive(PartialEq, Eq)]
pub struct Target {
    pub path: Vec<Name>,
    pub columns: Option<Vec<Name>>,
    /// Whether it is a `COPY` with options, whose rows may be in another format.
    pub has_options: bool,
}

impl Target {
    pub fn new(dialect: Dialect, path: Vec<&[u8]>, columns: Option<Vec<&[u8]>>) -> Self {
        let columns = columns.map(|columns| names(dialect, columns));
        Self { path: names(dialect, path), columns, has_options: false }
    }

    /// `from` is the text from `FROM stdin` to the end of its line.
    pub fn of_copy(path: Vec<&[u8]>, columns: Option<Vec<&[u8]>>, from: &[u8]) -> Self {
        let words = from.split(|it| !it.is_ascii_alphabetic()).filter(|it| !it.is_empty());
        Self { has_options: words.count() > 2, ..Self::new(Dialect::Postgres, path, columns) }
    }
}

impl From<Declaration> for Record<'_> {
    fn from(declaration: Declaration) -> Self {
        Self::Declaration(Box::new(declaration))
    }
}

impl Record<'_> {
    /// Each of the `definitions` is the words of a column or of a constraint.
    pub fn create_table(
        dialect: Dialect,
        path: Vec<&[u8]>,
        definitions: Vec<Vec<&[u8]>>,
        may_exist: bool,
    ) -> Self {
        let constraints = ["constraint", "primary", "unique", "foreign", "check", "like"];
        let keys = ["key", "index", "fulltext", "spatial", "vector key", "period for"];
        let is_column = |words: &&Vec<&[u8]>| {
            let keys = keys.iter().filter(|_| dialect == Dialect::MySql);
            !constraints.iter().chain(keys).any(|phrase| starts_with(words, phrase))
        };
        let columns = definitions.iter().filter(is_column).map(|it| name(dialect, it[0])).collect();
        Declaration::Table { path: names(dialect, path), columns, may_exist }.into()
    }

    /// A statement that starts with `verb`. Only `USE` and `SET search_path` matter.
    pub fn setting(dialect: Dialect, verb: &[u8], words: &[&[u8]]) -> Self {
        match words {
            [database] if verb.eq_ignore_ascii_case(b"use") => {
                Declaration::Database(name(dialect, database)).into()
            }
            [_, _, schemas @ ..]
                if verb.eq_ignore_ascii_case(b"set") && starts_with(words, "search_path") =>
            {
                let is_real = |it: &Name| !matches!(&it[..], b"" | b"," | b"$user" | b"default");
                let schema = schemas.iter().map(|it| name(dialect, it)).find(is_real);
                Declaration::Schema(schema.unwrap_or_else(|| b"public".into())).into()
            }
            _ => Self::Other,
        }
    }

    /// Only `\connect shop` matters, and its form for odd names: `\connect -reuse-previous=on "dbname='a b'"`.
    pub fn psql_command(line: &[u8]) -> Self {
        let Some(rest) = line.strip_prefix(br"\connect ").or(line.strip_prefix(br"\c ")) else {
            return Self::Other;
        };
        let rest = rest.strip_prefix(b"-reuse-previous=on").unwrap_or(rest).trim_ascii();
        let database = match rest {
            [b'"', .., b'"'] => name(Dialect::Postgres, rest),
            _ => rest.iter().copied().take_while(|it| !b" \t;".contains(it)).collect(),
        };
        let inner = database.strip_prefix(b"dbname='").and_then(|it| it.strip_suffix(b"'"));
        Declaration::Database(inner.unwrap_or(&database).to_vec()).into()
    }
}

fn starts_with(words: &[&[u8]], phrase: &str) -> bool {
    let mut words = words.iter();
    phrase
        .split(' ')
        .all(|it| words.next().is_some_and(|word| word.eq_ignore_ascii_case(it.as_bytes())))
}

fn names(dialect: Dialect, words: Vec<&[u8]>) -> Vec<Name> {
    words.into_iter().map(|word| name(dialect, word)).collect()
}

fn name(dialect: Dialect, word: &[u8]) -> Name {
    match word {
        [quote @ (b'`' | b'"' | b'\''), inner @ .., _] => {
            // A quote inside is doubled, so every second one goes.
            let mut is_second = true;
            let is_kept = |byte: &u8| {
                is_second ^= byte == quote;
                byte != quote || is_second
            };
            inner.iter().copied().filter(is_kept).collect()
        }
        _ if dialect == Dialect::Postgres => word.to_ascii_lowercase(),
        _ => word.to_vec(),
    }
}
