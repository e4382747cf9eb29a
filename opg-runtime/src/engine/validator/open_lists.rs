//! Which records and which lists with `else skip` are open on the true stack.
//!
//! A state alone does not say: `"(" Row` may begin several arms, of which a later symbol leaves one.
//! So the walk starts from the productions that the top state has begun, and goes down to those that
//! wait for each.

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::ops::ControlFlow;

use opg_tables::{ItemRow, Move, Production, RecordTables, Recovery, Symbol, Token};

use crate::engine::Recognizer;

/// A list with `else skip`, and how to get back to it.
#[derive(Debug, Clone, Copy)]
pub(crate) struct OpenList {
    pub recovery: Recovery,
    /// Where its unfinished element starts, if it has one.
    pub element_start: Option<usize>,
    /// How many symbols of the stack stay.
    pub(crate) kept: usize,
    /// The made-up element to read then, unless the list itself is on top.
    pub(crate) dropped: Option<Symbol>,
}

/// A symbol whose action has failed, followed through the reductions that take it in.
#[derive(Clone, Copy)]
pub(crate) struct Watch {
    pub frame: usize,
    /// How many symbols of the machine's stack have their values.
    pub intact: usize,
    /// Once an element has ended with it inside: that element's list.
    pub ended: Option<OpenList>,
}

/// A production that has begun with the frame `first`.
#[derive(Clone, Copy)]
struct Begun {
    production: Production,
    first: usize,
    /// Whether all of its symbols before the element have been read.
    has_reached_element: bool,
}

impl Recognizer {
    pub(crate) fn record_tables(&self) -> &'static RecordTables {
        self.tables.records.as_ref().expect("only an exact machine recovers or yields")
    }

    /// Shows `visit` each production that has begun, with the last frame that it has read. Those never rise.
    /// With `next`, those are the productions that go on with that nonterminal.
    fn walk(
        &self,
        next: Option<Symbol>,
        mut visit: impl FnMut(Begun, usize) -> ControlFlow<()>,
    ) -> ControlFlow<()> {
        let (records, top) = (self.record_tables(), self.frames.len() - 1);
        // By frame: the nonterminals that have begun just above it. `None` asks for what ends there.
        let mut pending: BTreeMap<usize, Vec<Option<Symbol>>> = BTreeMap::from([(top, vec![next])]);
        while let Some((frame, mut above)) = pending.pop_last() {
            let mut index = 0;
            while let Some(&inner) = above.get(index) {
                index += 1;
                let waits =
                    |it: &ItemRow| if inner.is_none() { it.dot > 0 } else { it.next == inner };
                for ItemRow { production, dot, .. } in
                    records.items.get(self.frames[frame].state).iter().filter(waits)
                {
                    let below = frame - usize::from(dot);
                    let has_reached_element =
                        inner.is_none() || dot >= records.roles.get(production).before_element;
                    visit(Begun { production, first: below + 1, has_reached_element }, frame)?;
                    let heads =
                        if dot == 0 { &mut above } else { pending.entry(below).or_default() };
                    let head = Some(self.tables.shape(production).head);
                    if !heads.contains(&head) {
                        heads.push(head);
                    }
                }
            }
        }
        ControlFlow::Continue(())
    }

    /// The frame at which the element of a list's production starts, or is to.
    fn element_frame(&self, production: Production, first: usize) -> usize {
        let before = self.record_tables().roles.get(production).before_element;
        self.frames.len().min(first + usize::from(before))
    }

    /// The list that `production`, which starts at the frame `first`, adds to. Under a watch it
    /// counts only if the watched symbol goes with the element.
    fn list_of(&self, production: Production, first: usize) -> Option<OpenList> {
        let (tables, records) = (self.tables, self.record_tables());
        let recovery = records.roles.get(production).recovery?;
        let extends = tables.productions.get(production).extends_list;
        let element = self.element_frame(production, first);
        let mut element_start = self.frames.get(element).map(|it| it.start);
        let mut kept = element - 1;
        if let Some(Watch { frame, intact, .. }) = self.watch {
            if frame < first + usize::from(extends) {
                return None;
            }
            // An action of the separator, or of an empty element, takes the separator with it.
            element_start = Some(self.frames[element.min(frame)].start);
            kept = kept.min(intact);
        }
        kept -= usize::from(kept > 0 && tables.is_glue(self.frames[kept].symbol));
        if extends && kept == first {
            return Some(OpenList { recovery, element_start, kept, dropped: None });
        }
        // The token before decides which symbol it is, and the state has a move for that one alone.
        let token = records.recoveries.get(recovery).dropped;
        let dropped = (0..tables.terminals.count()).map(Symbol::at).find(|&symbol| {
            let cell = tables.cell(self.frames[kept].state, symbol);
            tables.token_of(symbol) == Some(token)
                && matches!(cell.kind(), Move::Shift | Move::Close | Move::Glue)
        });
        Some(OpenList { recovery, element_start, kept, dropped: Some(dropped?) })
    }

    pub(crate) fn watch_reduction(&mut self, production: Production, first: usize) {
        if let Some(Watch { frame, intact, ended: None }) = self.watch {
            let ended = self.list_of(production, first);
            self.watch = Some(Watch { frame: frame.min(first), intact, ended });
        }
    }

    /// The open lists after the token `previous`, the innermost first. Unless `wants_all`, some of
    /// the outer ones may be missing.
    pub(crate) fn open_lists_for_recovery(
        &self,
        previous: Token,
        wants_all: bool,
    ) -> Vec<OpenList> {
        let records = self.record_tables();
        let mut found: Vec<(usize, OpenList)> = Vec::new();
        let _ = self.walk(None, |Begun { production, first, has_reached_element }, frame| {
            if !wants_all && found.iter().any(|&(element, _)| element > frame + 1) {
                return ControlFlow::Break(());
            }
            let list = has_reached_element.then(|| self.list_of(production, first)).flatten();
            found.extend(list.map(|it| (self.element_frame(production, first), it)));
            ControlFlow::Continue(())
        });
        if self.watch.is_none() {
            let starting = records.all_recoveries().filter_map(|it| self.starting(it, previous));
            found.extend(starting.map(|it| (self.frames.len(), it)));
        }
        let inner_count = |&(element, list): &(usize, OpenList)| {
            let leading = records.leading.get(list.recovery).iter();
            let is_found = |it: &Recovery| {
                found.iter().any(|(at, list)| (*at, list.recovery) == (element, *it))
            };
            leading.filter(is_found).count()
        };
        let mut ordered = found.clone();
        ordered.sort_by_key(|it| (Reverse(it.0), inner_count(it)));
        ordered.into_iter().map(|(_, list)| list).collect()
    }

    /// The list, if an element of it could start here without another being finished first.
    fn starting(&self, recovery: Recovery, previous: Token) -> Option<OpenList> {
        let records = self.record_tables();
        let dropped = self.tables.pair(previous, records.recoveries.get(recovery).dropped)?;
        let mut finishes = false;
        let is_refused =
            self.refuses(dropped, |it| finishes |= records.roles.get(it).recovery.is_some());
        let kept = self.frames.len() - 1;
        (!is_refused && !finishes).then_some(OpenList {
            recovery,
            element_start: None,
            kept,
            dropped: Some(dropped),
        })
    }

    /// Whether the input could end once `list` has dropped its element.
    pub(crate) fn can_end_after(&mut self, list: OpenList) -> bool {
        let (watch, token) =
            (self.watch.take(), self.record_tables().recoveries.get(list.recovery).dropped);
        self.pop_from(list.kept + 1);
        let can_end = list.dropped.is_none_or(|it| self.read_symbol(it, 0..0).is_some())
            && self.read_token(token, Token::END, 0..0).is_some();
        self.undo();
        self.watch = watch;
        can_end
    }

    /// Where the outermost thing starts that may be a record, a header, or an element whose text an error gives.
    pub fn outermost_record(&self) -> Option<usize> {
        self.frames.get(self.lowest_kept(None, true)?).map(|it| it.start)
    }

    /// The lowest frame of any such header or element, and of any record if `counts_records`. `next` is a
    /// nonterminal that is about to be pushed.
    pub(crate) fn lowest_kept(&self, next: Option<Symbol>, counts_records: bool) -> Option<usize> {
        let (records, mut lowest) = (self.record_tables(), None);
        let _ = self.walk(next, |Begun { production, first, has_reached_element }, _| {
            let role = records.roles.get(production);
            let is_kept = role.recovery.is_some_and(|it| !records.recoveries.get(it).holds_records);
            if role.is_header || role.is_record && counts_records || is_kept && has_reached_element
            {
                let frame =
                    first + if role.recovery.is_none() { 0 } else { role.before_element.into() };
                lowest = Some(frame.min(lowest.unwrap_or(frame)));
            }
            ControlFlow::Continue(())
        });
        lowest
    }
}
