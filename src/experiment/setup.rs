//! Everything about an experiment that does not depend on its stimuli: the mask and the models.

use std::sync::Arc;
use std::time::Instant;

use super::memory;
use crate::error::{Result, refuse};
use crate::homogenise::blocks::Blocks;
use crate::homogenise::connected::connect;
use crate::homogenise::correction::Corrector;
use crate::progress::Progress;
use crate::scenario::checked::Checked;
use crate::scenario::settings::ModelKind;
use crate::simulate::model::Model;
use crate::tissue::mask::Mask;
use crate::tissue::medium::{Material, Medium};
use crate::tissue::survey::{NO_MUSCLE, Survey};

pub struct Built {
    pub kind: ModelKind,
    pub model: Arc<Model>,
    pub setup_s: f64,
}

pub struct Setup {
    pub mask: Arc<Mask>,
    pub survey: Survey,
    /// If the tensor model was built.
    pub blocks: Option<Arc<Blocks>>,
    pub models: Vec<Built>,
}

/// The tensors alone. Blocks that `earlier` already holds are not solved again.
pub fn solve_blocks(scenario: &Checked, earlier: Option<&Blocks>, progress: &Progress) -> Result<Blocks> {
    Blocks::solve(scenario.build_mask(progress)?, scenario.averaging(), earlier, progress)
}

/// The first half of a set-up, which can be shown while the second is made.
pub struct Groundwork {
    pub mask: Arc<Mask>,
    /// If the tensor model runs.
    pub blocks: Option<Arc<Blocks>>,
}

impl Groundwork {
    /// Blocks that `earlier` already holds are not solved again.
    pub fn new(scenario: &Checked, mask: Arc<Mask>, earlier: Option<&Blocks>, progress: &Progress) -> Result<Self> {
        memory::check(scenario)?;
        let solve = || Blocks::solve(mask.clone(), scenario.averaging(), earlier, progress).map(Arc::new);
        let blocks = scenario.has_tensors().then(solve).transpose()?;
        Ok(Self { mask, blocks })
    }

    fn fine_model(&self, scenario: &Checked) -> Model {
        let tissue = &scenario.tissue;
        Model::fine(self.mask.clone(), tissue.grid().pixel_mm, tissue.diffusivity(), tissue.corners)
    }

    fn homogenised_model(&self, scenario: &Checked, progress: &Progress) -> Result<Model> {
        let (tissue, settings) = (&scenario.tissue, &scenario.homogenisation);
        let grid = scenario.block_grid();
        let corrector = Corrector::new(
            settings.applied_correction(),
            tissue.cell,
            tissue.corners,
            tissue.along_mm2_per_ms,
            &grid,
            progress,
        )?;
        let corrected = |mm2_per_ms| corrector.diffusivity(mm2_per_ms);
        let Some(blocks) = &self.blocks else {
            return Ok(Model::Pieces(connect(
                &self.mask,
                grid,
                &tissue.diffusivity(),
                tissue.corners,
                &corrected,
                progress,
            )?));
        };
        let correct = |block: &Material| Material { phi: block.phi, tensor: block.tensor.map_eigenvalues(corrected) };
        let materials = blocks.materials.iter().map(correct).collect();
        let medium = if settings.is_retained() { Medium::retained } else { Medium::coarse };
        Ok(Model::Sheet(medium(grid, materials)))
    }
}

impl Setup {
    pub fn new(scenario: &Checked, groundwork: Groundwork, progress: &Progress) -> Result<Self> {
        let survey = Survey::of(&groundwork.mask);
        if survey.muscle_px == 0 {
            refuse!("{NO_MUSCLE}");
        }
        let tensors_s = groundwork.blocks.as_ref().map_or(0.0, |blocks| blocks.solve_s);
        let mut models = Vec::new();
        for kind in scenario.run.kinds() {
            let started = Instant::now();
            let (model, earlier_s) = match kind {
                ModelKind::Fine => (groundwork.fine_model(scenario), 0.0),
                ModelKind::Homogenised => (groundwork.homogenised_model(scenario, progress)?, tensors_s),
            };
            let setup_s = earlier_s + started.elapsed().as_secs_f64();
            models.push(Built { kind, model: Arc::new(model), setup_s });
        }
        Ok(Self { mask: groundwork.mask, survey, blocks: groundwork.blocks, models })
    }

    pub fn model(&self, kind: ModelKind) -> Option<&Arc<Model>> {
        self.models.iter().find(|built| built.kind == kind).map(|built| &built.model)
    }

    /// How each block conducts in the homogenised model, before grid correction.
    pub fn materials(&self) -> Option<&[Material]> {
        match &**self.model(ModelKind::Homogenised)? {
            Model::Pieces(network) => Some(&network.materials),
            _ => self.blocks.as_ref().map(|blocks| &blocks.materials[..]),
        }
    }
}
