//! Each wave is followed as itself, and block is explained.

use fibrolens_engine::homogenise::closure::conditions::Conditions;
use fibrolens_engine::measure::block::BlockCause;
use fibrolens_engine::measure::verdict::Outcome;
use fibrolens_engine::tissue::region::{Region, Side};

use super::*;
use crate::experiment::report::Report;
use crate::scenario::homogenisation::Method;
use crate::scenario::stimulus::Stimulus;

fn simulate(scenario: &Scenario) -> Report {
    scenario.simulate(&Progress::default()).unwrap()
}

fn disc(centre_mm: [f64; 2], radius_mm: f64, start_ms: f64) -> Stimulus {
    Stimulus::new(Region::Disc { centre_mm, radius_mm }, start_ms)
}

fn edge(side: Side, start_ms: f64) -> Stimulus {
    Stimulus::new(Region::Edge { side, width_mm: None }, start_ms)
}

/// A cable with pixels of 100 µm, and a second stimulus.
fn cable(length_mm: usize, second: Stimulus) -> Scenario {
    let mut scenario = paper_blank(10 * length_mm, 1);
    scenario.tissue.pixel_um = 100.0;
    scenario.homogenisation.block_px = 2;
    scenario.stimuli.push(second);
    scenario
}

/// The fine model, the tensor model and the connected one.
fn all_models(scenario: &Scenario) -> [crate::experiment::model_report::ModelReport; 3] {
    let mut connected = scenario.clone();
    connected.homogenisation.method = Method::Connected;
    let report = simulate(scenario);
    [report.fine.unwrap(), report.homogenised.unwrap(), run_one(&connected, ModelKind::Homogenised)]
}

#[test]
fn an_s2_that_fails_while_s1_is_travelling_has_not_propagated() {
    for model in all_models(&cable(360, edge(Side::Left, 100.0))) {
        assert_eq!((model.outcome, model.cv_cm_per_s, model.front_cm_per_s), (Outcome::NoCapture, None, None));
        assert_eq!((model.far_edge_ms, model.median_local_cm_per_s), (None, None));
        assert_eq!(
            model.waves.iter().map(|wave| wave.outcome).collect::<Vec<_>>(),
            [Outcome::Propagated, Outcome::NoCapture]
        );
    }
}

#[test]
fn two_waves_on_one_cable_each_have_their_own_velocity() {
    let scenario = cable(360, edge(Side::Left, 380.0));
    let alone = run_one(&Scenario { stimuli: vec![Stimulus::default()], ..scenario.clone() }, ModelKind::Fine);
    assert!(alone.far_edge_ms.unwrap() > 500.0, "S1 is still travelling");
    let both = run_one(&scenario, ModelKind::Fine);
    let [first, second] = [0, 1].map(|wave| both.waves[wave].front_cm_per_s.unwrap());
    assert_near(first, alone.front_cm_per_s.unwrap(), 0.01, "S1");
    assert!(second < 0.98 * first, "S2 runs in the tail of S1: {second} against {first}");
    assert_eq!((both.front_cm_per_s, both.timed_stimulus), (Some(second), Some(2)));
}

#[test]
fn a_stimulus_ahead_of_the_wave_does_not_speed_it_up() {
    let mut scenario = paper_blank(400, 60);
    let clean = run_one(&scenario, ModelKind::Fine).front_cm_per_s.unwrap();
    scenario.stimuli.push(disc([3.2, 0.3], 0.6, 1.5));
    for model in all_models(&scenario) {
        assert_eq!((model.outcome, model.cv_cm_per_s, model.front_cm_per_s), (Outcome::Propagated, None, None));
        assert!(model.no_cv_reason.as_ref().unwrap().contains("two different waves"));
        assert_eq!(model.headline(), "two waves met");
        assert!(model.waves.iter().all(|wave| wave.block.as_ref().unwrap().cause == BlockCause::Collision));
    }
    // Behind the wave it does nothing.
    scenario.stimuli[1] = disc([0.8, 0.3], 0.3, 4.0);
    let report = simulate(&scenario);
    assert_near(report.fine.unwrap().front_cm_per_s.unwrap(), clean, 0.1, "the first wave");
    assert!(report.warnings.iter().any(|warning| warning.starts_with("Stimulus 2 started no wave at 4 ms")));
}

#[test]
fn a_stimulus_behind_a_wall_does_not_carry_the_first_wave_through() {
    let mut scenario = with_collagen(300, 20, |col, _| col == 150);
    scenario.stimuli.push(edge(Side::Right, 0.0));
    let fine = run_one(&scenario, ModelKind::Fine);
    assert_eq!((fine.outcome, fine.block.unwrap().cause), (Outcome::Blocked, BlockCause::NoPath));
}

#[test]
fn two_pulses_at_one_place_make_one_wave() {
    let mut scenario = paper_blank(300, 10);
    scenario.stimuli.push(edge(Side::Left, 0.5));
    let fine = run_one(&scenario, ModelKind::Fine);
    assert_near(fine.cv_cm_per_s.unwrap(), 55.1, 0.5, "velocity");
}

#[test]
fn block_at_a_wall_has_no_path_and_lies_at_the_wall() {
    let mut scenario = with_collagen(300, 40, |col, _| col == 174);
    scenario.homogenisation.bc = Conditions::Confined;
    for model in all_models(&scenario) {
        let block = model.block.unwrap();
        assert_eq!(block.cause, BlockCause::NoPath);
        assert_near(block.at_mm[0], 1.74, 0.15, "the place");
    }
}

#[test]
fn block_in_the_nozzle_is_of_too_weak_a_source_at_its_exit() {
    for model in all_models(&Scenario::preset("nozzle").unwrap()) {
        let block = model.block.unwrap();
        assert_eq!(block.cause, BlockCause::WeakSource);
        assert!((2.7..3.15).contains(&block.at_mm[0]) && (block.at_mm[1] - 0.5).abs() < 0.11, "{block:?}");
    }
}

#[test]
fn a_wave_that_runs_into_the_tail_of_another_finds_it_refractory() {
    // S1 comes from the right, so the muscle on S2's left is the later to recover.
    let mut scenario = cable(60, Stimulus::new(Region::Rectangle { from_mm: [38.0, 0.0], to_mm: [40.0, 0.1] }, 368.0));
    scenario.stimuli[0] = edge(Side::Right, 0.0);
    let fine = run_one(&scenario, ModelKind::Fine);
    assert_eq!(fine.block.map(|block| block.cause), Some(BlockCause::Refractory), "{:?}", fine.waves);
}

#[test]
fn a_stimulus_in_an_island_is_told_so() {
    let ring = |col: usize, row: usize| (50.0..54.0).contains(&(col as f64 - 100.0).hypot(row as f64 - 75.0));
    let mut scenario = with_collagen(300, 150, ring);
    scenario.stimuli = vec![disc([1.0, 0.75], 0.4, 0.0)];
    let report = simulate(&scenario);
    assert_eq!(report.fine.unwrap().block.unwrap().cause, BlockCause::Island);
    assert!(
        report.warnings.iter().any(|warning| warning.starts_with("Stimulus 1 lies in an island: only 18%")),
        "{:?}",
        report.warnings
    );
}

#[test]
fn disagreement_about_block_is_among_the_warnings() {
    let mut scenario = with_collagen(200, 40, |col, _| col == 124);
    let disagrees = |scenario: &Scenario| {
        simulate(scenario).warnings.iter().any(|warning| warning.contains("disagree about conduction block"))
    };
    assert!(disagrees(&scenario));
    scenario.homogenisation.bc = Conditions::Confined;
    assert!(!disagrees(&scenario));
}
