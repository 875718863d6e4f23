//! Results that are costly to work out and are asked for again.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

/// The most results that a memo keeps, unless it is made to keep more.
const MOST_ENTRIES: usize = 8;

/// A small thread-safe cache of the latest results, by key.
pub struct Memo<K, V: ?Sized> {
    entries: Mutex<VecDeque<(K, Arc<V>)>>,
    /// Past this many entries, the oldest is forgotten.
    most_entries: usize,
}

impl<K: PartialEq, V: ?Sized> Memo<K, V> {
    #[expect(clippy::new_without_default, reason = "it is only made for statics")]
    pub const fn new() -> Self {
        Self::keeping(MOST_ENTRIES)
    }

    pub const fn keeping(most_entries: usize) -> Self {
        Self { entries: Mutex::new(VecDeque::new()), most_entries }
    }

    /// The result for a key, if it is kept. No lock is held between this and `insert`, since a thread that waits for
    /// parallel work may be handed a job that uses the memo too.
    pub fn get(&self, key: &K) -> Option<Arc<V>> {
        self.entries().iter().find(|(known, _)| known == key).map(|(_, value)| value.clone())
    }

    pub fn insert(&self, key: K, value: Arc<V>) -> Arc<V> {
        let mut entries = self.entries();
        entries.push_front((key, value.clone()));
        entries.truncate(self.most_entries);
        value
    }

    fn entries(&self) -> MutexGuard<'_, VecDeque<(K, Arc<V>)>> {
        self.entries.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
