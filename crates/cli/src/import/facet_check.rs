//! Reads each event's facets as the collector will, to tell of those that lack an action, an actor or a tenant.
//! A stored event keeps the facets that it was written with.

use std::io::{IsTerminal, stderr, stdin};

use edge_audit_core::error::excerpt;
use edge_audit_core::event::facet::Facet;
use edge_audit_core::intake::fields::{FieldReader, Fields};
use edge_audit_core::intake::vendor::Preset;
use edge_audit_core::json::{Document, quote};
use serde::Deserialize;
use serde::de::IgnoredAny;

use super::missing_facets::{MissingFacets, WATCHED};
use super::payload::Payload;
use crate::collector::{Call, Collector, List};
use crate::failure::{Exit, Failure, Result};
use crate::output::remark;

pub struct FacetCheck<'a> {
    collector: Option<&'a Collector>,
    /// The project's setting, if there is a collector and the key may read it.
    fields: Option<Fields>,
    readers: Vec<(Option<Preset>, FieldReader)>,
    /// Whether someone is at a terminal, and has not been asked yet.
    may_ask: bool,
}

impl<'a> FacetCheck<'a> {
    pub fn new(collector: Option<&'a Collector>, reads_standard_input: bool) -> Self {
        #[derive(Deserialize)]
        struct Usage {
            #[serde(default)]
            fields: Fields,
        }
        let answer = collector.and_then(|collector| collector.once(&Call::get("/v1/usage")).ok());
        let usage = answer.and_then(|(_, text)| serde_json::from_str::<Usage>(&text).ok());
        let may_ask = !reads_standard_input && stdin().is_terminal() && stderr().is_terminal();
        Self { collector, fields: usage.map(|usage| usage.fields), readers: Vec::new(), may_ask }
    }

    pub fn knows_fields(&self) -> bool {
        self.fields.is_some()
    }

    /// Counts what the event lacks. With `describes`, it also gives the event's facets in words.
    pub fn note(
        &mut self,
        payload: &Payload,
        missing: &mut MissingFacets,
        describes: bool,
    ) -> Option<String> {
        let event = Document::parse(&payload.json).ok()?;
        let facets = self.reader_for(payload.preset).facets(&event);
        missing.note(&facets, event.root(), payload.shape.is_some());
        describes.then(|| {
            let found = Facet::textual().filter_map(|facet| {
                Some(format!("{}={}", facet.name(), quote(&excerpt(&facets.text(facet, &payload.json)?))))
            });
            let lacking =
                WATCHED.iter().filter(|it| it.is_missing_from(&facets)).map(|it| format!("no {}", it.noun));
            format!("Facets: {}.", found.chain(lacking).collect::<Vec<_>>().join(", "))
        })
    }

    /// Asks before events without a tenant join a project that has tenants. `missing` covers the first batch.
    pub fn confirm(&mut self, file: &str, missing: &MissingFacets) -> Result<()> {
        if !(self.may_ask && missing.has_no_tenant() && self.project_has_tenants()) {
            return Ok(());
        }
        self.may_ask = false;
        remark(format!(
            "{file}: The project has tenants, but these events show none, so no tenant will see them."
        ));
        missing.advice().into_iter().for_each(|advice| remark(format!("{file}: {advice}")));
        remark("Store them like this, for good? Type yes to go on.");
        let mut answer = String::new();
        stdin().read_line(&mut answer).map_err(|error| Failure::file("Standard input", error))?;
        let declined = || Exit::Usage.because(format!("Nothing of {file} was stored."));
        (answer.trim() == "yes").then_some(()).ok_or_else(declined)
    }

    fn project_has_tenants(&self) -> bool {
        let (Some(collector), Some(fields)) = (self.collector, &self.fields) else { return false };
        let with_tenant = Call::get("/v1/events").with("where", "tenant:*").with("limit", 1);
        fields.paths.get(Facet::Tenant.name()).is_some_and(|paths| !paths.is_empty())
            || collector.json::<List<IgnoredAny>>(&with_tenant).is_ok_and(|list| !list.data.is_empty())
    }

    fn reader_for(&mut self, preset: Option<Preset>) -> &FieldReader {
        let at = self.readers.iter().position(|(known, _)| *known == preset).unwrap_or_else(|| {
            let fields = self.fields.clone().unwrap_or_default();
            self.readers.push((preset, FieldReader::for_request(&fields, preset, None)));
            self.readers.len() - 1
        });
        &self.readers[at].1
    }
}
