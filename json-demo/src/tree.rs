//! The grammars that build a [`Value`].

use std::borrow::Cow;

use crate::string::{unescape, unquote};
use crate::{Number, Value};

/// A grammar has one start rule, so the rules for one value and for many are shared this way.
macro_rules! with_value_rules {
    ($($start:tt)*) => {
        opg_runtime::grammar! {
            $($start)*

            skip r"[ \t\r\n]+";

            token STRING: Cow<'i, str> =
                r#""[^"\\\x00-\x1F]*""# => |text| Cow::Borrowed(unquote(text)),
                r#""([^"\\\x00-\x1F]|\\["\\/bfnrt]|\\u[0-9a-fA-F]{4})*""# => |text| Cow::Owned(unescape(text));

            token NUMBER: Number<'i> =
                r"-?(0|[1-9][0-9]*)" => Number::integer,
                r"-?(0|[1-9][0-9]*)(\.[0-9]+)?([eE][+-]?[0-9]+)?" => Number::decimal;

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
    };
}

with_value_rules! {
    /// One JSON value.
    pub grammar Json -> Element;
}

with_value_rules! {
    /// JSON Lines, or any other run of values.
    pub grammar JsonLines -> Elements;
    rule Elements -> Vec<Value<'i>> { Element* }
}
