//! The clock, the views, and the comparisons.

use fibrolens_engine::progress::Progress;
use fibrolens_study::scenario::homogenisation::Method;
use fibrolens_study::scenario::view::View;
use fibrolens_study::testing::{assert_near, paper_blank, with_collagen};
use strum::VariantArray;

use super::*;
use crate::workbench::timeline::{Frame, Timeline};

fn shown_ms(app: &mut App) -> f64 {
    app.workbench.display.painted().unwrap().scene.time_ms
}

#[test]
fn it_opens_running_and_pause_step_and_reset_move_the_clock() {
    let mut window = Window::on(paper_blank(600, 20));
    window.wait_until("the picture to move", |app| shown_ms(app) > 1.0);
    window.click("Play or pause");
    let paused_ms = window.app().workbench.live.playback.clock_ms;
    window.0.run_steps(5);
    assert_eq!(window.app().workbench.live.playback.clock_ms, paused_ms);
    window.click("Step forward");
    window.wait_until("the next frame", |app| shown_ms(app) > paused_ms);
    window.click("Step back");
    assert!(window.app().workbench.live.playback.clock_ms <= paused_ms);

    window.0.get_by_role_and_label(Role::Slider, "Time").set_value_accesskit(0.6);
    window.wait_until("the earlier frame", |app| (0.3..0.65).contains(&shown_ms(app)));
    window.click("Reset");
    window.wait_until("time zero", |app| shown_ms(app) == 0.0);
    // Paused, nothing asks for another frame.
    window.0.remove_cursor();
    let ctx = window.0.ctx.clone();
    window.wait_until("rest", |_| !ctx.has_requested_repaint());
}

#[test]
fn changing_the_conditions_changes_the_verdict() {
    let mut window = Window::on(with_collagen(200, 40, |col, _| col == 124));
    assert_eq!(window.outcomes(), [Outcome::Blocked, Outcome::Propagated]);
    window.click("Confined");
    assert!(window.app().workbench.display.painted().is_some(), "the old picture stays");
    assert_eq!(window.outcomes(), [Outcome::Blocked; 2]);
    assert!(window.shows("Homogenised: blocked") && !window.shows("disagree"));
}

#[test]
fn a_setting_that_cannot_work_is_explained_and_can_be_undone() {
    let mut window = Window::blank();
    window.set("Pixel size", "0.001");
    window.wait_until("the error", |app| app.workbench.live.engine.state().error.is_some());
    assert!(window.shows("pixels are too small"));
    window.press(Modifiers::COMMAND, Key::Z);
    assert_eq!(window.outcomes(), [Outcome::Propagated; 2]);
}

#[test]
fn every_view_has_its_own_legend_and_the_pointer_reads_out() {
    let mut window = Window::on(with_collagen(200, 40, |col, _| col == 124));
    window.report();
    for &view in View::VARIANTS {
        window.click("View shown");
        // The menu is on the right. The sidebar has a section called Fibres too.
        let title = crate::ui::widgets::title(&view);
        window.0.get_all_by_label(&title).max_by(|a, b| a.rect().left().total_cmp(&b.rect().left())).unwrap().click();
        window.0.run_steps(3);
        assert_eq!(window.app().workbench.display.view, view);
        window.wait_until(&title, |app| {
            app.workbench.display.painted().is_some_and(|painted| painted.legend == painted.scene.layers(view).legend)
        });
        // The blocks' doubts are worked out only while the trust view is shown.
        if view == View::Trust {
            window.wait_until("the doubts", |app| {
                app.workbench
                    .display
                    .painted()
                    .unwrap()
                    .scene
                    .doubts
                    .as_ref()
                    .is_some_and(|doubts| doubts[12].false_join)
            });
        }
    }
    // The voltage map started the run again.
    window.report();
    let scene = &window.app().workbench.display.painted().unwrap().scene;
    let text =
        fibrolens_study::render::readout::readout(scene, ModelKind::Fine, View::Voltage, PointPx::new(100.0, 10.0));
    assert!(text.starts_with("1, 0.3 mm · muscle") && text.contains(" mV · activated at 2."), "{text}");
}

#[test]
fn a_pinned_curve_outlives_its_settings() {
    let mut window = Window::blank();
    window.report();
    window.click("Pin result");
    window.set("Size of an averaging volume", "200");
    window.report();
    let curves = &window.app().workbench.dock.pins[0].series[0];
    assert!(curves.len() == 2 && curves[1].name.contains("volume 10") && !curves[1].points.is_empty());
    window.click("Clear pins");
    assert!(window.app().workbench.dock.pins.is_empty());
}

#[test]
fn a_thinned_timeline_covers_the_whole_run() {
    let mut run = paper_blank(50, 20).start(&Progress::default()).unwrap();
    let mut timeline = Timeline::default();
    // This leaves room for 45 of the 2000 frames.
    let most_bytes = 100_000;
    for step in 0..2000 {
        run.advance_to(f64::from(step) * 0.05, &Progress::default()).unwrap();
        timeline.push(Frame::of(&run), Arc::default(), most_bytes);
        assert!(timeline.bytes() <= most_bytes);
    }
    assert_eq!((timeline.near(0.0, 0).unwrap().time_ms, timeline.end_ms()), (0.0, run.time_ms()));
    for time_ms in (0..100).map(f64::from) {
        let behind_ms = time_ms - timeline.near(time_ms, 0).unwrap().time_ms;
        assert!(behind_ms < 7.0, "the frame for {time_ms} ms is {behind_ms} ms old");
    }
    // The clock is a few frames behind the run, and must find them.
    assert!(timeline.end_ms() - timeline.near(run.time_ms(), -4).unwrap().time_ms < 0.21);
}

#[test]
fn a_lesson_opens_from_the_gallery_and_can_be_presented() {
    let mut window = Window::blank();
    window.press(Modifiers::COMMAND, Key::L);
    window.click("Lesson: Source and sink: the nozzle");
    window.click("Try: A wider exit");
    assert!(!window.app().workbench.document.is_dirty());
    window.set("Right width", "300");
    assert_eq!(window.outcomes(), [Outcome::Propagated; 2]);
    window.press(Modifiers::NONE, Key::F5);
    assert!(!window.shows("Right width") && window.shows("Fine pane") && window.0.ctx.zoom_factor() > 1.2);
    window.press(Modifiers::NONE, Key::Escape);
    assert!(window.shows("Right width"));
}

#[test]
fn comparing_ranks_the_right_verdicts_first_and_a_click_adopts_a_method() {
    let mut window = Window::on(with_collagen(200, 50, |col, _| col == 124));
    window.search("compare");
    window.wait_until("the ranking", |app| {
        app.workbench.dock.comparison.as_ref().is_some_and(|comparison| comparison.job.is_none())
    });
    let batch = window.app().workbench.dock.comparison.as_ref().unwrap();
    let ranking = batch.sweep().unwrap().ranking(batch.results());
    assert!(
        ranking.len() == 32
            && ranking.is_sorted_by_key(|rank| rank.wrong_verdict)
            && ranking[31].settings.unwrap().label().starts_with("linear")
    );
    window.0.get_by_label("connected, volume 25, matched").click_accesskit();
    window.0.run_steps(2);
    assert_eq!(
        (window.scenario().homogenisation.method, window.scenario().homogenisation.block_px),
        (Method::Connected, 25)
    );
}

#[test]
fn a_sweep_writes_its_table_asks_before_replacing_it_and_a_cell_opens_its_run() {
    let (mut window, folder) = (Window::blank(), tempfile::tempdir().unwrap());
    window.search("sweep");
    window.type_into(Role::TextInput, "Densities (%)", "10, 30");
    window.type_into(Role::TextInput, "Results folder", folder.path().to_str().unwrap());
    window.click("Start the sweep");
    window.wait_until("the sweep", |app| app.workbench.sweep.as_ref().is_some_and(|batch| batch.job.is_none()));
    assert_eq!(std::fs::read_to_string(folder.path().join("results.csv")).unwrap().lines().count(), 7);

    window.type_into(Role::TextInput, "Densities (%)", "30, 100");
    for button in ["Start the sweep", "Replace them and start"] {
        assert!(std::fs::read_to_string(folder.path().join("results.csv")).unwrap().contains("diffuse,0.1,"));
        window.click(button);
        window.wait_until("the sweep", |app| app.workbench.sweep.as_ref().is_some_and(|batch| batch.job.is_none()));
    }
    assert!(window.shows("3 failed"));
    window.click("Heat map");
    window.click("Open volume 25 at 30");
    assert_eq!((window.collagen_px(), window.scenario().homogenisation.block_px), (3600, 25));
}

#[test]
fn a_run_that_should_have_ended_sooner_starts_again() {
    let mut scenario = paper_blank(300, 10);
    scenario.run.duration_ms = Some(12.0);
    let mut window = Window::on(scenario);
    let assert_as_on_the_command_line = |window: &mut Window, steps: usize| {
        let (live, again) =
            (window.report().fine.unwrap(), fibrolens_study::testing::run_one(window.scenario(), ModelKind::Fine));
        assert_eq!(live.outcome, again.outcome);
        assert!(live.steps < steps, "{} steps", live.steps);
    };
    window.click("Run settings");
    assert_as_on_the_command_line(&mut window, 241);
    window.click("Fixed duration");
    assert_as_on_the_command_line(&mut window, 200);
    window.click("Fixed duration");
    window.set("Duration", "2");
    assert_as_on_the_command_line(&mut window, 41);
}

#[test]
fn a_click_within_one_frame_seeks_even_past_what_has_been_computed() {
    let mut scenario = paper_blank(100, 20);
    scenario.run.duration_ms = Some(40.0);
    let mut window = Window::on(scenario);
    window.click("Play or pause");
    for share in [0.75, 0.25] {
        let pos = window.0.get_by_role_and_label(Role::Slider, "Time").rect().lerp_inside([share, 0.5]);
        let button =
            |pressed| Event::PointerButton { pos, button: PointerButton::Primary, pressed, modifiers: Modifiers::NONE };
        window.0.input_mut().events.extend([Event::PointerMoved(pos), button(true), button(false)]);
        window.0.run_steps(2);
        let clock_ms = window.app().workbench.live.playback.clock_ms;
        assert_near(clock_ms, 40.0 * f64::from(share), 0.5, "the clock");
        // In a lull the frames are nearly 2 ms apart.
        window.wait_until("the frame before", |app| (-0.1..2.0).contains(&(clock_ms - shown_ms(app))));
    }
}
