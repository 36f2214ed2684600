//! The part of FTS5's query syntax that plans use, evaluated on one row. Anything else in a plan panics.

use edge_audit_core::event::Event;
use edge_audit_core::index::Indexer;
use edge_audit_core::json::Document;
use edge_audit_core::selection::Selection;

pub fn indexer() -> Indexer {
    Indexer::new(b"sixteen byte key")
}

pub fn row(event: &Event) -> String {
    indexer().terms(event.id, event.sequence, false, &Document::parse(&event.payload).unwrap(), &event.facets)
}

/// Whether the index offers the event as a candidate.
pub fn finds(selection: &Selection, event: &Event) -> bool {
    let Some(expression) = indexer().plan(selection).expression else { return true };
    let row = row(event);
    let mut reader = Reader { rest: &expression, row: row.split(' ').collect() };
    let found = reader.any();
    assert_eq!(reader.rest, "", "in {expression}");
    found
}

/// The index must find every match, and nothing else where its plan claims to be exact.
pub fn check_plan(selection: &Selection, event: &Event) {
    let undated = Selection::of(selection.conditions.clone());
    let (matches, found, plan) = (undated.matches(event), finds(&undated, event), indexer().plan(&undated));
    assert!(found == matches || (found && !plan.exact), "{plan:?} for {selection:?} on {}", event.payload);
}

struct Reader<'a> {
    rest: &'a str,
    row: Vec<&'a str>,
}

impl<'a> Reader<'a> {
    fn any(&mut self) -> bool {
        let mut holds = self.all();
        while self.eat(" OR ") {
            holds |= self.all();
        }
        holds
    }

    fn all(&mut self) -> bool {
        let mut holds = self.one();
        while self.eat(" AND ") {
            holds &= self.one();
        }
        holds
    }

    fn one(&mut self) -> bool {
        if self.eat("(") {
            let holds = self.any();
            assert!(self.eat(")"));
            return holds;
        }
        if self.eat("\"") {
            return self.phrase();
        }
        let term = self.take_while(|it| it == '_' || it.is_ascii_lowercase() || it.is_ascii_digit());
        assert!(term.starts_with('_'));
        self.row.contains(&term)
    }

    fn phrase(&mut self) -> bool {
        let text = self
            .take_while(|it| !it.is_ascii() || it == ' ' || it.is_ascii_lowercase() || it.is_ascii_digit());
        let words: Vec<_> = text.split(' ').collect();
        assert!(self.eat("\"") && !words.contains(&""));
        let (is_prefix, last) = (self.eat(" *"), words.len() - 1);
        self.row.windows(words.len()).any(|run| {
            run[..last] == words[..last]
                && if is_prefix { run[last].starts_with(words[last]) } else { run[last] == words[last] }
        })
    }

    fn take_while(&mut self, wanted: impl Fn(char) -> bool) -> &'a str {
        let (taken, rest) = self.rest.split_at(self.rest.find(|it| !wanted(it)).unwrap_or(self.rest.len()));
        self.rest = rest;
        taken
    }

    fn eat(&mut self, text: &str) -> bool {
        self.rest.strip_prefix(text).map(|rest| self.rest = rest).is_some()
    }
}
