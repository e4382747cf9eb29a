//! Panics, and what becomes of values when a parse fails.

use std::collections::HashSet;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::{Arc, Mutex};
use std::thread::{self, ThreadId};

use fastrand::Rng;
use opg_runtime::{Collect, Parser, grammar};
use opg_tests::cuts::{STRATEGIES, random_parser};
use opg_tests::sentences::damage;

/// Each value holds a share of one `Arc`, so its count shows a leak or a double drop.
#[derive(Default)]
struct Shares(Vec<Arc<()>>);

impl Collect<Shares> for Shares {
    fn push(&mut self, item: Self) {
        self.0.extend(item.0);
    }

    fn append(&mut self, later: Self) {
        self.push(later);
    }
}

/// Unwinds like a panic, without the noise of the hook.
fn explode(payload: usize) -> Shares {
    resume_unwind(Box::new(payload))
}

grammar! {
    grammar Tracked -> Value;
    context Arc<()>;
    skip " ";
    token LEAF: Shares =
        "x" @context => |_, all| Shares(vec![all.clone()]),
        r#""[^"]*""# => |_| Shares::default(),
        "p" @span => |_, span| explode(span.start),
        "e" =>? |_| Err("token");
    rule Value -> Shares {
        LEAF,
        "[" Value* % "," "]" => |all| Shares(all.into_iter().flat_map(|it| it.0).collect()),
        "(" Value* as Shares ")",
        "!" Value @span => |_, span| explode(span.start),
        "?" Value =>? |_| Err("arm"),
    }
}

fn outcome(parser: &Parser<Tracked>, text: &str) -> String {
    let all = Arc::new(());
    let parse = || parser.parse_with(text, || all.clone()).map(|shares| shares.0.len());
    let outcome =
        catch_unwind(AssertUnwindSafe(parse)).map_err(|it| *it.downcast::<usize>().unwrap());
    assert_eq!(Arc::strong_count(&all), 1, "{text}");
    format!("{outcome:?}")
}

#[test]
fn every_value_is_dropped_once_and_the_first_failure_wins() {
    let random = &mut Rng::with_seed(3);
    for _ in 0..1500 {
        let mut text = Vec::from_iter(
            "[x, (x [x,x] (x)), [[x], x, \"p !x\"], (x x x), [], x, [x, [x, (x)]]]".chars(),
        );
        damage(random, &mut text, &['p', 'e', '!', '?', '!', '?', ']', '[', '"', '#']);
        let (text, depth) = (String::from_iter(text), random.usize(3..20));
        let whole = outcome(&Parser::new().max_depth(depth), &text);
        assert_eq!(outcome(&random_parser(random).max_depth(depth), &text), whole, "{text}");
    }
}

#[test]
fn what_a_failed_parse_built_is_dropped_on_the_calling_thread() {
    /// It notes where it is dropped.
    struct Witness(Arc<Mutex<HashSet<ThreadId>>>, #[expect(dead_code)] Vec<Witness>);
    impl Drop for Witness {
        fn drop(&mut self) {
            self.0.lock().unwrap().insert(thread::current().id());
        }
    }
    grammar! {
        grammar G -> Sum;
        context Arc<Mutex<HashSet<ThreadId>>>;
        precedence { left "+"; }
        rule Sum -> Witness {
            Sum "+" Sum @context => |a, b, log| Witness(log.clone(), vec![a, b]),
            "(" Sum ")",
            "1234" @context => |log| Witness(log.clone(), Vec::new()),
        }
    }
    let terms = "(1234+1234)+".repeat(300);
    for text in [format!("{terms}+"), format!("{terms}+{terms}"), format!("){terms}")] {
        for (chunk_size, strategy) in
            [20, 200].into_iter().flat_map(|it| STRATEGIES.map(|strategy| (it, strategy)))
        {
            let parser = G::parser().threads(3).chunk_size(chunk_size).recombination(strategy);
            let log = Arc::default();
            assert!(parser.parse_with(&text, || Arc::clone(&log)).is_err());
            assert!(parser.parse_reader_with(text.as_bytes(), || Arc::clone(&log)).is_err());
            assert!(
                log.lock().unwrap().iter().all(|&it| it == thread::current().id()),
                "{parser:?}"
            );
        }
    }
}

#[test]
fn a_panic_resumes_on_the_caller_only_if_its_text_is_real() {
    let parser = Tracked::parser().threads(2).chunk_size(64);
    let many = "x ".repeat(5000);
    assert_eq!(outcome(&parser, &format!("({many}p {many})")), "Err(10001)");
    assert_eq!(outcome(&parser, &format!("(x \"{}\")", "p !x ".repeat(5000))), "Ok(Ok(1))");
    assert!(outcome(&parser, &format!("(] {many}p)")).contains("UnexpectedToken"));
}
