//! The parts of a text that are encoded: JSON, what stands in quotes or in a YAML block, percent-encoding, XML's entities and colours.
//!
//! A part is decoded and searched as a text of its own. Where that finds nothing more, the plain search reads it too,
//! in case it only looked like such a part. No layer opens inside another's extent, so each byte is read twice a layer.

use std::ops::Range;

use super::extent::{self, is_quote};
use super::{TextSearch, find_secrets, may_name_a_value};
use crate::intake::redact::edits::Edits;
use crate::intake::redact::escaping::Escaping;
use crate::intake::redact::{Context, Place};
use crate::json::{Document, Scanner};

impl TextSearch<'_> {
    /// Searches the layer that starts here, if one does. Gives the offset up to which it has dealt with the text.
    pub(super) fn open_layer(&mut self, at: usize) -> Option<usize> {
        if at < self.opened_until {
            return None;
        }
        let bytes = self.source.bytes();
        if at == 0 && bytes.contains(&0x1b) && Escaping::Coloured.has_escape(bytes) {
            return self.search_decoded(0..bytes.len(), Escaping::Coloured, self.context.place);
        }
        if let Some(span) = self.with_entities(at) {
            let place = if at == 0 { self.context.place } else { Place::Member };
            return self.search_decoded(span, Escaping::Xml, place);
        }
        if let Some(end) = self.search_json(at) {
            return Some(end);
        }
        if let Some((span, escaping)) = self.in_quotes(at) {
            let end = self.search_decoded(span, escaping, Place::Quotes);
            self.opened_until = extent::skip(bytes, self.opened_until, |byte| byte == bytes[at]);
            self.quoted_until = self.opened_until;
            return end;
        }
        if let Some((span, indent)) = self.yaml_block(at) {
            // Its extent is certain, so it needs no second reading.
            self.search_decoded(span.clone(), Escaping::Indented(indent), Place::Member);
            return Some(span.end);
        }
        self.search_decoded(self.percent_encoded(at)?, Escaping::Percent, Place::Member)
    }

    fn search_decoded(&mut self, span: Range<usize>, escaping: Escaping, place: Place) -> Option<usize> {
        self.opened_until = span.end;
        let encoded = Some(&self.source.text[span.clone()]).filter(|encoded| may_name_a_value(encoded))?;
        let context = Context { partial_paths: self.records.inner_paths(), place, ..self.context };
        let found = find_secrets(self.rules, &escaping.decode(encoded), context, self.find_in_json);
        let end = self.edits.add_inner(found, escaping, encoded, span.start)?;
        self.after_quote = end;
        Some(end)
    }

    /// Broken JSON is left to be read as plain text. So is a list of one, which may be the name in `["pin"] = …`.
    fn search_json(&mut self, at: usize) -> Option<usize> {
        let rest = self.source.text.get(at..).filter(|_| self.source.may_look_ahead())?;
        rest.strip_prefix(['{', '['])?.trim_ascii_start().strip_prefix(['"', '{', '['])?;
        let mut scanner = Scanner::new(rest);
        let source =
            scanner.value(0).ok().map(|_| &rest[..scanner.offset()]).filter(|json| json.contains([':', ',']));
        let Some(document) = source.and_then(|source| Document::parse(source).ok()) else {
            self.source.spend(scanner.offset());
            return None;
        };
        let context = Context { partial_paths: self.records.inner_paths(), ..self.context };
        let mut found = Edits::default();
        (self.find_in_json)(self.rules, document.root(), context, &mut found);
        self.edits.add_inner(found, Escaping::Verbatim, document.text(), at);
        self.after_quote = at + document.text().len();
        Some(self.after_quote)
    }

    /// What is inside the quotes that open here. An apostrophe opens none, and `'pin='s` does not end at its quote.
    fn in_quotes(&self, at: usize) -> Option<(Range<usize>, Escaping)> {
        let bytes = self.source.bytes();
        // Python and SQL may put a letter before the quote, as in `b'…'`.
        let before =
            bytes[..at].strip_suffix(b"b").or(bytes[..at].strip_suffix(b"E")).unwrap_or(&bytes[..at]);
        let follows_a_word = before.last().is_some_and(|&last| last.is_ascii_alphanumeric() || last == b'\\');
        if !is_quote(bytes[at]) || follows_a_word || !self.source.may_look_ahead() {
            return None;
        }
        let is_closed = |inside: &Range<usize>| {
            let is_closed = inside.end < bytes.len()
                && !bytes
                    .get(inside.end + 1)
                    .is_some_and(|&next| next.is_ascii_alphanumeric() || next == b'\\')
                && !matches!(bytes[inside.clone()].trim_ascii_end().last(), Some(b'=' | b':'));
            self.source.spend(if is_closed { 0 } else { inside.len() });
            is_closed
        };
        // A text that writes its quotes twice keeps its backslashes, as CSV does.
        let quote = bytes[at];
        let first_inner = extent::skip(bytes, at + 1, |byte| byte != quote);
        let writes_twice = bytes.get(first_inner + 1) == Some(&quote)
            && !bytes[at..].starts_with(&[quote, quote, quote, b'\n']);
        let read = |escapes: bool| Some((extent::in_quotes(bytes, at, escapes).filter(is_closed)?, escapes));
        let (inside, escapes) = read(!writes_twice).or_else(|| read(writes_twice))?;
        if inside.start == at + 3 {
            return Some((inside, if quote == b'"' { Escaping::JsonString } else { Escaping::Verbatim }));
        }
        if !writes_twice && extent::has_parts(bytes, inside.clone()) {
            return Some((inside, Escaping::Shell { open: Some(quote) }));
        }
        // So do a shell's single quotes. A language that has escapes there would never write `\"`.
        let is_escaped = |before: &str| (before.len() - before.trim_end_matches('\\').len()) % 2 == 1;
        let is_verbatim = quote != b'"' && self.source.text[inside.clone()].split('"').any(is_escaped);
        Some((inside, Escaping::Quoted { quote, has_backslash_escapes: escapes && !is_verbatim }))
    }

    /// The lines below a `name: |`, and their indent.
    fn yaml_block(&self, at: usize) -> Option<(Range<usize>, usize)> {
        let (text, bytes) = (self.source.text, self.source.bytes());
        let heading = (bytes[at] == b'|' && text[..at].ends_with(": ")).then(|| &text[at + 1..])?;
        let lines = text.len() - heading.trim_start_matches(['-', '+']).strip_prefix('\n')?.len();
        let indent = extent::skip_blanks(bytes, lines) - lines;
        let block = extent::block(bytes, at, Some(indent.checked_sub(1)?), false);
        Some((lines + indent..block.end, indent))
    }

    /// The parameter or the word that starts here, if it has an escape. A `+` is one only in a parameter's value.
    fn percent_encoded(&self, at: usize) -> Option<Range<usize>> {
        let is_edge = |byte: u8| byte.is_ascii_whitespace() || b"&=#\"".contains(&byte);
        let bytes = self.source.bytes();
        let before = at.checked_sub(1).map_or(b' ', |before| bytes[before]);
        let end = is_edge(before).then(|| extent::skip(bytes, at, |byte| !is_edge(byte)))?;
        let word = &bytes[at..end];
        ((before == b'=' || word.contains(&b'%')) && Escaping::Percent.has_escape(word)).then_some(at..end)
    }

    /// The text from here to the next tag, if it has an entity. It is an element's content, all of a text that has been
    /// escaped, or else what follows the first entity.
    fn with_entities(&mut self, at: usize) -> Option<Range<usize>> {
        let bytes = self.source.bytes();
        let may_start =
            if at == 0 { !bytes.contains(&b'"') } else { bytes[at - 1] == b'>' || bytes[at] == b'&' };
        if !may_start || at < self.without_entities_until {
            return None;
        }
        self.without_entities_until = extent::skip(bytes, at, |byte| byte != b'<');
        let span = at..self.without_entities_until;
        (bytes[span.clone()].contains(&b'&') && Escaping::Xml.has_escape(&bytes[span.clone()]))
            .then_some(span)
    }
}
