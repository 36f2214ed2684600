//! What the black-box tests stand on: a running Worker, clients for it, and the tools around it.
//!
//! Everything here panics, with what it saw, when the Worker does not answer as expected.

mod bodies;
mod cli;
mod client;
mod feed;
mod fixture;
mod measure;
mod process;
mod project;
mod receiver;
mod reply;
mod server;
mod shim;
mod storage;
mod waiting;
mod worker;

pub use bodies::{gzip, ndjson, utf16};
pub use cli::{Run, edge_audit, run};
pub use client::{Client, Request, encode};
pub use feed::Feed;
pub use measure::{Calls, Rows};
pub use process::repository;
pub use project::{Key, Project};
pub use receiver::{Behavior, Delivery, Receiver};
pub use reply::{Reply, column, ids, items, text};
pub use server::{Incoming, serve};
pub use shim::{DAY, Fault, Service};
pub use storage::StoredEntry;
pub use waiting::{eventually, in_parallel};
pub use worker::Worker;
