//! The conduction report's pages.

use std::time::Duration;

use fibrolens_engine::tissue::mask::Mask;
use fibrolens_engine::tissue::pattern::PatternKind;

use super::*;
use crate::export::report::folder::FolderRequest;
use crate::input::folder::Slides;
use crate::testing::{data, paper_blank, paper_from_mask};

const HOSTILE: &str = "<script>alert('é')</script> \"q\" & co";

fn page_of(scenario: &Scenario) -> String {
    std::fs::read_to_string(exported(scenario, &[Export::Report]).path().join("report.html")).unwrap()
}

#[track_caller]
fn assert_inert_and_self_contained(page: &str) {
    for forbidden in ["<script", "<link", "<iframe", "url(", "@import", "NaN", "inf%"] {
        let text: String =
            page.split("base64,").map(|part| part.split_once('"').map_or("", |(_, rest)| rest)).collect();
        assert!(!text.contains(forbidden), "{forbidden}");
    }
    assert!(page.split(" src=\"").skip(1).all(|rest| rest.starts_with("data:image/")));
    assert!(page.split(" href=\"").skip(1).all(|rest| !rest.split('"').next().unwrap().contains(':')));
}

#[test]
fn a_page_begins_with_its_findings_ends_with_its_methods_and_keeps_the_title_as_text() {
    let mut scenario = with_collagen(160, 100, |col, _| (76..84).contains(&col));
    scenario.title = HOSTILE.into();
    scenario.tissue.along_mm2_per_ms = 0.123;
    let page = page_of(&scenario);
    assert_inert_and_self_contained(&page);
    let mut rest = page.as_str();
    for words in [
        "<h1>&lt;script&gt;alert('é')&lt;/script&gt; &quot;q&quot; &amp; co</h1>",
        "Collagen makes up 5% of the tissue in this section of 1.6 × 1 mm, and half of it lies in strands of 1 mm or longer.",
        "Along the fibres no wave gets through; across them a wave travels at",
        "Two of the four waves get through, there is no one-way block, and all of the muscle is reached.",
        "two-dimensional model, and no diagnosis",
        "blocked after 0.76 mm",
        "<h2>Methods</h2>",
        env!("CARGO_PKG_VERSION"),
        "0.123 mm²/ms",
    ] {
        rest = rest.split_once(words).unwrap_or_else(|| panic!("{words}")).1;
    }
}

#[test]
fn a_page_shows_the_image_and_says_what_is_in_doubt_or_that_the_image_has_gone() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("mask.csv");
    let row = |row: usize| {
        (0..80).map(|col| if (col + 7 * row).is_multiple_of(13) { "1" } else { "0" }).collect::<Vec<_>>().join(",")
    };
    std::fs::write(&path, (0..60).map(row).collect::<Vec<_>>().join("\n")).unwrap();
    let scenario = Scenario::open(&path, &Progress::default()).unwrap();
    let page = page_of(&scenario);
    assert!(page.contains("data:image/jpeg") && page.contains("Read as") && page.contains("gives no pixel size"));
    assert!(!page.contains(folder.path().to_str().unwrap()));
    std::fs::remove_file(path).unwrap();
    assert!(page_of(&scenario).contains("The image has gone or changed"));
}

#[test]
fn a_tear_is_not_blamed_on_collagen() {
    let pixel = |col, _| if (76..84).contains(&col) { Pixel::Empty } else { Pixel::Muscle };
    let page = page_of(&paper_from_mask(Mask::from_fn(160, 100, pixel).unwrap()));
    assert!(
        page.contains("no wave gets through, nor would it without the collagen") && page.contains("a tear or a gap")
    );
}

#[test]
fn odd_tissue_gets_a_page() {
    let speck = |col, row| if (col, row) == (3, 3) { Pixel::Muscle } else { Pixel::Collagen };
    let mut oblique = crate::testing::patterned(90, 12, PatternKind::Diffuse, 0.7, 1);
    oblique.tissue.fibre_angle_deg = 45.0;
    for scenario in
        [paper_blank(1, 1), paper_blank(120, 1), paper_from_mask(Mask::from_fn(9, 9, speck).unwrap()), oblique]
    {
        assert_inert_and_self_contained(&page_of(&scenario));
    }
}

fn folder_request(slides: &Path, folder: &Path) -> FolderRequest {
    let slides = Slides {
        folder: slides.into(),
        choices: Default::default(),
        base: paper_blank(1, 1),
        overrides: Default::default(),
    };
    FolderRequest { slides, folder: folder.into(), keeps_fibre_angle: false, overwrite: false }
}

#[test]
#[cfg(unix)]
fn a_bad_file_does_not_stop_a_folder_and_names_stay_text() {
    let [slides, out] = [(); 2].map(|()| tempfile::tempdir().unwrap());
    let names = ["<img onerror='x'> \"é\".png", "=1+1.png", "broken <script>.png"];
    for name in &names[..2] {
        std::fs::copy(data("masks/speckle.png"), slides.path().join(name)).unwrap();
    }
    std::fs::write(slides.path().join(names[2]), b"\x89PNG\r\n\x1a\n").unwrap();
    let request = folder_request(slides.path(), out.path());
    let summaries = request.write(&Progress::default()).unwrap();
    assert_eq!(summaries.iter().map(|summary| summary.error.is_empty()).collect::<Vec<_>>(), [true, true, false]);

    let read = |name: &str| std::fs::read_to_string(out.path().join(name)).unwrap();
    let index = read("index.html");
    assert_inert_and_self_contained(&index);
    assert!(index.contains("&lt;img onerror='x'&gt; &quot;é&quot;.png") && index.contains("has no report"));
    assert!(!index.contains(slides.path().to_str().unwrap()));
    for summary in &summaries[..2] {
        assert!(index.contains(&format!("href=\"{}\"", summary.page)));
        assert_inert_and_self_contained(&read(&summary.page));
    }
    let table = read("slides.csv");
    let files: Vec<_> =
        csv::Reader::from_reader(table.as_bytes()).records().map(|row| row.unwrap()[0].to_owned()).collect();
    assert_eq!(files, [names[0], "'=1+1.png", names[2]]);
    assert!(roxmltree::Document::parse(&read("slowing.svg")).is_ok());
    assert!(request.write(&Progress::default()).unwrap_err().to_string().contains("already exists"));
}

#[test]
fn a_folder_s_progress_only_rises_and_cancelling_leaves_no_index() {
    let out = tempfile::tempdir().unwrap();
    let earlier = ["index.html", "slides.csv", "slowing.svg"].map(|name| out.path().join(name));
    earlier.iter().for_each(|path| std::fs::write(path, "of an earlier run").unwrap());
    let request = FolderRequest { overwrite: true, ..folder_request(&data("strips"), out.path()) };
    let progress = Progress::default();
    let result = std::thread::scope(|scope| {
        let work = scope.spawn(|| request.write(&progress));
        let mut last = 0.0;
        while !progress.stage().contains("slide 2 of 15") && !work.is_finished() {
            assert!(progress.fraction() >= last);
            last = progress.fraction();
            std::thread::sleep(Duration::from_millis(2));
        }
        progress.cancel();
        assert_near(last.into(), 1.0 / 15.0, 0.02, "the first slide's share");
        work.join().unwrap()
    });
    assert!(matches!(result, Err(Error::Cancelled)));
    assert!(out.path().join("diffuse-10-png/report.html").exists() && !earlier.iter().any(|path| path.exists()));
}
