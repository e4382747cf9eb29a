opg_runtime::grammar! {
    grammar Lalrpop -> Expr;
    use std::str::FromStr;
    match { r"\s*" => { } }
    pub Expr: i32 = { Term };
    rule A -> i32 { <a:Expr> "+" <b:Term> => |a, b| a + b }
    rule B -> i32 { "(" <Expr> ")" }
    rule C -> Box<i32> { Expr => Box::new(<>) }
    rule D -> usize { @L Expr => |start, _| start }
    enum E { Expr "+" Expr => Add(a, b) }
}

opg_runtime::grammar! {
    grammar Pest -> Expr;
    WHITESPACE = _{ " " }
    number = @{ ASCII_DIGIT+ }
    rule A { "a" ~ "b" }
    rule B { "a" | "b" }
    rule C { (!"b" ANY)* }
    rule D { 'a'..'z' }
    rule E { ^"select" }
    rule F { "a"{2, 3} }
}

opg_runtime::grammar! {
    grammar Peg -> Expr;
    rule number() -> u32 = n:$(['0'..='9']+) { n.parse().unwrap() }
    rule A { "a" / "b" }
    rule B { left:A "+" }
    rule C { $("a"+) }
    rule D { "-" D %prec MINUS }
}

opg_runtime::grammar! {
    grammar Names -> All;
    rule All { SOI ASCII_DIGIT "a" ** "," }
    rule Other { "a" ++ "," }
}

opg_runtime::grammar! {
    grammar Antlr -> All;
    token INDENT;
    token OPEN = "{" -> push(Inside);
    rule All { "a"{2,4} }
}

opg_runtime::grammar! {
    grammar Commands -> All;
    token CLOSE = "}" -> pop;
    rule All { CLOSE }
}

fn main() {}
