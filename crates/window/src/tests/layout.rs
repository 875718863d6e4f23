//! The room that the tissue gets, the ways to arrange it, and finding things by name or by keyboard.

use std::collections::HashSet;

use egui::accesskit::Action;
use egui_kittest::kittest::NodeT;
use fibrolens_study::scenario::setting::Group;
use fibrolens_study::scenario::settings;
use fibrolens_study::scenario::view::View;

use super::*;
use crate::workbench::edit::Edit;

impl Window {
    /// The share of the window that shows tissue.
    fn tissue_share(&mut self) -> f32 {
        self.0.run_steps(6);
        let (grid, window) = (self.scenario().tissue.grid(), self.0.ctx.content_rect().shrink2(HARNESS_MARGINS / 2.0));
        self.app().camera.lenses.iter().map(|lens| lens.covered(&grid).area()).sum::<f32>() / window.area()
    }
}

#[test]
fn the_opening_lesson_s_tissue_gets_two_fifths_of_the_window_and_two_thirds_when_presented() {
    let mut window = Window::projected(Scenario::preset("patch").unwrap());
    let working = window.tissue_share();
    window.click("Settings panel");
    window.click("Result and plots");
    let folded = window.tissue_share();
    window.press(Modifiers::NONE, Key::F5);
    // The test's screen is measured in points, so it must shrink as a real one does when the type grows.
    window.0.set_size(egui::vec2(1280.0, 720.0) / window.0.ctx.zoom_factor() + HARNESS_MARGINS);
    let presented = window.tissue_share();
    println!("working {working}, folded {folded}, presented {presented}");
    assert!(working >= 0.4 && folded >= 0.6 && presented >= 0.65);
}

#[test]
fn a_wipe_and_the_difference_each_take_one_pane() {
    let mut window = Window::blank();
    window.click("Wipe");
    assert_eq!(window.app().camera.lenses.len(), 1);
    let handle = window.0.get_by_label("Place of the wipe").rect().center();
    window.0.hover_at(handle);
    window.0.drag_at(handle);
    window.0.hover_at(handle + egui::vec2(200.0, 0.0));
    window.0.drop_at(handle + egui::vec2(200.0, 0.0));
    window.0.run_steps(3);
    assert!(window.app().layout.wipe.unwrap() > 0.65 && window.collagen_px() == 0);
    window.click("Wipe");
    window.app().workbench.apply(Edit::View(View::Difference));
    window.wait_to_show("Difference pane");
    assert_eq!(window.app().camera.lenses.len(), 1);
}

#[test]
fn the_search_finds_every_setting_and_leads_to_it() {
    let (mut window, mut on_a_mesh) = (Window::blank(), super::meshes::on_a_mesh());
    for setting in settings::ALL.iter() {
        let window = if setting.group == Group::Meshes { &mut on_a_mesh } else { &mut window };
        window.press(Modifiers::COMMAND, Key::F);
        window.0.event(Event::Text(setting.title.into()));
        window.0.run_steps(2);
        assert!(window.shows(&format!("{} (setting)", setting.title)), "{}", setting.title);
        window.press(Modifiers::NONE, Key::Escape);
    }
    assert!(!window.shows("Skin width"));
    window.click("Settings panel");
    window.search("skin");
    window.set("Skin width", "2");
    window.click("Reset Skin");
    assert_eq!(window.scenario().homogenisation.skin_px, None);
    window.search("light theme");
    assert_eq!(window.0.ctx.theme(), egui::Theme::Light);
}

#[test]
fn tab_reaches_every_control_and_each_has_a_name() {
    let mut window = Window::on(Scenario::preset("nozzle").unwrap());
    window.click("Play or pause");
    for section in ["Run settings", "Events", "Stimuli", "Cells and drugs", "Fibres", "Muscle", "Homogenisation"] {
        window.click(section);
    }
    let is_control = |node: &egui_kittest::Node| {
        let node = node.accesskit_node();
        let is_operable = [Action::Click, Action::Increment].iter().any(|&action| node.data().supports_action(action));
        is_operable
            && !node.is_disabled()
            && !matches!(node.role(), Role::ScrollBar | Role::Unknown | Role::GenericContainer)
    };
    let name = |node: egui_kittest::Node| node.accesskit_node().label().unwrap_or_default();
    let controls: HashSet<_> = window.0.root().children_recursive().filter(is_control).map(name).collect();
    assert!(controls.len() > 90 && !controls.contains(""), "{controls:?}");
    let mut reached = HashSet::new();
    for _ in 0..2 * controls.len() {
        window.0.key_press(Key::Tab);
        window.0.step();
        reached.extend(window.0.root().children_recursive().filter(|node| node.is_focused()).map(name));
    }
    assert_eq!(controls.difference(&reached).collect::<Vec<_>>(), [""; 0]);
}

#[test]
fn a_tool_can_be_used_from_the_keyboard() {
    let mut window = Window::blank();
    window.press(Modifiers::NONE, Key::P);
    window.0.get_by_label("Fine pane").focus();
    window.0.run_steps(3);
    (0..5).for_each(|_| window.press(Modifiers::NONE, Key::ArrowRight));
    window.press(Modifiers::NONE, Key::Enter);
    assert!(
        matches!(window.scenario().run.probes_mm[..], [[1.05..1.2, 0.29..0.31]]) && window.shows("Action potentials")
    );
}

#[test]
fn a_plot_can_be_enlarged_and_its_numbers_copied() {
    let mut window = Window::blank();
    window.report();
    let height = |window: &Window| {
        window.0.get_all_by_label("Front velocity").map(|plot| plot.rect().height()).fold(0.0, f32::max)
    };
    let docked = height(&window);
    window.0.get_by_label("Copy the numbers").click_accesskit();
    window.0.step();
    let is_table = |command: &egui::OutputCommand| matches!(command, egui::OutputCommand::CopyText(text) if text.lines().count() > 20);
    assert!(window.0.output().platform_output.commands.iter().any(is_table));
    window.click("Enlarge the plot");
    assert!(height(&window) > 2.0 * docked);
}
