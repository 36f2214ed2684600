//! State that a release wrote. `harness/make-fixture.mjs` makes the fixtures.

use std::fs::{self, File};
use std::io;
use std::path::Path;

use flate2::read::GzDecoder;
use serde_json::Value;

use crate::{Worker, repository};

impl Worker {
    /// A Worker on the state of a folder in `tests/fixtures`, and the story of what that state holds.
    pub fn from_fixture(name: impl AsRef<Path>, vars: Value) -> (Worker, Value) {
        let fixture = repository().join("tests/fixtures").join(name);
        let story = fs::read_to_string(fixture.join("story.json")).expect("a story").parse().expect("JSON");
        let prepare = |state: &Path| unpack(&fixture.join("state"), state).expect("the fixture unpacks");
        (Worker::start_from(vars, prepare), story)
    }
}

fn unpack(from: &Path, to: &Path) -> io::Result<()> {
    fs::create_dir_all(to)?;
    for entry in fs::read_dir(from)? {
        let entry = entry?;
        let (source, target) = (entry.path(), to.join(entry.file_name()));
        if source.is_dir() {
            unpack(&source, &target)?;
        } else {
            io::copy(
                &mut GzDecoder::new(File::open(source)?),
                &mut File::create(target.with_extension(""))?,
            )?;
        }
    }
    Ok(())
}
