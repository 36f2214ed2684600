//! A facet or a path of the payload, as `where`, `by` and `distinct` name it.

use std::borrow::Cow;
use std::collections::BTreeSet;

use serde::{Deserialize, Serialize};

use crate::event::Event;
use crate::event::facet::Facet;
use crate::json::{Document, Kind, Value};
use crate::limits::PATH_BYTES;
use crate::search::address::usual_spelling;
use crate::{Error, Result};

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Field {
    Facet(Facet),
    Path(String),
}

impl Field {
    pub fn named(name: &str) -> Self {
        Facet::named(name).map_or_else(|| Self::Path(name.to_owned()), Self::Facet)
    }

    /// For a parameter that groups or counts by a field.
    pub fn from_param(param: &str, name: &str) -> Result<Self> {
        let rule = match name {
            "timestamp" | "@timestamp" => "cannot be the time. The histogram counts by time",
            _ if name.trim() != name || !(1..=PATH_BYTES).contains(&name.len()) => {
                "must be a facet, or a path of 1 to 256 bytes with no space at either end"
            }
            _ if name.contains(',') => "takes one field. For several, give it once for each",
            _ => return Ok(Self::named(name)),
        };
        Err(Error::invalid(param, format!("{param} {rule}.")))
    }

    pub fn name(&self) -> &str {
        match self {
            Self::Facet(facet) => facet.name(),
            Self::Path(path) => path,
        }
    }

    /// The payload paths to try: the name as given, and then the name without a leading `@` or `payload.`. Datadog
    /// writes `@status` for the path `status`, and our own answers show it as `payload.status`, but a key may also
    /// really have such a prefix.
    pub fn paths(&self) -> impl Iterator<Item = &str> {
        let path = match self {
            Self::Facet(_) => None,
            Self::Path(path) => Some(path.as_str()),
        };
        let without_prefix = path.and_then(|path| path.strip_prefix('@').or(path.strip_prefix("payload.")));
        path.into_iter().chain(without_prefix)
    }

    /// The value under which a text of this field is counted. All spellings of one address in `ip` are one value.
    #[inline]
    pub fn counted_as<'a>(&self, text: &'a str) -> Cow<'a, str> {
        if matches!(self, Self::Facet(Facet::Ip)) { usual_spelling(text) } else { text.into() }
    }

    /// The different values under which an event is counted. A facet has one at most. A path has each string,
    /// number and boolean that stands at it.
    pub fn values(&self, event: &Event) -> BTreeSet<String> {
        if let Self::Facet(facet) = self {
            return event.facet(*facet).iter().map(|text| self.counted_as(text).into()).collect();
        }
        let Ok(payload) = Document::parse(&event.payload) else { return BTreeSet::new() };
        let mut values = BTreeSet::new();
        let mut collect = |item: Value<'_>| {
            values.extend(item.scalar().filter(|_| item.kind() != Kind::Null).map(String::from));
            None::<()>
        };
        for path in self.paths() {
            payload.root().find(path, &mut |value| value.find_flat(&mut collect));
        }
        values
    }
}
