//! Actions for any compiled grammar: every value is the text that `{:?}` would print for it.

use opg_runtime::__private::{
    self as runtime, Actions, Gathered, Handle, HeaderChanges, RecordStore, Rejection, Rows, Shape,
    Stack, Syntax, Taker, WithHeaders,
};
use opg_runtime::Error;

pub use crate::arm_value::arm_value;
use crate::compiled::Compiled;
use opg_analysis::normalize::{NonterminalId, NonterminalKind, Operation, Symbol, Term};
use opg_analysis::resolve::{Build, Storage, Type};

pub fn tuple(values: Vec<String>) -> Vec<String> {
    if values.len() > 1 { vec![format!("({})", values.join(", "))] } else { values }
}

/// A grammar's terms, without the parts of the analysis that cannot cross threads.
pub struct Interpreter {
    tables: &'static runtime::Tables,
    /// The one that would be compiled.
    lexer: opg_analysis::lexer::Lexer,
    kept_tokens: Vec<bool>,
    /// By symbol of the parse table.
    holdings: Vec<Holding>,
    reductions: Vec<Reduction>,
    empties: Vec<Option<Step>>,
}

#[derive(Default)]
pub struct Values {
    stack: Stack<String>,
    records: Texts,
}

impl Values {
    pub(crate) fn records(&mut self) -> &mut dyn Gathered<String> {
        &mut self.records
    }

    pub(crate) fn take_headers(&mut self) -> HeaderChanges<String> {
        self.records.0.take_changes()
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Holding {
    Values(usize),
    List { is_counted: bool },
}

impl Holding {
    fn transfer(self, from: &mut Values, to: &mut Values) {
        let (from, to) = (&mut from.stack, &mut to.stack);
        match self {
            Self::List { .. } => from.transfer_list(to),
            Self::Values(count) => (0..count).for_each(|_| from.transfer(to)),
        }
    }
}

struct Reduction {
    has_inner_spans: bool,
    shape: Shape,
    /// For each symbol: its holding, and how many symbols lie from it to the top.
    symbols: Vec<(Holding, usize)>,
    /// For each symbol: whether its value is used. If not, it may come from a checkpoint and have none.
    used: Vec<bool>,
    step: Step,
}

/// A [`Term`] with all that it needs to know of the grammar.
enum Step {
    Symbol,
    Apply(Function, Vec<Step>),
}

enum Function {
    Pass,
    Group,
    Drop,
    Arm {
        index: usize,
        is_fallible: bool,
    },
    Present,
    Constant(&'static str),
    Empty(usize),
    Element,
    Whole(Holding),
    Start,
    Extend,
    Yield {
        is_optional: bool,
    },
    Header(Option<runtime::Symbol>),
    /// Passes on the values of an arm that has a header.
    CloseHeaders,
}

impl Interpreter {
    /// Like its tables, it is never freed.
    pub fn new(compiled: &Compiled) -> &'static Self {
        Box::leak(Box::new(Self::of(compiled)))
    }

    fn of(compiled: &Compiled) -> Self {
        let Compiled { grammar, analysis, tables, .. } = compiled;
        let (plain, form) = (&analysis.plain, &analysis.form);
        let holding = |symbol| holding(compiled, symbol);
        let columns = form.columns.iter().map(|column| match column.glue {
            Some(_) => Holding::Values(0),
            None => holding(Symbol::Token(form.terminals[column.terminal])),
        });
        let reductions = plain.productions.iter_enumerated().map(|(id, production)| {
            let body = &form.bodies[id];
            Reduction {
                shape: Shape { length: body.len() as u16, head: form.symbol_of(production.head) },
                symbols: production
                    .symbols
                    .iter()
                    .zip(form.later_counts(id))
                    .map(|(&it, later)| (holding(it), later + 1))
                    .collect(),
                used: plain.used_symbols(grammar, production),
                step: step(compiled, &production.term),
                has_inner_spans: plain.has_inner_spans(production, grammar),
            }
        });
        Self {
            tables,
            lexer: analysis.compiled_lexer().clone(),
            kept_tokens: grammar.tokens.iter().map(|token| token.is_kept).collect(),
            holdings: columns
                .chain(plain.nonterminals.indices().map(|id| holding(Symbol::Nonterminal(id))))
                .collect(),
            reductions: reductions.collect(),
            empties: plain
                .nonterminals
                .iter()
                .map(|it| Some(step(compiled, it.empty.as_ref()?)))
                .collect(),
        }
    }

    /// A check whose two ends meet at `offset`, and whether their stacks were joined.
    pub fn check_meeting_at(
        &self,
        text: &str,
        offset: usize,
        stride: usize,
        max_depth: u32,
    ) -> (Result<(), Error>, bool) {
        runtime::check_meeting_at(self, text, offset, stride, max_depth)
    }

    /// `operands` holds the values and the place of each symbol, the last one first.
    fn evaluate(
        &self,
        step: &Step,
        operands: &mut Vec<(Vec<String>, usize)>,
        end: usize,
        handle: Handle<'_>,
        records: &mut Texts,
    ) -> Result<Vec<String>, Rejection> {
        let place =
            |operands: &[(Vec<String>, usize)]| operands.last().map_or(end, |(_, place)| *place);
        let Step::Apply(function, children) = step else { return Ok(operands.pop().unwrap().0) };
        let start = place(operands);
        let mut values = Vec::new();
        for child in children {
            values.extend(self.evaluate(child, operands, end, handle, records)?);
        }
        Ok(match *function {
            Function::Pass | Function::Start | Function::Extend => values,
            Function::Group => tuple(values),
            Function::Drop => Vec::new(),
            Function::Arm { index, is_fallible } => {
                let span = handle.span(start, place(operands));
                vec![Rejection::check(arm_value(index, &values, &span, is_fallible), span)?]
            }
            Function::Present => {
                vec![values.first().map_or("true".to_owned(), |it| format!("Some({it})"))]
            }
            Function::Constant(text) => vec![text.to_owned()],
            Function::Empty(index) => self.evaluate(
                self.empties[index].as_ref().unwrap(),
                &mut Vec::new(),
                start,
                handle,
                records,
            )?,
            Function::Yield { is_optional } => {
                let mut values = values.into_iter();
                let (span, whole) =
                    (handle.span(start, place(operands)), values.next().unwrap_or_default());
                let record = if is_optional {
                    whole.strip_prefix("Some(").and_then(|it| it.strip_suffix(')'))
                } else {
                    Some(&*whole)
                };
                record
                    .into_iter()
                    .for_each(|it| records.0.push(span.clone(), handle.end(), it.into()));
                values.collect()
            }
            Function::Header(symbol) => {
                let mut values = values.into_iter();
                let header = values.next().unwrap_or_default();
                if let Some(symbol) = symbol {
                    records
                        .0
                        .open_header(handle.header_site(symbol, start, place(operands)), header);
                }
                values.collect()
            }
            Function::CloseHeaders => {
                records.0.close_headers(handle.span(start, 0));
                values
            }
            Function::Element => vec![values.pop().unwrap_or_default()],
            Function::Whole(holding) => list_value(holding, &values),
        })
    }
}

fn list_value(holding: Holding, elements: &[String]) -> Vec<String> {
    match holding {
        Holding::List { is_counted: true } => vec![elements.len().to_string()],
        Holding::List { is_counted: false } => vec![format!("[{}]", elements.join(", "))],
        Holding::Values(_) => Vec::new(),
    }
}

fn holding(compiled: &Compiled, symbol: Symbol) -> Holding {
    let Compiled { grammar, analysis, .. } = compiled;
    let of_rule = |rule: opg_analysis::resolve::RuleId| {
        Holding::Values(grammar.rules[rule].value.iter().len())
    };
    match symbol {
        Symbol::Token(token) => Holding::Values(grammar.tokens[token].is_kept.into()),
        Symbol::Nonterminal(id) => match &analysis.plain.nonterminals[id].kind {
            NonterminalKind::Goal => of_rule(grammar.start.rule.unwrap()),
            NonterminalKind::Rule(rule) => of_rule(*rule),
            NonterminalKind::Tail(values) => Holding::Values(values.len()),
            NonterminalKind::Record(_, kept) | NonterminalKind::Header(_, kept) => {
                Holding::Values(kept.iter().len())
            }
            NonterminalKind::List { storage: Storage::Dropped, .. } => Holding::Values(0),
            NonterminalKind::List { storage, .. } => {
                Holding::List { is_counted: *storage == Storage::Counted }
            }
        },
    }
}

fn step(compiled: &Compiled, term: &Term) -> Step {
    let Term::Apply(operation, children) = term else { return Step::Symbol };
    let function = match operation {
        Operation::Sequence => Function::Pass,
        Operation::Group => Function::Group,
        Operation::Drop | Operation::Leave | Operation::Postpone(_) => Function::Drop,
        Operation::Arm(arm) => match &compiled.grammar.arms[*arm].build {
            Build::Nothing => Function::Drop,
            Build::Pass => Function::Group,
            Build::Call(action) => {
                // An instance's arms come late, so the number in `act(3, ...)` is the one that counts.
                let code = action.function.to_string().replace(' ', "");
                let written = code
                    .split_once("act(")
                    .and_then(|(_, rest)| rest.split(',').next()?.parse().ok());
                Function::Arm {
                    index: written.unwrap_or(arm.index()),
                    is_fallible: action.is_fallible,
                }
            }
            Build::Construct(_) => Function::Arm { index: arm.index(), is_fallible: false },
        },
        Operation::Present => Function::Present,
        Operation::Absent(of) => {
            Function::Constant(if *of == Type::Flag { "false" } else { "None" })
        }
        Operation::Empty(nonterminal) => Function::Empty(NonterminalId::index(*nonterminal)),
        Operation::Element => Function::Element,
        Operation::WholeList(list) => {
            Function::Whole(holding(compiled, Symbol::Nonterminal(*list)))
        }
        Operation::StartList => Function::Start,
        Operation::ExtendList => Function::Extend,
        Operation::Header { opened, .. } => {
            Function::Header(opened.map(|it| compiled.analysis.form.symbol_of(it)))
        }
        &Operation::Yield { is_optional, .. } => Function::Yield { is_optional },
    };
    if let Operation::Yield { is_split: true, .. } | Operation::Header { is_split: true, .. } =
        operation
    {
        // The halves stay apart, since a value here is only text.
        let Step::Apply(_, halves) = step(compiled, &children[0]) else { panic!("no group") };
        return Step::Apply(function, halves);
    }
    let mut children = Vec::from_iter(children.iter().map(|child| step(compiled, child)));
    let grammar = &compiled.grammar;
    if let Operation::Arm(arm) = *operation
        && grammar.header.is_some()
        && grammar.arms[arm].has_header()
        && !term.leaves().is_empty()
    {
        children = vec![Step::Apply(Function::CloseHeaders, children)];
    }
    Step::Apply(function, children)
}

impl opg_runtime::__private::TreeLane for &Interpreter {}

impl Syntax for &Interpreter {
    fn tables(self) -> &'static runtime::Tables {
        self.tables
    }

    /// Without a match the lane declines, so a third of all texts are left to the machine alone.
    fn lex(
        self,
        _: impl runtime::Scanner,
        bytes: &[u8],
        at: usize,
        mode: runtime::Mode,
    ) -> runtime::Match {
        let mut state = &self.lexer.states[self.lexer.starts[usize::from(mode)]];
        for end in (at..bytes.len()).filter(|_| !bytes.len().is_multiple_of(3)) {
            let byte = bytes[end];
            let best = || {
                state.matches.iter().find(|&&it| self.lexer.holds_before(it, byte) != Some(false))
            };
            match state.next[usize::from(byte)] {
                Some(next) => state = &self.lexer.states[next],
                None => match best()
                    .filter(|it| !it.is_opening && (byte.is_ascii() || it.lookahead.is_none()))
                {
                    Some(accept) => return runtime::Match::new(accept.pattern.index() as u16, end),
                    None => break,
                },
            }
        }
        runtime::Match::NONE
    }
}

impl<'i> Actions<'i> for &Interpreter {
    type Values = Values;
    type Context = ();
    type Output = String;

    fn shift(
        self,
        found: runtime::Found<'_, 'i>,
        Values { stack: values, .. }: &mut Values,
        (): &mut (),
    ) -> Result<(), Rejection> {
        if self.kept_tokens[usize::from(found.token())] {
            values.push(match self.tables.lexer.is_binary {
                true => format!("{:?}", found.bytes()),
                false => format!("{:?}", found.text()),
            });
        }
        Ok(())
    }

    fn reduce(
        self,
        production: runtime::Production,
        handle: Handle<'_>,
        Values { stack: values, records }: &mut Values,
        (): &mut (),
    ) -> Result<Shape, Rejection> {
        let Reduction { shape, symbols, used, step, .. } =
            &self.reductions[usize::from(production.0)];
        let mut operands = Vec::new();
        for (index, &(holding, place)) in symbols.iter().enumerate().rev() {
            let popped = match holding {
                _ if index == 0 && matches!(step, Step::Apply(Function::Extend, _)) => Vec::new(),
                Holding::List { .. } => list_value(holding, &values.pop_list(handle.workers())),
                Holding::Values(count) if !used[index] => {
                    (0..count).for_each(|_| values.discard());
                    vec![String::new(); count]
                }
                Holding::Values(count) => {
                    Vec::from_iter((0..count).map(|_| values.pop())).into_iter().rev().collect()
                }
            };
            operands.push((popped, place));
        }
        let results = self.evaluate(step, &mut operands, 0, handle, records)?;
        let length = results.len();
        if self.holdings[usize::from(shape.head.0)] != Holding::Values(0) {
            results.into_iter().for_each(|result| values.push(result));
            if let Step::Apply(Function::Start, _) = step {
                values.start_list(length);
            }
        }
        Ok(*shape)
    }

    fn transfer(self, symbol: runtime::Symbol, from: &mut Values, to: &mut Values) {
        self.holdings[usize::from(symbol.0)].transfer(from, to);
    }

    fn stash_step(self, step: runtime::Production, from: &mut Values, to: &mut Values) {
        let later = &self.reductions[usize::from(step.0)].symbols[1..];
        later.iter().rev().for_each(|(holding, _)| holding.transfer(from, to));
    }

    fn take_step(
        self,
        step: runtime::DueStep<'_, '_>,
        from: &mut Values,
        values: &mut Values,
        (): &mut (),
    ) -> Result<(), Rejection> {
        let production = step.production();
        let Reduction { shape, symbols, has_inner_spans, .. } =
            &self.reductions[usize::from(production.0)];
        symbols[1..].iter().for_each(|(holding, _)| holding.transfer(from, values));
        self.reduce(production, step.handle(shape.length.into(), *has_inner_spans), values, &mut ())
            .map(drop)
    }

    fn append(
        self,
        list: runtime::Symbol,
        budget: runtime::CopyBudget,
        from: &mut Values,
        to: &mut Values,
    ) {
        if let Holding::List { .. } = self.holdings[usize::from(list.0)] {
            from.stack.append_list(&mut to.stack, budget);
        }
    }

    fn merge_records(self, from: &mut Values, to: &mut Values) {
        to.records.0.merge(&mut from.records.0);
    }

    fn take_records(self, from: &mut Values, to: &mut Values) {
        to.records.0 = from.records.0.take();
    }

    fn count_records_before(self, end: usize, values: &mut Values) -> runtime::Census {
        values.records.0.census(end)
    }

    fn keep_records_before(self, end: usize, values: &mut Values) {
        values.records.0.keep_before(end);
    }

    fn pack_records(self, values: &mut Values) {
        // Half of all grammars go each way.
        if self.tables().productions.count().is_multiple_of(2) {
            values.records.0.pack();
        }
    }

    fn share_headers(self, values: &mut Values) -> runtime::HeaderEffect {
        values.records.0.share_headers()
    }

    fn close_headers(self, span: std::ops::Range<usize>, values: &mut Values) {
        values.records.0.close_headers(span);
    }

    fn restore_header(self, header: &runtime::OpenHeader, from: &mut Values, to: &mut Values) {
        to.records.0.restore_header(header, &mut from.records.0);
    }

    fn output(self, Values { stack: values, .. }: &mut Values) -> String {
        let goal = self.reductions[0].shape.head;
        if self.holdings[usize::from(goal.0)] == Holding::Values(0) {
            "()".to_owned()
        } else {
            values.pop()
        }
    }
}

/// Records as rows of bytes, so that they can be packed.
#[derive(Default)]
struct Texts(WithHeaders<Rows<u8>, String>);

impl Gathered<String> for Texts {
    fn drain(&mut self, take: Taker<'_, String>) -> std::ops::ControlFlow<()> {
        self.0.drain(&mut |end, bytes| take(end, String::from_utf8(bytes).unwrap()))
    }
}
