//! One search of one shard. The shard offers certain matches and candidates, and the matcher checks the candidates.

use std::collections::BTreeSet;
use std::ops::ControlFlow::{Break, Continue};
use std::ops::Range;

use edge_audit_core::Result;
use edge_audit_core::event::facet::Facet;
use edge_audit_core::event::{Event, Position, Sequence};
use edge_audit_core::search::expression::{Expression, Field, Test};
use edge_audit_core::search::selection::{Condition, Selection};
use serde::{Deserialize, Serialize};

use super::bounds::Bounds;
use super::collector::MatchCollector;
use super::{Reader, history};

#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Search {
    pub selection: Selection,
    /// Reads events as they were when the log had this size.
    pub as_of: Option<u64>,
    /// Also matches every earlier state of an event, all its appended text, and the notes that name a person.
    pub for_erasure: bool,
    /// How many of the first conditions find an address only whole. An erasure's do, so that it takes no other person's
    /// events. A hold's do not, so that it keeps all that a search finds.
    #[serde(default)]
    pub whole_addresses: usize,
}

impl Search {
    pub fn of(selection: Selection) -> Self {
        Self { selection, ..Self::default() }
    }

    /// Where a match can lie. Under erasure that is anywhere: an earlier state may have had another time.
    pub fn bounds(&self) -> Bounds {
        let times = if self.for_erasure { Bounds::ALL.times } else { self.selection.times() };
        let Range { start, end } = self.selection.sequences();
        Bounds { times, sequences: start..end.min(self.as_of.unwrap_or(Sequence::MAX)) }
    }

    /// Whether the search also covers the notes of viewer tokens and exports. Only an erasure whose selection names
    /// a person does. One by dates or by tenant alone leaves the notes.
    pub fn reaches_notes(&self) -> bool {
        let is_personal =
            |facet: &Facet| matches!(facet, Facet::ActorId | Facet::ActorEmail | Facet::TargetId);
        let is_name = |term: &Expression| match term {
            Expression::Field(Field::Facet(facet), Test::Fits(_)) => is_personal(facet),
            Expression::Text(_) | Expression::TextOrField { .. } | Expression::Field(_, Test::Fits(_)) => {
                true
            }
            _ => false,
        };
        let names_someone = |condition: &Condition| match condition {
            Condition::Facet(facet, _) | Condition::AnyFacet(facet, _) => is_personal(facet),
            Condition::Path(..) => true,
            _ => condition.expression().is_some_and(|tree| tree.requires(&is_name)),
        };
        self.for_erasure && self.selection.conditions.iter().any(names_someone)
    }

    /// Whether it selects by nothing but dates.
    pub fn is_plain(&self) -> bool {
        self.selection.conditions.is_empty() && !self.for_erasure
    }

    /// The event at a sequence, if it matches.
    pub fn read_match(&self, reader: &Reader<'_>, sequence: Sequence) -> Result<Option<Event>> {
        self.read(reader, sequence).map(|(event, is_match)| event.filter(|_| is_match))
    }

    /// As [`Self::read_match`], at a cost to the budget.
    pub fn check(&self, reader: &Reader<'_>, sequence: Sequence) -> Result<Option<Event>> {
        let (event, is_match) = self.read(reader, sequence)?;
        reader
            .budget
            .spend_on_event(event.as_ref().map_or(0, |event| event.payload.len()), self.selection.terms())?;
        Ok(event.filter(|_| is_match))
    }

    /// Whether an erasure's selection matches the event as it is, or as it ever was.
    pub fn matches_any_state(&self, reader: &Reader<'_>, current: &Event) -> Result<bool> {
        let selection = &self.selection;
        let is_match = selection.matches_for_erasure(current, &[], self.whole_addresses);
        if is_match || current.updated_at.is_none() {
            return Ok(is_match);
        }
        let all = history::replay_all(reader, current.sequence)?;
        let appended = all.appended_text();
        let appended_bytes: usize = appended.iter().map(String::len).sum();
        let mut is_match = selection.matches_for_erasure(current, &appended, self.whole_addresses);
        history::replay(reader, current.sequence, u64::MAX, &mut |step| {
            // A change that only appends needs no check of its own, since `appended` has all of its text.
            if step.last_edit == step.entry().sequence && !is_match {
                let state = step.event();
                reader.budget.spend_within_event(
                    ((state.payload.len() + appended_bytes) * selection.terms()) as u64,
                )?;
                is_match = selection.matches_for_erasure(&state, &appended, self.whole_addresses);
            }
            Ok(if is_match || step.last_edit == all.last_edit { Break(()) } else { Continue(()) })
        })?;
        Ok(is_match)
    }

    fn read(&self, reader: &Reader<'_>, sequence: Sequence) -> Result<(Option<Event>, bool)> {
        let event = match self.as_of {
            Some(size) => history::event_as_of(reader, sequence, size)?,
            None => reader.event(sequence)?,
        };
        let event = match event {
            None if self.reaches_notes() => reader.entry(sequence)?.and_then(|entry| entry.personal_note()),
            event => event,
        };
        let is_match = match &event {
            Some(event) if self.for_erasure => self.matches_any_state(reader, event)?,
            Some(event) => self.selection.matches(event),
            None => false,
        };
        Ok((event, is_match))
    }
}

/// What a shard is to look through.
pub struct SearchScope<'a> {
    pub reader: &'a Reader<'a>,
    pub search: &'a Search,
    /// Which of its question's searches this is.
    pub number: usize,
    pub bounds: Bounds,
    /// The events that have changed since `as_of`. An index knows them only as they are now.
    pub left_out: BTreeSet<Sequence>,
}

impl SearchScope<'_> {
    /// Offers an event to the matcher, if it lies where it can matter.
    pub fn offer(&self, position: Position, collector: &mut dyn MatchCollector) -> Result<()> {
        if self.bounds.contains(position) && !self.left_out.contains(&position.sequence) {
            collector.add_candidate(position)?;
        }
        Ok(())
    }

    /// Offers those of these events that are left out, as they were.
    pub fn offer_left_out(
        &self,
        sequences: &Range<Sequence>,
        collector: &mut dyn MatchCollector,
    ) -> Result<()> {
        let Some(size) = self.search.as_of.filter(|_| !sequences.is_empty()) else { return Ok(()) };
        for &sequence in self.left_out.range(sequences.clone()) {
            if let Some(event) = history::event_as_of(self.reader, sequence, size)? {
                collector.add_candidate(event.position())?;
            }
        }
        Ok(())
    }
}

pub fn run(
    reader: &Reader<'_>,
    number: usize,
    search: &Search,
    collector: &mut dyn MatchCollector,
) -> Result<()> {
    let bounds = search.bounds().intersect(&Bounds { sequences: reader.sequences.clone(), ..Bounds::ALL });
    let changed = search.as_of.map(|size| reader.shard.changed_since(size, &bounds.sequences)).transpose()?;
    let left_out = changed.into_iter().flatten().collect();
    reader.shard.offer_candidates(&SearchScope { reader, search, number, bounds, left_out }, collector)
}
