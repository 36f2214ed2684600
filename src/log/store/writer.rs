//! The one way that entries get into the log: staged in a [`Writer`], and committed together.

use edge_audit_core::event::{Sequence, Uuid, new_id};
use edge_audit_core::grant::Grant;
use edge_audit_core::json::{quote, to_text};
use edge_audit_core::proof::{EntryKind, Leaf, digest};
use edge_audit_core::time::Timestamp;
use edge_audit_core::{ErrorKind, Result};
use serde::Serialize;

use super::rows::{NewEntry, Rows, Sealed};
use super::search::{IndexChanges, WINDOW};
use super::{Head, Log};
use crate::platform::fill_random;

pub struct Writer<'a> {
    pub log: &'a Log,
    /// The time of receipt of every entry in this transaction.
    pub now: Timestamp,
    pub index: IndexChanges<'a>,
    pub(super) head: Head,
    rows: Rows,
    random: Vec<u8>,
    /// The database's size with what has been admitted, once it has been asked.
    stored_bytes: Option<u64>,
}

impl Log {
    /// Runs the work as one transaction. If it fails, neither storage nor memory has changed.
    pub(super) fn write<T>(&self, work: impl FnOnce(&mut Writer<'_>) -> Result<T>) -> Result<T> {
        let mut head = self.head.borrow().clone();
        let now = head.now();
        (head.month_count, head.received_at) = (head.used_in_month_of(now), now);
        let index = IndexChanges::new(self);
        let mut writer = Writer {
            log: self,
            now,
            index,
            head,
            rows: Rows::default(),
            random: Vec::new(),
            stored_bytes: None,
        };
        let result = self.sql.transaction(|| {
            let result = work(&mut writer)?;
            writer.flush_rows()?;
            writer.index.finish().map(|()| result)
        })?;
        if writer.next_sequence() > self.size() {
            self.head.replace(writer.head);
        }
        Ok(result)
    }
}

impl Writer<'_> {
    pub fn next_sequence(&self) -> Sequence {
        self.head.frontier.size()
    }

    /// Refuses events or changes that would pass the quota or the storage limit.
    pub fn admit(&mut self, count: usize, bytes: usize) -> Result<()> {
        let (used, count) = (self.head.month_count, count as u64);
        if let Some(limit) = self.log.settings.quota.events_per_month.filter(|&limit| used + count > limit) {
            return Err(ErrorKind::QuotaExceeded.because(format!(
                "The project has used {used} of its {limit} events this month, and this request has {count}. \
                 Raise its quota, or wait until {}.",
                self.now.month().end
            )));
        }
        self.make_room(count, bytes as u64, self.log.policy.storage_limit_bytes)
    }

    /// Notes an administrative act, with the members of `details`. Gives the entry's id.
    pub fn note(&mut self, act: &str, by: &Grant, details: &impl Serialize) -> Result<Uuid> {
        self.note_json(act, Some(&by.key_id), &to_text(details))
    }

    /// As [`Self::note`], for what a reader can do again and again. Reads go on at the storage limit, so
    /// these get 500 MB more, which is still short of the platform's own limit.
    pub fn note_reading(&mut self, act: &str, by: &Grant, details: &impl Serialize) -> Result<Uuid> {
        self.make_room(0, 0, self.log.policy.storage_limit_bytes.saturating_add(500_000_000))?;
        self.note(act, by, details)
    }

    pub fn note_json(&mut self, act: &str, key_id: Option<&str>, details: &str) -> Result<Uuid> {
        let by = key_id.map(|id| format!(",\"key_id\":{}", quote(id))).unwrap_or_default();
        let members = details.strip_prefix('{').unwrap_or("}");
        let content = format!("{{\"act\":\"{act}\"{by}{}{members}", if members == "}" { "" } else { "," });
        let id = self.new_id()?;
        self.add(&NewEntry { key_id, ..self.entry(EntryKind::Admin, id, &content) }).map(|_| id)
    }

    /// An entry dated now, with nothing optional.
    pub fn entry<'e>(&self, kind: EntryKind, id: Uuid, content: &'e str) -> NewEntry<'e> {
        let timestamp = self.now;
        NewEntry {
            kind,
            id,
            timestamp,
            key_id: None,
            subject: None,
            late: false,
            open: false,
            facets: None,
            content,
        }
    }

    pub fn new_id(&mut self) -> Result<Uuid> {
        self.random().map(new_id)
    }

    /// Salts and hashes an entry, and stages its row.
    pub fn add(&mut self, entry: &NewEntry<'_>) -> Result<Sequence> {
        let NewEntry { kind, id, timestamp, content, .. } = *entry;
        let (sequence, salt) = (self.next_sequence(), self.random()?);
        let leaf = Leaf { kind, id, timestamp, received_at: self.now, digest: digest(&salt, content) };
        let hashes = self.head.frontier.push(leaf.hash());
        self.head.month_count += u64::from(matches!(kind, EntryKind::Event | EntryKind::Change));
        self.rows.push(
            entry,
            &Sealed { sequence, month_count: self.head.month_count, salt, digest: leaf.digest, hashes },
        );
        if self.rows.is_full() {
            self.flush_rows()?;
        }
        Ok(sequence)
    }

    /// Puts the staged rows where a query in this transaction can see them.
    pub fn flush_rows(&mut self) -> Result<()> {
        self.rows.insert(&self.log.sql, self.now)
    }

    fn make_room(&mut self, count: u64, bytes: u64, limit: u64) -> Result<()> {
        let stored = self.stored_bytes.map_or_else(|| self.log.sql.size_bytes(), Ok)?;
        // Half of the index's window is left for erasures and notes, which nothing refuses.
        if stored + bytes > limit || self.next_sequence() - self.head.first + count > WINDOW / 2 {
            return Err(ErrorKind::StorageFull.because(
                "The project's storage is full. Set or shorten retention_days, or write to a new project.",
            ));
        }
        self.stored_bytes = Some(stored + bytes);
        Ok(())
    }

    /// Draws from the runtime in growing blocks: one event needs 32 bytes, and a batch a thousand times that.
    fn random(&mut self) -> Result<[u8; 16]> {
        if self.random.is_empty() {
            self.random.resize((self.random.capacity() * 4).clamp(256, 16_384) / 16 * 16, 0);
            fill_random(&mut self.random)?;
        }
        Ok(std::array::from_fn(|_| self.random.pop().unwrap_or_default()))
    }
}
