//! The lessons, by their pictures.

use std::sync::{Arc, OnceLock};

use egui::{TextureHandle, Ui, vec2};

use super::{Flow, footer};
use crate::app::App;
use crate::app::workbench::actions::Intent;
use crate::app::workbench::job::Job;
use crate::app::workbench::painter::image_of;
use crate::error::Result;
use crate::input::presets::PRESETS;
use crate::progress::Progress;
use crate::render::colour::Paper;
use crate::render::pane::{Viewport, paint};
use crate::render::scene::Scene;
use crate::scenario::Scenario;
use crate::scenario::settings::{ModelKind, View};
use crate::tissue::point::PointPx;

const THUMBNAIL: [usize; 2] = [172, 108];

pub struct Gallery {
    pub lessons: Arc<Vec<(Scenario, OnceLock<TextureHandle>)>>,
    _painting: Job<()>,
}

/// The fine model, with its wave about half way across.
fn thumbnail(lesson: &Scenario, progress: &Progress) -> Result<egui::ColorImage> {
    let mut scenario = lesson.clone();
    scenario.run.models = vec![ModelKind::Fine];
    let (grid, mut run) = (scenario.tissue.grid(), scenario.start(progress)?);
    run.advance_to((1.2 * grid.size_mm()[0]).min(20.0), progress)?;
    let (scene, size_px) = (Scene::of(&run), [grid.width_px, grid.height_px].map(|px| px as f64));
    // Filling the frame crops a long strip to its middle.
    let dots = THUMBNAIL.map(|points| 2 * points);
    let px_per_dot = (size_px[0] / dots[0] as f64).min(size_px[1] / dots[1] as f64);
    let spare_px = [0, 1].map(|i| size_px[i] - px_per_dot * dots[i] as f64);
    let viewport = Viewport { corner_px: PointPx::new(0.5 * spare_px[0], 0.8 * spare_px[1]), px_per_dot, dots };
    Ok(image_of(&paint(&scene, &scene.layers(View::Voltage), ModelKind::Fine, &viewport, Paper::new(true))))
}

impl Gallery {
    pub fn new(ctx: &egui::Context) -> Self {
        let lessons: Arc<Vec<_>> = Arc::new(
            PRESETS
                .iter()
                .flat_map(|(name, _)| Scenario::preset(name))
                .map(|lesson| (lesson, OnceLock::new()))
                .collect(),
        );
        let (to_paint, textures) = (lessons.clone(), ctx.clone());
        let painting = Job::spawn(ctx, move |progress| {
            for (lesson, slot) in to_paint.iter() {
                let image = thumbnail(lesson, progress)?;
                slot.get_or_init(|| textures.load_texture(&lesson.title, image, egui::TextureOptions::LINEAR));
                textures.request_repaint();
            }
            Ok(())
        });
        Self { lessons, _painting: painting }
    }

    pub fn show(&self, ui: &mut Ui, app: &mut App) -> Flow {
        ui.heading("Lessons");
        let (size, mut flow) = (vec2(THUMBNAIL[0] as f32, THUMBNAIL[1] as f32), Flow::Stay);
        for row in self.lessons.chunks(5) {
            ui.add_space(4.0);
            ui.horizontal_top(|ui| {
                for (lesson, thumbnail) in row {
                    ui.vertical(|ui| {
                        ui.set_width(size.x + 6.0);
                        ui.spacing_mut().button_padding = vec2(3.0, 3.0);
                        let button =
                            thumbnail.get().map_or(egui::Button::new("").min_size(size + vec2(6.0, 6.0)), |texture| {
                                egui::Button::new(egui::Image::new((texture.id(), size)))
                            });
                        let text = lesson.lesson.as_ref().map_or("", |lesson| &lesson.text);
                        if crate::app::ui::widgets::named(ui.add(button), &format!("Lesson: {}", lesson.title), text)
                            .clicked()
                        {
                            app.intend(Intent::Adopt(Box::new(lesson.clone())));
                            flow = Flow::Close;
                        }
                        ui.add(egui::Label::new(&lesson.title).wrap());
                    });
                }
            });
        }
        footer(ui, "Close", |_| flow)
    }
}
