//! The program as a script sees it.

mod cells;
mod defaults;
mod fibres;
mod folders;
mod meshes;
mod options;
mod real_files;
mod reference;
mod reports;
mod sweeps;
mod tutorial;
mod volumes;

use std::collections::HashMap;
use std::process::{Command, Output};

use serde_json::Value;

const SPECKLE: &str = "tests/data/masks/speckle.png";

fn fibrolens(arguments: &[&str]) -> Output {
    let mut command = Command::new(env!("CARGO_BIN_EXE_fibrolens"));
    command
        .args(arguments)
        .current_dir(env!("CARGO_MANIFEST_DIR"))
        .env_remove("DISPLAY")
        .env_remove("WAYLAND_DISPLAY")
        .output()
        .unwrap()
}

fn stdout(arguments: &[&str]) -> String {
    let output = fibrolens(arguments);
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}

/// What a command that succeeds says on the side.
fn stderr(arguments: &[&str]) -> String {
    let output = fibrolens(arguments);
    let said = String::from_utf8(output.stderr).unwrap();
    assert!(output.status.success(), "{arguments:?}: {said}");
    said
}

/// Why the input is refused.
fn refusal(arguments: &[&str]) -> String {
    let output = fibrolens(arguments);
    let said = String::from_utf8(output.stderr).unwrap();
    assert!(output.status.code() == Some(2) && output.stdout.is_empty(), "{arguments:?}: {said}");
    said
}

fn json(arguments: &[&str]) -> Value {
    serde_json::from_str(&stdout(&[arguments, &["--json"]].concat())).unwrap()
}

/// A row of a table, by the names of its columns.
type Row = HashMap<String, String>;

fn rows(csv: &str) -> Vec<Row> {
    csv::Reader::from_reader(csv.as_bytes()).deserialize().map(Result::unwrap).collect()
}

fn number(row: &Row, column: &str) -> f64 {
    row[column].parse().unwrap()
}

#[test]
fn run_prints_the_promised_keys_for_each_model_that_ran() {
    let report = json(&["run", "tests/data/masks/benchmark.png", "--threads", "1"]);
    for key in ["cv_cm_per_s", "far_edge_ms", "unknowns", "steps", "setup_s", "solve_s"] {
        assert!(report["fine"][key].is_number() && report["homogenised"][key].is_number(), "{key}");
    }
    assert!(report["fine"]["outcome"] == "propagated" && report["warnings"].is_array());
    let blocked = json(&["run", "preset:barrier", "--models", "homogenised", "--bc", "confined"]);
    assert!(
        blocked.get("fine").is_none()
            && blocked["homogenised"]["outcome"] == "blocked"
            && blocked["homogenised"]["cv_cm_per_s"].is_null()
    );
    assert_eq!(json(&["run", SPECKLE, "--duration-ms", "0.5"])["fine"]["steps"], 10);
}

#[test]
fn the_portable_instructions_give_the_same_results() {
    for method in ["tensor", "connected"] {
        let arguments = ["run", "tests/data/masks/sheet.png", "--fibre-angle", "30", "--method", method, "--json"];
        let portable = Command::new(env!("CARGO_BIN_EXE_fibrolens"))
            .args(arguments)
            .env("FIBROLENS_PORTABLE", "1")
            .output()
            .unwrap();
        let reports: [Value; 2] =
            [&portable.stdout, stdout(&arguments).as_bytes()].map(|bytes| serde_json::from_slice(bytes).unwrap());
        for model in ["fine", "homogenised"] {
            let [a, b] = reports.each_ref().map(|report| report[model]["cv_cm_per_s"].as_f64().unwrap());
            assert!((a / b - 1.0).abs() < 1e-4, "{method}, {model}: {a} against {b}");
        }
    }
}

#[test]
fn homogenise_prints_the_tensors() {
    let table = stdout(&["homogenise", SPECKLE, "--paper", "--fibre-angle", "30", "--skin", "0"]);
    assert!(
        table.starts_with("col,row,phi,dxx,dxy,dyy")
            && table.lines().nth(1).unwrap().starts_with("0,0,0.71,0.046927168"),
        "{table}"
    );
}

#[test]
fn an_exported_scenario_runs_to_the_same_numbers_and_is_not_overwritten_unasked() {
    let folder = tempfile::tempdir().unwrap();
    let out = folder.path().to_str().unwrap();
    let arguments = [
        "run",
        SPECKLE,
        "--pixel-um",
        "80",
        "--collagen",
        "black",
        "--fibre-angle",
        "-20",
        "--block",
        "5",
        "--out",
        out,
    ];
    let (first, again) = (json(&arguments), json(&["run", &format!("{out}/scenario.toml")]));
    assert!(
        ["fine", "homogenised"]
            .iter()
            .all(|model| ["outcome", "cv_cm_per_s", "steps"].iter().all(|key| first[model][key] == again[model][key]))
    );
    assert_eq!(fibrolens(&arguments).status.code(), Some(2));
    stdout(&[&arguments[..], &["--force"]].concat());
}

#[test]
fn bad_input_exits_with_2_and_prints_no_result() {
    let cases: [(&[&str], &str); 7] = [
        (&["run", "absent.png"], "no file absent.png"),
        (&["run", "preset:absent"], "Choose from patch"),
        (&["run", SPECKLE, "--block", "0"], "block_px"),
        (&["run", SPECKLE, "--diffusivity", "1"], "2 numbers"),
        (&["run", SPECKLE, "--pixel-um", "nan"], "pixel size"),
        (&["inspect", "LICENSE"], "Cannot open LICENSE"),
        (&["sweep", "studies/nozzle.toml", "--out", "x", "--shard", "0/2"], "I from 1 to N"),
    ];
    for (arguments, words) in cases {
        assert!(refusal(arguments).contains(words), "{arguments:?}");
    }
}

#[test]
#[cfg(target_os = "linux")]
fn with_no_display_it_points_to_run() {
    let output = fibrolens(&[]);
    assert!(!output.status.success() && String::from_utf8_lossy(&output.stderr).contains("fibrolens run"));
}

#[test]
fn presets_and_completions_are_listed() {
    assert!(stdout(&["presets"]).contains("nozzle") && stdout(&["completions", "bash"]).contains("--fibre-angle"));
}

#[test]
fn inspect_and_compare_give_the_stain_the_doubts_and_the_share_of_collagen() {
    let sure = json(&["inspect", SPECKLE]);
    assert!(sure["stain"] == "none" && sure["doubts"] == serde_json::json!([]), "{sure}");
    let inverted = "tests/data/masks/channels-50.png";
    let guessed = json(&["inspect", inverted]);
    let doubt = guessed["doubts"][0].as_str().unwrap();
    assert_eq!(guessed["warnings"][0], doubt);
    let table = stdout(&["compare", inverted]);
    let share = format!("{:.1}%  1", 100.0 * guessed["collagen_fraction_of_tissue"].as_f64().unwrap());
    assert!(
        table.lines().nth(1).unwrap().contains(&share) && table.contains(&format!("Warning 1: {doubt}")),
        "{table}"
    );
}

#[test]
fn run_prints_the_measures_of_each_electrode() {
    assert!(refusal(&["run", SPECKLE, "--electrode", "1,0.2"]).trim_end().ends_with("must be from 0 to 0.4."));
    let report = json(&["run", "tests/data/masks/benchmark.png", "--electrode", "1,0.2", "--electrode", "1.5,0.2"]);
    for model in ["fine", "homogenised"] {
        let electrode = &report[model]["electrodes"][1];
        assert_eq!(electrode["at_mm"], serde_json::json!([1.5, 0.2]));
        assert!(electrode["peak_to_peak_mv"].as_f64() > Some(0.1) && electrode["deflections"].as_u64() >= Some(1));
    }
    assert!(stderr(&["run", SPECKLE, "--band-hz", "30,500"]).contains("--band-hz has no effect"));
}

#[test]
#[cfg(target_os = "linux")]
fn under_a_limit_on_address_space_a_run_ends_well_or_is_refused() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("large.toml");
    std::fs::write(&path, "format = 7\ntissue = { width_px = 1000, height_px = 1000, pattern = [{ density = 0.25 }] }")
        .unwrap();
    for (limit_mb, code) in [(200, 2), (300, 2), (1500, 0)] {
        let script = format!("ulimit -v {limit_mb}000; exec \"$0\" run \"$1\" --duration-ms 1 --threads 2");
        let output =
            Command::new("sh").args(["-c", &script, env!("CARGO_BIN_EXE_fibrolens")]).arg(&path).output().unwrap();
        assert_eq!(output.status.code(), Some(code), "{limit_mb} MB: {}", String::from_utf8_lossy(&output.stderr));
    }
}

#[test]
fn no_more_threads_start_than_there_are_cores() {
    assert!(stderr(&["inspect", SPECKLE, "--threads", "1024"]).contains("threads and not 1024"));
}
