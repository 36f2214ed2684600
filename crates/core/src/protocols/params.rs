//! The parameters of a query string or a form. A handler takes those that it knows, and may refuse the rest.

use std::ops::RangeInclusive;

use percent_encoding::percent_decode_str;

use crate::error::excerpt;
use crate::{Error, ErrorKind, Result};

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Params(Vec<(String, String)>);

/// A form may be megabytes of `a&a&…`, and each pair weighs far more than its two bytes.
const MAX_PAIRS: usize = 1000;

impl From<Vec<(String, String)>> for Params {
    fn from(pairs: Vec<(String, String)>) -> Self {
        Self(pairs)
    }
}

impl From<Params> for Vec<(String, String)> {
    fn from(params: Params) -> Self {
        params.0
    }
}

impl Params {
    /// Splits on `&` alone. Bytes that are not UTF-8 are refused rather than replaced.
    pub fn parse(encoded: &str) -> Result<Self> {
        let mut params = Self::default();
        for pair in encoded.split('&').filter(|pair| !pair.is_empty()) {
            if params.0.len() == MAX_PAIRS {
                return Err(
                    ErrorKind::InvalidValue.because("There are more than 1,000 parameters. Use fewer.")
                );
            }
            let (name, value) = pair.split_once('=').unwrap_or((pair, ""));
            let not_text = || Error::invalid(name, format!("{} is not UTF-8 once decoded.", excerpt(name)));
            params.push(decode(name).ok_or_else(not_text)?, decode(value).ok_or_else(not_text)?);
        }
        Ok(params)
    }

    pub fn push(&mut self, name: String, value: String) {
        self.0.push((name, value));
    }

    /// The names and values that have not been taken, in an order that does not depend on the sender's.
    pub fn sorted(&self) -> Vec<&(String, String)> {
        let mut pairs: Vec<_> = self.0.iter().collect();
        pairs.sort();
        pairs
    }

    pub fn has(&self, name: &str) -> bool {
        self.0.iter().any(|(key, _)| key == name)
    }

    /// For APIs in which `name=` is the same as no parameter.
    pub fn drop_empty(&mut self) {
        self.0.retain(|(_, value)| !value.is_empty());
    }

    /// A parameter that may come once.
    pub fn take(&mut self, name: &str) -> Result<Option<String>> {
        let mut values = self.take_all(name);
        if values.len() > 1 {
            return Err(Error::invalid(name, format!("{name} is given more than once. Give it once.")));
        }
        Ok(values.pop())
    }

    pub fn take_all(&mut self, name: &str) -> Vec<String> {
        self.0.extract_if(.., |(key, _)| key == name).map(|(_, value)| value).collect()
    }

    /// Each `name[inner]=value`, as its inner name and its value.
    pub fn take_bracketed(&mut self, name: &str) -> Vec<(String, String)> {
        let inner = |key: &str| {
            Some(key.strip_prefix(name)?.strip_prefix('[')?.strip_suffix(']')?.replace("][", "."))
        };
        let taken = self.0.extract_if(.., |(key, _)| inner(key).is_some());
        taken.filter_map(|(key, value)| Some((inner(&key)?, value))).collect()
    }

    pub fn take_number(&mut self, name: &str, range: RangeInclusive<u64>) -> Result<Option<u64>> {
        self.take(name)?.map(|text| number_in(name, &text, range)).transpose()
    }

    /// One of a few words, as the value that stands beside it.
    pub fn take_choice<T: Copy>(&mut self, name: &str, choices: &[(&str, T)]) -> Result<Option<T>> {
        let Some(given) = self.take(name)? else { return Ok(None) };
        let chosen = choices.iter().find(|(word, _)| *word == given).map(|&(_, choice)| Some(choice));
        chosen.ok_or_else(|| {
            let words: Vec<_> = choices.iter().map(|(word, _)| *word).collect();
            Error::invalid(name, format!("{name} must be {}.", words.join(" or ")))
        })
    }

    pub fn take_bool(&mut self, name: &str) -> Result<Option<bool>> {
        self.take_choice(name, &[("true", true), ("false", false)])
    }

    /// Refuses any parameter that was not taken: a misspelt filter must not widen an answer.
    pub fn finish(self) -> Result<()> {
        let Some((name, _)) = self.0.first() else { return Ok(()) };
        Err(Error::invalid(
            name,
            format!("This route has no parameter \"{}\". Check its spelling.", excerpt(name)),
        ))
    }
}

pub fn number_in(name: &str, text: &str, range: RangeInclusive<u64>) -> Result<u64> {
    let wrong = || match (*range.start(), *range.end()) {
        (least, most @ ..=0xffff_ffff) => format!("{name} must be a whole number from {least} to {most}."),
        (least, _) => format!("{name} must be a whole number, {least} or more."),
    };
    text.parse().ok().filter(|number| range.contains(number)).ok_or_else(|| Error::invalid(name, wrong()))
}

fn decode(text: &str) -> Option<String> {
    decode_segment(&text.replace('+', " "))
}

/// One step of a URL's path, where `+` is itself.
pub fn decode_segment(text: &str) -> Option<String> {
    percent_decode_str(text).decode_utf8().ok().map(Into::into)
}
