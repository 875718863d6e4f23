//! Changes to a scenario that touch several of its settings.

use fibrolens_engine::measure::electrogram::recording::Electrode;
use fibrolens_engine::tissue::pattern::{Pattern, PatternKind};
use fibrolens_engine::tissue::region::{Region, Side};
use fibrolens_imaging::doubt::Topic;

use super::Scenario;
use super::change::Change;
use super::fibres::FibreSource;
use super::lesson::Try;

/// Sets the target, if there is a value.
pub fn lay<T>(target: &mut T, value: Option<T>) {
    if let Some(value) = value {
        *target = value;
    }
}

impl Scenario {
    #[doc(hidden)]
    pub fn apply(&mut self, change: &Change) {
        if change.paper {
            self.use_paper_choices();
        }
        let settings = &mut self.homogenisation;
        let has_size = change.block_px.is_some() || change.block_um.is_some();
        if has_size {
            // In a scenario, zero pixels stand for a size that is not given. So they are kept as a length, for the check to refuse.
            let block_um = if change.block_px == Some(0) { Some(0.0) } else { change.block_um };
            (settings.block_px, settings.block_um) = (change.block_px.unwrap_or(0), block_um);
        }
        if has_size || change.accuracy_percent.is_some() {
            settings.accuracy_percent = change.accuracy_percent;
        }
        lay(&mut settings.parts, change.parts);
        lay(&mut settings.skin_px, change.skin_px.map(Some));
        lay(&mut settings.bc, change.bc);
        lay(&mut settings.method, change.chosen_method());
        lay(&mut settings.correction, change.correction.map(Some));
        lay(&mut settings.grid, change.grid);

        lay(&mut self.tissue.corners, change.corners);
        if let Some(fibres) = &mut self.tissue.fibres {
            lay(&mut fibres.in_use, change.fibre_field);
        }
        self.apply_to_patterns(change);
        self.set_first_edge(change.side, None);
    }

    fn apply_to_patterns(&mut self, change: &Change) {
        let has_widths = change.entrance_um.is_some() || change.exit_um.is_some();
        let asks_for_pattern = change.pattern.is_some() || change.density.is_some();
        // On a blank canvas these can mean nothing else. On a user's mask they are more likely a mistake.
        let implies_pattern = self.tissue.mask.is_none() && (has_widths || change.seed.is_some());
        if self.tissue.patterns.is_empty() && (asks_for_pattern || implies_pattern) {
            let kind = if has_widths { PatternKind::Nozzle } else { PatternKind::Diffuse };
            self.tissue.patterns.push(Pattern { kind, ..self.tissue.new_pattern() });
        }
        let patterns = &mut self.tissue.patterns;
        let Some(last) = patterns.last_mut() else { return };
        lay(&mut last.kind, change.pattern);
        lay(&mut last.density, change.density);
        lay(&mut last.seed, change.seed);
        let nozzle =
            patterns.iter().rposition(|pattern| pattern.kind == PatternKind::Nozzle).unwrap_or(patterns.len() - 1);
        lay(&mut patterns[nozzle].entrance_um, change.entrance_um);
        lay(&mut patterns[nozzle].exit_um, change.exit_um);
    }

    #[doc(hidden)]
    pub fn with(&self, change: &Change) -> Self {
        let mut changed = self.clone();
        changed.apply(change);
        changed
    }

    #[doc(hidden)]
    pub fn after_trying(&self, attempt: &Try) -> Self {
        let mut tried = self.with(&attempt.set);
        lay(&mut tried.tissue.physiology, attempt.physiology.clone());
        lay(&mut tried.events, attempt.events.clone());
        tried
    }

    /// Changes the size of a pixel. Whatever was placed on the tissue stays over the same pixels.
    #[doc(hidden)]
    pub fn rescale(&mut self, pixel_um: f64) {
        let factor = pixel_um / std::mem::replace(&mut self.tissue.pixel_um, pixel_um);
        self.tissue.settle(&[Topic::PixelSize]);
        let regions = self.stimuli.iter_mut().map(|stimulus| &mut stimulus.region);
        let regions = regions.chain(self.tissue.patterns.iter_mut().filter_map(|pattern| pattern.region.as_mut()));
        let points = self.run.probes_mm.iter_mut().chain(self.run.between_mm.iter_mut().flatten()).flatten();
        regions.flat_map(Region::lengths_mm).chain(points).for_each(|mm| *mm *= factor);
        for Electrode { at_mm, reference_mm } in &mut self.run.electrodes {
            at_mm.iter_mut().chain(reference_mm.iter_mut().flatten()).for_each(|mm| *mm *= factor);
        }
        for lesion in self.events.iter_mut().filter_map(|event| event.ablate.as_mut()) {
            lesion.width_mm *= factor;
            lesion.through_mm.as_flattened_mut().iter_mut().for_each(|mm| *mm *= factor);
        }
        if let Some(fibres) = &mut self.tissue.fibres {
            fibres.smoothing_um *= factor;
            if let Some(FibreSource::Round { centre_mm }) = &mut fibres.from {
                *centre_mm = centre_mm.map(|mm| mm * factor);
            }
        }
    }

    /// Forgets the probes, the electrodes and the points of measurement that a smaller mask has left outside.
    #[doc(hidden)]
    pub fn drop_points_outside(&mut self) {
        let [width_mm, height_mm] = self.tissue.grid().size_mm();
        let inside = |[x, y]: &[f64; 2]| *x <= width_mm && *y <= height_mm;
        self.run.probes_mm.retain(inside);
        self.run.electrodes.retain(|electrode| electrode.poles_mm().all(|pole_mm| inside(&pole_mm)));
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
