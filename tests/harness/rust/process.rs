//! The built Worker on workerd, run by a Node child process (`harness/serve.mjs`).

use std::io::{BufRead, BufReader};
use std::os::unix::process::CommandExt;
use std::path::Path;
use std::process::{Child, Command, Stdio};

use serde_json::{Value, json};

/// The root of the checkout.
pub fn repository() -> &'static Path {
    let tests = Path::new(env!("CARGO_MANIFEST_DIR"));
    tests.parent().expect("tests/ has a parent")
}

/// Node and its workerd, in a process group of their own. Node also ends when its standard input closes, which
/// is when this process does.
pub(crate) struct Process {
    node: Option<Child>,
    /// `{url, adminToken}`.
    pub address: Value,
}

impl Process {
    /// Without a folder, Miniflare keeps the state in one of its own, and removes that at the end.
    pub fn spawn(vars: &Value, folder: Option<&Path>) -> Process {
        let mut options = json!({"shim": true, "vars": vars});
        let mut command = Command::new("node");
        if let Some(folder) = folder {
            options["persist"] = json!(folder.join("state"));
            command.env("TMPDIR", folder);
        }
        command.arg(repository().join("tests/harness/serve.mjs"));
        command.arg(options.to_string()).process_group(0);
        command.stdin(Stdio::piped()).stdout(Stdio::piped());
        let mut node = command.spawn().expect("node is on the PATH");

        let mut line = String::new();
        let output = node.stdout.as_mut().expect("a piped output");
        BufReader::new(output).read_line(&mut line).expect("node's output");
        let address = serde_json::from_str(&line).expect("the Worker starts; `npm run build` builds it");
        Process { node: Some(node), address }
    }

    pub fn kill(&mut self) {
        let Some(mut node) = self.node.take() else { return };
        let kill = format!("kill -9 -{}", node.id());
        Command::new("sh").args(["-c", &kill]).status().expect("sh runs");
        node.wait().expect("node ends");
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        self.kill();
    }
}
