//! Finds the events in a stream of JSON: objects one after another, or arrays and wrappers of them.
//!
//! It reads what the batch route reads. A broken line is refused and passed; a broken value of several lines
//! stops the file, since what follows could be taken for events.

use std::io::{self, Read};

use edge_audit_core::body::{Batch, WRAPPERS};
use edge_audit_core::export::BROKEN_OFF;
use edge_audit_core::json::{Fault, Scanner, SyntaxError, minify_into, unquote};

use super::window::Window;
use super::{Record, Stop, Take};
use crate::source::unreadable;

const MIXED: &str = "The file mixes events with arrays or wrappers. Keep to one of them.";
const COMMA: Fault = Fault::Grammar("a comma between objects. Remove it, or put them all in [ ].");

pub fn read(stream: impl Read, take: Take<'_>) -> Result<(), Stop> {
    Reader { window: Window::new(stream), take, last_event_line: None }.events()
}

struct Reader<'a, R> {
    window: Window<R>,
    take: Take<'a>,
    /// Where the last event ended.
    last_event_line: Option<u64>,
}

impl<R: Read> Reader<'_, R> {
    fn events(&mut self) -> Result<(), Stop> {
        while self.window.peek()?.is_some() {
            let line = self.window.line();
            if self.window.rest().starts_with(BROKEN_OFF.trim_end()) {
                return Err(stop(line, "The export failed here, and is incomplete. Export again."));
            }
            let is_list = self.list_start()?.is_some();
            if is_list && self.last_event_line.is_none() {
                return self.lists();
            }
            let json = match self.window.scan(lone_value)? {
                Ok(length) => self.pass_event(length, is_list)?,
                Err(error) => Err(self.pass_broken_line(error)?),
            };
            (self.take)(Record { line, json })?;
        }
        Ok(())
    }

    fn pass_event(&mut self, length: usize, is_list: bool) -> io::Result<Result<String, String>> {
        let (json, is_first) = (self.pass_value(length), self.last_event_line.is_none());
        self.last_event_line = Some(self.window.line());
        if is_list {
            return Ok(Err(MIXED.into()));
        }
        // An object that is the whole file may be a wrapper with other members, which the batch route refuses.
        let stands_alone = is_first && self.window.peek()?.is_none();
        match stands_alone.then(|| Batch::many(&json)) {
            Some(Err(doubt)) if doubt.message.contains("wrapper") => Ok(Err(doubt.message)),
            _ => Ok(Ok(json)),
        }
    }

    fn pass_broken_line(&mut self, error: SyntaxError) -> Result<String, Stop> {
        let fatal = self.stop_at(&error);
        let text = self.window.rest().lines().next().unwrap_or_default();
        let is_object = text.starts_with('{');
        let opens_more = text.trim_end() == "{" || (is_object && text.trim_end().ends_with('['));
        let on_this_line = if error.offset < text.len() { error } else { cut_off(text.len()) };
        let (line, column) = self.window.place(&on_this_line);
        self.window.pass_line()?;
        let next = self.window.peek()?;
        let goes_on = is_object && matches!(next, Some(b'"' | b'}' | b']' | b','));
        let was_export = self.window.rest().starts_with(BROKEN_OFF.trim_end());
        if (opens_more && next.is_some()) || (goes_on && !was_export) || self.last_event_line == Some(line) {
            return Err(fatal);
        }
        Ok(format!("Not valid JSON at column {column}: {}", on_this_line.advice()))
    }

    fn lists(&mut self) -> Result<(), Stop> {
        while self.window.peek()?.is_some() {
            let Some(opening) = self.list_start()? else {
                let error = self.window.scan(lone_value)?.err();
                return Err(error.map_or_else(|| stop(self.window.line(), MIXED), |it| self.stop_at(&it)));
            };
            self.window.pass(opening);
            self.elements()?;
            if opening > 1 {
                self.expect(b'}', "a trailing comma, or more, after the wrapper's list. Remove it.")?;
            }
        }
        Ok(())
    }

    /// Reads up to and with the closing bracket.
    fn elements(&mut self) -> Result<(), Stop> {
        let mut more = self.window.peek()? != Some(b']');
        while more {
            let line = self.window.line();
            let length = self.window.scan(followed_value)?.map_err(|error| self.stop_at(&error))?;
            let json = Ok(self.pass_value(length));
            (self.take)(Record { line, json })?;
            more = self.window.peek()? == Some(b',');
            if more {
                let comma = self.window.place(&cut_off(0));
                self.window.pass(1);
                if self.window.peek()? == Some(b']') {
                    return Err(invalid(comma, "a trailing comma. Remove it."));
                }
            }
        }
        self.expect(b']', "expected a comma or the closing bracket.")
    }

    /// The length of the text that opens an array or a wrapper here, up to and with its `[`.
    fn list_start(&mut self) -> io::Result<Option<usize>> {
        if self.window.rest().starts_with('[') {
            return Ok(Some(1));
        }
        let Some(opening) = self.window.scan(wrapper_opening)?.ok().flatten() else { return Ok(None) };
        // With other members beside its list it is an event. One too long to tell cannot be an event.
        let members = self.window.scan(|_, scanner| {
            let mut members = 0;
            scanner.object(0, |inner, _| inner.value(1).map(|_| members += 1))?;
            Ok(members)
        })?;
        Ok((!members.is_ok_and(|members| members > 1)).then_some(opening))
    }

    fn pass_value(&mut self, length: usize) -> String {
        let mut json = String::with_capacity(length);
        minify_into(&self.window.rest()[..length], &mut json);
        self.window.pass(length);
        json
    }

    fn expect(&mut self, byte: u8, advice: &'static str) -> Result<(), Stop> {
        match self.window.peek()? {
            None => Err(self.stop_at(&cut_off(0))),
            Some(next) if next != byte => {
                Err(self.stop_at(&SyntaxError { fault: Fault::Grammar(advice), offset: 0 }))
            }
            Some(_) => {
                self.window.pass(1);
                Ok(())
            }
        }
    }

    fn stop_at(&self, error: &SyntaxError) -> Stop {
        invalid(self.window.place(error), error.advice())
    }
}

fn stop(line: u64, why: &str) -> Stop {
    unreadable(format!("Line {line}: {why}")).into()
}

fn invalid((line, column): (u64, usize), advice: &str) -> Stop {
    unreadable(format!("Not valid JSON at line {line}, column {column}: {advice}")).into()
}

fn cut_off(offset: usize) -> SyntaxError {
    SyntaxError { fault: Fault::CutOff, offset }
}

/// The length of a value that has only another object after it on its line.
fn lone_value(text: &str, scanner: &mut Scanner<'_>) -> Result<usize, SyntaxError> {
    if text.starts_with(',') {
        return Err(scanner.fail(COMMA));
    }
    // An export holds its payload one level down, so the depth is judged later, when that is unwrapped.
    match scanner.peek() {
        Some(b'{') => scanner.object(0, |inner, _| inner.value(0).map(drop))?,
        _ => scanner.value(0).map(drop)?,
    }
    let end = scanner.offset();
    match scanner.peek() {
        None | Some(b'{') => Ok(end),
        Some(_) if text[end..scanner.offset()].contains('\n') || text[end..].starts_with('\u{feff}') => {
            Ok(end)
        }
        Some(b',') => Err(scanner.fail(COMMA)),
        Some(_) => scanner.end().map(|()| end),
    }
}

/// The length of an element. Only what follows it shows that a number is whole.
fn followed_value(_: &str, scanner: &mut Scanner<'_>) -> Result<usize, SyntaxError> {
    let end = scanner.value(0)?.end;
    scanner.peek().map(|_| end).ok_or(cut_off(end))
}

/// The length of `{"Records": [`, if the text starts in that way.
fn wrapper_opening(text: &str, scanner: &mut Scanner<'_>) -> Result<Option<usize>, SyntaxError> {
    if scanner.peek() != Some(b'{') {
        return Ok(None);
    }
    let mut first_member = None;
    let scanned = scanner.object(0, |inner, key| {
        let opens_list = inner.peek().ok_or(cut_off(inner.offset()))? == b'[';
        first_member =
            Some((opens_list && WRAPPERS.contains(&&*unquote(&text[key]))).then(|| inner.offset() + 1));
        // Nothing more is needed, and only an error ends a scan early.
        Err(inner.fail(Fault::TooManyValues))
    });
    first_member.map_or(scanned.map(|()| None), Ok)
}

#[cfg(test)]
mod tests {
    use super::super::records_of;

    fn read(text: &str) -> Vec<String> {
        records_of(|take| super::read(text.as_bytes(), take))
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
                read(&text).iter().map(|it| it.split_once(": ").unwrap().1.to_owned()).collect();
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
            (&format!("{{\"a\":1}}\n{}", edge_audit_core::export::BROKEN_OFF), "Line 2: The export failed"),
        ] {
            let records = read(text);
            assert!(
                records.last().is_some_and(|it| it.starts_with("stop") && it.contains(stop)),
                "{records:?}"
            );
            assert!(!records.concat().contains("inner"));
        }
    }

    #[test]
    fn a_wrapper_with_other_members_is_an_event_unless_it_stands_alone() {
        let doubtful = r#"{"events":[{"a":1}],"next":null}"#;
        assert!(read(doubtful)[0].contains("could be one event, or a wrapper"));
        assert_eq!(read(&format!("{doubtful}\n{doubtful}")), [1, 2].map(|n| format!("{n}: {doubtful}")));
    }
}
