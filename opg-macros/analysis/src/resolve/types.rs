//! The types of values, as far as the macro needs to know them.

use proc_macro2::Ident;

use super::{Grammar, RuleId};
use crate::syntax::Code;

/// The parameters of a rule, each with the type of its argument's value.
pub type Bindings = Vec<(Ident, Type)>;

#[derive(Debug, Clone, PartialEq)]
pub enum Type {
    /// `&'i str`, or `&'i [u8]` under `#[bytes]`.
    Text,
    /// With the parameters that it mentions.
    Written(Code, Bindings),
    Generated(RuleId),
    /// Whether an option matched.
    Flag,
    /// The length of a list.
    Count,
    Span,
    Optional(Box<Type>),
    List(Box<Type>),
    Tuple(Vec<Type>),
    /// The value of a name that is not defined.
    Unknown,
}

impl Type {
    /// The type that `code` is with `bindings`. The plain shapes around a parameter are kept as
    /// such, so that a generated type inside them gets its box.
    pub fn written(code: &Code, bindings: &[(Ident, Self)]) -> Self {
        let used = bindings.iter().filter(|(name, _)| code.mentions(&name.to_string()));
        let used: Bindings = used.cloned().collect();
        let shape = (!used.is_empty()).then(|| Self::shape(code, &used)).flatten();
        shape.unwrap_or_else(|| Self::Written(code.clone(), used))
    }

    fn shape(code: &Code, bindings: &[(Ident, Self)]) -> Option<Self> {
        let inner = |it: &dyn quote::ToTokens| Self::written(&Code::new(&it), bindings);
        let path = match syn::parse2(quote::quote!(#code)).ok()? {
            syn::Type::Tuple(it) => {
                return Some(Self::Tuple(it.elems.iter().map(|it| inner(it)).collect()));
            }
            syn::Type::Path(it) if it.qself.is_none() && it.path.segments.len() == 1 => it.path,
            _ => return None,
        };
        let syn::PathSegment { ident, arguments } = &path.segments[0];
        match arguments {
            syn::PathArguments::None => Some(bindings.iter().find(|it| it.0 == *ident)?.1.clone()),
            syn::PathArguments::AngleBracketed(it) if it.args.len() == 1 => {
                let only = Box::new(inner(&it.args[0]));
                match ident.to_string().as_str() {
                    "Option" => Some(Self::Optional(only)),
                    "Vec" => Some(Self::List(only)),
                    _ => None,
                }
            }
            _ => None,
        }
    }

    /// Its two parts, if it is seen to be a pair.
    pub fn halves(&self) -> Option<[Self; 2]> {
        match self {
            Self::Tuple(parts) => parts.clone().try_into().ok(),
            Self::Written(code, bindings) => Self::shape(code, bindings)?.halves(),
            _ => None,
        }
    }

    /// What it holds, if it is seen to be an `Option`.
    pub fn option_content(&self) -> Option<Self> {
        match self {
            Self::Optional(inner) => Some(Self::clone(inner)),
            Self::Written(code, bindings) => Self::shape(code, bindings)?.option_content(),
            _ => None,
        }
    }

    /// No value, the one value, or the tuple.
    pub fn of_run(mut values: Vec<Self>) -> Option<Self> {
        if values.len() > 1 { Some(Self::Tuple(values)) } else { values.pop() }
    }

    /// Whether `test` holds for this type or one inside it.
    pub fn any(&self, test: &impl Fn(&Self) -> bool) -> bool {
        test(self)
            || match self {
                Self::Optional(inner) | Self::List(inner) => inner.any(test),
                Self::Tuple(parts) => parts.iter().any(|part| part.any(test)),
                Self::Written(_, bindings) => bindings.iter().any(|(_, part)| part.any(test)),
                _ => false,
            }
    }

    pub fn is_unknown(&self) -> bool {
        self.any(&|part| *part == Self::Unknown)
    }
}

impl Grammar {
    /// Whether the type mentions the input's lifetime.
    pub fn borrows(&self, of: &Type) -> bool {
        of.any(&|part| match part {
            Type::Text => true,
            Type::Written(code, _) => code.mentions("'i"),
            Type::Generated(rule) => {
                self.rules[*rule].generated.as_ref().is_some_and(|it| it.borrows)
            }
            _ => false,
        })
    }

    /// Whether a value of the type can hold a value of a generated type.
    pub fn holds_generated(&self, of: &Type) -> bool {
        of.any(&|part| match part {
            Type::Generated(_) => true,
            Type::Written(code, _) => {
                let mut generated = self.rules.iter().filter(|rule| rule.generated.is_some());
                generated.any(|rule| code.mentions(&rule.name.to_string()))
            }
            _ => false,
        })
    }

    /// The type as a message shows it.
    pub fn spell(&self, of: &Type) -> String {
        match of {
            Type::Text if self.options.is_binary => "&'i [u8]".to_owned(),
            Type::Text => "&'i str".to_owned(),
            Type::Written(code, bindings) => {
                let bound = |name: &Ident| bindings.iter().find(|it| it.0 == *name);
                Code::new(&code.replacing(&|name| self.spell(&bound(name)?.1).parse().ok()))
                    .to_string()
            }
            Type::Generated(rule) => self.rules[*rule].name.to_string(),
            Type::Flag => "bool".to_owned(),
            Type::Count => "usize".to_owned(),
            Type::Span => "Range<usize>".to_owned(),
            Type::Optional(inner) => format!("Option<{}>", self.spell(inner)),
            Type::List(inner) => format!("Vec<{}>", self.spell(inner)),
            Type::Tuple(parts) => {
                let parts: Vec<String> = parts.iter().map(|part| self.spell(part)).collect();
                format!("({})", parts.join(", "))
            }
            Type::Unknown => "_".to_owned(),
        }
    }
}
