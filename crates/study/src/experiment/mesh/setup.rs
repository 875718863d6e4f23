//! Builds the models of a mesh.

use std::sync::Arc;

use fibrolens_engine::cell::spec::CellSpec;
use fibrolens_engine::error::{Result, refuse};
use fibrolens_engine::memo::Memo;
use fibrolens_engine::mesh::averaging::MeshAveraging;
use fibrolens_engine::mesh::elements::ElementModel;
use fibrolens_engine::mesh::fine::{CoveredCells, FineModel};
use fibrolens_engine::mesh::model::{MeshModel, MeshScheme};
use fibrolens_engine::mesh::muscle::MeshMuscle;
use fibrolens_engine::mesh::simplices::SimplexMesh;
use fibrolens_engine::mesh::tensors::MeshTensors;
use fibrolens_engine::numbers::figures;
use fibrolens_engine::progress::Progress;
use fibrolens_engine::simulate::model::Model;
use fibrolens_engine::tissue::fibres::{Fibre, FibreField};
use fibrolens_engine::tissue::mask::Pixel;
use fibrolens_engine::tissue::region_map::RegionMap;
use fibrolens_engine::volume::fibres::VectorField;
use fibrolens_engine::volume::grid::voxels_in;
use fibrolens_host::free_memory::require;

use crate::experiment::resolution::Resolution;
use crate::experiment::setup::{Groundwork, fine_sheet};
use crate::experiment::volume_setup::VolumeGroundwork;
use crate::scenario::Scenario;
use crate::scenario::checked::Checked;
use crate::scenario::fibres::Fibres;
use crate::scenario::regions::TissueRegion;
use crate::scenario::run::{ModelKind, RunSettings};
use crate::scenario::tissue::Tissue;
use crate::scenario::volume::VectorText;

/// The memory for each element while a mesh is homogenised.
const TENSOR_BYTES_PER_ELEMENT: usize = 200;
/// A model's memory for each element: its tensors, its share of the matrices and the cells, and its maps.
pub const MODEL_BYTES_PER_ELEMENT: usize = 900;

fn require_room(bytes_per_element: usize, what: &str, mesh: &SimplexMesh) -> Result<()> {
    require(bytes_per_element.saturating_mul(mesh.element_count()), what, |free_bytes| {
        format!(
            "About {} million elements would fit: use a coarser mesh, or a part of this one.",
            figures(free_bytes as f64 / bytes_per_element as f64 / 1e6, 2)
        )
    })
}

/// The effective tensors of a scenario's mesh, where it lies in these regions. The latest are kept, since runs, pictures and exports all ask.
fn tensors_in(regions: Option<Arc<RegionMap>>, scenario: &Checked, progress: &Progress) -> Result<Arc<MeshTensors>> {
    static LATEST: Memo<MeshAveraging, MeshTensors> = Memo::keeping(2);
    let averaging = scenario.mesh_averaging(regions)?;
    if let Some(known) = LATEST.get(&averaging) {
        return Ok(known);
    }
    require_room(TENSOR_BYTES_PER_ELEMENT, "Homogenising the mesh", &averaging.muscle.mesh)?;
    let tensors = Arc::new(averaging.solve(progress)?);
    Ok(LATEST.insert(averaging, tensors))
}

/// The effective tensors of a scenario's mesh.
pub fn homogenise_mesh(scenario: &Checked, progress: &Progress) -> Result<Arc<MeshTensors>> {
    tensors_in(scenario.region_map(&scenario.build_mask(progress)?), scenario, progress)
}

/// One model of a mesh. In place of the fine one, that may be the mesh without its fibrosis.
pub fn mesh_model(kind: ModelKind, scenario: &Checked, groundwork: &Groundwork, progress: &Progress) -> Result<Model> {
    let regions = groundwork.resolution.diffusivity.regions().cloned();
    let tensors = match kind {
        ModelKind::Homogenised => tensors_in(regions, scenario, progress)?,
        ModelKind::Fine if scenario.tissue.has_clean_twin() => {
            let clean = scenario.without_mesh_fibrosis();
            // The regions that follow the collagen go with it. The kinds of cell must keep their numbers.
            let follows_collagen = scenario.tissue.regions.iter().any(TissueRegion::follows_collagen);
            let traits = regions.as_ref().filter(|_| follows_collagen).map(|map| map.traits[1..].to_vec());
            tensors_in(
                traits.map(|traits| Arc::new(clean.tissue.lay_out_on_mesh(traits))).or(regions),
                &clean,
                progress,
            )?
        }
        ModelKind::Fine => {
            let muscle = scenario.tissue.mesh_muscle(regions);
            let fine = fine_model(scenario, &muscle, &groundwork.cells, progress)?;
            return Ok(Model::Mesh(Arc::new(MeshModel::new(MeshScheme::Fine(Box::new(fine)), muscle))));
        }
    };
    require_room(MODEL_BYTES_PER_ELEMENT, "The mesh's model", tensors.mesh())?;
    let muscle = tensors.muscle.clone();
    let elements =
        ElementModel::new(tensors, scenario.homogenisation.applied_correction(), &groundwork.cells, progress)?;
    Ok(Model::Mesh(Arc::new(MeshModel::new(MeshScheme::Elements(elements), muscle))))
}

/// The scenario of the sheet or the volume that a mesh's cells make, with no fibres.
pub fn scenario_of_cells(scenario: &Scenario, covered: &CoveredCells) -> Scenario {
    let [side_mm, _, slice_mm] = covered.cells.grid.voxel_mm;
    let mut tissue = Tissue { pixel_um: 1000.0 * side_mm, ..scenario.tissue.clone() };
    tissue.set_mask(covered.mask.clone());
    tissue.volume.iter_mut().for_each(|volume| volume.slice_aspect = slice_mm / side_mm);
    let run = RunSettings { models: vec![ModelKind::Fine], ..RunSettings::default() };
    Scenario { tissue, run, ..Scenario::blank(1, 1) }
}

/// Gives the tissue of a mesh's cells the fibres of their elements.
fn take_fibres(tissue: &mut Tissue, covered: &CoveredCells, muscle: &MeshMuscle, progress: &Progress) -> Result<()> {
    let size_px = covered.cells.grid.size_px;
    if muscle.mesh.fibres.is_empty() {
        let [x, y, z] =
            voxels_in(size_px.map(|side| 0..side)).find_map(|cell| covered.fibre_in(cell, muscle)).unwrap_or_default();
        tissue.fibre_angle_deg = y.atan2(x).to_degrees();
        tissue.volume.iter_mut().for_each(|volume| volume.fibre_tilt_deg = z.atan2(x.hypot(y)).to_degrees());
    } else if let Some(volume) = &mut tissue.volume {
        volume.vectors =
            Some(VectorText(Arc::new(VectorField::from_fn(size_px, |cell| covered.fibre_in(cell, muscle)))));
    } else {
        let fibre = |col: usize, row: usize| {
            covered.fibre_in([col, row, 0], muscle).map_or(Fibre::default(), |[x, y, _]| Fibre::along([x, -y]))
        };
        tissue.fibres = Some(Fibres::default().with_field(FibreField::from_fn(tissue.size_px(), progress, fibre)?));
    }
    Ok(())
}

fn fine_model(scenario: &Checked, muscle: &MeshMuscle, cells: &[CellSpec], progress: &Progress) -> Result<FineModel> {
    progress.begin("Finding the cells in the mesh");
    let covered = CoveredCells::of(&scenario.tissue.overlay().expect("an image covers the mesh"), &muscle.mesh)?;
    if !covered.mask.classes().contains(&Pixel::Muscle) {
        refuse!(
            "No pixel of the image's muscle has its centre in the mesh, so there is no fine model. Check where the image lies, or run the mesh alone (--models homogenised)."
        );
    }
    let mut own = scenario_of_cells(scenario, &covered);
    take_fibres(&mut own.tissue, &covered, muscle, progress)?;
    let (own, [width, height, depth]) = (Checked::derived(own), covered.cells.grid.size_px);
    let element_of = |col: usize, row: usize| [covered.owner_of([col, row % height, row / height]).unwrap_or(0), 0];
    let regions = muscle.regions.as_ref().map(|map| Arc::new(map.resampled([width, height * depth], element_of)));
    let resolution = &Resolution::of(&own)?.in_regions(regions, &own.tissue);
    let model = match own.tissue.volume {
        Some(_) => Model::Volume(Arc::new(
            VolumeGroundwork { scenario: &own, plan: &covered.mask, resolution, cells, progress }.fine()?,
        )),
        None => fine_sheet(&own, &covered.mask, resolution)?,
    };
    Ok(FineModel { model, covered })
}
