//! A second cell model, unlike the first in its state and its rest, through both solvers.

use std::sync::Arc;

use super::bistable::Bistable;
use super::prepared::Cell;
use crate::homogenise::connected::connect;
use crate::homogenise::connected::design::Design;
use crate::measure::timing::Timing;
use crate::measure::track::Track;
use crate::numeric::vector::Instructions;
use crate::progress::Progress;
use crate::simulate::Simulation;
use crate::simulate::model::Model;
use crate::simulate::pulse::Pulse;
use crate::testing::assert_near;
use crate::tissue::area::Area;
use crate::tissue::corners::Corners;
use crate::tissue::diffusivity::Diffusivity;
use crate::tissue::mask::{Mask, Pixel};
use crate::tissue::medium::Medium;
use crate::tissue::point::PointPx;
use crate::tissue::region::Side;
use crate::tissue::tensor::Tensor;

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
