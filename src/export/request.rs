//! What is to be exported, and where.

use std::path::PathBuf;

use super::kind::Export;
use crate::error::{Result, refuse};
use crate::files::disk::{self, Draft};
use crate::render::figure::WIDTH_PX;
use crate::scenario::settings::{ModelKind, View};
use crate::simulate::DT_MS;

#[derive(Clone, Debug, PartialEq)]
pub struct Request {
    pub folder: PathBuf,
    pub exports: Vec<Export>,
    /// A picture is made of each; a film shows the first.
    pub views: Vec<View>,
    pub panes: Vec<ModelKind>,
    pub width_px: usize,
    pub dark: bool,
    /// Simulated time between frames; if absent, whatever gives about 100.
    pub frame_ms: Option<f64>,
    pub overwrite: bool,
}

impl Request {
    /// The files in the folder that this export could replace.
    pub fn clashes(&self) -> Vec<String> {
        let prefixes =
            || self.exports.iter().flat_map(|export| export.prefixes()).chain(&["scenario.toml", "report.json"]);
        let names = self.folder.read_dir().into_iter().flatten().flatten().map(|entry| disk::file_name(&entry.path()));
        let mut names: Vec<_> = names.filter(|name| prefixes().any(|prefix| name.starts_with(prefix))).collect();
        names.sort();
        names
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
            refuse!(
                "{} already exists. Choose another folder, or allow overwriting (--force).",
                self.folder.join(name).display()
            );
        }
        disk::ensure_folder(&self.folder)?;
        Draft::new(&self.folder.join("scenario.toml")).map(drop)
    }

    /// Whether it writes or draws the blocks' tensors.
    pub fn uses_blocks(&self) -> bool {
        self.writes_blocks() || self.draws_blocks()
    }

    pub fn writes_blocks(&self) -> bool {
        [Export::Tensors, Export::Vtk, Export::Carp].into_iter().any(|export| self.wants(export))
    }

    pub fn draws_blocks(&self) -> bool {
        self.views.iter().any(|view| matches!(view, View::Phi | View::Tensors | View::Anisotropy | View::Trust))
    }

    pub fn wants(&self, export: Export) -> bool {
        self.exports.contains(&export)
    }
}
