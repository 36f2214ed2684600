//! Writes a file so that it appears whole or not at all.

use std::io::{BufWriter, Write};
use std::path::Path;

use tempfile::NamedTempFile;

use crate::failure::{Failure, Result};

/// Only its owner may read the file. If `fill` fails, what was at `path` stays.
pub fn write(path: &Path, fill: impl FnOnce(&mut dyn Write) -> Result<()>) -> Result<()> {
    let failed = |error| Failure::file(path.display(), error);
    // Renaming over a device, a pipe or a link would replace it instead of writing to it.
    if path.symlink_metadata().is_ok_and(|found| !found.is_file()) {
        let mut writer = BufWriter::new(std::fs::File::create(path).map_err(failed)?);
        return fill(&mut writer).and_then(|()| writer.flush().map_err(failed));
    }
    let folder = path.parent().filter(|folder| *folder != Path::new("")).unwrap_or(Path::new("."));
    let mut writer = BufWriter::new(NamedTempFile::new_in(folder).map_err(failed)?);
    fill(&mut writer)?;
    let file = writer.into_inner().map_err(|error| failed(error.into_error()))?;
    file.as_file().sync_all().map_err(failed)?;
    file.persist(path).map(drop).map_err(|error| failed(error.error))
}
