//! Creating, reading and updating projects.

use edge_audit_core::json::{ObjectWriter, quote};
use edge_audit_core::protocols::params::Params;
use edge_audit_core::settings::{ProjectChange, check_label};
use edge_audit_core::{Error, ErrorKind, Result};

use super::paging::Paging;
use super::protojson::{self, Field, parse_body};
use super::{answer, answer_with};
use crate::api::{Call, ProjectId};
use crate::platform::Response;
use crate::registry::{Project, ProjectFilter, Registry};

const NAME: &str = "display_name";
const UPDATE_FLAG: &str = "update_record_enabled";
const DELETE_FLAG: &str = "delete_record_enabled";
const CHANGEABLE: [&str; 3] = [NAME, UPDATE_FLAG, DELETE_FLAG];

pub async fn create(registry: Registry, call: Call) -> Result<Response> {
    let text = call.text().await?;
    let body = parse_body(&text)?;
    let project = Field::body(&body)?.get("project")?.required()?;
    let external_id = Some(label(&project.get("external_id")?)?);
    let change = ProjectChange { external_id, ..change(&project, &CHANGEABLE)? };
    let idempotency_key = call.idempotency_key()?;
    let name_the_field = |error: Error| {
        if error.kind == ErrorKind::AlreadyTaken { error.at("project.external_id") } else { error }
    };
    let (created, _) =
        registry.create_project(&change, None, idempotency_key.as_deref()).await.map_err(name_the_field)?;
    Ok(answer_with(&call, "project", show(&created)))
}

pub async fn list(registry: Registry, call: Call, mut params: Params) -> Result<Response> {
    let mut external_ids = protojson::take_all(&mut params, "filter.external_ids");
    external_ids.sort();
    let paging = Paging::take(&mut params, &external_ids)?;
    let filter = ProjectFilter { external_ids, before: paging.position()? };
    let page = registry.projects(&filter, paging.size).await?;
    let next = page.items.last().filter(|_| page.has_more).map(|last| last.number);
    let projects: Vec<_> = page.items.iter().map(show).collect();
    Ok(answer(&call, paging.page("projects", &projects, next)))
}

pub async fn get(registry: Registry, call: Call, ProjectId(id): ProjectId) -> Result<Response> {
    Ok(answer_with(&call, "project", show(&registry.project(id).await?)))
}

pub async fn update(registry: Registry, call: Call, ProjectId(id): ProjectId) -> Result<Response> {
    let text = call.text().await?;
    let body = parse_body(&text)?;
    let body = Field::body(&body)?;
    let change = change(&body.get("project")?, &body.update_mask(&CHANGEABLE)?)?;
    let (project, _) = registry.change_project(id, &change, None).await?;
    Ok(answer_with(&call, "project", show(&project)))
}

/// Sets the named fields. A flag that is named and absent is unset, and so follows the deployment again.
fn change(project: &Field<'_>, named: &[&str]) -> Result<ProjectChange> {
    let mut change = ProjectChange::default();
    for &name in named {
        let field = project.get(name)?;
        match name {
            UPDATE_FLAG => change.allow_update = Some(field.flag()?),
            DELETE_FLAG => change.allow_delete = Some(field.flag()?),
            _ => change.name = Some(label(&field)?.ok_or_else(|| field.missing())?),
        }
    }
    Ok(change)
}

fn label(field: &Field<'_>) -> Result<Option<String>> {
    let Some(text) = field.text()? else { return Ok(None) };
    if !(3..=64).contains(&text.chars().count()) {
        return Err(field.invalid("must have 3 to 64 characters"));
    }
    check_label(&field.path, &text, 64).map(|()| Some(text))
}

fn show(project: &Project) -> String {
    ObjectWriter::default()
        .text("id", &project.id.to_string())
        .raw("create_time", protojson::time(project.created_at))
        .text(NAME, &project.name)
        .maybe(UPDATE_FLAG, project.settings.allow_update.map(|flag| flag.to_string()))
        .maybe(DELETE_FLAG, project.settings.allow_delete.map(|flag| flag.to_string()))
        .maybe("external_id", project.external_id.as_deref().map(quote))
        .finish()
}
