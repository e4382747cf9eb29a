//! Reading the declarations of a grammar.

use std::collections::BTreeSet;

use proc_macro2::{Delimiter, Ident, Span, TokenStream, TokenTree};
use syn::ext::IdentExt;
use syn::parse::{ParseStream, Parser};
use syn::token::Brace;
use syn::{Error, Result, Token, Visibility, braced, bracketed};

use super::attributes::{self, Unread, warn_of_idle};
use super::parts::{self, Answers, Part};
use super::{
    Class, Code, File, Fixity, Header, Indentation, Level, Mode, ModeEnding, Options, PartHeader,
    Reserved, Rule, RuleKind, TypeHeader, arms, foreign, tokens,
};
use crate::diagnostics::Diagnostics;

const HEADER: &str = "a grammar starts with `grammar Name -> StartRule;`";
const PART_HEADER: &str = "a part starts with `part name;`";

/// Reads all that can be read of a grammar. `None` if not even the first line can.
pub fn parse(input: TokenStream, diagnostics: &mut Diagnostics) -> Option<File> {
    let whole = |input: ParseStream<'_>| {
        let runtime = runtime_path(input)?;
        let mut reader = Reader::new(Answers::read(input)?, diagnostics);
        reader.first_line(input)?;
        Ok(reader.read_rest(input, runtime))
    };
    whole.parse2(input).map_err(|error| diagnostics.syntax_error(&error)).ok()
}

/// Reads a part where it is defined, which finds its syntax errors. `None` if not even the first line can be read.
pub fn parse_part(input: TokenStream, diagnostics: &mut Diagnostics) -> Option<(PartHeader, File)> {
    let whole = |input: ParseStream<'_>| {
        let runtime = runtime_path(input)?;
        // The body starts with the tokens of the answers: all the input, less what is left after reading them.
        let mut body = Vec::from_iter(input.cursor().token_stream());
        let reader = Reader { is_in_part: true, ..Reader::new(Answers::read(input)?, diagnostics) };
        body.truncate(body.len() - input.cursor().token_stream().into_iter().count());

        let mut attributes = input.call(syn::Attribute::parse_outer)?;
        let misplaced = attributes::take_misplaced(&mut attributes);
        warn_of_idle(&misplaced, "a part", reader.diagnostics);
        let (visibility, span) = (input.parse()?, input.span());
        let is_part = input.parse::<Ident>().is_ok_and(|keyword| keyword == "part");
        let (true, Ok(name), Ok(_)) = (is_part, input.parse(), input.parse::<Token![;]>()) else {
            return Err(Error::new(span, PART_HEADER));
        };
        let body = body.into_iter().chain(input.cursor().token_stream()).collect();
        Ok((PartHeader { attributes, visibility, name, body }, reader.read_rest(input, runtime)))
    };
    whole.parse2(input).map_err(|error| diagnostics.syntax_error(&error)).ok()
}

fn runtime_path(input: ParseStream<'_>) -> Result<TokenStream> {
    let runtime;
    bracketed!(runtime in input);
    runtime.parse()
}

struct Reader<'a> {
    file: File,
    answers: Answers,
    /// A grammar need not use all that a part declares.
    is_in_part: bool,
    /// The identities of the parts that have been read.
    used_parts: BTreeSet<String>,
    diagnostics: &'a mut Diagnostics,
}

impl<'a> Reader<'a> {
    fn new(answers: Answers, diagnostics: &'a mut Diagnostics) -> Self {
        let (file, is_in_part, used_parts) = Default::default();
        Self { file, answers, is_in_part, used_parts, diagnostics }
    }

    /// Reads all that follows the first line.
    fn read_rest(mut self, input: ParseStream<'_>, runtime: TokenStream) -> File {
        self.declarations(input, None);
        super::header_keyword::recognize(&mut self.file);
        File { runtime, open_question: self.answers.open, ..self.file }
    }

    /// Reads the items of a part as if they stood here, unless they have been read already.
    fn include(&mut self, Part { identity, body }: Part) -> Result<()> {
        if !self.used_parts.insert(identity) {
            return Ok(());
        }
        let read = |input: ParseStream<'_>| {
            // The definition of the part has reported its mistakes.
            let mut reported = Diagnostics::default();
            let mut inner = Reader {
                file: std::mem::take(&mut self.file),
                answers: Answers::read(input)?,
                is_in_part: true,
                used_parts: std::mem::take(&mut self.used_parts),
                diagnostics: &mut reported,
            };
            inner.declarations(input, None);
            (self.file, self.used_parts) = (inner.file, inner.used_parts);
            self.diagnostics.inherit(&reported);
            Ok(())
        };
        read.parse2(body)
    }

    fn first_line(&mut self, input: ParseStream<'_>) -> Result<()> {
        let mut attributes = self.answers.attributes(input)?;
        self.file.options = Options {
            ignores_case: attributes.flag("ignore_case").is_some(),
            is_binary: attributes.flag("bytes").is_some(),
            error: attributes.argument::<syn::Type>("error", "YourError")?.as_ref().map(Code::new),
            derives: attributes.derives()?,
        };
        let (visibility, span) = (input.parse()?, input.span());
        if !input.call(Ident::parse_any).is_ok_and(|keyword| keyword == "grammar") {
            return Err(Error::new(span, HEADER));
        }
        let is_enabled = attributes.is_enabled;
        let header = self.header(input, attributes, visibility, span)?;
        self.file.headers.extend(is_enabled.then_some(header));
        Ok(())
    }

    /// What follows the word `grammar` at `span`.
    fn header(
        &mut self,
        input: ParseStream<'_>,
        mut attributes: Unread,
        visibility: Visibility,
        span: Span,
    ) -> Result<Header> {
        let has_contextual_tokens = attributes.has_argument("contextual", "tokens")?;
        let class = match ["general", "contextual"].map(|flag| attributes.flag(flag).is_some()) {
            [true, _] => Class::General,
            [_, true] => Class::Contextual,
            _ => Class::OperatorPrecedence,
        };
        let is_bidirectional = attributes.flag("bidirectional").is_some();
        let always_has_tree_lane = attributes.flag("__tree_lane").is_some();
        let misplaced = attributes::take_misplaced(&mut attributes.rest);
        warn_of_idle(&misplaced, "this `grammar` line", self.diagnostics);
        let (Ok(name), Ok(_), Ok(start), Ok(_)) =
            (input.parse(), input.parse::<Token![->]>(), input.parse(), input.parse::<Token![;]>())
        else {
            return Err(Error::new(span, HEADER));
        };
        Ok(Header {
            attributes: attributes.rest,
            visibility,
            class,
            has_contextual_tokens,
            is_bidirectional,
            always_has_tree_lane,
            name,
            start,
        })
    }

    fn declarations(&mut self, input: ParseStream<'_>, mode: Option<&Ident>) {
        self.each(input, |this, attributes| this.declaration(input, attributes, mode));
    }

    /// Reads each thing that no `#[cfg]` leaves out, and goes on after one that is malformed.
    fn each(&mut self, input: ParseStream<'_>, read: impl Fn(&mut Self, Unread) -> Result<()>) {
        while !input.is_empty() {
            let result = self.answers.attributes(input).and_then(|attributes| {
                if attributes.is_enabled {
                    return read(self, attributes);
                }
                // A declaration that is left out must still be read to find its end.
                let kept = std::mem::take(&mut self.file);
                let result = read(self, attributes);
                self.file = kept;
                result
            });
            if let Err(error) = result {
                self.diagnostics.syntax_error(&error);
                skip_declaration(input);
            }
        }
    }

    fn declaration(
        &mut self,
        input: ParseStream<'_>,
        mut attributes: Unread,
        mode: Option<&Ident>,
    ) -> Result<()> {
        let (visibility, span) = (input.parse()?, input.span());
        let keyword = input.call(Ident::parse_any).map(|word| word.to_string()).unwrap_or_default();
        match keyword.as_str() {
            "token" | "skip" => {
                let pattern = tokens::declaration(
                    input,
                    keyword == "skip",
                    mode,
                    self.is_in_part,
                    &mut attributes,
                )?;
                self.file.patterns.push(pattern);
            }
            _ if mode.is_some() => {
                return Err(Error::new(span, "a mode holds only `token` and `skip` declarations"));
            }
            "grammar" if self.is_in_part => {
                return Err(Error::new(
                    span,
                    "a part has no `grammar` line; put this in the grammar that uses it",
                ));
            }
            "use" => {
                for path in parts::used_paths(input)?.into_iter().filter(|_| attributes.is_enabled)
                {
                    self.answers.part(path).map_or(Ok(()), |part| self.include(part))?;
                }
            }
            "grammar" => {
                let header = self.header(input, attributes, visibility, span)?;
                self.file.headers.push(header);
                return Ok(());
            }
            "mode" => self.mode(input, &mut attributes)?,
            "let" => {
                let name = input.parse()?;
                input.parse::<Token![=]>()?;
                self.file.subpatterns.push((name, input.parse()?));
                input.parse::<Token![;]>()?;
            }
            "reserved" => loop {
                self.file
                    .reserved
                    .push(Reserved { word: input.parse()?, may_be_unused: self.is_in_part });
                if input.parse::<Option<Token![;]>>()?.is_some() {
                    break;
                }
            },
            "indentation" => {
                let (Ok(indent), Ok(dedent), Ok(_)) =
                    (input.parse(), input.parse(), input.parse::<Token![;]>())
                else {
                    return Err(Error::new(span, "write this as in `indentation INDENT DEDENT;`"));
                };
                self.file
                    .indentations
                    .push(Indentation { names: [indent, dedent], may_be_unused: self.is_in_part });
            }
            "precedence" => {
                let body;
                braced!(body in input);
                self.each(&body, |this, attributes| this.level(&body, &attributes));
            }
            "context" => {
                self.file.contexts.push(Code::new(&input.parse::<syn::Type>()?));
                input.parse::<Token![;]>()?;
            }
            "rule" => {
                let (name, parameters) = (input.parse()?, parameters(input)?);
                let arrow: Option<Token![->]> = input.parse()?;
                let value = arrow.map(|_| input.parse::<syn::Type>()).transpose()?;
                let kind = RuleKind::Plain { value: value.as_ref().map(Code::new) };
                self.rule(input, name, parameters, kind, attributes.allows_unused())?;
            }
            "enum" | "struct" => {
                return self.generated(input, keyword == "enum", attributes, visibility);
            }
            word => {
                let expected = "expected `token`, `skip`, `let`, `mode`, `reserved`, `indentation`, \
                                `precedence`, `context`, `rule`, `enum`, `struct`, `use` or `grammar`";
                return Err(Error::new(
                    span,
                    foreign::declaration(word, input).unwrap_or(expected),
                ));
            }
        }
        attributes.finish_allowing_unused(&format!("a `{keyword}`"), self.diagnostics);
        Ok(())
    }

    fn mode(&mut self, input: ParseStream<'_>, attributes: &mut Unread) -> Result<()> {
        let name: Ident = input.parse()?;
        let body;
        braced!(body in input);
        let ending = match ["must_close", "may_end"].map(|flag| attributes.flag(flag)) {
            [Some(_), Some(second)] => {
                let message = "a mode is either `#[must_close]` or `#[may_end]`; remove one";
                self.diagnostics.error(second, message);
                None
            }
            [Some(_), _] => Some(ModeEnding::MustClose),
            [_, may_end] => may_end.map(|_| ModeEnding::MayEnd),
        };
        self.file.modes.push(Mode { name: name.clone(), ending, may_be_unused: self.is_in_part });
        self.declarations(&body, Some(&name));
        Ok(())
    }

    fn level(&mut self, input: ParseStream<'_>, attributes: &Unread) -> Result<()> {
        let keyword = input.call(Ident::parse_any)?;
        let Some(fixity) = Fixity::ALL.into_iter().find(|it| keyword == it.keyword()) else {
            let expected = "expected `left`, `right`, `nonassoc`, `prefix` or `postfix`";
            return Err(Error::new(keyword.span(), expected));
        };
        let mut tokens = vec![input.parse()?];
        while !input.is_empty() && input.parse::<Option<Token![;]>>()?.is_none() {
            tokens.push(input.parse()?);
        }
        warn_of_idle(&attributes.rest, "a level", self.diagnostics);
        self.file.levels.push(Level { fixity, tokens, may_be_unused: self.is_in_part });
        Ok(())
    }

    fn generated(
        &mut self,
        input: ParseStream<'_>,
        is_enum: bool,
        mut attributes: Unread,
        visibility: Visibility,
    ) -> Result<()> {
        let derives = attributes.flag("no_derive").is_none();
        let (name, may_be_unused) = (input.parse()?, attributes.allows_unused());
        if input.peek(Token![<]) {
            return Err(input.error(if input.peek2(syn::Lifetime) {
                "leave this out: the type gets `'i` if it borrows"
            } else {
                "a generated type has no parameters; write `rule Name<X> -> YourType<X> { ... }`"
            }));
        }
        let header = TypeHeader { is_enum, attributes: attributes.rest, visibility, derives };
        self.rule(input, name, Vec::new(), RuleKind::Generated(header), may_be_unused)
    }

    fn rule(
        &mut self,
        input: ParseStream<'_>,
        name: Ident,
        parameters: Vec<Ident>,
        kind: RuleKind,
        may_be_unused: bool,
    ) -> Result<()> {
        if !input.peek(Brace) {
            return Err(input.error(foreign::RULE));
        }
        let body;
        braced!(body in input);
        let arms = arms::arms(&body, &kind, &mut self.answers, self.diagnostics);
        let may_be_unused = may_be_unused || self.is_in_part;
        self.file.rules.push(Rule { name, parameters, kind, arms, may_be_unused });
        Ok(())
    }
}

/// `<X, Y>`, or nothing.
fn parameters(input: ParseStream<'_>) -> Result<Vec<Ident>> {
    let mut names: Vec<Ident> = Vec::new();
    if input.parse::<Option<Token![<]>>()?.is_none() {
        return Ok(names);
    }
    while names.is_empty() || input.parse::<Option<Token![>]>>()?.is_none() {
        if !input.peek(syn::Ident) {
            let message = "parameters are bare names for symbols, as in `rule Commas<X> -> Vec<X>`; \
                           `'i` needs no declaration";
            return Err(input.error(message));
        }
        let name: Ident = input.parse()?;
        if names.contains(&name) {
            return Err(Error::new(
                name.span(),
                format!("`{name}` is a parameter twice; rename one"),
            ));
        }
        names.push(name);
        input.parse::<Option<Token![,]>>()?;
    }
    Ok(names)
}

fn skip_declaration(input: ParseStream<'_>) {
    while let Ok(token) = input.parse::<TokenTree>() {
        match token {
            TokenTree::Punct(mark) if mark.as_char() == ';' => return,
            TokenTree::Group(group)
                if group.delimiter() == Delimiter::Brace && !input.peek(Token![;]) =>
            {
                return;
            }
            _ => {}
        }
    }
}
