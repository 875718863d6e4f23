//! The import dialog, which shows an image beside the mask that it gives.

mod canvas;
mod classes;
mod controls;
pub mod volume;

use std::sync::Arc;

use egui::{RichText, Ui};
use fibrolens_engine::progress::Progress;
use fibrolens_engine::tissue::corners::Corners;
use fibrolens_engine::transfer::shared::ByIdentity;
use fibrolens_host::disk::file_name;
use fibrolens_imaging::doubt::Doubt;
use fibrolens_imaging::image_file::Image;
use fibrolens_imaging::options::ReadingOptions;
use fibrolens_imaging::slide::placement::USUAL_UM;
use fibrolens_imaging::slide::reading::{Reading, assumed_size_doubt};
use fibrolens_study::experiment::memory::needed_bytes;

use self::canvas::ImportCanvas;
use self::controls::Controls;
use super::modal::{Dismissal, Flow, modal};
use crate::ui::action::Actions;
use crate::ui::widgets;
use crate::ui::wording::without_flags;
use crate::workbench::files::{FileEdit, Notice};
use crate::workbench::import::{Answers, FibreChoice, Import, Preview};
use crate::workbench::platform::Platform;

const CONTROLS_WIDTH: f32 = 320.0;
/// Work shorter than this shows no progress bar, which would flicker at every stroke.
const QUICK_S: f64 = 0.5;
const SUMMARY_HEIGHT: f32 = 132.0;

#[derive(Default)]
pub struct ImportDialog {
    /// The image that the dialog's state belongs to. The state is reset when another image comes.
    image: Option<ByIdentity<Image>>,
    canvas: ImportCanvas,
    /// When the current background work began, by the window's clock.
    busy_since_s: Option<f64>,
}

impl ImportDialog {
    /// Shows the dialog. `task` is the progress of decoding another page of the file, and `notice` is any error from that.
    pub fn show(
        &mut self,
        ctx: &egui::Context,
        platform: &Platform,
        import: &Import,
        task: Option<&Progress>,
        notice: Option<&Notice>,
    ) -> Actions {
        let image = Some(ByIdentity(import.image.clone()));
        if self.image != image {
            *self = Self { image, ..Self::default() };
        }
        let mut answers = import.answers.clone();
        // A stray click beside the dialog must not throw its options away, nor Escape its strokes.
        let dismissal = if answers.choices.strokes.is_empty() { Dismissal::Escape } else { Dismissal::Nothing };
        let flow = modal(ctx, "import", dismissal, |ui| {
            let was_typing = ui.memory(|memory| memory.focused().is_some());
            self.pictures_and_controls(ui, platform, import, &mut answers);
            // Enter in a field only applies its value, so that the user sees the new mask before a second Enter accepts it.
            if was_typing && ui.memory(|memory| memory.focused().is_none()) {
                ui.input_mut(|input| input.consume_key(egui::Modifiers::NONE, egui::Key::Enter));
            }
            ui.add_space(6.0);
            ui.horizontal(|ui| self.last_line(ui, import, &mut answers.laying, task, notice)).inner
        });
        answers.is_drawing = self.canvas.is_drawing();
        let mut actions = Actions::default();
        if answers != import.answers {
            actions.push(FileEdit::AnswerImport(Box::new(answers)));
        }
        match flow {
            Flow::Stay => {}
            Flow::Close => actions.push(FileEdit::CancelImport),
            Flow::Confirm(accept) => actions.append(accept),
        }
        actions
    }

    fn pictures_and_controls(&mut self, ui: &mut Ui, platform: &Platform, import: &Import, answers: &mut Answers) {
        let screen = ui.ctx().content_rect().size();
        let by_width = (screen.x.min(1900.0) - CONTROLS_WIDTH - 100.0) / 2.0;
        let side = by_width.min(screen.y - 170.0 - SUMMARY_HEIGHT).max(120.0).floor();
        ui.set_width(2.0 * side + CONTROLS_WIDTH + 24.0);
        ui.heading(format!("Read {}", file_name(&import.path)));
        let preview = import.preview.value();
        ui.horizontal_top(|ui| {
            ui.vertical(|ui| {
                ui.set_width(2.0 * side + 6.0);
                let offer = import.offer().filter(|offer| {
                    answers.laying == FibreChoice::AsFound
                        && preview.is_some_and(|preview| Arc::ptr_eq(preview, &offer.of.0))
                });
                let fibres = offer.and_then(|offer| offer.found.as_ref()).map(|(scenario, _)| scenario);
                self.canvas.show(ui, platform, side, import, fibres, &mut answers.choices);
                scrolled(ui, "summary", SUMMARY_HEIGHT, |ui| {
                    match &import.preview.result {
                        Some(Ok(preview)) => summary(ui, preview, &mut answers.choices),
                        Some(Err(error)) => widgets::error(ui, error),
                        None => {}
                    }
                    if let Some(error) = self.canvas.error() {
                        widgets::error(ui, error);
                    }
                });
            });
            ui.add_space(6.0);
            let mut controls = Controls {
                picture: &import.image.first,
                preview: preview.map(|preview| &**preview),
                choices: &mut answers.choices,
                canvas: &mut self.canvas,
            };
            scrolled(ui, "controls", side + SUMMARY_HEIGHT + 29.0, |ui| controls.show(ui));
        });
    }

    fn last_line(
        &mut self,
        ui: &mut Ui,
        import: &Import,
        laying: &mut FibreChoice,
        task: Option<&Progress>,
        notice: Option<&Notice>,
    ) -> Flow {
        if widgets::primary(ui, import.ready().is_some(), "Use this mask") {
            return Flow::confirm(FileEdit::AcceptImport);
        }
        let flow = if ui.button("Cancel").clicked() { Flow::Close } else { Flow::Stay };
        fibre_offer(ui, import, laying);
        let at_work = task.or(import.progress());
        let now_s = ui.input(|input| input.time);
        self.busy_since_s = at_work.map(|_| self.busy_since_s.unwrap_or(now_s));
        match (at_work, notice.filter(|_| !import.has_its_picture())) {
            (Some(_), _) if self.busy_since_s > Some(now_s - QUICK_S) => {
                ui.ctx().request_repaint_after_secs(QUICK_S as f32)
            }
            (Some(progress), _) => widgets::progress(ui, progress),
            (None, Some(notice)) => widgets::error(ui, &notice.text),
            (None, None) => {}
        }
        flow
    }
}

/// Shows the checkboxes that offer fibres for the new mask. They are beside the buttons, to be seen without scrolling.
fn fibre_offer(ui: &mut Ui, import: &Import, laying: &mut FibreChoice) {
    let mut offer = |choice: FibreChoice, label: String, tooltip: &str| {
        let mut is_taken = *laying == choice;
        ui.add_space(10.0);
        if ui.checkbox(&mut is_taken, label).on_hover_text(tooltip).changed() {
            *laying = if is_taken { choice } else { FibreChoice::AsGiven };
        }
    };
    if let Some((_, share)) = import.offer().and_then(|offer| offer.found.as_ref()) {
        let label = format!("Use the fibres that the image shows (in {:.0}% of the muscle)", 100.0 * share);
        offer(
            FibreChoice::AsFound,
            label,
            "A direction for each pixel, from the image's texture. The rest are guessed from those round them",
        );
    }
    if let Some(deg) = import.preview.value().and_then(|preview| preview.fibre_angle_deg) {
        let label = format!("Lay the fibres along the collagen, at {}°", deg.round() + 0.0);
        offer(FibreChoice::AlongCollagen, label, "One angle everywhere, from the mask's structure tensor");
    }
}

fn summary(ui: &mut Ui, preview: &Preview, choices: &mut ReadingOptions) {
    let Preview { reading, survey, scenario, .. } = preview;
    doubts(ui, reading, choices);
    let [collagen, empty, islands] =
        [survey.fibrosis(), survey.empty_fraction, survey.island_fraction(Corners::default())]
            .map(|share| 100.0 * share);
    let megabytes = needed_bytes(scenario).div_ceil(1_000_000);
    ui.strong(format!("Collagen is {collagen:.1}% of the tissue. {}.", reading.size));
    ui.label(format!("Read as: {}.", reading.description));
    ui.label(format!(
        "{empty:.1}% of the image is empty, and {islands:.1}% of the muscle lies in islands. A run needs about \
         {megabytes} MB."
    ));
    if let Some(text) = reading.resampling() {
        ui.label(text);
    }
    for warning in reading.source.notes.iter().chain(&survey.warnings(Corners::default())) {
        widgets::warning(ui, warning);
    }
}

fn doubts(ui: &mut Ui, reading: &Reading, choices: &mut ReadingOptions) {
    doubt_box(ui, &reading.source.doubts, |ui| {
        if reading.source.doubts.contains(&assumed_size_doubt()) {
            ui.horizontal(|ui| {
                ui.label("Give it under Scale, or take it from a scale bar there.");
                let keep = ui.button(format!("{USUAL_UM} µm is right")).on_hover_text("Use the size that was assumed");
                choices.pixel_um = choices.pixel_um.or(keep.clicked().then_some(USUAL_UM));
            });
        }
        if let Some(crop_px) = reading.suggested_crop_px
            && ui.button("Crop off the margin").on_hover_text("Keep only the picture inside it").clicked()
        {
            choices.crop_px = Some(crop_px);
        }
    });
}

/// Shows some doubts, if there are any, and under them the buttons that settle them.
fn doubt_box(ui: &mut Ui, doubts: &[Doubt], buttons: impl FnOnce(&mut Ui)) {
    if doubts.is_empty() {
        return;
    }
    let warn = ui.visuals().warn_fg_color;
    egui::Frame::new().fill(warn.gamma_multiply(0.12)).corner_radius(4).inner_margin(6).show(ui, |ui| {
        ui.set_width(ui.available_width() - 8.0);
        for doubt in doubts {
            ui.label(RichText::new(without_flags(&doubt.text)).color(warn));
        }
        buttons(ui);
    });
}

fn scrolled(ui: &mut Ui, name: &str, height: f32, contents: impl FnOnce(&mut Ui)) {
    let area =
        egui::ScrollArea::vertical().id_salt(name).min_scrolled_height(height).max_height(height).auto_shrink(false);
    area.show(ui, |ui| ui.vertical(contents));
}
