//! What is to be exported, and where.

use std::path::PathBuf;

use fibrolens_engine::error::{Result, refuse};
use fibrolens_engine::simulate::clock::DT_MS;
use fibrolens_host::disk::{self, Draft};
use fibrolens_host::inputs::is_input;
use serde::{Deserialize, Serialize};
use strum::VariantArray;

use super::kind::{Export, REPORT_FILE, SCENARIO_FILE, spare_name, usual_name};
use crate::render::figure::WIDTH_PX;
use crate::scenario::run::ModelKind;
use crate::scenario::text::HEADING;
use crate::scenario::view::View;

pub const USUAL_WIDTH_PX: usize = 1200;

/// What to export from a run, into which folder, and how its pictures are drawn.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Request {
    pub folder: PathBuf,
    pub exports: Vec<Export>,
    /// The views to draw. A picture is made of each, and a film shows the first.
    pub views: Vec<View>,
    pub panes: Vec<ModelKind>,
    pub width_px: usize,
    pub dark: bool,
    /// Simulated time between frames; if absent, whatever gives about 100.
    pub frame_ms: Option<f64>,
    /// Whether a report keeps the fibre angle even if it is the default. Otherwise it lays default fibres along the strands.
    pub keeps_fibre_angle: bool,
    pub overwrite: bool,
}

impl Request {
    /// A request for these kinds of export, with pictures as the command line draws them by default.
    pub fn new(folder: PathBuf, exports: &[Export]) -> Self {
        Self {
            folder,
            exports: exports.into(),
            views: vec![View::Voltage, View::Activation],
            panes: ModelKind::BOTH.into(),
            width_px: USUAL_WIDTH_PX,
            dark: false,
            frame_ms: None,
            keeps_fibre_angle: false,
            overwrite: false,
        }
    }

    fn names_in_folder(&self) -> Vec<String> {
        let entries = self.folder.read_dir().into_iter().flatten().flatten();
        let mut names: Vec<_> = entries.map(|entry| disk::file_name(&entry.path())).collect();
        names.sort();
        names
    }

    /// The path for an exported file: under its spare name, if its usual name is that of an input.
    pub fn path_for(&self, file: &str) -> PathBuf {
        let path = self.folder.join(file);
        if is_input(&path) { self.folder.join(spare_name(file)) } else { path }
    }

    fn writes(&self, file: &str) -> bool {
        [SCENARIO_FILE, REPORT_FILE].contains(&file) || self.exports.iter().any(|export| export.writes(file))
    }

    /// The files in the folder that this export could replace or remove.
    pub fn clashes(&self) -> Vec<String> {
        let has_earlier = self.folder.join(SCENARIO_FILE).exists();
        let mut names = self.names_in_folder();
        names.retain(|file| {
            self.writes(file) || has_earlier && is_a_result(file) && !Export::Mask.writes(&usual_name(file))
        });
        names
    }

    /// The files in the folder that would pass for results of the scenario with this text, and are not.
    pub fn outdated(&self, scenario_text: &str) -> Vec<String> {
        let spare_scenario = spare_name(SCENARIO_FILE);
        let read = |file: &str| std::fs::read_to_string(self.folder.join(file));
        let earlier = read(&spare_scenario).or_else(|_| read(SCENARIO_FILE)).unwrap_or_default();
        let is_outdated = |file: &String| {
            if *file == spare_scenario {
                earlier.starts_with(HEADING)
            } else if earlier == scenario_text {
                // The same run's other files still hold. A series does not, since the new one may be shorter.
                self.exports.iter().any(|export| export.moves() && export.writes(file))
            } else {
                is_a_result(file) && (earlier.starts_with(HEADING) || self.writes(file))
            }
        };
        self.names_in_folder().into_iter().filter(is_outdated).collect()
    }

    /// Refuses what would fail, before any long work, and creates the folder.
    pub fn prepare(&self) -> Result<()> {
        if !WIDTH_PX.contains(&self.width_px) || self.frame_ms.is_some_and(|ms| !(DT_MS..=1e5).contains(&ms)) {
            refuse!(
                "Pictures must be from {} to {} pixels wide, and frames at least {DT_MS} ms apart.",
                WIDTH_PX.start(),
                WIDTH_PX.end()
            );
        }
        if let Some(name) = self.clashes().first().filter(|_| !self.overwrite) {
            return Err(disk::already_exists(&self.folder.join(name)));
        }
        disk::ensure_folder(&self.folder)?;
        let mut replaced = self.names_in_folder().into_iter().filter(|name| self.writes(name));
        replaced.try_for_each(|name| disk::require_replaceable(&self.path_for(&name)))?;
        Draft::new(&self.path_for(SCENARIO_FILE)).map(drop)
    }

    /// Whether the export writes or draws the blocks' tensors.
    pub fn uses_blocks(&self) -> bool {
        self.writes_blocks() || self.draws_blocks()
    }

    pub fn writes_blocks(&self) -> bool {
        [Export::Tensors, Export::Vtk, Export::Carp].into_iter().any(|export| self.wants(export))
    }

    pub fn draws_blocks(&self) -> bool {
        self.views.iter().any(|view| view.shows_tensors())
    }

    pub fn wants(&self, export: Export) -> bool {
        self.exports.contains(&export)
    }
}

/// Whether some export writes a file of this name.
fn is_a_result(file: &str) -> bool {
    let is_written = |file: &str| file == REPORT_FILE || Export::VARIANTS.iter().any(|export| export.writes(file));
    is_written(&usual_name(file))
}
