//! The Durable Object: one for each project. It gates each command, runs it on the store, and then sees to
//! what follows from it: live feeds, sinks and the alarm.

mod alarm;
mod dispatch;
mod feeds;
mod group;

use std::cell::RefCell;
use std::rc::Rc;

use edge_audit_core::grant::{Grant, Holder, unknown_credential};
use edge_audit_core::json::to_text;
use edge_audit_core::limits::REQUEST_BYTES;
use edge_audit_core::proof::from_base64;
use edge_audit_core::rate_limit::Bucket;
use edge_audit_core::{Error, Result};
use worker::{DurableObject, WebSocket, WebSocketIncomingMessage, durable_object};

use super::commands::AnyCommand;
use super::store::Log;
use super::wire::{self, Envelope, Verdict};
use crate::platform::{Env, Message, ObjectState, Request, Response, Socket, now_millis};

#[durable_object]
pub struct ProjectLog {
    host: Rc<Host>,
}

impl DurableObject for ProjectLog {
    fn new(state: worker::State, env: worker::Env) -> Self {
        let (log, buckets, group, feeds, schedule) = Default::default();
        Self {
            host: Rc::new(Host {
                state: state.into(),
                env: env.into(),
                log,
                buckets,
                group,
                feeds,
                schedule,
            }),
        }
    }

    async fn fetch(&self, request: worker::Request) -> worker::Result<worker::Response> {
        let response =
            self.host.serve(request.into()).await.unwrap_or_else(|error| self.host.answer(Err(error)));
        response.into_object_reply()
    }

    async fn alarm(&self) -> worker::Result<worker::Response> {
        self.host.wake();
        worker::Response::empty()
    }

    /// A feed only sends. `ping` never gets here.
    async fn websocket_message(&self, _: WebSocket, _: WebSocketIncomingMessage) -> worker::Result<()> {
        Ok(())
    }

    async fn websocket_close(&self, socket: WebSocket, _: usize, _: String, _: bool) -> worker::Result<()> {
        Socket::from(socket).close(1000, "");
        Ok(())
    }

    async fn websocket_error(&self, _: WebSocket, _: worker::Error) -> worker::Result<()> {
        Ok(())
    }
}

/// The object's memory.
/// Any of it may be lost between two requests, at the cost of a fuller rate-limit bucket.
struct Host {
    state: ObjectState,
    env: Env,
    log: RefCell<Option<Rc<Log>>>,
    /// By lane.
    buckets: RefCell<[Bucket; 2]>,
    group: group::Group,
    feeds: feeds::Feeds,
    schedule: alarm::Schedule,
}

impl Host {
    async fn serve(self: &Rc<Self>, request: Request) -> Result<Response> {
        let bytes = match request.header(Message::HEADER) {
            Some(head) => from_base64(&head).unwrap_or_default(),
            None => request.body(3 * REQUEST_BYTES).await?,
        };
        let mut lines = String::from_utf8(bytes).map_err(|_| Error::internal("a command is not UTF-8"))?;
        let end = lines.find('\n').map_or(lines.len(), |at| at + 1);
        let Envelope { grant, command, continues } = wire::read(&lines[..end])?;
        lines.drain(..end);
        self.gate(&grant, &command, continues)?;
        Ok(match command {
            AnyCommand::Append(append) => self.answer(self.append(grant, append, lines).await),
            AnyCommand::Follow(follow) => Response::upgrade(self.follow(grant, follow)?),
            AnyCommand::Destroy(_) => self.answer(self.destroy().await.map(|()| to_text(&()))),
            command => self.answer(self.run(&grant, command)),
        })
    }

    /// Every command passes here: its credential, its scope, and then the rate limit.
    fn gate(&self, grant: &Grant, command: &AnyCommand, continues: bool) -> Result<()> {
        let (need, lane) = command.gate();
        // Creating and destroying a log are the admin's, and need none to be there.
        if matches!(command, AnyCommand::Configure(_) | AnyCommand::Destroy(_)) {
            return grant.check(need);
        }
        let log = self.log_for(grant)?;
        grant.check(need)?;
        match lane.filter(|_| !continues) {
            Some(lane) => {
                Ok(self.buckets.borrow_mut()[lane as usize].take(log.settings.rate_limit, now_millis())?)
            }
            None => Ok(()),
        }
    }

    /// The log, unless the project was never created or has been deleted.
    fn log(&self) -> Result<Option<Rc<Log>>> {
        let mut log = self.log.borrow_mut();
        if log.is_none() {
            *log = Log::open(self.state.sql(), &self.env)?.map(Rc::new);
        }
        Ok(log.clone())
    }

    fn log_for(&self, grant: &Grant) -> Result<Rc<Log>> {
        let gone =
            || if grant.holder == Holder::Admin { Error::not_found("project") } else { unknown_credential() };
        let log = self.log()?.ok_or_else(gone)?;
        log.check_credential(grant).map(|()| log)
    }

    fn answer(&self, outcome: Result<String>) -> Response {
        let origins = self.log.borrow().as_ref().map(|log| log.settings.allowed_origins.clone());
        let (reply, error) = outcome.map_or_else(|error| (String::new(), Some(error)), |reply| (reply, None));
        Response::plain([&to_text(&Verdict { error, origins }), "\n", &reply].concat())
    }
}
