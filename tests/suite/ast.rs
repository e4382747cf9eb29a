//! Generated `enum` and `struct` types.

use opg_runtime::{ErrorKind, Parser, grammar};
use opg_tests::cuts::{parse_at_all_cuts, same_at_all_cuts};

grammar! {
    grammar Data -> Value;
    skip " ";
    token WORD = r"[a-z]+";
    token NUMBER: u32 = r"[0-9]+" =>? str::parse;
    precedence { left "-"; }

    #[derive(Eq, Hash)]
    enum Value {
        /// Nothing.
        "null" => Null,
        "nil" => Null,
        NUMBER @span => Number,
        "[" Value* % "," "]" => Array,
        "{" Member* % "," "}" => Object,
        Value "-" Value => Minus { left, right },
        "<" (Flag Value)? ">" => Maybe,
        "(" Value ")",
    }

    #[derive(Eq, Hash)]
    struct Member { WORD ":" Value => { key, value } }

    #[derive(Eq, Hash)]
    struct Flag { "!" "?"? }
}

#[test]
fn fields_are_boxed_only_where_a_type_would_contain_itself() {
    let member =
        Member { key: "a", value: Value::Maybe(Some((Flag(true), Box::new(Value::Null)))) };
    let minus =
        Value::Minus { left: Box::new(Value::Number(1, 2..3)), right: Box::new(Value::Null) };
    let expected = Value::Array(vec![minus, Value::Object(vec![member]), Value::Maybe(None)]);
    assert_eq!(parse_at_all_cuts(Data, "[(1) - null, {a: <!? nil>}, <>]"), Ok(expected));
}

#[test]
fn no_derive_allows_fields_without_the_usual_traits() {
    struct Opaque(u8);
    grammar! {
        grammar G -> Wrapper;
        rule Inner -> Opaque { "x" => || Opaque(7) }
        #[no_derive]
        struct Wrapper { Inner }
    }
    assert_eq!(G::parse("x").ok().map(|Wrapper(Opaque(it))| it), Some(7));
}

#[test]
fn the_depth_limit_bounds_a_value_that_grows_to_the_left() {
    let text = vec!["1"; 30].join("-");
    let parse =
        |depth| same_at_all_cuts(|parser: Parser<Data>| parser.max_depth(depth).parse(&text));
    assert!(parse(30).is_ok());
    assert_eq!(parse(29).map_err(|it| (it.kind(), it.span())), Err((ErrorKind::TooDeep, 0..59)));
}

#[test]
fn values_as_deep_as_the_default_limit_drop_safely() {
    let long = vec!["1"; 1_000_000].join("-");
    let deep = "[".repeat(9_999) + &"]".repeat(9_999);
    for parser in [Data::parser(), Data::parser().threads(1), Data::parser().chunk_size(1000)] {
        assert_eq!(parser.parse(&long).err().map(|it| it.kind()), Some(ErrorKind::TooDeep));
        assert!(parser.parse(&deep).is_ok());
        assert_eq!(
            parser.parse(&format!("{deep}]")).err().map(|it| it.span().start),
            Some(deep.len())
        );
    }
}

#[test]
fn a_million_terms_are_refused_and_not_built() {
    grammar! {
        grammar G -> Term;
        precedence { left "-"; }
        enum Term { Term "-" Term => Less, "a" => A }
    }
    let error = G::parser().threads(2).parse(&["a"; 1_000_000].join("-")).unwrap_err();
    assert_eq!(error.kind(), opg_runtime::ErrorKind::TooDeep);
}
