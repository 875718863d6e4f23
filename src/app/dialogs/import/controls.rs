//! The choices in the import dialog.

use egui::{Rect, Sense, Ui, pos2, vec2};

use super::{ImportDialog, Pointing};
use crate::app::theme::colour;
use crate::app::widgets;
use crate::files::picture::colour::{COLLAGEN, MUSCLE};
use crate::scenario::limits;
use crate::slide::labels::{Label, Labels};
use crate::slide::placement::PixelSize;
use crate::slide::rule::Kind;
use crate::tissue::import::{Choices, Stain, Which};
use crate::tissue::mask::Pixel;

/// A control for a choice that is open until it is touched.
fn optional<T: Copy>(choice: &mut Option<T>, default: T, control: impl FnOnce(&mut T) -> egui::Response) {
    let mut value = choice.unwrap_or(default);
    if control(&mut value).changed() {
        *choice = Some(value);
    }
}

/// Forgets the choices that only made sense under another rule.
fn reset_classes(choices: &mut Choices) {
    (choices.collagen, choices.empty, choices.muscle, choices.threshold) = (None, None, None, None);
}

impl ImportDialog {
    pub(super) fn controls(&mut self, ui: &mut Ui, page: &mut usize) {
        ui.spacing_mut().slider_width = 130.0;
        ui.strong("Classes");
        if self.picture.pages > 1 {
            widgets::number_row(
                ui,
                "Page",
                "The page of the file to read",
                page,
                1.0..=self.picture.pages as f64,
                &format!(" of {}", self.picture.pages),
            );
        }
        if self.picture.colour_channels() > 1 {
            widgets::row(ui, "Channel", "Read one channel as a grey image", |ui| {
                for channel in std::iter::once(None).chain((0..self.picture.colour_channels().min(5)).map(Some)) {
                    if ui
                        .selectable_value(
                            &mut self.choices.channel,
                            channel,
                            channel.map_or("Auto".into(), |channel| channel.to_string()),
                        )
                        .changed()
                    {
                        reset_classes(&mut self.choices);
                    }
                }
            });
        }
        let reading = self
            .preview
            .value()
            .and_then(|preview| preview.outcome.as_ref().ok())
            .map(|outcome| outcome.reading.clone());
        let is_stained = reading.as_ref().is_some_and(|reading| matches!(reading.rule.kind, Kind::Stain(_)));
        match reading.map(|reading| (reading.rule.kind, reading.dial)) {
            Some((Kind::Labels(Labels { labels, by_value, .. }), _)) => {
                label_controls(ui, labels, by_value, &mut self.choices)
            }
            Some((Kind::Threshold(threshold), Some(dial))) => {
                let (level, range, histogram) = (dial.level, dial.range, dial.histogram);
                let (classes, light_is_high) = (threshold.classes, threshold.light_is_high);
                show_histogram(
                    ui,
                    &histogram,
                    (self.choices.threshold.unwrap_or(level) - range[0]) / (range[1] - range[0]),
                    classes,
                );
                let tooltip = "The value that divides the two classes";
                widgets::row(ui, "Threshold", tooltip, |ui| {
                    optional(&mut self.choices.threshold, level, |level| {
                        widgets::slider(ui, "Threshold", tooltip, |slider| slider, level, range[0]..=range[1])
                    })
                });
                widgets::row(ui, "Collagen is", "Which side of the threshold is collagen", |ui| {
                    for (which, name, high) in
                        [(Which::White, "Lighter", light_is_high), (Which::Black, "Darker", !light_is_high)]
                    {
                        if ui
                            .add(egui::Button::new(name).selected(classes[usize::from(high)] == Pixel::Collagen))
                            .clicked()
                        {
                            (self.choices.collagen, self.choices.empty) = (Some(which), None);
                        }
                    }
                });
            }
            Some((Kind::Stain(separation), _)) => self.stain_controls(ui, separation.stain, separation.threshold),
            _ => {}
        }
        ui.horizontal(|ui| {
            if self.picture.colour_channels() >= 3
                && !is_stained
                && ui.button("It is a stained section").on_hover_text("Separate two stains by their colours").clicked()
            {
                reset_classes(&mut self.choices);
                (self.choices.stain, self.choices.channel) = (Some(Stain::Trichrome), None);
            }
            if ui.button("Automatic").on_hover_text("Decide the classes from the image again").clicked() {
                reset_classes(&mut self.choices);
                self.choices.stain = None;
            }
        });
        ui.separator();
        self.size_controls(ui);
        ui.separator();
        self.shape_controls(ui);
    }

    fn stain_controls(&mut self, ui: &mut Ui, mut stain: Stain, balance: f64) {
        let before = stain;
        widgets::row(ui, "Stain", "What the section was stained with", |ui| {
            widgets::combo(ui, "Kind of stain", &mut stain)
        });
        if stain != before {
            reset_classes(&mut self.choices);
            self.choices.stain = Some(stain);
        }
        let tooltip =
            "A pixel is collagen if the collagen stain is more than this share of the two. Lower finds more collagen";
        widgets::row(ui, "Balance", tooltip, |ui| {
            optional(&mut self.choices.threshold, balance, |balance| {
                widgets::percent(ui, "Stain balance", tooltip, balance)
            })
        });
        widgets::row(ui, "Eyedropper", "Choose a class, and click a typical spot of it in the original", |ui| {
            for (class, name) in [(Pixel::Collagen, "Collagen"), (Pixel::Muscle, "Muscle"), (Pixel::Empty, "Glass")] {
                let button = ui.add(egui::Button::new(name).selected(self.pointing == Pointing::Eyedropper(class)));
                if widgets::named(button, &format!("Pick {name}"), "Then click a typical spot of it in the original")
                    .clicked()
                {
                    self.pointing = Pointing::Eyedropper(class);
                }
            }
        });
    }

    fn size_controls(&mut self, ui: &mut Ui) {
        ui.strong("Size");
        let (pixel_um, tooltip) =
            (PixelSize::of(&self.picture, &self.choices).um, "The side of one of the image's own pixels");
        widgets::row(ui, "Pixel size", tooltip, |ui| {
            optional(&mut self.choices.pixel_um, pixel_um, |um| {
                widgets::number(ui, "Image pixel size", tooltip, um, limits::PIXEL_UM, " µm")
            });
            let measuring = self.pointing == Pointing::ScaleBar;
            if ui
                .add(egui::Button::new("From a scale bar").selected(measuring))
                .on_hover_text("Drag along a scale bar in the original, and type its length")
                .clicked()
            {
                self.pointing = if measuring { Pointing::Crop } else { Pointing::ScaleBar };
            }
        });
        if self.pointing == Pointing::ScaleBar
            && widgets::number_row(
                ui,
                "Bar length",
                "The length that the scale bar stands for",
                &mut self.scale_bar.1,
                0.001..=1e6,
                " µm",
            )
            .changed()
        {
            self.apply_scale_bar();
        }
        let choices = &mut self.choices;
        ui.horizontal(|ui| {
            let mut resample = choices.resample_um.is_some();
            if ui
                .checkbox(&mut resample, "Resample to")
                .on_hover_text("Change the size of the pixels. About 10 µm suits a simulation")
                .changed()
            {
                (choices.resample_um, choices.keep_strands) = (resample.then_some(10.0), false);
            }
            choices.resample_um.as_mut().map(|um| {
                widgets::number(ui, "New pixel size", "The simulation's pixel size", um, limits::PIXEL_UM, " µm")
            });
        });
        if choices.resample_um.is_some() {
            ui.checkbox(&mut choices.keep_strands, "Keep thin strands unbroken")
                .on_hover_text("Thin strands are the barriers. Keeping them raises the share of collagen");
        }
    }

    fn shape_controls(&mut self, ui: &mut Ui) {
        ui.strong("Shape");
        let (choices, size) = (&mut self.choices, [self.picture.width, self.picture.height]);
        let mut crop = choices.crop_px.unwrap_or([0, 0, size[0], size[1]]);
        widgets::row(ui, "Crop", "Left, top, width and height, in the image's pixels", |ui| {
            ui.spacing_mut().item_spacing.x = 3.0;
            for (i, name) in ["Crop left", "Crop top", "Crop width", "Crop height"].into_iter().enumerate() {
                let range = if i < 2 { 0.0..=size[i] as f64 - 1.0 } else { 1.0..=size[i - 2] as f64 };
                if widgets::number(ui, name, name, &mut crop[i], range, "").changed() {
                    choices.crop_px =
                        Some([crop[0], crop[1], crop[2].min(size[0] - crop[0]), crop[3].min(size[1] - crop[1])]);
                }
            }
            if choices.crop_px.is_some() && ui.button("All").on_hover_text("Do not crop").clicked() {
                choices.crop_px = None;
            }
        });
        widgets::row(ui, "Rotate", "Anticlockwise, after cropping", |ui| {
            optional(&mut choices.rotate_deg, 0.0, |deg| {
                widgets::number(ui, "Rotation", "Anticlockwise, after cropping", deg, limits::ANGLE_DEG, "°")
            });
            if ui.button("Quarter turn").on_hover_text("Turn by 90° anticlockwise").clicked() {
                choices.rotate_deg = Some((choices.rotate_deg.unwrap_or(0.0) + 90.0).rem_euclid(360.0));
            }
        });
        optional(&mut choices.speck_px, 0, |px| {
            widgets::number_row(
                ui,
                "Specks up to",
                "Pieces of up to this many pixels are removed",
                px,
                0.0..=1e6,
                " px",
            )
        });
        match self.preview.value().and_then(|preview| preview.outcome.as_ref().ok()?.fibre_angle_deg) {
            Some(deg) => drop(
                ui.checkbox(
                    &mut self.use_fibre_angle,
                    format!("Lay the fibres along the collagen, at {}°", deg.round() + 0.0),
                )
                .on_hover_text("Suggested by the mask's structure tensor"),
            ),
            None => drop(widgets::note(ui, "The collagen suggests no direction for the fibres.")),
        }
    }
}

fn label_controls(ui: &mut Ui, mut labels: Vec<Label>, by_value: bool, choices: &mut Choices) {
    let before = labels.clone();
    for (number, label) in labels.iter_mut().enumerate() {
        ui.push_id(number, |ui| {
            ui.horizontal(|ui| {
                widgets::swatch(ui, colour(label.sample.rgb));
                ui.add_sized(
                    [96.0, 20.0],
                    egui::Label::new(
                        egui::RichText::new(format!("{} · {:.1}%", label.name(by_value), 100.0 * label.share)).small(),
                    )
                    .truncate(),
                );
                widgets::segments(ui, &mut label.class);
            });
        });
    }
    if labels != before {
        let named = |class: Pixel| {
            let samples = labels.iter().filter(|label| label.class == class).map(|label| label.sample);
            match samples.clone().next() {
                None => Which::None,
                Some(_) if by_value => Which::Values(samples.map(|sample| sample.value).collect()),
                Some(_) => Which::Colours(samples.map(|sample| sample.rgb).collect()),
            }
        };
        (choices.collagen, choices.empty) = (Some(named(Pixel::Collagen)), Some(named(Pixel::Empty)));
    }
}

/// The square root of each count, since a mask's two peaks would flatten all else.
fn show_histogram(ui: &mut Ui, histogram: &[usize], threshold_share: f64, classes: [Pixel; 2]) {
    let (rect, _) = ui.allocate_exact_size(vec2(ui.available_width() - 8.0, 70.0), Sense::hover());
    ui.painter().rect_filled(rect, 3.0, ui.visuals().extreme_bg_color);
    let (most, x_at) = (histogram.iter().copied().max().unwrap_or(1).max(1) as f32, |share: f64| {
        egui::lerp(rect.x_range(), share as f32)
    });
    for (bin, &count) in histogram.iter().enumerate() {
        let [from, to] = [bin, bin + 1].map(|edge| edge as f64 / histogram.len() as f64);
        let shade = if classes[usize::from(from >= threshold_share)] == Pixel::Collagen {
            colour(COLLAGEN)
        } else {
            colour(MUSCLE).gamma_multiply(1.5)
        };
        ui.painter().rect_filled(
            Rect::from_min_max(
                pos2(x_at(from), rect.bottom() - rect.height() * (count as f32 / most).sqrt()),
                pos2(x_at(to), rect.bottom()),
            ),
            0.0,
            shade,
        );
    }
    ui.painter().vline(x_at(threshold_share.clamp(0.0, 1.0)), rect.y_range(), (1.5, ui.visuals().text_color()));
}
