//! The entries that have been read, in a temporary file, so that they can be gone through again.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Read, Seek, SeekFrom, Write};
use std::rc::Rc;

use edge_audit_core::json::to_text;

use super::entry::ClaimedEntry;
use crate::failure::{Failure, Result};

pub struct Spool(Rc<File>);

impl Spool {
    pub fn new() -> Result<Self> {
        Ok(Self(tempfile::tempfile().map_err(Failure::temporary_file)?.into()))
    }

    pub fn append(&mut self, entries: &[ClaimedEntry]) -> Result<()> {
        let lines: String = entries.iter().map(|entry| to_text(entry) + "\n").collect();
        let mut file = &*self.0;
        file.seek(SeekFrom::End(0))
            .and_then(|_| file.write_all(lines.as_bytes()))
            .map_err(Failure::temporary_file)
    }

    /// The entries from the first on. It is safe to append while the iterator is in use.
    pub fn entries(&self) -> impl Iterator<Item = Result<ClaimedEntry>> + use<> {
        let lines =
            BufReader::with_capacity(1 << 16, OffsetReader { file: Rc::clone(&self.0), offset: 0 }).lines();
        lines.map(|line| {
            serde_json::from_str(&line.map_err(Failure::temporary_file)?).map_err(Failure::temporary_file)
        })
    }
}

/// A reader with an offset of its own. The file's position cannot be used, since all readers and the writer
/// share it.
struct OffsetReader {
    file: Rc<File>,
    offset: u64,
}

impl Read for OffsetReader {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let mut file = &*self.file;
        file.seek(SeekFrom::Start(self.offset))?;
        file.read(buffer).inspect(|&length| self.offset += length as u64)
    }
}
