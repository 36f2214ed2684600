//! Protobuf's JSON mapping: either spelling of a name, unknown fields ignored, `null` and `""` as absent.

use edge_audit_core::error::excerpt;
use edge_audit_core::json::{Document, Kind, Value, quote};
use edge_audit_core::protocols::params::Params;
use edge_audit_core::time::Timestamp;
use edge_audit_core::{Error, ErrorKind, Result};

/// A field of a request's body, which may be absent. Its errors name its full path.
pub struct Field<'a> {
    pub path: String,
    /// The value as it was sent, including a JSON `null`. Only fields that accept any JSON need that. For the
    /// others, [`Self::value`] treats `null` as absent.
    pub written: Option<Value<'a>>,
}

impl<'a> Field<'a> {
    pub fn body(document: &'a Document<'a>) -> Result<Self> {
        match document.root().kind() {
            Kind::Object => Ok(Self { path: String::new(), written: Some(document.root()) }),
            kind => Err(ErrorKind::UnreadableBody
                .because(format!("The body is {}. Send a JSON object.", kind.noun()))),
        }
    }

    /// A field of this message, by its name in snake case.
    pub fn get(&self, name: &str) -> Result<Self> {
        let camel = camel_case(name);
        let members = self.of_kind(Kind::Object)?.into_iter().flat_map(Value::members);
        let mut values = members.filter(|(key, _)| key == name || *key == camel).map(|(_, value)| value);
        let path = if self.path.is_empty() { name.to_owned() } else { format!("{}.{name}", self.path) };
        let field = Self { path, written: values.next() };
        if values.next().is_some() { Err(field.repeated()) } else { Ok(field) }
    }

    pub fn value(&self) -> Option<Value<'a>> {
        self.written.filter(|value| value.kind() != Kind::Null)
    }

    pub fn required(self) -> Result<Self> {
        if self.value().is_some() { Ok(self) } else { Err(self.missing()) }
    }

    pub fn text(&self) -> Result<Option<String>> {
        Ok(self
            .of_kind(Kind::String)?
            .and_then(Value::as_str)
            .filter(|text| !text.is_empty())
            .map(Into::into))
    }

    /// A string as it was written, with its quotes and escapes.
    pub fn string(&self, most_bytes: usize) -> Result<Option<&'a str>> {
        match self.text()? {
            Some(text) if text.len() > most_bytes => Err(self.too_long(most_bytes)),
            text => Ok(text.and(self.written).map(Value::raw)),
        }
    }

    pub fn flag(&self) -> Result<Option<bool>> {
        Ok(self.of_kind(Kind::Boolean)?.map(|value| value.raw() == "true"))
    }

    pub fn items(&self, most: usize) -> Result<Vec<Self>> {
        let values: Vec<_> =
            self.of_kind(Kind::Array)?.into_iter().flat_map(Value::elements).take(most + 1).collect();
        if values.len() > most {
            return Err(self.invalid(&format!("must have at most {most} items")));
        }
        let item = |(index, value)| {
            Self { path: format!("{}[{index}]", self.path), written: Some(value) }.required()
        };
        values.into_iter().enumerate().map(item).collect()
    }

    /// The keys and values of a map.
    pub fn entries(&self) -> Result<impl Iterator<Item = (String, Self)>> {
        let members = self.of_kind(Kind::Object)?.into_iter().flat_map(Value::members);
        Ok(members.map(|(key, value)| {
            let path = format!("{}[{}]", self.path, excerpt(&key));
            (key.into_owned(), Self { path, written: Some(value) })
        }))
    }

    /// The fields that this message's `update_mask` names, each once and in snake case.
    pub fn update_mask(&self, known: &[&'static str]) -> Result<Vec<&'static str>> {
        let field = self.get("update_mask")?;
        let mut named = Vec::new();
        for path in field.text()?.ok_or_else(|| field.missing())?.split(',').map(str::trim) {
            let Some(&name) = known.iter().find(|&&name| path == name || path == camel_case(name)) else {
                return Err(field.invalid(&format!(
                    "may name only {}, not \"{}\"",
                    known.join(", "),
                    excerpt(path)
                )));
            };
            if !named.contains(&name) {
                named.push(name);
            }
        }
        Ok(named)
    }

    pub fn invalid(&self, rule: &str) -> Error {
        Error::invalid(&self.path, format!("{} {rule}.", self.path))
    }

    pub fn missing(&self) -> Error {
        self.invalid("is required")
    }

    pub fn repeated(&self) -> Error {
        self.invalid("is given more than once")
    }

    pub fn too_long(&self, most_bytes: usize) -> Error {
        self.invalid(&format!("must be at most {most_bytes} bytes"))
    }

    fn of_kind(&self, kind: Kind) -> Result<Option<Value<'a>>> {
        match self.value() {
            Some(value) if value.kind() != kind => {
                Err(self.invalid(&format!("must be {}, not {}", kind.noun(), value.kind().noun())))
            }
            value => Ok(value),
        }
    }
}

/// Every value of a query parameter that is not empty, in either spelling.
pub fn take_all(params: &mut Params, name: &str) -> Vec<String> {
    let mut values = [params.take_all(name), params.take_all(&camel_case(name))].concat();
    values.retain(|value| !value.is_empty());
    values
}

pub fn take(params: &mut Params, name: &str) -> Result<Option<String>> {
    let mut values = take_all(params, name);
    if values.len() > 1 {
        return Err(Error::invalid(name, format!("{name} is given more than once.")));
    }
    Ok(values.pop())
}

/// A time as a JSON string, with 0, 3, 6 or 9 digits of fraction.
pub fn time(time: Timestamp) -> String {
    let mut fraction = format!(".{:09}", time.nanos());
    while fraction.ends_with("000") {
        fraction.truncate(fraction.len() - 3);
    }
    quote(&format!("{}{}Z", time.to_the_second(), fraction.trim_end_matches('.')))
}

fn camel_case(name: &str) -> String {
    let mut words = name.split('_');
    let first = words.next().unwrap_or_default().to_owned();
    words.fold(first, |camel, word| camel + &word[..1].to_ascii_uppercase() + &word[1..])
}

pub fn parse_body(text: &str) -> Result<Document<'_>> {
    if text.trim().is_empty() {
        return Err(ErrorKind::UnreadableBody.because("The body is empty. Send a JSON object."));
    }
    Document::parse(text)
}
