//! The head's list of its volumes, with the status that each last reported.

use std::ops::Range;
use std::rc::Rc;

use edge_audit_core::Result;
use edge_audit_core::event::Sequence;
use edge_audit_core::json::to_text;
use serde::{Deserialize, Serialize};

use crate::sql::{Memo, Sql};
use crate::volume::protocol::Status;
use crate::{damaged, params};

/// Stored as JSON. A new field needs a default.
#[derive(Clone, Serialize, Deserialize)]
pub struct VolumeRecord {
    pub number: u64,
    /// The entries that the head has handed over for good. The volume may hold more, from a shipment whose answer
    /// has not arrived.
    pub sequences: Range<Sequence>,
    pub status: Status,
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
        let record = VolumeRecord { number, sequences: first..first, status: Status::default() };
        self.records.clear();
        self.sql.run("INSERT INTO volumes VALUES (?, ?)", params![number, &to_text(&record)]).map(|()| record)
    }

    /// Records a volume's status, unless a newer one has arrived first. `end`, if given, is the new end of the
    /// entries that have been handed over to it.
    pub fn update(&self, number: u64, status: Status, end: Option<Sequence>) -> Result<()> {
        let Some(mut record) = self.all()?.iter().find(|record| record.number == number).cloned() else {
            return Ok(());
        };
        record.sequences.end = end.unwrap_or(record.sequences.end);
        if status.revision >= record.status.revision {
            record.status = status;
        }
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
