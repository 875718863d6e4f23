//! Results that a later build can take over, by a fingerprint of all that they were made from.

use std::collections::HashMap;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use rayon::prelude::*;

use crate::error::Result;
use crate::progress::Progress;

pub fn fingerprint(of: impl Hash) -> u64 {
    let mut hasher = DefaultHasher::new();
    of.hash(&mut hasher);
    hasher.finish()
}

/// Spreads each bit of a word over all its bits. No two words give the same result.
#[inline(always)]
pub fn mixed(word: u64) -> u64 {
    let product = (word ^ word >> 32).wrapping_mul(0x9E37_79B9_7F4A_7C15);
    product ^ product >> 29
}

/// The results of some jobs, by the fingerprint of each job's inputs.
pub struct ResultCache<T> {
    results: HashMap<u64, Arc<T>>,
    /// How many results were computed, and not reused from the earlier cache.
    pub made: usize,
}

impl<T> Default for ResultCache<T> {
    fn default() -> Self {
        Self { results: HashMap::new(), made: 0 }
    }
}

impl<T: Send + Sync> ResultCache<T> {
    /// The result of each job, which is also stored in this cache. Only those that `earlier` lacks are computed.
    pub fn get_all<J: Sync>(
        &mut self,
        earlier: &Self,
        jobs: &[J],
        fingerprint: impl Fn(&J) -> u64 + Sync,
        make: impl Fn(&J) -> Result<T> + Sync,
        progress: &Progress,
    ) -> Result<Vec<Arc<T>>> {
        let done = AtomicUsize::new(0);
        let result_of = |job: &J| {
            progress.report(done.fetch_add(1, Ordering::Relaxed) as f64 / jobs.len() as f64)?;
            let key = fingerprint(job);
            Ok((key, earlier.results.get(&key).map_or_else(|| make(job).map(Arc::new), |known| Ok(known.clone()))?))
        };
        let results = jobs.par_iter().map(result_of).collect::<Result<Vec<_>>>()?;
        self.made += results.iter().filter(|(key, _)| !earlier.results.contains_key(key)).count();
        self.results.extend(results.iter().cloned());
        Ok(results.into_iter().map(|(_, result)| result).collect())
    }
}
