//! Opening, saving, recovering and exporting.

use std::path::Path;

use fibrolens_study::input::opening::Opening;
use fibrolens_study::scenario::settings;
use fibrolens_study::testing::{data, paper_blank};

use super::*;
use crate::ui::desktop::Desktop;
use crate::workbench::edit::Edit;
use crate::workbench::files::FileEdit;
use crate::workbench::recovery::CrashRecovery;
use crate::workbench::task::{Intent, Task};
use crate::workbench::tools::Tool;

impl Window {
    pub(super) fn open(&mut self, path: &Path) {
        self.press(Modifiers::COMMAND, Key::O);
        self.type_into(Role::TextInput, "Path", path.to_str().unwrap());
        self.wait_until("the file", |app| app.workbench.files.task.is_none());
    }

    pub(super) fn wait_for_preview(&mut self) {
        self.wait_until("the preview", |app| {
            app.workbench.files.import.as_ref().is_some_and(|import| import.ready().is_some())
        });
    }

    /// Drags between two points of the import dialog's original, given as shares of its width and height.
    fn drag_on_original(&mut self, from: [f32; 2], to: [f32; 2]) {
        let image = self.0.get_by_label("Original image").rect();
        let [from, to] = [from, to].map(|shares| image.lerp_inside(shares));
        self.0.hover_at(from);
        self.0.drag_at(from);
        self.0.hover_at(to);
        self.0.drop_at(to);
        self.wait_for_preview();
    }

    fn paint(&mut self) {
        self.click("Brush");
        self.drag([20.0, 20.0], [60.0, 40.0]);
    }
}

#[test]
fn saved_work_opens_again_whole() {
    let (mut window, folder) = (Window::blank(), tempfile::tempdir().unwrap());
    window.paint();
    window.click("Probe");
    window.tap([150.0, 30.0]);
    let work = window.scenario().clone();
    window.press(Modifiers::COMMAND, Key::S);
    window.type_into(Role::TextInput, "Path", folder.path().join("work").to_str().unwrap());
    window.wait_until("the save", |app| !app.workbench.document.is_dirty());

    window.press(Modifiers::COMMAND, Key::N);
    // Enter takes the value, and confirms.
    window.set("Width", "1.5");
    assert_eq!((window.mask().width_px(), window.collagen_px()), (150, 0));
    window.click("File");
    window.0.get_by_label_contains("Open recent").click();
    window.0.run_steps(3);
    window.click("work.toml");
    window.wait_until("the file", |app| app.workbench.document.scenario == work);
}

#[test]
fn unsaved_work_is_asked_about_and_a_bad_file_loses_nothing() {
    let mut window = Window::blank();
    window.paint();
    let work = window.scenario().clone();
    window.0.input_mut().viewports.entry(egui::ViewportId::ROOT).or_default().events.push(egui::ViewportEvent::Close);
    window.0.run_steps(3);
    assert!(window.shows("Save your changes?"));
    window.click("Cancel");
    assert!(!window.app().workbench.files.closing);

    window.open(&data("README.md"));
    window.click("Discard changes");
    window.wait_until("the error", |app| app.workbench.files.notice.is_some());
    assert!(window.shows("Cannot open") && *window.scenario() == work && window.app().workbench.document.is_dirty());
}

#[test]
fn work_comes_back_after_a_crash_but_not_while_its_window_lives() {
    let (folder, after_crash) = (tempfile::tempdir().unwrap(), tempfile::tempdir().unwrap());
    let mut window = Window::with_data(paper_blank(200, 60), Some(folder.path().into()));
    window.paint();
    let copy = || {
        folder
            .path()
            .read_dir()
            .unwrap()
            .flatten()
            .find(|entry| entry.path().extension().is_some_and(|extension| extension == "toml"))
    };
    window.wait_until("the copy", |_| copy().is_some());
    assert_eq!(CrashRecovery::find_abandoned(folder.path()), None);

    // What a crash leaves is the copy, with no lock held.
    std::fs::copy(copy().unwrap().path(), after_crash.path().join(copy().unwrap().file_name())).unwrap();
    let mut next = Window::with_data(paper_blank(10, 10), Some(after_crash.path().into()));
    next.click("Restore");
    let work = window.scenario().clone();
    next.wait_until("the work", |app| app.workbench.document.scenario == work && app.workbench.document.is_dirty());

    window.press(Modifiers::COMMAND, Key::Q);
    window.click("Discard changes");
    drop(window);
    assert_eq!(folder.path().read_dir().unwrap().count(), 0);
}

#[test]
fn a_plain_mask_takes_one_click_and_can_be_read_again() {
    let mut window = Window::blank();
    window.open(&data("masks/barrier-50.png"));
    window.wait_for_preview();
    assert!(window.shows("0.5 × 0.5 mm at 10 µm"));
    window.click("Use this mask");
    assert_eq!(window.collagen_px(), 100);

    window.click("Read again…");
    window.wait_for_preview();
    // The first label is the background.
    window.0.get_all_by_label("Empty").next().unwrap().click();
    window.wait_for_preview();
    window.set("Crop width", "30");
    window.set("Image pixel size", "20");
    window.wait_for_preview();
    window.click("Use this mask");
    assert_eq!((window.mask().count(Pixel::Empty), window.scenario().tissue.pixel_um), (28 * 50, 20.0));
    assert_eq!(window.scenario().tissue.source.as_ref().unwrap().choices.crop_px, Some([0, 0, 30, 50]));
}

#[test]
fn a_dropped_file_opens_and_its_scale_bar_can_be_measured() {
    let mut window = Window::blank();
    window.drop_file(&data("masks/barrier-50.png"));
    window.wait_for_preview();
    window.click("From a scale bar");
    window.drag_on_original([0.25, 0.5], [0.75, 0.5]);
    window.click("Use this mask");
    assert_eq!(window.scenario().tissue.pixel_um, 4.0);
}

#[test]
fn strokes_on_an_image_are_asked_about_before_another_file_or_quitting() {
    let mut window = Window::blank();
    window.open(&data("masks/barrier-50.png"));
    window.wait_for_preview();
    window.click("Mark muscle");
    window.drag_on_original([0.2, 0.2], [0.3, 0.2]);
    let mut intend = |intent, answer| {
        window.app().workbench.apply(Edit::File(FileEdit::Intend(intent)));
        window.0.run_steps(3);
        assert!(window.shows("Discard your strokes?"));
        window.click(answer);
        let import = window.app().workbench.files.import.as_ref();
        import.map_or(0, |import| import.answers.choices.strokes.len())
    };
    assert_eq!(intend(Intent::Quit, "Keep them"), 1);
    assert_eq!(intend(Intent::Open(data("masks/benchmark.png")), "Discard strokes"), 0);
    window.wait_until("the other image", |app| {
        app.workbench.files.import.as_ref().is_some_and(|import| import.path.ends_with("benchmark.png"))
    });
}

#[test]
fn exporting_asks_before_it_replaces() {
    let (mut window, folder) = (Window::blank(), tempfile::tempdir().unwrap());
    window.report();
    for again in [false, true] {
        window.press(Modifiers::COMMAND, Key::E);
        window.click("Data");
        window.type_into(Role::TextInput, "Export folder", folder.path().to_str().unwrap());
        assert_eq!(window.shows("This would replace"), again);
        if again {
            window.click("Replace them");
        }
        window.wait_until("the export", |app| {
            app.workbench.files.task.is_none()
                && app.workbench.files.notice.as_ref().is_some_and(|notice| !notice.is_error)
        });
        assert!(
            ["activation-fine.csv", "tensors.csv", "scenario.toml"]
                .iter()
                .all(|name| folder.path().join(name).exists())
        );
    }
}

#[test]
fn a_doubt_opens_the_dialog_and_stays_by_the_result_until_examples_settle_it() {
    let (mut window, folder) = (Window::blank(), tempfile::tempdir().unwrap());
    let path = folder.path().join("fluorescence.png");
    let glow =
        |col: u32, row: u32| [0, if (40..60).contains(&row) { 180 } else { 20 } + ((col * 7 + row * 13) % 30) as u8, 0];
    image::RgbImage::from_fn(200, 100, |col, row| glow(col, row).into()).save(&path).unwrap();
    let opening = |input| {
        let mut opening = Opening { input, ..Opening::default() };
        opening.overrides = fibrolens_study::scenario::change::Change::of(&settings::BLOCK_PX, 5);
        Box::new(opening)
    };

    window
        .app()
        .workbench
        .files
        .start(Task::Open { opening: opening(data("masks/barrier-50.png")), is_argument: true });
    // Even a reading with no doubt is shown first.
    window.wait_for_preview();
    window.click("Use this mask");
    window.app().workbench.files.start(Task::Open { opening: opening(path), is_argument: true });
    window.wait_for_preview();
    assert!(window.shows("like fluorescence"));
    window.click("Use this mask");
    window.report();
    assert!(!window.shows("--pixel-um"));
    assert!(window.shows("The reading is a guess") && window.scenario().homogenisation.block_px == 5);

    window.click("The reading is a guess. Check it…");
    window.wait_for_preview();
    // Against the guess: the bright band is muscle.
    for (tool, height) in [("Mark muscle", 0.5), ("Mark collagen", 0.2), ("Mark empty", 0.9)] {
        window.click(tool);
        window.drag_on_original([0.2, height], [0.8, height]);
    }
    window.click("Undo the stroke");
    window.press(Modifiers::NONE, Key::Escape);
    window.wait_for_preview();
    assert!(window.shows("gives no pixel size"));
    window.click("10 µm is right");
    window.wait_for_preview();
    window.click("Use this mask");
    let mask = window.mask();
    assert!(mask.conducts(10, 50) && mask.get(10, 85) == Pixel::Collagen && mask.count(Pixel::Empty) == 0);
    assert!(!window.shows("The reading is a guess"));
    assert_eq!(window.scenario().tissue.source.as_ref().unwrap().choices.strokes.len(), 2);

    window.report();
    window.wait_until("the original", |app| {
        app.workbench.display.painted().is_some_and(|painted| painted.scene.original.is_some())
    });
    let clock_ms = window.app().workbench.live.playback.clock_ms;
    window.click("Original");
    window.0.get_by_role_and_label(Role::Slider, "Strength of the original").focus();
    window.0.run_steps(2);
    window.press(Modifiers::NONE, Key::ArrowRight);
    assert!(window.scenario().underlay.as_ref().unwrap().strength != 0.5 && window.app().workbench.results().is_some());
    assert!(clock_ms > 0.0 && window.app().workbench.live.playback.clock_ms >= clock_ms);
}

#[test]
fn a_paste_is_offered_in_place_of_a_drop_under_wayland() {
    let mut window = Window::blank();
    window.press(Modifiers::COMMAND, Key::O);
    for (variables, is_invited) in [(&["DISPLAY"][..], true), (&["DISPLAY", "WAYLAND_DISPLAY"], false)] {
        window.app().desktop = Desktop::named_by(|variable| variables.contains(&variable));
        window.0.run_steps(2);
        assert_eq!([window.shows("drop a file"), window.shows("paste it with Ctrl+V")], [is_invited, !is_invited]);
    }
    window.click("Cancel");
    let folder = tempfile::tempdir().unwrap();
    std::fs::copy(data("masks/barrier-50.png"), folder.path().join("my mask.png")).unwrap();
    window.0.event(Event::Paste("some words".into()));
    window.0.run_steps(3);
    assert!(window.shows("names no file"));
    window.0.event(Event::Paste(format!("copy\nfile://{}/my%20mask.png\n", folder.path().display())));
    window.wait_for_preview();
    assert!(window.shows("Read my mask.png"));
}

#[test]
fn an_export_is_previewed_for_its_purpose() {
    let mut window = Window::blank();
    window.report();
    window.press(Modifiers::COMMAND, Key::E);
    for (purpose, preview) in
        [("Film", "Preview"), ("Data", "tensors.csv begins"), ("Simulator", "carp.pts, "), ("Figure", "Preview")]
    {
        window.click(purpose);
        window.wait_to_show(preview);
    }
}

#[test]
fn cancelling_a_new_canvas_leaves_the_tool_as_it_was() {
    let mut window = Window::blank();
    window.paint();
    window.click("Probe");
    for (answer, tool) in [("Cancel", Tool::Probe), ("Discard changes", Tool::Brush)] {
        window.press(Modifiers::COMMAND, Key::N);
        window.click("Create");
        window.click(answer);
        assert_eq!(window.app().workbench.tools.settings.tool, tool);
    }
}
