//! The Report command.

use super::*;

fn written(window: &mut Window) -> std::path::PathBuf {
    window.wait_until("the report", |app| app.workbench.files.notice.is_some());
    assert!(window.shows("Open the report"));
    window.app().workbench.files.notice.take().unwrap().page.unwrap()
}

#[test]
fn a_report_is_written_on_this_tissue_and_asks_before_it_replaces_one() {
    let folder = tempfile::tempdir().unwrap();
    let mut window = Window::blank();
    for is_again in [false, true] {
        window.press(Modifiers::COMMAND, Key::R);
        window.type_into(Role::TextInput, "Report folder", folder.path().to_str().unwrap());
        assert_eq!(window.shows("This would replace"), is_again);
        if is_again {
            window.click("Replace them");
        }
        let page = written(&mut window);
        assert!(std::fs::read_to_string(page).unwrap().contains("has no collagen"));
    }
}

#[test]
fn a_folder_of_slides_gets_an_index_at_the_pixel_size_that_is_set() {
    let [slides, out] = [(); 2].map(|()| tempfile::tempdir().unwrap());
    std::fs::copy(fibrolens_study::testing::data("masks/speckle.png"), slides.path().join("a.png")).unwrap();
    let mut window = Window::blank();
    window.press(Modifiers::COMMAND, Key::R);
    window.click("Folder of slides");
    window.click("The same for all");
    window.set("Slides' pixel size", "12");
    window.type_into(Role::TextInput, "Report folder", out.path().to_str().unwrap());
    window.type_into(Role::TextInput, "Folder of slides to read", slides.path().to_str().unwrap());
    assert_eq!(written(&mut window), out.path().join("index.html"));
    assert!(std::fs::read_to_string(out.path().join("a-png/report.html")).unwrap().contains("12 µm a pixel"));
}
