//! Whether a grammar has checkpoints, and if not, a message that says which value waits.

use opg_analysis::normalize::{NonterminalKind, Symbol, Waiting};
use opg_analysis::syntax::Header;
use proc_macro2::TokenStream;
use quote::{format_ident, quote};

use super::stacks::Stacks;
use super::unmet_bound;

pub(super) fn implementation(
    stacks: Option<&Stacks<'_>>,
    runtime: &TokenStream,
    Header { name, visibility, .. }: &Header,
) -> TokenStream {
    let Some((reason, fix)) = stacks.and_then(obstacle) else {
        return quote!(impl #runtime::Checkpointing for #name {});
    };
    let message = format!("`{name}` has no checkpoints, because {reason}");
    let (label, bound) =
        ("a checkpoint cannot hold a value", format_ident!("__LeavesNoValueWaiting"));
    let (definition, clause) = unmet_bound(visibility, &bound, [&message, label], &[fix]);
    quote!(#definition impl #runtime::Checkpointing for #name #clause {})
}

/// What waits, and how to mend it.
fn obstacle(stacks: &Stacks<'_>) -> Option<(String, String)> {
    let (grammar, plain) = (stacks.generator.grammar, &stacks.analysis.plain);
    if let Some(record) = grammar.optional_yield() {
        let reason =
            format!("only an action can tell whether `{}` gives a record", record.item.text);
        return Some((
            reason,
            "write `yield` without the `?`, and pass over each `None`".to_owned(),
        ));
    }
    let Waiting { symbol, arm, is_own_list } = plain.waiting_value(grammar)?;
    let what = match symbol {
        Symbol::Token(token) => format!("`{}`", grammar.tokens[token].name),
        Symbol::Nonterminal(id) => match &plain.nonterminals[id].kind {
            NonterminalKind::List { text, .. } => format!("the list `{text}`"),
            _ => format!("`{}`", plain.nonterminals[id].identity),
        },
    };
    let rule = arm.map_or("its rule".to_owned(), |it| {
        format!("`{}`", grammar.rules[grammar.arms[it].rule].name)
    });
    let fix = if is_own_list {
        format!("make {rule} a `rule` without a type, so that the list is neither kept nor counted")
    } else {
        format!(
            "make {rule} a `rule` without a type, and write `header` or `yield` before {what} if it is needed"
        )
    };
    Some((format!("the value of {what} in {rule} waits while a later record is yielded"), fix))
}
