//! Reads a protobuf message, or its JSON form, one field at a time.
//!
//! Decoding a whole request into structs would take many times its size: an empty record is two bytes on the wire.

use std::borrow::Cow;
use std::str::FromStr;

use prost::encoding::{WireType, decode_key, decode_varint};

use crate::json::{quote, shallow, unquote};
use crate::search::expression::Decimal;
use crate::{Error, ErrorKind, Result};

/// A message's fields: each one's number, and its name in JSON.
pub type FieldNames = &'static [(u32, &'static str)];

/// The value of a field, or a whole message.
#[derive(Clone, Copy)]
pub enum WireValue<'a> {
    /// A varint, or a number of fixed width.
    Bits(u64),
    Bytes(&'a [u8]),
    /// A value in a text that is known to be valid JSON.
    Json(&'a str),
}

type Visit<'a, 'v> = &'v mut dyn FnMut(&'static str, WireValue<'a>) -> Result<()>;

impl<'a> WireValue<'a> {
    /// Visits this message's known fields, and each element of a repeated one.
    pub fn each(self, names: FieldNames, visit: Visit<'a, '_>) -> Result<()> {
        match self {
            Self::Bytes(message) => each_in_protobuf(message, names, visit),
            Self::Json(message) if message.starts_with('{') => each_in_json(message, names, visit),
            _ => Err(expected("a message")),
        }
    }

    /// A string field, as JSON.
    pub fn string(self) -> Result<Cow<'a, str>> {
        match self {
            Self::Bytes(bytes) => Ok(quote(&String::from_utf8_lossy(bytes)).into()),
            Self::Json(json) if json.starts_with('"') => Ok(json.into()),
            _ => Err(expected("a string")),
        }
    }

    pub fn unsigned(self) -> Result<u64> {
        match self {
            Self::Bits(bits) => Some(bits),
            _ => self.whole(),
        }
        .ok_or_else(|| expected("a whole number"))
    }

    pub fn signed(self) -> Result<i64> {
        match self {
            Self::Bits(bits) => Some(bits.cast_signed()),
            _ => self.whole(),
        }
        .ok_or_else(|| expected("a whole number"))
    }

    pub fn double(self) -> Result<f64> {
        match self {
            Self::Bits(bits) => Some(f64::from_bits(bits)),
            _ => self.digits().and_then(|digits| digits.parse().ok()),
        }
        .ok_or_else(|| expected("a number"))
    }

    pub fn boolean(self) -> Result<bool> {
        match self {
            Self::Bits(bits) => Ok(bits != 0),
            Self::Json(json @ ("true" | "false")) => Ok(json == "true"),
            _ => Err(expected("a boolean")),
        }
    }

    /// A bytes field as a JSON string. In JSON it has been encoded already.
    pub fn encoded(self, encode: fn(&[u8]) -> String) -> Result<Cow<'a, str>> {
        match self {
            Self::Bytes(bytes) => Ok(quote(&encode(bytes)).into()),
            _ => self.string(),
        }
    }

    /// In JSON, a whole number may be written with a fraction or an exponent.
    fn whole<T: FromStr>(self) -> Option<T> {
        let digits = self.digits()?;
        digits.parse().ok().or_else(|| Decimal::parse(&digits)?.to_plain()?.parse().ok())
    }

    /// In JSON, a number may come in quotes.
    fn digits(self) -> Option<Cow<'a, str>> {
        let Self::Json(json) = self else { return None };
        Some(if json.starts_with('"') { unquote(json) } else { json.into() })
    }
}

fn each_in_protobuf<'a>(mut rest: &'a [u8], names: FieldNames, visit: Visit<'a, '_>) -> Result<()> {
    while !rest.is_empty() {
        let (number, field) = take_field(&mut rest).ok_or_else(|| {
            ErrorKind::UnreadableBody
                .because("The protobuf is damaged or cut off. For JSON, send Content-Type: application/json.")
        })?;
        if let Some((_, name)) = names.iter().find(|(known, _)| *known == number) {
            visit(name, field)?;
        }
    }
    Ok(())
}

fn take_field<'a>(rest: &mut &'a [u8]) -> Option<(u32, WireValue<'a>)> {
    let (number, wire_type) = decode_key(rest).ok()?;
    let field = match wire_type {
        WireType::Varint => WireValue::Bits(decode_varint(rest).ok()?),
        WireType::SixtyFourBit => WireValue::Bits(u64::from_le_bytes(rest.split_off(..8)?.try_into().ok()?)),
        WireType::ThirtyTwoBit => {
            WireValue::Bits(u32::from_le_bytes(rest.split_off(..4)?.try_into().ok()?).into())
        }
        WireType::LengthDelimited => {
            let length = usize::try_from(decode_varint(rest).ok()?).ok()?;
            WireValue::Bytes(rest.split_off(..length)?)
        }
        WireType::StartGroup | WireType::EndGroup => return None,
    };
    Some((number, field))
}

/// Some senders write the names of the `.proto` file, such as `log_records`, which protobuf's own JSON allows.
fn each_in_json<'a>(message: &'a str, names: FieldNames, visit: Visit<'a, '_>) -> Result<()> {
    for (key, value) in shallow::members(message).filter(|&(_, value)| value != "null") {
        let letters = || key.bytes().filter(|&byte| byte != b'_').map(|byte| byte.to_ascii_lowercase());
        let is_named = |name: &str| letters().eq(name.bytes().map(|byte| byte.to_ascii_lowercase()));
        let Some((_, name)) = names.iter().find(|(_, name)| is_named(name)) else { continue };
        if value.starts_with('[') {
            shallow::elements(value).try_for_each(|element| visit(name, WireValue::Json(element)))?;
        } else {
            visit(name, WireValue::Json(value))?;
        }
    }
    Ok(())
}

fn expected(what: &str) -> Error {
    ErrorKind::UnreadableBody.because(format!("A field should be {what}, and is not."))
}
