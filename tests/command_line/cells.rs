//! Cells from files, regions and inducibility, from the command line.

use std::path::Path;

use crate::{SPECKLE, json, refusal, stdout};

fn text(path: &Path) -> &str {
    path.to_str().unwrap()
}

/// Writes the lesson's cell to a file of its own.
fn write_cell(path: &Path) {
    let lesson: toml::Table = include_str!("../../presets/cell-file.toml").parse().unwrap();
    std::fs::write(path, lesson["tissue"]["cell"]["text"].as_str().unwrap()).unwrap();
}

#[test]
fn cell_prints_a_beat_lists_the_constants_and_writes_the_plots() {
    let folder = tempfile::tempdir().unwrap();
    let (file, out) = (folder.path().join("cell.mmt"), folder.path().join("out"));
    write_cell(&file);
    let apd90_ms = |options: &[&str]| json(&[&["cell", text(&file)], options].concat())["apd90_ms"].as_f64().unwrap();
    assert!((apd90_ms(&[]) - 287.0).abs() < 3.0 && apd90_ms(&["--drug", "quinidine=1"]) > 320.0);
    assert!(stdout(&["cell", text(&file), "--list"]).contains("slow.g = 0.09"));
    stdout(&["cell", text(&file), "--out", text(&out)]);
    let curve = std::fs::read_to_string(out.join("cell-restitution.csv")).unwrap();
    assert!(curve.lines().count() > 10 && out.join("cell-currents.svg").exists());
    assert!(refusal(&["cell", SPECKLE]).contains("speckle.png"));
}

#[test]
fn an_exported_scenario_runs_once_its_cell_and_its_label_image_are_gone() {
    let folder = tempfile::tempdir().unwrap();
    let [cell, labels, scenario, out] =
        ["cell.mmt", "labels.png", "scenario.toml", "out"].map(|name| folder.path().join(name));
    write_cell(&cell);
    image::GrayImage::from_fn(200, 10, |col, _| [u8::from(col >= 100) * 7].into()).save(&labels).unwrap();
    let region = "[[tissue.region]]\nlabel = 7\ncell = 'tp06-m'\nalong_mm2_per_ms = 0.03\nphysiology.scale.kr = 0.5";
    std::fs::write(&scenario, format!("format = 7\n[tissue]\nwidth_px = 200\nheight_px = 10\n{region}")).unwrap();
    assert!(refusal(&["run", text(&scenario)]).contains("--regions"));
    let files = ["--cell", text(&cell), "--regions", text(&labels), "--out", text(&out)];
    let first = json(&[&["run", text(&scenario), "--method", "tensor", "--export", "carp"], &files[..]].concat());
    let parameters = std::fs::read_to_string(out.join("carp.par")).unwrap();
    assert!(parameters.contains("flags=MCELL,GKr*0.5"), "{parameters}");
    [cell, labels].iter().for_each(|file| std::fs::remove_file(file).unwrap());
    let again = json(&["run", text(&out.join("scenario.toml"))]);
    assert_eq!(again["fine"]["far_edge_ms"].as_f64().unwrap(), first["fine"]["far_edge_ms"].as_f64().unwrap());
}

#[test]
fn shards_of_inducibility_give_the_trials_of_one_process() {
    let folder = tempfile::tempdir().unwrap();
    let run = [
        "run",
        "preset:border-zone",
        "--protocol",
        "inducibility",
        "--sites",
        "2",
        "--premature-beats",
        "1",
        "--models",
        "homogenised",
    ];
    let with = |options: &[&'static str]| [&run[..], &["--out", text(folder.path())], options].concat();
    for shard in ["1/2", "2/2"] {
        crate::stderr(&with(&["--shard", shard]));
    }
    let [merged, alone] = [json(&with(&["--export", "activation"])), json(&run)];
    assert_eq!(merged["homogenised"]["protocol"], alone["homogenised"]["protocol"]);
    assert_eq!(alone["homogenised"]["protocol"]["inducibility"]["sites"].as_array().unwrap().len(), 2);
}

#[test]
fn inducibility_is_a_section_of_the_report() {
    let folder = tempfile::tempdir().unwrap();
    let trials = ["--cell", "light", "--protocol", "inducibility", "--sites", "1", "--premature-beats", "1"];
    stdout(&[&["run", SPECKLE, "--out", text(folder.path()), "--export", "report"], &trials[..]].concat());
    assert!(std::fs::read_to_string(folder.path().join("report.html")).unwrap().contains("<h2>Inducibility</h2>"));
}
