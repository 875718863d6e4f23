//! The defaults in the window, and the ways from them to tensors and to the paper.

use fibrolens_engine::homogenise::closure::conditions::Conditions;
use fibrolens_study::scenario::homogenisation::Method;
use fibrolens_study::scenario::tissue::Refine;
use fibrolens_study::scenario::view::View;
use fibrolens_study::testing::{with_collagen, with_defaults};

use super::*;

#[test]
fn a_boundary_condition_switches_to_tensors_and_one_button_to_the_paper() {
    let mut window = Window::on(Scenario::blank(200, 60));
    window.click("Periodic");
    let settings = window.scenario().homogenisation;
    assert_eq!((settings.method, settings.bc), (Method::Tensor, Conditions::Periodic));
    window.click("Homogenisation");
    window.click("As in the paper");
    assert_eq!(*window.scenario(), paper_blank(200, 60));
    window.click("Recommended");
    assert_eq!(*window.scenario(), Scenario::blank(200, 60));

    window.click("Muscle");
    window.set("Cut pixels", "2");
    window.set("Time step", "0.025");
    window.set("Size of an averaging volume", "60");
    assert_eq!(window.scenario().tissue.refine, Refine::Times(2));
    let settings = window.report().settings;
    assert_eq!((settings.refine, settings.dt_ms, settings.block_um), (2, 0.025, 60.0));
}

#[test]
fn the_connected_method_shows_tensors_and_a_volumes_parts() {
    let mut window = Window::on(with_defaults(with_collagen(200, 60, |col, _| col == 104)));
    assert_eq!(window.outcomes(), [Outcome::Blocked; 2]);
    window.app().workbench.display.view = View::Tensors;
    window.wait_until("the tensors", |app| {
        let painted = app.workbench.display.painted();
        painted.and_then(|painted| painted.scene.materials.as_ref()).is_some_and(|materials| materials[10].phi == 0.9)
    });
    window.click("Inspect");
    window.tap([102.0, 30.0]);
    window.click("Inspect the parts");
    window.wait_until("the parts", |app| app.workbench.dock.inspector.cases.value().is_some());
    window.0.run_steps(3);
    assert!(window.shows("2 parts that collagen keeps apart") && window.shows("φ 0.400") && window.shows("φ 0.500"));
}
