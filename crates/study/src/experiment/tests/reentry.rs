//! Re-entry: where there is none, where there is, and how a lesion ends it.

use fibrolens_engine::measure::reentry::Reentry;
use fibrolens_engine::measure::site_beats::SiteMeasure;
use fibrolens_engine::measure::verdict::Outcome;
use fibrolens_engine::numbers::quantile;

use super::lessons::tried;
use super::*;
use crate::experiment::model_report::ModelReport;
use crate::experiment::report::Report;
use crate::experiment::sweep::standings::Risk;
use crate::scenario::stimulus::Stimulus;

fn report(scenario: &Scenario, options: &str) -> Report {
    with_options(scenario, options).unwrap().simulate(&Progress::default()).unwrap()
}

fn verdicts(report: &Report) -> [Reentry; 2] {
    ModelKind::BOTH.map(|kind| report.get(kind).unwrap().reentry.unwrap())
}

/// 6 × 1.2 mm of patchy tissue.
fn small() -> Scenario {
    let mut scenario = patterned(100, 20, PatternKind::Patchy, 0.25, 1);
    scenario.tissue.pixel_um = 60.0;
    scenario.homogenisation.block_px = 4;
    scenario
}

#[test]
fn a_paced_train_is_no_re_entry_however_fast() {
    for (cell, intervals_ms) in [
        ("epicardial", [500.0, 200.0]),
        ("atrial --remodelling 1 --method connected", [200.0, 110.0]),
        ("light", [400.0, 150.0]),
        // Several waves are on their way at once.
        ("epicardial --atp 2 --diffusivity 0.01,0.01", [60.0, 30.0]),
    ] {
        for interval_ms in intervals_ms {
            let mut paced = small();
            paced.stimuli[0] = Stimulus { beats: 5, interval_ms, ..paced.stimuli[0] };
            assert_eq!(
                verdicts(&report(&paced, &format!("--cell {cell}"))),
                [Reentry::None; 2],
                "{cell}, {interval_ms} ms"
            );
        }
    }
}

#[test]
fn one_beat_in_healthy_tissue_is_no_re_entry_nor_is_a_pulse_that_drives_it() {
    for cell in ["epicardial", "steep", "atrial", "light"] {
        assert_eq!(
            verdicts(&report(&small(), &format!("--cell {cell} --duration-ms 600"))),
            [Reentry::None; 2],
            "{cell}"
        );
    }
    let mut driven = small();
    driven.stimuli[0] = Stimulus { duration_ms: 300.0, strength_mv_per_ms: 30.0, ..driven.stimuli[0] };
    assert_eq!(verdicts(&report(&driven, "--atp 2 --duration-ms 400")), [Reentry::None; 2]);
}

#[test]
fn a_map_of_beats_covers_collagen_in_the_tensor_model_and_not_in_the_fine_one() {
    let scenario = with_collagen(40, 8, |col, row| col % 4 == 1 && row % 4 == 1);
    let mut scenario = with_options(&scenario, "--block 4 --duration-ms 400").unwrap();
    scenario.tissue.pixel_um = 60.0;
    let run = finished(&scenario);
    let blank_sites = ModelKind::BOTH.map(|kind| {
        let beats = run.findings()[kind].as_ref().unwrap().seen.site_beats.clone().unwrap();
        beats.map(SiteMeasure::Apd80Ms, 400.0).iter().filter(|apd_ms| apd_ms.is_nan()).count()
    });
    assert_eq!(blank_sites, [20, 0]);
}

/// A ring whose middle is 66 mm round. A second stimulus, just behind the first wave's tail, can go only one way.
fn ring() -> Scenario {
    let mut scenario =
        with_collagen(120, 120, |col, row| !(50.0..55.0).contains(&(col as f64 - 59.5).hypot(row as f64 - 59.5)));
    let settings =
        "--cell light --scale kr=3 --diffusivity 0.04,0.04 --method connected --block 3 --correction uniform";
    scenario.tissue.pixel_um = 200.0;
    let at = |centre_mm, start_ms| {
        Stimulus::new(fibrolens_engine::tissue::region::Region::Disc { centre_mm, radius_mm: 1.2 }, start_ms)
    };
    scenario.stimuli = vec![at([1.5, 12.0], 0.0), at([12.0, 22.5], 300.0)];
    with_options(&scenario, settings).unwrap()
}

#[test]
fn a_wave_in_a_ring_has_the_cycle_length_and_the_maps_that_its_probe_shows() {
    let window =
        run_one(&with_options(&ring(), "--protocol vulnerability").unwrap(), ModelKind::Fine).protocol.unwrap();
    let [first_ms, last_ms] = window.vulnerable_ms.unwrap();
    let mut scenario = with_options(&ring(), "--duration-ms 3000 --probe 12,1.5").unwrap();
    scenario.stimuli[1].start_ms = (first_ms + last_ms) / 2.0;
    let run = finished(&scenario);
    assert_eq!(verdicts(&run.report()), [Reentry::Sustained; 2]);
    for findings in run.findings().values() {
        let ModelReport { probes, cycle_length_ms, reentry_at_mm, .. } = &findings.report;
        let [before_ms, last_ms] = *probes[0].activations_ms.last_chunk().unwrap();
        assert_near(cycle_length_ms.unwrap(), last_ms - before_ms, 2.0, "the cycle length");
        let [x_mm, y_mm] = reentry_at_mm.unwrap();
        assert!((x_mm - 12.0).hypot(y_mm - 22.5) < 3.0, "it first came back to {x_mm}, {y_mm}");

        let at_share = |measure, share| {
            let map = findings.seen.site_beats.as_ref().unwrap().map(measure, 3000.0);
            f64::from(quantile(map.into_iter().filter(|value| !value.is_nan()).collect(), share).unwrap())
        };
        assert_near(at_share(SiteMeasure::FrequencyHz, 0.5), 1000.0 / (last_ms - before_ms), 0.02, "frequency");
        assert!((0.9..1.0).contains(&(at_share(SiteMeasure::Apd80Ms, 0.5) / probes[0].apd90_ms.unwrap())));
        // One wave goes round, so every phase is as common as any other.
        [0.25, 0.5, 0.75].into_iter().for_each(|share| {
            assert_near(at_share(SiteMeasure::PhaseDeg, share), 360.0 * f64::from(share), 12.0, "phase")
        });
    }
}

#[test]
fn a_lesion_to_the_edge_ends_an_anchored_spiral_and_one_that_stops_short_does_not() {
    let [untouched, whole, short] =
        ["No lesion", "To the edge", "With a gap"].map(|label| report(&tried("ablation", label), "--duration-ms 2500"));
    assert_eq!(
        [&untouched, &whole, &short].map(verdicts),
        [[Reentry::Sustained; 2], [Reentry::Transient; 2], [Reentry::Sustained; 2]]
    );
    for kind in ModelKind::BOTH {
        let [before_ms, after_ms] =
            [&untouched, &short].map(|report| report.get(kind).unwrap().cycle_length_ms.unwrap());
        assert!(after_ms > 1.1 * before_ms, "{before_ms} and {after_ms} ms");
        assert!(whole.get(kind).unwrap().reentry_end_ms.unwrap() < 1000.0 + 1.1 * before_ms);
    }
}

#[test]
fn one_beat_re_enters_in_a_hypoxic_scar_and_the_tensors_miss_it() {
    let hypoxic = report(&tried("reentry", "Hypoxic scar"), "--duration-ms 200");
    assert_eq!(verdicts(&hypoxic), [Reentry::Sustained, Reentry::None]);
    assert_eq!(hypoxic.disagreement().unwrap(), "The models disagree about re-entry");
    assert!(hypoxic.warnings.iter().any(|warning| warning.contains("the fine wave re-enters and goes on")));
    // A few cells echo elsewhere at 23 ms, and start nothing.
    assert!(hypoxic.fine.unwrap().reentry_start_ms.unwrap() > 30.0);
    for label in ["With oxygen", "Less collagen"] {
        assert_eq!(verdicts(&report(&tried("reentry", label), "--duration-ms 200")), [Reentry::None; 2], "{label}");
    }
}

#[test]
#[ignore = "runs the lesson in full"]
fn a_spiral_fits_in_remodelled_atrium_and_not_in_healthy() {
    let [remodelled, healthy] = ["Remodelled", "Healthy"].map(|label| report(&tried("atrium", label), ""));
    assert_eq!([&remodelled, &healthy].map(verdicts), [[Reentry::Sustained; 2], [Reentry::None; 2]]);
    let [fine_ms, homogenised_ms] = ModelKind::BOTH.map(|kind| remodelled.get(kind).unwrap().cycle_length_ms.unwrap());
    assert_near(homogenised_ms, fine_ms, 0.05 * fine_ms, "the cycle length");
}

#[test]
fn a_sodium_blocker_stops_the_wave_in_fibrosis_and_only_slows_it_in_clean_muscle() {
    let [none, usual, overdose] = ["No drug", "A usual dose", "An overdose"].map(|label| tried("sodium-block", label));
    for kind in ModelKind::BOTH {
        assert!(run_one(&usual, kind).front_cm_per_s.unwrap() < run_one(&none, kind).front_cm_per_s.unwrap());
        assert_eq!(run_one(&overdose, kind).outcome, Outcome::Blocked);
    }
    assert_eq!(report(&overdose, "--density 0 --models fine").fine.unwrap().outcome, Outcome::Propagated);
}

#[test]
fn the_interval_of_a_risk_is_wilsons() {
    for (reentered, seeds, expected) in [(0, 20, [0.0, 16.11]), (10, 20, [29.93, 70.07]), (1, 1, [20.65, 100.0])] {
        let interval = Risk { run: 0, seeds, reentered, sustained: 0 }.interval_percent();
        (0..2).for_each(|end| assert_near(interval[end], expected[end], 0.01, "an end"));
    }
}
