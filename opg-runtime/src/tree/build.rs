//! The actions that build a syntax tree for any grammar.

use std::mem;
use std::sync::Arc;

use super::NodeKind;
use super::part::{Placed, Row};
use crate::driver::{Found, Handle, Rejection};
use crate::grammar::{Actions, Syntax};
use crate::lexer::Lexeme;
use crate::scan::Scanner;
use crate::tables::{Mode, Production, Shape, Symbol, Tables, Token};

/// The steps of an outline, each followed by a number. The macro's `tables::outlines` has the same list.
///
/// The next symbol; the number is the place after it.
const SYMBOL: u16 = 0;
/// Something that matches nothing; the number is its outline.
const EMPTY: u16 = 1;
/// The start and the end of a rule's node.
const OPEN: u16 = 2;
const CLOSE: u16 = 3;

#[derive(Clone, Copy)]
pub(crate) struct TreeActions<S>(pub S);

/// For each symbol on the stack, the nodes that it stands for. A machine that reads text has them
/// in rows, and one that joins fragments in parts.
#[derive(Default)]
pub(crate) struct Forests {
    rows: Vec<Row>,
    /// Where each symbol's rows start.
    firsts: Vec<usize>,
    /// The rows once the text is read, and where those of the top symbol end.
    sealed: Option<(Arc<Vec<Row>>, usize)>,
    parts: Vec<Placed>,
}

impl Forests {
    /// A fragment's forests in a text with `distance` more bytes before them.
    pub fn moved(&self, distance: usize) -> Self {
        let moved = |it: &Placed| Placed { shift: it.shift + distance, part: it.part.clone() };
        Self { parts: self.parts.iter().map(moved).collect(), ..Self::default() }
    }

    /// The tree, in the fragment of a whole input.
    pub fn root(&self) -> Option<&Placed> {
        self.parts.first()
    }

    fn pop(&mut self) -> Placed {
        let Some(first) = self.firsts.pop() else {
            return self.parts.pop().expect("every symbol on the stack has its nodes");
        };
        let (block, end) = self.sealed.get_or_insert_with(|| {
            self.rows.shrink_to_fit();
            let length = self.rows.len();
            (Arc::new(mem::take(&mut self.rows)), length)
        });
        Placed::rows(block.clone(), first..mem::replace(end, first))
    }

    /// Goes from right to left, so that an insertion moves only rows that are done.
    #[inline]
    fn reduce_rows(
        &mut self,
        tables: &Tables,
        production: Production,
        length: usize,
        handle: Handle<'_>,
    ) {
        let steps = tables.outlines[usize::from(production.0)].groups();
        let (mut first, mut rule) = (self.rows.len(), None);
        for (index, [step, number]) in steps.clone().enumerate().rev() {
            match step {
                SYMBOL => {
                    first = self.firsts.pop().expect("every symbol on the stack has its nodes")
                }
                EMPTY => {
                    let symbol_before =
                        steps.clone().take(index).rfind(|[step, _]| *step == SYMBOL);
                    let place = symbol_before.map_or(length, |[_, place]| place.into());
                    self.rows.splice(
                        first..first,
                        empty_rows(tables, number, handle.span(place, place).end),
                    );
                }
                _ => rule = Some(NodeKind::of_rule(number)),
            }
        }
        if let Some(kind) = rule {
            let span = handle.span(length, 0);
            self.rows.push(Row {
                kind,
                size: (self.rows.len() + 1 - first) as u32,
                start: span.start,
                end: span.end,
            });
        }
        self.firsts.push(first);
    }

    fn reduce_parts(
        &mut self,
        tables: &Tables,
        production: Production,
        length: usize,
        handle: Handle<'_>,
    ) {
        let steps = tables.outlines[usize::from(production.0)].groups();
        let count = steps.clone().filter(|[step, _]| *step == SYMBOL).count();
        let mut symbols = self.parts.drain(self.parts.len() - count..);
        let (mut children, mut node, mut place) = (Vec::with_capacity(count), None, length);
        for [step, number] in steps {
            match step {
                SYMBOL => {
                    children.extend(symbols.next());
                    place = number.into();
                }
                EMPTY => {
                    let rows = empty_rows(tables, number, handle.span(place, place).end);
                    let all = 0..rows.len();
                    children.push(Placed::rows(Arc::new(rows), all));
                }
                _ => node = Some((NodeKind::of_rule(number), handle.span(length, 0))),
            }
        }
        drop(symbols);
        self.parts.push(Placed::branch(node, children));
    }
}

/// The nodes of something that matches nothing at `offset`. It recurses only on the grammar.
fn empty_rows(tables: &Tables, outline: u16, offset: usize) -> Vec<Row> {
    let (mut rows, mut open) = (Vec::new(), Vec::new());
    for [step, number] in tables.outlines[usize::from(outline)].groups() {
        match step {
            OPEN => open.push(rows.len()),
            CLOSE => {
                let size = (rows.len() + 1 - open.pop().unwrap_or(0)) as u32;
                rows.push(Row {
                    kind: NodeKind::of_rule(number),
                    size,
                    start: offset,
                    end: offset,
                });
            }
            _ => rows.extend(empty_rows(tables, number, offset)),
        }
    }
    rows
}

impl<S: Syntax> Syntax for TreeActions<S> {
    const MAY_BE_GENERAL: bool = S::MAY_BE_GENERAL;

    #[inline(always)]
    fn tables(self) -> &'static Tables {
        self.0.tables()
    }

    #[inline(always)]
    fn lex(self, scanner: impl Scanner, bytes: &[u8], at: usize, mode: Mode) -> Option<Lexeme> {
        self.0.lex(scanner, bytes, at, mode)
    }
}

impl<'i, S: Syntax> Actions<'i> for TreeActions<S> {
    type Values = Forests;
    type Context = ();
    type Output = Placed;

    const BUILDS_GENERATED_TYPES: bool = false;

    #[inline]
    fn shift(self, forests: &mut Forests, found: Found<'i>, (): &mut ()) -> Result<(), Rejection> {
        let (token, span) = (found.lexeme.token, found.span());
        forests.firsts.push(forests.rows.len());
        if token != Token::END {
            forests.rows.push(Row {
                kind: NodeKind::of_token(token),
                size: 1,
                start: span.start,
                end: span.end,
            });
        }
        Ok(())
    }

    #[inline]
    fn reduce(
        self,
        forests: &mut Forests,
        production: Production,
        handle: Handle<'_>,
        (): &mut (),
    ) -> Result<Shape, Rejection> {
        let (tables, shape) = (self.tables(), self.tables().shape(production));
        if forests.parts.is_empty() {
            forests.reduce_rows(tables, production, shape.length.into(), handle);
        } else {
            forests.reduce_parts(tables, production, shape.length.into(), handle);
        }
        Ok(shape)
    }

    fn transfer(self, symbol: Symbol, from: &mut Forests, to: &mut Forests) {
        if !self.tables().is_glue(symbol) {
            to.parts.push(from.pop());
        }
    }

    fn append(self, _list: Symbol, from: &mut Forests, to: &mut Forests) {
        let both = vec![to.pop(), from.pop()];
        to.parts.push(Placed::branch(None, both));
    }

    fn output(self, forests: &mut Forests) -> Placed {
        forests.pop()
    }
}
