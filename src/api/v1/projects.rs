//! Managing projects.

use edge_audit_core::access::grant::Scope;
use edge_audit_core::intake::review;
use edge_audit_core::json::from_request;
use edge_audit_core::settings::{ProjectChange, Settings};
use edge_audit_core::time::Timestamp;
use edge_audit_core::{Error, Result};
use serde::Serialize;

use super::reading::take_id;
use super::shapes::{ListOf, deleted};
use crate::api::Call;
use crate::deployment;
use crate::log::commands::ReviewSettings;
use crate::platform::Response;
use crate::registry::{self, KeySpec, ProjectFilter};

#[derive(Serialize)]
#[cfg_attr(test, derive(utoipa::ToSchema))]
pub struct Project {
    id: String,
    object: &'static str,
    name: String,
    external_id: Option<String>,
    jurisdiction: Option<String>,
    location_hint: Option<String>,
    created_at: Timestamp,
    #[serde(flatten)]
    settings: Settings,
    /// Only in the answer that creates the project.
    #[serde(skip_serializing_if = "Option::is_none")]
    key: Option<FirstKey>,
    /// Only in the answer that creates or changes the project, if a setting does nothing, or less than before.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    warnings: Vec<String>,
}

#[derive(Serialize)]
#[cfg_attr(test, derive(utoipa::ToSchema))]
pub struct FirstKey {
    id: String,
    secret: String,
    scopes: Vec<Scope>,
}

impl From<registry::Project> for Project {
    fn from(project: registry::Project) -> Self {
        let registry::Project {
            id,
            name,
            external_id,
            jurisdiction,
            location_hint,
            created_at,
            settings,
            ..
        } = project;
        Self {
            id: id.to_string(),
            object: "project",
            name,
            external_id,
            jurisdiction,
            location_hint,
            created_at,
            settings: Settings { fields: settings.fields.shown(), ..settings },
            key: None,
            warnings: Vec::new(),
        }
    }
}

pub async fn create(call: &mut Call) -> Result<Response> {
    let registry = call.registry().await?;
    call.finish_params()?;
    let change = from_request(&call.text().await?)?;
    let idempotency_key = call.idempotency_key()?;
    let (project, key) =
        registry.create_project(&change, Some(&KeySpec::default()), idempotency_key.as_deref()).await?;
    let key = key.map(|(key, secret)| FirstKey { id: key.id, secret, scopes: key.scopes });
    let warnings = review::of_added(&deployment::default_settings(&call.env)?, &project.settings, &[]);
    Ok(answer(project, key, warnings))
}

pub async fn list(call: &mut Call) -> Result<Response> {
    let registry = call.registry().await?;
    let after = take_id(&mut call.params, "starting_after")?;
    let limit = call.params.take_number("limit", 1..=100)?.unwrap_or(100) as usize;
    call.finish_params()?;
    let mut filter = ProjectFilter::default();
    if let Some(id) = after {
        let unknown =
            || Error::unknown_cursor("starting_after", "starting_after is not the id of a project.");
        filter.before = Some(registry.find_project(id).await?.ok_or_else(unknown)?.number);
    }
    let page = registry.projects(&filter, limit).await?;
    Ok(Response::json(&ListOf::new(page.items.into_iter().map(Project::from), page.has_more)))
}

pub async fn get(call: &mut Call) -> Result<Response> {
    let registry = call.registry().await?;
    call.finish_params()?;
    let project = registry.project(call.id_argument(0, "project")?).await?;
    Ok(answer(project, None, Vec::new()))
}

pub async fn change(call: &mut Call) -> Result<Response> {
    let registry = call.registry().await?;
    call.finish_params()?;
    let change: ProjectChange = from_request(&call.text().await?)?;
    let if_match = call.header("if-match");
    let (project, earlier) =
        registry.change_project(call.id_argument(0, "project")?, &change, if_match.as_deref()).await?;
    let now = &project.settings;
    let mut warnings = review::of_dropped(&earlier, now);
    if now.fields != earlier.fields
        || now.redact != earlier.redact
        || now.allowed_origins != earlier.allowed_origins
    {
        // The change stands, whether or not the newest events can be read.
        let reviewed = registry.log(&project)?.ask(ReviewSettings { earlier: earlier.clone() }).await;
        warnings.extend(reviewed.unwrap_or_else(|_| review::of_added(&earlier, now, &[])));
    }
    Ok(answer(project, None, warnings))
}

fn answer(project: registry::Project, key: Option<FirstKey>, warnings: Vec<String>) -> Response {
    let etag = project.etag();
    Response::json(&Project { key, warnings, ..project.into() }).header("etag", etag)
}

pub async fn delete(call: &mut Call) -> Result<Response> {
    let registry = call.registry().await?;
    let confirm = call.params.take("confirm")?;
    call.finish_params()?;
    let project = registry.project(call.id_argument(0, "project")?).await?;
    if confirm.as_ref() != Some(&project.name) {
        return Err(Error::invalid(
            "confirm",
            "This deletes every event of the project. To go on, add ?confirm=<its name>.",
        ));
    }
    registry.delete_project(&project).await?;
    Ok(deleted("project", &project.id))
}
