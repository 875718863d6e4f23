//! A scenario that has passed its checks.

use std::ops::Deref;
use std::sync::Arc;

use fibrolens_engine::cell::prepared::SAME_BEAT_MS;
use fibrolens_engine::error::{Result, refuse};
use fibrolens_engine::homogenise::blocks::Averaging;
use fibrolens_engine::progress::Progress;
use fibrolens_engine::tissue::grid::Grid;
use fibrolens_engine::tissue::mask::{Mask, Pixel};
use fibrolens_engine::tissue::region_map::RegionMap;
use fibrolens_host::free_memory::require;
use serde::{Deserialize, Serialize};

use super::Scenario;
use super::check::Fault;
use super::homogenisation::Method;
use super::mask_text::MaskText;
use super::run::ModelKind;
use super::stimulus::Stimulus;

/// A scenario with every setting in range. Whatever builds, runs or draws a scenario takes this, and need not check again.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Checked(Arc<Scenario>);

impl Scenario {
    #[doc(hidden)]
    pub fn checked(&self) -> Result<Checked> {
        self.find_fault().map_err(Fault::into_error)?;
        Ok(Checked(Arc::new(self.clone())))
    }

    /// The default experiment on this scenario's tissue, so that faults in its other settings do not matter.
    #[doc(hidden)]
    pub fn tissue_alone(&self) -> Result<Checked> {
        Self { tissue: self.tissue.clone(), ..Self::blank(1, 1) }.checked()
    }
}

impl Deref for Checked {
    type Target = Scenario;

    fn deref(&self) -> &Scenario {
        &self.0
    }
}

impl Checked {
    /// A scenario that is made from a checked one and needs no check of its own, such as a slice of a volume.
    pub(crate) fn derived(scenario: Scenario) -> Self {
        Self(Arc::new(scenario))
    }

    /// A copy that may be edited.
    pub fn to_scenario(&self) -> Scenario {
        Scenario::clone(self)
    }

    /// The tissue's pixels, with its patterns laid over them. Of a volume, it is the plan with its voxels, and of a mesh its outline.
    pub fn build_mask(&self, progress: &Progress) -> Result<Arc<Mask>> {
        /// The memory for the mask, and for a pattern's noise with its ranking.
        const PATTERN_BYTES_PER_PIXEL: usize = 20;
        let tissue = &self.tissue;
        if let Some(mesh) = tissue.simplices() {
            return self.build_plan(mesh);
        }
        if let Some(index) =
            tissue.regions.iter().position(|region| region.label.is_some()).filter(|_| tissue.label_image().is_none())
        {
            refuse!(
                "{} has a label, but the tissue has no label image. Give one (--regions).",
                tissue.regions[index].title(index + 1)
            );
        }
        if let Some(mask) = tissue.finished_mask() {
            return Ok(mask.clone());
        }
        if let Some((volume, grid)) = tissue.volume.as_ref().zip(tissue.voxel_grid()) {
            return self.build_volume(volume, grid, progress);
        }
        let bytes_per_pixel =
            if tissue.patterns.is_empty() { usize::from(tissue.mask.is_none()) } else { PATTERN_BYTES_PER_PIXEL };
        require(tissue.width_px * tissue.height_px * bytes_per_pixel, "Making the mask", |_| {
            "Use fewer pixels.".into()
        })?;
        let mut mask = match &tissue.mask {
            Some(MaskText(mask)) => mask.clone(),
            None => Arc::new(Mask::filled(tissue.width_px, tissue.height_px, Pixel::Muscle)?),
        };
        for pattern in &tissue.patterns {
            progress.begin("Laying out the pattern");
            pattern.apply(Arc::make_mut(&mut mask), &tissue.grid(), progress)?;
        }
        Ok(mask)
    }

    /// The grid with one element for each averaging volume that tensors are found for, whichever method runs.
    pub fn block_grid(&self) -> Grid {
        self.tissue.grid().with_step(self.homogenisation.tensor_block_px(self.tissue.pixel_um))
    }

    pub fn skin_px(&self) -> usize {
        self.homogenisation.skin(self.tissue.pixel_um)
    }

    /// As [`Self::averaging`], with the regions that the scenario has on a mask.
    pub fn averaging_on(&self, mask: &Arc<Mask>) -> Averaging {
        self.averaging_in(self.region_map(mask))
    }

    pub fn averaging_in(&self, regions: Option<Arc<RegionMap>>) -> Averaging {
        Averaging { diffusivity: self.tissue.diffusivity_in(regions), ..self.averaging() }
    }

    /// How the tissue is averaged, apart from its regions.
    pub fn averaging(&self) -> Averaging {
        Averaging {
            grid: self.block_grid(),
            skin_px: self.skin_px(),
            parts: self.homogenisation.applied_parts(),
            conditions: self.homogenisation.bc,
            corners: self.tissue.corners,
            diffusivity: self.tissue.diffusivity(),
        }
    }

    /// The accuracy that was asked for, if the connected model runs and so chooses its own block size to meet it.
    pub fn asked_accuracy_percent(&self) -> Option<f64> {
        self.homogenisation
            .applied_accuracy_percent()
            .filter(|_| self.tissue.mesh.is_none() && self.run.models.contains(&ModelKind::Homogenised))
    }

    /// The stimuli of the first beat, as single pulses, shifted in time so that the earliest starts at zero.
    pub fn first_beat(&self) -> Vec<Stimulus> {
        let first_ms = self.stimuli.iter().map(|stimulus| stimulus.start_ms).fold(f64::MAX, f64::min);
        let moved = self.stimuli.iter().map(|&stimulus| Stimulus {
            start_ms: stimulus.start_ms - first_ms,
            beats: 1,
            ..stimulus
        });
        moved.filter(|stimulus| stimulus.start_ms < SAME_BEAT_MS).collect()
    }

    /// Whether the homogenised model runs, and by the tensor method on a regular grid.
    pub fn has_tensors(&self) -> bool {
        self.tissue.mesh.is_none()
            && self.homogenisation.method == Method::Tensor
            && self.run.models.contains(&ModelKind::Homogenised)
    }
}
