//! Lua 5.4 and JSON as an editor would have them: text, with syntax trees and no values.

opg_runtime::grammar! {
    #[contextual]
    pub grammar Lua -> Block;

    skip r"\s+";
    skip r"--\[=*\[" until long_bracket;
    skip r"--([^\[\r\n][^\r\n]*|\[=*([^\[=\r\n][^\r\n]*)?)?";
    token NAME = r"[A-Za-z_][A-Za-z0-9_]*";
    token NUMBER = r"([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?", r"0[xX][0-9A-Fa-f.]+([pP][+-]?[0-9]+)?";
    token STRING = r#"(?s)"([^"\\\n]|\\.)*"|'([^'\\\n]|\\.)*'"#, r"\[=*\[" until long_bracket;

    precedence {
        left "or"; left "and"; left "<" ">" "<=" ">=" "~=" "=="; left "|"; left "~"; left "&";
        left "<<" ">>"; right ".."; left "+" "-"; left "*" "/" "//" "%"; prefix "not" "#" "-" "~"; right "^";
    }

    rule Block { Statement* Return? }
    rule Return { "return" Expr* % "," ";"? }
    rule Statement {
        ";", "break", "goto" NAME, "::" NAME "::",
        Variable+ % "," "=" Expr+ % ",",
        #[greedy] Call,
        "do" Block "end",
        "while" Expr "do" Block "end",
        "repeat" Block "until" Expr,
        "if" Expr "then" Block ("elseif" Expr "then" Block)* ("else" Block)? "end",
        "for" NAME "=" Expr "," Expr ("," Expr)? "do" Block "end",
        "for" NAME+ % "," "in" Expr+ % "," "do" Block "end",
        "function" NAME+ % "." (":" NAME)? Function,
        "local" "function" NAME Function,
        "local" (NAME ("<" NAME ">")?)+ % "," ("=" Expr+ % ",")?,
    }
    rule Function { "(" (NAME | "...")* % "," ")" Block "end" }
    rule Expr {
        "nil", "false", "true", NUMBER, STRING, "...", "function" Function, Table,
        #[greedy] Prefix,
        Expr Binary Expr,
        Unary Expr,
    }
    rule Prefix { Variable, Call, "(" Expr ")" }
    rule Variable { NAME, Prefix "[" Expr "]", Prefix "." NAME }
    rule Call { Prefix (":" NAME)? ("(" Expr* % "," ")" | Table | STRING) }
    rule Table { "{" Field* %% ("," | ";") "}" }
    rule Field { "[" Expr "]" "=" Expr, NAME "=" Expr, Expr }
    rule Binary {
        "+", "-", "*", "/", "//", "^", "%", "&", "~", "|", ">>", "<<", "..",
        "<", "<=", ">", ">=", "==", "~=", "and", "or",
    }
    rule Unary { "-", "not", "#", "~" }
}

fn long_bracket(opening: &str, rest: &str) -> Option<usize> {
    let closing = format!("]{}]", "=".repeat(opening.matches('=').count()));
    Some(rest.find(&closing)? + closing.len())
}

opg_runtime::grammar! {
    pub grammar Json -> Value;
    skip r"[ \t\r\n]+";
    token STRING = r#""([^"\\\x00-\x1F]|\\["\\/bfnrt]|\\u[0-9A-Fa-f]{4})*""#;
    token NUMBER = r"-?(0|[1-9][0-9]*)(\.[0-9]+)?([eE][+-]?[0-9]+)?";
    rule Value { STRING, NUMBER, "true", "false", "null", "[" Value* % "," "]", "{" Member* % "," "}" }
    rule Member { STRING ":" Value }
}
