//! Shares work on patches among threads.

use rayon::prelude::*;

use super::patch::{PATCH_OCTETS, Patch};
use crate::numeric::vector::Octet;

/// Fewer patches are not worth a thread.
pub const PATCHES_PER_THREAD: usize = 8;

/// Does some work on the chosen patches, each with its part of `out`, which may be empty. The results are in order.
pub fn each_patch<T: Send>(
    patches: &mut [Patch],
    out: &mut [Octet],
    is_chosen: impl Fn(&Patch) -> bool,
    work: impl Fn(&mut Patch, &mut [Octet]) -> T + Sync,
) -> Vec<T> {
    let parts = out.chunks_mut(PATCH_OCTETS).chain(std::iter::repeat_with(Default::default));
    let chosen: Vec<_> = patches.iter_mut().zip(parts).filter(|(patch, _)| is_chosen(patch)).collect();
    if chosen.len() < 2 * PATCHES_PER_THREAD {
        return chosen.into_iter().map(|(patch, out)| work(patch, out)).collect();
    }
    chosen.into_par_iter().with_min_len(PATCHES_PER_THREAD).map(|(patch, out)| work(patch, out)).collect()
}
