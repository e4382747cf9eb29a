//! The definitions of generated types, and the expressions that build their values.

use proc_macro2::TokenStream;
use quote::quote;
use syn::punctuated::Punctuated;
use syn::{Path, Token, parse_quote};

use super::Generator;
use opg_analysis::resolve::{GeneratedType, RuleId, Variant};
use opg_analysis::syntax::TypeHeader;

impl Generator<'_> {
    pub(super) fn generated_types(self) -> TokenStream {
        let rules = self.grammar.rules.iter_enumerated();
        rules.filter_map(|(id, rule)| Some(self.definition(id, rule.generated.as_ref()?))).collect()
    }

    fn definition(self, id: RuleId, generated: &GeneratedType) -> TokenStream {
        let GeneratedType { header, variants, borrows } = generated;
        let (attributes, visibility) = (&header.attributes, &header.visibility);
        let name = &self.grammar.rules[id].name;
        let lifetime = borrows.then(|| quote!(<'i>));
        let fields = |variant: &Variant, visibility: TokenStream| {
            let types = variant.fields.iter().map(|field| self.field_type(field, Some(id)));
            fields(variant, types, &visibility)
        };
        let body = if header.is_enum {
            let variants = variants.iter().map(|variant| {
                let Variant { attributes, name, .. } = variant;
                let fields = fields(variant, quote!());
                quote!(#(#attributes)* #name #fields)
            });
            quote!(enum #name #lifetime { #(#variants,)* })
        } else {
            let fields = variants.first().map(|variant| fields(variant, quote!(#visibility)));
            let end = variants.first().is_none_or(|it| it.field_names.is_none()).then(|| quote!(;));
            quote!(struct #name #lifetime #fields #end)
        };
        let derives = self.derives(header);
        quote! {
            #[derive(#(#derives),*)]
            #(#attributes)*
            #[allow(dead_code)]
            #visibility #body
        }
    }

    /// The traits that a type derives apart from those of its own attributes.
    fn derives(self, header: &TypeHeader) -> Vec<Path> {
        let usual: [Path; 3] = [
            parse_quote!(::core::fmt::Debug),
            parse_quote!(::core::clone::Clone),
            parse_quote!(::core::cmp::PartialEq),
        ];
        let mut derives = Vec::from_iter(usual.into_iter().filter(|_| header.derives));
        let own = header.attributes.iter().filter(|it| it.path().is_ident("derive"));
        let own =
            own.flat_map(|it| it.parse_args_with(Punctuated::<Path, Token![,]>::parse_terminated));
        let name = |path: &Path| path.segments.last().map(|it| it.ident.clone());
        // To derive a trait twice is an error.
        let derived = Vec::from_iter(own.flatten().chain(derives.clone()).map(|it| name(&it)));
        let for_all = self.grammar.options.derives.iter();
        derives.extend(for_all.filter(|it| !derived.contains(&name(it))).cloned());
        derives
    }

    /// The expression that makes a variant of `rule` from `values`.
    pub(super) fn construct(
        self,
        rule: RuleId,
        variant: &Variant,
        values: Vec<TokenStream>,
    ) -> TokenStream {
        let type_name = &self.grammar.rules[rule].name;
        let variant_name = variant.name.iter();
        let values =
            values.into_iter().zip(&variant.fields).map(|(it, of)| self.field_value(it, of, rule));
        let fields = fields(variant, values, &quote!());
        quote!(#type_name #(::#variant_name)* #fields)
    }
}

/// `{ a: x, b: y }`, `(x, y)` or nothing.
fn fields(
    variant: &Variant,
    contents: impl Iterator<Item = TokenStream>,
    visibility: &TokenStream,
) -> TokenStream {
    match &variant.field_names {
        Some(names) => quote!({ #(#visibility #names: #contents,)* }),
        None if variant.fields.is_empty() => quote!(),
        None => quote!((#(#visibility #contents,)*)),
    }
}
