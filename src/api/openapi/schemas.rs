//! The schemas of bodies and answers. `schemars` derives them from the types, and this puts them in the plain forms
//! that generators of clients handle best.

use edge_audit_core::openapi::never_null;
use schemars::generate::SchemaSettings;
use schemars::transform::{RecursiveTransform, transform_subschemas};
use schemars::{JsonSchema, Schema, SchemaGenerator};
use serde_json::{Map, Value, json};

use super::reference;

pub struct Schemas {
    requests: SchemaGenerator,
    answers: SchemaGenerator,
}

impl Schemas {
    pub fn new() -> Self {
        let settings = SchemaSettings::draft2020_12()
            .with(|settings| settings.definitions_path = "/components/schemas".into())
            .with_transform(RecursiveTransform(simplify));
        Self {
            requests: settings.clone().for_deserialize().into_generator(),
            answers: settings.for_serialize().with_transform(RecursiveTransform(as_answer)).into_generator(),
        }
    }

    /// A body may be left out if it is a struct that needs none of its members.
    pub fn request_body<T: JsonSchema>(&mut self) -> Value {
        let reference = self.requests.subschema_for::<T>();
        let schema = &self.requests.definitions()[&*T::schema_name()];
        let required = schema.get("required").is_some() || schema.get("properties").is_none();
        let example =
            schema.pointer("/examples/0").unwrap_or_else(|| panic!("give {reference:?} an example"));
        json!({"required": required, "content": {"application/json": {"schema": reference, "example": example}}})
    }

    pub fn answer<T: JsonSchema>(&mut self) -> Value {
        self.answers.subschema_for::<T>().into()
    }

    /// A type that is in both has the form that it has in answers.
    pub fn finish(mut self) -> Map<String, Value> {
        let mut schemas = self.requests.take_definitions(true);
        let mut answers = self.answers.take_definitions(true);
        let enums = answers.iter().filter(|(_, schema)| schema.get("enum").is_some());
        let enums: Vec<_> = enums.map(|(name, _)| reference("schemas", name)["$ref"].clone()).collect();
        answers.values_mut().for_each(|schema| open_enums(schema.try_into().unwrap(), &enums));
        schemas.extend(answers);
        schemas
    }
}

/// A later release may add a type of error, a scope or the like. A generated client must not fail on it.
fn open_enums(schema: &mut Schema, enums: &[Value]) {
    transform_subschemas(&mut |inner: &mut Schema| open_enums(inner, enums), schema);
    if schema.get("$ref").is_some_and(|target| enums.contains(target)) {
        let known = json!({"$ref": schema.remove("$ref")});
        schema.insert("anyOf".into(), json!([known, {"type": "string"}]));
    }
}

fn simplify(schema: &mut Schema) {
    // An enum's variants become choices of their own if any has a doc comment.
    let words = |choice: &Value| choice.get("enum").cloned().or_else(|| Some(json!([choice.get("const")?])));
    let choices = schema.get("oneOf").and_then(Value::as_array);
    if let Some(lists) = choices.and_then(|choices| choices.iter().map(words).collect::<Option<Vec<_>>>()) {
        schema.remove("oneOf");
        schema.insert("type".into(), "string".into());
        schema
            .insert("enum".into(), lists.iter().flat_map(|list| list.as_array().unwrap().clone()).collect());
    }
    if let Some(Value::String(format)) = schema.get_mut("format") {
        *format = format.replace("uint", "int");
    }
    if schema.get("default").is_some_and(|default| !default.is_string()) {
        schema.remove("default");
    }
}

/// An answer may gain members in a later release. One that may be left out is not null, unless it is `x-nullable`.
fn as_answer(schema: &mut Schema) {
    if schema.get("additionalProperties") == Some(&false.into()) {
        schema.remove("additionalProperties");
    }
    let required = schema.get("required").and_then(Value::as_array).cloned().unwrap_or_default();
    for (name, member) in schema.get_mut("properties").and_then(Value::as_object_mut).into_iter().flatten() {
        let member: &mut Schema = member.try_into().unwrap();
        if member.remove("x-nullable").is_none() && !required.contains(&name.as_str().into()) {
            never_null(member);
        }
    }
}
