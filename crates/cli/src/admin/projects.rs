//! `projects`.

use clap::Subcommand;
use edge_audit_core::intake::review::DROPPED;
use serde_json::Value;
use ureq::http::Method;

use super::settings::Settings;
use super::{project_path, show};
use crate::collector::{Call, Collector};
use crate::failure::{Exit, Result};
use crate::output::{Column, Output, remark};
use crate::paging::Pager;

const COLUMNS: &[Column] = &[
    ("ID", "id"),
    ("CREATED", "created_at"),
    ("RETENTION DAYS", "retention_days"),
    ("EXTERNAL ID", "external_id"),
    ("NAME", "name"),
];

const MAX_UPDATE_ATTEMPTS: usize = 20;

#[derive(Subcommand)]
pub enum Projects {
    /// List the projects, newest first
    List,
    /// Create a project, and its first key
    Create {
        /// What to call it
        name: String,
        /// Keep its data in this jurisdiction, as in eu, or none, in place of the collector's default. It cannot be
        /// changed
        #[arg(long)]
        jurisdiction: Option<String>,
        /// Place it near this region, as in weur. It cannot be changed
        #[arg(long, value_name = "REGION")]
        location_hint: Option<String>,
        #[command(flatten)]
        settings: Settings,
    },
    /// Show a project and its settings
    Show {
        /// The project's id
        id: String,
    },
    /// Change the settings that are named
    Update {
        /// The project's id
        id: String,
        /// A new name
        #[arg(long)]
        name: Option<String>,
        #[command(flatten)]
        settings: Settings,
    },
    /// Delete a project, its keys and all its events, for good
    Delete {
        /// The project's id
        id: String,
        /// The project's name, to show that you mean it
        #[arg(long, value_name = "NAME")]
        confirm: String,
    },
}

impl Projects {
    pub fn run(self, collector: &Collector, output: Output) -> Result<()> {
        let call = match self {
            Self::List => {
                return Pager::ALL
                    .print(collector, &Call::get("/v1/projects"), output.rows(COLUMNS))
                    .map(drop);
            }
            Self::Create { name, jurisdiction, location_hint, settings } => {
                let mut body = settings.to_members(&Value::Null);
                let own =
                    [("name", Some(name)), ("jurisdiction", jurisdiction), ("location_hint", location_hint)];
                body.extend(
                    own.into_iter().filter_map(|(name, text)| Some((name.into(), Value::from(text?)))),
                );
                Call::post("/v1/projects").json(&body).creating()?
            }
            Self::Show { id } => Call::get(project_path(&id)),
            Self::Update { id, name, settings } => return update(collector, &id, name, &settings, output),
            Self::Delete { id, confirm } => Call::delete(project_path(&id)).with("confirm", confirm),
        };
        show(collector, &call, output)
    }
}

/// An option that adds reads the project first. If another change comes between the two requests, it starts again.
fn update(
    collector: &Collector,
    id: &str,
    name: Option<String>,
    settings: &Settings,
    output: Output,
) -> Result<()> {
    let attempt = || {
        let (project, headers) = match settings.adds() {
            true => collector.json_and_headers(&Call::get(project_path(id)))?,
            false => Default::default(),
        };
        let mut body = settings.to_members(&project);
        body.extend(name.clone().map(|name| ("name".into(), name.into())));
        if body.is_empty() {
            return Err(Exit::Usage.because("Name a setting to change; --help lists them."));
        }
        let call = Call::new(Method::PATCH, project_path(id)).json(&body).repeatable();
        let etag = headers.get("ETag").and_then(|etag| etag.to_str().ok());
        collector.text(&etag.into_iter().fold(call, |call, etag| call.header("If-Match", etag.into())))
    };
    let is_outdated =
        |outcome: &Result<String>| matches!(outcome, Err(failure) if failure.status == Some(412));
    let answer = (1..MAX_UPDATE_ATTEMPTS)
        .map(|_| attempt())
        .find(|outcome| !is_outdated(outcome))
        .unwrap_or_else(attempt)?;
    output.object(&answer)?;
    if answer.contains(DROPPED) {
        remark(
            "--field and --redact replace the whole setting. --add-field and --add-redact keep what is there.",
        );
    }
    Ok(())
}
