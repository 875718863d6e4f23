//! The observers that a scenario asks for.

use std::sync::Arc;

use fibrolens_engine::error::Result;
use fibrolens_engine::measure::electrogram::recorder::Recorder;
use fibrolens_engine::measure::local::{Lattice, Mapping};
use fibrolens_engine::measure::observer::Observer;
use fibrolens_engine::measure::probe::{Probe, ProbePlace};
use fibrolens_engine::measure::reentry::Returns;
use fibrolens_engine::measure::rotation::Rotation;
use fibrolens_engine::measure::site_beats::History;
use fibrolens_engine::measure::variable::VariableProbes;
use fibrolens_engine::measure::waves::Waves;
use fibrolens_engine::simulate::Simulation;
use fibrolens_engine::simulate::clock::steps_in;
use fibrolens_engine::simulate::mapped::Mapped;

use super::setup::Setup;
use super::velocities::Velocities;
use crate::scenario::checked::Checked;
use crate::scenario::run::ModelKind;

pub fn observers(
    scenario: &Checked,
    kind: ModelKind,
    simulation: &Simulation,
    setup: &Setup,
) -> Result<Vec<Box<dyn Observer>>> {
    let mask = &*setup.mask;
    let has_tensors = kind == ModelKind::Homogenised && scenario.has_tensors();
    let slack_px = if has_tensors { scenario.block_grid().step_px + scenario.skin_px() } else { 0 };
    let fastest_cm_per_s = Velocities { scenario, kind }.fastest_cm_per_s();
    let lattice = Arc::new(Lattice::new(mask, scenario.tissue.grid(), fastest_cm_per_s));
    let pixel_size =
        scenario.tissue.voxel_grid().map_or(scenario.tissue.grid().pixel_mm.powi(2), |grid| grid.voxel_mm3());
    let returns =
        Returns::new(simulation.model.mesh().map_or(setup.survey.muscle_px as f64 * pixel_size, |mesh| mesh.mass));
    let mut observers: Vec<Box<dyn Observer>> = vec![
        Box::new(Waves::new(slack_px, lattice.clone(), returns)),
        Box::new(History::new(lattice.clone(), &*simulation.model)),
        Box::new(Mapping(lattice)),
    ];
    let place = |(index, &at_mm): (usize, &[f64; 2])| ProbePlace {
        at_px: scenario.tissue.grid().px_of(at_mm.into()),
        z_mm: scenario.run.probes_z_mm.get(index).copied(),
    };
    let probes: Vec<_> = scenario.run.probes_mm.iter().enumerate().map(place).collect();
    for &at in &probes {
        observers.push(Box::new(Probe::new(simulation, mask, at)));
    }
    if let Some(name) = &scenario.run.variable {
        observers.push(Box::new(VariableProbes::new(simulation, name, mask, probes)?));
    }
    if scenario.run.records() {
        let stride = steps_in(setup.dt_ms());
        observers.push(Box::new(Recorder::new(
            &scenario.run.electrodes,
            &scenario.run.recording,
            &*simulation.model,
            stride,
        )));
    }
    if scenario.run.track_rotation {
        observers.push(Box::new(Rotation::new(&*simulation.model, mask)));
    }
    Ok(observers)
}
