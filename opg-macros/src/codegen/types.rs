//! Types as Rust spells them.

use proc_macro2::{Ident, TokenStream};
use quote::{format_ident, quote};

use super::Generator;
use opg_analysis::resolve::{RuleId, Type};
use opg_analysis::syntax::Code;

impl Generator<'_> {
    pub(super) fn rust_type(self, of: &Type) -> TokenStream {
        self.field_type(of, None)
    }

    pub(super) fn text_type(self) -> TokenStream {
        let private = self.private;
        // Derive macros, such as serde's, know these types only by their bare names.
        let path = self.grammar.options.derives.is_empty().then(|| quote!(#private::));
        if self.grammar.options.is_binary { quote!([#path u8]) } else { quote!(#path str) }
    }

    /// `code`, with each parameter of a rule replaced by its type.
    pub(super) fn bound(self, code: &Code, bindings: &[(Ident, Type)]) -> TokenStream {
        if bindings.is_empty() {
            return quote!(#code);
        }
        code.replacing(&|name| Some(self.rust_type(&bindings.iter().find(|it| it.0 == *name)?.1)))
    }

    /// The type of a field of `owner`, with a box wherever `owner` would contain itself.
    pub(super) fn field_type(self, of: &Type, owner: Option<RuleId>) -> TokenStream {
        let private = self.private;
        match of {
            Type::Text => {
                let text = self.text_type();
                quote!(&'i #text)
            }
            Type::Written(code, bindings) => self.bound(code, bindings),
            Type::Generated(rule) => {
                let name = &self.grammar.rules[*rule].name;
                let lifetime = self.grammar.borrows(of).then(|| quote!(<'i>));
                if owner.is_some_and(|owner| self.grammar.needs_box(owner, *rule)) {
                    quote!(#private::Box<#name #lifetime>)
                } else {
                    quote!(#name #lifetime)
                }
            }
            Type::Flag => quote!(#private::bool),
            Type::Count => quote!(#private::usize),
            Type::Span => quote!(#private::Range<#private::usize>),
            Type::Optional(inner) => {
                let inner = self.field_type(inner, owner);
                quote!(#private::Option<#inner>)
            }
            Type::List(inner) => {
                let inner = self.rust_type(inner);
                quote!(#private::Vec<#inner>)
            }
            Type::Tuple(parts) => {
                let parts = parts.iter().map(|part| self.field_type(part, owner));
                quote!((#(#parts,)*))
            }
            Type::Unknown => quote!(()),
        }
    }

    /// Turns `value` into its [`field_type`](Self::field_type).
    pub(super) fn field_value(self, value: TokenStream, of: &Type, owner: RuleId) -> TokenStream {
        let private = self.private;
        if self.field_type(of, Some(owner)).to_string() == self.rust_type(of).to_string() {
            return value;
        }
        match of {
            Type::Optional(inner) => {
                let inner = self.field_value(quote!(__inner), inner, owner);
                quote!(#private::Option::map(#value, |__inner| #inner))
            }
            Type::Tuple(parts) => {
                let names: Vec<_> =
                    (0..parts.len()).map(|index| format_ident!("__part{index}")).collect();
                let parts = names
                    .iter()
                    .zip(parts)
                    .map(|(name, of)| self.field_value(quote!(#name), of, owner));
                quote!({ let (#(#names,)*) = #value; (#(#parts,)*) })
            }
            _ => quote!(#private::Box::new(#value)),
        }
    }
}
