//! Seeded events for the tests of redaction. A record is written by a real serialiser, and that text goes into another
//! record, up to three times over.

use fastrand::Rng;
use serde_json::{Map, Value, json};

pub const RULES: [&str; 2] = ["password", "card.number"];
/// Each word of a secret has this in it. No serialiser changes these letters, so any of the secret that is left shows.
pub const MARK: &str = "zqx";

const PUNCTUATION: [&str; 16] =
    ["", " ", "'", "\"", "\\", "&", "=", ";", ", ", ": ", "<", "%", "$", "#", "é", "}"];
const PROSE: [&str; 12] = [
    "password reset sent",
    "Password changed for ann",
    "The password is too short",
    "ann's password expires in 3 days",
    "Forgot your password?",
    "Wrong password, try again",
    "password.reset",
    "Sent the password from the admin page to ann",
    "GET /password/reset returned 200",
    "a card with number 7",
    "she was identified by her badge",
    "https://app.example/password?page=2",
];

/// Each gives `None` for a record that it cannot write.
const SERIALISERS: [fn(&Value) -> Option<String>; 11] = [
    |record| serde_json::to_string(record).ok(),
    |record| serde_json::to_string_pretty(record).ok(),
    |record| serde_norway::to_string(record).ok(),
    |record| toml::to_string(record).ok(),
    |record| quick_xml::se::to_string_with_root("record", record).ok(),
    xml_attributes,
    |record| {
        Some(
            form_urlencoded::Serializer::for_suffix("/run?".to_owned(), 5)
                .extend_pairs(flat(record)?)
                .finish(),
        )
    },
    |record| command(flat(record)?.into_iter().map(|(name, value)| format!("--{name}={value}"))),
    |record| command(flat(record)?.into_iter().flat_map(|(name, value)| [format!("--{name}"), value])),
    |record| Some(format!("{:?}", flat(record)?)),
    table,
];

pub fn event_with_secret(seed: u64) -> Value {
    let mut rng = Rng::with_seed(seed);
    let secret = [MARK, pick(&mut rng, &PUNCTUATION), "1", MARK].concat();
    let records = [
        json!({"password": secret}),
        json!({"Password": secret, "user": "ann"}),
        json!({"account": {"password": secret}}),
        json!({"password": ["old", secret]}),
        json!({"card": {"brand": "visa", "number": secret}}),
        json!({"changes": [{"field": "email", "after": "a"}, {"field": "password", "after": secret}]}),
        json!({"input": {"type": "password", "value": secret}}),
    ];
    let record = records[rng.usize(..records.len())].clone();
    nested(&mut rng, record)
}

pub fn event_without_secret(seed: u64) -> Value {
    let mut rng = Rng::with_seed(seed);
    let other = ["a", pick(&mut rng, &PUNCTUATION), "b"].concat();
    let records = [
        json!({"summary": pick(&mut rng, &PROSE), "user": other}),
        json!({"password_hint": other, "passwords_tried": "3"}),
        json!({"card": {"brand": other}, "number": "7"}),
        json!({"changes": [{"field": "email", "after": other}], "missing": ["password", "email"]}),
    ];
    let record = records[rng.usize(..records.len())].clone();
    nested(&mut rng, record)
}

fn nested(rng: &mut Rng, mut record: Value) -> Value {
    for _ in 0..rng.usize(..=3) {
        let Some(text) = SERIALISERS[rng.usize(..SERIALISERS.len())](&record) else { continue };
        record = json!({"action": "request.logged", "body": text, "status": "ok"});
    }
    record
}

fn pick<'a>(rng: &mut Rng, choices: &[&'a str]) -> &'a str {
    choices[rng.usize(..choices.len())]
}

/// A record's members, if all are text.
fn flat(record: &Value) -> Option<Vec<(&str, String)>> {
    record
        .as_object()?
        .iter()
        .map(|(name, value)| Some((name.as_str(), value.as_str()?.to_owned())))
        .collect()
}

fn command(arguments: impl Iterator<Item = String>) -> Option<String> {
    let arguments: Vec<_> = arguments.collect();
    Some(format!("run {}", shlex::try_join(arguments.iter().map(String::as_str)).ok()?))
}

fn xml_attributes(record: &Value) -> Option<String> {
    let attributes: Map<_, _> =
        flat(record)?.into_iter().map(|(name, value)| (format!("@{name}"), value.into())).collect();
    quick_xml::se::to_string_with_root("record", &attributes).ok()
}

/// A table of one column could be any two lines.
fn table(record: &Value) -> Option<String> {
    let members = flat(record).filter(|members| members.len() > 1)?;
    let mut writer = csv::Writer::from_writer(Vec::new());
    writer.write_record(members.iter().map(|(name, _)| name)).ok()?;
    writer.write_record(members.iter().map(|(_, value)| value)).ok()?;
    String::from_utf8(writer.into_inner().ok()?).ok()
}
