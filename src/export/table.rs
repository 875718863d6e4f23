//! A sweep's results as CSV.

use std::io::Write;

use crate::experiment::sweep::Sweep;
use crate::experiment::sweep::results::Measured;
use crate::files::text::inert;
use crate::scenario::settings::{Method, name};
use crate::tissue::pattern::PatternKind;

pub const TABLE: &str = "results.csv";
const COLUMNS: &str = "mask,pattern,density,seed,entrance_um,exit_um,model,method,bc,block_px,skin_px,correction,grid,\
                       outcome,cv_cm_per_s,far_edge_ms,delay_ms,frequency_hz,fine_outcome,fine_cv_cm_per_s,error_percent,unknowns,steps,\
                       collagen_fraction_of_tissue,warnings";

/// One row for each run. Timings stay in the journals, so that the table is the same wherever it was made.
pub fn write_table(sweep: &Sweep, results: &[Option<Measured>], out: &mut dyn Write) -> std::io::Result<()> {
    fn cell(value: Option<impl ToString>) -> String {
        value.map(|value| value.to_string()).unwrap_or_default()
    }
    let mut table = csv::Writer::from_writer(out);
    table.write_record(COLUMNS.split(','))?;
    for (run, measured) in results.iter().enumerate().filter_map(|(run, result)| Some((run, result.as_ref()?))) {
        let Measured { report, delay_ms, collagen_fraction, .. } = measured;
        let (scenario, settings) = (sweep.scenario(run), sweep.setting_of(run));
        let pattern = scenario.tissue.patterns.last();
        let [nozzle, random] =
            [true, false].map(|is_nozzle| pattern.filter(|pattern| (pattern.kind == PatternKind::Nozzle) == is_nozzle));
        let tensor = settings.filter(|settings| settings.method == Method::Tensor);
        let fine = settings.and(sweep.fine_of(run)).and_then(|fine| results[fine].as_ref()).map(|fine| &fine.report);
        let rounded = |value: Option<f64>| cell(value.map(|value| format!("{value:.4}")));
        table.write_record([
            inert(sweep.mask_name(run)),
            cell(pattern.map(|pattern| name(&pattern.kind))),
            cell(random.map(|pattern| pattern.density)),
            cell(random.map(|pattern| pattern.seed)),
            cell(nozzle.map(|pattern| pattern.entrance_um)),
            cell(nozzle.map(|pattern| pattern.exit_um)),
            name(&scenario.run.models[0]),
            cell(settings.map(|settings| name(&settings.method))),
            cell(tensor.map(|settings| name(&settings.bc))),
            cell(settings.map(|settings| settings.block_px)),
            cell(tensor.map(|settings| settings.skin())),
            cell(settings.map(|settings| name(&settings.applied_correction()))),
            cell(tensor.map(|settings| name(&settings.grid))),
            report.outcome.to_string(),
            rounded(report.cv_cm_per_s),
            rounded(report.far_edge_ms),
            rounded(*delay_ms),
            rounded(report.rotation.and_then(|rotation| rotation.frequency_hz)),
            cell(fine.map(|fine| fine.outcome)),
            rounded(fine.and_then(|fine| fine.cv_cm_per_s)),
            rounded(fine.and_then(|fine| report.error_percent(fine))),
            report.unknowns.to_string(),
            report.steps.to_string(),
            rounded(*collagen_fraction),
            inert(&sweep.warnings(run, measured).join(" | ")),
        ])?;
    }
    table.flush()
}
