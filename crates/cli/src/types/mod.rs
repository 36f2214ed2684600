//! `types`: a project's schemas, as the TypeScript map that `new EdgeAudit<Events>()` takes.

mod generator;
mod map_schema;

use std::path::PathBuf;

use clap::Args;
use serde::Deserialize;
use serde_json::Value;

use crate::admin::Owner;
use crate::collector::{Call, Collector, List, escape};
use crate::connection::Connection;
use crate::failure::{Exit, Failure, Result};
use crate::output::{print_file_line, printable, warn};
use crate::whole_file;

const BANNER: &str =
    "// Written by `edge-audit types` from the project's schemas. Change those, and run it again.\n\n";
const NO_SCHEMAS: &str = "The project has no schemas. Add one for each action, in the console or with \
    PUT /v1/projects/:id/schemas/:action, or write the map by hand.";

#[derive(Args)]
pub struct Types {
    /// The file to write, such as src/events.ts [default: standard output]
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    #[command(flatten)]
    owner: Owner,
}

#[derive(Deserialize)]
struct ActionSchema {
    action: String,
    /// A list leaves it out.
    #[serde(default)]
    schema: Value,
}

impl Types {
    pub fn run(self, connection: &Connection) -> Result<()> {
        let (collector, path) = self.owner.open(connection, "schemas")?;
        let schemas = fetch_schemas(&collector, &path)?;
        if schemas.is_empty() {
            return Err(Exit::Refused.because(NO_SCHEMAS));
        }
        warn(schemas.iter().filter(|found| found.action.contains('*')).map(
            |ActionSchema { action, .. }| {
                format!(
                    "A schema is for one action, so {action} is typed as that very name, and as no pattern."
                )
            },
        ));
        let code = generator::typescript_of(&map_schema::of(schemas))?;
        // Users' text stands only in strings, where an escape means the same, and in comments.
        let mut lines = BANNER.lines().chain(code.lines()).map(|line| format!("{}\n", printable(line)));
        let Some(path) = &self.output else { return lines.try_for_each(|line| print_file_line(&line)) };
        let text: String = lines.collect();
        whole_file::write(path, |file| {
            file.write_all(text.as_bytes()).map_err(|error| Failure::file(path.display(), error))
        })
    }
}

fn fetch_schemas(collector: &Collector, path: &str) -> Result<Vec<ActionSchema>> {
    let list: List<ActionSchema> = collector.json(&Call::get(path))?;
    let fetch =
        |listed: &ActionSchema| collector.json(&Call::get(format!("{path}/{}", escape(&listed.action))));
    list.data.iter().map(fetch).collect()
}
