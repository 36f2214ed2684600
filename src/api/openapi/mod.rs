//! Writes the files in `generated/` from the tables of routes, and holds the committed ones to them. It is compiled
//! only for tests.

mod failures;
mod operation;
mod parameters;
mod schemas;
pub mod stand_ins;

pub use operation::Operation;
use serde::Serialize;
use serde_json::{Value, json};

use super::router::template;
use super::{DIALECTS, v1};

const INTRODUCTION: &str = "\
The native API of an edge-audit collector. Success is 200, a body is read as JSON whatever its \
`Content-Type`, and an unknown parameter or field is refused with 422. Every answer has a `Request-Id` header. \
A later release may add members to an answer, and values to an enum.

Send a credential as `Authorization: Bearer <credential>`, or as the user name of Basic authentication. An \
event of another project, or outside a viewer token's restriction, is answered like one that does not exist.

The routes for other senders, such as OpenTelemetry's `/v1/logs`, follow those senders' own specifications.";

/// A struct, so that the file starts as people expect and not in alphabetical order.
#[derive(Serialize)]
struct Document {
    openapi: &'static str,
    info: Value,
    tags: Vec<Value>,
    paths: Value,
    components: Value,
}

fn document() -> String {
    let (mut schemas, mut tags, mut paths) = (schemas::Schemas::new(), Vec::new(), json!({}));
    for route in v1::DIALECT.routes {
        let mut operation = Operation::new(route, &mut schemas, &mut tags);
        (route.describe)(&mut operation);
        paths[template(route.path)][route.method.to_lowercase()] = operation.finish();
    }
    let document = Document {
        openapi: "3.1.0",
        info: json!({
            "title": "edge-audit",
            "version": env!("CARGO_PKG_VERSION"),
            "description": INTRODUCTION,
            "license": {"name": env!("CARGO_PKG_LICENSE"), "identifier": env!("CARGO_PKG_LICENSE")},
        }),
        tags,
        paths,
        components: json!({
            "headers": failures::headers(),
            "parameters": object(parameters::selecting()),
            "responses": failures::all(&mut schemas),
            "schemas": schemas.finish(),
            "securitySchemes": operation::security_schemes(),
        }),
    };
    serde_json::to_string_pretty(&document).unwrap() + "\n"
}

/// Every route of every dialect, with its access.
fn route_list() -> String {
    let routes = DIALECTS.iter().flat_map(|dialect| dialect.routes);
    routes.map(|route| format!("{} {} {:?}\n", route.method, route.path, route.access)).collect()
}

fn reference(section: &str, name: &str) -> Value {
    json!({"$ref": format!("#/components/{section}/{name}")})
}

fn object<'a>(members: impl IntoIterator<Item = (&'a str, Value)>) -> Value {
    members.into_iter().collect()
}

/// A doc comment, with the lines of each paragraph joined.
fn prose(lines: &[&str]) -> String {
    let paragraphs = lines.split(|line| line.trim().is_empty()).map(|lines| lines.concat().trim().to_owned());
    paragraphs.collect::<Vec<_>>().join("\n\n")
}

#[test]
fn the_generated_files_are_up_to_date() {
    for (name, text) in [("openapi.json", document()), ("routes.txt", route_list())] {
        let path = format!("{}/generated/{name}", env!("CARGO_MANIFEST_DIR"));
        if std::env::var_os("UPDATE_OPENAPI").is_some() {
            std::fs::write(&path, &text).unwrap();
        }
        let mend = "UPDATE_OPENAPI=1 cargo test -p edge-audit-worker openapi";
        assert!(
            std::fs::read_to_string(path).unwrap() == text,
            "{name} is out of date. Write it again with: {mend}"
        );
    }
}

#[test]
fn every_reference_leads_somewhere_and_every_component_is_used() {
    let text = document();
    let document: Value = serde_json::from_str(&text).unwrap();
    for pointer in text.split(r##""$ref": "#"##).skip(1).filter_map(|rest| rest.split('"').next()) {
        assert!(document.pointer(pointer).is_some(), "nothing is at {pointer}");
    }
    for section in ["headers", "parameters", "responses", "schemas"] {
        for name in document["components"][section].as_object().unwrap().keys() {
            assert!(text.contains(&reference(section, name)["$ref"].to_string()), "nothing uses {name}");
        }
    }
}
