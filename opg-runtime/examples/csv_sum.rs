//! Sums the first column of a CSV file without holding its rows:
//! `cargo run --release --example csv_sum -- FILE`. Without a file it makes up a million rows.

use std::fs::File;

use opg_runtime::Collect;

#[derive(Default)]
struct Total {
    rows: u64,
    sum: i128,
}

impl Collect<i64> for Total {
    fn push(&mut self, amount: i64) {
        self.append(Self { rows: 1, sum: amount.into() });
    }

    fn append(&mut self, later: Self) {
        self.rows += later.rows;
        self.sum += later.sum;
    }
}

opg_runtime::grammar! {
    grammar Csv -> Rows;

    token AMOUNT: i64 = r"-?[0-9]+" =>? |text| text.parse();
    token OTHER_FIELD = r#",([^,"\r\n]*|"([^"]|"")*")"#;
    token LINE_END = r"\r?\n";

    rule Rows -> Total { Row* %% LINE_END as Total }
    rule Row -> i64 { AMOUNT Other* => |amount, _| amount }
    rule Other { OTHER_FIELD }
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let total = match std::env::args_os().nth(1) {
        Some(path) => Csv::parser().parse_reader(File::open(path)?),
        None => Csv::parse(&"3,pears,\"ripe, \"\"soft\"\"\"\n-1,,\n".repeat(500_000)),
    };
    let Total { rows, sum } = total.map_err(|error| error.to_string())?;
    println!("{rows} rows sum to {sum}");
    Ok(())
}
