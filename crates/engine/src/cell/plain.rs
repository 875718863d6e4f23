//! One cell of a model that is written by hand, in `f64`, with no tables and no coasting. The tests check the vector code against it.

use super::catalogue::CellModel;
use super::courtemanche::equations::{self as atrial, Ions, START_IONS};
use super::courtemanche::gating::kinetics;
use super::gates::Kinetics;
use super::light::{Light, REST_MV};
use super::spec::CellSpec;
use super::ten_tusscher::equations::{self as ventricular, EPICARDIAL, STEEP, ionic_current};

#[derive(Clone)]
enum Equations {
    Ventricular(ventricular::VentricularParameters),
    Atrial(atrial::AtrialParameters, Ions<f64>),
    Light(Light),
}

/// A single cell that is stepped straight from its model's equations, as a reference for tests.
#[derive(Clone)]
pub struct PlainCell {
    equations: Equations,
    gates: Vec<f64>,
    last_kinetics: Vec<Kinetics>,
    pub start_mv: f64,
    dt_ms: f64,
}

impl PlainCell {
    pub fn new(&CellSpec { model, treatment, .. }: &CellSpec, dt_ms: f64) -> Self {
        let (equations, start_mv, gates) = match model {
            CellModel::Epicardial | CellModel::Steep => {
                let parameters = if model == CellModel::Steep { STEEP } else { EPICARDIAL }.treated(treatment);
                (Equations::Ventricular(parameters), parameters.start().voltage_mv, parameters.start().gates.into())
            }
            CellModel::Atrial => {
                let parameters = atrial::AtrialParameters::new(treatment);
                (
                    Equations::Atrial(parameters, START_IONS),
                    parameters.start().voltage_mv,
                    parameters.start().gates.into(),
                )
            }
            CellModel::Light => (Equations::Light(Light::new(treatment, dt_ms)), REST_MV, vec![1.0]),
            _ => panic!("a compiled model is checked against the exact solution of its own equations"),
        };
        Self { equations, gates, last_kinetics: Vec::new(), start_mv, dt_ms }
    }

    /// Takes a step, and returns the ionic current as it begins.
    pub fn step(&mut self, v: f64) -> f64 {
        let (current, now) = match &mut self.equations {
            Equations::Ventricular(cell) => {
                (ionic_current(cell.open_currents(v), self.gates[..].try_into().unwrap()), cell.kinetics(v).to_vec())
            }
            Equations::Atrial(cell, ions) => {
                let gates @ [.., w]: [f64; 12] = self.gates[..].try_into().unwrap();
                let currents = cell.currents(v, cell.of_voltage(v), gates, ions);
                *ions = ions.after(self.dt_ms, &currents, w);
                (currents.total(), kinetics(v).to_vec())
            }
            Equations::Light(cell) => {
                let h = self.gates[0];
                self.gates[0] = cell.rates.next_gate(h, v);
                return cell.rates.ionic_current(h, v);
            }
        };
        let before = if self.last_kinetics.is_empty() { &now } else { &self.last_kinetics };
        for ((gate, new), old) in self.gates.iter_mut().zip(&now).zip(before) {
            let a = Some(1.5 * new.rate_per_ms - 0.5 * old.rate_per_ms).filter(|&a| a > 0.0).unwrap_or(1e-6);
            let b = 1.5 * new.steady * new.rate_per_ms - 0.5 * old.steady * old.rate_per_ms;
            *gate += -(-a * self.dt_ms).exp_m1() / a * (b - a * *gate);
        }
        self.last_kinetics = now;
        current
    }
}
