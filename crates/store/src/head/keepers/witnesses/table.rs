//! The table of witnesses, with what each has last cosigned.

use std::rc::Rc;

use edge_audit_core::Result;
use edge_audit_core::json::to_text;
use edge_audit_core::proof::witness::WitnessSpec;
use edge_audit_core::protocols::http::Attempts;
use edge_audit_core::time::Timestamp;
use serde::{Deserialize, Serialize};

use crate::sql::{Memo, Sql};
use crate::{damaged, params};

/// Stored as JSON, so a field that is added needs a default.
#[derive(Clone, Serialize, Deserialize)]
pub struct WitnessRecord {
    pub id: String,
    pub spec: WitnessSpec,
    pub created_at: Timestamp,
    /// The size of the log that the witness is known to hold.
    pub held_size: u64,
    /// The size of a checkpoint that it was sent and has not answered. It may hold that one instead.
    pub offered_size: Option<u64>,
    pub cosigned: Option<Cosigned>,
    /// Why it will never cosign this log again.
    pub alarm: Option<String>,
    pub attempts: Attempts,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Cosigned {
    pub size: u64,
    #[serde(with = "hex")]
    pub root: [u8; 32],
    pub line: String,
    pub signed_at: Timestamp,
}

impl WitnessRecord {
    pub fn new(id: String, spec: WitnessSpec, created_at: Timestamp) -> Self {
        let attempts = Attempts::default();
        Self { id, spec, created_at, held_size: 0, offered_size: None, cosigned: None, alarm: None, attempts }
    }

    pub fn cosigned_size(&self) -> u64 {
        self.cosigned.as_ref().map_or(0, |cosigned| cosigned.size)
    }
}

pub struct WitnessTable {
    sql: Sql,
    /// Every write asks whether a witness is behind, and must not need storage for it.
    all: Memo<Vec<WitnessRecord>>,
}

impl WitnessTable {
    pub fn new(sql: Sql) -> Self {
        Self { sql, all: Memo::default() }
    }

    /// Newest first.
    pub fn all(&self) -> Result<Rc<Vec<WitnessRecord>>> {
        self.all.get(&self.sql, || {
            let records: Vec<String> =
                self.sql.column("SELECT record FROM witnesses ORDER BY rowid DESC", &[])?;
            records
                .iter()
                .map(|record| serde_json::from_str(record).map_err(|_| damaged("a witness")))
                .collect()
        })
    }

    pub fn find(&self, id: &str) -> Result<Option<WitnessRecord>> {
        Ok(self.all()?.iter().find(|witness| witness.id == id).cloned())
    }

    pub fn insert(&self, witness: &WitnessRecord) -> Result<()> {
        self.all.clear();
        self.sql.run("INSERT INTO witnesses VALUES (?, ?)", params![&witness.id, &to_text(witness)])
    }

    /// It does nothing for a witness that has been removed.
    pub fn update(&self, id: &str, change: impl FnOnce(&mut WitnessRecord)) -> Result<()> {
        let Some(mut witness) = self.find(id)? else { return Ok(()) };
        change(&mut witness);
        self.all.clear();
        self.sql.run("UPDATE witnesses SET record = ? WHERE id = ?", params![&to_text(&witness), id])
    }

    pub fn delete(&self, id: &str) -> Result<()> {
        self.all.clear();
        self.sql.run("DELETE FROM witnesses WHERE id = ?", params![id])
    }
}
