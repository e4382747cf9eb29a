//! Threads, guesses and progress.

use std::collections::HashSet;
use std::ops::ControlFlow;
use std::sync::{Arc, Mutex};
use std::thread::{self, ThreadId};

use opg_runtime::{ErrorKind, grammar};
use opg_tests::cuts::statistics;
use rayon::prelude::*;

type Log = Mutex<Vec<(ThreadId, usize)>>;

grammar! {
    grammar Rows -> All;
    context Option<&'c Log>;
    token FIELD: () = r#"[a-z]+|"[^"]*""# @span @context => |_, span, log| {
        log.iter().for_each(|log| log.lock().unwrap().push((thread::current().id(), span.start)));
    };
    rule All -> usize { (FIELD+ % "," as () "\n")* => |rows| rows.len() }
}

/// Quoted fields that look just like the rows around them.
fn misleading() -> String {
    format!("a,\"{}\",b\n", "\nc,d,e".repeat(100)).repeat(300)
}

#[test]
fn small_input_stays_on_the_calling_thread() {
    let log = Log::default();
    assert_eq!(
        Rows::parser().threads(4).parse_with(&"a,b\n".repeat(1000), || Some(&log)),
        Ok(1000)
    );
    let threads = HashSet::from_iter(log.into_inner().unwrap().iter().map(|it| it.0));
    assert_eq!(threads, HashSet::from([thread::current().id()]));
}

#[test]
fn a_chunk_size_of_one_cuts_after_every_token() {
    for threads in [1, 2] {
        let parser = Rows::parser().threads(threads).chunk_size(1);
        let (result, statistics) = statistics(parser, |it| it.parse(&"a,b\n".repeat(100)));
        assert_eq!((result, statistics.chunks), (Ok(100), 400));
    }
}

#[test]
fn without_speculation_actions_see_only_true_tokens() {
    let text = misleading();
    let starts = |threads, chunk_size| {
        let log = Log::default();
        let parser = Rows::parser().threads(threads).chunk_size(chunk_size).speculate(false);
        assert_eq!(parser.parse_with(&text, || Some(&log)), Ok(300));
        let mut starts = Vec::from_iter(log.into_inner().unwrap().iter().map(|it| it.1));
        starts.sort_unstable();
        starts
    };
    for chunk_size in [3, 50, 700, 9000] {
        assert_eq!(starts(3, chunk_size), starts(1, 0));
    }
}

#[test]
fn wrong_guesses_do_not_change_the_result() {
    for chunk_size in [20, 300, 5000] {
        assert_eq!(Rows::parser().threads(2).chunk_size(chunk_size).parse(&misleading()), Ok(300));
    }
}

#[test]
fn parses_inside_a_pool_and_from_many_threads() {
    let text = misleading();
    for parser in [Rows::parser(), Rows::parser().threads(2)].map(|it| it.chunk_size(2000)) {
        let parse = || [parser.parse(&text), parser.parse_reader(text.as_bytes())];
        let single = rayon::ThreadPoolBuilder::new().num_threads(1).build().unwrap();
        let mut results = vec![single.install(parse)];
        results.par_extend((0..8).into_par_iter().map(|_| parse()));
        thread::scope(|scope| {
            results.extend([(); 8].map(|()| scope.spawn(parse)).map(|it| it.join().unwrap()))
        });
        assert_eq!(results.concat(), vec![Ok(300); 34]);
    }
}

#[test]
fn a_panic_in_making_a_context_reaches_the_caller() {
    let caller = thread::current().id();
    let (text, has_failed) = ("a,b\n".repeat(500_000), Mutex::new(false));
    let context = || {
        if thread::current().id() != caller {
            *has_failed.lock().unwrap() = true;
            std::panic::resume_unwind(Box::new(()));
        }
        None
    };
    let parse = || Rows::parser().threads(2).parse_with(&text, context).is_ok();
    assert_eq!(std::panic::catch_unwind(parse).is_err(), *has_failed.lock().unwrap());
}

#[test]
fn progress_rises_to_the_length_and_can_cancel() {
    let text = "a,b\n".repeat(5000);
    for limit in [usize::MAX, 5000] {
        let seen = Arc::new(Mutex::new(Vec::new()));
        let log = Arc::clone(&seen);
        let parser = Rows::parser().threads(2).chunk_size(100).on_progress(move |progress| {
            log.lock().unwrap().push(progress.bytes);
            if progress.bytes < limit { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
        });
        let result = parser.parse(&text).map_err(|error| error.kind());
        let seen = seen.lock().unwrap();
        assert!(seen.is_sorted());
        if limit == usize::MAX {
            assert_eq!((result, seen.last()), (Ok(5000), Some(&text.len())));
        } else {
            assert_eq!(result, Err(ErrorKind::Cancelled));
            assert!(seen[seen.len() - 1] < limit + 200);
        }
    }
}
