//! The records that are open at a place in a text: by brackets, by XML's elements, or by indentation.
//!
//! They let a path such as `card.number` be followed through text that no parser takes, and they bound the reach of a
//! label such as `field=pin`. Since such a text has no certain top, a path may start in any record.

use super::site::Site;
use crate::intake::redact::rules::PartialPaths;

const MAX_DEPTH: usize = 64;
/// How many values a record keeps in mind, in case its label comes after them.
const MAX_HELD: usize = 8;

/// What ends a record.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum End {
    Text,
    Bracket(u8),
    Tag,
    /// A line that is indented less than this.
    Indent(usize),
}

struct TextRecord<'a> {
    end: End,
    /// The path rules that have matched down to it.
    paths: PartialPaths,
    /// Those that have matched down to the value of its latest name.
    inner_paths: PartialPaths,
    /// Whether that name stood in the middle of a line, so that no block below belongs to it.
    is_inner_in_line: bool,
    /// The label that has named a secret.
    label: Option<Site<'a>>,
    held: Vec<Site<'a>>,
}

pub struct TextRecords<'a> {
    current: TextRecord<'a>,
    outer: Vec<TextRecord<'a>>,
    top: &'a PartialPaths,
}

impl<'a> TextRecord<'a> {
    fn new(end: End, paths: PartialPaths) -> Self {
        Self {
            end,
            inner_paths: paths.clone(),
            paths,
            is_inner_in_line: false,
            label: None,
            held: Vec::new(),
        }
    }
}

impl<'a> TextRecords<'a> {
    /// `outside` have matched down to the text, and `top` are all the rules at their first step.
    pub fn new(outside: &PartialPaths, top: &'a PartialPaths) -> Self {
        Self { current: TextRecord::new(End::Text, outside.clone().with(top)), outer: Vec::new(), top }
    }

    pub fn paths(&self) -> &PartialPaths {
        &self.current.paths
    }

    pub fn inner_paths(&self) -> &PartialPaths {
        &self.current.inner_paths
    }

    /// Takes note of a name whose value comes next.
    pub fn enter(&mut self, name: &Site<'_>, inner_paths: PartialPaths) {
        self.current.is_inner_in_line = name.indent().is_none();
        self.current.inner_paths = inner_paths.with(self.top);
    }

    pub fn open(&mut self, end: End) {
        if self.outer.len() < MAX_DEPTH {
            let inner = TextRecord::new(end, self.current.inner_paths.clone());
            self.outer.push(std::mem::replace(&mut self.current, inner));
        }
    }

    /// Ends the nearest record of a kind, and those inside it. Gives whether its label named a secret.
    pub fn close(&mut self, end: End) -> bool {
        if self.current.end != end && self.outer.iter().all(|record| record.end != end) {
            return false;
        }
        let closed = std::iter::from_fn(|| self.pop()).find(|record| record.end == end);
        closed.is_some_and(|record| record.label.is_some())
    }

    /// Inside brackets, indentation means nothing. Elsewhere, what stood in the middle of a line ends with that line.
    pub fn start_line(&mut self, indent: usize, is_item: bool) {
        while matches!(self.current.end, End::Indent(own) if own > indent) && self.pop().is_some() {}
        if self.current.end == End::Indent(indent) {
            let goes_on = |site: &Site<'_>| !is_item && site.indent().is_some();
            self.current.label.take_if(|label| !goes_on(label));
            self.current.held.retain(goes_on);
        } else if !matches!(self.current.end, End::Bracket(_)) {
            if self.current.is_inner_in_line {
                self.current.inner_paths = self.current.paths.clone();
            }
            self.open(End::Indent(indent));
        }
    }

    pub fn start_section(&mut self, paths: PartialPaths) {
        self.current = TextRecord::new(self.current.end, paths.with(self.top));
    }

    pub fn is_labelled(&self) -> bool {
        self.current.label.is_some()
    }

    pub fn hold(&mut self, holder: Site<'a>) {
        if self.current.held.len() == MAX_HELD {
            self.current.held.remove(0);
        }
        self.current.held.push(holder);
    }

    /// Takes a label. Gives the earlier holders, if it has made their values secrets. The same label again starts the
    /// next record.
    pub fn label(&mut self, label: Site<'a>, is_secret: bool) -> Vec<Site<'a>> {
        self.current.label.take_if(|earlier| earlier.name() == label.name());
        if !is_secret {
            return Vec::new();
        }
        self.current.label = Some(label);
        std::mem::take(&mut self.current.held)
    }

    fn pop(&mut self) -> Option<TextRecord<'a>> {
        self.outer.pop().map(|outer| std::mem::replace(&mut self.current, outer))
    }
}
