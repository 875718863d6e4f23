//! What a command with no options says and writes.

use std::collections::HashSet;

use serde_json::json;

use crate::{json, stderr};

const BARRIER: &str = "preset:split";

#[test]
fn run_says_what_the_defaults_came_to() {
    let settings = |more: &[&str]| json(&[&["run", "tests/data/masks/speckle.png"], more].concat())["settings"].take();
    let expected = json!({ "method": "connected", "block_um": 75.0, "corners": "closed", "refine": 4, "dt_ms": 0.05 });
    assert_eq!(settings(&["--pixel-um", "100"]), expected);
    let expected = json!({ "method": "tensor", "parts": "merged", "block_um": 100.0, "corners": "open", "refine": 1, "dt_ms": 0.05 });
    assert_eq!(settings(&["--paper"]), expected);
}

#[test]
fn an_export_keeps_a_barrier_and_says_what_would_not() {
    let folder = tempfile::tempdir().unwrap();
    let out = folder.path().to_str().unwrap();
    let options = ["--method", "connected", "--parts", "split", "--block-um", "100", "--export", "tensors,carp,vtk"];
    let said = stderr(&[&["run", BARRIER, "--out", out][..], &options].concat());
    assert!(said.contains("not the model that was run") && said.contains("merged tensors, one for each"), "{said}");

    let read = |name: &str| String::from_utf8_lossy(&std::fs::read(folder.path().join(name)).unwrap()).into_owned();
    assert!(read("tensors.vtk").contains("UNSTRUCTURED_GRID"));
    let [volumes, parts] = ["tensors.csv", "parts.csv"].map(|name| read(name).lines().count() - 1);
    assert!(volumes == 39 * 18 && parts > volumes, "{volumes} and {parts}");
    let numbers = |line: &str| line.split(' ').filter_map(|word| word.parse().ok()).collect::<Vec<f64>>();
    let xs_um: Vec<_> = read("carp.pts").lines().skip(1).map(|line| numbers(line)[0]).collect();
    let triangles: Vec<_> =
        read("carp.elem").lines().skip(1).map(|line| [0, 1, 2].map(|at| numbers(line)[at] as usize)).collect();
    assert_eq!(triangles.len(), 2 * parts);
    let mut reached: HashSet<_> = (0..xs_um.len()).filter(|&node| xs_um[node] == 0.0).collect();
    while let Some(&next) =
        triangles.iter().find(|nodes| (1..3).contains(&nodes.iter().filter(|node| reached.contains(node)).count()))
    {
        reached.extend(next);
    }
    let farthest_um = reached.iter().map(|&node| xs_um[node]).fold(0.0, f64::max);
    assert!((2300.0..2500.0).contains(&farthest_um), "{farthest_um}");
}

#[test]
fn homogenise_warns_only_of_tensors_that_leak() {
    assert!(stderr(&["homogenise", BARRIER]).contains("would let it through"));
    assert_eq!(stderr(&["homogenise", "preset:patch"]), "");
}

#[test]
fn an_older_file_says_how_to_take_the_new_defaults() {
    assert!(stderr(&["homogenise", "tests/data/format-1.toml"]).contains("set format = 7"));
    assert!(!stderr(&["homogenise", "tests/data/format-7.toml"]).contains("set format"));
}
