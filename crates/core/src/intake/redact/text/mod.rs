//! Finds names and their values inside a text: in URLs, commands, log lines, SQL, YAML, XML and broken JSON.
//!
//! One pass takes each word for a name. If it is a secret's, [`notations`] tells which value belongs to it. A part of
//! the text that is encoded is searched as a text of its own.

mod columns;
mod extent;
mod layers;
mod notations;
mod records;
mod site;

use std::ops::Range;

use percent_encoding::percent_decode_str;

use self::extent::{is_name_byte, is_name_char, is_quote};
use self::records::{End, TextRecords};
use self::site::{Line, Site, Source, Spelling};
use super::edits::Edits;
use super::roles::MemberRole;
use super::rules::{NameMatch, Rules};
use super::{Context, Place};
use crate::json::Value;

/// The most nested encodings that are decoded. Real payloads have two or three. Text that lies deeper is replaced
/// whole, since it may hold a secret.
const MAX_LAYERS: usize = 10;
/// A rule such as `api key` may have this many words.
const MAX_WORDS: usize = 5;

/// Searches a JSON document that is embedded in a text. JSON holds strings and strings hold JSON, so the two
/// searches are mutually recursive. The caller passes this one in.
pub type FindInJson = fn(&Rules, Value<'_>, Context<'_>, &mut Edits);

/// Rules out a single word, such as an id or an address, before it is decoded.
pub fn may_name_a_value(encoded: &str) -> bool {
    !encoded.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"_-./@".contains(&byte))
}

pub fn find_secrets(rules: &Rules, text: &str, context: Context<'_>, find_in_json: FindInJson) -> Edits {
    let mut edits = Edits::default();
    if context.layers >= MAX_LAYERS {
        edits.replace_text(0..text.len());
        return edits;
    }
    let source = Source::new(text, &context);
    let mut search = TextSearch {
        rules,
        find_in_json,
        source: &source,
        context: Context { layers: context.layers + 1, ..context },
        edits,
        records: TextRecords::new(context.partial_paths, rules.top()),
        line: Line::at(text, 0),
        after_quote: 0,
        tag: None,
        opened_until: 0,
        quoted_until: 0,
        without_entities_until: 0,
    };
    let mut at = 0;
    while at < text.len() {
        at = search.open_layer(at).or_else(|| search.read(at)).unwrap_or(0).max(at + 1);
    }
    search.edits
}

struct TextSearch<'a> {
    rules: &'a Rules,
    find_in_json: FindInJson,
    source: &'a Source<'a>,
    context: Context<'a>,
    edits: Edits,
    records: TextRecords<'a>,
    line: Line,
    /// Where the text after the last quote starts. If another quote ends it, it may be a name.
    after_quote: usize,
    /// The name of the XML tag that is open.
    tag: Option<Range<usize>>,
    /// The text before this has been searched as a layer, or cannot be one.
    opened_until: usize,
    /// Brackets before this stand in quotes, and are only text.
    quoted_until: usize,
    without_entities_until: usize,
}

impl<'a> TextSearch<'a> {
    /// Looks at what starts here. Gives the offset to go on from, if more than one byte was dealt with.
    fn read(&mut self, at: usize) -> Option<usize> {
        let text = self.source.text;
        match text.as_bytes()[at] {
            b'\n' | b'\r' => self.line = Line::at(text, at + 1),
            b' ' | b'\t' => self.line.start_word(at + 1),
            b'?' | b'#' => self.line.in_url = true,
            b'{' | b'(' | b'}' | b')' if at < self.quoted_until => {}
            b'{' => self.records.open(End::Bracket(b'}')),
            b'(' => self.records.open(End::Bracket(b')')),
            closing @ (b'}' | b')') => drop(self.records.close(End::Bracket(closing))),
            b'<' => return self.start_tag(at + 1),
            b'>' => return self.end_tag(at),
            byte if is_quote(byte) => {
                let start = std::mem::replace(&mut self.after_quote, at + 1);
                let end = start + text.get(start..at)?.trim_end_matches('\\').len();
                // As in `env["pin"] = …`.
                let after = at + 1 + usize::from(text[at + 1..].starts_with(']'));
                return self.name(self.site(start..end, after, Spelling::Quoted));
            }
            _ => {
                let rest = text.get(at..)?;
                let end = text.len() - rest.trim_start_matches(is_name_char).len();
                (end > at).then_some(())?;
                // A word before a quote is read at that quote, with all that stands between the two.
                let is_quoted = text[end..].trim_start_matches('\\').bytes().next().is_some_and(is_quote);
                let site = self.site(at..end, end, Spelling::Bare);
                return (!is_quoted).then(|| self.name(site)).flatten().or(Some(end));
            }
        }
        None
    }

    fn site(&self, name: Range<usize>, after: usize, spelling: Spelling) -> Site<'a> {
        Site { source: self.source, line: self.line, start: name.start, end: name.end, after, spelling }
    }

    /// Deals with one name. Gives the offset after its value, if that was a secret.
    fn name(&mut self, site: Site<'a>) -> Option<usize> {
        if let Some(indent) = site.indent().filter(|_| site.spelling != Spelling::Tag && self.tag.is_none())
            && !std::mem::replace(&mut self.line.has_had_name, true)
        {
            self.records.start_line(indent, site.line.is_item);
        }
        if let Some(values) = columns::named_elsewhere(&site, &|name| self.matched(name).is_secret()) {
            values.into_iter().for_each(|value| self.edits.replace_text(value));
            // The search goes on from this word, and so reads those values again. After too much of that, the rest goes.
            if !self.source.may_look_ahead() {
                self.edits.replace_text(site.after..self.source.text.len());
                return Some(self.source.text.len());
            }
        }
        let inner_paths = match self.matched_at(&site) {
            NameMatch::Secret => return self.replace_value_of(&site),
            NameMatch::NotSecret(inner_paths) => inner_paths,
        };
        if site.is_section() {
            self.records.start_section(inner_paths);
            return None;
        }
        let value_start = notations::start_of_plain_value(&site)?;
        self.records.enter(&site, inner_paths);
        // In the argument `--config=…`, and after `config = ` in an INI file, the value may be a whole file.
        let is_argument =
            site.start == 0 && site.name().starts_with('-') && self.source.place != Place::Member;
        let is_setting = site.indent().is_some() && site.rest().starts_with(" = ");
        if (is_argument || is_setting) && MemberRole::of(site.name()).is_none() {
            self.line = Line::at(self.source.text, value_start);
        }
        match MemberRole::of(site.name())? {
            MemberRole::Holder if self.records.is_labelled() => self.replace_value_of(&site),
            MemberRole::Holder => {
                self.records.hold(site);
                None
            }
            role => {
                let is_secret =
                    self.matched(&role.name_in(&notations::label_text(&site, value_start))).is_secret();
                let held = self.records.label(site, is_secret);
                held.iter()
                    .filter_map(|holder| self.replace_value_of(holder))
                    .max()
                    .filter(|&end| end > site.after)
            }
        }
    }

    fn replace_value_of(&mut self, site: &Site<'_>) -> Option<usize> {
        let value = notations::value_of(site)?;
        let is_quoted = self.source.bytes().get(value.end).copied().is_some_and(is_quote);
        let end = value.end + usize::from(is_quoted);
        self.edits.replace_text(value);
        self.after_quote = self.after_quote.max(end);
        Some(end)
    }

    /// A tag's attributes are a record of their own, and a secret's tag labels it: `<pin value="s"/>`.
    fn start_tag(&mut self, start: usize) -> Option<usize> {
        let bytes = self.source.bytes();
        if bytes.get(start) == Some(&b'/') {
            self.records.close(End::Tag);
        }
        bytes.get(start).filter(|first| first.is_ascii_alphabetic())?;
        let end = extent::skip(bytes, start, |byte| is_name_byte(byte) || byte == b':');
        // As in `<https://…>` and `a<pin=s`.
        bytes
            .get(end)
            .filter(|&&next| next.is_ascii_whitespace() || next == b'>' || bytes[end..].starts_with(b"/>"))?;
        let site = self.site(start..end, end, Spelling::Tag);
        match self.matched(site.name()) {
            NameMatch::Secret => {
                self.records.open(End::Tag);
                self.records.label(site, true);
            }
            NameMatch::NotSecret(inner_paths) => {
                self.records.enter(&site, inner_paths);
                self.records.open(End::Tag);
            }
        }
        self.tag = Some(start..end);
        // In `<user pin:s>`, the tag is no tag, and its words are still to be read.
        (!site.name_as_written().contains(':') || bytes[end] == b'>').then_some(end)
    }

    /// The element is a name, and its content the value. An attribute may label it: `<field name="pin">s</field>`.
    fn end_tag(&mut self, at: usize) -> Option<usize> {
        let name = self.tag.take()?;
        let site = self.site(name, at, Spelling::Tag);
        let is_labelled = self.records.close(End::Tag);
        if self.source.bytes()[at - 1] == b'/' || site.name().eq_ignore_ascii_case("input") {
            return None;
        }
        let end = if is_labelled { self.replace_value_of(&site) } else { self.name(site) };
        self.records.open(End::Tag);
        self.line = Line::at(self.source.text, at + 1);
        end
    }

    /// As [`Self::matched`], for each way in which a name may have run together with what stands before it.
    fn matched_at(&self, site: &Site<'_>) -> NameMatch {
        let (name, before) = (site.name(), &site.source.text[..site.start]);
        // Java's `-Dpin=s`, and a line break that was logged as `\n`.
        let without_flag = name.strip_prefix('-').and_then(|flag| flag.strip_prefix(['D', 'P', 'e', 'v']));
        let without_escape = name.strip_prefix(['n', 'r', 't']).filter(|_| before.ends_with('\\'));
        let mut start = site.start;
        let with_earlier_word = || {
            let earlier = site.source.text[..start].strip_suffix(' ')?;
            start = earlier.trim_end_matches(char::is_alphanumeric).len();
            Some(&site.source.text[start..site.end])
        };
        let phrases = std::iter::from_fn(with_earlier_word).take(if self.rules.has_spaces() {
            MAX_WORDS - 1
        } else {
            0
        });
        let mut others = without_flag.into_iter().chain(without_escape).chain(phrases);
        if others.any(|other| self.matched(other).is_secret()) {
            NameMatch::Secret
        } else {
            self.matched(name)
        }
    }

    fn matched(&self, name: &str) -> NameMatch {
        let enter = |name: &str| match name.trim_start_matches(['-', '$', '@', '+']) {
            "" => NameMatch::NotSecret(Default::default()),
            name => self.rules.enter(self.records.paths(), name),
        };
        if !name.contains(['%', '+']) {
            return enter(name);
        }
        // A browser leaves the `=` in `?sql=SET%20pin=s` as it is.
        let spaced = name.trim_start_matches('+').replace('+', " ");
        let decoded = percent_decode_str(&spaced).decode_utf8_lossy();
        enter(&decoded).or(&enter(decoded.rsplit(|c| !is_name_char(c)).next().unwrap_or_default()))
    }
}
