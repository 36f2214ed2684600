//! Bounds a schema's work before it is used. The validator cannot be stopped midway, and a few references
//! can make it try a value 2^30 times.

use std::collections::BTreeSet;

use regex::RegexBuilder;
use serde_json::Value;

use super::invalid_schema;
use crate::Result;
use crate::error::excerpt;
use crate::protocols::params::decode_segment;

/// The most subschemas, counted with every `$ref` expanded.
const MAX_SUBSCHEMAS: usize = 10_000;
const MAX_DEPTH: usize = 48;
const MAX_STEPS_PER_VALUE: usize = 1000;
const MAX_PATTERNS: usize = 64;
/// The sizes to which a pattern may compile. Most fit the first.
const PATTERN_BYTES: [usize; 2] = [16 << 10, 256 << 10];
const MAX_BYTES: usize = 4 << 20;

/// Keywords whose subschemas are all tried, on the value itself or on one inside it.
const APPLICATORS: &str = "allOf anyOf oneOf not if then else additionalProperties additionalItems contains \
    propertyNames unevaluatedProperties unevaluatedItems";
const MAPS_OF_APPLICATORS: [&str; 3] = ["patternProperties", "dependentSchemas", "dependencies"];

pub struct Cost {
    /// No value is tried against more subschemas than this.
    pub steps_per_value: usize,
    /// An estimate of the compiled schema's memory.
    pub bytes: usize,
}

impl Cost {
    /// Also gives the address of each subschema that can be tried.
    pub fn of(schema: &Value, text_bytes: usize) -> Result<(Self, BTreeSet<*const Value>)> {
        let is_draft_4 = schema["$schema"].as_str().is_some_and(|draft| draft.contains("draft-04"));
        if has_inner_id(schema, if is_draft_4 { "id" } else { "$id" }) {
            return Err(invalid_schema("has an $id inside it. Only the top level may have one."));
        }
        let mut counter =
            CostCounter { root: schema, seen: BTreeSet::new(), visits: 0, patterns: Vec::new() };
        let steps_per_value = counter.steps(schema, 0)?;
        if steps_per_value > MAX_STEPS_PER_VALUE {
            return Err(invalid_schema("tries one value against more than 1,000 subschemas. Simplify it."));
        }
        if counter.patterns.len() > MAX_PATTERNS {
            return Err(invalid_schema("has more than 64 patterns. Share them through $defs."));
        }
        let patterns = counter.patterns.into_iter().map(pattern_bytes).sum::<Result<usize>>()?;
        let bytes = 8 * text_bytes + 600 * counter.seen.len() + 2 * patterns;
        if bytes > MAX_BYTES {
            return Err(invalid_schema(
                "would take more than 4 MiB of memory. Use fewer subschemas, or smaller patterns.",
            ));
        }
        Ok((Self { steps_per_value, bytes }, counter.seen))
    }
}

struct CostCounter<'a> {
    root: &'a Value,
    seen: BTreeSet<*const Value>,
    visits: usize,
    patterns: Vec<&'a str>,
}

impl<'a> CostCounter<'a> {
    fn steps(&mut self, schema: &'a Value, depth: usize) -> Result<usize> {
        self.visits += 1;
        if depth > MAX_DEPTH {
            return Err(invalid_schema(
                "refers to itself, or is more than 48 subschemas deep. Write out the levels that you need.",
            ));
        }
        if self.visits > MAX_SUBSCHEMAS {
            return Err(invalid_schema(
                "has more than 10,000 subschemas once its references are written out. Simplify it.",
            ));
        }
        if schema.get("$dynamicRef").or(schema.get("$recursiveRef")).is_some() {
            return Err(invalid_schema("has a dynamic reference. Use $ref."));
        }
        if self.seen.insert(schema) {
            let keys = schema["patternProperties"].as_object().into_iter().flat_map(|map| map.keys());
            self.patterns.extend(keys.map(String::as_str).chain(schema["pattern"].as_str()));
        }

        let mut all: Vec<_> =
            APPLICATORS.split(' ').flat_map(|keyword| one_or_many(schema.get(keyword))).collect();
        all.extend(MAPS_OF_APPLICATORS.into_iter().flat_map(|keyword| values(&schema[keyword])));
        all.extend(schema["$ref"].as_str().map(|reference| self.resolve(reference)).transpose()?);
        let mut steps = 1 + schema["enum"].as_array().map_or(0, |choices| choices.len() / 64);
        for subschema in all {
            steps += self.steps(subschema, depth + 1)?;
        }
        // Each value is checked against only one of these subschemas, so only the costliest counts.
        let items = ["items", "prefixItems"].into_iter().flat_map(|keyword| one_or_many(schema.get(keyword)));
        let mut most = 0;
        for subschema in values(&schema["properties"]).chain(items) {
            most = most.max(self.steps(subschema, depth + 1)?);
        }
        Ok(steps + most)
    }

    fn resolve(&self, reference: &str) -> Result<&'a Value> {
        let pointer = reference.strip_prefix('#').and_then(decode_segment);
        pointer.and_then(|pointer| self.root.pointer(&pointer)).ok_or_else(|| {
            invalid_schema(&format!(
                "refers to {}. Nothing is fetched: a $ref must point to a part of the schema, as in #/$defs/actor.",
                excerpt(reference)
            ))
        })
    }
}

fn one_or_many(value: Option<&Value>) -> &[Value] {
    match value {
        Some(Value::Array(many)) => many,
        Some(one) => std::slice::from_ref(one),
        None => &[],
    }
}

fn values(map: &Value) -> impl Iterator<Item = &Value> {
    map.as_object().into_iter().flat_map(|map| map.values())
}

/// Whether a subschema has an id of its own, which would change how the references under it resolve. An id that is
/// only a fragment does not count.
fn has_inner_id(value: &Value, keyword: &str) -> bool {
    let members = value.as_object().into_iter().flatten().filter(|(key, _)| *key != "examples");
    let mut children = members.map(|(_, child)| child).chain(value.as_array().into_iter().flatten());
    children.any(|child| {
        child[keyword].as_str().is_some_and(|id| !id.starts_with('#')) || has_inner_id(child, keyword)
    })
}

/// Patterns run in linear time, but a short one such as `(a{999}){999}` compiles to megabytes.
fn pattern_bytes(pattern: &str) -> Result<usize> {
    // In JSON Schema these classes are ASCII. In Rust's syntax they are all of Unicode, and far larger.
    let ascii = pattern
        .replace(r"\w", "[0-9A-Z_a-z]")
        .replace(r"\d", "[0-9]")
        .replace(r"\W", "[^a]")
        .replace(r"\D", "[^0]");
    for bytes in PATTERN_BYTES {
        match RegexBuilder::new(&ascii).size_limit(bytes).build() {
            Ok(_) => return Ok(bytes),
            Err(regex::Error::CompiledTooBig(_)) => {}
            Err(_) => {
                let why = "is not valid, or has a look-around or a back-reference, which are not supported";
                return Err(invalid_schema(&format!("has the pattern {}, which {why}.", excerpt(pattern))));
            }
        }
    }
    Err(invalid_schema(&format!(
        "has the pattern {}, which is too large. Use maxLength in place of a long repeat.",
        excerpt(pattern)
    )))
}
