//! The files of a piece of evidence, and the zip archive that holds them. `docs/evidence.md` describes them.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{self, BufReader, Cursor, Read, Seek, SeekFrom, Write};
use std::path::Path;

use edge_audit_core::compliance::export::Format;
use edge_audit_core::event::facet::{Facet, Facets};
use edge_audit_core::event::{Event, Sequence, Uuid};
use edge_audit_core::json::{Document, Kind, unquote};
use edge_audit_core::time::Timestamp;
use serde::Deserialize;
use serde_json::value::RawValue;
use zip::write::SimpleFileOptions;
use zip::{DateTime, ZipArchive, ZipWriter};

use crate::failure::{Exit, Failure, Result};
use crate::output::remark;
use crate::whole_file;

pub const FORMAT: &str = "edge-audit/evidence/v1";
pub const JSON: &str = "events.json";
pub const CSV: &str = "events.csv";
pub const PROOFS: &str = "proofs.ndjson";
const NAMES: [&str; 7] =
    ["README.html", "evidence.json", CSV, JSON, PROOFS, "checkpoint.txt", "verifier-key.txt"];
/// The largest file in an archive. There is a limit because evidence is made and checked in memory.
pub const MAX_FILE_BYTES: usize = 512 << 20;

/// The text of each file in the archive.
pub struct EvidenceArchive {
    pub page: String,
    /// JSON: the format, and what was selected and when. Nothing signs it.
    pub about: String,
    pub csv: String,
    pub json: String,
    pub proofs: String,
    pub checkpoint: String,
    pub verifier_key: String,
}

impl EvidenceArchive {
    pub fn write(&self, path: &Path, made_at: Timestamp) -> Result<()> {
        let Self { page, about, csv, json, proofs, checkpoint, verifier_key } = self;
        let time = made_at.civil();
        let [month, day, hour, minute] =
            [time.month(), time.day(), time.hour(), time.minute()].map(i8::unsigned_abs);
        let time = DateTime::from_date_and_time(time.year().unsigned_abs(), month, day, hour, minute, 0);
        let options = SimpleFileOptions::default().last_modified_time(time.unwrap_or_default());
        let pack = || -> io::Result<_> {
            let mut archive = ZipWriter::new(Cursor::new(Vec::new()));
            for (name, text) in
                NAMES.into_iter().zip([page, about, csv, json, proofs, checkpoint, verifier_key])
            {
                archive.start_file(name, options)?;
                archive.write_all(text.as_bytes())?;
            }
            Ok(archive.finish()?.into_inner())
        };
        let failed = |error| Failure::file(path.display(), error);
        whole_file::write(path, |file| file.write_all(&pack().map_err(failed)?).map_err(failed))
    }

    pub fn read(path: &Path) -> Result<Self> {
        let file = File::open(path).map_err(|error| Failure::file(path.display(), error))?;
        let damaged = |what: &str, error: &dyn std::fmt::Display| {
            Exit::Fault.because(format!(
                "{what} is missing or damaged: {error}. Is this a file of `edge-audit evidence`?"
            ))
        };
        let mut archive =
            ZipArchive::new(file).map_err(|error| damaged("The archive's list of files", &error))?;
        check_no_duplicate_names(path, &archive)?;
        let others = archive.len().saturating_sub(NAMES.len());
        let [page, about, csv, json, proofs, checkpoint, verifier_key] = NAMES.map(|name| {
            let file = archive.by_name(name).map_err(|error| damaged(name, &error))?;
            match io::read_to_string(file.take(MAX_FILE_BYTES as u64 + 1)) {
                Ok(text) if text.len() > MAX_FILE_BYTES => Err(damaged(name, &"it is larger than 512 MiB")),
                Ok(text) => Ok(text.trim_start_matches('\u{feff}').to_owned()),
                Err(error) => Err(damaged(name, &error)),
            }
        });
        let about = about?;
        if !serde_json::from_str::<serde_json::Value>(&about).is_ok_and(|about| about["format"] == FORMAT) {
            return Err(Exit::Refused.because(format!("The evidence is not of the format {FORMAT}.")));
        }
        if others > 0 {
            remark(format!(
                "Warning: the archive has files that evidence has not ({others}). Nothing vouches for them."
            ));
        }
        let [checkpoint, verifier_key] = [checkpoint?, verifier_key?].map(|text| text.replace("\r\n", "\n"));
        Ok(Self { page: page?, about, csv: csv?, json: json?, proofs: proofs?, checkpoint, verifier_key })
    }
}

/// Refuses an archive that holds one of our file names twice, in any folder or letter case. Another program
/// could unpack the copy that was not verified.
///
/// The `zip` crate keeps only one file for each name, so the central directory is read here directly.
fn check_no_duplicate_names(path: &Path, archive: &ZipArchive<File>) -> Result<()> {
    const HEADER_BYTES: usize = 46;
    let read_names = || -> io::Result<Vec<String>> {
        let mut list = BufReader::new(File::open(path)?);
        list.seek(SeekFrom::Start(archive.central_directory_start()))?;
        let mut names = Vec::new();
        let mut header = [0; HEADER_BYTES];
        while list.read_exact(&mut header).is_ok() && header.starts_with(b"PK\x01\x02") {
            // The lengths of the three fields that follow the header.
            let [name, extra, comment] =
                [28, 30, 32].map(|at| u16::from_le_bytes([header[at], header[at + 1]]));
            let mut bytes = vec![0; name.into()];
            list.read_exact(&mut bytes)?;
            list.seek_relative(i64::from(extra) + i64::from(comment))?;
            names.push(String::from_utf8_lossy(&bytes).into_owned());
        }
        Ok(names)
    };
    let names = read_names().map_err(|error| Failure::file(path.display(), error))?;
    let copies_of = |ours: &str| {
        let unpacked = names.iter().filter_map(|name| name.rsplit(['/', '\\']).next());
        unpacked.filter(|name| name.eq_ignore_ascii_case(ours)).count()
    };
    match NAMES.into_iter().find(|name| copies_of(name) > 1) {
        Some(name) => {
            Err(Exit::Fault.because(format!("The archive was altered: it has more than one {name}.")))
        }
        None => Ok(()),
    }
}

/// The text of the CSV file.
pub fn to_csv(events: &[Event]) -> Result<String> {
    let lines = Format::Csv.lines(events, true, None).map_err(|error| Failure::file(CSV, error))?;
    Ok(Format::Csv.head(None) + &String::from_utf8_lossy(&lines))
}

/// Reads an event as the API shows it with its facets, or says what is wrong with it. `changes` is no column of the
/// table, and is dropped.
pub fn parse_event(json: &str) -> Result<Event, String> {
    #[derive(Deserialize)]
    #[serde(deny_unknown_fields)]
    struct Shown<'a> {
        id: Uuid,
        #[serde(rename = "object")]
        _object: String,
        sequence: Sequence,
        timestamp: Timestamp,
        received_at: Timestamp,
        updated_at: Option<Timestamp>,
        #[serde(borrow)]
        payload: &'a RawValue,
        facets: BTreeMap<String, &'a RawValue>,
    }
    let Shown { id, sequence, timestamp, received_at, updated_at, payload, facets: shown, .. } =
        serde_json::from_str(json).map_err(|error| format!("is malformed: {error}"))?;
    let payload = payload.get();
    let document = Document::parse(payload).map_err(|_| format!("(event {id}) has a malformed payload"))?;

    let mut facets = Facets::default();
    for (facet, raw) in shown.iter().filter_map(|(name, raw)| Some((Facet::named(name)?, raw.get()))) {
        let text = raw.starts_with('"').then(|| unquote(raw));
        let span = text.and_then(|text| span_of(document.root(), &text));
        let span = span
            .ok_or_else(|| format!("(event {id}) was altered: its {} is not in its payload", facet.name()))?;
        facets.set(facet, span);
    }
    let payload = payload.into();
    Ok(Event {
        id,
        sequence,
        timestamp,
        received_at,
        updated_at,
        payload,
        facets,
        open: false,
        omitted_chars: 0,
    })
}

/// The byte range of the first scalar in `value` that has this text.
fn span_of(value: edge_audit_core::json::Value<'_>, text: &str) -> Option<std::ops::Range<usize>> {
    match value.kind() {
        Kind::Object => value.pairs().find_map(|(_, member)| span_of(member, text)),
        Kind::Array => value.elements().find_map(|element| span_of(element, text)),
        _ => value.scalar().filter(|own| own == text).map(|_| value.span()),
    }
}
