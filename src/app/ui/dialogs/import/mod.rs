//! Reading an image: the original beside the mask that it gives.

mod canvas;
mod controls;
mod preview;

use std::path::{Path, PathBuf};
use std::sync::Arc;

use egui::{RichText, Ui};

use self::canvas::Canvas;
use self::controls::Controls;
use self::preview::Preview;
use super::Flow;
use crate::app::App;
use crate::app::ui::{bridge, widgets};
use crate::app::workbench::actions::Task;
use crate::app::workbench::job::Derived;
use crate::error::Result;
use crate::experiment::memory::needed_bytes;
use crate::experiment::warnings::coarse_pixel_warning;
use crate::files::disk::file_name;
use crate::files::image::Selection;
use crate::input::image::Image;
use crate::progress::Progress;
use crate::scenario::Scenario;
use crate::scenario::overrides::Overrides;
use crate::tissue::import::Choices;
use crate::tissue::stroke::mark_both_tissues;

const CONTROLS_WIDTH: f32 = 320.0;
/// Work this short shows no progress bar, which would flicker at every stroke.
const QUICK_S: f64 = 0.5;
const SUMMARY_HEIGHT: f32 = 132.0;

/// What becomes of the mask.
#[derive(Clone)]
pub enum Purpose {
    NewDocument,
    /// A new document with the command line's options. A reading that is sure is taken without asking.
    Argument(Box<Overrides>),
    /// It replaces the document's mask, and the other settings stay.
    SameDocument,
}

pub struct ImportDialog {
    path: PathBuf,
    image: Arc<Image>,
    choices: Choices,
    purpose: Purpose,
    is_shown: bool,
    /// The last page or variable that was asked for, so that one that cannot be opened is not asked for again.
    requested: Selection,
    preview: Derived<Choices, Arc<Preview>>,
    /// When the work in hand began, by the window's clock.
    busy_since_s: Option<f64>,
    canvas: Canvas,
    use_fibre_angle: bool,
}

impl ImportDialog {
    /// Decodes the image, so it belongs on a background thread.
    pub fn open(path: &Path, choices: &Choices, purpose: Purpose, progress: &Progress) -> Result<Task> {
        let image = Image::open(path, choices, progress)?;
        let mut choices = image.complete(choices);
        choices.examples_on.take_if(|file| *file == image.first.file);
        if choices.examples_on.is_none() {
            choices = image.with_strokes(&choices, progress)?;
        }
        Ok(Task::Image(Box::new(Self {
            path: path.into(),
            requested: image.selection.clone(),
            image: Arc::new(image),
            choices,
            is_shown: !matches!(purpose, Purpose::Argument(_)),
            purpose,
            preview: Derived::default(),
            busy_since_s: None,
            canvas: Canvas::default(),
            use_fibre_angle: false,
        })))
    }

    /// Whether closing it would lose strokes.
    pub fn has_work(&self) -> bool {
        !self.choices.strokes.is_empty()
    }

    /// Strokes take over from the other choices of class once they mark both muscle and collagen.
    fn in_effect(&self) -> Choices {
        let mut choices = self.choices.clone();
        if mark_both_tissues(&choices.strokes) {
            controls::reset_classes(&mut choices);
            choices.stain = None;
        } else {
            choices.strokes.clear();
        }
        choices
    }

    /// The mask of the choices as they stand.
    pub fn ready(&self) -> Option<&Arc<Preview>> {
        self.preview.value().filter(|preview| preview.asked == self.in_effect())
    }

    pub fn show(&mut self, ui: &mut Ui, app: &mut App) -> Flow {
        let image = self.image.clone();
        let work = move |choices, progress: &Progress| Preview::of(&image, &choices, progress).map(Arc::new);
        if self.canvas.is_drawing() {
            self.preview.follow(&bridge::waker(ui.ctx()), self.in_effect(), work);
        } else {
            self.preview.update(&bridge::waker(ui.ctx()), self.in_effect(), work);
        }
        if !self.is_shown {
            if let Some(job) = &self.preview.job {
                widgets::progress(ui, &job.progress);
                return Flow::Stay;
            }
            if self.ready().is_some_and(|preview| preview.reading.source.doubts.is_empty()) {
                return self.accept(app);
            }
            self.is_shown = true;
        }

        let screen = ui.ctx().content_rect().size();
        let side = ((screen.x.min(1900.0) - CONTROLS_WIDTH - 100.0) / 2.0)
            .min(screen.y - 170.0 - SUMMARY_HEIGHT)
            .max(120.0)
            .floor();
        ui.set_width(2.0 * side + CONTROLS_WIDTH + 24.0);
        ui.heading(format!("Read {}", file_name(&self.path)));
        let (preview, before) = (self.preview.value().cloned(), self.choices.clone());
        ui.horizontal_top(|ui| {
            ui.vertical(|ui| {
                ui.set_width(2.0 * side + 6.0);
                self.canvas.show(ui, side, &self.image, preview.as_ref(), &mut self.choices);
                scrolled(ui, "summary", SUMMARY_HEIGHT, |ui| self.summary(ui));
            });
            ui.add_space(6.0);
            let mut controls = Controls {
                picture: &self.image.first,
                preview: preview.as_deref(),
                choices: &mut self.choices,
                canvas: &mut self.canvas,
                use_fibre_angle: &mut self.use_fibre_angle,
            };
            scrolled(ui, "controls", side + SUMMARY_HEIGHT + 29.0, |ui| controls.show(ui));
        });
        if self.choices != before {
            ui.ctx().request_repaint();
        }
        self.reopen_if_needed(app);
        ui.add_space(6.0);
        ui.horizontal(|ui| self.last_line(ui, app)).inner
    }

    fn last_line(&mut self, ui: &mut Ui, app: &mut App) -> Flow {
        let is_ready = self.ready().is_some() && self.image.selection == self.requested;
        if widgets::primary(ui, is_ready, "Use this mask") {
            return self.accept(app);
        }
        let flow = if ui.button("Cancel").clicked() { Flow::Close } else { Flow::Stay };
        let at_work =
            app.task.as_ref().map(|task| &task.progress).or(self.preview.job.as_ref().map(|job| &job.progress));
        let now_s = ui.input(|input| input.time);
        self.busy_since_s = at_work.map(|_| self.busy_since_s.unwrap_or(now_s));
        match (at_work, app.notice.as_ref().filter(|_| self.image.selection != self.requested)) {
            (Some(_), _) if self.busy_since_s > Some(now_s - QUICK_S) => {
                ui.ctx().request_repaint_after_secs(QUICK_S as f32)
            }
            (Some(progress), _) => widgets::progress(ui, progress),
            (None, Some(notice)) => widgets::error(ui, &notice.text),
            (None, None) => {}
        }
        flow
    }

    /// Another page or variable must be decoded.
    fn reopen_if_needed(&mut self, app: &mut App) {
        let wanted = Selection::of(&self.in_effect());
        if wanted != self.requested && app.task.is_none() {
            self.requested = wanted;
            let (path, choices, purpose) = (self.path.clone(), self.in_effect(), self.purpose.clone());
            let shown = |mut task: Task| {
                if let Task::Image(dialog) = &mut task {
                    dialog.is_shown = true;
                }
                task
            };
            app.spawn(move |progress| Self::open(&path, &choices, purpose, progress).map(shown));
        }
    }

    fn accept(&self, app: &mut App) -> Flow {
        let Some(preview) = self.ready() else { return Flow::Stay };
        let mut scenario = match self.purpose {
            Purpose::SameDocument => app.document.scenario.clone(),
            _ => Scenario { title: file_name(&self.path), ..Scenario::blank(1, 1) },
        };
        preview.reading.apply(&mut scenario);
        if let Purpose::Argument(overrides) = &self.purpose {
            overrides.apply(&mut scenario);
        }
        if let Some(deg) = preview.fibre_angle_deg.filter(|_| self.use_fibre_angle) {
            scenario.tissue.fibre_angle_deg = deg.round();
        }
        if matches!(self.purpose, Purpose::SameDocument) {
            scenario.drop_points_outside();
            app.document.scenario = scenario;
            app.camera.fit();
        } else {
            app.adopt(scenario, None);
        }
        app.preferences.remember(&self.path);
        app.reading = vec![format!("{}.", preview.reading.size), format!("Read as: {}.", preview.reading.description)];
        Flow::Close
    }

    fn summary(&mut self, ui: &mut Ui) {
        match self.preview.result.clone() {
            Some(Ok(preview)) => {
                self.doubts(ui, &preview);
                let Preview { reading, survey, scenario, .. } = &*preview;
                let [collagen, empty, islands] =
                    [survey.fibrosis(), survey.empty_fraction, survey.island_fraction].map(|share| 100.0 * share);
                ui.strong(format!("Collagen is {collagen:.1}% of the tissue. {}.", reading.size));
                ui.label(format!("Read as: {}.", reading.description));
                ui.label(format!(
                    "{empty:.1}% of the image is empty, and {islands:.1}% of the muscle lies in islands. A run needs about {} MB.",
                    needed_bytes(scenario).div_ceil(1_000_000)
                ));
                reading.resampling().map(|text| ui.label(text));
                let coarse = coarse_pixel_warning(reading.placement.pixel_um, scenario.tissue.across_mm2_per_ms);
                let survey_warnings = survey.warnings();
                reading
                    .source
                    .notes
                    .iter()
                    .chain(&coarse)
                    .chain(&survey_warnings)
                    .for_each(|warning| widgets::warning(ui, warning));
            }
            Some(Err(error)) => widgets::error(ui, error),
            None => {}
        }
        self.canvas.error().inspect(|error| widgets::error(ui, error));
    }

    fn doubts(&mut self, ui: &mut Ui, preview: &Preview) {
        let doubts = &preview.reading.source.doubts;
        if doubts.is_empty() {
            return;
        }
        let warn = ui.visuals().warn_fg_color;
        egui::Frame::new().fill(warn.gamma_multiply(0.12)).corner_radius(4).inner_margin(6).show(ui, |ui| {
            ui.set_width(ui.available_width() - 8.0);
            doubts.iter().for_each(|doubt| drop(ui.label(RichText::new(&doubt.text).color(warn))));
            if let Some(crop_px) = preview.reading.suggested_crop_px
                && ui.button("Crop off the margin").on_hover_text("Keep only the picture inside it").clicked()
            {
                self.choices.crop_px = Some(crop_px);
            }
        });
    }
}

fn scrolled(ui: &mut Ui, name: &str, height: f32, contents: impl FnOnce(&mut Ui)) {
    let area =
        egui::ScrollArea::vertical().id_salt(name).min_scrolled_height(height).max_height(height).auto_shrink(false);
    area.show(ui, |ui| ui.vertical(contents));
}
