//! The FTS5 query for a selection. It may find events that do not match, but never misses one that does.
//!
//! An event's row holds the groups of its id, the words of its values, a hashed term for each facet and for each
//! other path and value, and `_big` if that was more than a row takes. Only hashes, and words of letters and
//! digits in quotes, reach the expression.

use std::hash::Hasher;

use edge_audit_core::access::secret::Secret;
use edge_audit_core::event::facet::Facet;
use edge_audit_core::search::expression::{Expression, Field, Test};
use edge_audit_core::search::pattern::Pattern;
use edge_audit_core::search::selection::{Condition, Resource, Selection};
use edge_audit_core::search::text::{fold, joins, words};
use siphasher::sip::SipHasher13;

const WORD_BYTES: usize = 40;

pub struct FtsQuery {
    /// Without one, every event is a candidate.
    pub text: Option<String>,
    /// Whether every candidate is a match.
    pub is_exact: bool,
}

#[derive(Clone, Copy)]
enum Hashed<'a> {
    Facet(Facet),
    /// A facet's folded text, where folding changes it.
    FoldedFacet(Facet),
    /// A path's folded value.
    Path(&'a str),
}

pub struct Terms(SipHasher13);

impl Terms {
    pub fn new(secret: &Secret) -> Self {
        let key = secret.derive("index", &[]);
        Self(SipHasher13::new_with_key(&std::array::from_fn(|at| key[at])))
    }

    pub fn expression(&self, selection: &Selection) -> FtsQuery {
        let mut certain = Vec::new();
        let mut likely = Vec::new();
        let mut is_exact = true;
        for condition in &selection.conditions {
            let before = certain.len();
            let target = |target| self.resource(Facet::TargetType, Facet::TargetId, target);
            match condition {
                // The old index has an address only as it was spelt.
                Condition::Facet(Facet::Ip, _)
                | Condition::AnyFacet(Facet::Ip, _)
                | Condition::NotFacet(..)
                | Condition::NoActionLike(_) => {}
                Condition::Facet(facet, value) => certain.push(self.hashed(Hashed::Facet(*facet), value)),
                Condition::AnyFacet(facet, values) => {
                    certain.extend(join(
                        values.iter().map(|value| self.hashed(Hashed::Facet(*facet), value)).collect(),
                        " OR ",
                    ));
                }
                // That format recorded no reads, so this holds for all its events.
                Condition::NoReadRecord => continue,
                // Format 1 had no schemas, so no event can match. This term is in no row of its index.
                Condition::FailsSchema => certain.push("_failsschema".into()),
                Condition::Target(resource) => certain.push(target(resource)),
                Condition::About(resource) => {
                    let parent = self.resource(Facet::ParentType, Facet::ParentId, resource);
                    certain.push(format!("({} OR {parent})", target(resource)));
                }
                Condition::Path(path, value) => likely.push(self.path(path, value)),
                Condition::PathElseFacet(path, facet, value) => {
                    likely.push(format!(
                        "({} OR {})",
                        self.path(path, value),
                        self.hashed(Hashed::Facet(*facet), value)
                    ));
                }
                Condition::Search(_) | Condition::Where(_) => {
                    likely.extend(condition.expression().and_then(|tree| self.part(tree)))
                }
            }
            if let Condition::Facet(Facet::Ip, value) = condition {
                likely.extend(ipv4_phrase(value));
            }
            is_exact &= certain.len() > before;
        }
        certain.extend(join(likely, " AND ").map(|likely| format!("({likely} OR _big)")));
        FtsQuery { text: join(certain, " AND "), is_exact }
    }

    fn part(&self, part: &Expression) -> Option<String> {
        match part {
            Expression::And(parts) => {
                join(parts.iter().filter_map(|part| self.part(part)).collect(), " AND ")
            }
            Expression::Or(parts) => {
                join(parts.iter().map(|part| self.part(part)).collect::<Option<_>>()?, " OR ")
            }
            Expression::Field(Field::Facet(facet), Test::Fits(pattern))
                if let Some(value) = pattern.literal() =>
            {
                Some(self.folded_facet(*facet, value))
            }
            Expression::Text(pattern) | Expression::Field(_, Test::Fits(pattern)) => phrases(pattern),
            Expression::TextOrField { text, name, value } => self.text_or_field(text, name, value),
            Expression::Address(address) => ipv4_phrase(address),
            _ => None,
        }
    }

    fn text_or_field(&self, text: &Pattern, name: &str, value: &Pattern) -> Option<String> {
        // Both readings of `name:value` hold the value's words.
        let Some(literal) = value.literal() else { return phrases(value) };
        let mut readings = vec![phrases(text)?, self.hashed(Hashed::Path(name), literal)];
        let facets = Facet::textual().filter(|facet| facet.name() == name || facet.is_default_at(name));
        readings.extend(facets.map(|facet| self.folded_facet(facet, literal)));
        join(readings, " OR ")
    }

    /// A value that is a facet at one of its default paths has only the facet's term.
    fn path(&self, path: &str, value: &str) -> String {
        let own = self.hashed(Hashed::Path(path), &fold(value));
        match Facet::textual().find(|facet| facet.is_default_at(path)) {
            Some(facet) => format!("({own} OR {})", self.hashed(Hashed::Facet(facet), value)),
            None => own,
        }
    }

    fn resource(&self, kind: Facet, id: Facet, resource: &Resource) -> String {
        format!(
            "({} AND {})",
            self.hashed(Hashed::Facet(id), &resource.id),
            self.folded_facet(kind, &fold(&resource.kind))
        )
    }

    fn folded_facet(&self, facet: Facet, folded: &str) -> String {
        format!(
            "({} OR {})",
            self.hashed(Hashed::Facet(facet), folded),
            self.hashed(Hashed::FoldedFacet(facet), folded)
        )
    }

    fn hashed(&self, what: Hashed<'_>, value: &str) -> String {
        let mut hasher = self.0;
        let (name, letters) = match &what {
            Hashed::Facet(facet) => (&[0xfe, *facet as u8][..], 12),
            Hashed::FoldedFacet(facet) => (&[0xfd, *facet as u8][..], 12),
            Hashed::Path(path) => (path.as_bytes(), 8),
        };
        [name, &[0xff], value.as_bytes()].into_iter().for_each(|part| hasher.write(part));
        let letter = |at: u32| {
            char::from(b"0123456789abcdefghijklmnopqrstuv"[(hasher.finish() >> (5 * at)) as usize & 31])
        };
        ['_'].into_iter().chain((0..letters).map(letter)).collect()
    }
}

/// Every dotted spelling of an IPv4 address has its four numbers side by side, and the hexadecimal one has `ffff`.
fn ipv4_phrase(value: &str) -> Option<String> {
    let address = edge_audit_core::search::address::parse_address(value).filter(std::net::IpAddr::is_ipv4)?;
    Some(format!("(\"{}\" OR \"ffff\")", address.to_string().replace('.', " ")))
}

/// The words that every match holds side by side. A word with a star before it could start anywhere, and is left out.
fn phrases(pattern: &Pattern) -> Option<String> {
    let pieces = pattern.pieces();
    // The old index took a run of Korean syllables for one word, so no word of such a piece is sure to be in it.
    let is_korean = |character| ('\u{ac00}'..='\u{d7a3}').contains(&character);
    let phrase = |(index, piece): (usize, &String)| {
        let words = words(piece).skip(usize::from(index > 0 && piece.starts_with(joins)));
        let words: Vec<_> = words.map(|word| &word[..word.floor_char_boundary(WORD_BYTES)]).collect();
        let is_open_ended = index + 1 < pieces.len() && piece.ends_with(joins);
        (!words.is_empty() && !piece.contains(is_korean))
            .then(|| format!("\"{}\"{}", words.join(" "), if is_open_ended { " *" } else { "" }))
    };
    join(pieces.iter().enumerate().filter_map(phrase).collect(), " AND ")
}

fn join(parts: Vec<String>, operator: &str) -> Option<String> {
    (!parts.is_empty()).then(|| format!("({})", parts.join(operator)))
}
