//! A second cell model, unlike the first in its state and its rest, through both solvers.

use std::sync::Arc;

use super::ionic::{Course, IonicModel};
use super::prepared::Cell;
use crate::homogenise::connected::connect;
use crate::homogenise::connected::design::Design;
use crate::measure::timing::Timing;
use crate::measure::track::Track;
use crate::numeric::vector::{Instructions, Vector};
use crate::simulate::Simulation;
use crate::simulate::clock::DT_MS;
use crate::simulate::model::Model;
use crate::simulate::pulse::Pulse;
use crate::tests::assert_near;
use crate::tissue::area::Area;
use crate::tissue::corners::Corners;
use crate::tissue::diffusivity::Diffusivity;
use crate::tissue::medium::Medium;
use crate::tissue::point::PointPx;
use crate::{Mask, Pixel, Progress, Side, Tensor};

const RANGE_MV: f32 = 100.0;

/// Nagumo's cubic current. It has no gates.
pub struct Bistable {
    rest_mv: f32,
    rate_per_ms: f32,
    threshold_share: f32,
}

impl Bistable {
    /// Carries no current, which leaves diffusion alone.
    pub const PASSIVE: Self = Self { rest_mv: -86.2, rate_per_ms: 0.0, threshold_share: 0.0 };
}

impl IonicModel for Bistable {
    type State = ();

    fn dt_ms(&self) -> f64 {
        DT_MS
    }

    fn start_mv(&self) -> f32 {
        self.rest_mv
    }

    fn start_state(&self) {}

    fn copy_lane(_: &mut (), _: usize, _: &(), _: usize) {}

    #[inline(always)]
    fn current<V: Vector>(&self, _: &(), voltage_mv: V) -> V {
        let u = (voltage_mv - V::splat(self.rest_mv)) / V::splat(RANGE_MV);
        V::splat(self.rate_per_ms * RANGE_MV) * u * (u - V::splat(self.threshold_share)) * (u - V::splat(1.0))
    }

    #[inline(always)]
    fn advance<V: Vector>(&self, state: &mut (), course: Course<V>) -> V {
        self.current(state, course.voltage_mv)
    }
}

#[test]
fn another_model_s_front_has_its_exact_speed() {
    let (mm2_per_ms, rate_per_ms, threshold_share) = (0.1, 2.0, 0.1);
    let exact_cm_per_s = 100.0 * (mm2_per_ms * rate_per_ms / 2.0_f64).sqrt() * (1.0 - 2.0 * threshold_share);
    let cell = Arc::new(Cell::new(Bistable {
        rest_mv: -70.0,
        rate_per_ms: rate_per_ms as f32,
        threshold_share: threshold_share as f32,
    }));

    let mask = Arc::new(Mask::filled(600, 4, Pixel::Muscle).unwrap());
    let diffusivity = Diffusivity::uniform(Tensor { xx: mm2_per_ms, xy: 0.0, yy: mm2_per_ms });
    let sheet = Medium::fine(mask.clone(), 0.025, diffusivity.clone());
    let design = Design::new(sheet.grid.with_step(2), diffusivity.clone(), Corners::Open, cell.dt_ms);
    let (pieces, _) = connect(&mask, &design, None, &Progress::default()).unwrap();
    let pixels = Model::fine(mask.clone(), 0.025, diffusivity, Corners::Closed);
    for model in [Model::Sheet(sheet), pixels, Model::Pieces(pieces)].map(Arc::new) {
        let mut simulation = Simulation::new(model.clone(), &cell, Instructions::chosen()).unwrap();
        let site = Arc::new(model.site(&Area::between(PointPx::TOP_LEFT, PointPx::new(40.0, 4.0))));
        simulation.pulses.push(Pulse { site, start_ms: 0.0, duration_ms: 1.0, mv_per_ms: 60.0 });
        while simulation.time_ms() < 65.0 {
            simulation.step().unwrap();
        }
        let track = Track::Across { from: Side::Left, extent: mask.bounds() };
        let timing = Timing::of(&model.field(simulation.activations_ms()), &track, None, 0);
        assert_near(timing.cv_cm_per_s.unwrap() / exact_cm_per_s, 1.0, 0.01, "velocity");
    }
}
