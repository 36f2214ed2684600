//! `holds`.

use clap::{Args, Subcommand};
use serde_json::json;

use super::owner::{Owner, print_list};
use super::show;
use crate::collector::{Call, escape};
use crate::connection::Connection;
use crate::events::Selection;
use crate::failure::Result;
use crate::output::{Column, Output};

const COLUMNS: &[Column] =
    &[("ID", "id"), ("PLACED", "created_at"), ("REASON", "reason"), ("SELECTION", "selection")];

#[derive(Args)]
pub struct Holds {
    #[command(flatten)]
    owner: Owner,
    #[command(subcommand)]
    action: Action,
}

#[derive(Subcommand)]
enum Action {
    /// List the holds that stand
    List,
    /// Keep the selected events, or all, from being erased, changed or pruned
    Place {
        /// Why. It stays in the log, so keep personal data out of it
        reason: String,
        #[command(flatten)]
        selection: Box<Selection>,
    },
    /// Release a hold
    Release {
        /// The hold's id
        id: String,
    },
}

impl Holds {
    pub fn run(self, connection: &Connection, output: Output) -> Result<()> {
        let (collector, path) = self.owner.open(connection, "holds")?;
        let call = match self.action {
            Action::List => return print_list(&collector, &path, COLUMNS, output),
            Action::Place { reason, selection } => {
                selection.narrow(Call::post(path)).json(&json!({"reason": reason})).creating()?
            }
            Action::Release { id } => Call::delete(format!("{path}/{}", escape(&id))),
        };
        show(&collector, &call, output)
    }
}
