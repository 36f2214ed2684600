//! Turns bytes into text. What could be read in two ways is refused, never guessed.

use encoding_rs::{DecoderResult, Encoding, UTF_8, UTF_16BE, UTF_16LE};

use super::content_type::charset;
use crate::error::excerpt;
use crate::limits::{REQUEST_BYTES, TRANSLATED_BYTES};
use crate::{Error, ErrorKind, Result};

/// Bytes that start with zeros where no text in UTF-8 or UTF-16 has them.
pub struct NotText;

/// The encoding that the first four bytes of a body or a file show, by a byte-order mark or by the zeros of UTF-16.
/// It overrules one that is declared.
pub fn sniff(start: &[u8]) -> Result<Option<&'static Encoding>, NotText> {
    match start {
        [0xff, 0xfe, 0, 0, ..] | [0, 0, ..] | [_, 0, 0, 0, ..] => Err(NotText),
        [_, 0, ..] => Ok(Some(UTF_16LE)),
        [0, _, ..] => Ok(Some(UTF_16BE)),
        _ => Ok(Encoding::for_bom(start).map(|(encoding, _)| encoding)),
    }
}

/// Every byte is valid in a single-byte encoding. So text that is also valid UTF-8 is the only sign of a wrong label.
pub fn is_mislabelled_utf8(declared: &'static Encoding, bytes: &[u8]) -> bool {
    declared.is_single_byte() && !bytes.is_ascii() && str::from_utf8(bytes).is_ok()
}

/// Decodes a body in the encoding that it shows, or else in that of its `Content-Type`, or else as UTF-8.
pub fn decode(mut bytes: Vec<u8>, content_type: Option<&str>) -> Result<String> {
    let not_text =
        |_| ErrorKind::UnreadableBody.because("The body is UTF-32, or not text. Save it as UTF-8.");
    let encoding = sniff(&bytes).map_err(not_text)?.map_or_else(|| declared(content_type, &bytes), Ok)?;
    drop_mark(&mut bytes);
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
/// wrongly declared is passed over. A line of a raw log may hold zeros, so those show UTF-16 only in JSON.
pub fn decode_lossy(mut bytes: Vec<u8>, content_type: Option<&str>) -> Result<String> {
    let can_sniff = Encoding::for_bom(&bytes).is_some() || matches!(bytes[..], [b'{' | b'[', 0, _, 0, ..]);
    if (can_sniff && !matches!(sniff(&bytes), Ok(Some(shown)) if shown == UTF_8))
        || declared(content_type, &bytes).is_ok_and(|encoding| encoding != UTF_8)
    {
        return decode(bytes, content_type);
    }
    drop_mark(&mut bytes);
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

fn drop_mark(bytes: &mut Vec<u8>) {
    bytes.drain(..Encoding::for_bom(bytes).map_or(0, |(_, length)| length));
}

fn declared(content_type: Option<&str>, bytes: &[u8]) -> Result<&'static Encoding> {
    let Some(label) = charset(content_type) else { return Ok(UTF_8) };
    let refuse =
        |why: &str| Err(ErrorKind::UnreadableBody.because(format!("The charset {} {why}", excerpt(&label))));
    match Encoding::for_label_no_replacement(label.as_bytes()) {
        None => refuse("is not known. Save the body as UTF-8."),
        Some(encoding) if is_mislabelled_utf8(encoding, bytes) => {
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
