//! The command line's grammar.

use std::path::PathBuf;

use clap::{Args, CommandFactory, Parser, Subcommand};
use fibrolens_imaging::choices::Choices;
use fibrolens_study::export::journal::Shard;
use fibrolens_study::export::kind::Export;
use fibrolens_study::export::request::{Request, USUAL_WIDTH_PX};
use fibrolens_study::input::opening::Opening;
use fibrolens_study::scenario::overrides::Overrides;
use fibrolens_study::scenario::settings::{ModelKind, View};

const EXAMPLES: &str = "\
Examples:
  fibrolens section.tif                                 open it in the window
  fibrolens inspect section.tif                         check how it is read
  fibrolens run section.tif                             compare the two models, with no window
  fibrolens run slides/ --out reports --export report   write a page on each slide";

/// Homogenise a pattern of cardiac fibrosis, and compare the fine and the homogenised wave.
///
/// With no command, opens the window.
#[derive(Parser)]
#[command(name = "fibrolens", version, args_conflicts_with_subcommands = true, max_term_width = 110)]
#[command(after_help = EXAMPLES)]
pub struct Arguments {
    #[command(subcommand)]
    pub command: Option<Command>,
    /// An image, a scenario .toml, or preset:NAME
    pub input: Option<PathBuf>,
    /// The number of threads, up to one for each core [default: all cores]
    #[arg(long, global = true, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024))]
    pub threads: Option<u16>,
    #[command(flatten)]
    pub options: Options,
}

impl Arguments {
    /// The grammar, with every choice accepted in any letter case.
    pub fn grammar() -> clap::Command {
        let any_case = |command: clap::Command| {
            command.mut_args(|argument| {
                let takes_values = argument.get_action().takes_values();
                argument.ignore_case(takes_values)
            })
        };
        any_case(Self::command()).mut_subcommands(any_case)
    }
}

#[derive(Subcommand)]
pub enum Command {
    /// Simulate with no window, and report
    Run {
        /// An image, a scenario .toml, or preset:NAME; or a folder of slides, for a report on each
        input: PathBuf,
        /// Print one JSON object
        #[arg(long)]
        json: bool,
        #[command(flatten)]
        options: Options,
        #[command(flatten)]
        output: Output,
    },
    /// Find the tensors alone, and print them as CSV or write them to a folder
    #[command(alias = "homogenize")]
    Homogenise {
        /// An image, a scenario .toml, or preset:NAME
        input: PathBuf,
        #[command(flatten)]
        options: Options,
        #[command(flatten)]
        output: Output,
    },
    /// Say how an image is read
    Inspect {
        /// A mask or a micrograph: a picture, a slide, an array or a text matrix
        image: PathBuf,
        /// Print one JSON object
        #[arg(long)]
        json: bool,
        #[command(flatten)]
        options: Options,
    },
    /// Do many runs and gather them in one table. Run it again to resume, or to merge shards
    Sweep {
        /// The sweep's .toml file
        sweep: PathBuf,
        /// The folder for results.csv, results.svg and the journals
        #[arg(long, value_name = "DIR")]
        out: PathBuf,
        /// Do only part I of N, counted from 1
        #[arg(long, value_name = "I/N")]
        shard: Option<Shard>,
        /// Replace a results.csv that holds rows which this sweep lacks
        #[arg(long)]
        force: bool,
        /// Do again the runs whose results are from an earlier release's numerics
        #[arg(long)]
        rerun_older: bool,
    },
    /// Rank every method by its error against the fine model
    Compare {
        /// An image, a scenario .toml, or preset:NAME
        input: PathBuf,
        #[command(flatten)]
        options: Options,
    },
    /// List the built-in presets, or print one
    Presets {
        /// The preset to print as a scenario file
        name: Option<String>,
    },
    /// Print shell completions
    Completions {
        /// The shell to print them for
        shell: clap_complete::Shell,
    },
}

/// What every command that reads an INPUT takes.
#[derive(Args)]
#[command(about = None, long_about = None)]
pub struct Options {
    #[command(flatten)]
    pub overrides: Overrides,
    #[command(flatten)]
    pub choices: Choices,
}

impl Options {
    pub fn opening(self, input: PathBuf) -> Opening {
        Opening { input, choices: self.choices, overrides: self.overrides }
    }
}

#[derive(Args)]
#[command(next_help_heading = "Export")]
pub struct Output {
    /// Write results to this folder, with the scenario that made them
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// What to write [default for run: mask,tensors,activation,vtk,pictures,plots,electrograms; for homogenise: tensors]
    #[arg(long, value_name = "KINDS", value_delimiter = ',', requires = "out")]
    export: Option<Vec<Export>>,
    /// The views to draw; a film shows the first [default: voltage,activation]
    #[arg(long, value_name = "VIEWS", value_delimiter = ',', requires = "out")]
    view: Option<Vec<View>>,
    /// The panes to draw [default: fine,homogenised]
    #[arg(long, value_delimiter = ',', requires = "out")]
    panes: Option<Vec<ModelKind>>,
    /// The width of pictures and films, in pixels
    #[arg(long, value_name = "N", default_value_t = USUAL_WIDTH_PX, requires = "out")]
    width_px: usize,
    /// Simulated time between frames [default: whatever gives about 100]
    #[arg(long, value_name = "T", requires = "out")]
    frame_ms: Option<f64>,
    /// Draw on a dark background
    #[arg(long, requires = "out")]
    dark: bool,
    /// Overwrite files that exist, and remove those that an export of another scenario left
    #[arg(long)]
    force: bool,
}

impl Output {
    pub fn request(self, default_exports: &[Export], overrides: &Overrides) -> Option<Request> {
        let usual = Request::new(self.out?, default_exports);
        Some(Request {
            folder: usual.folder,
            exports: self.export.unwrap_or(usual.exports),
            views: self.view.unwrap_or(usual.views),
            panes: self.panes.unwrap_or(usual.panes),
            width_px: self.width_px,
            dark: self.dark,
            frame_ms: self.frame_ms,
            keeps_fibre_angle: overrides.fibre_angle.is_some(),
            overwrite: self.force,
        })
    }
}
