//! Finding the first namespace declaration after the root's tag, ahead of the actions that depend on it.

use std::io::Read;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicUsize, Ordering};

use demo_cli::PlainFile;
use memchr::memmem;

pub(crate) const XMLNS: &[u8] = b"xmlns";
/// A file is searched in blocks of this size, which is that of the runtime's largest read.
const BLOCK_BYTES: usize = 256 << 10;
/// So much of a block is read at once, and stays in a core's cache until it is searched.
const READ_BYTES: usize = 32 << 10;
/// Each read goes on for so many bytes, to see the rest of `xmlns` and what follows it.
const OVERLAP_BYTES: usize = 64;

/// The end of the first `xmlns` in `bytes` that is, or with more bytes could be, an attribute's name or prefix.
pub(crate) fn first_declaration(bytes: &[u8]) -> Option<usize> {
    let mut ends = memmem::find_iter(bytes, XMLNS).map(|at| at + XMLNS.len());
    ends.find(|&end| matches!(bytes[end..].trim_ascii_start().first(), None | Some(b'=' | b':')))
}

/// Searches a file that all threads read. The first worker to need a block searches that block.
pub(crate) struct FileSearch {
    /// The text after the root's tag, which ends at `start`.
    file: PlainFile,
    start: usize,
    /// For each block, the end of the first declaration that starts in it.
    blocks: Vec<OnceLock<Option<usize>>>,
    /// No declaration ends at or before this offset, which lies in the first block that may have one.
    clear_until: AtomicUsize,
}

impl FileSearch {
    pub fn new(file: &PlainFile, start: usize) -> Self {
        let file = file.after(start);
        let length = file.remaining().ok().and_then(|it| usize::try_from(it).ok()).unwrap_or(0);
        let blocks = (0..=length / BLOCK_BYTES).map(|_| OnceLock::new()).collect();
        Self { file, start, blocks, clear_until: AtomicUsize::new(start) }
    }

    /// Whether no declaration ends before `offset`.
    #[inline]
    pub fn is_clear_until(&self, offset: usize) -> bool {
        offset <= self.clear_until.load(Ordering::Relaxed) || self.search_until(offset)
    }

    #[inline(never)]
    fn search_until(&self, offset: usize) -> bool {
        let block_of = |offset: usize| (offset - self.start) / BLOCK_BYTES;
        let (first, last) = (block_of(self.clear_until.load(Ordering::Relaxed)), block_of(offset));
        if let Some(&Some(end)) = self.blocks.get(first).and_then(OnceLock::get) {
            return offset <= end;
        }
        // The block of `offset` comes first, since other workers are likely to be at the earlier ones.
        self.search(last);
        for block in first..=last {
            if let Some(end) = self.search(block) {
                return offset <= end;
            }
            self.clear_until.fetch_max(self.start + (block + 1) * BLOCK_BYTES, Ordering::Relaxed);
        }
        true
    }

    /// Text that cannot be read, or that is new, counts as a declaration, which only costs time.
    fn search(&self, block: usize) -> Option<usize> {
        let block_start = block * BLOCK_BYTES;
        let Some(found) = self.blocks.get(block) else { return Some(self.start + block_start) };
        *found.get_or_init(|| {
            let mut bytes = vec![0; READ_BYTES + OVERLAP_BYTES];
            (block_start..block_start + BLOCK_BYTES).step_by(READ_BYTES).find_map(|offset| {
                let end = match fill(self.file.after(offset), &mut bytes) {
                    // A later one is left to the next read, which sees what follows it.
                    Ok(length) => first_declaration(&bytes[..length])
                        .filter(|end| end - XMLNS.len() < READ_BYTES)?,
                    Err(_) => 0,
                };
                Some(self.start + offset + end)
            })
        })
    }
}

/// Reads until `buffer` is full or `file` ends, and tells how many bytes it read.
fn fill(mut file: PlainFile, buffer: &mut [u8]) -> std::io::Result<usize> {
    let mut length = 0;
    while length < buffer.len() {
        match file.read(&mut buffer[length..])? {
            0 => break,
            count => length += count,
        }
    }
    Ok(length)
}

#[cfg(test)]
mod tests {
    use opg_tests::command::Scratch;

    use super::*;

    #[test]
    fn a_declaration_is_found_wherever_a_read_or_a_block_ends() {
        for seam in [READ_BYTES, READ_BYTES + OVERLAP_BYTES, 2 * BLOCK_BYTES] {
            for at in seam - 8..seam + 2 {
                let root = "<a xmlns='u'>";
                let text = [root, "xmlnsx", &" ".repeat(at - 6), "xmlns:p='u'"].concat();
                let scratch = Scratch::new(text + &" ".repeat(BLOCK_BYTES));
                let file = PlainFile::new(std::fs::File::open(&scratch.0).unwrap()).unwrap();
                let (search, end) =
                    (FileSearch::new(&file, root.len()), root.len() + at + XMLNS.len());
                for offset in [end + BLOCK_BYTES, end, end + 1, 0, end - 9] {
                    assert_eq!(search.is_clear_until(offset), offset <= end, "{at} {offset}");
                }
            }
        }
    }
}
