//! The oracle: the log as a plain list of entries, and each event as a plain list of its states.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;

use edge_audit_core::event::change::{Change, Replay};
use edge_audit_core::event::{Event, Sequence};
use edge_audit_core::proof::{EntryKind, Frontier, Hash};
use edge_audit_core::search::selection::{Condition, Selection};
use edge_audit_core::search::text::fold;
use edge_audit_core::time::clock::Clock;
use edge_audit_store::entry::Entry;

pub struct History {
    /// Each state, with the entry that made it. The last is `None` once the event is erased or pruned.
    pub states: Vec<(Sequence, Option<Event>)>,
    replay: Replay,
}

impl History {
    /// The states that the event had while the log had any of these sizes.
    pub fn during(&self, sizes: &RangeInclusive<u64>) -> Vec<Option<&Event>> {
        let first = self.states.iter().rfind(|(made_by, _)| made_by < sizes.start());
        let later = self.states.iter().filter(|(made_by, _)| (sizes.start()..sizes.end()).contains(&made_by));
        [first.and_then(|(_, state)| state.as_ref())]
            .into_iter()
            .chain(later.map(|(_, it)| it.as_ref()))
            .collect()
    }

    pub fn current(&self) -> Option<&Event> {
        self.states.last()?.1.as_ref()
    }

    pub fn ever_matched(&self, selection: &Selection) -> bool {
        let appended = [fold(&self.replay.full_text("detail")).into_owned()];
        let was_appended_to = self.states.len() > 1 && !appended[0].is_empty();
        let appended = if was_appended_to { &appended[..] } else { &[] };
        self.states
            .iter()
            .flat_map(|(_, state)| state)
            .any(|state| selection.matches_for_erasure(state, appended, usize::MAX))
    }
}

#[derive(Default)]
pub struct Model {
    /// As they were first written.
    pub entries: Vec<Entry>,
    pub events: BTreeMap<Sequence, History>,
    /// By erased event, the entry that erased it.
    pub erased: BTreeMap<Sequence, Sequence>,
    pub floor: Sequence,
    /// The sequences of the entries that note a pruning.
    pub prunings: Vec<Sequence>,
    /// By id, the holds that stand.
    pub holds: BTreeMap<String, Selection>,
    /// An event that was changed, erased or pruned under a hold.
    pub unprotected: Option<Sequence>,
    tree: Frontier,
    /// By size, from 1.
    roots: Vec<Hash>,
}

impl Model {
    pub fn size(&self) -> u64 {
        self.entries.len() as u64
    }

    pub fn root(&self, size: u64) -> Option<Hash> {
        self.roots.get(size.checked_sub(1)? as usize).copied()
    }

    pub fn push(&mut self, entry: Entry) {
        let (sequence, body) = (entry.sequence, entry.body.clone().expect("a new entry has its content"));
        self.tree.push(entry.leaf().hash());
        self.roots.push(self.tree.root());
        self.check_unheld(entry.subject.into_iter());
        match entry.kind {
            EntryKind::Event => {
                let replay = Replay::new(&body.content, entry.timestamp).unwrap();
                self.events.insert(
                    sequence,
                    History { states: vec![(sequence, entry.clone().into_event())], replay },
                );
            }
            EntryKind::Change => {
                let history = self.events.get_mut(&entry.subject.unwrap()).unwrap();
                let old = history.current().expect("only a live event is changed").clone();
                history.replay.apply(Change::from_content(&body.content).unwrap()).unwrap();
                let (state, updated_at) = (history.replay.state(), Some(entry.received_at));
                let new = Event {
                    timestamp: state.timestamp,
                    payload: state.payload,
                    facets: body.facets,
                    updated_at,
                    ..old
                };
                history.states.push((sequence, Some(new)));
            }
            EntryKind::Erase => {
                let subject = entry.subject.unwrap();
                assert!(self.erased.insert(subject, sequence).is_none(), "entry {subject} was erased twice");
                self.events.get_mut(&subject).unwrap().states.push((sequence, None));
            }
            EntryKind::Admin => {
                let note: serde_json::Value = body.content.parse().unwrap();
                if note["act"] == "log.pruned" {
                    let floor = note["size"].as_u64().unwrap();
                    self.check_unheld(self.floor..floor);
                    self.events
                        .range_mut(self.floor..floor)
                        .for_each(|(_, it)| it.states.push((sequence, None)));
                    self.floor = floor;
                    self.prunings.push(sequence);
                } else if let Some(id) = note["hold"]["id"].as_str()
                    && self.holds.remove(id).is_none()
                {
                    let condition = Condition::parse_where(
                        note["hold"]["reason"].as_str().unwrap(),
                        &Clock::utc(entry.received_at),
                    );
                    self.holds.insert(id.into(), Selection::of(vec![condition.unwrap()]));
                }
            }
        }
        self.entries.push(entry);
    }

    fn check_unheld(&mut self, mut entries: impl Iterator<Item = Sequence>) {
        let is_held = |event: &Event| self.holds.values().any(|hold| hold.matches(event));
        let held =
            entries.find(|entry| self.events.get(entry).and_then(History::current).is_some_and(is_held));
        self.unprotected = self.unprotected.or(held);
    }

    /// The events that matched in one unchanged state while the log had these sizes, and how many matched at all.
    pub fn matches(&self, selection: &Selection, sizes: &RangeInclusive<u64>) -> (Vec<&Event>, usize) {
        let (mut throughout, mut at_all) = (Vec::new(), 0);
        for states in self.events.values().map(|history| history.during(sizes)) {
            let is_match = states.iter().flatten().any(|state| selection.matches(state));
            at_all += usize::from(is_match);
            if let ([Some(only)], true) = (&states[..], is_match) {
                throughout.push(*only);
            }
        }
        (throughout, at_all)
    }

    /// Whether an entry is, or changes, an event that was erased before the log had this size.
    pub fn is_erased(&self, entry: &Entry, size: u64) -> bool {
        let event = entry.subject.unwrap_or(entry.sequence);
        entry.kind != EntryKind::Erase && self.erased.get(&event).is_some_and(|&erasure| erasure < size)
    }
}
