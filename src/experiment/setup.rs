//! Everything about an experiment that does not depend on its stimuli: the mask and the models.

use std::sync::Arc;
use std::time::Instant;

use super::memory;
use super::model_report::PiecesReport;
use crate::error::{Result, refuse};
use crate::homogenise::blocks::Blocks;
use crate::homogenise::connected::calibrate::corrected;
use crate::homogenise::connected::{Work, connect};
use crate::homogenise::correction::Corrector;
use crate::progress::Progress;
use crate::scenario::checked::Checked;
use crate::scenario::settings::ModelKind;
use crate::simulate::model::Model;
use crate::tissue::mask::Mask;
use crate::tissue::medium::{Material, Medium};
use crate::tissue::network::Network;
use crate::tissue::survey::{NO_MUSCLE, Survey};

pub struct Built {
    pub kind: ModelKind,
    pub model: Arc<Model>,
    pub setup_s: f64,
    /// If its block was chosen for an accuracy.
    pub refinement: Option<Refinement>,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Refinement {
    pub estimated_error_percent: Option<f64>,
    /// The last two agreed.
    pub is_met: bool,
}

impl Built {
    pub fn pieces_report(&self) -> Option<PiecesReport> {
        let &Network { block_px, relaxation_ms, .. } = self.model.network()?;
        let estimated_error_percent = self.refinement.and_then(|refinement| refinement.estimated_error_percent);
        Some(PiecesReport { block_px, relaxation_ms, estimated_error_percent })
    }
}

pub struct Setup {
    pub mask: Arc<Mask>,
    pub survey: Survey,
    /// If the tensor model was built.
    pub blocks: Option<Arc<Blocks>>,
    /// If the connected model was built.
    pub work: Option<Arc<Work>>,
    /// How each block conducts in the homogenised model, before grid correction.
    pub materials: Option<Arc<[Material]>>,
    pub models: Vec<Built>,
}

/// The tensors alone. Blocks that `earlier` already holds are not solved again.
pub fn solve_blocks(scenario: &Checked, earlier: Option<&Blocks>, progress: &Progress) -> Result<Blocks> {
    Blocks::solve(scenario.build_mask(progress)?, scenario.averaging(), earlier, progress)
}

/// The first half of a set-up, which can be shown while the second is made.
#[derive(Clone)]
pub struct Groundwork {
    pub mask: Arc<Mask>,
    /// If the tensor model runs.
    pub tensors: Option<TensorGroundwork>,
    /// Of an earlier connected model, whose unchanged pieces are taken over.
    pub earlier_work: Option<Arc<Work>>,
    /// For the connected model, in place of the scenario's.
    pub block_px: Option<usize>,
}

/// All that the tensor model is made from.
#[derive(Clone)]
pub struct TensorGroundwork {
    blocks: Arc<Blocks>,
    corrector: Arc<Corrector>,
    setup_s: f64,
}

impl TensorGroundwork {
    /// The correction's cables cannot share their work among threads, so they run beside the closure problems.
    fn new(scenario: &Checked, mask: &Arc<Mask>, earlier: Option<&Blocks>, progress: &Progress) -> Result<Self> {
        let (tissue, correction) = (&scenario.tissue, scenario.homogenisation.applied_correction());
        let grid = scenario.block_grid();
        let solve = || (Blocks::solve(mask.clone(), scenario.averaging(), earlier, progress), Instant::now());
        let calibrate =
            || Corrector::new(correction, tissue.cell_spec(), tissue.corners, tissue.along_mm2_per_ms, &grid);
        let ((blocks, solved_at), corrector) = rayon::join(solve, calibrate);
        let blocks = Arc::new(blocks?);
        let setup_s = blocks.solve_s + solved_at.elapsed().as_secs_f64();
        Ok(Self { blocks, corrector: Arc::new(corrector), setup_s })
    }

    fn model(&self, scenario: &Checked) -> Model {
        let corrected = |mm2_per_ms| self.corrector.diffusivity(mm2_per_ms);
        let correct = |block: &Material| Material { phi: block.phi, tensor: block.tensor.map_eigenvalues(corrected) };
        let materials = self.blocks.materials.iter().map(correct).collect();
        let medium = if scenario.homogenisation.is_retained() { Medium::retained } else { Medium::coarse };
        Model::Sheet(medium(scenario.block_grid(), materials))
    }
}

impl Groundwork {
    /// Blocks that `earlier` already holds are not solved again.
    pub fn new(scenario: &Checked, mask: Arc<Mask>, earlier: Option<&Blocks>, progress: &Progress) -> Result<Self> {
        memory::check(scenario)?;
        let tensors =
            scenario.has_tensors().then(|| TensorGroundwork::new(scenario, &mask, earlier, progress)).transpose()?;
        Ok(Self { mask, tensors, earlier_work: None, block_px: None })
    }

    /// If the tensor model runs.
    pub fn blocks(&self) -> Option<&Arc<Blocks>> {
        self.tensors.as_ref().map(|tensors| &tensors.blocks)
    }

    fn fine_model(&self, scenario: &Checked) -> Model {
        let tissue = &scenario.tissue;
        Model::fine(self.mask.clone(), tissue.grid().pixel_mm, tissue.diffusivity(), tissue.corners)
    }

    fn connected_model(&self, scenario: &Checked, progress: &Progress) -> Result<(Network, Work)> {
        let correction = scenario.homogenisation.applied_correction();
        let design = scenario.design(self.block_px.unwrap_or(scenario.homogenisation.block_px));
        memory::check_pieces(&design)?;
        let design = corrected(design, correction, scenario.tissue.cell_spec(), progress)?;
        connect(&self.mask, &design, self.earlier_work.as_deref(), progress)
    }
}

impl Setup {
    pub fn new(scenario: &Checked, groundwork: Groundwork, progress: &Progress) -> Result<Self> {
        let survey = Survey::of(&groundwork.mask);
        if survey.muscle_px == 0 {
            refuse!("{NO_MUSCLE}");
        }
        let blocks = groundwork.blocks().cloned();
        let mut materials = blocks.as_ref().map(|blocks| blocks.materials.as_slice().into());
        let (mut models, mut work) = (Vec::new(), None);
        for kind in scenario.run.kinds() {
            let started = Instant::now();
            let (model, earlier_s) = match (kind, &groundwork.tensors) {
                (ModelKind::Fine, _) => (groundwork.fine_model(scenario), 0.0),
                (ModelKind::Homogenised, Some(tensors)) => (tensors.model(scenario), tensors.setup_s),
                (ModelKind::Homogenised, None) => {
                    let (network, done) = groundwork.connected_model(scenario, progress)?;
                    materials = Some(network.materials(scenario.block_grid()).into());
                    work = Some(Arc::new(done));
                    (Model::Pieces(network), 0.0)
                }
            };
            let setup_s = earlier_s + started.elapsed().as_secs_f64();
            models.push(Built { kind, model: Arc::new(model), setup_s, refinement: None });
        }
        Ok(Self { mask: groundwork.mask, survey, blocks, work, materials, models })
    }

    pub fn model(&self, kind: ModelKind) -> Option<&Arc<Model>> {
        self.models.iter().find(|built| built.kind == kind).map(|built| &built.model)
    }
}
