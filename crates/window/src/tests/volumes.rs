//! Volumes: opening them, looking at them, and using the tools on them.

use fibrolens_study::render::volume::Showing;
use fibrolens_study::scenario::tissue::Refine;
use fibrolens_study::scenario::view::View;

use super::*;

/// A window on a clean wall of 3 × 1.5 × 1 mm.
fn on_a_wall() -> Window {
    let mut scenario = Scenario::blank(60, 30);
    (scenario.tissue.pixel_um, scenario.tissue.refine) = (50.0, Refine::Times(1));
    scenario.set_thickness(1.0);
    let mut window = Window::on(scenario);
    window.click("3D");
    window
}

impl Window {
    fn picture(&mut self) -> Vec<u8> {
        let look = self.app().workbench.display.look;
        self.wait_until("the picture", |app| {
            let display = &app.workbench.display;
            display.painted().is_some_and(|painted| painted.scene.look == look && painted.view == display.view)
        });
        self.app().workbench.display.painted().unwrap().panes[ModelKind::Fine].data().to_vec()
    }
}

#[test]
fn a_solid_turns_and_is_cut_and_every_view_of_it_and_of_its_slices_is_painted() {
    let mut window = on_a_wall();
    assert_eq!(window.outcomes(), [Outcome::Propagated; 2]);
    let mut pictures = vec![window.picture()];
    window.app().workbench.display.look.turn_deg = [40.0, -30.0];
    pictures.push(window.picture());
    window.click("Cutting plane");
    window.click("Cut across y");
    pictures.push(window.picture());
    assert!(pictures[0] != pictures[1] && pictures[1] != pictures[2]);
    for look in ["3D", "YZ"] {
        window.app().workbench.display.view = View::Voltage;
        window.0.run_steps(2);
        window.click(look);
        for &view in
            <View as strum::VariantArray>::VARIANTS.iter().filter(|view| !matches!(view, View::Pieces | View::Trust))
        {
            window.app().workbench.display.view = view;
            assert!(!window.picture().is_empty());
        }
    }
}

#[test]
fn the_brush_paints_the_slices_round_the_one_that_is_shown_and_a_whole_barrier_blocks() {
    let mut window = on_a_wall();
    window.click("Brush");
    window.click("XZ");
    window.set("Brush depth", "3");
    window.drag([30.0, 0.5], [30.0, 19.5]);
    let plan = window.mask();
    let is_painted = |row| plan.voxels().unwrap().get([30, row, 7]) == Pixel::Collagen;
    assert_eq!((0..30).filter(|&row| is_painted(row)).count(), 3);
    assert_eq!(window.outcomes(), [Outcome::Propagated; 2]);
    window.set("Brush depth", "61");
    window.drag([30.0, 0.5], [30.0, 19.5]);
    assert_eq!(window.outcomes(), [Outcome::Blocked; 2]);
    assert_eq!(Scenario::from_toml(&window.scenario().to_toml().unwrap()).as_ref(), Ok(window.scenario()));
    (0..2).for_each(|_| window.press(Modifiers::COMMAND, Key::Z));
    assert!(window.scenario().tissue.mask.is_none());
}

#[test]
fn clicks_stimulate_probe_and_inspect_at_their_depth() {
    let mut window = on_a_wall();
    window.click("YZ");
    window.click("Probe");
    window.tap([10.0, 5.0]);
    let at_mm = window.scenario().probe_position_mm(0);
    assert!(at_mm.iter().zip([1.525, 0.5, 0.75]).all(|(found, expected)| (found - expected).abs() < 0.01), "{at_mm:?}");
    window.click("3D");
    window.click("Stimulate");
    let Showing::Solid(camera) = window.app().workbench.showing() else { panic!("the solid is shown") };
    let (on_front, _) = camera.seen([2.5, 0.75, 1.0]);
    window.tap([on_front.x, on_front.y]);
    let [stimulus] = window.scenario().stimuli[..] else { panic!("it starts afresh") };
    assert!(stimulus.z_mm.is_some_and(|[back, front]| (back.midpoint(front) - 0.975).abs() < 0.01), "{stimulus:?}");
    assert!(window.report().fine.unwrap().probes.len() == 1);
    window.click("Inspect");
    window.tap([on_front.x, on_front.y]);
    window.wait_to_show("Muscle is 100% of it");
}

#[test]
fn a_stack_opens_as_a_volume_or_as_one_of_its_slices() {
    let stack = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../tests/data/volumes/strands.npy");
    let mut window = Window::blank();
    window.drop_file(&stack);
    window.wait_to_show("Collagen is");
    window.set("Last slice", "10");
    window.wait_to_show("0.24 × 0.24 × 0.1 mm");
    window.click("Use this volume");
    assert_eq!(window.mask().voxels().unwrap().size_px(), [24, 24, 10]);
    window.click("Read again…");
    window.wait_to_show("Read one slice");
    window.click("Read one slice");
    window.wait_until("the slice", |app| {
        app.workbench.files.import.as_ref().is_some_and(|import| import.ready().is_some())
    });
    window.click("Use this mask");
    assert!(window.mask().voxels().is_none() && window.scenario().tissue.volume.is_none());
}
