//! The tables of a dump. This is the serial stage: it finds the file for each run of rows, in the dump's order.

use std::collections::HashMap;
use std::collections::hash_map::Entry;
use std::path::Path;

use crate::dialect::Dialect;
use crate::files::{Folder, Output, WriteQueue};
use crate::job::Rows;
use crate::records::{Declaration, Name};
use crate::{Failure, csv};

pub struct Tables<'a> {
    folder: Folder,
    queue: &'a WriteQueue,
    dialect: Dialect,
    database: Option<Name>,
    schema: Name,
    /// By their full paths.
    tables: HashMap<Vec<Name>, Table>,
}

struct Table {
    output: Output,
    /// Those of `CREATE TABLE` at first, and then those of the header line.
    columns: Vec<Name>,
    has_header_line: bool,
}

impl<'a> Tables<'a> {
    pub fn create(folder: &Path, dialect: Dialect, queue: &'a WriteQueue) -> Result<Self, Failure> {
        let (folder, tables) = (Folder::create(folder)?, HashMap::new());
        Ok(Self { folder, queue, dialect, database: None, schema: b"public".into(), tables })
    }

    pub fn declare(&mut self, declaration: Declaration) -> Result<(), Failure> {
        match declaration {
            Declaration::Database(name) => {
                (self.database, self.schema) = (Some(name), b"public".into())
            }
            Declaration::Schema(name) => self.schema = name,
            Declaration::Table { path, columns, may_exist } => {
                let path = self.full_path(&path);
                if !(may_exist && self.tables.contains_key(&path)) {
                    // A name that is created again is another table, as when dumps are joined.
                    let table = Table::new(self.folder.create_file(&path)?, columns);
                    if let Some(mut earlier) = self.tables.insert(path, table) {
                        earlier.write_header_line(self.queue);
                    }
                }
            }
        }
        Ok(())
    }

    pub fn append(&mut self, Rows { target, width, line, csv }: Rows) -> Result<(), Failure> {
        let refuse = |reason: String| {
            let table = String::from_utf8_lossy(&target.path.join(&b'.')).into_owned();
            Err(Failure::Rows { line, message: format!("the table {table:?} {reason}") })
        };
        if target.has_options {
            return refuse("has a COPY with options; only the default format is read".into());
        }
        let table = match self.tables.entry(self.full_path(&target.path)) {
            Entry::Occupied(known) => known.into_mut(),
            Entry::Vacant(new) => {
                let output = self.folder.create_file(new.key())?;
                new.insert(Table::new(output, Vec::new()))
            }
        };
        match (&target.columns, width) {
            (Some(listed), _) if !table.has_header_line => table.columns = listed.clone(),
            (Some(listed), _) if *listed != table.columns => {
                return refuse("has other columns here than in its earlier rows".into());
            }
            // The dump does not create the table, or the table inherits columns.
            (None, Some(width)) if !table.has_header_line && width != table.columns.len() => {
                table.columns = (1..=width).map(|it| format!("column{it}").into()).collect();
            }
            _ => {}
        }
        if let Some(width) = width {
            table.write_header_line(self.queue);
            if width != table.columns.len() {
                let wanted = table.columns.len();
                return refuse(format!(
                    "has a row of width {width} here, but a header line of width {wanted}"
                ));
            }
            self.queue.append(&mut table.output, csv);
        }
        Ok(())
    }

    /// Gives the empty tables their header lines, and writes what is still queued.
    pub fn finish(mut self) -> Result<(), Failure> {
        self.tables.values_mut().for_each(|table| table.write_header_line(self.queue));
        self.queue.work_off()
    }

    /// `path`, with the current database and schema if it names none.
    fn full_path(&self, path: &[Name]) -> Vec<Name> {
        let outer = match self.dialect {
            Dialect::MySql => &[self.database.as_ref()][..],
            Dialect::Postgres => &[self.database.as_ref(), Some(&self.schema)],
        };
        let missing = (outer.len() + 1).saturating_sub(path.len());
        outer.iter().take(missing).flatten().copied().chain(path).cloned().collect()
    }
}

impl Table {
    fn new(output: Output, columns: Vec<Name>) -> Self {
        Self { output, columns, has_header_line: false }
    }

    fn write_header_line(&mut self, queue: &WriteQueue) {
        if !std::mem::replace(&mut self.has_header_line, true) {
            queue.append(&mut self.output, csv::header_line(&self.columns));
        }
    }
}
