//! One variable of the cells, such as calcium, at the probes.

use serde::{Deserialize, Serialize};

use super::beat::Pacing;
use super::observer::{Observations, Observer};
use super::probe::{ProbePlace, VoltageSampler};
use crate::cell::prepared::{USUAL_PULSE_MS, WATCHED_MS};
use crate::cell::readout::Readout;
use crate::cell::single::SingleCell;
use crate::error::{Error, Result};
use crate::simulate::Simulation;
use crate::simulate::clock::DT_MS;
use crate::simulate::mapped::Mapped;
use crate::simulate::variable::Variable;
use crate::tissue::mask::Mask;

/// A variable is sampled once in this many usual steps.
const STEPS_PER_SAMPLE: usize = 5;
pub const SAMPLE_MS: f64 = STEPS_PER_SAMPLE as f64 * DT_MS;

/// What has been seen of a variable.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct VariableRecord {
    pub name: String,
    pub unit: String,
    /// The least and the greatest value in a beat of a single cell of any region. They keep a map's colours still.
    pub range: [f64; 2],
    /// For each probe, the value at time zero and after each [`SAMPLE_MS`]. It is empty where the cell lacks the variable.
    pub traces: Vec<Vec<f32>>,
}

impl VariableRecord {
    /// The name, with its unit.
    pub fn title(&self) -> String {
        if self.unit.is_empty() { self.name.clone() } else { format!("{} ({})", self.name, self.unit) }
    }
}

#[derive(Clone)]
pub struct VariableProbes {
    variable: Variable,
    points: Vec<ProbePlace>,
    samplers: Vec<Option<VoltageSampler>>,
    record: VariableRecord,
}

impl VariableProbes {
    /// Fails if no region's cell has a variable of that name.
    pub fn new<G: Mapped>(
        simulation: &Simulation<G>,
        name: &str,
        mask: &Mask,
        points: Vec<ProbePlace>,
    ) -> Result<Self> {
        let found: Vec<_> =
            simulation.cells.iter().map(|cell| Readout::find(&cell.readouts(), name).cloned()).collect();
        let first = found.iter().find(|readout| readout.is_ok()).unwrap_or(&found[0]).clone();
        let first = first.map_err(|cause| Error::Input(format!("Cannot use run.variable: {cause}.")))?;
        let mut range = [f64::MAX, f64::MIN];
        for (cell, readout) in
            simulation.cells.iter().zip(&found).filter_map(|(cell, readout)| Some((cell, readout.as_ref().ok()?)))
        {
            let mut read = (readout.make_reader)();
            SingleCell::new(cell).run(cell.recovery_ms().min(WATCHED_MS), USUAL_PULSE_MS, |_, single| {
                let value = read(single.voltage_mv, &single.states());
                range = [range[0].min(value), range[1].max(value)];
                true
            });
        }
        let record =
            VariableRecord { name: first.name, unit: first.unit, range, traces: vec![Vec::new(); points.len()] };
        let mut probes = Self { variable: simulation.variable(name), points, samplers: Vec::new(), record };
        probes.carry_over(simulation, mask, &[]);
        probes.read(simulation);
        Ok(probes)
    }

    fn read(&mut self, simulation: &Simulation<impl Mapped>) {
        if self.samplers.is_empty() {
            return;
        }
        let mut reader = self.variable.reader();
        for (sampler, trace) in self.samplers.iter().zip(&mut self.record.traces) {
            let value = sampler.as_ref().map(|sampler| sampler.read(|unknown| reader.at(simulation, unknown)));
            if let Some(value) = value.filter(|value| value.is_finite()) {
                trace.resize(simulation.ticks() / STEPS_PER_SAMPLE + 1, value);
            }
        }
    }
}

impl<G: Mapped> Observer<G> for VariableProbes {
    fn carry_over(&mut self, simulation: &Simulation<G>, mask: &Mask, _: &[Option<u32>]) {
        self.variable = simulation.variable(&self.record.name);
        self.samplers = self.points.iter().map(|&at| VoltageSampler::of_probe(&*simulation.model, mask, at)).collect();
    }

    fn observe(&mut self, simulation: &Simulation<G>, _: &Pacing) {
        if simulation.has_reached_multiple_of(STEPS_PER_SAMPLE) {
            self.read(simulation);
        }
    }

    fn record(&self, _: &Simulation<G>, _: &Pacing, seen: &mut Observations) {
        seen.variable = Some(self.record.clone());
    }
}
