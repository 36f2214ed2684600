//! The head's list of its volumes, with the status that each last reported.

use std::ops::Range;
use std::rc::Rc;

use edge_audit_core::Result;
use edge_audit_core::access::grant::Address;
use edge_audit_core::event::Sequence;
use edge_audit_core::json::to_text;
use edge_audit_core::time::Timestamp;
use serde::{Deserialize, Serialize};

use crate::commands::{FailingVolume, VolumeProblem};
use crate::runtime::Runtime;
use crate::sql::{Memo, Sql};
use crate::volume::protocol::{Call, Status};
use crate::{damaged, params};

/// Stored as JSON. A new field needs a default.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct VolumeRecord {
    pub number: u64,
    /// The entries that the head has handed over for good. The volume may hold more, from a shipment whose answer
    /// has not arrived.
    pub sequences: Range<Sequence>,
    pub status: Status,
    /// When it last took a shipment. That writes this record anyway, so the wait for quiet costs no row.
    #[serde(default)]
    pub shipped_millis: i64,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub fault: Option<VolumeFault>,
    /// Since when every shipment to it has failed. It may answer other calls all the same.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub refusing_since: Option<Timestamp>,
    /// Set when the head gives it up for a new volume, until it has been sealed.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub strays: Option<Strays>,
}

#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct VolumeFault {
    pub problem: VolumeProblem,
    pub since: Timestamp,
    /// For damage: the entries before this one have since been read without an error.
    pub checked_until: Sequence,
}

/// The entries of which a volume may have a copy, from shipments that seemed to fail. They have gone to another volume.
#[derive(Clone, Serialize, Deserialize)]
pub struct Strays {
    pub sequences: Range<Sequence>,
    /// Whether any of them has been erased. That erasure is not complete until the copies are gone.
    pub has_erased: bool,
}

impl VolumeRecord {
    /// Takes a status that the volume has reported, unless a newer one has arrived first.
    pub fn set_status(&mut self, status: Status) {
        if status.revision >= self.status.revision {
            self.status = status;
        }
    }

    /// Whether the head has heard that it exists. Until then it is sent no entry.
    pub fn is_open(&self) -> bool {
        self.status.revision > 0
    }

    pub fn is_damaged(&self) -> bool {
        self.fault.is_some_and(|fault| fault.problem == VolumeProblem::Damaged)
    }

    pub fn has_erased_strays(&self) -> bool {
        self.strays.as_ref().is_some_and(|strays| strays.has_erased)
    }

    /// Whether retention has dropped all of its entries. An empty volume that starts at the floor is not pruned,
    /// because it is about to get entries.
    pub fn is_pruned(&self, floor: Sequence) -> bool {
        self.sequences.end <= floor && self.sequences.start < floor
    }

    pub fn as_failing(&self) -> Option<FailingVolume> {
        let refusal = self.refusing_since.map(|since| (VolumeProblem::Unreachable, since));
        let (problem, since) = self.fault.map(|fault| (fault.problem, fault.since)).or(refusal)?;
        let held = Some(&self.sequences).filter(|held| !held.is_empty());
        Some(FailingVolume {
            number: self.number,
            problem,
            since,
            first_sequence: held.map(|held| held.start),
            last_sequence: held.map(|held| held.end - 1),
        })
    }
}

pub struct Volumes {
    sql: Sql,
    records: Memo<Vec<VolumeRecord>>,
}

impl Volumes {
    pub fn new(sql: Sql) -> Self {
        Self { sql, records: Memo::default() }
    }

    /// In the order of the log.
    pub fn all(&self) -> Result<Rc<Vec<VolumeRecord>>> {
        self.records.get(&self.sql, || {
            let rows = self.sql.column::<String>("SELECT record FROM volumes", &[])?;
            let parse =
                |json: &String| serde_json::from_str(json).map_err(|_| damaged("its list of volumes"));
            let mut records: Vec<VolumeRecord> = rows.iter().map(parse).collect::<Result<_>>()?;
            records.sort_by_key(|record| (record.sequences.start, record.number));
            Ok(records)
        })
    }

    /// A volume is listed before it is first called, so that deleting the project always finds it.
    pub fn add(&self, number: u64, first: Sequence) -> Result<VolumeRecord> {
        let record = VolumeRecord { number, sequences: first..first, ..VolumeRecord::default() };
        self.records.clear();
        self.sql.run("INSERT INTO volumes VALUES (?, ?)", params![number, &to_text(&record)]).map(|()| record)
    }

    pub fn find(&self, number: u64) -> Result<Option<VolumeRecord>> {
        Ok(self.all()?.iter().find(|record| record.number == number).cloned())
    }

    /// The bytes of those that start at this sequence or later.
    pub fn bytes_from(&self, first: Sequence) -> Result<u64> {
        Ok(self
            .all()?
            .iter()
            .filter(|volume| volume.sequences.start >= first)
            .map(|volume| volume.status.bytes)
            .sum())
    }

    /// It does nothing for a volume that has been removed.
    pub fn update(&self, number: u64, change: impl FnOnce(&mut VolumeRecord)) -> Result<()> {
        let Some(mut record) = self.find(number)? else { return Ok(()) };
        change(&mut record);
        self.sql.run("UPDATE volumes SET record = ? WHERE number = ?", params![&to_text(&record), number])?;
        self.records.update(|all| {
            all.iter_mut()
                .filter(|listed| listed.number == number)
                .for_each(|listed| *listed = record.clone())
        });
        Ok(())
    }

    pub fn remove(&self, number: u64) -> Result<()> {
        self.records.clear();
        self.sql.run("DELETE FROM volumes WHERE number = ?", params![number])
    }
}

/// Empties every volume, and takes it off the list. It reads no record, so it works on a damaged list too.
pub async fn destroy_all(sql: &Sql, runtime: &dyn Runtime, address: &Address) -> Result<()> {
    for number in sql.column::<u64>("SELECT number FROM volumes", &[])? {
        runtime.call_volume(address, number, Call::Destroy.encode(&[])).await?;
        sql.run("DELETE FROM volumes WHERE number = ?", params![number])?;
    }
    Ok(())
}
