//! Where a study records its electrograms.

use fibrolens_engine::measure::electrogram::recording::Electrode;
use fibrolens_engine::tissue::mask::{Mask, Pixel, PixelRect};

use super::course::PlaneWavePath;
use crate::scenario::checked::Checked;

/// The most of the scenario's own electrodes that are used. More would crowd the page.
const MOST_PLACED: usize = 4;
/// Collagen is counted in squares of this side, or of a fifth of a smaller section's.
const SQUARE_MM: f64 = 1.0;

pub struct RecordingSite {
    pub electrode: Electrode,
    /// Why the electrode lies there, in words for the report.
    pub reason: String,
}

/// The scenario's first electrodes or, if it has none, one over the most collagen and one over the least.
pub fn sites(scenario: &Checked, mask: &Mask, extent: &PixelRect, courses: &[PlaneWavePath]) -> Vec<RecordingSite> {
    if !scenario.run.electrodes.is_empty() {
        let placed = |&electrode| RecordingSite { electrode, reason: "where it was placed".into() };
        return scenario.run.electrodes.iter().take(MOST_PLACED).map(placed).collect();
    }
    let pixels = scenario.tissue.grid();
    let side_px = ((SQUARE_MM / pixels.pixel_mm) as usize).min(extent.width().min(extent.height()) / 5).max(1);
    let grid = pixels.with_step(side_px);
    let candidate = |square: PixelRect| {
        let count = |kind| square.pixels().filter(|&(col, row)| mask.get(col, row) == kind).count();
        let (collagen_px, empty_px) = (count(Pixel::Collagen), count(Pixel::Empty));
        let is_clear = courses.iter().all(|course| course.is_under_way_at(square.centre()));
        (is_clear && 2 * empty_px < square.area())
            .then(|| (square.centre(), 100.0 * collagen_px as f64 / (square.area() - empty_px) as f64))
    };
    let mut squares: Vec<_> = grid.elements().filter_map(|(col, row)| candidate(grid.element(col, row))).collect();
    squares.sort_by(|a, b| a.1.total_cmp(&b.1));
    let site = |at_px, reason| RecordingSite { electrode: Electrode::unipolar(pixels.mm_of(at_px).into()), reason };
    match squares[..] {
        [(least_px, least), .., (most_px, most)] if most > least => vec![
            site(most_px, format!("over the most collagen ({most:.0}%)")),
            site(least_px, format!("over the least collagen ({least:.0}%)")),
        ],
        _ => vec![site(extent.centre(), "in the middle".into())],
    }
}
