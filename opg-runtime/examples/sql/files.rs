//! The files in the output folder: choosing their names, and writing them on all threads.

use std::collections::HashMap;
use std::fs::{self, File};
use std::io::{self, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};

use crate::Failure;
use crate::records::Name;

/// File systems allow names of 255 bytes. The rest is left for a number and the extension.
const LONGEST_STEM_BYTES: usize = 200;

/// Gives each table a file of its own in a folder.
pub struct Folder {
    path: PathBuf,
    /// How often each stem has been used. Many file systems ignore case, so the keys have none.
    uses: HashMap<String, usize>,
}

impl Folder {
    pub fn create(path: &Path) -> Result<Self, Failure> {
        fs::create_dir_all(path).map_err(|error| Failure::Write(path.into(), error))?;
        Ok(Self { path: path.into(), uses: HashMap::new() })
    }

    /// Makes an empty file for the table, such as `shop.orders.csv`, or `shop.Orders~2.csv` after that.
    pub fn create_file(&mut self, table: &[Name]) -> Result<Output, Failure> {
        let mut stem = Vec::from_iter(table.iter().map(escape)).join(".");
        stem.truncate(stem.floor_char_boundary(LONGEST_STEM_BYTES));
        let uses = self.uses.entry(stem.to_lowercase().to_uppercase()).or_default();
        *uses += 1;
        let path = self.path.join(if *uses == 1 {
            format!("{stem}.csv")
        } else {
            format!("{stem}~{uses}.csv")
        });
        // An old file is removed and not opened, since it could be a link that leads elsewhere.
        let created = match fs::remove_file(&path) {
            Err(error) if error.kind() != io::ErrorKind::NotFound => Err(error),
            _ => File::create_new(&path),
        };
        created.map_err(|error| Failure::Write(path.clone(), error))?;
        Ok(Output { path: path.into(), length: 0 })
    }
}

/// Keeps letters, digits, `_` and `-`, and writes every other byte as in `%2F`.
fn escape(name: &Name) -> String {
    // Windows takes these names for devices, with any extension.
    let is_device = matches!(
        &name.to_ascii_lowercase()[..],
        b"con"
            | b"prn"
            | b"aux"
            | b"nul"
            | [b'c', b'o', b'm', b'0'..=b'9']
            | [b'l', b'p', b't', b'0'..=b'9']
    );
    let hex = |bytes: &[u8]| String::from_iter(bytes.iter().map(|it| format!("%{it:02X}")));
    let mut text = String::new();
    for chunk in name.utf8_chunks() {
        for character in chunk.valid().chars() {
            if (character.is_alphanumeric() || "_-".contains(character))
                && !(is_device && text.is_empty())
            {
                text.push(character);
            } else {
                text += &hex(character.to_string().as_bytes());
            }
        }
        text += &hex(chunk.invalid());
    }
    text
}

/// A file, and how much of it is written or queued.
pub struct Output {
    path: Arc<Path>,
    length: u64,
}

/// Bytes that wait to be written. Each run has its place in its file, so any thread may write it at any time.
/// A file is open only for one write, so there may be any number of tables.
#[derive(Default)]
pub struct WriteQueue(Mutex<Vec<Run>>);

struct Run {
    path: Arc<Path>,
    offset: u64,
    bytes: Vec<u8>,
}

impl WriteQueue {
    pub fn append(&self, output: &mut Output, bytes: Vec<u8>) {
        let offset = output.length;
        output.length += bytes.len() as u64;
        self.0.lock().unwrap().push(Run { path: Arc::clone(&output.path), offset, bytes });
    }

    /// Writes until the queue is empty.
    pub fn work_off(&self) -> Result<(), Failure> {
        let next = || self.0.lock().unwrap().pop();
        while let Some(Run { path, offset, bytes }) = next() {
            let written = File::options().write(true).open(&path).and_then(|mut file| {
                file.seek(SeekFrom::Start(offset))?;
                file.write_all(&bytes)
            });
            written.map_err(|error| Failure::Write(path.to_path_buf(), error))?;
        }
        Ok(())
    }
}
