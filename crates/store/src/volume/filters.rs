//! The filters of a volume's segments.
//!
//! Those of neighbouring segments are stored as a group. Each page of a group has the same slice of every member's
//! filter, so one page says which of them may have a key. A new segment's filter starts as a group of its own.

use std::ops::Range;
use std::rc::Rc;

use edge_audit_core::Result;
use edge_audit_core::event::Sequence;
use edge_audit_core::json::to_text;
use serde::{Deserialize, Serialize};

use super::unless_damaged;
use crate::index::filter::{self, MAX_SLICES};
use crate::index::pages::{PageWriter, Pages, SHARED_PAGE_BYTES};
use crate::sql::{Memo, Sql};
use crate::{damaged, params};

/// The rebuilding of one segment rewrites its whole group, so a group is kept within these.
const MAX_MEMBERS: usize = 32;
const MAX_BYTES: usize = MAX_SLICES * SHARED_PAGE_BYTES;
/// Until they have all the members that they will get, groups are joined this many at a time.
const JOINED_AT_ONCE: usize = 8;

/// A segment's entries, and its filter.
type Member = (Range<Sequence>, Vec<u8>);

#[derive(Clone, Serialize, Deserialize)]
struct FilterGroup {
    sequences: Range<Sequence>,
    /// Each segment's entries, and the bytes of its filter together with those before it.
    members: Vec<(Range<Sequence>, usize)>,
}

impl FilterGroup {
    fn bytes(&self) -> usize {
        self.members.last().map_or(0, |&(_, end)| end)
    }

    fn slices(&self) -> usize {
        self.bytes().div_ceil(SHARED_PAGE_BYTES).next_power_of_two().min(MAX_SLICES)
    }

    /// Where a member's slice lies in a page.
    fn place(&self, member: usize) -> Range<usize> {
        let (end_of, slices) = (|member: usize| self.members[member].1, self.slices());
        member.checked_sub(1).map_or(0, end_of) / slices..end_of(member) / slices
    }
}

pub struct Filters {
    sql: Sql,
    pages: Pages,
    groups: Memo<Vec<FilterGroup>>,
}

impl Filters {
    pub fn new(sql: Sql) -> Self {
        Self { pages: Pages::of_filters(sql.clone()), sql, groups: Memo::default() }
    }

    pub fn has(&self, segment: &Range<Sequence>) -> Result<bool> {
        Ok(find(&self.all()?, segment).is_some())
    }

    /// False only if the segment has no key with this hash.
    pub fn may_hold(&self, segment: &Range<Sequence>, hash: u64) -> Result<bool> {
        let all = self.all()?;
        let Some((group, member)) = find(&all, segment) else { return Ok(true) };
        let slices = group.slices();
        let page = self.page(group, filter::slice_of(hash, slices))?;
        Ok(page.get(group.place(member)).is_none_or(|slice| filter::may_hold(slice, slices, hash)))
    }

    /// Drops the filters of the segments that have any of these entries, and stores a `new` one in their place.
    pub fn replace(&self, sequences: &Range<Sequence>, new: Option<Member>) -> Result<()> {
        let mut members = self.take(sequences, |member| !overlap(member, sequences))?;
        members.extend(new);
        members.sort_by_key(|(member, _)| member.start);
        self.save(&members)
    }

    /// The entries of some groups that should become one. Segments from `end` on are yet to be merged themselves.
    pub fn next_to_join(&self, end: Sequence, is_full: bool) -> Result<Option<Range<Sequence>>> {
        let all = self.all()?;
        let mut rest = &all[..all.partition_point(|group| group.sequences.end <= end)];
        while let Some(first) = rest.first() {
            let (mut members, mut bytes, mut end) = (0, 0, first.sequences.start);
            let fits = |group: &&FilterGroup| {
                (members, bytes) = (members + group.members.len(), bytes + group.bytes());
                let follows = std::mem::replace(&mut end, group.sequences.end) == group.sequences.start;
                follows && members <= MAX_MEMBERS && bytes <= MAX_BYTES
            };
            let (run, after) = rest.split_at(rest.iter().take_while(fits).count().max(1));
            let is_complete = is_full || !after.is_empty();
            if run.len() >= if is_complete { 2 } else { JOINED_AT_ONCE } {
                return Ok(run.last().map(|last| first.sequences.start..last.sequences.end));
            }
            rest = after;
        }
        Ok(None)
    }

    pub fn join(&self, sequences: &Range<Sequence>) -> Result<()> {
        self.save(&self.take(sequences, |_| true)?)
    }

    /// Deletes the groups that have any of these entries, and gives the members that are kept. Those of a damaged group
    /// are lost, so their segments get built again.
    fn take(
        &self,
        sequences: &Range<Sequence>,
        is_kept: impl Fn(&Range<Sequence>) -> bool,
    ) -> Result<Vec<Member>> {
        let mut members = Vec::new();
        for group in self.all()?.iter().filter(|group| overlap(&group.sequences, sequences)) {
            if group.members.iter().any(|(member, _)| is_kept(member)) {
                let all = unless_damaged(self.read(group))?.into_iter().flatten();
                members.extend(all.filter(|(member, _)| is_kept(member)));
            }
            let first = group.sequences.start;
            self.pages.delete(&(first..first + 1))?;
            self.sql.run("DELETE FROM filter_groups WHERE first = ?", params![first])?;
        }
        self.groups.update(|all| all.retain(|group| !overlap(&group.sequences, sequences)));
        Ok(members)
    }

    fn read(&self, group: &FilterGroup) -> Result<Vec<Member>> {
        let mut members: Vec<_> =
            group.members.iter().map(|(sequences, _)| (sequences.clone(), Vec::new())).collect();
        for slice in 0..group.slices() {
            let page = self.page(group, slice)?;
            for (member, (_, filter)) in members.iter_mut().enumerate() {
                filter.extend_from_slice(page.get(group.place(member)).ok_or_else(|| damaged("a filter"))?);
            }
        }
        Ok(members)
    }

    fn save(&self, members: &[Member]) -> Result<()> {
        let Some(((first, _), (last, _))) = members.first().zip(members.last()) else { return Ok(()) };
        let sizes = members.iter().scan(0, |end, (sequences, filter)| {
            *end += filter.len();
            Some((sequences.clone(), *end))
        });
        let group = FilterGroup { sequences: first.start..last.end, members: sizes.collect() };
        let (mut pages, slices) = (PageWriter::new(self.sql.zstd, first.start), group.slices());
        for slice in 0..slices {
            let of_each =
                members.iter().filter_map(|(_, filter)| filter.chunks(filter.len() / slices).nth(slice));
            pages.add(&of_each.collect::<Vec<_>>().concat())?;
            pages.end_page()?;
        }
        // A group whose description could not be read has left its pages.
        self.pages.delete(&group.sequences)?;
        self.pages.save(pages)?;
        self.sql.run(
            "INSERT OR REPLACE INTO filter_groups VALUES (?, ?)",
            params![first.start, &to_text(&group)],
        )?;
        self.groups.update(|all| {
            all.insert(all.partition_point(|other| other.sequences.start < first.start), group)
        });
        Ok(())
    }

    fn page(&self, group: &FilterGroup, slice: usize) -> Result<Rc<Vec<u8>>> {
        let page = self.pages.page(group.sequences.start, slice)?;
        if page.len() * group.slices() == group.bytes() { Ok(page) } else { Err(damaged("a filter")) }
    }

    /// In the order of the log. One whose description cannot be read counts as missing.
    fn all(&self) -> Result<Rc<Vec<FilterGroup>>> {
        self.groups.get(&self.sql, || {
            let rows =
                self.sql.column::<String>("SELECT description FROM filter_groups ORDER BY first", &[])?;
            Ok(rows.iter().filter_map(|json| serde_json::from_str(json).ok()).collect())
        })
    }
}

/// A segment's group, and which member it is.
fn find<'a>(all: &'a [FilterGroup], segment: &Range<Sequence>) -> Option<(&'a FilterGroup, usize)> {
    let group = all.get(all.partition_point(|group| group.sequences.end <= segment.start))?;
    let member = group.members.binary_search_by_key(&segment.start, |(member, _)| member.start).ok()?;
    (group.members[member].0 == *segment).then_some((group, member))
}

pub fn overlap(one: &Range<Sequence>, other: &Range<Sequence>) -> bool {
    one.start.max(other.start) < one.end.min(other.end)
}
