//! No export touches a file that the run read.

use std::fs;
use std::os::unix::fs::symlink;

use proptest::prelude::*;

use super::*;
use crate::input::opening::Opening;
use crate::scenario::change::Change;
use crate::scenario::settings;
use crate::testing::{data, seeded};

const EXPORTS: [Export; 6] =
    [Export::Mask, Export::Tensors, Export::Activation, Export::Vtk, Export::Pictures, Export::Gif];
/// Names that exports write or clear away. Images are known by their content, so any name will do for one.
const NAMES: [&str; 8] = [
    "mask.png",
    "fibre-angles.npy",
    "phi.npy",
    "tensors.csv",
    "report.json",
    "film.gif",
    "frame-0001.png",
    "mask-exported.png",
];

/// How a name in the folder leads to an input.
#[derive(Clone, Copy, Debug)]
enum Way {
    Itself,
    LinkToIt,
    LinkFromIt,
    HardLink,
    LinkedFolder,
}

/// Writes an input, and gives the path by which the run is to read it.
fn place(root: &Path, name: &str, way: Way, bytes: &[u8]) -> PathBuf {
    let (inside, outside) = (root.join("out").join(name), root.join(format!("own-{name}")));
    let _ = fs::remove_file(&inside);
    fs::write(if matches!(way, Way::LinkToIt) { &outside } else { &inside }, bytes).unwrap();
    match way {
        Way::Itself => return root.join("out/../out").join(name),
        Way::LinkedFolder => return root.join("linked").join(name),
        Way::LinkToIt => symlink(&outside, &inside),
        Way::LinkFromIt => symlink(&inside, &outside),
        Way::HardLink => fs::hard_link(&inside, &outside),
    }
    .unwrap();
    outside
}

fn ways() -> impl Strategy<Value = Way> {
    prop::sample::select(&[Way::Itself, Way::LinkToIt, Way::LinkFromIt, Way::HardLink, Way::LinkedFolder][..])
}

proptest! {
    #![proptest_config(seeded(60))]

    #[test]
    fn every_file_that_the_run_read_is_unchanged(
        names in prop::sample::subsequence(&NAMES[..], 2).prop_shuffle(),
        ways in [ways(), ways(), ways()],
        exports in prop::sample::subsequence(&EXPORTS[..], 1..=EXPORTS.len()),
        overwrite in prop::bool::weighted(0.8),
        has_scenario in any::<bool>(),
    ) {
        let root = tempfile::tempdir().unwrap();
        let (root, out) = (root.path(), root.path().join("out"));
        fs::create_dir(&out).unwrap();
        symlink(&out, root.join("linked")).unwrap();
        let request = Request { views: vec![View::Voltage], overwrite, ..request(&out, &exports) };
        // An earlier export, whose files a forced one clears away.
        fs::write(out.join(SCENARIO_FILE), paper_blank(9, 9).to_toml().unwrap()).unwrap();

        let image_bytes = fs::read(data("masks/barrier-50.png")).unwrap();
        let image = place(root, names[0], ways[0], &image_bytes);
        let [width, height] = Scenario::open(data("masks/barrier-50.png"), &Progress::default()).unwrap().tissue.size_px();
        let angles = place(root, names[1], ways[1], ("30 ".repeat(width) + "\n").repeat(height).as_bytes());
        let mut read = vec![image.clone(), angles.clone()];
        let mut opening = Opening { input: image.clone(), ..Opening::default() };
        if has_scenario {
            let text = format!("format = 7 # by hand\ntissue.source.file = {image:?}");
            opening.input = place(root, SCENARIO_FILE, ways[2], text.as_bytes());
            read.push(opening.input.clone());
        }
        opening.overrides = Change::of(&settings::FIBRES, &angles).and(&settings::DURATION, 0.5);
        let before: Vec<_> = read.iter().map(|path| fs::read(path).unwrap()).collect();

        let (scenario, _) = opening.open(&Progress::default()).unwrap();
        let written = write(&request, &scenario, &Progress::default());
        let lacks_a_name = names.contains(&"mask.png") && names.contains(&"mask-exported.png");
        prop_assert!(written.is_ok() == overwrite || lacks_a_name, "{written:?}");
        prop_assert!(read.iter().map(|path| fs::read(path).ok()).eq(before.into_iter().map(Some)));
    }
}

#[test]
fn a_result_that_would_replace_an_input_takes_its_spare_name_for_as_long_as_it_must() {
    let folder = exported(&marked(), &[Export::Tensors]);
    let request = Request { overwrite: true, ..request(folder.path(), &[Export::Tensors]) };
    let (spare, progress) = (folder.path().join("scenario-exported.toml"), Progress::default());
    let opened = Scenario::open(folder.path().join(SCENARIO_FILE), &progress).unwrap();
    let changed = Scenario { title: "Changed".into(), ..opened.clone() };
    write(&request, &changed, &progress).unwrap();
    assert_eq!(fs::read_to_string(&spare).unwrap(), changed.to_toml().unwrap());
    write(&request, &opened, &progress).unwrap();
    assert!(!spare.exists());
}
