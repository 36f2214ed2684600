//! Finds the payloads in a body: one object, an array, a wrapper, or objects one after another.

use std::ops::Range;

use super::batch::{Batch, check_payload};
use crate::intake::vendor::{Preset, Shape};
use crate::json::{Document, Fault, Kind, Scanner, SyntaxError, Value, minify_into, unquote};
use crate::limits::REQUEST_EVENTS;
use crate::{Error, ErrorKind, ErrorType, Result};

/// An object whose only member is an array under one of these names is a list of events.
pub const WRAPPERS: [&str; 2] = ["events", "Records"];

impl Batch {
    /// The body of the single-event route.
    pub fn one(text: &str) -> Result<Self> {
        Self::read_one(text).map_err(|error| with_advice_on_csv(error, text))
    }

    /// The body of the batch route.
    pub fn many(text: &str) -> Result<Self> {
        Self::many_of(text, None)
    }

    /// As [`Self::many`], but a page of the API of the preset's vendor also counts as a list of events. The page's
    /// other members are ignored.
    pub fn many_of(text: &str, preset: Option<Preset>) -> Result<Self> {
        Self::read_many(text, preset).map_err(|error| with_advice_on_csv(error, text))
    }

    fn read_one(text: &str) -> Result<Self> {
        const USE_BATCH: &str = "but this route takes one object. Post it to /v1/events/batch.";
        let mut scanner = Scanner::new(text);
        let first = scanner.peek().ok_or_else(empty_body)?;
        let item = Item::scan(&mut scanner).map_err(|error| error.explain(text))?;
        if first == b'[' {
            return Err(refuse(format!("The body is an array (line {}), {USE_BATCH}", item.line(text))));
        }
        if scanner.peek() == Some(b'{') {
            let line = line_at(text, scanner.offset());
            return Err(ErrorKind::UnreadableBody
                .because(format!("A second object starts at line {line}, {USE_BATCH}")));
        }
        scanner.end().map_err(|error| error.explain(text))?;
        let mut line = String::with_capacity(item.span.len() + 1);
        item.add_line(text, &mut line)?;
        Ok(Self::of_lines(line, 1))
    }

    fn read_many(text: &str, preset: Option<Preset>) -> Result<Self> {
        let items = find_items(text, preset)?;
        if items.is_empty() {
            return Err(refuse("The batch is empty. Send at least one event."));
        }
        let mut lines = String::with_capacity(text.len() + items.len());
        for (index, item) in items.iter().enumerate() {
            item.add_line(text, &mut lines)
                .map_err(|error| error.at(format!("Item {} (line {})", index + 1, item.line(text))))?;
        }
        Ok(Self::of_lines(lines, items.len()))
    }
}

struct Item {
    span: Range<usize>,
    has_spaces: bool,
}

impl Item {
    fn scan(scanner: &mut Scanner<'_>) -> Result<Self, SyntaxError> {
        scanner.peek();
        let spaces = scanner.spaces();
        Ok(Self { span: scanner.value(0)?, has_spaces: scanner.spaces() > spaces })
    }

    /// Appends the item without white space, and checks that it may be an event.
    fn add_line(&self, text: &str, lines: &mut String) -> Result<()> {
        let (payload, start) = (&text[self.span.clone()], lines.len());
        if self.has_spaces {
            minify_into(payload, lines);
        } else {
            lines.push_str(payload);
        }
        check_payload(&lines[start..])?;
        lines.push('\n');
        Ok(())
    }

    fn line(&self, text: &str) -> usize {
        line_at(text, self.span.start)
    }
}

/// A value at the top of the body.
enum TopLevelValue {
    Event(Item),
    /// An array or a wrapper.
    List(Vec<Item>),
    /// An object with a wrapper's member and others beside it: an event, unless it stands alone.
    Ambiguous(Item),
}

fn find_items(text: &str, preset: Option<Preset>) -> Result<Vec<Item>> {
    let mut scanner = Scanner::new(text);
    scanner.peek().ok_or_else(empty_body)?;
    let mut items = Vec::new();
    let mut has_lists = false;
    let mut has_events = false;
    while scanner.peek().is_some() {
        let start = scanner.offset();
        let top = scan_top_level(text, &mut scanner).map_err(|error| error.explain(text))?;
        let page = match (&top, preset) {
            (TopLevelValue::Event(item) | TopLevelValue::Ambiguous(item), Some(preset)) => {
                vendor_page(text, item, preset)?
            }
            _ => None,
        };
        match page.map_or(top, TopLevelValue::List) {
            TopLevelValue::Ambiguous(_) if items.is_empty() && scanner.peek().is_none() => {
                return Err(refuse(
                    "The body could be one event, or a wrapper with other fields beside its list. \
                     Send only {\"events\": [...]}, or put the one event in [ ].",
                ));
            }
            TopLevelValue::Event(item) | TopLevelValue::Ambiguous(item) => {
                has_events = true;
                items.push(item);
            }
            TopLevelValue::List(list) => {
                has_lists = true;
                items.extend(list);
            }
        }
        if has_lists && has_events {
            let line = line_at(text, start);
            return Err(refuse(format!(
                "At line {line} the body mixes events with arrays or wrappers. Send one array of objects."
            )));
        }
        if items.len() > REQUEST_EVENTS {
            return Err(super::too_many());
        }
    }
    Ok(items)
}

fn scan_top_level(text: &str, scanner: &mut Scanner<'_>) -> Result<TopLevelValue, SyntaxError> {
    let start = scanner.offset();
    let spaces = scanner.spaces();
    match scanner.peek() {
        Some(b'[') => return scan_list(scanner).map(TopLevelValue::List),
        Some(b',') => {
            return Err(
                scanner.fail(Fault::Grammar("a comma between objects. Remove it, or put them all in [ ]."))
            );
        }
        Some(b'{') => {}
        _ => return Item::scan(scanner).map(TopLevelValue::Event),
    }
    let mut members = 0;
    let mut wrapped = None;
    scanner.object(0, |inner, key| {
        members += 1;
        if inner.peek() == Some(b'[') && WRAPPERS.contains(&unquote(&text[key]).as_ref()) {
            wrapped = Some(scan_list(inner)?);
            return Ok(());
        }
        inner.value(1).map(drop)
    })?;
    let item = Item { span: start..scanner.offset(), has_spaces: scanner.spaces() > spaces };
    let Some(wrapped) = wrapped else { return Ok(TopLevelValue::Event(item)) };
    if members == 1 {
        return Ok(TopLevelValue::List(wrapped));
    }
    // The list's elements were scanned as events, at depth 0. Here the whole object is the event and they lie two
    // levels deeper, so scan it again to enforce the nesting limit.
    Scanner::new(&text[start..])
        .value(0)
        .map_err(|error| SyntaxError { offset: start + error.offset, ..error })?;
    let holds_objects = wrapped.first().is_some_and(|first| text.as_bytes()[first.span.start] == b'{');
    Ok(if holds_objects { TopLevelValue::Ambiguous(item) } else { TopLevelValue::Event(item) })
}

/// The events that an object lists, if it is a page of this vendor's rather than an event.
fn vendor_page(text: &str, object: &Item, preset: Preset) -> Result<Option<Vec<Item>>> {
    let document = Document::parse(&text[object.span.clone()])?;
    let is_event = |value: Value<'_>| preset.shapes().any(|shape| shape.fits(value));
    if is_event(document.root()) {
        return Ok(None);
    }
    let mut lists = preset.shapes().flat_map(Shape::list_paths).filter_map(|path| {
        document.root().find(path, &mut |value| (value.kind() == Kind::Array).then_some(value))
    });
    let item = |event: Value<'_>| {
        let span = object.span.start + event.span().start..object.span.start + event.span().end;
        Item { span, has_spaces: object.has_spaces }
    };
    let list = lists.find(|list| list.elements().next().is_none_or(is_event));
    Ok(list.map(|list| list.elements().take(REQUEST_EVENTS + 1).map(item).collect()))
}

/// Text that does not even start like JSON is most often CSV, so the error points to the import command.
fn with_advice_on_csv(mut error: Error, text: &str) -> Error {
    if error.error_type() == ErrorType::BadRequest
        && !matches!(Scanner::new(text).peek(), None | Some(b'{' | b'['))
    {
        error.message += " If this is a CSV file, send it with `edge-audit import`.";
    }
    error
}

/// An array's elements, up to one more than a request may hold.
fn scan_list(scanner: &mut Scanner<'_>) -> Result<Vec<Item>, SyntaxError> {
    let mut items = Vec::new();
    scanner.array(0, |inner| {
        let item = Item::scan(inner)?;
        if items.len() <= REQUEST_EVENTS {
            items.push(item);
        }
        Ok(())
    })?;
    Ok(items)
}

fn line_at(text: &str, offset: usize) -> usize {
    text[..offset].matches('\n').count() + 1
}

fn refuse(message: impl Into<String>) -> Error {
    ErrorKind::InvalidValue.because(message)
}

fn empty_body() -> Error {
    ErrorKind::UnreadableBody.because("The body is empty. Send a JSON object.")
}
