//! Readers that split their bytes in awkward ways.

use std::io::{self, Cursor, Read};

use fastrand::Rng;

/// Gives a few bytes at a time, is sometimes interrupted, and may end in an error.
pub struct Trickle {
    bytes: Cursor<Vec<u8>>,
    random: Rng,
    longest: usize,
    fails: bool,
}

impl Trickle {
    pub fn new(bytes: impl AsRef<[u8]>, random: &mut Rng) -> Self {
        let (bytes, longest) =
            (Cursor::new(bytes.as_ref().to_vec()), [1, 5, 40, 40][random.usize(..4)]);
        Self { bytes, random: random.fork(), longest, fails: false }
    }

    pub fn failing(self) -> Self {
        Self { fails: true, ..self }
    }
}

impl Read for Trickle {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.random.u8(..5) == 0 {
            return Err(io::ErrorKind::Interrupted.into());
        }
        let length = self.random.usize(1..=self.longest).min(buffer.len());
        match self.bytes.read(&mut buffer[..length])? {
            0 if self.fails => Err(io::Error::new(io::ErrorKind::ConnectionReset, "line is down")),
            count => Ok(count),
        }
    }
}
