//! The syntax of Python 3.11, after the "Full Grammar specification" of its language reference.
//!
//! Where that grammar backtracks, this one reads the wider form and has [`checks`] refuse the rest:
//! a target is first an expression, and parameters and arguments come in any order.

use super::{checks, lines, subject};

opg_runtime::grammar! {
    #[contextual(tokens)]
    pub grammar Python -> Module;

    #[name = "a line break"]
    token NEWLINE: _ = r"\r\n?|\n";
    // A line break where no statement can end, such as in brackets or on a blank line.
    skip r"\r\n?|\n";
    skip r"[ \t\f]+|#[^\r\n]*|\\(\r\n?|\n)";
    indentation INDENT DEDENT;

    // `case` is not among these, and so is a name wherever no case can start.
    reserved "False" "None" "True" "and" "as" "assert" "async" "await" "break" "class" "continue"
        "def" "del" "elif" "else" "except" "finally" "for" "from" "global" "if" "import" "in" "is"
        "lambda" "nonlocal" "not" "or" "pass" "raise" "return" "try" "while" "with" "yield";

    /// Where the word cannot be a name. `subject.rs` has the other places, as in `match (x):`.
    #[name = "\"match\""]
    token MATCH: _ = r#"match[ \t]+(?=[\w"'{~.])"#;
    token NAME = r"[_\p{XID_Start}]\p{XID_Continue}*";

    let DIGITS = r"[0-9](_?[0-9])*";
    let EXPONENT = r"[eE][+-]?(?&DIGITS)";
    token NUMBER =
        r"[1-9](_?[0-9])*|0(_?0)*|0[xX](_?[0-9A-Fa-f])+|0[oO](_?[0-7])+|0[bB](_?[01])+",
        r"((?&DIGITS)\.(?&DIGITS)?|\.(?&DIGITS))(?&EXPONENT)?[jJ]?|(?&DIGITS)((?&EXPONENT)[jJ]?|[jJ])";

    let TEXT = r"(?i-u:[ruf]|rf|fr)?";
    let BINARY = r"(?i-u:b|br|rb)";
    let ESCAPE = r"\\(\r\n|(?s:.))";
    // Three quotes are no empty string and a third quote.
    let SHORT = r#""([^"\\\r\n]|(?&ESCAPE))+"|'([^'\\\r\n]|(?&ESCAPE))+'|""(?!")|''(?!')"#;
    let LONG = r#""""([^\\]|(?&ESCAPE))*?"""|'''([^\\]|(?&ESCAPE))*?'''"#;
    /// As written, with its prefix and its quotes. The fields of an f-string are not parsed.
    token STRING = r"(?&TEXT)(?&SHORT)", r"(?&TEXT)(?&LONG)";
    token BYTES: &'i str = r"(?&BINARY)(?&SHORT)" =>? checks::bytes, r"(?&BINARY)(?&LONG)" =>? checks::bytes;

    precedence {
        left "or";
        left "and";
        prefix "not";
        left "|";
        left "^";
        left "&";
        left "<<" ">>";
        left "+" "-";
        left "*" "/" "//" "%" "@";
        prefix "+" "-" "~";
        right "**";
    }

    rule Commas<X> -> Vec<X> { X+ % "," }
    // A large variant would make every expression or statement large.
    rule Boxed<X> -> Box<X> { X => Box::new }
    // What must be one logical line, though the skip above would pass a line break in it.
    rule Unbroken<X> -> X { X @span @input =>? lines::unbroken }

    rule Module -> Vec<Statement<'i>> { Statement* @span @input =>? lines::unindented }
    pub enum Block { Boxed<Line> => Line, Several => Several, NEWLINE INDENT Statement+ DEDENT => Indented }
    rule Line -> Simple<'i> { Unbroken<Simple> NEWLINE }
    rule Several -> Vec<Simple<'i>> { Unbroken<(Simple ";")+ Simple?> NEWLINE => with_last }

    pub enum Statement {
        Line => Line,
        Several => Several,
        Branch<"if"> Branch<"elif">* Clause<"else">? => If { first, others, otherwise },
        Branch<"while"> Clause<"else">? => While { branch, otherwise },
        Boxed<Unbroken<Loop ":">> Block Clause<"else">? => For { head, body, otherwise },
        Unbroken<"async"? "with" Managers ":"> Block => With { head, body },
        Clause<"try"> Handlers Clause<"else">? Clause<"finally">? => Try { body, handlers, otherwise, last },
        Clause<"try"> Clause<"finally"> => TryFinally { body, last },
        Decorator* Boxed<Unbroken<Signature ":">> Block => Function { decorators, signature, body },
        Decorator* Unbroken<"class" NAME Arguments? ":"> Block => Class { decorators, head, body },
        Unbroken<Subject> NEWLINE INDENT Case+ DEDENT => Match { subject, cases },
    }

    rule Branch<Keyword> -> Box<(Named<'i>, Block<'i>)> { Unbroken<Keyword Named ":"> Block => |test, body| Box::new((test, body)) }
    rule Clause<Keyword> -> Block<'i> { Keyword ":" Block }
    rule Decorator -> Named<'i> { Unbroken<"@" Named> NEWLINE }
    pub struct Loop { "async"? "for" Targets "in" Exprs => { is_async, targets, values } }

    pub struct Manager { Expr ("as" Target)? => { value, target } }
    // Up to its first `as`, a list in brackets looks like a tuple.
    rule Managers -> Vec<Manager<'i>> {
        Commas<Manager>,
        "(" (Item ",")* Expr "as" Target ("," Manager)* ","? ")" =>? checks::managers,
    }

    pub enum Handlers { Handler<Caught?>+ => Plain, Handler<"*" Caught>+ => OfGroups }
    rule Handler<X> -> (X, Block<'i>) { Unbroken<"except" X ":"> Block }
    pub struct Caught { Expr ("as" NAME)? => { class, name } }

    pub struct Signature { "async"? "def" NAME "(" Parameters<Parameter> ")" ("->" Expr)? => { is_async, name, parameters, result } }
    rule Parameters<X> -> Vec<Parameter<'i>> { X* %% "," =>? checks::parameters }
    pub enum Parameter {
        NAME (":" Boxed<Expr>)? ("=" Boxed<Expr>)? => Plain { name, annotation, default },
        "/" => EndOfPositional,
        "*" => StartOfKeywords,
        "*" NAME (":" Boxed<Star>)? => OtherPositional { name, annotation },
        "**" NAME (":" Boxed<Expr>)? => OtherKeywords { name, annotation },
    }
    rule LambdaParameter -> Parameter<'i> {
        NAME ("=" Boxed<Expr>)? => |name, default| Parameter::Plain { name, annotation: None, default },
        "/" => || Parameter::EndOfPositional,
        "*" => || Parameter::StartOfKeywords,
        "*" NAME => |name| Parameter::OtherPositional { name, annotation: None },
        "**" NAME => |name| Parameter::OtherKeywords { name, annotation: None },
    }

    pub enum Simple {
        Value => Expression,
        Assigned Value => Assign { target, value },
        Assigned Assigned+ Value => AssignAll { first, others, value },
        Updated Value => Update { target, value },
        Annotated Boxed<Expr> ("=" Value)? => Annotate { target, annotation, value },
        "return" Exprs? => Return,
        "raise" (Expr ("from" Boxed<Expr>)?)? => Raise,
        "assert" Expr ("," Boxed<Expr>)? => Assert { test, message },
        "del" Deleted+ %% "," => Delete,
        "global" Commas<NAME> => Global,
        "nonlocal" Commas<NAME> => Nonlocal,
        "import" Commas<(Path ("as" NAME)?)> => Import,
        "from" Origin "import" Imported => ImportFrom { origin, names },
        "pass" => Pass,
        "break" => Break,
        "continue" => Continue,
    }

    rule Assigned -> Box<Exprs<'i>> { Exprs "=" =>? |it| checks::assigned(it).map(Box::new) }
    rule Updated -> Box<(Exprs<'i>, Binary)> { Exprs Update =>? |it, operator| checks::single(it).map(|it| Box::new((it, operator))) }
    rule Annotated -> Box<Exprs<'i>> { Exprs ":" =>? |it| checks::single(it).map(Box::new) }
    rule Deleted -> Primary<'i> { Primary =>? checks::deleted }
    pub struct Target { "*"? Stored => { is_starred, place } }
    rule Stored -> Primary<'i> { Primary =>? checks::stored }
    pub struct Targets { Target+ % "," ","? => { all, has_comma } }

    rule Path -> Vec<&'i str> { NAME+ % "." }
    pub enum Origin { "."* Path => Module { dots, path }, "."+ => Package { dots } }
    pub struct Alias { NAME ("as" NAME)? => { name, alias } }
    pub enum Imported { "*" => All, (Alias+ % "," | "(" Alias+ %% "," ")") => Names }

    rule Subject -> Vec<Item<'i>> {
        MATCH Item+ %% "," ":",
        Exprs ":" =>? subject::after_match,
    }
    pub struct Case { Unbroken<"case" Patterns ("if" Named)? ":"> Block => { head, body } }
    pub enum Patterns { Pattern => One, (Part ",")+ Part? => Sequence }
    pub enum Part { Pattern => One, "*" NAME => Rest }
    pub struct Pattern { Closed+ % "|" ("as" NAME)? => { alternatives, name } }
    pub enum Closed {
        Constant => Constant,
        Path => Name,
        "(" Pattern ")" => Group,
        "(" (Part ",")+ Part? ")" => Tuple,
        "(" ")" => EmptyTuple,
        "[" Part* %% "," "]" => List,
        "{" (Key ":" Pattern)* %% "," "}" => Mapping,
        "{" ((Key ":" Pattern)+ % "," ",")? "**" NAME ","? "}" => OpenMapping,
        Path "(" Fields ")" => Class,
    }
    pub enum Key { Constant => Constant, NAME "." Path => Name }
    rule Fields -> Vec<(Option<&'i str>, Pattern<'i>)> { ((NAME "=")? Pattern)* %% "," =>? checks::fields }
    pub enum Constant {
        "-"? NUMBER => Number,
        "-"? NUMBER "+" NUMBER => Sum,
        "-"? NUMBER "-" NUMBER => Difference,
        STRING+ => String,
        BYTES+ => Bytes,
        "None" => None, "True" => True, "False" => False,
    }

    pub enum Value { Exprs => Exprs, Yield => Yield }
    pub enum Yield { "yield" Exprs? => Values, "yield" "from" Expr => From }
    pub enum Exprs { Expr => One, "*" Arithmetic => Starred, Stars => Tuple }
    rule Stars -> Vec<Star<'i>> { (Star ",")+ Star? => |all, last| with_last((all, last)) }
    pub enum Star { Expr => Plain, "*" Arithmetic => Starred }
    pub enum Item { Expr => Plain, Walrus => Assign, "*" Arithmetic => Starred }
    pub enum Named { Expr => Plain, Walrus => Assign }
    rule Walrus -> Box<(&'i str, Expr<'i>)> { NAME ":=" Expr => |name, value| Box::new((name, value)) }

    pub enum Expr {
        Logic => Logic,
        Boxed<Logic> "if" Boxed<Logic> "else" Expr => Conditional { then, test, otherwise },
        "lambda" Parameters<LambdaParameter> ":" Expr => Lambda { parameters, body },
    }
    pub enum Logic {
        Arithmetic => Arithmetic,
        Boxed<Arithmetic> (Comparison Arithmetic)+ => Compare,
        "not" Logic => Not,
        Logic "and" Logic => And,
        Logic "or" Logic => Or,
    }
    pub enum Arithmetic {
        Primary => Primary,
        "await" Boxed<Primary> => Await,
        Unary Arithmetic => Unary,
        Arithmetic Binary Arithmetic => Binary,
    }
    pub enum Primary {
        NAME => Name,
        NUMBER => Number,
        STRING => String,
        Boxed<STRING STRING+> => Strings,
        BYTES+ => Bytes,
        "None" => None, "True" => True, "False" => False, "..." => Ellipsis,
        Primary "." NAME => Attribute,
        Primary Arguments => Call,
        Primary "(" Generator ")" => CallWithGenerator,
        Primary "[" Boxed<Slice> "]" => Subscript,
        Primary "[" Slices "]" => SubscriptByTuple,
        "(" Boxed<Named> ")" => Group,
        "(" Boxed<Yield> ")" => Yield,
        "(" Tuple ")" => Tuple,
        "(" Generator ")" => Generator,
        "[" Item* %% "," "]" => List,
        "[" Generator "]" => ListOf,
        "{" Item+ %% "," "}" => Set,
        "{" Generator "}" => SetOf,
        "{" Entry* %% "," "}" => Dict,
        "{" Boxed<Pair> Iteration+ "}" => DictOf,
    }

    rule Tuple -> Vec<Item<'i>> {
        () => Vec::new,
        (Item ",")+ Item? => |all, last| with_last((all, last)),
    }
    rule Generator -> Box<(Named<'i>, Vec<Iteration<'i>>)> { Named Iteration+ => |value, all| Box::new((value, all)) }
    pub struct Iteration { "async"? "for" Targets "in" Logic ("if" Logic)* => { is_async, targets, values, tests } }
    pub struct Pair { Expr ":" Expr => { key, value } }
    pub enum Entry { Pair => Pair, "**" Arithmetic => Others }

    rule Arguments -> Vec<Argument<'i>> { "(" Argument* %% "," ")" =>? checks::arguments }
    pub enum Argument { Expr => Positional, Walrus => Assign, NAME "=" Boxed<Expr> => Keyword, "*" Expr => Sequence, "**" Expr => Mapping }
    rule Slices -> Box<[Slice<'i>]> { (Slice ",")+ Slice? => |all, last| with_last((all, last)).into() }
    pub enum Slice {
        Expr => Index,
        Walrus => Assign,
        "*" Expr => Sequence,
        Boxed<Expr>? ":" Boxed<Expr>? (":" Boxed<Expr>?)? => Range { start, stop, step },
    }

    pub enum Unary { "+" => Plus, "-" => Minus, "~" => Invert }
    pub enum Binary {
        "+" => Add, "-" => Subtract, "*" => Multiply, "/" => Divide, "//" => FloorDivide, "%" => Modulo,
        "@" => Matrix, "**" => Power, "&" => BitAnd, "|" => BitOr, "^" => BitXor, "<<" => Left, ">>" => Right,
    }
    rule Update -> Binary {
        "+=" => || Binary::Add, "-=" => || Binary::Subtract, "*=" => || Binary::Multiply,
        "/=" => || Binary::Divide, "//=" => || Binary::FloorDivide, "%=" => || Binary::Modulo,
        "@=" => || Binary::Matrix, "**=" => || Binary::Power, "&=" => || Binary::BitAnd,
        "|=" => || Binary::BitOr, "^=" => || Binary::BitXor, "<<=" => || Binary::Left, ">>=" => || Binary::Right,
    }
    pub enum Comparison {
        "==" => Equal, "!=" => Unequal, "<" => Less, "<=" => AtMost, ">" => Greater, ">=" => AtLeast,
        "in" => In, "not" "in" => NotIn, "is" => Is, "is" "not" => IsNot,
    }
}

fn with_last<T>((mut all, last): (Vec<T>, Option<T>)) -> Vec<T> {
    all.extend(last);
    all
}
