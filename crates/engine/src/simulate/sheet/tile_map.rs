//! A small number for each tile of a sheet.

use std::ops::Range;

/// A byte for each tile of a sheet, row by row.
#[derive(Clone)]
pub struct TileMap {
    cols: usize,
    values: Vec<u8>,
    before: Vec<u8>,
}

impl TileMap {
    pub fn new(cols: usize, rows: usize) -> Self {
        Self { cols, values: vec![0; cols * rows], before: vec![0; cols * rows] }
    }

    pub fn row(&self, row: usize) -> &[u8] {
        &self.values[row * self.cols..][..self.cols]
    }

    pub fn rows_mut(&mut self) -> impl Iterator<Item = &mut [u8]> {
        self.values.chunks_mut(self.cols)
    }

    /// Gives each tile the least value in the square of this radius around it.
    pub fn erode(&mut self, radius: usize) {
        let Self { cols, values, before } = self;
        let mut reached = 0;
        while reached < radius {
            // A longer shift would leave gaps at the edges.
            let shift = (reached + 1).min(radius - reached);
            before.copy_from_slice(values);
            for (row, before) in values.chunks_mut(*cols).zip(before.chunks(*cols)) {
                lower_to_neighbours(row, before, shift);
            }
            before.copy_from_slice(values);
            lower_to_neighbours(values, before, shift * *cols);
            reached += shift;
        }
    }
}

fn lower_to_neighbours(values: &mut [u8], before: &[u8], shift: usize) {
    let shift = shift.min(values.len());
    for (value, &after) in values.iter_mut().zip(&before[shift..]) {
        *value = after.min(*value);
    }
    for (value, &before) in values[shift..].iter_mut().zip(before) {
        *value = before.min(*value);
    }
}

/// The runs of chosen tiles.
#[inline(always)]
pub fn spans(mut within: Range<usize>, is_chosen: impl Fn(usize) -> bool) -> impl Iterator<Item = Range<usize>> {
    std::iter::from_fn(move || {
        let start = within.find(|&tile| is_chosen(tile))?;
        Some(start..within.find(|&tile| !is_chosen(tile)).unwrap_or(within.end))
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn erosion_spreads_the_least_value_over_a_square() {
        for (radius, col, row) in [(0, 3, 3), (1, 0, 0), (4, 10, 1), (5, 2, 6), (20, 0, 6)] {
            let mut map = TileMap::new(11, 7);
            map.values.fill(9);
            map.values[row * 11 + col] = 2;
            map.erode(radius);
            for (at, &value) in map.values.iter().enumerate() {
                let is_near = (at % 11).abs_diff(col) <= radius && (at / 11).abs_diff(row) <= radius;
                assert_eq!(value, if is_near { 2 } else { 9 }, "radius {radius}, tile {at}");
            }
        }
    }
}
