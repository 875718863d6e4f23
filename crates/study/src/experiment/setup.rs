//! Everything about an experiment that does not depend on its stimuli: the mask and the models.

use std::sync::Arc;

use fibrolens_engine::cell::spec::{CellSpec, TimeStep};
use fibrolens_engine::error::{Result, refuse};
use fibrolens_engine::homogenise::blocks::{Averaging, Blocks};
use fibrolens_engine::homogenise::connected::calibrate::corrected;
use fibrolens_engine::homogenise::connected::design::Design;
use fibrolens_engine::homogenise::connected::{BuildCache, connect};
use fibrolens_engine::homogenise::correction::{Correction, Corrector};
use fibrolens_engine::progress::Progress;
use fibrolens_engine::simulate::model::Model;
use fibrolens_engine::tissue::mask::Mask;
use fibrolens_engine::tissue::medium::{Material, Medium};
use fibrolens_engine::tissue::point::PointPx;
use fibrolens_engine::tissue::region_map::{RegionMap, RegionTraits};
use fibrolens_engine::tissue::split::DeadEnds;
use fibrolens_engine::tissue::survey::{NO_MUSCLE, Survey};
use fibrolens_engine::transfer::shared;
use fibrolens_engine::volume::blocks::VolumeBlocks;
use fibrolens_host::free_memory::require;
use serde::{Deserialize, Serialize};
use web_time::Instant;

use super::mesh::setup::mesh_model;
use super::model_report::PiecesReport;
use super::resolution::Resolution;
use super::volume_setup::{VolumeGroundwork, homogenise_volume};
use super::{cells, memory};
use crate::scenario::checked::Checked;
use crate::scenario::run::ModelKind;

/// A model that is ready to be simulated, with the wall-clock time that building it took.
#[derive(Serialize, Deserialize)]
pub struct BuiltModel {
    pub kind: ModelKind,
    #[serde(with = "shared")]
    pub model: Arc<Model>,
    pub setup_s: f64,
    /// What refining came to, if the model's block was chosen for an accuracy.
    pub refinement: Option<Refinement>,
}

/// The outcome of refining the connected model, level by level, to an accuracy.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Refinement {
    pub estimated_error_percent: Option<f64>,
    /// Whether the last two levels agreed to within the accuracy that was asked for.
    pub is_met: bool,
    /// Whether finer levels were left out because they would not fit in memory.
    pub lacks_memory: bool,
}

impl BuiltModel {
    pub fn pieces_report(&self) -> Option<PiecesReport> {
        let (block_px, relaxation_ms) = self.model.piece_size()?;
        let estimated_error_percent = self.refinement.and_then(|refinement| refinement.estimated_error_percent);
        Some(PiecesReport { block_px, relaxation_ms, estimated_error_percent })
    }
}

/// The mask and the models built from it, which runs with different stimuli can share.
#[derive(Serialize, Deserialize)]
pub struct Setup {
    #[serde(with = "shared")]
    pub mask: Arc<Mask>,
    pub survey: Survey,
    pub resolution: Resolution,
    /// The cell of each kind that the regions have. All have the same time step.
    pub cells: Vec<CellSpec>,
    /// The solved averaging volumes, if the tensor model was built.
    #[serde(with = "shared::optional")]
    pub blocks: Option<Arc<Blocks>>,
    /// Those of a volume.
    #[serde(with = "shared::optional")]
    pub volume_blocks: Option<Arc<VolumeBlocks>>,
    /// What a later build can reuse of the connected model, if that was built.
    #[serde(skip)]
    pub work: Option<Arc<BuildCache>>,
    /// If the tensor model was built: how each block conducts, before grid correction.
    #[serde(with = "shared::optional")]
    pub materials: Option<Arc<[Material]>>,
    pub models: Vec<BuiltModel>,
}

/// Refuses averaging volumes whose closure problems are too large, or would not fit in the memory that is free.
pub fn require_room_for(averaging: &Averaging) -> Result<()> {
    averaging.check()?;
    require(averaging.peak_bytes(), "Homogenising", |_| {
        "Choose a smaller averaging volume (--block) or skin, or fewer threads (--threads).".into()
    })
}

/// Solves and times the closure problems of the averaging volumes that differ from an earlier result's.
pub fn homogenise(
    mask: Arc<Mask>,
    averaging: Averaging,
    earlier: Option<&Blocks>,
    progress: &Progress,
) -> Result<Blocks> {
    require_room_for(&averaging)?;
    let started = Instant::now();
    let mut blocks = Blocks::solve(mask, averaging, earlier, progress)?;
    // If every block was reused, the earlier time is kept, so that each setting of a sweep bears its own cost.
    blocks.solve_s =
        earlier.filter(|_| blocks.solved == 0).map_or(started.elapsed().as_secs_f64(), |earlier| earlier.solve_s);
    Ok(blocks)
}

/// Finds a scenario's tensors, and builds no model. Blocks that `earlier` already holds are not solved again.
pub fn solve_blocks(scenario: &Checked, earlier: Option<&Blocks>, progress: &Progress) -> Result<Blocks> {
    if !scenario.tissue.is_sheet() {
        refuse!("The tissue is a volume or a mesh, whose tensors are 3 × 3. Find them with `fibrolens homogenise`.");
    }
    let mask = scenario.build_mask(progress)?;
    homogenise(mask.clone(), scenario.averaging_on(&mask), earlier, progress)
}

/// The first stage of a [`Setup`]: the mask, the resolution and any tensors. It can be shown while the models are built.
#[derive(Clone)]
pub struct Groundwork {
    pub mask: Arc<Mask>,
    pub resolution: Resolution,
    pub(super) cells: Vec<CellSpec>,
    /// The solved tensors and their grid correction, if the tensor model runs.
    pub tensors: Option<TensorGroundwork>,
    /// The build cache of an earlier connected model, whose unchanged pieces are reused.
    pub earlier_work: Option<Arc<BuildCache>>,
    /// The side of the connected model's block, in cut pixels, if it is to override the scenario's.
    pub block_px: Option<usize>,
}

/// All that the tensor model is made from.
#[derive(Clone)]
pub struct TensorGroundwork {
    blocks: Arc<Blocks>,
    /// The grid correction for each kind of cell.
    correctors: Arc<[Corrector]>,
    setup_s: f64,
}

impl TensorGroundwork {
    /// Solves the closure problems. The grid correction's cables cannot be split among threads, so they run alongside.
    fn new(
        scenario: &Checked,
        resolution: &Resolution,
        cells: &[CellSpec],
        mask: &Arc<Mask>,
        earlier: Option<&Blocks>,
        progress: &Progress,
    ) -> Result<Self> {
        let (tissue, correction) = (&scenario.tissue, scenario.homogenisation.applied_correction());
        let blocks = scenario.block_grid();
        let elements = blocks.refined(resolution.tensor_refine(scenario)).with_step(blocks.step_px);
        // A calibrated fine model has the speed of a resolved one, although its own grid would not give that.
        let fine_mm = if resolution.wanted_refine.is_some() { 0.0 } else { resolution.grid.pixel_mm };
        let averaging = scenario.averaging_in(resolution.diffusivity.regions().cloned());
        let solve = || (homogenise(mask.clone(), averaging, earlier, progress), Instant::now());
        let corrector =
            |cell| Corrector::new(correction, cell, tissue.corners, tissue.along_mm2_per_ms, fine_mm, &elements);
        let ((blocks, solved_at), correctors) = rayon::join(solve, || cells.iter().map(corrector).collect());
        let blocks = Arc::new(blocks?);
        let setup_s = blocks.solve_s + solved_at.elapsed().as_secs_f64();
        Ok(Self { blocks, correctors, setup_s })
    }

    fn model(&self, scenario: &Checked, resolution: &Resolution) -> Result<Model> {
        let (settings, times) = (&scenario.homogenisation, resolution.tensor_refine(scenario));
        let Averaging { grid, diffusivity, .. } = &self.blocks.averaging;
        let at_centre = |(col, row)| {
            let PointPx { x, y } = grid.element(col, row).centre();
            (x as usize, y as usize)
        };
        let model = if settings.is_merged() {
            let corrected = |(block, &material): (_, &Material)| {
                let (col, row) = at_centre(block);
                self.correctors[diffusivity.cell_at(col, row)].material(material)
            };
            let materials = grid.elements().zip(&self.blocks.materials).map(corrected).collect();
            let medium = if settings.is_retained() || times > 1 { Medium::retained } else { Medium::coarse };
            Model::Sheet(medium(scenario.block_grid().refined(times), materials))
        } else {
            let across_mm2_per_ms = diffusivity.typical.axes().minor;
            let correct = |material: Material, region: RegionTraits| {
                self.correctors[region.cell]
                    .part(material, across_mm2_per_ms * region.factors[0].min(region.factors[1]))
            };
            Model::Split(self.blocks.split_mesh(times, DeadEnds::Folded, correct)?)
        };
        Ok(model.on_pixels(scenario.tissue.grid(), times))
    }
}

pub(super) fn fine_sheet(scenario: &Checked, mask: &Arc<Mask>, resolution: &Resolution) -> Result<Model> {
    let Resolution { refine, grid, diffusivity, .. } = resolution;
    let model = Model::fine(mask.refined(*refine)?, grid.pixel_mm, diffusivity.clone(), scenario.tissue.corners);
    Ok(model.on_pixels(scenario.tissue.grid(), *refine))
}

impl Groundwork {
    /// Chooses the resolution and solves any tensors. Blocks that `earlier` already holds are not solved again.
    pub fn new(scenario: &Checked, mask: Arc<Mask>, earlier: Option<&Blocks>, progress: &Progress) -> Result<Self> {
        // The resolution is found by running the cells, which would otherwise be prepared with no progress shown.
        cells::prepare(&scenario.tissue.cell_specs(), progress)?;
        Self::at(Resolution::of(scenario)?.on(scenario, &mask), scenario, mask, earlier, progress)
    }

    /// As [`Self::new`], at a resolution that is already chosen, with its regions, such as that of a run which an event changes.
    pub fn at(
        resolution: Resolution,
        scenario: &Checked,
        mask: Arc<Mask>,
        earlier: Option<&Blocks>,
        progress: &Progress,
    ) -> Result<Self> {
        let cells = cells::kinds(&scenario.tissue, resolution.regions());
        let dt_ms = cells::prepare(&cells, progress)?;
        let cells: Vec<_> = cells.iter().map(|cell| cell.with_step(TimeStep::Exactly(dt_ms))).collect();
        let tensors = || TensorGroundwork::new(scenario, &resolution, &cells, &mask, earlier, progress);
        let tensors = (scenario.has_tensors() && mask.voxels().is_none()).then(tensors).transpose()?;
        Ok(Self { mask, resolution, cells, tensors, earlier_work: None, block_px: None })
    }

    /// The solved averaging volumes, if the tensor model runs.
    pub fn blocks(&self) -> Option<&Arc<Blocks>> {
        self.tensors.as_ref().map(|tensors| &tensors.blocks)
    }

    /// The design of the connected model, with its grid correction.
    fn design(&self, scenario: &Checked, progress: &Progress) -> Result<Design> {
        let (tissue, resolution) = (&scenario.tissue, &self.resolution);
        let correction = match scenario.homogenisation.applied_correction() {
            // The calibrated diffusivity is right only with the error of the fine grid.
            Correction::Matched if resolution.wanted_refine.is_some() => Correction::Uniform,
            correction => correction,
        };
        let design = resolution.design(tissue, self.block_px.unwrap_or(resolution.asked_block_px(scenario)));
        memory::check_pieces(&design)?;
        corrected(design, correction, &self.cells[0], progress)
    }

    /// One model of a volume, with its averaging volumes if it has any.
    fn volume_model(
        &self,
        kind: ModelKind,
        scenario: &Checked,
        progress: &Progress,
    ) -> Result<(Model, Option<Arc<VolumeBlocks>>)> {
        let groundwork =
            VolumeGroundwork { scenario, plan: &self.mask, resolution: &self.resolution, cells: &self.cells, progress };
        let has_tensors = kind == ModelKind::Homogenised && scenario.has_tensors();
        let blocks =
            has_tensors.then(|| homogenise_volume(scenario, &self.mask, progress).map(Arc::new)).transpose()?;
        let model = match &blocks {
            Some(blocks) => groundwork.of_tensors(blocks)?,
            None if kind == ModelKind::Fine => groundwork.fine()?,
            None => groundwork.connected(&self.design(scenario, progress)?)?,
        };
        Ok((Model::Volume(Arc::new(model)), blocks))
    }

    fn connected_model(&self, scenario: &Checked, progress: &Progress) -> Result<(Model, BuildCache)> {
        let (tissue, resolution, design) = (&scenario.tissue, &self.resolution, self.design(scenario, progress)?);
        let mask = self.mask.refined(resolution.refine)?;
        let (network, work) = connect(&mask, &design, self.earlier_work.as_deref(), progress)?;
        Ok((Model::Pieces(network).on_pixels(tissue.grid(), resolution.refine), work))
    }
}

impl Setup {
    pub fn new(scenario: &Checked, groundwork: Groundwork, progress: &Progress) -> Result<Self> {
        let survey = match scenario.tissue.mesh {
            Some(_) => Survey::of_mesh(&groundwork.mask, scenario.tissue.composition()?.fibrosis),
            None => Survey::of(&groundwork.mask, scenario.tissue.corners),
        };
        if survey.muscle_px == 0 && scenario.tissue.mesh.is_none() {
            refuse!("{NO_MUSCLE}");
        }
        let blocks = groundwork.blocks().cloned();
        let materials = blocks.as_ref().map(|blocks| blocks.materials.as_slice().into());
        let (mut models, mut work, mut volume_blocks) = (Vec::new(), None, None);
        for kind in scenario.run.kinds() {
            let started = Instant::now();
            let (model, earlier_s) = match (kind, &groundwork.tensors) {
                _ if scenario.tissue.mesh.is_some() => (mesh_model(kind, scenario, &groundwork, progress)?, 0.0),
                _ if groundwork.mask.voxels().is_some() => {
                    let (model, blocks) = groundwork.volume_model(kind, scenario, progress)?;
                    volume_blocks = blocks;
                    (model, 0.0)
                }
                (ModelKind::Fine, _) => (fine_sheet(scenario, &groundwork.mask, &groundwork.resolution)?, 0.0),
                (ModelKind::Homogenised, Some(tensors)) => {
                    (tensors.model(scenario, &groundwork.resolution)?, tensors.setup_s)
                }
                (ModelKind::Homogenised, None) => {
                    let (model, done) = groundwork.connected_model(scenario, progress)?;
                    work = Some(Arc::new(done));
                    (model, 0.0)
                }
            };
            let setup_s = earlier_s + started.elapsed().as_secs_f64();
            models.push(BuiltModel { kind, model: Arc::new(model), setup_s, refinement: None });
        }
        let Groundwork { mask, resolution, cells, .. } = groundwork;
        Ok(Self { mask, survey, resolution, cells, blocks, volume_blocks, work, materials, models })
    }

    /// The time step of the cells. The connected model takes none longer than the usual one.
    pub fn dt_ms(&self) -> f64 {
        self.cells[0].longest_dt_ms()
    }

    pub fn regions(&self) -> Option<&Arc<RegionMap>> {
        self.resolution.diffusivity.regions()
    }

    pub fn model(&self, kind: ModelKind) -> Option<&Arc<Model>> {
        self.models.iter().find(|built| built.kind == kind).map(|built| &built.model)
    }
}
