//! The velocity of a wave in a clean cable, which is stimulated in its first twentieth.

use std::sync::Arc;

use crate::cell::prepared::{USUAL_PULSE_MS, USUAL_PULSE_MV_PER_MS};
use crate::cell::spec::CellSpec;
use crate::error::Result;
use crate::measure::timing::Timing;
use crate::measure::track::Track;
use crate::measure::verdict::QUIET_MS;
use crate::numeric::vector::Instructions;
use crate::progress::Progress;
use crate::simulate::Simulation;
use crate::simulate::geometry::Geometry;
use crate::simulate::mapped::Mapped;
use crate::simulate::model::Model;
use crate::simulate::stimulus::Pulse;
use crate::tissue::area::Area;
use crate::tissue::corners::Corners;
use crate::tissue::diffusivity::Diffusivity;
use crate::tissue::mask::{Mask, Pixel, PixelRect};
use crate::tissue::point::PointPx;
use crate::tissue::region::Side;
use crate::tissue::tensor::Tensor;

const STIMULATED_SHARE: f64 = 0.05;
/// A front is timed once it has come this many elements, and this many times the length of its foot, D over its velocity.
const STEADY_ELEMENTS: f64 = 30.0;
const STEADY_FEET: f64 = 24.0;
/// The stimulus waits this long, at no cost. Cells start near rest, not at it, and a wave gains 0.5% as they settle. After
/// the wait they are as a wave would find them in the middle of a whole cable.
pub const WAIT_MS: f64 = 13.0;
/// A front is timed only within this share of the cable. Further on, the sealed end would speed it up.
const FREE_SHARE: f64 = 0.8;

/// A cable of healthy muscle one element wide, at least 20 mm and 20 elements long.
fn clean_cable(corners: Corners, mm2_per_ms: f64, spacing_mm: f64) -> Result<Model> {
    let length = ((20.0 / spacing_mm).round() as usize).max(20);
    let mask = Arc::new(Mask::filled(length, 1, Pixel::Muscle)?);
    let clean = Diffusivity::uniform(Tensor { xx: mm2_per_ms, xy: 0.0, yy: mm2_per_ms });
    Ok(Model::fine(mask, spacing_mm, clean, corners))
}

fn stimulated(model: Model, cell: &CellSpec, start_ms: f64) -> Result<Simulation> {
    let model = Arc::new(model);
    let end = PointPx::new(STIMULATED_SHARE * model.grid().width_px as f64, 1.0);
    let site = Arc::new(model.site(&Area::between(PointPx::TOP_LEFT, end)));
    let mut cable = Simulation::new(model.clone(), &model.prepare(cell)?, Instructions::chosen())?;
    cable.pulses.push(Pulse { site, start_ms, duration_ms: USUAL_PULSE_MS, mv_per_ms: USUAL_PULSE_MV_PER_MS });
    Ok(cable)
}

fn has_ended(cable: &Simulation) -> bool {
    cable.activated == cable.model.node_count()
        || cable.time_ms() - cable.last_first_activation_ms.max(cable.pulses[0].start_ms) >= QUIET_MS
}

/// Runs a cable until its wave ends, and returns the paper's velocity in cm/s. None if the wave does not reach the end.
fn finish(mut cable: Simulation, progress: &Progress) -> Result<Option<f64>> {
    while !has_ended(&cable) {
        progress.check()?;
        cable.step()?;
    }
    let extent = PixelRect { cols: 0..cable.model.grid().width_px, rows: 0..1 };
    let track = Track::Across { from: Side::Left, extent };
    Ok(Timing::of(&cable.model.field(cable.activations_ms()), &track, None, 0).cv_cm_per_s)
}

/// The velocity in a clean cable, from a run along its whole length. None if the wave does not reach the end.
pub fn cable_cm_per_s(
    cell: &CellSpec,
    corners: Corners,
    mm2_per_ms: f64,
    spacing_mm: f64,
    progress: &Progress,
) -> Result<Option<f64>> {
    speed_along_cm_per_s(clean_cable(corners, mm2_per_ms, spacing_mm)?, cell, progress)
}

/// The velocity along any model of a cable, from a run along its whole length. None if the wave does not reach the end.
pub fn speed_along_cm_per_s(model: Model, cell: &CellSpec, progress: &Progress) -> Result<Option<f64>> {
    finish(stimulated(model, cell, 0.0)?, progress)
}

/// A quick [`cable_cm_per_s`], which takes a few milliseconds as it stops once the front is steady. None if unstable, too.
pub fn steady_cm_per_s(cell: &CellSpec, corners: Corners, mm2_per_ms: f64, spacing_mm: f64) -> Option<f64> {
    let mut cable = stimulated(clean_cable(corners, mm2_per_ms, spacing_mm).ok()?, cell, WAIT_MS).ok()?;
    let (length, rows) = (cable.model.grid().width_px as f64, cable.model.nodes().rows());
    while !has_ended(&cable) {
        cable.step().ok()?;
        let front = cable.activated / rows;
        let travelled = front as f64 - STIMULATED_SHARE * length;
        let feet = (travelled * spacing_mm).powi(2) / (mm2_per_ms * (cable.time_ms() - WAIT_MS));
        if travelled >= STEADY_ELEMENTS && feet >= STEADY_FEET && (front as f64) < FREE_SHARE * length {
            let times_ms = &cable.activations_ms()[front - travelled as usize / 2..front];
            return Some(100.0 * spacing_mm / slope(times_ms)).filter(|cm_per_s| cm_per_s.is_finite());
        }
    }
    finish(cable, &Progress::default()).ok()?
}

/// The least-squares slope of values against their index, which evens out where in a time step each node activated.
fn slope(values: &[f32]) -> f64 {
    let offsets = || (0..values.len()).map(|at| at as f64 - (values.len() - 1) as f64 / 2.0);
    let covariance: f64 = offsets().zip(values).map(|(offset, &value)| offset * f64::from(value)).sum();
    covariance / offsets().map(|offset| offset * offset).sum::<f64>()
}
