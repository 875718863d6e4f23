//! All that decides how a cell behaves, and how that becomes a cell which is ready to be stepped.

use std::collections::BTreeMap;
use std::sync::Arc;

use fibrolens_equations::system::{Adjustments, System};
use serde::{Deserialize, Serialize};
use strum::VariantArray;

use super::catalogue::CellModel;
use super::compiled::CompiledModel;
use super::courtemanche::{Courtemanche, equations};
use super::fibroblasts::{WithFibroblasts, load_of};
use super::file::CellFile;
use super::ionic::IonicModel;
use super::light::Light;
use super::prepared::Cell;
use super::single::SingleCell;
use super::ten_tusscher::TenTusscher;
use super::ten_tusscher::equations::{EPICARDIAL, STEEP};
use super::treatment::{Current, Treatment};
use crate::error::Result;
use crate::memo::Memo;
use crate::progress::Progress;
use crate::simulate::clock::DT_MS;

/// A cell whose resting state is not its model's own rests for this long before a run starts.
const SETTLING_MS: f64 = 2000.0;
/// A single cell takes this many steps for each of the tissue's.
const SINGLE_CELL_DIVISION: f64 = 5.0;
/// How many prepared cells are kept: enough for every region of a run, before and after a drug.
const KEPT_CELLS: usize = 32;

/// A cell's time step.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum TimeStep {
    /// The longest that the cell can take, up to this many ms.
    AtMost(f64),
    /// This many ms. A compiled model that would be wrong at it is refused.
    Exactly(f64),
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct CellSpec {
    pub model: CellModel,
    pub treatment: Treatment,
    /// Values for a compiled model's constants, by name. `factors` then multiply them.
    pub values: BTreeMap<String, f64>,
    pub factors: BTreeMap<String, f64>,
    /// The number of passive fibroblasts on each myocyte.
    pub fibroblasts: f64,
    /// If present, the cell starts from the steady state of pacing at this interval.
    pub paced_ms: Option<f64>,
    pub step: TimeStep,
}

impl CellSpec {
    /// `sodium_scale` is the largest factor on the sodium current at any time in the run, since a run keeps its time step.
    pub fn new(model: CellModel, treatment: Treatment, sodium_scale: f64) -> Self {
        let step = TimeStep::AtMost(match (model, sodium_scale) {
            (CellModel::Light, ..=1.0) => 0.25,
            (CellModel::Light, ..=2.5) => 0.1,
            _ => DT_MS,
        });
        Self {
            model,
            treatment,
            values: BTreeMap::new(),
            factors: BTreeMap::new(),
            fibroblasts: 0.0,
            paced_ms: None,
            step,
        }
    }

    pub fn untreated(model: CellModel) -> Self {
        Self::new(model, Treatment::NONE, 1.0)
    }

    pub fn is_untreated(&self) -> bool {
        *self == Self { step: self.step, ..Self::untreated(self.model) }
    }

    pub fn with_step(&self, step: TimeStep) -> Self {
        Self { step, ..self.clone() }
    }

    /// The longest time step that the cell may turn out to take. Unlike [`Self::dt_ms`], it is known at once.
    pub fn longest_dt_ms(&self) -> f64 {
        let (TimeStep::AtMost(dt_ms) | TimeStep::Exactly(dt_ms)) = self.step;
        dt_ms
    }

    /// The time step. A model that is compiled finds its own by a trial, which may take most of a second.
    pub fn dt_ms(&self) -> Result<f64> {
        match (self.step, self.model.file()) {
            (TimeStep::AtMost(most_ms), Some(file)) => Ok(self.compiled(file)?.own_dt_ms().min(most_ms)),
            _ => Ok(self.longest_dt_ms()),
        }
    }

    /// The cell, ready to be stepped. Recent ones are cached.
    pub fn prepared(&self) -> Result<Arc<Cell>> {
        self.prepare(&Progress::default())
    }

    /// As [`Self::prepared`], for where the cell may not have been prepared yet. Pacing to a steady state is long work.
    pub fn prepare(&self, progress: &Progress) -> Result<Arc<Cell>> {
        static PREPARED: Memo<CellSpec, Cell> = Memo::keeping(KEPT_CELLS);
        let dt_ms = self.dt_ms()?;
        let key = self.with_step(TimeStep::Exactly(dt_ms));
        if let Some(known) = PREPARED.get(&key) {
            return Ok(known);
        }
        let mut cell = self.at_its_own_start(dt_ms)?;
        let Treatment { atp_mmol_per_l, given_potassium_mmol_per_l, .. } = self.treatment;
        // The models that are written by hand move their start with the potassium and the ATP themselves.
        let has_other_ions = atp_mmol_per_l.is_some() || given_potassium_mmol_per_l.is_some();
        if self.fibroblasts > 0.0 || has_other_ions && self.model.file().is_some() {
            let mut single = SingleCell::new(&cell);
            single.rest_for(SETTLING_MS);
            cell = cell.starting_from(single, None);
        }
        if let Some(interval_ms) = self.paced_ms {
            let mut single = SingleCell::new(&cell);
            let pacing = single.pace_to_steady_state(interval_ms, progress)?;
            cell = cell.starting_from(single, Some(pacing));
        }
        Ok(PREPARED.insert(key, Arc::new(cell)))
    }

    /// One cell in the state that the tissue starts in. Unless its time step was given, it takes shorter ones than the tissue,
    /// which costs a single cell little, and resolves the peak of its upstroke.
    pub fn single(&self, progress: &Progress) -> Result<SingleCell> {
        let cell = self.prepare(progress)?;
        let TimeStep::AtMost(_) = self.step else { return Ok(SingleCell::new(&cell)) };
        Ok(SingleCell::new(&self.at_its_own_start(cell.dt_ms / SINGLE_CELL_DIVISION)?).in_state_of(&cell))
    }

    fn at_its_own_start(&self, dt_ms: f64) -> Result<Cell> {
        let treatment = self.treatment;
        Ok(match (self.model, self.model.file()) {
            (_, Some(file)) => self.compiled(file)?.cell(dt_ms).map_err(|cause| file.refusal(&cause))?,
            (CellModel::Steep, _) => self.coupled(TenTusscher::new(STEEP.treated(treatment), dt_ms)),
            (CellModel::Atrial, _) => {
                let parameters = equations::AtrialParameters::new(treatment);
                self.coupled(Courtemanche::new(parameters, parameters.start(), dt_ms))
            }
            (CellModel::Light, _) => self.coupled(Light::new(treatment, dt_ms)),
            _ => self.coupled(TenTusscher::new(EPICARDIAL.treated(treatment), dt_ms)),
        })
    }

    fn coupled(&self, myocyte: impl IonicModel) -> Cell {
        match load_of(self.fibroblasts) {
            Some(load) => Cell::new(WithFibroblasts { myocyte, load }),
            None => Cell::new(myocyte),
        }
    }

    fn compiled(&self, file: &'static CellFile) -> Result<Arc<CompiledModel>> {
        static COMPILED: Memo<CellSpec, Result<Arc<CompiledModel>>> = Memo::keeping(KEPT_CELLS);
        let key = Self { paced_ms: None, step: TimeStep::AtMost(DT_MS), ..self.clone() };
        let compile = || {
            let equations = file.cell()?;
            let compiled = System::new(equations, &self.adjustments(file)?)
                .and_then(|system| CompiledModel::new(equations, system));
            compiled.map_err(|cause| file.refusal(&cause))
        };
        Result::clone(&COMPILED.get(&key).unwrap_or_else(|| COMPILED.insert(key, Arc::new(compile()))))
    }

    fn adjustments(&self, file: &CellFile) -> Result<Adjustments> {
        let (equations, model, treatment) = (file.cell()?, self.model, self.treatment);
        let by_index = |named: &BTreeMap<String, f64>| {
            let indexed = named.iter().map(|(name, &number)| Ok((equations.constant_named(name)?, number)));
            indexed.collect::<fibrolens_equations::Result<Vec<_>>>().map_err(|cause| file.refusal(&cause))
        };
        let (mut values, mut factors) = (by_index(&self.values)?, by_index(&self.factors)?);
        factors.extend(
            Current::VARIANTS
                .iter()
                .filter_map(|&current| Some((model.conductance(current)?, treatment.scale(current)))),
        );
        values.extend(
            model.atp_sensitive_conductance().zip(treatment.atp_mmol_per_l.map(|_| treatment.katp_ns_per_pf())),
        );
        if let Some((potassium, given)) = model.potassium().zip(treatment.given_potassium_mmol_per_l) {
            // A file may hold it in M or in µM. Its own level is a few mM, which tells which.
            let own = equations
                .constants()
                .find(|(variable, _)| std::ptr::eq(*variable, &equations.equations.variables[potassium]));
            let per_mmol_per_l = own.map_or(1.0, |(_, own)| 1000_f64.powf((own / 5.0).log(1000.0).round()));
            values.push((potassium, given * per_mmol_per_l));
        }
        Ok(Adjustments { values, factors, load: load_of(self.fibroblasts) })
    }
}
