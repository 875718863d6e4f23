//! The matched grid correction for linear elements of any size and shape, with lumped masses.
//!
//! Each eigenvalue of a tensor is replaced so that a plane wave that way is as fast as it would be if it were resolved. What the wave
//! feels of the mesh is its [spacing](super::spacing) that way. A wave on an irregular mesh zigzags, so its speed depends on the other
//! eigenvalues too. It is tabulated from [strips](super::strip), in units of their spacing.

use std::f64::consts::LN_2;
use std::sync::{Arc, OnceLock};

use super::strip::spacings_per_ms;
use crate::cell::spec::CellSpec;
use crate::homogenise::correction::{FINEST_MM, quick_cable_cm_per_s};
use crate::measure::timing::CM_PER_S_IN_MM_PER_MS;
use crate::memo::Memo;
use crate::tissue::corners::Corners;
use crate::tissue::region_map::MOST_REGIONS;
use crate::volume::fibres::dot;
use crate::volume::tensor::Tensor3;

/// The table's greatest diffusivity along a strip, in spacings² per ms. Above it, the error falls as one over the diffusivity.
const MOST_ALONG: f64 = 16.0;
/// The table has this many diffusivities, each lower than the last by this step in the logarithm.
const ROWS: usize = 30;
const ROW_STEP: f64 = LN_2 / 2.0;
/// The diffusivity across a strip is up to this many steps above or below that along it.
const RATIO_STEPS: usize = 4;
const RATIO_STEP: f64 = LN_2;
/// The eigenvalues depend on each other, and are corrected this many times in turn.
const ROUNDS: usize = 3;

/// How the speed of a plane wave on an irregular mesh differs from the resolved one. Each strip is run when it is first needed.
pub struct MeshCalibration {
    cell: CellSpec,
    dimension: usize,
    /// The resolved speed in mm/ms at a diffusivity of 1 mm²/ms. None if the cell carries no wave.
    unit_speed: Option<f64>,
    /// For each row and ratio, the logarithm of the factor on the diffusivity that the mesh makes up. None where the wave fails.
    log_factors: Vec<OnceLock<Option<f64>>>,
}

/// An element's corrected tensor.
pub struct Corrected {
    pub tensor: Tensor3,
    /// Whether the wave should be slower, even in its fastest direction, than any that the mesh can carry.
    pub is_too_slow: bool,
}

impl MeshCalibration {
    pub fn of(cell: &CellSpec, dimension: usize) -> Arc<Self> {
        static TABLES: Memo<(CellSpec, usize), MeshCalibration> = Memo::keeping(MOST_REGIONS);
        TABLES.get(&(cell.clone(), dimension)).unwrap_or_else(|| {
            let cm_per_s = quick_cable_cm_per_s(cell, Corners::Open, 1.0, FINEST_MM);
            let log_factors = vec![OnceLock::new(); ROWS * (2 * RATIO_STEPS + 1)];
            let table = Self {
                cell: cell.clone(),
                dimension,
                unit_speed: cm_per_s.map(|speed| speed / CM_PER_S_IN_MM_PER_MS),
                log_factors,
            };
            TABLES.insert((cell.clone(), dimension), Arc::new(table))
        })
    }

    fn log_along(row: usize) -> f64 {
        MOST_ALONG.ln() - ROW_STEP * row as f64
    }

    fn tabulated(&self, row: usize, column: usize) -> Option<f64> {
        let known = self.log_factors.get(row * (2 * RATIO_STEPS + 1) + column)?;
        // The strip runs outside `get_or_init`: a thread that waits for its parallel work may get a job that needs it too.
        known.get().copied().unwrap_or_else(|| {
            let (along, ratio) =
                (Self::log_along(row).exp(), (RATIO_STEP * (column as f64 - RATIO_STEPS as f64)).exp());
            let speeds = self.unit_speed.zip(spacings_per_ms(&self.cell, self.dimension, along, along * ratio));
            *known.get_or_init(|| speeds.map(|(unit_speed, speed)| along.ln() - 2.0 * (speed / unit_speed).ln()))
        })
    }

    /// The logarithm of the factor that a diffusivity in spacings² per ms needs, and whether its wave is slower than the mesh can
    /// carry. The factor is then held. `ratio` is the corrected diffusivity across the wave's way, over that along it.
    fn log_factor(&self, along: f64, ratio: f64) -> (f64, bool) {
        let place = (ratio.ln() / RATIO_STEP + RATIO_STEPS as f64).clamp(0.0, 2.0 * RATIO_STEPS as f64 - 1e-9);
        let (column, onwards, wanted) = (place as usize, place.fract(), along.ln());
        // The logarithms of the resolved diffusivity that has a row's speed, and of the factor between the two.
        let point = |row: usize| {
            let log_factor =
                (1.0 - onwards) * self.tabulated(row, column)? + onwards * self.tabulated(row, column + 1)?;
            Some((Self::log_along(row) - log_factor, log_factor))
        };
        let mut row = (((Self::log_along(0) - wanted) / ROW_STEP).max(0.0) as usize).min(ROWS - 1);
        while row > 0 && point(row).is_none_or(|(resolved, _)| resolved < wanted) {
            row -= 1;
        }
        let Some(mut faster) = point(row) else { return (0.0, false) };
        if faster.0 < wanted {
            return (faster.1 * (faster.0 - wanted).exp(), false);
        }
        while let Some(slower) = point(row + 1) {
            if slower.0 < wanted {
                return (faster.1 + (slower.1 - faster.1) * (faster.0 - wanted) / (faster.0 - slower.0), false);
            }
            (faster, row) = (slower, row + 1);
        }
        (faster.1, true)
    }

    /// Corrects a tensor. `log_spacings` gives the logarithm of the mesh's spacing in mm in each direction.
    pub fn corrected(&self, tensor: Tensor3, log_spacings: Tensor3) -> Corrected {
        let mut pairs = tensor.eigenpairs();
        let wanted = pairs.map(|(value, _)| value);
        let per_ms = pairs.map(|(value, way)| value / dot(way, log_spacings.apply(way)).exp().powi(2));
        let conducting = (0..self.dimension).take_while(|&axis| wanted[axis] > 1e-9 * wanted[0]).count();
        let mut is_too_slow = false;
        for axis in (0..ROUNDS).flat_map(|_| 0..conducting) {
            let others = (0..self.dimension).filter(|&other| other != axis).map(|other| pairs[other].0.max(0.0));
            let across = others.sum::<f64>() / (self.dimension - 1) as f64;
            let (log_factor, is_held) = self.log_factor(per_ms[axis], across / pairs[axis].0);
            pairs[axis].0 = wanted[axis] * log_factor.exp();
            is_too_slow = if axis == 0 { is_held } else { is_too_slow };
        }
        Corrected { tensor: Tensor3::of_eigenpairs(pairs), is_too_slow }
    }
}
