//! Finds names and their values by the structure of JSON.

use super::edits::Edits;
use super::escaping::Escaping;
use super::roles::MemberRole;
use super::rules::{NameMatch, PartialPaths, Rules, text_after};
use super::{Context, Place, text};
use crate::json::{Kind, Value};

/// The notations in which an element of a list is a name, each with how many elements after it are its values.
/// Anywhere else, `["password", "email"]` is a list of fields.
const LIST_NOTATIONS: [(IsName, usize); 4] = [
    // [["pin", "s"]], or with its old and its new value
    (|item| item.is_nested && item.index == 0 && (2..=3).contains(&item.length), 2),
    // ["change", "pin", "s", "t"]
    (
        |item| {
            item.index == 1
                && item.length <= 4
                && item.first.as_str().is_some_and(|verb| VERBS.contains(&&*verb))
        },
        2,
    ),
    // {"rawHeaders": ["Pin", "s"]}
    (|item| item.in_headers && item.index % 2 == 0, 1),
    // ["--pin", "s"]
    (|item| item.value.raw().starts_with("\"-"), 1),
];
/// As libraries that compare two documents write them.
const VERBS: [&str; 8] = ["~", "+", "-", "add", "change", "remove", "replace", "set"];

type IsName = fn(&ListItem<'_>) -> bool;

struct ListItem<'a> {
    value: Value<'a>,
    index: usize,
    first: Value<'a>,
    /// Of the list, counted no further than 5.
    length: usize,
    /// Whether the list is itself an element of one.
    is_nested: bool,
    in_headers: bool,
}

pub fn find_secrets(rules: &Rules, root: Value<'_>, context: Context<'_>, edits: &mut Edits) {
    JsonSearch { rules, edits }.value(root, context);
}

struct JsonSearch<'a> {
    rules: &'a Rules,
    edits: &'a mut Edits,
}

impl JsonSearch<'_> {
    fn value(&mut self, value: Value<'_>, context: Context<'_>) {
        match value.kind() {
            Kind::Object => self.object(value, context),
            Kind::Array => self.array(value, context, false),
            Kind::String => self.string(value, context),
            Kind::Number | Kind::Boolean | Kind::Null => {}
        }
    }

    fn object(&mut self, object: Value<'_>, context: Context<'_>) {
        let context = Context { place: Place::Member, ..context };
        let (labelled, secret_columns) = self.read_labels(object, context);
        let has_labels = !labelled.is_nothing() || !secret_columns.is_empty();
        for (key, member) in object.pairs() {
            self.string(key, context);
            let key = key.as_str().unwrap_or_default();
            let mut matched = self.rules.enter(context.partial_paths, &key);
            if has_labels && MemberRole::of(&key) == Some(MemberRole::Holder) {
                matched = matched.or(&labelled);
                self.columns(member, &secret_columns);
            }
            match matched {
                NameMatch::Secret => self.edits.replace_value(member),
                NameMatch::NotSecret(partial_paths) => {
                    let in_headers = text_after(key.as_bytes(), b"header").is_some();
                    self.value(member, Context { partial_paths: &partial_paths, in_headers, ..context });
                }
            }
        }
    }

    /// How the rules match the names that an object's labels give. Also, if it lists columns of which one is a secret,
    /// which are.
    fn read_labels(&self, object: Value<'_>, context: Context<'_>) -> (NameMatch, Vec<bool>) {
        let mut matched = NameMatch::NotSecret(PartialPaths::default());
        let mut secret_columns = Vec::new();
        for (key, label) in object.members() {
            match MemberRole::of(&key) {
                Some(MemberRole::Columns) if secret_columns.is_empty() => {
                    let is_secret = |name| self.named_by(MemberRole::Label, name, context).is_secret();
                    if label.elements().any(is_secret) {
                        secret_columns = label.elements().map(is_secret).collect();
                    }
                }
                Some(role @ (MemberRole::Label | MemberRole::Kind)) => {
                    matched = matched.or(&self.named_by(role, label, context))
                }
                _ => {}
            }
        }
        (matched, secret_columns)
    }

    /// A label may be a path in parts, as in `["user", "password"]`.
    fn named_by(&self, role: MemberRole, label: Value<'_>, context: Context<'_>) -> NameMatch {
        let parts = || label.elements().filter_map(Value::scalar).collect::<Vec<_>>().join(".").into();
        match role.name_in(&label.as_str().unwrap_or_else(parts)) {
            name if name.is_empty() => NameMatch::NotSecret(PartialPaths::default()),
            name => self.rules.enter(context.partial_paths, &name),
        }
    }

    /// `values` is a row, or a list of rows.
    fn columns(&mut self, values: Value<'_>, secret_columns: &[bool]) {
        let is_table = values.elements().all(|row| row.kind() == Kind::Array);
        let rows = values.elements().filter(|_| is_table).chain((!is_table).then_some(values));
        for (cell, _) in
            rows.flat_map(|row| row.elements().zip(secret_columns)).filter(|(_, is_secret)| **is_secret)
        {
            self.edits.replace_value(cell);
        }
    }

    fn array(&mut self, array: Value<'_>, context: Context<'_>, is_nested: bool) {
        let (Some(first), length) = (array.elements().next(), array.elements().take(5).count()) else {
            return;
        };
        let mut secrets_to_come = 0_usize;
        for (index, value) in array.elements().enumerate() {
            let partial_paths = match self.rules.enter_element(context.partial_paths, index) {
                NameMatch::NotSecret(partial_paths) if secrets_to_come == 0 => partial_paths,
                _ => {
                    secrets_to_come = secrets_to_come.saturating_sub(1);
                    self.edits.replace_value(value);
                    continue;
                }
            };
            let context = Context { partial_paths: &partial_paths, place: Place::Element, ..context };
            match value.kind() {
                Kind::Array => self.array(value, context, true),
                _ => self.value(value, context),
            }
            let item = ListItem { value, index, first, length, is_nested, in_headers: context.in_headers };
            if let Some((_, values)) = LIST_NOTATIONS.iter().find(|(fits, _)| fits(&item))
                && self.is_secret_item(&item, context)
            {
                secrets_to_come = *values;
            }
        }
    }

    fn is_secret_item(&self, item: &ListItem<'_>, context: Context<'_>) -> bool {
        match item.value.as_str() {
            Some(name) if name.contains(['=', ' ']) => false,
            Some(name) => self
                .rules
                .enter(context.partial_paths, name.trim_start_matches('-').trim_end_matches(':'))
                .is_secret(),
            // A path in parts, after its verb.
            None => item.index == 1 && self.named_by(MemberRole::Label, item.value, context).is_secret(),
        }
    }

    fn string(&mut self, string: Value<'_>, context: Context<'_>) {
        let raw = string.raw();
        let encoded = &raw[1..raw.len() - 1];
        if text::may_name_a_value(encoded) {
            let decoded = string.as_str().unwrap_or_default();
            let found = text::find_secrets(self.rules, &decoded, context, find_secrets);
            self.edits.add_inner(found, Escaping::JsonString, encoded, string.span().start + 1);
        }
    }
}
