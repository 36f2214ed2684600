//! The one way that entries get into the log: staged in a [`Writer`], and committed together.

use edge_audit_core::access::grant::Grant;
use edge_audit_core::event::facet::{Facet, Facets};
use edge_audit_core::event::{Sequence, Uuid};
use edge_audit_core::json::{Document, quote, to_text};
use edge_audit_core::proof::{EntryKind, Frontier, Hash, digest};
use edge_audit_core::time::Timestamp;
use edge_audit_core::{Error, ErrorKind, Result};
use serde::Serialize;
use serde_json::json;

use super::idempotency::{IdempotencyRecord, RequestHash};
use super::progress::RestoreGoal;
use super::sender_ids::Identity;
use super::tail::Tip;
use crate::block::Block;
use crate::entry::{Body, Entry, LOWEST_STORED_LEVEL};
use crate::head::Head;
use crate::shard::tree::TreeEdge;

/// A commit is split into rows of this size. With the largest entry on top, a row stays under the platform's 2 MB.
const ROW_BYTES: usize = 256 << 10;
/// Reads are still allowed at the storage limit, so the entries that record them may exceed it by this much.
const ROOM_FOR_NOTES_BYTES: u64 = 500_000_000;

/// An entry before the log gives it a sequence, a time of receipt, a salt and a digest.
pub struct NewEntry<'a> {
    pub kind: EntryKind,
    pub id: Uuid,
    pub timestamp: Timestamp,
    pub key_id: Option<&'a str>,
    pub subject: Option<Sequence>,
    pub open: bool,
    pub facets: Facets,
    pub content: String,
}

pub struct Writer<'a> {
    head: &'a Head,
    /// The time of receipt of every entry in this transaction.
    pub now: Timestamp,
    tip: Tip,
    tree: Frontier,
    staged: Block,
    /// The senders' ids of the staged events, as their row of the tail will hold them.
    staged_ids: Vec<u8>,
    random: Vec<u8>,
    /// The project's stored bytes, plus those that this transaction has admitted. None until first needed.
    stored_bytes: Option<u64>,
}

/// Runs the work as one transaction. If it fails, neither storage nor memory has changed.
pub fn write<T>(head: &Head, work: impl FnOnce(&mut Writer<'_>) -> Result<T>) -> Result<T> {
    head.check_exists()?;
    let mut tip = Tip::clone(&*head.tip()?);
    let now = head.now()?;
    tip.last_event_millis = Some(tip.last_event_received_at().millis());
    tip.month_count = tip.used_in_month_of(now);
    tip.received_at = now;
    let tree = tip.tree.frontier()?;
    let mut writer = Writer {
        head,
        now,
        tip,
        tree,
        staged: Block::default(),
        staged_ids: Vec::new(),
        random: Vec::new(),
        stored_bytes: None,
    };
    head.sql.transaction(|| {
        writer.note_restore()?;
        let first = writer.next_sequence();
        let result = work(&mut writer)?;
        // Work that adds no entry leaves a restored log as its backup has it, so the note is dropped.
        if writer.next_sequence() > first {
            writer.flush()?;
        }
        Ok(result)
    })
}

impl Writer<'_> {
    pub fn next_sequence(&self) -> Sequence {
        self.tree.size()
    }

    /// Refuses events or changes that would pass the quota, the storage limit or the backlog.
    pub fn admit(&mut self, count: usize, bytes: usize) -> Result<()> {
        let used = self.tip.month_count;
        let count = count as u64;
        let quota = self.head.project.rules()?.settings.quota.events_per_month;
        if let Some(limit) = quota.filter(|&limit| used + count > limit) {
            return Err(ErrorKind::QuotaExceeded.because(format!(
                "The project has used {used} of its {limit} events this month, and this request has {count}. \
                 Raise its quota, or wait until {}.",
                self.now.month().end
            )));
        }
        self.check_capacity(bytes as u64, 0)
    }

    /// An entry dated now, with nothing optional.
    pub fn entry(&self, kind: EntryKind, id: Uuid, content: String) -> NewEntry<'static> {
        let timestamp = self.now;
        let facets = Facets::default();
        NewEntry { kind, id, timestamp, key_id: None, subject: None, open: false, facets, content }
    }

    /// The id for the next entry. Its middle bits are random, unless the caller gives `bits` that are as hard to
    /// guess, such as the keyed hash of a sender's id.
    pub fn new_id(&mut self, bits: Option<u64>) -> Result<Uuid> {
        let bits = bits.map_or_else(|| self.random().map(u64::from_le_bytes), Ok)?;
        Ok(self.head.project.index_key.new_id(self.next_sequence(), bits))
    }

    /// Salts and hashes an entry, and stages it.
    pub fn add(&mut self, new: NewEntry<'_>) -> Result<Entry> {
        let NewEntry { kind, id, timestamp, key_id, subject, open, facets, content } = new;
        let salt = self.random()?;
        self.stage(Entry {
            sequence: self.next_sequence(),
            kind,
            id,
            timestamp,
            received_at: self.now,
            digest: digest(&salt, &content).0,
            key_id: key_id.map(str::to_owned),
            subject,
            open,
            tree_hashes: Vec::new(),
            body: Some(Body { salt, content, facets }),
        })
    }

    /// Stages a complete entry as the next one, and adds its tree hashes. Only a restore passes entries that were
    /// received before this transaction.
    pub fn stage(&mut self, mut entry: Entry) -> Result<Entry> {
        // A full row is flushed before the next entry, and not right after it fills. So the commit's last row is
        // always written at the end, and its tip has everything that the commit changed.
        if self.staged.plain_bytes() >= ROW_BYTES {
            self.flush()?;
        }
        self.tip.received_at = self.tip.received_at.max(entry.received_at);
        let completed = self.tree.push(entry.leaf().hash());
        entry.tree_hashes.extend(completed.iter().skip(LOWEST_STORED_LEVEL.into()).flat_map(|hash| hash.0));
        self.head.kept_hashes.insert_large(&entry)?;
        if entry.uses_quota() {
            let is_this_month = entry.received_at == self.now || entry.received_at >= self.now.month().start;
            self.tip.month_count += u64::from(is_this_month);
            self.tip.last_event_millis = Some(entry.received_at.millis());
        }
        self.staged.push(&entry).map(|()| entry)
    }

    /// Records the id that its sender gave to the event which was just added.
    pub fn note_sender_id(&mut self, identity: Identity, sequence: Sequence) -> Result<()> {
        self.staged_ids.extend(self.head.sender_ids.add(&self.head.tail, identity, sequence)?);
        Ok(())
    }

    /// Records from which default path, if any, the next entry has its tenant.
    pub fn note_tenant_path(&mut self, payload: &Document<'_>, facets: &Facets) {
        let Some(path) = default_tenant_path(payload, facets) else { return };
        let sequence = self.next_sequence();
        match self.tip.tenant_paths.get_mut(path) {
            Some(newest) => *newest = sequence,
            None => drop(self.tip.tenant_paths.insert(path.to_owned(), sequence)),
        }
    }

    /// Records that the next entry has its tenant at a path which the project does not read.
    pub fn note_missed_tenant(&mut self, path: String) {
        self.tip.note_missed_tenant(path, self.now);
    }

    /// Records what a request did, if it had an idempotency key.
    pub fn remember(&mut self, request: Option<&RequestHash>, record: &IdempotencyRecord) -> Result<()> {
        let Some(request) = request else { return Ok(()) };
        self.tip.idempotency_keys_added += u64::from(!record.written.is_empty());
        self.head.idempotency_keys.insert(request, record)
    }

    /// Notes an administrative act, with the members of `details`. Gives the entry's sequence.
    pub fn note(&mut self, act: &str, by: &Grant, details: &impl Serialize) -> Result<Sequence> {
        self.note_json(act, Some(&by.key_id), &to_text(details))
    }

    /// As [`Self::note`], for acts that a reader can repeat freely, such as exports, so the storage limit is
    /// checked. The details may name a person, so they are redacted.
    pub fn note_reading(&mut self, act: &str, by: &Grant, details: &impl Serialize) -> Result<Sequence> {
        self.check_capacity_for_note()?;
        let rules = self.head.project.rules()?;
        let details = to_text(details);
        self.note_json(act, Some(&by.key_id), &rules.intake.redactor.apply(&Document::parse(&details)?))
    }

    pub fn check_capacity_for_note(&mut self) -> Result<()> {
        self.check_capacity(0, ROOM_FOR_NOTES_BYTES)
    }

    pub fn note_json(&mut self, act: &str, key_id: Option<&str>, details: &str) -> Result<Sequence> {
        let by = key_id.map(|id| format!(",\"key_id\":{}", quote(id))).unwrap_or_default();
        let members = details.strip_prefix('{').unwrap_or("}");
        let comma = if members == "}" { "" } else { "," };
        let content = format!("{{\"act\":\"{act}\"{by}{comma}{members}");
        let id = self.new_id(None)?;
        Ok(self.add(NewEntry { key_id, ..self.entry(EntryKind::Admin, id, content) })?.sequence)
    }

    /// Stages the note of a restore, if the log has had no entry since.
    fn note_restore(&mut self) -> Result<()> {
        let goal = self.head.progress.get()?.restore.filter(|goal| goal.size == self.next_sequence());
        let Some(RestoreGoal { size, root, started_at }) = goal else { return Ok(()) };
        let details = json!({"size": size, "root": Hash(root).to_string(), "restored_at": started_at});
        self.note_json("log.restored", None, &to_text(&details)).map(drop)
    }

    fn flush(&mut self) -> Result<()> {
        self.tip.tree = TreeEdge::of(&self.tree);
        let block = std::mem::take(&mut self.staged);
        let ids = std::mem::take(&mut self.staged_ids);
        self.head.tail.push(&block, self.tip.clone(), &ids)?;
        if ids.is_empty() { Ok(()) } else { self.head.sender_ids.file_if_many(&self.head.tail) }
    }

    fn check_capacity(&mut self, bytes: u64, allowance: u64) -> Result<()> {
        if self.head.tail.size()?.bytes >= self.head.policy.backlog_bytes {
            let message =
                "The log's volumes are not keeping up, or cannot be reached. Nothing was stored. Try again.";
            return Err(Error { message: message.into(), ..Error::unavailable("the tail is full") });
        }
        let Some(limit) = self.head.policy.storage_limit_bytes else { return Ok(()) };
        let stored = self.stored_bytes.map_or_else(|| self.head.stored_bytes(), Ok)?;
        if stored + bytes > limit.saturating_add(allowance) {
            return Err(ErrorKind::StorageFull.because(
                "The project's storage is full. Raise STORAGE_LIMIT_BYTES, or set or shorten retention_days.",
            ));
        }
        self.stored_bytes = Some(stored + bytes);
        Ok(())
    }

    /// Random bytes, from a buffer that is refilled from the runtime in growing sizes: one event needs 24 bytes,
    /// and a batch a thousand times that.
    fn random<const N: usize>(&mut self) -> Result<[u8; N]> {
        if self.random.len() < N {
            self.random.resize((self.random.capacity() * 4).clamp(256, 16_384), 0);
            self.head.runtime.fill_random(&mut self.random)?;
        }
        let rest = self.random.len() - N;
        let bytes = std::array::from_fn(|at| self.random[rest + at]);
        self.random.truncate(rest);
        Ok(bytes)
    }
}

/// The default path at which a payload's tenant stands.
pub fn default_tenant_path(payload: &Document<'_>, facets: &Facets) -> Option<&'static str> {
    let start = facets.start_of(Facet::Tenant)?;
    let is_there =
        |path: &&str| payload.root().text_at(path).is_some_and(|value| value.span().start == start);
    Facet::Tenant.default_paths().iter().copied().find(is_there)
}
