//! The waits that the head's background work keeps. They are part of its progress, so they outlast a hibernation.

use std::collections::BTreeMap;
use std::ops::Range;

use serde::{Deserialize, Serialize};

/// By the name of the work, from when and until when it rests, in milliseconds since 1970.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Rests(BTreeMap<String, Range<i64>>);

impl Rests {
    pub fn begin(&mut self, name: String, now_millis: i64, millis: i64) {
        self.0.retain(|_, rest| rest.contains(&now_millis));
        self.0.insert(name, now_millis..now_millis + millis);
    }

    pub fn end(&mut self, name: &str) {
        self.0.remove(name);
    }

    /// When this work may next run, or 0. A rest that a wrong clock has put in the future does not count.
    pub fn end_of(&self, name: &str, now_millis: i64) -> i64 {
        self.0.get(name).filter(|rest| rest.contains(&now_millis)).map_or(0, |rest| rest.end)
    }
}
