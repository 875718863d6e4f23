//! How well one activation map agrees with another. It holds for any tissue and stimulus.

use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::observer::Beat;
use crate::mesh::field::MeshField;
use crate::tissue::field::Field;
use crate::tissue::mask::Mask;
use crate::volume::field::VolumeField;
use crate::volume::grid::voxels_in;

/// How far a homogenised model's activation map is from the fine model's.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Agreement {
    /// The mean absolute difference in activation time, over the fine model's mean time. None if no node was reached by both.
    pub activation_error_percent: Option<f64>,
    pub reached_by_one_percent: f64,
}

#[derive(Default)]
struct Sums {
    error_ms: f64,
    fine_ms: f64,
    /// The area of muscle, counted in the parts of a pixel that go to each of its nodes. `reached_by_one` has the same unit.
    muscle: usize,
    reached_by_one: usize,
}

impl Agreement {
    /// Compares two models' beats at the fine model's nodes, with times counted from the start of the beat.
    pub fn of(fine: &Beat, homogenised: &Beat, mask: &Mask) -> Self {
        let start_ms = fine.lead.beat_ms;
        let (fine, homogenised) = (&fine.activation, &homogenised.activation);
        // Summed row by row, or slice by slice, and then in order, so that the number of threads changes nothing.
        let rows: Vec<_> = match fine.volume.as_deref().zip(homogenised.volume.as_deref()) {
            _ if let Some((fine, homogenised)) = fine.mesh.as_deref().zip(homogenised.mesh.as_deref()) => {
                vec![mesh_sums(fine, homogenised, start_ms)]
            }
            Some((fine, homogenised)) => (0..fine.model.grid().size_px[2])
                .into_par_iter()
                .map(|slice| slice_sums(fine, homogenised, start_ms, slice))
                .collect(),
            None => (0..fine.nodes.rows())
                .into_par_iter()
                .map(|row| row_sums(fine, homogenised, start_ms, mask, row))
                .collect(),
        };
        let sum = |value: fn(&Sums) -> f64| rows.iter().map(value).sum::<f64>();
        let fine_ms = sum(|row| row.fine_ms);
        Self {
            activation_error_percent: (fine_ms > 0.0).then(|| 100.0 * sum(|row| row.error_ms) / fine_ms),
            reached_by_one_percent: 100.0 * sum(|row| row.reached_by_one as f64) / sum(|row| row.muscle as f64),
        }
    }

    /// What methods are ranked by: an error in time and an error in place, counted alike.
    pub fn mismatch_percent(&self) -> f64 {
        self.activation_error_percent.unwrap_or(0.0) + self.reached_by_one_percent
    }
}

fn row_sums(fine: &Field, homogenised: &Field, start_ms: f64, mask: &Mask, row: usize) -> Sums {
    let mut sums = Sums::default();
    for col in 0..fine.nodes.cols() {
        let around = fine.nodes.elements_of(col, row);
        let muscle = around.pixels().filter(|&(col, row)| mask.conducts(col, row)).count();
        if muscle == 0 {
            continue;
        }
        sums.add(
            fine.at(col, row),
            homogenised.sample(fine.nodes.point_px(col, row)).unwrap_or(f32::NAN),
            start_ms,
            muscle,
        );
    }
    sums
}

fn slice_sums(fine: &VolumeField, homogenised: &VolumeField, start_ms: f64, slice: usize) -> Sums {
    let (grid, mut sums) = (fine.model.grid(), Sums::default());
    for voxel in voxels_in([0..grid.size_px[0], 0..grid.size_px[1], slice..slice + 1])
        .filter(|&voxel| fine.model.voxels.conducts(voxel))
    {
        // The specks that a homogenised model sets aside are much of a dense volume, and no wave passes through them.
        let other = homogenised.model.grid().voxel_at(grid.centre_mm(voxel));
        if homogenised.model.voxels.conducts(other) {
            sums.add(fine.at(voxel), homogenised.at(other), start_ms, 1);
        }
    }
    sums
}

/// The sums over the cells of muscle of a mesh's fine model.
fn mesh_sums(fine: &MeshField, homogenised: &MeshField, start_ms: f64) -> Sums {
    let mut sums = Sums::default();
    for (element, at_mm) in fine.model.fine().into_iter().flat_map(|fine| fine.covered.muscle()) {
        sums.add(fine.at(element, at_mm), homogenised.at(element, at_mm), start_ms, 1);
    }
    sums
}

impl Sums {
    /// Adds the two models' times at a node, which stands for so much muscle. A time is NaN if that model did not reach it.
    fn add(&mut self, fine_ms: f32, homogenised_ms: f32, start_ms: f64, muscle: usize) {
        self.muscle += muscle;
        match (fine_ms.is_nan(), homogenised_ms.is_nan()) {
            (false, false) => {
                self.error_ms += f64::from((homogenised_ms - fine_ms).abs());
                self.fine_ms += f64::from(fine_ms) - start_ms;
            }
            (true, true) => {}
            _ => self.reached_by_one += muscle,
        }
    }
}
