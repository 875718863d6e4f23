//! The program as a script sees it.

use std::path::Path;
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

fn json(arguments: &[&str]) -> Value {
    serde_json::from_str(&stdout(&[arguments, &["--json"]].concat())).unwrap()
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
    let table = stdout(&["homogenise", SPECKLE, "--fibre-angle", "30", "--skin", "0"]);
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
        (&["run", SPECKLE, "--diffusivity", "1"], "two numbers"),
        (&["run", SPECKLE, "--pixel-um", "nan"], "pixel size"),
        (&["inspect", "LICENSE"], "Cannot open LICENSE"),
        (&["sweep", "studies/nozzle.toml", "--out", "x", "--shard", "0/2"], "I from 1 to N"),
    ];
    for (arguments, words) in cases {
        let output = fibrolens(arguments);
        let message = String::from_utf8_lossy(&output.stderr);
        assert!(
            output.status.code() == Some(2) && output.stdout.is_empty() && message.contains(words),
            "{arguments:?}: {message}"
        );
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

/// Other people's files, which are not part of the project.
#[test]
fn real_files_are_read_as_their_makers_meant() {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("../shared/inputs");
    if !folder.is_dir() {
        return eprintln!("skipped: there is no folder {}", folder.display());
    }
    let inspect = |path: &Path| json(&["inspect", path.to_str().unwrap()]);
    for (name, collagen_percent, empty_percent, pixel_um) in [
        ("heart-mask-oblique.png", 29.23, 0.09, None),
        ("heart-mask-sparse.png", 8.83, 2.04, None),
        ("imagej-inverting-lut.tif", 6.46, 0.0, None),
        ("imagej-micron.tif", 9.89, 0.0, Some(0.758_317)),
        ("imagej-escaped-mu.tif", 4.00, 0.0, Some(0.094_134)),
        ("imagej-palette.tif", 14.40, 0.0, Some(0.1)),
        ("matlab-0-1.tif", 7.18, 0.0, None),
        ("qupath-indexed.png", 31.62, 0.0, None),
        ("ilastik-probabilities.tif", 14.99, 0.0, None),
        ("napari-int32.tif", 2.27, 0.0, None),
    ] {
        let facts = inspect(&folder.join(name));
        let is_near =
            |key: &str, expected: f64, tolerance: f64| (facts[key].as_f64().unwrap() - expected).abs() <= tolerance;
        assert!(
            is_near("collagen_fraction", collagen_percent / 100.0, 1e-4)
                && is_near("empty_fraction", empty_percent / 100.0, 1e-4),
            "{name}: {facts}"
        );
        assert!(
            is_near("pixel_um", pixel_um.unwrap_or(10.0), 1e-6)
                && (facts["pixel_source"] == "file") == pixel_um.is_some(),
            "{name}: {facts}"
        );
    }
    let ome = inspect(&folder.join("multiseries.ome.tiff"));
    assert!(ome["pages"] == 24 && (ome["pixel_um"].as_f64().unwrap() - 0.65).abs() < 1e-6, "{ome}");
    let suite = folder.join("pngsuite").read_dir().unwrap().map(|entry| entry.unwrap().path());
    suite
        .filter(|path| path.extension().is_some_and(|extension| extension == "png"))
        .for_each(|path| assert!(inspect(&path)["width_px"].is_number()));
}
