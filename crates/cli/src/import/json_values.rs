//! Finds the events in a stream of JSON: objects one after another, or arrays and pages of them. A page is an
//! object around a list of events, as an API returns it.
//!
//! A syntax error in a value of one line refuses only that line. In a value of several lines it stops the file,
//! since the objects nested in the rest of that value could be mistaken for events.

use std::io::{self, Read};

use edge_audit_core::compliance::export::BROKEN_OFF;
use edge_audit_core::error::excerpt;
use edge_audit_core::json::unquote;

use super::json_buffer::JsonBuffer;
use super::json_syntax::{
    cut_off, element_length, error_at, expect, invalid_json, read_element, read_minified, skip_broken_line,
    top_level_value_length,
};
use super::pages::{CandidateList, ObjectKind, Outline, is_paging};
use super::record::{Content, Emit, ImportError, Record};
use crate::source::unreadable;

const MIXED_FRAMING: &str = "The file mixes events with arrays or wrappers. Keep to one of them.";
/// The value of `--list` which says that no object is a page.
const NO_LIST: &str = "none";

pub fn read(stream: impl Read, named_list: Option<&str>, emit: Emit<'_>) -> Result<(), ImportError> {
    let mut reader = EventReader {
        buffer: JsonBuffer::new(stream),
        emit,
        named_list: named_list.filter(|&path| path != NO_LIST),
        detects_pages: named_list.is_none(),
        last_event_line: None,
        has_suggested_list_option: false,
    };
    if reader.named_list.is_some() { reader.read_lists() } else { reader.read_events() }
}

struct EventReader<'a, R> {
    buffer: JsonBuffer<R>,
    emit: Emit<'a>,
    /// The path that `--list` names.
    named_list: Option<&'a str>,
    /// Whether pages are recognised by their shape, which they are unless `--list` is given.
    detects_pages: bool,
    /// Where the last event ended.
    last_event_line: Option<u64>,
    has_suggested_list_option: bool,
}

impl<R: Read> EventReader<'_, R> {
    /// Reads a file of events, one after another. If it turns out to start with an array or a page, it is read
    /// as a file of those instead.
    fn read_events(&mut self) -> Result<(), ImportError> {
        while self.buffer.peek()?.is_some() {
            let line = self.buffer.line();
            if self.buffer.rest().starts_with(BROKEN_OFF.trim_end()) {
                return Err(stop(line, "The export failed here, and is incomplete. Export again."));
            }
            if self.last_event_line.is_none() && self.starts_lists()? {
                return self.read_lists();
            }
            let content = match self.buffer.scan(top_level_value_length)? {
                Ok(length) => self.read_event(line, length)?,
                Err(error) => {
                    Content::Refused(skip_broken_line(&mut self.buffer, error, self.last_event_line)?)
                }
            };
            (self.emit)(Record { line, content })?;
        }
        Ok(())
    }

    /// Whether the next value is an array or a page.
    fn starts_lists(&mut self) -> Result<bool, ImportError> {
        if !self.buffer.rest().starts_with('{') || !self.detects_pages {
            return Ok(self.buffer.rest().starts_with('['));
        }
        let outline = self.outline()?;
        match outline.classify(self.buffer.rest()) {
            ObjectKind::Ambiguous { list, is_likely: true } => Err(ask_for_list(self.buffer.line(), &list)),
            kind => Ok(matches!(kind, ObjectKind::Page(_)) || outline.is_surely_an_empty_page()),
        }
    }

    /// Reads a value of `length` bytes in a file of events. An array or a page is refused there.
    fn read_event(&mut self, line: u64, length: usize) -> Result<Content, ImportError> {
        let json = read_minified(&mut self.buffer, length);
        let is_first = self.last_event_line.is_none();
        self.last_event_line = Some(self.buffer.line());
        if json.starts_with('[') {
            return Ok(Content::Refused(MIXED_FRAMING.into()));
        }
        if !(self.detects_pages && json.starts_with('{') && json.contains('[')) {
            return Ok(Content::Json(json));
        }
        let outline = Outline::of(&json, None);
        let list = match outline.classify(&json) {
            ObjectKind::Event => return Ok(Content::Json(json)),
            ObjectKind::Page(list) if outline.is_wrapper() || list.holds_events(&json) => {
                return Ok(Content::Refused(MIXED_FRAMING.into()));
            }
            ObjectKind::Page(list) | ObjectKind::Ambiguous { list, .. } => list,
        };
        if is_first && self.buffer.peek()?.is_none() {
            return Err(ask_for_list(line, &list));
        }
        if !self.has_suggested_list_option {
            self.has_suggested_list_option = true;
            let remark =
                format!("This is taken as one event. --list {} would take its list.", excerpt(&list.path));
            (self.emit)(Record { line, content: Content::Remark(remark) })?;
        }
        Ok(Content::Json(json))
    }

    /// Reads a file of arrays and pages.
    fn read_lists(&mut self) -> Result<(), ImportError> {
        let mut last_path = None;
        while let Some(first) = self.buffer.peek()? {
            if first == b'[' {
                self.buffer.consume(1);
                self.read_array(true)?;
                continue;
            }
            let outline = if first == b'{' { self.outline()? } else { Outline::default() };
            let list = match (self.named_list, outline.classify(self.buffer.rest())) {
                (Some(path), _) => outline.list_at(path).cloned(),
                _ if !self.detects_pages => None,
                (None, ObjectKind::Page(list)) => Some(list),
                // A vendor's last page may be empty, and then has no events to be recognised by. It is accepted
                // if its list is where the previous page had it.
                (None, _) => last_path
                    .as_deref()
                    .and_then(|path| outline.list_at(path))
                    .filter(|list| list.is_empty)
                    .cloned(),
            };
            if let Some(list) = list {
                self.read_page(&list)?;
                last_path = Some(list.path);
                continue;
            }
            let length =
                self.buffer.scan(top_level_value_length)?.map_err(|error| error_at(&self.buffer, &error))?;
            if !outline.is_empty_page() {
                return Err(self.no_list());
            }
            self.buffer.consume(length);
        }
        Ok(())
    }

    /// Reads the events of the page that starts here, and skips the members around them.
    fn read_page(&mut self, list: &CandidateList) -> Result<(), ImportError> {
        self.buffer.consume(list.elements_offset);
        self.read_array(false)?;
        for _ in 0..list.depth {
            while self.buffer.peek()? == Some(b',') {
                self.buffer.consume(1);
                self.skip_member(list)?;
            }
            expect(&mut self.buffer, b'}', "expected a comma or the closing bracket.")?;
        }
        Ok(())
    }

    /// Skips a member that follows a page's list. A second list of objects stops the file, since its events
    /// would be lost.
    fn skip_member(&mut self, list: &CandidateList) -> Result<(), ImportError> {
        if self.buffer.peek()?.is_some_and(|first| first != b'"') {
            let advice = "a trailing comma, or a key without its quotes. Mend it.";
            return Ok(expect(&mut self.buffer, b'"', advice)?);
        }
        let line = self.buffer.line();
        let key = read_element(&mut self.buffer)?;
        expect(&mut self.buffer, b':', "expected a colon after the key.")?;
        let value = read_element(&mut self.buffer)?;
        if value.starts_with("[{") && self.detects_pages && !is_paging(&unquote(&key)) {
            let (first, second) = (excerpt(&list.path), excerpt(&key));
            return Err(stop(
                line,
                &format!("Another list, {second}, follows {first}. Name one with --list."),
            ));
        }
        Ok(())
    }

    /// Reads an array's elements and its closing bracket. An array at the top of the file may hold whole pages.
    fn read_array(&mut self, is_at_top: bool) -> Result<(), ImportError> {
        let mut more = self.buffer.peek()? != Some(b']');
        while more {
            self.read_array_element(is_at_top)?;
            more = self.buffer.peek()? == Some(b',');
            if more {
                let comma = self.buffer.position_of(&cut_off(0));
                self.buffer.consume(1);
                if self.buffer.peek()? == Some(b']') {
                    return Err(invalid_json(comma, "a trailing comma. Remove it.").into());
                }
            }
        }
        Ok(expect(&mut self.buffer, b']', "expected a comma or the closing bracket.")?)
    }

    /// Reads an element of an array. In an array at the top of the file, that may be a page or an array of events.
    fn read_array_element(&mut self, is_at_top: bool) -> Result<(), ImportError> {
        let line = self.buffer.line();
        let length = element_length(&mut self.buffer)?;
        if is_at_top {
            let text = &self.buffer.rest()[..length];
            let is_array_of_objects =
                text.strip_prefix('[').is_some_and(|inside| inside.trim_start().starts_with('{'));
            if is_array_of_objects {
                self.buffer.consume(1);
                return self.read_array(false);
            }
            if let Some(list) = self.list_in_element(text)? {
                return self.read_page(&list);
            }
        }
        let content = Content::Json(read_minified(&mut self.buffer, length));
        (self.emit)(Record { line, content })
    }

    /// The list of events in an element of an array, if that element is a page.
    fn list_in_element(&self, text: &str) -> Result<Option<CandidateList>, ImportError> {
        if !text.starts_with('{') {
            return Ok(None);
        }
        if let Some(path) = self.named_list {
            let list = Outline::of(text, Some(path)).list_at(path).cloned();
            return list.map(Some).ok_or_else(|| self.no_list());
        }
        if !self.detects_pages || !text.contains('[') {
            return Ok(None);
        }
        match Outline::of(text, None).classify(text) {
            ObjectKind::Page(list) if list.holds_events(text) => Ok(Some(list)),
            _ => Ok(None),
        }
    }

    /// The outline of the object that starts here, or of its first 16 MiB.
    fn outline(&mut self) -> io::Result<Outline> {
        loop {
            let outline = Outline::of(self.buffer.rest(), self.named_list);
            if !outline.is_cut_off || !self.buffer.read_more_within_limit()? {
                return Ok(outline);
            }
        }
    }

    fn no_list(&self) -> ImportError {
        let why = self.named_list.map(|path| format!("There is no list at {}. Check --list.", excerpt(path)));
        stop(self.buffer.line(), why.as_deref().unwrap_or(MIXED_FRAMING))
    }
}

fn stop(line: u64, why: &str) -> ImportError {
    unreadable(format!("Line {line}: {why}")).into()
}

fn ask_for_list(line: u64, list: &CandidateList) -> ImportError {
    let path = excerpt(&list.path);
    let why = format!(
        "This could be one event, or a wrapper around the events in {path}. \
         Run this again with --list {path}, or with --list {NO_LIST} to store it whole."
    );
    stop(line, &why)
}

#[cfg(test)]
mod tests {
    use crate::import::record::records_of;

    fn read(text: &str) -> Vec<String> {
        records_of(|emit| super::read(text.as_bytes(), None, emit))
    }

    #[test]
    fn every_framing_gives_the_same_exact_events() {
        let [a, b] = [r#"{"id":999999000167639035,"id":1.50}"#, r#"{"s":"\ud83d [ ]"}"#];
        for text in [
            format!("{a}\r\n\r\n{b}"),
            format!("{a}{b}\n"),
            format!("{a}\n\u{feff}{b}\n"),
            format!("{}\n{b}", a.replace(',', ",\n  ").replace('{', "{\n  ")),
            format!("[{a} ,\n{b}]"),
            format!("[][{a}]\n[{b}]"),
            format!("{{ \"Records\" : [{a}]}}{{\"events\":[{b}]\n}}"),
        ] {
            let events: Vec<_> =
                read(&text).iter().map(|record| record.split_once(": ").unwrap().1.to_owned()).collect();
            assert_eq!(events, [a, b], "{text}");
        }
    }

    #[test]
    fn events_and_lines_are_right_across_the_window_s_edges() {
        let event = |n: usize| format!(r#"{{"n":{n},"text":"{}"}}"#, "東".repeat(n % 97));
        let events: Vec<_> = (1..=3000).map(event).collect();
        let expected: Vec<_> = (1..=3000).map(|n| format!("{n}: {}", event(n))).collect();
        assert!(read(&events.join("\n")) == expected);
        assert!(read(&format!("{{\"Records\":[{}]}}", events.join(",\n"))) == expected);
    }

    #[test]
    fn a_broken_line_is_refused_and_its_neighbours_are_kept() {
        let records =
            read("{\"a\":1}\n{\"a\":\n{\"a\":3}\n{\"a\":4,}\nnoise\n{\"a\":6},\n[7]\n{\"a\":8}\n{\"a\":\"cu");
        let expected = [
            "1: {\"a\":1}",
            "2: Not valid JSON at column 6: the text ends in the middle",
            "3: {\"a\":3}",
            "4: Not valid JSON at column 7: a trailing comma",
            "5: Not valid JSON",
            "6: Not valid JSON at column 8: a comma between objects",
            "7: The file mixes",
            "8: {\"a\":8}",
            "9: Not valid JSON at column 9: the text ends in the middle",
        ];
        assert_eq!(records.len(), expected.len(), "{records:#?}");
        for (record, start) in records.iter().zip(expected) {
            assert!(record.starts_with(start), "{record}");
        }
    }

    #[test]
    fn what_cannot_be_passed_safely_stops_the_file() {
        for (text, stop) in [
            ("{\n\"a\": oops,\n\"b\":\n{\"inner\":1}\n}", "line 2, column 6"),
            ("[{\"a\":1},\n]", "line 1, column 9: a trailing comma"),
            ("[{\"a\":1}\n{\"a\":2}]", "line 2, column 1: expected a comma"),
            ("{\"Records\":[{\"a\":1}", "cut off"),
            ("[{\"a\":1}]\n{\"a\":2}", "Line 2: The file mixes"),
            ("{\"a\":1}{oops}{\"a\":3}", "line 1, column 9"),
            (
                &format!("{{\"a\":1}}\n{}", edge_audit_core::compliance::export::BROKEN_OFF),
                "Line 2: The export failed",
            ),
        ] {
            let records = read(text);
            assert!(
                records.last().is_some_and(|record| record.starts_with("stop") && record.contains(stop)),
                "{records:?}"
            );
            assert!(!records.concat().contains("inner"));
        }
    }

    #[test]
    fn a_wrapper_with_other_members_is_an_event_unless_it_stands_alone() {
        let ambiguous = r#"{"events":[{"a":1}],"hook":7}"#;
        assert!(read(ambiguous)[0].contains("could be one event, or a wrapper"));
        assert_eq!(
            read(&format!("{ambiguous}\n{ambiguous}"))[1..],
            [1, 2].map(|n| format!("{n}: {ambiguous}"))
        );
    }
}
