//! The spans of a text that hold secrets.
//!
//! A secret may be found in decoded text, but is replaced in the text as it was sent, so that every escape
//! around it stays.

use std::borrow::Cow;
use std::ops::Range;

use super::FILTERED_TEXT;
use super::escaping::Escaping;
use crate::json::{Kind, Value};

#[derive(Default)]
pub struct Edits(Vec<Edit>);

struct Edit {
    span: Range<usize>,
    /// What goes on each side of the replacement: nothing, or a quote as this text must write it.
    quote: Cow<'static, str>,
}

impl Edits {
    /// Marks a JSON value, which a JSON string will replace.
    pub fn replace_value(&mut self, value: Value<'_>) {
        let Range { start, end } = value.span();
        self.0.push(match value.kind() {
            Kind::String => Edit { span: start + 1..end - 1, quote: "".into() },
            _ => Edit { span: start..end, quote: "\"".into() },
        });
    }

    /// Marks a part of a text. An empty one holds no secret.
    pub fn replace_text(&mut self, span: Range<usize>) {
        if !span.is_empty() {
            self.0.push(Edit { span, quote: "".into() });
        }
    }

    /// Adds the edits of a decoded text. Its encoded form is `encoded`, which begins here at `start`. Gives the
    /// end of the last of them.
    pub fn add_inner(
        &mut self,
        inner: Self,
        escaping: Escaping,
        encoded: &str,
        start: usize,
    ) -> Option<usize> {
        let mut reader = escaping;
        let mut encoded_at = 0;
        let mut decoded_at = 0;
        let mut locate = |target: usize| {
            while decoded_at < target && encoded_at < encoded.len() {
                let (encoded_bytes, decoded_bytes) = reader.first_unit(&encoded.as_bytes()[encoded_at..]);
                (encoded_at, decoded_at) = (encoded_at + encoded_bytes, decoded_at + decoded_bytes);
            }
            start + encoded_at
        };
        let mut end = None;
        for Edit { span, quote } in inner.in_order() {
            let span = locate(span.start)..locate(span.end);
            end = Some(span.end);
            self.0.push(Edit { span, quote: escaping.encode(quote) });
        }
        end
    }

    pub fn apply(self, text: &str) -> Cow<'_, str> {
        if self.0.is_empty() {
            return Cow::Borrowed(text);
        }
        let mut redacted = String::with_capacity(text.len());
        let mut kept_from = 0;
        for Edit { span, quote } in self.in_order() {
            redacted.extend([&text[kept_from..span.start], &quote, FILTERED_TEXT, &quote]);
            kept_from = span.end;
        }
        Cow::Owned(redacted + &text[kept_from..])
    }

    /// Sorted, with spans that overlap joined into one.
    fn in_order(mut self) -> Vec<Edit> {
        self.0.sort_by_key(|edit| edit.span.start);
        self.0.dedup_by(|later, earlier| {
            let overlaps = later.span.start < earlier.span.end || later.span.start == earlier.span.start;
            if overlaps {
                earlier.span.end = earlier.span.end.max(later.span.end);
            }
            overlaps
        });
        self.0
    }
}
