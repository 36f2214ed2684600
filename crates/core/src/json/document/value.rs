//! A value of a [`Document`], and the ways to find others inside it.

use std::borrow::Cow;
use std::ops::Range;

use super::Document;
use crate::json::unquote;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Object,
    Array,
    String,
    Number,
    Boolean,
    Null,
}

impl Kind {
    /// The kind of the value that starts with this byte.
    pub fn of(first: u8) -> Self {
        match first {
            b'{' => Self::Object,
            b'[' => Self::Array,
            b'"' => Self::String,
            b't' | b'f' => Self::Boolean,
            b'n' => Self::Null,
            _ => Self::Number,
        }
    }

    /// For messages: "an array".
    pub fn noun(self) -> &'static str {
        match self {
            Self::Object => "an object",
            Self::Array => "an array",
            Self::String => "a string",
            Self::Number => "a number",
            Self::Boolean => "a boolean",
            Self::Null => "null",
        }
    }
}

#[derive(Clone, Copy)]
pub struct Value<'a> {
    pub(super) document: &'a Document<'a>,
    pub(super) index: usize,
}

impl<'a> Value<'a> {
    /// Where the value stands in its document's text.
    #[inline]
    pub fn span(self) -> Range<usize> {
        let node = self.document.nodes[self.index];
        node.start as usize..node.end as usize
    }

    /// The value exactly as it was written.
    #[inline]
    pub fn raw(self) -> &'a str {
        &self.document.text[self.span()]
    }

    #[inline]
    pub fn kind(self) -> Kind {
        Kind::of(self.document.text.as_bytes()[self.span().start])
    }

    pub fn as_str(self) -> Option<Cow<'a, str>> {
        (self.kind() == Kind::String).then(|| self.unquoted())
    }

    /// A string's text, or a number, boolean or null as written.
    pub fn scalar(self) -> Option<Cow<'a, str>> {
        match self.kind() {
            Kind::Object | Kind::Array => None,
            Kind::String => Some(self.unquoted()),
            _ => Some(Cow::Borrowed(self.raw())),
        }
    }

    /// An array's elements; nothing for any other value.
    pub fn elements(self) -> impl Iterator<Item = Value<'a>> {
        let document = self.document;
        let Range { start: mut index, end } = self.inner_nodes(Kind::Array);
        std::iter::from_fn(move || {
            let element = (index < end).then_some(Value { document, index })?;
            index = document.nodes[index].next as usize;
            Some(element)
        })
    }

    /// An object's keys, which are string values, each with its value. Repeated keys are all there.
    #[inline]
    pub fn pairs(self) -> impl Iterator<Item = (Value<'a>, Value<'a>)> + Clone {
        let document = self.document;
        let Range { start: mut index, end } = self.inner_nodes(Kind::Object);
        std::iter::from_fn(move || {
            let pair =
                (index < end).then_some((Value { document, index }, Value { document, index: index + 1 }))?;
            index = document.nodes[index + 1].next as usize;
            Some(pair)
        })
    }

    /// [`Self::pairs`], with each key as text.
    #[inline]
    pub fn members(self) -> impl Iterator<Item = (Cow<'a, str>, Value<'a>)> {
        self.pairs().map(|(key, value)| (key.unquoted_if(key.document.has_escaped_keys), value))
    }

    /// The last member of that name.
    pub fn get(self, name: &str) -> Option<Value<'a>> {
        self.pair(name).map(|(_, value)| value)
    }

    /// The same, with its key.
    pub fn pair(self, name: &str) -> Option<(Value<'a>, Value<'a>)> {
        self.pairs().filter(|(key, _)| key.step_of(name) == Some(name.len())).last()
    }

    /// The first result of `pick` among the values at a dotted path.
    ///
    /// A dot steps into an object, or is part of a key. An array on the way offers each of its elements;
    /// one at the path's end is given to `pick` whole. Of a repeated key, only the last counts.
    pub fn find<T>(self, path: &str, pick: &mut impl FnMut(Value<'a>) -> Option<T>) -> Option<T> {
        if self.kind() == Kind::Array {
            return self.elements().find_map(|element| element.find(path, pick));
        }
        let mut pairs = self.pairs();
        while let Some((key, value)) = pairs.next() {
            let Some(length) = key.step_of(path) else { continue };
            if pairs.clone().any(|(later, _)| later.step_of(path) == Some(length)) {
                continue;
            }
            let found = match path.get(length + 1..) {
                Some(rest) => value.find(rest, pick),
                None => pick(value),
            };
            if found.is_some() {
                return found;
            }
        }
        None
    }

    /// The length of this key's text, if that is the whole path or is followed there by a dot.
    #[inline(always)]
    fn step_of(self, path: &str) -> Option<usize> {
        if self.document.has_escaped_keys {
            return step_of(unquote(self.raw()).as_bytes(), path.as_bytes());
        }
        let Range { start, end } = self.span();
        step_of(&self.document.text.as_bytes()[start + 1..end - 1], path.as_bytes())
    }

    /// The first result of `pick` on this value, or on its elements if it is an array.
    pub fn find_flat<T>(self, pick: &mut impl FnMut(Value<'a>) -> Option<T>) -> Option<T> {
        match self.kind() {
            Kind::Array => self.elements().find_map(|element| element.find_flat(pick)),
            _ => pick(self),
        }
    }

    /// The first number or non-empty string at a dotted path, as a facet would be read from it.
    pub fn text_at(self, path: &str) -> Option<Value<'a>> {
        self.find(path, &mut |value| value.find_flat(&mut |item| item.holds_text().then_some(item)))
    }

    pub fn holds_text(self) -> bool {
        self.kind() == Kind::Number || (self.kind() == Kind::String && self.raw() != "\"\"")
    }

    /// The text of every scalar in this value, at any depth, in the order written. Keys are not among them.
    pub fn scalars(self) -> impl Iterator<Item = Cow<'a, str>> {
        let document = self.document;
        (self.index..document.nodes[self.index].next as usize)
            .map(move |index| Value { document, index })
            .filter(move |value| !document.text[value.span().end..].trim_start().starts_with(':'))
            .filter_map(Value::scalar)
    }

    /// Visits every scalar in this value, with the dotted path that [`Self::find`] takes to it.
    pub fn visit_scalars(self, visit: &mut dyn FnMut(&str, Value<'a>)) {
        self.visit_scalars_at(&mut String::new(), visit);
    }

    fn visit_scalars_at(self, path: &mut String, visit: &mut dyn FnMut(&str, Value<'a>)) {
        match self.kind() {
            Kind::Array => self.elements().for_each(|element| element.visit_scalars_at(path, visit)),
            Kind::Object => {
                let length = path.len();
                for (key, member) in self.members() {
                    path.extend([if length == 0 { "" } else { "." }, &key]);
                    member.visit_scalars_at(path, visit);
                    path.truncate(length);
                }
            }
            _ => visit(path, self),
        }
    }

    #[inline]
    fn unquoted(self) -> Cow<'a, str> {
        self.unquoted_if(self.document.has_escapes)
    }

    #[inline(always)]
    fn unquoted_if(self, may_have_escapes: bool) -> Cow<'a, str> {
        let Range { start, end } = self.span();
        if may_have_escapes {
            unquote(self.raw())
        } else {
            Cow::Borrowed(&self.document.text[start + 1..end - 1])
        }
    }

    /// The nodes inside this value, if it is of that kind.
    #[inline]
    fn inner_nodes(self, kind: Kind) -> Range<usize> {
        let end = if self.kind() == kind { self.document.nodes[self.index].next as usize } else { 0 };
        self.index + 1..end
    }
}

/// Most keys are ruled out by their length, and the others are too short to repay a call of `memcmp`.
#[inline(always)]
fn step_of(key: &[u8], path: &[u8]) -> Option<usize> {
    let ends_step = path.get(key.len()).map_or(key.len() == path.len(), |&next| next == b'.');
    (ends_step && key.iter().zip(path).all(|(one, other)| one == other)).then_some(key.len())
}
