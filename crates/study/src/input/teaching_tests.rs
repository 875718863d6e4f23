//! Strokes that were drawn on one section serve a whole folder.

use std::path::Path;

use fibrolens_engine::progress::Progress;
use fibrolens_engine::tissue::mask::Pixel;
use fibrolens_imaging::image_file::read_image;
use fibrolens_imaging::options::ReadingOptions;
use fibrolens_imaging::testing::sections::{FAMILIES, dice, five_strokes, render, save, section};

use crate::experiment::sweep::Base;
use crate::input::sweep::SweepFile;
use crate::scenario::Scenario;

#[test]
fn five_strokes_teach_an_unknown_stain_and_a_sweep_applies_them_to_a_folder() {
    let (folder, progress) = (tempfile::tempdir().unwrap(), Progress::default());
    let read = |path: &Path, choices: &ReadingOptions| read_image(path, choices, &progress);
    let truths = [(1, "a.png"), (2, "b.png")].map(|(seed, name)| section(seed, &folder.path().join(name)));
    save(&render(&truths[0], &FAMILIES[6], 1), &folder.path().join("c.png"));
    assert!(!read(&folder.path().join("a.png"), &ReadingOptions::default()).unwrap().source.doubts.is_empty());

    let choices =
        ReadingOptions { strokes: five_strokes(&truths[0]), pixel_um: Some(10.0), ..ReadingOptions::default() };
    let mut scenario = Scenario::blank(1, 1);
    scenario.take_tissue_from(&read(&folder.path().join("a.png"), &choices).unwrap());
    scenario.save(folder.path().join("taught.toml")).unwrap();
    assert_eq!(Scenario::open(folder.path().join("taught.toml"), &progress).unwrap(), scenario);

    let file = SweepFile { input: Some("taught.toml".into()), masks: Some(".".into()), ..SweepFile::default() };
    let sweep = file.plan(folder.path(), &progress).unwrap();
    assert_eq!(sweep.bases[0].scenario.tissue.mask, scenario.tissue.mask);
    for (Base { name, scenario }, truth) in sweep.bases.iter().zip(&truths) {
        let score = dice(&scenario.mask(&progress).unwrap(), truth, Pixel::Collagen);
        assert!(score > 0.85 && scenario.tissue.doubts().is_empty(), "{name}: {score}, {:?}", scenario.tissue.doubts());
    }
    assert!(sweep.bases[2].scenario.tissue.doubts()[0].text.contains("unlike any of the examples"));
}
