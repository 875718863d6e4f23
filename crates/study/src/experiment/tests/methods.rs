//! The matched correction and the connected method.

use fibrolens_engine::homogenise::closure::conditions::Conditions;
use fibrolens_engine::homogenise::correction::Correction;
use fibrolens_engine::measure::verdict::Outcome;
use fibrolens_engine::tissue::corners::Corners;
use fibrolens_engine::tissue::runs::label;

use super::reference::nozzle;
use super::*;
use crate::scenario::change::Change;
use crate::scenario::homogenisation::Method;
use crate::scenario::settings;
use crate::testing::corners;

pub fn connected(scenario: &Scenario, block_px: usize) -> Scenario {
    let mut scenario = scenario.clone();
    (scenario.homogenisation.method, scenario.homogenisation.block_px) = (Method::Connected, block_px);
    scenario
}

fn matched(scenario: &Scenario, bc: Conditions, block_px: usize) -> Scenario {
    let mut scenario = scenario.clone();
    let settings = &mut scenario.homogenisation;
    (settings.correction, settings.bc, settings.block_px) = (Some(Correction::Matched), bc, block_px);
    scenario
}

/// Each strip with the fine model's reference velocity.
fn strips() -> Vec<(String, Option<f64>)> {
    table("strips.csv")
        .into_iter()
        .filter(|row| row["model"] == "fine")
        .map(|row| (row["mask"].clone(), row["cv_cm_per_s"].parse().ok()))
        .collect()
}

/// The mean and the worst error of velocity in percent, and the number of wrong verdicts.
fn score(cases: impl Iterator<Item = (Scenario, Option<f64>)>) -> (f64, f64, usize) {
    let (mut errors, mut wrong) = (Vec::new(), 0);
    for (scenario, fine) in cases {
        match (run_one(&scenario, ModelKind::Homogenised).cv_cm_per_s, fine) {
            (Some(coarse), Some(fine)) => errors.push(100.0 * (coarse / fine - 1.0).abs()),
            (coarse, fine) => wrong += usize::from(coarse.is_some() != fine.is_some()),
        }
    }
    (errors.iter().sum::<f64>() / errors.len() as f64, errors.iter().copied().fold(0.0, f64::max), wrong)
}

#[test]
fn matched_clean_tissue_is_within_two_percent() {
    let mut worst = 0.0_f64;
    for mm2_per_ms in [0.005, 0.01, 0.025, 0.05, 0.075, 0.1] {
        let mut scenario = paper_blank(2000, 2);
        (scenario.tissue.along_mm2_per_ms, scenario.tissue.across_mm2_per_ms) = (mm2_per_ms, mm2_per_ms);
        scenario.set_first_edge(None, Some(1.0));
        let fine = run_one(&scenario, ModelKind::Fine).cv_cm_per_s;
        let (_, error, wrong) =
            score([5, 10, 25, 50].into_iter().map(|block_px| (matched(&scenario, Conditions::Linear, block_px), fine)));
        assert!(error < 2.0 && wrong == 0, "D = {mm2_per_ms}: {error}%, {wrong} blocked");
        worst = worst.max(error);
    }
    println!("matched, clean tissue: worst {worst:.2}%");
}

#[test]
fn matched_periodic_is_within_five_percent_on_the_diffuse_strips() {
    for block_px in [10, 25, 50] {
        let diffuse = strips().into_iter().filter(|(mask, _)| mask.starts_with("diffuse"));
        let (_, worst, wrong) =
            score(diffuse.map(|(mask, fine)| (matched(&on_mask(&mask), Conditions::Periodic, block_px), fine)));
        println!("matched, periodic, diffuse strips, block {block_px}: worst {worst:.2}%");
        assert!(worst < 5.0 && wrong == 0, "block {block_px}: {worst}%");
    }
}

#[test]
fn connected_gets_every_strip_right() {
    // The limits are the largest errors that still round to the figures in docs/validation.md.
    for (block_px, most_mean, most_worst) in [(10, 1.25, 2.0), (25, 2.65, 9.0)] {
        let (mean, worst, wrong) =
            score(strips().into_iter().map(|(mask, fine)| (connected(&on_mask(&mask), block_px), fine)));
        println!("connected, the strips, block {block_px}: mean {mean:.2}%, worst {worst:.2}%");
        assert!(mean < most_mean && worst < most_worst && wrong == 0, "block {block_px}: {wrong} wrong");
    }
}

#[test]
fn at_block_25_connected_has_200_times_fewer_unknowns_in_open_muscle_and_120_overall() {
    let (mut fine, mut pieces) = (0, 0);
    for (mask, _) in strips() {
        let report = connected(&on_mask(&mask), 25).start(&Progress::default()).unwrap().report();
        let (own_fine, own_pieces) = (report.fine.unwrap().unknowns, report.homogenised.unwrap().unknowns);
        // Pieces are smaller where the muscle is slow to even out, or has necks.
        let is_open = ["diffuse-10", "diffuse-20", "diffuse-30", "parallel-10", "parallel-20"]
            .iter()
            .any(|name| mask.starts_with(name));
        assert!(!is_open || own_fine >= 200 * own_pieces, "{mask}");
        fine += own_fine;
        pieces += own_pieces;
    }
    assert!(fine > 120 * pieces, "{fine} and {pieces}");
}

#[test]
fn connected_stops_at_a_thin_barrier_wherever_it_lies() {
    for (block_px, offset) in
        [10, 25].into_iter().flat_map(|block_px| (0..block_px).map(move |offset| (block_px, offset)))
    {
        let wall = with_collagen(250, 50, |col, _| col == 150 + offset);
        assert_eq!(
            run_one(&connected(&wall, block_px), ModelKind::Homogenised).outcome,
            Outcome::Blocked,
            "block {block_px}, offset {offset}"
        );
    }
}

#[test]
fn only_connected_both_stops_at_the_barrier_and_follows_the_channels() {
    let both_right = |change: &dyn Fn(&Scenario) -> Scenario| {
        let outcome = |name: &str| run_one(&change(&Scenario::preset(name).unwrap()), ModelKind::Homogenised).outcome;
        (outcome("barrier"), outcome("channels")) == (Outcome::Blocked, Outcome::Propagated)
    };
    for block_px in [10, 25, 30] {
        assert!(both_right(&|scenario| connected(scenario, block_px)), "block {block_px}");
    }
    for bc in Conditions::ALL {
        assert!(!both_right(&|scenario| scenario.with(&Change::of(&settings::CONDITIONS, bc))), "{bc:?}");
    }
}

#[test]
fn connected_gets_most_nozzles_right() {
    for (block_px, at_least) in [(10, 9), (25, 8)] {
        let is_right = |row: &&HashMap<String, String>| {
            (run_one(&connected(&nozzle(row), block_px), ModelKind::Homogenised).outcome == Outcome::Blocked)
                == row["fine"].is_empty()
        };
        assert!(table("nozzle.csv").iter().filter(is_right).count() >= at_least, "block {block_px}");
    }
}

proptest! {
    #![proptest_config(seeded(120))]

    #[test]
    fn connected_never_activates_tissue_with_no_path_to_the_stimulus(mask in masks(70), block_px in 2_usize..30, angle_deg in -90.0..90.0, corners in corners()) {
        prop_assume!(mask.count(Pixel::Muscle) > 0);
        let mut scenario = connected(&paper_from_mask(mask.clone()), block_px);
        (scenario.run.models, scenario.tissue.fibre_angle_deg, scenario.tissue.pixel_um) = (vec![ModelKind::Homogenised], angle_deg, 20.0);
        scenario.tissue.corners = corners;
let stimulated_cols = 15;
        scenario.stimuli[0].region = fibrolens_engine::tissue::region::Region::Rectangle { from_mm: [0.0; 2], to_mm: [0.02 * stimulated_cols as f64, 10.0] };
        let mut run = scenario.start(&Progress::default()).unwrap();
        run.finish(&Progress::default()).unwrap();
        let findings = run.findings().homogenised.unwrap();
let activation = &findings.seen.activation;
        let (runs, _) = label(mask.width_px(), mask.height_px(), corners.contact(), |col, row| mask.conducts(col, row));
        let reached: Vec<_> = runs.iter().filter(|run| run.cols.start < stimulated_cols).map(|run| run.piece).collect();
        for run in runs.iter().filter(|run| !reached.contains(&run.piece)) {
            prop_assert!(activation.nodes.of_elements(&run.rect()).pixels().all(|(col, row)| activation.at(col, row).is_nan()));
        }
    }
}

#[test]
fn with_closed_corners_connected_follows_the_fine_model() {
    let closed = |row: HashMap<String, String>| {
        let mut scenario = connected(&on_mask(&row["mask"]), 10);
        scenario.tissue.corners = Corners::Closed;
        scenario.tissue.fibre_angle_deg = row["fibre_angle_deg"].parse().unwrap();
        (scenario, row["cv_cm_per_s"].parse().ok())
    };
    let (mean, worst, wrong) = score(table("closed.csv").into_iter().map(closed));
    println!("connected, closed corners: mean {mean:.2}%, worst {worst:.2}%");
    assert!(mean < 2.0 && worst < 5.0 && wrong == 0, "mean {mean}%, worst {worst}%, {wrong} wrong");
}

#[test]
fn a_diagonal_of_single_pixels_blocks_only_with_closed_corners() {
    let mut scenario = connected(&with_collagen(200, 40, |col, row| col == row + 90), 10);
    for (corners, outcome) in [(Corners::Open, Outcome::Propagated), (Corners::Closed, Outcome::Blocked)] {
        scenario.tissue.corners = corners;
        let report = scenario.simulate(&Progress::default()).unwrap();
        assert!(report.models().all(|(_, model)| model.outcome == outcome), "{corners:?}");
        assert_eq!(report.warnings.iter().any(|warning| warning.contains("cut off")), corners == Corners::Closed);
        assert!(report.warnings.iter().any(|warning| warning.contains("corner contacts")));
    }
}

#[test]
fn with_closed_corners_the_uniform_correction_keeps_the_speed_of_coarse_pixels() {
    let mut scenario = paper_blank(200, 2);
    scenario.tissue.pixel_um = 100.0;
    scenario.tissue.corners = Corners::Closed;
    scenario.homogenisation.block_px = 2;
    let error = scenario.simulate(&Progress::default()).unwrap().comparison.unwrap().front_error_percent.unwrap();
    assert_near(error, 0.0, 1.0, "error in percent");
}
