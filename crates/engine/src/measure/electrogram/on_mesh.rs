//! The lead fields of electrodes on a mesh. Each lies over the nearest point of the mesh's surface, and sums over every unknown.

use std::sync::Arc;

use rayon::prelude::*;

use super::lead::{Disc, GAIN_MS_PER_MM, THICKNESS_MM};
use super::recording::{Electrode, Recording};
use crate::mesh::model::MeshModel;
use crate::mesh::shape::{offset, shifted};
use crate::simulate::Simulation;
use crate::simulate::geometry::{Geometry, PositionMm};
use crate::simulate::mapped::Mapped;
use crate::volume::fibres::dot;

#[derive(Clone)]
pub struct MeshLeads {
    /// For each pole, the weight of each unknown's source: its voltage in a mesh's elements, and its inflow in the fine model.
    weights: Arc<[Vec<f32>]>,
}

impl MeshLeads {
    pub fn new(electrodes: &[Electrode], recording: &Recording, model: &MeshModel) -> Self {
        let (mesh, disc) = (model.mesh(), Disc::of(recording));
        // A surface stands for a wall of some thickness, and a solid has its own.
        let gain = GAIN_MS_PER_MM / if mesh.dimension == 3 { THICKNESS_MM } else { 1.0 };
        let of_pole = |(at_mm, z_mm): ([f64; 2], Option<f64>)| {
            let (surface_mm, outwards) = mesh.surface_near(mesh.near(at_mm, z_mm).1);
            let centre_mm = shifted(surface_mm, outwards, recording.height_mm);
            let lead = |source_mm: PositionMm| {
                let away = offset(source_mm, centre_mm);
                let below_mm = dot(away, outwards).abs();
                let aside_mm = (dot(away, away) - below_mm.powi(2)).max(0.0).sqrt();
                // Where the mesh folds round an electrode, no muscle is taken to come nearer than its height.
                gain * disc.per_mm_at(aside_mm, below_mm.max(recording.height_mm - aside_mm))
            };
            let of_inflow = |node: usize| (lead(model.position_mm(node)) * model.plan.pixel_mm.powi(2)) as f32;
            model.elements().map_or_else(
                || (0..model.node_count()).map(of_inflow).collect(),
                |elements| elements.voltage_weights(lead),
            )
        };
        let poles = electrodes.iter().flat_map(|electrode| electrode.poles_mm().map(|at_mm| (at_mm, electrode.z_mm)));
        Self { weights: poles.map(of_pole).collect() }
    }

    /// Writes the potential at each pole.
    pub fn read(&self, simulation: &Simulation<impl Mapped>, potentials_mv: &mut [f32]) {
        let mut sources = simulation.voltages_mv();
        if simulation.model.mesh().is_some_and(|model| model.fine().is_some()) {
            simulation.inflow(&mut sources);
        } else {
            // The weights sum to zero, but for their rounding.
            let first_mv = sources[0];
            sources.iter_mut().for_each(|mv| *mv -= first_mv);
        }
        let sum = |weights: &Vec<f32>| {
            weights.iter().zip(&sources).map(|(weight, source)| f64::from(weight * source)).sum::<f64>() as f32
        };
        potentials_mv.par_iter_mut().zip(&*self.weights).for_each(|(mv, weights)| *mv = sum(weights));
    }
}
