//! What the JSON and CSV readers produce.

use std::io;

use super::exported::Exported;
use crate::failure::Failure;

/// What a reader found at a line.
pub struct Record {
    pub line: u64,
    pub content: Content,
}

pub enum Content {
    /// An event as minified JSON.
    Json(String),
    /// The event of a CSV row. `plain` is the same event with every cell as text, even one that holds JSON.
    Row { json: String, plain: String },
    /// The event of a row of our own CSV export.
    Exported(Exported),
    /// Why the line is not a valid event. The rest of the file is still read.
    Refused(String),
    /// A message about a row that is not meant as an event, such as one of totals.
    PassedOver(&'static str),
    /// A message for the user, which counts as no event.
    Remark(String),
}

/// Why a file is not read to its end.
pub enum ImportError {
    /// The reader cannot go on.
    Unreadable(io::Error),
    /// The callback that takes the records failed.
    Failed(Failure),
}

impl From<io::Error> for ImportError {
    fn from(error: io::Error) -> Self {
        Self::Unreadable(error)
    }
}

/// The callback to which a reader passes each record.
pub type Emit<'a> = &'a mut dyn FnMut(Record) -> Result<(), ImportError>;

/// Runs a reader to its end, and gives each record as `line: text`, and then the stop if there was one.
#[cfg(test)]
pub fn records_of(read: impl FnOnce(Emit<'_>) -> Result<(), ImportError>) -> Vec<String> {
    let mut records = Vec::new();
    let ended = read(&mut |Record { line, content }| {
        records.push(match content {
            Content::Json(text) | Content::Row { json: text, .. } => format!("{line}: {text}"),
            Content::Refused(why) | Content::Remark(why) => format!("{line}: {why}"),
            Content::Exported(exported) => format!("{line}: {}", exported.into_event().0),
            Content::PassedOver(why) => format!("{line}: {why}"),
        });
        Ok(())
    });
    if let Err(ImportError::Unreadable(error)) = ended {
        records.push(format!("stop: {error}"));
    }
    records
}
