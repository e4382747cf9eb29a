//! Reading the declarations of a grammar.

use proc_macro2::{Delimiter, Ident, Span, TokenStream, TokenTree};
use syn::ext::IdentExt;
use syn::parse::{ParseStream, Parser};
use syn::token::Brace;
use syn::{Error, Result, Token, Visibility, braced, bracketed};

use super::attributes::{self, Conditions, Unread, warn_of_idle};
use super::{
    Class, Code, File, Fixity, Header, Level, Mode, ModeEnding, Options, Rule, RuleKind,
    TypeHeader, arms, foreign, tokens,
};
use crate::diagnostics::Diagnostics;

const HEADER: &str = "a grammar starts with `grammar Name -> StartRule;`";

/// Reads all that can be read. `None` if not even the first line can.
pub fn parse(input: TokenStream, diagnostics: &mut Diagnostics) -> Option<File> {
    let whole = |input: ParseStream<'_>| {
        let runtime;
        bracketed!(runtime in input);
        let file = File { runtime: runtime.parse()?, ..File::default() };
        let mut reader = Reader { file, conditions: Conditions::read(input)?, diagnostics };
        reader.first_line(input)?;
        reader.declarations(input, None);
        super::header_keyword::recognize(&mut reader.file);
        Ok(File { open_condition: reader.conditions.open, ..reader.file })
    };
    whole.parse2(input).map_err(|error| diagnostics.syntax_error(&error)).ok()
}

struct Reader<'a> {
    file: File,
    conditions: Conditions,
    diagnostics: &'a mut Diagnostics,
}

impl Reader<'_> {
    fn first_line(&mut self, input: ParseStream<'_>) -> Result<()> {
        let mut attributes = self.conditions.attributes(input)?;
        self.file.options = Options {
            ignores_case: attributes.flag("ignore_case").is_some(),
            is_binary: attributes.flag("bytes").is_some(),
            error: attributes.argument::<syn::Type>("error", "YourError")?.as_ref().map(Code::new),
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
            let result = self.conditions.attributes(input).and_then(|attributes| {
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
                let pattern = tokens::declaration(input, keyword == "skip", mode, &mut attributes)?;
                self.file.patterns.push(pattern);
            }
            _ if mode.is_some() => {
                return Err(Error::new(span, "a mode holds only `token` and `skip` declarations"));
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
            "reserved" => {
                self.file.reserved.push(input.parse()?);
                while input.parse::<Option<Token![;]>>()?.is_none() {
                    self.file.reserved.push(input.parse()?);
                }
            }
            "indentation" => {
                let (Ok(indent), Ok(dedent), Ok(_)) =
                    (input.parse(), input.parse(), input.parse::<Token![;]>())
                else {
                    return Err(Error::new(span, "write this as in `indentation INDENT DEDENT;`"));
                };
                self.file.indentations.push([indent, dedent]);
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
                                `precedence`, `context`, `rule`, `enum`, `struct` or `grammar`";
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
        self.file.modes.push(Mode { name: name.clone(), ending });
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
        self.file.levels.push(Level { fixity, tokens });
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
        let arms = arms::arms(&body, &kind, &mut self.conditions, self.diagnostics);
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
