//! Grid corrections, from one curve of clean-cable velocities.
//!
//! A cable with diffusivity D and spacing h is the reference cable with spacing h·√(D₀/D), drawn to another scale. So the
//! rate at which the wave passes nodes depends on that one number.

use std::sync::{Arc, OnceLock};

use strum::{EnumMessage, IntoStaticStr, VariantArray};

use super::cable::steady_cm_per_s;
use crate::cell::spec::CellSpec;
use crate::memo::Memo;
use crate::spelled_by_name;
use crate::tissue::corners::Corners;
use crate::tissue::grid::Grid;
use crate::tissue::medium::Material;
use crate::tissue::region_map::MOST_REGIONS;

pub const REFERENCE_MM2_PER_MS: f64 = 0.075;
/// The spacing at which the reference cable counts as resolved.
pub const FINEST_MM: f64 = 0.01;
const NEARLY_RESOLVED_MM: f64 = 0.025;
/// The matched correction raises a part's eigenvalues to this share of the muscle's own across its fibres. A neck lowers the
/// tensor of every block whose skin holds it, and the split mesh has the neck too, so a wave would stall there falsely.
pub const LEAST_PART_SHARE: f64 = 0.25;

/// What is done about the error of a coarse grid.
#[derive(Clone, Copy, Debug, PartialEq, Eq, EnumMessage, IntoStaticStr, VariantArray)]
#[strum(serialize_all = "kebab-case")]
#[non_exhaustive]
pub enum Correction {
    /// Nothing.
    None,
    /// One factor, found in healthy tissue, as in the paper.
    Uniform,
    /// A factor for each eigenvalue of each block. Not in the paper.
    Matched,
}
spelled_by_name!(Correction);

/// The velocity in a clean cable, scaled from a cached run of the equivalent reference cable.
pub fn quick_cable_cm_per_s(cell: &CellSpec, corners: Corners, mm2_per_ms: f64, spacing_mm: f64) -> Option<f64> {
    static CABLES: Memo<(CellSpec, Corners, f64), Option<f64>> = Memo::keeping(4 * MOST_REGIONS);
    let scale = (mm2_per_ms / REFERENCE_MM2_PER_MS).sqrt();
    let reference_mm = (spacing_mm / scale).max(NEARLY_RESOLVED_MM);
    let reference_cm_per_s = CABLES.get(&(cell.clone(), corners, reference_mm)).unwrap_or_else(|| {
        CABLES.insert(
            (cell.clone(), corners, reference_mm),
            Arc::new(steady_cm_per_s(cell, corners, REFERENCE_MM2_PER_MS, reference_mm)),
        )
    });
    Some(scale * (*reference_cm_per_s)?)
}

/// The reference cable's velocity against its spacing. Each cable is run when it is first needed, and most runs need three.
pub struct Calibration {
    cell: CellSpec,
    corners: Corners,
    spacings_mm: Vec<f64>,
    /// The velocity at each spacing, once its cable has been run. None where the cable does not conduct.
    speeds_cm_per_s: Vec<OnceLock<Option<f64>>>,
}

/// A point of the calibration curve: the logs of a spacing in mm, and of the velocity in cm/s.
#[derive(Clone, Copy)]
struct CurvePoint {
    log_spacing: f64,
    log_speed: f64,
}

impl Calibration {
    /// The curve for the bilinear elements of the tensor model.
    pub fn of(cell: &CellSpec) -> Arc<Self> {
        Self::of_scheme(cell, Corners::Open)
    }

    /// The curve for the fine model's scheme under a corner rule.
    pub fn of_scheme(cell: &CellSpec, corners: Corners) -> Arc<Self> {
        static CURVES: Memo<(CellSpec, Corners), Calibration> = Memo::keeping(MOST_REGIONS);
        CURVES.get(&(cell.clone(), corners)).unwrap_or_else(|| {
            // Velocity hardly changes below 40 µm, where cables cost the most.
            let coarser_mm = (0..48).map(|n| 0.04 * 1.1_f64.powi(n));
            let spacings_mm: Vec<_> = [FINEST_MM, NEARLY_RESOLVED_MM].into_iter().chain(coarser_mm).collect();
            let speeds_cm_per_s = vec![OnceLock::new(); spacings_mm.len()];
            CURVES.insert(
                (cell.clone(), corners),
                Arc::new(Self { cell: cell.clone(), corners, spacings_mm, speeds_cm_per_s }),
            )
        })
    }

    fn point(&self, number: usize) -> Option<CurvePoint> {
        let (&spacing_mm, known) = (self.spacings_mm.get(number)?, &self.speeds_cm_per_s[number]);
        // The cable runs outside `get_or_init`: a thread that waits for its parallel work may get a job that needs it too.
        let cm_per_s = known.get().copied().unwrap_or_else(|| {
            let cm_per_s = steady_cm_per_s(&self.cell, self.corners, REFERENCE_MM2_PER_MS, spacing_mm);
            *known.get_or_init(|| cm_per_s)
        })?;
        Some(CurvePoint { log_spacing: spacing_mm.ln(), log_speed: cm_per_s.ln() })
    }

    /// The index of the first point at this spacing or past it, or else of the last point.
    fn number_at(&self, log_spacing: f64) -> usize {
        self.spacings_mm.partition_point(|mm| mm.ln() < log_spacing).min(self.spacings_mm.len() - 1)
    }

    /// The velocity of a cable in cm/s, or zero if its grid is too coarse to carry a wave.
    pub fn cm_per_s(&self, mm2_per_ms: f64, spacing_mm: f64) -> f64 {
        let scale = (mm2_per_ms / REFERENCE_MM2_PER_MS).sqrt();
        let log_spacing = (spacing_mm / scale).ln();
        let conducts = self.point(self.number_at(log_spacing)).is_some_and(|point| point.log_spacing >= log_spacing);
        if conducts { scale * self.log_speed_at(log_spacing).exp() } else { 0.0 }
    }

    /// The factor on a diffusivity that makes a cable at `coarse_mm` as fast as it is at `fine_mm`, where zero stands for
    /// a resolved cable. Below the slowest wave that the coarse grid carries, the factor is held.
    pub fn factor(&self, mm2_per_ms: f64, fine_mm: f64, coarse_mm: f64) -> f64 {
        let log_scale = (mm2_per_ms / REFERENCE_MM2_PER_MS).ln() / 2.0;
        let fine_log_speed = self.log_speed_at(fine_mm.ln() - log_scale);
        self.factor_to_reach(mm2_per_ms, fine_log_speed, coarse_mm)
    }

    /// The factor on a diffusivity that gives a cable at `coarse_mm` a speed, given as the log of the reference cable's.
    fn factor_to_reach(&self, mm2_per_ms: f64, fine_log_speed: f64, coarse_mm: f64) -> f64 {
        let log_scale = (mm2_per_ms / REFERENCE_MM2_PER_MS).ln() / 2.0;
        // A wave's time from node to node fixes the point on the curve, and the ratio of speeds there gives the factor.
        let log_spacing = coarse_mm.ln() - log_scale;
        let log_delay = |point: CurvePoint| point.log_spacing - point.log_speed;
        let coarse_log_speed = self.log_speed_where(log_delay, log_spacing - fine_log_speed, log_spacing);
        coarse_log_speed.map_or(1.0, |coarse_log_speed| (2.0 * (fine_log_speed - coarse_log_speed)).exp())
    }

    fn log_speed_at(&self, log_spacing: f64) -> f64 {
        self.log_speed_where(|point| point.log_spacing, log_spacing, log_spacing).unwrap_or(0.0)
    }

    /// The log of the speed where `key`, which rises along the curve, equals `value`, searched from a nearby spacing. It is
    /// linear between points, and level beyond the finest and coarsest that conduct. None if the cell carries no wave.
    fn log_speed_where(&self, key: impl Fn(CurvePoint) -> f64, value: f64, near_log_spacing: f64) -> Option<f64> {
        let mut number = self.number_at(near_log_spacing).saturating_sub(1);
        while number > 0 && self.point(number).is_none_or(|point| key(point) > value) {
            number -= 1;
        }
        let mut low = self.point(number)?;
        while key(low) < value
            && let Some(high) = self.point(number + 1)
        {
            if key(high) >= value {
                return Some(
                    low.log_speed + (high.log_speed - low.log_speed) * (value - key(low)) / (key(high) - key(low)),
                );
            }
            (low, number) = (high, number + 1);
        }
        Some(low.log_speed)
    }
}

/// A grid correction, ready to apply to the diffusivities of one coarse grid.
pub enum Corrector {
    Factor(f64),
    Matched { curve: Arc<Calibration>, coarse_mm: f64 },
}

impl Corrector {
    /// `along_mm2_per_ms` is that of healthy muscle, for which the uniform factor is found. `fine_mm` is the spacing of the
    /// fine model, and `elements` the coarse grid.
    pub fn new(
        correction: Correction,
        cell: &CellSpec,
        corners: Corners,
        along_mm2_per_ms: f64,
        fine_mm: f64,
        elements: &Grid,
    ) -> Self {
        let coarse_mm = elements.step_px.min(elements.width_px.max(elements.height_px)) as f64 * elements.pixel_mm;
        match correction {
            Correction::None => Self::Factor(1.0),
            Correction::Uniform if !corners.is_open() => {
                // The curve is for open corners, so the fine cable with closed ones is run directly.
                let fine_mm = (fine_mm * (REFERENCE_MM2_PER_MS / along_mm2_per_ms).sqrt()).max(FINEST_MM);
                let fine = steady_cm_per_s(cell, corners, REFERENCE_MM2_PER_MS, fine_mm);
                let curve = Calibration::of(cell);
                Self::Factor(
                    fine.map_or(1.0, |cm_per_s| curve.factor_to_reach(along_mm2_per_ms, cm_per_s.ln(), coarse_mm)),
                )
            }
            _ if elements.step_px as f64 * elements.pixel_mm == fine_mm => Self::Factor(1.0),
            Correction::Uniform => Self::Factor(Calibration::of(cell).factor(along_mm2_per_ms, fine_mm, coarse_mm)),
            Correction::Matched => Self::Matched { curve: Calibration::of(cell), coarse_mm },
        }
    }

    pub fn material(&self, Material { phi, tensor }: Material) -> Material {
        Material { phi, tensor: tensor.map_eigenvalues(|mm2_per_ms| self.diffusivity(mm2_per_ms)) }
    }

    /// The corrected material of a part of a split mesh, in muscle with a given diffusivity across its fibres.
    pub fn part(&self, Material { phi, tensor }: Material, across_mm2_per_ms: f64) -> Material {
        Material { phi, tensor: tensor.map_eigenvalues(|mm2_per_ms| self.of_part(mm2_per_ms, across_mm2_per_ms)) }
    }

    /// One corrected eigenvalue of such a part.
    pub fn of_part(&self, mm2_per_ms: f64, across_mm2_per_ms: f64) -> f64 {
        let least_share = if matches!(self, Self::Matched { .. }) { LEAST_PART_SHARE } else { 0.0 };
        self.diffusivity(mm2_per_ms.max(least_share * across_mm2_per_ms))
    }

    pub fn diffusivity(&self, mm2_per_ms: f64) -> f64 {
        match self {
            _ if mm2_per_ms <= 0.0 => 0.0,
            Self::Factor(factor) => factor * mm2_per_ms,
            Self::Matched { curve, coarse_mm } => curve.factor(mm2_per_ms, 0.0, *coarse_mm) * mm2_per_ms,
        }
    }
}
