//! Lesions and drugs that come while the wave goes on.

use fibrolens_engine::measure::trace::Trace;
use fibrolens_engine::measure::verdict::Outcome;

use super::*;
use crate::experiment::report::Report;

const METHODS: [&str; 4] = [
    "--bc confined --block 4",
    "--bc confined --block 4 --grid retained",
    "--method connected --block 4",
    "--method connected --block 4 --corners closed",
];

/// 10 × 1.2 mm with a little fibrosis. The wave is halfway after about 10 ms.
fn strip(events: &str, options: &str) -> Scenario {
    let tissue = "width_px = 200, height_px = 24, pixel_um = 50, pattern = [{ density = 0.1 }]";
    let scenario = Scenario::from_toml(&format!("format = 5\nevent = [{events}]\ntissue = {{ {tissue} }}")).unwrap();
    with_options(&scenario, options).unwrap()
}

fn cut(at_ms: f64, x_mm: f64) -> String {
    format!("{{ at_ms = {at_ms}, ablate = {{ through_mm = [[{x_mm}, -1], [{x_mm}, 2]], width_mm = 0.5 }} }}")
}

fn outcomes(report: &Report) -> [Outcome; 2] {
    ModelKind::BOTH.map(|kind| report.get(kind).unwrap().outcome)
}

fn far_edge_ms(report: &Report) -> [f64; 2] {
    ModelKind::BOTH.map(|kind| report.get(kind).unwrap().far_edge_ms.unwrap())
}

#[test]
fn a_lesion_ahead_of_the_wave_blocks_it_and_one_behind_does_not() {
    for method in METHODS {
        let [untouched, ahead, behind] =
            [String::new(), cut(10.0, 8.0), cut(10.0, 1.5)].map(|event| finished(&strip(&event, method)).report());
        assert_eq!(outcomes(&ahead), [Outcome::Blocked; 2], "{method}");
        assert_near(ahead.fine.unwrap().block.unwrap().at_mm[0], 7.75, 0.1, method);
        for (after_ms, before_ms) in far_edge_ms(&behind).into_iter().zip(far_edge_ms(&untouched)) {
            assert_near(after_ms, before_ms, 0.1, method);
        }
        assert!(behind.models().all(|(_, model)| model.cycle_length_ms.is_none()), "{method}");
    }
}

#[test]
fn an_event_that_changes_nothing_leaves_the_wave_as_it_was() {
    for method in METHODS {
        for cell in ["epicardial", "atrial", "light"] {
            let options = format!("{method} --cell {cell}");
            let [without, with] = ["", "{ at_ms = 10, drug = { quinidine = 0 } }"]
                .map(|event| far_edge_ms(&finished(&strip(event, &options)).report()));
            (0..2).for_each(|model| assert_near(with[model], without[model], 0.05, &options));
        }
    }
}

#[test]
fn an_event_added_on_the_way_gives_what_its_scenario_gives() {
    let progress = Progress::default();
    for method in METHODS {
        let whole = strip(&format!("{}, {{ at_ms = 12, drug = {{ quinidine = 3 }} }}", cut(10.0, 2.0)), method);
        let mut live = strip("", method).start(&progress).unwrap();
        live.advance_to(10.0, &progress).unwrap();
        assert!(live.can_become(&whole.checked().unwrap()));
        assert!(!live.can_become(&strip(&cut(9.0, 2.0), method).checked().unwrap()));
        live.set_stimuli(&whole.checked().unwrap(), &progress).unwrap();
        live.finish(&progress).unwrap();
        let replay = finished(&Scenario::from_toml(&whole.to_toml().unwrap()).unwrap());
        for kind in ModelKind::BOTH {
            let [live, replay] = [&live, &replay].map(|run| run.activation_ms(kind).unwrap().mapv(f32::to_bits));
            assert_eq!(live, replay, "{method}");
        }
    }
}

#[test]
fn a_drug_acts_from_its_moment_until_it_is_washed_out() {
    let apd90_ms = |events: &str, options: &str| {
        let mut scenario = strip(events, &format!("--models fine --probe 0.3,0.05 --duration-ms 700 {options}"));
        (scenario.tissue.width_px, scenario.tissue.height_px) = (10, 2);
        scenario.tissue.patterns.clear();
        Trace::apd90_ms(&finished(&scenario).findings().fine.unwrap().seen.traces[0]).unwrap()
    };
    let dose = |at_ms: u32, times: u32| format!("{{ at_ms = {at_ms}, drug = {{ dofetilide = {times} }} }}");
    let (untreated_ms, treated_ms) = (apd90_ms("", ""), apd90_ms("", "--drug dofetilide=5"));
    assert!(treated_ms > untreated_ms + 20.0, "{treated_ms} and {untreated_ms} ms");
    assert_near(apd90_ms(&dose(0, 5), ""), treated_ms, 0.2, "given at the start");
    assert_near(apd90_ms(&dose(500, 5), ""), untreated_ms, 0.01, "given after the beat");
    assert_near(apd90_ms(&dose(0, 0), "--drug dofetilide=5"), untreated_ms, 0.2, "washed out");
    assert!((untreated_ms + 2.0..treated_ms - 2.0).contains(&apd90_ms(&dose(250, 5), "")));
}

#[test]
fn an_event_that_can_do_nothing_is_named() {
    let warnings = |event: String| finished(&strip(&event, "--duration-ms 5")).report().warnings.join(" ");
    assert!(warnings(cut(2.0, 12.0)).contains("The lesion at 2 ms touches no muscle"));
    assert!(warnings(cut(8.0, 3.0)).contains("The event at 8 ms comes after the run's end"));
    let everything = strip("{ at_ms = 1, ablate = { through_mm = [[0, 0.6], [10, 0.6]], width_mm = 3 } }", "");
    let error = everything.simulate(&Progress::default()).unwrap_err().to_string();
    assert!(error.contains("The event at 1 ms") && error.contains("no muscle"), "{error}");
}
