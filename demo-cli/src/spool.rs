//! Text that an action formats, until its batch is put together.

use bytes::BytesMut;

/// So much is allocated at a time.
const BLOCK: usize = 32 << 10;

/// A piece of a [`Spool`].
pub type Spooled = bytes::Bytes;

/// One worker's memory for formatted text. Many pieces share one allocation, since freeing another
/// thread's memory is slow.
#[derive(Debug, Clone, Default)]
pub struct Spool {
    scratch: Vec<u8>,
    block: BytesMut,
}

impl Spool {
    /// What `write` puts into an empty vector.
    #[inline]
    pub fn piece(&mut self, write: impl FnOnce(&mut Vec<u8>)) -> Spooled {
        self.scratch.clear();
        write(&mut self.scratch);
        if self.scratch.len() > BLOCK {
            return std::mem::take(&mut self.scratch).into();
        }
        if self.block.capacity() < self.scratch.len() {
            self.block = BytesMut::with_capacity(BLOCK);
        }
        self.block.extend_from_slice(&self.scratch);
        self.block.split().freeze()
    }
}
