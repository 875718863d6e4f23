//! Refining the connected model to an accuracy.

use super::*;
use crate::scenario::change::Change;
use crate::scenario::homogenisation::Method;
use crate::scenario::settings;
use crate::scenario::stimulus::Stimulus;

fn asking(scenario: &Scenario, percent: f64) -> Scenario {
    scenario.with(&Change::of(&settings::ACCURACY, percent))
}

#[test]
fn a_tighter_accuracy_takes_smaller_pieces_and_gets_there() {
    let scenario = patterned(240, 120, PatternKind::Interstitial, 0.3, 2);
    let [loose_px, tight_px] = [6.0, 1.0].map(|percent| {
        let report = asking(&scenario, percent).simulate(&Progress::default()).unwrap();
        let pieces = report.homogenised.unwrap().pieces.unwrap();
        let error_percent = report.comparison.unwrap().activation_error_percent.unwrap();
        println!("{percent}% asked: {pieces:?}, truly {error_percent:.2}%");
        assert!(pieces.estimated_error_percent.unwrap() <= percent && error_percent <= percent);
        pieces.block_px
    });
    assert!(tight_px < loose_px);
}

#[test]
fn the_result_is_that_of_the_chosen_block_with_or_without_the_fine_model() {
    let scenario = asking(&on_mask("sheet.png"), 2.0);
    let alone = run_one(&scenario, ModelKind::Homogenised);
    let beside = scenario.simulate(&Progress::default()).unwrap().homogenised.unwrap();
    let fixed = scenario.with(&Change::of(&settings::BLOCK_PX, alone.pieces.unwrap().block_px));
    let fixed = run_one(&fixed, ModelKind::Homogenised);
    assert!(alone.pieces == beside.pieces && fixed.pieces.unwrap().estimated_error_percent.is_none());
    assert!(alone.far_edge_ms.is_some() && (alone.far_edge_ms, alone.unknowns) == (fixed.far_edge_ms, fixed.unknowns));
}

#[test]
fn only_a_change_to_the_first_beat_refines_again() {
    let scenario = asking(&paper_blank(200, 10), 5.0);
    assert_eq!(scenario.homogenisation.method, Method::Connected);
    let run = scenario.start(&Progress::default()).unwrap();
    for (start_ms, is_shared) in [(10.0, false), (400.0, true)] {
        let mut changed = scenario.clone();
        changed.stimuli.push(Stimulus { start_ms, ..Stimulus::default() });
        assert_eq!(run.shares_setup_with(&changed.checked().unwrap()), is_shared);
    }
}

#[test]
fn where_no_estimate_can_be_trusted_a_warning_says_so() {
    let mut coarse = asking(&paper_blank(100, 4), 1.0);
    coarse.tissue.pixel_um = 100.0;
    let mut silent = asking(&paper_blank(200, 10), 2.0);
    silent.stimuli.clear();
    let [coarse, silent] = [coarse, silent].map(|scenario| scenario.simulate(&Progress::default()).unwrap());
    assert!(coarse.warnings.iter().any(|warning| warning.contains("single pixels")), "{:?}", coarse.warnings);
    assert!(silent.estimate().is_none() && silent.warnings.iter().any(|warning| warning.contains("no wave")));
}
