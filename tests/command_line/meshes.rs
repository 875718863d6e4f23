//! Homogenising, running and exporting meshes.

use std::fmt::Write;

use serde_json::Value;
use tempfile::TempDir;

use crate::{Row, SPECKLE, json, number, refusal, rows, stderr, stdout};

/// A rectangle of triangles in CARP's files. Its left half has the tag 1, and its right half the tag 2.
struct Sheet {
    folder: TempDir,
    points_mm: Vec<[f64; 2]>,
}

impl Sheet {
    /// Each square of the lattice gives two triangles, from the bottom left. Inner nodes move by up to `jitter` sides.
    /// A sheet that is turned has fibres along its rows.
    fn new([cols, rows]: [usize; 2], side_mm: f64, jitter: f64, angle_deg: f64) -> Self {
        let (folder, (sin, cos)) = (tempfile::tempdir().unwrap(), angle_deg.to_radians().sin_cos());
        let moved = |line: usize, lines: usize, draw: usize| {
            let random = ((draw as f64 * 12.9898).sin() * 43_758.545).fract();
            side_mm * (line as f64 + if line.is_multiple_of(lines) { 0.0 } else { jitter * random })
        };
        let point =
            |node: usize| [moved(node % (cols + 1), cols, 2 * node), moved(node / (cols + 1), rows, 2 * node + 1)];
        let points_mm: Vec<_> =
            (0..(cols + 1) * (rows + 1)).map(point).map(|[x, y]| [cos * x - sin * y, sin * x + cos * y]).collect();
        let (mut points, mut elements) = (format!("{}\n", points_mm.len()), format!("{}\n", 2 * cols * rows));
        points_mm.iter().for_each(|[x, y]| writeln!(points, "{} {} 0", 1000.0 * x, 1000.0 * y).unwrap());
        for square in 0..cols * rows {
            let (first, tag) = (square + square / cols, 1 + 2 * (square % cols) / cols);
            let [a, b, c, d] = [first, first + 1, first + cols + 2, first + cols + 1];
            let triangles = if (square % cols + square / cols).is_multiple_of(2) {
                [[a, b, c], [a, c, d]]
            } else {
                [[a, b, d], [b, c, d]]
            };
            triangles.iter().for_each(|[a, b, c]| writeln!(elements, "Tr {a} {b} {c} {tag}").unwrap());
        }
        let sheet = Self { folder, points_mm };
        sheet.write("sheet.pts", &points);
        sheet.write("sheet.elem", &elements);
        if angle_deg != 0.0 {
            sheet.write("sheet.lon", &format!("1\n{}", format!("{cos} {sin} 0\n").repeat(2 * cols * rows)));
        }
        sheet
    }

    fn path(&self, name: &str) -> String {
        self.folder.path().join(name).to_str().unwrap().into()
    }

    fn write(&self, name: &str, text: &str) -> String {
        std::fs::write(self.path(name), text).unwrap();
        self.path(name)
    }

    fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap()
    }

    /// Gives a command on the mesh to one of the ways to run it. In `options`, `@` stands for the folder.
    fn with<T>(&self, run: fn(&[&str]) -> T, command: &str, options: &str) -> T {
        let words = format!("{command} @sheet.elem --mesh-unit um {options}");
        let words: Vec<_> = words.split_whitespace().map(|word| word.replace('@', &self.path(""))).collect();
        run(&Vec::from_iter(words.iter().map(String::as_str)))
    }

    fn tensors(&self, options: &str) -> Vec<Row> {
        rows(&self.with(stdout, "homogenise", options))
    }

    fn run(&self, options: &str) -> Value {
        self.with(json, "run", options)
    }

    /// A picture of 100 × 40 pixels, with a line of collagen one pixel wide from its top to its bottom.
    fn write_barrier(&self) {
        let row = format!("{}1{}\n", "0,".repeat(53), ",0".repeat(46));
        self.write("barrier.csv", &row.repeat(40));
    }
}

fn flat_tensor(row: &Row) -> [f64; 3] {
    ["dxx", "dxy", "dyy"].map(|entry| number(row, entry))
}

fn assert_near(found: [f64; 3], expected: [f64; 3]) {
    assert!((0..3).all(|entry| (found[entry] - expected[entry]).abs() < 1e-6), "{found:?} against {expected:?}");
}

fn turned([xx, xy, yy]: [f64; 3], angle_deg: f64) -> [f64; 3] {
    let (s, c) = angle_deg.to_radians().sin_cos();
    [
        c * c * xx - 2.0 * s * c * xy + s * s * yy,
        s * c * (xx - yy) + (c * c - s * s) * xy,
        s * s * xx + 2.0 * s * c * xy + c * c * yy,
    ]
}

#[test]
fn a_regular_mesh_has_the_tensors_of_the_regular_method() {
    let [cols, lines] = [4, 3];
    let sheet = Sheet::new([cols, lines], 0.1, 0.0, 0.0);
    for (conditions, skin_px) in
        [("linear", 0), ("periodic", 0), ("confined", 0), ("linear", 5), ("periodic", 5), ("confined", 5)]
    {
        let options = format!("--bc {conditions} --skin {skin_px} --parts merged --fibre-angle 30");
        let triangles = sheet.tensors(&format!("--fibrosis {SPECKLE} {options}"));
        let mut compared = 0;
        for block in rows(&stdout(&Vec::from_iter(format!("homogenise {SPECKLE} --block 10 {options}").split(' ')))) {
            let [col, row] = ["col", "row"].map(|column| number(&block, column) as usize);
            // At the picture's edge, the regular method mirrors its skin.
            if skin_px > 0 && (col % (cols - 1) == 0 || row % (lines - 1) == 0) {
                continue;
            }
            let halves = &triangles[2 * ((lines - 1 - row) * cols + col)..][..2];
            // The pixels on the diagonal all belong to the upper triangle, which so has 55 of the hundred.
            let muscle = [0, 1].map(|half| [0.45, 0.55][half] * number(&halves[half], "phi"));
            let phi = number(&block, "phi");
            let mean =
                [0, 1, 2].map(|entry| (0..2).map(|half| muscle[half] * flat_tensor(&halves[half])[entry] / phi).sum());
            println!("{options}, block {col}, {row}");
            assert!((muscle[0] + muscle[1] - phi).abs() < 1e-6);
            // A negative eigenvalue of a triangle is set to zero, which changes the mean.
            if halves.iter().map(flat_tensor).all(|[xx, xy, yy]| xx * yy - xy * xy > 1e-8) {
                assert_near(mean, flat_tensor(&block));
                compared += 1;
            }
        }
        assert!(compared >= if skin_px == 0 { 6 } else { 1 }, "{options}: {compared}");
    }
}

#[test]
fn a_clean_element_has_the_healthy_tensor() {
    let sheet = Sheet::new([10, 4], 0.1, 0.3, 0.0);
    sheet.write_barrier();
    for options in ["--fibrosis @barrier.csv", "--tag-density 2=0.3"] {
        let element = &sheet.tensors(&format!("{options} --fibre-angle 30"))[2];
        assert_near(flat_tensor(element), turned([0.075, 0.0, 0.025], 30.0));
        assert_eq!(number(element, "phi"), 1.0);
    }
}

#[test]
fn turning_the_mesh_with_its_fibres_and_its_fibrosis_turns_the_tensors() {
    let [straight, oblique] = [0.0, 35.0].map(|angle_deg| Sheet::new([4, 4], 0.093, 0.3, angle_deg));
    let image = format!("--fibrosis {SPECKLE}");
    for (options, more) in [(image.as_str(), "--fibrosis-angle 35"), ("--density 0.3 --pattern interstitial", "")] {
        for (before, after) in straight.tensors(options).iter().zip(oblique.tensors(&format!("{options} {more}"))) {
            assert_near(flat_tensor(&after), turned(flat_tensor(before), 35.0));
        }
    }
}

#[test]
fn a_barrier_holds_when_elements_are_split_and_the_export_keeps_the_numbering() {
    let sheet = Sheet::new([7, 3], 0.133, 0.3, 0.0);
    sheet.write_barrier();
    let report = sheet.run("--fibrosis @barrier.csv --stimulus-mm 0.3 --out @out --export carp,vtk,tensors");
    assert!(report["fine"]["outcome"] == "blocked" && report["homogenised"]["outcome"] == "blocked", "{report}");
    let (added, points) = (rows(&sheet.read("out/added-nodes.csv")), sheet.read("out/carp.pts"));
    let points: Vec<Vec<f64>> =
        points.lines().skip(1).map(|line| line.split(' ').map(|um| um.parse().unwrap()).collect()).collect();
    assert!(!added.is_empty() && points.len() == sheet.points_mm.len() + added.len());
    assert!(
        sheet.points_mm.iter().zip(&points).all(|([x, y], um)| (um[0] - 1000.0 * x).hypot(um[1] - 1000.0 * y) < 1e-3)
    );
    for file in ["out/carp.elem", "out/tensors.vtk"] {
        assert_eq!(json(&["inspect", &sheet.path(file)])["nodes"], points.len());
    }

    sheet.with(stderr, "homogenise", "--fibrosis @barrier.csv --parts merged --out @merged --export carp");
    let [own, exported] = ["sheet.elem", "merged/carp.elem"].map(|file| sheet.read(file));
    assert_eq!(own.lines().count(), exported.lines().count());
    for (own, exported) in own.lines().zip(exported.lines()).skip(1) {
        let ((own_nodes, own_tag), (nodes, tag)) = (own.rsplit_once(' ').unwrap(), exported.rsplit_once(' ').unwrap());
        assert!(own_nodes == nodes && tag.ends_with(own_tag), "{own} became {exported}");
    }
}

#[test]
fn velocity_does_not_depend_on_the_size_of_the_elements() {
    for side_mm in [0.1, 0.3, 0.6] {
        let sheet = Sheet::new([60, 12], side_mm, 0.25, 0.0);
        for (angle_deg, converged_cm_per_s) in [(0, 56.2), (90, 32.4)] {
            let cm_per_s =
                sheet.run(&format!("--fibre-angle {angle_deg}"))["homogenised"]["cv_cm_per_s"].as_f64().unwrap();
            assert!((cm_per_s / converged_cm_per_s - 1.0).abs() < 0.05, "{cm_per_s} at {side_mm} mm and {angle_deg}°");
        }
    }
}

#[test]
fn a_density_is_the_same_from_a_field_a_tag_or_a_patch_and_slows_the_wave() {
    let sheet = Sheet::new([20, 6], 0.25, 0.2, 0.0);
    sheet.write("scar.dat", &"0.25\n".repeat(240));
    let expected = sheet.tensors("--density 0.25");
    for options in ["--density-field @scar.dat", "--tag-density 1=0.25,2=0.25", "--patch 0,0,0,10,0.25"] {
        assert_eq!(sheet.tensors(options), expected, "{options}");
    }
    assert_ne!(sheet.tensors(&format!("--density 0.25 --texture {SPECKLE}")), expected);
    let report = sheet.run("--density 0.25");
    let [clean, fibrotic] = ["clean", "homogenised"].map(|model| report[model]["cv_cm_per_s"].as_f64().unwrap());
    // The fine model of a sheet with this density gives 29.2 cm/s.
    assert!((fibrotic / 29.2 - 1.0).abs() < 0.1 && clean > 53.0, "{fibrotic} against {clean}");
}

#[test]
fn a_wave_starts_from_a_point_a_tag_or_a_list_of_nodes_and_electrodes_record_it() {
    let sheet = Sheet::new([20, 6], 0.25, 0.2, 0.0);
    let nodes: Vec<_> = (0..sheet.points_mm.len()).filter(|node| node % 21 > 16).map(|node| node.to_string()).collect();
    sheet.write("right.vtx", &format!("{}\nintra\n{}\n", nodes.len(), nodes.join("\n")));
    for start in ["--stimulus-point 5,0.7,0", "--stimulus-tag 2", "--stimulus-vertices @right.vtx"] {
        let report = sheet.run(&format!("{start} --electrode-at 1,0.7,0.5 --out @out --export activation --force"));
        let times_ms = Vec::from_iter(
            rows(&sheet.read("out/activation-homogenised.csv")).iter().map(|row| number(row, "activation_ms")),
        );
        assert!(times_ms[63] > times_ms[83] + 3.0, "{start}: {times_ms:?}");
        assert!(report["homogenised"]["electrodes"][0]["peak_to_peak_mv"].as_f64() > Some(0.1), "{report}");
        let again = json(&["run", &sheet.path("out/scenario.toml")]);
        assert_eq!(again["homogenised"]["last_activation_ms"], report["homogenised"]["last_activation_ms"]);
    }
}

#[test]
fn what_does_not_fit_the_mesh_is_refused() {
    let sheet = Sheet::new([4, 4], 0.1, 0.0, 0.0);
    sheet.write("short.dat", "0.1\n0.2\n");
    sheet.write("far.vtx", "1\nintra\n25\n");
    for (options, words) in [
        (format!("--fibrosis {SPECKLE} --fibrosis-at 50,50,0"), "misses"),
        ("--density-field absent".into(), "absent"),
        ("--density-field @short.dat".into(), "32"),
        ("--stimulus-tag 9".into(), "tag 9"),
        ("--stimulus-vertices @far.vtx".into(), "25"),
        ("--density 1".into(), "no muscle"),
    ] {
        let said = sheet.with(refusal, "run", &options);
        assert!(said.contains(words), "{options}: {said}");
    }
}

#[test]
fn a_stored_mesh_opens_whole_and_keeps_its_meaning() {
    let report = json(&["run", "tests/data/format-7-mesh.toml"]);
    for (model, last_ms) in [("clean", 7.01), ("homogenised", 8.61)] {
        assert!((report[model]["last_activation_ms"].as_f64().unwrap() / last_ms - 1.0).abs() < 0.03, "{report}");
    }
}

#[test]
fn the_patch_of_the_lesson_delays_the_wave_and_a_scar_stops_it() {
    let [dense, scar] = [json(&["run", "preset:shell"]), json(&["run", "preset:shell", "--patch", "13,0,6,14,0.7"])];
    let [clean_ms, fibrotic_ms] =
        ["clean", "homogenised"].map(|model| dense[model]["last_activation_ms"].as_f64().unwrap());
    assert!(
        fibrotic_ms > 1.1 * clean_ms && scar["homogenised"]["activated_fraction"].as_f64() < Some(0.95),
        "{dense} {scar}"
    );
}

#[test]
fn an_early_beat_re_enters_round_a_scar() {
    let sheet = Sheet::new([100, 100], 0.6, 0.2, 0.0);
    let scenario = r#"format = 7
        stimulus = [{ start_ms = 5 }, { start_ms = 410, region.rectangle = { from_mm = [0, 0], to_mm = [30, 30] } }]
        run = { models = ["homogenised"], duration_ms = 1500 }
        [tissue]
        source.file = "sheet.elem"
        cell = "steep"
        along_mm2_per_ms = 0.025
        across_mm2_per_ms = 0.025
        mesh.patch = [{ centre_mm = [30, 21, 0], radius_mm = 12, density = 1 }]"#;
    assert_eq!(json(&["run", &sheet.write("spiral.toml", scenario)])["homogenised"]["reentry"], "sustained");
}
