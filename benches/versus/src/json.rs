//! A check of JSON on the general engine.

opg_runtime::grammar! {
    #[general]
    pub grammar GeneralJson -> Value;
    skip r"[ \t\r\n]+";
    token STRING = r#""([^"\\]|\\.)*""#;
    token NUMBER = r"-?[0-9]+(\.[0-9]+)?([eE][+-]?[0-9]+)?";
    rule Value { "null", "true", "false", STRING, NUMBER, "[" Value* % "," "]", "{" (STRING ":" Value)* % "," "}" }
}
