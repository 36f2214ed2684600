//! `sinks`.

use clap::{Args, Subcommand};
use serde_json::{Value, json};

use super::owner::{Owner, print_list};
use super::show;
use crate::collector::{Call, escape};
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
    #[command(flatten)]
    owner: Owner,
    #[command(subcommand)]
    action: Action,
}

#[derive(Subcommand)]
enum Action {
    /// List the sinks, with their lag and last error
    List,
    /// Create a sink
    Create(Box<Create>),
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
    #[arg(value_name = "TYPE", value_parser = ["webhook", "splunk", "datadog", "s3"])]
    kind: String,
    /// Where to send: a public HTTPS address; for s3, that of a folder in a bucket
    #[arg(value_name = "RECEIVER_URL")]
    receiver: String,
    /// What to call it
    #[arg(long)]
    name: Option<String>,
    /// The signing secret, HEC token, Datadog API key or secret access key [default for a webhook: a new one, shown once]
    #[arg(long, env = "EDGE_AUDIT_SINK_SECRET", hide_env_values = true)]
    secret: Option<String>,
    /// For s3: the id of the access key
    #[arg(long, value_name = "ID", env = "EDGE_AUDIT_SINK_ACCESS_KEY_ID", hide_env_values = true)]
    access_key_id: Option<String>,
    /// For s3: the bucket's region [default: auto for R2, the one in an AWS host name, or else us-east-1]
    #[arg(long)]
    region: Option<String>,
    /// Where in the log to begin
    #[arg(long, default_value = "now", value_parser = ["now", "start"])]
    from: String,
    /// Only the events that this search finds
    #[arg(short, long, allow_hyphen_values = true)]
    query: Option<String>,
    /// Only the events that meet this expression
    #[arg(short = 'w', long = "where", value_name = "EXPRESSION", allow_hyphen_values = true)]
    expression: Option<String>,
    /// Only the events with exactly this value; repeatable
    #[arg(short, long, value_name = "PATH:VALUE")]
    filter: Vec<String>,
}

impl Create {
    fn to_json(&self) -> Value {
        json!({
            "type": self.kind, "url": self.receiver, "name": self.name, "secret": self.secret, "from": self.from,
            "query": self.query, "where": self.expression, "filter": self.filter,
            "access_key_id": self.access_key_id, "region": self.region,
        })
    }
}

impl Sinks {
    pub fn run(self, connection: &Connection, output: Output) -> Result<()> {
        let (collector, path) = self.owner.open(connection, "sinks")?;
        let sink_path = |Sink { id }: Sink, rest: &str| format!("{path}/{}{rest}", escape(&id));
        let call = match self.action {
            Action::List => return print_list(&collector, &path, COLUMNS, output),
            Action::Create(create) => Call::post(path).json_without_nulls(create.to_json()).creating()?,
            Action::Show(sink) => Call::get(sink_path(sink, "")),
            Action::Pause(sink) => Call::post(sink_path(sink, "/pause")).repeatable(),
            Action::Resume(sink) => Call::post(sink_path(sink, "/resume")).repeatable(),
            Action::Delete(sink) => Call::delete(sink_path(sink, "")),
        };
        show(&collector, &call, output)
    }
}
