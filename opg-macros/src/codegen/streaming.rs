//! Whether a grammar can parse from a reader, and if not, a message that says what borrows.

use opg_analysis::normalize::{NonterminalKind, Symbol};
use opg_analysis::syntax::Header;
use proc_macro2::{Ident, TokenStream};
use quote::{format_ident, quote};

use super::stacks::Stacks;
use super::unmet_bound;

pub(super) fn implementation(
    stacks: &Stacks<'_>,
    runtime: &TokenStream,
    Header { name, visibility, .. }: &Header,
) -> TokenStream {
    let (private, values) = (stacks.generator.private, stacks.name());
    let Some((borrower, fix)) = borrower(stacks) else {
        return quote! {
            unsafe impl #private::Streaming for #name {
                type Values = #values;
                type WindowActions<'c> = __OpgActions<'static, 'c>;
            }
        };
    };
    let message =
        format!("`{name}` cannot parse from a reader, because {borrower} borrows from the input");
    let lending = stacks.generator.grammar.record.iter();
    let lending = lending.map(|_| "or call `for_each_record`, whose records may borrow".to_owned());
    let notes: Vec<String> = [fix].into_iter().chain(lending).collect();
    let (label, bound) =
        ("a reader's text is gone before the parse ends", format_ident!("__OwnsItsValues"));
    let (definition, clause) = unmet_bound(visibility, &bound, [&message, label], &notes);
    let implementation = never_called(private, runtime, name, &clause);
    quote!(#definition #implementation)
}

/// An implementation that only spares the user further errors: the grammar has one already, or `clause` gives one.
pub(super) fn never_called(
    private: &TokenStream,
    runtime: &TokenStream,
    name: &Ident,
    clause: &TokenStream,
) -> TokenStream {
    quote! {
        unsafe impl #private::Streaming for #name #clause {
            type Values = ();
            type WindowActions<'c> = #private::Absent<
                <Self as #runtime::Grammar>::Output<'static>,
                <Self as #runtime::Grammar>::Context<'static, 'c>,
            >;
        }
    }
}

/// Something that borrows, and how to mend it. A token comes first, since the rest borrow from it.
fn borrower(stacks: &Stacks<'_>) -> Option<(String, String)> {
    let (grammar, plain) = (stacks.generator.grammar, &stacks.analysis.plain);
    let token = grammar.tokens.iter_enumerated().find(|&(id, token)| {
        !stacks.homes(Symbol::Token(id)).is_empty()
            && token.value.iter().any(|it| grammar.borrows(it))
    });
    if let Some((_, token)) = token {
        let (name, owned) =
            (&token.name, if grammar.options.is_binary { "Vec<u8>" } else { "String" });
        let function = owned.trim_end_matches("<u8>");
        let fix = format!(
            "give it a type without `'i`: `token {name}: {owned} = r\"...\" => {function}::from;`"
        );
        return Some((format!("the token `{name}`"), fix));
    }
    let part = plain.nonterminals.iter_enumerated().find_map(|(id, nonterminal)| {
        let what = match &nonterminal.kind {
            NonterminalKind::Rule(rule) => format!("the rule `{}`", grammar.rules[*rule].name),
            NonterminalKind::List { text, .. } => format!("the list `{text}`"),
            NonterminalKind::Goal
            | NonterminalKind::Tail(_)
            | NonterminalKind::Record(..)
            | NonterminalKind::Header(..) => {
                return None;
            }
        };
        stacks.value_types(id).iter().any(|it| grammar.borrows(it)).then_some(what)
    });
    let has_context = grammar.context.as_ref().is_some_and(|it| it.mentions("'i"));
    let what = part.or((has_context || stacks.borrows)
        .then(|| if has_context { "its context" } else { "a value" }.to_owned()))?;
    Some((what, "give it a type that does not mention `'i`".to_owned()))
}
