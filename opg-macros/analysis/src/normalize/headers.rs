//! `header` as a nonterminal, and which productions open and close headers.
//!
//! A header opens when its nonterminal is reduced. It closes with its arm, which closes every header
//! that has opened since the arm's first token. So no production needs to know how many those are.

use super::expand::Expander;
use super::{Direction, NonterminalId, NonterminalKind, Operation, PlainGrammar, Production, Term};
use crate::diagnostics::Diagnostics;
use crate::resolve::{Grammar, Item, Operand};

/// A header that a term opens.
#[derive(Clone, Copy)]
pub struct OpenedHeader {
    pub header: NonterminalId,
    /// If it matches nothing: how many of the term's symbols come before it. Otherwise it is all of them.
    pub empty_after: Option<usize>,
}

impl<'a> Expander<'a> {
    /// Whether any item could get a header. If not, `header X` only drops the value of `X`.
    pub(super) fn opens_headers(&self) -> bool {
        self.grammar.header.is_some() && self.plain.direction == Direction::Forward
    }

    pub(super) fn header(&mut self, item: &Item, header: &'a Operand) -> Vec<Term> {
        if !self.opens_headers() && header.kept.is_none() {
            return self.item(&header.item);
        }
        let kind = NonterminalKind::Header(item.text.clone(), header.kept.clone());
        self.handed_on(item, header, kind, self.opens_headers())
    }
}

impl PlainGrammar {
    /// Whether `production` is an arm with a header.
    pub fn closes_headers(&self, grammar: &Grammar, production: &Production) -> bool {
        grammar.header.is_some()
            && self.direction == Direction::Forward
            && matches!(production.term, Term::Apply(Operation::Arm(arm), _) if grammar.arms[arm].has_header())
    }

    /// The headers that evaluating `term` opens, in order.
    pub fn headers_opened(&self, term: &Term) -> Vec<OpenedHeader> {
        let (mut opened, mut symbols) = (Vec::new(), 0);
        for part in term.parts() {
            match part {
                Term::Symbol(_) => symbols += 1,
                Term::Apply(Operation::Empty(id), _) => {
                    let empty = self.nonterminals[*id].empty.iter();
                    let inside = empty.flat_map(|it| self.headers_opened(it));
                    opened
                        .extend(inside.map(|it| OpenedHeader { empty_after: Some(symbols), ..it }));
                }
                Term::Apply(..) => {}
            }
        }
        if let Term::Apply(Operation::Header { opened: Some(header), .. }, _) = *term {
            opened.push(OpenedHeader { header, empty_after: None });
        }
        opened
    }
}

/// An arm that matches nothing has no first token from which to close its headers.
pub(super) fn report_empty_arms(
    grammar: &Grammar,
    plain: &PlainGrammar,
    diagnostics: &mut Diagnostics,
) {
    for term in plain.nonterminals.iter().filter_map(|it| it.empty.as_ref()) {
        if let Term::Apply(Operation::Arm(arm), _) = *term
            && grammar.arms[arm].has_header()
            && !plain.headers_opened(term).is_empty()
        {
            let message = "this arm can match nothing, and then so does its header\n\
                fix: make the header match at least one token, and write `header X?` where it may be missing";
            diagnostics.error(grammar.arms[arm].place, message);
        }
    }
}
