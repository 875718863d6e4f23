//! What an export would give, worked out in the background before it is asked for.

use std::sync::Arc;

use fibrolens_engine::error::Result;
use fibrolens_engine::progress::Progress;
use fibrolens_host::in_memory::MemoryFolder;
use fibrolens_study::export::export;
use fibrolens_study::export::request::Request;
use fibrolens_study::render::colour::Paper;
use fibrolens_study::render::figure::figure;
use fibrolens_study::render::pixmap_transfer;
use fibrolens_study::render::scene::Scene;
use serde::{Deserialize, Serialize};
use tiny_skia::Pixmap;

use super::stepper::Results;

/// Files are previewed by writing them to memory, which a larger tissue could fill.
pub const MOST_PREVIEWED_PX: usize = 2_000_000;
const PICTURE_WIDTH_PX: usize = 900;
const EXCERPT_BYTES: usize = 600;
const EXCERPT_LINES: usize = 5;
/// The endings of the files whose first lines are worth showing.
const TEXT_ENDINGS: [&str; 3] = [".csv", ".elem", ".ini"];

#[derive(Serialize, Deserialize)]
pub enum ExportPreview {
    Picture(#[serde(with = "pixmap_transfer")] Arc<Pixmap>),
    Files {
        /// Each file's name and size in bytes.
        files: Vec<(String, u64)>,
        /// The name and the first lines of one file of text.
        excerpt: Option<(String, String)>,
        notes: Vec<String>,
    },
}

impl ExportPreview {
    /// The picture that a request would write, which is also the last frame of its film.
    pub fn picture(request: &Request, scene: &Scene) -> Self {
        let picture = figure(scene, request.views[0], &request.panes, PICTURE_WIDTH_PX, Paper::new(request.dark));
        Self::Picture(Arc::new(picture))
    }

    pub fn files(request: &Request, scene: &Scene, results: &Results, progress: &Progress) -> Result<Self> {
        let folder = MemoryFolder::new("preview");
        let request = Request { folder: folder.path().into(), ..request.clone() };
        let (_, notes) = export(&request, scene, Some(&results.report), results.setup.blocks.as_deref(), progress)?;
        let files = folder.files();
        let text = files.iter().rfind(|(name, _)| TEXT_ENDINGS.iter().any(|ending| name.ends_with(ending)));
        let excerpt = text.map(|(name, bytes)| (name.clone(), first_lines(bytes)));
        Ok(Self::Files {
            files: files.into_iter().map(|(name, bytes)| (name, bytes.len() as u64)).collect(),
            excerpt,
            notes,
        })
    }
}

fn first_lines(bytes: &[u8]) -> String {
    String::from_utf8_lossy(&bytes[..bytes.len().min(EXCERPT_BYTES)])
        .lines()
        .take(EXCERPT_LINES)
        .collect::<Vec<_>>()
        .join("\n")
}
