//! What a grammar with `yield` implements.

use opg_analysis::normalize::Symbol;
use opg_analysis::resolve::{Argument, Build, Type};
use opg_analysis::syntax::{Class, Header};
use proc_macro2::TokenStream;
use quote::quote;

use super::stacks::Stacks;
use super::{Generator, checkpoints};

/// `Yielding`, `Lending` and `Checkpointing`. Without `stacks` the grammar has errors, and they only spare it more.
pub(super) fn traits(
    generator @ Generator { grammar, private }: Generator<'_>,
    stacks: Option<&Stacks<'_>>,
    runtime: &TokenStream,
    header @ Header { name, .. }: &Header,
) -> Option<TokenStream> {
    let record = grammar.record.as_ref().filter(|_| grammar.start.class != Class::General)?;
    let record = generator.rust_type(record);
    let header_type = grammar.header.as_ref().map_or(quote!(()), |it| generator.rust_type(it));
    let (access, headers) = match (stacks, &grammar.header) {
        (None, _) => (quote!(::core::unreachable!()), quote!(#private::None)),
        (_, None) => (quote!(&mut __values.records), quote!(#private::None)),
        (_, Some(_)) => (
            quote!(&mut *__values.records),
            quote!(#private::Some(__values.records.take_changes())),
        ),
    };
    let lends = !grammar.context.as_ref().is_some_and(|it| it.mentions("'i"));
    let lending = lends.then(|| {
        // Memory safety rests on these not borrowing, and a macro could hide an `'i` in them.
        let (owned, context) = (stacks.into_iter().flat_map(owned_types), generator.context());
        quote! {
            unsafe impl #runtime::Lending for #name {}

            #[allow(dead_code, clippy::extra_unused_lifetimes, clippy::type_complexity)]
            fn __opg_owned<'c>(_: #private::PhantomData<(#context, #(#owned,)*)>) {}
        }
    });
    let checkpointing = lends.then(|| checkpoints::implementation(stacks, runtime, header));
    Some(quote! {
        impl #runtime::Yielding for #name {
            type Record<'i> = #record;
            type Header<'i> = #header_type;

            fn take_headers<'i: 'c, 'c>(
                __values: &mut <Self::Actions<'i, 'c> as #private::Actions<'i>>::Values,
            ) -> #private::Option<#private::HeaderChanges<Self::Header<'i>>> {
                #headers
            }

            fn shorten_header<'a>(__header: &'a Self::Header<'static>) -> &'a Self::Header<'a> {
                __header
            }

            fn yielded<'a, 'i: 'c, 'c>(
                __values: &'a mut <Self::Actions<'i, 'c> as #private::Actions<'i>>::Values,
            ) -> &'a mut dyn #private::Gathered<Self::Record<'i>> {
                #access
            }
        }

        #lending
        #checkpointing
    })
}

/// The types on the stacks, and that of headers, that the tables take not to borrow.
fn owned_types(stacks: &Stacks<'_>) -> Vec<TokenStream> {
    let (grammar, plain) = (stacks.generator.grammar, &stacks.analysis.plain);
    let tokens = grammar.tokens.indices().map(Symbol::Token);
    let symbols = tokens.chain(plain.nonterminals.indices().map(Symbol::Nonterminal));
    let owned =
        symbols.flat_map(|it| plain.stacked_types(grammar, it)).filter(|it| !grammar.borrows(it));
    let header = grammar.header.clone().filter(|it| !grammar.borrows(it));
    owned.chain(header).map(|it| stacks.generator.rust_type(&it)).collect()
}

/// The type that gathers a machine's records, if it has any.
pub(super) fn store(stacks: &Stacks<'_>) -> Option<TokenStream> {
    let generator @ Generator { grammar, private } = stacks.generator;
    let record = generator.rust_type(grammar.record.as_ref()?);
    let element = stacks.row_element.as_ref();
    let store =
        element.map_or(quote!(#private::Yielded<#record>), |it| quote!(#private::Rows<#it>));
    let header = grammar.header.as_ref().map(|it| generator.rust_type(it));
    Some(header.map_or(store.clone(), |it| quote!(#private::WithHeaders<#store, #it>)))
}

/// The type of a record's elements, if it is surely a `Vec`: it is that of a list, or of a rule
/// with an arm that only passes a list on.
pub(super) fn row_element(generator @ Generator { grammar, .. }: Generator<'_>) -> Option<&Type> {
    let spell = |of: &Type| generator.rust_type(of).to_string();
    let record = grammar.record.as_ref()?;
    if let Type::List(element) = record {
        return Some(element);
    }
    grammar.arms.iter().find_map(|arm| {
        match (&arm.build, &arm.arguments[..], &grammar.rules[arm.rule].value) {
            (Build::Pass, [Argument::Value(Type::List(element))], Some(value))
                if spell(value) == spell(record) =>
            {
                Some(&**element)
            }
            _ => None,
        }
    })
}

/// The methods of `Actions` that deal with records.
pub(super) fn functions(stacks: &Stacks<'_>) -> Option<TokenStream> {
    let Generator { grammar, private } = stacks.generator;
    let headers = grammar.header.as_ref().map(|_| {
        quote! {
            fn share_headers(self, __values: &mut Self::Values) -> #private::HeaderEffect {
                __values.records.share_headers()
            }

            fn close_headers(self, __span: #private::Range<#private::usize>, __values: &mut Self::Values) {
                __values.records.close_headers(__span);
            }

            fn restore_header(self, __header: &#private::OpenHeader, __from: &mut Self::Values, __to: &mut Self::Values) {
                __to.records.restore_header(__header, &mut __from.records);
            }
        }
    });
    grammar.record.is_some().then(|| {
        quote! {
            fn merge_records(self, __from: &mut Self::Values, __to: &mut Self::Values) {
                #private::RecordStore::merge(&mut __to.records, &mut __from.records);
            }

            fn take_records(self, __from: &mut Self::Values, __to: &mut Self::Values) {
                __to.records = #private::RecordStore::take(&mut __from.records);
            }

            fn count_records_before(self, __end: #private::usize, __values: &mut Self::Values) -> #private::Census {
                #private::RecordStore::census(&__values.records, __end)
            }

            fn keep_records_before(self, __end: #private::usize, __values: &mut Self::Values) {
                #private::RecordStore::keep_before(&mut __values.records, __end);
            }

            fn pack_records(self, __values: &mut Self::Values) {
                #private::RecordStore::pack(&mut __values.records);
            }

            #headers
        }
    })
}
