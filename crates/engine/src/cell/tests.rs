//! Cell models and geometries that the solvers were not written for.

use std::array::from_fn;
use std::sync::Arc;

use super::bistable::Bistable;
use super::ionic::{IonicModel, VoltageHistory};
use super::prepared::Cell;
use super::readout::Readout;
use crate::homogenise::connected::connect;
use crate::homogenise::connected::design::Design;
use crate::measure::probe::VoltageSampler;
use crate::measure::timing::Timing;
use crate::measure::track::Track;
use crate::numeric::vector::{Instructions, Octet, Vector};
use crate::progress::Progress;
use crate::simulate::Simulation;
use crate::simulate::clock::DT_MS;
use crate::simulate::geometry::{Geometry, Mesh};
use crate::simulate::mapped::Mapped;
use crate::simulate::model::Model;
use crate::simulate::stimulus::{Pulse, Site};
use crate::testing::assert_near;
use crate::tissue::area::Area;
use crate::tissue::corners::Corners;
use crate::tissue::diffusivity::Diffusivity;
use crate::tissue::mask::{Mask, Pixel};
use crate::tissue::matrices::{ElementMatrices, Matrices};
use crate::tissue::medium::Medium;
use crate::tissue::point::PointPx;
use crate::tissue::region::Side;
use crate::tissue::region_map::wholly;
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

fn bistable(rest_mv: f32, rate_per_ms: f32) -> Arc<Cell> {
    Arc::new(Cell::new(Bistable { rest_mv, rate_per_ms, threshold_share: 0.1 }))
}

/// The exact speed of [`bistable`]'s front.
fn front_mm_per_ms(mm2_per_ms: f64, rate_per_ms: f64) -> f64 {
    (mm2_per_ms * rate_per_ms / 2.0).sqrt() * 0.8
}

/// Stimulates the first millimetre along an axis, and runs for a time.
fn run_from_start<G: Geometry>(simulation: &mut Simulation<G>, axis: usize, duration_ms: f64) {
    let site = Arc::new(Site::by_position(&*simulation.model, |at_mm| at_mm[axis] < 1.0));
    simulation.pulses.push(Pulse { site, start_ms: 0.0, duration_ms: 1.0, mv_per_ms: 60.0 });
    while simulation.time_ms() < duration_ms {
        simulation.step().unwrap();
    }
}

/// The wave's speed between the nodes that are nearest to two places along an axis.
fn speed_mm_per_ms<G: Geometry>(simulation: &Simulation<G>, axis: usize, places_mm: [f64; 2]) -> f64 {
    let along_mm = |node: usize| simulation.model.position_mm(node)[axis];
    let [from, to] = places_mm.map(|mm| {
        (0..simulation.model.node_count())
            .min_by(|&a, &b| (along_mm(a) - mm).abs().total_cmp(&(along_mm(b) - mm).abs()))
            .unwrap()
    });
    let times_ms = simulation.activations_ms();
    (along_mm(to) - along_mm(from)) / f64::from(times_ms[to] - times_ms[from])
}

/// A bar of trilinear cubes along z, one cube thick and 15 mm long.
fn bar_of_cubes(mm2_per_ms: f64) -> Mesh {
    const CUBES: u32 = 600;
    const SIDE_MM: f64 = 0.025;
    let differs = |a: usize, b: usize, axis: usize| (a ^ b) >> axis & 1 == 1;
    let mass_1d = |a, b, axis| SIDE_MM * if differs(a, b, axis) { 1.0 / 6.0 } else { 1.0 / 3.0 };
    let stiffness_1d = |a, b, axis| mm2_per_ms / SIDE_MM * if differs(a, b, axis) { -1.0 } else { 1.0 };
    let mass = from_fn(|a| from_fn(|b| (0..3).map(|axis| mass_1d(a, b, axis)).product()));
    let along = |a, b, axis| stiffness_1d(a, b, axis) * mass_1d(a, b, (axis + 1) % 3) * mass_1d(a, b, (axis + 2) % 3);
    let stiffness = from_fn(|a| from_fn(|b| (0..3).map(|axis| along(a, b, axis)).sum()));
    let cubes = (0..CUBES).map(|cube| ElementMatrices::<8> {
        nodes: from_fn(|corner| 4 * cube + corner as u32),
        mass,
        stiffness,
    });
    let positions_mm: Vec<_> = (0..4 * (CUBES + 1))
        .map(|node| [node & 1, node >> 1 & 1, node / 4].map(|steps| SIDE_MM * f64::from(steps)))
        .collect();
    Mesh { matrices: Matrices::assemble(positions_mm.len(), cubes), positions_mm }
}

#[test]
fn a_mesh_in_three_dimensions_is_stimulated_stepped_and_probed() {
    let mesh = Arc::new(bar_of_cubes(0.1));
    let mut simulation = Simulation::new(mesh.clone(), &bistable(-70.0, 2.0), Instructions::chosen()).unwrap();
    run_from_start(&mut simulation, 2, 40.0);
    assert_near(speed_mm_per_ms(&simulation, 2, [4.0, 8.0]) / front_mm_per_ms(0.1, 2.0), 1.0, 0.01, "speed");
    for (z_mm, expected_mv) in [(3.0, 30.0), (15.0, -70.0)] {
        let mv = VoltageSampler::nearest(&*mesh, [0.0, 0.0, z_mm]).unwrap().read_mv(&simulation);
        assert_near(mv.into(), expected_mv, 0.5, "the probe");
    }
    assert_near((0..mesh.node_count()).map(|node| mesh.mass(node)).sum(), 15.0 * 0.025 * 0.025, 1e-7, "the volume");
    assert_eq!(mesh.flood([0], &mut vec![false; mesh.node_count()]).len(), mesh.node_count());
}

#[test]
fn each_region_rests_and_conducts_as_its_own_cell_does() {
    fn check<G: Geometry>(geometry: G, axis: usize) {
        let (geometry, cells) = (Arc::new(geometry), [bistable(-70.0, 2.0), bistable(-75.0, 1.0)]);
        let shares = |node: usize| wholly(usize::from(geometry.position_mm(node)[axis] > 6.01));
        let mut simulation =
            Simulation::with_regions(geometry.clone(), &cells, &shares, Instructions::chosen()).unwrap();
        let last = geometry.node_count() - 1;
        assert_eq!([0, last].map(|node| simulation.voltage_of(node)), [-70.0, -75.0]);
        let mut undisturbed = simulation.clone();
        (0..300).for_each(|_| undisturbed.step().unwrap());
        assert!(!undisturbed.is_awake(last), "the second region sleeps at its own rest");
        run_from_start(&mut simulation, axis, 46.0);
        assert_near(simulation.voltage_of(last).into(), -75.0, 0.1, "the rest ahead of the front");

        for (places_mm, rate_per_ms) in [([3.0, 5.0], 2.0), ([8.0, 10.0], 1.0)] {
            assert_near(
                speed_mm_per_ms(&simulation, axis, places_mm) / front_mm_per_ms(0.1, rate_per_ms),
                1.0,
                0.02,
                "speed",
            );
        }
    }
    let mask = Arc::new(Mask::filled(700, 4, Pixel::Muscle).unwrap());
    check(Model::fine(mask, 0.025, Diffusivity::uniform(Tensor { xx: 0.1, xy: 0.0, yy: 0.1 }), Corners::Closed), 0);
    check(bar_of_cubes(0.1), 2);
}

/// A leak that opens through a chain of first-order gates. Their number is chosen at run time.
struct Chain {
    gates: usize,
}

impl IonicModel for Chain {
    type State = Vec<Octet>;
    const COASTS: bool = false;

    fn dt_ms(&self) -> f64 {
        DT_MS
    }

    fn start_mv(&self) -> f32 {
        -80.0
    }

    fn start_state(&self) -> Self::State {
        vec![Octet::ZERO; self.gates]
    }

    fn copy_lane(to: &mut Self::State, lane: usize, from: &Self::State, from_lane: usize) {
        to.iter_mut().zip(from).for_each(|(to, from)| to.0[lane] = from.0[from_lane]);
    }

    fn states_in_lane(state: &Self::State, lane: usize, out: &mut Vec<f64>) {
        out.extend(state.iter().map(|gate| f64::from(gate.0[lane])));
    }

    fn readouts(&self) -> Vec<Readout> {
        Vec::new()
    }

    fn current<V: Vector>(&self, state: &Self::State, voltage_mv: V) -> V {
        V::load(&state[self.gates - 1]) * (voltage_mv + V::splat(80.0))
    }

    /// Each gate takes the value of the one before it, so the leak opens after a step for each gate.
    fn advance<V: Vector>(&self, state: &mut Self::State, course: VoltageHistory<V>) -> V {
        let current = self.current(state, course.voltage_mv);
        state.rotate_right(1);
        state[0] = Octet::splat(1.0);
        current
    }
}

#[test]
fn a_cell_s_state_may_have_a_size_that_is_chosen_at_run_time() {
    for gates in [30, 75] {
        let trace_mv = Cell::new(Chain { gates }).action_potential_mv();
        assert_eq!(trace_mv.windows(2).position(|pair| pair[1] < pair[0]), Some(gates));
    }
}
