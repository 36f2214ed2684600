//! The `redact` setting: replaces secrets before anything is stored, hashed or indexed.
//!
//! There is one idea: a name, and the value that belongs to it. If a rule covers the name, the value is replaced.
//!
//! - `rules` decides whether a name, at some place in a payload, is a secret's.
//! - `json` and `text` find each name and its value, in JSON and inside a string. Each has its notations as a table.
//! - `roles` knows the names that only stand for another, as `from` does in `field=password from=…`.
//! - `escaping` decodes a text that is written inside another, and `edits` carries what was found there back to the
//!   text as it was sent.
//!
//! Each layer of encoding is read a fixed number of times, and only so many layers are opened. So the work
//! is linear in the payload's size.

mod edits;
mod escaping;
mod json;
mod roles;
mod rules;
mod text;

use std::borrow::Cow;

use self::edits::Edits;
pub use self::rules::check_rule;
use self::rules::{NameMatch, PartialPaths, Rules};
use crate::intake::vendor::{Preset, Shape};
use crate::json::Document;

/// What stands in for a secret, as JSON.
pub const FILTERED: &str = "\"[FILTERED]\"";
/// What stands in for a secret inside a text.
const FILTERED_TEXT: &str = "[FILTERED]";

pub struct Redactor {
    rules: Rules,
}

/// What the search knows about the surroundings of a value.
#[derive(Clone, Copy)]
struct Context<'a> {
    partial_paths: &'a PartialPaths,
    /// The JSON strings and percent-encodings that were opened to get here.
    layers: usize,
    /// Whether the nearest key speaks of headers, as `rawHeaders` does.
    in_headers: bool,
    place: Place,
}

/// Where a text stands, which tells what it may be.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Place {
    /// As a member's value, it may be anything.
    Member,
    /// In a list, it may be one argument of a command.
    Element,
    /// In quotes within another text, it may be that too, and is no action.
    Quotes,
    /// It is a reader's `where` or `query`.
    Search,
}

impl<'a> Context<'a> {
    fn outermost(partial_paths: &'a PartialPaths) -> Self {
        Self { partial_paths, layers: 0, in_headers: false, place: Place::Member }
    }
}

impl Redactor {
    /// Takes any rule, since stored settings may hold one that [`check_rule`] refuses.
    pub fn new(rules: &[String]) -> Self {
        Self { rules: Rules::new(rules) }
    }

    /// Lets each path start also where a preset's envelope holds the sender's event, as under Splunk's `event`.
    #[must_use]
    pub fn within(mut self, preset: Option<Preset>) -> Self {
        let shapes = preset.into_iter().flat_map(Preset::shapes);
        shapes.flat_map(Shape::envelope_paths).for_each(|envelope| self.rules.add_root(envelope));
        self
    }

    /// Whether the value at a dotted path of a payload is a secret.
    pub fn covers_path(&self, path: &str) -> bool {
        let enter = |from: PartialPaths, step| match self.rules.enter(&from, step) {
            NameMatch::NotSecret(inner) => Some(inner),
            NameMatch::Secret => None,
        };
        path.split('.').try_fold(self.rules.top().clone(), enter).is_none()
    }

    pub fn is_empty(&self) -> bool {
        self.rules.is_empty()
    }

    /// The document's text with every secret replaced, and all else as it was.
    pub fn apply<'a>(&self, document: &Document<'a>) -> Cow<'a, str> {
        let mut edits = Edits::default();
        if !self.is_empty() {
            json::find_secrets(
                &self.rules,
                document.root(),
                Context::outermost(self.rules.top()),
                &mut edits,
            );
        }
        edits.apply(document.text())
    }

    /// As [`Self::apply`], for text that belongs to a top-level member of a payload.
    pub fn apply_to_text<'a>(&self, member: &str, text: &'a str) -> Cow<'a, str> {
        if self.is_empty() {
            return Cow::Borrowed(text);
        }
        match self.rules.enter(self.rules.top(), member) {
            NameMatch::Secret => Cow::Borrowed(FILTERED_TEXT),
            NameMatch::NotSecret(partial_paths) => {
                text::find_secrets(&self.rules, text, Context::outermost(&partial_paths), json::find_secrets)
                    .apply(text)
            }
        }
    }

    /// As [`Self::apply`], for a reader's `where` or `query`, in which `password:hunter2` is no action.
    pub fn apply_to_search<'a>(&self, search: &'a str) -> Cow<'a, str> {
        let context = Context { place: Place::Search, ..Context::outermost(self.rules.top()) };
        text::find_secrets(&self.rules, search, context, json::find_secrets).apply(search)
    }
}
