// The start of the program that `generated_code_computes_what_the_interpreter_does` writes.
#![deny(warnings)]

use std::fmt::{self, Debug};
use std::ops::Range;

use opg_runtime::{Grammar, Parser};

#[derive(PartialEq)]
pub struct Shown(String);

impl Debug for Shown {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.0)
    }
}

fn act(arm: usize, values: &[&dyn Debug], span: Range<usize>, is_fallible: bool) -> Result<Shown, String> {
    let values = Vec::from_iter(values.iter().map(|value| format!("{value:?}")));
    opg_tests::interpreter::arm_value(arm, &values, &span, is_fallible).map(Shown)
}

fn check<G>(text: &'static str, expected: Result<&str, &str>)
where
    G: Grammar<Output<'static> = Shown, Context<'static, 'static> = ()>,
{
    let result = opg_tests::cuts::same_at_all_cuts(|parser: Parser<G>| parser.parse(text));
    let result = result.map(|shown| shown.0).map_err(|error| error.to_string());
    assert_eq!(result.as_deref().map_err(String::as_str), expected, "{text:?}");
}
