//! The `edge-audit` command. `docs/cli.md` is its manual.

mod collector;
mod connection;
mod failure;
mod output;
mod source;
mod verify;
mod whole_file;

use std::io::{self, Write};
use std::process::ExitCode;

use clap::{CommandFactory, Parser, Subcommand};
use clap_complete::Shell;

use crate::connection::Connection;
use crate::failure::{EXIT_CODES, Exit, Failure, Result};
use crate::output::Output;

/// Verify, read, fill and administer an edge-audit log.
#[derive(Parser)]
#[command(name = "edge-audit", version, after_long_help = EXIT_CODES, max_term_width = 110)]
struct Arguments {
    #[command(subcommand)]
    command: Command,
    #[command(flatten)]
    connection: Connection,
    #[command(flatten)]
    output: Output,
}

#[derive(Subcommand)]
enum Command {
    /// Check that the log is intact and only grew; or check a saved log or a proof, offline
    Verify(verify::Verify),
    /// Print the completion script of a shell
    Completions { shell: Shell },
}

fn main() -> ExitCode {
    let _ = rustls::crypto::ring::default_provider().install_default();
    let Err(failure) = run(Arguments::parse()) else { return ExitCode::SUCCESS };
    if failure.exit != Exit::OutputClosed {
        output::remark(format!("error: {}", failure.message));
    }
    ExitCode::from(failure.exit as u8)
}

fn run(Arguments { command, connection, output }: Arguments) -> Result<()> {
    match command {
        Command::Verify(verify) => verify.run(&connection, output),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Arguments::command(), "edge-audit", &mut script);
            io::stdout().write_all(&script).map_err(Failure::output)
        }
    }
}

#[test]
fn the_arguments_do_not_contradict_each_other() {
    Arguments::command().debug_assert();
}
