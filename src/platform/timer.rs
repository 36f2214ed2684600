//! The clock. In production it moves only after I/O, so no loop may be bounded by it.

use std::pin::pin;
use std::time::Duration;

use edge_audit_core::time::Timestamp;
use futures_util::future::{Either, select};

pub fn now_millis() -> i64 {
    js_sys::Date::now() as i64
}

pub fn now() -> Timestamp {
    Timestamp::from_millis(now_millis())
}

pub async fn sleep(millis: u32) {
    worker::Delay::from(Duration::from_millis(millis.into())).await;
}

/// The work's result, or `None` if it takes longer.
pub async fn within<T>(millis: u32, work: impl Future<Output = T>) -> Option<T> {
    match select(pin!(work), pin!(sleep(millis))).await {
        Either::Left((result, _)) => Some(result),
        Either::Right(_) => None,
    }
}
