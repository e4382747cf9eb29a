//! Records from a reader, which may borrow from its windows.
//!
//! A record can lie across windows, so its values must outlast the one that they began in. Parsing
//! it again for each would make a long record quadratic. The actions therefore take the text to live
//! for ever, and [`Windows`] keeps each buffer for as long as a symbol may borrow from it.
#![allow(unsafe_code)]

use std::io::Read;

use super::Settings;
use super::pump::Pump;
use super::reader::{Tools, Windows};
use crate::checkpoint::Checkpoint;
use crate::engine::{
    Actions, Given, LastingStreaming, Outlet, Restored, Resumable, Values, erase_lending,
};
use crate::error::Error;

/// A parse of `reader` that hands on records. With a checkpoint to start `from`, it gives checkpoints too.
///
/// # Safety
///
/// The tables must mark each symbol whose value can borrow, and no context may be able to. Nothing
/// that borrows may be kept past the outlet's call, nor be used from the values that it ends with.
pub(crate) unsafe fn lend_records<'c, A: Actions<'static, Values: 'c, Context: 'c> + 'c>(
    settings: Settings,
    actions: A,
    from: Option<Restored>,
    reader: Box<dyn Read + Send>,
    context: impl Fn() -> A::Context + Send + Sync + 'c,
) -> impl Resumable<A::Values> + 'c {
    // SAFETY: `Windows` outlives the values on its stack, and the caller answers for all others.
    unsafe { erase_lending(actions, context, |actions| start(settings, actions, from, reader)) }
}

#[inline(never)]
fn start<'v>(
    settings: Settings,
    actions: LastingStreaming<'v>,
    from: Option<Restored>,
    reader: Box<dyn Read + Send>,
) -> Box<dyn Resumable<Values<'v>> + 'v> {
    let mut windows = Windows::new(tools(&settings, &actions));
    if let Some(from) = from {
        windows.start_at(from);
    }
    Box::new(FromReader { windows, pump: Some(Pump::new(reader)), settings, actions })
}

struct FromReader<'v> {
    windows: Windows<'v>,
    /// Until the parse ends.
    pump: Option<Pump>,
    settings: Settings,
    actions: LastingStreaming<'v>,
}

fn tools<'a, 'v>(settings: &'a Settings, actions: &'a LastingStreaming<'v>) -> Tools<'a, 'v> {
    Tools { settings, actions: actions.actions(), context: &*actions.0.make_context }
}

impl<'v> Resumable<Values<'v>> for FromReader<'v> {
    fn go_on(&mut self, outlet: &mut dyn Outlet<Values<'v>>) -> Option<Result<Values<'v>, Error>> {
        let tools = tools(&self.settings, &self.actions);
        self.windows.go_on(tools, self.pump.as_mut()?, Some(outlet)).inspect(|_| self.pump = None)
    }

    fn checkpoint(&self, given: Given) -> Option<Checkpoint> {
        self.windows.checkpoint(tools(&self.settings, &self.actions), given)
    }
}
