//! Everything about an experiment that does not depend on its stimuli: the mask and the models.

use std::sync::Arc;
use std::time::Instant;

use crate::error::{Result, refuse};
use crate::homogenise::blocks::Blocks;
use crate::homogenise::closure::Conditions;
use crate::homogenise::connected::connect;
use crate::homogenise::correction::{Calibration, Corrector};
use crate::homogenise::trust::{Doubts, doubts};
use crate::progress::Progress;
use crate::scenario::Scenario;
use crate::scenario::settings::{Method, ModelKind};
use crate::simulate::model::Model;
use crate::tissue::mask::Mask;
use crate::tissue::medium::{Material, Medium};
use crate::tissue::survey::Survey;

/// The solver's arrays and one field read from them.
const BYTES_PER_NODE: usize = 100;
/// The connected model's basis, and the fields that shape it.
const BYTES_PER_BASIS_NODE: usize = 80;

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

impl Setup {
    /// Blocks that `earlier` already holds are not solved again.
    pub fn new(scenario: &Scenario, mask: Arc<Mask>, earlier: Option<&Blocks>, progress: &Progress) -> Result<Self> {
        scenario.check_memory()?;
        let mut setup = Self { survey: Survey::of(&mask), mask, blocks: None, models: Vec::new() };
        if setup.survey.muscle_px == 0 {
            refuse!(
                "The mask has no muscle, so there is nothing to conduct. Erase some collagen, or choose another level as collagen (--collagen)."
            );
        }
        for kind in ModelKind::BOTH.into_iter().filter(|kind| scenario.run.models.contains(kind)) {
            let started = Instant::now();
            let model = match kind {
                ModelKind::Fine => Model::Sheet(Medium::fine(
                    setup.mask.clone(),
                    scenario.tissue.grid().pixel_mm,
                    scenario.tissue.tensor(),
                )),
                ModelKind::Homogenised => setup.homogenise(scenario, earlier, progress)?,
            };
            setup.models.push(Built { kind, model: Arc::new(model), setup_s: started.elapsed().as_secs_f64() });
        }
        Ok(setup)
    }

    fn homogenise(&mut self, scenario: &Scenario, earlier: Option<&Blocks>, progress: &Progress) -> Result<Model> {
        let averaging = scenario.averaging();
        let tissue = &scenario.tissue;
        let correction = scenario.homogenisation.applied_correction();
        let corrector = Corrector::new(correction, tissue.cell, tissue.along_mm2_per_ms, &averaging.grid, progress)?;
        let corrected = |mm2_per_ms| corrector.diffusivity(mm2_per_ms);
        if scenario.homogenisation.method == Method::Connected {
            return Ok(Model::Pieces(connect(&self.mask, averaging.grid, averaging.tensor, &corrected, progress)?));
        }
        let blocks = self.blocks.insert(Arc::new(Blocks::solve(self.mask.clone(), averaging, earlier, progress)?));
        let materials = blocks
            .materials
            .iter()
            .map(|&Material { phi, tensor }| Material { phi, tensor: tensor.map_eigenvalues(corrected) })
            .collect();
        let medium = if scenario.homogenisation.is_retained() { Medium::retained } else { Medium::coarse };
        Ok(Model::Sheet(medium(averaging.grid, materials)))
    }

    pub fn model(&self, kind: ModelKind) -> Option<&Arc<Model>> {
        self.models.iter().find(|built| built.kind == kind).map(|built| &built.model)
    }

    /// How each block conducts in the homogenised model, before grid correction.
    pub fn materials(&self) -> Option<&[Material]> {
        match &**self.model(ModelKind::Homogenised)? {
            Model::Pieces(network) => Some(&network.materials),
            Model::Sheet(_) => self.blocks.as_ref().map(|blocks| &blocks.materials[..]),
        }
    }
}

fn available_bytes() -> Option<u64> {
    let mut system = sysinfo::System::new();
    system.refresh_memory();
    let limit = system.cgroup_limits().map_or(u64::MAX, |limits| limits.total_memory);
    Some(system.available_memory().min(limit)).filter(|&bytes| bytes > 0)
}

/// Warns where a pixel is so wide that the fine model is no reference.
pub fn coarse_pixel_warning(pixel_um: f64, mm2_per_ms: f64) -> Option<String> {
    // Up to this spacing a cable is within 5% of a resolved one.
    let most_um = 1000.0 * 1.1 * mm2_per_ms.sqrt();
    (pixel_um > most_um).then(|| {
        format!(
            "Pixels of {pixel_um} µm are too coarse for the wave's front, which needs {most_um:.0} µm or less at this \
             diffusivity: even the fine model will be too slow, or fail. Check the pixel size, or resample."
        )
    })
}

impl Scenario {
    pub(crate) fn memory_bytes(&self) -> usize {
        let (fine, coarse) = (self.tissue.grid().nodes(), self.averaging().grid.nodes());
        let bytes = |kind: &ModelKind| match (kind, self.homogenisation.method) {
            (ModelKind::Fine, _) => fine * BYTES_PER_NODE,
            (_, Method::Connected) => fine * BYTES_PER_BASIS_NODE + coarse * 40 * BYTES_PER_NODE,
            _ if self.homogenisation.is_retained() => (fine + coarse) * BYTES_PER_NODE,
            _ => coarse * 3 * BYTES_PER_NODE,
        };
        ModelKind::BOTH.iter().filter(|kind| self.run.models.contains(kind)).map(bytes).sum()
    }

    pub(crate) fn check_memory(&self) -> Result<()> {
        self.check_memory_against(available_bytes())
    }

    pub(crate) fn check_memory_against(&self, available_bytes: Option<u64>) -> Result<()> {
        match available_bytes {
            Some(available) if self.memory_bytes() as u64 > available => refuse!(
                "This run needs about {:.1} GB of memory, and {:.1} GB is free. Crop or resample the mask, or run the \
                 homogenised model alone (--models homogenised).",
                self.memory_bytes() as f64 / 1e9,
                available as f64 / 1e9
            ),
            _ => Ok(()),
        }
    }

    /// For each block, why its tensor might mislead.
    pub(crate) fn doubts(&self, mask: &Arc<Mask>, progress: &Progress) -> Result<Vec<Doubts>> {
        let solve = |conditions| {
            Blocks::solve(
                mask.clone(),
                crate::homogenise::blocks::Averaging { conditions, ..self.averaging() },
                None,
                progress,
            )
        };
        let others = Conditions::ALL
            .into_iter()
            .filter(|&bc| bc != self.homogenisation.bc)
            .map(solve)
            .collect::<Result<Vec<_>>>()?;
        let curve = Calibration::of(self.tissue.cell, progress)?;
        let spacing_px = if self.homogenisation.is_retained() { 1 } else { self.homogenisation.block_px };
        let spacing_mm = spacing_px as f64 * self.tissue.grid().pixel_mm;
        let grid_error = |mm2_per_ms| curve.cm_per_s(mm2_per_ms, spacing_mm) / curve.cm_per_s(mm2_per_ms, 0.0) - 1.0;
        Ok(doubts(&solve(self.homogenisation.bc)?, &others, &grid_error))
    }
}
