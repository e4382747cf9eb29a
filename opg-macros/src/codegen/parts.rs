//! A part as a `macro_rules!`, and the calls through which rustc answers a macro's questions.
//!
//! `syntax/parts.rs` in the analysis describes the answers.

use std::hash::{DefaultHasher, Hash, Hasher};

use opg_analysis::diagnostics::Diagnostics;
use opg_analysis::syntax::{File, PartHeader, Question};
use proc_macro2::{Group, Punct, Spacing, TokenStream, TokenTree};
use quote::{format_ident, quote, quote_spanned};
use syn::Visibility;

use super::{links, report};

/// Has the macro `expand` called again, with the answer to `question` before its `input`.
pub fn ask(
    File { runtime, .. }: &File,
    question: &Question,
    expand: &TokenStream,
    input: TokenStream,
) -> TokenStream {
    let rest: TokenStream = input.into_iter().skip(1).collect();
    let expand = quote!(#runtime::__private::#expand);
    match question {
        Question::Condition(condition) => quote! {
            #[cfg(#condition)]
            #expand! { [#runtime] @cfg (#condition) true #rest }
            #[cfg(not(#condition))]
            #expand! { [#runtime] @cfg (#condition) false #rest }
        },
        Question::Part(path) => quote!(#path! { [#expand] { [#runtime] @use (#path) } { #rest } }),
    }
}

/// The macro that stands for a part, under the part's name.
pub fn part(header: &PartHeader, file: &File, diagnostics: &Diagnostics) -> TokenStream {
    let PartHeader { attributes, visibility, name, body } = header;
    let identity = identity(header);
    let own_name = format_ident!("__opg_part_{identity}", span = name.span());
    let is_exported = matches!(visibility, Visibility::Public(_));
    let body = if is_exported { rooted_here(body.clone()) } else { body.clone() };
    let export = is_exported.then(|| quote!(#[macro_export]));
    let (reports, links) = (report(diagnostics), links::to_declarations(file));
    // With the name's span the macro counts as the user's own, so that rustc shows errors inside it.
    let definition = quote_spanned! {name.span()=>
        macro_rules! #own_name {
            ([$($__expand:tt)*] { $($__question:tt)* } { $($__rest:tt)* }) => {
                $($__expand)*! { $($__question)* #identity { #body } $($__rest)* }
            };
        }
    };
    quote! {
        #reports
        #links

        #[doc(hidden)]
        #[allow(unused_macros, non_local_definitions)]
        #export
        #definition

        #(#attributes)*
        #[doc(inline)]
        #[allow(unused_imports)]
        #visibility use #own_name as #name;
    }
}

/// A text that is unique to the part. The macro's name has it too, since exported macros share one namespace.
fn identity(PartHeader { name, body, .. }: &PartHeader) -> String {
    let (mut hasher, place) = (DefaultHasher::new(), name.span().unwrap());
    (place.file(), place.line(), place.column(), body.to_string()).hash(&mut hasher);
    format!("{name}_{:016x}", hasher.finish()).replace("r#", "")
}

/// Turns each path `crate::...` into `$crate::...`, so that it means the part's own crate in any other.
fn rooted_here(tokens: TokenStream) -> TokenStream {
    let tokens = Vec::from_iter(tokens);
    let is_mark = |index: usize, mark: char| matches!(tokens.get(index), Some(TokenTree::Punct(it)) if it.as_char() == mark);
    let mut rooted = TokenStream::new();
    for (index, token) in tokens.iter().enumerate() {
        match token {
            TokenTree::Group(old) => {
                let mut new = Group::new(old.delimiter(), rooted_here(old.stream()));
                new.set_span(old.span());
                rooted.extend([TokenTree::Group(new)]);
                continue;
            }
            TokenTree::Ident(name)
                if name == "crate"
                    && is_mark(index + 1, ':')
                    && !is_mark(index.wrapping_sub(1), '$') =>
            {
                rooted.extend([TokenTree::Punct(Punct::new('$', Spacing::Alone))]);
            }
            _ => {}
        }
        rooted.extend([token.clone()]);
    }
    rooted
}
