//! The tables, as a constant.

use opg_tables::{Constant, Tables};
use proc_macro2::{Literal, TokenStream};
use quote::{format_ident, quote};

use super::Generator;

/// A longer table is a `static`. Rustc copies a constant into each codegen unit that uses it, which lets
/// the optimizer read a small table at compile time, but would put a large one into the program three times.
const MOST_CONSTANT_BYTES: usize = 2048;

impl Generator<'_> {
    pub(super) fn tables(self, tables: &Tables) -> TokenStream {
        let (private, value) = (self.private, self.constant(&tables.into()));
        let classes = tables.lexer.classes.iter().map(|class| Literal::byte_string(&class.bitmap));
        quote! {
            const __OPG_CLASSES: &[#private::ByteClass] = &[#(#private::ByteClass::new(#classes)),*];
            const __OPG_TABLES: &#private::Tables = &#value;
        }
    }

    fn constant(self, constant: &Constant<'_>) -> TokenStream {
        let private = self.private;
        match constant {
            Constant::Number(number) => quote!(#number),
            Constant::Flag(flag) => quote!(#flag),
            Constant::Table(bytes) if bytes.len() > MOST_CONSTANT_BYTES => {
                let (length, bytes) = (bytes.len(), Literal::byte_string(bytes));
                quote!(#private::Table::new({ static __BYTES: [#private::u8; #length] = *#bytes; &__BYTES }))
            }
            Constant::Table(bytes) => {
                let bytes = Literal::byte_string(bytes);
                quote!(#private::Table::new(#bytes))
            }
            // The compiled lexer needs them under a name of their own.
            Constant::Classes => quote!(#private::Cow::Borrowed(__OPG_CLASSES)),
            Constant::Until if self.grammar.patterns.iter().all(|it| it.until.is_none()) => {
                quote!(#private::Until::Unused)
            }
            Constant::Until if self.grammar.options.is_binary => {
                quote!(#private::Until::Bytes(__opg_until))
            }
            Constant::Until => quote!(#private::Until::Text(__opg_until)),
            Constant::Optional(None) => quote!(#private::None),
            Constant::Optional(Some(inner)) => {
                let inner = self.constant(inner);
                quote!(#private::Some(#inner))
            }
            Constant::Reference(inner) => {
                let inner = self.constant(inner);
                quote!(&#inner)
            }
            Constant::Struct(name, fields) => {
                let name = format_ident!("{name}");
                let names = fields.iter().map(|(name, _)| format_ident!("{name}"));
                let values = fields.iter().map(|(_, value)| self.constant(value));
                quote!(#private::#name { #(#names: #values),* })
            }
        }
    }
}
