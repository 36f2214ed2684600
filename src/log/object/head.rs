//! The object as a project's head. It checks each command, runs it on the store, and then tells the parts that
//! have work to do because of it.

use std::cell::RefCell;
use std::rc::Rc;

use edge_audit_core::access::grant::Grant;
use edge_audit_core::json::to_text;
use edge_audit_core::limits::REQUEST_BYTES;
use edge_audit_core::proof::from_base64;
use edge_audit_core::{Error, Result};
use edge_audit_store::head::keepers::backup;
use edge_audit_store::head::{Head, dispatch, no_project};

use super::feeds::Feeds;
use super::group_commit::GroupCommit;
use super::host::Host;
use super::scheduler::Scheduler;
use super::{listing, subscription};
use crate::log::commands::{Answer, AnyCommand, Lane};
use crate::log::rate_limits::{RateLimits, Share};
use crate::log::room::Room;
use crate::log::wire::{self, Envelope, ReplyHeader};
use crate::platform::memory::{self, Content};
use crate::platform::{Env, Message, ObjectState, Request, Response, now_millis};

/// The object's memory. Any of it may be lost between two requests.
pub struct HeadObject {
    host: Rc<Host>,
    scheduler: Rc<Scheduler>,
    feeds: Rc<Feeds>,
    group_commit: Rc<GroupCommit>,
    rate_limits: RefCell<RateLimits>,
}

impl HeadObject {
    pub fn new(state: Rc<ObjectState>, env: Env) -> Self {
        let host = Rc::new(Host::new(state, env));
        let scheduler = Rc::new(Scheduler::new(Rc::clone(&host)));
        let feeds = Rc::new(Feeds::new(Rc::clone(&host), Rc::clone(&scheduler)));
        let group_commit =
            Rc::new(GroupCommit::new(Rc::clone(&host), Rc::clone(&feeds), Rc::clone(&scheduler)));
        Self { host, scheduler, feeds, group_commit, rate_limits: RefCell::default() }
    }

    pub async fn serve(&self, request: Request) -> Response {
        self.route(request).await.unwrap_or_else(|error| self.answer(Err(error)))
    }

    pub async fn alarm(&self) {
        self.scheduler.run_due_work(&|| self.feeds.send_soon()).await;
    }

    async fn route(&self, request: Request) -> Result<Response> {
        let room = Room::of(&request);
        let (Envelope { grant, command, continues }, payloads) = read_command(request).await?;

        // Destroying and creating a log are the admin's, and need none to be there.
        if let AnyCommand::Destroy(_) = command {
            grant.check(command.need())?;
            let destroyed = self.host.destroy(&grant.project, || subscription::close_ended(&self.host)).await;
            self.scheduler.reschedule();
            return Ok(self.answer(destroyed.map(|()| to_text(&()))));
        }
        if let AnyCommand::Configure(_) | AnyCommand::BeginRestore(_) = command {
            grant.check(command.need())?;
            self.host.create(&grant, &command)?;
        }
        if let Some(head) = self.host.head()?.filter(|head| head.project_id() == grant.project.id) {
            if head.needs_address()? {
                head.set_address(&grant.project)?;
            }
            if self.scheduler.restore_lost_alarm().await {
                // The task that was sending to them may have been lost with the object's memory.
                self.feeds.send_soon();
            }
        }
        let head = self.gate(&grant, &command, continues || room.is_repeat)?;
        Ok(match command {
            AnyCommand::Append(append) => {
                self.answer(self.group_commit.append(grant, append, payloads).await)
            }
            AnyCommand::Follow(follow) => Response::upgrade(self.feeds.open(grant, follow).await?),
            AnyCommand::GetManifest(_) => self.answer(Box::pin(self.manifest(&head)).await),
            command => {
                let outcome = self.run(&head, &grant, &command, room.most_bytes).await;
                let outcome = outcome.map_err(|error| {
                    if self.host.is_due_to_deletion(&error) { no_project(&grant) } else { error }
                });
                ReplyHeader::response(outcome, self.host.allowed_origins())
            }
        })
    }

    /// Every command passes here: its credential, its scope, and then the rate limit.
    fn gate(&self, grant: &Grant, command: &AnyCommand, continues: bool) -> Result<Rc<Head>> {
        let head = self.host.head_for(grant)?;
        let need = command.need();
        let lane = command.lane();
        grant.check(need)?;
        head.check_is_open_to(command)?;
        if let Some(lane) = lane.filter(|_| !continues) {
            let limit = head.rules()?.settings.rate_limit;
            self.rate_limits.borrow_mut().take(Share::of(grant, lane), limit, now_millis())?;
        }
        Ok(head)
    }

    async fn run(
        &self,
        head: &Rc<Head>,
        grant: &Grant,
        command: &AnyCommand,
        most_bytes: usize,
    ) -> Result<Answer> {
        if command.lane() == Some(Lane::Read) {
            // A reply that is read from the head's own tables is counted only once it has been made. So no read
            // starts while too many of those have yet to leave.
            memory::claim(Content::Answer).grow(0).await?;
        }
        let signer = || self.host.signer(head);
        let size_before = head.size()?;
        let outcome = Box::pin(dispatch::run(head, grant, command, &signer, most_bytes)).await;
        if let AnyCommand::RevokeKey(_) = command {
            subscription::close_ended(&self.host);
        }
        if head.size().is_ok_and(|size| size > size_before) {
            self.feeds.send_soon();
            self.scheduler.after_write(head);
        }
        if command.lane() == Some(Lane::Read) {
            // A search may have shipped the tail, which leaves a volume with entries to index.
            self.scheduler.schedule_upkeep(head);
        } else {
            self.scheduler.reschedule();
        }
        outcome
    }

    async fn manifest(&self, head: &Head) -> Result<String> {
        let read_listing = async || listing::project_and_keys(&self.host.env, head.project_id()).await;
        backup::manifest(head, &self.host.signer(head)?, &read_listing)
            .await
            .map(|manifest| to_text(&manifest))
    }

    fn answer(&self, outcome: Result<String>) -> Response {
        ReplyHeader::response(outcome.map(Answer::Json), self.host.allowed_origins())
    }
}

/// A request's first line is its command. Any further lines are payloads.
async fn read_command(request: Request) -> Result<(Envelope, String)> {
    let bytes = match request.header(Message::HEADER) {
        Some(encoded) => from_base64(&encoded).unwrap_or_default(),
        None => {
            // Many edges feed one head, and each bounds only its own bodies.
            let (mut claim, length) =
                (memory::claim(Content::Body), request.length().unwrap_or(REQUEST_BYTES));
            claim.grow(length).await?;
            let bytes = request.body(3 * REQUEST_BYTES).await?;
            memory::keep_body(bytes.len());
            bytes
        }
    };
    let mut lines = String::from_utf8(bytes).map_err(|_| Error::internal("a command is not UTF-8"))?;
    let end = lines.find('\n').map_or(lines.len(), |at| at + 1);
    let envelope = wire::read(&lines[..end])?;
    lines.drain(..end);
    Ok((envelope, lines))
}
