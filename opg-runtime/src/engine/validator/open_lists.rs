//! Which records and which recovering lists are open on the true stack.
//!
//! A state alone does not say: `"(" Row` may begin several arms, of which a later symbol leaves one.
//! So the walk starts from the productions that the top state has begun, and goes down to those that
//! wait for each.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};
use std::ops::ControlFlow;

use opg_tables::{Cell, ItemRow, Move, Production, Recovery, State, Symbol, Token};

use crate::engine::Recognizer;
use crate::engine::machine::preview;

/// A list that can take an error, and how to get back to it.
#[derive(Debug, Clone, Copy)]
pub(crate) struct OpenList {
    pub recovery: Recovery,
    /// Where its unfinished element starts, if it has one.
    pub element_start: Option<usize>,
    /// How many symbols of the stack stay.
    pub(crate) kept: usize,
    pub(crate) reopening: Reopening,
}

/// What brings a list to the top of the stack, once the symbols above the kept ones are gone.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Reopening {
    /// A list with an `else` is there already, or reads its made-up element as this symbol.
    OnTop,
    Dropped(Symbol),
    /// It reads its made-up separator as this symbol, and then the made-up element.
    Separated(Symbol),
    /// A list whose recovery is implied is made of the symbols from this frame on, which may be none.
    Gathered(usize),
    /// It starts, or has taken in its last element, after the reductions that this symbol leads to.
    Starting(Symbol),
    Extended(Symbol),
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
    fn recovery_of(&self, production: Production) -> Option<Recovery> {
        self.tables.recovery.recovery_of(production, self.recovering_lists)
    }

    /// Shows `visit` each production that has begun, with the last frame that it has read. Those never rise.
    /// With `next`, those are the productions that go on with that nonterminal.
    fn walk(
        &self,
        next: Option<Symbol>,
        mut visit: impl FnMut(Begun, usize) -> ControlFlow<()>,
    ) -> ControlFlow<()> {
        let (tables, top) = (&self.tables.recovery, self.frames.len() - 1);
        // By frame: the nonterminals that have begun just above it. `None` asks for what ends there.
        let mut pending: BTreeMap<usize, Vec<Option<Symbol>>> = BTreeMap::from([(top, vec![next])]);
        while let Some((frame, mut above)) = pending.pop_last() {
            let mut index = 0;
            while let Some(&inner) = above.get(index) {
                index += 1;
                let waits =
                    |it: &ItemRow| if inner.is_none() { it.dot > 0 } else { it.next == inner };
                for ItemRow { production, dot, .. } in
                    tables.items.get(self.frames[frame].state).iter().filter(waits)
                {
                    let below = frame - usize::from(dot);
                    let has_reached_element =
                        inner.is_none() || dot >= tables.roles.get(production).before_element;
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
        let before = self.tables.recovery.roles.get(production).before_element;
        self.frames.len().min(first + usize::from(before))
    }

    /// The list that `production`, which starts at the frame `first`, adds to. Under a watch it
    /// counts only if the watched symbol goes with the element.
    fn list_of(&self, production: Production, first: usize) -> Option<OpenList> {
        let (tables, recovery) = (self.tables, self.recovery_of(production)?);
        let row = tables.recovery.recoveries.get(recovery);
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
        let open = |kept: usize, reopening: Reopening| OpenList {
            recovery,
            element_start,
            kept,
            reopening,
        };
        if row.list.is_some() {
            return Some(open(kept, Reopening::Gathered(first)));
        }
        kept -= usize::from(kept > 0 && tables.is_glue(self.frames[kept].symbol));
        if extends && kept == first {
            return Some(open(kept, Reopening::OnTop));
        }
        // The token before decides which symbol it is, and the state has a move for that one alone.
        let dropped = (0..tables.terminals.count()).map(Symbol::at).find(|&symbol| {
            let is_pushed = |it: Move| matches!(it, Move::Shift | Move::Close | Move::Glue);
            tables.token_of(symbol) == Some(row.dropped)
                && is_pushed(tables.cell(self.frames[kept].state, symbol).kind())
        });
        Some(open(kept, Reopening::Dropped(dropped?)))
    }

    pub(crate) fn watch_reduction(&mut self, production: Production, first: usize) {
        if let Some(Watch { frame, intact, ended: None }) = self.watch {
            let ended = self.list_of(production, first);
            self.watch = Some(Watch { frame: frame.min(first), intact, ended });
        }
    }

    /// The open lists after the token `previous`, the innermost first. Those that lie more than `reach`
    /// frames below the innermost may be missing.
    pub(crate) fn open_lists_for_recovery(&self, previous: Token, reach: usize) -> Vec<OpenList> {
        let tables = &self.tables.recovery;
        // By the frame at which the element starts, from the top down.
        let mut found: BTreeMap<Reverse<usize>, Vec<OpenList>> = BTreeMap::new();
        let _ = self.walk(None, |Begun { production, first, has_reached_element }, frame| {
            if found.keys().next().is_some_and(|it| it.0 > reach.saturating_add(frame + 1)) {
                return ControlFlow::Break(());
            }
            if has_reached_element && let Some(list) = self.list_of(production, first) {
                found.entry(Reverse(self.element_frame(production, first))).or_default().push(list);
            }
            ControlFlow::Continue(())
        });
        if self.watch.is_none() {
            let all = tables.recoveries_of(self.recovering_lists);
            let starting = all.filter_map(|it| self.starting(it, previous));
            found.entry(Reverse(self.frames.len())).or_default().extend(starting);
        }
        let mut ordered = Vec::new();
        for mut lists in found.into_values() {
            let mut recoveries = BTreeSet::new();
            lists.retain(|it| recoveries.insert(it.recovery));
            let leading = |list: &OpenList| tables.leading.get(list.recovery).iter();
            lists.sort_by_key(|list| leading(list).filter(|it| recoveries.contains(it)).count());
            ordered.append(&mut lists);
        }
        ordered
    }

    /// The list, if an element of it could start here without another being finished first.
    fn starting(&self, recovery: Recovery, previous: Token) -> Option<OpenList> {
        let (tables, kept) = (self.tables, self.frames.len() - 1);
        let row = tables.recovery.recoveries.get(recovery);
        // The state in which `token` is pushed, and the symbol that it is.
        let arrive = |token: Token| {
            let (symbol, mut finishes) = (tables.pair(previous, token)?, false);
            let note = |it: Production| finishes |= self.recovery_of(it).is_some();
            let state = preview::reduce(tables, |it| self.frames[it].state, kept, symbol, note);
            (!finishes && !tables.cell(state, symbol).is(Move::Refuse)).then_some((state, symbol))
        };
        let reopening = match row.list {
            None => Reopening::Dropped(arrive(row.dropped)?.1),
            Some(list) => {
                let mut ways = tables.recovery.first_tokens.get(recovery).iter().filter_map(arrive);
                let starts_list = |&(state, symbol): &(State, Symbol)| {
                    let glue = Some(tables.cell(state, symbol)).filter(|it| it.is(Move::Glue));
                    tables.cell(glue.map_or(state, Cell::state), list).is(Move::Shift)
                };
                Reopening::Starting(ways.find(starts_list)?.1)
            }
        };
        Some(OpenList { recovery, element_start: None, kept, reopening })
    }

    /// Where the outermost thing starts that may be a record, a header, or an element whose text an error gives.
    pub fn outermost_record(&self) -> Option<usize> {
        self.frames.get(self.lowest_kept(None, true)?).map(|it| it.start)
    }

    /// The lowest frame of any such header or element, and of any record if `counts_records`. `next` is a
    /// nonterminal that is about to be pushed.
    pub(crate) fn lowest_kept(&self, next: Option<Symbol>, counts_records: bool) -> Option<usize> {
        let (tables, mut lowest) = (&self.tables.recovery, None);
        let _ = self.walk(next, |Begun { production, first, has_reached_element }, _| {
            let role = tables.roles.get(production);
            let is_kept = role.declared.is_some_and(|it| !tables.recoveries.get(it).holds_records);
            if role.is_header || role.is_record && counts_records || is_kept && has_reached_element
            {
                let frame =
                    first + if role.declared.is_none() { 0 } else { role.before_element.into() };
                lowest = Some(frame.min(lowest.unwrap_or(frame)));
            }
            ControlFlow::Continue(())
        });
        lowest
    }
}
