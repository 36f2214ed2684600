//! `backup-bucket`: the backup that a project keeps by itself.

use clap::{Args, Subcommand};
use serde_json::json;

use super::ProjectOption;
use crate::collector::{Call, Collector};
use crate::failure::Result;
use crate::output::Output;

#[derive(Args)]
pub struct BackupBucket {
    #[command(flatten)]
    project: ProjectOption,
    #[command(subcommand)]
    action: Action,
}

#[derive(Subcommand)]
enum Action {
    /// Start the backup, or replace its credentials
    Set {
        /// A folder that holds no backup yet, as in https://ACCOUNT.r2.cloudflarestorage.com/BUCKET/production
        #[arg(value_name = "FOLDER_URL")]
        folder: String,
        /// The id of an access key that may list, read, write and delete there. The collector keeps it
        #[arg(long, value_name = "ID", env = "EDGE_AUDIT_BUCKET_ACCESS_KEY_ID", hide_env_values = true)]
        access_key_id: String,
        /// Its secret
        #[arg(long, env = "EDGE_AUDIT_BUCKET_SECRET", hide_env_values = true)]
        secret: String,
        /// The bucket's region [default: auto for R2, the one in an AWS host name, or else us-east-1]
        #[arg(long)]
        region: Option<String>,
        /// The rest after each update [default: 60]
        #[arg(long, value_name = "SECONDS")]
        interval_seconds: Option<u32>,
    },
    /// Show how far behind the backup is, and its last error
    Show,
    /// Stop the backup, and leave its files in the bucket
    Remove,
}

impl BackupBucket {
    pub fn run(self, collector: &Collector, output: Output) -> Result<()> {
        let path = self.project.path("/bucket")?;
        let call = match self.action {
            Action::Set { folder, access_key_id, secret, region, interval_seconds } => Call::put(path)
                .json_without_nulls(json!({
                    "url": folder, "access_key_id": access_key_id, "secret": secret, "region": region,
                    "interval_seconds": interval_seconds,
                })),
            Action::Show => Call::get(path),
            Action::Remove => Call::delete(path),
        };
        output.object(&collector.text(&call)?)
    }
}
