//! Work is not lost, whatever comes between a request and its answer.

use std::path::Path;

use fibrolens_study::export::kind::Export;
use fibrolens_study::export::request::Request;
use fibrolens_study::input::opening::Opening;
use fibrolens_study::scenario::settings;
use fibrolens_study::scenario::view::View;
use fibrolens_study::testing::{data, paper_blank};

use super::*;
use crate::workbench::edit::Edit;
use crate::workbench::files::FileEdit;
use crate::workbench::recovery::CrashRecovery;
use crate::workbench::task::{Intent, Task};

impl Window {
    /// Applies a file edit with no frame after it, so that a task that it starts is still pending.
    fn ask(&mut self, edit: FileEdit) {
        self.app().workbench.apply(Edit::File(edit));
    }

    fn wait_for_task(&mut self) {
        self.wait_until("the task", |app| app.workbench.files.task.is_none());
    }

    fn start_film(&mut self, folder: &Path) {
        self.report();
        let request = Request {
            folder: folder.into(),
            exports: vec![Export::Frames],
            views: vec![View::Voltage],
            panes: ModelKind::BOTH.into(),
            width_px: 1000,
            dark: false,
            frame_ms: Some(0.05),
            overwrite: false,
            keeps_fibre_angle: false,
        };
        self.app().workbench.apply(Edit::Export(request));
    }
}

#[test]
fn a_save_that_ends_after_new_leaves_the_new_document_unnamed() {
    let (mut window, folder) = (Window::blank(), tempfile::tempdir().unwrap());
    let path = folder.path().join("old.toml");
    window.ask(FileEdit::Save { path: path.clone(), then: None });
    window.ask(FileEdit::Intend(Intent::Adopt(Box::new(paper_blank(30, 30)))));
    window.wait_for_task();
    let document = &window.app().workbench.document;
    assert!(document.path.is_none() && !document.is_dirty() && path.exists());
}

#[test]
fn an_edit_made_while_a_file_opens_is_asked_about() {
    let mut window = Window::blank();
    window.ask(FileEdit::Intend(Intent::Open(data("format-1.toml"))));
    window.app().workbench.apply(Edit::PixelUm(20.0));
    window.wait_for_task();
    assert!(window.shows("Save your changes?") && window.scenario().tissue.pixel_um == 20.0);
    window.click("Discard changes");
    assert_eq!(window.app().workbench.document.path, Some(data("format-1.toml")));
}

#[test]
fn quitting_during_an_export_waits_for_it() {
    let (mut window, folder) = (Window::blank(), tempfile::tempdir().unwrap());
    window.start_film(folder.path());
    window.ask(FileEdit::Intend(Intent::Quit));
    assert!(!window.app().workbench.files.closing);
    window.wait_until("the end", |app| app.workbench.files.closing);
    assert!(folder.path().join("frame-0010.png").exists());
}

#[test]
fn quitting_can_stop_an_export_and_leaves_none_of_it() {
    let (mut window, folder) = (Window::blank(), tempfile::tempdir().unwrap());
    window.start_film(folder.path());
    window.ask(FileEdit::Intend(Intent::Quit));
    window.0.run_steps(2);
    window.click("Stop and quit");
    window.wait_until("the end", |app| app.workbench.files.closing);
    assert_eq!(folder.path().read_dir().unwrap().count(), 0);
}

#[test]
fn an_option_that_cannot_be_used_is_explained_and_the_image_opens_without_it() {
    let mut window = Window::blank();
    let mut opening = Opening { input: data("masks/barrier-50.png"), ..Opening::default() };
    opening.overrides = fibrolens_study::scenario::change::Change::of(&settings::BLOCK_PX, 0);
    window.app().workbench.files.start(Task::Open { opening: Box::new(opening), is_argument: true });
    window.wait_for_preview();
    window.click("Use this mask");
    window.tap([25.0, 25.0]);
    assert!(window.shows("block_px") && window.scenario().homogenisation.given_block_px().is_none());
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

#[test]
fn work_with_a_setting_that_cannot_be_used_still_comes_back_after_a_crash() {
    let folder = tempfile::tempdir().unwrap();
    let mut window = Window::with_data(paper_blank(200, 60), Some(folder.path().into()));
    window.click("Muscle");
    window.set("D across", "0.000001");
    window.wait_until("the error", |app| app.workbench.live.engine.state().error.is_some());
    let work = window.scenario().clone();
    drop(window);
    assert!(CrashRecovery::find_abandoned(folder.path()).is_some());

    let mut next = Window::with_data(paper_blank(10, 10), Some(folder.path().into()));
    next.click("Restore");
    next.wait_until("the error", |app| app.workbench.live.engine.state().error.is_some());
    assert!(*next.scenario() == work && next.shows("across_mm2_per_ms"));
}

#[test]
fn a_copy_that_cannot_be_kept_is_told_of() {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("data"), "a file").unwrap();
    let mut window = Window::with_data(paper_blank(200, 60), Some(folder.path().join("data")));
    window.click("Fibres");
    window.set("Fibre angle", "30");
    window.wait_until("the notice", |app| app.workbench.files.notice.is_some());
    assert!(window.shows("in case of a crash"));
}
