//! Two projects want one folder of a bucket that serves requests late, out of order, twice or never. Whenever a
//! status says that its backup is up to date, the folder must hold that project's whole log, and nothing erased.
//!
//! The seed picks the operations and the faults. For a long run, set `BUCKET_SEEDS=0..100`.

use std::time::Duration;

use edge_audit_tests::{Project, Worker, eventually};
use fastrand::Rng;
use serde_json::{Value, json};
use tempfile::TempDir;

use super::bucket::{Bucket, Conditions, Fate, Files, text_of, write_out};
use super::continuous::assert_restores;
use crate::cli::{Outcome, offline};
use crate::compliance::after;
use crate::integrity::verifier::Checkpoint;

const ROUNDS: usize = 30;

struct Contender {
    project: Project,
    /// The id of each event that could be erased, and the word that only it has.
    live: Vec<(String, String)>,
    erased_words: Vec<String>,
    /// The files that last passed the check, and for what size of the log.
    checked: Option<(Value, Files)>,
}

struct Run {
    random: Rng,
    worker: Worker,
    bucket: Bucket,
    contenders: [Contender; 2],
    checks: usize,
}

impl Run {
    fn new(seed: u64, conditions: Conditions) -> Self {
        let (worker, bucket) = (Worker::with_small_volumes(), Bucket::start());
        let contenders = [(); 2].map(|()| Contender {
            project: worker.project(json!({"allow_delete": true, "retention_days": 1})),
            live: Vec::new(),
            erased_words: Vec::new(),
            checked: None,
        });
        let mut random = Rng::with_seed(seed);
        let mut faults = random.fork();
        bucket.state().conditions = conditions;
        bucket.state().decide =
            Some(Box::new(move |call, _| match (call.method.as_str(), faults.u8(..24)) {
                (_, 0) => Fate::Lost,
                (_, 1) => Fate::Slow,
                ("GET", _) => Fate::Prompt,
                (_, 2) => Fate::Unheard,
                (_, 3..6) => Fate::Late,
                // Without conditions, nothing can keep an answered write from being done again, or tell that it will be.
                (_, 6..10) if conditions == Conditions::Enforced => Fate::Twice,
                _ => Fate::Prompt,
            }));
        Self { random, worker, bucket, contenders, checks: 0 }
    }

    fn write_or_erase(&mut self, round: usize) {
        for (index, contender) in self.contenders.iter_mut().enumerate() {
            let word = format!("secret-{index}-{round}.");
            contender.live.push((contender.project.send(json!({"word": word})), word));
            if self.random.u8(..3) == 0 {
                let recent = contender.live.len().saturating_sub(6);
                let (id, word) = contender.live.remove(self.random.usize(recent..contender.live.len()));
                contender.project.erase(&id);
                contender.erased_words.push(word);
            }
        }
    }

    fn pass(&self, seconds: u64) {
        after(&self.contenders[0].project, Duration::from_secs(seconds));
        self.contenders[1].project.run_due_alarms();
    }

    /// Serves some of the requests that were put off, in any order. One whose sender waits is served soon.
    fn serve_some(&mut self) {
        let (now, mut state) = (self.worker.now(), self.bucket.state());
        self.random.shuffle(&mut state.late);
        for index in (0..state.late.len()).rev() {
            if self.random.u8(..if state.late[index].1.is_some() { 2 } else { 24 }) == 0 {
                state.serve_late(index, now);
            }
        }
    }

    /// Checks every status that says "up to date", and gives the project of one.
    fn check(&mut self) -> Option<Project> {
        let mut up_to_date = None;
        for Contender { project, erased_words, checked, .. } in &mut self.contenders {
            let saved_size = || {
                let status = self.worker.admin().get(&project.path("/backup/bucket")).ok();
                (status["lag"] == 0 && status["stale_parts"] == 0).then(|| status["saved_size"].clone())
            };
            let Some(size) = saved_size() else { continue };
            let (files, checkpoint) = (self.bucket.state().files.clone(), Checkpoint::fetch(project));
            // Retention may have added an entry in the meantime.
            if saved_size().as_ref() != Some(&size) {
                continue;
            }
            up_to_date = Some(project.clone());
            let seen = Some((size, files.clone()));
            if *checked == seen {
                continue;
            }
            let (text, folder) = (text_of(&files), TempDir::new().unwrap());
            assert_eq!(erased_words.iter().find(|word| text.contains(*word)), None, "it was erased");
            write_out(&files, folder.path());
            let report = offline(&["verify", folder.path().to_str().unwrap()]).json();
            assert!(report["verifier_key"].to_string().contains(&project.id), "another project's: {report}");
            assert_eq!(report["size"], checkpoint.size);
            *checked = seen;
            self.checks += 1;
        }
        up_to_date
    }

    /// Lets time pass until a backup is up to date. If that takes long, it passes faster.
    fn settle(&mut self) -> Project {
        let (mut ticks, mut owner) = (0, None);
        eventually("a backup is up to date", || {
            ticks += 1;
            self.pass(if ticks < 12 { 2 } else { 400 });
            self.serve_some();
            owner = self.check();
            owner.is_some()
        });
        owner.unwrap()
    }
}

fn simulate(seed: u64, conditions: Conditions) {
    let mut run = Run::new(seed, conditions);
    let [first, second] = [0, 1].map(|index| run.contenders[index].project.clone());
    run.bucket.back_up_every_second(&first);
    // Only conditions can decide a race for the folder.
    if conditions != Conditions::Enforced {
        eventually("the first has the folder", || {
            after(&first, Duration::from_secs(5));
            run.serve_some();
            run.bucket.state().files.len() > 1
        });
    }
    run.bucket.back_up_every_second(&second);

    for round in 0..ROUNDS {
        if round == ROUNDS / 3 {
            run.pass(3600);
        }
        if round == 2 * ROUNDS / 3 {
            // The first third expires.
            run.pass(84_000);
            run.contenders.iter_mut().for_each(|contender| contender.live.clear());
        }
        run.write_or_erase(round);
        if run.random.u8(..4) == 0 {
            run.pass(1);
        } else {
            run.settle();
        }
        for _ in 0..3 {
            run.serve_some();
            run.check();
        }
    }
    assert!(run.checks > ROUNDS / 3, "only {} states were checked", run.checks);
    run.bucket.state().decide = None;
    first.configure(json!({"retention_days": null}));
    second.configure(json!({"retention_days": null}));
    assert_restores(&run.settle(), &run.bucket);
}

fn simulate_each_seed(conditions: Conditions) {
    let seeds = std::env::var("BUCKET_SEEDS").unwrap_or_else(|_| "0..1".into());
    let (first, end) = seeds.split_once("..").expect("BUCKET_SEEDS is a range, such as 0..100");
    for seed in first.parse().unwrap()..end.parse().unwrap() {
        println!("seed {seed}");
        simulate(seed, conditions);
    }
}

#[test]
fn a_status_that_is_up_to_date_is_true_with_conditional_writes() {
    simulate_each_seed(Conditions::Enforced);
}

#[test]
fn a_status_that_is_up_to_date_is_true_without_conditional_writes() {
    simulate_each_seed(Conditions::Ignored);
}
