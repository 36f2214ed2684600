//! Random payloads and selections, from few and awkward parts, so that they often meet.

use edge_audit_core::event::Uuid;
use edge_audit_core::event::change::{Append, Change};
use edge_audit_core::event::facet::Facet;
use edge_audit_core::json::quote;
use edge_audit_core::search::expression::Field;
use edge_audit_core::search::query::Query;
use edge_audit_core::search::selection::{Condition, Resource, Selection};
use edge_audit_core::time::Timestamp;
use edge_audit_core::time::clock::Clock;
use fastrand::Rng;
use serde_json::json;

const LONG_WORD: &str = "abcdefghijabcdefghijabcdefghijabcdefghijxyz";
const WORDS: [&str; 15] = [
    "a",
    "ab",
    "Ab",
    "abc",
    "b",
    "7",
    "Zoë",
    "zoe",
    "203.0.113.9",
    "東",
    "京",
    "서울",
    LONG_WORD,
    LONG_WORD.split_at(41).0,
    LONG_WORD.split_at(40).0,
];
const SEPARATORS: [&str; 12] = [" ", " ", " ", ".", ".", "@", "-", ": ", "", "—", "\u{1}", "..........."];
const KEYS: [&str; 9] = ["action", "tenant", "actor_id", "summary", "a", "b", "a.b", "", "group_id"];
const PATHS: [&str; 11] =
    ["action", "tenant", "actor_id", "summary", "a", "b", "a.b", "a.", "a.action", "group_id", "target.id"];
const ADDRESSES: [&str; 7] = [
    "203.0.113.9",
    "::ffff:203.0.113.9",
    "203.0.113.9:5511",
    "198.51.100.2, 203.0.113.9",
    "2001:db8::1",
    "[2001:0DB8:0:0:0:0:0:1]:443",
    "nowhere",
];
const NUMBERS: [&str; 8] = ["7", "7.0", "7.50", "-7", "10", "1e1", "0", "9007199254740993"];
const KINDS: [&str; 3] = ["App", "app", "Organization"];

fn pick<T: Copy>(random: &mut Rng, choices: &[T]) -> T {
    choices[random.usize(..choices.len())]
}

pub fn text(random: &mut Rng) -> String {
    let mut text = String::from(if random.u8(..6) == 0 { pick(random, &SEPARATORS) } else { "" });
    let words = pick(random, &[1, 1, 1, 1, 2, 2, 3, 6]);
    for word in 1..=words {
        let among = if random.bool() { 5 } else { WORDS.len() };
        text += pick(random, &WORDS[..among]);
        if word < words || random.u8(..6) == 0 {
            text += pick(random, &SEPARATORS);
        }
    }
    text
}

fn value(random: &mut Rng, depth: u8) -> String {
    match random.u8(..if depth < 2 { 12 } else { 9 }) {
        0 => pick(random, &["null", "true", "\"\"", "[]", "{}", "\"10.1.2.3\"", "\"2023-11-14\""]).into(),
        1 => pick(random, &NUMBERS).into(),
        2..9 => quote(&text(random)),
        9 => format!("[{},{}]", value(random, depth + 1), value(random, depth + 1)),
        _ => format!("{{{}}}", members(random, depth + 1)),
    }
}

/// A key may repeat.
fn members(random: &mut Rng, depth: u8) -> String {
    let count = random.usize(1..5 - usize::from(depth));
    let member = |_| format!("{}:{}", quote(pick(random, &KEYS)), value(random, depth));
    (0..count).map(member).collect::<Vec<_>>().join(",")
}

/// Within one minute or one year, and often the very same instant.
pub fn time(random: &mut Rng) -> Timestamp {
    let spread = pick(random, &[3, 60, 30_000_000]);
    Timestamp::new(1_700_000_000 + random.i64(..=0).rem_euclid(spread), pick(random, &[0, 0, 1, 500_000_000]))
}

/// `mark` is a word that no other event has.
pub fn payload(random: &mut Rng, mark: &str) -> String {
    let mut payload = format!("{{{},\"mark\":\"{mark}\"", members(random, 0));
    if random.bool() {
        payload += &format!(",\"ip\":\"{}\"", pick(random, &ADDRESSES));
    }
    if random.bool() {
        let (role, kind) = (pick(random, &["target", "parent"]), pick(random, &KINDS));
        payload +=
            &format!(",\"{role}\":{{\"type\":\"{kind}\",\"id\":{}}}", quote(pick(random, &WORDS[..3])));
    }
    if random.u8(..8) == 0 {
        let mut target = || json!({"type": pick(random, &KINDS), "id": pick(random, &WORDS[..3])});
        payload += &format!(",\"targets\":[{},{}]", target(), target());
    }
    if random.u8(..4) > 0 {
        payload += &format!(",\"timestamp\":\"{}\"", time(random));
    }
    payload + "}"
}

pub fn change(random: &mut Rng) -> Change {
    Change {
        set: random.bool().then(|| format!("{{{}}}", members(random, 1))),
        unset: Vec::from_iter((random.u8(..4) == 0).then(|| pick(random, &KEYS).to_owned())),
        timestamp: (random.u8(..3) == 0)
            .then(|| time(random).plus_seconds(pick(random, &[0, -99_000_000, 99_000_000]))),
        append: (random.u8(..3) == 0).then(|| Append { field: "detail".into(), text: text(random) }),
        offset: None,
    }
}

fn term(random: &mut Rng, id: Uuid) -> String {
    let id = id.to_string();
    let mut pattern = match random.u8(..16) {
        0 => pick(random, &[&id[..], &id[..8], &id[24..], &id[9..], &id[9..13]]).to_owned(),
        _ => text(random),
    };
    for _ in 0..pick(random, &[0, 0, 0, 1, 1, 2]) {
        let anywhere = pattern.floor_char_boundary(random.usize(..=pattern.len()));
        pattern.insert(pick(random, &[0, pattern.len(), pattern.len(), anywhere]), '*');
    }
    let name = if random.u8(..3) == 0 { format!("{}:", pick(random, &PATHS)) } else { String::new() };
    format!("{}{name}\"{pattern}\"", pick(random, &["", "", "", "-"]))
}

pub fn field(random: &mut Rng) -> Field {
    Field::named(if random.u8(..6) == 0 { "ip" } else { pick(random, &PATHS) })
}

/// The text of a `where`.
fn expression(random: &mut Rng, id: Uuid, depth: u8) -> String {
    let (name, number) = (quote(pick(random, &PATHS)), pick(random, &NUMBERS));
    let comparison = pick(random, &["", ">", ">=", "<", "<="]);
    match random.u8(..if depth < 2 { 16 } else { 11 }) {
        0..3 => term(random, id),
        3 | 4 => format!("{name}:{comparison}{number}"),
        5 => format!("{name}:*"),
        6 => format!(
            "ip:{}",
            pick(random, &["203.0.113.0/24", "198.0.0.0/8", "2001:db8::/32", "203.0.113.9", "*"])
        ),
        7 => format!("{name}:{}", pick(random, &["10.0.0.0/8", "2023-11-14", "<now", "[0 TO 10}"])),
        8 => format!("timestamp:{comparison}{}", time(random)),
        9 => format!("_sequence:{comparison}{}", random.u32(..400)),
        10 => format!("{name}:(a OR ab* OR 7)"),
        11 => format!("NOT {}", expression(random, id, depth + 1)),
        joint => {
            let (left, right) = (expression(random, id, depth + 1), expression(random, id, depth + 1));
            format!("({left} {} {right})", if joint < 14 { "OR" } else { "AND" })
        }
    }
}

/// The `where` of a sink, an alert or a hold. It does not depend on the time.
pub fn rule(random: &mut Rng, id: Uuid) -> String {
    loop {
        let rule = match random.u8(..4) {
            0 => {
                format!("{}:{}", pick(random, &["action", "tenant", "target_id"]), pick(random, &WORDS[..5]))
            }
            _ => expression(random, id, 0),
        };
        if !rule.contains("now") && !rule.contains(char::is_control) {
            return rule;
        }
    }
}

/// `id` is that of some event.
pub fn selection(random: &mut Rng, id: Uuid) -> Selection {
    let mut selection = Selection::default();
    for _ in 0..pick(random, &[0, 1, 1, 1, 1, 2]) {
        let facet = pick(random, &[Facet::Action, Facet::Tenant, Facet::ActorId, Facet::Summary]);
        let resource = Resource { kind: pick(random, &KINDS).into(), id: pick(random, &WORDS[..3]).into() };
        selection.conditions.push(match random.u8(..24) {
            0 | 1 => Condition::Path(pick(random, &PATHS).into(), text(random)),
            2 => Condition::Facet(facet, text(random)),
            3 => Condition::AnyFacet(facet, vec![text(random), text(random)]),
            4 => Condition::NotFacet(facet, text(random)),
            5 => Condition::PathElseFacet("a.b".into(), facet, text(random)),
            6 => Condition::Facet(Facet::Ip, pick(random, &ADDRESSES).into()),
            7 => {
                if random.bool() {
                    Condition::About(resource)
                } else {
                    Condition::Target(resource)
                }
            }
            8..16 => Condition::parse_where(&expression(random, id, 0), &Clock::utc(time(random))).unwrap(),
            _ => {
                let (joint, terms) = (pick(random, &[" ", " OR "]), pick(random, &[1, 1, 2]));
                let terms: Vec<_> = (0..terms).map(|_| term(random, id)).collect();
                Condition::Search(Query::parse(&terms.join(joint)).unwrap())
            }
        });
    }
    selection.from = (random.u8(..5) == 0).then(|| time(random));
    selection.to = (random.u8(..5) == 0).then(|| time(random)).filter(|&to| selection.from <= Some(to));
    selection
}
