//! Random events from a small vocabulary, and random selections that often match them.

use fastrand::Rng;
use jiff::Timestamp;
use serde_json::{Value, json};

use super::naive::{Event, Selection, Term};

pub const TENANTS: [&str; 3] = ["acme", "Acme", "acme east"];
const WORDS: [&str; 16] = [
    "user",
    "users",
    "User",
    "login",
    "log",
    "in",
    "café",
    "CAFE",
    "cafe\u{301}",
    "Zoë",
    "7",
    "77",
    "x7",
    "東京",
    "京都",
    "averyveryveryveryveryveryveryveryveryverylongword",
];
const JOINTS: [&str; 8] = [" ", " ", ".", ".", "_", "-", "@", "/"];
/// Around year 1, 1900, 1970, 2020, 2038, 3100 and 9999.
const ERAS: [i64; 7] =
    [-62_135_596_800, -2_208_988_800, 0, 1_600_000_000, 1 << 31, 35_659_353_600, 253_370_764_800];

fn pick<T: Clone>(random: &mut Rng, choices: &[T]) -> T {
    choices[random.usize(..choices.len())].clone()
}

fn one_in(random: &mut Rng, chances: u8) -> bool {
    random.u8(..chances) == 0
}

fn phrase(random: &mut Rng, most_words: usize) -> String {
    let first = pick(random, &WORDS).to_owned();
    (1..random.usize(1..=most_words))
        .fold(first, |text, _| text + pick(random, &JOINTS) + pick(random, &WORDS))
}

/// Many events share a second, and many of those an instant.
pub fn time(random: &mut Rng) -> Timestamp {
    let second = pick(random, &ERAS) + pick(random, &[-1, 0, 0, 0, 1, 86_400]);
    let nanos = pick(random, &[0, 0, 1, 500_000_000, 999_999_999]);
    Timestamp::from_nanosecond(i128::from(second) * 1_000_000_000 + nanos).unwrap()
}

pub fn event(random: &mut Rng) -> Event {
    let members: [(&str, Value); 8] = [
        ("action", json!(phrase(random, 2))),
        ("action_key", json!(phrase(random, 1))),
        ("actor", json!({"id": random.u8(6..9), "name": phrase(random, 2)})),
        ("user_id", json!(pick(random, &["7", "77", ""]))),
        ("tenant", json!(pick(random, &TENANTS))),
        ("group_id", json!(pick(random, &TENANTS))),
        ("tags", json!([phrase(random, 1), [phrase(random, 2)]])),
        ("items", json!([{"name": phrase(random, 1)}, {"name": phrase(random, 1)}])),
    ];
    let mut payload = json!({"note": phrase(random, 5)});
    for (name, value) in members {
        if random.bool() {
            payload[name] = value;
        }
    }
    Event { id: String::new(), time: time(random), payload }
}

/// New parts for an Auditum record, which move it to this time.
pub fn record_parts(random: &mut Rng, time: Timestamp) -> [(&'static str, Value); 2] {
    [
        ("labels", json!({"tenant": pick(random, &TENANTS), "note": phrase(random, 3)})),
        ("operation", json!({"type": phrase(random, 2), "id": "7", "time": time.to_string()})),
    ]
}

/// Puts a star in place of some of the text, at its start, at its end or inside it.
fn starred(random: &mut Rng, text: &str) -> String {
    let characters: Vec<char> = text.replace('\u{301}', "").chars().collect();
    let mut cuts = [random.usize(..=characters.len()), random.usize(..=characters.len())];
    cuts.sort_unstable();
    let (head, tail) = (String::from_iter(&characters[..cuts[0]]), String::from_iter(&characters[cuts[1]..]));
    pick(random, &[format!("{head}*"), format!("{head}*"), format!("*{tail}"), format!("{head}*{tail}")])
}

fn term(random: &mut Rng, sample: &Event) -> Term {
    let (path, value) = pick(random, &sample.values());
    let name = one_in(random, 4).then(|| pick(random, &[&path, &path, "action", "actor_id"]).to_owned());
    let text = if value.is_empty() || one_in(random, 3) { phrase(random, 2) } else { value };
    let pattern = if one_in(random, 3) { starred(random, &text) } else { text };
    Term { negated: one_in(random, 6), name, pattern }
}

pub fn selection(random: &mut Rng, events: &[Event]) -> Selection {
    let sample = &events[random.usize(..events.len())];
    let mut ends = [time(random), time(random)];
    ends.sort_unstable();
    let facet = pick(random, &["action", "actor_id", "tenant"]);
    let group = |random: &mut Rng| (0..pick(random, &[1, 1, 2])).map(|_| term(random, sample)).collect();
    Selection {
        order: pick(random, &["newest", "oldest", "arrival"]),
        start: one_in(random, 4).then_some(ends[0]),
        end: one_in(random, 4).then_some(ends[1]),
        filters: (0..pick(random, &[0, 0, 0, 0, 1, 2])).map(|_| pick(random, &sample.values())).collect(),
        facet: sample.facet(facet).filter(|_| one_in(random, 4)).map(|value| (facet, value)),
        query: (0..pick(random, &[0, 1, 1, 1, 2])).map(|_| group(random)).collect(),
        tenant: one_in(random, 5).then_some(TENANTS[0]),
    }
}
