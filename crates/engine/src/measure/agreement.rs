//! How well one activation map agrees with another. It holds for any tissue and stimulus.

use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::observer::Beat;
use crate::tissue::field::Field;
use crate::tissue::mask::Mask;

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
        let rows = (0..fine.nodes.rows()).into_par_iter();
        // Summed row by row and then in order, so that the number of threads changes nothing.
        let rows: Vec<_> = rows.map(|row| row_sums(fine, homogenised, start_ms, mask, row)).collect();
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
        sums.muscle += muscle;
        let fine_ms = Some(fine.at(col, row)).filter(|time_ms| !time_ms.is_nan());
        match (fine_ms, homogenised.sample(fine.nodes.point_px(col, row))) {
            (Some(fine_ms), Some(homogenised_ms)) => {
                sums.error_ms += f64::from((homogenised_ms - fine_ms).abs());
                sums.fine_ms += f64::from(fine_ms) - start_ms;
            }
            (None, None) => {}
            _ => sums.reached_by_one += muscle,
        }
    }
    sums
}
