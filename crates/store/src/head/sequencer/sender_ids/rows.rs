//! The rows of the table `sender_ids`.

use std::ops::RangeInclusive;

use edge_audit_core::Result;

use super::record::IdRecord;
use crate::params;
use crate::sql::{Param, Sql};

pub const PAGES_PER_RUN: u64 = 16;
/// A row's number is the sequence of its last event times [`ROWS_PER_SEQUENCE`], plus a slot. The pages of a run
/// have slots 0 to 15, and a recent row has this one.
pub const RECENT_SLOT: u64 = PAGES_PER_RUN;
pub const ROWS_PER_SEQUENCE: u64 = 32;

/// The top four bits of an id's hash pick its page.
pub fn page_of(id_hash: u64) -> u64 {
    id_hash >> 60
}

pub fn save_row(sql: &Sql, number: u64, seconds: &RangeInclusive<i64>, records: &[IdRecord]) -> Result<()> {
    let insert = "INSERT INTO sender_ids VALUES (?, ?, ?, ?)";
    let bytes = IdRecord::write_all(records);
    sql.run(insert, params![number, *seconds.start(), *seconds.end(), Param::Bytes(&bytes)])
}

pub fn read_row(sql: &Sql, number: u64) -> Result<Vec<u8>> {
    Ok(sql.blob("SELECT records FROM sender_ids WHERE number = ?", params![number])?.unwrap_or_default())
}
