//! The runtime, behind plain Rust types. No JavaScript value leaves this module, and every call that can
//! throw is caught: one uncaught exception would restart every object in the isolate.

mod chunks;
mod console;
mod context;
mod d1;
mod download;
mod env;
mod js;
mod kv;
pub mod memory;
mod object;
mod outbound;
mod random;
mod request;
mod response;
mod socket;
mod sql;
mod stub;
mod timer;
mod transfer;
mod zstd;

pub use console::report;
pub use context::Context;
pub use d1::D1;
pub use edge_audit_store::params;
pub use edge_audit_store::sql::Param;
pub use env::Env;
pub use kv::Kv;
pub use object::ObjectState;
pub use outbound::{Outbound, send};
pub use random::{fill_random, random};
pub use request::{Caller, Request};
pub use response::Response;
pub use socket::Socket;
pub use stub::{Message, Reply, Stub};
pub use timer::{now, now_millis, sleep};
