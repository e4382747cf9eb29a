//! Random grammars against a plain LALR(1) construction, and the fixes that their conflicts suggest.

use fastrand::Rng;
use opg_runtime::Parser;
use opg_tests::compiled::compile;
use opg_tests::interpreter::Interpreter;
use opg_tests::lalr::{Rules, Symbol, is_lalr};

const TOKENS: [&str; 11] = ["a", "b", "c", "d", "e", "1", "+", "*", "(", ")", "~"];
const PLAIN_TOKENS: usize = 5;

/// A grammar as opg's text, and as plain rules for the same language.
struct Drawn {
    text: String,
    rules: Rules,
}

fn token(text: &str) -> Symbol {
    Symbol::Token(TOKENS.iter().position(|it| *it == text).unwrap())
}

/// Rules `R1` to `Rn`, and among their symbols `E`: operators by `precedence` for opg, and in layers for LALR(1).
fn draw(random: &mut Rng, has_operators: bool) -> Drawn {
    let count = random.usize(2..7);
    let (expression, mut optionals) = (count + 1, Vec::new());
    let mut rules = vec![vec![vec![Symbol::Rule(1)]]];
    let mut text = String::from(r#"grammar G -> R1; skip " ";"#);
    for rule in 1..=count {
        // The later rules are often a choice of tokens, which opg may take for an operator.
        let is_choice = 2 * rule > count && random.bool();
        let (mut alternatives, mut arms) = (Vec::new(), Vec::new());
        for arm in 0..random.usize(1..4) {
            let (mut symbols, mut words) = (Vec::new(), Vec::new());
            for _ in 0..if is_choice { 1 } else { random.usize(..5) } {
                // The first arm uses only later rules, so every rule matches something.
                let used =
                    random.usize(if arm == 0 { rule + 1..=count + 1 } else { 1..=count + 1 });
                let (mut symbol, mut word) = match used {
                    _ if is_choice || random.bool() || used == expression && !has_operators => {
                        let text = TOKENS[random.usize(..PLAIN_TOKENS)];
                        (token(text), format!("{text:?}"))
                    }
                    _ if used == expression => (Symbol::Rule(used), "E".to_owned()),
                    _ => (Symbol::Rule(used), format!("R{used}")),
                };
                if !is_choice && random.u8(..6) == 0 {
                    optionals.extend((!optionals.contains(&symbol)).then_some(symbol));
                    let index = optionals.iter().position(|it| *it == symbol).unwrap();
                    (symbol, word) = (Symbol::Rule(expression + 3 + index), word + "?");
                }
                symbols.push(symbol);
                words.push(word);
            }
            alternatives.push(symbols);
            arms.push(if words.is_empty() { "()".to_owned() } else { words.join(" ") });
        }
        rules.push(alternatives);
        text += &format!(" rule R{rule} {{ {} }}", arms.join(", "));
    }
    let [sum, product, operand] = [0, 1, 2].map(|it| Symbol::Rule(expression + it));
    let mut layers = [(sum, "+", product), (product, "*", operand)]
        .map(|(left, operator, right)| vec![vec![right], vec![left, token(operator), right]]);
    let padding = [
        r#"E Op E } rule Op { "+", "*" }"#,
        r#"E Op "~"? E } rule Op { "+", "*" }"#,
        r#"E Op E } rule Op { "+" "~"?, "*" "~"? }"#,
    ];
    let form = random.usize(..padding.len());
    for layer in layers.iter_mut().filter(|_| form > 0) {
        layer.push([&layer[1][..2], &[token("~")], &layer[1][2..]].concat());
    }
    rules.extend(layers);
    rules.push(vec![vec![token("1")], vec![token("("), Symbol::Rule(1), token(")")]]);
    rules.extend(optionals.into_iter().map(|it| vec![vec![], vec![it]]));
    if has_operators {
        text += &format!(
            r#" precedence {{ left "+"; left "*"; }} rule E {{ "1", "(" R1 ")", {}"#,
            padding[form]
        );
    }
    Drawn { text, rules }
}

/// Whether the start reaches every rule of the text. A mistake in one that it does not is still an error to opg.
fn uses_all_rules(text: &str) -> bool {
    let general = text.replace(r#"precedence { left "+"; left "*"; }"#, "");
    let warnings = compile(&format!("#[general] {general}")).unwrap().warnings;
    !warnings.iter().any(|it| it.contains("is never used"))
}

#[test]
fn the_contextual_class_has_every_lalr_grammar() {
    let (mut passed, mut with_operators) = (0, 0);
    for seed in 0..opg_tests::cases(6000) {
        let random = &mut Rng::with_seed(seed);
        let has_operators = random.bool();
        let Drawn { text, rules } = draw(random, has_operators);
        if is_lalr(&rules) && uses_all_rules(&text) {
            assert_eq!(
                compile(&format!("#[contextual] {text}")).err(),
                None,
                "seed {seed}: {text}"
            );
            (passed, with_operators) = (passed + 1, with_operators + u32::from(has_operators));
        }
    }
    assert!(passed >= 300 && with_operators >= 80, "{passed}, {with_operators}");
}

#[test]
fn the_construction_tells_lalr_from_its_neighbours() {
    let [a, b, c, d, e] = ["a", "b", "c", "d", "e"].map(token);
    let [s, x, y] = [1, 2, 3].map(Symbol::Rule);
    let with = |arms: &[&[Symbol]], x: &[Symbol], y: &[Symbol]| {
        let arms = arms.iter().map(|it| it.to_vec()).collect();
        is_lalr(&vec![vec![vec![s]], arms, vec![x.to_vec()], vec![y.to_vec()]])
    };
    assert!(with(&[&[x, a, x, b], &[y, b, y, a]], &[], &[]), "it is LALR(1), and not SLR(1)");
    assert!(
        !with(&[&[a, x, d], &[b, y, d], &[a, y, e], &[b, x, e]], &[c], &[c]),
        "it is only LR(1)"
    );
    assert!(!with(&[&[s, a, s], &[b]], &[], &[]), "it is ambiguous");
}

/// `text` with each fix of `message` that can be applied word for word.
fn fixed(text: &str, message: &str) -> Vec<String> {
    let quoted = |line: &str| Vec::from_iter(line.split('`').skip(1).step_by(2).map(str::to_owned));
    let apply = |line: &str| match &quoted(line)[..] {
        [attribute] if attribute == "#[contextual]" => Some(format!("{attribute} {text}")),
        [levels] if levels.starts_with("precedence {") => Some(format!("{text} {levels}")),
        [attribute, arms @ ..] if attribute == "#[greedy]" => {
            Some(arms.chunks(2).fold(text.to_owned(), |text, pair| {
                let start = text.find(&format!("rule {} {{", pair[1])).unwrap();
                let forms = [("{", ","), ("{", " }"), (",", ","), (",", " }")];
                let found = forms
                    .iter()
                    .filter_map(|(a, b)| text[start..].find(&format!("{a} {}{b}", pair[0])));
                let (before, after) = text.split_at(start + found.min().unwrap() + 1);
                format!("{before} {attribute}{after}")
            }))
        }
        _ => None,
    };
    message
        .lines()
        .filter(|it| it.starts_with("fix:") || it.starts_with("or:"))
        .filter_map(apply)
        .collect()
}

#[test]
fn a_suggested_attribute_or_level_mends_its_conflict() {
    let mut applied = 0;
    for seed in 0..opg_tests::cases(2500) {
        let Drawn { text, .. } = draw(&mut Rng::with_seed(seed), false);
        let Err(mut errors) = compile(&text) else { continue };
        errors.retain(|it| !it.ends_with("those of the error above"));
        let [message] = &errors[..] else { continue };
        for text in fixed(&text, message) {
            // What is left may need earlier input, which the next message then says.
            let compiled = compile(&text).or_else(|_| compile(&format!("#[contextual] {text}")));
            let compiled =
                compiled.unwrap_or_else(|it| panic!("seed {seed}: {text}\n{message}\n{it:#?}"));
            let example = message.split('`').find(|it| it.contains('•')).unwrap();
            let start = example.split('•').next().unwrap();
            let parsed = Interpreter::new(&compiled).parse(&Parser::new(), start);
            assert!(
                parsed.as_ref().err().is_none_or(|it| it.is_incomplete()),
                "seed {seed}: {text}\n{message}"
            );
            applied += 1;
        }
    }
    assert!(applied >= 100, "{applied}");
}
