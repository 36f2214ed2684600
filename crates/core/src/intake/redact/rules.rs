//! Which names a project's rules cover.
//!
//! A rule and a name are both read as steps: `db.password` and `db[password]` have two. A rule of one step
//! matches a step of any name. A longer rule is a path. It matches from the top of a document, or anywhere
//! within one name.

use std::borrow::Cow;

use crate::error::excerpt;
use crate::{Error, Result};

pub struct Rules {
    names: Vec<Glob>,
    paths: Vec<Vec<Glob>>,
    /// How many of the paths are the project's own. The others are those again, under an envelope.
    own_paths: usize,
    top: PartialPaths,
    has_spaces: bool,
}

/// The path rules whose first steps have matched so far: each rule's index, and the index of its next step.
#[derive(Clone, Default)]
pub struct PartialPaths(Vec<(usize, usize)>);

/// The result of matching a name against the rules.
pub enum NameMatch {
    Secret,
    /// The value is kept, but these path rules may still match inside it.
    NotSecret(PartialPaths),
}

impl NameMatch {
    pub fn is_secret(&self) -> bool {
        matches!(self, Self::Secret)
    }

    /// Whether no rule matches, even in part.
    pub fn is_nothing(&self) -> bool {
        matches!(self, Self::NotSecret(partial_paths) if partial_paths.is_empty())
    }

    /// For a value that has both names.
    #[must_use]
    pub fn or(self, other: &Self) -> Self {
        match (self, other) {
            (Self::NotSecret(one), Self::NotSecret(other)) => Self::NotSecret(one.with(other)),
            _ => Self::Secret,
        }
    }
}

impl PartialPaths {
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    #[must_use]
    pub fn with(mut self, other: &Self) -> Self {
        self.0.extend(&other.0);
        self.0.sort_unstable();
        self.0.dedup();
        self
    }
}

impl Rules {
    pub fn new(rules: &[String]) -> Self {
        let mut names = Vec::new();
        let mut paths = Vec::new();
        for rule in rules {
            let globs = |rule: &str| steps(&rule.to_lowercase()).map(Glob::new).collect::<Vec<_>>();
            // `.token` may be a key that starts with a dot, or a path as jq writes it. It covers both.
            paths.extend(rule.strip_prefix('.').map(globs).filter(|path| !path.is_empty()));
            match globs(rule) {
                path if path.len() > 1 => paths.push(path),
                name if name.is_empty() => names.push(Glob::new(rule)),
                name => names.extend(name),
            }
        }
        let top = PartialPaths((0..paths.len()).map(|path| (path, 0)).collect());
        Self {
            names,
            own_paths: paths.len(),
            paths,
            top,
            has_spaces: rules.iter().any(|rule| rule.contains(' ')),
        }
    }

    pub fn add_root(&mut self, root: &str) {
        for own in 0..self.own_paths {
            let under_root =
                steps(&root.to_lowercase()).map(Glob::new).chain(self.paths[own].clone()).collect();
            self.top.0.push((self.paths.len(), 0));
            self.paths.push(under_root);
        }
    }

    pub fn is_empty(&self) -> bool {
        self.names.is_empty() && self.paths.is_empty()
    }

    pub fn has_spaces(&self) -> bool {
        self.has_spaces
    }

    /// The state at the top of a document: every path rule at its first step.
    pub fn top(&self) -> &PartialPaths {
        &self.top
    }

    /// Matches a member's name, given the path rules that have matched down to its object.
    pub fn enter(&self, from: &PartialPaths, name: &str) -> NameMatch {
        let name = if name.is_ascii() { Cow::Borrowed(name) } else { Cow::Owned(name.to_lowercase()) };
        if self.is_secret_name(&name) {
            return NameMatch::Secret;
        }
        if !name.bytes().any(|byte| matches!(byte, b'.' | b'[' | b']')) {
            return self.step(from, &name);
        }
        let mut from_the_top = from.clone();
        let mut within_name = PartialPaths::default();
        for step in steps(&name) {
            match (self.step(&from_the_top, step), self.step(&within_name.with(&self.top), step)) {
                (NameMatch::NotSecret(outer), NameMatch::NotSecret(inner)) if !self.is_secret_name(step) => {
                    (from_the_top, within_name) = (outer, inner);
                }
                _ => return NameMatch::Secret,
            }
        }
        NameMatch::NotSecret(from_the_top)
    }

    /// As [`Self::enter`], for an array's element. A path may skip that step, or match it with `*` or the index.
    pub fn enter_element(&self, from: &PartialPaths, index: usize) -> NameMatch {
        if from.is_empty() {
            return NameMatch::NotSecret(PartialPaths::default());
        }
        self.step(from, itoa::Buffer::new().format(index))
    }

    fn is_secret_name(&self, name: &str) -> bool {
        self.names.iter().any(|glob| glob.matches(name))
    }

    fn step(&self, from: &PartialPaths, step: &str) -> NameMatch {
        let mut next = PartialPaths::default();
        for &(path, index) in from.0.iter().filter(|&&(path, index)| self.paths[path][index].matches(step)) {
            if index + 1 == self.paths[path].len() {
                return NameMatch::Secret;
            }
            next.0.push((path, index + 1));
        }
        let is_index = !from.is_empty() && step.bytes().all(|byte| byte.is_ascii_digit());
        NameMatch::NotSecret(if is_index { next.with(from) } else { next })
    }
}

/// `a.b[0][c][]` has the steps `a`, `b`, `0` and `c`.
fn steps(name: &str) -> impl Iterator<Item = &str> {
    name.split('.')
        .flat_map(|part| part.split(['[', ']']).filter(move |step| !step.is_empty() || part.is_empty()))
}

/// One step of a rule, as the lower-case pieces between its stars.
#[derive(Clone)]
struct Glob(Vec<Vec<u8>>);

impl Glob {
    fn new(step: &str) -> Self {
        Self(step.split('*').map(Vec::from).collect())
    }

    /// Letters beyond ASCII must be in lower case already.
    fn matches(&self, step: &str) -> bool {
        let step = step.as_bytes();
        let [first, middle @ .., last] = self.0.as_slice() else {
            return self.0.iter().all(|only| only.eq_ignore_ascii_case(step));
        };
        let Some((start, rest)) = step.split_at_checked(first.len()) else { return false };
        let Some(inner_length) = rest.len().checked_sub(last.len()) else { return false };
        let (inner, end) = rest.split_at(inner_length);
        let mut pieces = middle.iter().filter(|piece| !piece.is_empty());
        start.eq_ignore_ascii_case(first)
            && end.eq_ignore_ascii_case(last)
            && pieces.try_fold(inner, |rest, piece| text_after(rest, piece)).is_some()
    }
}

/// What follows the first `piece`, which is not empty, in either ASCII case.
pub fn text_after<'a>(text: &'a [u8], piece: &[u8]) -> Option<&'a [u8]> {
    let at = text.windows(piece.len()).position(|window| window.eq_ignore_ascii_case(piece))?;
    Some(&text[at + piece.len()..])
}

/// Refuses a rule in another tool's syntax. It would be taken as a name, and so catch nothing.
pub fn check_rule(rule: &str) -> Result<()> {
    let starts = |prefixes: &[&str]| prefixes.iter().any(|prefix| rule.starts_with(prefix));
    let holds = |parts: &[&str]| parts.iter().any(|part| rule.contains(part));
    let has_class = rule.split(']').skip(1).any(|rest| !rest.is_empty() && !rest.starts_with(['.', '[']));
    let advice = if rule.trim() != rule || rule.contains(char::is_control) {
        "has white space at an end, or a control character. Remove it"
    } else if holds(&[",", "|", ";"]) {
        "looks like several rules. Give each as an item of the list"
    } else if starts(&["$.", "$[", "/"]) || holds(&["**", "..", "['", "[\""]) || rule.ends_with('.') {
        "is not a dotted path. Write user.password for one place, or password for any depth"
    } else if starts(&["^", "(", "[", ".*"])
        || holds(&["\\", ".+", "]?", "]+"])
        || rule.ends_with('$')
        || rule.trim_end_matches('?').contains('?')
        || has_class
    {
        "looks like a regular expression. The only wildcard is *, as in *password*"
    } else if starts(&["\"", "'", "!", "?", "&"]) || rule.ends_with([':', '=']) {
        "has punctuation around its name. Give the name alone"
    } else {
        return Ok(());
    };
    Err(Error::invalid("redact", format!("The redact rule \"{}\" {advice}.", excerpt(rule))))
}
