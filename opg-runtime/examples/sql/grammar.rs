//! A dump as `mysqldump`, `mariadb-dump` and `pg_dump` write it. Each row is a record, under a header
//! that names its table. Other statements are read as words and brackets. Binary columns are written
//! unescaped, so a dump is bytes.

use std::sync::Arc;

use memchr::memmem;

use crate::dialect::Dialect;
use crate::records::{Record, Target};
use crate::values::Value;

opg_runtime::grammar_part! {
    /// What the dialects share. Each adds its strings, its names and its start rule, and has `DIALECT` in scope.
    part statements;

    skip r"(?-u)\s+";
    skip r"(?-u)--[^\n]*";
    skip "/*" until |_, rest| super::past(b"*/", rest);

    #[ignore_case]
    token VERB = r"(?-u)set|select|drop|lock|unlock|use|comment|begin|start|commit|rollback|analyze|truncate|delete|update|refresh|reset|flush|change|security|do|call";
    token NUMBER = r"([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?|0x[0-9A-Fa-f]*|0b[01]+";
    // With a type, a keyword that can also be a name has its text.
    token ALTER: &'i [u8] = "alter";
    token COPY: &'i [u8] = "copy";
    token END: &'i [u8] = "end";
    token IF: &'i [u8] = "if";
    token INSERT: &'i [u8] = "insert";
    token REPLACE: &'i [u8] = "replace";
    token REVOKE: &'i [u8] = "revoke";
    token TEMPORARY: &'i [u8] = "temporary";
    token UNLOGGED: &'i [u8] = "unlogged";

    rule Statement { Stop, Insert Stop, yield CreateTable Stop, yield Setting Stop, Other Stop }

    rule Insert { header Into (NAME* "values" yield InsertedRow* % "," else recover Conflict | VERB Tail) }
    rule Into -> Arc<Target> {
        Verb "into" Path Columns? => |table, columns| Arc::new(Target::new(DIALECT, table, columns)),
    }
    rule Verb { ("insert" | "replace") NAME* }
    rule Columns -> Vec<&'i [u8]> { "(" Word+ % "," ")" }
    rule InsertedRow -> Record<'i> { Row => Record::Values }
    rule Conflict { (), "on" Tail }

    rule Row -> Vec<Value<'i>> { "(" Value* % "," ")" }
    rule Value -> Value<'i> {
        Simple,
        Value (OPERATOR | Minus) Simple => Value::operation,
        Value "::" Type,
    }
    rule Simple -> Value<'i> {
        "null" => || Value::Null,
        NUMBER => Value::Number,
        "-" NUMBER => Value::Negative,
        STRING => Value::String,
        Path => |path| Value::name(DIALECT, &path),
        Path (STRING | NUMBER) => |prefix, literal| Value::Prefixed(prefix[0], literal),
        Path "(" Value "using" Word ")" => |_, value, _| value,
        Path Row => |name, values| Value::list(&name, b"()", values),
        Path "[" Value* % "," "]" => |name, values| Value::list(&name, b"[]", values),
        Row => Value::group,
    }
    rule Minus -> &'i [u8] { "-" => || b"-" }
    rule Type { (Path Row? ("[" "]")*)+ }

    rule CreateTable -> Record<'i> {
        Table "(" (Element+)* % "," ")" Tail => |(may_exist, table), definitions, _| {
            Record::create_table(DIALECT, table, definitions, may_exist)
        },
    }
    rule Table -> (bool, Vec<&'i [u8]>) { "create" Lifetime "table" ("if" "not" "exists")? Path }
    rule Lifetime { (), "temporary", "unlogged" }

    rule Setting -> Record<'i> { (VERB | END) Tail => |verb, words| Record::setting(DIALECT, verb, &words) }
    rule Other { Table NAME Tail, ("grant" | "revoke" | "alter") Any*, Create }
    rule Create { "create" "unlogged"? NAME Any* }

    rule Path -> Vec<&'i [u8]> { Word+ % "." }
    rule Word -> &'i [u8] { PlainWord, END, INSERT, ALTER }
    rule PlainWord -> &'i [u8] { NAME, Quoted, VERB, COPY, IF, REPLACE, REVOKE, TEMPORARY, UNLOGGED }

    // Without the commands, a missing `;` before one is an error. After a dot they are names.
    rule Tail -> Vec<&'i [u8]> { (Part | Comma | "." (INSERT | ALTER))* }
    rule Any { Element, "," }
    rule Element -> &'i [u8] { Part, INSERT, ALTER, Command => || b"" }
    // A part has its text if it is a word or a literal.
    rule Part -> &'i [u8] { PlainWord, END, NUMBER, STRING, OPERATOR, Filler => || b"" }
    rule Comma -> &'i [u8] { "," => || b"," }
    rule Filler {
        "-", ".", "::", "[", "]", "table", "not", "exists", "into", "values", "on", "null", "using",
        "(" (Any | ";")* ")",
    }
}

pub mod mysql {
    use super::{Arc, Dialect, Record, Target, Value};

    const DIALECT: Dialect = Dialect::MySql;

    opg_runtime::grammar! {
        #[bytes]
        #[ignore_case]
        #[contextual]
        pub grammar Dump -> File;
        use super::statements;

        skip r"(?-u)#[^\n]*";
        skip r"/\*M?!" until |_, rest| super::past_versioned_code(rest);
        // A name stops before `$$`, which may end a routine.
        token NAME = r"(?-u)[A-Za-z_\x80-\xFF][A-Za-z0-9_\x80-\xFF]*(\$+[A-Za-z0-9_\x80-\xFF]+)*";
        token QUOTED = r"(?-u)(`[^`]*`)+";
        token STRING = r"(?s-u)('[^'\\]*(\\.[^'\\]*)*')+";
        // A string, or under `--compatible=ansi` a name.
        #[name = "\"...\""]
        token DOUBLE = r#"(?s-u)("[^"\\]*(\\.[^"\\]*)*")+"#;
        token OPERATOR = r"[+*/<>=~!@%^&|?:{}]";

        #[name = "a delimiter"]
        token DELIMITER: _ = r";;|//|\$\$";
        #[ignore_case]
        #[name = "DELIMITER with ;; or // or $$"]
        token SET_DELIMITER: _ = r"delimiter[ \t]+(;;|//|\$\$)";
        #[ignore_case]
        #[name = "DELIMITER ;"]
        token RESET_DELIMITER: _ = r"delimiter[ \t]+;";
        let GAP = r"(?-u)(\s|/\*[^*]*\*/)+";
        let USER = r#"(?-u)([^\s'"`]|'[^'\n]*'|"[^"\n]*"|`[^`\n]*`)+"#;
        #[ignore_case]
        #[name = "CREATE PROCEDURE"]
        token ROUTINE: _ =
            r"(?-u)(create|alter)(?&GAP)(or\s+replace\s+)?(definer\s*=\s*(?&USER)(?&GAP))?(aggregate\s+)?(procedure|function|trigger|event|package)",
            r"(?-u)begin\s+not\s+atomic";

        // After `DELIMITER ;;` a routine has its own `;`, and its `INSERT`s add no rows. Others still do.
        rule File { Plain* (SET_DELIMITER Delimited* | RESET_DELIMITER Plain*)* }
        rule Plain { Statement, ROUTINE Any* Stop }
        rule Delimited { Statement, (ROUTINE | NAME | "if") (Any | ";")* DELIMITER }
        rule Stop { ";", DELIMITER }
        rule Command { "create", "grant", ROUTINE }

        rule Quoted -> &'i [u8] { QUOTED, DOUBLE }
    }
}

pub mod postgres {
    use super::{Arc, Dialect, Record, Target, Value};

    const DIALECT: Dialect = Dialect::Postgres;

    opg_runtime::grammar! {
        #[bytes]
        #[ignore_case]
        #[contextual]
        pub grammar Dump -> File;
        use super::statements;

        token STRING =
            r"(?s-u)('[^']*')+|[eE]('[^'\\]*(\\.[^'\\]*)*')+",
            r"(?-u)\$([A-Za-z_\x80-\xFF][A-Za-z0-9_\x80-\xFF]*)?\$" until super::past;
        token NAME = r"(?-u)[A-Za-z_\x80-\xFF][A-Za-z0-9_$\x80-\xFF]*";
        token QUOTED = r#"(?-u)("[^"]*")+|\$[0-9]+"#;
        token OPERATOR = r"[+*/<>=~!@%^&|?:#]";
        #[name = "a command of psql"]
        token PSQL = r"(?-u)\\[a-z][^\n]*";
        #[ignore_case]
        #[name = "BEGIN ATOMIC"]
        token ATOMIC: _ = r"(?-u)begin\s+atomic";

        #[ignore_case]
        #[name = "FROM stdin"]
        token STDIN = r"(?-u)from\s+stdin( [^;\n]*)?;[ \r]*\n" -> Rows;
        // The rules close this mode. `#[must_close]` would make one thread lex all its text again.
        mode Rows {
            #[name = "\\."]
            token LAST_ROW: _ = r"\\\.(\r?\n)?" -> main;
            token ROW = r"(?-u)[^\n]*\n";
        }

        rule File { (Statement | Copy | Function | yield Psql)* }
        rule Stop { ";" }
        rule Command { "create", "grant" }
        rule Psql -> Record<'i> { PSQL => Record::psql_command }

        rule Copy { header CopyInto yield CopiedRow* yield EndOfCopy }
        rule CopyInto -> Arc<Target> {
            "copy" Path Columns? STDIN => |table, columns, from| Arc::new(Target::of_copy(table, columns, from)),
        }
        rule CopiedRow -> Record<'i> { ROW => Record::Line }
        rule EndOfCopy -> Record<'i> { LAST_ROW => || Record::EndOfCopy }

        // The `END` of a `CASE` never starts a statement, so the body's own is the first that does.
        rule Function { Create ATOMIC ((PlainWord | INSERT | Filler) Any* ";" | ";")* "end" ";" }

        rule Quoted -> &'i [u8] { QUOTED }
    }
}

/// The length of `rest` up to the end of the first `mark`.
fn past(mark: &[u8], rest: &[u8]) -> Option<usize> {
    Some(memmem::find(rest, mark)? + mark.len())
}

/// MySQL runs the text of `/*!50001 ... */` as code, so a `*/` in its strings or comments ends nothing.
fn past_versioned_code(rest: &[u8]) -> Option<usize> {
    let mut at = 0;
    loop {
        at += match rest.get(at..)? {
            [b'*', b'/', ..] => return Some(at + 2),
            [b'/', b'*', tail @ ..] => 2 + past(b"*/", tail)?,
            line @ ([b'#', ..] | [b'-', b'-', b' ' | b'\t', ..]) => past(b"\n", line)?,
            [b'`', tail @ ..] => 1 + past(b"`", tail)?,
            [quote @ (b'\'' | b'"'), tail @ ..] => {
                let mut length = 0;
                while tail.get(length)? != quote {
                    length += if tail[length] == b'\\' { 2 } else { 1 };
                }
                length + 2
            }
            _ => 1,
        };
    }
}
