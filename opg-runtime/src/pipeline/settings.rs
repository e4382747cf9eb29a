//! The part of a parser that does not depend on its grammar: threads, sizes and observers.

use std::sync::Arc;

use super::{ProgressObserver, Recombination, Statistics};
use crate::error::{MaxDepth, MaxRecordSize, MaxWork};
use crate::system::Threads;

const DEFAULT_MAX_DEPTH: MaxDepth = MaxDepth(10_000);
const DEFAULT_MAX_WORK: MaxWork = MaxWork(1 << 30);
const DEFAULT_MAX_RECORD_SIZE: MaxRecordSize = MaxRecordSize(512 << 20);

#[derive(Clone)]
pub(crate) struct Settings {
    pub threads: Threads,
    pub chunk_size: Option<usize>,
    pub recombination: Recombination,
    pub max_depth: MaxDepth,
    pub max_work: MaxWork,
    pub max_record_size: MaxRecordSize,
    pub may_guess: bool,
    pub on_progress: Option<Arc<ProgressObserver>>,
    pub on_statistics: Option<Arc<dyn Fn(Statistics) + Send + Sync>>,
}

impl Settings {
    pub const DEFAULT: Self = Self {
        threads: Threads::CurrentPool,
        chunk_size: None,
        recombination: Recombination::Sequential,
        max_depth: DEFAULT_MAX_DEPTH,
        max_work: DEFAULT_MAX_WORK,
        max_record_size: DEFAULT_MAX_RECORD_SIZE,
        may_guess: true,
        on_progress: None,
        on_statistics: None,
    };

    pub fn finish(&self, statistics: Statistics) {
        if let Some(observer) = &self.on_statistics {
            observer(statistics);
        }
    }
}
