//! Odd masks and settings give a result or a plain message.

use fibrolens_engine::error::Error;
use fibrolens_engine::measure::verdict::Outcome;
use fibrolens_engine::tissue::point::Axis;
use fibrolens_engine::tissue::region::{Region, Side};

use super::*;
use crate::experiment::memory;
use crate::experiment::report::Report;
use crate::scenario::homogenisation::{GridKind, Method};
use crate::scenario::stimulus::Stimulus;

fn simulate(scenario: &Scenario) -> Report {
    let report = scenario.simulate(&Progress::default()).unwrap();
    for model in report.fine.iter().chain(&report.homogenised) {
        assert!(model.cv_cm_per_s.into_iter().chain(model.far_edge_ms).all(f64::is_finite), "{model:?}");
    }
    report
}

fn outcomes(scenario: &Scenario) -> [Outcome; 2] {
    let report = simulate(scenario);
    ModelKind::BOTH.map(|kind| report.get(kind).unwrap().outcome)
}

#[track_caller]
fn assert_refused(scenario: &Scenario, words: &str) {
    match scenario.simulate(&Progress::default()) {
        Err(Error::Input(message)) => assert!(message.contains(words), "{message}"),
        other => panic!("{other:?}"),
    }
}

#[test]
fn solid_collagen_is_refused_but_still_has_tensors() {
    let scenario = with_collagen(30, 20, |_, _| true);
    assert_refused(&scenario, "no muscle");
    assert_eq!(scenario.homogenise(&Progress::default()).unwrap().get(1, 1), Default::default());
}

#[test]
fn small_and_odd_masks_conduct_under_every_method() {
    let masks = [
        paper_blank(203, 17),
        with_collagen(200, 20, |col, row| (col + row) % 2 == 0),
        paper_blank(1, 1),
        paper_blank(200, 1),
        paper_blank(1, 50),
    ];
    for (mut scenario, block_px) in
        masks.into_iter().flat_map(|scenario| [1, 10, 1000].map(|block_px| (scenario.clone(), block_px)))
    {
        for (method, grid) in [
            (Method::Tensor, GridKind::Coarse),
            (Method::Tensor, GridKind::Retained),
            (Method::Connected, GridKind::Coarse),
        ] {
            let settings = &mut scenario.homogenisation;
            (settings.block_px, settings.method, settings.grid) = (block_px, method, grid);
            let [fine, homogenised] = outcomes(&scenario);
            assert_eq!(fine, Outcome::Propagated, "{scenario:?}");
            assert!(
                homogenised == Outcome::Propagated || block_px == 1000 && homogenised != Outcome::Unfinished,
                "{scenario:?}"
            );
        }
    }
}

#[test]
fn a_stimulus_in_collagen_does_not_capture_and_says_why() {
    let mut scenario = with_collagen(200, 40, |col, _| (50..150).contains(&col));
    scenario.stimuli = vec![Stimulus::new(Region::Disc { centre_mm: [1.0, 0.2], radius_mm: 0.1 }, 0.0)];
    assert_eq!(outcomes(&scenario), [Outcome::NoCapture; 2]);
    assert!(simulate(&scenario).warnings.iter().any(|warning| warning.contains("wholly outside the muscle")));
}

#[test]
fn a_narrow_stimulus_does_not_capture_and_a_short_run_is_unfinished() {
    let mut scenario = paper_blank(300, 10);
    scenario.run.duration_ms = Some(2.0);
    assert_eq!(outcomes(&scenario), [Outcome::Unfinished; 2]);
    scenario.run.duration_ms = None;
    scenario.set_first_edge(None, Some(0.02));
    assert_eq!(outcomes(&scenario), [Outcome::NoCapture; 2]);
}

#[test]
fn extreme_sizes_and_diffusivities_give_a_result_or_a_message() {
    let with = |pixel_um: f64, along: f64, across: f64| {
        let mut scenario = patterned(24, 8, PatternKind::Diffuse, 0.2, 1);
        (scenario.tissue.pixel_um, scenario.tissue.along_mm2_per_ms, scenario.tissue.across_mm2_per_ms) =
            (pixel_um, along, across);
        scenario
    };
    assert_eq!(outcomes(&with(0.1, 0.075, 0.025))[0], Outcome::Propagated);
    assert_eq!(outcomes(&with(10.0, 100.0, 0.1))[0], Outcome::Propagated);
    for scenario in [with(10_000.0, 0.075, 0.025), with(10.0, 1e-6, 1e-6)] {
        let report = simulate(&scenario);
        assert!(
            report.warnings.iter().any(|warning| warning.contains("too coarse"))
                && report.fine.unwrap().outcome != Outcome::Propagated
        );
    }
    assert_refused(&with(0.001, 0.075, 0.025), "pixels are too small");
    assert_refused(&with(0.0, 0.075, 0.025), "tissue.pixel_um");
    assert_refused(&with(10.0, f64::NAN, 0.025), "tissue.along_mm2_per_ms");
    assert_refused(&with(10.0, 0.075, -1.0), "tissue.across_mm2_per_ms");
}

#[test]
fn an_unstable_run_says_where_when_and_what_to_change() {
    let mut scenario = paper_blank(100, 20);
    scenario.stimuli = vec![Stimulus {
        strength_mv_per_ms: 10_000.0,
        ..Stimulus::new(Region::Edge { side: Side::Right, width_mm: Some(0.3) }, 2.0)
    }];
    let Err(Error::Failed(message)) = scenario.simulate(&Progress::default()) else { panic!("it ran") };
    assert!(
        ["unstable at 2.", "x = 0.", "y = 0.", "Lower the strength"].iter().all(|words| message.contains(words)),
        "{message}"
    );
}

#[test]
fn too_much_is_refused_before_any_work() {
    assert_refused(&paper_blank(20_000, 20_000), "past the limit");
    assert_eq!(memory::needed_bytes(&paper_blank(5000, 5000).checked().unwrap()) / 100_000_000, 41);
}

#[test]
fn cancelling_stops_the_work() {
    let progress = Progress::default();
    progress.cancel();
    assert_eq!(paper_blank(100, 100).simulate(&progress), Err(Error::Cancelled));
}

#[test]
fn a_wave_from_any_side_is_timed_along_its_own_path() {
    let velocity = |side: Side, fibre_angle_deg: f64| {
        let mut scenario = if side.axis() == Axis::X { paper_blank(400, 8) } else { paper_blank(8, 400) };
        scenario.tissue.fibre_angle_deg = fibre_angle_deg;
        scenario.set_first_edge(Some(side), None);
        run_one(&scenario, ModelKind::Fine).cv_cm_per_s.unwrap()
    };
    for (side, angle_deg) in [(Side::Right, 0.0), (Side::Top, 90.0), (Side::Bottom, 90.0)] {
        assert_near(velocity(side, angle_deg), velocity(Side::Left, 0.0), 0.02, &format!("{side:?}"));
    }
    let mut between = paper_blank(400, 8);
    between.run.between_mm = Some([[1.2, 0.04], [3.2, 0.04]]);
    assert_near(
        run_one(&between, ModelKind::Fine).cv_cm_per_s.unwrap(),
        velocity(Side::Left, 0.0),
        0.02,
        "between two points",
    );
}

#[test]
fn a_section_is_stimulated_and_timed_by_its_own_extent() {
    let inside = |col: usize, row: usize| (100..400).contains(&col) && (10..20).contains(&row);
    let section = paper_from_mask(
        Mask::from_fn(450, 30, |col, row| if inside(col, row) { Pixel::Muscle } else { Pixel::Empty }).unwrap(),
    );
    let [padded, bare] = [section, paper_blank(300, 10)].map(|scenario| simulate(&scenario));
    for kind in ModelKind::BOTH {
        assert_near(
            padded.get(kind).unwrap().cv_cm_per_s.unwrap(),
            bare.get(kind).unwrap().cv_cm_per_s.unwrap(),
            // The tensor model's last block is dead, so its wave meets an end sooner.
            if kind == ModelKind::Fine { 0.05 } else { 0.5 },
            "velocity",
        );
    }
}

#[test]
fn an_s2_captures_only_after_the_tissue_has_recovered() {
    for (start_ms, expected) in [(150.0, Outcome::NoCapture), (400.0, Outcome::Propagated)] {
        let mut scenario = paper_blank(40, 2);
        scenario.tissue.pixel_um = 100.0;
        scenario.stimuli.push(Stimulus::new(Region::default(), start_ms));
        assert_eq!(run_one(&scenario, ModelKind::Fine).outcome, expected);
    }
}

#[test]
fn a_probe_in_a_scar_records_nothing_and_says_where_the_muscle_is() {
    let in_scar = |col: usize, row: usize| (120..180).contains(&col) && row >= 20 || (col, row) == (50, 50);
    let mask = Mask::from_fn(300, 80, |col, row| if in_scar(col, row) { Pixel::Collagen } else { Pixel::Muscle });
    let mut scenario = paper_from_mask(mask.unwrap());
    // The second lies on a lone pixel of collagen, which touches muscle.
    scenario.run.probes_mm = vec![[1.405, 0.205], [0.505, 0.295]];
    scenario.run.duration_ms = Some(10.0);
    let report = scenario.simulate(&Progress::default()).unwrap();
    for model in [&report.fine, &report.homogenised] {
        let beats = model.as_ref().unwrap().probes.iter().map(|probe| probe.activations_ms.len());
        assert_eq!(beats.collect::<Vec<_>>(), [0, 1]);
    }
    let of_probes: Vec<_> = report.warnings.iter().filter(|warning| warning.starts_with("Probe")).collect();
    assert!(
        of_probes.len() == 1 && of_probes[0].starts_with("Probe 1") && of_probes[0].contains("0.21 mm away"),
        "{of_probes:?}"
    );
}

#[test]
fn the_memory_that_a_run_needs_counts_the_factors_of_its_closure_problems() {
    let mut scenario = paper_blank(700, 700);
    scenario.run.models = vec![ModelKind::Homogenised];
    scenario.homogenisation.block_px = 700;
    // The process peaks at about 560 MB.
    let megabytes = memory::needed_bytes(&scenario.checked().unwrap()) / 1_000_000;
    assert!((500..800).contains(&megabytes), "{megabytes} MB");
}
