//! Runs json-schema-to-typescript. No Rust crate of its standing does this job, and whoever wants TypeScript has Node.

use std::io::{Seek, Write};
use std::process::Command;

use serde_json::Value;

use crate::failure::{Exit, Failure, Result};
use crate::output::remark;

/// `npx` takes the app's own copy if it is this version, and otherwise fetches it once. The tests use the one in
/// package.json.
const PACKAGE: &str = "json-schema-to-typescript@18.2.0";
const NPX: &str = if cfg!(windows) { "npx.cmd" } else { "npx" };

const OPTIONS: [&str; 5] = [
    // JSON Schema allows fields that it does not name, and then a misspelt one would compile.
    "--no-additionalProperties",
    // No `$ref` may lead to a file or a URL.
    "--no-$refOptions.resolve.external",
    // A list with bounds would become a union of tuples, to which no ordinary array can be assigned.
    "--ignoreMinAndMaxItems",
    // Whatever the app's Prettier says: a tab is escaped later, as a control character.
    "--no-style.useTabs",
    "--bannerComment=",
];

pub fn typescript_of(schema: &Value) -> Result<String> {
    let mut input = tempfile::tempfile().map_err(Failure::temporary_file)?;
    input.write_all(format!("{schema:#}").as_bytes()).map_err(Failure::temporary_file)?;
    input.rewind().map_err(Failure::temporary_file)?;

    let mut command = Command::new(NPX);
    command.args(["--yes", "--prefer-offline", PACKAGE, "-"]).args(OPTIONS).stdin(input);
    // The generator has no use for our credentials.
    for (name, _) in std::env::vars_os().filter(|(name, _)| name.to_string_lossy().starts_with("EDGE_AUDIT_"))
    {
        command.env_remove(name);
    }
    let ran = command.output().map_err(|error| {
        Failure::file(NPX, error)
            .and(format!("This command runs {PACKAGE}. Install Node 22.19 or later, with npm."))
    })?;
    String::from_utf8_lossy(&ran.stderr).lines().for_each(remark);
    if !ran.status.success() {
        return Err(Exit::Refused.because(format!(
            "{PACKAGE} failed, for the reason above. It needs Node 22.19 or later, and either the npm registry or \
             `npm install --save-dev {PACKAGE}` in this folder."
        )));
    }
    Ok(String::from_utf8_lossy(&ran.stdout).into_owned())
}
