//! Gzip and character encodings.

use std::io::Write;

use edge_audit_core::ErrorType::{BadRequest, PayloadTooLarge};
use edge_audit_core::intake::body::{decode_lossy, media_type, text};
use edge_audit_core::limits::REQUEST_BYTES;
use flate2::write::GzEncoder;

use crate::assert_refused;

const SAMPLE: &str = "{\"name\":\"Zoë 東京 🙂\"}\r\n";

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

#[test]
fn every_unicode_encoding_gives_the_same_text() {
    for source in [SAMPLE.to_owned(), format!("\u{feff}{SAMPLE}")] {
        let utf16 = |order: fn(u16) -> [u8; 2]| source.encode_utf16().flat_map(order).collect::<Vec<_>>();
        for bytes in [source.clone().into_bytes(), utf16(u16::to_le_bytes), utf16(u16::to_be_bytes)] {
            let members = [gzip(&bytes[..11]), gzip(&bytes[11..])].concat();
            assert_eq!(text(members, Some("GZIP"), None).unwrap(), SAMPLE);
            assert_eq!(text(gzip(&bytes), None, None).unwrap(), SAMPLE);
            assert_eq!(text(bytes, None, Some("application/json")).unwrap(), SAMPLE);
        }
    }
}

#[test]
fn a_declared_charset_is_read_unless_a_byte_order_mark_overrules_it() {
    let read = |bytes: &[u8], content_type| text(bytes.into(), None, Some(content_type)).unwrap();
    assert_eq!(read(b"Zo\xeb \x80", "text/plain; x=y; Charset=\"Windows-1252\""), "Zoë €");
    assert_eq!(read(b"\x93\x8c\x8b\x9e", "text/plain;charset=shift_jis"), "東京");
    assert_eq!(read("\u{feff}Zoë".as_bytes(), "text/plain; charset=latin1"), "Zoë");
}

#[test]
fn what_could_be_misread_is_refused() {
    for (bytes, content_type, message) in [
        (&b"{}\n{\"a\":\"Zo\xeb\"}"[..], None, "not valid UTF-8 at line 2. Save it as UTF-8, or declare"),
        (b"{\"a\":\"Zo\xc3", None, "cut off"),
        (b"Zo\xc3\xab", Some("a/b; charset=iso-8859-1"), "but the body is valid UTF-8"),
        (b"{}", Some("a/b; charset=ebcdic"), "ebcdic is not known"),
        (b"\xff\xfe\0\0{\0\0\0", None, "UTF-32"),
        (b"{\0\0\0}\0\0\0", None, "UTF-32"),
        (b"\xff\xfe\n\0\x3d\xd8}\0", None, "not valid UTF-16LE at line 2"),
    ] {
        assert_refused(text(bytes.into(), None, content_type), BadRequest, message);
    }
}

#[test]
fn broken_or_mislabelled_gzip_is_refused() {
    let packed = gzip(SAMPLE.as_bytes());
    (2..packed.len())
        .for_each(|end| assert_refused(text(packed[..end].into(), None, None), BadRequest, "damaged"));
    assert_refused(text([&packed[..], b"{}"].concat(), None, None), BadRequest, "damaged");
    assert_refused(text(SAMPLE.into(), Some("gzip"), None), BadRequest, "not gzip");
    assert_refused(text(packed, Some("br"), None), BadRequest, "br is not supported");
}

#[test]
fn the_limit_applies_after_unpacking_and_after_decoding() {
    let full = gzip(&vec![b' '; REQUEST_BYTES]);
    assert_eq!(text(full.clone(), None, None).unwrap().len(), REQUEST_BYTES);
    assert_refused(text([full, gzip(b" ")].concat(), None, None), PayloadTooLarge, "16 MiB");

    let euros = |count| text(vec![0x80; count], None, Some("a/b; charset=windows-1252"));
    assert!(euros(REQUEST_BYTES / 3).is_ok());
    assert_refused(euros(REQUEST_BYTES / 3 + 1), PayloadTooLarge, "16 MiB");
}

#[test]
fn a_content_type_is_read_as_senders_write_it() {
    for header in [
        "text/plain;charset=latin1",
        " Text/Plain ; CHARSET = \"latin1\" ;",
        "text/plain;; profile=https://example.com/a,b; flag; charset=latin1",
        "text/plain, text/plain; charset=latin1",
    ] {
        assert_eq!(media_type(Some(header)), "text/plain", "{header}");
        assert_eq!(text(b"Zo\xeb".into(), None, Some(header)).unwrap(), "Zoë", "{header}");
    }
    for header in ["", "json", ";", "application/json; charset="] {
        assert_eq!(text("Zoë".into(), None, Some(header)).unwrap(), "Zoë", "{header}");
    }
}

#[test]
fn a_sender_that_cannot_mend_its_body_keeps_its_zeros_and_loses_only_stray_bytes() {
    for (bytes, content_type, expected) in [
        (&b"a\0b\0"[..], None, "a\0b\0"),
        (b"\0\0\0a", None, "\0\0\0a"),
        (b"a\0b\0", Some("a/b; charset=utf-16"), "ab"),
        (b"{\0}\0", None, "{}"),
        (b"\xfe\xff\0a", None, "a"),
        (b"\xef\xbb\xbfZo\xeb", None, "Zo\u{fffd}"),
        (b"Zo\xeb", Some("a/b; charset=latin1"), "Zoë"),
        (b"Zo\xc3\xab", Some("a/b; charset=latin1"), "Zoë"),
    ] {
        assert_eq!(decode_lossy(bytes.into(), content_type).unwrap(), expected);
    }
}
