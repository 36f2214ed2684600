//! What the doors share: unpacking, finding records, and shortening them.

use std::io::Write;

use edge_audit_core::ErrorType::{BadRequest, PayloadTooLarge};
use edge_audit_core::intake::body::unpack;
use edge_audit_core::limits::{EVENT_BYTES, REQUEST_BYTES};
use edge_audit_core::protocols::door::ndjson;
use flate2::Compression;
use flate2::write::{DeflateEncoder, ZlibEncoder};
use proptest::prelude::*;
use ruzstd::encoding::{CompressionLevel, compress_to_vec};
use serde_json::{Value, json};

use crate::{assert_refused, fuzzing, seeded};

fn stored(body: &str) -> Vec<Value> {
    ndjson::read(body).unwrap().payloads().map(|line| line.parse().unwrap()).collect()
}

#[test]
fn deflate_and_zstd_are_unpacked_whole_or_refused() {
    let text = "{\"a\":1}\n".repeat(100).into_bytes();
    let mut zlib = ZlibEncoder::new(Vec::new(), Compression::fast());
    let mut bare = DeflateEncoder::new(Vec::new(), Compression::fast());
    zlib.write_all(&text).and_then(|()| bare.write_all(&text)).unwrap();
    let zstd = compress_to_vec(&text[..], CompressionLevel::Fastest);
    for (packed, name) in
        [(zlib.finish().unwrap(), "deflate"), (bare.finish().unwrap(), "deflate"), (zstd.clone(), "zstd")]
    {
        assert_eq!(unpack(packed.clone(), Some(name)).unwrap(), text);
        assert_refused(unpack(packed[..packed.len() - 5].to_vec(), Some(name)), BadRequest, "cut off");
    }
    let skippable = [0x50, 0x2a, 0x4d, 0x18, 1, 0, 0, 0, 9];
    assert_eq!(unpack([&zstd, &skippable[..], &zstd].concat(), None).unwrap(), text.repeat(2));
    assert_refused(unpack(zstd.repeat(REQUEST_BYTES / text.len() + 1), None), PayloadTooLarge, "16 MiB");
    assert_refused(unpack(vec![0x28, 0xb5, 0x2f, 0xfd, 0, 17 << 3], None), BadRequest, "window");
}

#[test]
fn a_broken_record_leaves_its_neighbours_whole_in_every_framing() {
    for broken in [r#"{"x":01}"#, r#"{"x":"open}"#, r#"{"x":{"y":1}"#, "{\"x\":\"\t\"}", "null"] {
        for (start, between, end) in
            [("", "\n", ""), ("", "\r\n", "\r\n"), ("[", ",", "]"), ("[\n", ",\n", "\n]")]
        {
            let body = format!("{start}{}{end}", [r#"{"n":1}"#, broken, r#"{"n":2}"#].join(between));
            let events = stored(&body);
            assert_eq!(events.len(), 3, "{body}: {events:?}");
            assert_eq!([&events[0]["n"], &events[2]["n"]], [1, 2], "{body}");
            assert_eq!(events[1]["message"].as_str().unwrap().trim_end_matches(','), broken, "{body}");
        }
    }
}

#[test]
fn shortening_keeps_small_values_whatever_is_padded() {
    let many_keys = Value::from_iter((0..150_000).map(|n| (n.to_string(), json!(n))));
    let pads = [json!("\\\u{1}é".repeat(200_000)), json!(vec![json!({"k": [1, 2]}); 150_000]), many_keys];
    for pad in pads {
        let record = json!({"a": pad, "m": {"n": pad, "o": 1}, "user": "ada"});
        let event = stored(&record.to_string()).remove(0);
        assert!((EVENT_BYTES / 2..=EVENT_BYTES).contains(&event.to_string().len()));
        assert_eq!([&event["user"], &event["m"]["o"]], [&json!("ada"), &json!(1)]);
    }
}

proptest! {
    #![proptest_config(seeded(2000))]

    #[test]
    fn any_body_gives_valid_payloads_or_an_error(
        door in 0..8_u8,
        body in r#"([\{\}\[\]",:\\\n 1é]|"items":|"event":|"events":|"action":"a"|\x0a\x02|\x12\x00){0,24}"#,
    ) {
        fuzzing::door(&[&[door], body.as_bytes()].concat());
    }
}

#[test]
fn logpushs_probes_are_passed_over_however_they_are_spelled() {
    for probe in [
        r#"{"content":"tests"}"#,
        "{ \"content\": \"tests\" }\r\n",
        r#"{"content": "test", "filename": "test.txt"}"#,
        "{\"filename\":\"test.txt\",\"content\":\"test\"}\n",
    ] {
        assert_eq!(stored(probe), [Value::Null; 0], "{probe}");
    }
    for (events, count) in [
        (r#"{"content":"test","filename":"report.txt"}"#, 1),
        (r#"{"content":"tests","actor":"ada"}"#, 1),
        ("{\"content\":\"tests\"}\n{\"a\":1}", 2),
    ] {
        assert_eq!(stored(events).len(), count, "{events}");
    }
}
