//! Whole jobs on a file, as a user would write them: reading, parsing and the work on each record.

use std::error::Error;
use std::fs::File;
use std::io::Write;

use foldhash::HashMap;
use opg_runtime::Parser;
use sha2::{Digest, Sha256};

/// Why a job has failed.
pub type Failure = Box<dyn Error + Send + Sync>;

opg_runtime::grammar! {
    grammar Csv -> Table;
    grammar Sales -> AllSales;
    token BARE = r#"[^,"\r\n]+"#;
    token QUOTED = r#""([^"]|"")*""#;
    token BREAK: _ = r"\r?\n";

    rule Table { yield Row* }
    rule Row -> Vec<&'i str> { Field+ % "," BREAK }
    rule Field -> &'i str { BARE, QUOTED, () => || "" }

    // Like Polars, this keeps only the two columns that the job needs.
    rule AllSales { yield Sale* }
    struct Sale { Unused "," Field "," Unused "," Unused "," Field "," Unused BREAK => { group, amount } }
    rule Unused { BARE, QUOTED, () }
}

/// The column of a row that names its group, and the one that is totalled.
const GROUP: usize = 1;
const AMOUNT: usize = 4;

/// What a fold over a CSV file gives.
#[derive(Default)]
pub struct Totals {
    by_group: HashMap<String, u64>,
    hashes: u64,
}

impl Totals {
    /// A number that depends on every group's total.
    pub fn digest(&self) -> u64 {
        let weighted = self.by_group.iter().map(|(group, total)| group.len() as u64 * total);
        weighted.sum::<u64>() ^ self.hashes
    }

    #[inline]
    fn add(&mut self, group: &str, amount: u64) {
        match self.by_group.get_mut(group) {
            Some(total) => *total += amount,
            None => _ = self.by_group.insert(group.to_owned(), amount),
        }
    }

    fn merge(&mut self, other: Self) {
        other.by_group.iter().for_each(|(group, &amount)| self.add(group, amount));
        self.hashes += other.hashes;
    }
}

/// Totals a column of a CSV file by group.
pub fn totals(parser: &Parser<()>, file: File) -> Result<Totals, Failure> {
    parser.for_grammar::<Sales>().read(file).fold(
        Totals::default,
        |totals, item, _place| {
            let sale = item?;
            totals.add(sale.group, sale.amount.parse()?);
            Ok(())
        },
        Totals::merge,
    )
}

/// Like [`totals`], with each row as a `Vec` of all its fields. If it `hashes`, it also takes the
/// SHA-256 of each row.
pub fn totals_of_rows(parser: &Parser<()>, file: File, hashes: bool) -> Result<Totals, Failure> {
    parser.for_grammar::<Csv>().read(file).fold(
        Totals::default,
        |totals, item, _place| {
            let row = item?;
            totals.add(row[GROUP], row[AMOUNT].parse()?);
            if hashes {
                let hash = row.iter().fold(Sha256::new(), Sha256::chain_update).finalize();
                totals.hashes += u64::from(hash[0]);
            }
            Ok(())
        },
        Totals::merge,
    )
}

opg_runtime::grammar! {
    #[contextual]
    grammar Dump -> Statements;

    skip r"\s+";
    skip r"--[^\n]*";
    skip r"/\*([^*]|\*+[^*/])*\*+/";
    token WORD = r"[A-Za-z_@][A-Za-z0-9_]*";
    token QUOTED = r"`[^`]*`";
    token STRING = r"'([^'\\]|\\.|'')*'";
    token NUMBER = r"-?[0-9]+(\.[0-9]+)?";

    rule Statements { (Statement ";")* }
    rule Statement { "INSERT" "INTO" QUOTED "VALUES" yield Row+ % ",", WORD Loose* }
    rule Row -> Vec<&'i str> { "(" Field+ % "," ")" }
    rule Field -> &'i str { "NULL" => || "", NUMBER, STRING => |text| &text[1..text.len() - 1] }
    rule Loose { WORD, QUOTED, STRING, NUMBER, "(", ")", ",", "=", "NULL" }
}

/// Writes the rows of a MySQL dump to `output`, with tabs between their fields.
pub fn rows(parser: &Parser<()>, file: File, output: &mut dyn Write) -> Result<(), Failure> {
    parser.for_grammar::<Dump>().read(file).map_batches(
        |batch| {
            let mut lines = Vec::new();
            batch.for_each(|item, _place| {
                for field in item? {
                    lines.extend_from_slice(field.as_bytes());
                    lines.push(b'\t');
                }
                lines.pop();
                lines.push(b'\n');
                Ok::<(), Failure>(())
            })?;
            Ok(lines)
        },
        |lines| Ok(output.write_all(&lines)?),
    )
}

opg_runtime::grammar! {
    grammar RowCount -> Rows;
    token BARE: _ = r#"[^,"\r\n]+"#;
    token QUOTED: _ = r#""([^"]|"")*""#;
    token BREAK: _ = r"\r?\n";

    rule Rows -> usize { Row* }
    rule Row { Field+ % "," BREAK }
    rule Field { BARE, QUOTED, () }
}

/// The number of rows of a CSV file, as the value of a parse.
pub fn count(parser: &Parser<()>, file: &File) -> Result<usize, Failure> {
    Ok(parser.for_grammar::<RowCount>().parse_file(file)?)
}
