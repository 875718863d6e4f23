//! Which tiles of a strip each iteration of a solve covers.

use std::ops::Range;

/// The cost of a tile apart from its iterations, in iterations.
pub const FIXED_COST: usize = 8;

/// The spans of tiles in one strip that each iteration of a solve covers.
#[derive(Clone, Default)]
pub struct Plan {
    spans: Vec<Range<usize>>,
    /// For each iteration: where its spans to iterate start, where its spans to carry over start, and where they end.
    iterations: Vec<[usize; 3]>,
    /// Scratch for the spans that have had their last iteration.
    ended: Vec<Range<usize>>,
    pub cost: usize,
}

impl Plan {
    /// The tiles that are solved for.
    #[inline(always)]
    pub fn solved(&self) -> &[Range<usize>] {
        self.iteration(1).0
    }

    /// The spans to iterate, and those that ended with the iteration before and only carry their result over.
    #[inline(always)]
    pub fn iteration(&self, number: usize) -> (&[Range<usize>], &[Range<usize>]) {
        self.iterations.get(number - 1).map_or((&[], &[]), |&[a, b, c]| (&self.spans[a..b], &self.spans[b..c]))
    }

    pub fn most_iterations(&self) -> usize {
        self.iterations.len().saturating_sub(1)
    }

    /// Plans `count` iterations for all the tiles in `solved`.
    pub fn set_even(&mut self, solved: impl Iterator<Item = Range<usize>>, count: usize) {
        self.spans.clear();
        self.spans.extend(solved);
        let end = self.spans.len();
        self.iterations.clear();
        self.iterations.resize(if end > 0 { count } else { 0 }, [0, end, end]);
        self.iterations.push([end; 3]);
        self.cost = self.spans.iter().map(|span| span.len() * (FIXED_COST + count)).sum();
    }

    /// Plans the tiles in `solved`, each with its own number of iterations from `counts`.
    pub fn set(&mut self, solved: &[Range<usize>], counts: &[u16]) {
        self.spans.clear();
        self.spans.extend_from_slice(solved);
        self.iterations.clear();
        self.iterations.push([0, self.spans.len(), self.spans.len()]);
        self.cost = self.spans.iter().map(|span| span.len() * FIXED_COST).sum();
        for number in 2.. {
            let [first, last, start] = self.iterations[self.iterations.len() - 1];
            if first == last {
                break;
            }
            for span in first..last {
                self.cost += self.spans[span].len();
                self.split(span, counts, number);
            }
            let middle = self.spans.len();
            if number == 2 {
                // The first iterate is in both arrays already.
                self.ended.clear();
            }
            self.spans.append(&mut self.ended);
            self.iterations.push([start, middle, self.spans.len()]);
        }
    }

    /// Splits a span: the parts that take iteration `number` are appended to `spans`, and the rest to `ended`.
    #[inline(always)]
    fn split(&mut self, span: usize, counts: &[u16], number: u16) {
        let Range { mut start, end } = self.spans[span];
        while start < end {
            let goes_on = counts[start] >= number;
            let length = counts[start..end].iter().take_while(|&&count| (count >= number) == goes_on).count();
            let parts = if goes_on { &mut self.spans } else { &mut self.ended };
            parts.push(start..start + length);
            start += length;
        }
    }
}
