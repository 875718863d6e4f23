//! `--fibres` and `--corners`, and what is exported with them.

use std::path::Path;

use ndarray::Array2;
use ndarray_npy::{read_npy, write_npy};

use super::{json, refusal, stderr, stdout};

/// 300 × 150 pixels.
const SHEET: &str = "tests/data/masks/sheet.png";

fn text(path: &Path) -> &str {
    path.to_str().unwrap()
}

/// A turn of a third of a degree a column, and a tenth a row.
fn angles() -> Array2<f32> {
    Array2::from_shape_fn((150, 300), |(row, col)| col as f32 / 3.0 + row as f32 / 10.0)
}

fn exported_angles(input: &str, options: &[&str]) -> Array2<f32> {
    let folder = tempfile::tempdir().unwrap();
    stdout(&[&["homogenise", input, "--export", "mask", "--out", text(folder.path())], options].concat());
    read_npy(folder.path().join("fibre-angles.npy")).unwrap()
}

fn is_near(a: f32, b: f32) -> bool {
    ((a - b + 90.0).rem_euclid(180.0) - 90.0).abs() < 0.02
}

#[test]
fn a_file_of_angles_is_cropped_turned_and_resampled_with_its_image() {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("angles.npy");
    let angles = angles();
    write_npy(&file, &angles).unwrap();
    let with = |options: &[&str]| exported_angles(SHEET, &[&["--fibres", text(&file)], options].concat());
    assert!(with(&[]).iter().zip(&angles).all(|(&a, &b)| is_near(a, b)));
    let turned = with(&["--crop", "20,10,200,100", "--rotate", "90"]);
    assert_eq!(turned.dim(), (200, 100));
    assert!(turned.indexed_iter().all(|((row, col), &deg)| is_near(deg, angles[(10 + col, 219 - row)] + 90.0)));
    let reduced = with(&["--resample-um", "30"]);
    assert!(reduced.indexed_iter().all(|((row, col), &deg)| is_near(deg, angles[(3 * row + 1, 3 * col + 1)])));
}

#[test]
fn a_saved_scenario_keeps_its_fibres_when_their_file_has_gone() {
    let folder = tempfile::tempdir().unwrap();
    let (file, out) = (folder.path().join("angles.csv"), folder.path().join("out"));
    let row = format!("{}NaN,{}120\n", "120,".repeat(100), "120,".repeat(198));
    std::fs::write(&file, row.repeat(150)).unwrap();
    let first = json(&[
        "run",
        SHEET,
        "--fibres",
        text(&file),
        "--corners",
        "closed",
        "--export",
        "activation",
        "--out",
        text(&out),
    ]);
    std::fs::remove_file(file).unwrap();
    let saved = out.join("scenario.toml");
    assert_eq!(json(&["run", text(&saved)])["fine"]["far_edge_ms"], first["fine"]["far_edge_ms"]);
    assert!(exported_angles(text(&saved), &[]).iter().all(|&deg| deg == 120.0));
    // The one angle overrides a scenario's field.
    assert!(
        json(&["run", text(&saved), "--fibre-angle", "0"])["fine"]["far_edge_ms"].as_f64()
            < first["fine"]["far_edge_ms"].as_f64()
    );
    let shape = |name: &str| read_npy::<_, Array2<f32>>(out.join(name)).unwrap().dim();
    assert_eq!([shape("activation-fine.npy"), shape("activation-fine-pixels.npy")], [(151, 301), (150, 300)]);
}

#[test]
fn fibres_that_cannot_be_used_are_refused_and_doubtful_ones_are_named() {
    let folder = tempfile::tempdir().unwrap();
    let saved = |name: &str, angles: Array2<f32>| {
        write_npy(folder.path().join(name), &angles).unwrap();
        text(&folder.path().join(name)).to_owned()
    };
    for (source, words) in [
        (saved("transposed.npy", angles().reversed_axes()), "150 × 300 pixels, and the tissue has 300 × 150"),
        (saved("large.npy", angles() * 100.0), "no angle"),
        (saved("none.npy", angles() * f32::NAN), "no number"),
        ("missing.npy".into(), "Cannot read the fibres"),
        ("wall".into(), "no wall"),
        ("round:nan,1".into(), "centre"),
    ] {
        assert!(refusal(&["homogenise", SHEET, "--fibres", &source]).contains(words), "{source}");
    }
    assert!(
        refusal(&["homogenise", SHEET, "--fibres", "image", "--fibre-smoothing-um", "0"]).contains("smoothing length")
    );
    let radians = saved("radians.npy", angles().mapv(f32::to_radians));
    for command in [&["homogenise"][..], &["run", "--duration-ms", "0"]] {
        let said = |options: &[&str]| stderr(&[command, &[SHEET], options].concat());
        assert_eq!(said(&["--fibres", &radians]).matches("radians").count(), 1);
        let scattered = ["tests/data/masks/benchmark.png", "--fibres", "image"];
        assert!(stderr(&[command, &scattered].concat()).contains("shows no direction"));
        assert!(said(&["--fibres", "round:1,1", "--fibre-angle", "5"]).contains("--fibre-angle has no effect"));
    }
}

#[test]
fn a_sweep_varies_the_corners_and_finds_each_mask_s_fibres() {
    let folder = tempfile::tempdir().unwrap();
    let masks = folder.path().join("masks");
    std::fs::create_dir(&masks).unwrap();
    let strips = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/data/strips");
    for name in ["parallel-10.png", "perpendicular-10.png"] {
        std::fs::copy(strips.join(name), masks.join(name)).unwrap();
    }
    let plan = folder.path().join("sweep.toml");
    let velocities = |fibres: &str, out: &str| -> Vec<f64> {
        let keys = "masks = 'masks'\nmodels = ['homogenised']\n[vary]\ncorners = ['open', 'closed']";
        std::fs::write(&plan, format!("format = 1\n{fibres}\n{keys}")).unwrap();
        stdout(&["sweep", text(&plan), "--force", "--out", text(&folder.path().join(out))]);
        let mut table = csv::Reader::from_path(folder.path().join(out).join("results.csv")).unwrap();
        let rows: Vec<std::collections::HashMap<String, String>> = table.deserialize().map(Result::unwrap).collect();
        assert_eq!(rows.iter().map(|row| &row["corners"]).collect::<Vec<_>>(), ["open", "closed", "open", "closed"]);
        rows.iter().map(|row| row["cv_cm_per_s"].parse().unwrap()).collect()
    };
    // In one folder, so that a journal which ignored the fibres would show.
    let (straight, found) = (velocities("", "out"), velocities("fibres = 'image'", "out"));
    assert!(straight[1] < straight[0] && (found[0] / straight[0] - 1.0).abs() < 0.02 && found[2] < 0.8 * straight[2]);
}

#[test]
fn monoalg3d_gets_a_cube_for_each_pixel_of_muscle_and_is_told_what_it_lacks() {
    let folder = tempfile::tempdir().unwrap();
    let export = ["homogenise", SHEET, "--export", "monoalg3d", "--force", "--out", text(folder.path())];
    let read = |name: &str| std::fs::read_to_string(folder.path().join(name)).unwrap();
    let setting = |key: &str| -> String {
        read("monoalg3d.ini").lines().find_map(|line| line.strip_prefix(key)?.strip_prefix(" = ")).unwrap().into()
    };
    let said = stderr(&[&export[..], &["--paper", "--cell", "steep", "--fibres", "round:1,-0.5"]].concat());
    assert!(
        ["closes corners", "given the epicardial cell", "oblique fibres"]
            .iter()
            .all(|words| said.contains(words) && read("monoalg3d.ini").contains(words))
    );
    assert_eq!(
        std::fs::read_to_string(setting("fibers_file")).unwrap().lines().count(),
        read("monoalg3d.alg").lines().count()
    );

    assert!(!stderr(&[&export[..], &["--corners", "closed", "--pixel-um", "7.58317"]].concat()).contains("MonoAlg3D"));
    let unknowns = &json(&["run", SHEET, "--corners", "closed", "--duration-ms", "0"])["fine"]["unknowns"];
    assert_eq!(read("monoalg3d.alg").lines().count().to_string(), unknowns.to_string());
    assert_eq!(setting("number_of_points"), unknowns.to_string());
    let [side_um, sigma] = ["start_discretization", "sigma_x"].map(|key| setting(key).parse::<f64>().unwrap());
    assert!((sigma / 0.14 * 100.0 * (7.58317 / side_um).powi(2) - 0.075).abs() < 1e-7);
    let centres = read("monoalg3d.alg");
    assert!(
        centres
            .lines()
            .flat_map(|line| line.split(',').take(3))
            .all(|um| (um.parse::<f64>().unwrap() / side_um).fract() == 0.5)
    );
}

#[test]
fn monoalg3d_gets_the_cell_and_the_treatment_that_it_has_settings_for() {
    let folder = tempfile::tempdir().unwrap();
    for (options, lines, is_whole) in [
        ("--cell epicardial", "Ikatp_multiplicator = 0|GCaL_multiplicator = 1.0164", true),
        (
            "--atp 3 --potassium 8 --scale na=0.5 --scale cal=0.7",
            "atpi = 3|Ko = 8|GNa_multiplicator = 0.5|GCaL_multiplicator = 0.7",
            true,
        ),
        ("--cell atrial", "libcourtemanche|current = -5200", true),
        ("--cell atrial --remodelling 1", "libcourtemanche", false),
        ("--scale kr=0.5", "libten_tusscher_3_epi", false),
    ] {
        let export = ["homogenise", SHEET, "--export", "monoalg3d", "--force", "--out", text(folder.path())];
        let said = stderr(&[&export[..], &options.split(' ').collect::<Vec<_>>()].concat());
        let settings = std::fs::read_to_string(folder.path().join("monoalg3d.ini")).unwrap();
        assert!(lines.split('|').all(|line| settings.contains(line)), "{options}: {settings}");
        assert_eq!(said.contains("treatment is left out"), !is_whole, "{options}: {said}");
    }
}

#[test]
fn bytes_that_go_past_180_span_half_a_turn() {
    let folder = tempfile::tempdir().unwrap();
    for (byte, deg) in [(204, 144.0), (144, 144.0)] {
        let path = folder.path().join("angles.png");
        image::GrayImage::from_pixel(300, 150, [byte].into()).save(&path).unwrap();
        assert!(exported_angles(SHEET, &["--fibres", text(&path)]).iter().all(|&angle| is_near(angle, deg)));
    }
}
