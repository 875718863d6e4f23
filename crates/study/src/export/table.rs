//! A sweep's results as CSV. A table has only the columns that hold something.

use std::collections::HashSet;
use std::io::{self, Write};

use fibrolens_engine::spelling::name;
use fibrolens_engine::tissue::pattern::PatternKind;
use fibrolens_host::text::inert;

use crate::experiment::inducibility::report::inducing;
use crate::experiment::protocol_report::TrialReport;
use crate::experiment::sweep::Sweep;
use crate::experiment::sweep::results::{RunResult, SweepResults};
use crate::scenario::fibres::Fibres;
use crate::scenario::homogenisation::Method;
use crate::scenario::setting::{Group, PatternTarget, Setting, as_typed};
use crate::scenario::{Scenario, settings};

pub const TABLE: &str = "results.csv";
pub const RISK_TABLE: &str = "results-risk.csv";
pub const TRIAL_TABLE: &str = "results-trials.csv";
/// The result columns that, with the settings, identify a row. The others can change once the fine run is done.
const IDENTIFYING_RESULTS: [&str; 5] = ["outcome", "cv_cm_per_s", "far_edge_ms", "delay_ms", "frequency_hz"];
const FAILED: &str = "failed";

/// Cells, each with the name of its column. All the rows of a table list the same columns.
#[derive(Default)]
struct Row(Vec<(String, String)>);

impl Row {
    fn add(&mut self, column: &str, value: Option<impl ToString>) {
        self.0.push((column.into(), value.map(|value| value.to_string()).unwrap_or_default()));
    }

    fn add_rounded(&mut self, column: &str, value: Option<f64>) {
        self.add(column, value.map(|value| format!("{value:.4}")));
    }

    fn add_pair(&mut self, columns: [&str; 2], pair: Option<[f64; 2]>) {
        (0..2).for_each(|place| self.add_rounded(columns[place], pair.map(|pair| pair[place])));
    }

    fn cell(&self, column: &str) -> Option<&str> {
        self.0.iter().find(|(name, _)| name == column).map(|(_, cell)| cell.as_str())
    }
}

fn write_rows(rows: &[Row], out: &mut dyn Write) -> io::Result<()> {
    let Some(first) = rows.first() else { return Ok(()) };
    let is_filled = |place: &usize| rows.iter().any(|row| !row.0[*place].1.is_empty());
    let filled: Vec<_> = (0..first.0.len()).filter(is_filled).collect();
    let mut table = csv::Writer::from_writer(out);
    table.write_record(filled.iter().map(|&place| &first.0[place].0))?;
    rows.iter().try_for_each(|row| table.write_record(filled.iter().map(|&place| &row.0[place].1)))?;
    table.flush()
}

/// Writes a row for each run that has been tried. Timings stay in the journals, so that the table is the same on any machine.
pub fn write_table(sweep: &Sweep, results: &SweepResults, out: &mut dyn Write) -> io::Result<()> {
    write_rows(&result_rows(sweep, results), out)
}

pub fn write_risks(sweep: &Sweep, results: &SweepResults, out: &mut dyn Write) -> io::Result<()> {
    let rows = sweep.risks(results).into_iter().map(|risk| {
        let mut row = settings_row(sweep, risk.run);
        row.0.retain(|(column, _)| column != "seed");
        row.add("seeds", Some(risk.seeds));
        row.add("reentered", Some(risk.reentered));
        row.add("sustained", Some(risk.sustained));
        row.add_rounded("risk_percent", Some(risk.percent()));
        row.add_pair(["low_percent", "high_percent"], Some(risk.interval_percent()));
        row
    });
    write_rows(&rows.collect::<Vec<_>>(), out)
}

pub fn write_trials(sweep: &Sweep, results: &SweepResults, out: &mut dyn Write) -> io::Result<()> {
    let row = |run: usize, trial: &TrialReport| {
        let mut row = settings_row(sweep, run);
        row.add("coupling_ms", Some(trial.coupling_ms));
        row.add("outcome", Some(trial.outcome));
        row.add("reentered", Some(trial.reentered));
        row.add("sustained", trial.sustained);
        row.add_rounded("front_cm_per_s", trial.front_cm_per_s);
        row.add_rounded("diastolic_ms", trial.diastolic_ms);
        row.add_rounded("apd80_ms", trial.apd80_ms);
        row
    };
    let rows = results.results().flat_map(|(run, measured)| {
        measured.report.protocol.iter().flat_map(|protocol| &protocol.trials).map(move |trial| row(run, trial))
    });
    write_rows(&rows.collect::<Vec<_>>(), out)
}

/// Whether an existing CSV table holds no column and no result that this sweep's table would lack.
pub fn is_part_of(table: &[u8], sweep: &Sweep, all_results: &[SweepResults]) -> bool {
    let mut reader = csv::Reader::from_reader(table);
    let Ok(columns) = reader.headers().cloned() else { return false };
    let ours = result_row(sweep, &SweepResults::default(), 0, most_electrodes(sweep));
    let Some(outcome_place) = columns.iter().position(|column| column == "outcome") else { return table.is_empty() };
    let settings = settings_row(sweep, 0);
    // The fibres' column is not compared, since the file that it names may have been moved with the sweep.
    let identifies =
        |column: &&str| IDENTIFYING_RESULTS.contains(column) || *column != "fibres" && settings.cell(column).is_some();
    let our_identity =
        |row: Row| columns.iter().filter(identifies).filter_map(|column| row.cell(column)).map(String::from).collect();
    let known: HashSet<Vec<_>> =
        all_results.iter().flat_map(|results| result_rows(sweep, results)).map(our_identity).collect();
    let is_kept = |row: csv::StringRecord| {
        let identity =
            columns.iter().zip(&row).filter(|(column, _)| identifies(column)).map(|(_, cell)| cell.to_owned());
        &row[outcome_place] == FAILED || known.contains(&identity.collect::<Vec<_>>())
    };
    columns.iter().all(|column| ours.cell(column).is_some()) && reader.records().all(|row| row.is_ok_and(is_kept))
}

fn most_electrodes(sweep: &Sweep) -> usize {
    sweep.bases.iter().map(|base| base.scenario.run.electrodes.len()).max().unwrap_or(0)
}

fn result_rows(sweep: &Sweep, results: &SweepResults) -> Vec<Row> {
    let electrodes = most_electrodes(sweep);
    (0..sweep.runs())
        .filter(|&run| results.get(run).is_some())
        .map(|run| result_row(sweep, results, run, electrodes))
        .collect()
}

/// The value of one of the settings that both models share, if it bears on a run.
fn shared_value(setting: &Setting, scenario: &mut Scenario, varied: &[&Setting]) -> Option<String> {
    let values = setting.values(scenario);
    let value = match setting.pattern_target {
        Some(PatternTarget::Nozzle) => {
            // A nozzle that lies under another pattern is shown only if its widths are varied.
            let is_shown = scenario.tissue.patterns.last()?.kind == PatternKind::Nozzle
                || varied.iter().any(|other| other.pattern_target == setting.pattern_target);
            &values[scenario.tissue.last_nozzle().filter(|_| is_shown)?]
        }
        _ => values.last()?,
    };
    value.as_ref().filter(|_| (setting.why_idle)(scenario).is_none()).map(as_typed)
}

fn settings_row(sweep: &Sweep, run: usize) -> Row {
    let (mut row, mut scenario) = (Row::default(), sweep.scenario(run));
    row.add("mask", Some(inert(sweep.mask_name(run))));
    let varied: Vec<_> = sweep.change_of(run).settings().collect();
    for setting in settings::ALL.iter().filter(|setting| setting.group != Group::Homogenisation) {
        setting.name.inspect(|column| row.add(column, shared_value(setting, &mut scenario, &varied)));
    }
    let source = |fibres: &Fibres| match &fibres.from {
        Some(from) if !fibres.combed => inert(&from.to_string()),
        _ => "combed".into(),
    };
    row.add("fibres", scenario.tissue.fibres_in_use().map(source));
    for assignment in sweep.variant_of(run) {
        let text = assignment.text();
        row.add(&assignment.key, Some(if assignment.number().is_some() { text } else { inert(&text) }));
    }

    // The homogenisation columns give what was applied, which may follow from other settings.
    let (coarse, pixel_um) = (sweep.homogenisation_of(run), scenario.tissue.pixel_um);
    let tensor = coarse.filter(|coarse| coarse.method == Method::Tensor);
    // A mesh's averaging volumes are its own elements.
    let of_blocks = tensor.filter(|_| scenario.tissue.mesh.is_none());
    let sized = coarse.filter(|coarse| coarse.applied_accuracy_percent().is_none());
    row.add("model", Some(name(&scenario.run.models[0])));
    row.add("method", coarse.map(|coarse| name(&coarse.method)));
    row.add("bc", tensor.map(|tensor| name(&tensor.bc)));
    row.add("parts", tensor.map(|tensor| name(&tensor.applied_parts())));
    row.add("block_px", of_blocks.map(|tensor| tensor.tensor_block_px(pixel_um)).or_else(|| sized?.given_block_px()));
    row.add("block_um", sized.filter(|sized| sized.given_block_px().is_none()).and_then(|sized| sized.block_um));
    row.add("accuracy_percent", coarse.and_then(|coarse| coarse.applied_accuracy_percent()));
    row.add("skin_px", of_blocks.map(|tensor| tensor.skin(pixel_um)));
    row.add("correction", coarse.map(|coarse| name(&coarse.applied_correction())));
    row.add("grid", tensor.map(|tensor| name(&tensor.grid)));
    row
}

fn result_row(sweep: &Sweep, results: &SweepResults, run: usize, electrodes: usize) -> Row {
    let mut row = settings_row(sweep, run);
    let measured = results.measured(run);
    let failure = results.get(run).and_then(|result| result.as_ref().err());
    let fine = sweep.fine_of(run).filter(|&fine| fine != run).and_then(|fine| results.measured(fine));
    row.add("outcome", Some(measured.map_or(FAILED.into(), |measured| measured.report.outcome.to_string())));
    add_wave(&mut row, measured);
    add_comparison(&mut row, measured, fine);
    add_arrhythmia(&mut row, measured);
    for number in 0..electrodes {
        let electrode = measured.and_then(|measured| measured.report.electrodes.get(number));
        let column = |measure: &str| format!("electrode_{}_{measure}", number + 1);
        row.add_rounded(&column("peak_to_peak_mv"), electrode.map(|electrode| electrode.peak_to_peak_mv));
        row.add_rounded(&column("duration_ms"), electrode.and_then(|electrode| electrode.duration_ms));
        row.add(&column("deflections"), electrode.map(|electrode| electrode.deflections));
    }
    row.add("unknowns", measured.map(|measured| measured.report.unknowns));
    row.add("steps", measured.map(|measured| measured.report.steps));
    row.add("numerics_revision", measured.map(|measured| measured.numerics_revision));
    let warnings = measured.map(|measured| sweep.warnings(run, measured).join(" | "));
    row.add("warnings", warnings.or(failure.map(ToString::to_string)).map(|text| inert(&text)));
    row
}

fn add_wave(row: &mut Row, measured: Option<&RunResult>) {
    let report = measured.map(|measured| &measured.report);
    let pieces = report.and_then(|report| report.pieces);
    row.add("block_cause", report.and_then(|report| Some(report.block.as_ref()?.cause)));
    row.add_rounded("front_cm_per_s", report.and_then(|report| report.front_cm_per_s));
    row.add_rounded("cv_cm_per_s", report.and_then(|report| report.cv_cm_per_s));
    row.add_rounded("median_local_cm_per_s", report.and_then(|report| report.median_local_cm_per_s));
    row.add_rounded("beat_start_ms", report.and_then(|report| report.beat_start_ms));
    row.add_rounded("far_edge_ms", report.and_then(|report| report.far_edge_ms));
    row.add_rounded("delay_ms", measured.and_then(|measured| measured.delay_ms));
    row.add_rounded("collagen_fraction_of_tissue", measured.and_then(|measured| measured.collagen_fraction));
    row.add("chosen_block_px", pieces.map(|pieces| pieces.block_px));
    row.add_rounded("estimated_error_percent", pieces.and_then(|pieces| pieces.estimated_error_percent));
}

fn add_comparison(row: &mut Row, measured: Option<&RunResult>, fine: Option<&RunResult>) {
    let both = measured.zip(fine).map(|(measured, fine)| (&measured.report, &fine.report));
    let fine = both.map(|(_, fine)| fine);
    let agreement = measured.and_then(|measured| measured.agreement);
    row.add("fine_outcome", fine.map(|fine| fine.outcome));
    row.add("fine_reentry", fine.and_then(|fine| fine.reentry));
    row.add_rounded("fine_front_cm_per_s", fine.and_then(|fine| fine.front_cm_per_s));
    row.add_rounded("fine_cv_cm_per_s", fine.and_then(|fine| fine.cv_cm_per_s));
    row.add_rounded("front_error_percent", both.and_then(|(report, fine)| report.front_error_percent(fine)));
    row.add_rounded("error_percent", both.and_then(|(report, fine)| report.error_percent(fine)));
    row.add_rounded("activation_error_percent", agreement.and_then(|agreement| agreement.activation_error_percent));
    row.add_rounded("reached_by_one_percent", agreement.map(|agreement| agreement.reached_by_one_percent));
}

fn add_arrhythmia(row: &mut Row, measured: Option<&RunResult>) {
    let report = measured.map(|measured| &measured.report);
    let protocol = report.and_then(|report| report.protocol.as_ref());
    let clean = protocol.and_then(|protocol| protocol.without_collagen.as_ref());
    row.add("reentry", report.and_then(|report| report.reentry));
    row.add_rounded("reentry_start_ms", report.and_then(|report| report.reentry_start_ms));
    row.add_pair(["reentry_x_mm", "reentry_y_mm"], report.and_then(|report| report.reentry_at_mm));
    row.add_rounded("cycle_length_ms", report.and_then(|report| report.cycle_length_ms));
    row.add_rounded("frequency_hz", report.and_then(|report| report.rotation?.frequency_hz));
    row.add_rounded("refractory_ms", protocol.and_then(|protocol| protocol.refractory_ms));
    row.add_rounded("restitution_slope", protocol.and_then(|protocol| protocol.restitution_slope));
    row.add_pair(["vulnerable_from_ms", "vulnerable_to_ms"], protocol.and_then(|protocol| protocol.vulnerable_ms));
    row.add_pair(["sustained_from_ms", "sustained_to_ms"], protocol.and_then(|protocol| protocol.sustained_ms));
    row.add_pair(["clean_vulnerable_from_ms", "clean_vulnerable_to_ms"], clean.and_then(|clean| clean.vulnerable_ms));
    row.add_pair(["clean_sustained_from_ms", "clean_sustained_to_ms"], clean.and_then(|clean| clean.sustained_ms));
    let inducibility = protocol.and_then(|protocol| protocol.inducibility.as_ref());
    row.add("sites", inducibility.map(|found| found.sites.len()));
    row.add("inducing_sites", inducibility.map(|found| inducing(&found.sites)));
    row.add("clean_inducing_sites", inducibility.and_then(|found| Some(inducing(found.without_collagen.as_ref()?))));
}
