//! Tables with two indexes, whose size follows their content.
//!
//! A grid is *dense* if that is small once equal rows and equal columns are merged. Otherwise it is *sparse*.
//! Most of its cells are then blank, or have their row's usual value, as when a state reduces on many tokens,
//! or their column's, as when a keyword has one move in many states. Bitmaps say which, and only the other
//! values are *listed*. Rows share equal bitmaps and equal lists.

use std::collections::HashMap;
use std::hint::select_unpredictable;

use crate::packed::{Constant, Packed, Table, rows};

/// Up to this size a grid is dense. With sparse moves, the Lua example takes a fifth longer; its dense ones
/// have 180 kB. Those of C99 would have 420 kB, and take a tenth of that when sparse.
const MOST_DENSE_BYTES: usize = 192 << 10;
const BLOCK_COLUMNS: usize = u32::BITS as usize;

/// A value for each row and column.
#[derive(Debug)]
pub struct Grid<T> {
    /// If dense: the distinct rows. If sparse: the blank value, then each column's usual one, and then the lists.
    pub values: Table<T>,
    /// If dense: where each row starts among the values, and each column's place in a row.
    pub row_starts: Table<u32>,
    pub column_places: Table<u16>,
    /// If sparse: by row, where its data lies and its usual value; and the bitmaps of all rows.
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
        let row_classes = Classes::of(rows);
        let mut by_column: Vec<FilledCells<T>> = vec![Vec::new(); columns];
        for (row, filled) in row_classes.distinct.iter().enumerate() {
            filled.iter().for_each(|&(column, value)| by_column[column].push((row, value)));
        }
        let column_classes = Classes::of(&by_column);
        let (height, width) = (row_classes.distinct.len(), column_classes.distinct.len());
        if height * width * T::SIZE > MOST_DENSE_BYTES {
            return Self::sparse(rows, columns, blank);
        }
        let mut cells = vec![blank; height * width];
        for (column, filled) in column_classes.distinct.iter().enumerate() {
            filled.iter().for_each(|&(row, value)| cells[row * width + column] = value);
        }
        Self {
            values: Table::from_iter(cells),
            row_starts: row_classes.of_each.iter().map(|it| (it * width) as u32).collect(),
            column_places: column_classes.of_each.iter().map(|&it| it as u16).collect(),
            ..Self::default()
        }
    }

    /// A sparse grid, whatever its size.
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
            ..Self::default()
        }
    }
}

impl<T: Packed> Grid<T> {
    #[inline(always)]
    pub fn is_dense(&self) -> bool {
        self.rows.is_empty()
    }

    #[inline(always)]
    pub fn get(&self, row: impl Into<usize>, column: impl Into<usize>) -> T {
        let (row, column) = (row.into(), column.into());
        if self.is_dense() {
            let place = usize::from(self.column_places.get(column));
            return self.values.get(self.row_starts.get(row) as usize + place);
        }
        self.get_sparse(row, column)
    }

    #[inline(always)]
    fn get_sparse(&self, row: usize, column: usize) -> T {
        let SparseRow { first_block, first_value } = self.rows.get(row);
        let block = self.blocks.get(first_block as usize + column / BLOCK_COLUMNS);
        let bit = bit_of(column);
        if block.as_column & bit == 0 {
            return if block.as_row & bit == 0 {
                self.values.get(0_usize)
            } else {
                self.usual_by_row.get(row)
            };
        }
        // A branch between a listed value and the column's would often be mispredicted.
        let rank = (block.listed() & (bit - 1)).count_ones();
        let listed = (first_value + u32::from(block.listed_before) + rank) as usize;
        self.values.get(select_unpredictable(block.as_row & bit != 0, listed, 1 + column))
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

/// Rows, or columns, with the equal ones merged.
struct Classes<'a, T> {
    distinct: Vec<&'a FilledCells<T>>,
    /// For each original row or column, its index in `distinct`.
    of_each: Vec<usize>,
}

impl<'a, T: Packed> Classes<'a, T> {
    fn of(all: &'a [FilledCells<T>]) -> Self {
        let (mut distinct, mut known) = (Vec::new(), HashMap::new());
        let class = |filled: &'a FilledCells<T>| {
            let mut bytes = Vec::new();
            for &(index, value) in filled {
                bytes.extend_from_slice(&index.to_le_bytes());
                value.write(&mut bytes);
            }
            *known.entry(bytes).or_insert_with(|| {
                distinct.push(filled);
                distinct.len() - 1
            })
        };
        Self { of_each: all.iter().map(class).collect(), distinct }
    }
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
        let (values, row_starts, column_places, rows, usual_by_row, blocks) = Default::default();
        Self { values, row_starts, column_places, rows, usual_by_row, blocks }
    }
}

impl<'a, T> From<&'a Grid<T>> for Constant<'a> {
    fn from(
        Grid { values, row_starts, column_places, rows, usual_by_row, blocks }: &'a Grid<T>,
    ) -> Self {
        let fields = vec![
            ("values", values.into()),
            ("row_starts", row_starts.into()),
            ("column_places", column_places.into()),
            ("rows", rows.into()),
            ("usual_by_row", usual_by_row.into()),
            ("blocks", blocks.into()),
        ];
        Self::Struct("Grid", fields)
    }
}
