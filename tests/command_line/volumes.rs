//! Inspecting and homogenising volumes.

use std::collections::HashMap;

use crate::{json, refusal, stderr, stdout};

const STRANDS: &str = "tests/data/volumes/strands.npy";
const ENTRIES: [&str; 7] = ["phi", "dxx", "dxy", "dxz", "dyy", "dyz", "dzz"];

fn rows(csv: &str) -> Vec<HashMap<String, String>> {
    csv::Reader::from_reader(csv.as_bytes()).deserialize().map(Result::unwrap).collect()
}

fn number(row: &HashMap<String, String>, column: &str) -> f64 {
    row[column].parse().unwrap()
}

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
    let volume_mm3 = |row: &HashMap<String, String>| {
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
fn what_only_a_sheet_can_have_is_refused_and_a_run_of_one_slice_is_in_doubt() {
    for option in [&["--paper"][..], &["--density", "0.2"], &["--rotate", "10"], &["--border-zone"]] {
        assert!(refusal(&[&["homogenise", STRANDS], option].concat()).contains(option[0]));
    }
    assert!(refusal(&["run", STRANDS, "--volume"]).contains("homogenise"));
    assert!(stderr(&["run", STRANDS]).contains("stack of 24 slices"));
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
