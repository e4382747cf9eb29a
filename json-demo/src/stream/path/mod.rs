//! Printing the values that lie on a route.
//!
//! A worker follows the route through the containers that begin in its batch, for every depth at which the
//! batch could lie. The calling thread knows the few containers that were open before, and picks by them.

mod depths;
mod excerpt;
mod filter;

use std::io::{self, Write};

pub(super) use self::excerpt::Excerpt;
use self::excerpt::{Results, Siblings};
pub(super) use self::filter::Filter;
use super::Tally;
use super::batches::Writer;
use super::grammars::Container;

/// Follows the containers that span batches, and writes the results that lie on the route.
pub(super) struct Path<'a> {
    filter: &'a Filter<'a>,
    open: Vec<Level>,
    /// A later duplicate key overrides the result of a lookup, which so waits here until the document ends.
    held: (Vec<u8>, Tally),
    tally: Tally,
}

#[derive(Clone, Copy)]
struct Level {
    container: Container,
    is_on_route: bool,
    /// How many of its values have begun.
    count: usize,
    /// Whether the route has the last key in an object.
    has_key: bool,
}

impl<'a> Path<'a> {
    pub fn new(filter: &'a Filter<'a>) -> Self {
        Self { filter, open: Vec::new(), held: Default::default(), tally: Tally::default() }
    }

    /// Takes the next values of the innermost container. Tells whether the route enters the last of them.
    fn take_siblings(
        &mut self,
        siblings: &Siblings,
        text: &[u8],
        output: &mut impl Write,
    ) -> io::Result<bool> {
        let depth = self.open.len();
        let Some(innermost) = self.open.last_mut() else {
            // Only the results of a single value account for duplicate keys that override.
            if siblings.count > 0 {
                let document = siblings.each.first().filter(|_| self.filter.is_lookup);
                self.take(document.unwrap_or(&siblings.all), text, output)?;
            }
            return Ok(true);
        };
        let Level { container, is_on_route, count, has_key } = *innermost;
        innermost.count += siblings.count;
        innermost.has_key = siblings.last_key.map_or(has_key, |it| it.contains(depth));
        if !is_on_route {
            return Ok(false);
        }
        if self.filter.unconditional.contains(depth) {
            return self.take(&siblings.all, text, output).map(|()| true);
        }
        let first = match container {
            Container::Array => self.filter.index_at(depth).and_then(|it| it.checked_sub(count)),
            Container::Object => (has_key && siblings.starts_without_key).then_some(0),
        };
        let named = siblings.named.iter().filter(|it| it.1.contains(depth)).map(|it| it.0);
        let mut enters_last = false;
        for number in first.into_iter().chain(named).filter(|&it| it < siblings.count) {
            self.take(&siblings.each[number], text, output)?;
            enters_last = number + 1 == siblings.count;
        }
        Ok(enters_last)
    }

    fn take(&mut self, results: &Results, text: &[u8], output: &mut impl Write) -> io::Result<()> {
        let text = &text[results.text.clone()];
        if !self.filter.is_lookup {
            self.tally.add(results.tally);
            self.tally.has_container |= results.reach_holder.contains(self.open.len());
            return output.write_all(text);
        }
        self.held = (text.to_vec(), results.tally);
        Ok(())
    }

    fn release(&mut self, output: &mut impl Write) -> io::Result<()> {
        let (text, tally) = std::mem::take(&mut self.held);
        self.tally.add(tally);
        output.write_all(&text)
    }
}

impl Writer<Excerpt<'_>> for Path<'_> {
    fn write(&mut self, excerpt: Excerpt<'_>, output: &mut impl Write) -> io::Result<()> {
        for siblings in &excerpt.closed {
            self.take_siblings(siblings, &excerpt.text, output)?;
            self.open.pop();
        }
        let enters_last = self.take_siblings(&excerpt.last, &excerpt.text, output)?;
        let depth = self.open.len();
        self.open.extend(excerpt.open.iter().zip(depth + 1..).map(|(opened, inside)| Level {
            container: opened.container,
            is_on_route: enters_last && opened.on_route.contains(depth),
            count: opened.count,
            has_key: opened.last_key.contains(inside),
        }));
        if self.open.is_empty() { self.release(output) } else { Ok(()) }
    }

    fn finish(mut self, output: &mut impl Write) -> (Tally, io::Result<()>) {
        let written = self.release(output);
        (self.tally, written)
    }
}
