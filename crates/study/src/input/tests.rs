//! Scenario files and sweeps.

use fibrolens_engine::error::Error;
use fibrolens_engine::progress::Progress;
use fibrolens_engine::spelling::Choice;
use fibrolens_engine::tissue::corners::Corners;
use fibrolens_engine::tissue::fibres::Fibre;
use fibrolens_engine::tissue::mask::Pixel;
use fibrolens_engine::tissue::pattern::Pattern;
use fibrolens_engine::tissue::region::Region;
use fibrolens_imaging::options::{ImageSource, PixelSelector, ReadingOptions};
use proptest::prelude::*;

use super::sweep::SweepFile;
use crate::export::journal::{Journal, Shard};
use crate::export::table::TABLE;
use crate::scenario::fibres::FibreSource;
use crate::scenario::homogenisation::Homogenisation;
use crate::scenario::stimulus::Stimulus;
use crate::scenario::view::View;
use crate::scenario::{Scenario, settings};
use crate::testing::{assert_near, data, masks, seeded};

fn any_of<T: Choice + std::fmt::Debug + 'static>() -> impl Strategy<Value = T> {
    prop::sample::select(T::VARIANTS)
}

fn regions() -> impl Strategy<Value = Region> {
    let (point, length) = (|| [-5.0..5.0, -5.0..5.0], || 0.001..3.0);
    prop_oneof![
        (any_of(), prop::option::of(length())).prop_map(|(side, width_mm)| Region::Edge { side, width_mm }),
        (point(), point()).prop_map(|(from_mm, to_mm)| Region::Rectangle { from_mm, to_mm }),
        (point(), length()).prop_map(|(centre_mm, radius_mm)| Region::Disc { centre_mm, radius_mm }),
        (point(), point(), length()).prop_map(|(from_mm, to_mm, radius_mm)| Region::Line { from_mm, to_mm, radius_mm }),
    ]
}

prop_compose! {
    fn scenarios()(
        mask in masks(20),
        title in any::<String>(),
        numbers in [0.01..500.0, 0.001..1.0, 0.001..1.0, -360.0..360.0],
        settings in (any_of(), 0_usize..99, prop::option::of(0_usize..99), any_of(), prop::option::of(any_of()), any_of()),
        stimuli in prop::collection::vec((regions(), 0.0..999.0, 1_usize..9, -99.0..99.0), 0..4),
        patterns in prop::collection::vec((any_of(), 0.0..=1.0, any::<u32>(), prop::option::of(regions())), 0..3),
        probes in prop::collection::vec([0.0..1.0, 0.0..1.0], 0..4),
        duration_ms in prop::option::of(0.0..5000.0),
        source in prop::option::of(("\\PC*", prop::collection::vec(-9.0..9.0, 1..4), prop::option::of(any_of()), any::<bool>())),
    ) -> Scenario {
        let mut scenario = Scenario { title, ..Scenario::from_mask(mask) };
        let (tissue, (method, block_px, skin_px, bc, correction, grid)) = (&mut scenario.tissue, settings);
        [tissue.pixel_um, tissue.along_mm2_per_ms, tissue.across_mm2_per_ms, tissue.fibre_angle_deg] = numbers;
        tissue.patterns = patterns.into_iter().map(|(kind, density, seed, region)| Pattern { kind, density, seed, region, ..Pattern::default() }).collect();
        tissue.source = source.map(|(file, values, stain, keep_strands)| ImageSource { file, choices: ReadingOptions { collagen: Some(PixelSelector::Values(values)), stain, keep_strands, ..ReadingOptions::default() }, ..ImageSource::default() });
        let size_mm = tissue.grid().size_mm();
        scenario.homogenisation = Homogenisation { accuracy_percent: None, method, block_px, skin_px, bc, correction, grid, ..Homogenisation::default() };
        scenario.stimuli = stimuli.into_iter().map(|(region, start_ms, beats, strength_mv_per_ms)| Stimulus { beats, strength_mv_per_ms, ..Stimulus::new(region, start_ms) }).collect();
        scenario.run.probes_mm = probes.into_iter().map(|[x, y]| [x * size_mm[0], y * size_mm[1]]).collect();
        (scenario.run.between_mm, scenario.run.duration_ms) = (scenario.run.probes_mm.first_chunk().copied(), duration_ms);
        scenario
    }
}

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn any_scenario_survives_saving_and_opening(scenario in scenarios()) {
        let folder = tempfile::tempdir().unwrap();
        scenario.save(folder.path().join("a.toml")).unwrap();
        prop_assert_eq!(Scenario::open(folder.path().join("a.toml"), &Progress::default()).unwrap(), scenario);
    }

    #[test]
    fn a_damaged_scenario_is_refused_or_sound(at in 0_usize..1500, cut in 0_usize..6, junk in "[-0-9a-z#._\"=\\[\\]\n ]{0,6}") {
        let mut text = std::fs::read_to_string(data("format-1.toml")).unwrap();
        let at = text.floor_char_boundary(at % text.len());
        text.replace_range(at..text.floor_char_boundary(at + cut), &junk);
        match Scenario::from_toml(&text) {
            Ok(scenario) => prop_assert_eq!(Scenario::from_toml(&scenario.to_toml().unwrap()).unwrap(), scenario),
            Err(error) => prop_assert!(matches!(error, Error::Input(_))),
        }
    }
}

/// The keys of a scenario with the paper's choices, less those that format 7 writes out, as a file of an older format.
fn as_older_format(scenario: &Scenario, format: i64) -> toml::Table {
    let mut table: toml::Table = scenario.to_toml().unwrap().parse().unwrap();
    assert_eq!(table.insert("format".into(), format.into()), Some(7.into()));
    for (section, key, value) in [
        ("homogenisation", "parts", "merged".into()),
        ("homogenisation", "tensor_correction", "uniform".into()),
        ("tissue", "corners", "open".into()),
        ("tissue", "refine", 1.into()),
        ("tissue", "edge_strip", toml::Value::from("plain")),
    ] {
        assert_eq!(table[section].as_table_mut().unwrap().remove(key), Some(value));
    }
    table
}

#[test]
fn a_key_that_is_left_out_has_the_default_of_the_files_format() {
    let open = |format: u32, more: &str| {
        Scenario::from_toml(&format!("format = {format}\ntissue = {{ width_px = 20, height_px = 9 }}\n{more}"))
    };
    for format in 1..=6 {
        assert_eq!(open(format, "").unwrap(), crate::testing::paper_blank(20, 9));
    }
    assert_eq!(open(7, "").unwrap(), Scenario::blank(20, 9));
    let method = |more: &str| open(7, more).unwrap().homogenisation.method;
    assert_eq!(method("homogenisation.bc = 'periodic'"), crate::scenario::homogenisation::Method::Tensor);
    assert_eq!(
        method("homogenisation = { bc = 'periodic', method = 'connected' }"),
        crate::scenario::homogenisation::Method::Connected
    );
    for sizes in ["block_px = 0", "block_px = 5, block_um = 50"] {
        let error = open(7, &format!("homogenisation = {{ {sizes} }}")).unwrap_err().to_string();
        assert!(error.contains("block_px, on line 3"), "{error}");
    }
}

#[test]
fn a_file_of_format_7_opens_whole() {
    let scenario = Scenario::open(data("format-7.toml"), &Progress::default()).unwrap();
    let (tissue, settings, lesson) = (&scenario.tissue, scenario.homogenisation, scenario.lesson.as_ref().unwrap());
    assert_eq!(
        (tissue.refine, tissue.dt_ms, tissue.edge_strip),
        (crate::scenario::tissue::Refine::Times(2), Some(0.02), crate::scenario::stimulus::EdgeStrip::Plain)
    );
    assert_eq!((settings.block_um, settings.parts), (Some(120.0), fibrolens_engine::homogenise::blocks::Parts::Merged));
    assert_eq!(settings.applied_correction(), fibrolens_engine::homogenise::correction::Correction::None);
    assert!(
        lesson.tries[0].set.has(&settings::PAPER) && lesson.sweep.as_ref().unwrap().vary.homogenisations().len() == 4
    );
    assert_eq!(Scenario::from_toml(&scenario.to_toml().unwrap()).unwrap(), scenario);
}

#[test]
fn a_file_of_format_1_opens_whole_and_gives_the_same_numbers() {
    let scenario = Scenario::open(data("format-1.toml"), &Progress::default()).unwrap();
    let original: toml::Table = std::fs::read_to_string(data("format-1.toml")).unwrap().parse().unwrap();
    assert_eq!(as_older_format(&scenario, 1), original);
    assert_eq!(scenario.mask(&Progress::default()).unwrap().count(Pixel::Empty), 6);
    assert_near(
        scenario.simulate(&Progress::default()).unwrap().fine.unwrap().cv_cm_per_s.unwrap(),
        54.6,
        0.1,
        "velocity",
    );
}

#[test]
fn a_file_of_format_2_opens_whole() {
    let scenario = Scenario::open(data("format-2.toml"), &Progress::default()).unwrap();
    let original: toml::Table = std::fs::read_to_string(data("format-2.toml")).unwrap().parse().unwrap();
    assert_eq!(as_older_format(&scenario, 2), original);
}

#[test]
fn a_file_of_format_3_opens_whole() {
    let scenario = Scenario::open(data("format-3.toml"), &Progress::default()).unwrap();
    let (fibres, lesson) = (scenario.tissue.fibres.as_ref().unwrap(), scenario.lesson.as_ref().unwrap());
    let field = fibres.field().unwrap();
    for col in 0..80 {
        assert_eq!(field.get(col, 0), Fibre::at_deg(col as f64).guessed(col >= 70));
        assert_eq!(field.get(col, 1), Fibre::at_deg(30.5));
    }
    assert_eq!(fibres.from, Some(FibreSource::Round { centre_mm: [1.5, -2.0] }));
    assert!(fibres.smoothing_um == 50.0 && fibres.in_use && fibres.combed && fibres.notes == ["A note."]);
    assert_eq!((scenario.tissue.corners, lesson.view), (Corners::Closed, View::Fibres));
    assert_eq!(
        (lesson.tries[0].set.get(&settings::CORNERS), lesson.tries[0].set.get(&settings::FIBRE_FIELD)),
        (Some(Corners::Open), Some(false))
    );
    assert_eq!(lesson.sweep.as_ref().unwrap().vary.tissues().len(), 4);

    let text = scenario.to_toml().unwrap();
    assert!(text.contains("format = 7"));
    assert_eq!(Scenario::from_toml(&text).unwrap(), scenario);
    for (sound, damaged) in [("80 2\n", "80 3\n"), ("80 2\n", "80 2\nAAAA"), ("width_px = 80", "width_px = 81")] {
        let error = Scenario::from_toml(&text.replace(sound, damaged)).unwrap_err().to_string();
        assert!(error.contains("remove them") && error.to_lowercase().contains("line "), "{error}");
    }
}

#[test]
fn a_file_of_format_4_opens_whole() {
    let scenario = Scenario::open(data("format-4.toml"), &Progress::default()).unwrap();
    let lesson = scenario.lesson.as_ref().unwrap();
    assert_eq!((scenario.homogenisation.accuracy_percent, lesson.view), (Some(2.5), View::Pieces));
    assert_eq!(
        (lesson.tries[0].set.get(&settings::ACCURACY), lesson.tries[0].view),
        (Some(1.0), Some(View::Activation))
    );
    assert_eq!(lesson.sweep.as_ref().unwrap().vary.homogenisations().len(), 2);
    let text = scenario.to_toml().unwrap();
    assert!(text.contains("format = 7"));
    assert_eq!(Scenario::from_toml(&text).unwrap(), scenario);
}

/// Opens a file, and checks that saving it loses nothing.
fn opened_whole(name: &str) -> Scenario {
    let scenario = Scenario::open(data(name), &Progress::default()).unwrap();
    let mut original: toml::Value = toml::from_str(&std::fs::read_to_string(data(name)).unwrap()).unwrap();
    // It is saved in the newest format.
    original["format"] = 7.into();
    let text = scenario.to_toml().unwrap();
    assert!(holds(&toml::from_str(&text).unwrap(), &original), "{text}");
    assert_eq!(Scenario::from_toml(&text).unwrap(), scenario);
    scenario
}

#[test]
fn a_file_of_format_5_opens_whole() {
    assert_eq!(opened_whole("format-5.toml").lesson.unwrap().sweep.unwrap().vary.variants().unwrap().len(), 4);
}

#[test]
fn a_file_of_format_6_opens_whole() {
    assert_eq!(opened_whole("format-6.toml").run.electrodes.len(), 2);
}

/// Whether one value has all the keys of another, with their values.
fn holds(whole: &toml::Value, part: &toml::Value) -> bool {
    use toml::Value::{Array, Table};
    match (whole, part) {
        (Table(whole), Table(part)) => {
            part.iter().all(|(key, part)| whole.get(key).is_some_and(|whole| holds(whole, part)))
        }
        (Array(whole), Array(part)) => {
            whole.len() == part.len() && whole.iter().zip(part).all(|(whole, part)| holds(whole, part))
        }
        _ => whole == part,
    }
}

#[test]
fn mistakes_are_reported_with_their_line_and_key() {
    let start = "format = 1\n[tissue]\nwidth_px = 3\nheight_px = 2\n";
    for (rest, words) in [
        ("pixel_uum = 5", ["Line 5", "unknown field `pixel_uum`"]),
        ("pixel_um = \"ten\"", ["Line 5", "pixel_um"]),
        ("[homogenisation]\nbc = \"linaer\"", ["Line 6", "`linear`, `confined`, `periodic`"]),
        ("[[stimulus]]\n[[stimulus]]\nbeats = 0", ["line 7", "stimulus.2.beats"]),
        ("mask = \"\"\"\n...\n.#\n\"\"\"", ["Line 5", "row 2 of the mask has 2 pixels"]),
        ("mask = \"....\"", ["line 3", "the mask has 4"]),
    ] {
        let message = Scenario::from_toml(&format!("{start}{rest}")).unwrap_err().to_string();
        assert!(words.iter().all(|words| message.contains(words)), "{message}");
    }
    assert!(Scenario::from_toml("format = 8\n[unheard_of]\n").unwrap_err().to_string().contains("newer Fibrolens"));
}

#[test]
fn a_scenario_that_would_not_open_is_not_saved_over_one_that_does() {
    let (folder, mut scenario) = (tempfile::tempdir().unwrap(), Scenario::blank(3, 2));
    let path = folder.path().join("a.toml");
    scenario.save(&path).unwrap();
    scenario.tissue.pixel_um = -1.0;
    assert!(scenario.save(&path).is_err());
    assert_eq!(
        (Scenario::open(&path, &Progress::default()).unwrap(), folder.path().read_dir().unwrap().count()),
        (Scenario::blank(3, 2), 1)
    );
    assert!(
        Scenario::blank(3, 2)
            .save(folder.path().join("no/a.toml"))
            .unwrap_err()
            .to_string()
            .contains("folder does not exist")
    );
}

#[test]
fn shards_and_an_interrupted_sweep_end_in_the_same_table() {
    let file: SweepFile = toml::from_str(
        "format = 1\n[vary]\ndensity = [0.1, 0.2, 0.3]\nblock_px = [5, 10]\nbc = [\"linear\", \"periodic\"]",
    )
    .unwrap();
    let (root, progress) = (tempfile::tempdir().unwrap(), Progress::default());
    let sweep = file.plan_from(Scenario::blank(200, 20), root.path(), &progress).unwrap();
    let complete = |name: &str, shard: Shard| {
        let mut runs = 0;
        Journal::new(&sweep, &root.path().join(name)).unwrap().complete(shard, &progress, |_, _| runs += 1).unwrap();
        (runs, std::fs::read_to_string(root.path().join(name).join(TABLE)).unwrap())
    };
    // One fine run for each tissue serves all four settings.
    let (runs, table) = complete("whole", Shard::WHOLE);
    assert_eq!((runs, table.lines().count(), table.matches(",fine,").count()), (15, 16, 3));

    assert_eq!(complete("shards", "2/2".parse().unwrap()).0, 5);
    assert_eq!(complete("shards", "1/2".parse().unwrap()), (10, table.clone()));

    let (stopping, folder) = (Progress::default(), root.path().join("stopped"));
    let stop_at_seven = |run, _: &_| {
        if run == 6 {
            stopping.cancel();
        }
    };
    assert_eq!(
        Journal::new(&sweep, &folder).unwrap().complete(Shard::WHOLE, &stopping, stop_at_seven),
        Err(Error::Cancelled)
    );
    let journal = std::fs::read(folder.join("journal-1-of-1.jsonl")).unwrap();
    std::fs::write(folder.join("journal-1-of-1.jsonl"), &journal[..journal.len() - 20]).unwrap();
    assert_eq!(complete("stopped", Shard::WHOLE), (9, table));
}

#[test]
fn a_folder_of_masks_is_swept_and_their_names_stay_text() {
    let (root, progress) = (tempfile::tempdir().unwrap(), Progress::default());
    for name in ["=SUM(1), é.png", "b.png"] {
        std::fs::copy(data("masks/speckle.png"), root.path().join(name)).unwrap();
    }
    std::fs::write(root.path().join("settings.mat"), "no array").unwrap();
    let sweep = SweepFile { masks: Some(".".into()), ..SweepFile::default() }.plan(root.path(), &progress).unwrap();
    Journal::new(&sweep, &root.path().join("out")).unwrap().complete(Shard::WHOLE, &progress, |_, _| {}).unwrap();
    assert!(sweep.passed_over[0].contains("settings.mat"));
    let names: Vec<_> = csv::Reader::from_path(root.path().join("out").join(TABLE))
        .unwrap()
        .records()
        .map(|row| row.unwrap()[0].to_owned())
        .collect();
    assert_eq!(names, ["'=SUM(1), é.png", "'=SUM(1), é.png", "b.png", "b.png"]);
}

#[test]
fn every_study_can_be_planned() {
    let folder = std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join("../../studies");
    for name in ["density-coarse", "density-retained", "nozzle", "reference-strips", "unseen"] {
        assert!(
            SweepFile::open(&folder.join(name).with_extension("toml"))
                .unwrap()
                .plan(&folder, &Progress::default())
                .unwrap()
                .runs()
                > 100,
            "{name}"
        );
    }
}

#[test]
fn doubts_reach_the_report_the_saved_file_and_each_row_of_a_sweep() {
    let (root, progress) = (tempfile::tempdir().unwrap(), Progress::default());
    let row = |cells: &str| format!("{}\n", cells.repeat(40));
    let three_labels = row("0,0,0,0,0,").repeat(8) + &row("0,5,0,0,9,").repeat(2);
    std::fs::write(root.path().join("a.csv"), three_labels.replace(",\n", "\n")).unwrap();
    std::fs::copy(data("masks/barrier-50.png"), root.path().join("b.png")).unwrap();

    let scenario = Scenario::open(root.path().join("a.csv"), &progress).unwrap();
    let doubt = &scenario.tissue.doubts()[0].text;
    let saved = scenario.to_toml().unwrap();
    assert!(saved.contains("format = 7"));
    assert_eq!(Scenario::from_toml(&saved).unwrap().simulate(&progress).unwrap().warnings[0], *doubt);

    let sweep = SweepFile { masks: Some(".".into()), ..SweepFile::default() }.plan(root.path(), &progress).unwrap();
    Journal::new(&sweep, &root.path().join("out")).unwrap().complete(Shard::WHOLE, &progress, |_, _| {}).unwrap();
    let rows = rows_of(&root.path().join("out"));
    let shares: Vec<_> = rows.iter().map(|row| &row["collagen_fraction_of_tissue"]).collect();
    assert_eq!(shares, ["0.0800", "0.0800", "0.0400", "0.0400"]);
    assert!(rows[..2].iter().all(|row| row["warnings"].matches(doubt).count() == 1));
    assert!(rows[2..].iter().all(|row| !row["warnings"].contains(doubt) && row["warnings"].contains("to travel")));
}

fn rows_of(folder: &std::path::Path) -> Vec<std::collections::HashMap<String, String>> {
    csv::Reader::from_path(folder.join(TABLE)).unwrap().deserialize().map(Result::unwrap).collect()
}

#[test]
fn a_journal_of_format_1_is_resumed_with_no_run_done_again() {
    let (folder, progress) = (tempfile::tempdir().unwrap(), Progress::default());
    std::fs::copy(data("format-1-journal.jsonl"), folder.path().join("journal-1-of-1.jsonl")).unwrap();
    let sweep = SweepFile::open(&data("format-1-sweep.toml")).unwrap().plan(&data(""), &progress).unwrap();
    let journal = Journal::new(&sweep, folder.path()).unwrap();
    journal.complete(Shard::WHOLE, &progress, |run, _| panic!("run {run} was done again")).unwrap();
    let rows = rows_of(folder.path());
    assert!(rows.len() == 3 && rows.iter().all(|row| row["numerics_revision"] == "0" && !row["outcome"].is_empty()));
}
