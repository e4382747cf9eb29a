//! A server's log with free text and stack traces, whose tokens are chosen by context.

use std::fmt::Write;

use fastrand::Rng;

use crate::{Format, format_of};

opg_runtime::grammar_part! {
    /// One entry of the log, for a grammar whose tokens are chosen by context.
    pub part entry;

    skip " ";
    token TIME = r"[0-9]{4}-[0-9]{2}-[0-9]{2}T[0-9:.]+";
    token LEVEL = r"[A-Z]+";
    token NAME = r"[\w.-]+";
    token TEXT = r"[^ \n][^\n]*";

    pub struct Entry {
        TIME LEVEL "[" NAME "]" TEXT "\n" ("\t" TEXT "\n")* => { time, level, thread, message, trace }
    }
}

mod kept {
    opg_runtime::grammar! {
        #[contextual(tokens)]
        pub grammar Log -> Entries;
        use super::entry;
        rule Entries -> Vec<Entry<'i>> { Entry* }
    }
}

mod counted {
    opg_runtime::grammar! {
        #[contextual(tokens)]
        pub grammar Log -> Entries;
        use super::entry;
        rule Entries -> Errors { Entry* as Errors }
    }

    #[derive(Debug, Default)]
    pub struct Errors(usize);

    impl opg_runtime::Collect<Entry<'_>> for Errors {
        fn push(&mut self, entry: Entry<'_>) {
            self.0 += usize::from(entry.level == "ERROR");
        }

        fn append(&mut self, later: Self) {
            self.0 += later.0;
        }
    }
}

pub const KEPT: Format = format_of!("A log with stack traces, all kept", kept::Log, traces);
pub const COUNTED: Format =
    format_of!("A log with stack traces, errors counted", counted::Log, traces);

fn traces(size: usize) -> String {
    let (mut text, mut random) = (String::new(), Rng::with_seed(1));
    while text.len() < size {
        let (second, worker, order) = (random.u8(..60), random.u8(..32), random.u32(..));
        let frames = if random.u8(..10) == 0 { random.u8(3..12) } else { 0 };
        let level = if frames > 0 { "ERROR" } else { "INFO" };
        _ = writeln!(
            text,
            "2024-05-01T12:00:{second:02}.120 {level} [pool-{worker}] order {order} is [NEW] since 2024-05-01"
        );
        (0..frames).for_each(|it| {
            _ = writeln!(text, "\tat shop.Orders.step{it}(Orders.java:{})", random.u16(..900))
        });
    }
    text
}
