//! The `edge-audit` command, from the target folder of this test binary.

use std::io::Write;
use std::path::Path;
use std::process::{Command, Stdio};
use std::thread;

use crate::{Client, Project};

/// The command, with none of the developer's own settings.
pub fn edge_audit() -> Command {
    let tests = std::env::current_exe().expect("the path of this binary");
    let profile = tests.ancestors().nth(2).expect("a path under target/");
    let binary = profile.join("edge-audit");
    assert!(binary.exists(), "{} is missing; `cargo build -p edge-audit-cli` makes it", binary.display());
    let mut command = Command::new(binary);
    for (name, _) in std::env::vars().filter(|(name, _)| name.starts_with("EDGE_AUDIT_")) {
        command.env_remove(name);
    }
    command
}

/// What a command left behind.
#[derive(Debug)]
pub struct Run {
    pub code: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl Run {
    #[track_caller]
    pub fn succeeded(&self) -> &Run {
        assert!(self.code == Some(0), "the command failed: {self:#?}");
        self
    }
}

/// Runs a command to its end, with `input` on its standard input.
pub fn run(command: &mut Command, input: impl AsRef<[u8]>) -> Run {
    command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
    let mut child = command.spawn().expect("the command starts");
    let mut stdin = child.stdin.take().expect("a piped input");
    let input = input.as_ref().to_vec();
    // A command may end without reading its input, so a failed write is no fault.
    thread::spawn(move || stdin.write_all(&input));
    let output = child.wait_with_output().expect("the command ends");
    Run {
        code: output.status.code(),
        stdout: String::from_utf8_lossy(&output.stdout).into_owned(),
        stderr: String::from_utf8_lossy(&output.stderr).into_owned(),
    }
}

impl Client {
    /// The command, with this client's URL and credential in its environment.
    pub fn edge_audit(&self) -> Command {
        let mut command = edge_audit();
        command.env("EDGE_AUDIT_URL", self.worker.url()).env("EDGE_AUDIT_KEY", self.credential());
        command
    }

    /// Runs `edge-audit verify`, which keeps the last checkpoint in the file `state`.
    pub fn verify(&self, state: &Path) -> Run {
        let url = self.worker.url();
        let arguments = ["verify", "--url", &url, "--key", self.credential(), "--state"];
        run(edge_audit().args(arguments).arg(state), "")
    }

    /// Checks that the log verifies for someone who has not seen it before.
    #[track_caller]
    pub fn assert_verifies(&self) {
        let folder = tempfile::tempdir().expect("a temporary folder");
        self.verify(&folder.path().join("state.json")).succeeded();
    }
}

impl Project {
    /// The command, with the admin token and this project's id in its environment.
    pub fn edge_audit_as_admin(&self) -> Command {
        let mut command = self.edge_audit();
        command.env("EDGE_AUDIT_ADMIN_TOKEN", self.worker.admin_token()).env("EDGE_AUDIT_PROJECT", &self.id);
        command
    }
}
