//! A parsed text: one flat list of spans, walked through [`Value`].

mod value;

use std::ops::Range;

pub use self::value::{Kind, Value};
use super::{Fault, Scanner, SyntaxError};
use crate::Result;

/// The densest payload, `[0,0,…]`, has one value in two bytes. This allows it and bounds the list at 8 MB.
const MAX_NODES: usize = 600_000;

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
    /// Where these are false, no string, or no key, needs to be searched for an escape.
    has_escapes: bool,
    has_escaped_keys: bool,
}

impl<'a> Document<'a> {
    pub fn parse(text: &'a str) -> Result<Self> {
        let nodes = Vec::with_capacity(text.len() / 8 + 1);
        let mut document = Self { text, nodes, has_escapes: false, has_escaped_keys: false };
        let mut scanner = Scanner::new(text);
        document.add(&mut scanner, 0).and_then(|()| scanner.end()).map_err(|error| error.explain(text))?;
        Ok(Self { has_escapes: scanner.has_escape_after(0), ..document })
    }

    /// The document without one member of its root, and without the comma that went with it. It must have no white
    /// space. The new text is put into `text`.
    pub fn without<'b>(&self, (key, value): (Value<'_>, Value<'_>), text: &'b mut String) -> Document<'b> {
        let (before, after) = (&self.text[..key.span().start], &self.text[value.span().end..]);
        *text = match before.strip_suffix(',') {
            Some(before) => [before, after].concat(),
            None => [before, after.strip_prefix(',').unwrap_or(after)].concat(),
        };
        let removed = key.index..self.nodes[value.index].next as usize;
        let (bytes, count) = ((self.text.len() - text.len()) as u32, removed.len() as u32);
        let moved =
            |node: &Node| Node { start: node.start - bytes, end: node.end - bytes, next: node.next - count };
        let mut nodes = Vec::with_capacity(self.nodes.len());
        let root = self.nodes[0];
        nodes.push(Node { end: root.end - bytes, next: root.next - count, ..root });
        nodes.extend(&self.nodes[1..removed.start]);
        nodes.extend(self.nodes[removed.end..].iter().map(moved));
        Document { text, nodes, has_escapes: self.has_escapes, has_escaped_keys: self.has_escaped_keys }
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

    #[inline(always)]
    fn add(&mut self, scanner: &mut Scanner<'_>, depth: usize) -> Result<(), SyntaxError> {
        if self.nodes.len() >= MAX_NODES {
            return Err(scanner.fail(Fault::TooManyValues));
        }
        match scanner.peek() {
            Some(b'{' | b'[') => self.add_container(scanner, depth),
            _ => scanner.value(depth).map(|span| self.push(span)),
        }
    }

    fn add_container(&mut self, scanner: &mut Scanner<'_>, depth: usize) -> Result<(), SyntaxError> {
        let (index, start) = (self.nodes.len(), scanner.offset());
        self.push(start..start);
        if scanner.peek() == Some(b'{') {
            scanner.object(depth, |inner, key| {
                self.has_escaped_keys |= inner.has_escape_after(key.start);
                self.push(key);
                self.add(inner, depth + 1)
            })?;
        } else {
            scanner.array(depth, |inner| self.add(inner, depth + 1))?;
        }
        self.nodes[index].end = scanner.offset() as u32;
        self.nodes[index].next = self.nodes.len() as u32;
        Ok(())
    }

    #[inline(always)]
    fn push(&mut self, span: Range<usize>) {
        let next = self.nodes.len() as u32 + 1;
        self.nodes.push(Node { start: span.start as u32, end: span.end as u32, next });
    }
}
