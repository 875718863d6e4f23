//! Changes to a scenario that touch several of its settings.

use fibrolens_engine::measure::electrogram::recording::Electrode;
use fibrolens_engine::tissue::region::{Region, Side};
use fibrolens_imaging::doubt::Topic;

use super::Scenario;
use super::fibres::FibreSource;
use super::lesson::LessonButton;
use super::mesh::{MeshSite, Patch};
use super::regions::TissueRegion;
use super::s2::S2Protocol;

/// Overwrites `target` with `value`, if there is one.
pub fn lay<T>(target: &mut T, value: Option<T>) {
    if let Some(value) = value {
        *target = value;
    }
}

impl Scenario {
    #[doc(hidden)]
    pub fn after_trying(&self, attempt: &LessonButton) -> Self {
        let mut tried = self.with(&attempt.set);
        lay(&mut tried.tissue.physiology, attempt.physiology.clone());
        lay(&mut tried.tissue.regions, attempt.regions.clone());
        tried.run.protocol = attempt.protocol.or(tried.run.protocol);
        lay(&mut tried.events, attempt.events.clone());
        tried
    }

    #[doc(hidden)]
    pub fn with_protocol(&self, protocol: Option<S2Protocol>) -> Self {
        let mut scenario = self.clone();
        scenario.run.protocol = protocol;
        scenario
    }

    /// Changes the size of a pixel. Whatever was placed on the tissue stays over the same pixels.
    #[doc(hidden)]
    pub fn rescale(&mut self, pixel_um: f64) {
        let factor = pixel_um / std::mem::replace(&mut self.tissue.pixel_um, pixel_um);
        self.tissue.settle(&[Topic::PixelSize]);
        self.scale_places(factor);
    }

    /// Multiplies the position and the size of whatever was placed on the tissue.
    #[doc(hidden)]
    pub fn scale_places(&mut self, factor: f64) {
        for stimulus in &mut self.stimuli {
            if let Some(MeshSite::Ball { centre_mm, .. }) = &mut stimulus.on {
                *centre_mm = centre_mm.map(|mm| mm * factor);
            }
        }
        for Patch { centre_mm, radius_mm, edge_mm, .. } in
            self.tissue.mesh.iter_mut().flat_map(|mesh| &mut mesh.patches)
        {
            centre_mm.iter_mut().chain([radius_mm, edge_mm]).for_each(|mm| *mm *= factor);
        }
        self.scale_depths(factor);
        let regions = self.stimuli.iter_mut().map(|stimulus| &mut stimulus.region);
        let regions = regions.chain(self.tissue.patterns.iter_mut().filter_map(|pattern| pattern.region.as_mut()));
        let points = self.run.probes_mm.iter_mut().chain(self.run.between_mm.iter_mut().flatten());
        let points = points.chain(&mut self.run.inducibility.sites_mm).flatten();
        self.tissue.regions.iter_mut().flat_map(TissueRegion::lengths_mm).for_each(|mm| *mm *= factor);
        regions.flat_map(Region::lengths_mm).chain(points).for_each(|mm| *mm *= factor);
        for Electrode { at_mm, reference_mm, z_mm } in &mut self.run.electrodes {
            at_mm.iter_mut().chain(reference_mm.iter_mut().flatten()).chain(z_mm).for_each(|mm| *mm *= factor);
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
        if self.tissue.mesh.is_some() {
            return;
        }
        self.stimuli.iter_mut().for_each(|stimulus| stimulus.on = None);
        self.run.electrodes.retain(|electrode| electrode.z_mm.is_none());
        let [xs_mm, ys_mm] = [0, 1].map(|axis| self.range_for_points_mm(axis));
        let inside = |[x, y]: &[f64; 2]| xs_mm.contains(x) && ys_mm.contains(y);
        let depth_mm = self.tissue.voxel_grid().map(|grid| grid.size_mm()[2]);
        if depth_mm.is_none() {
            self.set_thickness(0.0);
        }
        let is_too_deep: Vec<_> = self.run.probes_z_mm.iter().map(|&mm| Some(mm) > depth_mm).collect();
        self.run.retain_probes(|index, at_mm| inside(&at_mm) && is_too_deep.get(index) != Some(&true));
        self.run.inducibility.sites_mm.retain(inside);
        self.run.electrodes.retain(|electrode| electrode.poles_mm().all(|pole_mm| inside(&pole_mm)));
        self.run.between_mm.take_if(|ends| !ends.iter().all(inside));
    }

    /// Makes the tissue a volume of some thickness, or with none a sheet. Stimuli and probes stay as far through it as they were.
    #[doc(hidden)]
    pub fn set_thickness(&mut self, thickness_mm: f64) {
        if self.tissue.mesh.is_some() {
            return;
        }
        let before = self.tissue.voxel_grid();
        self.tissue.set_thickness(thickness_mm);
        let Some(after) = self.tissue.voxel_grid() else {
            self.stimuli.iter_mut().for_each(|stimulus| stimulus.z_mm = None);
            return self.run.probes_z_mm.clear();
        };
        let factor = before.map_or(1.0, |before| after.size_mm()[2] / before.size_mm()[2]);
        self.scale_depths(factor);
    }

    /// Multiplies how deep each stimulus and each probe lies in a volume.
    fn scale_depths(&mut self, factor: f64) {
        let depths = self.stimuli.iter_mut().filter_map(|stimulus| stimulus.z_mm.as_mut()).flatten();
        depths.chain(&mut self.run.probes_z_mm).for_each(|mm| *mm *= factor);
    }

    /// Puts the first stimulus in a box, which is given by two opposite corners.
    pub(crate) fn set_first_box(&mut self, [x, y, z, other_x, other_y, other_z]: [f64; 6]) {
        self.stimuli.resize(self.stimuli.len().max(1), Default::default());
        self.stimuli[0].region = Region::Rectangle { from_mm: [x, y], to_mm: [other_x, other_y] };
        (self.stimuli[0].z_mm, self.stimuli[0].on) = (Some([z, other_z]), None);
    }

    /// Puts the first stimulus on an edge, if a side or a width is given.
    pub(crate) fn set_first_edge(&mut self, new_side: Option<Side>, new_width_mm: Option<f64>) {
        if new_side.is_none() && new_width_mm.is_none() {
            return;
        }
        if self.stimuli.is_empty() {
            self.stimuli.push(Default::default());
        }
        self.stimuli[0].on = None;
        let region = &mut self.stimuli[0].region;
        let (side, width_mm) =
            if let Region::Edge { side, width_mm } = *region { (side, width_mm) } else { (Side::Left, None) };
        *region = Region::Edge { side: new_side.unwrap_or(side), width_mm: new_width_mm.or(width_mm) };
    }
}
