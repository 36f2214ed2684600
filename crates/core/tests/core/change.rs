//! Replaying changes.

use edge_audit_core::ErrorType::{PayloadTooLarge, ValidationError};
use edge_audit_core::event::change::{Append, Change, Replay};
use edge_audit_core::time::Timestamp;
use proptest::collection::vec;
use proptest::option;
use proptest::prelude::*;

use crate::{assert_refused, seeded};

fn replayed(payload: &str, changes: impl IntoIterator<Item = Change>) -> Replay {
    let mut replay = Replay::new(payload, Timestamp::default()).unwrap();
    changes.into_iter().for_each(|change| replay.apply(change).unwrap());
    replay
}

fn set(members: &str) -> Change {
    Change { set: Some(members.into()), ..Change::default() }
}

fn append(offset: Option<i64>, text: &str) -> Change {
    Change { append: Some(Append { field: "log".into(), text: text.into() }), offset, ..Change::default() }
}

fn object(members: &[(String, u32)]) -> String {
    let members: Vec<_> = members.iter().map(|(key, value)| format!("\"{key}\":{value}")).collect();
    format!("{{{}}}", members.join(","))
}

#[test]
fn members_that_a_change_does_not_name_stay_as_written() {
    let replay = replayed(r#"{"n":1.0E2,"\u0061":1,"n":"\ud83d","a":2}"#, [set(r#"{"z":0,"a":3}"#)]);
    assert_eq!(replay.state().payload, r#"{"n":1.0E2,"\u0061":3,"n":"\ud83d","z":0}"#);
}

#[test]
fn chunks_follow_the_fields_own_text_by_offset_and_then_by_arrival() {
    let chunks = [append(None, "\"\n"), append(Some(5), "c"), append(Some(1), "b"), append(Some(5), "d")];
    let replay = replayed(r#"{"log":"é","x":1}"#, chunks);
    assert_eq!(replay.state().payload, r#"{"log":"ébcd\"\n","x":1}"#);
    assert_eq!((replay.full_text("log").as_str(), replay.end_of("log")), ("ébcd\"\n", 6));
    let chunk = Append { field: "log".into(), text: "b".into() };
    assert!(replay.has_chunk(1, &chunk) && !replay.has_chunk(5, &chunk));
}

#[test]
fn a_change_that_arrives_late_adds_its_text_and_nothing_else() {
    let at = |offset, members: &str, text| Change {
        set: Some(members.into()),
        timestamp: Some(Timestamp::new(offset, 0)),
        ..append(Some(offset), text)
    };
    let state =
        replayed(r#"{"log":7}"#, [at(9, r#"{"s":"new"}"#, "b"), at(3, r#"{"s":"old"}"#, "a")]).state();
    assert_eq!((state.payload.as_str(), state.timestamp.seconds()), (r#"{"log":"ab","s":"new"}"#, 9));
}

#[test]
fn a_late_change_still_sets_what_no_later_one_has() {
    let at = |offset, members| Change { offset: Some(offset), ..set(members) };
    let changes = [append(Some(9), "x"), at(8, r#"{"a":8}"#), at(3, r#"{"a":3,"b":3}"#)];
    assert_eq!(replayed("{}", changes).state().payload, r#"{"a":8,"b":3,"log":"x"}"#);
}

#[test]
fn a_payload_shows_whole_chunks_up_to_512_kib() {
    let full = "x".repeat(512 << 10);
    assert_eq!(replayed("{}", [append(None, &full)]).state().omitted_chars, 0);
    let replay = replayed("{}", [append(None, &full[1..]), append(None, "\n"), append(None, "y")]);
    assert_eq!(replay.state().payload, format!(r#"{{"log":"{}","log_truncated":true}}"#, &full[1..]));
    assert_eq!((replay.state().omitted_chars, replay.full_text("log").len()), (2, full.len() + 1));
}

#[test]
fn a_change_or_a_state_past_a_limit_is_refused() {
    let half = "x".repeat(1 << 19);
    let member = |key| format!(r#"{{"{key}":"{half}"}}"#);
    assert_refused(replayed(&member("a"), [set(&member("b"))]).check_size(), PayloadTooLarge, "1 MiB");
    assert_eq!(replayed("{}", vec![append(None, &half); 20]).check_size(), Ok(()));
    assert_refused(
        replayed(r#"{"log":"x"}"#, vec![append(None, &half); 20]).check_size(),
        PayloadTooLarge,
        "10 MiB",
    );
    assert_refused(append(None, &half.repeat(2)).to_content("key"), PayloadTooLarge, "1 MiB");
    let deepest = format!(r#"{{"a":{}{}}}"#, "[".repeat(63), "]".repeat(63));
    assert_refused(set(&deepest).to_content("key"), ValidationError, "Too deep");
}

/// With a pass over the members for each edit, this would take some billions of steps.
#[test]
fn a_wide_event_takes_wide_changes_and_many_small_ones() {
    let wide = |value| (0..50_000).map(|key| (key.to_string(), value)).collect::<Vec<_>>();
    let small = vec![Change { unset: vec!["absent".into()], ..set(r#"{"0":2}"#) }; 10_000];
    let replay = replayed(&object(&wide(1)), small.into_iter().chain([set(&object(&wide(2)))]));
    assert!(replay.state().payload == object(&wide(2)));
}

fn members() -> impl Strategy<Value = Vec<(String, u32)>> {
    vec(("[a-e]", 0..100_u32), 0..5)
}

proptest! {
    #![proptest_config(seeded(500))]

    #[test]
    fn set_and_unset_act_as_edits_of_a_list(first in members(), steps in vec((members(), vec("[a-e]", 0..2)), 0..5)) {
        let (mut replay, mut list) = (replayed(&object(&first), []), first);
        for (members, unset) in steps {
            replay.apply(Change { unset: unset.clone(), ..set(&object(&members)) }).unwrap();
            for member in members {
                let place = list.iter().position(|old| old.0 == member.0).unwrap_or(list.len());
                list.retain(|old| old.0 != member.0);
                list.insert(place, member);
            }
            list.retain(|old| !unset.contains(&old.0));
            prop_assert_eq!(replay.state().payload, object(&list));
        }
    }

    #[test]
    fn a_change_reads_back_from_its_content(
        members in option::of(members()),
        unset in vec("(?s).{0,3}", 0..3),
        millis in any::<Option<i32>>(),
        offset in any::<Option<i64>>(),
        text in "(?s).{0,8}",
    ) {
        let timestamp = millis.map(|millis| Timestamp::from_millis(millis.into()));
        let change = Change { set: members.as_deref().map(object), unset, timestamp, ..append(offset, &text) };
        prop_assert_eq!(Change::from_content(&change.to_content("key").unwrap()), Ok(change));
    }
}
