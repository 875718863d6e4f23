//! A picture of each lesson, painted in the background.

use std::sync::{Arc, OnceLock};

use tiny_skia::Pixmap;

use super::job::{Job, Waker};
use crate::error::Result;
use crate::progress::Progress;
use crate::render::colour::Paper;
use crate::render::pane::paint;
use crate::render::scene::Scene;
use crate::render::viewport::Viewport;
use crate::scenario::Scenario;
use crate::scenario::presets::PRESETS;
use crate::scenario::settings::{ModelKind, View};
use crate::tissue::point::PointPx;

pub struct Thumbnail {
    pub lesson: Scenario,
    pub picture: OnceLock<Arc<Pixmap>>,
}

/// In points. It is painted twice as fine.
pub const THUMBNAIL: [usize; 2] = [172, 108];

pub struct Thumbnails {
    pub lessons: Arc<[Thumbnail]>,
    _painting: Job<()>,
}

/// The fine model, with its wave about half way across.
fn thumbnail(lesson: &Scenario, progress: &Progress) -> Result<Pixmap> {
    let mut scenario = lesson.clone();
    scenario.run.models = vec![ModelKind::Fine];
    let grid = scenario.tissue.grid();
    let mut run = scenario.start(progress)?;
    run.advance_to((1.2 * grid.size_mm()[0]).min(20.0), progress)?;
    let scene = Scene::of(&run);
    let size_px = [grid.width_px, grid.height_px].map(|px| px as f64);
    // Filling the frame crops a long strip to its middle.
    let dots = THUMBNAIL.map(|points| 2 * points);
    let px_per_dot = (size_px[0] / dots[0] as f64).min(size_px[1] / dots[1] as f64);
    let spare_px = [0, 1].map(|i| size_px[i] - px_per_dot * dots[i] as f64);
    let viewport = Viewport { corner_px: PointPx::new(0.5 * spare_px[0], 0.8 * spare_px[1]), px_per_dot, dots };
    Ok(paint(&scene, &scene.layers(View::Voltage), ModelKind::Fine, &viewport, Paper::new(true)))
}

impl Thumbnails {
    pub fn start(waker: &Waker) -> Self {
        let lessons = PRESETS.iter().flat_map(|(name, _)| Scenario::preset(name));
        let lessons: Arc<[_]> = lessons.map(|lesson| Thumbnail { lesson, picture: OnceLock::new() }).collect();
        let (to_paint, each_done) = (lessons.clone(), waker.clone());
        let painting = Job::spawn(waker, move |progress| {
            for Thumbnail { lesson, picture } in to_paint.iter() {
                let painted = thumbnail(lesson, progress)?;
                picture.get_or_init(|| Arc::new(painted));
                each_done.wake();
            }
            Ok(())
        });
        Self { lessons, _painting: painting }
    }
}
