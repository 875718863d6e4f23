//! The parts of a row that a kernel sweeps, each with one kind of coefficients.

use std::ops::Range;

use super::coefficients::{Coefficients, Entries, NeighbourRows, StoredCoefficients, Stretch, Uniform};
use crate::numeric::vector::{Kernel, Octet, Vector};

/// A span of tiles with one octet on either side. Cutting every row to it lets the compiler drop its bounds checks.
#[derive(Clone, Copy)]
pub struct TileSpan {
    start: usize,
    pub length: usize,
}

impl TileSpan {
    #[inline(always)]
    pub fn of(tiles: &Range<usize>) -> Self {
        // The narrow type tells the compiler that nothing can overflow.
        Self { start: tiles.start as u32 as usize, length: (tiles.end - tiles.start) as u32 as usize + 2 }
    }

    /// The span's indices in an array, within the padded row that starts at offset `row`.
    #[inline(always)]
    pub fn in_row(self, row: u32) -> Range<usize> {
        let start = row as usize + self.start;
        start..start + self.length
    }

    #[inline(always)]
    pub fn around(self, array: &[Octet], rows: [u32; 4]) -> NeighbourRows<'_> {
        [
            &array[self.in_row(rows[0])],
            &array[self.in_row(rows[1])],
            &array[self.in_row(rows[2])],
            &array[self.in_row(rows[3])],
        ]
    }

    #[inline(always)]
    pub fn pair_mut(self, array: &mut [Octet], rows: [u32; 4]) -> [&mut [Octet]; 2] {
        array.get_disjoint_mut([self.in_row(rows[1]), self.in_row(rows[2])]).expect("two rows lie apart")
    }
}

/// Work on a [`TileSpan`], which is compiled once for each kind of coefficients.
pub trait SpanKernel {
    fn apply<V: Vector>(&mut self, window: TileSpan, coefficients: impl Coefficients);
}

/// The coefficients of a row or two in one strip.
#[derive(Clone, Copy)]
pub struct CoefficientRows<'a> {
    pub entries: &'a [Entries],
    pub element_masses: &'a [Octet],
    /// The offsets of four rows, from the one above, in `entries`, `element_masses` and any array that is padded alike.
    pub rows: [u32; 4],
    pub stretches: &'a [Stretch],
}

impl<'a> CoefficientRows<'a> {
    #[inline(always)]
    pub fn in_window(self, window: TileSpan) -> StoredCoefficients<'a> {
        let [above, upper, lower] =
            [window.in_row(self.rows[0]), window.in_row(self.rows[1]), window.in_row(self.rows[2])];
        StoredCoefficients {
            entries: [&self.entries[above.clone()], &self.entries[upper.clone()], &self.entries[lower.clone()]],
            element_masses: [&self.element_masses[above], &self.element_masses[upper], &self.element_masses[lower]],
        }
    }

    #[inline(always)]
    pub fn parts(self, spans: &'a [Range<usize>]) -> SpanParts<'a> {
        SpanParts { spans, stretches: self.stretches, done: 0 }
    }
}

/// Some spans, cut where a uniform stretch starts or ends. Each part has its coefficients if it is uniform.
pub struct SpanParts<'a> {
    spans: &'a [Range<usize>],
    stretches: &'a [Stretch],
    /// The tile after the last part.
    done: usize,
}

impl<'a> Iterator for SpanParts<'a> {
    type Item = (TileSpan, Option<&'a Uniform>);

    #[inline(always)]
    fn next(&mut self) -> Option<Self::Item> {
        let span = self.spans.first()?;
        let start = span.start.max(self.done);
        while self.stretches.first().is_some_and(|stretch| stretch.tiles.end <= start) {
            self.stretches = &self.stretches[1..];
        }
        let (end, uniform) = match self.stretches.first() {
            Some(stretch) if stretch.tiles.start <= start => (stretch.tiles.end, Some(&stretch.coefficients)),
            next => (next.map_or(span.end, |stretch| stretch.tiles.start), None),
        };
        self.done = end.min(span.end);
        if self.done == span.end {
            self.spans = &self.spans[1..];
        }
        Some((TileSpan::of(&(start..self.done)), uniform))
    }
}

/// Applies a kernel to some spans of tiles. In uniform stretches it reads no coefficients from memory.
pub struct KernelPass<'a, K> {
    pub planes: CoefficientRows<'a>,
    pub spans: &'a [Range<usize>],
    pub kernel: K,
}

impl<K: SpanKernel> Kernel for KernelPass<'_, K> {
    type Output = ();

    #[inline(always)]
    fn run<V: Vector>(self) {
        let Self { planes, spans, mut kernel } = self;
        for (window, uniform) in planes.parts(spans) {
            match uniform {
                Some(uniform) => kernel.apply::<V>(window, *uniform),
                None => kernel.apply::<V>(window, planes.in_window(window)),
            }
        }
    }
}
