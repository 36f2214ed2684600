//! An event as an audit entry, in JSON and in XML.

use std::fmt::{self, Display, Write};

use edge_audit_core::event::facet::Facet;
use edge_audit_core::event::{Event, Sequence};
use edge_audit_core::json::{Document, to_text};
use serde::Serialize;

use super::{DETAIL, ENTRIES};
use crate::api::Call;
use crate::api::translation::{View, integer_id};
use crate::platform::Response;

#[derive(Serialize)]
pub struct AuditEntry {
    links: Vec<Link>,
    actions: Vec<Action>,
    summary: Option<String>,
    user_email: Option<String>,
    updated_at: String,
    detail_size: u64,
}

#[derive(Serialize)]
struct Link {
    rel: &'static str,
    href: String,
}

#[derive(Serialize)]
struct Action {
    rel: &'static str,
}

pub fn href(sequence: Sequence) -> String {
    format!("{ENTRIES}/{}", integer_id(sequence))
}

impl AuditEntry {
    pub fn of(event: &Event, view: View) -> Self {
        let own = href(event.sequence);
        let detail = format!("{own}/detail");
        let links =
            [("self", Some(own)), ("auditee", view.facet(event, Facet::TargetId)), ("detail", Some(detail))];
        let updated_at = event.updated_at.unwrap_or(event.timestamp).to_the_second();
        Self {
            links: links.into_iter().filter_map(|(rel, href)| Some(Link { rel, href: href? })).collect(),
            actions: event.open.then_some(Action { rel: "append" }).into_iter().collect(),
            summary: view.facet(event, Facet::Summary).or_else(|| view.facet(event, Facet::Action)),
            user_email: view.facet(event, Facet::ActorEmail),
            updated_at: updated_at.replace('-', "/").replace('T', " ") + " +0000",
            detail_size: detail_chars(event) as u64 + event.omitted_chars,
        }
    }
}

/// The length of an entry's detail. For an event that came through another API, that is the whole payload.
fn detail_chars(event: &Event) -> usize {
    if !event.open {
        return event.payload.chars().count();
    }
    let Ok(payload) = Document::parse(&event.payload) else { return 0 };
    payload.root().get(DETAIL).and_then(|detail| detail.as_str()).map_or(0, |text| text.chars().count())
}

#[derive(Clone, Copy)]
pub enum Format {
    Json,
    Xml,
}

const DECLARATION: &str = r#"<?xml version="1.0" encoding="UTF-8"?>"#;

/// The clients pick a parser by the media type's suffix, and split its parameters
/// on `;` without trimming them.
macro_rules! media_type {
    ($rest:literal) => {
        concat!("application/vnd.rightscale.audit_entry+", $rest, ";charset=utf-8")
    };
}

impl Format {
    /// The path's suffix decides, and else the first of the two that `Accept` names.
    pub fn of(call: &Call) -> Self {
        let path = call.path().trim_end_matches('/');
        let accept = call.header("accept").unwrap_or_default();
        let accepts_xml = accept.find("xml").is_some_and(|at| !accept[..at].contains("json"));
        if path.ends_with(".xml") || (accepts_xml && !path.ends_with(".json")) {
            Self::Xml
        } else {
            Self::Json
        }
    }

    pub fn single(self, entry: &AuditEntry) -> Response {
        match self {
            Self::Json => Response::text(media_type!("json"), to_text(entry)),
            Self::Xml => Response::text(media_type!("xml"), format!("{DECLARATION}\n{}", Xml(entry))),
        }
    }

    pub fn collection(self, entries: &[AuditEntry]) -> Response {
        match self {
            Self::Json => Response::text(media_type!("json;type=collection"), to_text(entries)),
            Self::Xml => {
                let mut xml = format!("{DECLARATION}\n<audit_entries>\n");
                xml.extend(entries.iter().map(|entry| Xml(entry).to_string()));
                Response::text(media_type!("xml;type=collection"), xml + "</audit_entries>\n")
            }
        }
    }
}

struct Xml<'a>(&'a AuditEntry);

impl Display for Xml<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let AuditEntry { links, actions, summary, user_email, updated_at, detail_size } = self.0;
        writeln!(f, "<audit_entry>\n  <links>")?;
        for Link { rel, href } in links {
            writeln!(f, r#"    <link rel="{rel}" href="{}"/>"#, Escaped(href))?;
        }
        writeln!(f, "  </links>\n  <actions>")?;
        for Action { rel } in actions {
            writeln!(f, r#"    <action rel="{rel}"/>"#)?;
        }
        writeln!(f, "  </actions>")?;
        for (name, text) in [("summary", summary), ("user_email", user_email)] {
            writeln!(f, "  <{name}>{}</{name}>", Escaped(text.as_deref().unwrap_or_default()))?;
        }
        writeln!(f, "  <updated_at>{updated_at}</updated_at>")?;
        writeln!(f, "  <detail_size>{detail_size}</detail_size>\n</audit_entry>")
    }
}

/// Text that is escaped for an element or an attribute. This is written by hand because XML libraries let
/// through the control characters that XML 1.0 forbids.
struct Escaped<'a>(&'a str);

impl Display for Escaped<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.chars().try_for_each(|character| match character {
            '&' => f.write_str("&amp;"),
            '<' => f.write_str("&lt;"),
            '>' => f.write_str("&gt;"),
            '"' => f.write_str("&quot;"),
            // Written plainly, a parser would turn these into spaces or line feeds.
            '\t' | '\n' | '\r' => write!(f, "&#{};", u32::from(character)),
            ..' ' | '\u{fffe}' | '\u{ffff}' => f.write_char(char::REPLACEMENT_CHARACTER),
            _ => f.write_char(character),
        })
    }
}
