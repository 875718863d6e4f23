//! Exports, read back by plain parsers.

mod carp;
#[cfg(unix)]
mod inputs;
mod report;

use std::path::PathBuf;

use fibrolens_engine::error::Error;
use fibrolens_engine::tissue::mask::Pixel;
use fibrolens_engine::tissue::point::PointPx;
use fibrolens_imaging::image_file::{read_image, read_original};
use ndarray::{Array2, Array4};
use strum::VariantArray;

use super::*;
use crate::testing::{assert_near, paper_blank, with_collagen};

const TITLE: &str = "=1+1 <b>\"é\" & more\n.png";

/// 2.03 × 0.47 mm with oblique fibres, which is no multiple of the block. The top left block is solid collagen.
fn marked() -> Scenario {
    let mut scenario =
        with_collagen(203, 47, |col, row| (col < 10 && row < 10) || (col > 60 && (col * 7 + row * 3) % 11 == 0));
    std::sync::Arc::make_mut(&mut scenario.tissue.mask.as_mut().unwrap().0).set(100, 40, Pixel::Empty);
    (scenario.title, scenario.tissue.fibre_angle_deg, scenario.run.duration_ms, scenario.run.probes_mm) =
        (TITLE.into(), 30.0, Some(3.0), vec![[1.0, 0.2]]);
    scenario
}

fn request(folder: &Path, exports: &[Export]) -> Request {
    Request {
        folder: folder.into(),
        exports: exports.into(),
        views: View::VARIANTS.into(),
        panes: ModelKind::BOTH.into(),
        width_px: 400,
        dark: false,
        frame_ms: Some(1.0),
        keeps_fibre_angle: false,
        overwrite: false,
    }
}

fn write(request: &Request, scenario: &Scenario, progress: &Progress) -> Result<usize> {
    let mut run = scenario.start(&Progress::default())?;
    run.finish(&Progress::default())?;
    export(request, &Scene::of(&run), Some(&run.report()), None, progress).map(|(count, _)| count)
}

fn exported(scenario: &Scenario, exports: &[Export]) -> tempfile::TempDir {
    let folder = tempfile::tempdir().unwrap();
    write(&request(folder.path(), exports), scenario, &Progress::default()).unwrap();
    folder
}

fn numbers(path: PathBuf) -> Vec<Vec<f64>> {
    std::fs::read_to_string(path)
        .unwrap()
        .lines()
        .skip(1)
        .map(|line| line.split([' ', ',']).filter_map(|word| word.parse().ok()).collect())
        .collect()
}

/// The big-endian doubles after a line of a VTK file.
fn vtk_doubles(bytes: &[u8], line_end: &str, count: usize) -> Vec<f64> {
    let start =
        bytes.windows(line_end.len()).position(|window| window == line_end.as_bytes()).unwrap() + line_end.len();
    bytes[start..].chunks(8).take(count).map(|chunk| f64::from_be_bytes(chunk.try_into().unwrap())).collect()
}

#[test]
fn the_mask_and_the_scenario_open_again_unchanged() {
    for pixel_um in [10.0, 7.583_17, 254.0] {
        let mut scenario = marked();
        scenario.rescale(pixel_um);
        let (folder, progress) = (exported(&scenario, &[Export::Mask]), Progress::default());
        assert_eq!(Scenario::open(folder.path().join("scenario.toml"), &progress).unwrap(), scenario);
        let from_image = Scenario::open(folder.path().join("mask.png"), &progress).unwrap().tissue;
        assert_eq!((from_image.mask, from_image.pixel_um), (scenario.tissue.mask, pixel_um));
    }
}

#[test]
fn every_format_agrees_on_bounds_orientation_and_tensors() {
    let (scenario, folder) = (marked(), exported(&marked(), &[Export::Tensors, Export::Activation, Export::Vtk]));
    let (blocks, path) = (scenario.homogenise(&Progress::default()).unwrap(), |name: &str| folder.path().join(name));
    let (tensors, phi): (Array4<f64>, Array2<f64>) =
        (ndarray_npy::read_npy(path("tensors.npy")).unwrap(), ndarray_npy::read_npy(path("phi.npy")).unwrap());
    let vtk = std::fs::read(path("tensors.vtk")).unwrap();
    assert!(String::from_utf8_lossy(&vtk).contains("CELL_DATA 105\n"));
    let (vtk_phi, vtk_tensors) =
        (vtk_doubles(&vtk, "LOOKUP_TABLE default\n", 105), vtk_doubles(&vtk, "per_ms double\n", 945));
    assert_eq!((phi.dim(), phi[(0, 0)], vtk_phi[4 * 21]), ((5, 21), 0.0, 0.0));
    assert!(tensors[(2, 3, 0, 1)] > 0.02);
    let ys = vtk_doubles(&vtk, "Y_COORDINATES 6 double\n", 6);
    for (value, expected) in
        [(vtk_doubles(&vtk, "X_COORDINATES 22 double\n", 22)[21], 2.03), (ys[0], 0.0), (ys[1], 0.07), (ys[5], 0.47)]
    {
        assert_near(value, expected, 1e-12, "a bound");
    }
    for line in numbers(path("tensors.csv")) {
        let (col, row) = (line[0] as usize, line[1] as usize);
        let (block, cell) = (blocks.get(col, row), (4 - row) * 21 + col);
        assert_eq!(line[2..6], [block.phi, block.tensor.xx, block.tensor.xy, block.tensor.yy]);
        assert_eq!(
            [tensors[(row, col, 1, 0)], vtk_tensors[9 * cell + 1], vtk_phi[cell]],
            [block.tensor.xy, block.tensor.xy, block.phi]
        );
    }
    let activation: Array2<f32> = ndarray_npy::read_npy(path("activation-fine.npy")).unwrap();
    assert!(activation.dim() == (48, 204) && activation[(0, 0)].is_nan() && activation[(47, 0)] < 2.0);
    assert_eq!(numbers(path("activation-fine.csv"))[0], [0.0, 0.47]);
}

#[test]
fn pictures_and_films_decode_and_the_title_stays_text() {
    let folder = exported(&marked(), Export::VARIANTS);
    let open = |name: &str| io::BufReader::new(std::fs::File::open(folder.path().join(name)).unwrap());
    for view in View::VARIANTS {
        assert_eq!(png::Decoder::new(open(&format!("view-{}.png", name(view)))).read_info().unwrap().info().width, 400);
    }
    assert_eq!(
        png::Decoder::new(open("film.png"))
            .read_info()
            .unwrap()
            .info()
            .animation_control
            .map(|film| (film.num_frames, film.num_plays)),
        Some((4, 0))
    );
    let gif = gif::Decoder::new(open("film.gif")).unwrap();
    assert_eq!(
        (gif.repeat(), gif.into_iter().collect::<std::result::Result<Vec<_>, _>>().unwrap().len()),
        (gif::Repeat::Infinite, 4)
    );
    assert_ne!(
        std::fs::read(folder.path().join("frame-0001.png")).unwrap(),
        std::fs::read(folder.path().join("frame-0003.png")).unwrap()
    );

    let shown = format!("Fibrolens {}: {}", env!("CARGO_PKG_VERSION"), TITLE.replace('\n', " "));
    let svg = std::fs::read_to_string(folder.path().join("plot-probes.svg")).unwrap();
    assert!(roxmltree::Document::parse(&svg).unwrap().descendants().any(|node| node.text() == Some(&shown)));
    let lines: Vec<_> = io::BufRead::split(open("voltage-fine-0003.vtk"), b'\n')
        .take(3)
        .map(|line| String::from_utf8(line.unwrap()).unwrap())
        .collect();
    assert_eq!(lines[1..], [shown, "BINARY".into()]);

    // Every file is one that a second export would ask about.
    assert_eq!(request(folder.path(), Export::VARIANTS).clashes().len(), folder.path().read_dir().unwrap().count());
}

#[test]
fn nothing_is_overwritten_unasked_or_left_half_written() {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("mask.png"), "mine").unwrap();
    let mut request = request(folder.path(), &[Export::Mask, Export::Frames]);
    assert!(write(&request, &marked(), &Progress::default()).unwrap_err().to_string().contains("--force"));

    // This one fails after the mask has been drafted.
    let mut endless = marked();
    (request.overwrite, request.frame_ms, endless.run.duration_ms, endless.run.models) =
        (true, Some(0.05), Some(600.0), vec![ModelKind::Homogenised]);
    assert!(write(&request, &endless, &Progress::default()).unwrap_err().to_string().contains("past the limit"));
    let cancelled = Progress::default();
    cancelled.cancel();
    assert_eq!(write(&request, &marked(), &cancelled), Err(Error::Cancelled));
    assert_eq!(
        (folder.path().read_dir().unwrap().count(), std::fs::read(folder.path().join("mask.png")).unwrap()),
        (1, b"mine".into())
    );

    request.folder = folder.path().join("missing/out");
    assert!(write(&request, &marked(), &Progress::default()).unwrap_err().to_string().contains("does not exist"));
    let full = Draft::with(&folder.path().join("big"), |_| Err(io::ErrorKind::StorageFull.into())).map(drop);
    assert!(
        full.unwrap_err().to_string().contains("the disk is full") && folder.path().read_dir().unwrap().count() == 1
    );
}

#[test]
fn the_original_lies_under_the_chosen_pane_and_follows_the_mask_s_crop_and_turn() {
    use crate::scenario::view::Underlay;

    let (folder, progress) = (tempfile::tempdir().unwrap(), Progress::default());
    let (path, colours) = (folder.path().join("image.png"), [[226, 168, 88], [153, 1, 2]]);
    let is_collagen = |col: u32, row: u32| col < 90 && row < 50 || col > 200;
    image::RgbImage::from_fn(240, 160, |col, row| colours[usize::from(is_collagen(col, row))].into())
        .save(&path)
        .unwrap();
    let choices = toml::from_str("crop_px = [30, 10, 200, 120]\nresample_um = 20.0\nrotate_deg = 30.0").unwrap();
    let (reading, mut scenario) = (read_image(&path, &choices, &progress).unwrap(), paper_blank(1, 1));
    scenario.take_tissue_from(&reading);
    let mask = &reading.mask;
    let original =
        read_original(&path, &reading.source.choices, [mask.width_px(), mask.height_px()], &progress).unwrap();
    let agrees = |&(col, row): &(usize, usize)| {
        original.at(PointPx::centre_of(col, row)) == colours.get(mask.get(col, row) as usize).copied()
    };
    // A pixel on a slanting edge covers both sides of it.
    let is_inside = |&(col, row): &(usize, usize)| {
        let around = fibrolens_engine::tissue::mask::PixelRect { cols: col..col + 1, rows: row..row + 1 }.grown(
            1,
            mask.width_px(),
            mask.height_px(),
        );
        around.area() == 9 && around.pixels().all(|(x, y)| mask.get(x, y) == mask.get(col, row))
    };
    assert!(mask.count(Pixel::Collagen) > 1000 && mask.bounds().pixels().filter(is_inside).all(|pixel| agrees(&pixel)));

    scenario.underlay = Some(Underlay { strength: 1.0, panes: vec![ModelKind::Homogenised] });
    let muscle_in_each_half = || {
        let picture =
            image::open(exported(&scenario, &[Export::Pictures]).path().join("view-voltage.png")).unwrap().into_rgb8();
        [0, 1].map(|half| picture.enumerate_pixels().any(|(col, _, pixel)| col / 200 == half && pixel.0 == colours[0]))
    };
    assert_eq!(muscle_in_each_half(), [false, true]);
    // At half strength the image changes no colour that stands for a value.
    let mut scene = Scene::of(&{
        let mut run = scenario.start(&Progress::default()).unwrap();
        run.finish(&Progress::default()).unwrap();
        run
    });
    let viewport = crate::render::viewport::Viewport::fitting(scenario.tissue.size_px(), scenario.tissue.size_px());
    let pane = |scene: &Scene| {
        crate::render::pane::paint(
            scene,
            &scene.layers(View::Activation),
            ModelKind::Fine,
            &viewport,
            crate::render::colour::Paper::new(false),
        )
    };
    let plain = pane(&scene);
    let source = scenario.tissue.source.as_ref().unwrap();
    let original = fibrolens_imaging::image_file::read_original(
        &path,
        &source.choices,
        scenario.tissue.size_px(),
        &Progress::default(),
    );
    scene.original = Some(original.unwrap().into());
    scene.scenario = Scenario { underlay: Some(Underlay::default()), ..scenario.clone() }.checked().unwrap();
    let is_coloured = |dot: &tiny_skia::PremultipliedColorU8| dot.red().abs_diff(dot.blue()) > 20;
    let over_image = pane(&scene);
    let coloured: Vec<_> =
        plain.pixels().iter().zip(over_image.pixels()).filter(|(plain, _)| is_coloured(plain)).collect();
    assert!(
        coloured.len() > 1000 && coloured.iter().all(|(plain, over_image)| plain == over_image) && plain != over_image
    );

    // The scenario holds its mask, so the export goes on without the image.
    std::fs::remove_file(&path).unwrap();
    assert_eq!(muscle_in_each_half(), [false, false]);
}

#[test]
fn electrograms_have_a_column_for_each_model_and_electrode() {
    let scenario =
        crate::testing::with_options(&marked(), "--electrode 0.8,0.2 --bipole 0.8,0.2,1.2,0.2 --electrode 1.2,0.2")
            .unwrap();
    let folder = exported(&scenario, &[Export::Electrograms]);
    let read = |name: &str| std::fs::read_to_string(folder.path().join(name)).unwrap();
    assert!(read("electrograms.csv").starts_with("time_ms,fine_1_mv,fine_2_mv,fine_3_mv,homogenised_1_mv,"));
    let rows = numbers(folder.path().join("electrograms.csv"));
    assert_eq!(rows.last().unwrap()[0], 3.0);
    assert!(rows.iter().any(|row| row[3].abs() > 0.1));
    for row in rows {
        assert_near(row[3], row[1] - row[2], 1e-4, "a pair is the difference of its poles");
    }
    let picture = read("electrograms.svg");
    let picture = roxmltree::Document::parse(&picture).unwrap();
    let is_curve =
        |node: &roxmltree::Node| node.attribute("points").is_some_and(|points| points.split_whitespace().count() > 10);
    assert_eq!(picture.descendants().filter(is_curve).count(), 6);
}
