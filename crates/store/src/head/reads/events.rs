//! Reading one event, by its id or its sequence.

use edge_audit_core::access::grant::Grant;
use edge_audit_core::event::{Event, Uuid};
use edge_audit_core::search::selection::Selection;
use edge_audit_core::{Error, Result};
use futures_util::future::try_join_all;

use super::Reads;
use crate::commands::{Found, Get, GetHistory, GetText, History, Locator};
use crate::shard::history::{ReadHistory, ReadText};
use crate::shard::lookup::{FindEvent, FoundEvent};

impl Reads {
    /// Finds an event by its id or its sequence. One that the grant may not see is never found.
    pub async fn find(&self, grant: &Grant, locator: Locator) -> Result<Option<FoundEvent>> {
        let found = match locator {
            Locator::Id(id) => self.find_by_id(id).await?,
            Locator::Sequence(at) => {
                self.catalogue.ask_about(at, &FindEvent { sequence: Some(at), id: None }).await?.flatten()
            }
        };
        Ok(found.filter(|found| may_see(grant, found)))
    }

    async fn find_by_id(&self, id: Uuid) -> Result<Option<FoundEvent>> {
        let random_ids = 0..self.sequencer.progress()?.random_ids_until;
        let own_ids = random_ids.end..self.sequencer.size()?;
        let encoded = self.project.index_key.sequence_of(id);
        if let Some(sequence) = encoded.filter(|sequence| own_ids.contains(sequence)) {
            let question = FindEvent { sequence: Some(sequence), id: Some(id) };
            return Ok(self.catalogue.ask_about(sequence, &question).await?.flatten());
        }
        // Storage format 1 held at most 9 GB, so its entries are in few volumes.
        let shards = self.catalogue.shards()?.into_iter().map(|shard| shard.within(&random_ids));
        let shards: Vec<_> = shards.filter(|shard| !shard.sequences.is_empty()).collect();
        let question = FindEvent { sequence: None, id: Some(id) };
        for wave in shards.rchunks(4) {
            let answers = try_join_all(wave.iter().map(|shard| self.catalogue.ask(shard, &question))).await?;
            if let Some(found) = answers.into_iter().flatten().next() {
                return Ok(Some(found));
            }
        }
        Ok(None)
    }

    /// As [`find`], for an event that has not been erased.
    pub async fn find_live(&self, grant: &Grant, locator: Locator) -> Result<(FoundEvent, Event)> {
        let found = self.find(grant, locator).await?.ok_or_else(no_event)?;
        let event = found.event().ok_or_else(no_event)?;
        Ok((found, event))
    }

    pub async fn get(&self, grant: &Grant, get: &Get) -> Result<Found> {
        let (_, event) = self.find_live(grant, get.event).await?;
        if !Selection::of(get.within.clone()).matches(&event) {
            return Err(no_event());
        }
        let mut found = [Found { event, version: None, text: None }];
        if get.with_version {
            self.add_versions(grant, &mut found).await?;
        }
        let [found] = found;
        Ok(found)
    }

    pub async fn text(&self, grant: &Grant, GetText { event, field }: &GetText) -> Result<Found> {
        let sequence = self.find_live(grant, *event).await?.1.sequence;
        let read =
            self.catalogue.ask_about(sequence, &ReadText { event: sequence, field: field.clone() }).await?;
        // It may have been changed, or erased, between the two questions.
        let (event, text) =
            read.flatten().filter(|(event, _)| visible_to(grant).matches(event)).ok_or_else(no_event)?;
        Ok(Found { event, version: None, text: Some(text) })
    }

    pub async fn history(
        &self,
        grant: &Grant,
        &GetHistory { event, after, limit }: &GetHistory,
    ) -> Result<History> {
        let event = self.find(grant, Locator::Id(event)).await?.ok_or_else(no_event)?.entry.sequence;
        let question = ReadHistory { event, visible: visible_to(grant), after, limit };
        self.catalogue.ask_about(event, &question).await?.ok_or_else(no_event)
    }
}

/// An erased event has no content to check a restriction against, so only an unrestricted grant sees one.
pub(super) fn may_see(grant: &Grant, found: &FoundEvent) -> bool {
    grant.restriction.is_none() || found.event().is_some_and(|event| visible_to(grant).matches(&event))
}

pub fn visible_to(grant: &Grant) -> Selection {
    grant.narrow(Selection::default())
}

pub fn no_event() -> Error {
    Error::not_found("event")
}
