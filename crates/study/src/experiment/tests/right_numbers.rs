//! Measures that a stray pixel, a pulse's artefact, an early beat or the end of a run could put wrong.

use fibrolens_engine::measure::verdict::Outcome;

use super::*;
use crate::experiment::model_report::ModelReport;
use crate::render::chart::Plot;
use crate::render::scene::Scene;

/// The fine model's results on a strip of 6 × 0.2 mm. `stimuli` are the tables of a scenario file.
fn paced(options: &str, stimuli: &str) -> ModelReport {
    let text =
        format!("format = 7\ntissue = {{ width_px = 300, height_px = 10, pixel_um = 20 }}\nstimulus = [{stimuli}]");
    run_one(&with_options(&Scenario::from_toml(&text).unwrap(), options).unwrap(), ModelKind::Fine)
}

#[test]
fn every_beat_has_its_apd_and_the_single_figure_is_the_last_one_s() {
    let probe = &paced("--cell atrial --probe 3,0.1", "{ beats = 6, interval_ms = 320 }").probes[0];
    assert_eq!((probe.apds90_ms.len(), probe.apds90_ms[5]), (6, probe.apd90_ms));
    assert_near(probe.apd90_ms.unwrap(), 235.0, 1.0, "the last of alternating beats");
    assert_near(probe.apds90_ms[4].unwrap(), 309.0, 1.0, "the one before");
}

#[test]
fn a_pulse_s_artefact_is_neither_a_beat_nor_a_peak() {
    let apd_ms = |stimuli: &str| paced("--probe 0.1,0.1", stimuli).probes[0].apd90_ms.unwrap();
    assert_near(apd_ms("{}, { start_ms = 320 }"), 330.0, 3.0, "an S2 that does not capture");
    // Every other pulse captures. At the second probe its artefact stays under the level of activation.
    let probes = paced("--probe 0.1,0.1 --probe 0.35,0.1", "{ beats = 4, interval_ms = 300 }").probes;
    assert_eq!([probes[0].activations_ms.len(), probes[1].activations_ms.len()], [3, 2]);
    assert_near(probes[0].apd90_ms.unwrap(), probes[1].apd90_ms.unwrap(), 0.3, "a beat that ends in an artefact");
    for strength in [150, 600] {
        assert_near(apd_ms(&format!("{{ strength_mv_per_ms = {strength} }}")), apd_ms("{}"), 5.5, "a strong pulse");
    }
}

#[test]
fn a_pulse_at_time_zero_has_all_its_charge() {
    let transit_ms = |start_ms: f64| {
        let report = paced(
            "--cell light",
            &format!("{{ strength_mv_per_ms = 150, duration_ms = 0.25, start_ms = {start_ms} }}"),
        );
        report.far_edge_ms.unwrap() - report.beat_start_ms.unwrap()
    };
    assert_near(transit_ms(0.0), transit_ms(0.5), 1e-3, "the time from the pulse to the far edge");
}

#[test]
fn an_electrogram_s_measures_do_not_depend_on_when_the_run_ends() {
    let mut strip = paper_blank(200, 50);
    strip.tissue.pixel_um = 20.0;
    for band in ["--band-hz 30,100", "--band-hz 0.5,250", ""] {
        let [own, longer] = ["", "--duration-ms 120"].map(|duration| {
            let options = format!("--electrode 3.5,0.5 --electrode 3.95,0.5 {band} {duration}");
            run_one(&with_options(&strip, &options).unwrap(), ModelKind::Fine).electrodes
        });
        for (own, longer) in own.iter().zip(&longer) {
            assert_near(own.peak_to_peak_mv, longer.peak_to_peak_mv, 0.005, band);
            assert_near(own.duration_ms.unwrap(), longer.duration_ms.unwrap(), 0.01, band);
        }
        if band.ends_with("100") {
            assert_near(own[0].peak_to_peak_mv, 2.16, 0.02, band);
        }
    }
}

#[test]
fn muscle_that_nothing_can_reach_moves_neither_edge() {
    let with_scars = |is_speck: &dyn Fn(usize, usize) -> bool| {
        let scenario = with_collagen(400, 60, |col, row| !(60..340).contains(&col) && !is_speck(col, row));
        let report = run_one(&with_defaults(scenario), ModelKind::Fine);
        (report.outcome, report.front_cm_per_s, report.far_edge_ms)
    };
    let plain = with_scars(&|_, _| false);
    assert_eq!(plain.0, Outcome::Propagated);
    assert_eq!(with_scars(&|col, row| (col, row) == (390, 30)), plain);
    assert_eq!(with_scars(&|col, row| row % 20 == 5 && [2, 30, 360, 399].contains(&col)), plain);
    // A far bank, and muscle that is broken up but plentiful, are tissue that the wave has not crossed.
    assert_eq!(with_scars(&|col, _| col == 399).0, Outcome::Blocked);
    assert_eq!(with_scars(&|col, row| col > 341 && col % 2 == 0 && row % 2 == 0).0, Outcome::Blocked);

    let by_a_corner = |col: usize, row: usize| (col, row) == (341, 31) || (col, row) == (340, 30);
    assert_eq!(with_scars(&by_a_corner).0, Outcome::Propagated);
}

#[test]
fn no_velocity_is_faster_than_clean_muscle() {
    let fastest_cm_per_s = 1.1 * 56.2;
    let report = paced("", "{ beats = 4, interval_ms = 300 }");
    assert_eq!((report.outcome, report.median_local_cm_per_s), (Outcome::NoCapture, None));
    for scenario in [on_mask("barrier-50.png"), on_mask("speckle.png"), with_collagen(60, 40, |_, _| false)] {
        let run = finished(&with_defaults(scenario));
        for findings in run.findings().values() {
            let ModelReport { front_cm_per_s, median_local_cm_per_s, .. } = findings.report;
            let local = findings.seen.local.iter().flat_map(|local| local.speeds()).map(f64::from);
            assert!(
                local.chain(front_cm_per_s).chain(median_local_cm_per_s).all(|cm_per_s| cm_per_s < fastest_cm_per_s)
            );
        }
        let plotted = Plot::Velocity.chart(&Scene::of(&run)).series.into_iter().flat_map(|series| series.points);
        assert!(plotted.into_iter().all(|[_, cm_per_s]| cm_per_s < fastest_cm_per_s));
    }
}
