//! The clock. In production it moves only after I/O, so no loop may be bounded by it.

use edge_audit_core::time::Timestamp;
use js_sys::{Array, Function, Promise};
use wasm_bindgen::prelude::*;

use super::js::{self, Thrown};

// `worker::Delay` cannot be used: it expects `setTimeout` to return a number, but under this Worker's
// compatibility date it returns an object, as in Node.
#[wasm_bindgen]
extern "C" {
    #[wasm_bindgen(catch, js_name = setTimeout)]
    fn set_timeout(callback: &Function, millis: u32, value: &JsValue) -> Thrown<JsValue>;
    #[wasm_bindgen(catch, js_name = clearTimeout)]
    fn clear_timeout(timer: &JsValue) -> Thrown<()>;
}

pub fn now_millis() -> i64 {
    js_sys::Date::now() as i64
}

pub fn now() -> Timestamp {
    Timestamp::from_millis(now_millis())
}

pub async fn sleep(millis: u32) {
    let deadline = Deadline::after(millis);
    let _ = js::settle(Ok(deadline.passed.clone())).await;
}

/// A time limit for one or more calls. Dropping it clears its timer, and settles whatever waits for it, so that an
/// abandoned wait is freed.
pub(super) struct Deadline {
    timer: JsValue,
    /// Resolves at the deadline to `sentinel`, a unique object that no call can return.
    passed: Promise,
    resolve: Option<Function>,
    sentinel: JsValue,
}

impl Deadline {
    pub fn after(millis: u32) -> Self {
        let sentinel = JsValue::from(js_sys::Object::new());
        let (mut timer, mut kept) = (JsValue::UNDEFINED, None);
        let passed = Promise::new(&mut |resolve, _| {
            timer = set_timeout(&resolve, millis, &sentinel).unwrap_or_default();
            kept = Some(resolve);
        });
        Self { timer, passed, resolve: kept, sentinel }
    }

    /// Awaits a call, or throws `late` at the deadline.
    ///
    /// The race is run in JavaScript, because a Rust future of a promise that never settles is never freed.
    pub async fn settle(&self, call: Thrown<Promise>, late: &str) -> Thrown<JsValue> {
        let race = Promise::race(&Array::of2(&call?.into(), &self.passed));
        let first = js::settle(Ok(race)).await?;
        if first == self.sentinel { Err(late.into()) } else { Ok(first) }
    }
}

impl Drop for Deadline {
    fn drop(&mut self) {
        let _ = clear_timeout(&self.timer);
        if let Some(resolve) = &self.resolve {
            let _ = resolve.call1(&JsValue::UNDEFINED, &self.sentinel);
        }
    }
}
