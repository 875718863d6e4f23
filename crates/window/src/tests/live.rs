//! The plots keep up with the wave, and the window holds still.

use fibrolens_engine::cell::prepared::ACTIVATION_MV;
use fibrolens_engine::progress::Progress;
use fibrolens_study::render::chart::Plot;
use fibrolens_study::render::colour::Paper;
use fibrolens_study::render::pane::paint;
use fibrolens_study::render::scene::Scene;
use fibrolens_study::render::viewport::Viewport;
use fibrolens_study::scenario::homogenisation::Method;
use fibrolens_study::scenario::view::View;
use fibrolens_study::testing::{paper_blank, paper_from_mask, with_collagen};

use super::thumbnails::moment;
use super::*;

/// The distance from the left edge to the furthest node on screen that is above the activation voltage, in mm.
fn front_mm(scene: &Scene, kind: ModelKind) -> f64 {
    let Some(voltage) = &scene.voltages[kind] else { return 0.0 };
    let up = voltage.values.iter().enumerate().filter(|(_, mv)| **mv > ACTIVATION_MV);
    up.map(|(node, _)| voltage.nodes.place_px(node).x * voltage.nodes.grid.pixel_mm).fold(0.0, f64::max)
}

/// Plays a wave from the left, and gives the most that the plots of velocity and of position ever lag the picture.
fn greatest_lags_mm(scenario: Scenario, speed_ms_per_s: f64) -> [f64; 2] {
    let mut window = Window::on(scenario);
    window.app().workbench.live.playback.speed_ms_per_s = speed_ms_per_s;
    let extent = window.app().workbench.results().unwrap().setup.survey.extent.clone();
    let pixel_mm = window.scenario().tissue.grid().pixel_mm;
    let [left_mm, right_mm] = [extent.cols.start, extent.cols.end].map(|px| px as f64 * pixel_mm);
    let (lags_mm, frames) = (std::cell::Cell::new([0.0_f64; 2]), std::cell::Cell::new(0));
    window.wait_until("the end of the run", |app| {
        let painted = app.workbench.display.painted().unwrap();
        for (number, kind) in ModelKind::BOTH.into_iter().enumerate() {
            let come_mm = front_mm(&painted.scene, kind).min(right_mm) - left_mm;
            let last = |plot: Plot| painted.charts[plot as usize].series.get(number)?.points.last().copied();
            // There is no velocity under the stimulus.
            let reach_mm =
                [last(Plot::Velocity).map_or(0.5, |[mm, _]| mm), last(Plot::Front).map_or(0.0, |[_, mm]| mm)];
            lags_mm.set([0, 1].map(|plot| lags_mm.get()[plot].max(come_mm - reach_mm[plot])));
            frames.set(frames.get() + usize::from(come_mm > 1.0));
        }
        app.workbench.live.playback.at_end()
    });
    assert!(frames.get() > 0);
    lags_mm.get()
}

#[test]
fn the_plots_keep_up_with_a_ragged_front() {
    let class = |col: usize, row: usize| match (col as f64 - 200.0).hypot(row as f64 - 200.0) {
        ..110.0 | 190.0.. => Pixel::Empty,
        _ if row > 200 && col % 40 < 3 && row % 50 > 12 => Pixel::Collagen,
        _ => Pixel::Muscle,
    };
    let lags_mm = greatest_lags_mm(paper_from_mask(Mask::from_fn(400, 400, class).unwrap()), 3.0);
    assert!(lags_mm.iter().all(|&mm| mm <= 0.3), "{lags_mm:?}");
}

#[test]
#[ignore = "needs other people's files"]
fn the_plots_keep_up_on_real_sections() {
    let folder = std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join("../../../shared/inputs");
    for name in ["trichrome-section.jpg", "sections/sirius-red-02.jpg", "sections/trichrome-06.jpg"] {
        for speed_ms_per_s in [1.0, 1000.0] {
            let lags_mm =
                greatest_lags_mm(Scenario::open(folder.join(name), &Progress::default()).unwrap(), speed_ms_per_s);
            println!("{name} at {speed_ms_per_s} ms/s: {lags_mm:.2?} mm");
            assert!(lags_mm.iter().all(|&mm| mm <= 0.3), "{name}");
        }
    }
}

#[test]
fn an_accuracy_chooses_the_pieces_and_shows_its_estimate() {
    let mut window = Window::on(with_collagen(200, 40, |col, row| col == 124 && row > 12));
    window.click("Connected");
    window.click("Homogenisation");
    window.click("Refine to an accuracy");
    window.set("Accuracy", "5");
    let pieces = window.report().homogenised.unwrap().pieces.unwrap();
    assert!(pieces.block_px > 10 && pieces.estimated_error_percent.unwrap() <= 5.0, "{pieces:?}");
    window.click("Details");
    assert!(window.shows("Estimated error"));
}

#[test]
fn a_wrong_verdict_offers_the_connected_method_in_one_click() {
    let mut window = Window::on(with_collagen(200, 40, |col, _| col == 124));
    assert_eq!(window.outcomes(), [Outcome::Blocked, Outcome::Propagated]);
    assert!(window.shows("Fine: blocked") && window.shows("is blocked at (1.24, 0.2) mm, no path"));
    window.wait_to_show("Use the connected method");
    window.click("Use the connected method");
    assert_eq!(
        (window.outcomes(), window.scenario().homogenisation.method),
        ([Outcome::Blocked; 2], Method::Connected)
    );
    assert!(!window.shows("Use the connected method"));

    let mut clean = Window::on(paper_blank(400, 40));
    clean.report();
    assert!(clean.shows("The models agree") && !clean.shows("with set-up"));
    clean.click("Details");
    assert!(clean.shows("against fine front velocity"));
    assert!(clean.shows("with set-up") && !clean.shows("Use the connected method"));
}

#[test]
fn neither_a_result_nor_the_inspector_moves_the_panes() {
    let mut window = Window::on(with_collagen(200, 100, |col, _| col == 124));
    let pane = window.app().camera.lenses[0].pane;
    window.report();
    window.tap([50.0, 30.0]);
    assert!(window.shows("D in mm²/ms"));
    assert_eq!(window.app().camera.lenses[0].pane, pane);
}

#[test]
fn enter_confirms_a_dialog_unless_a_button_has_the_focus() {
    let mut window = Window::blank();
    window.press(Modifiers::COMMAND, Key::N);
    window.0.get_by_label("Cancel").focus();
    window.press(Modifiers::NONE, Key::Enter);
    assert!(!window.app().has_dialog() && window.scenario().tissue.width_px == 200);
    window.press(Modifiers::COMMAND, Key::N);
    window.press(Modifiers::NONE, Key::Enter);
    window.wait_until("the canvas", |app| app.workbench.document.scenario.tissue.width_px == 400);
    window.press(Modifiers::NONE, Key::F1);
    window.press(Modifiers::NONE, Key::Enter);
    assert!(!window.app().has_dialog());
}

#[test]
fn empty_space_is_not_drawn_as_collagen_in_the_homogenised_pane() {
    let mask = Mask::from_fn(200, 40, |_, row| if row < 27 { Pixel::Muscle } else { Pixel::Empty }).unwrap();
    let scene = Scene::of(&paper_from_mask(mask).start(&Progress::default()).unwrap());
    let viewport = Viewport::fitting([200, 40], [200, 40]);
    for view in [View::Voltage, View::Phi] {
        let [fine, homogenised] =
            ModelKind::BOTH.map(|kind| paint(&scene, &scene.layers(view), kind, &viewport, Paper::new(true)));
        assert!(fine == homogenised, "{view:?}");
    }
}

#[test]
fn thumbnails_catch_a_spiral_turning_and_a_wave_past_the_barrier() {
    let caught = |name: &str| moment(&Scenario::preset(name).unwrap(), &Progress::default()).unwrap();
    for name in ["spiral", "spiral-paper"] {
        let seen = &caught(name).findings.homogenised.unwrap().seen;
        assert!(seen.beat.as_ref().unwrap().has_reentered && seen.spirals.as_ref().unwrap().tip_count > 0, "{name}");
    }
    let barrier = caught("barrier");
    assert!(front_mm(&barrier, ModelKind::Fine) < 2.0 && front_mm(&barrier, ModelKind::Homogenised) > 2.5);
}
