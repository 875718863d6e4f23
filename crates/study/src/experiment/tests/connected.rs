//! The connected model against the fine one: as τ falls, near block, and over whole beats.

use fibrolens_engine::homogenise::correction::Correction;
use fibrolens_engine::measure::verdict::Outcome;

use super::methods::connected;
use super::*;
use crate::experiment::report::Report;
use crate::scenario::change::Change;
use crate::scenario::settings;
use crate::scenario::stimulus::Stimulus;

fn both(scenario: &Scenario) -> Report {
    scenario.simulate(&Progress::default()).unwrap()
}

#[test]
fn the_error_falls_with_the_block() {
    let scenario = patterned(240, 120, PatternKind::Interstitial, 0.3, 1);
    let error_percent =
        |block_px| both(&connected(&scenario, block_px)).comparison.unwrap().activation_error_percent.unwrap();
    let errors_percent = [32, 12, 4].map(error_percent);
    println!("blocks 32, 12 and 4: {errors_percent:.2?}%");
    assert!(errors_percent.is_sorted_by(|a, b| a > b) && errors_percent[2] < 0.5, "{errors_percent:?}");
}

#[test]
fn a_block_past_the_limits_is_brought_within_them_with_a_warning() {
    for (asked_px, used_px, limit) in [(1, 2, "smallest"), (500, 52, "largest")] {
        let report = both(&connected(&paper_blank(300, 10), asked_px));
        assert_eq!(report.homogenised.unwrap().pieces.unwrap().block_px, used_px);
        assert!(report.warnings.iter().any(|warning| warning.contains(limit)), "{:?}", report.warnings);
    }
}

#[test]
fn the_largest_pieces_still_carry_a_front() {
    let mut scenario = connected(&paper_blank(400, 20), 10);
    scenario.tissue.pixel_um = 100.0;
    let report = both(&scenario);
    let excess_percent = report.homogenised.unwrap().front_excess_percent;
    let error_percent = report.comparison.unwrap().front_error_percent.or(excess_percent).unwrap();
    println!("the largest pieces: {error_percent:.1}%");
    assert_near(error_percent, 0.0, 15.0, "the front's error in percent");
}

#[test]
fn the_usual_stimulus_excites_the_largest_pieces() {
    for width_px in (540..660).step_by(20) {
        let outcome = run_one(&connected(&paper_blank(width_px, 20), 50), ModelKind::Homogenised).outcome;
        assert_eq!(outcome, Outcome::Propagated, "{width_px} px");
    }
}

#[test]
fn the_number_of_threads_changes_nothing() {
    let mut scenario = connected(&patterned(400, 300, PatternKind::Patchy, 0.3, 1), 6);
    scenario.run.models = vec![ModelKind::Homogenised];
    let on_threads = |threads: usize| {
        rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap().install(|| {
            let mut run = scenario.start(&Progress::default()).unwrap();
            run.advance_to(5.0, &Progress::default()).unwrap();
            run.simulation(ModelKind::Homogenised).unwrap().voltages_mv()
        })
    };
    let alone = on_threads(1);
    assert!(alone.len() > 2048 && alone == on_threads(3));
}

#[test]
#[ignore = "runs 70 nozzles in both models"]
fn a_nozzle_is_misjudged_only_at_the_edge_of_block() {
    let nozzle = |entrance_um: f64, exit_um: f64| {
        let widths = Change::of(&settings::ENTRANCE, entrance_um).and(&settings::EXIT, exit_um);
        connected(&Scenario::preset("nozzle").unwrap().with(&widths), 10)
    };
    let mut misses = 0;
    for entrance_um in [40.0, 80.0, 120.0, 160.0, 200.0, 300.0, 400.0] {
        for exit_um in [40.0, 60.0, 80.0, 100.0, 120.0, 140.0, 160.0, 200.0, 300.0, 400.0] {
            if both(&nozzle(entrance_um, exit_um)).models_disagree() {
                misses += 1;
                let fine = |step_um: f64| run_one(&nozzle(entrance_um, exit_um + step_um), ModelKind::Fine).outcome;
                assert_ne!(fine(-20.0), fine(20.0), "{entrance_um} to {exit_um} µm");
            }
        }
    }
    assert!(misses <= 2, "{misses}");
}

#[test]
#[ignore = "runs six beats in both models"]
fn paced_and_early_beats_follow_the_fine_model() {
    for (mask, s2_ms) in [("benchmark.png", 340.0), ("parallel-30.png", 340.0)] {
        let mut scenario = connected(&on_mask(mask), 10);
        let train = Stimulus { beats: 5, interval_ms: 500.0, ..Stimulus::default() };
        scenario.stimuli = vec![train, Stimulus { start_ms: 2000.0 + s2_ms, ..Stimulus::default() }];
        scenario.run.probes_mm = vec![[2.0, 0.5]];
        let mut run = scenario.start(&Progress::default()).unwrap();
        for (beat, until_ms) in [499.0, 999.0, 1499.0, 1999.0, 1999.0 + s2_ms, 2800.0].into_iter().enumerate() {
            run.advance_to(until_ms, &Progress::default()).unwrap();
            let report = run.report();
            let [fine, coarse] = [report.fine.unwrap(), report.homogenised.unwrap()];
            assert!(fine.outcome == Outcome::Propagated && coarse.probes[0].activations_ms.len() == beat + 1);
            let [fine_ms, coarse_ms] = [&fine, &coarse].map(|model| model.probes[0].apd90_ms.unwrap());
            let error_percent = coarse.front_error_percent(&fine).unwrap();
            println!(
                "{mask}, beat {}: APD90 {fine_ms:.2} and {coarse_ms:.2} ms, {} {error_percent:+.2}%",
                beat + 1,
                fine.headline()
            );
            assert!((fine_ms - coarse_ms).abs() < 1.0 && error_percent.abs() < 3.0, "{mask}, beat {}", beat + 1);
        }
    }
}

#[test]
fn the_correction_brings_clean_muscle_to_its_speed() {
    let mut clean = connected(&paper_blank(600, 150), 10);
    for angle_deg in [0.0, 40.0, 90.0] {
        clean.tissue.fibre_angle_deg = angle_deg;
        let [without, with] = [Correction::None, Correction::Matched].map(|correction| {
            clean.homogenisation.correction = Some(correction);
            both(&clean).comparison.unwrap().front_error_percent.unwrap()
        });
        println!("clean muscle at {angle_deg}°: {without:+.2}% uncorrected, {with:+.2}% corrected");
        assert!(without > 3.0 && with.abs() < 1.0, "{angle_deg}°");
    }
}
