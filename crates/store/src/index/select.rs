//! Finds a search's matches in one segment. It mirrors the matcher, over sets of rows instead of one event.

use std::collections::BTreeMap;
use std::hash::Hasher;
use std::ops::Range;
use std::rc::Rc;

use edge_audit_core::Result;
use edge_audit_core::event::facet::Facet;
use edge_audit_core::event::{Sequence, Uuid};
use edge_audit_core::search::address::{is_or_holds_address, parse_address};
use edge_audit_core::search::expression::{Expression, Field, Test};
use edge_audit_core::search::pattern::Pattern;
use edge_audit_core::search::selection::{Condition, Resource};
use edge_audit_core::search::text::fold;
use fixedbitset::FixedBitSet;
use siphasher::sip128::{Hasher128, SipHasher13};

use super::column::{Heading, ValueKind};
use super::keys::{Prefilter, id_groups, sequence_in};
use super::probe::{OpenColumns, Probe, Source};
use super::segment::{Flag, Segment};
use super::values::PathHasher;
use crate::ids::IndexKey;
use crate::shard::budget::Budget;
use crate::shard::search::Search;

/// A search takes null to be the text `null`.
const SCALARS: &[ValueKind] = &[ValueKind::Text, ValueKind::Null];

pub struct Matches {
    pub certain: FixedBitSet,
    /// Those that only the matcher can tell about: by their id, their past, or which of their targets has which type.
    pub doubtful: FixedBitSet,
}

/// One search, as every segment takes it.
pub struct Plan<'a> {
    pub search: &'a Search,
    pub key: IndexKey,
    pub need: Prefilter,
    /// Has taken in all that the matches depend on.
    hasher: SipHasher13,
}

impl<'a> Plan<'a> {
    pub fn new(search: &'a Search, key: IndexKey) -> Self {
        let Search { selection, for_erasure, whole_addresses, .. } = search;
        let mut hasher = SipHasher13::new_with_key(&key.0);
        hasher.write(format!("{for_erasure} {whole_addresses} {}", selection.restricting).as_bytes());
        for condition in &selection.conditions {
            // A `where` also holds the time of its request, which is another each time.
            let text =
                condition.expression().map_or_else(|| format!("{condition:?}"), |tree| format!("{tree:?}"));
            hasher.write(text.as_bytes());
        }
        Self { search, key, need: Prefilter::of(search, key), hasher }
    }

    /// The matches among these entries, at any time.
    pub fn matches(
        &self,
        segment: &Segment,
        entries: &Range<Sequence>,
        budget: &Budget,
    ) -> Result<Rc<Matches>> {
        let mut hasher = self.hasher;
        hasher.write_u64(entries.start);
        hasher.write_u64(entries.end);
        segment.remembered(hasher.finish128().as_u128(), || {
            let columns = OpenColumns::new(segment, budget);
            let doubtful = segment.no_rows();
            RowSelector { plan: self, segment, columns, doubtful, may_scan: true, whole_addresses: false }
                .run(entries)
        })
    }
}

/// The entries that have this id of storage format 1, erased or not.
pub fn with_random_id(segment: &Segment, id: Uuid, budget: &Budget) -> Result<Vec<Sequence>> {
    let id = id.to_string();
    let probe = Probe { needle: &id, pattern: None, passes: &|text| text == id };
    let all = segment.rows_of(&segment.sequences);
    let rows =
        OpenColumns::new(segment, budget).find(Source::Column(Heading::RandomIds), &probe, &all, true)?;
    Ok(rows.ones().map(|row| segment.sequences.start + row as u64).collect())
}

/// Each step gives those of the rows `among` that meet it, and looks at no other.
struct RowSelector<'a> {
    plan: &'a Plan<'a>,
    segment: &'a Segment,
    columns: OpenColumns<'a>,
    /// The rows for which some step's result may be wrong.
    doubtful: FixedBitSet,
    /// These two are of the condition at hand.
    may_scan: bool,
    whole_addresses: bool,
}

impl RowSelector<'_> {
    /// Runs the conditions in order, each on the rows that those before it have left for certain.
    fn run(mut self, entries: &Range<Sequence>) -> Result<Matches> {
        let (search, segment) = (self.plan.search, self.segment);
        let all = segment.rows_of(entries);
        let mut left = without(&all, segment.flagged(Flag::NoEvent));
        if search.reaches_notes() {
            left.union_with(&both(&all, segment.flagged(Flag::Note)));
        }
        if search.for_erasure {
            let changed = both(&left, segment.flagged(Flag::Changed));
            self.doubt_by_past(&changed)?;
        }
        let restricting = search.selection.restricting;
        for (index, condition) in search.selection.conditions.iter().enumerate() {
            self.may_scan = restricting == 0 || index < restricting;
            self.whole_addresses = index < search.whole_addresses;
            left = self.condition(condition, &without(&left, &self.doubtful))?;
        }
        Ok(Matches { certain: without(&left, &self.doubtful), doubtful: self.doubtful })
    }

    /// Doubts the changed events that may once have matched.
    fn doubt_by_past(&mut self, changed: &FixedBitSet) -> Result<()> {
        let mut by_word = BTreeMap::new();
        for row in changed.ones() {
            let sequence = self.segment.sequences.start + row as u64;
            let may_match = self.plan.need.is_met(&(sequence..sequence + 1), &mut |word| {
                if !by_word.contains_key(word) {
                    let rows = self.equal(Source::Column(Heading::PastWords), word, changed)?;
                    by_word.insert(word.to_owned(), rows);
                }
                Ok(by_word[word].contains(row))
            })?;
            self.doubtful.set(row, may_match);
        }
        Ok(())
    }

    fn condition(&mut self, condition: &Condition, among: &FixedBitSet) -> Result<FixedBitSet> {
        Ok(match condition {
            Condition::Path(path, value) => self.equal(self.path(path, SCALARS), value, among)?,
            Condition::Facet(facet, value) => self.facet_equal(*facet, value, among)?,
            Condition::AnyFacet(facet, values) => {
                self.any(values, among, |this, value, rest| this.facet_equal(*facet, value, rest))?
            }
            Condition::NotFacet(facet, value) => without(among, &self.facet_equal(*facet, value, among)?),
            Condition::PathElseFacet(path, facet, value) => {
                let source = self.path(path, &[ValueKind::Text]);
                let found = &self.equal(source, value, among)? | &self.facet_equal(*facet, value, among)?;
                // Of several values at the path, only the first counts.
                self.doubtful.union_with(&self.passing(source, &Test::Exists, &found)?);
                found
            }
            Condition::Target(resource) => self.target(resource, among)?,
            Condition::About(resource) => {
                &self.target(resource, among)?
                    | &self.resource(Facet::ParentType, Facet::ParentId, resource, among)?
            }
            Condition::FailsSchema => both(among, self.segment.flagged(Flag::FailsSchema)),
            Condition::NoReadRecord => without(among, self.segment.flagged(Flag::RecordsRead)),
            Condition::NoActionLike(patterns) => {
                let fits = |action: &str| Pattern::any_is_all_of(patterns, action);
                without(among, &self.facet(Facet::Action, |source| self.find(source, "", &fits, among))?)
            }
            Condition::Search(_) | Condition::Where(_) => match condition.expression() {
                Some(tree) => self.expression(tree, among)?,
                None => self.segment.no_rows(),
            },
        })
    }

    fn expression(&mut self, expression: &Expression, among: &FixedBitSet) -> Result<FixedBitSet> {
        Ok(match expression {
            Expression::And(parts) => {
                parts.iter().try_fold(among.clone(), |left, part| self.expression(part, &left))?
            }
            Expression::Or(parts) => self.any(parts, among, Self::expression)?,
            Expression::Not(inner) => without(among, &self.expression(inner, among)?),
            Expression::Text(pattern) => self.text(pattern, among)?,
            Expression::TextOrField { text, name, value } => {
                let test = Test::Fits(value.clone());
                let mut found = self.passing(self.path(name, SCALARS), &test, among)?;
                if let Some(facet) = Facet::named(name) {
                    found.union_with(&self.facet(facet, |source| self.passing(source, &test, among))?);
                }
                &self.text(text, &without(among, &found))? | &found
            }
            Expression::Field(Field::Facet(Facet::Ip), test @ Test::Network(_)) => {
                self.find(Source::Facet(Facet::Ip), "", &|text| test.passes(text), among)?
            }
            Expression::Field(Field::Facet(facet), test) => {
                self.facet(*facet, |source| self.passing(source, test, among))?
            }
            Expression::Field(field, test) => {
                let kinds =
                    if *test == Test::Exists { &[ValueKind::Text, ValueKind::Object] } else { SCALARS };
                self.any(field.paths(), among, |this, path, rest| {
                    this.passing(this.path(path, kinds), test, rest)
                })?
            }
            Expression::Address(address) => self.facet_equal(Facet::Ip, address, among)?,
            Expression::Time(times) => self.segment.within(among, times)?,
            Expression::Sequence(range) => {
                both(among, &self.segment.rows_of(&(*range.start()..range.end() + 1)))
            }
        })
    }

    /// The rows that meet any of the parts. Each is tried on those that have met none so far.
    fn any<T>(
        &mut self,
        parts: impl IntoIterator<Item = T>,
        among: &FixedBitSet,
        meeting: impl Fn(&mut Self, T, &FixedBitSet) -> Result<FixedBitSet>,
    ) -> Result<FixedBitSet> {
        let mut found = self.segment.no_rows();
        for part in parts {
            let more = meeting(self, part, &without(among, &found))?;
            found.union_with(&more);
        }
        Ok(found)
    }

    fn text(&mut self, pattern: &Pattern, among: &FixedBitSet) -> Result<FixedBitSet> {
        if pattern.is_empty() {
            return Ok(among.clone());
        }
        let sequences = &self.segment.sequences;
        for (digits, low_bits) in id_groups(pattern, self.plan.key) {
            let mut named =
                self.find(Source::Column(Heading::RandomIds), digits, &|id| id.contains(digits), among)?;
            named.extend(
                sequence_in(sequences, low_bits).map(|sequence| (sequence - sequences.start) as usize),
            );
            self.doubtful.union_with(&both(among, &named));
        }
        let is_within = if self.whole_addresses { Pattern::is_whole_within } else { Pattern::is_within };
        let passes = |text: &str| is_within(pattern, &fold(text));
        let probe = Probe { needle: pattern.longest_piece(), pattern: Some(pattern), passes: &passes };
        self.columns.find(Source::Anywhere, &probe, among, self.may_scan)
    }

    /// In an event with several targets, the type and the id could each be another's.
    fn target(&mut self, target: &Resource, among: &FixedBitSet) -> Result<FixedBitSet> {
        let found = self.resource(Facet::TargetType, Facet::TargetId, target, among)?;
        self.doubtful.union_with(&both(&found, self.segment.flagged(Flag::ListsTargets)));
        Ok(found)
    }

    fn resource(
        &self,
        kind: Facet,
        id: Facet,
        resource: &Resource,
        among: &FixedBitSet,
    ) -> Result<FixedBitSet> {
        let with_id = self.facet_equal(id, &resource.id, among)?;
        let wanted = fold(&resource.kind);
        self.facet(kind, |source| self.find(source, &wanted, &|text| fold(text) == wanted, &with_id))
    }

    fn facet_equal(&self, facet: Facet, value: &str, among: &FixedBitSet) -> Result<FixedBitSet> {
        if facet == Facet::Ip && parse_address(value).is_some() {
            return self.find(Source::Facet(facet), "", &|text| is_or_holds_address(text, value), among);
        }
        self.facet(facet, |source| self.equal(source, value, among))
    }

    /// The rows that `find` gives for a facet's first value, or for its further ones.
    fn facet(&self, facet: Facet, find: impl Fn(Source) -> Result<FixedBitSet>) -> Result<FixedBitSet> {
        Ok(&find(Source::Facet(facet))? | &find(Source::Column(Heading::Listed(facet)))?)
    }

    fn equal(&self, source: Source, value: &str, among: &FixedBitSet) -> Result<FixedBitSet> {
        self.find(source, &fold(value), &|text| text == value, among)
    }

    fn passing(&self, source: Source, test: &Test, among: &FixedBitSet) -> Result<FixedBitSet> {
        let needle = match test {
            Test::Fits(pattern) => pattern.longest_piece(),
            Test::ZeroPadded(start) => start,
            _ => "",
        };
        self.find(source, needle, &|text| test.passes(&fold(text)), among)
    }

    fn find(
        &self,
        source: Source,
        needle: &str,
        passes: &dyn Fn(&str) -> bool,
        among: &FixedBitSet,
    ) -> Result<FixedBitSet> {
        self.columns.find(source, &Probe { needle, pattern: None, passes }, among, self.may_scan)
    }

    fn path(&self, path: &str, kinds: &'static [ValueKind]) -> Source {
        Source::Path(PathHasher::of(self.plan.key, path), kinds)
    }
}

pub fn both(rows: &FixedBitSet, others: &FixedBitSet) -> FixedBitSet {
    let mut shared = rows.clone();
    shared.intersect_with(others);
    shared
}

pub fn without(rows: &FixedBitSet, others: &FixedBitSet) -> FixedBitSet {
    let mut rest = rows.clone();
    rest.difference_with(others);
    rest
}
