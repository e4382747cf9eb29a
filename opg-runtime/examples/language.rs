//! Parses and runs a small programming language: `cargo run --example language -- [FILE]`.

use std::collections::HashMap;
use std::process::ExitCode;

opg_runtime::grammar! {
    grammar Language -> Program;

    skip r"\s+|//.*";
    token NUMBER: i64 = r"[0-9]+" =>? |text| text.parse();
    token NAME = r"[a-z_][a-z0-9_]*";

    precedence {
        nonassoc "<" "==";
        left "+" "-";
        left "*" "%";
    }

    struct Program { Statement* => { statements } }
    struct Block { "{" Statement* "}" => { statements } }

    enum Statement {
        NAME "=" Expr ";" => Assign { name, value },
        "print" Expr ";" => Print,
        "while" Expr Block => While { condition, body },
        "if" Expr Block ("else" Block)? => If { condition, then, otherwise },
    }

    enum Expr {
        NUMBER => Number,
        NAME @span => Variable,
        Expr "<" Expr => Less,
        Expr "==" Expr => Equal,
        Expr "+" Expr => Sum,
        Expr "-" Expr => Difference,
        Expr "*" Expr => Product,
        Expr "%" Expr => Remainder,
        "(" Expr ")",
    }
}

const EUCLID: &str = "
a = 1071; b = 462;
while 0 < b { rest = a % b; a = b; b = rest; }
if a == 1 { print 0; } else { print a; } // 21
";

struct Machine<'i> {
    text: &'i str,
    variables: HashMap<&'i str, i64>,
}

impl<'i> Machine<'i> {
    fn run(&mut self, statements: &[Statement<'i>]) -> Result<(), opg_runtime::Error> {
        for statement in statements {
            match statement {
                Statement::Assign { name, value } => {
                    _ = self.variables.insert(name, self.value(value)?)
                }
                Statement::Print(value) => println!("{}", self.value(value)?),
                Statement::While { condition, body } => {
                    while self.value(condition)? != 0 {
                        self.run(&body.statements)?;
                    }
                }
                Statement::If { condition, then, otherwise } => {
                    let chosen =
                        if self.value(condition)? != 0 { Some(then) } else { otherwise.as_ref() };
                    self.run(chosen.map_or(&[], |block| &block.statements))?;
                }
            }
        }
        Ok(())
    }

    fn value(&self, expression: &Expr<'i>) -> Result<i64, opg_runtime::Error> {
        Ok(match expression {
            Expr::Number(number) => *number,
            Expr::Variable(name, span) => *self.variables.get(name).ok_or_else(|| {
                opg_runtime::Error::new(
                    self.text,
                    span.clone(),
                    format!("`{name}` has no value yet"),
                )
            })?,
            Expr::Less(a, b) => (self.value(a)? < self.value(b)?).into(),
            Expr::Equal(a, b) => (self.value(a)? == self.value(b)?).into(),
            Expr::Sum(a, b) => self.value(a)?.wrapping_add(self.value(b)?),
            Expr::Difference(a, b) => self.value(a)?.wrapping_sub(self.value(b)?),
            Expr::Product(a, b) => self.value(a)?.wrapping_mul(self.value(b)?),
            Expr::Remainder(a, b) => self.value(a)?.checked_rem(self.value(b)?).unwrap_or(0),
        })
    }
}

fn main() -> std::io::Result<ExitCode> {
    let text =
        &std::env::args_os().nth(1).map_or(Ok(EUCLID.to_owned()), std::fs::read_to_string)?;
    let mut machine = Machine { text, variables: HashMap::new() };
    let result = Language::parse(text).and_then(|program| machine.run(&program.statements));
    Ok(result
        .inspect_err(|error| eprintln!("{error:#}"))
        .map_or(ExitCode::FAILURE, |()| ExitCode::SUCCESS))
}
