//! The files that a scenario names and then holds: cell models with their imports, a label image and a mesh's lists.

use std::collections::BTreeMap;
use std::path::Path;
use std::sync::Arc;

use fibrolens_engine::cell::catalogue::CellModel;
use fibrolens_engine::cell::file::CellSource;
use fibrolens_engine::error::{Error, Result, refuse};
use fibrolens_engine::progress::Progress;
use fibrolens_engine::tissue::point::PointPx;
use fibrolens_equations::cellml::imports::imported_paths;
use fibrolens_host::{disk, in_memory};
use fibrolens_imaging::image_file::Image;
use fibrolens_imaging::options::ReadingOptions;
use fibrolens_imaging::slide::picture::{Look, Picture};
use fibrolens_imaging::slide::placement::Placement;

use crate::files::toml_text::read_text;
use crate::scenario::Scenario;
use crate::scenario::change::Change;
use crate::scenario::checked::Checked;
use crate::scenario::labels::{Label, LabelImage, LabelText, Labels, MOST_LABELS};
use crate::scenario::tissue::Tissue;

/// The endings of the files that hold cell models.
pub const CELL_EXTENSIONS: [&str; 3] = ["cellml", "mmt", "xml"];
/// The most text in a cell model with all that it imports. The largest published ones have under a fifth of this.
const MOST_CELL_BYTES: u64 = 8 << 20;
const MOST_IMPORTS: usize = 64;

pub fn is_cell_file(path: &Path) -> bool {
    path.extension().is_some_and(|extension| CELL_EXTENSIONS.iter().any(|known| extension.eq_ignore_ascii_case(known)))
}

impl Change {
    /// The scenario with this change, holding any file that the change names.
    pub fn opened_over(&self, scenario: &Scenario, progress: &Progress) -> Result<Checked> {
        self.over(scenario, |changed| read_named_files(&mut changed.tissue, Path::new(""), progress))
    }
}

/// Reads each file that the tissue names and does not yet hold. Paths are relative to `folder`.
pub fn read_named_files(tissue: &mut Tissue, folder: &Path, progress: &Progress) -> Result<()> {
    for model in tissue.cell_models_mut() {
        *model = read_cell(*model, folder)?;
    }
    if tissue.mesh.is_some() {
        return tissue.read_mesh_lists(folder);
    }
    if let Some(Labels { file: Some(file), rows: None }) = &tissue.labels {
        tissue.labels = Some(read_labels(&folder.join(file), tissue, progress)?);
    }
    Ok(())
}

/// The model with its text and that of all its imports. Only the name of its file is kept, so a scenario tells of no folder.
pub fn read_cell(model: CellModel, folder: &Path) -> Result<CellModel> {
    let file = match model {
        CellModel::File(file) if file.source.text.is_none() => file,
        _ => return Ok(model),
    };
    let path = folder.join(&file.source.file);
    let mut room = MOST_CELL_BYTES;
    let mut read = |path: &Path| {
        let Some(left) = room.checked_sub(disk::open(path)?.1) else {
            refuse!(
                "{} takes the cell model past the limit of {} MB. Check that it is a model of one cell.",
                path.display(),
                MOST_CELL_BYTES >> 20
            )
        };
        room = left;
        read_text(path).map_err(|error| match is_cell_file(path) {
            true => error,
            false => Error::Input(format!("{} is not a cell model. Choose a .cellml or a .mmt file.", path.display())),
        })
    };
    let (text, mut imports) = (read(&path)?, BTreeMap::new());
    let imports_of = |name: &str, text: &str| imported_paths(name, text).map_err(|cause| file.refusal(&cause));
    let mut wanted = if CellSource::is_cellml(&text) { imports_of("", &text)? } else { Vec::new() };
    while let Some(name) = wanted.pop() {
        if imports.contains_key(&name) {
            continue;
        }
        if imports.len() == MOST_IMPORTS {
            return Err(
                file.refusal(&format!("It imports more than the limit of {MOST_IMPORTS} files. Flatten it first."))
            );
        }
        // Files that are dropped on a page have no folders.
        let beside = path.with_file_name(disk::file_name(name.as_ref()));
        let import = if in_memory::bytes_of(&beside).is_some() { beside } else { path.with_file_name("").join(&name) };
        let text = read(&import).map_err(|error| file.refusal(&format!("It imports {name}. {error}")))?;
        // What is not CellML is refused here, so no other file of the user's can end up in a scenario.
        wanted.extend(imports_of(&name, &text)?);
        imports.insert(name, text);
    }
    Ok(model.with_source(|source| {
        (source.file, source.text, source.imports) = (disk::file_name(&path), Some(text), imports)
    }))
}

/// Reads a label image. It has the size of the mask, or that of the image which the mask was cut from.
pub fn read_labels(path: &Path, tissue: &Tissue, progress: &Progress) -> Result<Labels> {
    let picture = Image::open(path, &ReadingOptions::default(), progress)?.first;
    let (size_px, [width_px, height_px]) = ([picture.width, picture.height], tissue.size_px());
    let to_image = placement_on(size_px, tissue, progress)?.map(|placement| placement.mask_to_image());
    if to_image.is_none() && size_px != tissue.size_px() {
        refuse!(
            "{} is {} × {} pixels, and the tissue is {width_px} × {height_px}. Give a label image of the size of the mask, or of the image that it was read from.",
            path.display(),
            picture.width,
            picture.height
        );
    }
    let label_of = |(col, row): (usize, usize)| {
        let at = PointPx::centre_of(col, row);
        let (col, row) = picture.pixel_at(to_image.as_ref().map_or(at, |to_image| to_image(at)));
        label_at(&picture, row * picture.width + col)
    };
    let no_labels = |why: &str| {
        Error::Input(format!(
            "{} {why}, so it is no label image. Save the labels as PNG or TIFF, with no smoothing.",
            path.display()
        ))
    };
    if tissue.grid().elements().any(|pixel| label_of(pixel).is_none()) {
        return Err(no_labels("has values that are not whole numbers"));
    }
    let image = LabelImage::new(width_px, tissue.grid().elements().filter_map(label_of));
    let image = image.ok_or_else(|| no_labels(&format!("has more than {MOST_LABELS} values")))?;
    if picture.format.contains("JPEG") && image.palette.len() > 1 {
        return Err(no_labels("is a JPEG, which blurs one label into the next"));
    }
    Ok(Labels { file: Some(disk::file_name(path)), rows: Some(LabelText(Arc::new(image))) })
}

/// Where the mask lies on an image of some size, if it was cropped, resampled or turned from one of that size.
fn placement_on(size_px: [usize; 2], tissue: &Tissue, progress: &Progress) -> Result<Option<Placement>> {
    let is_moved = |choices: &ReadingOptions| {
        choices.crop_px.is_some() || choices.resample_um.is_some() || choices.rotate_deg.is_some()
    };
    let Some(source) = tissue.source.as_ref().filter(|source| is_moved(&source.choices) && size_px != tissue.size_px())
    else {
        return Ok(None);
    };
    let image = Image::of(source, progress)?;
    (image.first.image_size_px() == size_px).then(|| image.placement_of(&source.choices, tissue.size_px())).transpose()
}

/// A pixel's stored value or palette index, or else its colour. None if that is no whole number.
fn label_at(picture: &Picture, pixel: usize) -> Option<Label> {
    let Some(sample) = picture.sample(pixel, None) else { return Some(Label::NONE) };
    if picture.look == Look::Rgb {
        return Some(Label::of_colour(sample.rgb));
    }
    (sample.value.fract() == 0.0).then_some(Label::Number(sample.value as i64))
}
