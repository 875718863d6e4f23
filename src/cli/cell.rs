//! `fibrolens cell`: one cell by itself.

use std::io::{self, Write};
use std::path::PathBuf;

use clap::Args;
use fibrolens_engine::cell::catalogue::CellModel;
use fibrolens_engine::cell::prepared::Cell;
use fibrolens_engine::cell::readout::Readout;
use fibrolens_engine::error::{Error, Result, refuse};
use fibrolens_engine::spelling::FromText;
use fibrolens_study::experiment::cell_warnings::cell_warnings;
use fibrolens_study::experiment::single_cell::CellReport;
use fibrolens_study::export::cell::write_cell_charts;
use fibrolens_study::render::cell_charts::{CellCharts, restitution_chart};
use fibrolens_study::scenario::{Scenario, settings};

use super::idle::{Flags, Purpose};
use super::options::Options;
use super::{note, print, print_json, warn, with_bar};

#[derive(Args)]
pub struct CellArguments {
    /// A CellML or Myokit file, or epicardial, steep, atrial, light, tp06-epi, tp06-m or tp06-endo
    #[arg(value_parser = CellModel::from_text)]
    model: CellModel,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
    /// List the constants that can be set, and the variables that can be shown
    #[arg(long, conflicts_with_all = ["json", "out"])]
    list: bool,
    /// Write plots of the voltage, the currents, calcium and restitution to this folder, as SVG and CSV
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Overwrite files that exist
    #[arg(long, requires = "out")]
    force: bool,
    #[command(flatten)]
    options: Options,
}

pub fn execute(CellArguments { model, json, list, out, force, options }: CellArguments, flags: &Flags) -> Result<()> {
    if options.overrides.has(&settings::CELL) {
        refuse!("The cell is named twice. Leave out --cell.");
    }
    let mut blank = Scenario::blank(1, 1);
    blank.tissue.cell = model;
    let change = options.overrides.only_for_one_cell();
    let scenario = with_bar(|progress| change.opened_over(&blank, progress))?;
    warn(&flags.warnings(Purpose::Cell(&scenario, out.is_some())));
    let spec = scenario.tissue.cell_spec();
    let cell = with_bar(|progress| spec.prepare(progress))?;
    if list {
        return print(|out| write_list(spec.model, &cell, out));
    }
    let variable = scenario.run.variable.as_deref();
    variable
        .map(|name| Readout::find(&cell.readouts(), name).map(drop))
        .transpose()
        .map_err(|cause| Error::Input(format!("Cannot use --cell-variable: {cause}.")))?;
    let report =
        CellReport { warnings: cell_warnings(&scenario), ..with_bar(|progress| CellReport::of(&spec, progress))? };
    warn(&report.warnings);
    print(|out| if json { print_json(&report, out) } else { write_report(&report, out) })?;
    let Some(folder) = out else { return Ok(()) };
    let charts = with_bar(|progress| CellCharts::of(&spec, variable, progress))?;
    let restitution = with_bar(|progress| restitution_chart(&spec, progress))?;
    let count = write_cell_charts(
        &charts,
        &restitution,
        &format!("Fibrolens {}: {}", env!("CARGO_PKG_VERSION"), spec.model),
        &folder,
        force,
    )?;
    note(&format!("Wrote {count} files to {}.", folder.display()));
    Ok(())
}

fn write_report(report: &CellReport, out: &mut dyn Write) -> io::Result<()> {
    let duration = |ms: Option<f64>| ms.map_or("none within the second".into(), |ms| format!("{ms:.2} ms"));
    writeln!(out, "Rest       {:.2} mV\nPeak       {:.2} mV", report.rest_mv, report.peak_mv)?;
    writeln!(out, "APD50      {}\nAPD90      {}", duration(report.apd50_ms), duration(report.apd90_ms))?;
    writeln!(out, "Time step  {} ms in tissue", report.dt_ms)?;
    report.paced_beats.iter().try_for_each(|beats| writeln!(out, "Paced for  {beats} beats"))
}

fn write_list(model: CellModel, cell: &Cell, out: &mut dyn Write) -> io::Result<()> {
    if let Some(equations) = model.file().and_then(|file| file.cell().ok()) {
        let name = |variable: usize| equations.equations.variables[variable].name.as_str();
        writeln!(out, "Voltage: {}\nStimulus: {}", name(equations.voltage), equations.stimulus.map_or("none", name))?;
        writeln!(out, "\nConstants, for --set and --scale:")?;
        for (constant, value) in equations.constants() {
            let number = if value == 0.0 || (1e-4..1e7).contains(&value.abs()) {
                (value as f32).to_string()
            } else {
                format!("{:e}", value as f32)
            };
            writeln!(out, "{}", format!("  {} = {number} {}", constant.name, constant.unit.symbol()).trim_end())?;
        }
        writeln!(out)?;
    }
    writeln!(out, "Variables, for --cell-variable:")?;
    let with_unit =
        |Readout { name, unit, .. }: Readout| if unit.is_empty() { name } else { format!("{name} ({unit})") };
    cell.readouts().into_iter().try_for_each(|readout| writeln!(out, "  {}", with_unit(readout)))
}
