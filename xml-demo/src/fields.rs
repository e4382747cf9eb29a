//! The fields of a record, and the row that they make.

use demo_cli::{Cell, Table};

use crate::Error;
use crate::text::push_unknown;
use crate::tree::{Evaluator, Focus};
use crate::xpath::{Bounds, Operand};

/// A guess at a row's length that spares most of the growing.
const USUAL_ROW: usize = 128;
/// Stands in a row for a cell that is still to come. UTF-8 never has this byte.
const GAP: u8 = 0xFF;

#[derive(Debug, Clone)]
pub(crate) struct Fields {
    pub table: Table,
    pub all: Vec<Field>,
}

#[derive(Debug, Clone)]
pub(crate) struct Field {
    pub operand: Operand,
    pub is_list: bool,
    /// Whether a last `[1]` has been taken off its path, so that further matches are not meant.
    wants_first: bool,
}

/// Some cells with the line end after the last column, or any other result.
#[derive(Debug, Clone, Default)]
pub(crate) struct Row {
    bytes: Vec<u8>,
    has_cells: bool,
    /// The first field that has matched several nodes.
    crowded: Option<usize>,
}

impl Field {
    pub fn new(mut operand: Operand, is_list: bool) -> Self {
        let wants_first = match &mut operand {
            Operand::Nodes(selection) if !is_list => selection.drop_first_predicate(),
            _ => false,
        };
        Self { operand, is_list, wants_first }
    }
}

impl Fields {
    /// Whether the part of a document within `bounds` of a record settles them all.
    pub fn stay_within(&self, bounds: Bounds) -> bool {
        self.all.iter().all(|it| bounds.contain(&it.operand))
    }

    /// Adds the cell of the field `index`, given the texts of its matches.
    #[inline]
    pub fn write(&self, index: usize, mut texts: impl Iterator<Item: AsRef<str>>, row: &mut Row) {
        if self.all[index].is_list {
            let texts = Vec::from_iter(texts);
            let cells = texts.iter().map(|it| Cell::Untyped(it.as_ref()));
            return self.table.write_list(index, cells, &mut row.bytes);
        }
        let first = texts.next();
        let cell = first.as_ref().map_or(Cell::Missing, |it| Cell::Untyped(it.as_ref()));
        self.table.write_cell(index, cell, &mut row.bytes);
        if texts.next().is_some() && !self.all[index].wants_first {
            row.crowded.get_or_insert(index);
        }
    }

    pub fn row_on_tree<'a>(
        &'a self,
        evaluator: &mut Evaluator<'a>,
        record: Focus,
    ) -> Result<Row, Error> {
        let mut row = Row::with_usual_capacity();
        for (index, Field { operand, is_list, .. }) in self.all.iter().enumerate() {
            let (texts, has_more) =
                evaluator.texts(operand, record, if *is_list { usize::MAX } else { 1 })?;
            self.write(index, texts.into_iter().chain(has_more.then(Default::default)), &mut row);
        }
        Ok(row)
    }

    /// Like [`row_on_tree`](Self::row_on_tree), but an unknown entity is marked in the text, as in any other result.
    pub fn row_or_unknown<'a>(&'a self, evaluator: &mut Evaluator<'a>, record: Focus) -> Row {
        self.row_on_tree(evaluator, record).unwrap_or_else(|error| {
            let mut text = String::new();
            if let Error::UnknownEntity(name) = error {
                push_unknown(&mut text, &name);
            }
            Row::from(text)
        })
    }
}

impl Row {
    pub fn with_usual_capacity() -> Self {
        Self { bytes: Vec::with_capacity(USUAL_ROW), has_cells: true, crowded: None }
    }

    pub fn leave_gap(&mut self) {
        self.bytes.push(GAP);
    }

    /// The row with one of `cells` in each gap.
    pub fn filled(self, cells: &[Self]) -> Self {
        let (mut row, mut parts) = (Self::with_usual_capacity(), self.bytes.split(|&it| it == GAP));
        for (cell, part) in cells.iter().zip(parts.by_ref()) {
            row.bytes.extend_from_slice(part);
            row.bytes.extend_from_slice(&cell.bytes);
        }
        row.bytes.extend_from_slice(parts.next().unwrap_or_default());
        Self { crowded: cells.iter().filter_map(|it| it.crowded).chain(self.crowded).min(), ..row }
    }

    /// Its text without a row's line end, and the first field that has matched several nodes.
    pub fn finish(mut self) -> (String, Option<usize>) {
        self.bytes.pop_if(|_| self.has_cells);
        (String::from_utf8(self.bytes).expect("a table adds only text to text"), self.crowded)
    }
}

impl From<String> for Row {
    fn from(text: String) -> Self {
        Self { bytes: text.into_bytes(), ..Self::default() }
    }
}
