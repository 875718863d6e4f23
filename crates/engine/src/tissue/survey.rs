//! What can be said of a mask without simulating it.

use serde::{Deserialize, Serialize};

use super::components::extent;
use super::corners::Corners;
use super::mask::{Mask, Pixel, PixelRect};
use super::runs::{Connectivity, areas, label};
use super::tensor::Tensor;
use crate::volume::pieces::MusclePieces;
use crate::volume::voxels::Voxels;

pub const NO_MUSCLE: &str = "The mask has no muscle, so there is nothing to conduct. Erase some collagen, or choose another level as collagen (--collagen).";

/// A mask's extent, composition and connectivity.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Survey {
    /// The box around the muscle, but for debris; the whole image if there is none.
    pub extent: PixelRect,
    pub muscle_px: usize,
    /// The share of all pixels that are collagen. `empty_fraction` is of all pixels too.
    pub collagen_fraction: f64,
    pub empty_fraction: f64,
    /// The share of the muscle that is cut off from its largest piece, even with open corners.
    open_island_fraction: f64,
    /// The further share that would be cut off if corners did not conduct.
    pub corner_dependent_fraction: f64,
    /// The number of vertices where muscle meets muscle at a corner alone, per pixel of muscle.
    pub corner_contacts_per_px: f64,
}

impl Survey {
    pub fn of(mask: &Mask, corners: Corners) -> Self {
        let (width, height) = (mask.width_px(), mask.height_px());
        let pieces = |contact| {
            let (runs, count) = label(width, height, contact, |col, row| mask.conducts(col, row));
            let areas = areas(&runs, count);
            (areas.iter().copied().max().unwrap_or(0), runs, areas)
        };
        let (by_edges, by_corners) = rayon::join(|| pieces(Connectivity::Edge), || pieces(Connectivity::Corner));
        let (largest_by_edges, largest) = (by_edges.0, by_corners.0);
        let (_, runs, areas) = if corners.is_open() { by_corners } else { by_edges };
        let empty_fraction = mask.fraction(Pixel::Empty);
        let extent = extent(&runs, &areas, empty_fraction > 0.0);
        let contacts_below = |row: usize| {
            let muscle = |pair: &[Pixel]| [pair[0] == Pixel::Muscle, pair[1] == Pixel::Muscle];
            let squares = mask.row(row - 1).windows(2).map(muscle).zip(mask.row(row).windows(2).map(muscle));
            squares.filter(|&([a, b], [c, d])| (a != b) & (a == d) & (b == c)).count()
        };
        let muscle_px: usize = areas.iter().sum();
        let of_muscle = |count: usize| count as f64 / muscle_px.max(1) as f64;
        if let Some(voxels) = mask.voxels() {
            return Self::of_volume(voxels, extent.unwrap_or(mask.bounds()));
        }
        Self {
            extent: extent.unwrap_or(mask.bounds()),
            muscle_px,
            collagen_fraction: mask.fraction(Pixel::Collagen),
            empty_fraction,
            open_island_fraction: of_muscle(muscle_px - largest),
            corner_dependent_fraction: of_muscle(largest - largest_by_edges),
            corner_contacts_per_px: of_muscle((1..height).map(contacts_below).sum()),
        }
    }

    /// A volume is surveyed by its voxels, and only the extent is that of its plan.
    fn of_volume(voxels: &Voxels, extent: PixelRect) -> Self {
        let [muscle_px, collagen_px, empty_px] =
            [Pixel::Muscle, Pixel::Collagen, Pixel::Empty].map(|class| voxels.count(class));
        let (all, largest_px) = (voxels.as_slice().len() as f64, MusclePieces::of(voxels).largest());
        Self {
            extent,
            muscle_px,
            collagen_fraction: collagen_px as f64 / all,
            empty_fraction: empty_px as f64 / all,
            open_island_fraction: (muscle_px - largest_px) as f64 / muscle_px.max(1) as f64,
            corner_dependent_fraction: 0.0,
            corner_contacts_per_px: 0.0,
        }
    }

    /// A mesh is surveyed by its elements, and only the extent is that of its plan.
    pub fn of_mesh(plan: &Mask, collagen_fraction: f64) -> Self {
        Self {
            extent: plan.bounds(),
            muscle_px: plan.count(Pixel::Muscle),
            collagen_fraction,
            empty_fraction: 0.0,
            open_island_fraction: 0.0,
            corner_dependent_fraction: 0.0,
            corner_contacts_per_px: 0.0,
        }
    }

    /// Collagen as a share of the tissue, which leaves out empty space.
    pub fn fibrosis(&self) -> f64 {
        self.collagen_fraction / (1.0 - self.empty_fraction).max(f64::MIN_POSITIVE)
    }

    /// The share of the muscle that is cut off from its largest piece.
    pub fn island_fraction(&self, corners: Corners) -> f64 {
        self.open_island_fraction + if corners.is_open() { 0.0 } else { self.corner_dependent_fraction }
    }

    pub fn warnings(&self, corners: Corners) -> Vec<String> {
        let percent = 100.0 * self.island_fraction(corners);
        let islands = (percent >= 5.0).then(|| {
            format!("{percent:.1}% of the muscle is cut off from the largest piece. No wave passes between pieces.")
        });
        islands.into_iter().chain(self.corner_warning(corners)).collect()
    }

    /// A warning, if the other corner rule would give another result.
    pub fn corner_warning(&self, corners: Corners) -> Option<String> {
        let evidence = match (100.0 * self.corner_dependent_fraction, 100.0 * self.corner_contacts_per_px) {
            (percent @ 5.0.., _) => format!("{percent:.0}% of the muscle is joined by them alone"),
            (_, count @ 5.0..) => format!("there are {count:.0} for every 100 pixels of muscle"),
            _ => return None,
        };
        let consequence = match corners {
            Corners::Open => "They conduct here, as in the paper. Closing them (--corners closed) gives a slower wave.",
            Corners::Closed => {
                "They are closed here. Opening them, as the paper does (--corners open), gives a faster wave."
            }
        };
        Some(format!("Conduction rests on corner contacts: {evidence}. {consequence}"))
    }
}

/// The direction in which the collagen runs, in degrees from −90 to 90, if it has a clear one.
pub fn fibre_angle_deg(mask: &Mask) -> Option<f64> {
    // The structure tensor, from Scharr's gradient, which favours no direction.
    let mut structure = Tensor::default();
    let skip = (mask.width_px() * mask.height_px() / 4_000_000).max(1);
    for row in (2..mask.height_px()).step_by(skip) {
        let rows = [mask.row(row - 2), mask.row(row - 1), mask.row(row)];
        for col in 2..mask.width_px() {
            let near = rows.map(|row| [row[col - 2], row[col - 1], row[col]]);
            if near.as_flattened().contains(&Pixel::Empty) {
                continue;
            }
            let [up, middle, down] = near.map(|row| row.map(|pixel| f64::from(pixel == Pixel::Collagen)));
            let x = 3.0 * (up[2] - up[0] + down[2] - down[0]) + 10.0 * (middle[2] - middle[0]);
            let y = 3.0 * (up[0] - down[0] + up[2] - down[2]) + 10.0 * (up[1] - down[1]);
            structure = Tensor { xx: structure.xx + x * x, xy: structure.xy + x * y, yy: structure.yy + y * y };
        }
    }
    let axes = structure.axes();
    let coherence = (axes.major - axes.minor) / (axes.major + axes.minor);
    (coherence > 0.1).then(|| (axes.angle_rad.to_degrees() + 180.0).rem_euclid(180.0) - 90.0)
}
