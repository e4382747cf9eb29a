//! The chart: a sparse matrix of phrases, kept both by row and by column.

use opg_tables::Symbol;

use super::Gap;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Phrase {
    pub start: Gap,
    pub end: Gap,
    pub symbol: Symbol,
}

impl Phrase {
    #[inline]
    pub fn new(symbol: Symbol, start: Gap, end: Gap) -> Self {
        Self { start, end, symbol }
    }
}

/// A phrase in the row of its start, or in the column of its end.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Entry {
    pub symbol: Symbol,
    pub other_end: Gap,
}

/// A list of entries for each token of a block, all in one vector.
#[derive(Default)]
pub(super) struct Lists {
    /// Where each list starts in `entries`, and its length.
    places: Vec<[u32; 2]>,
    entries: Vec<Entry>,
    /// The lists before this index have no room to grow. A later one has room up to a power of two.
    packed: usize,
}

impl Lists {
    /// The lists that lie side by side in `entries`, at `places`.
    pub fn packed(places: Vec<[u32; 2]>, entries: Vec<Entry>) -> Self {
        Self { places, packed: entries.len(), entries }
    }

    #[inline]
    fn get(&self, index: usize) -> &[Entry] {
        let [first, length] = self.places[index].map(|it| it as usize);
        &self.entries[first..first + length]
    }

    /// A list that is full moves to the end.
    fn push(&mut self, index: usize, entry: Entry) {
        let [mut first, length] = self.places[index].map(|it| it as usize);
        if first < self.packed || length == 0 || length.is_power_of_two() {
            let end = self.entries.len();
            self.entries.extend_from_within(first..first + length);
            self.entries.resize(end + (length + 1).next_power_of_two(), entry);
            first = end;
        }
        self.entries[first + length] = entry;
        let first = u32::try_from(first).expect("the limit on work bounds the phrases of a block");
        self.places[index] = [first, length as u32 + 1];
    }

    /// The rows of the phrases in these columns, whose block starts at `start`. It is a counting sort.
    fn transposed(&self, start: Gap) -> Self {
        let mut places = vec![[0; 2]; self.places.len()];
        self.entries.iter().for_each(|it| places[(it.other_end - start) as usize][0] += 1);
        places.iter_mut().fold(0, |before, [first, _]| before + std::mem::replace(first, before));
        let mut entries = self.entries.clone();
        for (index, end) in (0..self.places.len()).zip(start + 1..) {
            for &Entry { symbol, other_end } in self.get(index) {
                let [first, length] = &mut places[(other_end - start) as usize];
                entries[(*first + *length) as usize] = Entry { symbol, other_end: end };
                *length += 1;
            }
        }
        Self::packed(places, entries)
    }
}

/// For each of some tokens, the phrases that start with it and those that end with it.
#[derive(Default)]
pub(super) struct Block {
    rows: Lists,
    columns: Lists,
}

impl Block {
    /// The block from `start` on whose phrases all lie inside it, and are those of `columns`.
    pub fn of_columns(start: Gap, columns: Lists) -> Self {
        Self { rows: columns.transposed(start), columns }
    }
}

/// Consecutive blocks of `1 << block_bits` tokens, and the phrases that lie wholly inside them.
pub(super) struct Chart<B> {
    pub blocks: B,
    pub block_bits: u32,
    pub start: Gap,
    pub end: Gap,
}

impl<B: AsRef<[Block]>> Chart<B> {
    #[inline]
    fn place(&self, token: Gap) -> (usize, usize) {
        let token = (token - self.start) as usize;
        (token >> self.block_bits, token & ((1 << self.block_bits) - 1))
    }

    #[inline]
    pub fn starting_at(&self, position: Gap) -> &[Entry] {
        if position >= self.end {
            return &[];
        }
        let (block, index) = self.place(position);
        self.blocks.as_ref()[block].rows.get(index)
    }

    #[inline]
    pub fn ending_at(&self, position: Gap) -> &[Entry] {
        if position <= self.start {
            return &[];
        }
        let (block, index) = self.place(position - 1);
        self.blocks.as_ref()[block].columns.get(index)
    }

    /// Searches the shorter of the row and the column, since either may be long.
    #[inline]
    pub fn has(&self, Phrase { symbol, start, end }: Phrase) -> bool {
        let (row, column) = (self.starting_at(start), self.ending_at(end));
        let (list, other_end) = if row.len() < column.len() { (row, end) } else { (column, start) };
        list.contains(&Entry { symbol, other_end })
    }
}

impl<B: AsRef<[Block]> + AsMut<[Block]>> Chart<B> {
    pub fn add(&mut self, Phrase { symbol, start, end }: Phrase) {
        let (block, index) = self.place(start);
        self.blocks.as_mut()[block].rows.push(index, Entry { symbol, other_end: end });
        let (block, index) = self.place(end - 1);
        self.blocks.as_mut()[block].columns.push(index, Entry { symbol, other_end: start });
    }
}
