//! Evaluates its arguments: `cargo run --example calculator -- '2 * (3 + 4)' '-2 ^ 2'`.

use std::process::ExitCode;

opg_runtime::grammar! {
    /// Arithmetic over floats.
    grammar Calc -> Expr;

    skip r"\s+";
    token NUMBER: f64 = r"[0-9]+(\.[0-9]+)?" =>? |text| text.parse();

    precedence {
        left "+" "-";
        left "*" "/";
        prefix "-";
        right "^";
    }

    rule Expr -> f64 {
        Expr "+" Expr => |a, b| a + b,
        Expr "-" Expr => |a, b| a - b,
        Expr "*" Expr => |a, b| a * b,
        Expr "/" Expr =>? |a, b| if b == 0.0 { Err("division by zero") } else { Ok(a / b) },
        Expr "^" Expr => f64::powf,
        "-" Expr => |a| -a,
        "(" Expr ")",
        NUMBER,
    }
}

fn main() -> ExitCode {
    let mut texts: Vec<String> = std::env::args().skip(1).collect();
    if texts.is_empty() {
        texts.push("2 * (3 + 4)".to_owned());
    }
    for text in texts {
        match Calc::parse(&text) {
            Ok(value) => println!("{text} = {value}"),
            Err(error) => {
                eprintln!("{error:#}");
                return ExitCode::FAILURE;
            }
        }
    }
    ExitCode::SUCCESS
}
