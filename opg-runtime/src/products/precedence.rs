//! The precedence matrix, for people to read.

use std::fmt;

use opg_tables::{Relations, Tables, Token, TokenName};

/// How a token relates to the next one, with at most one rule's phrase between them.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Relation {
    /// `<`: the second token starts a phrase inside the first one's.
    Yields,
    /// `=`: both stand in one arm.
    Equal,
    /// `>`: the first token's phrase ends before the second token.
    Takes,
}

impl fmt::Display for Relation {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.pad(match self {
            Self::Yields => "<",
            Self::Equal => "=",
            Self::Takes => ">",
        })
    }
}

/// The relations between a grammar's tokens. `Display` prints them as a table.
///
/// Tokens are named by their text (`"+"`) or by their declared name (`"NUMBER"`).
#[derive(Clone, Copy)]
pub struct PrecedenceMatrix {
    tables: &'static Tables,
}

/// The matrix in `tables`.
pub const fn matrix_of(tables: &'static Tables) -> PrecedenceMatrix {
    PrecedenceMatrix { tables }
}

impl PrecedenceMatrix {
    /// Every relation that holds over the uses of the two tokens; none if either is unknown.
    pub fn relations(&self, left: &str, right: &str) -> Vec<Relation> {
        match (self.find(left), self.find(right)) {
            (Some(left), Some(right)) => self.between(left, right),
            _ => Vec::new(),
        }
    }

    /// The relation between two tokens, if exactly one holds.
    pub fn relation(&self, left: &str, right: &str) -> Option<Relation> {
        match self.relations(left, right)[..] {
            [only] => Some(only),
            _ => None,
        }
    }

    fn tokens(&self) -> impl Iterator<Item = Token> {
        // Those that recovery makes up have no name.
        self.tables
            .tokens()
            .filter(|&it| it != Token::END && !self.tables.name(it).as_str().is_empty())
    }

    fn find(&self, name: &str) -> Option<Token> {
        let by_text =
            |token: &Token| !name.is_empty() && self.tables.token_texts.text(*token) == name;
        let by_name = self.tokens().find(|&token| self.tables.name(token).as_str() == name);
        by_name.or_else(|| self.tokens().find(by_text))
    }

    fn between(&self, left: Token, right: Token) -> Vec<Relation> {
        let Relations { yields, equal, takes } = self.tables.relations.get(left, right);
        let all = [(yields, Relation::Yields), (equal, Relation::Equal), (takes, Relation::Takes)];
        all.into_iter().filter_map(|(holds, relation)| holds.then_some(relation)).collect()
    }

    fn label(&self, token: Token) -> String {
        match self.tables.name(token) {
            TokenName::Literal(text) if text.contains(char::is_whitespace) => format!("{text:?}"),
            name => name.as_str().to_owned(),
        }
    }
}

impl fmt::Display for PrecedenceMatrix {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let labels = self.tokens().map(|token| self.label(token));
        let mut rows: Vec<Vec<String>> = vec![[String::new()].into_iter().chain(labels).collect()];
        for left in self.tokens() {
            let cell = |right| self.between(left, right).iter().map(Relation::to_string).collect();
            rows.push([self.label(left)].into_iter().chain(self.tokens().map(cell)).collect());
        }
        let widths: Vec<usize> = (0..rows.len())
            .map(|column| rows.iter().map(|row| row[column].chars().count()).max().unwrap_or(0))
            .collect();
        for row in &rows {
            let cells = row.iter().zip(&widths).map(|(cell, width)| format!("{cell:width$}  "));
            writeln!(formatter, "{}", cells.collect::<String>().trim_end())?;
        }
        Ok(())
    }
}

impl fmt::Debug for PrecedenceMatrix {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, formatter)
    }
}
