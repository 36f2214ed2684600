//! The folder that `backup` writes to. Each file appears whole or not at all.

use std::collections::BTreeSet;
use std::fs::{self, DirBuilder, File, TryLockError};
use std::io;
use std::path::{Path, PathBuf};

use edge_audit_core::compliance::backup::{BackupEntry, PARTS_FOLDER, first_of_part, part_name};
use edge_audit_core::event::Sequence;
use edge_audit_core::json::to_text;
use edge_audit_core::protocols::s3::gzip_lines;

use crate::backup_reader::BackupReader;
use crate::failure::{Exit, Failure, Result};
use crate::whole_file;

pub struct Folder {
    path: PathBuf,
    pub reader: BackupReader,
    /// Held until the command ends.
    _lock: File,
}

impl Folder {
    /// Creates the folder if need be, and keeps other runs out of it.
    pub fn lock(path: &Path) -> Result<Self> {
        if BackupReader::is_bucket(path) {
            return Err(
                Exit::Usage.because("backup writes to a folder. For a bucket, use backup-bucket set.")
            );
        }
        let failed = |error| Failure::file(path.display(), error);
        let mut builder = DirBuilder::new();
        #[cfg(unix)]
        std::os::unix::fs::DirBuilderExt::mode(&mut builder, 0o700);
        builder.recursive(true).create(path.join(PARTS_FOLDER)).map_err(failed)?;
        let lock = File::create(path.join(".lock")).map_err(failed)?;
        lock.try_lock().map_err(|error| match error {
            TryLockError::WouldBlock => {
                Failure::file(path.display(), "another backup is writing to this folder.")
            }
            TryLockError::Error(error) => {
                Failure::file(path.display(), format!("it cannot be locked: {error}"))
            }
        })?;
        let folder = Self { path: path.into(), reader: BackupReader::in_folder(path), _lock: lock };
        folder.remove_half_written_files().map_err(failed)?;
        Ok(folder)
    }

    /// Removes the temporary files that a killed run may have left. They hold events, and a later erasure would
    /// not remove those from them.
    fn remove_half_written_files(&self) -> io::Result<()> {
        for file in fs::read_dir(self.path.join(PARTS_FOLDER))? {
            let file = file?;
            if file.file_name().to_string_lossy().starts_with(".tmp") {
                fs::remove_file(file.path())?;
            }
        }
        Ok(())
    }

    /// The sequence at which each part in the folder starts.
    pub fn parts(&self) -> Result<BTreeSet<Sequence>> {
        let failed = |error| Failure::file(self.path.display(), error);
        let files =
            fs::read_dir(self.path.join(PARTS_FOLDER)).and_then(Iterator::collect::<io::Result<Vec<_>>>);
        Ok(files
            .map_err(failed)?
            .iter()
            .filter_map(|file| first_of_part(file.file_name().to_str()?))
            .collect())
    }

    /// Writes the entries as one part, named after the first. With no entries, it writes nothing.
    pub fn write_part(&self, entries: &[BackupEntry]) -> Result<()> {
        let Some(first) = entries.first() else { return Ok(()) };
        let name = part_name(first.sequence);
        let gzipped = gzip_lines(entries.iter().map(to_text)).map_err(|error| Failure::file(&name, error))?;
        self.write(&name, &gzipped)
    }

    pub fn remove_parts(&self, is_unwanted: impl Fn(Sequence) -> bool) -> Result<()> {
        self.parts()?
            .into_iter()
            .filter(|&first| is_unwanted(first))
            .try_for_each(|first| self.remove(&part_name(first)))
    }

    pub fn read(&self, name: &str) -> Result<Option<String>> {
        match fs::read_to_string(self.path.join(name)) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(None),
            text => text.map(Some).map_err(|error| Failure::file(name, error)),
        }
    }

    pub fn write(&self, name: &str, bytes: &[u8]) -> Result<()> {
        let path = self.path.join(name);
        whole_file::write(&path, |file| {
            file.write_all(bytes).map_err(|error| Failure::file(path.display(), error))
        })
    }

    pub fn remove(&self, name: &str) -> Result<()> {
        fs::remove_file(self.path.join(name)).map_err(|error| Failure::file(name, error))
    }
}
