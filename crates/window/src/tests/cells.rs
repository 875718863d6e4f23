//! Cells from files, regions and inducibility in the window.

use fibrolens_engine::cell::catalogue::CellModel;
use fibrolens_engine::measure::reentry::Reentry;
use fibrolens_study::scenario::labels::Label;
use fibrolens_study::scenario::view::View;

use super::*;
use crate::workbench::dock::Tab;
use crate::workbench::edit::Edit;

fn lesson_cell_text() -> String {
    let CellModel::File(file) = Scenario::preset("cell-file").unwrap().tissue.cell else {
        unreachable!("the lesson holds a file")
    };
    file.source.text.clone().unwrap()
}

fn drop_cell(window: &mut Window, text: &str) {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("dropped.mmt"), text).unwrap();
    window.drop_file(&folder.path().join("dropped.mmt"));
    window.0.run_steps(2);
    window.wait_until("the file", |app| app.workbench.files.task.is_none());
    window.0.run_steps(2);
}

#[test]
fn a_dropped_cell_joins_the_open_tissue_and_its_constants_and_calcium_are_at_hand() {
    let mut window = Window::on(Scenario::blank(200, 10));
    window.set("Pixel size", "12");
    drop_cell(&mut window, &lesson_cell_text());
    assert_eq!(
        (window.scenario().tissue.cell.to_string(), window.scenario().tissue.pixel_um),
        ("dropped.mmt".into(), 12.0)
    );
    assert_eq!(window.app().workbench.dock.tab, Tab::Cell);
    window.wait_until("the restitution", |app| app.workbench.cell_plot.restitution.value().is_some());
    let healthy_cm_per_s = window.report().fine.unwrap().front_cm_per_s.unwrap();
    window.click("Cells and drugs");
    window.click("Constant to change");
    window.click("sodium.g");
    window.set("sodium.g", "2");
    assert!(window.report().fine.unwrap().front_cm_per_s.unwrap() < 0.8 * healthy_cm_per_s);

    window.app().workbench.apply(Edit::View(View::Variable));
    window.report();
    window.seek(5.0);
    window.wait_until("the map of calcium", |app| {
        let field = app.workbench.display.painted().and_then(|painted| {
            painted.scene.variables.fine.clone().filter(|_| painted.legend.title == "calcium (µM)")
        });
        field.is_some()
    });
}

#[test]
fn an_ambiguous_cell_is_asked_about_and_a_broken_one_changes_nothing() {
    let mut window = Window::on(Scenario::blank(200, 10));
    drop_cell(&mut window, &lesson_cell_text().replace("g * m^3", "g * missing^3"));
    assert!(window.shows("missing") && !window.app().workbench.document.is_dirty());
    let two_clocks =
        lesson_cell_text().replace("[membrane]", "pulse = if(time < 1, 30, 0)\ndrift = 0 * time\n[membrane]");
    drop_cell(
        &mut window,
        &two_clocks.replace("dot(V) = -(", "dot(V) = engine.pulse - (").replace("(V - 50)", "(V - 50) + engine.drift"),
    );
    assert!(window.shows("Which variable is the stimulus?"));
    window.click("engine.pulse");
    assert!(
        matches!(window.scenario().tissue.cell, CellModel::File(file) if file.source.stimulus.as_deref() == Some("engine.pulse"))
    );
}

#[test]
fn a_region_is_painted_given_its_own_cells_and_undone() {
    let mut window = Window::on(Scenario::blank(300, 20));
    let healthy_ms = window.report().fine.unwrap().far_edge_ms.unwrap();
    window.click("Regions");
    window.click("Add another kind of region");
    window.click("Painted");
    window.drag([150.0, 10.0], [290.0, 10.0]);
    let image = window.scenario().tissue.label_image().unwrap();
    assert_eq!([image.at(100), image.at(200)], [Label::NONE, Label::Number(1)]);
    window.click("Change its cells…");
    window.set("I Na", "0.3");
    assert!(window.scenario().tissue.physiology.is_healthy());
    let report = window.report();
    assert!(
        [report.fine, report.homogenised].iter().flatten().all(|model| model.far_edge_ms.unwrap() > healthy_ms + 1.0)
    );
    (0..3).for_each(|_| window.press(Modifiers::COMMAND, Key::Z));
    assert!(!window.app().workbench.document.is_dirty());
}

#[test]
fn a_click_on_a_site_replays_its_trial_and_keeps_the_maps() {
    let mut scenario = Scenario::preset("border-zone").unwrap();
    (scenario.run.models, scenario.run.inducibility.sites_mm) = (vec![ModelKind::Homogenised], vec![[5.3, 21.5]]);
    let mut window = Window::on(scenario);
    window.click("Try: Pace from every site");
    window.wait_until("the trials", |app| app.workbench.dock.s2.protocols().is_some());
    for (name, expected) in [("no collagen", Reentry::None), ("this tissue", Reentry::Sustained)] {
        window.click(&format!("Homogenised, {name}: site 1"));
        assert_eq!(window.report().homogenised.unwrap().reentry, Some(expected), "{name}");
        assert!(window.shows("1 of 1 sites induce") && window.app().workbench.dock.s2.job.is_none());
    }
}
