//! Under `audit_reads`, records each read before it is answered. A read that cannot be recorded fails.

mod table;

use std::rc::Rc;

use edge_audit_core::Result;
use edge_audit_core::access::grant::Grant;
use edge_audit_core::compliance::read_audit::{self, AuditedReader, Read, ReadWindow};
use edge_audit_core::intake::redact::Redactor;
use edge_audit_core::json::{Document, to_text};
use edge_audit_core::proof::EntryKind;
use edge_audit_core::search::selection::Selection;
use edge_audit_core::time::Timestamp;
use serde_json::{Map, Value, json};

use self::table::ReadWindows;
use crate::commands::{AnyCommand, Locator};
use crate::head::content_holder::{ContentHolder, Erased, Pruned};
use crate::head::env::Env;
use crate::head::project::Project;
use crate::head::sequencer::Sequencer;
use crate::head::sequencer::writer::{NewEntry, Writer};

/// How many windows one transaction ends. Each may hold 64 KiB.
const WINDOWS_PER_STEP: usize = 50;

pub struct ReadAudit {
    project: Rc<Project>,
    sequencer: Rc<Sequencer>,
    table: ReadWindows,
}

impl ReadAudit {
    pub fn new(env: Rc<Env>, project: Rc<Project>, sequencer: Rc<Sequencer>) -> Self {
        Self { table: ReadWindows::new(env.sql.clone()), project, sequencer }
    }

    /// When a window next ends.
    pub fn due_millis(&self) -> Result<Option<i64>> {
        self.table.first_end_millis()
    }

    fn is_on(&self) -> Result<bool> {
        Ok(self.project.rules()?.settings.audit_reads == Some(true))
    }

    /// Records a command, if it is one that shows events or tells of them.
    pub fn record_command(&self, grant: &Grant, command: &AnyCommand, results: u64) -> Result<()> {
        let read = self.is_on()?.then(|| describe(command)).flatten();
        read.map_or(Ok(()), |(operation, selection)| {
            self.record(grant, Read::new(operation, selection, results))
        })
    }

    /// Records the opening of a live feed, or with `results` what an open one has delivered.
    pub fn record_feed(&self, grant: &Grant, selection: &Selection, results: Option<u64>) -> Result<()> {
        if results == Some(0) || !self.is_on()? {
            return Ok(());
        }
        let read = Read::new("live", selection.describe(), results.unwrap_or(0));
        self.record(grant, Read { count: results.is_none().into(), ..read })
    }

    fn record(&self, grant: &Grant, mut read: Read) -> Result<()> {
        // The selection may contain a secret. A repeated read is stored in its window before it becomes an event, so it
        // is redacted here already.
        let rules = self.project.rules()?;
        let searches =
            read.selection.iter_mut().filter(|(name, _)| ["where", "query"].contains(&name.as_str()));
        searches.for_each(|(_, search)| redact_search(&rules.intake.redactor, search));
        let selection = to_text(&read.selection);
        let document = Document::parse(&selection)?;
        read.selection = serde_json::from_str(&rules.intake.redactor.apply(&document)).unwrap_or_default();

        let reader = AuditedReader::of(grant);
        // A feed has sent its events already, so they are recorded even past the allowance. The error then ends the feed.
        let is_answered = read.count == 0;
        self.sequencer.write(|writer| {
            let (name, mut window) = self.window_of(reader.clone(), writer.now)?;
            let allowed = self.spend_allowance(&reader, window.cost_of(&read), writer.now);
            if allowed.is_err() && !is_answered {
                return Ok(allowed);
            }
            if let Some(payload) = window.add(read, writer.now) {
                writer.check_capacity_for_note()?;
                self.add_event(writer, &payload)?;
            }
            self.table.put(&name, &window).map(|()| allowed)
        })?
    }

    fn spend_allowance(&self, reader: &AuditedReader, bytes: usize, now: Timestamp) -> Result<()> {
        let Some(of_same_restriction) = reader.of_same_restriction().filter(|_| bytes > 0) else {
            return Ok(());
        };
        let (name, mut window) = self.window_of(of_same_restriction, now)?;
        window.spend(bytes, now)?;
        self.table.put(&name, &window)
    }

    /// A reader's open window or a new one, and the name that it is stored under.
    fn window_of(&self, reader: AuditedReader, now: Timestamp) -> Result<(String, ReadWindow)> {
        let name = hex::encode(&self.project.secret.derive("reader", &[to_text(&reader).as_bytes()])[..16]);
        let window = self.table.find(&name)?.unwrap_or_else(|| ReadWindow::open(reader, now));
        Ok((name, window))
    }

    /// One bounded step of ending the windows whose time is up.
    pub fn end_windows(&self) -> Result<()> {
        self.sequencer.write(|writer| {
            for (name, mut window) in self.table.take_ending_by(writer.now.millis(), WINDOWS_PER_STEP)? {
                if let Some(payload) = window.flush(writer.now) {
                    self.add_event(writer, &payload)?;
                    self.table.put(&name, &window)?;
                }
            }
            Ok(())
        })
    }

    fn add_event(&self, writer: &mut Writer<'_>, payload: &str) -> Result<()> {
        let content = self.project.rules()?.intake.redactor.apply(&Document::parse(payload)?).into_owned();
        let facets = read_audit::facets(&Document::parse(&content)?);
        let id = writer.new_id(None)?;
        writer.add(NewEntry { facets, ..writer.entry(EntryKind::Event, id, content) }).map(drop)
    }
}

impl ContentHolder for ReadAudit {
    /// Turns all that has been gathered into events, and forgets every reader. An erasure can then reach all of it.
    fn before_erase(&self) -> Result<()> {
        while self.table.first_end_millis()?.is_some() {
            self.sequencer.write(|writer| {
                for (_, mut window) in self.table.take_ending_by(i64::MAX, WINDOWS_PER_STEP)? {
                    if let Some(payload) = window.flush(writer.now) {
                        self.add_event(writer, &payload)?;
                    }
                }
                Ok(())
            })?;
        }
        Ok(())
    }

    /// A window holds what a reader searched for, and nothing of the events that they found.
    fn on_erase(&self, _: &Erased<'_>) -> Result<()> {
        Ok(())
    }

    fn on_prune(&self, _: &Pruned<'_>) -> Result<()> {
        Ok(())
    }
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
        ProveEvents(args) => ("proof", Map::from_iter([("sequences".into(), json!(args.sequences))])),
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

fn redact_search(redactor: &Redactor, search: &mut Value) {
    match search {
        Value::String(text) => *text = redactor.apply_to_search(text).into_owned(),
        Value::Array(several) => several.iter_mut().for_each(|search| redact_search(redactor, search)),
        _ => {}
    }
}
