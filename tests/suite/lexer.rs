//! The lexer against a naive one, on random token sets.

use opg_runtime::{Parser, grammar};
use opg_tests::compiled::compile;
use opg_tests::cuts::{parse_at_all_cuts, random_parser, statistics};
use opg_tests::interpreter::{Interpreter, arm_value};
use proptest::prelude::*;
use proptest::strategy::ValueTree;
use proptest::test_runner::{RngSeed, TestRunner};

fn expression() -> impl Strategy<Value = String> {
    let atoms = vec!["a", "b", "c", "é", "[ab]", "[^a]", "[^é😀]", ".", "[a-é]"];
    prop::sample::select(atoms).prop_map(String::from).prop_recursive(3, 10, 3, |inner| {
        prop_oneof![
            3 => prop::collection::vec(inner.clone(), 2..4).prop_map(|parts| parts.concat()),
            1 => (inner.clone(), inner.clone()).prop_map(|(a, b)| format!("({a}|{b})")),
            2 => (inner, "[*+?]").prop_map(|(it, repeat)| format!("({it}){repeat}")),
        ]
    })
}

fn text() -> impl Strategy<Value = String> {
    prop_oneof!["[abcé😀]{0,30}", "[ab]{0,4}a{60,150}[abc]{0,9}a{0,80}"]
}

fn grammar_of(expressions: &[String]) -> String {
    let tokens = String::from_iter(
        expressions.iter().enumerate().map(|(i, it)| format!("token T{i} = r\"{it}\";")),
    );
    let arms = String::from_iter(
        (0..expressions.len())
            .map(|i| format!("T{i} @span => |v, span| act({i}, &[&v], span, false).unwrap(),")),
    );
    format!(
        "grammar Random -> All; {tokens} rule One -> Shown {{ {arms} }} rule All -> Shown {{ One* @span => |v, span| act({}, &[&v], span, false).unwrap() }}",
        expressions.len()
    )
}

/// Tries every length with every expression. An error is the offset at which none matches.
fn naive(expressions: &[String], text: &str) -> Result<String, usize> {
    use regex_automata::dfa::{Automaton, dense::DFA};
    let all =
        Vec::from_iter(expressions.iter().map(|it| DFA::new(&format!("^(?:{it})$")).unwrap()));
    let first_match =
        |text: &str| all.iter().position(|it| it.try_search_fwd(&text.into()).unwrap().is_some());
    let (mut tokens, mut at) = (Vec::new(), 0);
    while at < text.len() {
        let mut ends = (at + 1..=text.len()).rev();
        let longest = ends.find_map(|end| Some((end, first_match(text.get(at..end)?)?)));
        let (end, index) = longest.ok_or(at)?;
        tokens
            .push(arm_value(index, &[format!("{:?}", &text[at..end])], &(at..end), false).unwrap());
        at = end;
    }
    Ok(arm_value(expressions.len(), &[format!("[{}]", tokens.join(", "))], &(0..at), false)
        .unwrap())
}

fn config(cases: u32) -> ProptestConfig {
    ProptestConfig {
        cases,
        rng_seed: RngSeed::Fixed(2),
        failure_persistence: None,
        ..ProptestConfig::default()
    }
}

proptest! {
    #![proptest_config(config(300))]

    #[test]
    fn agrees_with_a_naive_lexer(
        expressions in prop::collection::vec(expression(), 1..5),
        texts in prop::collection::vec(text(), 4),
        seed: u64,
    ) {
        // A set is refused if a token matches the empty string or can never win.
        if let Ok(compiled) = compile(&grammar_of(&expressions)) {
            let interpreter = Interpreter::new(&compiled);
            for text in texts {
                let whole = interpreter.parse(&Parser::new(), &text);
                prop_assert_eq!(whole.clone().map_err(|it| it.span().start), naive(&expressions, &text));
                prop_assert_eq!(interpreter.parse(&random_parser(&mut fastrand::Rng::with_seed(seed)), &text), whole);
            }
        }
    }
}

/// Statements that check some compiled token sets against the tables.
pub fn compiled_checks(count: usize) -> String {
    let runner = &mut TestRunner::new(config(1));
    let mut checks = String::new();
    for round in 0..count {
        let mut expressions =
            prop::collection::vec(expression(), 2..5).new_tree(runner).unwrap().current();
        // A loop with several ways in, which compiled code cannot simply nest.
        if round % 2 == 1 {
            let words = prop::collection::vec("[abc]{1,3}", 6).new_tree(runner).unwrap().current();
            let [a, b, c, d, e, f] = &words[..] else { unreachable!() };
            expressions.insert(0, format!("({a}|{b}{c})(({c}{d})*({e}|{f}{d}))+"));
        }
        expressions.push(".".to_owned());
        // Skips in many spellings, since compiled code passes over blanks by a rule of its own.
        let skips = ["", "a", "[ab]", "a+", "(a|bc)+", "a|ab", "ab*", "[^bc]", "é|a", "(é|😀c)+|b"];
        let skip = Some(skips[round % skips.len()]).filter(|it| !it.is_empty());
        let source = grammar_of(&expressions).replacen(
            "token",
            &format!("{} token", skip.map(|it| format!("skip r\"{it}\";")).unwrap_or_default()),
            1,
        );
        let Ok(compiled) = compile(&source) else { continue };
        let mut texts = prop::collection::vec(text(), 8).new_tree(runner).unwrap().current();
        let matching = prop::string::string_regex(&format!("({}){{6}}", expressions[0])).unwrap();
        let matching = matching.new_tree(runner).unwrap().current();
        texts.push(String::from_iter(matching.chars().take(300)));
        checks += &crate::random_grammars::checks(&source, &compiled, texts);
    }
    checks
}

/// Statements that check names with keywords among them, which compiled code looks up, against the tables.
pub fn keyword_checks(count: u64) -> String {
    let names = [
        "[a-cA-C_]+",
        "[a-cA-C][a-cA-C0-9]*",
        "[a-cA-Cé_]+",
        r"[a-cA-C]+(\.[a-c]+)*",
        "[a-cA-C]+!?",
        r"[a-cA-C]\w*",
    ];
    let check = |seed: u64| {
        let random = &mut fastrand::Rng::with_seed(seed);
        let word = |random: &mut fastrand::Rng| {
            let length = *random.choice(&[1, 2, 2, 3, 3, 4, 8, 9, 15, 16, 17]).unwrap();
            String::from_iter((0..length).map(|_| random.char('a'..='c')))
        };
        let words = std::collections::BTreeSet::from_iter((0..12).map(|_| word(random)));
        let keyword = |word: &String| match random.u8(..12) {
            0 => format!("{word}-a"),
            1 => format!("{word}[ab]?[AB]"),
            2 if seed.is_multiple_of(2) => format!("{word}(?!\\.)"),
            ..8 if seed.is_multiple_of(3) => format!("(?i){word}"),
            _ => word.clone(),
        };
        let mut expressions = Vec::from_iter(words.iter().map(keyword));
        expressions.extend([names[seed as usize % names.len()], "[^a-cA-C]"].map(String::from));
        let attribute = if seed % 5 == 4 { "#[contextual(tokens)] " } else { "" };
        let source = attribute.to_owned() + &grammar_of(&expressions);
        let compiled = compile(&source).ok()?;
        let mut spelled = |word: &String| {
            let mut word = word.clone();
            word.truncate(word.len() - usize::from(random.u8(..5) == 0));
            let word = word
                .chars()
                .map(|it| if random.u8(..9) == 0 { it.to_ascii_uppercase() } else { it });
            String::from_iter(word)
                + random
                    .choice([
                        " ", " ", " ", " ", "a ", "é ", "_", "-a ", ".", ".a ", "!", "0 ", "A ",
                    ])
                    .unwrap()
        };
        let texts = Vec::from_iter(
            (0..6).map(|_| words.iter().cycle().take(50).map(&mut spelled).collect()),
        );
        Some(crate::random_grammars::checks(&source, &compiled, texts))
    };
    let checks = Vec::from_iter((0..count).filter_map(check));
    assert!(checks.len() as u64 * 2 > count, "{}", checks.len());
    checks.concat()
}

#[test]
fn more_keywords_than_compiled_states_could_spell_stay_on_the_lane() {
    grammar! {
        #[ignore_case]
        grammar G -> All;
        skip " ";
        token NAME: _ = r"[a-zA-Z]+";
        rule All -> Vec<bool> { Word* }
        rule Word -> bool { NAME => || false, Keyword => || true }
        rule Keyword {(
            "dwtgmlqucavltal" | "sfyxaaoyjfkaflm" | "ggflhavoqezwdis" | "sykvrhpwwnpaguk" |
            "eosrjlnunkmabsz" | "pkenzuowgnyplho" | "yauvxtvnolbwofn" | "mjioqplafepwuuv" |
            "gvrcaatgcqibene" | "hslimakkecxnfpv" | "aadsesrofzunfqk" | "oiqbhzwhwiytkga" |
            "wavzoewzsnjjfrl" | "fcrhmiwxafizuif" | "rvyiwrmzgscexft" | "pvjihwpyxdocbbw" |
            "uvipujofcgxoylh" | "uvarccxbgzkdegt" | "cxjzxhgmcqbazhp" | "libxzzcfqzorrgo" |
            "hgchzlqqykhiiwx" | "hioppgagbobbqhu" | "mwenucyeuzvicnx" | "hxdxaixuxvtrele" |
            "srgbzvoowlkigaq" | "kobjddgvkkpgann" | "qlrtgmmfkoxxhqb" | "bnwetwiswjstpwx"
        )}
    }
    let text = "sykvrhpwwnpaguk HGCHZLQQYKHIIWX mjioqplafepwuu hslimakkecxnfpvx ".repeat(500);
    assert_eq!(parse_at_all_cuts(G, &text), Ok([true, true, false, false].repeat(500)));
    let (_, counts) = statistics(G::parser(), |it| it.parse(&text));
    assert!(!crate::scaling::has_lane() || counts.paths.tokens_off_lane < 20, "{counts:?}");
}

#[test]
fn backs_up_as_far_as_needed() {
    grammar! {
        grammar G -> All;
        token OPEN = r"a\(a";
        token RUN = r"a+";
        token CLOSE = r"a\)a";
        token OTHER = r"[()]";
        rule All -> Vec<&'i str> { (OPEN | RUN | CLOSE | OTHER)* }
    }
    assert_eq!(parse_at_all_cuts(G, "a(aaa)a"), Ok(vec!["a(a", "aa", ")", "a"]));
    assert_eq!(parse_at_all_cuts(G, "a(aa)aa("), Ok(vec!["a(a", "a)a", "a", "("]));
}

/// Quadratic time would take hours here.
#[test]
fn a_false_start_at_every_token_does_not_hang() {
    grammar! {
        grammar G -> Count;
        token LONG = r"(ab)*c";
        rule Count -> usize { ("a" | "b")*, LONG => |_| 0 }
    }
    let text = "ab".repeat(300_000);
    for parser in [
        G::parser().threads(1),
        G::parser().threads(2).chunk_size(100),
        G::parser().speculate(false),
    ] {
        assert_eq!(parser.parse(&text), Ok(text.len()));
    }
    assert_eq!(G::parser().chunk_size(100).document(&text).error(), None);
}

/// The second pattern's loop can be entered at each of its states.
#[test]
fn a_pattern_for_the_common_case_leaves_the_general_one_on_the_lane() {
    grammar! {
        grammar G -> All;
        token TAG: u8 = r"<( [a-z]+=[0-9]+)+>" => |_| 1, r"<( +[a-zA-Z]+ *= *[0-9a-f]+)*>" => |_| 2;
        rule All -> Vec<u8> { TAG* }
    }
    let text = "< a=1 b=2>< a=1 B=2 c=3 d=4>< a=f b=2 c=3>< a=1  b =2 c=3 d=4>".repeat(200);
    assert_eq!(parse_at_all_cuts(G, &text), Ok([1, 2, 2, 2].repeat(200)));
    let (_, counts) = statistics(G::parser(), |it| it.parse(&text));
    assert!(!crate::scaling::has_lane() || counts.paths.tokens_off_lane < 20, "{counts:?}");
}

#[test]
fn a_tangled_loop_may_lead_back_to_the_first_state() {
    grammar! {
        grammar G -> All;
        token T = r"(a|bd)(cd)*(e(a|bd)(cd)*)*";
        rule All -> Vec<&'i str> { T* }
    }
    assert_eq!(parse_at_all_cuts(G, "aebdbdcdeaa"), Ok(vec!["aebd", "bdcdea", "a"]));
    assert_eq!(parse_at_all_cuts(G, "aeza").unwrap_err().span().start, 1);
}
