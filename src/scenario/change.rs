//! A few settings to lay over a scenario: a lesson's thing to try, a point of a sweep, or the command line's options.

use serde::{Deserialize, Serialize};

use super::Scenario;
use super::settings::{GridKind, Method};
use crate::homogenise::closure::Conditions;
use crate::homogenise::correction::Correction;
use crate::tissue::doubt::Topic;
use crate::tissue::pattern::{Pattern, PatternKind};
use crate::tissue::region::{Region, Side};

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize, clap::Args)]
#[serde(default, deny_unknown_fields)]
#[command(about = None, long_about = None)]
pub struct Change {
    /// The side of a block, in pixels [default: 10]
    #[arg(long = "block", value_name = "N", help_heading = "Homogenisation")]
    pub block_px: Option<usize>,
    /// The margin solved with each block, in pixels [default: half the block, rounded up]
    #[arg(long = "skin", value_name = "N", help_heading = "Homogenisation")]
    pub skin_px: Option<usize>,
    /// The conditions on the closure problems [default: linear]
    #[arg(long, help_heading = "Homogenisation")]
    pub bc: Option<Conditions>,
    /// What stands in for a block [default: tensor]
    #[arg(long, help_heading = "Homogenisation")]
    pub method: Option<Method>,
    /// The grid correction [default: uniform; matched for connected]
    #[arg(long, help_heading = "Homogenisation")]
    pub correction: Option<Correction>,
    /// Where the tensor model is solved [default: coarse]
    #[arg(long, help_heading = "Homogenisation")]
    pub grid: Option<GridKind>,
    /// Generate this pattern, in place of the scenario's last
    #[arg(long, help_heading = "Tissue", hide_possible_values = false)]
    pub pattern: Option<PatternKind>,
    /// The pattern's share of collagen, from 0 to 1
    #[arg(long, value_name = "X", help_heading = "Tissue", allow_negative_numbers = true)]
    pub density: Option<f64>,
    /// The pattern's seed
    #[arg(long, value_name = "N", help_heading = "Tissue")]
    pub seed: Option<u32>,
    /// The width of the nozzle's left end, in µm
    #[arg(long, value_name = "X", help_heading = "Tissue")]
    pub entrance_um: Option<f64>,
    /// The width of the nozzle's right end, in µm
    #[arg(long, value_name = "X", help_heading = "Tissue")]
    pub exit_um: Option<f64>,
    /// Move the first stimulus to this side of the tissue [default: left]
    #[arg(long = "stimulus-side", value_name = "SIDE", help_heading = "Run")]
    pub side: Option<Side>,
}

/// Sets the target, if there is a value.
pub fn lay<T>(target: &mut T, value: Option<T>) {
    if let Some(value) = value {
        *target = value;
    }
}

impl Change {
    pub fn apply(&self, scenario: &mut Scenario) {
        let settings = &mut scenario.homogenisation;
        lay(&mut settings.block_px, self.block_px);
        lay(&mut settings.skin_px, self.skin_px.map(Some));
        lay(&mut settings.bc, self.bc);
        lay(&mut settings.method, self.method);
        lay(&mut settings.correction, self.correction.map(Some));
        lay(&mut settings.grid, self.grid);

        let patterns = &mut scenario.tissue.patterns;
        let widths = self.entrance_um.or(self.exit_um).is_some();
        if patterns.is_empty() && (widths || self.pattern.is_some() || self.density.is_some() || self.seed.is_some()) {
            patterns.push(Pattern {
                kind: if widths { PatternKind::Nozzle } else { PatternKind::Diffuse },
                ..Pattern::default()
            });
        }
        if let Some(pattern) = patterns.last_mut() {
            lay(&mut pattern.kind, self.pattern);
            lay(&mut pattern.density, self.density);
            lay(&mut pattern.seed, self.seed);
            lay(&mut pattern.entrance_um, self.entrance_um);
            lay(&mut pattern.exit_um, self.exit_um);
        }
        scenario.set_first_edge(self.side, None);
    }

    pub fn applied_to(&self, scenario: &Scenario) -> Scenario {
        let mut changed = scenario.clone();
        self.apply(&mut changed);
        changed
    }
}

impl Scenario {
    /// Changes the size of a pixel. Whatever was placed on the tissue stays over the same pixels.
    pub(crate) fn rescale(&mut self, pixel_um: f64) {
        let factor = pixel_um / std::mem::replace(&mut self.tissue.pixel_um, pixel_um);
        self.tissue.settle(&[Topic::PixelSize]);
        let regions = self.stimuli.iter_mut().map(|stimulus| &mut stimulus.region);
        let regions = regions.chain(self.tissue.patterns.iter_mut().filter_map(|pattern| pattern.region.as_mut()));
        let points = self.run.probes_mm.iter_mut().chain(self.run.between_mm.iter_mut().flatten()).flatten();
        regions.flat_map(Region::lengths_mm).chain(points).for_each(|mm| *mm *= factor);
    }

    /// Forgets the probes and the points of measurement that a smaller mask has left outside.
    pub(crate) fn drop_points_outside(&mut self) {
        let [width_mm, height_mm] = self.tissue.grid().size_mm();
        let inside = |[x, y]: &[f64; 2]| *x <= width_mm && *y <= height_mm;
        self.run.probes_mm.retain(inside);
        self.run.between_mm.take_if(|ends| !ends.iter().all(inside));
    }

    /// Puts the first stimulus on an edge, if a side or a width is given.
    pub(crate) fn set_first_edge(&mut self, new_side: Option<Side>, new_width_mm: Option<f64>) {
        if new_side.is_none() && new_width_mm.is_none() {
            return;
        }
        if self.stimuli.is_empty() {
            self.stimuli.push(Default::default());
        }
        let region = &mut self.stimuli[0].region;
        let (side, width_mm) =
            if let Region::Edge { side, width_mm } = *region { (side, width_mm) } else { (Side::Left, None) };
        *region = Region::Edge { side: new_side.unwrap_or(side), width_mm: new_width_mm.or(width_mm) };
    }
}
