//! A small map in the isolate's memory whose entries expire.

use std::borrow::Borrow;
use std::cell::RefCell;
use std::collections::BTreeMap;

use crate::platform::now_millis;

/// A few megabytes at most. When it is full it starts afresh, which costs each key one more look-up.
const MAX_ENTRIES: usize = 10_000;

pub struct Cache<K, V>(RefCell<BTreeMap<K, (V, i64)>>);

impl<K: Ord, V: Clone> Cache<K, V> {
    pub const fn new() -> Self {
        Self(RefCell::new(BTreeMap::new()))
    }

    pub fn get<Q: Ord + ?Sized>(&self, key: &Q) -> Option<V>
    where
        K: Borrow<Q>,
    {
        RefCell::borrow(&self.0)
            .get(key)
            .filter(|(_, until)| now_millis() < *until)
            .map(|(value, _)| value.clone())
    }

    pub fn put(&self, key: K, value: V, millis: u32) {
        let mut entries = self.0.borrow_mut();
        if entries.len() >= MAX_ENTRIES {
            entries.clear();
        }
        entries.insert(key, (value, now_millis() + i64::from(millis)));
    }

    pub fn retain(&self, is_kept: impl Fn(&K) -> bool) {
        self.0.borrow_mut().retain(|key, _| is_kept(key));
    }

    pub fn remove(&self, key: &K) {
        self.0.borrow_mut().remove(key);
    }
}
