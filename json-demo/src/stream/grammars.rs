//! The grammars that hand out an input in pieces: one for each depth at which values are whole.

use std::borrow::Cow;

use demo_cli::{Spool, Spooled};

use super::Tally;
use crate::tree::value_grammar;
use crate::{Number, Value};

/// A value below this depth is part of the one at this depth.
pub(super) const DEEPEST: usize = 5;

/// A record of these grammars.
pub(super) enum Piece<'i> {
    /// What a value at the grammar's depth prints as.
    Whole(Spooled, Tally),
    /// The rest lie above that depth.
    Open(Container),
    Key(Cow<'i, str>),
    Scalar(Value<'i>),
    Close(Container),
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Container {
    Array,
    Object,
}

/// Adds what a whole value prints as to a text, and counts that.
pub(super) type WriteValue<'a> = &'a (dyn Fn(&Value<'_>, &mut Vec<u8>) -> Tally + Sync);

/// A worker's means to write a value out as soon as it is parsed. Its tree is several times as large
/// as its text, and is so freed while it is in the cache, and does not wait for its batch.
pub(super) struct ValueWriter<'a> {
    pub write: WriteValue<'a>,
    pub spool: Spool,
}

impl ValueWriter<'_> {
    #[inline]
    fn piece<'i>(value: Value<'i>, this: &mut Self) -> Piece<'i> {
        let mut tally = Tally::default();
        let text = this.spool.piece(|text| tally = (this.write)(&value, text));
        Piece::Whole(text, tally)
    }
}

value_grammar! {
    {
        pub(super) grammar Depth0 -> Level0;
        pub(super) grammar Depth1 -> Level1;
        pub(super) grammar Depth2 -> Level2;
        pub(super) grammar Depth3 -> Level3;
        pub(super) grammar Depth4 -> Level4;
        pub(super) grammar Depth5 -> Level5;
        pub(super) grammar Run -> Values;
    }
    context ValueWriter<'c>;
    skip r"[ \t\r\n]+";
    #[allow(unused)] #[name = "word"] token RUN_ON: _ = r"(?&RUN_ON)";

    rule Values { Level0* }
    rule Level0 { yield Whole }
    rule Level1 { Around<Level0> }
    rule Level2 { Around<Level1> }
    rule Level3 { Around<Level2> }
    rule Level4 { Around<Level3> }
    rule Level5 { Around<Level4> }

    rule Around<Inner> {
        yield Scalar,
        yield ArrayStart Inner* % "," yield ArrayEnd,
        yield ObjectStart (yield Key ":" Inner)* % "," yield ObjectEnd,
    }

    rule Whole -> Piece<'i> { Element @context => ValueWriter::piece }
    rule ArrayStart -> Piece<'i> { "[" => || Piece::Open(Container::Array) }
    rule ObjectStart -> Piece<'i> { "{" => || Piece::Open(Container::Object) }
    rule ArrayEnd -> Piece<'i> { "]" => || Piece::Close(Container::Array) }
    rule ObjectEnd -> Piece<'i> { "}" => || Piece::Close(Container::Object) }
    rule Key -> Piece<'i> { STRING => Piece::Key }
    rule Scalar -> Piece<'i> {
        "null" => || Piece::Scalar(Value::Null),
        "true" => || Piece::Scalar(Value::Bool(true)),
        "false" => || Piece::Scalar(Value::Bool(false)),
        NUMBER => |number| Piece::Scalar(Value::Number(number)),
        STRING => |text| Piece::Scalar(Value::String(text)),
    }
}

value_grammar! {
    { pub(super) grammar Lines -> All; }
    context ValueWriter<'c>;
    skip r"[ \t]+";
    #[allow(unused)] #[name = "word"] token RUN_ON: _ = r"(?&RUN_ON)";
    #[name = "line end"] token END: _ = r"(?&LINE_END)";

    // A line's end is part of its record, so that text after the value spoils it.
    rule All { (END | yield Line)* else skip r"(?&LINE_END)" (yield LastLine)? }
    rule Line -> Piece<'i> { Element END @context => ValueWriter::piece }
    rule LastLine -> Piece<'i> { Element @context => ValueWriter::piece }
}

/// Where an input is split into values for the workers.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Split {
    /// One document, at this depth.
    Depth(usize),
    Run,
    Lines,
}

impl Split {
    pub fn depth(self) -> usize {
        if let Self::Depth(depth) = self { depth } else { 0 }
    }
}
