//! Under `audit_reads`, records each read before it is answered. A read that cannot be recorded fails.

pub mod table;

use edge_audit_core::Result;
use edge_audit_core::access::grant::Grant;
use edge_audit_core::compliance::read_audit::{self, Read, ReadWindow, Reader};
use edge_audit_core::intake::redact::Redactor;
use edge_audit_core::json::{Document, to_text};
use edge_audit_core::proof::EntryKind;
use edge_audit_core::search::selection::Selection;
use edge_audit_core::time::Timestamp;
use serde_json::{Map, Value, json};

use crate::commands::{AnyCommand, Locator};
use crate::head::Head;
use crate::head::sequencer::writer::{NewEntry, Writer, write};

/// How many windows one transaction ends. Each may hold 64 KiB.
const WINDOWS_PER_STEP: usize = 50;

pub fn is_on(head: &Head) -> Result<bool> {
    Ok(head.rules()?.settings.audit_reads == Some(true))
}

/// Records a command, if it is one that shows events or tells of them.
pub(crate) fn record_command(head: &Head, grant: &Grant, command: &AnyCommand, results: u64) -> Result<()> {
    let read = is_on(head)?.then(|| describe(command)).flatten();
    read.map_or(Ok(()), |(operation, selection)| {
        record(head, grant, Read::new(operation, selection, results))
    })
}

/// Records the opening of a live feed, or with `results` what an open one has delivered.
pub fn record_feed(head: &Head, grant: &Grant, selection: &Selection, results: Option<u64>) -> Result<()> {
    if results == Some(0) || !is_on(head)? {
        return Ok(());
    }
    let read = Read::new("live", selection.describe(), results.unwrap_or(0));
    record(head, grant, Read { count: results.is_none().into(), ..read })
}

fn describe(command: &AnyCommand) -> Option<(&'static str, Map<String, Value>)> {
    use AnyCommand::*;
    let one = |event: Locator| match event {
        Locator::Id(id) => Map::from_iter([("id".into(), json!(id))]),
        Locator::Sequence(sequence) => Map::from_iter([("sequence".into(), json!(sequence))]),
    };
    Some(match command {
        Get(args) => ("get", one(args.event)),
        GetText(args) => ("get", one(args.event)),
        GetHistory(args) => ("history", one(Locator::Id(args.event))),
        Prove(args) => ("proof", one(Locator::Id(args.event))),
        List(args) => ("list", args.selection.describe()),
        Export(args) => ("export", args.selection.describe()),
        Count(args) => ("count", args.selection.describe()),
        // Its selection names what is about to be erased, and must not be written back into the log.
        EraseMatching(args) if args.dry_run => ("erasure_dry_run", Map::new()),
        // The answer to an update is the whole event.
        Update(args) => ("update", one(args.event)),
        CountByTime(args) => ("histogram", args.selection.describe()),
        CountByTimeAndValue(args) => ("histogram", args.bars.selection.describe()),
        Aggregate(args) => ("aggregate", args.selection.describe()),
        GetCatalogue(_) => ("catalogue", Map::new()),
        ListEntries(_) => ("log", Map::new()),
        ListBackupEntries(_) => ("backup", Map::new()),
        _ => return None,
    })
}

fn record(head: &Head, grant: &Grant, mut read: Read) -> Result<()> {
    // The selection may contain a secret. A repeated read is stored in its window before it becomes an event, so it
    // is redacted here already.
    let rules = head.rules()?;
    let searches = read.selection.iter_mut().filter(|(name, _)| ["where", "query"].contains(&name.as_str()));
    searches.for_each(|(_, search)| redact_search(&rules.intake.redactor, search));
    let selection = to_text(&read.selection);
    let document = Document::parse(&selection)?;
    read.selection = serde_json::from_str(&rules.intake.redactor.apply(&document)).unwrap_or_default();

    let reader = Reader::of(grant);
    // A feed has sent its events already, so they are recorded even past the allowance. The error then ends the feed.
    let is_answered = read.count == 0;
    write(head, |writer| {
        let (name, mut window) = window_of(head, reader.clone(), writer.now)?;
        let allowed = spend_allowance(head, &reader, window.cost_of(&read), writer.now);
        if allowed.is_err() && !is_answered {
            return Ok(allowed);
        }
        if let Some(payload) = window.add(read, writer.now) {
            writer.check_capacity_for_note()?;
            add_event(head, writer, &payload)?;
        }
        head.read_windows.put(&name, &window).map(|()| allowed)
    })?
}

fn redact_search(redactor: &Redactor, search: &mut Value) {
    match search {
        Value::String(text) => *text = redactor.apply_to_search(text).into_owned(),
        Value::Array(several) => several.iter_mut().for_each(|search| redact_search(redactor, search)),
        _ => {}
    }
}

fn spend_allowance(head: &Head, reader: &Reader, bytes: usize, now: Timestamp) -> Result<()> {
    let Some(all_alike) = reader.all_alike().filter(|_| bytes > 0) else { return Ok(()) };
    let (name, mut window) = window_of(head, all_alike, now)?;
    window.spend(bytes, now)?;
    head.read_windows.put(&name, &window)
}

/// A reader's open window or a new one, and the name that it is stored under.
fn window_of(head: &Head, reader: Reader, now: Timestamp) -> Result<(String, ReadWindow)> {
    let name = hex::encode(&head.project.secret.derive("reader", &[to_text(&reader).as_bytes()])[..16]);
    let window = head.read_windows.find(&name)?.unwrap_or_else(|| ReadWindow::open(reader, now));
    Ok((name, window))
}

/// One bounded step of ending the windows whose time is up.
pub(crate) fn end_windows(head: &Head) -> Result<()> {
    write(head, |writer| {
        for (name, mut window) in head.read_windows.take_ending_by(writer.now.millis(), WINDOWS_PER_STEP)? {
            if let Some(payload) = window.flush(writer.now) {
                add_event(head, writer, &payload)?;
                head.read_windows.put(&name, &window)?;
            }
        }
        Ok(())
    })
}

/// Turns all that has been gathered into events, and forgets every reader. An erasure can then reach all of it.
pub(crate) fn end_all_windows(head: &Head) -> Result<()> {
    while head.read_windows.first_end_millis()?.is_some() {
        write(head, |writer| {
            for (_, mut window) in head.read_windows.take_ending_by(i64::MAX, WINDOWS_PER_STEP)? {
                if let Some(payload) = window.flush(writer.now) {
                    add_event(head, writer, &payload)?;
                }
            }
            Ok(())
        })?;
    }
    Ok(())
}

fn add_event(head: &Head, writer: &mut Writer<'_>, payload: &str) -> Result<()> {
    let content = head.rules()?.intake.redactor.apply(&Document::parse(payload)?).into_owned();
    let facets = read_audit::facets(&Document::parse(&content)?);
    let id = writer.new_id(None)?;
    writer.add(NewEntry { facets, ..writer.entry(EntryKind::Event, id, content) }).map(drop)
}
