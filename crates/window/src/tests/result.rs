//! The result card, and the plots that come when they mean something.

use fibrolens_engine::progress::Progress;
use fibrolens_study::experiment::comparison::Concord;
use fibrolens_study::render::layers::Values;
use fibrolens_study::scenario::view::View;
use fibrolens_study::testing::{with_collagen, with_options};

use super::*;
use crate::workbench::dock::Tab;

fn tried(name: &str, button: usize) -> Scenario {
    let lesson = Scenario::preset(name).unwrap();
    lesson.after_trying(&lesson.lesson.as_ref().unwrap().tries[button])
}

#[test]
fn the_card_does_not_tell_the_outcome_early_in_a_replay() {
    let mut window = Window::on(with_collagen(200, 40, |col, _| col == 124));
    window.report();
    assert!(window.shows("The models disagree"));
    window.seek(1.0);
    assert!(window.shows("Too soon to compare") && !window.shows("disagree") && !window.shows("blocked"));
}

#[test]
fn the_headline_bears_out_the_lessons() {
    let report = |name, button| tried(name, button).simulate(&Progress::default()).unwrap();
    assert_eq!(
        [0, 1].map(|button| Concord::of(&report("tensors-fail", button))),
        [Concord::FarOff, Concord::Agree].map(Some)
    );
    let reports = [0, 1, 2].map(|button| report("patch", button));
    let errors_percent = reports.each_ref().map(|report| report.comparison.unwrap().activation_error_percent.unwrap());
    assert!(errors_percent.is_sorted(), "{errors_percent:?}");
    assert_eq!([&reports[0], &reports[2]].map(Concord::of), [Concord::Agree, Concord::FarOff].map(Some));
}

#[test]
fn a_remedy_has_been_tried_and_names_the_volume_that_it_changes() {
    // The connected model is far off too, at this size.
    let dense = with_options(&paper_blank(300, 60), "--pattern perpendicular --density 0.3 --block 50").unwrap();
    let mut window = Window::on(dense);
    window.report();
    window.wait_to_show("Use the connected method, at ");
    window.0.get_by_label_contains("Use the connected method, at ").click();
    window.0.run_steps(3);
    window.report();
    assert!(window.shows("The models agree"));
}

#[test]
fn re_entry_brings_its_cycle_length_and_no_offer_of_the_connected_model() {
    let mut scenario = Scenario::preset("reentry").unwrap();
    scenario.run.duration_ms = Some(260.0);
    let mut window = Window::on(scenario);
    assert!(!window.shows("Cycle length"));
    window.report();
    assert!(
        window.shows("disagree about re-entry")
            && window.shows("Go by the fine model")
            && window.shows("re-entry began")
    );
    assert!(!window.shows("Use the connected method") && window.app().workbench.remedy.job.is_none());
    assert_eq!(window.app().workbench.dock.tab, Tab::Cycles);
    assert!(!window.app().workbench.display.painted().unwrap().cycles.series[0].points.is_empty());
    assert!(window.shows("Homogenised: no re-entry"));
    window.click("Try: With oxygen");
    window.wait_until("the velocity", |app| app.workbench.dock.tab == Tab::Velocity);
}

#[test]
fn a_replay_shows_the_action_potentials_of_muscle_that_is_burnt_later() {
    let text = "format = 7\nrun.duration_ms = 500.0\ntissue = { width_px = 40, height_px = 20, pixel_um = 100.0, cell = 'light' }\n\
                event = [{ at_ms = 450.0, ablate = { through_mm = [[2.0, 0.0], [2.0, 2.0]], width_mm = 1.0 } }]";
    let mut run = Scenario::from_toml(text).unwrap().start(&Progress::default()).unwrap();
    run.finish(&Progress::default()).unwrap();
    let blanks_at = |time_ms: f64| {
        let scene = Scene { time_ms, ..Scene::of(&run) };
        let layers = scene.layers(View::Apd);
        ModelKind::BOTH
            .map(|kind| matches!(&layers.values[kind], Values::Flat(_, values) if values.iter().any(|ms| ms.is_nan())))
    };
    assert_eq!([blanks_at(440.0), blanks_at(460.0)], [[false; 2], [true; 2]]);
}

#[test]
fn a_start_that_misses_the_muscle_of_a_slide_is_moved_by_the_next_click() {
    let mut window = Window::blank();
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("half.png");
    let mask = Mask::from_fn(300, 60, |col, _| if col < 200 { Pixel::Muscle } else { Pixel::Collagen }).unwrap();
    fibrolens_imaging::decode::png::encode_mask(&mask, 10.0, &mut std::fs::File::create(&path).unwrap()).unwrap();
    window.drop_file(&path);
    window.wait_for_preview();
    window.click("Use this mask");
    window.wait_until("the picture", |app| app.workbench.results().is_some());
    window.tap([295.0, 30.0]);
    window.report();
    assert!(window.shows("No wave started"));
    window.click("Result and plots");
    window.0.run_steps(5);
    assert!(window.shows("No wave started") && !window.shows("They agree"));
    window.tap([5.0, 30.0]);
    assert_eq!((window.outcomes(), window.scenario().stimuli.len()), ([Outcome::Propagated; 2], 1));
    window.search("crop reading");
    window.wait_to_show("Read half.png");
}
