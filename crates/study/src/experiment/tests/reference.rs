//! The values in `tests/data`, each within its stated tolerance.

use fibrolens_engine::cell::catalogue::CellModel;
use fibrolens_engine::cell::spec::CellSpec;
use fibrolens_engine::homogenise::cable::{cable_cm_per_s, steady_cm_per_s};
use fibrolens_engine::homogenise::correction::{Calibration, Correction};
use fibrolens_engine::measure::verdict::Outcome;
use fibrolens_engine::tissue::corners::Corners;
use fibrolens_engine::tissue::fibres::FibreField;
use fibrolens_engine::tissue::region::{Region, Side};

use super::*;
use crate::scenario::fibres::Fibres;
use crate::scenario::stimulus::Stimulus;

fn number(text: &str) -> f64 {
    text.parse().unwrap()
}

#[test]
fn every_tensor_matches() {
    for row in table("tensors.csv") {
        let mut scenario = on_mask(&row["mask"]);
        let (tissue, settings) = (&mut scenario.tissue, &mut scenario.homogenisation);
        [tissue.along_mm2_per_ms, tissue.across_mm2_per_ms, tissue.fibre_angle_deg] =
            ["along_mm2_per_ms", "across_mm2_per_ms", "fibre_angle_deg"].map(|key| number(&row[key]));
        (settings.block_px, settings.skin_px, settings.bc) =
            (row["block_px"].parse().unwrap(), row["skin_px"].parse().ok(), choice(&row["bc"]));
        let block = scenario
            .homogenise(&Progress::default())
            .unwrap()
            .get(row["col"].parse().unwrap(), row["row"].parse().unwrap());
        assert_near(block.phi, number(&row["phi"]), 1e-9, &format!("{row:?}"));
        for (value, key) in [(block.tensor.xx, "dxx"), (block.tensor.xy, "dxy"), (block.tensor.yy, "dyy")] {
            assert_near(
                value,
                number(&row[key]),
                1e-6 * scenario.tissue.along_mm2_per_ms,
                &format!("{key} of {row:?}"),
            );
        }
    }
}

#[test]
fn both_action_potentials_match() {
    for (cell, column, apd90_ms) in
        [(CellModel::Epicardial, "epicardial_mv", 318.5), (CellModel::Steep, "steep_mv", 323.1)]
    {
        let mut scenario = paper_blank(1, 1);
        scenario.stimuli = vec![Stimulus::new(Region::Edge { side: Side::Left, width_mm: Some(1.0) }, 0.0)];
        (scenario.tissue.cell, scenario.run.probes_mm, scenario.run.duration_ms) =
            (cell, vec![[0.005; 2]], Some(600.0));
        let mut run = scenario.start(&Progress::default()).unwrap();
        run.finish(&Progress::default()).unwrap();
        let findings = run.findings().fine.unwrap();
        let trace = &findings.seen.traces[0];
        assert_near(trace.apd90_ms().unwrap(), apd90_ms, 0.5, column);
        for row in table("action_potential.csv").iter().filter(|row| number(&row["t_ms"]) >= 5.0) {
            assert_near(
                trace.0[fibrolens_engine::simulate::clock::steps_in(number(&row["t_ms"]))].into(),
                number(&row[column]),
                0.5,
                &format!("{column} in {row:?}"),
            );
        }
    }
}

#[test]
fn a_cable_that_stops_once_it_is_steady_has_the_speed_of_a_whole_one() {
    for options in
        ["--cell epicardial", "--cell atrial", "--cell light", "--scale na=0.25", "--potassium 10 --corners closed"]
    {
        let tissue = with_options(&paper_blank(10, 10), options).unwrap().tissue;
        for spacing_mm in [0.01, 0.025, 0.06, 0.1, 0.2, 0.3, 0.6, 3.0] {
            let whole =
                cable_cm_per_s(&tissue.cell_spec(), tissue.corners, 0.075, spacing_mm, &Progress::default()).unwrap();
            let steady = steady_cm_per_s(&tissue.cell_spec(), tissue.corners, 0.075, spacing_mm);
            let what = format!("{options} at {spacing_mm} mm: {steady:?} against {whole:?}");
            println!("{what}");
            assert_eq!(steady.is_some(), whole.is_some(), "{what}");
            assert_near(steady.unwrap_or(1.0) / whole.unwrap_or(1.0), 1.0, 0.002, &what);
        }
    }
}

#[test]
fn cables_and_their_corrections_match() {
    let curve = Calibration::of(&CellSpec::untreated(CellModel::Epicardial));
    for row in table("cable.csv") {
        let [mm2_per_ms, spacing_um, cm_per_s, factor] =
            ["diffusivity_mm2_per_ms", "spacing_um", "uncorrected_cv_cm_per_s", "uniform_factor"]
                .map(|key| number(&row[key]));
        let measured = cable_cm_per_s(
            &CellSpec::untreated(CellModel::Epicardial),
            Corners::Open,
            mm2_per_ms,
            spacing_um / 1000.0,
            &Progress::default(),
        )
        .unwrap()
        .unwrap();
        assert_near(measured / cm_per_s, 1.0, 0.005, &format!("velocity in {row:?}"));
        assert_near(
            curve.factor(mm2_per_ms, 0.01, spacing_um / 1000.0) / factor,
            1.0,
            0.01,
            &format!("factor in {row:?}"),
        );
    }
}

#[test]
fn every_strip_matches() {
    let mut worst = 0.0_f64;
    for row in table("strips.csv") {
        let mut scenario = on_mask(&row["mask"]);
        if row["model"] == "homogenised" {
            let settings = &mut scenario.homogenisation;
            (settings.bc, settings.block_px, settings.correction) =
                (choice(&row["bc"]), row["block_px"].parse().unwrap(), Some(choice(&row["correction"])));
        }
        let report = run_one(&scenario, choice(&row["model"]));
        let Ok(expected) = row["cv_cm_per_s"].parse::<f64>() else {
            assert_eq!(report.outcome, Outcome::Blocked, "{row:?}");
            continue;
        };
        let ratio = report.cv_cm_per_s.unwrap_or(0.0) / expected;
        assert_near(ratio, 1.0, if expected < 15.0 { 0.03 } else { 0.01 }, &format!("{row:?}"));
        worst = worst.max((ratio - 1.0).abs());
    }
    println!("worst error on the strips: {:.2}%", 100.0 * worst);
}

#[test]
fn the_oblique_sheet_matches() {
    let mut scenario = on_mask("sheet.png");
    (scenario.tissue.fibre_angle_deg, scenario.homogenisation.correction) = (30.0, Some(Correction::None));
    let mut run = scenario.start(&Progress::default()).unwrap();
    run.finish(&Progress::default()).unwrap();
    for row in table("sheet.csv") {
        let kind = choice(&row["model"]);
        let [col, line] = ["x_px", "y_px_from_top"]
            .map(|key| number(&row[key]) as usize / if kind == ModelKind::Fine { 1 } else { 10 });
        let time_ms = run.activation_ms(kind).unwrap()[(line, col)].into();
        println!("{row:?}: {time_ms}");
        assert_near(time_ms, number(&row["activation_ms"]), 0.05, &format!("{row:?}"));
    }
}

pub fn nozzle(row: &HashMap<String, String>) -> Scenario {
    let mut scenario = Scenario::preset("nozzle").unwrap();
    let pattern = &mut scenario.tissue.patterns[0];
    (pattern.entrance_um, pattern.exit_um) = (number(&row["entrance_um"]), number(&row["exit_um"]));
    scenario
}

#[test]
fn every_nozzle_matches() {
    let rows = table("nozzle.csv");
    assert_eq!(nozzle(&rows[4]).mask(&Progress::default()), on_mask("nozzle-200-140.png").mask(&Progress::default()));
    for (row, column) in rows
        .iter()
        .flat_map(|row| ["fine", "linear_10", "confined_10", "periodic_10", "linear_25"].map(|column| (row, column)))
    {
        let (mut scenario, mut kind) = (nozzle(row), ModelKind::Fine);
        if let Some((bc, block_px)) = column.split_once('_') {
            (kind, scenario.homogenisation.bc, scenario.homogenisation.block_px) =
                (ModelKind::Homogenised, choice(bc), block_px.parse().unwrap());
        }
        let report = run_one(&scenario, kind);
        let Ok(expected_ms) = row[column].parse::<f64>() else {
            assert_eq!(report.outcome, Outcome::Blocked, "{column} in {row:?}");
            continue;
        };
        scenario.tissue.patterns.clear();
        let delay_ms = report.far_edge_ms.unwrap_or(f64::MAX) - run_one(&scenario, kind).far_edge_ms.unwrap();
        assert_near(delay_ms, expected_ms, if expected_ms > 1.5 { 0.2 } else { 0.05 }, &format!("{column} in {row:?}"));
    }
}

#[test]
fn the_benchmark_mask_matches() {
    let report = run_one(&on_mask("benchmark.png"), ModelKind::Fine);
    assert_eq!(report.unknowns, 40_273);
    assert_near(report.cv_cm_per_s.unwrap(), 45.1, 0.451, "velocity");
}

#[test]
fn every_strip_with_closed_corners_matches() {
    for row in table("closed.csv") {
        let mut scenario = on_mask(&row["mask"]);
        scenario.tissue.corners = Corners::Closed;
        scenario.tissue.fibre_angle_deg = number(&row["fibre_angle_deg"]);
        let report = run_one(&scenario, ModelKind::Fine);
        println!("{row:?}: {:?} cm/s, {:?} ms", report.cv_cm_per_s, report.far_edge_ms);
        assert_eq!(report.outcome == Outcome::Blocked, row["cv_cm_per_s"].is_empty(), "{row:?}");
        for (value, key) in [(report.cv_cm_per_s, "cv_cm_per_s"), (report.far_edge_ms, "far_edge_ms")] {
            let expected = row[key].parse().unwrap_or(0.0);
            assert_near(value.unwrap_or(0.0), expected, 0.01 * expected, &format!("{key} of {row:?}"));
        }
    }
}

#[test]
fn the_sheet_with_circling_fibres_matches() {
    for (corners, column) in [(Corners::Open, "open_ms"), (Corners::Closed, "closed_ms")] {
        let mut scenario = on_mask("sheet.png");
        let grid = scenario.tissue.grid();
        let field = FibreField::round(scenario.tissue.size_px(), grid.px_of([1.0, -0.5].into()), &Progress::default());
        scenario.tissue.fibres = Some(Fibres::default().with_field(field.unwrap()));
        scenario.tissue.corners = corners;
        let mut run = scenario.start(&Progress::default()).unwrap();
        run.finish(&Progress::default()).unwrap();
        let times_ms = run.activation_ms(ModelKind::Fine).unwrap();
        for row in table("fibres.csv") {
            let at = grid.px_of([number(&row["x_mm"]), number(&row["y_mm"])].into()).map(f64::round);
            let time_ms = times_ms[(at.y as usize, at.x as usize)].into();
            println!("{column} of {row:?}: {time_ms}");
            assert_near(time_ms, number(&row[column]), 0.05, &format!("{column} of {row:?}"));
        }
    }
}
