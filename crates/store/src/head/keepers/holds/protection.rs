//! What holds and the minimum retention forbid. A check that an act relies on takes the [`Editing`] lock, so that no
//! hold is placed between the two.

use std::ops::Range;

use edge_audit_core::compliance::hold::PlacedHold;
use edge_audit_core::event::{Position, Sequence};
use edge_audit_core::time::{DAY_SECONDS, Timestamp};
use edge_audit_core::{Error, ErrorKind, Result};

use super::Holds;
use super::table::HoldTable;
use crate::commands::Order;
use crate::head::catalogue::outages::Outages;
use crate::head::sequencer::Editing;
use crate::shard::protection::{FindProtected, Protection};
use crate::shard::ranking::{FirstMatches, Sort};
use crate::shard::search::Search;
use crate::sql::Sql;

/// Advice for a common surprise: under `audit_reads`, a search for a person adds a new event that names them, and
/// the minimum retention protects that event.
const LEAVE_OUT_READS: &str =
    " It records a read. To erase the others, add -action:audit.read to the query or the where.";

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Act {
    /// Only a hold forbids it, since the log keeps every earlier state.
    Change,
    Erasure,
}

impl Holds {
    /// Refuses to change or erase these entries, if any of them is protected.
    pub async fn check_entries(&self, _: &Editing<'_>, act: Act, among: Vec<Sequence>) -> Result<()> {
        self.refuse_protected(act, among).await
    }

    async fn refuse_protected(&self, act: Act, mut among: Vec<Sequence>) -> Result<()> {
        let holds = self.table.all()?;
        let minimum = self.minimum_seconds()?.filter(|_| act == Act::Erasure);
        if holds.is_empty() && minimum.is_none() {
            return Ok(());
        }
        let selections = holds.iter().map(PlacedHold::selection).collect::<Result<Vec<_>>>()?;
        let now = self.sequencer.now()?;
        let written_after = minimum.map(|seconds| now.plus_seconds(-seconds));
        while let Some(&next) = among.first() {
            let Some(shard) = self.catalogue.shard_of(next)? else { break };
            let here = among.extract_if(.., |sequence| shard.sequences.contains(sequence)).collect();
            let question = FindProtected { among: here, holds: selections.clone(), written_after };
            match self.catalogue.ask(&shard, &question).await? {
                None => {}
                Some((id, Protection::Hold(index))) => {
                    let hold =
                        holds.get(index).ok_or_else(|| Error::internal("a volume named an unknown hold"))?;
                    return Err(under_hold(&format!("Event {id} is"), hold));
                }
                Some((id, Protection::MinimumRetention { written_at, records_read })) => {
                    let advice = if records_read { LEAVE_OUT_READS } else { "" };
                    let until = written_at.plus_seconds(minimum.unwrap_or(0));
                    return Err(ErrorKind::InsideMinimumRetention.because(format!(
                    "Event {id} is inside the project's minimum_retention_days, and cannot be erased before {until}.{advice}"
                )));
                }
            }
        }
        Ok(())
    }

    /// Refuses an erasure by selection before its first step, if a later step would meet a protected event.
    pub async fn check_selection(&self, erasure: &Search, outages: &Outages) -> Result<()> {
        let holds = self.table.all()?;
        let check_newest_of = async |search: Search| {
            let newest = FirstMatches::one(search, Sort::new(Order::Arrival).reversed());
            let hits = self.catalogue.first_matches_despite(outages, &newest).await?;
            self.refuse_protected(Act::Erasure, hits.iter().map(|hit| hit.rank.position.sequence).collect())
                .await
        };
        if self.minimum_seconds()?.is_some() {
            check_newest_of(erasure.clone()).await?;
        }
        for hold in holds.iter() {
            let both = Search { selection: erasure.selection.and(&hold.selection()?), ..erasure.clone() };
            check_newest_of(both).await?;
        }
        Ok(())
    }

    /// The sequence up to which retention may drop these entries. Retention drops only a prefix of the log, so it must
    /// stop at the first entry that is under a hold.
    pub async fn end_of_prunable(&self, _: &Editing<'_>, entries: Range<Sequence>) -> Result<Sequence> {
        let mut end = entries.end;
        for hold in self.table.all()?.iter() {
            let selection = hold.selection()?;
            if selection == Default::default() {
                return Ok(entries.start);
            }
            // As `check_entries` does, it looks at each event as it is, and as it ever was.
            for for_erasure in [false, true] {
                let search = Search { for_erasure, ..Search::of(selection.clone()) };
                let sort = Sort::new(Order::Arrival);
                let before = Some(sort.rank(Position { timestamp: Timestamp::MIN, sequence: end }, None));
                let question = FirstMatches { before, ..FirstMatches::one(search, sort) };
                let found = self.catalogue.first_matches(&question).await?;
                end = found.first().map_or(end, |hit| hit.rank.position.sequence);
            }
        }
        Ok(end)
    }

    /// Refuses to delete a project that has a hold, or an event inside its minimum retention.
    pub fn check_deletion(&self) -> Result<()> {
        // An unfinished restore is only a copy of part of a backup, and must be free to start again.
        if self.sequencer.is_being_restored()? {
            return Ok(());
        }
        check_no_hold(&self.table.all()?)?;
        let minimum = self.minimum_seconds()?;
        let last = self.sequencer.tip()?.last_event_received_at();
        let Some(minimum) = minimum else { return Ok(()) };
        let until = last.plus_seconds(minimum);
        let has_had_events = last > Timestamp::default();
        if has_had_events && until > self.sequencer.now()? {
            return Err(ErrorKind::InsideMinimumRetention.because(format!(
            "The project has events inside its minimum_retention_days, and cannot be deleted before {until}."
        )));
        }
        Ok(())
    }

    fn minimum_seconds(&self) -> Result<Option<i64>> {
        Ok(self.project.rules()?.settings.minimum_retention_days.map(|days| i64::from(days) * DAY_SECONDS))
    }
}

/// Checks holds and the minimum retention straight from the tables, so that a log which cannot be opened is still
/// protected by them.
pub fn check_unopened(sql: &Sql) -> Result<()> {
    check_no_hold(&HoldTable::new(sql.clone()).all()?)?;
    if sql.count("SELECT count(*) FROM project WHERE instr(settings, '\"minimum_retention_days\":')", &[])?
        > 0
    {
        return Err(ErrorKind::InsideMinimumRetention.because(
            "The project has minimum_retention_days, and its log cannot be opened to check the age of its events.",
        ));
    }
    Ok(())
}

fn check_no_hold(holds: &[PlacedHold]) -> Result<()> {
    holds.first().map_or(Ok(()), |hold| Err(under_hold("The project has events that are", hold)))
}

/// The hold's reason is left out: a key that may only write can meet this error.
fn under_hold(what_is: &str, hold: &PlacedHold) -> Error {
    ErrorKind::UnderHold.because(format!("{what_is} under the hold {}. Release that first.", hold.id))
}
