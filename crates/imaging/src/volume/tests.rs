//! One small volume in several formats, and the ways in which reading one is refused.

use std::path::PathBuf;

use fibrolens_engine::tissue::noise::white;
use hdf5_pure::{AttrValue, FileBuilder};

use super::*;
use crate::image_file::read_image;
use crate::testing::tiff_writer::{self, Page};

const SIZE_PX: [usize; 3] = [7, 6, 11];

/// The collagen has no symmetry, so that any swap or reversal of axes shows.
fn is_collagen([col, row, slice]: [usize; 3]) -> bool {
    (3 * col + row * row + 5 * slice + col * slice) % 7 < 2
}

fn slice_values(slice: usize) -> Vec<u8> {
    (0..42).map(|at| u8::from(is_collagen([at % 7, at / 7, slice]))).collect()
}

fn values() -> Vec<u8> {
    (0..11).flat_map(slice_values).collect()
}

fn page(values: Vec<u8>) -> Page {
    Page::new([7, 6], 1, vec![values])
}

fn tiff(description: &str, planes: impl Iterator<Item = Vec<u8>>) -> Vec<u8> {
    let mut pages: Vec<_> = planes.map(page).collect();
    if !description.is_empty() {
        pages[0] = pages[0].clone().described(description);
    }
    tiff_writer::file(&pages)
}

fn npy(shape: &str, is_fortran: bool, values: &[u8]) -> Vec<u8> {
    let header = format!(
        "{{'descr': '|u1', 'fortran_order': {}, 'shape': ({shape}), }}",
        if is_fortran { "True" } else { "False" }
    );
    [b"\x93NUMPY\x01\x00\x76\x00", format!("{header:117}\n").as_bytes(), values].concat()
}

fn meta_image(size: &str, spacing: &str, values: &[u8]) -> Vec<u8> {
    let header = format!(
        "ObjectType = Image\nNDims = 3\nElementSpacing = {spacing}\nDimSize = {size}\nElementType = MET_UCHAR\nElementDataFile = LOCAL\n"
    );
    [header.as_bytes(), values].concat()
}

struct Folder(tempfile::TempDir);

impl Folder {
    fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    fn with(&self, name: &str, bytes: &[u8]) -> PathBuf {
        let path = self.0.path().join(name);
        std::fs::write(&path, bytes).unwrap();
        path
    }
}

fn read(
    input: &Path,
    is_volume: bool,
    fibrosis: Option<&Path>,
    choices: &ReadingOptions,
) -> Result<Option<VolumeReading>> {
    let choices = &ReadingOptions {
        volume: is_volume,
        fibrosis: fibrosis.map(|file| file.display().to_string()),
        ..choices.clone()
    };
    VolumeSource { input, choices }.read(&Progress::default())
}

fn read_plainly(input: &Path) -> Result<Option<VolumeReading>> {
    read(input, false, None, &ReadingOptions::default())
}

#[track_caller]
fn assert_is_the_volume(VolumeReading { voxels, voxel_mm, .. }: &VolumeReading, voxel_um: [f64; 3], what: &str) {
    let found: Vec<_> = voxels.as_slice().iter().map(|&class| u8::from(class == Pixel::Collagen)).collect();
    assert_eq!((voxels.size_px(), found), (SIZE_PX, values()), "{what}");
    assert_eq!(voxel_mm.map(|mm| (1e6 * mm).round() / 1e3), voxel_um, "{what}");
}

#[test]
fn every_format_gives_the_same_volume_with_its_own_voxels() {
    let by_columns: Vec<_> = (0..462).map(|at| u8::from(is_collagen([at / 66, at / 11 % 6, at % 11]))).collect();
    let nrrd = "NRRD0004\ntype: uchar\ndimension: 3\nsizes: 7 6 11\nencoding: raw\nspace units: \"um\" \"um\" \"um\"\n\
                space directions: (2,0,0) (0,2,0) (0,0,5)\n\n";
    let ome = "<OME><Image><Pixels DimensionOrder='XYTZC' SizeZ='11' SizeT='2' PhysicalSizeX='2' PhysicalSizeY='2' \
               PhysicalSizeZ='5000' PhysicalSizeZUnit='nm'><Channel/></Pixels></Image></OME>";
    let mut hdf5 = FileBuilder::new();
    let dataset = hdf5.create_dataset("mask").with_u8_data(&values()).with_shape(&[11, 6, 7]);
    dataset.set_attr("element_size_um", AttrValue::F64Array(vec![5.0, 2.0, 2.0]));
    let (usual, own) = ([10.0; 3], [2.0, 2.0, 5.0]);
    let files = [
        ("rows.npy", npy("11, 6, 7", false, &values()), usual),
        ("columns.npy", npy("11, 6, 7", true, &by_columns), usual),
        ("plain.tif", tiff("", (0..11).map(slice_values)), usual),
        ("two-times.ome.tif", tiff(ome, (0..11).flat_map(|slice| [slice_values(slice), vec![1; 42]])), own),
        ("scan.nrrd", [nrrd.as_bytes(), &values()].concat(), own),
        ("scan.mha", meta_image("7 6 11", "0.002 0.002 0.005", &values()), own),
        ("fiji.h5", hdf5.finish().unwrap(), own),
    ];
    let folder = Folder::new();
    for (name, bytes, voxel_um) in files {
        let reading = read_plainly(&folder.with(name, &bytes)).unwrap().expect(name);
        assert_is_the_volume(&reading, voxel_um, name);
        assert_eq!(reading.doubts, [], "{name}");
        let refusal = read_plainly(&folder.with(name, &bytes[..bytes.len() - 200])).and_then(|reading| {
            assert!(reading.is_none(), "{name} was read though it is cut short");
            read_image(&folder.0.path().join(name), &ReadingOptions::default(), &Progress::default())
        });
        assert!(refusal.unwrap_err().to_string().contains(name), "{name}");
    }
}

#[test]
fn rows_twice_as_far_apart_as_columns_are_doubled() {
    let nrrd = "NRRD0004\ntype: uchar\ndimension: 3\nsizes: 7 6 11\nencoding: raw\nspace units: \"um\" \"um\" \"um\"\n\
                space directions: (2,0,0) (0,4,0) (0,0,5)\n\n";
    let ome = "<OME><Image><Pixels DimensionOrder='XYZTC' SizeZ='11' SizeT='1' PhysicalSizeX='2' PhysicalSizeY='4' \
               PhysicalSizeZ='5'><Channel/></Pixels></Image></OME>";
    let mut hdf5 = FileBuilder::new();
    let dataset = hdf5.create_dataset("mask").with_u8_data(&values()).with_shape(&[11, 6, 7]);
    dataset.set_attr("element_size_um", AttrValue::F64Array(vec![5.0, 4.0, 2.0]));
    let files = [
        ("scan.ome.tif", tiff(ome, (0..11).map(slice_values))),
        ("scan.nrrd", [nrrd.as_bytes(), &values()].concat()),
        ("fiji.h5", hdf5.finish().unwrap()),
    ];
    let doubled: Vec<_> = values().chunks(7).flat_map(|row| row.repeat(2)).collect();
    let folder = Folder::new();
    for (name, bytes) in files {
        let VolumeReading { voxels, voxel_mm, .. } = read_plainly(&folder.with(name, &bytes)).unwrap().expect(name);
        let found: Vec<_> = voxels.as_slice().iter().map(|&class| u8::from(class == Pixel::Collagen)).collect();
        assert_eq!((voxels.size_px(), &found), ([7, 12, 11], &doubled), "{name}");
        assert_eq!(voxel_mm.map(|mm| (1e6 * mm).round() / 1e3), [2.0, 2.0, 5.0], "{name}");
    }
}

#[test]
fn a_folder_of_slices_is_read_in_the_order_of_their_numbers() {
    let folder = Folder::new();
    (0..11).for_each(|slice| _ = folder.with(&format!("z{slice}.tif"), &tiff("", [slice_values(slice)].into_iter())));
    folder.with("scan log.txt", b"1 2\n3 4\n");
    assert_is_the_volume(&read_plainly(folder.0.path()).unwrap().unwrap(), [10.0; 3], "the folder");
    folder.with("z11.npy", &npy("7, 6", false, &slice_values(0)));
    assert!(read_plainly(folder.0.path()).err().unwrap().to_string().contains("z11.npy differs"));
}

#[test]
fn a_stack_is_one_picture_only_by_choice_or_with_a_doubt() {
    let folder = Folder::new();
    let (deep, first_page) = (
        folder.with("deep.npy", &npy("11, 6, 7", false, &values())),
        ReadingOptions { page: Some(1), ..Default::default() },
    );
    assert!(read(&deep, false, None, &first_page).unwrap().is_none());
    let doubts = |choices: &ReadingOptions| read_image(&deep, choices, &Progress::default()).unwrap().source.doubts;
    assert!(
        doubts(&ReadingOptions::default())[0].text.contains("stack of 11 slices") && doubts(&first_page).is_empty()
    );

    for (shape, words) in [("3, 11, 14", "stack of 3 slices"), ("14, 11, 3", "look like slices")] {
        let thin = folder.with(
            "thin.npy",
            &npy(shape, false, &(0..462).map(|at| u8::from(white(1, at, 0) < 0.3)).collect::<Vec<_>>()),
        );
        let doubts = read_image(&thin, &ReadingOptions::default(), &Progress::default()).unwrap().source.doubts;
        assert!(doubts.iter().any(|doubt| doubt.text.contains(words)), "{doubts:?}");
    }

    let film = folder.with("film.tif", &tiff("ImageJ=1.54\nimages=11\nframes=11\n", (0..11).map(slice_values)));
    assert!(read_plainly(&film).unwrap().is_none());
    let narrow = folder.with("narrow.npy", &npy("14, 11, 3", false, &values()));
    assert_eq!(read(&narrow, true, None, &ReadingOptions::default()).unwrap().unwrap().voxels.size_px(), [3, 11, 14]);
}

#[test]
fn voxels_that_are_higher_than_wide_are_resampled_and_slices_can_be_left_out() {
    let folder = Folder::new();
    let file = folder.with("scan.mha", &meta_image("7 6 11", "0.002 0.004 0.005", &values()));
    let reading =
        read(&file, false, None, &ReadingOptions { slices: Some([3, 9]), ..Default::default() }).unwrap().unwrap();
    assert_eq!(
        reading.grid(),
        VoxelGrid { size_px: [7, 12, 7], voxel_mm: [reading.voxel_mm[0], reading.voxel_mm[0], 0.005] }
    );
    let expected = |[col, row, slice]: [usize; 3]| {
        if is_collagen([col, row / 2, slice + 2]) { Pixel::Collagen } else { Pixel::Muscle }
    };
    assert!(
        *reading.voxels == Voxels::from_fn([7, 12, 7], expected).unwrap() && reading.notes[0].contains("resampled")
    );
}

#[test]
fn a_wall_and_its_fibrosis_come_as_two_files() {
    let folder = Folder::new();
    let first_slices: Vec<_> = (0..462).map(|at| u8::from(at < 5 * 42)).collect();
    let wall = folder.with("wall.mha", &meta_image("7 6 11", "0.2 0.2 0.2", &first_slices));
    let with = |spacing: &str, values: &[u8]| {
        read(
            &wall,
            false,
            Some(&folder.with("scar.mha", &meta_image("7 6 11", spacing, values))),
            &ReadingOptions::default(),
        )
    };
    let reading = with("0.2 0.2 0.2", &values()).unwrap().unwrap();
    let [inside, outside] =
        [0..5 * 42, 5 * 42..462].map(|part| values()[part].iter().filter(|&&value| value == 1).count());
    assert_eq!([Pixel::Collagen, Pixel::Empty].map(|class| reading.voxels.count(class)), [inside, 6 * 42]);
    assert!(reading.notes[0].starts_with(&format!("{outside} of the voxels")));
    assert!(with("0.3 0.3 0.3", &values()).err().unwrap().to_string().contains("another size"));
    assert!(with("0.2 0.2 0.2", &[[1, 2, 0]; 154].concat()).err().unwrap().to_string().contains("not one mask"));
    assert!(read_plainly(&wall).unwrap().unwrap().doubts[0].text.contains("--fibrosis"));
}

#[test]
fn a_crop_takes_the_same_rectangle_of_every_slice() {
    let (folder, choices) = (Folder::new(), ReadingOptions { crop_px: Some([2, 1, 3, 4]), ..Default::default() });
    let voxels =
        read(&folder.with("a.npy", &npy("11, 6, 7", false, &values())), false, None, &choices).unwrap().unwrap().voxels;
    let expected = (0..3 * 4 * 11).map(|at| is_collagen([2 + at % 3, 1 + at / 3 % 4, at / 12]));
    assert!(voxels.as_slice().iter().map(|&class| class == Pixel::Collagen).eq(expected));
}

#[test]
fn a_volume_past_the_limit_is_refused_from_its_header() {
    let folder = Folder::new();
    let refusal = read_plainly(&folder.with("huge.mha", &meta_image("2000 2000 1000", "1 1 1", &[0; 10])))
        .err()
        .unwrap()
        .to_string();
    assert!(refusal.contains("huge.mha") && refusal.contains("1062 × 1062 × 531"), "{refusal}");
}
