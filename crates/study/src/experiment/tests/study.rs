//! The four waves behind a conduction report.

use super::*;
use crate::experiment::conduction::Study;
use crate::experiment::conduction::course::CrossingOutcome;
use crate::experiment::conduction::reach::Coverage;

fn study(scenario: &Scenario) -> Study {
    let (scenario, progress) = (scenario.checked().unwrap(), Progress::default());
    Study::of(&scenario, scenario.build_mask(&progress).unwrap(), false, &progress).unwrap()
}

fn crossed(study: &Study) -> Vec<bool> {
    study.fine.iter().map(|wave| wave.finish.has_crossed()).collect()
}

#[test]
fn clean_muscle_has_a_run_s_velocities_at_any_fibre_angle_and_no_finding() {
    let mut scenario = paper_blank(150, 150);
    scenario.rescale(20.0);
    let usual = ["left", "bottom"].map(|side| {
        let scenario = with_options(&scenario, &format!("--stimulus-side {side}")).unwrap();
        run_one(&scenario, ModelKind::Fine).front_cm_per_s.unwrap()
    });
    for angle_deg in [0.0, 35.0, -90.0] {
        scenario.tissue.fibre_angle_deg = angle_deg;
        let study = study(&scenario);
        for (direction, usual) in study.directions().into_iter().zip(usual) {
            assert_near(
                direction.cm_per_s().unwrap(),
                usual,
                0.05 * usual,
                &format!("{} at {angle_deg}°", direction.name),
            );
            assert_eq!([direction.slowing_percent(), direction.slow_percent()], [Some(0.0); 2]);
        }
        assert_eq!(study.reach.percent(Coverage::Always), 100.0);
        assert!(study.strand_length_mm.is_none() && study.caveats.is_empty(), "{:?}", study.caveats);
    }
}

#[test]
fn strands_slow_the_wave_across_them_and_warn_if_the_fibres_cross_them() {
    let mut scenario = with_collagen(200, 200, |col, row| row % 10 == 4 && (col + 3 * (row - 4)) % 60 < 50);
    let along = study(&scenario);
    let [along_percent, across_percent] = along.directions().map(|direction| direction.slowing_percent().unwrap());
    assert!(along_percent.abs() < 5.0 && across_percent > 30.0, "{along_percent}% and {across_percent}%");
    assert!(along.anisotropy()[0].unwrap() > 1.4 * along.anisotropy()[1].unwrap());
    assert_near(along.strand_length_mm.unwrap(), 0.5, 1e-6, "strand length");
    assert_near(along.strand_angle_deg.unwrap(), 0.0, 2.0, "strand direction");
    assert!(!along.caveats.concat().contains("off the fibres"));
    scenario.tissue.fibre_angle_deg = 90.0;
    assert!(study(&scenario).caveats.concat().contains("90° off the fibres"));
}

#[test]
fn a_barrier_blocks_both_ways_and_only_a_walled_island_is_never_reached() {
    let ring = |col: usize, row: usize| col.abs_diff(50).max(row.abs_diff(60)) == 11;
    let study = study(&with_collagen(160, 120, |col, row| col == 95 || ring(col, row)));
    assert_eq!(crossed(&study), [false, false, true, true]);
    assert_eq!(study.fine[0].finish, CrossingOutcome::Blocked { after_mm: 95.0 * 0.01 });
    assert_near(
        study.reach.percent(Coverage::Never),
        100.0 * 21.0 * 21.0 / study.survey.muscle_px as f64,
        1e-9,
        "island",
    );
    assert!(study.reach.percent(Coverage::OneWay) == 0.0 && study.directions()[0].one_way_block().is_none());
    let [tensor, connected] = [0, 1].map(|model| study.trust[model].errors.clone().unwrap());
    assert!(tensor.wrong_verdicts == 2 && !tensor.are_small() && connected.wrong_verdicts == 0);
}

#[test]
fn a_nozzle_is_one_way_block() {
    let study = study(&Scenario::preset("nozzle").unwrap());
    assert_eq!(crossed(&study)[..2], [false, true]);
    assert_eq!(study.directions()[0].one_way_block().unwrap().origin(), "left");
    assert!(study.reach.percent(Coverage::OneWay) > 20.0);
}

#[test]
fn a_stimulus_that_catches_only_a_sliver_of_the_muscle_is_no_one_way_block() {
    let study = study(&with_collagen(240, 120, |col, _| (10..48).contains(&col)));
    assert!(crossed(&study)[1] && study.fine[0].finish == CrossingOutcome::NoCapture, "{:?}", study.fine[0].finish);
    assert!(study.directions()[0].one_way_block().is_none() && study.reach.percent(Coverage::OneWay) == 0.0);
}

#[test]
fn a_round_section_is_crossed_from_every_side() {
    let pixel = |col: usize, row: usize| {
        if (col as f64 - 90.0).hypot(row as f64 - 90.0) < 80.0 { Pixel::Muscle } else { Pixel::Empty }
    };
    let mut scenario = paper_from_mask(Mask::from_fn(180, 180, pixel).unwrap());
    scenario.rescale(20.0);
    let study = study(&scenario);
    assert!(crossed(&study) == [true; 4] && study.reach.percent(Coverage::Always) == 100.0);
}
