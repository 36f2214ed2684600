//! Parameters as Rails takes them: from the query, a form or nested JSON, on any method.
//! Unknown parameters are ignored.

use edge_audit_core::json::{Document, Kind, Value};
use edge_audit_core::protocols::params::Params;
use edge_audit_core::{Error, ErrorKind, Result};

use super::DETAIL;
use crate::api::translation::whole_number;
use crate::api::{Argument, Inputs};

/// A request's query string and body, which an [`Input`] borrows.
pub struct RailsRequest {
    query: Params,
    text: String,
    is_json: bool,
}

impl Argument for RailsRequest {
    async fn take(Inputs { call, params, .. }: &mut Inputs) -> Result<Self> {
        let text = call.text().await?;
        // `curl -d` labels JSON as a form, and clients label no body at all as JSON.
        let is_json = match text.trim_start().bytes().next() {
            Some(b'{') => true,
            Some(_) => call.header("content-type").is_some_and(|label| label.contains("json")),
            None => false,
        };
        Ok(Self { query: std::mem::take(params), text, is_json })
    }
}

impl RailsRequest {
    /// Takes what a write needs, and frees the body before the wait for the log.
    pub fn read<T>(self, take: impl FnOnce(&mut Input<'_>) -> Result<T>) -> Result<T> {
        take(&mut self.input()?)
    }

    pub fn input(&self) -> Result<Input<'_>> {
        let query = self.query.clone();
        if !self.is_json {
            return Ok(Input { query, form: Params::parse(without_final_space(&self.text))?, json: None });
        }
        let json = Document::parse(&self.text)?;
        if json.root().kind() != Kind::Object {
            return Err(ErrorKind::InvalidValue.because("The body must be a JSON object, or a form."));
        }
        Ok(Input { query, form: Params::default(), json: Some(json) })
    }
}

/// A form that was saved as a file ends with a line break, which is no part of its last value.
/// If that value is a detail, the line break is kept, because a detail is made of lines.
fn without_final_space(form: &str) -> &str {
    let last_name = form.rsplit('&').next().and_then(|pair| pair.split('=').next());
    if last_name.is_some_and(|name| name.contains(DETAIL)) { form } else { form.trim_ascii_end() }
}

pub struct Input<'a> {
    query: Params,
    form: Params,
    json: Option<Document<'a>>,
}

impl Input<'_> {
    /// A parameter by its name in a form, as in `audit_entry[summary]`.
    /// The query string overrides the body, and the last of repeated values wins.
    pub fn optional(&mut self, name: &str) -> Result<Option<String>> {
        match self.query.take_all(name).pop().or_else(|| self.form.take_all(name).pop()) {
            Some(value) => Ok(Some(value)),
            None => self.member(name).map(|value| text(name, value)).transpose(),
        }
    }

    /// A parameter that may be absent, but not blank.
    pub fn non_blank(&mut self, name: &str) -> Result<Option<String>> {
        match self.optional(name)? {
            Some(value) if value.trim().is_empty() => Err(invalid(name, "must not be blank")),
            value => Ok(value),
        }
    }

    pub fn required(&mut self, name: &str) -> Result<String> {
        self.non_blank(name)?.ok_or_else(|| missing(name))
    }

    pub fn choice(&mut self, name: &str, choices: &[&str]) -> Result<Option<String>> {
        match self.optional(name)? {
            Some(value) if !choices.contains(&value.as_str()) => {
                Err(invalid(name, &format!("must be {}", choices.join(" or "))))
            }
            value => Ok(value),
        }
    }

    pub fn number(&mut self, name: &str) -> Result<Option<u64>> {
        let read = |text: String| whole_number(&text).ok_or_else(|| invalid(name, "must be a whole number"));
        self.optional(name)?.map(read).transpose()
    }

    /// Every value of `name[]`, `name[0]` or plain `name`.
    pub fn list(&mut self, name: &str) -> Result<Vec<String>> {
        let mut values = Vec::new();
        for params in [&mut self.query, &mut self.form] {
            values.extend(params.take_all(name));
            values.extend(params.take_bracketed(name).into_iter().map(|(_, value)| value));
        }
        for member in [self.member(name), self.member(&format!("{name}[]"))].into_iter().flatten() {
            let alone = Some(member).filter(|member| member.kind() != Kind::Array);
            for value in member.elements().chain(alone) {
                values.push(text(name, value)?);
            }
        }
        Ok(values)
    }

    fn member(&self, name: &str) -> Option<Value<'_>> {
        let root = self.json.as_ref()?.root();
        let nested = || name.split('[').try_fold(root, |value, step| value.get(step.trim_end_matches(']')));
        root.get(name).or_else(nested).filter(|value| value.kind() != Kind::Null)
    }
}

fn text(name: &str, value: Value<'_>) -> Result<String> {
    value
        .scalar()
        .map(Into::into)
        .ok_or_else(|| invalid(name, &format!("must not be {}", value.kind().noun())))
}

pub fn missing(name: &str) -> Error {
    invalid(name, "is required")
}

pub fn invalid(name: &str, rule: &str) -> Error {
    Error::invalid(name, format!("{name} {rule}."))
}
