//! The lexical productions of JSON, for all of this crate's grammars.

opg_runtime::grammar_part! {
    pub(crate) part patterns;

    let PLAIN_STRING = r#""[^"\\\x00-\x1F]*""#;
    let STRING = r#""([^"\\\x00-\x1F]|\\["\\/bfnrt]|\\u[0-9a-fA-F]{4})*""#;
    let INTEGER = r"-?(0|[1-9][0-9]*)";
    let NUMBER = r"(?&INTEGER)(\.[0-9]+)?([eE][+-]?[0-9]+)?";
}

opg_runtime::grammar_part! {
    /// For values that stand side by side. No rule takes this token, so `007` does not pass for three values,
    /// and its first `0` is not printed. It must come after the token for numbers, which wins a tie.
    pub(crate) part run_on;
    use patterns;

    #[name = "word"]
    token RUN_ON: _ = r"((?&NUMBER)|null|true|false)[-+.0-9A-Z_a-z]+";
}
