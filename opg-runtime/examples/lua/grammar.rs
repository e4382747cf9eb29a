//! The syntax of Lua 5.4, after section 9 of its reference manual. Lua's source is bytes, and its
//! strings and comments may hold any.

use memchr::memmem;

opg_runtime::grammar! {
    #[bytes]
    #[contextual]
    pub grammar Lua -> Block;

    skip r"(?-u)\s+";
    skip r"--\[=*\[" until long_bracket;
    // The longest match wins, so a line comment must not match the start of a long one.
    skip r"(?-u)--([^\[\r\n][^\r\n]*|\[=*([^\[=\r\n][^\r\n]*)?)?";

    token NAME = r"[A-Za-z_][A-Za-z0-9_]*";

    let HEX = r"[0-9A-Fa-f]";
    token NUMBER =
        r"([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?",
        r"0[xX]((?&HEX)+\.?(?&HEX)*|\.(?&HEX)+)([pP][+-]?[0-9]+)?";
    // No rule takes this, so `1..2` and `3x` are errors and not two tokens.
    #[allow(unused)]
    #[name = "malformed number"]
    token NOT_A_NUMBER = r"\.?([0-9]((?&HEX)|\.|[eE][+-])*|0[xX]((?&HEX)|\.|[pP][+-]?)*)[A-Za-z_]?";

    let ESCAPE = r#"\\([abfnrtv\\"'0-9]|\n\r?|\r\n?|z(?-u:\s)*|x(?&HEX){2}|u\{0*[0-7]?(?&HEX){1,7}\})"#;
    /// As written, with its quotes or brackets.
    token STRING: &'i [u8] =
        r#"(?-u)"[^"\\\r\n]*"|'[^'\\\r\n]*'"#,
        r#"(?-u)"([^"\\\r\n]|(?&ESCAPE))*"|'([^'\\\r\n]|(?&ESCAPE))*'"# =>? check_escapes,
        r"\[=*\[" until long_bracket;

    precedence {
        left "or";
        left "and";
        left "<" ">" "<=" ">=" "~=" "==";
        left "|";
        left "~";
        left "&";
        left "<<" ">>";
        right "..";
        left "+" "-";
        left "*" "/" "//" "%";
        prefix "not" "#" "-" "~";
        right "^";
    }

    rule Commas<X> -> Vec<X> { X+ % "," }
    // A large variant would make every expression or statement large.
    rule Boxed<X> -> Box<X> { X => Box::new }

    pub struct Block { Statement* else recover Return? => { statements, returns } }
    rule Return -> Vec<Expr<'i>> { "return" Expr* % "," else recover ";"? => |values, _| values }

    pub enum Statement {
        ";" => Empty,
        Commas<Variable> "=" Commas<Expr> => Assign { targets, values },
        // `f() (g)()` is one call, and not two statements.
        #[greedy] Call => Call,
        "::" NAME "::" => Label,
        "break" => Break,
        "goto" NAME => Goto,
        "do" Block "end" => Do,
        "while" Expr "do" Block "end" => While { condition, body },
        "repeat" Block "until" Expr => Repeat { body, condition },
        "if" Branch+ % "elseif" ("else" Block)? "end" => If { branches, otherwise },
        "for" NAME "=" Boxed<Range> "do" Block "end" => For { name, range, body },
        "for" Commas<NAME> "in" Commas<Expr> "do" Block "end" => ForIn { names, values, body },
        "function" NAME+ % "." (":" NAME)? Function => Function { path, method, function },
        "local" "function" NAME Function => LocalFunction { name, function },
        "local" Commas<Local> ("=" Commas<Expr>)? => Local { names, values },
    }

    pub struct Branch { Expr "then" Block => { condition, body } }
    pub struct Range { Expr "," Expr ("," Expr)? => { first, last, step } }
    pub struct Local { NAME ("<" NAME ">")? => { name, attribute } }
    pub struct Function { "(" Parameters ")" Block "end" => { parameters, body } }
    pub enum Parameters {
        NAME* % "," => Fixed,
        NAME+ % "," "," "..." => Variadic,
        "..." => OnlyVariadic,
    }

    pub enum Expr {
        "nil" => Nil,
        "false" => False,
        "true" => True,
        NUMBER => Number,
        STRING => String,
        "..." => Rest,
        "function" Boxed<Function> => Function,
        #[greedy] Prefix => Prefix,
        Table => Table,
        Expr Binary Expr => Binary,
        Unary Expr => Unary,
    }

    pub enum Prefix { Variable => Variable, Call => Call, "(" Expr ")" => Parenthesized }
    pub enum Variable { NAME => Name, Prefix "[" Expr "]" => Index, Prefix "." NAME => Member }
    pub struct Call { Prefix (":" NAME)? Arguments => { callee, method, arguments } }
    pub enum Arguments { "(" Expr* % "," ")" => List, Table => Table, STRING => String }

    rule Table -> Vec<Field<'i>> { "{" Field* %% ("," | ";") else recover "}" }
    pub enum Field { "[" Expr "]" "=" Expr => Keyed, NAME "=" Expr => Named, Expr => Positional }

    pub enum Binary {
        "+" => Add, "-" => Subtract, "*" => Multiply, "/" => Divide, "//" => FloorDivide,
        "^" => Power, "%" => Modulo, "&" => BitAnd, "~" => BitXor, "|" => BitOr,
        ">>" => ShiftRight, "<<" => ShiftLeft, ".." => Concatenate,
        "<" => Less, "<=" => AtMost, ">" => Greater, ">=" => AtLeast, "==" => Equal, "~=" => Unequal,
        "and" => And, "or" => Or,
    }
    pub enum Unary { "-" => Negate, "not" => Not, "#" => Length, "~" => BitNot }
}

/// Finds the `]==]` with as many `=` as the opening has.
fn long_bracket(opening: &[u8], rest: &[u8]) -> Option<usize> {
    let level = opening.iter().filter(|&&byte| byte == b'=').count();
    let closing = [b"]", &b"=".repeat(level)[..], b"]"].concat();
    Some(memmem::find(rest, &closing)? + closing.len())
}

/// A pattern cannot say that `\256` is no `\25` and a `6`.
fn check_escapes(string: &[u8]) -> Result<&[u8], &'static str> {
    let mut rest = string;
    while let Some(backslash) = memchr::memchr(b'\\', rest) {
        let digits = rest[backslash + 1..].first_chunk::<3>();
        if digits.is_some_and(|it| it.iter().all(u8::is_ascii_digit) && it > b"255") {
            return Err("a decimal escape is at most 255");
        }
        rest = &rest[backslash + 2..];
    }
    Ok(string)
}
