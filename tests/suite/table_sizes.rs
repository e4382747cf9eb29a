//! Large grammars have small tables, and a sparse table holds what a dense one would.

use opg_formats::large::{C99, LargeGrammar, select_with_keywords};
use opg_runtime::__private::Grid;
use opg_runtime::Parser;
use opg_tests::compiled::compile;
use opg_tests::cuts::parsers;
use opg_tests::interpreter::Interpreter;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

fn assert_small_and_parses(grammar: &LargeGrammar, most_bytes: usize) -> &'static Interpreter {
    let compiled =
        compile(&format!("#[contextual] grammar G -> Start; {}", grammar.for_opg())).unwrap();
    assert!(compiled.table_bytes() <= most_bytes, "{}", compiled.table_bytes());
    let (interpreter, text) = (Interpreter::new(&compiled), grammar.text(400));
    let whole = interpreter.outline(&Parser::new(), &text).unwrap();
    for parser in parsers() {
        assert_eq!(interpreter.outline(&parser, &text).unwrap(), whole);
    }
    interpreter
}

#[test]
fn c99_has_small_tables() {
    assert_small_and_parses(&C99, 200_000);
}

#[test]
fn hundreds_of_keywords_have_small_tables_and_a_short_message() {
    let select = assert_small_and_parses(&select_with_keywords(300), 400_000);
    let error = select.parse(&Parser::new(), "select a from ;").unwrap_err();
    assert_eq!(error.message(), r#"unexpected ";", expected NAME, "(" or one of 300 keywords"#);
    assert_eq!(error.expected().len(), 302);
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, cases: 64, ..ProptestConfig::default() })]

    #[test]
    fn a_grid_gives_back_every_cell(
        cells in (1..100_usize).prop_flat_map(|width| prop::collection::vec(prop::collection::vec(0..5_u16, width), 1..20))
    ) {
        let filled = |row: &Vec<u16>| row.iter().copied().enumerate().filter(|it| it.1 != 0).collect();
        let rows = Vec::from_iter(cells.iter().map(filled));
        for grid in [Grid::new, Grid::sparse].map(|make| make(&rows, cells[0].len(), 0)) {
            for (row, values) in cells.iter().enumerate() {
                prop_assert_eq!(&Vec::from_iter((0..values.len()).map(|column| grid.get(row, column))), values);
            }
        }
    }
}
