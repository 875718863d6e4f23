//! Other people's files, which are not part of the project. They are looked for in `../shared/inputs`.

use std::path::{Path, PathBuf};

use fibrolens::{Mask, Pixel, Progress, Scenario};
use serde_json::Value;

use super::{fibrolens, json};

fn folder() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../shared/inputs")
}

fn inspect(path: &Path) -> Value {
    json(&["inspect", path.to_str().unwrap()])
}

fn files_in(name: &str) -> Vec<PathBuf> {
    folder().join(name).read_dir().unwrap().map(|entry| entry.unwrap().path()).collect()
}

/// Of its classes. A micrograph that gives no pixel size always has a doubt about that.
fn is_sure(facts: &Value) -> bool {
    facts["doubts"].as_array().unwrap().iter().all(|doubt| doubt.as_str().unwrap().contains("gives no pixel size"))
}

#[test]
#[ignore = "needs other people's files"]
fn masks_and_samples_of_formats_are_read_as_their_makers_meant() {
    let folder = folder();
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
    assert!(files_in("masks").iter().all(|path| is_sure(&inspect(path))));
}

#[test]
#[ignore = "needs other people's files"]
fn sections_get_their_stain_and_other_stains_a_doubt() {
    let (mut numbered, mut sure) = (0, 0);
    for path in files_in("sections") {
        let name = path.file_stem().unwrap().to_str().unwrap();
        let Some((stain, _)) = name.rsplit_once('-').filter(|(_, number)| number.parse::<u8>().is_ok()) else {
            continue;
        };
        let facts = inspect(&path);
        let share = facts["collagen_fraction_of_tissue"].as_f64().unwrap();
        let empty = facts["empty_fraction"].as_f64().unwrap();
        assert!(
            facts["stain"] == stain && share > 0.0 && share < 0.2 && (0.15..0.7).contains(&empty),
            "{name}: {facts}"
        );
        numbered += 1;
        sure += usize::from(is_sure(&facts));
    }
    assert!(numbered >= 40 && sure * 10 >= numbered * 9, "{sure} of {numbered}");
    for name in ["haematoxylin-eosin.jpg", "fluorescence-wga.jpg"] {
        let facts = inspect(&folder().join("sections").join(name));
        assert!(facts["stain"] == "none" && !is_sure(&facts), "{name}: {facts}");
    }
}

#[test]
#[ignore = "needs other people's files"]
fn the_liver_tile_matches_its_authors_mask() {
    let [ours, theirs] = ["liver-sirius-red.jpg", "liver-sirius-red-mask.png"].map(|name| {
        Scenario::open(folder().join("sections").join(name), &Progress::default())
            .unwrap()
            .mask(&Progress::default())
            .unwrap()
    });
    let in_both = (0..1024 * 1024)
        .filter(|at| [&ours, &theirs].iter().all(|mask| mask.get(at % 1024, at / 1024) == Pixel::Collagen));
    let dice = 2.0 * in_both.count() as f64
        / 1024.0
        / 1024.0
        / (ours.fraction(Pixel::Collagen) + theirs.fraction(Pixel::Collagen));
    println!("Dice {dice:.3}");
    assert!(dice >= 0.8);
}

#[test]
#[ignore = "needs other people's files"]
fn each_form_is_read_rightly_doubted_or_refused_by_name() {
    let form = |name: &str| folder().join("forms").join(name);
    let twenty = "viridis.png instance_collagen.png qupath_multichannel.ome.tif dpi220.png v5.mat v73.mat mc.npz m.nii m.gif m.webp ascii.pgm j2k.ome.tif";
    let twelve = "ij_lut_Green.tif ij_lut_Cyan.tif ij_composite.tif planar_tiled.tif rgb_extra_predictor.tif pillow_bool.npy g4_fillorder2.tif qupath_posneg.ome.tif exif6.png";
    let mask =
        |name: &str| Scenario::open(form(name), &Progress::default()).unwrap().mask(&Progress::default()).unwrap();
    assert!(twenty.split(' ').all(|name| mask(name) == mask("ascii.pgm")));
    for (names, percent) in [(twenty, 20.0), (twelve, 12.3), ("finitewave.npy", 19.5), ("sparse0.01.jpg", 1.0)] {
        for name in names.split(' ') {
            let facts = inspect(&form(name));
            assert!(
                (100.0 * facts["collagen_fraction"].as_f64().unwrap() - percent).abs() < 0.05 && is_sure(&facts),
                "{name}: {facts}"
            );
        }
    }
    for name in
        ["savefig_margin.png", "savefig_axes.png", "bar_red.png", "cellpose_cells.png", "overlay_transparent.png"]
    {
        let facts = inspect(&form(name));
        assert!(
            (facts["collagen_fraction_of_tissue"].as_f64().unwrap() - 0.2).abs() < 0.005 && !is_sure(&facts),
            "{name}: {facts}"
        );
    }
    for (name, page, width_px, pixel_um) in [
        ("vips_pyr.tif", "3", 90, 8.0),
        ("ome_pyr.ome.tif", "2", 45, 4.0),
        ("ij_trunc.tif", "2", 90, 10.0),
        ("aperio.svs", "1", 90, 0.499),
        ("ij_um_cm.tif", "1", 90, 2.0),
        ("ij_yunit.tif", "1", 90, 2.0),
        ("dpi220.png", "1", 240, 10.0),
        ("exif6.png", "1", 70, 10.0),
    ] {
        let facts = json(&["inspect", form(name).to_str().unwrap(), "--page", page]);
        assert!(facts["width_px"] == width_px && facts["pixel_um"] == pixel_um && is_sure(&facts), "{name}: {facts}");
    }
    for (name, words) in [
        ("q.geojson", "GeoJSON"),
        ("RoiSet.zip", "ImageJ ROI"),
        ("cellpose_seg.npy", "pickle"),
        ("monoalg_scar.txt", "MonoAlg3D"),
    ] {
        let output = fibrolens(&["inspect", form(name).to_str().unwrap()]);
        assert!(output.status.code() == Some(2) && String::from_utf8_lossy(&output.stderr).contains(words), "{name}");
    }
}

#[test]
#[ignore = "needs other people's files"]
fn a_scar_before_the_line_has_the_front_velocity_of_the_reference() {
    let report = json(&["run", folder().join("forms/scar_before_line.png").to_str().unwrap()]);
    for (model, expected) in [("fine", 49.4), ("homogenised", 49.5)] {
        let front = report[model]["front_cm_per_s"].as_f64().unwrap();
        assert!((front - expected).abs() < 0.1 && report[model]["cv_cm_per_s"].is_null(), "{report}");
    }
}

/// On this section a front drags one small piece so far below rest that its cell would blow up.
#[test]
#[ignore = "needs other people's files"]
fn the_connected_model_crosses_a_heart_along_its_fibres() {
    let section = folder().join("sections/trichrome-06.jpg");
    let report = json(&["run", section.to_str().unwrap(), "--fibres", "image", "--method", "connected"]);
    assert_eq!(report["homogenised"]["outcome"], "propagated");
    assert!(report["comparison"]["activation_error_percent"].as_f64().unwrap() < 3.0);
}

#[test]
#[ignore = "needs other people's files"]
fn the_connected_model_meets_its_figures_on_masks_that_it_was_not_designed_on() {
    let mut masks = files_in("masks");
    masks.retain(|path| path.extension().is_some_and(|extension| extension == "png"));
    masks.sort();
    for (option, value, most_mean, most_worst) in [("--block", "8", 1.5, 5.0), ("--accuracy", "2", 1.5, 3.0)] {
        let mut errors_percent = Vec::new();
        for (mask, side) in masks.iter().skip(1).step_by(2).flat_map(|mask| [(mask, "left"), (mask, "bottom")]) {
            let mask = mask.to_str().unwrap();
            let report =
                json(&["run", mask, "--paper", "--stimulus-side", side, "--method", "connected", option, value]);
            assert_eq!(report["fine"]["outcome"], report["homogenised"]["outcome"], "{mask}, {side}");
            errors_percent.push(report["comparison"]["activation_error_percent"].as_f64().unwrap());
        }
        let mean = errors_percent.iter().sum::<f64>() / errors_percent.len() as f64;
        assert!(mean < most_mean && errors_percent.iter().all(|&error| error < most_worst), "{errors_percent:?}");
    }
}

#[test]
#[ignore = "needs other people's files"]
fn the_defaults_and_split_tensors_meet_their_figures_on_real_masks() {
    for sides in [["left", "bottom"], ["right", "top"]] {
        for (method, most_wrong, most_mean, most_worst) in [("connected", 0, 1.0, 4.0), ("tensor", 3, 5.0, 40.0)] {
            let (mut errors_percent, mut wrong) = (Vec::new(), 0);
            for (mask, side) in files_in("masks").iter().flat_map(|mask| sides.map(|side| (mask, side))) {
                let report = json(&["run", mask.to_str().unwrap(), "--stimulus-side", side, "--method", method]);
                wrong += usize::from(report["fine"]["outcome"] != report["homogenised"]["outcome"]);
                errors_percent.push(report["comparison"]["activation_error_percent"].as_f64().unwrap());
            }
            let mean = errors_percent.iter().sum::<f64>() / errors_percent.len() as f64;
            assert!(
                wrong <= most_wrong && mean < most_mean && errors_percent.iter().all(|&error| error < most_worst),
                "{method}, {sides:?}: {wrong} wrong, {errors_percent:?}"
            );
        }
    }
}

#[test]
#[ignore = "needs other people's files"]
fn files_that_are_easily_misread_have_their_right_readings() {
    let fault = |name: &str| folder().join("faults").join(name);
    let mask =
        |name: &str| Scenario::open(fault(name), &Progress::default()).unwrap().mask(&Progress::default()).unwrap();
    let plain = mask("plain.png");
    // These NIfTI files store their bottom row first, and `forms/m.nii` its top row, under the same orientation. The reader
    // takes the first row for the top, as the docs say.
    let upside_down = Mask::from_fn(120, 80, |col, row| plain.get(col, 79 - row)).unwrap();
    for (names, pixel_um) in [
        ("numbered_columns.csv packed.txt zstd.tif group3.tif", 10.0),
        ("unit_mm.tif dpi_12700.jpg slice.nrrd slice.mha two_members.nii.gz", 2.0),
        ("one_mm.nii", 1000.0),
    ] {
        for name in names.split(' ') {
            let expected = if name.contains(".nii") { &upside_down } else { &*plain };
            assert!(*mask(name) == *expected && inspect(&fault(name))["pixel_um"] == pixel_um, "{name}");
        }
    }
    assert_eq!(inspect(&fault("bool.tif"))["collagen_fraction"], 0.45);
    assert!(inspect(&fault("jpeg_tagged_rgb.tif"))["collagen_fraction_of_tissue"].as_f64().unwrap() < 0.01);
    assert!(!is_sure(&inspect(&fault("one_hot.npy"))) && !is_sure(&inspect(&fault("all_ones.png"))));
    let [plain, speck] =
        ["far_scar.png", "far_scar_speck.png"].map(|name| json(&["run", fault(name).to_str().unwrap()]));
    assert!(
        plain["fine"]["outcome"] == "propagated" && plain["fine"]["front_cm_per_s"] == speck["fine"]["front_cm_per_s"]
    );
}

#[test]
#[ignore = "needs other people's files"]
fn meshes_are_read_as_their_makers_meant() {
    for (name, nodes, elements, edge_mm, size) in [
        ("ellipsoid.node", 3432, 15_811, 0.5811, 279.79),
        ("ellipsoid-quadratic.ele", 12_970, 8225, 0.7280, 279.04),
        ("right-atrium.pts", 15_761, 31_174, 0.9526, 11_681.6),
        ("left-atrium-scar.vtk", 20_000, 39_996, 0.8992, 13_407.3),
        ("left-atrium-clipped.vtk", 13_940, 27_038, 0.8789, 8784.2),
        ("kit-ellipsoid.vtu", 4237, 16_592, 1.3108, 3218.5),
        ("gmsh-ellipsoid.msh", 770, 2818, 2.2340, 3222.8),
    ] {
        let facts = inspect(&folder().join("meshes").join(name));
        let found = [&facts["mean_edge_mm"], facts.get("area_mm2").unwrap_or(&facts["volume_mm3"])];
        let is_near = |found: &Value, expected: f64| (found.as_f64().unwrap() / expected - 1.0).abs() < 1e-4;
        assert!(facts["nodes"] == nodes && facts["elements"] == elements, "{name}: {facts}");
        assert!(is_near(found[0], edge_mm) && is_near(found[1], size), "{name}: {facts}");
        assert_eq!(facts["has_fibres"], name.contains("quadratic") || name.contains("right"));
    }
}
