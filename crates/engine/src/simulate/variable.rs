//! Any variable of the cells, read from a simulation.

use rayon::prelude::*;

use super::Simulation;
use super::geometry::Geometry;
use crate::cell::readout::{Reader, Readout};

/// One variable of the cells, in each region whose cell has it.
#[derive(Clone)]
pub struct Variable(Vec<Option<Readout>>);

/// A variable with the scratch space that reading it needs.
pub struct VariableReader {
    readers: Vec<Option<Reader>>,
    states: Vec<f64>,
}

impl Variable {
    pub fn reader(&self) -> VariableReader {
        VariableReader {
            readers: self.0.iter().map(|readout| Some((readout.as_ref()?.make_reader)())).collect(),
            states: Vec::new(),
        }
    }
}

impl VariableReader {
    /// The variable at an unknown, as the mean over the cells there that have it. NaN if none has.
    pub fn at<G: Geometry>(&mut self, simulation: &Simulation<G>, unknown: usize) -> f32 {
        self.at_voltage(simulation, unknown, simulation.voltage_of(unknown))
    }

    fn at_voltage<G>(&mut self, simulation: &Simulation<G>, unknown: usize, voltage_mv: f32) -> f32 {
        let ((membrane, node), is_awake) = (simulation.solver.place(unknown), simulation.solver.is_awake(unknown));
        let (mut sum, mut shares) = (0.0, 0.0);
        for part in membrane.cells.parts_of(node) {
            let Some(read) = &mut self.readers[part.region] else { continue };
            let (cells, number) = if is_awake {
                (part.cells, part.number)
            } else {
                (&*simulation.background.rests[part.region].cells, 0)
            };
            self.states.clear();
            cells.states_of(number, &mut self.states);
            sum += part.share * read(voltage_mv.into(), &self.states) as f32;
            shares += part.share;
        }
        sum / shares
    }
}

impl<G: Geometry> Simulation<G> {
    /// The variable with a name, as [`Readout::find`] takes it.
    pub fn variable(&self, name: &str) -> Variable {
        Variable(self.cells.iter().map(|cell| Readout::find(&cell.readouts(), name).ok().cloned()).collect())
    }

    /// A variable at each unknown, in the model's order. It lags by any steps that the cells there have coasted.
    pub fn values_of(&self, variable: &Variable) -> Vec<f32> {
        let mut values = self.voltages_mv();
        values.par_chunks_mut(UNKNOWNS_PER_JOB).enumerate().for_each(|(job, values)| {
            let mut reader = variable.reader();
            for (unknown, value) in
                (job * UNKNOWNS_PER_JOB..).zip(values).filter(|(_, voltage_mv)| !voltage_mv.is_nan())
            {
                *value = reader.at_voltage(self, unknown, *value);
            }
        });
        values
    }
}

const UNKNOWNS_PER_JOB: usize = 8192;
