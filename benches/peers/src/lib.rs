//! sonic-rs and simd-json. The benchmark runs them in its own process, and also through this
//! package's program, which it builds for the native processor.

use std::hint::black_box;
use std::time::{Duration, Instant};

use serde::de::IgnoredAny;
use sonic_rs::{JsonContainerTrait, JsonValueTrait};

/// How long some work took, and a number that all who did the same work must agree on.
pub type Lap = (Duration, u64);

/// Times `work`, but neither checking its result nor dropping it.
pub fn lap<T>(work: impl FnOnce() -> T, answer: impl FnOnce(&T) -> u64) -> Lap {
    let started = Instant::now();
    let result = black_box(work());
    (started.elapsed(), answer(&result))
}

pub struct Peer {
    pub name: &'static str,
    pub run: fn(&[u8]) -> Lap,
}

/// A tree's answer is one for each value, plus the decoded length of each string and key.
pub const SONIC_TREE: Peer = Peer {
    name: "sonic-rs",
    run: |bytes| lap(|| sonic_rs::from_slice(bytes).expect("valid JSON"), weigh),
};

pub const SONIC_CHECK: Peer = Peer {
    name: "sonic-rs IgnoredAny",
    run: |bytes| lap(|| sonic_rs::from_slice::<IgnoredAny>(bytes).is_ok(), |&is_ok| is_ok.into()),
};

/// It parses in place, so the copy is part of its work.
pub const SIMD_JSON: Peer = Peer {
    name: "simd-json tape",
    run: |bytes| {
        let started = Instant::now();
        let mut copy = bytes.to_vec();
        let tape = simd_json::to_tape(&mut copy).expect("valid JSON");
        let time = started.elapsed();
        let weight = |node: &simd_json::Node<'_>| match node {
            simd_json::Node::String(text) => 1 + text.len() as i64,
            simd_json::Node::Object { len, .. } => 1 - *len as i64,
            _ => 1,
        };
        (time, tape.0.iter().map(weight).sum::<i64>() as u64)
    },
};

fn weigh(value: &sonic_rs::Value) -> u64 {
    let elements = value.as_array().into_iter().flat_map(|it| it.iter()).map(weigh);
    let members = value.as_object().into_iter().flat_map(|it| it.iter());
    let members = members.map(|(key, value)| key.len() as u64 + weigh(value));
    1 + value.as_str().map_or(0, str::len) as u64 + elements.chain(members).sum::<u64>()
}
