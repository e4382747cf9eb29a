//! Prints the generated AST of its argument: `cargo run --example s_expressions -- "(a 'b)"`.

use std::process::ExitCode;

opg_runtime::grammar! {
    grammar Lisp -> Program;

    skip r"\s+|;.*";
    token INTEGER: i64 = r"-?[0-9]+" =>? |text| text.parse();
    token STRING: &'i str = r#""[^"]*""# => |text| text.trim_matches('"');
    token SYMBOL = r#"[^\s()'";]+"#;

    struct Program { Form* => { forms } }

    enum Form {
        INTEGER => Integer,
        STRING => String,
        SYMBOL => Symbol,
        "'" Form => Quoted,
        "(" Form* ")" => List,
    }
}

fn main() -> ExitCode {
    let text = std::env::args().nth(1).unwrap_or(r#"(greet "world" '(1 -2)) ; a call"#.to_owned());
    match Lisp::parse(&text) {
        Ok(program) => program.forms.iter().for_each(|form| println!("{form:?}")),
        Err(error) => {
            eprintln!("{error:#}");
            return ExitCode::FAILURE;
        }
    }
    ExitCode::SUCCESS
}
