//! Every command, flag, output key and file name.

use std::path::Path;

use serde_json::Value;

use crate::{SPECKLE, json, stdout};

const TISSUE_AND_RUN: &str = "--threads 1 --diffusivity 0.08,0.03 --fibre-angle -10 --cell steep --pattern nozzle \
    --density 0.1 --seed 2 --entrance-um 900 --exit-um 800 --block 5 --skin 1 --bc periodic --method tensor \
    --correction none --grid coarse --stimulus-side right --models fine,homogenised --stimulus-mm 0.6 --duration-ms 6 \
    --probe 0.1,0.1 --probe 0.2,0.2";
const READING: &str = "--pixel-um 50 --collagen white --empty none --muscle #000000 --threshold 0.5 --stain none \
    --channel 0 --page 1 --crop 1,1,38,28 --rotate 180 --remove-specks 1 --resample-um 50 --keep-strands";

fn words(text: &str) -> Vec<&str> {
    text.split_whitespace().collect()
}

#[track_caller]
fn assert_keys(object: &Value, keys: &str) {
    for key in words(keys) {
        assert!(object.get(key).is_some(), "{key} is missing from {object}");
    }
}

#[track_caller]
fn assert_columns(path: &Path, columns: &str) {
    let table = std::fs::read_to_string(path).unwrap();
    assert!(table.starts_with(columns), "{} starts with {:?}", path.display(), table.lines().next());
}

#[test]
fn every_command_takes_every_option() {
    for command in ["run", "homogenise", "homogenize", "inspect", "compare"] {
        let printed = stdout(&[vec![command, SPECKLE], words(TISSUE_AND_RUN), words(READING)].concat());
        assert!(!printed.is_empty(), "{command}");
    }
    let window = stdout(&["--help"]);
    let flags = [words(TISSUE_AND_RUN), words(READING)].concat().into_iter().filter(|word| word.starts_with("--"));
    flags.for_each(|flag| assert!(window.contains(flag), "the window lacks {flag}"));
    for stain in ["trichrome", "sirius-red"] {
        assert!(stdout(&["inspect", "--help"]).contains(stain));
    }
    for flag in ["--version", "-V", "-h"] {
        assert!(stdout(&[flag]).contains("fibrolens"));
    }
    for shell in words("bash elvish fish powershell zsh") {
        assert!(stdout(&["completions", shell]).contains("fibre-angle"));
    }
    let listed = stdout(&["presets"]);
    for name in words("patch barrier channels slowing grid-error nozzle spiral spiral-paper textures tensors-fail") {
        assert!(listed.contains(name) && stdout(&["presets", name]).contains("format = "), "{name}");
    }
}

#[test]
fn run_and_inspect_print_every_key() {
    let report = json(&["run", "tests/data/format-1.toml"]);
    assert!(report["warnings"].is_array());
    for model in [&report["fine"], &report["homogenised"]] {
        assert_keys(model, "outcome cv_cm_per_s far_edge_ms unknowns steps setup_s solve_s");
        assert_keys(&model["probes"][0], "at_mm activations_ms apd90_ms");
        assert_keys(&model["rotation"], "frequency_hz tips");
    }
    let facts = json(&["inspect", SPECKLE]);
    assert_keys(
        &facts,
        "format page pages width_px height_px width_mm height_mm pixel_um pixel_source reading labels collagen_fraction \
         empty_fraction collagen_fraction_of_tissue collagen_fraction_of_tissue_before_resampling \
         island_fraction_of_muscle corner_dependent_fraction_of_muscle suggested_fibre_angle_deg warnings",
    );
    assert_keys(&facts["labels"][0], "value colour fraction class");
    assert_eq!(facts["pixel_source"], "default");
}

#[test]
fn every_export_keeps_its_files_and_columns() {
    let folder = tempfile::tempdir().unwrap();
    let out = ["--out", folder.path().to_str().unwrap()];
    let pictures = "--view voltage,activation,isochrones,velocity,difference,phi,tensors,anisotropy,trust \
        --panes fine,homogenised --width-px 320 --frame-ms 10 --dark --force";
    let homogenise = words("homogenise tests/data/format-1.toml --export mask,tensors,vtk,carp");
    stdout(&[homogenise, words(pictures), out.into()].concat());
    let run = "run tests/data/format-1.toml \
        --export mask,tensors,activation,vtk,carp,pictures,plots,gif,apng,frames,vtk-series";
    stdout(&[words(run), words(pictures), out.into()].concat());

    let files = "scenario.toml report.json mask.png tensors.csv tensors.npy phi.npy tensors.vtk fine.vtk \
        homogenised.vtk activation-fine.npy activation-homogenised.npy carp.pts carp.elem carp.lon carp.par \
        carp-stimulus-1.vtx view-voltage.png view-trust.png plot-velocity.svg plot-front.svg plot-probes.svg film.gif \
        film.png frame-0001.png voltage-fine-0001.vtk voltage-homogenised-0001.vtk voltage-fine.vtk.series";
    words(files).iter().for_each(|name| assert!(folder.path().join(name).exists(), "{name}"));
    for (name, columns) in [
        ("tensors.csv", "col,row,phi,dxx,dxy,dyy,left_mm,right_mm,bottom_mm,top_mm"),
        ("activation-fine.csv", "x_mm,y_mm,activation_ms"),
        ("activation-homogenised.csv", "x_mm,y_mm,activation_ms"),
        ("plot-velocity.csv", "series,distance_mm,velocity_cm_per_s"),
        ("plot-front.csv", "series,time_ms,front_mm"),
        ("plot-probes.csv", "series,time_ms,voltage_mv"),
    ] {
        assert_columns(&folder.path().join(name), columns);
    }
}

#[test]
fn a_sweep_keeps_its_keys_flags_and_columns() {
    let folder = tempfile::tempdir().unwrap();
    let (file, out) = (folder.path().join("sweep.toml"), folder.path().join("out"));
    std::fs::create_dir(folder.path().join("masks")).unwrap();
    std::fs::copy(SPECKLE, folder.path().join("masks/a.png")).unwrap();
    let text = r#"format = 1
        input = "preset:nozzle"
        masks = "masks"
        models = ["fine", "homogenised"]
        choices = { pixel_um = 50.0 }
        [vary]
        pattern = ["diffuse", "nozzle"]
        density = [0.1]
        seed = [2]
        entrance_um = [900]
        exit_um = [800]
        method = ["tensor"]
        block_px = [5]
        skin_px = [1]
        bc = ["linear"]
        correction = ["none"]
        grid = ["coarse"]"#;
    std::fs::write(&file, text).unwrap();
    for shard in ["1/2", "2/2"] {
        stdout(&["sweep", file.to_str().unwrap(), "--out", out.to_str().unwrap(), "--shard", shard, "--force"]);
    }
    assert_columns(
        &out.join("results.csv"),
        "mask,pattern,density,seed,entrance_um,exit_um,model,method,bc,block_px,skin_px,correction,grid,outcome,\
         cv_cm_per_s,far_edge_ms,delay_ms,frequency_hz,fine_outcome,fine_cv_cm_per_s,error_percent,unknowns,steps",
    );
    assert_eq!(std::fs::read_to_string(out.join("results.csv")).unwrap().lines().count(), 5);
    assert!(out.join("results.svg").exists());
    let journal = std::fs::read_to_string(out.join("journal-2-of-2.jsonl")).unwrap();
    assert_keys(&serde_json::from_str(journal.lines().last().unwrap()).unwrap(), "fingerprint report delay_ms");
}
