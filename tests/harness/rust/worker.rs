//! A running Worker. No two tests ever use the same one.

use std::path::Path;
use std::sync::{Arc, LazyLock, Mutex, MutexGuard, PoisonError};
use std::{env, thread};

use jiff::Timestamp;
use serde_json::{Value, json};
use tempfile::TempDir;

use crate::process::Process;
use crate::{Client, text};

/// What every Worker's clock shows when the run begins, so that no test depends on the day or the month.
const START_OF_RUN: &str = "2027-01-15T12:00:00Z";
const SMALLEST_VOLUME_BYTES: &str = "262144";

/// Processes whose tests have ended. Starting one takes a second, and emptying one takes milliseconds.
static IDLE: Mutex<Vec<Process>> = Mutex::new(Vec::new());

/// A handle on a running Worker. Clients made from it follow it across restarts.
#[derive(Clone)]
pub struct Worker(Arc<Mutex<Runtime>>);

struct Runtime {
    /// `None` only while this is dropped.
    process: Option<Process>,
    vars: Value,
    /// The state of a Worker that can be restarted.
    folder: Option<TempDir>,
}

impl Worker {
    /// The running test's Worker, which starts empty. Each test runs on a thread of its own.
    pub fn current() -> Worker {
        thread_local!(static CURRENT: Worker = Worker::empty(json!({"SINKS_ALLOW_LOOPBACK": "true"})));
        CURRENT.with(Worker::clone)
    }

    /// A further Worker, with the smallest volumes and a scan budget that almost any scan exceeds.
    pub fn with_small_volumes() -> Worker {
        Worker::empty(
            json!({"SINKS_ALLOW_LOOPBACK": "true", "VOLUME_BYTES": SMALLEST_VOLUME_BYTES, "SCAN_BUDGET_ROWS": "1000"}),
        )
    }

    /// A further Worker, with volumes of the default size whatever `EDGE_AUDIT_SMALL_VOLUMES` says. It is for
    /// tests of costs, which grow with the number of volumes.
    pub fn with_large_volumes() -> Worker {
        Worker::empty(json!({"SINKS_ALLOW_LOOPBACK": "true", "VOLUME_BYTES": null}))
    }

    /// A further Worker, whose state lasts over restarts. `vars` changes variables and secrets, and a null leaves
    /// one unset.
    pub fn start(vars: Value) -> Worker {
        Worker::start_from(vars, |_| {})
    }

    /// The same, after `prepare` has filled the state folder.
    pub fn start_from(vars: Value, prepare: impl FnOnce(&Path)) -> Worker {
        let folder = TempDir::new().expect("a temporary folder");
        prepare(&folder.path().join("state"));
        let process = Some(Process::spawn(&with_test_settings(&vars), Some(folder.path())));
        Worker(Arc::new(Mutex::new(Runtime { process, vars, folder: Some(folder) })))
    }

    /// A Worker in a process that may have served an earlier test. Its objects, D1, KV, wasm and clock are new.
    fn empty(vars: Value) -> Worker {
        let idle = IDLE.lock().unwrap_or_else(PoisonError::into_inner).pop();
        let process = Some(idle.unwrap_or_else(|| Process::spawn(&json!({}), None)));
        let settings = with_test_settings(&vars);
        let worker = Worker(Arc::new(Mutex::new(Runtime { process, vars, folder: None })));
        worker.shim("reset", json!({"vars": settings}));
        worker
    }

    /// Ends the runtime with `kill -9`.
    pub fn kill(&self) {
        let mut runtime = self.runtime();
        assert!(runtime.folder.is_some(), "only a Worker from Worker::start can be killed or restarted");
        runtime.process.iter_mut().for_each(Process::kill);
    }

    /// Kills the runtime and starts it on the same state, with cold caches, an unmoved clock and another port.
    pub fn restart(&self) {
        let vars = self.runtime().vars.clone();
        self.restart_with(vars);
    }

    pub fn restart_with(&self, vars: Value) {
        self.kill();
        let mut runtime = self.runtime();
        let process = Process::spawn(&with_test_settings(&vars), runtime.folder.as_ref().map(TempDir::path));
        (runtime.process, runtime.vars) = (Some(process), vars);
    }

    pub fn url(&self) -> String {
        self.address("url")
    }

    pub fn admin_token(&self) -> String {
        self.address("adminToken")
    }

    pub fn admin(&self) -> Client {
        self.client(&self.admin_token())
    }

    /// A client that sends `credential` as a Bearer token.
    pub fn client(&self, credential: &str) -> Client {
        Client::new(self.clone(), Some(credential.to_owned()))
    }

    pub fn anonymous(&self) -> Client {
        Client::new(self.clone(), None)
    }

    fn address(&self, member: &str) -> String {
        text(&self.runtime().process.as_ref().expect("a process").address[member])
    }

    fn runtime(&self) -> MutexGuard<'_, Runtime> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Drop for Runtime {
    /// A process that is not kept ends here, before its folder goes.
    fn drop(&mut self) {
        let reusable = self.process.take().filter(|_| self.folder.is_none() && !thread::panicking());
        IDLE.lock().unwrap_or_else(PoisonError::into_inner).extend(reusable);
    }
}

/// With `EDGE_AUDIT_SMALL_VOLUMES` set, a Worker that names no `VOLUME_BYTES` gets the smallest.
fn with_test_settings(vars: &Value) -> Value {
    static CLOCK_OFFSET: LazyLock<i64> = LazyLock::new(|| {
        START_OF_RUN.parse::<Timestamp>().expect("a time").as_millisecond()
            - Timestamp::now().as_millisecond()
    });
    let mut vars = vars.clone();
    vars["SHIM_CLOCK_OFFSET"] = json!(*CLOCK_OFFSET);
    if env::var_os("EDGE_AUDIT_SMALL_VOLUMES").is_some() && vars.get("VOLUME_BYTES").is_none() {
        vars["VOLUME_BYTES"] = json!(SMALLEST_VOLUME_BYTES);
        vars["SHIM_PADDING"] = json!("true");
    }
    vars
}
