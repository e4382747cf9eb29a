//! Counters by which tests see that a fast path was taken.

use std::ops::AddAssign;

/// How often each path of the runtime was taken, for its own tests.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Paths {
    /// Chunks that were kept, and started from an assumed list.
    pub right_assumptions: usize,
    /// Chunks that were thrown away, and started from an assumed list.
    pub wrong_assumptions: usize,
    /// Left-recursive steps that a chunk postponed and the committer took.
    pub folded_steps: usize,
    /// Tokens of the result that the lane left to the machine.
    pub tokens_off_lane: usize,
    /// Joins of two fragments apart from the committer.
    pub pairs_joined: usize,
    /// Bytes that were read again to find an error.
    pub replayed_bytes: usize,
    /// Errors that the parse has got past.
    pub recoveries: usize,
    /// How often recovery has looked at a token after an error.
    pub tokens_tried: usize,
    /// Chunks that were kept up to an error in them.
    pub backed_out: usize,
    /// Bytes that the committer copied to join a segment to the text before it.
    pub copied_bytes: usize,
    /// Jobs that the pool was given to decompress or to open ahead.
    pub load_jobs: usize,
}

impl AddAssign for Paths {
    fn add_assign(&mut self, more: Self) {
        self.right_assumptions += more.right_assumptions;
        self.wrong_assumptions += more.wrong_assumptions;
        self.folded_steps += more.folded_steps;
        self.tokens_off_lane += more.tokens_off_lane;
        self.pairs_joined += more.pairs_joined;
        self.replayed_bytes += more.replayed_bytes;
        self.recoveries += more.recoveries;
        self.tokens_tried += more.tokens_tried;
        self.backed_out += more.backed_out;
        self.copied_bytes += more.copied_bytes;
        self.load_jobs += more.load_jobs;
    }
}
