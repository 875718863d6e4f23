//! The connected pieces of collagen.

use super::mask::{Mask, Pixel};
use super::runs::{Connectivity, RowRun, label};
use super::tensor::Tensor;

/// Integrals over a piece, with lengths in pixels.
#[derive(Clone, Copy, Default)]
struct Moments {
    area: f64,
    first: [f64; 2],
    second: Tensor,
}

impl Moments {
    fn add(&mut self, run: &RowRun) {
        let width = run.cols.len() as f64;
        let [x, y] = [run.cols.start as f64 + width / 2.0, run.row as f64];
        self.area += width;
        self.first[0] += width * x;
        self.first[1] += width * y;
        self.second.xx += width * (x * x + width * width / 12.0);
        self.second.xy += width * x * y;
        self.second.yy += width * (y * y + 1.0 / 12.0);
    }

    /// That of a rectangle with the same second moments.
    fn length_px(&self) -> f64 {
        let Self { area, first, second } = *self;
        let [x, y] = first.map(|moment| moment / area);
        let spread =
            Tensor { xx: second.xx / area - x * x, xy: second.xy / area - x * y, yy: second.yy / area - y * y };
        (12.0 * spread.axes().major).sqrt()
    }
}

/// Half of the collagen lies in pieces that are at least this long. None if there is no collagen.
pub fn strand_length_px(mask: &Mask) -> Option<f64> {
    let is_collagen = |col, row| mask.get(col, row) == Pixel::Collagen;
    let (runs, count) = label(mask.width_px(), mask.height_px(), Connectivity::Corner, is_collagen);
    let mut pieces = vec![Moments::default(); count];
    runs.iter().for_each(|run| pieces[run.piece].add(run));
    let mut strands: Vec<_> = pieces.iter().map(|piece| (piece.length_px(), piece.area)).collect();
    strands.sort_by(|a, b| b.0.total_cmp(&a.0));
    let mut left_px = mask.count(Pixel::Collagen) as f64 / 2.0;
    strands.into_iter().find_map(|(length_px, area_px)| {
        left_px -= area_px;
        (left_px <= 0.0).then_some(length_px)
    })
}
