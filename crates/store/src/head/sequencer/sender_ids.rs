//! The ids that senders gave their events, so that an event which is sent again is stored once.
//!
//! A row for each id would be billed for each event, so the records are batched, in three stages as in an LSM tree:
//!
//! 1. Unfiled: a record is first stored in the row of the tail that holds its event.
//! 2. Recent: when rows of the tail are dropped, their records are filed as one row of `sender_ids`.
//! 3. Run: every 32,768 filed records are sorted by hash and rewritten as 16 rows, its pages.
//!
//! A record is in the tail or filed, never both.
//!
//! A repeat has the time of the event that it repeats, so a look-up reads only the runs that cover that time. It
//! also reads the newest few, to notice an id that is used again for another event.
//!
//! A backup has no records. But an event's id keeps 42 bits of the hash of its sender's id, so a restore files every
//! event under an alias: a hash of those bits and of its time. In a restored log, a look-up tries the alias too.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::hash::Hasher;
use std::ops::RangeInclusive;
use std::rc::Rc;

use edge_audit_core::Result;
use edge_audit_core::access::secret::Secret;
use edge_audit_core::event::Sequence;
use edge_audit_core::intake::vendor::SHAPES;
use edge_audit_core::intake::{Draft, compared_part};
use edge_audit_core::time::Timestamp;
use siphasher::sip::SipHasher13;

use super::progress::Progress;
use super::tail::Tail;
use crate::entry::Entry;
use crate::head::project::derive_key;
use crate::ids::{middle_bits, middle_bits_for};
use crate::params;
use crate::sql::{Memo, Param, Sql};

const RUN_RECORDS: usize = 32_768;
/// The top four bits of an id's hash pick its page.
const PAGES_PER_RUN: u64 = 16;
/// At least the newest 20 million ids are kept, in 0.5 GB.
const RUNS_KEPT: usize = 20_000_000_usize.div_ceil(RUN_RECORDS);
const NEWEST_RUNS_READ: usize = 4;
/// A head that wakes reads all the rows that are in no run yet, so they are joined when there are this many.
const MOST_RECENT_ROWS: usize = 256;

/// A row's number is the sequence of its last event times [`ROWS_PER_SEQUENCE`], plus a slot. The pages of a run
/// have slots 0 to 15, and a recent row has this one.
const RECENT_SLOT: u64 = PAGES_PER_RUN;
const ROWS_PER_SEQUENCE: u64 = 32;
/// The time under which an event without one of its own is filed. It is before any real one.
const UNDATED: i64 = -(1 << 40);
/// A sequence after every row of the tail.
const WHOLE_TAIL: Sequence = 1 << 53;

/// What tells one sent event from another.
#[derive(Clone, Copy)]
pub struct Identity {
    pub id_hash: u64,
    /// 16 bits for the rules that shaped the payload, then 48 for the payload and its time.
    fingerprint: u64,
    /// The same over the whole payload, where that one covers only a part. Earlier releases stored this one.
    whole_fingerprint: u64,
    seconds: i64,
    alias: u64,
}

/// Stored as three little-endian numbers.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct IdRecord {
    id_hash: u64,
    fingerprint: u64,
    /// With [`ERASED`] set once the event has been erased.
    sequence: u64,
}

const ERASED: u64 = 1 << 63;
const RULES_BITS: u64 = 0xffff << 48;
/// Erasure keeps only these bits of the content's hash. They tell a repeat from a new event under the same id, and
/// are too few to confirm a guess at anything but the simplest content.
const KEPT_AFTER_ERASURE: u64 = 0xffff << 32;

impl IdRecord {
    fn is_repeated_by(&self, sent: &Identity) -> bool {
        self.has_content(sent.fingerprint) || self.has_content(sent.whole_fingerprint)
    }

    fn has_content(&self, fingerprint: u64) -> bool {
        let differences = self.fingerprint ^ fingerprint;
        if self.sequence & ERASED == 0 {
            return differences & !RULES_BITS == 0;
        }
        // If the redaction or time rules have changed, the content cannot be compared. The same id then counts as a
        // repeat, so that an erased event is not stored again.
        differences & RULES_BITS != 0 || differences & KEPT_AFTER_ERASURE == 0
    }

    fn page(id_hash: u64) -> u64 {
        id_hash >> 60
    }

    fn read(bytes: &[u8; 24]) -> Self {
        let number = |at: usize| u64::from_le_bytes(std::array::from_fn(|byte| bytes[at + byte]));
        Self { id_hash: number(0), fingerprint: number(8), sequence: number(16) }
    }

    fn read_all(bytes: &[u8]) -> impl Iterator<Item = Self> {
        bytes.as_chunks().0.iter().map(Self::read)
    }

    fn write_all(records: &[Self]) -> Vec<u8> {
        records
            .iter()
            .flat_map(|record| [record.id_hash, record.fingerprint, record.sequence])
            .flat_map(u64::to_le_bytes)
            .collect()
    }
}

/// In the tail, a record is followed by the seconds of its event's time.
fn read_from_tail(bytes: &[u8]) -> impl Iterator<Item = (IdRecord, i64)> {
    bytes.as_chunks::<32>().0.iter().filter_map(|item| {
        Some((IdRecord::read(item.first_chunk()?), i64::from_le_bytes(*item.last_chunk()?)))
    })
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Seen {
    Never,
    IdOnly,
    /// As the event with this sequence.
    Whole(Sequence),
}

#[derive(Clone)]
struct Run {
    last_sequence: Sequence,
    seconds: RangeInclusive<i64>,
}

/// The filed records that are in no run yet.
#[derive(Clone, Default)]
struct Recent {
    records: BTreeSet<IdRecord>,
    rows: usize,
}

pub struct SenderIds {
    sql: Sql,
    hasher: SipHasher13,
    runs: Memo<Vec<Run>>,
    recent: Memo<Recent>,
    /// The records in the tail, with those of the events that a writer has staged.
    unfiled: Memo<BTreeSet<IdRecord>>,
}

impl SenderIds {
    pub fn new(sql: Sql, secret: &Secret) -> Self {
        let hasher = SipHasher13::new_with_key(&derive_key(secret, "sender ids"));
        Self { sql, hasher, runs: Memo::default(), recent: Memo::default(), unfiled: Memo::default() }
    }

    /// `rules` says how the payload was redacted and its time taken out.
    pub fn identity(&self, draft: &Draft<'_>, rules: &str) -> Option<Identity> {
        let id_hash = self.hasher.hash(draft.sender_id.as_ref()?.as_bytes());
        let identify = |json: &str| self.identify(id_hash, middle_bits_for(id_hash), draft.time, json, rules);
        let whole = identify(&draft.payload);
        Some(
            draft
                .compared_part()
                .map_or(whole, |part| Identity { fingerprint: identify(&part).fingerprint, ..whole }),
        )
    }

    /// For an event from a backup. Nothing tells whether its sender gave it an id: if not, its alias is random. Nor
    /// does anything tell whether it was compared whole or by a vendor's member, so it may get an identity for each.
    pub fn restored_identities(&self, event: &Entry, rules: &str) -> Vec<Identity> {
        let time = Some(event.timestamp).filter(|&time| time != event.received_at);
        // The content of an erased event cannot be compared, which is also so under other rules.
        let (payload, rules) = event.content().map_or(("", "erased"), |payload| (payload, rules));
        let identify = |json: &str| {
            let identity = self.identify(0, middle_bits(event.id), time, json, rules);
            Identity { id_hash: identity.alias, ..identity }
        };
        let part = SHAPES.iter().find_map(|shape| compared_part(payload, shape.compared_by?));
        [payload].into_iter().chain(part.as_deref()).map(identify).collect()
    }

    fn identify(
        &self,
        id_hash: u64,
        id_bits: [u8; 6],
        time: Option<Timestamp>,
        payload: &str,
        rules: &str,
    ) -> Identity {
        let (seconds, nanos) = time.map_or((UNDATED, 0), |time| (time.seconds(), time.nanos()));
        let hash_with_time = |domain: u8, bytes: &[u8]| {
            let mut hasher = self.hasher;
            for part in [&[domain][..], &seconds.to_le_bytes(), &nanos.to_le_bytes(), bytes] {
                hasher.write(part);
            }
            hasher.finish()
        };
        let content = hash_with_time(0xff, payload.as_bytes());
        let fingerprint = self.hasher.hash(rules.as_bytes()) & RULES_BITS | content & !RULES_BITS;
        Identity {
            id_hash,
            fingerprint,
            whole_fingerprint: fingerprint,
            seconds,
            alias: hash_with_time(0xfe, &id_bits),
        }
    }

    /// Whether each item of a request has been seen before, in the log or earlier in the same request. The new
    /// items are assumed to get the sequences from `next` on.
    pub fn look_up(
        &self,
        tail: &Tail,
        items: &[Option<Identity>],
        progress: &Progress,
        mut next: Sequence,
    ) -> Result<Vec<Seen>> {
        if items.iter().all(Option::is_none) {
            return Ok(vec![Seen::Never; items.len()]);
        }
        let mut wanted: Vec<_> = items.iter().flatten().copied().collect();
        if progress.restore.is_some_and(|restored| restored.size > progress.floor) {
            wanted.extend(items.iter().flatten().map(|item| Identity { id_hash: item.alias, ..*item }));
        }
        let mut known = self.stored_records(tail, &wanted)?;
        known
            .values_mut()
            .for_each(|records| records.retain(|record| record.sequence & !ERASED >= progress.floor));
        let mut all = Vec::with_capacity(items.len());
        for item in items {
            let mut seen = Seen::Never;
            if let Some(item @ &Identity { id_hash, fingerprint, alias, .. }) = item.as_ref() {
                let records = || [alias, id_hash].into_iter().filter_map(|hash| known.get(&hash)).flatten();
                if let Some(first) = records().find(|record| record.is_repeated_by(item)) {
                    all.push(Seen::Whole(first.sequence & !ERASED));
                    continue;
                }
                seen = if records().next().is_none() { Seen::Never } else { Seen::IdOnly };
                known.entry(id_hash).or_default().push(IdRecord { id_hash, fingerprint, sequence: next });
            }
            all.push(seen);
            next += 1;
        }
        Ok(all)
    }

    /// Adds an event that is being stored. Gives the bytes that its row of the tail must hold.
    pub fn add(&self, tail: &Tail, identity: Identity, sequence: Sequence) -> Result<Vec<u8>> {
        let record = IdRecord { id_hash: identity.id_hash, fingerprint: identity.fingerprint, sequence };
        self.unfiled(tail)?;
        self.unfiled.update(|unfiled| unfiled.extend([record]));
        Ok([&IdRecord::write_all(&[record])[..], &identity.seconds.to_le_bytes()].concat())
    }

    /// Bounds the records in memory while the tail grows. No event may be staged.
    pub fn file_if_many(&self, tail: &Tail) -> Result<()> {
        if self.unfiled(tail)?.len() < RUN_RECORDS { Ok(()) } else { self.file_all(tail) }
    }

    fn file_all(&self, tail: &Tail) -> Result<()> {
        self.file_before(tail, WHOLE_TAIL)?;
        tail.clear_sender_ids()
    }

    /// Files the records of the tail's rows that have no entry from `end` on. The caller must drop those rows in
    /// the same transaction.
    pub fn file_before(&self, tail: &Tail, end: Sequence) -> Result<()> {
        let (records, times): (Vec<_>, Vec<_>) = read_from_tail(&tail.sender_ids_before(end)?).unzip();
        let Some(last_sequence) = records.last().map(|record| record.sequence) else { return Ok(()) };
        let seconds = *times.iter().min().unwrap_or(&UNDATED)..=*times.iter().max().unwrap_or(&UNDATED);
        self.unfiled.clear();
        self.recent()?;
        self.save(last_sequence * ROWS_PER_SEQUENCE + RECENT_SLOT, &seconds, &records)?;
        self.recent.update(|recent| {
            recent.records.extend(records);
            recent.rows += 1;
        });
        let recent = self.recent()?;
        if recent.records.len() >= RUN_RECORDS || recent.rows >= MOST_RECENT_ROWS {
            self.join_recent(last_sequence, &recent.records.iter().copied().collect::<Vec<_>>())?;
        }
        Ok(())
    }

    /// Drops most of what the records of these erased events say of their content.
    pub fn forget_content(&self, tail: &Tail, erased: &BTreeSet<Sequence>) -> Result<()> {
        const ROWS: &str = "SELECT number FROM sender_ids WHERE number >= ?1
            AND number < ((SELECT min(number) FROM sender_ids WHERE number >= ?1) | 31) + 1";
        if self.unfiled(tail)?.iter().any(|record| erased.contains(&record.sequence)) {
            self.file_all(tail)?;
        }
        let mut next = 0;
        while let Some(&sequence) = erased.range(next..).next() {
            // These are the rows of the one run, or the one recent row, that can hold the sequence.
            let numbers = self.sql.column::<u64>(ROWS, params![sequence * ROWS_PER_SEQUENCE])?;
            let Some(last) = numbers.last() else { break };
            next = last / ROWS_PER_SEQUENCE + 1;
            for number in numbers {
                let old: Vec<_> = IdRecord::read_all(&self.row(number)?).collect();
                let mut new = old.clone();
                for record in new.iter_mut().filter(|record| erased.contains(&record.sequence)) {
                    record.fingerprint &= RULES_BITS | KEPT_AFTER_ERASURE;
                    record.sequence |= ERASED;
                }
                if new != old {
                    let update = "UPDATE sender_ids SET records = ? WHERE number = ?";
                    self.sql.run(update, params![Param::Bytes(&IdRecord::write_all(&new)), number])?;
                    self.recent.clear();
                }
            }
        }
        Ok(())
    }

    pub fn drop_before(&self, floor: Sequence) -> Result<()> {
        self.runs.clear();
        self.recent.clear();
        self.unfiled.clear();
        self.sql.run("DELETE FROM sender_ids WHERE number < ?", params![floor * ROWS_PER_SEQUENCE])
    }

    /// By id, every record that may concern these items.
    fn stored_records(&self, tail: &Tail, items: &[Identity]) -> Result<HashMap<u64, Vec<IdRecord>>> {
        let mut found = HashMap::<u64, Vec<IdRecord>>::new();
        let runs = self.runs()?;
        let recent = self.recent()?;
        for (age, run) in runs.iter().rev().enumerate() {
            let mut by_page: BTreeMap<u64, BTreeSet<u64>> = BTreeMap::new();
            for item in
                items.iter().filter(|item| age < NEWEST_RUNS_READ || run.seconds.contains(&item.seconds))
            {
                by_page.entry(IdRecord::page(item.id_hash)).or_default().insert(item.id_hash);
            }
            for (page, ids) in by_page {
                let bytes = self.row(run.last_sequence * ROWS_PER_SEQUENCE + page)?;
                let records = bytes.as_chunks().0;
                for id in ids {
                    let from = records.partition_point(|record| IdRecord::read(record).id_hash < id);
                    let same =
                        records[from..].iter().map(IdRecord::read).take_while(|record| record.id_hash == id);
                    same.for_each(|record| found.entry(id).or_default().push(record));
                }
            }
        }
        let unfiled = self.unfiled(tail)?;
        for id_hash in items.iter().map(|item| item.id_hash).collect::<BTreeSet<_>>() {
            let from = IdRecord { id_hash, fingerprint: 0, sequence: 0 };
            for records in [&recent.records, &*unfiled] {
                let same = records.range(from..).take_while(|record| record.id_hash == id_hash);
                same.for_each(|&record| found.entry(id_hash).or_default().push(record));
            }
        }
        Ok(found)
    }

    /// Replaces the recent rows by one, or by a run if they hold enough. The records are sorted.
    fn join_recent(&self, last_sequence: Sequence, records: &[IdRecord]) -> Result<()> {
        const TIMES: &str =
            "SELECT min(earliest_seconds), max(latest_seconds) FROM sender_ids WHERE number >= ?";
        let first_recent = self.first_recent_number()?;
        let first_number = last_sequence * ROWS_PER_SEQUENCE;
        let (earliest, latest) = self.sql.row(TIMES, params![first_recent])?.unwrap_or((UNDATED, UNDATED));
        self.sql.run("DELETE FROM sender_ids WHERE number >= ?", params![first_recent])?;
        self.runs.clear();
        self.recent.clear();
        if records.len() < RUN_RECORDS {
            return self.save(first_number + RECENT_SLOT, &(earliest..=latest), records);
        }
        for page in 0..PAGES_PER_RUN {
            let start_of = |page| records.partition_point(|record| IdRecord::page(record.id_hash) < page);
            self.save(
                first_number + page,
                &(earliest..=latest),
                &records[start_of(page)..start_of(page + 1)],
            )?;
        }
        match self.runs()?.iter().rev().nth(RUNS_KEPT) {
            Some(oldest) => self.drop_before(oldest.last_sequence + 1),
            None => Ok(()),
        }
    }

    fn save(&self, number: u64, seconds: &RangeInclusive<i64>, records: &[IdRecord]) -> Result<()> {
        let insert = "INSERT INTO sender_ids VALUES (?, ?, ?, ?)";
        let bytes = IdRecord::write_all(records);
        self.sql.run(insert, params![number, *seconds.start(), *seconds.end(), Param::Bytes(&bytes)])
    }

    fn row(&self, number: u64) -> Result<Vec<u8>> {
        Ok(self
            .sql
            .blob("SELECT records FROM sender_ids WHERE number = ?", params![number])?
            .unwrap_or_default())
    }

    fn runs(&self) -> Result<Rc<Vec<Run>>> {
        self.runs.get(&self.sql, || {
            let query =
                "SELECT number / 32, earliest_seconds, latest_seconds FROM sender_ids WHERE number % 32 = 0";
            let rows = self.sql.rows::<(Sequence, i64, i64)>(query, &[])?.into_iter();
            Ok(rows
                .map(|(last_sequence, earliest, latest)| Run { last_sequence, seconds: earliest..=latest })
                .collect())
        })
    }

    fn first_recent_number(&self) -> Result<u64> {
        Ok(self.runs()?.last().map_or(0, |run| (run.last_sequence + 1) * ROWS_PER_SEQUENCE))
    }

    fn unfiled(&self, tail: &Tail) -> Result<Rc<BTreeSet<IdRecord>>> {
        self.unfiled.get(&self.sql, || {
            Ok(read_from_tail(&tail.sender_ids_before(WHOLE_TAIL)?).map(|(record, _)| record).collect())
        })
    }

    fn recent(&self) -> Result<Rc<Recent>> {
        self.recent.get(&self.sql, || {
            let query = "SELECT records FROM sender_ids WHERE number >= ?";
            let rows = self.sql.blobs(query, params![self.first_recent_number()?])?;
            Ok(Recent {
                records: rows.iter().flat_map(|row| IdRecord::read_all(row)).collect(),
                rows: rows.len(),
            })
        })
    }
}
