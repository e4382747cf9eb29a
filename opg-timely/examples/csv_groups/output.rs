//! Printing totals as CSV.

use std::io::{self, Write};

use demo_cli::{Cell, Table};

/// Writes up to this size reach a pipe whole, so processes that share one do not mix their rows.
const WHOLE_WRITE_BYTES: usize = 4096;

/// A row for each value, in their order. A closed pipe is no error.
pub fn write(mut totals: Vec<(Vec<u8>, u64)>, guards_formulas: bool) -> io::Result<()> {
    totals.sort_unstable();
    let (table, mut output) =
        (Table::csv(["value", "count"], guards_formulas), io::stdout().lock());
    let mut rows = Vec::new();
    let written = totals.iter().try_for_each(|(value, count)| {
        let row = row(&table, value, *count);
        if rows.len() + row.len() > WHOLE_WRITE_BYTES {
            output.write_all(&std::mem::take(&mut rows))?;
        }
        rows.write_all(&row)
    });
    match written.and_then(|()| output.write_all(&rows)) {
        Err(error) if error.kind() == io::ErrorKind::BrokenPipe => Ok(()),
        result => result,
    }
}

fn row(table: &Table, value: &[u8], count: u64) -> Vec<u8> {
    let of_text = |text: &str| {
        let mut row = Vec::new();
        table.write_cell(0, Cell::Untyped(text), &mut row);
        table.write_cell(1, Cell::Untyped(&count.to_string()), &mut row);
        row
    };
    // A table takes text. A value in another encoding passes through it with a character for each byte.
    str::from_utf8(value).map(of_text).unwrap_or_else(|_| {
        let row = of_text(&String::from_iter(value.iter().map(|&it| char::from(it))));
        String::from_utf8_lossy(&row).chars().map(|it| it as u8).collect()
    })
}
