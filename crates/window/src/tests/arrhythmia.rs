//! Cells, drugs, lesions and protocols.

use fibrolens_engine::cell::catalogue::CellModel;
use fibrolens_study::scenario::view::View;
use fibrolens_study::testing::{paper_blank, with_options};

use super::*;
use crate::workbench::edit::Edit;

/// A strip of 20 × 1 mm, which the wave takes about 40 ms to cross.
fn strip(options: &str) -> Scenario {
    let mut scenario = paper_blank(200, 10);
    scenario.tissue.pixel_um = 100.0;
    with_options(&scenario, &format!("--block 2 {options}")).unwrap()
}

/// A window on the strip, paused with the wave on its way.
fn under_way() -> Window {
    let mut window = Window::on(strip(""));
    window.wait_until("the wave to start", |app| app.workbench.live.playback.clock_ms > 1.0);
    window.app().workbench.live.playback.playing = false;
    window
}

#[track_caller]
fn assert_as_on_the_command_line(window: &mut Window) {
    let (live, again) = (window.report(), window.scenario().simulate(&Default::default()).unwrap());
    for kind in ModelKind::BOTH {
        let [live, again] = [&live, &again].map(|report| report.get(kind).unwrap());
        assert_eq!((live.far_edge_ms, &live.block), (again.far_edge_ms, &again.block));
    }
}

#[test]
fn a_lesion_blocks_both_waves_from_its_moment_until_it_is_undone() {
    let mut window = under_way();
    window.click("Ablate");
    window.set("Lesion width", "1");
    window.drag([180.0, 0.5], [180.0, 9.5]);
    assert!(window.scenario().events[0].at_ms > 1.0 && window.collagen_px() == 0);
    assert_eq!(window.outcomes(), [Outcome::Blocked; 2]);
    assert_as_on_the_command_line(&mut window);
    window.press(Modifiers::COMMAND, Key::Z);
    assert_eq!(window.outcomes(), [Outcome::Propagated; 2]);
    window.press(Modifiers::COMMAND | Modifiers::SHIFT, Key::Z);
    assert_eq!(window.outcomes(), [Outcome::Blocked; 2]);
}

#[test]
fn a_drug_given_on_the_way_slows_the_rest_of_the_wave() {
    let mut window = under_way();
    window.click("Events");
    window.click("Drug to give");
    window.click("Quinidine");
    window.set("Dose to give", "3");
    window.click("Give now");
    assert_as_on_the_command_line(&mut window);
    let treated_ms = window.report().fine.unwrap().far_edge_ms.unwrap();
    window.click("Remove event 1");
    assert!(window.report().fine.unwrap().far_edge_ms.unwrap() < treated_ms - 1.0);
}

#[test]
fn a_slider_changes_the_single_cell_beside_the_untreated_one() {
    let mut window = Window::on(strip(""));
    window.click("Cells and drugs");
    window.set("ATP", "3");
    window.wait_until("the treated cell", |app| {
        app.workbench
            .cell_plot
            .shown()
            .is_some_and(|single| single.charts.voltage.series.len() == 2 && single.recovery_ms < 60.0)
    });
    window.click("Cell model");
    window.click("Light");
    assert!(window.scenario().tissue.cell == CellModel::Light && window.scenario().tissue.physiology.is_healthy());
    window.set("I Na", "2");
    assert!(window.report().fine.unwrap().front_cm_per_s.unwrap() > 33.0);
    window.click("Untreated");
    assert!(window.report().fine.unwrap().front_cm_per_s.unwrap() < 27.0);
}

#[test]
fn a_protocol_is_one_click_and_a_trial_can_be_watched() {
    let mut window = Window::on(strip("--cell light"));
    window.click("More plots");
    window.click("S2 protocols");
    window.click("Refractory period");
    window.wait_until("the trials", |app| app.workbench.dock.s2.protocols().is_some());
    let found = window.app().workbench.dock.s2.protocols().unwrap().fine.clone().unwrap();
    assert_eq!(fibrolens_study::testing::run_one(window.scenario(), ModelKind::Fine).protocol.as_ref(), Some(&found));
    assert!(window.shows("Fine: refractory period"));
    window.app().workbench.apply(Edit::WatchTrial(found.refractory_ms.unwrap()));
    let watched = window.report().fine.unwrap();
    assert_eq!((watched.timed_stimulus, watched.outcome), (Some(2), Outcome::Propagated));
}

#[test]
fn a_view_that_needs_a_whole_beat_offers_one() {
    let mut window = Window::on(strip("--cell light"));
    window.app().workbench.apply(Edit::View(View::Apd));
    window.0.run_steps(2);
    window.click("Run a whole beat");
    assert!(window.scenario().run.duration_ms.unwrap() > 300.0);
}
