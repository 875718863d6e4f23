//! The presets: each runs, and each lesson's claim holds.

use fibrolens_engine::homogenise::closure::conditions::Conditions;
use fibrolens_engine::measure::verdict::Outcome;

use super::*;
use crate::experiment::report::Report;
use crate::experiment::sweep::Sweep;
use crate::scenario::presets::PRESETS;

/// A lesson after one of its things to try.
pub fn tried(name: &str, label: &str) -> Scenario {
    let scenario = Scenario::preset(name).unwrap();
    let tries = &scenario.lesson.as_ref().unwrap().tries;
    scenario.after_trying(tries.iter().find(|attempt| attempt.label == label).unwrap())
}

fn report(name: &str, label: &str) -> Report {
    let report = tried(name, label).simulate(&Progress::default()).unwrap();
    println!("{name}, {label}: {:?}", ModelKind::BOTH.map(|kind| report.get(kind).unwrap().headline()));
    report
}

fn error_percent(report: &Report) -> f64 {
    report.homogenised.as_ref().unwrap().error_percent(report.fine.as_ref().unwrap()).unwrap().abs()
}

fn crossed(report: &Report) -> [bool; 2] {
    ModelKind::BOTH.map(|kind| report.get(kind).unwrap().outcome == Outcome::Propagated)
}

fn fine_cm_per_s(name: &str, label: &str) -> f64 {
    run_one(&tried(name, label), ModelKind::Fine).cv_cm_per_s.unwrap_or(0.0)
}

#[test]
fn every_preset_opens_and_runs_with_each_thing_to_try() {
    for (name, _) in PRESETS {
        let lesson = Scenario::preset(name).unwrap().lesson.unwrap();
        assert!((2..=3).contains(&lesson.tries.len()) && !lesson.text.contains(|c: char| c.is_ascii_digit()), "{name}");
        for attempt in &lesson.tries {
            let mut run = tried(name, &attempt.label).start(&Progress::default()).unwrap();
            run.advance_to(run.scenario.stimuli[0].start_ms + 1.6, &Progress::default()).unwrap();
            assert!(
                ModelKind::BOTH.iter().all(|&kind| run.activation_ms(kind).unwrap().iter().any(|ms| ms.is_finite())),
                "{name}, {}",
                attempt.label
            );
        }
    }
}

#[test]
fn every_lesson_opens_with_no_warning_and_a_changed_tissue_gets_its_own() {
    for (name, _) in PRESETS {
        let mut run = Scenario::preset(name).unwrap().start(&Progress::default()).unwrap();
        if !run.scenario.run.track_rotation {
            run.finish(&Progress::default()).unwrap();
        }
        assert_eq!(run.report().caveats(), [""; 0], "{name}");
    }
    let mut denser = Scenario::preset("slowing").unwrap();
    denser.tissue.patterns[0].density = 0.3;
    assert!(denser.start(&Progress::default()).unwrap().report().warnings[0].contains("corner contacts"));
}

#[test]
#[ignore = "runs the lessons in full"]
fn the_lessons_on_single_beats_hold() {
    assert!(
        error_percent(&report("patch", "Very large volumes")) > 2.0 * error_percent(&report("patch", "Small volumes"))
    );
    for (label, leaks) in [("Linear", true), ("Confined", false), ("Periodic", false)] {
        assert_eq!(crossed(&report("barrier", label)), [false, leaks]);
        assert_eq!(crossed(&report("channels", label)), [true, leaks]);
    }
    let [parallel, diffuse, perpendicular] =
        ["Parallel", "Diffuse", "Perpendicular"].map(|label| fine_cm_per_s("slowing", label));
    assert!(parallel > diffuse && diffuse > 2.0 * perpendicular);
    let [coarse, retained, matched] = ["Coarse grid", "Retained grid", "Coarse grid, matched"]
        .map(|label| error_percent(&report("grid-error", label)));
    assert!(coarse > 3.0 * retained.max(matched));
    assert_eq!(
        ["Into the wide end", "Into the narrow end", "A wider exit"].map(|label| crossed(&report("nozzle", label))),
        [[false; 2], [true; 2], [true; 2]]
    );
    let compact = run_one(&Scenario::preset("textures").unwrap(), ModelKind::Fine).cv_cm_per_s.unwrap();
    assert!(fine_cm_per_s("textures", "Interstitial") < 0.5 * compact);
}

#[test]
#[ignore = "runs the lesson in full"]
fn only_the_connected_method_gets_all_three_strips_right() {
    let [linear, connected] = ["Linear tensors", "Connected"].map(|label| tried("tensors-fail", label));
    let mut confined = linear.clone();
    confined.homogenisation.bc = Conditions::Confined;
    let strips = |scenario: &Scenario, kind: ModelKind| {
        let mut run = scenario.start(&Progress::default()).unwrap();
        run.finish(&Progress::default()).unwrap();
        let times = run.activation_ms(kind).unwrap();
        let step_px = 360 / (times.nrows() - 1);
        [0..=90, 120..=240, 270..=360]
            .map(|rows| rows.step_by(step_px).any(|row| times[(row / step_px, 300 / step_px)].is_finite()))
    };
    assert_eq!(strips(&connected, ModelKind::Fine), [false, true, false]);
    assert_eq!(strips(&connected, ModelKind::Homogenised), [false, true, false]);
    assert_eq!(strips(&linear, ModelKind::Homogenised), [true, true, true]);
    assert_eq!(strips(&confined, ModelKind::Homogenised), [false, false, false]);
}

struct Spiral {
    frequency_hz: Option<f64>,
    /// Sightings of a tip more than 3 mm outside the scar, in the last two seconds.
    strays: usize,
    /// The most tips at one moment.
    most_tips: usize,
}

fn spiral(name: &str, label: &str, kind: ModelKind) -> Spiral {
    let mut scenario = tried(name, label);
    scenario.run.models = vec![kind];
    let mut run = scenario.start(&Progress::default()).unwrap();
    run.finish(&Progress::default()).unwrap();
    let findings = run.findings()[kind].clone().unwrap();
    let tips = &findings.seen.spirals.as_ref().unwrap().tips;
    let recent = tips
        .iter()
        .filter(|tip| tip.time_ms > run.time_ms() - 2000.0)
        .map(|tip| scenario.tissue.grid().mm_of(tip.at_px));
    let strays = recent.filter(|at| (at.x - 30.0).hypot(at.y - 21.0) > 15.0).count();
    let most_tips = tips.chunk_by(|a, b| a.time_ms == b.time_ms).map(<[_]>::len).max().unwrap_or(0);
    let (frequency_hz, last_tip_ms) =
        (findings.report.rotation.unwrap().frequency_hz, tips.last().map(|tip| tip.time_ms));
    println!(
        "{name}, {label}, {kind:?}: {frequency_hz:.2?} Hz, {strays} strays, up to {most_tips} tips, the last at {last_tip_ms:.0?} ms"
    );
    Spiral { frequency_hz, strays, most_tips }
}

#[test]
#[ignore = "takes a minute"]
fn the_light_spiral_anchors_to_its_scar() {
    let [fine, homogenised] = ModelKind::BOTH.map(|kind| spiral("spiral", "With the scar", kind));
    assert_near(homogenised.frequency_hz.unwrap(), fine.frequency_hz.unwrap(), 0.15, "frequency");
    assert!(fine.strays == 0 && spiral("spiral", "Without the scar", ModelKind::Fine).strays > 0);
}

#[test]
#[ignore = "takes a quarter of an hour"]
fn the_papers_spiral_anchors_at_the_same_frequency_in_every_model() {
    let fine = spiral("spiral-paper", "With the scar", ModelKind::Fine);
    assert_near(fine.frequency_hz.unwrap(), 3.2, 0.2, "fine frequency");
    assert_eq!(fine.strays, 0);
    for label in ["With the scar", "Larger volumes"] {
        assert_near(
            spiral("spiral-paper", label, ModelKind::Homogenised).frequency_hz.unwrap(),
            fine.frequency_hz.unwrap(),
            0.15,
            label,
        );
    }
}

#[test]
#[ignore = "takes five minutes"]
fn the_papers_spiral_breaks_up_without_the_scar() {
    assert!(spiral("spiral-paper", "Without the scar", ModelKind::Fine).most_tips >= 3);
}

#[test]
fn the_ring_s_own_fibres_carry_the_wave_faster() {
    let [round, straight] = ["Fibres round the cavity", "One angle everywhere"].map(|label| report("ring", label));
    for kind in ModelKind::BOTH {
        let [round, straight] = [&round, &straight].map(|report| report.get(kind).unwrap().front_cm_per_s.unwrap());
        assert!(round > 1.4 * straight, "{kind:?}: {round} and {straight} cm/s");
    }
}

#[test]
#[ignore = "runs the lesson's sweep"]
fn closed_corners_are_slower_at_every_density_and_block_sooner() {
    assert_eq!(
        ["Open corners", "Closed corners"].map(|label| crossed(&report("percolation", label))),
        [[true; 2], [false; 2]]
    );
    let mut lesson = Scenario::preset("percolation").unwrap();
    lesson.run.models = vec![ModelKind::Fine];
    let vary = lesson.lesson.clone().unwrap().sweep.unwrap().vary;
    let sweep = Sweep::new(vec![lesson.into()], &vary, &|_| Ok(())).unwrap();
    let results = sweep.execute_all(&Progress::default(), |_, _| {}).unwrap();
    for (number, &density) in vary.get::<f64>(&crate::scenario::settings::DENSITY).iter().enumerate().skip(1) {
        let [open, closed] = [0, 1].map(|rule| results.measured(2 * number + rule).unwrap().report.front_cm_per_s);
        println!("{density}: open {open:.1?}, closed {closed:.1?}");
        assert!(closed < open || open.is_none() && closed.is_none());
        assert!(open.is_some() || density > 0.5);
        assert!(closed.is_some() == (density < 0.4) || density == 0.4);
        assert!(open.is_none() || density < 0.65);
    }
}

#[test]
fn strands_lower_the_voltage_and_fractionate_it_only_across_and_tensors_lose_the_fractions() {
    let [along, tensors, connected] =
        ["Along the strands", "Across, with tensors", "Across, connected"].map(|label| report("electrograms", label));
    let over = |report: &Report, kind, electrode: usize| {
        let signal = &report.get(kind).unwrap().electrodes[electrode];
        (signal.peak_to_peak_mv, signal.deflections)
    };
    let (healthy_mv, healthy_deflections) = over(&tensors, ModelKind::Fine, 0);
    let (across_mv, across_deflections) = over(&tensors, ModelKind::Fine, 1);
    assert!(across_mv < 0.7 * healthy_mv && healthy_deflections == 1 && across_deflections >= 3);
    let (along_mv, along_deflections) = over(&along, ModelKind::Fine, 1);
    assert!(along_mv > 2.0 * across_mv && along_deflections == 1);
    for (report, expected_deflections) in [(tensors, 1), (connected, across_deflections)] {
        let (homogenised_mv, deflections) = over(&report, ModelKind::Homogenised, 1);
        assert_near(homogenised_mv, across_mv, 0.1 * across_mv, "low voltage");
        assert_eq!(deflections, expected_deflections);
    }
}

#[test]
fn half_the_calcium_current_shortens_the_beat_of_the_cell_from_a_file() {
    let [whole, half] = ["Calcium", "Half the calcium current"]
        .map(|label| run_one(&tried("cell-file", label), ModelKind::Homogenised).probes.remove(0));
    assert!(half.apd90_ms.unwrap() < 0.7 * whole.apd90_ms.unwrap());
    assert!(half.variable_range.unwrap()[1] < 0.8 * whole.variable_range.unwrap()[1]);
}

#[test]
fn a_scroll_settles_on_the_scar_and_its_frequency_is_that_of_its_short_beats() {
    let report = run_one(&Scenario::preset("scroll").unwrap(), ModelKind::Homogenised);
    let (cycle_ms, frequency_hz) = (report.cycle_length_ms.unwrap(), report.rotation.unwrap().frequency_hz.unwrap());
    assert!(
        (cycle_ms - 47.0).abs() < 2.0 && (cycle_ms * frequency_hz / 1000.0 - 1.0).abs() < 0.05,
        "{cycle_ms}, {frequency_hz}"
    );
}
