//! OpenTelemetry's typed values and attributes, as plain JSON.

use std::borrow::Cow;

use super::wire::{FieldNames, WireValue};
use crate::json::{quote, to_text};
use crate::limits::NESTING;
use crate::proof::to_base64;
use crate::{ErrorKind, Result};

const ANY_VALUE: FieldNames = &[
    (1, "stringValue"),
    (2, "boolValue"),
    (3, "intValue"),
    (4, "doubleValue"),
    (5, "arrayValue"),
    (6, "kvlistValue"),
    (7, "bytesValue"),
];
const LIST: FieldNames = &[(1, "values")];
const KEY_VALUE: FieldNames = &[(1, "key"), (2, "value")];

/// The members of an object, or the elements of an array, with commas between them.
#[derive(Default)]
pub struct Items(String);

impl Items {
    /// Adds a `KeyValue` to an object that lies inside `depth` containers.
    pub fn add_attribute(&mut self, pair: WireValue<'_>, depth: usize) -> Result<()> {
        let mut key = Cow::from("\"\"");
        let mut value = Cow::from("null");
        pair.each(KEY_VALUE, &mut |name, field| {
            match name {
                "key" => key = field.string()?,
                _ => value = any_value(field, depth + 1)?,
            }
            Ok(())
        })?;
        self.add(&[&key, ":", &value])
    }

    /// None if it has no member.
    pub fn into_object(self) -> Option<String> {
        (!self.0.is_empty()).then(|| format!("{{{}}}", self.0))
    }

    fn add(&mut self, pieces: &[&str]) -> Result<()> {
        super::check_size(self.0.len() + pieces.iter().map(|piece| piece.len()).sum::<usize>())?;
        self.0.push_str(if self.0.is_empty() { "" } else { "," });
        self.0.extend(pieces.iter().copied());
        Ok(())
    }
}

/// An `AnyValue` that lies inside `depth` containers.
pub fn any_value(value: WireValue<'_>, depth: usize) -> Result<Cow<'_, str>> {
    let mut json = Cow::from("null");
    value.each(ANY_VALUE, &mut |name, field| {
        // Checked first, since escapes could make a long string six times as long.
        if let WireValue::Bytes(bytes) = field {
            super::check_size(bytes.len())?;
        }
        json = match name {
            "stringValue" => field.string()?,
            "boolValue" => field.boolean()?.to_string().into(),
            "intValue" => integer(field)?,
            "doubleValue" => double(field.double()?).into(),
            "bytesValue" => field.encoded(to_base64)?,
            _ => container(field, name == "arrayValue", depth)?.into(),
        };
        Ok(())
    })?;
    Ok(json)
}

fn container(list: WireValue<'_>, is_array: bool, depth: usize) -> Result<String> {
    if depth >= NESTING {
        return Err(ErrorKind::NestedTooDeep.because("Its values are nested more than 64 deep."));
    }
    let mut items = Items::default();
    list.each(LIST, &mut |_, item| {
        if is_array { items.add(&[&any_value(item, depth + 1)?]) } else { items.add_attribute(item, depth) }
    })?;
    Ok(if is_array { format!("[{}]", items.0) } else { format!("{{{}}}", items.0) })
}

/// The JavaScript SDK writes any whole number as an `intValue`, even one past 64 bits.
fn integer(field: WireValue<'_>) -> Result<Cow<'_, str>> {
    match field {
        WireValue::Json(json) if json.starts_with(|first: char| first == '-' || first.is_ascii_digit()) => {
            Ok(json.into())
        }
        _ => Ok(field.signed()?.to_string().into()),
    }
}

/// JSON has no numbers for these three, so they are the strings that OTLP's JSON uses.
fn double(number: f64) -> String {
    match number {
        f64::INFINITY => quote("Infinity"),
        f64::NEG_INFINITY => quote("-Infinity"),
        _ if number.is_nan() => quote("NaN"),
        _ => to_text(&number),
    }
}
