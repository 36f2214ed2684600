//! Events as JSON, NDJSON and CSV.

use std::collections::HashMap;

use edge_audit_core::compliance::export::{BROKEN_OFF, Format};
use edge_audit_core::event::Event;
use edge_audit_core::time::Timestamp;
use proptest::prelude::*;
use serde_json::json;

use crate::fuzzing::sample;
use crate::seeded;

fn read_back(events: &[Event], tail: &str) -> csv::Result<Vec<HashMap<String, String>>> {
    let file = [Format::Csv.head(None).into(), Format::Csv.lines(events, false, None).unwrap(), tail.into()]
        .concat();
    csv::Reader::from_reader(file.as_slice()).deserialize().collect()
}

#[test]
fn an_ndjson_line_is_the_documented_event() {
    let event = sample::event(r#"{"user_id":1e2}"#);
    let head = concat!(
        r#"{"id":"289e11ff-d84b-446d-92ef-faf79fb4cb2f","object":"event","timestamp":"2019-12-25T22:57:24Z","#,
        r#""payload":{"user_id":1e2},"sequence":41,"received_at":"2026-12-21T09:00:00.123Z""#,
    );
    let changed = Event { updated_at: Some(Timestamp::default()), ..event.clone() };
    assert_eq!(Format::Ndjson.lines(&[event], false, None).unwrap(), format!("{head}}}\n").as_bytes());
    let tail = r#""updated_at":"1970-01-01T00:00:00Z","facets":{"actor_id":"1e2"}}"#;
    assert_eq!(changed.to_json(true), format!("{head},{tail}"));
}

#[test]
fn a_formula_or_a_long_number_is_marked_as_text() {
    for text in ["=1+1", "+1", "-1", "@a", "\ta", "\ra", "\na", " =1", "＝1", "999999000167639035"] {
        let event = sample::event(&json!({"summary": text, "user_id": 123456789012345_u64}).to_string());
        let row = read_back(std::slice::from_ref(&event), "").unwrap().remove(0);
        assert_eq!([&row["summary"], &row["actor_id"]], [&format!("'{text}"), "123456789012345"]);
        assert_eq!(row["payload"], event.payload);
    }
}

#[test]
fn an_export_that_broke_off_does_not_parse() {
    assert!(read_back(&[sample::event(r#"{"a":1}"#)], BROKEN_OFF).is_err());
    assert!(BROKEN_OFF.parse::<serde_json::Value>().is_err());
}

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn a_csv_reader_gets_any_text_back_in_its_column(text in "a[a,;\"\r\n\t=é ]{0,8}") {
        let events = [json!({"actor": text}), json!({"summary": text})].map(|it| sample::event(&it.to_string()));
        let rows = read_back(&events, "").unwrap();
        let cells: Vec<_> = rows.iter().map(|row| [&*row["id"], &row["actor_id"], &row["summary"]]).collect();
        let id = events[0].id.to_string();
        prop_assert_eq!(cells, [[&*id, &text, ""], [&id, "", &text]]);
    }
}
