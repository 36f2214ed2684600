//! Turns bytes into text. What could be read in two ways is refused, never guessed.

use encoding_rs::{DecoderResult, Encoding, UTF_8, UTF_16BE, UTF_16LE};

use crate::error::excerpt;
use crate::limits::{REQUEST_BYTES, TRANSLATED_BYTES};
use crate::{Error, ErrorKind, Result};

/// The `charset` parameter of a `Content-Type`.
pub fn charset_of(content_type: &str) -> Option<&str> {
    content_type.split(';').skip(1).find_map(|parameter| {
        let (name, value) = parameter.split_once('=')?;
        name.trim().eq_ignore_ascii_case("charset").then(|| value.trim().trim_matches('"'))
    })
}

/// Decodes a body. Its encoding is taken from the first of these that applies: a byte-order mark, the zero bytes of
/// UTF-16, the declared charset, UTF-8.
pub fn decode(mut bytes: Vec<u8>, charset: Option<&str>) -> Result<String> {
    if bytes.starts_with(&[0xff, 0xfe, 0, 0]) || bytes.starts_with(&[0, 0]) {
        return Err(ErrorKind::UnreadableBody.because("The body is UTF-32, or not text. Save it as UTF-8."));
    }
    let encoding = match (Encoding::for_bom(&bytes), bytes.as_slice()) {
        (Some((encoding, mark)), _) => {
            bytes.drain(..mark);
            encoding
        }
        (None, [_, 0, ..]) => UTF_16LE,
        (None, [0, _, ..]) => UTF_16BE,
        (None, _) => charset.map_or(Ok(UTF_8), |label| declared(label, &bytes))?,
    };
    if encoding != UTF_8 {
        return transcode(&bytes, encoding);
    }
    String::from_utf8(bytes).map_err(|error| {
        let fault = error.utf8_error();
        let advice = match fault.error_len() {
            None => "It ends inside a character, as if it was cut off. Send it whole.",
            Some(_) => {
                "Save it as UTF-8, or declare its encoding, as in \
                        Content-Type: application/json; charset=windows-1252."
            }
        };
        malformed(UTF_8, &error.as_bytes()[..fault.valid_up_to()], advice)
    })
}

/// As [`decode`], for senders that cannot mend a body. A stray byte in UTF-8 becomes U+FFFD, and a charset that is
/// wrongly declared is passed over.
pub fn decode_lossy(mut bytes: Vec<u8>, charset: Option<&str>) -> Result<String> {
    let is_utf16 = matches!(bytes[..], [0xff, 0xfe, ..] | [0xfe, 0xff, ..] | [b'{' | b'[', 0, _, 0, ..]);
    if is_utf16
        || charset.is_some_and(|label| declared(label, &bytes).is_ok_and(|encoding| encoding != UTF_8))
    {
        return decode(bytes, charset);
    }
    if bytes.starts_with("\u{feff}".as_bytes()) {
        bytes.drain(..3);
    }
    String::from_utf8(bytes).or_else(|error| {
        let pieces = || {
            let mark = |invalid: &[u8]| if invalid.is_empty() { "" } else { "\u{fffd}" };
            error.as_bytes().utf8_chunks().flat_map(move |chunk| [chunk.valid(), mark(chunk.invalid())])
        };
        let length = pieces().map(str::len).sum();
        if length > TRANSLATED_BYTES {
            return Err(super::too_large());
        }
        let mut text = String::with_capacity(length);
        text.extend(pieces());
        Ok(text)
    })
}

fn declared(label: &str, bytes: &[u8]) -> Result<&'static Encoding> {
    let refuse =
        |why: &str| Err(ErrorKind::UnreadableBody.because(format!("The charset {} {why}", excerpt(label))));
    match Encoding::for_label_no_replacement(label.as_bytes()) {
        None => refuse("is not known. Save the body as UTF-8."),
        // Every byte is valid in such a charset, so this is the only sign of a wrong label.
        Some(encoding) if encoding.is_single_byte() && !bytes.is_ascii() && str::from_utf8(bytes).is_ok() => {
            refuse("is declared, but the body is valid UTF-8. Declare charset=utf-8.")
        }
        Some(encoding) => Ok(encoding),
    }
}

fn transcode(bytes: &[u8], encoding: &'static Encoding) -> Result<String> {
    let mut text = String::with_capacity(bytes.len().saturating_mul(3).min(REQUEST_BYTES) + 8);
    let mut decoder = encoding.new_decoder_without_bom_handling();
    match decoder.decode_to_string_without_replacement(bytes, &mut text, true).0 {
        DecoderResult::InputEmpty if text.len() <= REQUEST_BYTES => Ok(text),
        DecoderResult::Malformed(..) => Err(malformed(encoding, text.as_bytes(), "Save it as UTF-8.")),
        _ => Err(super::too_large()),
    }
}

fn malformed(encoding: &'static Encoding, before: &[u8], advice: &str) -> Error {
    let line = before.iter().filter(|&&byte| byte == b'\n').count() + 1;
    ErrorKind::UnreadableBody
        .because(format!("The body is not valid {} at line {line}. {advice}", encoding.name()))
}
