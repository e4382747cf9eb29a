//! The lexical productions of JSON, for all of this crate's grammars.

/// `grammar!`, with the shared subpatterns.
macro_rules! json_grammar {
    ($($grammar:tt)*) => {
        opg_runtime::grammar! {
            $($grammar)*

            let PLAIN_STRING = r#""[^"\\\x00-\x1F]*""#;
            let STRING = r#""([^"\\\x00-\x1F]|\\["\\/bfnrt]|\\u[0-9a-fA-F]{4})*""#;
            let INTEGER = r"-?(0|[1-9][0-9]*)";
            let NUMBER = r"(?&INTEGER)(\.[0-9]+)?([eE][+-]?[0-9]+)?";
            // A token of this that no rule takes keeps `007` from passing for three values, and its
            // first `0` from being printed. It must come after that for numbers, which wins a tie.
            let RUN_ON = r"((?&NUMBER)|null|true|false)[-+.0-9A-Z_a-z]+";
        }
    };
}

pub(crate) use json_grammar;
