//! Reading an image: the original beside the mask that it gives.

mod controls;

use std::path::PathBuf;
use std::sync::Arc;

use egui::{Color32, ColorImage, Rect, Sense, TextureHandle, TextureOptions, Ui, Vec2, pos2, vec2};

use super::{Flow, footer};
use crate::app::actions::Task;
use crate::app::job::Derived;
use crate::app::painter::{Same, image_of};
use crate::app::theme::{OVERLAY, colour};
use crate::app::{App, widgets};
use crate::cli::arguments::Options;
use crate::error::Result;
use crate::files::disk::file_name;
use crate::files::image::Image;
use crate::files::picture::colour::{COLLAGEN, MUSCLE, Paper};
use crate::files::picture::pane::{Viewport, paint};
use crate::files::picture::scene::Scene;
use crate::progress::Progress;
use crate::scenario::Scenario;
use crate::scenario::settings::{ModelKind, View};
use crate::scenario::setup::coarse_pixel_warning;
use crate::slide::picture::Picture;
use crate::slide::reading::Reading;
use crate::tissue::import::{Choices, Which};
use crate::tissue::mask::Pixel;
use crate::tissue::survey::{Survey, fibre_angle_deg};

const PREVIEW_DOTS: usize = 900;
const CONTROLS_WIDTH: f32 = 320.0;

/// What dragging or clicking on the original does.
#[derive(Clone, Copy, PartialEq)]
pub enum Pointing {
    Crop,
    ScaleBar,
    Eyedropper(Pixel),
}

pub struct Outcome {
    pub reading: Reading,
    survey: Survey,
    pub fibre_angle_deg: Option<f64>,
    memory_bytes: usize,
    texture: TextureHandle,
}

pub struct Preview {
    pub outcome: Result<Outcome>,
}

pub struct ImportDialog {
    pub path: PathBuf,
    image: Arc<Image>,
    pub picture: Arc<Picture>,
    pub choices: Choices,
    /// From the command line: the mask is taken without asking.
    options: Option<Options>,
    /// Replace the document's mask, and keep its other settings.
    into_document: bool,
    original: Derived<(Same<Picture>, Option<usize>), TextureHandle>,
    pub preview: Derived<(Same<Image>, Choices), Preview>,
    pub pointing: Pointing,
    /// The ends of the scale bar in the image's pixels, and its length.
    pub scale_bar: (Option<[[f64; 2]; 2]>, f64),
    pub use_fibre_angle: bool,
}

fn original(picture: &Picture, channel: Option<usize>) -> ColorImage {
    let step = picture.width.max(picture.height).div_ceil(PREVIEW_DOTS);
    let places = (0..picture.height)
        .step_by(step)
        .flat_map(|row| (0..picture.width).step_by(step).map(move |col| row * picture.width + col));
    let pixels = places.map(|at| {
        picture
            .sample(at, channel.filter(|&channel| channel < picture.channels))
            .map_or(Color32::TRANSPARENT, |sample| colour(sample.rgb))
    });
    ColorImage::new([picture.width.div_ceil(step), picture.height.div_ceil(step)], pixels.collect())
}

fn preview(ctx: &egui::Context, image: &Image, choices: &Choices, progress: &Progress) -> Result<Preview> {
    progress.begin("Reading the image");
    let outcome = image.read(choices, progress).map(|reading| {
        let mut scenario = Scenario::blank(1, 1);
        scenario.tissue.set_mask(reading.mask.clone());
        let (scene, paper) =
            (Scene::bare(&scenario, reading.mask.clone()), Paper::new(ctx.theme() == egui::Theme::Dark));
        let viewport = Viewport::fitting([reading.mask.width_px(), reading.mask.height_px()], [PREVIEW_DOTS; 2]);
        let texture = ctx.load_texture(
            "mask",
            image_of(&paint(&scene, &scene.layers(View::Phi), ModelKind::Fine, &viewport, paper)),
            TextureOptions::LINEAR,
        );
        Outcome {
            survey: Survey::of(&reading.mask),
            fibre_angle_deg: fibre_angle_deg(&reading.mask),
            memory_bytes: scenario.memory_bytes(),
            texture,
            reading,
        }
    });
    progress.check().map(|()| Preview { outcome })
}

/// Shows a texture as large as fits a square, at the square's top left.
fn show_texture(ui: &mut Ui, texture: Option<&TextureHandle>, side: Vec2, name: &str, sense: Sense) -> egui::Response {
    let (room, _) = ui.allocate_exact_size(side, Sense::hover());
    ui.painter().rect_filled(room, 0.0, ui.visuals().extreme_bg_color);
    let size = texture.map_or(side, |texture| texture.size_vec2() * (side / texture.size_vec2()).min_elem());
    let rect = Rect::from_center_size(room.center(), size);
    texture.map(|texture| {
        ui.painter().image(texture.id(), rect, Rect::from_min_max(pos2(0.0, 0.0), pos2(1.0, 1.0)), Color32::WHITE)
    });
    let response = ui.interact(rect, ui.scope_id().with(name), sense);
    response.widget_info(|| egui::WidgetInfo::labeled(egui::Role::Image, true, name));
    response
}

impl ImportDialog {
    pub fn new(path: PathBuf, image: Image, choices: Choices, options: Option<Options>) -> Self {
        let (original, preview) = Default::default();
        Self {
            path,
            picture: image.first.clone(),
            choices: image.complete(&choices),
            image: Arc::new(image),
            options,
            into_document: false,
            original,
            preview,
            pointing: Pointing::Crop,
            scale_bar: (None, 100.0),
            use_fibre_angle: false,
        }
    }

    pub fn for_document(self) -> Self {
        Self { into_document: true, ..self }
    }

    pub fn show(&mut self, ui: &mut Ui, app: &mut App) -> Flow {
        let (ctx, picture) = (ui.ctx().clone(), Same(self.picture.clone()));
        let for_original = ctx.clone();
        let sharp = TextureOptions { magnification: egui::TextureFilter::Nearest, ..TextureOptions::LINEAR };
        self.original.update(ui.ctx(), (picture, self.choices.channel), move |(picture, channel), _| {
            Ok(for_original.load_texture("original", original(&picture.0, channel), sharp))
        });
        self.preview.update(
            ui.ctx(),
            (Same(self.image.clone()), self.choices.clone()),
            move |(image, choices), progress| preview(&ctx, &image.0, &choices, progress),
        );
        let ready = self.preview.job.is_none() && self.preview.value().is_some_and(|preview| preview.outcome.is_ok());
        if let Some(job) = self.preview.job.as_ref().filter(|_| self.options.is_some()) {
            widgets::progress(ui, &job.progress);
            return Flow::Stay;
        }
        let outcome = self.preview.value().and_then(|preview| preview.outcome.as_ref().ok());
        let is_sure = outcome.is_some_and(|outcome| outcome.reading.source.doubts.is_empty());
        if ready && is_sure && self.options.is_some() {
            return self.accept(app);
        }
        self.options = None;

        let screen = ui.ctx().content_rect().size();
        let side = ((screen.x.min(1500.0) - CONTROLS_WIDTH - 100.0) / 2.0).min(screen.y - 290.0).max(120.0);
        ui.set_width(2.0 * side + CONTROLS_WIDTH + 24.0);
        ui.heading(format!("Read {}", file_name(&self.path)));
        let mut page = self.picture.page;
        ui.horizontal_top(|ui| {
            ui.vertical(|ui| {
                ui.set_width(2.0 * side + 6.0);
                ui.horizontal_top(|ui| {
                    ui.vertical(|ui| self.show_original(ui, side));
                    ui.vertical(|ui| self.show_mask(ui, side));
                });
                egui::ScrollArea::vertical()
                    .id_salt("summary")
                    .min_scrolled_height(120.0)
                    .max_height(120.0)
                    .auto_shrink(false)
                    .show(ui, |ui| self.summary(ui));
            });
            ui.add_space(6.0);
            let controls = egui::ScrollArea::vertical()
                .id_salt("controls")
                .min_scrolled_height(side + 146.0)
                .max_height(side + 146.0)
                .auto_shrink(false);
            controls.show(ui, |ui| ui.vertical(|ui| self.controls(ui, &mut page)));
        });
        if page != self.image.selection.page.unwrap_or(1) && app.task.is_none() {
            let (path, choices, into_document) =
                (self.path.clone(), Choices { page: Some(page), ..self.choices.clone() }, self.into_document);
            app.spawn(move |progress| {
                let picture = Image::open(&path, &choices, progress)?;
                Ok(Task::Image(Box::new(Self { into_document, ..Self::new(path, picture, choices, None) })))
            });
        }
        footer(
            ui,
            "Cancel",
            |ui| if widgets::primary(ui, ready, "Use this mask") { self.accept(app) } else { Flow::Stay },
        )
    }

    fn accept(&self, app: &mut App) -> Flow {
        let Some(Ok(outcome)) = self.preview.value().map(|preview| &preview.outcome) else { return Flow::Stay };
        let mut scenario = if self.into_document {
            app.document.scenario.clone()
        } else {
            Scenario { title: file_name(&self.path), ..Scenario::blank(1, 1) }
        };
        outcome.reading.apply(&mut scenario);
        scenario.tissue.fibre_angle_deg = outcome
            .fibre_angle_deg
            .filter(|_| self.use_fibre_angle)
            .map_or(scenario.tissue.fibre_angle_deg, f64::round);
        self.options.iter().for_each(|options| options.apply(&mut scenario));
        if self.into_document {
            scenario.drop_points_outside();
            app.document.scenario = scenario;
            app.camera.fit();
        } else {
            app.adopt(scenario, None);
        }
        app.preferences.remember(&self.path);
        app.reading =
            [format!("{}.", outcome.reading.size), format!("Read as: {}.", outcome.reading.description)].into();
        Flow::Close
    }

    fn show_original(&mut self, ui: &mut Ui, side: f32) {
        let hint = match self.pointing {
            Pointing::Crop => "drag to crop",
            Pointing::ScaleBar => "drag along the scale bar",
            Pointing::Eyedropper(_) => "click a typical spot",
        };
        ui.label(format!("Original: {hint}"));
        let response =
            show_texture(ui, self.original.value(), Vec2::splat(side), "Original image", Sense::click_and_drag())
                .on_hover_cursor(egui::CursorIcon::Crosshair);
        let (rect, size) = (response.rect, [self.picture.width as f64, self.picture.height as f64]);
        let in_image =
            |at: egui::Pos2| [0, 1].map(|i| f64::from(((at - rect.min) / rect.size())[i].clamp(0.0, 1.0)) * size[i]);
        let on_screen =
            |at: [f64; 2]| rect.min + vec2((at[0] / size[0]) as f32, (at[1] / size[1]) as f32) * rect.size();
        let dragged = ui
            .input(|input| input.pointer.press_origin())
            .zip(response.interact_pointer_pos())
            .filter(|_| response.dragged())
            .map(|(from, to)| [from, to].map(in_image));
        match (self.pointing, dragged, response.interact_pointer_pos().filter(|_| response.clicked())) {
            (Pointing::Crop, Some([from, to]), _) => {
                let [left, top] = [0, 1].map(|i| from[i].min(to[i]).min(size[i] - 1.0) as usize);
                let [width, height] =
                    [(0, left), (1, top)].map(|(i, start)| (from[i].max(to[i]).ceil() as usize - start).max(1));
                self.choices.crop_px = Some([left, top, width, height]);
            }
            (Pointing::ScaleBar, Some(ends), _) => {
                self.scale_bar.0 = Some(ends);
                self.apply_scale_bar();
            }
            (Pointing::Eyedropper(class), _, Some(at)) => {
                let [col, row] = [0, 1].map(|i| in_image(at)[i].min(size[i] - 1.0) as usize);
                let picked = self
                    .picture
                    .sample(row * self.picture.width + col, None)
                    .map(|sample| Which::Colours(vec![sample.rgb]));
                *[&mut self.choices.muscle, &mut self.choices.collagen, &mut self.choices.empty][class as usize] =
                    picked;
                self.pointing = Pointing::Crop;
            }
            _ => {}
        }
        let crop = self.choices.crop_px.map(|[left, top, width, height]| {
            [[left, top], [left + width, top + height]].map(|corner| on_screen(corner.map(|px| px as f64)))
        });
        for (width, colour) in [(3.5, Color32::BLACK), (1.5, OVERLAY)] {
            crop.map(|[low, high]| {
                ui.painter().rect_stroke(Rect::from_min_max(low, high), 0.0, (width, colour), egui::StrokeKind::Middle)
            });
            self.scale_bar
                .0
                .filter(|_| self.pointing == Pointing::ScaleBar)
                .map(|ends| ui.painter().line_segment(ends.map(on_screen), (width, colour)));
        }
    }

    pub fn apply_scale_bar(&mut self) {
        let length_px =
            self.scale_bar.0.map(|[from, to]| (to[0] - from[0]).hypot(to[1] - from[1])).filter(|&px| px >= 1.0);
        self.choices.pixel_um = length_px
            .and_then(|px| crate::numbers::figures(self.scale_bar.1 / px, 4).parse().ok())
            .or(self.choices.pixel_um);
    }

    fn show_mask(&self, ui: &mut Ui, side: f32) {
        ui.horizontal(|ui| {
            ui.set_max_height(ui.text_style_height(&egui::TextStyle::Body));
            ui.spacing_mut().interact_size.y = 0.0;
            ui.label("Mask:");
            for (rgb, name) in [(MUSCLE, "muscle"), (COLLAGEN, "collagen")] {
                widgets::swatch(ui, colour(rgb));
                ui.label(name);
            }
            ui.weak("empty is hatched");
        });
        let texture =
            self.preview.value().and_then(|preview| preview.outcome.as_ref().ok()).map(|outcome| &outcome.texture);
        show_texture(ui, texture, Vec2::splat(side), "Resulting mask", Sense::hover());
    }

    fn summary(&self, ui: &mut Ui) {
        match self.preview.result.as_ref().map(|result| result.as_ref().and_then(|preview| preview.outcome.as_ref())) {
            Some(Ok(Outcome { reading, survey, memory_bytes, .. })) => {
                ui.strong(format!("{}.", reading.size));
                ui.label(format!("Read as: {}.", reading.description));
                let [collagen, empty, islands] =
                    [survey.fibrosis(), survey.empty_fraction, survey.island_fraction].map(|share| 100.0 * share);
                ui.label(format!(
                    "Collagen is {collagen:.1}% of the tissue, {empty:.1}% of the image is empty, and {islands:.1}% of the muscle lies in islands. A run needs about {} MB.",
                    memory_bytes.div_ceil(1_000_000)
                ));
                reading.resampling().map(|text| ui.label(text));
                let coarse =
                    coarse_pixel_warning(reading.placement.pixel_um, crate::Tissue::default().across_mm2_per_ms);
                reading
                    .source
                    .warnings()
                    .iter()
                    .chain(&coarse)
                    .chain(&survey.warnings())
                    .for_each(|warning| widgets::warning(ui, warning));
            }
            Some(Err(error)) => widgets::error(ui, error),
            None => {}
        }
        self.preview.job.iter().for_each(|job| widgets::progress(ui, &job.progress));
    }
}
