//! Tables with two indexes, whose size follows their content.
//!
//! A small grid stores every cell, and a lookup is one load. A large one is *sparse*. Most of its cells are
//! blank, or have their row's usual value, as when a state reduces on many tokens, or their column's, as
//! when a keyword has one move in many states. Bitmaps say which, and only the other values are *listed*.
//! Rows share equal bitmaps and equal lists.

use std::collections::HashMap;

use crate::packed::{Constant, Packed, Table, rows};

/// Up to this size a grid is dense. The parse tables of JSON, CSV and XML are, and stay in the first cache.
const MOST_DENSE_BYTES: usize = 32 << 10;
const BLOCK_COLUMNS: usize = u32::BITS as usize;

/// A value for each row and column.
#[derive(Debug)]
pub struct Grid<T> {
    /// If dense: all cells, column by column. If sparse: the blank value, and then each column's usual one, and then the lists.
    pub values: Table<T>,
    /// If dense: a column has 2 to this power cells, so that finding one in a known column takes no check.
    pub row_bits: u16,
    /// By row. These three are empty if it is dense.
    pub rows: Table<SparseRow>,
    pub usual_by_row: Table<T>,
    pub blocks: Table<Block>,
}

rows! {
    /// Where a row's blocks and its listed values start.
    pub struct SparseRow {
        pub first_block: u32,
        pub first_value: u32,
    }

    /// Two bits for each of 32 neighbouring columns. A cell with neither is blank, and one with both is listed.
    #[derive(Default)]
    pub struct Block {
        pub as_row: u32,
        pub as_column: u32,
        /// How many values the row lists in earlier blocks.
        pub listed_before: u16,
    }
}

/// The cells of one row that are not blank, each with its column, in rising order.
pub type FilledCells<T> = Vec<(usize, T)>;

impl<T: Packed + PartialEq> Grid<T> {
    /// A dense grid if that is small, and else a sparse one.
    pub fn new(rows: &[FilledCells<T>], columns: usize, blank: T) -> Self {
        let height = rows.len().next_power_of_two();
        if height * columns * T::SIZE > MOST_DENSE_BYTES {
            return Self::sparse(rows, columns, blank);
        }
        let mut cells = vec![blank; height * columns];
        for (row, filled) in rows.iter().enumerate() {
            filled.iter().for_each(|&(column, value)| cells[column * height + row] = value);
        }
        Self { values: Table::from_iter(cells), row_bits: height.ilog2() as u16, ..Self::default() }
    }

    /// A grid that is as small as it can be, for cells that are seldom read.
    pub fn sparse(rows: &[FilledCells<T>], columns: usize, blank: T) -> Self {
        let mut by_column = vec![Vote::new(blank); columns];
        let vote = |filled: &FilledCells<T>| {
            let mut in_row = Vote::new(blank);
            filled.iter().for_each(|it| in_row.add(it.1));
            let unusual = filled.iter().filter(|it| it.1 != in_row.leader);
            unusual.for_each(|&(column, value)| by_column[column].add(value));
            in_row.leader
        };
        let usual_by_row: Vec<T> = rows.iter().map(vote).collect();

        let (mut all_blocks, mut all_values) = (SharedRuns::default(), SharedRuns::default());
        all_values.entries.push(blank);
        all_values.entries.extend(by_column.iter().map(|it| it.leader));
        let pack = |(filled, &usual): (&FilledCells<T>, &T)| {
            let mut blocks = vec![Block::default(); columns.div_ceil(BLOCK_COLUMNS)];
            let mut listed = Vec::new();
            for &(column, value) in filled {
                let (block, bit) = (&mut blocks[column / BLOCK_COLUMNS], bit_of(column));
                if value == usual {
                    block.as_row |= bit;
                } else if value == by_column[column].leader {
                    block.as_column |= bit;
                } else {
                    if block.listed() == 0 {
                        block.listed_before = listed.len() as u16;
                    }
                    (block.as_row, block.as_column) = (block.as_row | bit, block.as_column | bit);
                    listed.push(value);
                }
            }
            SparseRow { first_block: all_blocks.add(&blocks), first_value: all_values.add(&listed) }
        };
        Self {
            rows: rows.iter().zip(&usual_by_row).map(pack).collect(),
            usual_by_row: Table::from_iter(usual_by_row),
            blocks: Table::from_iter(all_blocks.entries),
            values: Table::from_iter(all_values.entries),
            row_bits: 0,
        }
    }
}

impl<T: Packed> Grid<T> {
    #[inline(always)]
    pub fn get(&self, row: impl Into<usize>, column: impl Into<usize>) -> T {
        let (row, column) = (row.into(), column.into());
        if self.rows.count() == 0 {
            return self.values.get((column << self.row_bits) + (row & ((1 << self.row_bits) - 1)));
        }
        self.get_sparse(row, column)
    }

    #[inline]
    fn get_sparse(&self, row: usize, column: usize) -> T {
        let SparseRow { first_block, first_value } = self.rows.get(row);
        let block = self.blocks.get(first_block as usize + column / BLOCK_COLUMNS);
        let bit = bit_of(column);
        match (block.as_row & bit != 0, block.as_column & bit != 0) {
            (true, false) => self.usual_by_row.get(row),
            (false, is_filled) => self.values.get(if is_filled { 1 + column } else { 0 }),
            (true, true) => {
                let rank = (block.listed() & (bit - 1)).count_ones();
                self.values.get((first_value + u32::from(block.listed_before) + rank) as usize)
            }
        }
    }
}

impl Block {
    #[inline(always)]
    fn listed(self) -> u32 {
        self.as_row & self.as_column
    }
}

#[inline(always)]
fn bit_of(column: usize) -> u32 {
    1 << (column % BLOCK_COLUMNS)
}

/// Boyer and Moore's majority vote. If more than half of the values are one, that ends as the leader.
#[derive(Clone)]
struct Vote<T> {
    leader: T,
    lead: usize,
}

impl<T: PartialEq> Vote<T> {
    fn new(leader: T) -> Self {
        Self { leader, lead: 0 }
    }

    fn add(&mut self, value: T) {
        if value == self.leader {
            self.lead += 1;
        } else if self.lead > 0 {
            self.lead -= 1;
        } else {
            *self = Self { leader: value, lead: 1 };
        }
    }
}

/// Runs of entries side by side, each distinct run once.
struct SharedRuns<T> {
    entries: Vec<T>,
    /// By the bytes of a run.
    starts: HashMap<Vec<u8>, u32>,
}

impl<T: Packed> SharedRuns<T> {
    /// Where `run` starts among the entries.
    fn add(&mut self, run: &[T]) -> u32 {
        let mut bytes = Vec::with_capacity(run.len() * T::SIZE);
        run.iter().for_each(|it| it.write(&mut bytes));
        *self.starts.entry(bytes).or_insert_with(|| {
            self.entries.extend(run);
            (self.entries.len() - run.len()) as u32
        })
    }
}

impl<T> Default for SharedRuns<T> {
    fn default() -> Self {
        Self { entries: Vec::new(), starts: HashMap::new() }
    }
}

impl<T> Default for Grid<T> {
    fn default() -> Self {
        let (values, row_bits, rows, usual_by_row, blocks) = Default::default();
        Self { values, row_bits, rows, usual_by_row, blocks }
    }
}

impl<'a, T> From<&'a Grid<T>> for Constant<'a> {
    fn from(Grid { values, row_bits, rows, usual_by_row, blocks }: &'a Grid<T>) -> Self {
        let fields = vec![
            ("values", values.into()),
            ("row_bits", row_bits.into()),
            ("rows", rows.into()),
            ("usual_by_row", usual_by_row.into()),
            ("blocks", blocks.into()),
        ];
        Self::Struct("Grid", fields)
    }
}
