//! The grammars that check a document and count its parts, without building it.

use std::fmt;

use demo_cli::counted;
use opg_runtime::{Collect, grammar, grammar_part};

use crate::patterns::{patterns, run_on};

grammar_part! {
    /// `Element` and `Member`, each with what it holds.
    part counting;
    use patterns;

    token STRING: _ = r"(?&STRING)";
    token NUMBER: _ = r"(?&NUMBER)";

    rule Element -> Summary {
        ("null" | "true" | "false") => Summary::default,
        NUMBER => || Summary { numbers: 1, ..Summary::default() },
        STRING => || Summary { strings: 1, ..Summary::default() },
        "[" Element* % "," as Summary "]" =>
            |inside| Summary { arrays: inside.arrays + 1, depth: inside.depth + 1, ..inside },
        "{" Member* % "," as Summary "}" =>
            |inside| Summary { objects: inside.objects + 1, depth: inside.depth + 1, ..inside },
    }

    rule Member -> Summary { STRING ":" Element }
}

grammar! {
    /// Checks one JSON value. It can parse from a reader.
    pub grammar Check -> Element;
    /// Checks a stretch of an array.
    pub(crate) grammar CheckElements -> Elements;
    /// Checks a stretch of an object.
    pub(crate) grammar CheckMembers -> Members;
    use counting;
    skip r"[ \t\r\n]+";
    rule Elements -> Summary { Element+ %% "," as Summary }
    rule Members -> Summary { Member+ %% "," as Summary }
}

grammar! {
    /// Checks any run of JSON values. It can parse from a reader.
    pub grammar CheckLines -> Elements;
    use counting;
    skip r"[ \t\r\n]+";
    use run_on;
    rule Elements -> Run { Element* as Run }
}

grammar! {
    /// Checks one value a line, and gives each line's [`Summary`] or its error as a record.
    pub grammar CheckEachLine -> Lines;
    use counting;
    skip r"[ \t]+";
    use run_on;
    #[name = "line end"] token END: _ = r"\r\n?|\n";
    rule Lines { (END | yield (Element END))* else skip r"\r\n?|\n" (yield Element)? }
}

grammar! {
    /// Like [`CheckEachLine`], for lines that end with a line feed. A lone CR is white space.
    pub grammar CheckEachFedLine -> Lines;
    use counting;
    skip r"[ \t]+|\r";
    use run_on;
    #[name = "line end"] token END: _ = r"\r?\n";
    rule Lines { (END | yield (Element END))* else skip r"\r?\n" (yield Element)? }
}

/// What a value holds.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Summary {
    /// How many objects.
    pub objects: u64,
    /// How many arrays.
    pub arrays: u64,
    /// How many strings, not counting keys.
    pub strings: u64,
    /// How many numbers.
    pub numbers: u64,
    /// How many arrays and objects lie inside each other at most.
    pub depth: u64,
}

impl Collect<Self> for Summary {
    #[inline]
    fn push(&mut self, item: Self) {
        self.objects += item.objects;
        self.arrays += item.arrays;
        self.strings += item.strings;
        self.numbers += item.numbers;
        self.depth = self.depth.max(item.depth);
    }

    fn append(&mut self, later: Self) {
        self.push(later);
    }
}

impl fmt::Display for Summary {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { objects, arrays, strings, numbers, depth } = *self;
        let counts =
            [(objects, "object"), (arrays, "array"), (strings, "string"), (numbers, "number")];
        write!(
            formatter,
            "{}, depth {depth}",
            counts.map(|(count, noun)| counted(count, noun)).join(", ")
        )
    }
}

/// What a run of values holds.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Run {
    /// How many values stand side by side.
    pub values: u64,
    /// All of them together.
    pub summary: Summary,
}

impl Collect<Summary> for Run {
    fn push(&mut self, summary: Summary) {
        self.append(Self { values: 1, summary });
    }

    fn append(&mut self, later: Self) {
        self.values += later.values;
        self.summary.append(later.summary);
    }
}

impl fmt::Display for Run {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{}: {}", counted(self.values, "value"), self.summary)
    }
}
