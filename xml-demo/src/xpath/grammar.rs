//! The grammar of XPath 1.0.
//!
//! Whether `*` and `div` are operators depends on the token before them, and the two lexer modes
//! are that rule. The operators are known in both, since `/` alone is an operand too.

use super::expression::Operator::{
    self, Add, And, Compare, Divide, Modulo, Multiply, Or, Subtract,
};
use super::value::Relation::{Equal, Greater, GreaterOrEqual, Less, LessOrEqual, NotEqual};
use super::{Axis, Expression, Operand, Prefixes, Start, Step, Test, functions, to_number};
use crate::leaf::Kind;
use crate::patterns::patterns;

/// The name in a token such as `count (` or `child ::`.
fn name(token: &str) -> &str {
    token.trim_end_matches(['(', ':']).trim_ascii_end()
}

fn binary(operator: Operator, left: Operand, right: Operand) -> Operand {
    Operand::Scalar(left.apply(operator, right))
}

opg_runtime::grammar! {
    #[contextual]
    pub(super) grammar XPath -> Expr;
    use patterns;
    context Prefixes<'c>;

    skip r"(?&S)";
    token NUMBER: f64 = r"[0-9]+(\.[0-9]*)?|\.[0-9]+" -> AfterOperand => to_number;
    token LITERAL: String = r"(?&QUOTED)" -> AfterOperand => |text| text[1..text.len() - 1].to_owned();
    token VARIABLE: Operand = r"\$(?&QUALIFIED)" -> AfterOperand =>?
        |text| Err(format!("the variable `{text}` has no value; a query here has no variables"));
    token NAME: Test =
        r"(?&QUALIFIED)|(?&LOCAL):\*" @context -> AfterOperand =>? |text, prefixes| prefixes.test(text),
        "*" -> AfterOperand => |_| Test::Name { uri: None, local: None };
    token AXIS: Axis = r"(?&LOCAL)(?&S)?::" =>? |text| Axis::named(name(text)), "@" => |_| Axis::Attribute;
    token NODE_TYPE: Test =
        r"node(?&S)?\(" => |_| Test::Any,
        r"text(?&S)?\(" => |_| Test::Kind(Kind::Text),
        r"comment(?&S)?\(" => |_| Test::Kind(Kind::Comment);
    token INSTRUCTION: Test = r"processing-instruction(?&S)?\(" => |_| Test::Kind(Kind::Instruction);
    token FUNCTION: &'i str = r"(?&QUALIFIED)(?&S)?\(" => name;
    token "." -> AfterOperand;
    token ".." -> AfterOperand;
    token ")" -> AfterOperand;
    token "]" -> AfterOperand;
    token "/"; token "//"; token "|"; token ","; token "+"; token "-";
    token "="; token "!="; token "<"; token "<="; token ">"; token ">=";

    mode AfterOperand {
        skip r"(?&S)";
        token ")"; token "]";
        token "[" -> main; token "/" -> main; token "//" -> main; token "|" -> main; token "," -> main;
        token "+" -> main; token "-" -> main; token "*" -> main; token "div" -> main; token "mod" -> main;
        token "=" -> main; token "!=" -> main; token "and" -> main; token "or" -> main;
        token "<" -> main; token "<=" -> main; token ">" -> main; token ">=" -> main;
    }

    precedence {
        left "or";
        left "and";
        left "=" "!=";
        left "<" "<=" ">" ">=";
        left "+" "-";
        left "*" "div" "mod";
        prefix "-";
    }

    rule Expr -> Operand {
        Expr "or" Expr => |a, b| binary(Or, a, b),
        Expr "and" Expr => |a, b| binary(And, a, b),
        Expr "=" Expr => |a, b| binary(Compare(Equal), a, b),
        Expr "!=" Expr => |a, b| binary(Compare(NotEqual), a, b),
        Expr "<" Expr => |a, b| binary(Compare(Less), a, b),
        Expr "<=" Expr => |a, b| binary(Compare(LessOrEqual), a, b),
        Expr ">" Expr => |a, b| binary(Compare(Greater), a, b),
        Expr ">=" Expr => |a, b| binary(Compare(GreaterOrEqual), a, b),
        Expr "+" Expr => |a, b| binary(Add, a, b),
        Expr "-" Expr => |a, b| binary(Subtract, a, b),
        Expr "*" Expr => |a, b| binary(Multiply, a, b),
        Expr "div" Expr => |a, b| binary(Divide, a, b),
        Expr "mod" Expr => |a, b| binary(Modulo, a, b),
        "-" Expr => Operand::negate,
        Path+ % "|" =>? Operand::union,
    }

    rule Path -> Operand {
        "/" => || Operand::path(Start::Root, Vec::new()),
        Later+ => |steps| Operand::path(Start::Root, steps),
        Step Later* => |first, later| Operand::path(Start::Context, [vec![vec![first]], later].concat()),
        Primary Predicate* Later* =>? Operand::filter,
    }
    rule Later -> Vec<Step> {
        "/" Step => |step| vec![step],
        "//" Step => |step| vec![Step::any(Axis::DescendantOrSelf), step],
    }
    rule Step -> Step {
        AXIS? Test Predicate* => |axis, test, predicates| Step { axis: axis.unwrap_or(Axis::Child), test, predicates },
        "." => || Step::any(Axis::Itself),
        ".." => || Step::any(Axis::Parent),
    }
    rule Test -> Test {
        NAME,
        NODE_TYPE ")",
        INSTRUCTION LITERAL? ")" => |any, target| target.map_or(any, Test::Target),
    }
    rule Predicate -> Expression { "[" Expr "]" => Operand::predicate }

    rule Primary -> Operand {
        "(" Expr ")",
        NUMBER => |number| Operand::Scalar(Expression::Number(number)),
        LITERAL => |text| Operand::Scalar(Expression::Literal(text)),
        FUNCTION Expr* % "," ")" =>? functions::call,
        VARIABLE,
    }
}
