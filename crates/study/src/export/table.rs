//! A sweep's results as CSV.

use std::collections::HashSet;
use std::io::Write;

use fibrolens_engine::error::Error;
use fibrolens_engine::tissue::pattern::PatternKind;
use fibrolens_imaging::text::inert;

use crate::experiment::protocol_report::TrialReport;
use crate::experiment::sweep::Sweep;
use crate::experiment::sweep::results::{Measured, Tally};
use crate::experiment::sweep::risk::Risk;
use crate::scenario::fibres::Fibres;
use crate::scenario::homogenisation::Method;
use crate::scenario::keys::Assignment;
use crate::scenario::settings::name;

pub const TABLE: &str = "results.csv";
pub const RISK_TABLE: &str = "results-risk.csv";
pub const TRIAL_TABLE: &str = "results-trials.csv";
const SETTING_COLUMNS: [&str; 13] = [
    "mask",
    "pattern",
    "density",
    "seed",
    "entrance_um",
    "exit_um",
    "model",
    "method",
    "bc",
    "block_px",
    "skin_px",
    "correction",
    "grid",
];
const SEED_COLUMN: usize = 3;
/// New ones go at the end.
const RESULT_COLUMNS: [&str; 19] = [
    "outcome",
    "cv_cm_per_s",
    "far_edge_ms",
    "delay_ms",
    "frequency_hz",
    "fine_outcome",
    "fine_cv_cm_per_s",
    "error_percent",
    "unknowns",
    "steps",
    "collagen_fraction_of_tissue",
    "warnings",
    "front_cm_per_s",
    "fine_front_cm_per_s",
    "front_error_percent",
    "activation_error_percent",
    "reached_by_one_percent",
    "median_local_cm_per_s",
    "block_cause",
];
/// These follow the results, since columns keep their places. After them comes one for each key that is varied.
const LAST_COLUMNS: [&str; 15] = [
    "corners",
    "fibres",
    "accuracy_percent",
    "chosen_block_px",
    "estimated_error_percent",
    "reentry",
    "fine_reentry",
    "reentry_start_ms",
    "reentry_x_mm",
    "reentry_y_mm",
    "cycle_length_ms",
    "refractory_ms",
    "restitution_slope",
    "vulnerable_from_ms",
    "vulnerable_to_ms",
];
/// Then come these, for each electrode.
const ELECTRODE_COLUMNS: [&str; 3] = ["peak_to_peak_mv", "duration_ms", "deflections"];
/// Then come these, in every table.
const END_COLUMNS: [&str; 2] = ["parts", "block_um"];
/// These end the table of results.
const FINAL_COLUMNS: [&str; 8] = [
    "numerics_revision",
    "beat_start_ms",
    "sustained_from_ms",
    "sustained_to_ms",
    "clean_vulnerable_from_ms",
    "clean_vulnerable_to_ms",
    "clean_sustained_from_ms",
    "clean_sustained_to_ms",
];
/// A row is known by its settings and its own results. The cells after these change as the fine run comes in.
const KEY_CELLS: usize = SETTING_COLUMNS.len() + 5;
const FAILED: &str = "failed";

/// One row for each run that has been tried. Timings stay in the journals, so that the table is the same wherever it was made.
pub fn write_table(sweep: &Sweep, tally: &Tally, out: &mut dyn Write) -> std::io::Result<()> {
    let mut table = csv::Writer::from_writer(out);
    table.write_record(header(sweep))?;
    for row in rows(sweep, tally) {
        table.write_record(row)?;
    }
    table.flush()
}

fn header(sweep: &Sweep) -> Vec<String> {
    let names = SETTING_COLUMNS.into_iter().chain(RESULT_COLUMNS).chain(LAST_COLUMNS).chain(varied_keys(sweep));
    let of_electrode = |number| ELECTRODE_COLUMNS.map(|measure| format!("electrode_{number}_{measure}"));
    names
        .map(String::from)
        .chain((1..=most_electrodes(sweep)).flat_map(of_electrode))
        .chain(END_COLUMNS.map(String::from))
        .chain(FINAL_COLUMNS.map(String::from))
        .collect()
}

fn most_electrodes(sweep: &Sweep) -> usize {
    (0..sweep.runs()).map(|run| sweep.scenario(run).run.electrodes.len()).max().unwrap_or(0)
}

fn electrode_cells(measured: Option<&Measured>, number: usize) -> [String; ELECTRODE_COLUMNS.len()] {
    let electrode = measured.and_then(|measured| measured.report.electrodes.get(number));
    [
        rounded(electrode.map(|electrode| electrode.peak_to_peak_mv)),
        rounded(electrode.and_then(|electrode| electrode.duration_ms)),
        cell(electrode.map(|electrode| electrode.deflections)),
    ]
}

fn varied_keys(sweep: &Sweep) -> impl Iterator<Item = &str> {
    sweep.variants[0].iter().map(|assignment| assignment.key.as_str())
}

fn variant_cells(sweep: &Sweep, run: usize) -> impl Iterator<Item = String> {
    let text = |assignment: &Assignment| {
        if assignment.number().is_some() { assignment.text() } else { inert(&assignment.text()) }
    };
    sweep.variant_of(run).iter().map(text)
}

/// A further table, whose rows have a run's settings and then their own cells. The last `final_count` of those follow
/// [`END_COLUMNS`], since columns keep their places.
fn write_by_run<const N: usize>(
    sweep: &Sweep,
    columns: [&str; N],
    final_count: usize,
    rows: impl Iterator<Item = (usize, [String; N])>,
    out: &mut dyn Write,
) -> std::io::Result<()> {
    let (columns, final_columns) = columns.split_at(N - final_count);
    let mut table = csv::Writer::from_writer(out);
    table.write_record(
        SETTING_COLUMNS
            .into_iter()
            .chain(["corners", "accuracy_percent"])
            .chain(varied_keys(sweep))
            .chain(columns.iter().copied())
            .chain(END_COLUMNS)
            .chain(final_columns.iter().copied()),
    )?;
    for (run, cells) in rows {
        let mut settings = setting_cells(sweep, run);
        // Seeds are pooled in a table that counts them.
        if columns.contains(&"seeds") {
            settings[SEED_COLUMN].clear();
        }
        let accuracy_percent = sweep.setting_of(run).and_then(|settings| settings.applied_accuracy_percent());
        let more = [name(&sweep.scenario(run).tissue.corners), cell(accuracy_percent)];
        let mut cells = Vec::from(cells);
        cells.splice(columns.len()..columns.len(), end_cells(sweep, run));
        table.write_record(settings.into_iter().chain(more).chain(variant_cells(sweep, run)).chain(cells))?;
    }
    table.flush()
}

pub fn write_risks(sweep: &Sweep, tally: &Tally, out: &mut dyn Write) -> std::io::Result<()> {
    let row = |risk: Risk| {
        let [seeds, reentered, sustained] = [risk.seeds, risk.reentered, risk.sustained].map(|count| count.to_string());
        let [low, high] = risk.interval_percent().map(|percent| rounded(Some(percent)));
        (risk.run, [seeds, reentered, sustained, rounded(Some(risk.percent())), low, high])
    };
    let columns = ["seeds", "reentered", "sustained", "risk_percent", "low_percent", "high_percent"];
    write_by_run(sweep, columns, 0, sweep.risks(tally).into_iter().map(row), out)
}

pub fn write_trials(sweep: &Sweep, tally: &Tally, out: &mut dyn Write) -> std::io::Result<()> {
    let cells = |trial: &TrialReport| {
        let [front, diastolic, apd] = [trial.front_cm_per_s, trial.diastolic_ms, trial.apd80_ms].map(rounded);
        [
            trial.coupling_ms.to_string(),
            trial.outcome.to_string(),
            trial.reentered.to_string(),
            front,
            diastolic,
            apd,
            cell(trial.sustained),
        ]
    };
    let rows = tally.results().flat_map(|(run, measured)| {
        measured.report.protocol.iter().flat_map(|protocol| &protocol.trials).map(move |trial| (run, cells(trial)))
    });
    write_by_run(
        sweep,
        ["coupling_ms", "outcome", "reentered", "front_cm_per_s", "diastolic_ms", "apd80_ms", "sustained"],
        1,
        rows,
        out,
    )
}

/// Whether a table holds no column and no result that this sweep's lacks.
pub fn is_part_of(table: &[u8], sweep: &Sweep, tallies: &[Tally]) -> bool {
    let variant_start = SETTING_COLUMNS.len() + RESULT_COLUMNS.len() + LAST_COLUMNS.len();
    let variant = variant_start..variant_start + varied_keys(sweep).count();
    let is_key = |column: usize| column < KEY_CELLS || variant.contains(&column);
    let key_of = |row: Vec<String>| -> Vec<_> { (0..).zip(row).filter(|(column, _)| is_key(*column)).collect() };
    let keys: HashSet<_> = tallies.iter().flat_map(|tally| rows(sweep, tally)).map(key_of).collect();
    let mut reader = csv::Reader::from_reader(table);
    let is_our_header = |theirs: &csv::StringRecord| {
        theirs.len() >= KEY_CELLS && theirs.iter().eq(header(sweep).iter().take(theirs.len()))
    };
    let is_kept = |row: csv::StringRecord| {
        let key = key_of(row.iter().map(String::from).collect());
        &row[SETTING_COLUMNS.len()] == FAILED || keys.contains(&key)
    };
    reader.headers().is_ok_and(is_our_header) && reader.records().all(|row| row.is_ok_and(is_kept))
}

fn rows(sweep: &Sweep, tally: &Tally) -> impl Iterator<Item = Vec<String>> {
    let electrodes = most_electrodes(sweep);
    (0..sweep.runs()).filter_map(move |run| {
        let results = match tally.get(run)? {
            Ok(measured) => result_cells(sweep, tally, run, measured),
            Err(error) => failure_cells(error),
        };
        Some(
            setting_cells(sweep, run)
                .into_iter()
                .chain(results)
                .chain(last_cells(sweep, tally, run))
                .chain(variant_cells(sweep, run))
                .chain((0..electrodes).flat_map(|number| electrode_cells(tally.measured(run), number)))
                .chain(end_cells(sweep, run))
                .chain(tally.measured(run).map(final_cells).unwrap_or_default())
                .collect(),
        )
    })
}

fn cell(value: Option<impl ToString>) -> String {
    value.map(|value| value.to_string()).unwrap_or_default()
}

fn rounded(value: Option<f64>) -> String {
    cell(value.map(|value| format!("{value:.4}")))
}

fn setting_cells(sweep: &Sweep, run: usize) -> [String; SETTING_COLUMNS.len()] {
    let scenario = sweep.scenario(run);
    let settings = sweep.setting_of(run);
    let pattern = scenario.tissue.patterns.last();
    let random = pattern.filter(|pattern| pattern.kind != PatternKind::Nozzle);
    // One that lies under another pattern is shown only if its widths are varied.
    let change = sweep.change_of(run);
    let shows_nozzle = random.is_none() || change.entrance_um.or(change.exit_um).is_some();
    let nozzle = scenario.tissue.patterns.iter().rfind(|pattern| shows_nozzle && pattern.kind == PatternKind::Nozzle);
    let tensor = settings.filter(|settings| settings.method == Method::Tensor);
    let sized = settings.filter(|settings| settings.applied_accuracy_percent().is_none());
    let pixel_um = scenario.tissue.pixel_um;
    [
        inert(sweep.mask_name(run)),
        cell(pattern.map(|pattern| name(&pattern.kind))),
        cell(random.map(|pattern| pattern.density)),
        cell(random.map(|pattern| pattern.seed)),
        cell(nozzle.map(|pattern| pattern.entrance_um)),
        cell(nozzle.map(|pattern| pattern.exit_um)),
        name(&scenario.run.models[0]),
        cell(settings.map(|settings| name(&settings.method))),
        cell(tensor.map(|settings| name(&settings.bc))),
        cell(
            tensor
                .map(|settings| settings.tensor_block_px(pixel_um))
                .or(sized.and_then(|settings| settings.given_block_px())),
        ),
        cell(tensor.map(|settings| settings.skin(pixel_um))),
        cell(settings.map(|settings| name(&settings.applied_correction()))),
        cell(tensor.map(|settings| name(&settings.grid))),
    ]
}

fn end_cells(sweep: &Sweep, run: usize) -> [String; END_COLUMNS.len()] {
    let settings = sweep.setting_of(run);
    let tensor = settings.filter(|settings| settings.method == Method::Tensor);
    let by_length = settings
        .filter(|settings| settings.given_block_px().is_none() && settings.applied_accuracy_percent().is_none());
    [
        cell(tensor.map(|settings| name(&settings.applied_parts()))),
        cell(by_length.and_then(|settings| settings.block_um)),
    ]
}

fn final_cells(measured: &Measured) -> [String; FINAL_COLUMNS.len()] {
    let protocol = measured.report.protocol.as_ref();
    let control = protocol.and_then(|protocol| protocol.without_collagen.as_ref());
    let ends = |window_ms: Option<[f64; 2]>| [0, 1].map(|end| rounded(window_ms.map(|ends_ms| ends_ms[end])));
    let [lasting_from, lasting_to] = ends(protocol.and_then(|protocol| protocol.sustained_ms));
    let [clean_from, clean_to] = ends(control.and_then(|control| control.vulnerable_ms));
    let [clean_lasting_from, clean_lasting_to] = ends(control.and_then(|control| control.sustained_ms));
    let (revision, start) = (measured.numerics_revision.to_string(), rounded(measured.report.beat_start_ms));
    [revision, start, lasting_from, lasting_to, clean_from, clean_to, clean_lasting_from, clean_lasting_to]
}

fn last_cells(sweep: &Sweep, tally: &Tally, run: usize) -> [String; LAST_COLUMNS.len()] {
    let tissue = sweep.scenario(run).tissue;
    let source = |fibres: &Fibres| match &fibres.from {
        Some(from) if !fibres.combed => inert(&from.to_string()),
        _ => "combed".into(),
    };
    let accuracy_percent = sweep.setting_of(run).and_then(|settings| settings.applied_accuracy_percent());
    let report = tally.measured(run).map(|measured| &measured.report);
    let fine = sweep.fine_of(run).filter(|&fine| fine != run).and_then(|fine| tally.measured(fine));
    let pieces = report.and_then(|report| report.pieces);
    let protocol = report.and_then(|report| report.protocol.as_ref());
    let [x_mm, y_mm] = [0, 1].map(|axis| report.and_then(|report| Some(report.reentry_at_mm?[axis])));
    let [from_ms, to_ms] = [0, 1].map(|end| protocol.and_then(|protocol| Some(protocol.vulnerable_ms?[end])));
    [
        name(&tissue.corners),
        cell(tissue.fibres_in_use().map(source)),
        cell(accuracy_percent),
        cell(pieces.map(|pieces| pieces.block_px)),
        rounded(pieces.and_then(|pieces| pieces.estimated_error_percent)),
        cell(report.and_then(|report| report.reentry)),
        cell(fine.and_then(|fine| fine.report.reentry)),
        rounded(report.and_then(|report| report.reentry_start_ms)),
        rounded(x_mm),
        rounded(y_mm),
        rounded(report.and_then(|report| report.cycle_length_ms)),
        rounded(protocol.and_then(|protocol| protocol.refractory_ms)),
        rounded(protocol.and_then(|protocol| protocol.restitution_slope)),
        rounded(from_ms),
        rounded(to_ms),
    ]
}

fn result_cells(sweep: &Sweep, tally: &Tally, run: usize, measured: &Measured) -> [String; RESULT_COLUMNS.len()] {
    let report = &measured.report;
    let fine = sweep.fine_of(run).filter(|&fine| fine != run).and_then(|fine| tally.measured(fine));
    let fine = fine.map(|fine| &fine.report);
    [
        report.outcome.to_string(),
        rounded(report.cv_cm_per_s),
        rounded(report.far_edge_ms),
        rounded(measured.delay_ms),
        rounded(report.rotation.and_then(|rotation| rotation.frequency_hz)),
        cell(fine.map(|fine| fine.outcome)),
        rounded(fine.and_then(|fine| fine.cv_cm_per_s)),
        rounded(fine.and_then(|fine| report.error_percent(fine))),
        report.unknowns.to_string(),
        report.steps.to_string(),
        rounded(measured.collagen_fraction),
        inert(&sweep.warnings(run, measured).join(" | ")),
        rounded(report.front_cm_per_s),
        rounded(fine.and_then(|fine| fine.front_cm_per_s)),
        rounded(fine.and_then(|fine| report.front_error_percent(fine))),
        rounded(measured.agreement.and_then(|agreement| agreement.activation_error_percent)),
        rounded(measured.agreement.map(|agreement| agreement.reached_by_one_percent)),
        rounded(report.median_local_cm_per_s),
        cell(report.block.as_ref().map(|block| block.cause)),
    ]
}

fn failure_cells(error: &Error) -> [String; RESULT_COLUMNS.len()] {
    RESULT_COLUMNS.map(|column| match column {
        "outcome" => FAILED.into(),
        "warnings" => inert(&error.to_string()),
        _ => String::new(),
    })
}
