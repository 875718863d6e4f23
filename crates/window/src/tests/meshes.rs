//! Meshes: opening them, giving them fibrosis, and using the tools on them.

use fibrolens_study::render::volume::Showing;
use fibrolens_study::scenario::mesh::MeshSite;

use super::*;

/// A window on the curved wall of the examples.
pub fn on_a_mesh() -> Window {
    let mut window = Window::blank();
    window.drop_file(&Path::new(env!("CARGO_MANIFEST_DIR")).join("../../examples/atrial-wall.vtu"));
    window.wait_until("the mesh", |app| app.workbench.document.scenario.tissue.mesh.is_some());
    window.0.run_steps(3);
    window
}

impl Window {
    /// Clicks on the top of the wall.
    fn tap_the_top(&mut self) {
        let Showing::Mesh(camera) = self.app().workbench.showing() else { panic!("the mesh is shown") };
        let (top, _) = camera.seen([0.0, 0.0, 6.0]);
        self.tap([top.x, top.y]);
    }
}

#[test]
fn the_brush_paints_a_density_which_the_inspector_shows_and_undo_removes() {
    let mut window = on_a_mesh();
    window.click("Brush");
    window.tap_the_top();
    assert_eq!(window.scenario().tissue.mesh.as_ref().unwrap().patches.len(), 1);
    window.click("Inspect");
    window.tap_the_top();
    window.wait_to_show("A sample of its texture");
    assert_eq!(Scenario::from_toml(&window.scenario().to_toml().unwrap()).as_ref(), Ok(window.scenario()));
    window.press(Modifiers::COMMAND, Key::Z);
    assert!(!window.scenario().tissue.mesh.as_ref().unwrap().has_fibrosis());
}

#[test]
fn a_click_starts_the_wave_where_it_lands_on_the_mesh() {
    let mut window = on_a_mesh();
    window.click("Stimulate");
    window.tap_the_top();
    let Some(MeshSite::Ball { centre_mm: [x, y, z], .. }) = window.scenario().stimuli[0].on else {
        panic!("it is a ball")
    };
    assert!(x.hypot(y) < 0.3 && (z - 6.0).abs() < 0.2, "{x}, {y}, {z}");
    let report = window.report();
    assert!(
        [report.clean, report.homogenised].iter().all(|model| model.as_ref().unwrap().outcome == Outcome::Propagated)
    );
}
