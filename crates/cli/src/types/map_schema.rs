//! Joins the schemas into one, of an object with a property for each action.
//!
//! Given one schema, the generator can keep apart the types that two actions call by one name.

use serde_json::{Map, Value, json};

use super::ActionSchema;
use crate::collector::escape;

pub fn of(schemas: Vec<ActionSchema>) -> Value {
    let properties: Map<String, Value> = schemas.into_iter().map(property).collect();
    let actions: Vec<&String> = properties.keys().collect();
    json!({"title": "Events", "type": "object", "required": actions, "properties": properties})
}

fn property(ActionSchema { action, mut schema }: ActionSchema) -> (String, Value) {
    if let Value::Object(root) = &mut schema {
        // With an id of its own, it would be the root that its references start from.
        root.retain(|keyword, _| !["$id", "id", "$schema"].contains(&keyword.as_str()));
    }
    let root = format!("#/properties/{}", escape(&action.replace('~', "~0").replace('/', "~1")));
    embed(&mut schema, &root);
    (action, schema)
}

/// Makes references start at `root`, and drops the two keywords whose text the generator would copy as code.
///
/// A reference can make a schema of any object, so every one is visited. A property that is named like a keyword is
/// told from it by its value, which is a schema.
fn embed(value: &mut Value, root: &str) {
    match value {
        Value::Object(members) => {
            members.retain(|name, value| {
                !["tsType", "tsEnumNames"].contains(&name.as_str()) || value.is_object() || value.is_boolean()
            });
            if let Some(Value::String(target)) = members.get_mut("$ref")
                && target.starts_with('#')
            {
                target.replace_range(..1, root);
            }
            members.values_mut().for_each(|member| embed(member, root));
        }
        Value::Array(items) => items.iter_mut().for_each(|item| embed(item, root)),
        _ => {}
    }
}
