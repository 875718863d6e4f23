//! Builds the models of a volume.

use std::array::from_fn;
use std::sync::Arc;

use fibrolens_engine::browser::IN_BROWSER;
use fibrolens_engine::cell::spec::CellSpec;
use fibrolens_engine::error::Result;
use fibrolens_engine::homogenise::connected::design::Design;
use fibrolens_engine::homogenise::correction::{Calibration, Corrector};
use fibrolens_engine::numbers::figures;
use fibrolens_engine::progress::Progress;
use fibrolens_engine::tissue::corners::Corners;
use fibrolens_engine::tissue::mask::Mask;
use fibrolens_engine::tissue::region_map::RegionTraits;
use fibrolens_engine::volume::blocks::VolumeBlocks;
use fibrolens_engine::volume::bricks::Bricks;
use fibrolens_engine::volume::connected::{VolumeNetwork, least_island_voxels};
use fibrolens_engine::volume::diffusivity::VolumeDiffusivity;
use fibrolens_engine::volume::elements::{HexMesh, Hexahedron};
use fibrolens_engine::volume::grid::VoxelGrid;
use fibrolens_engine::volume::model::VolumeModel;
use fibrolens_engine::volume::voxels::Voxels;
use fibrolens_host::free_memory::require;

use super::resolution::Resolution;
use crate::scenario::checked::Checked;
use crate::scenario::tissue::{Refine, Tissue};

/// Voxels are not cut into more than this many unless the user asks.
const MOST_CUT_VOXELS: usize = if IN_BROWSER { 200_000 } else { 1_500_000 };
/// The fine model's memory for each node apart from its cell: the solver's arrays, its links, a wave's arrivals and the maps.
const BYTES_PER_NODE: usize = 110;
/// The tensor model's memory for each part: its element, and its nodes with their matrices.
const BYTES_PER_PART: usize = 2500;

impl Resolution {
    /// The resolution of a volume. Its voxels are cut until they resolve the front, or are too many.
    pub(super) fn of_volume(tissue: &Tissue, grid: VoxelGrid) -> Self {
        let uncut = Self::uncut(tissue);
        let cuts_to =
            |spacing_mm: f64| grid.voxel_mm.map(|side_mm| (side_mm / spacing_mm - 1e-9).ceil().max(1.0) as usize);
        let wanted = cuts_to(uncut.widest_um() / 1000.0);
        let cuts = match tissue.refine {
            Refine::Times(times) => [times; 3],
            _ => {
                let spacings_mm = std::iter::successors(Some(uncut.widest_um() / 1000.0), |mm| Some(1.02 * mm));
                let fits = |&cuts: &[usize; 3]| {
                    cuts == [1; 3]
                        || (0..3).map(|axis| (grid.size_px[axis] * cuts[axis]) as f64).product::<f64>()
                            <= MOST_CUT_VOXELS as f64
                };
                spacings_mm.map(cuts_to).find(fits).unwrap_or([1; 3])
            }
        };
        let cut = Self { slice_refine: cuts[2], ..uncut.with_refine(tissue, cuts[0]) };
        if tissue.refine == Refine::Auto && cuts != wanted {
            cut.calibrated(tissue, wanted[0].max(wanted[2]))
        } else {
            cut
        }
    }

    fn cuts(&self) -> [usize; 3] {
        [self.refine, self.refine, self.slice_refine]
    }
}

/// Refuses what would not fit in memory, and names the voxels with which it would.
fn require_room(bytes: usize, what: &str, grid: VoxelGrid) -> Result<()> {
    require(bytes, what, |free_bytes| {
        let side_um = 1000.0 * (1.1 * grid.voxel_mm3() * bytes as f64 / free_bytes as f64).cbrt();
        let percent = figures(90.0 * free_bytes as f64 / bytes as f64, 2);
        format!(
            "Voxels of {0} µm would fit (--resample-um {0}), or {percent}% of the volume (--crop, --slices).",
            figures(side_um, 2)
        )
    })
}

/// Solves the closure problems of the volume with this plan.
pub fn homogenise_volume(scenario: &Checked, plan: &Arc<Mask>, progress: &Progress) -> Result<VolumeBlocks> {
    let (averaging, voxels) =
        (scenario.volume_averaging(plan, progress)?, plan.voxels().expect("the tissue is a volume"));
    require(averaging.bytes(voxels), "Homogenising the volume", |_| {
        "Crop it (--crop, --slices), or choose another size of averaging volume (--block-um).".into()
    })?;
    averaging.solve(voxels.clone(), progress)
}

/// The elements of some averaging volumes, without the islands that are too small to matter.
pub fn elements_of(blocks: &VolumeBlocks, progress: &Progress) -> Result<HexMesh> {
    let parts: usize = blocks.blocks.iter().map(|block| block.parts.len()).sum();
    require(BYTES_PER_PART * parts.min(4 * blocks.blocks.len()), "The tensor model", |_| {
        "Choose larger averaging volumes (--block-um).".into()
    })?;
    HexMesh::of(blocks, least_island_voxels(blocks.averaging.block_px.iter().product()), progress)
}

/// All that a volume's models are made from.
pub struct VolumeGroundwork<'a> {
    pub scenario: &'a Checked,
    pub plan: &'a Arc<Mask>,
    pub resolution: &'a Resolution,
    pub cells: &'a [CellSpec],
    pub progress: &'a Progress,
}

impl VolumeGroundwork<'_> {
    /// The cut voxels, and how they conduct.
    fn cut(&self) -> Result<(Arc<Voxels>, VolumeDiffusivity)> {
        let (voxels, cuts) = (self.plan.voxels().expect("the tissue is a volume"), self.resolution.cuts());
        let mut diffusivity = self
            .scenario
            .volume_diffusivity_in(self.resolution.diffusivity.regions().cloned(), self.plan, self.progress)?
            .cut(cuts);
        if self.resolution.wanted_refine.is_some() {
            self.progress.begin("Calibrating the grid");
            let curve = Calibration::of_scheme(&self.scenario.tissue.cell_spec(), Corners::Closed);
            diffusivity = diffusivity.calibrated(|mm2_per_ms, spacing_mm| curve.factor(mm2_per_ms, 0.0, spacing_mm));
        }
        require_room(diffusivity.grid.count(), "Cutting the voxels", diffusivity.grid)?;
        Ok((voxels.cut(cuts)?, diffusivity))
    }

    pub fn fine(&self) -> Result<VolumeModel> {
        let (voxels, diffusivity) = self.cut()?;
        let cell_bytes =
            self.cells.iter().filter_map(|cell| Some(cell.prepared().ok()?.bytes_per_node())).max().unwrap_or(0);
        require_room(
            Bricks::of(&voxels).node_count() * (BYTES_PER_NODE + cell_bytes),
            "The fine model",
            diffusivity.grid,
        )?;
        Ok(VolumeModel::fine(voxels, diffusivity, self.scenario.tissue.grid()))
    }

    pub fn connected(&self, design: &Design) -> Result<VolumeModel> {
        let (voxels, diffusivity) = self.cut()?;
        let bytes = VolumeNetwork::bytes(&voxels, &diffusivity, design);
        require_room(bytes, "The connected model", diffusivity.grid)?;
        let network = VolumeNetwork::new(&voxels, &diffusivity, design, self.progress)?;
        Ok(VolumeModel::of_pieces(network, diffusivity, self.scenario.tissue.grid()))
    }

    pub fn of_tensors(&self, blocks: &VolumeBlocks) -> Result<VolumeModel> {
        let tissue = &self.scenario.tissue;
        let (settings, diffusivity) = (&self.scenario.homogenisation, &blocks.averaging.diffusivity);
        let mesh = elements_of(blocks, self.progress)?;
        self.progress.begin("Assembling the elements");
        // A calibrated fine model has the speed of a resolved one, although its own grid would not give that.
        let fine_mm = if self.resolution.wanted_refine.is_some() { 0.0 } else { self.resolution.grid.pixel_mm };
        let sides_mm: [f64; 3] =
            from_fn(|axis| mesh.block_px[axis].min(mesh.grid.size_px[axis]) as f64 * mesh.grid.voxel_mm[axis]);
        let elements = tissue
            .grid()
            .with_step((sides_mm.into_iter().fold(0.0, f64::max) / tissue.grid().pixel_mm).round() as usize);
        let corrector = |cell| {
            Corrector::new(
                settings.applied_correction(),
                cell,
                Corners::Closed,
                tissue.along_mm2_per_ms,
                fine_mm,
                &elements,
            )
        };
        let correctors: Vec<_> = self.cells.iter().map(corrector).collect();
        let corrected = |Hexahedron { material, region, .. }: &Hexahedron| {
            let traits = diffusivity.regions.as_ref().map_or(RegionTraits::USUAL, |regions| regions.traits[*region]);
            let across_mm2_per_ms =
                (tissue.along_mm2_per_ms * traits.factors[0]).min(tissue.across_mm2_per_ms * traits.factors[1]);
            let corrector = &correctors[traits.cell];
            material.tensor.map_eigenvalues(|mm2_per_ms| {
                if settings.is_merged() {
                    corrector.diffusivity(mm2_per_ms)
                } else {
                    corrector.of_part(mm2_per_ms, across_mm2_per_ms)
                }
            })
        };
        let matrices = mesh.matrices(corrected);
        Ok(VolumeModel::of_elements(mesh, matrices, diffusivity.clone(), tissue.grid()))
    }
}
