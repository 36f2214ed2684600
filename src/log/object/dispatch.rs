//! Runs a command that has passed the gate.

use std::rc::Rc;

use edge_audit_core::grant::Grant;
use edge_audit_core::json::to_text;
use edge_audit_core::proof::CheckpointSigner;
use edge_audit_core::{Error, ErrorKind, Result};

use super::Host;
use crate::deployment;
use crate::log::commands::{AnyCommand, Command, Configure};
use crate::log::store::Log;

/// Holds each reply to the type that its command promises.
fn reply<C: Command>(command: C, run: impl FnOnce(C) -> Result<C::Reply>) -> Result<String> {
    run(command).map(|reply| to_text(&reply))
}

impl Host {
    pub(super) fn run(self: &Rc<Self>, grant: &Grant, command: AnyCommand) -> Result<String> {
        use AnyCommand::*;
        if let Configure(first) = &command {
            self.create(grant, first)?;
        }
        let log = self.log_for(grant)?;
        let size = log.size();
        let outdates_memory = matches!(command, Configure(_) | RevokeKey(_) | CreateSink(_) | DeleteSink(_));
        let moves_alarm = outdates_memory || matches!(command, PauseSink(_) | Erase(_) | EraseMatching(_));
        let signer =
            || deployment::signing_key(&self.env).map(|key| CheckpointSigner::new(&key, log.project));
        let outcome = match command {
            Extend(it) => reply(it, |it| log.extend(grant, it)),
            Update(it) => reply(it, |it| log.update(grant, it)),
            Erase(it) => reply(it, |it| log.erase(grant, it)),
            EraseMatching(it) => reply(it, |it| log.erase_matching(grant, it)),
            Ping(it) => reply(it, |_| Ok(())),
            Get(it) => reply(it, |it| log.get(grant, it)),
            GetText(it) => reply(it, |it| log.text(grant, it)),
            List(it) => reply(it, |it| log.list(grant, it)),
            Export(it) => reply(it, |it| log.export(grant, it)),
            CountByTime(it) => reply(it, |it| log.histogram(grant, it)),
            GetCatalogue(it) => reply(it, |_| log.catalogue(grant)),
            GetHistory(it) => reply(it, |it| log.history(grant, it)),
            GetUsage(it) => reply(it, |_| log.usage()),
            MintToken(it) => reply(it, |it| log.mint_token(grant, it)),
            GetCheckpoint(it) => reply(it, |_| log.checkpoint(grant, &signer()?)),
            GetVerifierKey(it) => reply(it, |_| Ok(signer()?.verifier_key())),
            Prove(it) => reply(it, |it| log.prove(grant, &signer()?, it)),
            ProveGrowth(it) => reply(it, |it| log.prove_growth(it)),
            ListEntries(it) => reply(it, |it| log.entries(it)),
            CreateSink(it) => reply(it, |it| log.create_sink(grant, it)),
            ListSinks(it) => reply(it, |_| log.sinks()),
            PauseSink(it) => reply(it, |it| log.pause_sink(grant, it)),
            DeleteSink(it) => reply(it, |it| log.delete_sink(grant, it)),
            Configure(it) => reply(it, |it| log.configure(grant, &it)),
            NoteKey(it) => reply(it, |it| log.note_key(grant, &it)),
            RevokeKey(it) => reply(it, |it| log.revoke_key(grant, &it)),
            Append(_) | Follow(_) | Destroy(_) => Err(Error::internal("a command was sent the wrong way")),
        };
        if outdates_memory {
            self.log.take();
            self.tend_feeds();
        }
        if moves_alarm {
            self.reschedule();
        } else if log.size() > size {
            self.after_write(&log);
        }
        outcome
    }

    /// The write has been committed, so nothing here may fail it.
    pub(super) fn after_write(self: &Rc<Self>, log: &Log) {
        self.feed_soon();
        if log.has_sinks {
            self.deliver_soon(log);
        }
    }

    /// A damaged log may be deleted. One with a newer schema is not ours to touch.
    pub(super) async fn destroy(&self) -> Result<()> {
        if let Some(refusal) = self.log().err().filter(|error| error.kind == ErrorKind::Unavailable) {
            return Err(refusal);
        }
        self.log.take();
        self.state.set_alarm(None)?;
        self.state.delete_all().await?;
        self.log.take();
        self.tend_feeds();
        Ok(())
    }

    /// Only version 0 creates a log, so a change that races a deletion cannot bring one back.
    fn create(&self, grant: &Grant, first: &Configure) -> Result<()> {
        if first.version == 0 && self.log()?.is_none() {
            Log::create(&self.state.sql(), &self.env, grant, first)?;
        }
        Ok(())
    }
}
