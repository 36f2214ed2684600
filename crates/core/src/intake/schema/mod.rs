//! JSON Schemas for actions: compiling one, and checking a payload against it within a budget.

mod cost;
mod numbers;

use boon::{Compiler, Draft, ErrorKind, SchemaIndex, Schemas, UrlLoader, ValidationError};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use self::cost::Cost;
use self::numbers::SchemaNumbers;
use crate::error::excerpt;
use crate::json::{Document, Scanner, minify_into, replace_lone_surrogates};
use crate::limits::{NESTING, SCHEMA_BYTES};
use crate::{Error, Result};

/// The validator keeps every fault that it finds, at about 100 bytes each, and a step can find one.
const STEPS_PER_EVENT: usize = 200_000;
/// A few seconds of work.
const STEPS_PER_REQUEST: usize = 50_000_000;
/// The validator needs the payload as a tree, which takes up to 200 bytes for each key and value.
const MAX_NODES: usize = 40_000;
const MAX_FAULTS_NAMED: usize = 5;
const SCHEMA_NESTING: usize = 32;
/// The validator needs a name for the schema. Nothing is fetched from it.
const LOCATION: &str = "edge-audit:///schema";

/// The `schemas` setting: what becomes of an event that fails its schema.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum SchemaMode {
    Warn,
    Reject,
}

/// What the checks of one request may still spend. A step is one subschema tried on one key or value.
pub struct StepBudget(usize);

impl Default for StepBudget {
    fn default() -> Self {
        Self(STEPS_PER_REQUEST)
    }
}

pub struct Validator {
    schemas: Schemas,
    root: SchemaIndex,
    cost: Cost,
    /// Without them, numbers are compared as floats.
    numbers: Option<SchemaNumbers>,
}

/// A request's body as a schema's text, without white space.
pub fn schema_text(body: &str) -> Result<String> {
    let mut scanner = Scanner::new(body);
    scanner.value(0).and_then(|_| scanner.end()).map_err(|error| error.explain(body))?;
    if Scanner::new(body).value(NESTING - SCHEMA_NESTING).is_err() {
        return Err(invalid_schema("is nested more than 32 deep. Move parts of it to $defs."));
    }
    if !body.trim_ascii_start().starts_with('{') {
        return Err(invalid_schema("must be a JSON object."));
    }
    let mut text = String::new();
    minify_into(body, &mut text);
    if text.len() > SCHEMA_BYTES {
        return Err(
            crate::ErrorKind::RequestTooLarge.because("The schema is larger than 64 KiB. Shorten it.")
        );
    }
    Ok(text)
}

impl Validator {
    pub fn compile(text: &str) -> Result<Self> {
        let mut schema: Value = serde_json::from_str(text)
            .map_err(|error| invalid_schema(&format!("cannot be read: {error}.")))?;
        let (cost, subschemas) = Cost::of(&schema, text.len())?;
        let mut compiler = Compiler::new();
        let mut schemas = Schemas::new();
        compiler.set_default_draft(Draft::V2020_12);
        compiler.enable_format_assertions();
        compiler.use_loader(Box::new(NoLoader));
        let numbers =
            SchemaNumbers::replace_in(&mut schema, Document::parse(text)?.root(), &subschemas, &mut compiler);
        compiler.add_resource(LOCATION, schema).map_err(not_compiled)?;
        let root = compiler.compile(LOCATION, &mut schemas).map_err(not_compiled)?;
        Ok(Self { schemas, root, cost, numbers })
    }

    /// About how much memory it holds.
    pub fn bytes(&self) -> usize {
        self.cost.bytes + self.numbers.as_ref().map_or(0, SchemaNumbers::bytes)
    }

    /// The first faults of a valid JSON text, each with its path. A payload that is too costly to check counts as
    /// failing, since a sender could otherwise bypass the schema by padding an event.
    pub fn faults(&self, payload: &str, budget: &mut StepBudget) -> Vec<String> {
        let steps_in = |document: &Document<'_>| document.size().saturating_mul(self.cost.steps_per_value);
        let is_affordable =
            |document: &Document<'_>| document.size() <= MAX_NODES && steps_in(document) <= STEPS_PER_EVENT;
        let Some(document) = Document::parse(payload).ok().filter(is_affordable) else {
            return vec!["It has too many values to be checked.".into()];
        };
        let Some(left) = budget.0.checked_sub(steps_in(&document)) else {
            return vec!["The request has too many values to be checked. Send smaller batches.".into()];
        };
        budget.0 = left;
        let mut stand_ins = self.numbers.as_ref().map(SchemaNumbers::stand_ins);
        let tree = match &mut stand_ins {
            Some(stand_ins) => stand_ins.tree_of(document.root()),
            None => serde_json::from_str(&replace_lone_surrogates(payload)).ok(),
        };
        let Some(tree) = tree else { return vec!["It has a number that is too large to be checked.".into()] };
        let Err(error) = self.schemas.validate(&tree, self.root) else { return Vec::new() };
        describe(&error, &|fault| {
            stand_ins.as_ref().map_or_else(|| fault.to_string(), |it| it.explain(fault))
        })
    }
}

fn describe(error: &ValidationError<'_, '_>, explain: &dyn Fn(&ErrorKind<'_, '_>) -> String) -> Vec<String> {
    let mut faults = Vec::new();
    let mut pending = vec![error];
    while let Some(error) = pending.pop().filter(|_| faults.len() < MAX_FAULTS_NAMED) {
        pending.extend(error.causes.iter().rev());
        if error.causes.is_empty() {
            let pointer = error.instance_location.to_string();
            let place = if pointer.is_empty() { "the top level".into() } else { excerpt(&dotted(&pointer)) };
            faults.push(format!("At {place}: {}.", one_line(&explain(&error.kind))));
        }
    }
    faults
}

/// A JSON pointer as the path that filters take, with the indexes of arrays in it.
fn dotted(pointer: &str) -> String {
    pointer[1..].replace('/', ".").replace("~1", "/").replace("~0", "~")
}

fn one_line(message: &str) -> String {
    let words = message[..message.floor_char_boundary(200)].split(|c: char| c.is_control() || c == ' ');
    words.filter(|word| !word.is_empty()).collect::<Vec<_>>().join(" ")
}

fn not_compiled(error: boon::CompileError) -> Error {
    match error {
        boon::CompileError::ValidationError { src, .. } => invalid_schema(&format!(
            "is not a valid JSON Schema. {}",
            describe(&src, &|fault| fault.to_string()).join(" ")
        )),
        other => invalid_schema(&format!("cannot be used: {}.", one_line(&format!("{other:#}")))),
    }
}

fn invalid_schema(why: &str) -> Error {
    Error::invalid("schema", format!("The schema {why}"))
}

struct NoLoader;

impl UrlLoader for NoLoader {
    fn load(&self, _: &str) -> Result<Value, Box<dyn std::error::Error>> {
        Err("nothing is fetched, and $schema must name a draft from 4 to 2020-12".into())
    }
}
