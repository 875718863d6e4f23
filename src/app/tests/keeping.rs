//! Work is not lost, whatever comes between a request and its answer.

use super::*;
use crate::app::workbench::task::Task;
use crate::input::opening::Opening;
use crate::tests::data;

#[test]
fn an_option_that_cannot_be_used_is_explained_and_the_image_opens_without_it() {
    let mut window = Window::blank();
    let mut opening = Opening { input: data("masks/barrier-50.png"), ..Opening::default() };
    opening.overrides.change.block_px = Some(0);
    window.app().workbench.files.start(Task::Open { opening: Box::new(opening), is_argument: true });
    window.wait_until("the mask", |app| app.workbench.document.scenario.tissue.source.is_some());
    window.tap([25.0, 25.0]);
    assert!(window.shows("block_px") && window.scenario().homogenisation.block_px == 10);
}

#[test]
fn a_lesson_s_setting_that_cannot_be_used_leaves_the_panes_working() {
    let text = "format = 1\ntissue = { width_px = 200, height_px = 60 }\n\
                lesson.try = [{ label = \"Nothing\", set.block_px = 0 }]";
    let mut window = Window::on(Scenario::from_toml(text).unwrap());
    window.click("Try: Nothing");
    window.tap([25.0, 25.0]);
    window.wait_until("the error", |app| app.workbench.live.engine.state().error.is_some());
    assert!(window.shows("block_px"));
}
