//! How finely the models resolve a wave's front: the fine model's spacing, and the size of the connected model's pieces.

use std::sync::Arc;

use fibrolens_engine::cell::catalogue::CellModel;
use fibrolens_engine::cell::spec::CellSpec;
use fibrolens_engine::cell::treatment::Current;
use fibrolens_engine::homogenise::connected::design::Design;
use fibrolens_engine::homogenise::correction::{Calibration, FINEST_MM, REFERENCE_MM2_PER_MS, quick_cable_cm_per_s};
use fibrolens_engine::numbers::figures;
use fibrolens_engine::tissue::corners::Corners;
use fibrolens_engine::tissue::diffusivity::Diffusivity;
use fibrolens_engine::tissue::fibres::Fibre;
use fibrolens_engine::tissue::grid::Grid;
use fibrolens_engine::tissue::mask::Mask;
use fibrolens_engine::tissue::region_map::RegionMap;
use serde::{Deserialize, Serialize};

use crate::scenario::checked::Checked;
use crate::scenario::homogenisation::{Method, TENSOR_BLOCK_UM};
use crate::scenario::run::ModelKind;
use crate::scenario::tissue::{Tissue, USUAL_ACROSS_MM2_PER_MS};

/// The widest pixel that is left uncut, in default tissue. Up to this size, a wave is within 1.4% of its speed on the finest pixels.
const WIDEST_PIXEL_UM: f64 = 30.0;
/// The side of the connected model's block in default tissue, unless one is given.
const PIECE_BLOCK_UM: f64 = 80.0;
/// A cell's front is judged by how much a cable of the reference diffusivity slows at this spacing.
const TRIAL_SPACING_MM: f64 = 0.12;
/// The range of a front's width, as a multiple of the default cell's.
const FRONT_SCALES: [f64; 2] = [0.5, 3.0];

/// The fine model's grid and diffusivity, once the mask's pixels have been cut to resolve the wave's front.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Resolution {
    /// The fine model cuts each pixel into this many parts along each side.
    pub refine: usize,
    /// In a volume, it cuts each slice into this many.
    pub slice_refine: usize,
    /// The `refine` that would resolve the front, if that was wanted and does not fit. The diffusivity is then calibrated.
    pub wanted_refine: Option<usize>,
    /// The grid of the cut pixels.
    pub grid: Grid,
    pub diffusivity: Diffusivity,
    /// The width of the front, as a multiple of that in default tissue.
    pub(super) front_scale: f64,
    /// The width of the front in the region that conducts worst, as a share of that. Pieces adapt to it by themselves.
    pub(super) narrowest_share: f64,
}

impl Resolution {
    /// The resolution of the mask's own pixels, with none cut.
    pub fn uncut(tissue: &Tissue) -> Self {
        let of_cells = tissue.cell_specs().iter().map(cell_front_scale).fold(f64::MAX, f64::min);
        let of_diffusivities: Vec<_> = tissue.diffusivities_mm2_per_ms().map(diffusivity_front_scale).collect();
        let narrowest_share = of_diffusivities.iter().copied().fold(f64::MAX, f64::min) / of_diffusivities[0];
        let front_scale = of_cells * of_diffusivities[0];
        Self {
            refine: 1,
            slice_refine: 1,
            wanted_refine: None,
            grid: tissue.grid(),
            diffusivity: tissue.diffusivity(),
            front_scale,
            narrowest_share,
        }
    }

    /// This resolution with the regions that the scenario has on a mask.
    pub fn on(self, scenario: &Checked, mask: &Arc<Mask>) -> Self {
        self.in_regions(scenario.region_map(mask), &scenario.tissue)
    }

    pub fn in_regions(self, regions: Option<Arc<RegionMap>>, tissue: &Tissue) -> Self {
        Self { diffusivity: self.diffusivity.with_regions(regions, Fibre::at_deg(tissue.fibre_angle_deg)), ..self }
    }

    pub fn regions(&self) -> Option<&RegionMap> {
        self.diffusivity.regions().map(|regions| &**regions)
    }

    /// The fewest parts each way into which a pixel must be cut to resolve the front.
    pub fn resolving_refine(&self, tissue: &Tissue) -> usize {
        (tissue.pixel_um / self.widest_um() - 1e-9).ceil().max(1.0) as usize
    }

    /// The widest pixel that resolves the front.
    pub fn widest_um(&self) -> f64 {
        WIDEST_PIXEL_UM * self.front_scale * self.narrowest_share
    }

    pub fn with_refine(&self, tissue: &Tissue, refine: usize) -> Self {
        let (grid, diffusivity) = (tissue.grid().refined(refine).with_step(1), tissue.diffusivity().refined(refine));
        Self { refine, wanted_refine: None, grid, diffusivity, ..*self }
    }

    /// This resolution with each diffusivity replaced by the one at which its grid carries a wave at the right speed.
    pub fn calibrated(self, tissue: &Tissue, wanted: usize) -> Self {
        let (curve, spacing_mm) = (Calibration::of_scheme(&tissue.cell_spec(), tissue.corners), self.grid.pixel_mm);
        let matched = |mm2_per_ms: f64| mm2_per_ms * curve.factor(mm2_per_ms, 0.0, spacing_mm);
        Self { wanted_refine: Some(wanted), diffusivity: self.diffusivity.map_eigenvalues(matched), ..self }
    }

    pub fn spacing_um(&self) -> f64 {
        1000.0 * self.grid.pixel_mm
    }

    /// The connected model's block in cut pixels, before the method's limits.
    pub fn asked_block_px(&self, scenario: &Checked) -> usize {
        let given_um = scenario.homogenisation.given_block_um(scenario.tissue.pixel_um);
        let block_px = (given_um.unwrap_or(PIECE_BLOCK_UM * self.front_scale) / self.spacing_um()).round() as usize;
        // Pieces of one pixel would take more memory than the refinement that did not fit, and in a volume far longer than
        // the fine model.
        let needs_pairs = self.wanted_refine.is_some() || scenario.tissue.volume.is_some();
        block_px.max(if needs_pairs && given_um.is_none() { 2 } else { 1 })
    }

    /// The design of the connected model with a block of `block_px` cut pixels, before grid correction.
    pub fn design(&self, tissue: &Tissue, block_px: usize) -> Design {
        Design::new(
            self.grid.with_step(block_px),
            self.diffusivity.clone(),
            tissue.corners,
            tissue.cell_spec().longest_dt_ms(),
        )
    }

    /// The side of the homogenised model's averaging volumes. `built_px` is the connected model's block, if it has been built.
    pub fn block_um(&self, scenario: &Checked, built_px: Option<usize>) -> f64 {
        let tissue = &scenario.tissue;
        if let Some(mesh) = tissue.simplices() {
            return 1000.0 * mesh.edge_mm;
        }
        if scenario.homogenisation.method == Method::Tensor {
            return tissue.voxel_grid().map_or(scenario.block_grid().step_px, |grid| scenario.volume_block_px(grid)[0])
                as f64
                * tissue.pixel_um;
        }
        let block_px = built_px.unwrap_or_else(|| self.design(tissue, self.asked_block_px(scenario)).blocks.step_px);
        block_px as f64 * tissue.pixel_um / self.refine as f64
    }

    /// Into how many parts each way the tensor model cuts the elements that it would otherwise have.
    pub fn tensor_refine(&self, scenario: &Checked) -> usize {
        let settings = &scenario.homogenisation;
        if settings.is_retained() {
            return self.refine;
        }
        // An averaging volume is at least a pixel, which may be far longer than was asked.
        let asked_um = settings.given_block_um(scenario.tissue.pixel_um).unwrap_or(TENSOR_BLOCK_UM);
        ((scenario.tissue.pixel_um / asked_um).round() as usize).clamp(1, self.refine)
    }

    /// A warning, if a model that runs cannot resolve the wave's front.
    pub fn warning(&self, scenario: &Checked) -> Option<String> {
        let tissue = &scenario.tissue;
        if tissue.mesh.is_some() {
            return None;
        }
        let (pixel_um, spacing_um) = (figures(tissue.pixel_um, 6), figures(self.spacing_um(), 3));
        // At this spacing a wave is about 5% slow.
        let most_um = self.front_scale * self.narrowest_share * if tissue.corners.is_open() { 174.0 } else { 70.0 };
        if let Some(grid) = tissue.voxel_grid() {
            let widest_um = self.spacing_um().max(1000.0 * grid.voxel_mm[2] / self.slice_refine as f64);
            let consequence = if self.wanted_refine.is_some() {
                "Its diffusivity is calibrated to give clean muscle the right speed along each axis. Narrow necks are less sure: crop the volume to resolve them"
            } else {
                "Even the fine model will be too slow, or fail. Check the voxel size, or let them be cut (--refine auto)"
            };
            return (widest_um > most_um).then(|| format!("The fine model has a spacing of {} µm, and the wave's front needs {most_um:.0} µm or less. {consequence}.", figures(widest_um, 3)));
        }
        if let Some(wanted) = self.wanted_refine {
            let is_used = scenario.run.models.contains(&ModelKind::Fine)
                || scenario.homogenisation.method == Method::Connected
                || scenario.homogenisation.is_retained();
            return is_used.then(|| {
                format!(
                    "Pixels of {pixel_um} µm need cutting into {wanted} × {wanted} for the wave's front, which would take too \
                     much memory. The fine model has a spacing of {spacing_um} µm, with its diffusivity calibrated to give \
                     clean muscle the right speed. Narrow necks are less sure: crop the mask to resolve them."
                )
            });
        }
        (self.spacing_um() > most_um).then(|| {
            format!(
                "Pixels of {spacing_um} µm are too coarse for the wave's front, which needs {most_um:.0} µm or less at this \
                 diffusivity: even the fine model will be too slow, or fail. Check the pixel size, or let them be cut (--refine auto)."
            )
        })
    }
}

fn diffusivity_front_scale([along_mm2_per_ms, across_mm2_per_ms]: [f64; 2]) -> f64 {
    (along_mm2_per_ms.min(across_mm2_per_ms) / USUAL_ACROSS_MM2_PER_MS).sqrt()
}

/// The width of a cell's front over that of the default cell. A grid's error goes as the square of the spacing over that width.
fn cell_front_scale(cell: &CellSpec) -> f64 {
    let usual = CellSpec::untreated(CellModel::Epicardial);
    if cell.model == usual.model && cell.is_untreated() {
        return 1.0;
    }
    let slowing = |cell: &CellSpec| {
        let cm_per_s = |spacing_mm| quick_cable_cm_per_s(cell, Corners::Closed, REFERENCE_MM2_PER_MS, spacing_mm);
        Some(1.0 - cm_per_s(TRIAL_SPACING_MM)? / cm_per_s(FINEST_MM)?)
    };
    // The cell is remade with its default time step, so that choosing a shorter step changes no grid.
    let own =
        cell.with_step(CellSpec::new(cell.model, cell.treatment, cell.treatment.scales[Current::Na as usize]).step);
    let ratio = slowing(&usual).zip(slowing(&own)).map_or(1.0, |(usual, own)| usual / own.abs());
    // The scale is rounded to quarters, so that cells which are much alike share their grid.
    ((4.0 * ratio.sqrt()).round() / 4.0).clamp(FRONT_SCALES[0], FRONT_SCALES[1])
}
