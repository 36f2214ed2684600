//! `proof`: the file that `verify` checks offline.

use clap::Args;

use crate::collector::{Call, Collector, escape};
use crate::failure::Result;
use crate::output::print_file_line;

#[derive(Args)]
pub struct Proof {
    /// The event's id
    id: String,
    /// Prove this entry of the event's history instead of its first
    #[arg(long)]
    sequence: Option<u64>,
    /// Print a C2SP .tlog-proof file, which holds no content, instead of JSON
    #[arg(long)]
    tlog: bool,
    /// Prove it under the newest checkpoint that witnesses have cosigned, for `verify --witness`
    #[arg(long)]
    cosigned: bool,
}

impl Proof {
    pub fn run(self, collector: &Collector) -> Result<()> {
        let call = Call::get(format!("/v1/events/{}/proof", escape(&self.id)))
            .with_each("sequence", self.sequence)
            .with_each("cosigned", self.cosigned.then_some(true))
            .with_each("format", self.tlog.then_some("tlog-proof"));
        collector.text(&call)?.lines().try_for_each(|line| print_file_line(&format!("{line}\n")))
    }
}
