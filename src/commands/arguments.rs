//! The grammar of the commands and their options.

use std::path::PathBuf;

use clap::builder::{PossibleValue, PossibleValuesParser, TypedValueParser};
use clap::{Args, CommandFactory, Parser, Subcommand};
use fibrolens_engine::spelling::{Choice, choice_named, help, name};
use fibrolens_study::export::journal::Shard;
use fibrolens_study::export::kind::Export;
use fibrolens_study::export::request::{Request, USUAL_WIDTH_PX};
use fibrolens_study::input::reading_settings;
use fibrolens_study::scenario::change::Change;
use fibrolens_study::scenario::run::ModelKind;
use fibrolens_study::scenario::setting::CommandKind;
use fibrolens_study::scenario::settings;
use fibrolens_study::scenario::view::View;

use super::cell::CellArguments;
use super::options::Options;
use super::sweep::SweepFolder;

/// The examples in the help of the program itself, and of each command that has any.
const EXAMPLES: [(&str, &str); 7] = [
    (
        "fibrolens",
        "\
  fibrolens section.tif                                 open it in the window
  fibrolens inspect section.tif                         check how it is read
  fibrolens run section.tif                             compare the two models, with no window
  fibrolens run slides/ --out reports --export report   write a page on each slide",
    ),
    (
        "run",
        "\
  fibrolens run mask.png --pixel-um 20
  fibrolens run preset:slowing --density 0.4 --json
  fibrolens run slides/ --out reports --export report",
    ),
    (
        "homogenise",
        "\
  fibrolens homogenise mask.png --block-um 250 > tensors.csv
  fibrolens homogenise mask.png --out mesh --export carp
  fibrolens homogenise atrium.vtk --density-field scar --out mesh --export carp",
    ),
    (
        "cell",
        "\
  fibrolens cell tp06-epi --drug dofetilide=2
  fibrolens cell model.cellml --paced-ms 500 --out plots",
    ),
    ("inspect", "fibrolens inspect section.tif --crop 0,0,2000,1500"),
    ("compare", "fibrolens compare preset:barrier"),
    ("sweep", "fibrolens sweep study.toml --out results --shard 2/8"),
];
/// The flags that the short help lists, beside those of the common settings.
const COMMON_FLAGS: [&str; 8] = ["json", "list", "out", "export", "shard", "rerun-older", "help", "version"];

/// Homogenise a pattern of cardiac fibrosis, and compare the fine and the homogenised wave. With no command, opens the window
#[derive(Parser)]
#[command(name = "fibrolens", version, args_conflicts_with_subcommands = true, max_term_width = 120)]
pub struct Arguments {
    #[command(subcommand)]
    pub command: Option<Command>,
    /// An image, volume, mesh, scenario .toml, or preset:NAME
    pub input: Option<PathBuf>,
    /// The number of threads, up to one for each core [default: all cores]
    #[arg(long, global = true, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024))]
    pub threads: Option<u16>,
    #[command(flatten)]
    pub options: Options,
}

impl Arguments {
    /// A command's help lists only the options that it has a use for, and the brief help only the common ones. The others are
    /// still accepted, since scripts pass one set of options to many commands.
    pub fn grammar(is_brief: bool) -> clap::Command {
        with_help(Self::command(), is_brief).mut_subcommands(|command| with_help(command, is_brief))
    }
}

fn with_help(command: clap::Command, is_brief: bool) -> clap::Command {
    let name = command.get_name().to_owned();
    let work = match name.as_str() {
        "inspect" => Some(CommandKind::Inspect),
        "homogenise" => Some(CommandKind::Homogenise),
        "compare" => Some(CommandKind::Compare),
        "cell" => Some(CommandKind::Cell),
        _ => None,
    };
    let of_scenario = settings::ALL
        .iter()
        .filter_map(|setting| Some((setting.flag?, work.is_none_or(|work| setting.is_used_by(work)))));
    let of_reading =
        reading_settings::ALL.iter().filter_map(|setting| Some((setting.flag?, work != Some(CommandKind::Cell))));
    let declared: Vec<_> = of_scenario.chain(of_reading).collect();
    let is_listed = |long: &str| match declared.iter().find(|(flag, _)| flag.long == long) {
        Some(_) if name == "cell" && long == "cell" => false,
        Some((flag, is_used)) if name == "cell" => *is_used && (!is_brief || !flag.long.starts_with("cell-")),
        Some((flag, is_used)) => *is_used && (!is_brief || flag.is_common && name != "fibrolens"),
        None if is_brief => COMMON_FLAGS.contains(&long) && (long != "shard" || name == "sweep"),
        None => !(work == Some(CommandKind::Homogenise) && long == "frame-ms"),
    };
    let examples =
        EXAMPLES.iter().find(|(command, _)| *command == name).map(|(_, lines)| format!("Examples:\n  {lines}"));
    let help =
        clap::Arg::new("help").short('h').long("help").action(clap::ArgAction::HelpShort).help_heading("Options");
    command
        .disable_help_flag(true)
        .arg(help.help("Print the common options with -h, and all with --help"))
        .mut_args(|argument| {
            let is_hidden = argument.get_long().is_some_and(|long| !is_listed(long));
            let argument = if is_brief { argument.help_heading(None) } else { argument };
            argument.hide(is_hidden)
        })
        .after_help(examples.unwrap_or_default())
}

/// Reads a choice in any letter case, and lists its values in the help.
fn choice<T: Choice + Send + Sync + 'static>() -> impl TypedValueParser<Value = T> {
    let values = T::VARIANTS.iter().map(|choice| PossibleValue::new(name(choice)).help(help(choice)));
    PossibleValuesParser::new(values).try_map(|text| choice_named(&text).ok_or("it is not one of the choices"))
}

#[derive(Subcommand)]
pub enum Command {
    /// Simulate with no window, and report
    Run {
        /// An image, volume, mesh, scenario or preset:NAME, or a folder of slides to report on
        input: PathBuf,
        /// Print one JSON object
        #[arg(long)]
        json: bool,
        /// For inducibility: do only part I of N of the trials, counted from 1. Run it again with no shard to merge them
        #[arg(long, value_name = "I/N", requires = "out")]
        shard: Option<Shard>,
        #[command(flatten)]
        options: Options,
        #[command(flatten)]
        output: Output,
    },
    /// Find the tensors alone, and print them as CSV or write them to a folder
    #[command(alias = "homogenize")]
    Homogenise {
        /// An image, volume, mesh, scenario .toml, or preset:NAME
        input: PathBuf,
        #[command(flatten)]
        options: Options,
        #[command(flatten)]
        output: Output,
    },
    /// Say how an image, a volume or a mesh is read
    Inspect {
        /// A mask or a micrograph: a picture, a slide, an array, a text matrix or a volume; or a mesh
        image: PathBuf,
        /// Print one JSON object
        #[arg(long)]
        json: bool,
        #[command(flatten)]
        options: Options,
    },
    /// Simulate one cell, and measure its action potential
    Cell(CellArguments),
    /// Do many runs and gather them in one table. Run it again to resume, or to merge shards
    Sweep {
        /// The sweep's .toml file
        sweep: PathBuf,
        #[command(flatten)]
        folder: SweepFolder,
    },
    /// Rank every method by its error against the fine model
    Compare {
        /// An image, volume, mesh, scenario .toml, or preset:NAME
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
        #[arg(ignore_case = true)]
        shell: clap_complete::Shell,
    },
}

#[derive(Args)]
#[command(next_help_heading = "Export")]
pub struct Output {
    /// Write results to this folder, with the scenario that made them
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// What to write [default: data, pictures and plots; for homogenise, tensors]
    #[arg(long, value_name = "KINDS", value_delimiter = ',', requires = "out", ignore_case = true, value_parser = choice::<Export>())]
    export: Option<Vec<Export>>,
    /// The views to draw; a film shows the first [default: voltage,activation]
    #[arg(long, value_name = "VIEWS", value_delimiter = ',', requires = "out", ignore_case = true, value_parser = choice::<View>())]
    view: Option<Vec<View>>,
    /// The panes to draw [default: fine,homogenised]
    #[arg(long, value_delimiter = ',', requires = "out", ignore_case = true, value_parser = choice::<ModelKind>())]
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
    pub fn request(self, default_exports: &[Export], overrides: &Change) -> Option<Request> {
        let usual = Request::new(self.out?, default_exports);
        Some(Request {
            folder: usual.folder,
            exports: self.export.unwrap_or(usual.exports),
            views: self.view.unwrap_or(usual.views),
            panes: self.panes.unwrap_or(usual.panes),
            width_px: self.width_px,
            dark: self.dark,
            frame_ms: self.frame_ms,
            keeps_fibre_angle: overrides.has(&settings::FIBRE_ANGLE),
            overwrite: self.force,
        })
    }
}
