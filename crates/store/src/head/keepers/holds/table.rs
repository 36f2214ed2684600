//! The table of the holds that stand.

use std::rc::Rc;

use edge_audit_core::Result;
use edge_audit_core::compliance::hold::PlacedHold;
use edge_audit_core::json::to_text;

use crate::sql::{Memo, Sql};
use crate::{damaged, params};

pub struct HoldTable {
    sql: Sql,
    all: Memo<Vec<PlacedHold>>,
}

impl HoldTable {
    pub fn new(sql: Sql) -> Self {
        Self { sql, all: Memo::default() }
    }

    /// Newest first.
    pub fn all(&self) -> Result<Rc<Vec<PlacedHold>>> {
        self.all.get(&self.sql, || {
            let records: Vec<String> =
                self.sql.column("SELECT record FROM holds ORDER BY rowid DESC", &[])?;
            records.iter().map(|record| serde_json::from_str(record).map_err(|_| damaged("a hold"))).collect()
        })
    }

    pub fn find(&self, id: &str) -> Result<Option<PlacedHold>> {
        Ok(self.all()?.iter().find(|hold| hold.id == id).cloned())
    }

    pub fn insert(&self, hold: &PlacedHold) -> Result<()> {
        self.all.clear();
        self.sql.run("INSERT INTO holds VALUES (?, ?)", params![&hold.id, &to_text(hold)])
    }

    pub fn delete(&self, id: &str) -> Result<()> {
        self.all.clear();
        self.sql.run("DELETE FROM holds WHERE id = ?", params![id])
    }
}
