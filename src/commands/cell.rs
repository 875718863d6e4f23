//! `cell`: one cell by itself.

use std::io::{self, Write};
use std::path::PathBuf;
use std::sync::Arc;

use clap::Args;
use fibrolens_engine::cell::catalogue::CellModel;
use fibrolens_engine::cell::prepared::Cell;
use fibrolens_engine::cell::readout::Readout;
use fibrolens_engine::cell::spec::CellSpec;
use fibrolens_engine::error::{Result, refuse};
use fibrolens_engine::spelling::FromText;
use fibrolens_study::experiment::cell_warnings::cell_warnings;
use fibrolens_study::experiment::single_cell::CellReport;
use fibrolens_study::export::cell::write_cell_charts;
use fibrolens_study::render::cell_charts::{CellCharts, restitution_chart};
use fibrolens_study::scenario::checked::Checked;
use fibrolens_study::scenario::{Scenario, settings};

use super::Console;
use super::idle::{Flags, Purpose};
use super::options::Options;

#[derive(Args)]
pub struct CellArguments {
    /// A CellML or Myokit file, or epicardial, steep, atrial, light, tp06-epi, tp06-m or tp06-endo
    #[arg(value_parser = CellModel::from_text)]
    model: CellModel,
    /// Print one JSON object
    #[arg(long)]
    pub json: bool,
    /// List the constants that can be set, and the variables that can be shown
    #[arg(long, conflicts_with_all = ["json", "out"])]
    pub list: bool,
    /// Write plots of the voltage, the currents, calcium and restitution to this folder, as SVG and CSV
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Overwrite files that exist
    #[arg(long, requires = "out")]
    force: bool,
    #[command(flatten)]
    options: Options,
}

/// A cell that is ready to run, with where its plots go.
pub struct PreparedCell {
    scenario: Checked,
    cell: Arc<Cell>,
    out: Option<PathBuf>,
    force: bool,
}

impl PreparedCell {
    pub fn new(arguments: CellArguments, flags: &Flags, console: &impl Console) -> Result<Self> {
        let CellArguments { model, out, force, options, .. } = arguments;
        if options.overrides.has(&settings::CELL) {
            refuse!("The cell is named twice. Leave out --cell.");
        }
        let mut blank = Scenario::blank(1, 1);
        blank.tissue.cell = model;
        let change = options.overrides.only_for_one_cell();
        let scenario = console.watch(|progress| change.opened_over(&blank, progress))?;
        console.warn(flags.warnings(Purpose::Cell(&scenario, out.is_some())));
        let cell = console.watch(|progress| scenario.tissue.cell_spec().prepare(progress))?;
        Ok(Self { scenario, cell, out, force })
    }

    pub fn spec(&self) -> CellSpec {
        self.scenario.tissue.cell_spec()
    }

    /// The variable that is to be plotted, if one was asked for.
    pub fn variable(&self) -> Option<&str> {
        self.scenario.run.variable.as_deref()
    }

    pub fn measure(&self, console: &impl Console) -> Result<CellReport> {
        if let Some(Err(cause)) = self.variable().map(|name| Readout::find(&self.cell.readouts(), name).map(drop)) {
            refuse!("Cannot use --cell-variable: {cause}.");
        }
        let measured = console.watch(|progress| CellReport::of(&self.spec(), progress))?;
        let report = CellReport { warnings: cell_warnings(&self.scenario), ..measured };
        console.warn(&report.warnings);
        Ok(report)
    }

    /// Writes the plots, if a folder was given for them.
    pub fn export(&self, console: &impl Console) -> Result<()> {
        let (Some(folder), spec) = (&self.out, self.spec()) else { return Ok(()) };
        let charts = console.watch(|progress| CellCharts::of(&spec, self.variable(), progress))?;
        let restitution = console.watch(|progress| restitution_chart(&spec, progress))?;
        let caption = format!("Fibrolens {}: {}", env!("CARGO_PKG_VERSION"), spec.model);
        let count = write_cell_charts(&charts, &restitution, &caption, folder, self.force)?;
        console.note(&format!("Wrote {count} files to {}.", folder.display()));
        Ok(())
    }

    /// Lists the constants that can be set, and the variables that can be shown.
    pub fn write_list(&self, out: &mut dyn Write) -> io::Result<()> {
        write_list(self.scenario.tissue.cell, &self.cell, out)
    }
}

pub fn write_report(report: &CellReport, out: &mut dyn Write) -> io::Result<()> {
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
