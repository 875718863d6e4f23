//! A cell as one of openCARP's ionic models.

use fibrolens_engine::cell::catalogue::CellModel;
use fibrolens_engine::cell::spec::CellSpec;
use fibrolens_engine::cell::treatment::Current;
use fibrolens_engine::numbers::figures;
use strum::VariantArray;

use crate::scenario::Scenario;

/// The steep cell's parameters are those of ten Tusscher and Panfilov (2006), table 2, for a restitution slope of 1.8.
const STEEP_CONDUCTANCES: [(Current, f64); 2] = [(Current::Kr, 0.172), (Current::Ks, 0.441)];
const STEEP_OTHERS: &str = "GpCa=0.8666,GpK=0.00219,scl_tau_f=2";

pub struct CarpCell {
    pub model: &'static str,
    /// The value of `im_param`.
    pub changes: String,
}

impl CarpCell {
    pub fn of(cell: &CellSpec) -> Self {
        let (model, flags) = match cell.model {
            CellModel::Atrial => ("Courtemanche", None),
            CellModel::Tp06M => ("tenTusscherPanfilov", Some("flags=MCELL")),
            CellModel::Tp06Endo => ("tenTusscherPanfilov", Some("flags=ENDO")),
            _ => ("tenTusscherPanfilov", Some("flags=EPI")),
        };
        let is_steep = cell.model == CellModel::Steep;
        let of_current = |&current: &Current| {
            let name = ["GNa", "GCaL", "Gto", "GKr", "GKs", "GK1", "factorGKur"][current as usize];
            let factor = if current == Current::Kur && cell.model != CellModel::Atrial {
                1.0
            } else {
                cell.treatment.scale(current)
            };
            match STEEP_CONDUCTANCES.iter().find(|(own, _)| is_steep && *own == current) {
                Some((_, conductance)) => Some(format!("{name}={}", figures(factor * conductance, 6))),
                None => (factor != 1.0).then(|| format!("{name}*{}", figures(factor, 6))),
            }
        };
        let mut changes: Vec<_> =
            flags.map(String::from).into_iter().chain(Current::VARIANTS.iter().filter_map(of_current)).collect();
        changes.extend(is_steep.then(|| STEEP_OTHERS.into()));
        changes.extend(cell.treatment.given_potassium_mmol_per_l.map(|level| format!("Ko={level}")));
        Self { model, changes: changes.join(",") }
    }
}

/// A sentence for each part of the scenario's cells that openCARP is not given.
pub fn losses(scenario: &Scenario) -> Vec<String> {
    let cells = scenario.tissue.cell_specs();
    let any = |holds: fn(&CellSpec) -> bool| cells.iter().any(holds);
    let is_graded = scenario.tissue.regions.iter().any(|region| region.edge_mm.is_some_and(|mm| mm > 0.0));
    let losses = [
        (
            any(|cell| cell.model == CellModel::Light),
            "openCARP is given the epicardial cell, in place of the light one.",
        ),
        (
            any(|cell| matches!(cell.model, CellModel::File(_))),
            "openCARP is given the epicardial cell, in place of the one from a file. Name your own in carp.par.",
        ),
        (
            any(|cell| cell.treatment.atp_mmol_per_l.is_some()),
            "openCARP is given the effect of ATP on the calcium current, but no ATP-sensitive current.",
        ),
        (
            any(|cell| !cell.values.is_empty() || !cell.factors.is_empty()),
            "openCARP is not given the constants that were set or scaled by name.",
        ),
        (
            any(|cell| cell.fibroblasts > 0.0 || cell.paced_ms.is_some()),
            "openCARP is given no fibroblasts, and no pacing to a steady state.",
        ),
        (
            is_graded,
            "In openCARP a graded edge is graded in conductivity alone: each element has the cell of its main region.",
        ),
        (!scenario.events.is_empty(), "openCARP is given no events."),
    ];
    losses.into_iter().filter(|(holds, _)| *holds).map(|(_, text)| text.into()).collect()
}
