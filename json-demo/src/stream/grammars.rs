//! The grammars that hand out an input in pieces.
//!
//! Values at the depth of the records are whole. Handing out their tokens one by one would need only one
//! grammar, but takes half as long again, and three times the memory on many threads.

use std::borrow::Cow;

use opg_runtime::{grammar, grammar_part};

use super::Tally;
use super::shape::Shape;
use crate::{Number, Value};

/// A value below this depth is part of the one at this depth.
pub(super) const DEEPEST: usize = 5;

/// A record of these grammars.
pub(super) enum Piece<'i> {
    /// What a value at the grammar's depth prints as.
    Whole(Vec<u8>, Tally),
    /// The rest lie above that depth.
    Scalar(Value<'i>),
    Open(Opening<'i>),
    Close,
}

/// The header of all pieces up to the end of its container, or of its member.
#[derive(Clone)]
pub(super) enum Opening<'i> {
    Array,
    Object,
    Key(Cow<'i, str>),
}

fn open(opening: Opening<'_>) -> (Piece<'_>, Opening<'_>) {
    (Piece::Open(opening.clone()), opening)
}

/// A tree is several times as large as its text. So an action prints it while it is in the cache, and no
/// batch holds it.
#[inline]
fn print<'i>(value: Value<'i>, (shape, scratch): &mut (Shape<'_>, Vec<u8>)) -> Piece<'i> {
    scratch.clear();
    let tally = shape.print(&value, scratch);
    Piece::Whole(scratch.clone(), tally)
}

grammar_part! {
    /// `Whole`, which is a value as it prints.
    part printing;
    use crate::tree::values;
    use crate::patterns::run_on;
    context (Shape<'c>, Vec<u8>);
    rule Whole -> Piece<'i> { Element @context => print }
}

grammar! {
    pub(super) grammar Depth0 -> Level0;
    pub(super) grammar Depth1 -> Level1;
    pub(super) grammar Depth2 -> Level2;
    pub(super) grammar Depth3 -> Level3;
    pub(super) grammar Depth4 -> Level4;
    pub(super) grammar Depth5 -> Level5;
    pub(super) grammar Echo -> Document;
    pub(super) grammar Run -> Values;
    use printing;
    skip r"[ \t\r\n]+";

    rule Values { Level0* }
    rule Level0 { yield Whole }
    rule Level1 { Around<Level0, Level0> }
    rule Level2 { Around<Level1, Level1> }
    rule Level3 { Around<Level2, Level2> }
    rule Level4 { Around<Level3, Level3> }
    rule Level5 { Around<Level4, Level4> }
    // A large document has its many small values at depth 1 in an array as a rule, and at 2 in an object.
    rule Document { Around<Level0, Level1> }

    rule Around<InArray, InObject> {
        yield Scalar,
        header yield.0 ArrayStart InArray* % "," yield ArrayEnd,
        header yield.0 ObjectStart Member<InObject>* % "," yield ObjectEnd,
    }
    rule Member<Inner> { header yield.0 Key ":" Inner }

    rule ArrayStart -> (Piece<'i>, Opening<'i>) { "[" => || open(Opening::Array) }
    rule ObjectStart -> (Piece<'i>, Opening<'i>) { "{" => || open(Opening::Object) }
    rule Key -> (Piece<'i>, Opening<'i>) { STRING => |key| open(Opening::Key(key)) }
    rule ArrayEnd -> Piece<'i> { "]" => || Piece::Close }
    rule ObjectEnd -> Piece<'i> { "}" => || Piece::Close }
    rule Scalar -> Piece<'i> {
        "null" => || Piece::Scalar(Value::Null),
        "true" => || Piece::Scalar(Value::Bool(true)),
        "false" => || Piece::Scalar(Value::Bool(false)),
        NUMBER => |number| Piece::Scalar(Value::Number(number)),
        STRING => |text| Piece::Scalar(Value::String(text)),
    }
}

grammar_part! {
    /// One value a line. The grammar declares `Whole`, `BLANKS` and `LINE_END`.
    pub(super) part lines;
    skip r"(?&BLANKS)";
    #[name = "line end"] token END: _ = r"(?&LINE_END)";
    // A line's end is part of its record, so that text after the value spoils it.
    rule All { (END | yield (Whole END))* else skip r"(?&LINE_END)" (yield Whole)? }
}

grammar! {
    pub(super) grammar Lines -> All;
    use printing;
    use lines;
    let BLANKS = r"[ \t]+";
    let LINE_END = r"\r\n?|\n";
}

grammar_part! {
    /// Lines that only a line feed ends.
    pub(super) part fed_lines;
    use super::grammars::lines;
    let BLANKS = r"[ \t]+|\r";
    let LINE_END = r"\r?\n";
}

grammar! {
    pub(super) grammar FedLines -> All;
    use printing;
    use fed_lines;
}
