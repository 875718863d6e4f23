//! The three things that users come for, each from its start to its end on a projector's screen.

use fibrolens_study::render::chart::Plot;
use fibrolens_study::scenario::homogenisation::Method;

use super::*;

#[test]
fn exploring_shows_what_a_change_did_beside_the_result_before() {
    let mut window = Window::projected(Scenario::blank(240, 100));
    window.click("Rectangle");
    window.drag([100.0, 20.0], [140.0, 80.0]);
    window.click("Linear");
    let before = window.report().homogenised.unwrap().headline();
    assert!(window.shows("The models agree") && window.shows("The wave from the left crosses the tissue at"));

    window.set("Size of an averaging volume", "300");
    window.click("Confined");
    let after = window.report().homogenised.unwrap().headline();
    assert!(before != after && window.shows(&format!("Homogenised: {after}")) && window.shows("Before the change"));
    window.click("Reset Boundary conditions");
    window.report();
    assert!(window.shows(&format!("was {after}")));
    let workbench = &window.app().workbench;
    let (ghost, scenario) = (workbench.dock.ghost.as_ref().unwrap(), &workbench.document.scenario);
    assert_eq!(
        ghost.curves(Plot::Velocity, scenario).map(|curve| curve.model).collect::<Vec<_>>(),
        [Some(ModelKind::Homogenised)]
    );

    window.set("Speed", "2");
    window.click("Reset Averaging volume");
    window.wait_to_show("front before");
    window.click("Reset Method");
    assert_eq!(window.scenario().homogenisation, Default::default());
    assert!(!window.shows("Reset Method"));
}

#[test]
fn teaching_steps_through_the_lessons_with_the_arrow_keys() {
    let mut window = Window::projected(Scenario::blank(100, 20));
    window.click("Gallery…");
    assert!(["Homogenisation", "Where it fails", "Arrhythmia", "The clinic"].iter().all(|group| window.shows(group)));
    window.click("Lesson: Split tensors keep a barrier");
    window.click("Presentation");
    assert!(window.shows("A slanting wall of collagen") && window.shows("Ablate") && !window.shows("Pixel size"));
    window.report();
    assert!(window.shows("They disagree"));
    window.press(Modifiers::NONE, Key::ArrowRight);
    window.report();
    assert!(window.shows("Homogenised: blocked") && !window.shows("They disagree"));

    window.press(Modifiers::NONE, Key::ArrowRight);
    assert!(window.shows("Where tensors fail") && window.shows("10 of 23"));
    window.press(Modifiers::NONE, Key::ArrowRight);
    assert_eq!(window.scenario().homogenisation.method, Method::Connected);
    window.press(Modifiers::NONE, Key::ArrowLeft);
    assert_eq!(window.scenario().homogenisation.method, Method::Tensor);
    window.press(Modifiers::NONE, Key::ArrowLeft);
    assert!(window.shows("9 of 23"));
    window.press(Modifiers::NONE, Key::Escape);
    assert!(window.shows("Pixel size"));
}

#[test]
fn a_slide_becomes_a_report_in_five_clicks() {
    let folder = tempfile::tempdir().unwrap();
    let slide = folder.path().join("heart.png");
    let section = image::open(concat!(env!("CARGO_MANIFEST_DIR"), "/../../examples/section.jpg")).unwrap();
    section.thumbnail(160, 160).save(&slide).unwrap();
    let mut window = Window::projected(Scenario::blank(100, 20));
    window.drop_file(&slide);
    window.wait_for_preview();
    assert!(window.shows("gives no pixel size"));

    window.set("Image pixel size", "15");
    window.wait_for_preview();
    window.click("Use this mask");
    window.wait_until("the picture", |app| app.workbench.results().is_some());
    let [width_px, height_px] = window.scenario().tissue.size_px().map(|px| px as f64);
    window.tap([0.85 * width_px, 0.5 * height_px]);
    let (report, stimuli) = (window.report(), window.scenario().stimuli.clone());
    let answer = report.fine.unwrap().sentence(&stimuli[0]);
    assert!(stimuli.len() == 1 && answer.starts_with("The wave from (") && window.shows(&answer[..25]), "{answer}");
    window.click("Write a report");
    window.wait_to_show("Open the report");
    window.click("Open the report");

    let page = folder.path().join("heart-report/report.html");
    assert_eq!(*window.1.lock().unwrap(), [page.as_path()]);
    let page = std::fs::read_to_string(page).unwrap();
    assert!(page.contains(&answer) && page.contains("15 µm a pixel"));
    assert_eq!(window.app().workbench.document.new_report_folder(), folder.path().join("heart-report-2"));
}
