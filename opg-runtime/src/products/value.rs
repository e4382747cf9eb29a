//! The value of an input that is wholly in memory, from whichever engine its grammar has.

use super::general;
use crate::engine::Actions;
use crate::error::Error;
use crate::pipeline::{Parse, Purpose, Settings, with_erased};
use crate::text::WholeText;

pub(crate) fn parse<'i, A: Actions<'i>>(
    settings: &Settings,
    actions: A,
    text: WholeText<'i>,
    context: &(dyn Fn() -> A::Context + Sync),
) -> Result<A::Output, Error> {
    let mut values = match &actions.tables().chart {
        Some(chart) => with_erased(actions, context, text.check(), |actions, text| {
            general::parse(settings, actions, text, chart)
        }),
        None => {
            Parse::in_memory(settings.clone(), actions, context, text, Purpose::Value).finish(None)
        }
    }?;
    Ok(actions.output(&mut values))
}
