//! Standard output, buffered, and yet never far behind a slow input.

use std::io::{self, BufWriter, Stdout, Write};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread;
use std::time::Duration;

const BUFFER: usize = 64 << 10;
/// No result waits for longer than this.
const PATIENCE: Duration = Duration::from_millis(20);

/// Buffered standard output. Results that are to appear as they come go straight to its [`Sink`].
pub type Output = BufWriter<Sink>;

/// Standard output with a buffer that a thread flushes now and then.
pub struct Sink(Arc<Mutex<Buffer>>);

struct Buffer {
    writer: BufWriter<Stdout>,
    /// What the thread has met, for the next write to give.
    failure: Option<io::Error>,
}

impl Sink {
    pub(crate) fn new() -> Self {
        let writer = BufWriter::with_capacity(BUFFER, io::stdout());
        let sink = Self(Arc::new(Mutex::new(Buffer { writer, failure: None })));
        let shared = Arc::downgrade(&sink.0);
        let flush = move || {
            while let ((), Some(sink)) = (thread::sleep(PATIENCE), shared.upgrade().map(Self)) {
                let mut buffer = sink.buffer();
                buffer.failure = buffer.writer.flush().err();
            }
        };
        // Without the thread, results only come later.
        let _ = thread::Builder::new().spawn(flush);
        sink
    }

    fn buffer(&self) -> MutexGuard<'_, Buffer> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Write for Sink {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.write_all(bytes).map(|()| bytes.len())
    }

    #[inline]
    fn write_all(&mut self, bytes: &[u8]) -> io::Result<()> {
        let mut buffer = self.buffer();
        buffer.failure.take().map_or_else(|| buffer.writer.write_all(bytes), Err)
    }

    fn write_vectored(&mut self, texts: &[io::IoSlice<'_>]) -> io::Result<usize> {
        let mut buffer = self.buffer();
        buffer.failure.take().map_or_else(|| buffer.writer.write_vectored(texts), Err)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.buffer().writer.flush()
    }
}
