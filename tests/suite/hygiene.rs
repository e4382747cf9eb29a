//! Generated code under strict lints, with the prelude's names taken, twice in one module.
#![deny(warnings, missing_docs, unused_qualifications, unused_results, clippy::pedantic)]
#![forbid(unsafe_code)]

macro_rules! shadow {
    ($($name:ident)*) => { $(#[allow(dead_code, non_camel_case_types)] struct $name;)* };
}
shadow!(Result Option Vec Box Some None Ok Err Default Clone Send String Range str usize bool u8 core std);

opg_runtime::grammar! {
    /// The first.
    pub grammar First -> Tree;
    context u16;
    skip r"\s+";
    token WORD = r"[a-z]+";
    token NUMBER: u32 = r"[0-9]+" =>? |text| text.parse();
    precedence { left "+"; }

    /// A tree.
    pub enum Tree {
        WORD "!"? "."* @span => Word,
        Number => Number,
        Tree "+" Tree => Sum { left, right },
        "[" Tree* %% "," "]" => List,
        "(" Tree? ")" => Group,
    }

    rule Number -> u32 { NUMBER @context => |number, offset| number + u32::from(*offset) }
}

opg_runtime::grammar! {
    grammar Second -> Word;
    rule Word { "a"* }
}

#[test]
fn compiles_and_parses() {
    opg_runtime::grammar! {
        grammar Third -> Pair;
        struct Pair { "a"? "b"+ }
    }
    assert_eq!(First::parse("[7,]").unwrap(), Tree::List(vec![Tree::Number(7)]));
    assert!(Second::parse("aa").is_ok());
    assert_eq!(Third::parse("bb").unwrap(), Pair(false, 2));
}
