//! With no options the answer is right: at any pixel size, at a neck, and at the tip of a section.

use fibrolens_engine::measure::verdict::Outcome;
use fibrolens_engine::tissue::corners::Corners;

use super::*;
use crate::experiment::report::Report;
use crate::experiment::resolution::Resolution;
use crate::scenario::homogenisation::Method;

/// The fibre angle and the velocity, along the fibres and across them, as the pixels and the time step go to zero.
const CONVERGED_CM_PER_S: [(f64, f64); 2] = [(0.0, 56.2), (90.0, 32.4)];

fn report(scenario: &Scenario, options: &str) -> Report {
    with_options(scenario, options).unwrap().simulate(&Progress::default()).unwrap()
}

/// A clean strip of 6 mm or 20 pixels, whichever is longer.
fn strip(pixel_um: f64) -> Scenario {
    let mut scenario = Scenario::blank((6000.0 / pixel_um).max(20.0) as usize, (300.0 / pixel_um).ceil() as usize);
    scenario.tissue.pixel_um = pixel_um;
    scenario
}

fn assert_converged(scenario: &Scenario, options: &str, tolerance: f64) {
    for (angle_deg, cm_per_s) in CONVERGED_CM_PER_S {
        for (kind, model) in report(scenario, &format!("{options} --fibre-angle {angle_deg}")).models() {
            let what = format!("{kind:?} {options} at {angle_deg}° on pixels of {} µm", scenario.tissue.pixel_um);
            println!("{what}: {:.2?}", model.front_cm_per_s);
            assert_near(model.front_cm_per_s.unwrap() / cm_per_s, 1.0, tolerance, &what);
        }
    }
}

#[test]
fn clean_muscle_has_its_converged_velocity_at_any_pixel_size() {
    for pixel_um in [10.0, 30.0, 50.0, 100.0, 250.0, 500.0, 1500.0] {
        assert_converged(&strip(pixel_um), "", 0.03);
        assert_converged(&strip(pixel_um), "--method tensor --models homogenised", 0.03);
    }
}

#[test]
#[ignore = "runs pixels of 2 µm"]
fn clean_muscle_has_its_converged_velocity_on_very_small_pixels() {
    assert_converged(&strip(2.0), "", 0.03);
    assert_converged(&strip(2.0), "--method tensor --models homogenised", 0.03);
}

#[test]
fn a_shorter_time_step_converges_in_every_model() {
    for options in ["--dt 0.01", "--dt 0.015 --method tensor --models homogenised"] {
        assert_converged(&strip(10.0), options, 0.01);
    }
    let probed = |options: &str| {
        let model =
            report(&strip(30.0), &format!("--models fine --probe 3,0.1 --electrode 3,0.1 {options}")).fine.unwrap();
        (model.probes[0].apd90_ms.unwrap(), model.electrodes[0].peak_to_peak_mv)
    };
    let (usual, shorter) = (probed(""), probed("--dt 0.03"));
    assert_near(shorter.0, usual.0, 1.0, "APD90");
    assert_near(shorter.1 / usual.1, 1.0, 0.03, "the electrogram");
}

#[test]
fn cut_pixels_give_the_result_of_small_ones_on_the_users_pixels() {
    let bars = |times: usize| {
        let mut scenario = with_defaults(with_collagen(40 * times, 10 * times, |col, row| {
            col / times % 8 == 7 && (row / times + col / times / 8) % 10 < 5
        }));
        scenario.tissue.pixel_um = 100.0 / times as f64;
        finished(&with_options(&scenario, "--electrode 2,0.5").unwrap())
    };
    let (coarse, small) = (bars(1), bars(4));
    let [cut, whole] = [&coarse, &small].map(Run::report);
    assert_eq!((cut.settings.refine, whole.settings.refine, cut.settings.block_um), (4, 1, 75.0));
    for ((kind, cut), (_, whole)) in cut.models().zip(whole.models()) {
        assert_eq!((cut.unknowns, coarse.activation_ms(kind).unwrap().dim()), (whole.unknowns, (11, 41)));
        assert_near(cut.far_edge_ms.unwrap(), whole.far_edge_ms.unwrap(), 0.1, "the far edge");
        assert_near(cut.electrodes[0].peak_to_peak_mv / whole.electrodes[0].peak_to_peak_mv, 1.0, 0.01, "the signal");
    }
}

#[test]
fn pixels_too_many_to_cut_are_calibrated_with_a_warning() {
    // No side of a mask may pass 50,000 pixels, so these can only be cut in two.
    let mut scenario = Scenario::blank(20_000, 1);
    scenario.tissue.pixel_um = 250.0;
    (scenario.run.between_mm, scenario.run.duration_ms) = (Some([[5.125, 0.1], [15.125, 0.1]]), Some(55.0));
    for (angle_deg, cm_per_s) in CONVERGED_CM_PER_S {
        let report = report(&scenario, &format!("--models fine --fibre-angle {angle_deg}"));
        assert!(report.settings.refine == 2 && report.warnings[0].contains("calibrated"), "{:?}", report.warnings);
        assert_near(report.fine.unwrap().front_cm_per_s.unwrap() / cm_per_s, 1.0, 0.03, "the calibrated velocity");
    }
}

#[test]
fn the_sizes_follow_the_diffusivity_and_the_cell() {
    let block_um = |options: &str| {
        let scenario = with_options(&Scenario::blank(100, 10), options).unwrap().checked().unwrap();
        Resolution::chosen(&scenario).block_um(&scenario, None)
    };
    assert_eq!(
        ["", "--diffusivity 0.3,0.1", "--bc periodic", "--block-um 50", "--paper"].map(block_um),
        [80.0, 160.0, 100.0, 50.0, 100.0]
    );
    assert!(block_um("--cell light") > 100.0);
}

#[test]
fn options_of_tensors_select_them_and_override_the_paper() {
    let settings = |options: &str| with_options(&Scenario::blank(100, 10), options).unwrap();
    for options in ["--bc linear", "--skin 3", "--grid coarse", "--parts split"] {
        assert_eq!(settings(options).homogenisation.method, Method::Tensor, "{options}");
    }
    assert_eq!(settings("--paper"), paper_blank(100, 10));
    let changed = settings("--corners closed --paper --method connected --block 8");
    assert_eq!(
        (changed.tissue.corners, changed.homogenisation.label()),
        (Corners::Closed, "connected, block 8, matched".into())
    );
}

#[test]
fn a_setting_out_of_range_is_refused_with_its_range() {
    for (options, range) in [
        ("--dt 0.1", "0.001 to 0.05"),
        ("--refine 0", "1 to 316"),
        ("--block 0", "1 to 50000"),
        ("--block-um -1", "0.001 to"),
    ] {
        let error = with_options(&Scenario::blank(100, 10), options).unwrap_err().to_string();
        assert!(error.contains(range), "{error}");
    }
}

#[test]
fn the_stimulus_captures_where_the_papers_does_not() {
    let tip = with_defaults(with_collagen(400, 200, |col, row| col < 38 && !(99..101).contains(&row)));
    let mut fast = Scenario::blank(800, 10);
    fast.tissue.along_mm2_per_ms = 0.6;
    for scenario in [tip, fast] {
        assert!(report(&scenario, "").models().all(|(_, model)| model.outcome == Outcome::Propagated));
        assert_ne!(report(&scenario, "--paper --models fine").fine.unwrap().outcome, Outcome::Propagated);
    }
}

#[test]
fn a_fitted_strip_does_not_jump_a_wall() {
    let wall = with_defaults(with_collagen(400, 20, |col, _| col == 60));
    assert!(report(&wall, "").models().all(|(_, model)| model.outcome == Outcome::Blocked));
}

/// A wall 1.3 mm thick, with a straight channel through it.
fn channel(width_px: usize, slope_deg: f64) -> Scenario {
    let (sin, cos) = slope_deg.to_radians().sin_cos();
    let height_px = 200 + (130.0 * sin / cos) as usize;
    with_defaults(with_collagen(350, height_px, |col, row| {
        let off_px = (row as f64 + 0.25 - height_px as f64 / 2.0) * cos + (col as f64 - 164.5) * sin;
        (100..230).contains(&col) && off_px.abs() >= width_px as f64 / 2.0
    }))
}

fn assert_same_verdict(scenario: &Scenario, what: &str) -> Outcome {
    let both = report(scenario, "");
    let fine = both.fine.as_ref().unwrap().outcome;
    let is_on_the_edge = || report(scenario, "--models fine --dt 0.025").fine.unwrap().outcome != fine;
    assert!(!both.models_disagree() || is_on_the_edge(), "{what}: the fine wave is {fine}");
    fine
}

#[test]
fn the_connected_model_holds_at_the_mouth_of_a_channel() {
    let outcomes = [(6, 0.0), (7, 0.0), (7, 45.0)].map(|(width_px, slope_deg)| {
        assert_same_verdict(&channel(width_px, slope_deg), &format!("{width_px} px at {slope_deg}°"))
    });
    assert_eq!(outcomes, [Outcome::Blocked, Outcome::Propagated, Outcome::Propagated]);
}

#[test]
#[ignore = "runs 65 channels and the reference nozzles in both models"]
fn every_channel_and_nozzle_has_the_fine_models_verdict() {
    for (width_px, slope_deg) in (4..=16).flat_map(|width_px| [0.0, 10.0, 20.0, 30.0, 45.0].map(|deg| (width_px, deg)))
    {
        assert_same_verdict(&channel(width_px, slope_deg), &format!("{width_px} px at {slope_deg}°"));
    }
    for row in table("nozzle.csv") {
        assert_same_verdict(&with_defaults(super::reference::nozzle(&row)), &format!("{row:?}"));
    }
}
