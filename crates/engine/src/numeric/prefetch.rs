//! Asking for memory ahead of its use, where the processor cannot foresee it.

use std::ops::Range;

use super::vector::Vector;

pub const CACHE_LINE_BYTES: usize = 64;

/// Memory to be asked for a little at a time, so that it arrives during other work. Asking for all at once would stall.
#[derive(Default)]
pub struct PrefetchQueue {
    stretches: Vec<Range<*const u8>>,
    lines: usize,
}

impl PrefetchQueue {
    #[inline(always)]
    pub fn push<T>(&mut self, values: &[T]) {
        let Range { start, end } = values.as_ptr_range();
        self.stretches.push(start.cast()..end.cast());
        self.lines += size_of_val(values) / CACHE_LINE_BYTES + 1;
    }

    /// Prefetches 1/`parts` of the memory that is left in the queue.
    #[inline(always)]
    pub fn ask<V: Vector>(&mut self, parts: usize) {
        if self.stretches.is_empty() {
            return;
        }
        let mut lines = self.lines.div_ceil(parts);
        self.lines -= lines;
        while lines > 0
            && let Some(stretch) = self.stretches.last_mut()
        {
            while lines > 0 && stretch.start < stretch.end {
                V::prefetch(stretch.start);
                stretch.start = stretch.start.wrapping_add(CACHE_LINE_BYTES);
                lines -= 1;
            }
            if stretch.start >= stretch.end {
                self.stretches.pop();
            }
        }
    }
}
