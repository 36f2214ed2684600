//! A parsed text: one flat list of spans, walked through [`Value`].

use std::borrow::Cow;
use std::ops::Range;

use super::{Fault, Scanner, SyntaxError, unquote};
use crate::Result;

/// The densest payload, `[0,0,…]`, has one value in two bytes. This allows it and bounds the list at 8 MB.
const MOST_NODES: usize = 600_000;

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

/// A key or a value. Its children follow it, up to `next`.
#[derive(Clone, Copy)]
struct Node {
    start: u32,
    end: u32,
    next: u32,
}

/// ```
/// use edge_audit_core::json::Document;
///
/// let document = Document::parse(r#"{"id": 1, "id": 999999000167639035}"#)?;
/// assert_eq!(document.root().get("id").unwrap().raw(), "999999000167639035");
/// # Ok::<(), edge_audit_core::Error>(())
/// ```
pub struct Document<'a> {
    text: &'a str,
    nodes: Vec<Node>,
    has_escapes: bool,
}

impl<'a> Document<'a> {
    pub fn parse(text: &'a str) -> Result<Self> {
        let nodes = Vec::with_capacity(text.len() / 8 + 1);
        let mut document = Self { text, nodes, has_escapes: text.as_bytes().contains(&b'\\') };
        let mut scanner = Scanner::new(text);
        document.add(&mut scanner, 0).and_then(|()| scanner.end()).map_err(|error| error.explain(text))?;
        Ok(document)
    }

    pub fn root(&self) -> Value<'_> {
        Value { document: self, index: 0 }
    }

    /// How many keys and values it has.
    pub fn size(&self) -> usize {
        self.nodes.len()
    }

    pub fn text(&self) -> &'a str {
        self.text
    }

    fn add(&mut self, scanner: &mut Scanner<'_>, depth: usize) -> Result<(), SyntaxError> {
        if self.nodes.len() >= MOST_NODES {
            return Err(scanner.fail(Fault::TooManyValues));
        }
        let first = scanner.peek();
        let index = self.nodes.len();
        let start = scanner.offset();
        self.push(start..start);
        match first {
            Some(b'{') => scanner.object(depth, |inner, key| {
                self.push(key);
                self.add(inner, depth + 1)
            })?,
            Some(b'[') => scanner.array(depth, |inner| self.add(inner, depth + 1))?,
            _ => scanner.value(depth).map(drop)?,
        }
        self.nodes[index].end = scanner.offset() as u32;
        self.nodes[index].next = self.nodes.len() as u32;
        Ok(())
    }

    fn push(&mut self, span: Range<usize>) {
        let next = self.nodes.len() as u32 + 1;
        self.nodes.push(Node { start: span.start as u32, end: span.end as u32, next });
    }
}

#[derive(Clone, Copy)]
pub struct Value<'a> {
    document: &'a Document<'a>,
    index: usize,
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
        self.children(Kind::Array)
    }

    /// An object's keys, which are string values, each with its value. Repeated keys are all there.
    pub fn pairs(self) -> impl Iterator<Item = (Value<'a>, Value<'a>)> {
        let mut children = self.children(Kind::Object);
        std::iter::from_fn(move || children.next().zip(children.next()))
    }

    /// [`Self::pairs`], with each key as text.
    pub fn members(self) -> impl Iterator<Item = (Cow<'a, str>, Value<'a>)> {
        self.pairs().map(|(key, value)| (key.unquoted(), value))
    }

    /// The last member of that name.
    pub fn get(self, name: &str) -> Option<Value<'a>> {
        self.members().filter(|(key, _)| key == name).last().map(|(_, value)| value)
    }

    /// The first result of `pick` among the values at a dotted path.
    ///
    /// A dot steps into an object, or is part of a key. An array on the way offers each of its elements;
    /// one at the path's end is given to `pick` whole. Of a repeated key, only the last counts.
    pub fn find<T>(self, path: &str, pick: &mut impl FnMut(Value<'a>) -> Option<T>) -> Option<T> {
        if self.kind() == Kind::Array {
            return self.elements().find_map(|element| element.find(path, pick));
        }
        let mut steps: Vec<(usize, Value<'a>)> = Vec::new();
        // Skip most keys by their first byte. That does not work if the byte starts an escape, or is the closing
        // quote of an empty key.
        let may_lead = |(key, _): &(Value<'_>, Value<'_>)| {
            let first = self.document.text.as_bytes()[key.span().start + 1];
            matches!(first, b'\\' | b'"') || path.as_bytes().first() == Some(&first)
        };
        for (key, value) in self.pairs().filter(may_lead).map(|(key, value)| (key.unquoted(), value)) {
            if path.strip_prefix(key.as_ref()).is_some_and(|rest| rest.is_empty() || rest.starts_with('.')) {
                steps.retain(|&(length, _)| length != key.len());
                steps.push((key.len(), value));
            }
        }
        steps.into_iter().find_map(|(length, value)| match path.get(length + 1..) {
            Some(rest) => value.find(rest, pick),
            None => pick(value),
        })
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
        let raw = self.raw();
        if self.document.has_escapes { unquote(raw) } else { Cow::Borrowed(&raw[1..raw.len() - 1]) }
    }

    fn children(self, kind: Kind) -> impl Iterator<Item = Value<'a>> {
        let document = self.document;
        let end = if self.kind() == kind { document.nodes[self.index].next as usize } else { 0 };
        let mut index = self.index + 1;
        std::iter::from_fn(move || {
            let child = (index < end).then_some(Value { document, index })?;
            index = document.nodes[index].next as usize;
            Some(child)
        })
    }
}
