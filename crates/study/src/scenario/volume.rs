//! The `[tissue.volume]` table, which makes the tissue a volume, and all that follows from it.

use std::array::from_fn;
use std::sync::Arc;

use fibrolens_engine::error::{Result, refuse};
use fibrolens_engine::memo::Memo;
use fibrolens_engine::progress::Progress;
use fibrolens_engine::tissue::mask::{Mask, Pixel};
use fibrolens_engine::tissue::region_map::RegionMap;
use fibrolens_engine::transfer::shared;
use fibrolens_engine::volume::blocks::VolumeAveraging;
use fibrolens_engine::volume::diffusivity::VolumeDiffusivity;
use fibrolens_engine::volume::extrude::extruded;
use fibrolens_engine::volume::fibres::{VectorField, VolumeFibres};
use fibrolens_engine::volume::grid::VoxelGrid;
use fibrolens_engine::volume::voxels::Voxels;
use fibrolens_engine::volume::wall::Wall;
use fibrolens_host::free_memory::require;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::check::{CheckResult, fault, within};
use super::checked::Checked;
use super::mask_text::MaskText;
use super::tissue::Tissue;
use super::{Scenario, limits, packed};

/// The helix angle of a ventricle's fibres falls from +60° to −60° through its wall.
const HELIX_TURN_DEG: f64 = 120.0;
/// By default an averaging volume is at least this many voxels wide, however coarse they are.
const LEAST_USUAL_BLOCK_PX: usize = 4;
/// The memory for a voxel, and for a pattern's noise with its ranking.
const PATTERN_BYTES_PER_VOXEL: usize = 24;

/// The third dimension of a tissue. If its mask is one picture, the other slices are grown behind that.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Volume {
    pub slices: usize,
    /// The distance between slices, over the side of a pixel.
    pub slice_aspect: f64,
    /// The seed of the slices that are grown behind a picture.
    pub seed: u32,
    /// How far the fibres turn from the back face to the front, or through a ventricle's wall.
    pub fibre_turn_deg: Option<f64>,
    pub fibre_tilt_deg: f64,
    /// Whether the fibres wind round a ventricle's chamber.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub helical: bool,
    /// Whether the volume is the mirror image of the heart that was scanned, so that its helices are too.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub mirrored: bool,
    /// A direction for each voxel, from a file.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub vectors: Option<VectorText>,
}

impl Default for Volume {
    fn default() -> Self {
        Self {
            slices: 1,
            slice_aspect: 1.0,
            seed: 1,
            fibre_turn_deg: None,
            fibre_tilt_deg: 0.0,
            helical: false,
            mirrored: false,
            vectors: None,
        }
    }
}

impl Volume {
    pub fn usual_turn_deg(&self) -> f64 {
        if self.helical { HELIX_TURN_DEG } else { 0.0 }
    }

    pub fn turn_deg(&self) -> f64 {
        self.fibre_turn_deg.unwrap_or(self.usual_turn_deg())
    }
}

/// A field of vectors that serialises as [packed](packed) text.
#[derive(Clone, Debug, PartialEq)]
pub struct VectorText(pub Arc<VectorField>);

impl Serialize for VectorText {
    fn serialize<S: Serializer>(&self, serializer: S) -> std::result::Result<S::Ok, S::Error> {
        if !serializer.is_human_readable() {
            return shared::serialize(&self.0, serializer);
        }
        serializer.serialize_str(&packed::pack(self.0.size_px(), self.0.as_bytes()))
    }
}

impl<'de> Deserialize<'de> for VectorText {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> std::result::Result<Self, D::Error> {
        if !deserializer.is_human_readable() {
            return shared::deserialize(deserializer).map(Self);
        }
        let (size_px, bytes) =
            packed::unpack(&String::deserialize(deserializer)?, 3).map_err(serde::de::Error::custom)?;
        Ok(Self(Arc::new(VectorField::from_bytes(size_px, &bytes).expect("three bytes were unpacked for each voxel"))))
    }
}

impl Tissue {
    /// The grid of the voxels, if the tissue is a volume.
    #[doc(hidden)]
    pub fn voxel_grid(&self) -> Option<VoxelGrid> {
        let (volume, pixel_mm) = (self.volume.as_ref()?, self.grid().pixel_mm);
        Some(VoxelGrid {
            size_px: [self.width_px, self.height_px, volume.slices],
            voxel_mm: [pixel_mm, pixel_mm, pixel_mm * volume.slice_aspect],
        })
    }

    /// The voxels that the tissue's mask holds, if it is more than one picture.
    #[doc(hidden)]
    pub fn stored_voxels(&self) -> Option<&Arc<Voxels>> {
        self.mask.as_ref()?.0.voxels()
    }

    /// The mask, if nothing has to be generated to make the tissue of it.
    #[doc(hidden)]
    pub fn finished_mask(&self) -> Option<&Arc<Mask>> {
        let is_grown = self.volume.is_some() && self.stored_voxels().is_none();
        self.mask.as_ref().filter(|_| self.patterns.is_empty() && !is_grown).map(|MaskText(mask)| mask)
    }

    /// Makes the tissue a volume of about some thickness, or with none a sheet. Stored voxels keep their own.
    #[doc(hidden)]
    pub fn set_thickness(&mut self, thickness_mm: f64) {
        if self.stored_voxels().is_some() || self.mesh.is_some() {
            return;
        }
        let volume = self.volume.take().unwrap_or_default();
        let slices = (thickness_mm / (self.grid().pixel_mm * volume.slice_aspect)).round() as usize;
        self.volume = (thickness_mm > 0.0).then_some(Volume { slices: slices.max(1), ..volume });
    }

    /// Whether each voxel has its own fibre, which no angle changes.
    #[doc(hidden)]
    pub fn has_fibre_vectors(&self) -> bool {
        self.volume.as_ref().is_some_and(|volume| volume.helical || volume.vectors.is_some())
            || self.simplices().is_some_and(|mesh| !mesh.fibres.is_empty())
    }

    /// Whether the fibres can be found as a sheet's are, and then lie alike in every slice.
    #[doc(hidden)]
    pub fn has_a_section(&self) -> bool {
        self.is_sheet() || self.mask.is_some() && self.stored_voxels().is_none()
    }
}

impl Scenario {
    /// Where a probe of a volume is. One with no z is given that of the front face.
    #[doc(hidden)]
    pub fn probe_position_mm(&self, index: usize) -> [f64; 3] {
        let ([x, y], front_mm) =
            (self.run.probes_mm[index], self.tissue.voxel_grid().map_or(0.0, |grid| grid.size_mm()[2]));
        [x, y, self.run.probes_z_mm.get(index).copied().unwrap_or(front_mm)]
    }

    /// Checks what the window needs to show a volume: its size, and that what is stored for its voxels fits them.
    pub(super) fn check_volume_size(&self) -> CheckResult {
        let (tissue, stored_px) = (&self.tissue, self.tissue.stored_voxels().map(|voxels| voxels.size_px()));
        let Some((volume, grid)) = tissue.volume.as_ref().zip(tissue.voxel_grid()) else {
            return stored_px.map_or(Ok(()), |[.., slices]| {
                fault("tissue.mask", format!("it holds voxels; add [tissue.volume] with slices = {slices}"))
            });
        };
        if let Err(error) = Voxels::check_size(grid.size_px) {
            return fault(
                "tissue.volume.slices",
                error
                    .to_string()
                    .trim_end_matches('.')
                    .replacen("It", "the volume", 1)
                    .replace("Export it cropped or downsampled,", "Reduce it"),
            );
        }
        if let Some([.., slices]) = stored_px.filter(|&size_px| size_px != grid.size_px) {
            return fault(
                "tissue.volume.slices",
                format!("it is {}, but the mask has {slices}; correct it", volume.slices),
            );
        }
        if volume.vectors.as_ref().is_some_and(|VectorText(vectors)| vectors.size_px() != grid.size_px) {
            return fault(
                "tissue.volume.vectors",
                "they are for a volume of another size; remove them, or give others (--fibres FILE)".into(),
            );
        }
        within("tissue.volume.slice_aspect", volume.slice_aspect, limits::SLICE_ASPECT)
    }

    /// Checks the settings that only a volume can have, and those that it cannot.
    pub(super) fn check_volume(&self) -> CheckResult {
        let Self { tissue, run, .. } = self;
        let ranges = (1..)
            .zip(&self.stimuli)
            .filter_map(|(number, stimulus)| Some((format!("stimulus.{number}.z_mm"), stimulus.z_mm?.to_vec())));
        let mut depths: Vec<_> = ranges.collect();
        depths.extend((!run.probes_z_mm.is_empty()).then(|| ("run.probes_z_mm".to_owned(), run.probes_z_mm.clone())));
        let Some(grid) = tissue.voxel_grid() else {
            return depths.first().filter(|_| tissue.mesh.is_none()).map_or(Ok(()), |(key, _)| {
                fault(key, "the tissue is a sheet; leave it out, or give a thickness (--thickness-mm)".into())
            });
        };
        depths
            .iter()
            .try_for_each(|(key, values)| values.iter().try_for_each(|&mm| within(key, mm, limits::PLACE_MM)))?;
        run.probes_z_mm
            .iter()
            .try_for_each(|&mm| within("run.probes_z_mm", mm, 0.0..=grid.size_mm()[2] * (1.0 + 1e-9)))?;
        within("the number of run.probes_z_mm", run.probes_z_mm.len() as f64, 0.0..=run.probes_mm.len() as f64)?;
        if tissue.corners.is_open() {
            return fault(
                "tissue.corners",
                "a volume has closed corners; leave out --corners and --paper, or read one slice (--page)".into(),
            );
        }
        if self.homogenisation.is_retained() {
            return fault(
                "homogenisation.grid",
                "the tensors of a volume are solved on the coarse grid; leave out --grid".into(),
            );
        }
        Ok(())
    }
}

impl Checked {
    /// The tissue's voxels with its patterns laid over them, and their plan.
    pub(super) fn build_volume(&self, volume: &Volume, grid: VoxelGrid, progress: &Progress) -> Result<Arc<Mask>> {
        let tissue = &self.tissue;
        let bytes_per_voxel = if tissue.patterns.is_empty() { 1 } else { PATTERN_BYTES_PER_VOXEL };
        require(grid.count() * bytes_per_voxel, "Making the volume", |_| "Use fewer voxels.".into())?;
        let mut voxels = match (tissue.stored_voxels(), &tissue.mask) {
            (Some(stored), _) => Voxels::clone(stored),
            (None, Some(MaskText(section))) => {
                progress.begin("Growing the wall behind the section");
                extruded(section, volume.slices, volume.slice_aspect, volume.seed, progress)?
            }
            (None, None) => Voxels::from_fn(grid.size_px, |_| Pixel::Muscle)?,
        };
        for pattern in &tissue.patterns {
            progress.begin("Laying out the pattern");
            pattern.apply_to_volume(&mut voxels, grid, &tissue.grid(), progress)?;
        }
        Ok(Arc::new(Mask::plan_of(Arc::new(voxels))))
    }

    /// How the muscle of the volume with this plan conducts, on its uncut voxels.
    ///
    /// # Panics
    /// If the tissue is a sheet.
    pub fn volume_diffusivity(&self, plan: &Arc<Mask>, progress: &Progress) -> Result<VolumeDiffusivity> {
        self.volume_diffusivity_in(self.region_map(plan), plan, progress)
    }

    /// The same, where the regions have been laid out already.
    pub(crate) fn volume_diffusivity_in(
        &self,
        regions: Option<Arc<RegionMap>>,
        plan: &Mask,
        progress: &Progress,
    ) -> Result<VolumeDiffusivity> {
        let tissue = &self.tissue;
        let ((volume, grid), voxels) =
            tissue.volume.as_ref().zip(tissue.voxel_grid()).zip(plan.voxels()).expect("the tissue is a volume");
        let mut fibres = VolumeFibres {
            angle_deg: tissue.fibre_angle_deg,
            of_section: tissue.fibre_field().cloned(),
            turn_deg: volume.fibre_turn_deg.unwrap_or(0.0),
            tilt_deg: volume.fibre_tilt_deg,
            vectors: volume.vectors.clone().map(|VectorText(vectors)| vectors),
        };
        if volume.helical {
            let turn_deg = volume.turn_deg() * if volume.mirrored { -1.0 } else { 1.0 };
            fibres.vectors = Some(helical_fibres(voxels, grid, turn_deg, progress)?);
        }
        let diffusivities = [tissue.along_mm2_per_ms, tissue.across_mm2_per_ms];
        Ok(VolumeDiffusivity::new(grid, diffusivities, fibres, regions))
    }

    /// The columns, rows and slices of an averaging volume for tensors. A size in pixels counts voxels along each axis, and a length
    /// is the same along each.
    pub fn volume_block_px(&self, grid: VoxelGrid) -> [usize; 3] {
        let settings = &self.homogenisation;
        let least_px = if settings.block_um.is_some() { 1 } else { LEAST_USUAL_BLOCK_PX };
        let width_mm = settings.tensor_block_px(self.tissue.pixel_um).max(least_px) as f64 * grid.voxel_mm[0];
        from_fn(|axis| settings.given_block_px().unwrap_or(((width_mm / grid.voxel_mm[axis]).round() as usize).max(1)))
    }

    /// How the volume with this plan is averaged.
    pub fn volume_averaging(&self, plan: &Arc<Mask>, progress: &Progress) -> Result<VolumeAveraging> {
        let (settings, diffusivity) = (&self.homogenisation, self.volume_diffusivity(plan, progress)?);
        let block_px = self.volume_block_px(diffusivity.grid);
        let skin_px = block_px.map(|side_px| settings.skin_px.unwrap_or(side_px.div_ceil(2)));
        Ok(VolumeAveraging { block_px, skin_px, conditions: settings.bc, parts: settings.parts, diffusivity })
    }
}

fn helical_fibres(
    voxels: &Arc<Voxels>,
    grid: VoxelGrid,
    turn_deg: f64,
    progress: &Progress,
) -> Result<Arc<VectorField>> {
    static LATEST: Memo<(Arc<Voxels>, VoxelGrid, f64), VectorField> = Memo::keeping(1);
    /// The memory for each voxel: two distances and a direction.
    const BYTES_PER_VOXEL: usize = 16;
    let key = (voxels.clone(), grid, turn_deg);
    if let Some(known) = LATEST.get(&key) {
        return Ok(known);
    }
    progress.begin("Laying the fibres in the wall");
    require(BYTES_PER_VOXEL * grid.count(), "Laying the fibres", |_| "Resample the volume (--resample-um).".into())?;
    let Some(wall) = Wall::of(voxels, grid, progress)? else {
        refuse!(
            "The tissue encloses no chamber, so it has no wall for helical fibres. Mark the empty space (--empty), or for a slab \
             turn the fibres from its back to its front (--fibre-turn 120)."
        );
    };
    Ok(LATEST.insert(key, Arc::new(wall.fibres(voxels, turn_deg))))
}
