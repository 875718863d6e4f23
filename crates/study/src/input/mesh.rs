//! A mesh as a scenario's tissue, with the files that give it fibrosis.

use std::path::Path;
use std::sync::Arc;

use fibrolens_engine::error::{Result, refuse};
use fibrolens_engine::mesh::simplices::{MeshData, SimplexMesh};
use fibrolens_engine::progress::Progress;
use fibrolens_engine::tissue::mask::{Mask, Pixel};
use fibrolens_host::disk;
use fibrolens_imaging::doubt::Doubt;
use fibrolens_imaging::image_file::read_image;
use fibrolens_imaging::mesh::lists::{read_field, read_vertices};
use fibrolens_imaging::mesh::read_mesh;
use fibrolens_imaging::options::{ImageSource, ReadingOptions};
use fibrolens_imaging::slide::reading::Reading;
use fibrolens_imaging::volume::{VolumeReading, VolumeSource};

use super::scenario::InputReading;
use crate::scenario::Scenario;
use crate::scenario::mask_text::MaskText;
use crate::scenario::mesh::text::MeshText;
use crate::scenario::mesh::{FibrosisImage, MeshTissue, TextureSettings, VertexList};
use crate::scenario::tissue::Tissue;

/// A texture with pixels under this size is resampled to the usual ones, or its samples would be smaller than a cell.
const FINEST_TEXTURE_UM: f64 = 5.0;

/// A part of a mesh's tissue that was read from a file, with what the user should know about that.
pub struct PartReading<T> {
    pub part: T,
    pub description: String,
    pub doubts: Vec<Doubt>,
    pub notes: Vec<String>,
}

/// The options that apply to the images of a mesh.
fn image_choices(choices: &ReadingOptions) -> ReadingOptions {
    ReadingOptions { fibrosis: None, mesh_unit: None, mesh_fibres: None, texture: None, ..choices.clone() }
}

/// Reads a picture or a volume to lay over a mesh. Unless its file says where it lies, its corner is at the origin.
pub fn read_fibrosis(path: &Path, choices: &ReadingOptions, progress: &Progress) -> Result<PartReading<FibrosisImage>> {
    let choices = &image_choices(choices);
    let image = |mask, voxel_mm| FibrosisImage {
        file: disk::file_name(path),
        voxel_mm,
        corner_mm: [0.0; 3],
        axes: FibrosisImage::straight_axes(),
        angle_deg: 0.0,
        mask: MaskText(mask),
    };
    let Some((reading, cells)) = (VolumeSource { input: path, choices }).read_fibrosis(progress)? else {
        let Reading { mask, placement, description, size, source, .. } = read_image(path, choices, progress)?;
        let part = image(mask, [placement.pixel_um / 1000.0; 3]);
        return Ok(PartReading {
            part,
            description: format!("{description}; {size}"),
            doubts: source.doubts,
            notes: source.notes,
        });
    };
    let VolumeReading { voxels, voxel_mm, description, size, doubts, notes, .. } = reading;
    let mut part = image(Arc::new(Mask::plan_of(voxels)), voxel_mm);
    cells.inspect(|cells| (part.corner_mm, part.axes) = (cells.corner_mm, cells.axes));
    Ok(PartReading { part, description: format!("{description}; {size}"), doubts, notes })
}

/// Reads a mask of real tissue as a mesh's texture.
pub fn read_texture(
    path: &Path,
    choices: &ReadingOptions,
    progress: &Progress,
) -> Result<PartReading<TextureSettings>> {
    let (mut choices, usual) = (image_choices(choices), TextureSettings::default());
    let mut reading = read_image(path, &choices, progress)?;
    if choices.resample_um.is_none() && reading.placement.pixel_um < FINEST_TEXTURE_UM {
        choices.resample_um = Some(usual.pixel_um);
        reading = read_image(path, &choices, progress)?;
    }
    let Reading { mask, placement, description, size, source, .. } = reading;
    if mask.count(Pixel::Collagen) == 0 || mask.count(Pixel::Muscle) == 0 {
        refuse!(
            "{} is no texture, since it does not have both muscle and collagen. Check how it is read, with `fibrolens inspect`.",
            path.display()
        );
    }
    let part = TextureSettings {
        pixel_um: placement.pixel_um,
        file: Some(disk::file_name(path)),
        mask: Some(MaskText(mask)),
        ..usual
    };
    Ok(PartReading { part, description: format!("{description}; {size}"), doubts: source.doubts, notes: source.notes })
}

impl Tissue {
    /// Keeps what the user should know about a part of a mesh's tissue, and returns that part.
    #[doc(hidden)]
    pub fn noted<T>(&mut self, reading: PartReading<T>) -> T {
        if !reading.doubts.is_empty() || !reading.notes.is_empty() {
            let source = self.source.get_or_insert_default();
            source.doubts.extend(reading.doubts);
            source.notes.extend(reading.notes);
        }
        reading.part
    }

    /// The tissue with its mesh read again under other options. Its fibrosis stays, and so does what is known of that.
    #[doc(hidden)]
    pub fn with_mesh_read_again(mut self, choices: ReadingOptions, progress: &Progress) -> Result<Self> {
        let Some((source, table)) = self.source.as_mut().zip(self.mesh.as_mut()) else {
            refuse!("This mesh was generated, and has no file to read again.")
        };
        let (before, mut after) = (
            read_mesh(source.file.as_ref(), &source.choices, progress)?,
            read_mesh(source.file.as_ref(), &choices, progress)?,
        );
        source.doubts.retain(|doubt| !before.doubts.contains(doubt));
        source.notes.retain(|note| !before.notes.contains(note));
        source.doubts.append(&mut after.doubts);
        source.notes.append(&mut after.notes);
        // Fields that were read from other files are kept.
        let (mut data, fields) =
            (MeshData::clone(&after.mesh), table.elements.iter().flat_map(|MeshText(mesh)| &mesh.fields));
        data.fields.extend(fields.filter(|field| before.mesh.field(&field.name).is_none()).cloned());
        (source.choices, table.elements) = (choices, Some(MeshText(Arc::new(SimplexMesh::new(data)?))));
        self.fit_to_mesh();
        Ok(self)
    }

    /// Reads the lists that a mesh's table names and does not yet hold. Paths are relative to `folder`.
    pub(super) fn read_mesh_lists(&mut self, folder: &Path) -> Result<()> {
        let Some(MeshTissue { elements: Some(MeshText(mesh)), density_field, vertices, .. }) = &mut self.mesh else {
            return Ok(());
        };
        for list in vertices.iter_mut().filter(|list| list.nodes.is_empty() && !list.file.is_empty()) {
            let path = folder.join(&list.file);
            *list = VertexList { nodes: read_vertices(&path, mesh.points_mm.len())?, file: disk::file_name(&path) };
        }
        let unknown = density_field.as_ref().filter(|name| mesh.field(name).is_none());
        if let Some(path) = unknown.map(|name| folder.join(name)).filter(|path| disk::is_file(path)) {
            let (mut data, field) = (MeshData::clone(mesh), read_field(&path, mesh)?);
            *density_field = Some(field.name.clone());
            data.fields.retain(|own| own.name != field.name);
            data.fields.push(field);
            *mesh = Arc::new(SimplexMesh::new(data)?);
        }
        Ok(())
    }
}

impl Scenario {
    /// Takes the tissue from a mesh, with the images that the options name. What its table says of fibrosis is kept.
    pub(super) fn read_mesh_tissue(
        &mut self,
        input: &Path,
        choices: &ReadingOptions,
        progress: &Progress,
    ) -> Result<InputReading> {
        if choices.fibrosis.is_none()
            && choices.texture.is_none()
            && image_choices(choices) != ReadingOptions::default()
        {
            refuse!(
                "{} is a mesh, and the options for reading an image need an image (--fibrosis or --texture). For the mesh's size, give its unit (--mesh-unit).",
                input.display()
            );
        }
        let reading = read_mesh(input, choices, progress)?;
        let ([mut description, size], tissue) = (reading.words(), &mut self.tissue);
        let mut table = MeshTissue { elements: Some(MeshText(reading.mesh)), ..tissue.mesh.take().unwrap_or_default() };
        let file = std::path::absolute(input).unwrap_or(input.into()).to_string_lossy().into_owned();
        tissue.source =
            Some(ImageSource { file, choices: choices.clone(), notes: reading.notes, doubts: reading.doubts });
        if let Some(file) = &choices.fibrosis {
            let image = read_fibrosis(file.as_ref(), choices, progress)?;
            description += &format!(".\nFibrosis: {}", image.description);
            table.image = Some(tissue.noted(image));
        }
        if let Some(file) = &choices.texture {
            let texture = read_texture(file.as_ref(), choices, progress)?;
            description += &format!(".\nTexture: {}", texture.description);
            table.texture = TextureSettings { seed: table.texture.seed, ..tissue.noted(texture) };
        }
        tissue.mesh = Some(table);
        tissue.fit_to_mesh();
        Ok(InputReading::Words { description, size })
    }
}
