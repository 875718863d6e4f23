//! The dialog in which a volume is read, which shows three slices of the tissue that it gives.

use egui::{Rect, Sense, Ui, Vec2, vec2};
use fibrolens_engine::browser::IN_BROWSER;
use fibrolens_engine::numbers::grouped;
use fibrolens_engine::spelling::name;
use fibrolens_host::disk::file_name;
use fibrolens_imaging::options::ReadingOptions;
use fibrolens_imaging::slide::placement::PIXEL_UM;
use fibrolens_imaging::volume::StackOutline;

use super::classes::{self, optional};
use super::controls::{crop_row, variable_row};
use super::{CONTROLS_WIDTH, SUMMARY_HEIGHT, doubt_box, scrolled};
use crate::ui::action::{Action, Actions};
use crate::ui::dialogs::modal::{Dismissal, Flow, modal};
use crate::ui::dialogs::path::{Answer, PathField, PathPurpose, Pick};
use crate::ui::theme::{GAP, ROUNDING};
use crate::ui::{bridge, widgets};
use crate::workbench::files::FileEdit;
use crate::workbench::volume_import::{SlicePicture, VolumeImport, VolumePreview};

#[derive(Default)]
pub struct VolumeDialog {
    fibrosis: PathField,
}

impl VolumeDialog {
    pub fn show(&mut self, ctx: &egui::Context, import: &VolumeImport) -> Actions {
        let (mut choices, mut actions) = (import.choices.clone(), Actions::default());
        let flow = modal(ctx, "volume", Dismissal::Escape, |ui| {
            let was_typing = ui.memory(|memory| memory.focused().is_some());
            let side = ((ui.ctx().content_rect().width().min(1500.0) - CONTROLS_WIDTH - 120.0) / 3.0).max(80.0).floor();
            ui.set_width(3.0 * (side + GAP) + CONTROLS_WIDTH + 24.0);
            ui.heading(format!("Read {} as a volume", file_name(&import.path)));
            ui.horizontal_top(|ui| {
                ui.vertical(|ui| {
                    ui.set_width(3.0 * (side + GAP));
                    slices(ui, import.preview.value().map_or(&[], |preview| &preview.slices), side);
                    scrolled(ui, "summary", SUMMARY_HEIGHT, |ui| match &import.preview.result {
                        Some(Ok(preview)) => summary(ui, preview),
                        Some(Err(error)) => widgets::error(ui, error),
                        None => {}
                    });
                });
                scrolled(ui, "controls", side + SUMMARY_HEIGHT + GAP, |ui| {
                    self.controls(ui, import, &mut choices, &mut actions)
                });
            });
            // Enter in a field only applies its value, so that the user sees the new tissue before a second Enter accepts it.
            let has_typed = was_typing && ui.memory(|memory| memory.focused().is_none());
            ui.horizontal(|ui| last_line(ui, import, !has_typed && choices == import.choices)).inner
        });
        if choices != import.choices {
            actions.push(FileEdit::AnswerVolumeImport(Box::new(choices)));
        }
        match flow {
            Flow::Stay => {}
            Flow::Close => actions.push(FileEdit::CancelImport),
            Flow::Confirm(accept) => actions.append(accept),
        }
        actions
    }

    fn controls(&mut self, ui: &mut Ui, import: &VolumeImport, choices: &mut ReadingOptions, actions: &mut Actions) {
        let StackOutline { size_px: [width_px, height_px, slices], pixel_um, channels, variables, variable } =
            &import.outline;
        ui.spacing_mut().slider_width = 130.0;
        ui.strong("Scale");
        let tooltip = "The width of one of the file's own voxels";
        optional(&mut choices.pixel_um, *pixel_um, |um| {
            widgets::number_row(ui, "Voxel size", tooltip, um, PIXEL_UM, " µm")
        });
        ui.horizontal(|ui| {
            let mut resamples = choices.resample_um.is_some();
            if ui
                .checkbox(&mut resamples, "Resample to")
                .on_hover_text("Larger voxels run sooner, and lose thin strands")
                .changed()
            {
                choices.resample_um = resamples.then_some(2.0 * choices.pixel_um.unwrap_or(*pixel_um));
            }
            choices
                .resample_um
                .as_mut()
                .map(|um| widgets::number(ui, "New voxel size", "The side of a cube", um, PIXEL_UM, " µm"));
        });
        ui.separator();
        ui.strong("Classes");
        variable_row(ui, variables, choices.variable.clone().or(variable.clone()).as_deref(), choices);
        if *channels > 1 {
            let range = 0.0..=*channels as f64 - 1.0;
            optional(&mut choices.channel, 0, |channel| {
                widgets::number_row(ui, "Channel", "The one that is read, from 0", channel, range, "")
            });
        }
        if let Some((kind, dial)) = import.preview.value().and_then(|preview| preview.reading.classing.as_ref()) {
            classes::by_value(ui, kind, dial.as_ref(), choices);
        }
        self.fibrosis_row(ui, choices, actions);
        ui.separator();
        ui.strong("Shape");
        crop_row(ui, choices, [*width_px, *height_px]);
        let (tooltip, mut kept) = ("The first and the last that are kept", choices.slices.unwrap_or([1, *slices]));
        widgets::row(ui, "Slices", tooltip, |ui| {
            let ranges = [1.0..=kept[1] as f64, kept[0] as f64..=*slices as f64];
            for ((number, name), range) in kept.iter_mut().zip(["First slice", "Last slice"]).zip(ranges) {
                widgets::number(ui, name, tooltip, number, range, "");
            }
        });
        choices.slices = Some(kept).filter(|&kept| kept != [1, *slices]);
    }

    fn fibrosis_row(&mut self, ui: &mut Ui, choices: &mut ReadingOptions, actions: &mut Actions) {
        if let Some(file) = choices.fibrosis.clone() {
            ui.horizontal(|ui| {
                choices.fibrosis.take_if(|_| ui.button("Remove").on_hover_text("Read the first file alone").clicked());
                ui.add(egui::Label::new(format!("Fibrosis: {}", file_name(file.as_ref()))).truncate());
            });
            return;
        }
        widgets::note(ui, "If this file marks a wall, give a second that marks its fibrosis, or drop it here.");
        if IN_BROWSER {
            if ui.button("Add the fibrosis…").clicked() {
                actions.push(Action::AskFor(PathPurpose::Open));
            }
            return;
        }
        let (field, answer) = self.fibrosis.show(ui, "Fibrosis file", "Type or paste a path", Pick::File);
        if let Some(path) = self.fibrosis.path().filter(|_| field.lost_focus() || answer == Some(Answer::Chosen)) {
            choices.reset_classes();
            choices.fibrosis = Some(path.display().to_string());
        }
    }
}

fn slices(ui: &mut Ui, slices: &[SlicePicture], side: f32) {
    let (room, _) = ui.allocate_exact_size(vec2(3.0 * (side + GAP), side), Sense::hover());
    for place in 0..3 {
        let frame = Rect::from_min_size(room.min + vec2(place as f32 * (side + GAP), 0.0), Vec2::splat(side));
        ui.painter().rect_filled(frame, ROUNDING, ui.visuals().extreme_bg_color);
        if let Some(SlicePicture { plane, picture }) = slices.get(place) {
            let (size, inside) = (vec2(picture.width() as f32, picture.height() as f32), frame.shrink(3.0 * GAP));
            bridge::draw_smoothly(
                ui.painter(),
                picture,
                Rect::from_center_size(frame.center(), size * inside.width() / size.max_elem()),
            );
            let font = egui::TextStyle::Small.resolve(ui.style());
            ui.painter().text(
                frame.min + Vec2::splat(3.0),
                egui::Align2::LEFT_TOP,
                name(plane).to_uppercase(),
                font,
                ui.visuals().weak_text_color(),
            );
        }
    }
}

fn summary(ui: &mut Ui, VolumePreview { reading, counts: [muscle, collagen], .. }: &VolumePreview) {
    doubt_box(ui, &reading.doubts, |_| {});
    let percent = 100.0 * *collagen as f64 / (muscle + collagen).max(1) as f64;
    ui.strong(format!("Collagen is {percent:.1}% of the tissue. {}.", reading.size));
    ui.label(format!("Read as: {}. {} voxels are muscle.", reading.description, grouped(*muscle)));
    reading.notes.iter().for_each(|note| widgets::warning(ui, note));
}

fn last_line(ui: &mut Ui, import: &VolumeImport, is_settled: bool) -> Flow {
    if widgets::primary(ui, is_settled && import.ready().is_some(), "Use this volume") {
        return Flow::confirm(FileEdit::AcceptImport);
    }
    if !import.path.is_dir()
        && ui.button("Read one slice").on_hover_text("Take one slice for a picture, and simulate a sheet").clicked()
    {
        return Flow::confirm(FileEdit::ImportOneSlice);
    }
    let flow = if ui.button("Cancel").clicked() { Flow::Close } else { Flow::Stay };
    import.preview.job.iter().for_each(|job| widgets::progress(ui, &job.progress));
    flow
}
