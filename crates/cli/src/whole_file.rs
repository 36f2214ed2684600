//! Writes a file so that it appears whole or not at all.
//!
//! The file has no name while it is filled, so nothing is left of it if the command is killed.

use std::fs::File;
use std::io::{self, BufWriter, Seek, Write};
use std::path::Path;

use tempfile::NamedTempFile;

use crate::failure::{Failure, Result};

/// Only its owner may read the file. If `fill` fails, what was at `path` stays.
pub fn write(path: &Path, fill: impl FnOnce(&mut dyn Write) -> Result<()>) -> Result<()> {
    let failed = |error| Failure::file(path.display(), error);
    // Renaming over a device, a pipe or a link would replace it instead of writing to it.
    if path.symlink_metadata().is_ok_and(|found| !found.is_file()) {
        let mut writer = BufWriter::new(File::create(path).map_err(failed)?);
        return fill(&mut writer).and_then(|()| writer.flush().map_err(failed));
    }
    let folder = path.parent().filter(|folder| *folder != Path::new("")).unwrap_or(Path::new("."));
    let mut writer = BufWriter::new(tempfile::tempfile_in(folder).map_err(failed)?);
    fill(&mut writer)?;
    let mut file = writer.into_inner().map_err(|error| failed(error.into_error()))?;
    #[cfg(target_os = "linux")]
    if link(&file, folder, path).is_ok() {
        return Ok(());
    }
    copy(&mut file, folder, path).map_err(failed)
}

/// Gives the file its name. Only Linux can do that, and not on every file system.
#[cfg(target_os = "linux")]
fn link(file: &File, folder: &Path, path: &Path) -> io::Result<()> {
    use std::os::fd::AsRawFd;
    use std::os::unix::fs::PermissionsExt;

    use rustix::fs::{AtFlags, CWD, linkat};

    file.set_permissions(PermissionsExt::from_mode(0o600))?;
    file.sync_all()?;
    let own_path = format!("/proc/self/fd/{}", file.as_raw_fd());
    let link_as = |name: &Path| Ok(linkat(CWD, &own_path, CWD, name, AtFlags::SYMLINK_FOLLOW)?);
    // A link cannot replace a file, but a rename can.
    link_as(path).or_else(|_| Ok(tempfile::Builder::new().make_in(folder, link_as)?.persist(path)?))
}

fn copy(file: &mut File, folder: &Path, path: &Path) -> io::Result<()> {
    let mut named = NamedTempFile::new_in(folder)?;
    file.rewind()?;
    io::copy(file, named.as_file_mut())?;
    named.as_file().sync_all()?;
    Ok(named.persist(path).map(drop)?)
}

#[test]
fn a_copy_replaces_the_file_and_leaves_no_other() {
    let folder = tempfile::tempdir().unwrap();
    let (path, mut file) = (folder.path().join("events"), tempfile::tempfile().unwrap());
    std::fs::write(&path, "older and longer").unwrap();
    file.write_all(b"newer").unwrap();
    copy(&mut file, folder.path(), &path).unwrap();
    assert_eq!(std::fs::read_to_string(path).unwrap(), "newer");
    assert_eq!(folder.path().read_dir().unwrap().count(), 1);
}
