//! A sweep loses no result: its own, or another's.

use std::collections::HashMap;
use std::path::PathBuf;

use crate::{SPECKLE, refusal, stderr, stdout};

/// A folder with a small canvas in it, to sweep.
struct Study(tempfile::TempDir);

impl Study {
    fn new() -> Self {
        let study = Self(tempfile::tempdir().unwrap());
        study.set_canvas(200);
        study
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn set_canvas(&self, width_px: usize) {
        let text = format!("format = 1\ntissue = {{ width_px = {width_px}, height_px = 20 }}");
        std::fs::write(self.path("canvas.toml"), text).unwrap();
    }

    /// `keys` are the rest of the sweep's file.
    fn sweep(&self, program: fn(&[&str]) -> String, keys: &str, flags: &[&str]) -> String {
        let (file, out) = (self.path("sweep.toml"), self.path("out"));
        std::fs::write(&file, format!("format = 1\ninput = \"canvas.toml\"\nmodels = [\"fine\"]\n{keys}")).unwrap();
        program(&[&["sweep", file.to_str().unwrap(), "--out", out.to_str().unwrap()], flags].concat())
    }

    fn column(&self, name: &str) -> Vec<String> {
        let mut table = csv::Reader::from_path(self.path("out/results.csv")).unwrap();
        table.deserialize().map(|row: csv::Result<HashMap<String, String>>| row.unwrap()[name].clone()).collect()
    }

    fn add_masks(&self, names: &[&str]) {
        std::fs::create_dir(self.path("masks")).unwrap();
        for name in names {
            std::fs::copy(SPECKLE, self.path("masks").join(name)).unwrap();
        }
    }
}

#[test]
fn a_sweep_replaces_a_table_unasked_only_if_it_keeps_every_row() {
    let study = Study::new();
    study.sweep(stderr, "vary.density = [0.1]", &[]);
    study.sweep(stderr, "vary.density = [0.1, 0.2]", &[]);
    assert!(study.sweep(refusal, "vary.density = [0.2, 0.3]", &[]).contains("--force"));
    // The same settings on another tissue.
    study.set_canvas(220);
    assert!(study.sweep(refusal, "vary.density = [0.1, 0.2]", &[]).contains("--force"));
    assert_eq!(study.column("density"), ["0.1", "0.2"]);

    study.sweep(stderr, "vary.density = [0.3]", &["--force"]);
    study.sweep(stderr, "vary.density = [0.3, 0.35]", &[]);
    assert_eq!(study.column("density"), ["0.3", "0.35"]);
}

#[test]
fn a_run_that_fails_is_recorded_and_the_sweep_goes_on() {
    let study = Study::new();
    for _ in ["first", "resumed"] {
        let said = study.sweep(stderr, "vary.density = [0.1, 1.0, 0.2]", &[]);
        assert!(said.contains("warning: Run 2 (density 1, fine) failed") && said.contains("no muscle"), "{said}");
        assert_eq!(study.column("outcome"), ["propagated", "failed", "propagated"]);
        assert!(study.column("warnings")[1].contains("no muscle"));
    }
    assert!(Study::new().sweep(refusal, "vary.density = [1.0]", &[]).contains("no muscle"));
}

#[test]
fn one_bad_mask_does_not_stop_a_folder() {
    let study = Study::new();
    study.add_masks(&["a.png"]);
    std::fs::write(study.path("masks/b.png"), &std::fs::read(SPECKLE).unwrap()[..60]).unwrap();
    std::fs::copy("tests/data/masks/benchmark.png", study.path("masks/c.png")).unwrap();
    // The line lies outside the first mask.
    let text = "format = 1\ntissue = { width_px = 400, height_px = 100 }\nrun.between_mm = [[1, 0.5], [3, 0.5]]";
    std::fs::write(study.path("canvas.toml"), text).unwrap();
    assert!(study.sweep(stderr, "masks = \"masks\"", &[]).contains("b.png"));
    assert_eq!(study.column("mask"), ["a.png", "c.png"]);
    assert_eq!(study.column("outcome"), ["failed", "propagated"]);
}

#[test]
fn a_table_has_only_columns_that_hold_something_and_the_plot_names_the_masks() {
    let study = Study::new();
    study.add_masks(&["left & right.png", "septum.png"]);
    study.sweep(stderr, "masks = \"masks\"", &[]);
    let mut table = csv::Reader::from_path(study.path("out/results.csv")).unwrap();
    for name in table.headers().unwrap() {
        assert!(study.column(name).iter().any(|cell| !cell.is_empty()), "{name}");
    }
    let plot = std::fs::read_to_string(study.path("out/results.svg")).unwrap();
    assert!(plot.contains("left &amp; right.png") && plot.contains("septum.png"), "{plot}");
}

#[test]
fn a_sweep_s_patterns_add_to_its_masks() {
    let study = Study::new();
    study.add_masks(&["a.png"]);
    assert!(study.sweep(refusal, "masks = \"masks\"\nvary.seed = [1, 2]", &[]).contains("density"));
    let said = study.sweep(stderr, "masks = \"masks\"\nvary = { density = [0.0, 0.1], bc = [\"linear\"] }", &[]);
    // 410 of its 1200 pixels are collagen, and then a tenth of the rest.
    assert_eq!(study.column("collagen_fraction_of_tissue"), ["0.3417", "0.4075"]);
    assert!(said.contains("bc has no effect"), "{said}");
}

#[test]
fn a_sweep_ranks_its_settings_and_gives_the_same_errors_in_shards() {
    let study = Study::new();
    let file = study.path("both.toml");
    let text = "format = 1\ninput = \"canvas.toml\"\nvary = { density = [0.2], block_px = [2, 20] }";
    std::fs::write(&file, text).unwrap();
    let sweep = |folder: &str, shard: &str| {
        let out = study.path(folder);
        stdout(&["sweep", file.to_str().unwrap(), "--out", out.to_str().unwrap(), "--shard", shard])
    };
    let printed = sweep("whole", "1/1");
    let ranked: Vec<_> = printed.lines().skip(2).collect();
    assert!(ranked.len() == 2 && ranked[0].contains("block 20,") && ranked[1].contains("block 2,"), "{printed}");
    // The first two shards have no fine run of their own.
    for shard in ["3/3", "2/3", "1/3"] {
        sweep("out", shard);
    }
    let [whole, sharded] =
        ["whole", "out"].map(|folder| std::fs::read(study.path(folder).join("results.csv")).unwrap());
    assert_eq!(whole, sharded);
    let errors = study.column("activation_error_percent");
    assert!(errors[2].parse::<f64>().unwrap() < errors[1].parse().unwrap(), "{errors:?}");
}

#[test]
fn a_sweep_varies_any_setting_by_its_key_and_does_protocols() {
    let study = Study::new();
    let keys = "[vary]\ntissue.physiology.scale.na = [0.5, 1]\nstimulus.1.start_ms = [0, 2]";
    study.sweep(stderr, keys, &[]);
    assert_eq!(study.column("tissue.physiology.scale.na"), ["0.5", "0.5", "1", "1"]);
    let far_edge_ms: Vec<f64> = study.column("far_edge_ms").iter().map(|ms| ms.parse().unwrap()).collect();
    assert!(far_edge_ms[0] > far_edge_ms[2] && (far_edge_ms[1] - far_edge_ms[0] - 2.0).abs() < 0.1, "{far_edge_ms:?}");
    assert_eq!(study.column("reentry"), ["none"; 4]);

    let keys = "[vary]\ntissue.cell = ['light']\ntissue.physiology.scale.kr = [1, 3]\nrun.protocol = ['refractory']";
    study.sweep(stderr, keys, &["--force"]);
    let refractory_ms: Vec<f64> = study.column("refractory_ms").iter().map(|ms| ms.parse().unwrap()).collect();
    assert!(
        refractory_ms[0] > refractory_ms[1] + 20.0 && study.path("out/results-trials.csv").exists(),
        "{refractory_ms:?}"
    );

    for (key, words) in [
        ("tissue.physiology.atp = [3]", "unknown field `atp`"),
        ("tissue.physiology.atp_mmol_per_l = [3, 9]", "must be from 2 to 6.8"),
        ("stimulus.2.start_ms = [3]", "no such setting"),
        ("tissue.pixel_um = 20", "must be a list"),
    ] {
        let said = study.sweep(refusal, &format!("vary.{key}"), &["--force"]);
        assert!(said.contains(words), "{said}");
    }
}

#[test]
fn a_sweep_of_seeds_gives_the_risk_of_re_entry_with_its_interval() {
    let study = Study::new();
    study.sweep(stderr, "vary = { density = [0.1, 0.2], seed = [1, 2, 3] }", &[]);
    let risks = std::fs::read_to_string(study.path("out/results-risk.csv")).unwrap();
    // Wilson's upper limit for none of three is 56.15%.
    assert!(risks.lines().count() == 3 && risks.matches("56.1").count() == 2, "{risks}");
    assert!(study.path("out/results-risk.svg").exists());
}

#[test]
fn a_sweep_has_each_electrodes_measures_and_can_vary_their_height() {
    let study = Study::new();
    let canvas = "format = 6\ntissue = { width_px = 200, height_px = 20 }\nrun.electrode = [{ at_mm = [1.2, 0.1] }]";
    std::fs::write(study.path("canvas.toml"), canvas).unwrap();
    for _resumed in [false, true] {
        study.sweep(stdout, "vary.run.recording.height_mm = [0.2, 1.0]", &[]);
        let mv: Vec<f64> = study.column("electrode_1_peak_to_peak_mv").iter().map(|mv| mv.parse().unwrap()).collect();
        assert!(mv[0] > 3.0 * mv[1], "{mv:?}");
        assert_eq!(study.column("electrode_1_deflections"), ["1", "1"]);
    }
}

#[test]
fn a_forced_sweep_leaves_no_table_or_chart_of_the_one_before() {
    let study = Study::new();
    study.sweep(stderr, "vary.density = [0.1]\nvary.seed = [1, 2]", &[]);
    std::fs::write(study.path("out/results-trials.csv"), "of the one before").unwrap();
    let others =
        ["results-risk.csv", "results-risk.svg", "results-trials.csv"].map(|name| study.path("out").join(name));
    assert!(others[0].exists());
    study.sweep(stderr, "vary.density = [0.3]", &["--force"]);
    assert!(!others.iter().any(|path| path.exists()) && study.path("out/results.svg").exists());
}

#[test]
fn a_sweep_never_replaces_one_of_its_masks() {
    let study = Study::new();
    std::fs::create_dir(study.path("out")).unwrap();
    std::fs::copy(SPECKLE, study.path("out/results.csv")).unwrap();
    assert!(study.sweep(refusal, "masks = \"out\"", &["--force"]).contains("one of the inputs"));
    assert_eq!(std::fs::read(study.path("out/results.csv")).unwrap(), std::fs::read(SPECKLE).unwrap());
}

#[test]
fn results_of_older_numerics_are_kept_and_marked_until_they_are_run_again() {
    let study = Study::new();
    study.sweep(stderr, "vary.density = [0.1]", &[]);
    let [now] = <[String; 1]>::try_from(study.column("numerics_revision")).unwrap();
    let journal = study.path("out/journal-1-of-1.jsonl");
    let older = std::fs::read_to_string(&journal).unwrap().replace(&format!(",\"numerics_revision\":{now}"), "");
    std::fs::remove_file(journal).unwrap();
    std::fs::write(study.path("out/journal-2-of-2.jsonl"), older).unwrap();

    let said = study.sweep(stderr, "vary.density = [0.1, 0.2]", &[]);
    assert!(said.contains("1 of the 2 results") && said.contains("--rerun-older"), "{said}");
    assert_eq!(study.column("numerics_revision"), ["0", &now]);
    let said = study.sweep(stderr, "vary.density = [0.1, 0.2]", &["--rerun-older"]);
    assert!(said.contains("of which 1 are already done") && !said.contains("earlier release"), "{said}");
    assert_eq!(study.column("numerics_revision"), [&*now; 2]);
}

#[test]
fn every_file_of_a_folder_is_read_or_named() {
    let study = Study::new();
    study.add_masks(&["a.jfif", "no extension"]);
    std::fs::write(study.path("masks/b.tsv"), ("0\t".repeat(150) + "\n").repeat(9)).unwrap();
    std::fs::write(study.path("masks/c.czi"), "ZISRAWFILE\0\0").unwrap();
    std::fs::write(study.path("masks/notes.md"), "Stained on Monday").unwrap();
    std::fs::create_dir(study.path("masks/more")).unwrap();
    let said = study.sweep(stderr, "masks = \"masks\"", &[]);
    assert_eq!(study.column("mask"), ["a.jfif", "b.tsv", "no extension"]);
    assert!(said.contains("Zeiss CZI") && said.contains("left out: more/, notes.md"), "{said}");
    let [masks, out] = ["masks", "reports"].map(|name| study.path(name).display().to_string());
    let said = stderr(&["run", &masks, "--out", &out, "--export", "report"]);
    assert!(said.contains("c.czi has no report") && said.contains("left out: more/, notes.md"), "{said}");
}
