//! The text format of Protocol Buffers.

opg_runtime::grammar! {
    pub grammar TextFormat -> Fields;

    skip r"\s+";
    skip r"#[^\n]*";
    token NAME = r"[A-Za-z_][A-Za-z0-9_]*";
    token NUMBER = r"-?[0-9]+(\.[0-9]*)?([eE][+-]?[0-9]+)?f?";
    token STRING = r#""([^"\\\n]|\\.)*"|'([^'\\\n]|\\.)*'"#;

    rule Fields -> Vec<Field<'i>> { Field* }
    pub enum Field {
        NAME ":" Value => Scalar,
        NAME ":" "[" Value* % "," "]" => List,
        NAME ":"? "{" Field* "}" => Message,
    }
    pub enum Value {
        "true" => True,
        "false" => False,
        "inf" => Infinity,
        "nan" => NotANumber,
        NAME => Constant,
        NUMBER => Number,
        STRING => Text,
    }
}
