//! Prepares a posted payload for storage: redacts it, and reads its time and its sender's id.

use std::borrow::Cow;

use crate::body::is_too_large;
use crate::fields::FieldReader;
use crate::json::{Document, Value, minify_into, shallow, unquote};
use crate::redact::Redactor;
use crate::settings::Settings;
use crate::shorten::shorten;
use crate::time::Timestamp;
use crate::vendor::Preset;
use crate::written_time::WrittenTime;
use crate::{ErrorKind, Result};

/// How the warning about an event without a time ends.
pub const TIME_OF_RECEIPT: &str = "so the time of receipt was used.";
/// The warning for an event whose sender's id is stored already, with another payload or time.
pub const ID_REUSED: &str = "An earlier event has the same id and other content. Both are stored.";

/// A payload that is ready to store.
#[derive(Debug, PartialEq, Eq)]
pub struct Draft<'a> {
    pub payload: Cow<'a, str>,
    /// Without one, the event takes the time of receipt.
    pub time: Option<Timestamp>,
    /// Why there is no time, where one was expected.
    pub warning: Option<String>,
    /// The id that the sender gave the event, of any length. Two drafts with the same id, payload and time are
    /// one event.
    pub sender_id: Option<String>,
    /// The member that stands for the payload in that comparison, if one does.
    pub compared_by: Option<&'static str>,
    /// Why there is no id, where the project or the request names its path.
    pub id_warning: Option<String>,
}

impl Draft<'_> {
    pub fn warnings(&self) -> Vec<String> {
        self.warning.iter().chain(&self.id_warning).cloned().collect()
    }

    pub fn compared_part(&self) -> Option<String> {
        compared_part(&self.payload, self.compared_by?)
    }
}

/// The part of a payload that a repeat shares, whether the sender nested it or left it in a string.
pub fn compared_part(payload: &str, member: &str) -> Option<String> {
    let value = shallow::get(payload, member)?;
    let mut part = String::new();
    minify_into(&if value.starts_with('"') { unquote(value) } else { value.into() }, &mut part);
    Some(part).filter(|part| part.starts_with("{\""))
}

/// One project's rules for what comes in.
pub struct Intake {
    pub redactor: Redactor,
    pub fields: FieldReader,
}

impl Intake {
    pub fn new(settings: &Settings) -> Self {
        Self::for_request(settings, None, None)
    }

    /// The project's rules with the `preset` and the `id_field` of one request: see [`FieldReader::for_request`].
    pub fn for_request(settings: &Settings, preset: Option<Preset>, id_field: Option<&str>) -> Self {
        let fields = FieldReader::for_request(&settings.fields, preset, id_field);
        Self { redactor: Redactor::new(&settings.redact), fields }
    }

    /// Redacts a valid payload without white space, and then reads its id and takes its time out of it.
    pub fn draft<'a>(&self, payload: &'a str) -> Result<Draft<'a>> {
        self.draft_within_limit(payload, false)
    }

    /// As [`Self::draft`], but a payload that redaction lengthens past the limit is shortened, and not refused.
    pub fn draft_or_shorten<'a>(&self, payload: &'a str) -> Result<Draft<'a>> {
        self.draft_within_limit(payload, true)
    }

    fn draft_within_limit<'a>(&self, payload: &'a str, may_shorten: bool) -> Result<Draft<'a>> {
        // Skip parsing when there is nothing to redact or read. A backslash could hide an escaped `timestamp` key.
        let may_have_time = || payload.contains("timestamp") || payload.contains('\\');
        if self.redactor.is_empty() && !self.fields.reads_time_or_id() && !may_have_time() {
            let payload = Cow::Borrowed(payload);
            return Ok(Draft {
                payload,
                time: None,
                warning: None,
                sender_id: None,
                compared_by: None,
                id_warning: None,
            });
        }
        let document = Document::parse(payload)?;
        let Cow::Owned(mut redacted) = self.redactor.apply(&document) else {
            return Ok(self.read(&document));
        };
        if is_too_large(&redacted) && may_shorten {
            redacted = shorten(&redacted);
        } else if is_too_large(&redacted) {
            return Err(ErrorKind::EventTooLarge
                .because("Once redacted, the event is larger than 1 MiB. Shorten it."));
        }
        let draft = self.read(&Document::parse(&redacted)?);
        Ok(Draft { payload: Cow::Owned(draft.payload.into_owned()), ..draft })
    }

    /// Reads a payload's time and id. The time is the first of these that is found: one at the project's paths, an
    /// ISO 8601 `timestamp` member, one at the paths of the request's preset, a `timestamp` in another form, one
    /// in a rarer form at any of those paths.
    fn read<'a>(&self, document: &Document<'a>) -> Draft<'a> {
        let root = document.root();
        let paths = self.fields.paths_for(root);
        let timestamp_member =
            root.pairs().filter(|(key, _)| key.as_str().is_some_and(|key| key == "timestamp")).last();
        let stated_text = timestamp_member.and_then(|(_, value)| value.as_str());
        let stated_time = stated_text.as_deref().and_then(Timestamp::parse);
        let project_time = paths.project_time(root);
        let time = project_time
            .map(|(time, _)| time)
            .or(stated_time)
            .or_else(|| paths.request_time(root))
            .or_else(|| WrittenTime::parse(stated_text.as_deref()?)?.certain_instant())
            .or_else(|| paths.written_time(root));

        // `timestamp` is removed from the payload only if it equals the event's time, so that nothing is lost. It
        // stays if the project's own paths read it.
        let removes_member = stated_time.is_some()
            && stated_time == time
            && project_time.is_none_or(|(_, path)| path != "timestamp");
        let payload = match timestamp_member {
            Some(member) if removes_member => Cow::Owned(without_member(document.text(), member)),
            _ => Cow::Borrowed(document.text()),
        };

        let why_no_time = match (time, timestamp_member, paths.time_paths()) {
            (Some(_), ..) | (None, None, []) => None,
            (None, Some(_), _) => {
                Some("timestamp is not an ISO 8601 time, such as 2026-12-21T09:00:00Z".into())
            }
            (None, None, paths) => Some(format!("No time was found at {}", paths.join(" or "))),
        };
        let warning = why_no_time.map(|why| format!("{why}, {TIME_OF_RECEIPT}"));
        let sender_id = paths.sender_id(root);
        let id_warning = paths.named_id_paths().filter(|_| sender_id.is_none()).map(|paths| {
            format!("No id was found at {}, so a repeat of this event would be stored.", paths.join(" or "))
        });
        Draft { payload, time, warning, sender_id, compared_by: paths.compared_by(), id_warning }
    }
}

/// An object without one of its members, and without the comma that went with it.
fn without_member(object: &str, (key, value): (Value<'_>, Value<'_>)) -> String {
    let (before, after) = (&object[..key.span().start], &object[value.span().end..]);
    match before.strip_suffix(',') {
        Some(before) => [before, after].concat(),
        None => [before, after.strip_prefix(',').unwrap_or(after)].concat(),
    }
}
