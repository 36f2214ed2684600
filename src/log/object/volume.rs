//! The object as a volume.

use std::cell::RefCell;
use std::rc::Rc;

use edge_audit_core::Result;
use edge_audit_store::volume::protocol::Call;
use edge_audit_store::volume::{SEGMENT_BYTES, Volume};

use crate::log::commands::Answer;
use crate::log::room::Room;
use crate::log::wire::ReplyHeader;
use crate::platform::{ObjectState, Request, Response};

/// Twice the largest shipment. A head sends one at a time, so calls need no claim on memory.
const MAX_CALL_BYTES: usize = 16 << 20;

pub struct VolumeObject {
    state: Rc<ObjectState>,
    volume: RefCell<Option<Volume>>,
}

impl VolumeObject {
    pub fn new(state: Rc<ObjectState>) -> Self {
        Self { state, volume: RefCell::new(None) }
    }

    pub async fn serve(&self, request: Request) -> Response {
        let Room { most_bytes, .. } = Room::of(&request);
        ReplyHeader::response(self.run(request).await.map(|reply| Answer::within(most_bytes, reply)), None)
    }

    async fn run(&self, request: Request) -> Result<String> {
        let bytes = request.body(MAX_CALL_BYTES).await?;
        let (call, blocks) = Call::decode(&bytes)?;
        let is_last = matches!(call, Call::Destroy);
        let open = || Volume::new(self.state.sql(), SEGMENT_BYTES);
        let reply = self.volume.borrow_mut().get_or_insert_with(open).serve(call, &blocks)?;
        if is_last {
            self.state.delete_all().await?;
            self.volume.take();
        }
        Ok(reply)
    }
}
