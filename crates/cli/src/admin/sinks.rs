//! `sinks`.

use clap::{Args, Subcommand};
use serde_json::json;
use serde_json::value::RawValue;

use super::{project_path, show};
use crate::collector::{Call, List, escape};
use crate::connection::Connection;
use crate::failure::Result;
use crate::output::{Column, Output};

const COLUMNS: &[Column] = &[
    ("ID", "id"),
    ("TYPE", "type"),
    ("URL", "url"),
    ("PAUSED", "paused"),
    ("LAG", "delivery.lag"),
    ("PRUNED", "delivery.pruned"),
    ("LAST ERROR", "delivery.last_error"),
];

#[derive(Args)]
pub struct Sinks {
    /// The project's id, for use with the admin token [default: that of the key, which needs manage]
    #[arg(long, global = true, value_name = "ID", env = "EDGE_AUDIT_PROJECT")]
    project: Option<String>,
    #[command(subcommand)]
    action: Action,
}

#[derive(Subcommand)]
enum Action {
    /// List the sinks, with their lag and last error
    List,
    /// Create a sink
    Create(Create),
    /// Show a sink, and how its delivery stands
    Show(Sink),
    /// Stop delivering; nothing is lost meanwhile
    Pause(Sink),
    /// Go on delivering, at once
    Resume(Sink),
    /// Delete a sink
    Delete(Sink),
}

#[derive(Args)]
struct Sink {
    /// The sink's id
    id: String,
}

#[derive(Args)]
struct Create {
    /// The kind of receiver
    #[arg(value_name = "TYPE", value_parser = ["webhook", "splunk", "datadog"])]
    kind: String,
    /// Where to post: a public HTTPS address
    #[arg(value_name = "RECEIVER_URL")]
    receiver: String,
    /// What to call it
    #[arg(long)]
    name: Option<String>,
    /// The signing secret, HEC token or Datadog API key [default for a webhook: a new one, shown once]
    #[arg(long, env = "EDGE_AUDIT_SINK_SECRET", hide_env_values = true)]
    secret: Option<String>,
    /// Where in the log to begin
    #[arg(long, default_value = "now", value_parser = ["now", "start"])]
    from: String,
    /// Only the events that this search finds
    #[arg(short, long, allow_hyphen_values = true)]
    query: Option<String>,
    /// Only the events with exactly this value; repeatable
    #[arg(short, long, value_name = "PATH:VALUE")]
    filter: Vec<String>,
}

impl Sinks {
    pub fn run(self, connection: &Connection, output: Output) -> Result<()> {
        let (collector, project) = match self.project.as_deref().filter(|id| !id.is_empty()) {
            Some(project) => (connection.as_admin()?, project),
            None => {
                (connection.with_key().map_err(|it| it.and("The admin token needs --project."))?, "current")
            }
        };
        let path = format!("{}/sinks", project_path(project));
        let own = |Sink { id }: Sink, rest: &str| format!("{path}/{}{rest}", escape(&id));
        let call = match self.action {
            Action::List => {
                let (sinks, mut rows) = (collector.json::<List<Box<RawValue>>>(&Call::get(path))?, output.rows(COLUMNS));
                return rows.print(sinks.data.iter().map(|sink| sink.get())).map(|()| rows.finish());
            }
            Action::Create(Create { kind, receiver, name, secret, from, query, filter }) => {
                Call::post(path).given_members(json!({
                    "type": kind, "url": receiver, "name": name, "secret": secret, "from": from, "query": query,
                    "filter": filter,
                }))
            }
            Action::Show(sink) => Call::get(own(sink, "")),
            Action::Pause(sink) => Call::post(own(sink, "/pause")).repeatable(),
            Action::Resume(sink) => Call::post(own(sink, "/resume")).repeatable(),
            Action::Delete(sink) => Call::delete(own(sink, "")),
        };
        show(&collector, &call, output)
    }
}
