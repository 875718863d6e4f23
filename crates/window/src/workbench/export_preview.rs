//! What an export would give, worked out in the background before it is asked for.

use std::io::Read;
use std::path::Path;
use std::sync::Arc;

use fibrolens_engine::error::Result;
use fibrolens_engine::progress::Progress;
use fibrolens_host::disk::{cannot_write, file_name};
use fibrolens_study::export::export;
use fibrolens_study::export::request::Request;
use fibrolens_study::render::colour::Paper;
use fibrolens_study::render::figure::figure;
use fibrolens_study::render::scene::Scene;
use tiny_skia::Pixmap;

use super::engine::Results;

/// Files are previewed by writing them to a temporary folder, which a larger tissue could fill.
pub const MOST_PREVIEWED_PX: usize = 2_000_000;
const PICTURE_WIDTH_PX: usize = 900;
const EXCERPT_BYTES: u64 = 600;
const EXCERPT_LINES: usize = 5;
/// The endings of the files whose first lines are worth showing.
const TEXT_ENDINGS: [&str; 3] = [".csv", ".elem", ".ini"];

pub enum ExportPreview {
    Picture(Arc<Pixmap>),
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
        let folder = tempfile::tempdir().map_err(|error| cannot_write(&std::env::temp_dir(), &error))?;
        let request = Request { folder: folder.path().into(), ..request.clone() };
        let (_, notes) = export(&request, scene, Some(&results.report), results.setup.blocks.as_deref(), progress)?;
        let entries = folder.path().read_dir().into_iter().flatten().flatten();
        let mut files: Vec<_> =
            entries.filter_map(|entry| Some((file_name(&entry.path()), entry.metadata().ok()?.len()))).collect();
        files.sort();
        let text = files.iter().rfind(|(name, _)| TEXT_ENDINGS.iter().any(|ending| name.ends_with(ending)));
        let excerpt = text.and_then(|(name, _)| Some((name.clone(), first_lines(&folder.path().join(name))?)));
        Ok(Self::Files { files, excerpt, notes })
    }
}

fn first_lines(path: &Path) -> Option<String> {
    let mut bytes = Vec::new();
    std::fs::File::open(path).ok()?.take(EXCERPT_BYTES).read_to_end(&mut bytes).ok()?;
    Some(String::from_utf8_lossy(&bytes).lines().take(EXCERPT_LINES).collect::<Vec<_>>().join("\n"))
}
