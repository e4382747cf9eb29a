//! `precedence` blocks and the matrix.

use opg_runtime::Relation::{Equal, Takes, Yields};
use opg_runtime::grammar;
use opg_tests::cuts::parse_at_all_cuts;

grammar! {
    grammar Operators -> Expr;
    skip " ";
    token NAME = r"[a-z]";
    precedence {
        nonassoc "<";
        left "+" "-";
        left "*";
        prefix "-";
        right "^";
        postfix "!" "(";
    }
    rule Expr -> String {
        Expr "<" Expr => |a, b| format!("({a}<{b})"),
        Expr ("+" | "-") Expr => |a, b| format!("({a}±{b})"),
        Expr "*" Expr => |a, b| format!("({a}*{b})"),
        Expr "^" Expr => |a, b| format!("({a}^{b})"),
        "-" Expr => |a| format!("(-{a})"),
        Expr "!" => |a| format!("({a}!)"),
        Expr "(" Expr ")" => |f, a| format!("{f}[{a}]"),
        "(" Expr ")",
        NAME => String::from,
    }
}

#[test]
fn all_five_kinds_of_level_group_as_declared() {
    for (text, grouped) in [
        ("a-b+c*d", "((a±b)±(c*d))"),
        ("a^b^c", "(a^(b^c))"),
        ("-a*-b^c!", "((-a)*(-(b^(c!))))"),
        ("a^-b*c", "((a^(-b))*c)"),
        ("a--f(b<c)<(d)", "((a±(-f[(b<c)]))<d)"),
    ] {
        assert_eq!(parse_at_all_cuts(Operators, text).as_deref(), Ok(grouped));
    }
    let error = parse_at_all_cuts(Operators, "a<b+c<d").unwrap_err();
    assert_eq!(error.span(), 5..6);
    assert!(error.expected().iter().all(|token| token.as_str() != "<"));
}

#[test]
fn the_matrix_has_every_relation_over_a_tokens_uses() {
    let matrix = Operators::precedence();
    assert_eq!(matrix.relations("-", "*"), [Yields, Takes]);
    assert_eq!(matrix.relation("-", "*"), None);
    assert_eq!(matrix.relation("+", "*"), Some(Yields));
    assert_eq!(matrix.relation("(", ")"), Some(Equal));
    assert_eq!(matrix.relation("NAME", "+"), Some(Takes));
    assert_eq!(matrix.relations("<", "<"), []);
    assert_eq!(matrix.relations("no such token", "<"), []);
}

#[test]
fn a_level_never_takes_away_the_only_reading() {
    grammar! {
        #[contextual]
        grammar G -> Statement;
        skip " ";
        token NAME = r"[a-z]";
        precedence { left "or"; left "="; }
        rule Statement -> String { "set" NAME "=" Expr => |x, value| format!("{x}:={value}"), Expr }
        rule Expr -> String {
            Expr "or" Expr => |a, b| format!("({a}|{b})"),
            Expr "=" Expr => |a, b| format!("({a}={b})"),
            NAME => String::from,
        }
    }
    assert_eq!(parse_at_all_cuts(G, "set x = a or b").as_deref(), Ok("x:=(a|b)"));
    assert_eq!(parse_at_all_cuts(G, "x = a or b").as_deref(), Ok("((x=a)|b)"));
}

#[test]
fn levels_reach_through_rules_that_only_rename() {
    grammar! {
        #[contextual]
        grammar G -> Expr;
        precedence { left "+"; left "*"; }
        rule Expr -> String { Product, Term }
        rule Product -> String { Expr "*" Expr => |a, b| format!("({a}*{b})") }
        rule Term -> String { Term "+" Expr => |a, b| format!("({a}+{b})"), "x" => || "x".to_owned() }
    }
    assert_eq!(parse_at_all_cuts(G, "x+x+x*x").as_deref(), Ok("((x+x)+(x*x))"));
}

#[test]
fn else_goes_to_the_nearest_if() {
    grammar! {
        grammar G -> Statement;
        skip " ";
        precedence { right "then" "else"; }
        rule Statement -> String {
            "if" "c" "then" Statement ("else" Statement)? => |a, b| format!("if({a}, {})", b.unwrap_or_default()),
            "x" => || "x".to_owned(),
        }
    }
    assert_eq!(
        parse_at_all_cuts(G, "if c then if c then x else x").as_deref(),
        Ok("if(if(x, x), )")
    );
}

#[test]
fn an_arm_has_the_level_of_its_operator_whatever_lies_between_that_and_the_operand() {
    grammar! {
        grammar InArm -> Expr;
        grammar InOperator -> Padded;
        token NAME = r"[a-z]";
        precedence { left "<" ">" "=" "|" "&" "^"; left "+" "-"; left "*" "/" "%"; }
        rule Expr -> String { NAME => String::from, Expr Op Breaks Expr => |a, op, b| format!("({a}{op}{b})") }
        rule Op -> char { "+" => || '+', "*" => || '*', ("-" | "/" | "%" | "<" | ">" | "=" | "|" | "&" | "^") => || '?' }
        rule Breaks { "\n"* }
        rule Padded -> String { NAME => String::from, Padded Sign Padded => |a, op, b| format!("({a}{op}{b})") }
        rule Sign -> String { "+" Breaks => || "+".into(), "*" "\n"* => |count| "*".repeat(1 + count) }
    }
    let text = "a*\n\nb+\nc*d";
    assert_eq!(parse_at_all_cuts(InArm, text).unwrap(), "((a*b)+(c*d))");
    assert_eq!(parse_at_all_cuts(InOperator, text).unwrap(), "((a***b)+(c*d))");
    let tree = InOperator::parser().syntax_tree("a+\nb*c+d").unwrap().to_string();
    assert_eq!([tree.matches("Sign").count(), tree.matches("Breaks").count()], [3, 2], "{tree}");
}

#[test]
fn an_operator_rule_makes_no_conflict_in_another_rule() {
    grammar! {
        #[contextual]
        grammar G -> Both;
        token ID = r"[a-z]+";
        precedence { left "+"; }
        rule Both { Type "=" E }
        rule Type { Name Args }
        rule Name { ID, "as" }
        rule Args { (), "<" Type ">", "<" Name "<" Type ">>" }
        rule E { "1", E Op E }
        rule Op { "+" }
    }
    assert_eq!(parse_at_all_cuts(G, "a<as<c>>=1+1+1"), Ok(()));
}
