//! The S2 protocols, against runs of their own for each trial.

use fibrolens_engine::measure::verdict::Outcome;

use super::*;
use crate::experiment::model_report::ModelReport;
use crate::experiment::protocol_report::ProtocolReport;
use crate::scenario::s2::Pairing;

/// A cable of 8 × 0.2 mm, whose S1 is two beats.
fn cable(options: &str) -> Scenario {
    let mut scenario = paper_blank(80, 2);
    scenario.tissue.pixel_um = 100.0;
    (scenario.stimuli[0].beats, scenario.stimuli[0].interval_ms) = (2, 600.0);
    with_options(&scenario, &format!("--block 2 {options}")).unwrap()
}

fn protocol(scenario: &Scenario, kind: ModelKind) -> ProtocolReport {
    run_one(scenario, kind).protocol.unwrap()
}

fn on_its_own(scenario: &Scenario, kind: ModelKind, coupling_ms: f64) -> ModelReport {
    let mut trial = scenario.clone();
    trial.stimuli = Pairing::of(scenario, trial.run.protocol.take().unwrap()).unwrap().stimuli(Some(coupling_ms));
    run_one(&trial, kind)
}

#[test]
fn the_refractory_period_lies_between_an_s2_that_fails_and_one_that_gets_through() {
    for cell in ["epicardial", "atrial --remodelling 1", "light", "epicardial --atp 3"] {
        for kind in ModelKind::BOTH {
            let scenario = cable(&format!("--protocol refractory --cell {cell}"));
            let refractory_ms = protocol(&scenario, kind).refractory_ms.unwrap();
            println!("{cell}, {kind:?}: {refractory_ms} ms");
            assert_eq!(on_its_own(&scenario, kind, refractory_ms).outcome, Outcome::Propagated, "{cell}");
            assert_ne!(on_its_own(&scenario, kind, refractory_ms - 1.0).outcome, Outcome::Propagated, "{cell}");
        }
    }
}

#[test]
fn a_trial_that_shares_s1_is_the_run_that_does_not() {
    for (kind, method) in [(ModelKind::Fine, "tensor"), (ModelKind::Homogenised, "connected")] {
        let scenario = cable(&format!("--protocol restitution --method {method}"));
        for trial in protocol(&scenario, kind).trials {
            let alone = on_its_own(&scenario, kind, trial.coupling_ms);
            assert_eq!((trial.outcome, trial.front_cm_per_s), (alone.outcome, alone.front_cm_per_s));
        }
    }
}

#[test]
fn an_early_beat_is_short_and_slow_and_the_steep_cell_is_steeper() {
    let slopes = ["epicardial", "steep"].map(|cell| {
        let mut scenario = cable(&format!("--protocol restitution --cell {cell}"));
        // After 600 ms, a trial falls within one step of the threshold. There a wave waits until the muscle has rested.
        scenario.stimuli[0].interval_ms = 500.0;
        let report = protocol(&scenario, ModelKind::Fine);
        let curve: Vec<_> = report.trials.iter().filter_map(|trial| trial.apd80_ms.zip(trial.front_cm_per_s)).collect();
        println!("{cell}: {:.2?}, {curve:.1?}", report.restitution_slope);
        assert!(curve.len() >= 8 && curve.is_sorted_by(|a, b| a.0 < b.0 && a.1 < b.1 + 0.05), "{curve:?}");
        report.restitution_slope.unwrap()
    });
    assert!(slopes[1] > 1.0 && slopes[1] > slopes[0], "{slopes:?}");
}

#[test]
fn the_light_cell_has_the_restitution_of_its_gate() {
    let report = protocol(&cable("--protocol restitution --cell light"), ModelKind::Fine);
    let curve: Vec<_> = report.trials.iter().filter_map(|trial| trial.diastolic_ms.zip(trial.apd80_ms)).collect();
    // The gate opens as 1 − exp(−DI/τ_open), and a beat lasts until it has closed to a fixed level with τ_close.
    let of_gate_ms = |diastolic_ms: f64| 150.0 * (1.0 - (-diastolic_ms / 120.0).exp()).ln();
    let ((early_ms, short_ms), (late_ms, long_ms)) = (curve[curve.len() - 4], curve[curve.len() - 1]);
    let expected_ms = of_gate_ms(late_ms) - of_gate_ms(early_ms);
    assert_near(long_ms - short_ms, expected_ms, 0.15 * expected_ms, "the gain in APD");
}

#[test]
fn a_protocol_that_cannot_be_done_says_why() {
    let mut cut = with_collagen(200, 4, |col, _| col == 120);
    cut = with_options(&cut, "--protocol refractory --models fine").unwrap();
    let mut unstimulated = cut.clone();
    unstimulated.stimuli.clear();
    for (scenario, words) in [(cut, "S1 itself is blocked"), (unstimulated, "there is no S1")] {
        let report = scenario.simulate(&Progress::default()).unwrap();
        assert!(report.warnings.iter().any(|warning| warning.contains(words)), "{:?}", report.warnings);
        assert_eq!(report.fine.unwrap().protocol.unwrap().refractory_ms, None);
    }
}

#[test]
fn an_s2_starts_re_entry_inside_the_vulnerable_window_and_not_outside_it() {
    let tissue = "width_px = 100\nheight_px = 100\npixel_um = 200\nalong_mm2_per_ms = 0.03\nacross_mm2_per_ms = 0.03";
    let sheet = Scenario::from_toml(&format!("format = 1\n[tissue]\n{tissue}")).unwrap();
    let scenario = with_options(&sheet, "--cell light --scale kr=3 --protocol vulnerability").unwrap();
    let healthy = protocol(&scenario, ModelKind::Fine);
    assert!(healthy.headline().contains("says nothing of fibrosis"));
    let [first_ms, last_ms] = healthy.vulnerable_ms.unwrap();
    let lasts = |coupling_ms| {
        on_its_own(&scenario, ModelKind::Fine, coupling_ms).reentry
            == Some(fibrolens_engine::measure::reentry::Reentry::Sustained)
    };
    for trial in healthy.trials.iter().filter(|trial| trial.reentered).step_by(3) {
        assert_eq!(trial.sustained, Some(lasts(trial.coupling_ms)));
    }
    let fibrotic = protocol(&with_options(&scenario, "--density 0.2").unwrap(), ModelKind::Fine);
    let control = fibrotic.without_collagen.as_ref().unwrap();
    assert_eq!(
        (control.differs, control.vulnerable_ms, control.sustained_ms),
        (true, healthy.vulnerable_ms, healthy.sustained_ms)
    );
    assert!(fibrotic.vulnerable_ms != healthy.vulnerable_ms && fibrotic.headline().contains("without the collagen"));
    println!("from {first_ms} to {last_ms} ms");
    let reenters = |coupling_ms| on_its_own(&scenario, ModelKind::Fine, coupling_ms).cycle_length_ms.is_some();
    assert_eq!([first_ms - 1.0, first_ms, last_ms, last_ms + 1.0].map(reenters), [false, true, true, false]);
}
