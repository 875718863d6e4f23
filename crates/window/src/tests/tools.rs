//! Each tool, and undo.

use fibrolens_engine::homogenise::closure::conditions::Conditions;
use fibrolens_engine::tissue::pattern::PatternKind;
use fibrolens_engine::tissue::region::Region;
use fibrolens_study::render::chart::Plot;
use fibrolens_study::testing::{assert_near, paper_blank};

use super::*;

#[test]
fn a_one_pixel_diagonal_stroke_blocks_the_fine_wave_until_it_is_erased() {
    let mut window = Window::blank();
    window.click("Brush");
    window.set("Brush size", "1");
    window.drag([90.5, -0.5], [150.5, 60.5]);
    assert!(window.collagen_px() < 125);
    assert_eq!(window.outcomes(), [Outcome::Blocked, Outcome::Propagated]);
    assert!(window.shows("disagree about conduction block"));

    window.click("Eraser");
    window.set("Brush size", "50");
    window.tap([120.0, 30.0]);
    assert_eq!(window.outcomes(), [Outcome::Propagated; 2]);
}

#[test]
fn line_rectangle_and_ellipse_paint_their_shapes() {
    let mut window = Window::blank();
    window.click("Rectangle");
    window.drag([10.5, 10.5], [29.5, 19.5]);
    assert_eq!(window.collagen_px(), 200);
    window.click("Ellipse");
    window.drag([50.5, 10.5], [89.5, 29.5]);
    assert_near(window.collagen_px() as f64 - 200.0, std::f64::consts::PI * 200.0, 8.0, "the ellipse's area");
    let before = window.collagen_px();
    window.click("Line");
    window.set("Brush size", "1");
    window.drag([100.5, 40.5], [149.5, 40.5]);
    assert_eq!(window.collagen_px() - before, 50);
}

#[test]
fn spray_delivers_its_density() {
    let mut window = Window::blank();
    window.click("Spray");
    window.set("Brush size", "200");
    window.set("Spray density", "20");
    window.drag([0.5, 30.0], [199.5, 30.0]);
    assert_near(window.mask().fraction(Pixel::Collagen), 0.2, 0.015, "density");
}

#[test]
fn fill_invert_and_clear_change_whole_areas() {
    let mut window = Window::on(fibrolens_study::testing::with_collagen(200, 60, |col, _| col == 150));
    window.click("Fill");
    window.tap([180.0, 30.0]);
    assert_eq!(window.collagen_px(), 50 * 60);
    window.press(Modifiers::COMMAND, Key::I);
    assert_eq!(window.collagen_px(), 150 * 60);
    window.click("Edit");
    window.click("Clear");
    assert_eq!(window.collagen_px(), 0);
}

#[test]
fn undo_and_redo_cover_strokes_and_settings() {
    let mut window = Window::blank();
    let mut states = vec![window.scenario().clone()];
    window.click("Brush");
    window.drag([20.0, 20.0], [60.0, 40.0]);
    states.push(window.scenario().clone());
    window.click("Periodic");
    states.push(window.scenario().clone());
    window.click("Fibres");
    window.set("Fibre angle", "30");
    states.push(window.scenario().clone());
    assert!(states.windows(2).all(|pair| pair[0] != pair[1]));
    let names = ["Undo “Fibre angle”", "Undo “Boundary conditions”", "Undo painting"];
    for (expected, name) in states.iter().rev().skip(1).zip(names) {
        window.click("Edit");
        window.click(name);
        assert_eq!(window.scenario(), expected);
    }
    for expected in &states[1..] {
        window.press(Modifiers::COMMAND | Modifiers::SHIFT, Key::Z);
        assert_eq!(window.scenario(), expected);
    }
}

#[test]
fn a_pattern_fills_its_region_and_painting_keeps_it() {
    let mut window = Window::blank();
    window.click("Pattern");
    window.click("Add a pattern");
    window.set("Density", "40");
    assert_eq!(window.collagen_px(), 4800);
    window.click("Kind of pattern");
    window.click("Patchy");
    window.click("Region");
    window.drag([100.0, 10.0], [150.0, 50.0]);
    assert_eq!((window.collagen_px(), window.scenario().tissue.patterns[0].kind), (800, PatternKind::Patchy));
    window.click("Rectangle");
    window.drag([0.5, 0.5], [9.5, 9.5]);
    assert_eq!((window.collagen_px(), window.scenario().tissue.patterns.len()), (900, 0));
}

#[test]
fn a_live_stimulus_gives_the_numbers_that_its_scenario_gives() {
    let mut scenario = paper_blank(100, 30);
    scenario.tissue.pixel_um = 50.0;
    let mut window = Window::on(scenario);
    window.wait_until("the wave to start", |app| app.workbench.live.playback.clock_ms > 2.0);
    window.click("Stimulate");
    // With only the default stimulus, this is ticked to begin with.
    window.click("Start afresh");
    window.tap([90.0, 15.0]);
    let stimulus = window.scenario().stimuli[1];
    assert!(
        stimulus.start_ms > 2.0 && matches!(stimulus.region, Region::Disc { centre_mm: [4.5, 0.75], .. }),
        "{stimulus:?}"
    );
    let (live, again) = (window.report(), window.scenario().simulate(&Default::default()).unwrap());
    for kind in ModelKind::BOTH {
        assert_eq!(live.get(kind).unwrap().far_edge_ms, again.get(kind).unwrap().far_edge_ms);
    }

    window.click("Start afresh");
    window.drag([95.0, 2.0], [95.0, 28.0]);
    assert!(matches!(
        window.scenario().stimuli[..],
        [fibrolens_study::scenario::stimulus::Stimulus { start_ms: 0.0, region: Region::Line { .. }, .. }]
    ));
    assert_near(window.report().fine.unwrap().cv_cm_per_s.unwrap(), 56.0, 2.0, "velocity to the left");
}

#[test]
fn a_pacing_train_and_an_s2_reach_a_probe() {
    let mut scenario = paper_blank(40, 10);
    scenario.tissue.pixel_um = 100.0;
    let mut window = Window::on(scenario);
    window.click("Probe");
    window.tap([30.0, 5.0]);
    let report = window.report();
    assert!(
        ModelKind::BOTH
            .iter()
            .all(|&kind| report.get(kind).unwrap().probes[0].apd90_ms.is_some_and(|ms| (300.0..335.0).contains(&ms))),
        "{report:?}"
    );
    window.wait_until("the traces", |app| {
        app.workbench.display.painted().unwrap().charts[Plot::Probes as usize]
            .series
            .iter()
            .filter(|series| series.name.contains("APD90"))
            .count()
            == 2
    });

    window.click("Stimuli");
    window.set("Number of beats", "2");
    window.click("Add an S2");
    assert_eq!(window.report().fine.unwrap().probes[0].activations_ms.len(), 3);
    window.tap([30.0, 5.0]);
    assert!(window.scenario().run.probes_mm.is_empty());
}

#[test]
fn measure_times_the_wave_between_two_points() {
    let mut window = Window::on(paper_blank(400, 80));
    let along = window.report().fine.unwrap().cv_cm_per_s.unwrap();
    window.click("Measure");
    // A slanting path is longer in the same time, but the wave is no faster for that.
    window.drag([160.0, 10.0], [240.0, 70.0]);
    let slanting = window.report().fine.unwrap();
    assert_near(slanting.front_cm_per_s.unwrap() / along, 1.0, 0.02, "the ratio");
    assert!(slanting.no_cv_reason.unwrap().contains("does not run straight along the path"));
    window.click("Follow the wave");
    assert_eq!(window.report().fine.unwrap().cv_cm_per_s, Some(along));
}

#[test]
fn zooming_and_panning_move_both_panes_down_to_single_pixels() {
    let mut window = Window::blank();
    let at = window.app().camera.lenses[0].on_screen(PointPx::new(50.0, 30.0));
    window.0.hover_at(at);
    window.0.run_steps(2);
    window.0.event(Event::Zoom(100.0));
    window.0.run_steps(2);
    assert!(window.app().camera.lenses.iter().all(|lens| lens.points_per_px > 40.0));
    window.click("Pan");
    let centres =
        |app: &mut App| app.camera.lenses.iter().map(|lens| lens.in_mask(lens.pane.center())).collect::<Vec<_>>();
    let before = centres(window.app());
    window.0.hover_at(at);
    window.0.drag_at(at);
    window.0.hover_at(at + egui::vec2(96.0, 0.0));
    window.0.drop_at(at + egui::vec2(96.0, 0.0));
    window.0.run_steps(2);
    let after = centres(window.app());
    assert!(after[0] == after[1] && (before[0].x - after[0].x - 2.0).abs() < 0.1, "{before:?} {after:?}");
    window.click("Zoom to fit");
    assert!(!window.app().camera.is_zoomed());
}

#[test]
fn the_inspector_shows_the_papers_tables_and_the_connected_pieces() {
    for (name, without_skin, with_skin) in
        [("channels", "Dxx 0.518", "Dxx 0.500"), ("barrier", "Dxx 0.486", "Dxx 0.253")]
    {
        let mut window = Window::on(Scenario::preset(name).unwrap());
        window.wait_until("the solutions", |app| app.workbench.dock.inspector.cases.value().is_some());
        assert!(window.shows(without_skin) && window.shows(with_skin) && window.shows("Dxx 0.000"), "{name}");
    }
    let mut window = Window::on(fibrolens_study::testing::with_collagen(200, 60, |col, _| col == 104));
    window.tap([105.0, 25.0]);
    window.wait_until("the solutions", |app| app.workbench.dock.inspector.cases.value().is_some());
    window.click("Use Confined");
    assert_eq!(window.scenario().homogenisation.bc, Conditions::Confined);
    window.click("Connected");
    window.wait_until("the pieces", |app| app.workbench.dock.inspector.piece.value().is_some_and(Option::is_some));
    assert!(window.shows("so one unknown stands for them") && window.shows("Its basis function: 0 to"));
}

#[test]
fn a_pattern_adds_to_a_mask_unless_told_to_replace_it() {
    let mut window = Window::on(fibrolens_study::testing::with_collagen(200, 60, |col, _| col < 10));
    window.click("Pattern");
    window.click("Add a pattern");
    assert_eq!(window.collagen_px(), 600 + 190 * 60 / 4);
    window.click("Keep the collagen under it");
    assert_eq!(window.collagen_px(), 200 * 60 / 4);
}
