//! Tells a page, which is an object around a list of events, from an event that happens to hold a list.

use std::ops::Range;

use edge_audit_core::event::facet::Facet;
use edge_audit_core::intake::body::WRAPPERS;
use edge_audit_core::intake::vendor::{SHAPES, Shape, plain_name};
use edge_audit_core::json::{Document, Fault, Kind, Scanner, SyntaxError, Value, unquote};

use super::exported;
use super::time_field::has_time_member;

/// Where APIs commonly list things, besides the vendors' own places.
const USUAL_LISTS: [&str; 8] =
    ["events", "items", "records", "value", "entries", "result", "results", "data"];

/// Members that describe a page, as `plain_name` gives them. So does any that starts with `next` or `odata`.
const PAGING: &str = "\
    after apiversion before continuation continuationtoken count cursor endcursor errors etag hasmore hasnext \
    hasnextpage islast kind lastevaluatedkey length limit links listmetadata maxresults messages meta metadata \
    more object offset ok page pagecount pageinfo pagenumber pages pagesize pagetoken pagination paging perpage \
    pitid prev prevcursor previous previouscursor previouspage prevpage responsemetadata resultinfo scannedcount \
    scrollid self shards size start startat success timedout took total totalcount totalitems totalpages \
    totalrecords totalresults totalsize url";

/// How far down lists are looked for, unless `--list` names a deeper one. GraphQL's answers go the deepest.
const LEVELS: usize = 5;

/// An array inside an object, which may or may not hold the events.
#[derive(Clone, Debug)]
pub struct CandidateList {
    pub path: String,
    /// The offset just after the array's `[`, from the start of the outermost object.
    pub elements_offset: usize,
    /// The number of objects around the array.
    pub depth: usize,
    pub is_empty: bool,
    /// Its first element, if that is an object.
    first: Option<Range<usize>>,
}

pub enum ObjectKind {
    Event,
    Page(CandidateList),
    /// The object could be one event, or a page with its events in this list. A page `is_likely` if the object
    /// does not look like an event, and the list's first element does.
    Ambiguous {
        list: CandidateList,
        is_likely: bool,
    },
}

impl CandidateList {
    /// Whether the first element looks like an event. `text` is the text that the outline was made from.
    pub fn holds_events(&self, text: &str) -> bool {
        self.first_is(text, looks_like_an_event)
    }

    fn first_is(&self, text: &str, test: fn(Value<'_>) -> bool) -> bool {
        let first = self.first.clone().and_then(|span| Document::parse(&text[span]).ok());
        first.is_some_and(|first| test(first.root()))
    }
}

/// An object's member names and the arrays inside it, as far as the object could be read.
#[derive(Default)]
pub struct Outline {
    names: Vec<String>,
    lists: Vec<CandidateList>,
    /// The object's length, if it was read to its end.
    length: Option<usize>,
    /// Whether more text could change the outline.
    pub is_cut_off: bool,
}

impl Outline {
    /// `text` starts with `{`.
    pub fn of(text: &str, named_list: Option<&str>) -> Self {
        let mut outline = Self::default();
        let mut scanner = Scanner::new(text);
        let levels = named_list.map_or(LEVELS, |path| path.split('.').count());
        match outline.add_object(text, &mut scanner, "", 1..levels) {
            Ok(()) => outline.length = Some(scanner.offset()),
            Err(error) => outline.is_cut_off = error.fault == Fault::CutOff,
        }
        outline
    }

    pub fn list_at(&self, path: &str) -> Option<&CandidateList> {
        self.lists.iter().find(|list| list.path == path)
    }

    /// Whether the object has only paging members. Some APIs leave the list out of a page that is empty.
    pub fn is_empty_page(&self) -> bool {
        self.length.is_some() && self.names.iter().all(|name| is_paging(name))
    }

    /// Whether it is an empty page with an etag or a paging token. That cannot be an event, so it is taken for
    /// a page even at the start of a file.
    pub fn is_surely_an_empty_page(&self) -> bool {
        let is_token = |name: &String| name == "etag" || plain_name(name).ends_with("token");
        self.is_empty_page() && self.names.iter().any(is_token)
    }

    /// Whether it is `{"events": […]}` or `{"Records": […]}`, as the batch route takes it.
    pub fn is_wrapper(&self) -> bool {
        matches!(&self.names[..], [only] if WRAPPERS.contains(&only.as_str()) && self.list_at(only).is_some())
    }

    /// Decides whether the object is an event or a page. `text` is the text that the outline was made from.
    pub fn classify(&self, text: &str) -> ObjectKind {
        if self.is_wrapper() {
            return ObjectKind::Page(self.lists[0].clone());
        }
        let lists: Vec<_> = self.lists.iter().filter(|list| list.is_empty || list.first.is_some()).collect();
        if lists.is_empty() || exported::is_event(&self.names) {
            return ObjectKind::Event;
        }
        let whole = self.length.and_then(|length| Document::parse(&text[..length]).ok());
        let whole = whole.as_ref().map(Document::root);
        if whole.is_some_and(|object| Shape::of(object).is_some()) {
            return ObjectKind::Event;
        }
        let is_an_event = whole.is_some_and(has_actor_or_action);
        let is_page = |list: &&&CandidateList| {
            let is_vendors = || !is_an_event && list.first_is(text, |first| Shape::of(first).is_some());
            is_usual_list(&list.path) && (self.has_only_paging_beside(list) || is_vendors())
        };
        let mut pages = lists.iter().filter(is_page);
        if let (Some(&list), None) = (pages.next(), pages.next()) {
            return ObjectKind::Page(list.clone());
        }
        let is_dated = whole.is_some_and(has_time_member);
        let is_ambiguous = |list: &&&CandidateList| {
            let holds_events = list.holds_events(text);
            if WRAPPERS.contains(&list.path.as_str()) {
                return true;
            }
            match (is_usual_list(&list.path), is_an_event) {
                (true, true) => holds_events,
                (true, false) => holds_events || !is_dated,
                (false, true) => false,
                (false, false) => holds_events || (list.depth == 1 && self.has_only_paging_beside(list)),
            }
        };
        let ambiguous = lists.iter().filter(|list| !list.is_empty).find(is_ambiguous);
        ambiguous.map_or(ObjectKind::Event, |&list| ObjectKind::Ambiguous {
            list: list.clone(),
            is_likely: !is_an_event && !is_dated && list.holds_events(text),
        })
    }

    fn has_only_paging_beside(&self, list: &CandidateList) -> bool {
        let holder = list.path.split('.').next().unwrap_or_default();
        self.names.iter().filter(|name| !is_paging(name)).eq([holder])
    }

    /// `levels` runs from this object's depth to that of the deepest object that is looked into.
    fn add_object(
        &mut self,
        text: &str,
        scanner: &mut Scanner<'_>,
        prefix: &str,
        levels: Range<usize>,
    ) -> Result<(), SyntaxError> {
        scanner.object(levels.start - 1, |inner, key| {
            let name = unquote(&text[key]);
            let scanned = match inner.peek() {
                Some(b'[') => self.add_list(text, inner, format!("{prefix}{name}"), levels.start),
                Some(b'{') if !levels.is_empty() => {
                    self.add_object(text, inner, &format!("{prefix}{name}."), levels.start + 1..levels.end)
                }
                _ => inner.value(0).map(drop),
            };
            if levels.start == 1 {
                self.names.push(name.into_owned());
            }
            scanned
        })
    }

    fn add_list(
        &mut self,
        text: &str,
        scanner: &mut Scanner<'_>,
        path: String,
        depth: usize,
    ) -> Result<(), SyntaxError> {
        let mut list =
            CandidateList { path, elements_offset: scanner.offset() + 1, depth, is_empty: true, first: None };
        let scanned = scanner.array(0, |inner| {
            let is_first = std::mem::take(&mut list.is_empty);
            let span = inner.value(0)?;
            if is_first && text[span.clone()].starts_with('{') {
                list.first = Some(span);
            }
            Ok(())
        });
        self.lists.push(list);
        scanned
    }
}

fn is_usual_list(path: &str) -> bool {
    let mut known = USUAL_LISTS.into_iter().chain(SHAPES.iter().flat_map(Shape::list_paths));
    known.any(|usual| usual.eq_ignore_ascii_case(path))
}

pub fn is_paging(name: &str) -> bool {
    let name = plain_name(name);
    name.starts_with("next") || name.starts_with("odata") || PAGING.split(' ').any(|paging| paging == name)
}

fn has_actor_or_action(object: Value<'_>) -> bool {
    let mut paths = [Facet::Action, Facet::ActorId].into_iter().flat_map(Facet::default_paths);
    paths.any(|path| object.text_at(path).is_some())
}

fn looks_like_an_event(object: Value<'_>) -> bool {
    // GraphQL puts each item of a list under `node`.
    let object = object.get("node").filter(|node| node.kind() == Kind::Object).unwrap_or(object);
    has_actor_or_action(object) || has_time_member(object) || Shape::of(object).is_some()
}
