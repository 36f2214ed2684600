//! Trivial's audits API: the audits of one app or organization, with those of its children. It only reads.

use edge_audit_core::event::facet::Facet;
use edge_audit_core::json::{ObjectWriter, array, quote};
use edge_audit_core::protocols::params::Params;
use edge_audit_core::search::selection::{Condition, Resource, Selection};
use edge_audit_core::{Error, ErrorType, Result};

use super::translation::{IntegerId, View, integer_id, page_offset, take_at_least, whole_number};
use crate::api::{Argument, Call, Dialect, Inputs, Key, routes, status};
use crate::auth::Credential;
use crate::log::LogClient;
use crate::log::commands::{Found, Get, List, READ};
use crate::platform::Response;

pub const DIALECT: Dialect = Dialect {
    prefixes: &["/apps/", "/organizations/"],
    suffixes: &["/", ".json"],
    credential,
    render_error,
    ignores_unknown_params: true,
    routes: routes![
        GET "/apps/:app/audits", Key(READ) => list;
        GET "/apps/:app/audits/:id", Key(READ) => get;
        GET "/organizations/:organization/audits", Key(READ) => list;
        GET "/organizations/:organization/audits/:id", Key(READ) => get;
    ],
};

const MOST_PER_PAGE: u64 = 100;

async fn list(log: LogClient, resource: Resource, mut params: Params) -> Result<Response> {
    let page = take_at_least(&mut params, "page", 1)?.unwrap_or(1);
    let per_page = take_at_least(&mut params, "per_page", 1)?.unwrap_or(MOST_PER_PAGE).min(MOST_PER_PAGE);
    let list = List {
        selection: Selection::of(vec![about(&log, resource)?]),
        skip: page_offset(page - 1, per_page),
        limit: per_page as usize,
        with_total: true,
        with_versions: true,
        ..List::default()
    };
    let mut audits = Vec::new();
    let total = log.visit(list, &mut |found| audits.push(show(&found, View::Listed))).await?;
    let answer = ObjectWriter::default()
        .raw("current_page", page.to_string())
        .raw("total_pages", total.unwrap_or(0).div_ceil(per_page).to_string())
        .raw("audits", array(&audits));
    Ok(Response::json_text(answer.finish()))
}

async fn get(log: LogClient, resource: Resource, IntegerId(event): IntegerId) -> Result<Response> {
    let found = log.ask(Get { event, within: vec![about(&log, resource)?], with_version: true }).await?;
    Ok(Response::json_text(ObjectWriter::default().raw("audit", show(&found, View::Alone)).finish()))
}

fn credential(call: &Call) -> Result<Credential> {
    match call.header("access-token") {
        Some(token) if call.header("authorization").is_none() => Ok(Credential::new(&token)),
        _ => call.credential(),
    }
}

/// The app or the organization that the path names.
impl Argument for Resource {
    async fn take(Inputs { call, .. }: &mut Inputs) -> Result<Self> {
        let kind = if call.route.starts_with("/apps/") { "App" } else { "Organization" };
        Ok(Self { kind: kind.into(), id: call.argument(&kind.to_lowercase()).into() })
    }
}

/// The condition that selects a resource's audits, if the caller may see them.
fn about(log: &LogClient, resource: Resource) -> Result<Condition> {
    log.grant().check_resource(&resource).map(|()| Condition::About(resource))
}

fn show(Found { event, version, .. }: &Found, view: View) -> String {
    let text = |facet| view.facet(event, facet).map(|text| quote(&text));
    let id = |facet| view.facet(event, facet).map(|id| if is_integer(&id) { id } else { quote(&id) });
    let changes = event.facets.raw(Facet::Changes, &event.payload).unwrap_or("null");
    ObjectWriter::default()
        .raw("id", integer_id(event.sequence).to_string())
        .nullable("auditable_id", id(Facet::TargetId))
        .nullable("auditable_type", text(Facet::TargetType))
        .nullable("associated_id", id(Facet::ParentId))
        .nullable("associated_type", text(Facet::ParentType))
        .nullable("user_id", id(Facet::ActorId))
        .nullable("action", text(Facet::Action))
        .maybe("audited_changes", (view == View::Alone).then_some(changes))
        .nullable("version", version.map(|version| version.to_string()))
        .nullable("remote_address", text(Facet::Ip))
        .text("created_at", &(event.timestamp.to_the_second() + "Z"))
        .finish()
}

/// Whether the text is a JSON integer that reads back the same, which `007` and `-0` are not.
fn is_integer(text: &str) -> bool {
    let digits = text.strip_prefix('-').unwrap_or(text);
    text == "0" || (whole_number(digits).is_some() && !digits.starts_with('0'))
}

fn render_error(_: &Call, error: &Error) -> Response {
    let status = match error.error_type() {
        ErrorType::Forbidden => 401,
        other => status::of(other),
    };
    let errors = ObjectWriter::default().raw("errors", array(&[quote(&error.message)]));
    Response::json_text(errors.finish()).with_status(status)
}
