//! The grammars that build a [`Value`].

use std::borrow::Cow;

use opg_runtime::{grammar, grammar_part};

use crate::{Number, Value};

grammar_part! {
    /// `Element`, which is one value. `Cow`, `Number` and `Value` must be in scope.
    pub(crate) part values;
    use crate::patterns::patterns;

    token STRING: Cow<'i, str> =
        r"(?&PLAIN_STRING)" => |text| Cow::Borrowed(crate::string::unquote(text)),
        r"(?&STRING)" => |text| Cow::Owned(crate::string::unescape(text));

    token NUMBER: Number<'i> =
        r"(?&INTEGER)" => Number::integer,
        r"(?&NUMBER)" => Number::decimal;

    rule Element -> Value<'i> {
        "null" => || Value::Null,
        "true" => || Value::Bool(true),
        "false" => || Value::Bool(false),
        NUMBER => Value::Number,
        STRING => Value::String,
        "[" Element* % "," "]" => Value::Array,
        "{" (STRING ":" Element)* % "," "}" => Value::Object,
    }
}

grammar! {
    /// One JSON value.
    pub grammar Json -> Element;
    use values;
    skip r"[ \t\r\n]+";
}

grammar! {
    /// JSON Lines, or any other run of values.
    pub grammar JsonLines -> Elements;
    /// The same as records. After an error it goes on with the next line.
    pub grammar JsonRecords -> Records;
    use values;
    skip r"[ \t\r\n]+";
    use crate::patterns::run_on;
    rule Elements -> Vec<Value<'i>> { Element* }
    rule Records { yield Element* else skip "\n" }
}
