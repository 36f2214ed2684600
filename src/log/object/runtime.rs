//! What the store's head needs of its surroundings, on Workers.

use edge_audit_core::Result;
use edge_audit_core::access::grant::Address;
use edge_audit_core::time::Timestamp;
use edge_audit_store::runtime::Runtime;
use futures_util::future::LocalBoxFuture;

use crate::log::room;
use crate::platform::{self, Env, Message, Stub};

pub struct WorkersRuntime(pub Env);

impl Runtime for WorkersRuntime {
    fn now(&self) -> Timestamp {
        platform::now()
    }

    fn fill_random(&self, bytes: &mut [u8]) -> Result<()> {
        platform::fill_random(bytes)
    }

    fn call_volume(
        &self,
        project: &Address,
        volume: u64,
        call: Vec<u8>,
    ) -> LocalBoxFuture<'static, Result<String>> {
        let (stub, message) = (Stub::new(&self.0, project, volume), Message::of_bytes(&call));
        Box::pin(async move {
            // A volume takes any call twice, so each may be repeated.
            let (header, reply) = room::call(&stub?, &message).await?;
            header.error.map_or(Ok(reply), Err)
        })
    }
}
