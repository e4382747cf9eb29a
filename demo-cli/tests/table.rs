//! The flags for columns, and the rows that they give.

use clap::Parser;
use demo_cli::{Cell, Table, TableOptions};

#[derive(Parser)]
struct Flags {
    #[command(flatten)]
    table: TableOptions,
}

fn options(flags: &str) -> Result<TableOptions, clap::Error> {
    Flags::try_parse_from(["demo"].into_iter().chain(flags.split(' '))).map(|it| it.table)
}

fn row(flags: &str, write: impl FnOnce(&Table, &mut Vec<u8>)) -> String {
    let mut row = Vec::new();
    write(&options(flags).unwrap().table().unwrap(), &mut row);
    String::from_utf8(row).unwrap()
}

#[test]
fn columns_keep_the_order_of_the_command_line() {
    let options = options("--list a=/x --field b=/y --csv --list c=/z --field d=").unwrap();
    let columns: Vec<_> = options.columns().map(|it| (it.name, it.path, it.is_list)).collect();
    assert_eq!(
        columns,
        [("a", "/x", true), ("b", "/y", false), ("c", "/z", true), ("d", "", false)]
    );
    assert_eq!(options.table().unwrap().header(), b"a,b,c,d\n");
    assert_eq!(options.table_after(Some("key")).unwrap().header(), b"key,a,b,c,d\n");
}

#[test]
fn flags_without_an_effect_are_refused() {
    for flags in ["--csv", "--csv --field a=x --join +", "--list a=x --join +"] {
        assert!(options(flags).is_err(), "{flags}");
    }
}

#[test]
fn a_list_is_one_cell() {
    let list = |flags, cells: &[Cell<'_>]| {
        row(flags, |table, row| table.write_list(0, cells.iter().copied(), row))
    };
    let mixed = [Cell::Text("=a\""), Cell::Missing, Cell::Json("-1")];
    assert_eq!(list("--list a=x", &mixed), "{\"a\":[\"=a\\\"\",null,-1]}\n");
    assert_eq!(list("--list a=x", &[]), "{\"a\":[]}\n");
    assert_eq!(list("--list a=x --csv", &mixed), "\"'=a\"\";;-1\"\n");
    assert_eq!(list("--list a=x --csv", &[]), "\"\"\n");
    assert_eq!(list("--list a=x --csv", &[Cell::Json("-1")]), "-1\n");
    assert_eq!(list("--list a=x --csv --join +", &[Cell::Json("-1"); 2]), "'-1+-1\n");
    assert_eq!(list("--list a=x --csv --join | --raw", &[Cell::Text("@"); 2]), "@|@\n");
}

#[test]
fn formulas_are_guarded_and_separators_quoted() {
    let cell = |flags, text| row(flags, |table, row| table.write_cell(0, Cell::Text(text), row));
    for text in ["=1", "+1", "-1", "@1", "\0=1", "＝1", "＋1", "－1", "＠1"] {
        assert_eq!(cell("--field a=x --csv", text), format!("'{text}\n"));
        assert_eq!(cell("--field a=x --csv --raw", text), format!("{text}\n"));
    }
    for text in ["\n=1", "\r=1", "\t=1"] {
        assert_eq!(cell("--field a=x --csv", text), format!("\"'{text}\"\n"));
    }
    for text in ["x;=1+1", "x\t=1+1", "longer than one block of bytes;=1"] {
        assert_eq!(cell("--field a=x --csv", text), format!("\"{text}\"\n"));
    }
}
