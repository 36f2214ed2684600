//! The `redact` setting: replaces values before anything is stored, hashed or indexed.

use std::borrow::Cow;
use std::ops::Range;

use crate::json::{Document, Kind, Value};

pub const FILTERED: &str = "\"[FILTERED]\"";
/// In `{"name": "password", "old_value": …}` the secret's name is a value, and these hold the secret.
const NAMED_VALUES: [&str; 3] = ["value", "old_value", "new_value"];

pub struct Redactor {
    /// Lower-case names that match at any depth.
    names: Vec<String>,
    /// Lower-case dotted paths from the top. Arrays take no step.
    paths: Vec<String>,
}

impl Redactor {
    pub fn new(rules: &[String]) -> Self {
        let (paths, names) =
            rules.iter().map(|rule| rule.to_lowercase()).partition(|rule| rule.contains('.'));
        Self { names, paths }
    }

    pub fn is_empty(&self) -> bool {
        self.names.is_empty() && self.paths.is_empty()
    }

    /// The document's text with every covered value replaced, and all else as it was.
    pub fn apply<'a>(&self, document: &Document<'a>) -> Cow<'a, str> {
        let (text, mut spans) = (document.text(), Vec::new());
        if !self.is_empty() {
            self.collect(document.root(), &mut String::new(), &mut spans);
        }
        if spans.is_empty() {
            return Cow::Borrowed(text);
        }
        let (mut redacted, mut kept_from) = (String::with_capacity(text.len()), 0);
        for span in spans {
            redacted.push_str(&text[kept_from..span.start]);
            redacted.push_str(FILTERED);
            kept_from = span.end;
        }
        Cow::Owned(redacted + &text[kept_from..])
    }

    /// `path` is empty at the top, and ends with a dot below it.
    fn collect(&self, value: Value<'_>, path: &mut String, spans: &mut Vec<Range<usize>>) {
        if value.kind() != Kind::Object {
            return value.elements().for_each(|element| self.collect(element, path, spans));
        }
        let mut names = value.members().filter(|(key, _)| key.eq_ignore_ascii_case("name"));
        let names_a_secret = names
            .any(|(_, name)| name.as_str().is_some_and(|name| self.names.contains(&name.to_lowercase())));
        let length = path.len();
        for (key, member) in value.members() {
            let key = key.to_lowercase();
            path.push_str(&key);
            let is_secret = names_a_secret && NAMED_VALUES.contains(&key.as_str());
            if is_secret || self.names.contains(&key) || self.paths.contains(path) {
                spans.push(member.span());
            } else {
                path.push('.');
                self.collect(member, path, spans);
            }
            path.truncate(length);
        }
    }
}
