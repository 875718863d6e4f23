//! From what a user says of the fibres to a field of them.

use std::path::Path;
use std::sync::Arc;

use fibrolens_engine::error::{Error, Result, refuse};
use fibrolens_engine::progress::Progress;
use fibrolens_engine::tissue::fibres::{Fibre, FibreField};
use fibrolens_engine::tissue::mask::Mask;
use fibrolens_imaging::decode::{Selection, decode_file};
use fibrolens_imaging::image_file::Image;
use fibrolens_imaging::options::ImageSource;
use fibrolens_imaging::slide::fibres::carry::carry;
use fibrolens_imaging::slide::fibres::wall::along_wall;
use fibrolens_imaging::slide::fibres::{angles, texture};
use fibrolens_imaging::slide::region::PictureRegion;
use fibrolens_imaging::volume::read_vectors;

use crate::scenario::checked::Checked;
use crate::scenario::fibres::{FibreSource, Fibres};
use crate::scenario::limits;
use crate::scenario::settings::FIBRE_SMOOTHING;
use crate::scenario::tissue::Tissue;
use crate::scenario::volume::VectorText;

/// If a texture shows a direction in less than this share of the muscle, what it shows is chance, and is dropped.
const LEAST_KNOWN_SHARE: f64 = 0.15;
/// If a texture shows a direction in less than this share of the muscle, the results carry a warning.
const AMPLE_KNOWN_SHARE: f64 = 0.5;
/// In a file of several arrays, the angles are in the one whose name holds any of these.
const NAMES: [&str; 5] = ["fibre", "fiber", "angle", "orient", "theta"];

/// Finds the wanted fibres on a scenario's tissue. `image` is given if the mask has just been read from it.
pub fn find_fibres(wanted: &Fibres, scenario: &Checked, image: Option<&Image>, progress: &Progress) -> Result<Fibres> {
    let Some(from) = &wanted.from else {
        refuse!("The fibres have no angles. Say where they are from, as in from = \"image\".");
    };
    let (tissue, smoothing_um) = (&scenario.tissue, wanted.smoothing_um);
    if !FIBRE_SMOOTHING.bounds().contains(&smoothing_um) {
        let (least, most) = FIBRE_SMOOTHING.bounds().into_inner();
        refuse!(
            "The fibres' smoothing length is {smoothing_um} µm. Give one from {least} to {most} (--fibre-smoothing-um)."
        );
    }
    let mut section = scenario.to_scenario();
    section.set_thickness(0.0);
    let mask = section.checked()?.build_mask(progress)?;
    progress.begin("Finding the fibres");
    let smoothing_px = smoothing_um / tissue.pixel_um;
    let (field, note) = match (from, &tissue.source) {
        (FibreSource::Image, Some(source)) => {
            let read = |image: &Image| {
                let placement = image.placement_of(&source.choices, tissue.size_px())?;
                let picture = image.part(&placement.crop, texture::most_step(&placement, smoothing_um), progress)?;
                progress.begin("Finding the fibres");
                texture::of_image(
                    &PictureRegion::whole(&picture, source.choices.channel),
                    &placement,
                    &mask,
                    smoothing_um,
                    progress,
                )
            };
            let found = with_image(source, image, progress, read);
            judged(
                found.map_err(|error| {
                    error.after("The fibres cannot be found in the image, only in the mask (--fibres mask).")
                })?,
                &mask,
                tissue,
            )
        }
        (FibreSource::Image | FibreSource::Mask, _) => {
            judged(texture::of_mask(&mask, smoothing_px, progress)?, &mask, tissue)
        }
        (FibreSource::Wall, _) => match along_wall(&mask, smoothing_px, progress)? {
            Some(field) => (field, None),
            None => refuse!(
                "The tissue fills its picture, so it has no wall for the fibres to follow. Mark the empty space (--empty), or lay them round a centre (--fibres round:X,Y)."
            ),
        },
        (FibreSource::Round { centre_mm }, _) => {
            if !centre_mm.iter().all(|mm| limits::PLACE_MM.contains(mm)) {
                refuse!("The fibres' centre is not a place. Give it in mm from the bottom left, as in round:2,1.5.");
            }
            (FibreField::round(tissue.size_px(), tissue.grid().px_of((*centre_mm).into()), progress)?, None)
        }
        (FibreSource::File(file), _) => from_file(file.as_ref(), tissue, image, progress)?,
    };
    Ok(Fibres { notes: note.into_iter().collect(), combed: false, ..wanted.clone() }.with_field(field))
}

/// The scenario with the fibres that are wanted on it. A wall that is grown behind a section has the fibres of that section.
pub fn with_fibres(wanted: &Fibres, scenario: &Checked, image: Option<&Image>, progress: &Progress) -> Result<Checked> {
    if scenario.tissue.mesh.is_some() {
        refuse!("--fibres is for an image. A mesh takes its fibres from a field or a file (--mesh-fibres).");
    }
    let mut changed = scenario.to_scenario();
    match (&mut changed.tissue.volume, scenario.tissue.voxel_grid(), &wanted.from) {
        (Some(volume), Some(grid), Some(from))
            if !scenario.tissue.has_a_section() && !matches!(from, FibreSource::Round { .. }) =>
        {
            (volume.helical, volume.vectors) = match from {
                FibreSource::Wall => (true, None),
                FibreSource::File(file) => {
                    (false, Some(VectorText(Arc::new(read_vectors(file.as_ref(), grid.size_px, progress)?))))
                }
                _ => refuse!(
                    "The fibres of a volume cannot come from \"{from}\". Give wall, a file of vectors, or angles (--fibre-angle, --fibre-turn, --fibre-tilt)."
                ),
            };
        }
        (volume, ..) => {
            volume.iter_mut().for_each(|volume| (volume.helical, volume.vectors) = (false, None));
            changed.tissue.fibres = Some(find_fibres(wanted, scenario, image, progress)?);
        }
    }
    changed.checked()
}

/// As [`with_fibres`], for a mask that may just have been read from an image that is no longer at hand.
pub fn with_fibres_after_reading(
    wanted: &Fibres,
    scenario: &Checked,
    read_from: Option<&ImageSource>,
    progress: &Progress,
) -> Result<Checked> {
    let needs_image = matches!(wanted.from, Some(FibreSource::Image | FibreSource::File(_)));
    let image = read_from.filter(|_| needs_image).map(|source| Image::of(source, progress)).transpose()?;
    with_fibres(wanted, scenario, image.as_ref(), progress)
}

fn with_image<T>(
    source: &ImageSource,
    image: Option<&Image>,
    progress: &Progress,
    work: impl FnOnce(&Image) -> Result<T>,
) -> Result<T> {
    match image {
        Some(image) => work(image),
        None => work(&Image::of(source, progress)?),
    }
}

/// The field that a texture gave or, if too little of it is known, the tissue's one angle; with any warning for the user.
fn judged(found: Option<FibreField>, mask: &Mask, tissue: &Tissue) -> (FibreField, Option<String>) {
    let share = found.as_ref().map_or(0.0, |field| field.known_share(mask));
    let Some(field) = found.filter(|_| share >= LEAST_KNOWN_SHARE) else {
        let deg = tissue.fibre_angle_deg;
        let note = format!(
            "The texture shows no direction, so all fibres lie at {deg}°. Try a longer smoothing length (--fibre-smoothing-um), or give the fibres another way."
        );
        return (FibreField::uniform(tissue.size_px(), Fibre::at_deg(deg).guessed(true)), Some(note));
    };
    let note = (share < AMPLE_KNOWN_SHARE).then(|| {
        format!("The texture shows the fibres in only {:.0}% of the muscle, and the rest are guessed from those. Check them in the fibres view. For a whole heart, fibres along the wall may be better (--fibres wall).", 100.0 * share)
    });
    (field, note)
}

/// Reads the angles from a file. One of the image's size is cropped, turned and resampled as the image was. If the image and
/// the mask have the same size, the file is taken to be for whichever of them was opened.
fn from_file(
    path: &Path,
    tissue: &Tissue,
    image: Option<&Image>,
    progress: &Progress,
) -> Result<(FibreField, Option<String>)> {
    let (field, note) = read_angles(path, progress)?;
    let size_px = field.size_px();
    let fits_mask = size_px == tissue.size_px();
    if let Some(source) = tissue.source.as_ref().filter(|_| image.is_some() || !fits_mask) {
        let placed =
            |image: &Image| Ok((image.first.image_size_px(), image.placement_of(&source.choices, tissue.size_px())?));
        if let Ok((image_size_px, placement)) = with_image(source, image, progress, placed)
            && image_size_px == size_px
        {
            return Ok((carry(tissue.size_px(), placement.mask_to_image(), |at| field.near(at), progress)?, note));
        }
        progress.check()?;
    }
    if !fits_mask {
        let ([width, height], [mask_width, mask_height]) = (size_px, tissue.size_px());
        refuse!(
            "{} has angles for {width} × {height} pixels, and the tissue has {mask_width} × {mask_height}. Give one for each pixel of the image or of its mask, with rows from the top.",
            path.display()
        );
    }
    Ok((field, note))
}

fn read_angles(path: &Path, progress: &Progress) -> Result<(FibreField, Option<String>)> {
    let decode = |selection: &Selection| {
        decode_file(path, selection, progress).map_err(|error| error.after("Cannot read the fibres."))
    };
    let (mut picture, slide) = decode(&Selection::default())?;
    let in_file = |error: Error| error.after(&format!("Cannot read the fibres from {}.", path.display()));
    if slide.is_some() || Mask::check_size(picture.width, picture.height).is_err() {
        return Err(in_file(Error::Input(
            "It is larger than any mask. Save the angles at the size of the mask.".into(),
        )));
    }
    if picture.variables.len() > 1 {
        let is_named = |name: &&String| NAMES.iter().any(|word| name.to_lowercase().contains(word));
        let [name] = picture.variables.iter().filter(is_named).collect::<Vec<_>>()[..] else {
            let cause = format!(
                "It holds the arrays {}. Call the one with the angles \"fibres\", or save it alone.",
                picture.variables.join(", ")
            );
            return Err(in_file(Error::Input(cause)));
        };
        picture = decode(&Selection { variable: Some(name.clone()), ..Selection::default() })?.0;
    }
    if picture.pages > 1 {
        return Err(in_file(Error::Input(format!(
            "It has {} pages or planes. Save one, with an angle for each pixel.",
            picture.pages
        ))));
    }
    picture.fit_shown_range();
    angles::of_picture(&picture, progress).map_err(in_file)
}
