//! Code that only lets an editor go from a use of a rule or a token to its declaration.

use opg_analysis::syntax::File;
use proc_macro2::{Ident, Span, TokenStream};
use quote::quote;

/// An empty type for each declaration, and a mention of it for each use. Each has the place of its name in the grammar.
pub(super) fn to_declarations(file: &File) -> TokenStream {
    // With a macro's hygiene, a name such as `NUMBER` is exempt from the lints on naming style.
    let own = |name: &Ident| {
        let mut name = name.clone();
        name.set_span(Span::mixed_site().located_at(name.span()));
        name
    };
    let (declarations, uses) = file.declarations_and_uses();
    let (declarations, uses) = (declarations.into_iter().map(own), uses.into_iter().map(own));
    quote! {
        #[allow(dead_code, clippy::type_complexity, clippy::upper_case_acronyms)]
        const _: () = {
            #(type #declarations = ();)*
            type __Uses = (#(#uses,)*);
        };
    }
}
