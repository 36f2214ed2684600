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
use crate::index::filter::{self, MOST_SLICES};
use crate::index::pages::{PageWriter, Pages, SHARED_PAGE_BYTES};
use crate::sql::{Memo, Sql};
use crate::{damaged, params};

/// The rebuilding of one segment rewrites its whole group, so a group is kept within these.
const MOST_MEMBERS: usize = 32;
const MOST_BYTES: usize = MOST_SLICES * SHARED_PAGE_BYTES;
/// Until they have all the members that they will get, groups are joined this many at a time.
const JOINED_AT_ONCE: usize = 8;

/// A segment's entries, and its filter.
type Member = (Range<Sequence>, Vec<u8>);

#[derive(Clone, Serialize, Deserialize)]
struct Group {
    sequences: Range<Sequence>,
    /// Each segment's entries, and the bytes of its filter.
    members: Vec<(Range<Sequence>, usize)>,
}

impl Group {
    fn bytes(&self) -> usize {
        self.members.iter().map(|(_, bytes)| bytes).sum()
    }

    fn slices(&self) -> usize {
        self.bytes().div_ceil(SHARED_PAGE_BYTES).next_power_of_two().min(MOST_SLICES)
    }

    /// Each member's entries, and where its slice lies in a page.
    fn places(&self) -> impl Iterator<Item = (&Range<Sequence>, Range<usize>)> {
        let (slices, mut end) = (self.slices(), 0);
        self.members.iter().map(move |(sequences, bytes)| {
            end += bytes / slices;
            (sequences, end - bytes / slices..end)
        })
    }
}

pub struct Filters {
    sql: Sql,
    pages: Pages,
    groups: Memo<Vec<Group>>,
}

impl Filters {
    pub fn new(sql: Sql) -> Self {
        Self { pages: Pages::of_filters(sql.clone()), sql, groups: Memo::default() }
    }

    pub fn has(&self, segment: &Range<Sequence>) -> Result<bool> {
        let all = self.all()?;
        Ok(group_of(&all, segment)
            .is_some_and(|group| group.members.iter().any(|(member, _)| member == segment)))
    }

    /// False only if the segment has no key with this hash.
    pub fn may_hold(&self, segment: &Range<Sequence>, hash: u64) -> Result<bool> {
        let all = self.all()?;
        let Some(group) = group_of(&all, segment) else { return Ok(true) };
        let slices = group.slices();
        let page = self.page(group, filter::slice_of(hash, slices))?;
        let place = group.places().find(|(member, _)| *member == segment);
        Ok(place.is_none_or(|(_, place)| filter::may_hold(&page[place], slices, hash)))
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
            let fits = |group: &&Group| {
                (members, bytes) = (members + group.members.len(), bytes + group.bytes());
                let follows = std::mem::replace(&mut end, group.sequences.end) == group.sequences.start;
                follows && members <= MOST_MEMBERS && bytes <= MOST_BYTES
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

    fn read(&self, group: &Group) -> Result<Vec<Member>> {
        let mut members: Vec<_> =
            group.members.iter().map(|(sequences, _)| (sequences.clone(), Vec::new())).collect();
        for slice in 0..group.slices() {
            let page = self.page(group, slice)?;
            for ((_, filter), (_, place)) in members.iter_mut().zip(group.places()) {
                filter.extend_from_slice(&page[place]);
            }
        }
        Ok(members)
    }

    fn save(&self, members: &[Member]) -> Result<()> {
        let Some(((first, _), (last, _))) = members.first().zip(members.last()) else { return Ok(()) };
        let sizes = members.iter().map(|(sequences, filter)| (sequences.clone(), filter.len()));
        let group = Group { sequences: first.start..last.end, members: sizes.collect() };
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

    fn page(&self, group: &Group, slice: usize) -> Result<Rc<Vec<u8>>> {
        let page = self.pages.page(group.sequences.start, slice)?;
        if page.len() * group.slices() == group.bytes() { Ok(page) } else { Err(damaged("a filter")) }
    }

    /// In the order of the log. One whose description cannot be read counts as missing.
    fn all(&self) -> Result<Rc<Vec<Group>>> {
        self.groups.get(&self.sql, || {
            let rows =
                self.sql.column::<String>("SELECT description FROM filter_groups ORDER BY first", &[])?;
            Ok(rows.iter().filter_map(|json| serde_json::from_str(json).ok()).collect())
        })
    }
}

fn group_of<'a>(all: &'a [Group], segment: &Range<Sequence>) -> Option<&'a Group> {
    all.get(all.partition_point(|group| group.sequences.end <= segment.start))
        .filter(|group| overlap(&group.sequences, segment))
}

pub fn overlap(one: &Range<Sequence>, other: &Range<Sequence>) -> bool {
    one.start.max(other.start) < one.end.min(other.end)
}
