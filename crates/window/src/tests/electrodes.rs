//! The Electrode tool, its plots and the voltage map.

use fibrolens_study::scenario::view::View;

use super::*;
use crate::workbench::edit::Edit;
use crate::workbench::tools::Catheter;

fn fine_mv(window: &mut Window) -> Vec<f64> {
    window.report().fine.unwrap().electrodes.iter().map(|electrode| electrode.peak_to_peak_mv).collect()
}

#[test]
fn an_electrode_records_and_each_setting_changes_its_signal() {
    let mut window = Window::blank();
    window.click("Electrode");
    window.tap([120.0, 30.0]);
    let mut last_mv = fine_mv(&mut window)[0];
    window.wait_until("both signals", |app| {
        app.workbench.display.painted().unwrap().signals.first().is_some_and(|chart| chart.series.len() == 2)
    });
    assert!(window.shows("Electrogram 1") && window.shows("1 deflection"));
    let changes: [fn(&mut Window); 3] = [
        |window| window.set("Electrode height", "0.8"),
        |window| window.set("Electrode size", "2"),
        |window| window.click("Filter"),
    ];
    window.click("Recording…");
    for change in changes {
        change(&mut window);
        let mv = fine_mv(&mut window)[0];
        assert!(mv < 0.98 * last_mv, "{mv} mV after {last_mv}");
        last_mv = mv;
    }
    window.press(Modifiers::NONE, Key::Escape);
    window.tap([120.0, 30.0]);
    assert!(window.scenario().run.electrodes.is_empty());
}

#[test]
fn pairs_and_grids_are_placed_up_to_the_limit() {
    let mut window = Window::blank();
    window.click("Electrode");
    window.app().workbench.tools.settings.catheter = Catheter::Bipolar;
    window.drag([80.0, 30.0], [140.0, 30.0]);
    assert!(window.scenario().run.electrodes[0].reference_mm.is_some());
    window.app().workbench.tools.settings.catheter = Catheter::Grid;
    window.drag([20.0, 5.0], [180.0, 55.0]);
    assert_eq!(fine_mv(&mut window).len(), 10);
    window.set("Grid size", "10");
    window.drag([20.0, 5.0], [180.0, 55.0]);
    assert!(window.shows("past the limit of 100"));
    window.0.get_by_label("Remove all electrodes").click_accesskit();
    window.0.run_steps(2);
    assert!(window.scenario().run.electrodes.is_empty());
}

#[test]
fn the_view_of_the_voltage_map_starts_the_mapping() {
    let mut window = Window::blank();
    window.app().workbench.apply(Edit::View(View::VoltageMap));
    window.report();
    window.wait_until("both maps", |app| {
        let scene = &app.workbench.display.painted().unwrap().scene;
        ModelKind::BOTH.iter().all(|&kind| scene.voltage_map(kind).is_some())
    });
    assert!(window.shows("Collagen pane"));
}
