//! What the types' `schemars` attributes share. The OpenAPI document is generated from those.

use schemars::{Schema, json_schema};
use serde_json::{Value, json};

use crate::limits::{FILTER_BYTES, FILTERS, LABEL_CHARS, SETTING_ITEM_BYTES, SETTING_ITEMS};

/// Stands for a `RawValue` that holds an object.
pub type JsonObject = serde_json::Map<String, Value>;

/// `path:value`
pub const FILTER_PATTERN: &str = "^[^:]+:";

/// What [`crate::settings::check_label`] allows, at the usual length unless the member has its own.
pub fn label(schema: &mut Schema) {
    schema.ensure_object().entry("maxLength").or_insert(LABEL_CHARS.into());
    add(schema, json_schema!({"minLength": 1, "pattern": r"^[^\x00-\x1f\x7f-\x9f]*$"}));
}

pub fn filters(schema: &mut Schema) {
    let filter = json!({"type": "string", "pattern": FILTER_PATTERN, "maxLength": FILTER_BYTES});
    add(schema, json_schema!({"maxItems": FILTERS, "items": filter}));
}

pub fn setting_list(schema: &mut Schema) {
    add(schema, short_texts(SETTING_ITEMS, SETTING_ITEM_BYTES));
}

pub fn short_texts(most: usize, longest: usize) -> Schema {
    json_schema!({"type": "array", "maxItems": most, "items": {"type": "string", "minLength": 1, "maxLength": longest}})
}

pub fn or_null(words: &[&str]) -> Value {
    words.iter().map(|word| json!(word)).chain([Value::Null]).collect()
}

/// For an `Option` that may be left out, but not be null.
pub fn never_null(schema: &mut Schema) {
    if let Some(Value::Array(types)) = schema.get("type") {
        schema.insert("type".into(), types[0].clone());
    } else if let Some(Value::Array(mut choices)) = schema.remove("anyOf") {
        add(schema, choices.swap_remove(0).try_into().expect("the choice that is not null"));
    }
}

fn add(schema: &mut Schema, mut more: Schema) {
    schema.ensure_object().append(more.ensure_object());
}
