//! Inspecting, homogenising and simulating volumes.

use serde_json::Value;

use crate::{Row, SPECKLE, json, number, refusal, rows, stderr, stdout};

const STRANDS: &str = "tests/data/volumes/strands.npy";
const SLAB: &str = "tests/data/volumes/slab.npy";
const ENTRIES: [&str; 7] = ["phi", "dxx", "dxy", "dxz", "dyy", "dyz", "dzz"];

#[test]
fn whole_volumes_have_the_tensors_of_the_reference() {
    for expected in rows(include_str!("../data/volume-tensors.csv")) {
        let file = format!("tests/data/volumes/{}", expected["volume"]);
        let options = [
            "--block",
            "24",
            "--skin",
            "0",
            "--bc",
            "periodic",
            "--parts",
            "merged",
            "--fibre-angle",
            &expected["fibre_angle_deg"],
        ];
        let [found] = &rows(&stdout(&[&["homogenise", &file], &options[..]].concat()))[..] else {
            panic!("there is one block")
        };
        for entry in ENTRIES {
            assert!((number(found, entry) - number(&expected, entry)).abs() < 1e-6, "{found:?} against {expected:?}");
        }
    }
}

#[test]
fn the_blocks_cover_the_volume_and_hold_all_its_muscle() {
    let facts = json(&["inspect", STRANDS]);
    assert_eq!(
        (&facts["size_px"], &facts["voxel_um"]),
        (&serde_json::json!([24, 24, 24]), &serde_json::json!([10.0, 10.0, 10.0]))
    );
    let folder = tempfile::tempdir().unwrap();
    let command = ["homogenise", STRANDS, "--out", folder.path().to_str().unwrap()];
    stderr(&command);
    let blocks = rows(&std::fs::read_to_string(folder.path().join("tensors.csv")).unwrap());
    let volume_mm3 = |row: &Row| {
        [("left_mm", "right_mm"), ("bottom_mm", "top_mm"), ("back_mm", "front_mm")]
            .map(|(from, to)| number(row, to) - number(row, from))
            .iter()
            .product::<f64>()
    };
    let muscle_share = blocks.iter().map(|row| number(row, "phi") * volume_mm3(row)).sum::<f64>() / 0.24_f64.powi(3);
    assert!((muscle_share + facts["collagen_fraction"].as_f64().unwrap() - 1.0).abs() < 1e-6);
    assert_eq!((blocks.len(), number(&blocks[0], "top_mm")), (27, 0.24));
    assert!(refusal(&command).contains("--force"));
}

#[test]
fn what_only_a_sheet_can_have_is_refused() {
    for option in [&["--paper"][..], &["--rotate", "10"], &["--method", "tensor", "--grid", "retained"]] {
        assert!(refusal(&[&["run", STRANDS], option].concat()).contains(option[option.len().saturating_sub(2)]));
    }
    assert!(refusal(&["run", SPECKLE, "--deep-probe", "0.1,0.1,0.1"]).contains("--thickness-mm"));
    assert!(json(&["run", STRANDS, "--page", "3"])["fine"].get("last_activation_ms").is_none());
}

/// The report of a run, whose options are parted by spaces.
fn run(input: &str, options: &str) -> Value {
    json(&[vec!["run", input], options.split_whitespace().collect()].concat())
}

#[track_caller]
fn assert_within(found: &Value, expected: f64, tolerance: f64) {
    assert!(found.as_f64().is_some_and(|found| (found - expected).abs() <= tolerance), "{found} is not {expected}");
}

#[test]
fn waves_cross_the_slab_as_in_the_reference_and_every_homogenised_model_follows() {
    for expected in rows(include_str!("../data/volume-waves.csv")) {
        let options = format!("--refine 1 --stimulus-mm 0.5 --fibre-angle {}", expected["fibre_angle_deg"]);
        let (report, cm_per_s) = (run(SLAB, &options), number(&expected, "front_cm_per_s"));
        assert_within(&report["fine"]["front_cm_per_s"], cm_per_s, 0.01 * cm_per_s);
        assert_within(&report["fine"]["far_edge_ms"], number(&expected, "far_face_ms"), 0.05);
        assert_within(&report["homogenised"]["front_cm_per_s"], cm_per_s, 0.08 * cm_per_s);
        let of_tensors = run(SLAB, &format!("{options} --models homogenised --method tensor --bc periodic"));
        assert_within(&of_tensors["homogenised"]["front_cm_per_s"], cm_per_s, 0.2 * cm_per_s);
    }
}

#[test]
fn one_layer_of_voxels_beats_and_records_as_a_sheet_does() {
    let options = "--models fine --refine 1 --crop 0,0,200,32 --fibre-angle 30 --probe 1.5,0.2 --electrode 1,0.2 --duration-ms 350";
    let [sheet, layer] =
        ["0", "0.01"].map(|mm| run("tests/data/masks/benchmark.png", &format!("{options} --thickness-mm {mm}")));
    for (key, tolerance) in [("/far_edge_ms", 0.01), ("/front_cm_per_s", 0.05), ("/probes/0/apd90_ms", 0.2)] {
        assert_within(
            layer["fine"].pointer(key).unwrap(),
            sheet["fine"].pointer(key).unwrap().as_f64().unwrap(),
            tolerance,
        );
    }
    // A sheet stands for a millimetre of muscle, and the layer is a hundredth of that.
    let layer_mv = sheet["fine"]["electrodes"][0]["peak_to_peak_mv"].as_f64().unwrap() / 100.0;
    assert_within(&layer["fine"]["electrodes"][0]["peak_to_peak_mv"], layer_mv, 0.03 * layer_mv);
}

#[test]
fn tissue_that_is_one_pixel_long_is_stimulated() {
    for thickness_mm in ["0", "0.03"] {
        let report = run(
            "tests/data/masks/benchmark.png",
            &format!("--crop 0,0,1,20 --models fine --thickness-mm {thickness_mm}"),
        );
        assert_eq!(report["fine"]["outcome"], "propagated");
    }
}

#[test]
fn threads_do_not_change_the_wave_in_a_volume() {
    let [one, three] = [1, 3].map(|threads| run(SLAB, &format!("--fibre-turn 90 --fibre-tilt 20 --threads {threads}")));
    for model in ["fine", "homogenised"] {
        assert_eq!(one[model]["far_edge_ms"].as_f64().unwrap(), three[model]["far_edge_ms"].as_f64().unwrap());
    }
}

#[test]
fn a_wall_conducts_where_its_section_is_blocked_until_it_is_dense_enough_too() {
    for (options, outcome) in [("--thickness-mm 0", "blocked"), ("", "propagated"), ("--density 0.78", "blocked")] {
        let report = run("preset:wall", options);
        assert!(
            report["fine"]["outcome"] == outcome && report["homogenised"]["outcome"] == outcome,
            "{options}: {report}"
        );
    }
}

#[test]
#[ignore = "takes a minute"]
fn the_far_corner_of_the_niederer_slab_activates_on_time_with_half_millimetre_voxels() {
    let report = run("benches/niederer.toml", "");
    ["fine", "homogenised"]
        .into_iter()
        .for_each(|model| assert_within(&report[model]["last_activation_ms"], 42.7, 0.05 * 42.7));
}

#[test]
fn a_stored_volume_with_a_region_a_lesion_and_vectors_keeps_its_meaning() {
    let report = run("tests/data/format-7-volume.toml", "");
    for model in ["fine", "homogenised"] {
        assert_within(&report[model]["probes"][0]["z_mm"], 0.15, 1e-9);
        assert_within(&report[model]["far_edge_ms"], 6.05, 0.1);
        assert_within(&report[model]["probes"][0]["apd90_ms"], 317.3, 1.0);
    }
}

#[test]
fn what_is_exported_of_a_volume_reads_back_as_the_same_tissue() {
    let folder = tempfile::tempdir().unwrap();
    let path = |name: &str| folder.path().join(name).display().to_string();
    let first =
        run(SLAB, &format!("--fibre-turn 60 --out {} --export mask,activation,tensors,vtk,carp,pictures", path("")));
    let from_scenario = run(&path("scenario.toml"), "");
    assert_eq!(first["homogenised"]["far_edge_ms"], from_scenario["homogenised"]["far_edge_ms"]);
    let from_arrays = run(&path("mask.nrrd"), &format!("--collagen 1 --fibres {}", path("fibre-vectors.npy")));
    assert_within(&from_arrays["fine"]["far_edge_ms"], first["fine"]["far_edge_ms"].as_f64().unwrap(), 0.05);
    let times: ndarray::Array3<f32> = ndarray_npy::read_npy(path("activation-fine.npy")).unwrap();
    let latest_ms = times.iter().copied().fold(0.0, f32::max);
    assert_within(&first["fine"]["last_activation_ms"], latest_ms.into(), 0.01);
    let elements = std::fs::read_to_string(path("carp.elem")).unwrap();
    assert!(elements.lines().skip(1).all(|line| line.starts_with("Tt ")));
}

#[test]
#[ignore = "needs other people's files"]
fn a_wave_crosses_the_real_ventricle() {
    let options = "--fibrosis ../shared/inputs/volumes/doxo2-fibrosis.mha --fibres wall --resample-um 1000";
    let report = run("../shared/inputs/volumes/doxo2-wall.mha", options);
    let fine_ms = report["fine"]["far_edge_ms"].as_f64().unwrap();
    assert_within(&report["homogenised"]["far_edge_ms"], fine_ms, 0.1 * fine_ms);
}

#[test]
#[ignore = "needs other people's files"]
fn real_volumes_read_as_their_notes_say() {
    let [wall, fibrosis, electrode] = ["doxo2-wall.mha", "doxo2-fibrosis.mha", "electrode.tiff"]
        .map(|name| format!("../shared/inputs/volumes/{name}"));
    let facts = json(&["inspect", &wall, "--fibrosis", &fibrosis]);
    let count = |key: &str, of: u32| (facts[key].as_f64().unwrap() * f64::from(of)).round();
    assert_eq!(facts["size_px"], serde_json::json!([236, 252, 261]));
    assert_eq!(
        [count("collagen_fraction_of_tissue", 4_428_862), count("island_fraction_of_muscle", 4_368_366)],
        [60_496.0, 38.0]
    );
    assert!(facts["warnings"][0].as_str().unwrap().starts_with("5572 "));

    let options = [
        "--collagen",
        "85,170",
        "--empty",
        "none",
        "--block",
        "256",
        "--skin",
        "0",
        "--bc",
        "confined",
        "--diffusivity",
        "1,1",
    ];
    let pores = rows(&stdout(&[&["homogenise", &electrode], &options[..]].concat())).remove(0);
    for (entry, tortuosity) in [("dyy", 2.0766), ("dzz", 2.0772)] {
        assert!((number(&pores, entry) * tortuosity - 1.0).abs() < 0.01, "{pores:?}");
    }
}
