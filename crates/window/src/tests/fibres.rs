//! Fibres and corners.

use fibrolens_engine::tissue::corners::Corners;
use fibrolens_engine::tissue::fibres::Fibre;
use fibrolens_imaging::decode::png::encode_mask;
use fibrolens_study::scenario::view::View;
use fibrolens_study::testing::{degrees_apart, patterned};

use super::*;

impl Window {
    fn fibre(&mut self, col: usize, row: usize) -> Fibre {
        self.wait_until("the fibres", |app| app.workbench.fibres.job.is_none());
        self.scenario().tissue.fibre_at(PointPx::centre_of(col, row))
    }

    fn choose_fibres(&mut self, label: &str) {
        if !self.shows("Direction of the fibres") {
            self.search("fibres settings");
        }
        self.click("Direction of the fibres");
        self.click(label);
    }
}

#[test]
fn combing_turns_the_fibres_under_it_and_is_one_step_of_history() {
    let mut window = Window::blank();
    let before = window.report().fine.unwrap().far_edge_ms;
    window.click("Comb");
    window.drag([100.0, 60.0], [100.0, 0.0]);
    assert_eq!([window.fibre(100, 30), window.fibre(20, 30)], [90.0, 0.0].map(Fibre::at_deg));
    assert_eq!(window.app().workbench.display.view, View::Fibres);
    assert!(window.report().fine.unwrap().far_edge_ms > before);
    assert_eq!(Scenario::from_toml(&window.scenario().to_toml().unwrap()).as_ref(), Ok(window.scenario()));

    window.choose_fibres("One angle");
    assert_eq!(window.fibre(100, 30), Fibre::at_deg(0.0));
    window.choose_fibres("As before: Combed");
    assert_eq!(window.fibre(100, 30), Fibre::at_deg(90.0));
    (0..3).for_each(|_| window.press(Modifiers::COMMAND, Key::Z));
    assert_eq!(window.scenario().tissue.fibres, None);
}

#[test]
fn fibres_circle_the_point_that_is_picked_and_a_refusal_changes_nothing() {
    let mut window = Window::blank();
    window.choose_fibres("Round a centre");
    assert!(degrees_apart(window.fibre(150, 30), 90.0) < 2.0);
    window.click("Pick the centre");
    window.tap([150.0, 0.0]);
    assert!(degrees_apart(window.fibre(150, 30), 0.0) < 2.0);
    window.choose_fibres("Along the wall");
    assert!(degrees_apart(window.fibre(150, 30), 0.0) < 2.0 && window.shows("has no wall"));
}

#[test]
fn the_import_dialog_offers_an_image_s_fibres_and_reading_it_again_carries_a_comb_stroke() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("strands.png");
    let pixel = |col: usize, row: usize| if (col + row) % 12 < 3 { Pixel::Collagen } else { Pixel::Muscle };
    encode_mask(&Mask::from_fn(200, 120, pixel).unwrap(), 10.0, &mut std::fs::File::create(&path).unwrap()).unwrap();
    let mut window = Window::blank();
    window.open(&path);
    window.wait_until("the offer", |app| {
        app.workbench.files.import.as_ref().is_some_and(|import| import.offer().is_some())
    });
    window.0.get_by_label_contains("Use the fibres that the image shows").click();
    window.wait_for_preview();
    window.click("Use this mask");
    assert!(degrees_apart(window.fibre(100, 60), 45.0) < 1.0);

    window.wait_until("the picture", |app| app.workbench.results().is_some());
    window.click("Comb");
    window.drag([10.0, 20.0], [60.0, 20.0]);
    window.click("Read again…");
    window.wait_for_preview();
    window.click("Quarter turn");
    window.wait_for_preview();
    window.click("Use this mask");
    assert_eq!(window.scenario().tissue.size_px(), [120, 200]);
    assert!(degrees_apart(window.fibre(20, 169), 90.0) < 1.0 && degrees_apart(window.fibre(80, 60), 135.0) < 1.0);
}

#[test]
fn the_corner_warning_runs_the_other_rule_and_shows_both_velocities() {
    let mut window = Window::on(patterned(250, 60, fibrolens_engine::tissue::pattern::PatternKind::Diffuse, 0.25, 1));
    let open = window.report().fine.unwrap().headline();
    window.click("Run with closed corners too");
    window.wait_until("the other run", |app| {
        app.workbench.corner_trial.as_ref().is_some_and(|trial| trial.result.is_some())
    });
    window.0.get_by_label_contains("Closed corners: ").click();
    window.0.run_steps(3);
    assert_eq!(window.scenario().tissue.corners, Corners::Closed);
    let closed = window.report().fine.unwrap().headline();
    assert!(
        open != closed
            && window.shows(&format!("Open corners: {open}"))
            && window.shows(&format!("Closed corners: {closed}"))
    );
    window.click("Fibres");
    window.set("Fibre angle", "30");
    assert!(window.app().workbench.corner_trial.is_none());
}

#[test]
fn the_lesson_on_percolation_starts_its_sweep() {
    let mut window = Window::on(Scenario::preset("percolation").unwrap());
    window.click("Plot velocity against density");
    window.wait_until("the first run", |app| {
        app.workbench.sweep.as_ref().is_some_and(|batch| batch.results().tried() > 0)
    });
    assert_eq!(window.app().workbench.sweep.as_ref().unwrap().sweep().unwrap().runs(), 22);
    assert!(window.shows("Start the sweep"));
}
