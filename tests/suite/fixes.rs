//! Every fix that a message suggests is applied, and the grammar must then compile and parse an example.

use opg_runtime::{Parser, grammar};
use opg_tests::compiled::compile;
use opg_tests::interpreter::Interpreter;

/// A grammar with an error or a warning, and the fixes for it.
struct Case {
    /// It has the first line `grammar G -> S;` after its attributes, at the `@`, or else at its start.
    grammar: &'static str,
    fixes: &'static [Fix],
}

/// Words of the advice, the replacements that follow it, and a text that then parses. If the text has
/// `«` and `»`, these mark all phrases of the rule `E` that have more than one token.
type Fix = (&'static str, &'static [(&'static str, &'static str)], &'static str);

const CONTEXTUAL: &[(&str, &str)] = &[("grammar G", "#[contextual(tokens)] grammar G")];
const GENERAL: &[(&str, &str)] = &[("grammar G", "#[general] grammar G")];
const ONE_WAY: (&str, &str) = ("#[bidirectional]", "");

#[rustfmt::skip]
const CONFLICTS: &[Case] = &[
    Case { grammar: r#"rule S { E } rule E { "1", E "+" E, E "*" E, "-" E }"#, fixes: &[
        (r#"such as `precedence { left "+"; left "*"; prefix "-"; }`"#, &[("rule S", r#"precedence { left "+"; left "*"; prefix "-"; } rule S"#)], "««1+««-1»*1»»+1»"),
        ("`#[general]` accepts any grammar", GENERAL, "«1+«1*1»»"),
    ] },
    Case { grammar: r#"precedence { left "+"; } rule S { E } rule E { "1", E "+" E, E "*" E }"#, fixes: &[
        (r#"add `left "*";` to `precedence`"#, &[(r#""+"; }"#, r#""+"; left "*"; }"#)], "««1*1»+«1*1»»"),
    ] },
    Case { grammar: r#"rule S { E } rule E { "1", "i" E, "i" E "e" E }"#, fixes: &[
        (r#"such as `precedence { right "i" "e"; }`"#, &[("rule S", r#"precedence { right "i" "e"; } rule S"#)], "«i«i1e1»»"),
        (r#"put `#[greedy]` on `"i" E` of `E`"#, &[(r#""i" E,"#, r#"#[greedy] "i" E,"#)], "«i«i1e1»»"),
    ] },
    Case { grammar: r#"precedence { left "+"; left "*"; } rule S { E } rule E { "1", E "\n"? ("+" | "*") E }"#, fixes: &[
        (r#"let "\n" come only after the operator"#, &[(r#""\n"? ("+" | "*")"#, r#"("+" | "*") "\n"?"#)], "««1*\n1»+1»"),
        ("a `skip` can take a line break wherever", &[CONTEXTUAL[0], (r#""\n"?"#, ""), ("rule S", r#"skip "\n"; rule S"#)], "««1\n*1»\n+1»"),
    ] },
    Case { grammar: r#"rule S { "a" X "b" "c", "d" Y "c" } rule X { "x" } rule Y { "x" "b" }"#, fixes: &[
        ("so add `#[contextual]` to the grammar", &[("grammar G", "#[contextual] grammar G")], "axbc"),
    ] },
    Case { grammar: r#"rule S { A ":" "=", B ":" "x" } rule A { "n" } rule B { "n" }"#, fixes: &[
        ("merge the arms", &[(r#"B ":""#, r#"A ":""#), (r#"rule B { "n" }"#, "")], "n:x"),
        ("give one of them a token of its own", &[(r#"B { "n""#, r#"B { "m""#)], "m:x"),
        ("write their symbols straight into the arms that use them", &[(r#"A ":""#, r#""n" ":""#), (r#"B ":""#, r#""n" ":""#), (r#"rule A { "n" } rule B { "n" }"#, "")], "n:="),
    ] },
    Case { grammar: r#"skip " "; token ID = r"[a-z]+"; rule S { Name "=" Name, Key "=" "!" } rule Key { "let" } rule Name { ID, "let" }"#, fixes: &[
        ("is a name wherever it cannot come as a keyword", &[CONTEXTUAL[0], (r#"ID, "let""#, "ID")], "a = let"),
    ] },
    Case { grammar: r#"rule S { "a"? "a"? }"#, fixes: &[("`(A A?)?` in place of", &[(r#""a"? "a"?"#, r#"("a" "a"?)?"#)], "a")] },
    Case { grammar: r#"rule S { "a" "b"?, "a" }"#, fixes: &[("let only one of them match it", &[("?", "")], "a")] },
    Case { grammar: r#"rule S { "a"+ + }"#, fixes: &[("for a list with a separator, write", &[("+ +", r#"+ % ",""#)], "a,a")] },
    Case { grammar: r#"rule S { M? } rule M { "a"* }"#, fixes: &[
        ("match at least one token, or drop the `?`", &[("M?", "M")], "aa"),
        ("make `M` match at least one token", &[("*", "+")], ""),
    ] },
    Case { grammar: r#"rule S { M* } rule M { "a"? }"#, fixes: &[("or use `+ %` with a separator", &[("M*", r#"M+ % ",""#)], ",a")] },
    Case { grammar: r#"rule S { "a"+ % (";" ";") }"#, fixes: &[("write the list as", &[(r#"+ % (";" ";")"#, r#" ((";" ";") "a")*"#)], "a;;a")] },
    Case { grammar: r#"precedence { left "+"; } rule S { E } rule E { "1", E "+" E, #[level("neg")] "-" E }"#, fixes: &[
        ("add it to `precedence`, as in", &[(r#""+"; }"#, r#""+"; left "neg"; }"#)], "««-1»+1»"),
    ] },
    Case { grammar: r#"#[general] @ precedence { left "+"; left "*"; } rule S { E } rule E { E "*" E, E "+" E, "1" }"#, fixes: &[
        ("put the arms of looser operators first", &[(r#"precedence { left "+"; left "*"; }"#, ""), (r#"E "*" E, E "+" E"#, r#"E "+" E, E "*" E"#)], "««1*1»+1»"),
        ("give each level a rule", &[(r#"precedence { left "+"; left "*"; }"#, ""), (r#"E "*" E, E "+" E, "1" }"#, r#"E "+" T, T } rule T { T "*" "1", "1" }"#)], "1+1*1"),
    ] },
];

#[rustfmt::skip]
const TOKENS: &[Case] = &[
    Case { grammar: r#"token STAMP = r"[0-9:]+"; token LEVEL = r"[A-Z]+"; token TEXT = r"[^\r\n]+"; rule S { STAMP " " LEVEL ": " TEXT }"#, fixes: &[
        ("so that TEXT competes only where it can come", CONTEXTUAL, "12:00 INFO: 1 UP"),
        ("declare TEXT in a mode", &[("token TEXT", r#"token ": " -> Rest; mode Rest { token TEXT"#), (r#"]+"; rule"#, r#"]+" -> main; } rule"#)], "12:00 INFO: 1 UP"),
    ] },
    Case { grammar: r#"token TEXT = r"[^\n]+"; rule S { TEXT ";" }"#, fixes: &[("leave the first character of", &[(r"[^\n]", r"[^;\n]")], "a b;")] },
    Case { grammar: r#"token W = r"[a-z]+"; rule S { "let" W }"#, fixes: &[
        (r#"declare a skip, such as `skip r"\s+";`"#, &[("rule S", r#"skip r"\s+"; rule S"#)], "let a"),
        ("or put a token between them", &[("W }", r#"":" W }"#)], "let:a"),
    ] },
    Case { grammar: r#"rule S { "<" ">" ">", ">>" }"#, fixes: &[("if what takes their text cannot come there", CONTEXTUAL, "<>>")] },
    Case { grammar: r#"token "<" -> Tag; mode Tag { token "=" -> main; } rule S { "<" "=" "=" }"#, fixes: &[
        ("a literal can be in several modes, so also declare", &[("rule S", r#"token "="; rule S"#)], "<=="),
    ] },
    Case { grammar: r#"token "<" -> Tag; mode Tag { token N = r"[0-9]" -> main; } rule S { "<" N N }"#, fixes: &[
        ("declare a second token with the same pattern", &[("N N }", r#"N M } token M = r"[0-9]";"#)], "<12"),
    ] },
    Case { grammar: r#"skip "(" -> Rest; mode Rest { skip r"[a-z]"; skip ")" -> main; } rule S { "1" }"#, fixes: &[
        ("put `#[must_close]` on the mode", &[("mode Rest", "#[must_close] mode Rest")], "1(a)"),
        ("or `#[may_end]` to allow it", &[("mode Rest", "#[may_end] mode Rest")], "1(a"),
    ] },
    Case { grammar: r#"token W = r"[a-z]+"; token X = r"x+"; rule S { W ":" X }"#, fixes: &[
        ("declare it first, and let the rules accept it", &[(r#"token W = r"[a-z]+"; token X = r"x+";"#, r#"token X = r"x+"; token W = r"[a-z]+";"#), ("{ W", "{ (W | X)")], "x:x"),
        ("so that a token competes only where it can come next", CONTEXTUAL, "x:x"),
    ] },
    Case { grammar: r#"token SIGN = r"[+-]"; rule S { "+" "-" SIGN }"#, fixes: &[
        ("remove it, and let the rules name the literals", &[(r#"token SIGN = r"[+-]";"#, ""), ("SIGN", r#"("+" | "-")"#)], "+-+"),
    ] },
    Case { grammar: r#"token NAME = r"[a-zA-Z]+"; token SELECT = r"(?i)select"; rule S { SELECT "," NAME }"#, fixes: &[
        ("declare `SELECT` before `NAME`", &[(r#"token NAME = r"[a-zA-Z]+";"#, ""), ("rule S", r#"token NAME = r"[a-zA-Z]+"; rule S"#)], "Select,a"),
        ("write it as a literal with `#[ignore_case]`", &[(r#"token SELECT = r"(?i)"#, r#"#[ignore_case] token SELECT = ""#)], "Select,a"),
    ] },
    Case { grammar: r#"token A = r"a\b"; rule S { A }"#, fixes: &[
        (r"leave out `\b`", &[(r"\b", "")], "a"),
        (r"or end with `(?!\w)`", &[(r"\b", r"(?!\w)")], "a"),
    ] },
    Case { grammar: r#"token A = r"a$"; rule S { A }"#, fixes: &[("match the line break itself", &[("$", r"\n")], "a\n")] },
    Case { grammar: r#"token A = r"a*"; rule S { A }"#, fixes: &[("write `+` for `*`", &[("a*", "a+"), ("{ A }", "{ A? }")], "")] },
    Case { grammar: r#"token A = r"<(?!-)[a-z-]+"; rule S { A }"#, fixes: &[
        ("leave those characters out of the class that follows it", &[("(?!-)[a-z-]+", "[a-z][a-z-]*")], "<a-"),
        ("move it to the end", &[("(?!-)[a-z-]+", "[a-z]+(?!-)")], "<a"),
    ] },
    Case { grammar: r#"token A = r"a(?!bc)"; rule S { A "b" }"#, fixes: &[
        ("write one character or one class", &[("bc", "c")], "ab"),
        ("give that text a longer token", &[("(?!bc)", ""), (r#"A "b""#, r#"A "b", "abc""#)], "ab"),
    ] },
    Case { grammar: r#"token A = r"<.*?>(?!x)"; rule S { A }"#, fixes: &[("repeat a class that leaves out the closing mark", &[(".*?", "[^>]*")], "<a>")] },
    Case { grammar: r#"token A = r"(?<=:)[a-z:]"; rule S { ":" A }"#, fixes: &[("the rules say after which tokens it can come", &[CONTEXTUAL[0], ("(?<=:)", "")], "::")] },
    Case { grammar: r#"token A = r"(?-u)[^a]"; rule S { A }"#, fixes: &[("add `#[bytes]` to the grammar", &[("grammar G", "#[bytes] grammar G")], "b")] },
    Case { grammar: r#"token A = r"\w{1,2000}"; rule S { A }"#, fixes: &[("shorten counted repeats", &[("{1,2000}", "+")], "ab")] },
    Case { grammar: r#"reserved "a"; rule S { "a" }"#, fixes: &[
        ("put `#[contextual(tokens)]` on the `grammar` line", CONTEXTUAL, "a"),
        ("or remove this", &[(r#"reserved "a";"#, "")], "a"),
    ] },
    Case { grammar: r#"skip " "; indentation IN OUT; rule S { "a" "\n" IN "a" "\n" OUT }"#, fixes: &[
        ("put `#[contextual(tokens)]` on the `grammar` line", CONTEXTUAL, "a\n a\n"),
    ] },
    Case { grammar: r#"#[general] #[contextual(tokens)] @ rule S { "a" }"#, fixes: &[("remove one of the two", &[("#[general]", "")], "a")] },
];

#[rustfmt::skip]
const RECORDS_AND_TYPES: &[Case] = &[
    Case { grammar: r#"rule S { yield "a"* else skip r";(?=a)" }"#, fixes: &[("write `else skip before`", &[(r#"r";(?=a)""#, r#"before "a""#)], "aa")] },
    Case { grammar: r#"rule S { yield "a"* else skip r"(?m)^a" }"#, fixes: &[
        ("make the line break the list's separator", &[(r#"else skip r"(?m)^a""#, r#"% "\n" else skip before r"\na""#)], "a\na"),
    ] },
    Case { grammar: r#"rule S { yield "a"* else skip r";*" }"#, fixes: &[("match what ends a bad element", &[(r#"r";*""#, r#""\n""#)], "aa")] },
    Case { grammar: r#"rule S { yield M End } rule End { ";" ";" } rule M { "a"? }"#, fixes: &[("and write `yield X?`", &[("?", ""), ("yield M", "yield M?")], ";;")] },
    Case { grammar: r#"rule S { header M End yield "b" } rule End { ";" ";" } rule M { "a"? }"#, fixes: &[("and write `header X?`", &[("?", ""), ("header M", "header M?")], ";;b")] },
    Case { grammar: r#"rule S { "(" T ")" } rule T { header M yield "b"? } rule M { "a"? }"#, fixes: &[
        ("make the header match at least one token", &[(r#""a"?"#, r#""a""#), ("header M", "header M?")], "()"),
    ] },
    Case { grammar: r#"rule S { (header "h" yield "a")* }"#, fixes: &[
        ("make the element a rule of its own", &[(r#"(header "h" yield "a")* }"#, r#"T* } rule T { header "h" yield "a" }"#)], "haha"),
    ] },
    Case { grammar: r#"rule S { Block* } rule Block { header "(" yield "a"* else skip ";" ")" }"#, fixes: &[
        ("write `else recover`, which stays inside", &[(r#"skip ";""#, "recover")], "(a)(a)"),
    ] },
    Case { grammar: r#"rule S { Title yield "a"* } rule Title { header "h" }"#, fixes: &[
        ("write `header` in the arm that has the records", &[("header ", ""), ("{ Title", "{ header Title")], "haa"),
    ] },
    Case { grammar: r#"token N = r"[0-9]"; rule S { yield.0 (N N N) }"#, fixes: &[
        ("write its type as `(Record, Value)`", &[("N N N", "N N")], "12"),
    ] },
    Case { grammar: r#"rule S { yield A yield B } struct A { "a" } struct B { "b" }"#, fixes: &[
        ("make them variants of one `enum`", &[("yield B", "yield A"), (r#"struct A { "a" } struct B { "b" }"#, r#"enum A { "a" => A, "b" => B }"#)], "ab"),
    ] },
    Case { grammar: r#"enum S { "a" => Leaf, "(" Inner ")" => Node } rule Inner -> S { S }"#, fixes: &[
        ("and end its arms with `=> Box::new`", &[("-> S { S }", "-> Box<S> { S => Box::new }")], "(a)"),
    ] },
    Case { grammar: r#"rule S { All<"a"> } rule All<X> -> Vec<X> { X* }"#, fixes: &[
        ("pass a symbol with a value", &[(r#"All<"a"> }"#, r#"All<A> } token A = r"a";"#)], "aa"),
        ("use a rule without a type", &[("-> Vec<X>", "")], "aa"),
    ] },
    Case { grammar: r#"rule S { R<"a"> } rule R<X> { X, "(" R<(X X)> ")" }"#, fixes: &[("pass its parameters on unchanged", &[("(X X)", "X")], "((a))")] },
];

#[rustfmt::skip]
const BOTH_ENDS: &[Case] = &[
    Case { grammar: r#"#[bidirectional] #[general] @ rule S { "a" }"#, fixes: &[
        ("use `#[contextual]`", &[("general", "contextual")], "a"),
        ("or remove `#[bidirectional]`", &[ONE_WAY], "a"),
    ] },
    Case { grammar: r#"#[bidirectional] @ token A = "<" until f; rule S { A }"#, fixes: &[("write all of it as a pattern", &[(r#""<" until f"#, r#"r"<[^>]*>""#)], "<a>")] },
    Case { grammar: r#"#[bidirectional] @ rule S { "1", #[greedy] "i" S ("e" S)? }"#, fixes: &[
        ("give the arm a closing token", &[("#[greedy]", ""), (")? }", r#")? "." }"#)], "ii1e1.."),
        ("or remove `#[bidirectional]`", &[ONE_WAY], "ii1e1"),
    ] },
    Case { grammar: r#"#[bidirectional] @ precedence { right "i" "e"; } rule S { "1", "i" S, "i" S "e" S }"#, fixes: &[("or remove `#[bidirectional]`", &[ONE_WAY], "ii1e1")] },
    Case { grammar: r#"#[bidirectional] #[contextual] @ precedence { left "+"; left "*"; } rule S { E } rule E { T, E "+" E } rule T { "1", T "*" E }"#, fixes: &[
        ("make the operators arms of one rule", &[(r#"T, E "+" E } rule T { "1", T "*" E"#, r#""1", E "+" E, E "*" E"#)], "««1*1»+1»"),
    ] },
    Case { grammar: r#"#[bidirectional] #[contextual] @ rule S { "a" "-" X, "b" "-" Y } rule X { "x" } rule Y { "x" }"#, fixes: &[
        ("let the token to the left of each arm", &[(r#""b" "-""#, r#""b" "=""#)], "b=x"),
    ] },
];

fn all_cases() -> impl Iterator<Item = &'static Case> {
    [CONFLICTS, TOKENS, RECORDS_AND_TYPES, BOTH_ENDS].into_iter().flatten()
}

/// The text of a tree's leaves, with the marks that [`Fix`] describes.
fn grouping(node: opg_runtime::Node<'_>) -> String {
    let inside = String::from_iter(node.children().map(grouping));
    match node.name() {
        _ if inside.is_empty() => node.text().to_owned(),
        "E" if node.children().count() > 1 => format!("«{inside}»"),
        _ => inside,
    }
}

/// What is wrong with `fix` for the grammar `source`.
fn check(source: &str, &(advice, replacements, example): &Fix) -> Result<(), String> {
    let messages = compile(source).map_or_else(|errors| errors, |it| it.warnings).join("\n");
    if !messages.contains(advice) {
        return Err(format!("it is not suggested by: {messages}"));
    }
    let mut fixed = source.to_owned();
    for (old, new) in replacements {
        let (before, after) = fixed.split_once(old).ok_or(format!("there is no {old}"))?;
        fixed = format!("{before}{new}{after}");
    }
    let compiled = compile(&fixed).map_err(|errors| errors.join("\n"))?;
    compiled.warnings.first().cloned().map_or(Ok(()), Err)?;
    let (interpreter, text) = (Interpreter::new(&compiled), example.replace(['«', '»'], ""));
    interpreter.parse(&Parser::new(), &text).map_err(|error| error.to_string())?;
    if text == example {
        return Ok(());
    }
    let tree = interpreter.parser(&Parser::new()).syntax_tree(&text).unwrap();
    let [found, wanted] = [&grouping(tree.root()), example].map(|it| it.replace('\n', ""));
    if found == wanted { Ok(()) } else { Err(format!("it parses as {found}")) }
}

#[test]
fn each_fix_mends_its_grammar() {
    let mut failures = String::new();
    for Case { grammar, fixes } in all_cases() {
        let (attributes, rest) = grammar.split_once(" @ ").unwrap_or(("", grammar));
        let source = format!("{attributes} grammar G -> S; {rest}");
        for fix in *fixes {
            failures.extend(
                check(&source, fix).err().map(|why| format!("{source}\n{}: {why}\n\n", fix.0)),
            );
        }
    }
    assert!(failures.is_empty(), "{failures}");
}

#[test]
fn each_pinned_fix_has_a_case() {
    // Names in code differ from one grammar to the next.
    let words = |text: &str| String::from_iter(text.split('`').step_by(2));
    let advice = Vec::from_iter(all_cases().flat_map(|it| it.fixes).map(|it| words(it.0)));
    let paths = std::fs::read_dir("ui").unwrap().map(|it| it.unwrap().path());
    let pinned = paths.filter(|it| it.extension().is_some_and(|it| it == "stderr"));
    let text = String::from_iter(pinned.map(|it| std::fs::read_to_string(it).unwrap()));
    let is_fix = |line: &&str| ["fix:", "or:", "otherwise:"].iter().any(|it| line.starts_with(it));
    let lines = Vec::from_iter(text.lines().map(str::trim).filter(is_fix));
    assert!(lines.len() > 50);
    for line in lines {
        assert!(advice.iter().any(|it| words(line).contains(it)), "{line}");
    }
}

#[test]
fn greedy_is_not_offered_for_an_arm_with_an_operator() {
    let source = r#"grammar G -> E; precedence { left "+"; left "*"; }
        rule E { "1", E Op E } rule Op { "+" ("," "!")+, "*" }"#;
    let errors = compile(source).err().unwrap().join("\n");
    assert!(errors.contains("fix:") && !errors.contains("greedy"), "{errors}");
}

/// These fixes are notes of rustc, in `ui/reader_borrows.rs`, `ui/records.rs` and `ui/checkpoints.rs`.
#[test]
fn the_fixes_for_readers_and_checkpoints_work() {
    grammar! {
        grammar Owned -> Word;
        grammar Named -> Table;
        grammar Borrowing -> Parts;
        token WORD: String = r"[a-z]+" => String::from;
        token NUMBER: u32 = r"[0-9]+" =>? str::parse;
        token PART = r"[A-Z]";
        rule Word -> String { WORD }
        rule Table { header WORD "{" yield NUMBER* % "," "}" }
        rule Parts { yield PART* }
    }
    assert_eq!(Owned::parser().parse_reader(&b"ab"[..]).unwrap(), "ab");
    let mut records = Named::parser().records_from(&b"t{1,2}"[..]);
    assert_eq!(records.next(), Some(Ok(1)));
    let checkpoint = records.checkpoint();
    let rest =
        Named::parser().resume(&checkpoint, &b"t{1,2}"[checkpoint.offset() as usize..]).unwrap();
    assert_eq!(Vec::from_iter(rest), [Ok(2)]);
    let first = Borrowing::parser().for_each_record(&b"AB"[..], |it| Err(it.unwrap().to_owned()));
    assert_eq!(first, Err("A".to_owned()));
}
