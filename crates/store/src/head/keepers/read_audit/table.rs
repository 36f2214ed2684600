//! The table of readers' open windows, under `audit_reads`.

use edge_audit_core::Result;
use edge_audit_core::compliance::read_audit::ReadWindow;
use edge_audit_core::json::to_text;

use crate::sql::{Memo, Sql};
use crate::{damaged, params};

pub struct ReadWindows {
    sql: Sql,
    /// Every read asks for this, and most projects have no window.
    first_end: Memo<Option<i64>>,
}

impl ReadWindows {
    pub fn new(sql: Sql) -> Self {
        Self { sql, first_end: Memo::default() }
    }

    /// No window ends before this time. One that has been moved on or removed may make it too early.
    pub fn first_end_millis(&self) -> Result<Option<i64>> {
        let load = || Ok(self.sql.column("SELECT min(ends_millis) FROM read_windows", &[])?.pop().flatten());
        self.first_end.get(&self.sql, load).map(|millis| *millis)
    }

    pub fn find(&self, reader: &str) -> Result<Option<ReadWindow>> {
        let query = "SELECT record FROM read_windows WHERE reader = ?";
        self.sql.column::<String>(query, params![reader])?.pop().map(|record| parse(&record)).transpose()
    }

    pub fn put(&self, reader: &str, window: &ReadWindow) -> Result<()> {
        let ends = window.ends_at.millis();
        self.first_end.update(|first| *first = Some(first.map_or(ends, |first| first.min(ends))));
        let upsert = "INSERT OR REPLACE INTO read_windows VALUES (?, ?, ?)";
        self.sql.run(upsert, params![reader, ends, &to_text(window)])
    }

    /// Removes and gives some of the windows that end by this time, each with its reader.
    pub fn take_ending_by(&self, millis: i64, most: usize) -> Result<Vec<(String, ReadWindow)>> {
        const TAKE: &str = "DELETE FROM read_windows
            WHERE reader IN (SELECT reader FROM read_windows WHERE ends_millis <= ? LIMIT ?) RETURNING reader, record";
        self.first_end.clear();
        let rows = self.sql.rows::<(String, String)>(TAKE, params![millis, most])?;
        rows.into_iter().map(|(reader, record)| Ok((reader, parse(&record)?))).collect()
    }
}

fn parse(record: &str) -> Result<ReadWindow> {
    serde_json::from_str(record).map_err(|_| damaged("the record of a reader"))
}
