//! The fast solver against the plain one, and what the scheme must conserve.

use std::sync::Arc;

use fibrolens_engine::cell::bistable::Bistable;
use fibrolens_engine::cell::prepared::Cell;
use fibrolens_engine::cell::spec::TimeStep;
use fibrolens_engine::measure::timing::Timing;
use fibrolens_engine::measure::trace::Trace;
use fibrolens_engine::measure::track::Track;
use fibrolens_engine::numeric::vector::Instructions;
use fibrolens_engine::simulate::Simulation;
use fibrolens_engine::simulate::clock::{DT_MS, steps_in};
use fibrolens_engine::simulate::geometry::Geometry;
use fibrolens_engine::simulate::mapped::Mapped;
use fibrolens_engine::simulate::model::Model;
use fibrolens_engine::simulate::plain::Plain;
use fibrolens_engine::simulate::stimulus::{Pulse, Site};
use fibrolens_engine::tissue::area::Area;
use fibrolens_engine::tissue::corners::Corners;
use fibrolens_engine::tissue::field::Field;
use fibrolens_engine::tissue::noise::white;
use fibrolens_engine::tissue::point::PointPx;
use fibrolens_engine::tissue::region::{Region, Side};

use super::*;
use crate::experiment::placement::placements;
use crate::experiment::resolution::Resolution;
use crate::scenario::change::Change;
use crate::scenario::settings;
use crate::scenario::stimulus::Stimulus;

struct Case {
    scenario: Scenario,
    model: Arc<Model>,
    pulses: Vec<Pulse>,
}

impl Case {
    fn new(scenario: Scenario) -> Self {
        let (mask, grid) = (scenario.mask(&Progress::default()).unwrap(), scenario.tissue.grid());
        let model = Model::fine(mask.clone(), grid.pixel_mm, scenario.tissue.diffusivity(), scenario.tissue.corners);
        let (model, mut pulses) = (Arc::new(model), Vec::new());
        let checked = scenario.checked().unwrap();
        let placed = placements(&checked, &Resolution::chosen(&checked), &mask, &mask.bounds());
        for (stimulus, placed) in scenario.stimuli.iter().zip(placed) {
            let (site, mv_per_ms) = (Arc::new(model.site(&placed.area)), placed.mv_per_ms);
            pulses.extend(stimulus.starts_ms().map(|start_ms| Pulse {
                site: site.clone(),
                start_ms,
                duration_ms: stimulus.duration_ms,
                mv_per_ms,
            }));
        }
        Self { scenario, model, pulses }
    }

    fn fast(&self, cell: Arc<Cell>, instructions: Instructions) -> Simulation {
        let mut simulation = Simulation::new(self.model.clone(), &cell, instructions).unwrap();
        simulation.pulses = self.pulses.clone();
        simulation
    }

    fn velocity(&self, activation: &Field) -> f64 {
        let extent = fibrolens_engine::tissue::mask::PixelRect {
            cols: 0..activation.nodes.grid.width_px,
            rows: 0..activation.nodes.grid.height_px,
        };
        Timing::of(activation, &Track::Across { from: Side::Left, extent }, None, 0).cv_cm_per_s.unwrap()
    }

    /// The fast and plain solvers must agree to 0.3% in velocity, and to 0.5 ms in APD90 if the run is long enough for one.
    fn assert_agreement(&self, duration_ms: f64, what: &str) {
        let cell = self.scenario.tissue.cell_spec().with_step(TimeStep::Exactly(DT_MS));
        let mut plain = Plain::new(&self.model, &cell, DT_MS, self.pulses.clone());
        let mut fast = [Instructions::Best, Instructions::Portable]
            .map(|instructions| self.fast(cell.prepared().unwrap(), instructions));
        let probe = (self.model.nodes().cols() / 2..).find(|&node| !fast[0].voltages_mv()[node].is_nan()).unwrap();
        let mut traces = [(); 3].map(|()| Trace::default());
        for _ in 0..steps_in(duration_ms) {
            traces[2].0.push(plain.voltages_mv[probe] as f32);
            plain.step();
            for (simulation, trace) in fast.iter_mut().zip(&mut traces) {
                trace.0.push(simulation.voltage_of(probe));
                simulation.step().unwrap();
            }
        }
        for (simulation, trace) in fast.iter().zip(&traces) {
            let ratio =
                self.velocity(&self.model.field(simulation.activations_ms())) / self.velocity(&plain.activation_ms);
            let apd_gap_ms = trace.apd90_ms().zip(traces[2].apd90_ms()).map(|(fast, plain)| fast - plain);
            println!("{what}: velocity {:+.3}%, APD90 {apd_gap_ms:+.3?} ms", 100.0 * (ratio - 1.0));
            assert_near(ratio, 1.0, 0.003, what);
            assert_eq!(apd_gap_ms.is_some(), duration_ms > 340.0, "{what}");
            assert_near(apd_gap_ms.unwrap_or(0.0), 0.0, 0.5, what);
            assert_eq!(trace.activations_ms().len(), traces[2].activations_ms().len(), "{what}");
        }
    }
}

impl Case {
    /// Every beat along the middle row: within 0.3% in velocity, 0.5 ms in APD90, and either of those in its arrival.
    ///
    /// Returns how many beats came to the end.
    fn assert_every_beat(&self, duration_ms: f64, what: &str) -> usize {
        let cell = self.scenario.tissue.cell_spec().with_step(TimeStep::Exactly(DT_MS));
        let mut plain = Plain::new(&self.model, &cell, DT_MS, self.pulses.clone());
        let mut fast = self.fast(cell.prepared().unwrap(), Instructions::Best);
        let (nodes, start_mv) = (self.model.nodes(), fast.voltages_mv());
        let probes = [0.35, 0.85].map(|share| {
            let near = nodes.rows() / 2 * nodes.cols() + (share * nodes.cols() as f64) as usize;
            (near..).find(|&node| !start_mv[node].is_nan()).unwrap()
        });
        let mut traces = probes.map(|_| [Trace::default(), Trace::default()]);
        for _ in 0..steps_in(duration_ms) {
            for (&probe, [of_fast, of_plain]) in probes.iter().zip(&mut traces) {
                of_fast.0.push(fast.voltage_of(probe));
                of_plain.0.push(plain.voltages_mv[probe] as f32);
            }
            plain.step();
            fast.step().unwrap();
        }
        for [of_fast, of_plain] in &traces {
            let (times_ms, exact_ms) = (of_fast.activations_ms(), of_plain.activations_ms());
            assert_eq!(times_ms.len(), exact_ms.len(), "{what}");
            for (beat, (&time_ms, &exact)) in times_ms.iter().zip(&exact_ms).enumerate() {
                let end_ms = exact_ms.get(beat + 1).copied().unwrap_or(duration_ms);
                let [apd_ms, exact_apd_ms] =
                    [of_fast, of_plain].map(|trace| Trace(trace.0[..steps_in(end_ms)].into()).apd90_ms());
                let gap_ms = apd_ms.unwrap_or(0.0) - exact_apd_ms.unwrap_or(0.0);
                println!("{what}, beat {beat}: arrival {:+.3} ms, APD90 {gap_ms:+.3} ms", time_ms - exact);
                let since_pulse_ms = exact - self.pulses[self.pulses.len() - 1].start_ms;
                assert_near(time_ms, exact, (0.003 * since_pulse_ms).max(0.5), what);
                assert_near(gap_ms, 0.0, 0.5, what);
            }
        }
        let [crossings_ms, exact_ms] = [0, 1].map(|solver| {
            let [near_ms, far_ms] = traces.each_ref().map(|of_both| of_both[solver].activations_ms());
            near_ms.iter().zip(far_ms).map(|(near_ms, far_ms)| far_ms - near_ms).collect::<Vec<_>>()
        });
        for (beat, (crossing_ms, exact_ms)) in crossings_ms.iter().zip(exact_ms).enumerate() {
            println!("{what}, beat {beat}: velocity {:+.3}%", 100.0 * (exact_ms / crossing_ms - 1.0));
            assert_near(exact_ms / crossing_ms, 1.0, 0.003, what);
        }
        crossings_ms.len()
    }
}

fn diffuse(width_px: usize, height_px: usize, pixel_um: f64, fibre_angle_deg: f64) -> Scenario {
    let mut scenario = patterned(width_px, height_px, PatternKind::Diffuse, 0.25, 7);
    (scenario.tissue.pixel_um, scenario.tissue.fibre_angle_deg) = (pixel_um, fibre_angle_deg);
    scenario
}

#[test]
fn the_fast_solver_agrees_with_the_plain_one_at_any_pixel_size_and_angle() {
    Case::new(diffuse(300, 40, 10.0, 0.0)).assert_agreement(10.0, "10 µm");
    Case::new(diffuse(300, 60, 10.0, 40.0)).assert_agreement(14.0, "oblique fibres");
    Case::new(diffuse(1200, 24, 2.0, 20.0)).assert_agreement(8.0, "2 µm");
    Case::new(diffuse(100, 20, 100.0, 0.0)).assert_agreement(400.0, "100 µm");
}

#[test]
fn the_fast_solver_agrees_with_closed_corners_and_with_a_field_of_fibres() {
    let closed = |scenario: Scenario| scenario.with(&Change::of(&settings::CORNERS, Corners::Closed));
    Case::new(closed(diffuse(300, 60, 10.0, 40.0))).assert_agreement(16.0, "closed, oblique fibres");
    Case::new(closed(diffuse(100, 20, 50.0, 0.0))).assert_agreement(400.0, "closed, 50 µm");
    // Neighbours at right angles test the bounds on the spectrum.
    let scattered = with_field(diffuse(200, 60, 10.0, 0.0), |col, row| 180.0 * white(3, col, row));
    Case::new(scattered.clone()).assert_agreement(10.0, "scattered fibres");
    Case::new(closed(scattered)).assert_agreement(14.0, "closed, scattered fibres");
}

#[test]
fn the_fast_solver_agrees_for_every_cell_and_treatment() {
    for options in [
        "--cell atrial",
        "--cell atrial --remodelling 1",
        "--cell light",
        "--atp 4 --potassium 8",
        "--drug quinidine=2",
    ] {
        let mut paced = with_options(&diffuse(60, 8, 100.0, 0.0), options).unwrap();
        (paced.stimuli[0].beats, paced.stimuli[0].interval_ms) = (2, 550.0);
        Case::new(paced).assert_agreement(1100.0, options);
    }
}

#[test]
fn the_fast_solver_agrees_near_block() {
    let mut nozzle = Scenario::preset("nozzle").unwrap();
    nozzle.tissue.patterns[0].exit_um = 120.0;
    Case::new(nozzle).assert_agreement(10.0, "the narrowest nozzle that conducts");
}

#[test]
fn the_fast_solver_agrees_over_several_beats() {
    let mut scenario = diffuse(250, 6, 10.0, 0.0);
    (scenario.stimuli[0].beats, scenario.stimuli[0].interval_ms) = (3, 380.0);
    Case::new(scenario).assert_agreement(1100.0, "three beats");
}

impl Case {
    /// Adds an S2 that comes `after_ms` later than the earliest one, found to 2 ms, whose wave reaches `node` within 100 ms.
    fn with_s2(mut self, site: Arc<Site>, node: usize, after_ms: f64) -> Self {
        let s2 = |start_ms: f64| Pulse { site: site.clone(), start_ms, ..self.pulses[0].clone() };
        let [mut fails_ms, mut passes_ms] = [88.0, 600.0];
        while passes_ms - fails_ms > 2.0 {
            let coupling_ms = (fails_ms + passes_ms) / 2.0;
            let mut fast = self.fast(
                self.scenario.tissue.cell_spec().with_step(TimeStep::Exactly(DT_MS)).prepared().unwrap(),
                Instructions::Best,
            );
            fast.pulses.push(s2(coupling_ms));
            while fast.time_ms() < coupling_ms + 100.0 {
                fast.step().unwrap();
            }
            if f64::from(fast.activations_ms()[node]) > coupling_ms {
                passes_ms = coupling_ms;
            } else {
                fails_ms = coupling_ms;
            }
        }
        let s2 = s2(passes_ms + after_ms);
        self.pulses.push(s2);
        self
    }
}

const CELLS: [&str; 5] =
    ["--cell epicardial", "--cell steep", "--cell atrial", "--cell atrial --remodelling 1", "--cell light"];

#[test]
fn the_fast_solver_agrees_with_an_s2_into_the_tail_of_a_beat() {
    for options in CELLS {
        let case = Case::new(with_options(&diffuse(120, 4, 60.0, 0.0), options).unwrap());
        let (site, far_end) = (case.pulses[0].site.clone(), 2 * case.model.nodes().cols() - 2);
        let case = case.with_s2(site, far_end, 5.0);
        let coupling_ms = case.pulses[1].start_ms;

        let what = format!("{options}, S2 at {coupling_ms} ms");
        assert_eq!(case.assert_every_beat(coupling_ms + 350.0, &what), 2, "{what}");
    }
}

#[test]
fn the_fast_solver_agrees_where_an_early_atrial_beat_waits_at_a_neck() {
    for seed in [18, 36, 113, 137, 143, 262, 297] {
        let mut strip = diffuse(120, 4, 60.0, 0.0);
        strip.tissue.patterns[0].seed = seed;
        let case = Case::new(with_options(&strip, "--cell atrial").unwrap());
        let (site, far_end) = (case.pulses[0].site.clone(), 2 * case.model.nodes().cols() - 2);
        let case = case.with_s2(site, far_end, 5.0);
        assert_eq!(case.assert_every_beat(case.pulses[1].start_ms + 350.0, &format!("seed {seed}")), 2);
    }
}

#[test]
#[ignore = "takes two minutes"]
fn the_fast_solver_agrees_in_re_entry() {
    for options in CELLS {
        // A ring of 64 mm. An S2 across the tail of the first wave, in one arm, starts a wave that can only go back.
        let mut ring = with_collagen(400, 3, |col, row| (2..398).contains(&col) && row == 1);
        ring.tissue.pixel_um = 80.0;
        let case = Case::new(with_options(&ring, &format!("{options} --diffusivity 0.008,0.008")).unwrap());
        let site = Arc::new(case.model.site(&Area::between(PointPx::new(40.0, 0.0), PointPx::new(140.0, 1.0))));
        let case = case.with_s2(site, 0, 10.0);
        // The light cell's wave needs 750 ms to go round.
        let duration_ms = if options.contains("light") { 2500.0 } else { 1500.0 };
        let beats = case.assert_every_beat(case.pulses[1].start_ms + duration_ms, options);
        assert!(beats >= 4, "{options}: {beats} beats");
    }
}

#[test]
fn long_steps_follow_a_beat_across_a_sheet_at_every_node() {
    // Several tiles each way, and a curved front, so that tiles of all levels lie side by side.
    let mut scenario = diffuse(48, 40, 120.0, 30.0);
    scenario.stimuli = vec![Stimulus::new(Region::Disc { centre_mm: [0.5, 0.5], radius_mm: 0.9 }, 0.0)];
    let case = Case::new(scenario);
    let cell = case.scenario.tissue.cell_spec().with_step(TimeStep::Exactly(DT_MS));
    let (mut fast, mut plain) = (
        case.fast(cell.prepared().unwrap(), Instructions::Best),
        Plain::new(&case.model, &cell, DT_MS, case.pulses.clone()),
    );
    let mut recoveries_ms = vec![f32::NAN; case.model.node_count()];
    let mut exact_ms = recoveries_ms.clone();
    let recovered_mv = f64::from(fast.cell.recovered_mv());
    for step in 0..steps_in(350.0) {
        let before_mv = plain.voltages_mv.clone();
        plain.step();
        fast.step().unwrap();
        fast.events.recoveries.iter().for_each(|event| recoveries_ms[event.unknown as usize] = event.time_ms);
        for (node, exact_ms) in exact_ms.iter_mut().enumerate() {
            if before_mv[node] >= recovered_mv
                && plain.voltages_mv[node] < recovered_mv
                && !plain.activation_ms.values[node].is_nan()
            {
                *exact_ms = plain.time_ms() as f32;
            }
        }
        // At moments within long steps, too.
        if plain.time_ms() > 40.0 && step % 37 == 0 {
            for (node, mv) in fast.voltages_mv().into_iter().enumerate().filter(|(_, mv)| !mv.is_nan()) {
                assert_near(mv.into(), plain.voltages_mv[node], 0.5, &format!("node {node} at step {step}"));
                assert_eq!(mv, fast.voltage_of(node));
            }
        }
    }
    assert!(exact_ms.iter().filter(|time_ms| !time_ms.is_nan()).count() > 1800);
    for (time_ms, exact_ms) in recoveries_ms.into_iter().zip(exact_ms) {
        assert!(
            (time_ms - exact_ms).abs() < 0.3 || time_ms.is_nan() && exact_ms.is_nan(),
            "{time_ms} against {exact_ms}"
        );
    }
}

#[test]
fn a_pulse_that_is_added_within_a_long_step_acts_as_if_it_had_been_known() {
    let mut scenario = diffuse(100, 24, 30.0, 0.0);
    scenario.stimuli = vec![Stimulus::new(Region::default(), 0.0), Stimulus::new(Region::default(), 401.35)];
    let case = Case::new(scenario);
    let mut known = case.fast(
        case.scenario.tissue.cell_spec().with_step(TimeStep::Exactly(DT_MS)).prepared().unwrap(),
        Instructions::Best,
    );
    let mut surprised = known.clone();
    surprised.pulses.pop();
    for step in 0..steps_in(420.0) {
        if step == steps_in(401.35) {
            surprised.pulses.clone_from(&known.pulses);
        }
        known.step().unwrap();
        surprised.step().unwrap();
    }
    assert!(known.last_activation_ms > 405.0);
    let bits = |simulation: &Simulation| simulation.voltages_mv().into_iter().map(f32::to_bits).collect::<Vec<_>>();
    assert!(bits(&known) == bits(&surprised));
}

#[test]
#[ignore = "takes five minutes"]
fn the_fast_solver_agrees_on_the_slowest_strips() {
    for (mask, duration_ms) in [("perpendicular-20.png", 60.0), ("parallel-50.png", 50.0), ("diffuse-50.png", 50.0)] {
        Case::new(on_mask(mask)).assert_agreement(duration_ms, mask);
    }
}

#[test]
#[ignore = "takes three minutes"]
fn the_fast_solver_agrees_at_2_um_through_repolarisation() {
    Case::new(diffuse(1100, 16, 2.0, 0.0)).assert_agreement(400.0, "2 µm, whole beat");
}

#[test]
fn tissue_that_slept_answers_a_late_stimulus_like_tissue_that_did_not() {
    let mut scenario = diffuse(300, 12, 10.0, 0.0);
    let too_weak = Stimulus {
        strength_mv_per_ms: 5.0,
        ..Stimulus::new(Region::Disc { centre_mm: [2.0, 0.06], radius_mm: 0.1 }, 3.0)
    };
    scenario.stimuli = vec![too_weak, Stimulus::new(Region::default(), 60.0)];
    Case::new(scenario).assert_agreement(75.0, "a late stimulus");
}

#[test]
fn the_scheme_is_second_order_in_time() {
    // A wave that is already under way: the stimulus's own edges are first order, but do not change the velocity.
    let mut cable = paper_blank(300, 1);
    cable.tissue.pixel_um = 20.0;
    let case = Case::new(cable);
    let fast = |dt_ms: f64| {
        let mut simulation = case.fast(
            case.scenario.tissue.cell_spec().with_step(TimeStep::Exactly(dt_ms)).prepared().unwrap(),
            Instructions::Best,
        );
        while simulation.time_ms() < 12.0 {
            simulation.step().unwrap();
        }
        case.velocity(&case.model.field(simulation.activations_ms()))
    };
    let plain = |dt_ms: f64| {
        let mut plain = Plain::new(&case.model, &case.scenario.tissue.cell_spec(), dt_ms, case.pulses.clone());
        while plain.time_ms() < 12.0 {
            plain.step();
        }
        case.velocity(&plain.activation_ms)
    };
    let steps_ms = [0.01, 0.005, 0.0025];
    let [coarse, middle, fine] = steps_ms.map(plain);
    assert_near(((coarse - middle) / (middle - fine)).log2(), 2.0, 0.1, "order");
    // At such steps the fast solver's tolerance is more than the scheme's error, so it has no order of its own.
    for (dt_ms, exact) in steps_ms.into_iter().zip([coarse, middle, fine]) {
        assert_near(fast(dt_ms) / exact, 1.0, 0.003, "fast against plain");
    }
}

proptest! {
    #![proptest_config(seeded(48))]

    #[test]
    fn diffusion_conserves_charge(mask in masks(40), angle_deg in -90.0..90.0, pixel_um in 5.0..200.0, corners in corners()) {
        let mut scenario = paper_from_mask(mask.clone());
        (scenario.tissue.fibre_angle_deg, scenario.tissue.pixel_um) = (angle_deg, pixel_um);
        scenario.stimuli[0].strength_mv_per_ms = 5.0;
        scenario.tissue.corners = corners;
        let case = Case::new(scenario);
        let mut masses = vec![0.0; case.model.node_count()];
        for (col, row) in mask.bounds().pixels().filter(|&(col, row)| mask.conducts(col, row)) {
            case.model.nodes().weights_in(col, row).for_each(|(node, weight)| masses[node] += f64::from(weight));
        }
        let pulse = &case.pulses[0];
        let given = pulse.mv_per_ms * pulse.duration_ms * pulse.site.shares.iter().map(|&(node, share)| masses[node as usize] * f64::from(share)).sum::<f64>();
        let mut fast = case.fast(Arc::new(Cell::new(Bistable::PASSIVE)), Instructions::Best);
        let mut plain = Plain::new(&case.model, &case.scenario.tissue.cell_spec(), DT_MS, case.pulses.clone());
        plain.passive = true;
        for _ in 0..100 {
            fast.step().unwrap();
            plain.step();
        }
        let held = |mv: Vec<f64>| masses.iter().zip(mv).filter(|(mass, _)| **mass > 0.0).map(|(mass, mv)| mass * (mv + 86.2)).sum::<f64>();
        prop_assert!((held(plain.voltages_mv) - given).abs() <= 1e-8 * given);
        // Tiles that stop at different sweeps leak a little: no more than a hundredth of a mV on average.
        let leak = held(fast.voltages_mv().into_iter().map(f64::from).collect()) - given;
        prop_assert!(leak.abs() <= 0.01 * masses.iter().sum::<f64>(), "{leak} of {given} leaked");
    }
}

proptest! {
    #![proptest_config(seeded(6))]

    #[test]
    fn the_thread_count_does_not_change_the_result(seed: u32, height_px in 150_usize..260, angle_deg in -90.0..90.0, threads in 2_usize..6, corners in corners()) {
        let mut scenario = patterned(130, height_px, PatternKind::Diffuse, 0.3, seed);
        (scenario.tissue.fibre_angle_deg, scenario.run.duration_ms) = (angle_deg, Some(45.0));
        scenario.tissue.corners = corners;
        scenario.stimuli = vec![Stimulus::new(Region::Disc { centre_mm: [0.3, 0.5], radius_mm: 0.5 }, 0.0)];
        let bits = |threads: usize| rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap().install(|| {
            let mut run = scenario.start(&Progress::default()).unwrap();
            run.finish(&Progress::default()).unwrap();
            ModelKind::BOTH.map(|kind| run.voltage_mv(kind).unwrap().mapv(f32::to_bits))
        });
        prop_assert!(bits(1) == bits(threads));
    }
}
