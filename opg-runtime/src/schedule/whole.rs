//! A parse of an input in memory that pauses, so that its caller can take the records so far.

use std::mem;

use super::reader::WINDOW_PER_THREAD;
use super::{Contexts, Hints, Plan, Prefix, Reached, Settings};
use crate::engine::{Actions, Context, Lasting, Outlet, Resumable, Values, erase_lasting};
use crate::error::Error;
use crate::text::Text;

/// One thread has no helper to wait for, and pauses while its records are still in its cache.
const PAUSE_OF_ONE_THREAD: usize = 64 << 10;

pub(crate) fn in_memory<'c, 'i: 'c, A: Actions<'i, Values: 'c, Context: 'c> + 'c>(
    settings: Settings,
    actions: A,
    text: Text<'i>,
    context: impl Fn() -> A::Context + Send + Sync + 'c,
) -> impl Resumable<A::Values> + 'c {
    erase_lasting(actions, context, |actions| start(settings, actions, text))
}

#[inline(never)]
fn start<'v, 'i>(
    settings: Settings,
    actions: Lasting<'v, 'i>,
    text: Text<'i>,
) -> Box<dyn Resumable<Values<'v>> + 'v> {
    let (erased, contexts) = (actions.actions(), Contexts::new(&*actions.0.make_context));
    let prefix = Prefix::new(&settings.job(erased, &text, settings.plan(erased, 0), &contexts));
    drop(contexts);
    Box::new(Whole {
        prefix,
        contexts: Vec::new(),
        hints: Hints::default(),
        text,
        settings,
        actions,
    })
}

struct Whole<'v, 'i> {
    prefix: Prefix<Values<'v>>,
    contexts: Vec<Context<'v>>,
    hints: Hints,
    /// All of the input, or what follows the last bad UTF-8 that was skipped.
    text: Text<'i>,
    settings: Settings,
    actions: Lasting<'v, 'i>,
}

impl<'v> Resumable<Values<'v>> for Whole<'v, '_> {
    fn go_on(&mut self, outlet: &mut dyn Outlet<Values<'v>>) -> Option<Result<Values<'v>, Error>> {
        let Self { prefix, hints, text, settings, .. } = self;
        let actions = self.actions.actions();
        let threads = settings.workers(text.length()).count();
        let share = if threads == 1 { PAUSE_OF_ONE_THREAD } else { WINDOW_PER_THREAD };
        let pause_after = settings.window_size(share, threads);
        let length = text.length().min(pause_after);
        let plan = Plan { pause_after, ..settings.plan(actions, length) };
        let contexts = Contexts::with(&*self.actions.0.make_context, mem::take(&mut self.contexts));
        let reached = settings.job(actions, text, plan, &contexts).run(
            prefix,
            hints,
            &mut None,
            Some(outlet),
        );
        self.contexts = contexts.into_idle();
        if let passed @ 1.. = prefix.landmarks.origin() - text.origin {
            *text = text.without(passed);
        }
        let result = match reached {
            Ok(Reached::End(values)) => Ok(values),
            Ok(Reached::Pause | Reached::EndOfView) => return None,
            Err(fault) => Err(fault.locate_in(text, &prefix.landmarks)),
        };
        settings.finish(prefix.statistics());
        self.contexts.clear();
        Some(result)
    }
}
