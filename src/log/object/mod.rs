//! The Durable Object. One class serves as a project's head, its volumes and its couriers, so a deployment needs
//! only one binding. This module wires the store to the runtime, and holds no rule of the log.

mod alarm;
mod courier;
mod group_commit;
mod head;
mod host;
mod jobs;
mod listing;
mod runtime;
mod scheduler;
mod volume;

use std::rc::Rc;

use edge_audit_store::runtime::FeedSocket;
use worker::{DurableObject, WebSocket, WebSocketIncomingMessage, durable_object};

use self::head::HeadObject;
use self::volume::VolumeObject;
use crate::platform::memory::{Requester, Role, accounted};
use crate::platform::{ObjectState, Request, Socket, Stub};

/// An object is only ever a head, a volume or a courier. None touches storage until it is called.
#[durable_object]
pub struct ProjectLog {
    state: Rc<ObjectState>,
    head: HeadObject,
    volume: VolumeObject,
}

impl DurableObject for ProjectLog {
    fn new(state: worker::State, env: worker::Env) -> Self {
        let state = Rc::new(ObjectState::from(state));
        Self {
            head: HeadObject::new(Rc::clone(&state), env.into()),
            volume: VolumeObject::new(Rc::clone(&state)),
            state,
        }
    }

    async fn fetch(&self, request: worker::Request) -> worker::Result<worker::Response> {
        let request = Request::from(request);
        let serve = async {
            let response = match request.url().as_str() {
                Stub::VOLUME_URL => self.volume.serve(request).await,
                Stub::COURIER_URL => courier::serve(request).await,
                _ => self.head.serve(request).await,
            };
            response.into_object_reply(&self.state)
        };
        accounted(Requester::new(Role::Object), serve).await
    }

    async fn alarm(&self) -> worker::Result<worker::Response> {
        self.head.alarm().await;
        worker::Response::empty()
    }

    /// A feed only sends. `ping` never gets here.
    async fn websocket_message(&self, _: WebSocket, _: WebSocketIncomingMessage) -> worker::Result<()> {
        Ok(())
    }

    async fn websocket_close(&self, socket: WebSocket, _: usize, _: String, _: bool) -> worker::Result<()> {
        Socket::from(socket).close(1000, "");
        self.head.on_feed_closed();
        Ok(())
    }

    async fn websocket_error(&self, _: WebSocket, _: worker::Error) -> worker::Result<()> {
        Ok(())
    }
}
