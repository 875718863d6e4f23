//! Changes to a scenario that touch several of its settings.

use super::Scenario;
use super::change::Change;
use crate::tissue::doubt::Topic;
use crate::tissue::pattern::{Pattern, PatternKind};
use crate::tissue::region::{Region, Side};

/// Sets the target, if there is a value.
pub fn lay<T>(target: &mut T, value: Option<T>) {
    if let Some(value) = value {
        *target = value;
    }
}

impl Scenario {
    pub(crate) fn apply(&mut self, change: &Change) {
        let settings = &mut self.homogenisation;
        lay(&mut settings.block_px, change.block_px);
        lay(&mut settings.skin_px, change.skin_px.map(Some));
        lay(&mut settings.bc, change.bc);
        lay(&mut settings.method, change.method);
        lay(&mut settings.correction, change.correction.map(Some));
        lay(&mut settings.grid, change.grid);

        let patterns = &mut self.tissue.patterns;
        let widths = change.entrance_um.or(change.exit_um).is_some();
        if patterns.is_empty()
            && (widths || change.pattern.is_some() || change.density.is_some() || change.seed.is_some())
        {
            patterns.push(Pattern {
                kind: if widths { PatternKind::Nozzle } else { PatternKind::Diffuse },
                ..Pattern::default()
            });
        }
        if let Some(pattern) = patterns.last_mut() {
            lay(&mut pattern.kind, change.pattern);
            lay(&mut pattern.density, change.density);
            lay(&mut pattern.seed, change.seed);
            lay(&mut pattern.entrance_um, change.entrance_um);
            lay(&mut pattern.exit_um, change.exit_um);
        }
        self.set_first_edge(change.side, None);
    }

    pub(crate) fn with(&self, change: &Change) -> Self {
        let mut changed = self.clone();
        changed.apply(change);
        changed
    }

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
