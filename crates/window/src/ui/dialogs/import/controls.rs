//! The import dialog's controls for the reading options.

use egui::{Button, Key, Modifiers, Rect, Sense, Ui, pos2, vec2};
use fibrolens_engine::tissue::mask::Pixel;
use fibrolens_host::disk::file_name;
use fibrolens_imaging::doubt::Topic;
use fibrolens_imaging::options::{PixelSelector, ReadingOptions, Stain};
use fibrolens_imaging::slide::labels::{Label, Labels};
use fibrolens_imaging::slide::picture::Picture;
use fibrolens_imaging::slide::placement;
use fibrolens_imaging::slide::placement::PixelSize;
use fibrolens_imaging::slide::rule::Kind;
use fibrolens_imaging::slide::stain::Separation;
use fibrolens_imaging::slide::threshold::{Dial, Threshold};
use fibrolens_imaging::stroke::mark_both_tissues;
use fibrolens_study::render::colour::{COLLAGEN, MUSCLE};

use super::canvas::{ImportCanvas, Pointing};
use crate::ui::theme::{colour, example_colour};
use crate::ui::widgets;
use crate::workbench::import::Preview;

/// With more channels than this, one is chosen by typing its number and not by a button.
const MOST_CHANNEL_BUTTONS: usize = 5;

/// What the import dialog's column of controls shows and edits in one frame.
pub struct Controls<'a> {
    pub picture: &'a Picture,
    pub preview: Option<&'a Preview>,
    pub choices: &'a mut ReadingOptions,
    pub canvas: &'a mut ImportCanvas,
}

/// Shows a control for an option that stays None, and shows `default`, until the user changes it.
fn optional<T: Copy>(choice: &mut Option<T>, default: T, control: impl FnOnce(&mut T) -> egui::Response) {
    let mut value = choice.unwrap_or(default);
    if control(&mut value).changed() {
        *choice = Some(value);
    }
}

impl Controls<'_> {
    pub fn show(&mut self, ui: &mut Ui) {
        ui.spacing_mut().slider_width = 130.0;
        self.size_controls(ui);
        ui.separator();
        // The example controls come before the class controls, which come and go and would move them from under the pointer.
        self.example_controls(ui);
        ui.separator();
        ui.strong("Classes");
        self.picture_controls(ui);
        self.class_controls(ui);
        ui.separator();
        self.shape_controls(ui);
    }

    /// The controls that choose which variable, page and channel of the file are read.
    fn picture_controls(&mut self, ui: &mut Ui) {
        let (picture, choices) = (self.picture, &mut *self.choices);
        let before = (choices.page, choices.variable.clone(), choices.channel);
        if picture.variables.len() > 1 {
            let tooltip = "The array of the file to read";
            widgets::row(ui, "Variable", tooltip, |ui| {
                let shown = picture.variable.clone().unwrap_or_default();
                let menu = egui::ComboBox::from_id_salt("variable")
                    .selected_text(shown)
                    .width(200.0)
                    .truncate()
                    .show_ui(ui, |ui| {
                        for name in &picture.variables {
                            ui.selectable_value(&mut choices.variable, Some(name.clone()), name);
                        }
                    });
                widgets::named(menu.response, "Variable to read", tooltip);
            });
        }
        if picture.pages > 1 {
            let mut page = choices.page.unwrap_or(1);
            let of = format!(" of {}", picture.pages);
            let tooltip = "The page of a stack, or the level of a pyramid";
            if widgets::number_row(ui, "Page", tooltip, &mut page, 1.0..=picture.pages as f64, &of).changed() {
                choices.page = Some(page).filter(|&page| page > 1);
            }
        }
        let count = picture.colour_channels();
        if count > 1 {
            let tooltip = "Read one channel as a grey image";
            widgets::row(ui, "Channel", tooltip, |ui| {
                ui.selectable_value(&mut choices.channel, None, "Auto");
                if count > MOST_CHANNEL_BUTTONS {
                    optional(&mut choices.channel, 0, |channel| {
                        widgets::number(ui, "Channel number", tooltip, channel, 0.0..=count as f64 - 1.0, "")
                    });
                    return;
                }
                for channel in 0..count {
                    let name = picture.channel_names.get(channel).filter(|name| !name.is_empty());
                    ui.selectable_value(&mut choices.channel, Some(channel), channel.to_string())
                        .on_hover_text(name.map_or(tooltip, |name| name));
                }
            });
        }
        if choices.variable != before.1 {
            choices.page = None;
            choices.channel = None;
            choices.crop_px = None;
        }
        if (choices.page, choices.variable.clone(), choices.channel) != before {
            choices.reset_classes();
            choices.stain = None;
        }
    }

    fn class_controls(&mut self, ui: &mut Ui) {
        let reading = self.preview.map(|preview| &preview.reading);
        match reading.map(|reading| (&reading.rule.kind, &reading.dial)) {
            Some((Kind::Labels(Labels { labels, by_value, .. }), _)) => {
                label_controls(ui, labels.clone(), *by_value, self.choices)
            }
            Some((Kind::Objects(objects), _)) => {
                let sides = [
                    (PixelSelector::White, "The objects", objects.are_collagen),
                    (PixelSelector::Black, "Between them", !objects.are_collagen),
                ];
                self.collagen_is(ui, "Whether the numbered objects are collagen, or are cells", sides);
            }
            Some((Kind::Threshold(threshold), dial)) => self.threshold_controls(ui, threshold, dial.as_ref()),
            Some((Kind::Stain(separation), dial)) => self.stain_controls(ui, separation, dial.as_ref()),
            Some((Kind::Channels(_), _)) => {
                widgets::note(ui, "The channels' names give the classes.");
            }
            Some((Kind::Taught(_), _)) => {
                widgets::note(ui, "The examples give the classes.");
                return;
            }
            None => {}
        }
        ui.horizontal(|ui| {
            let is_stained = reading.is_some_and(|reading| matches!(reading.rule.kind, Kind::Stain(_)));
            if self.picture.colour_channels() >= 3
                && !is_stained
                && ui.button("It is a stained section").on_hover_text("Separate two stains by their colours").clicked()
            {
                self.choices.reset_classes();
                self.choices.stain = Some(Stain::Trichrome);
                self.choices.channel = None;
            }
            if ui.button("Automatic").on_hover_text("Decide the classes from the image again").clicked() {
                self.choices.reset_classes();
                self.choices.stain = None;
            }
        });
    }

    /// Shows the "Collagen is" row. Each of `sides` has a button's selector, its label, and whether it is collagen now.
    fn collagen_is(&mut self, ui: &mut Ui, tooltip: &str, sides: [(PixelSelector, &str, bool); 2]) {
        widgets::row(ui, "Collagen is", tooltip, |ui| {
            for (which, name, is_collagen) in sides {
                if ui.add(Button::new(name).selected(is_collagen)).on_hover_text(tooltip).clicked() {
                    self.choices.collagen = Some(which);
                    self.choices.empty = None;
                }
            }
        });
    }

    fn threshold_controls(&mut self, ui: &mut Ui, threshold: &Threshold, dial: Option<&Dial>) {
        if let Some(dial) = dial {
            let tooltip = "The value that divides the two classes";
            widgets::row(ui, "Threshold", tooltip, |ui| {
                optional(&mut self.choices.threshold, dial.level, |level| {
                    widgets::slider(ui, "Threshold", tooltip, |slider| slider, level, dial.range[0]..=dial.range[1])
                })
            });
            show_dial(ui, dial, self.choices.threshold);
        }
        let is_collagen =
            |light: bool| threshold.classes[usize::from(light == threshold.light_is_high)] == Pixel::Collagen;
        let sides = [
            (PixelSelector::White, "Lighter", is_collagen(true)),
            (PixelSelector::Black, "Darker", is_collagen(false)),
        ];
        self.collagen_is(ui, "Which side of the threshold is collagen", sides);
    }

    fn stain_controls(&mut self, ui: &mut Ui, separation: &Separation, dial: Option<&Dial>) {
        let mut stain = separation.stain;
        widgets::row(ui, "Stain", "What the section was stained with", |ui| {
            widgets::combo(ui, "Kind of stain", &mut stain);
            let mut doubts = self.preview.iter().flat_map(|preview| &preview.reading.source.doubts);
            let is_doubted = doubts.any(|doubt| matches!(doubt.about, Topic::Stain | Topic::Polarity));
            if is_doubted
                && self.choices.stain.is_none()
                && ui.button("Confirm").on_hover_text("This is the stain").clicked()
            {
                self.choices.stain = Some(stain);
            }
        });
        if stain != separation.stain {
            self.choices.reset_classes();
            self.choices.stain = Some(stain);
        }
        let tooltip =
            "A pixel is collagen once its colour is this far from muscle's to collagen's. Lower finds more collagen";
        widgets::row(ui, "Threshold", tooltip, |ui| {
            optional(&mut self.choices.threshold, separation.threshold, |share| {
                widgets::slider(ui, "Stain threshold", tooltip, |slider| slider.max_decimals(2), share, 0.0..=1.0)
            })
        });
        dial.inspect(|dial| show_dial(ui, dial, self.choices.threshold));
        widgets::row(ui, "Eyedropper", "Choose a class, and click a typical spot of it in the original", |ui| {
            for (class, name) in [(Pixel::Collagen, "Collagen"), (Pixel::Muscle, "Muscle"), (Pixel::Empty, "Glass")] {
                self.tool_button(
                    ui,
                    Pointing::Eyedropper(class),
                    name,
                    &format!("Pick {name}"),
                    "Then click a typical spot of it in the original",
                );
            }
        });
    }

    /// A button that selects a tool for the pointer, or goes back to cropping if that tool is already selected.
    fn tool_button(&mut self, ui: &mut Ui, tool: Pointing, text: &str, name: &str, tooltip: &str) {
        let is_held = self.canvas.pointing == tool;
        if widgets::named(ui.add(Button::new(text).selected(is_held)), name, tooltip).clicked() {
            self.canvas.pointing = if is_held { Pointing::Crop } else { tool };
        }
    }

    fn example_controls(&mut self, ui: &mut Ui) {
        ui.strong("Teach by example");
        ui.horizontal(|ui| {
            for class in [Pixel::Muscle, Pixel::Collagen, Pixel::Empty] {
                widgets::swatch(ui, example_colour(class));
                let name = format!("Mark {}", class.word());
                self.tool_button(
                    ui,
                    Pointing::Example(class),
                    &widgets::title(&class),
                    &name,
                    "Then draw on a little of it in the original",
                );
                ui.add_space(2.0);
            }
        });
        let choices = &mut *self.choices;
        let is_drawing = matches!(self.canvas.pointing, Pointing::Example(_));
        ui.add_enabled_ui(is_drawing || choices.has_examples(), |ui| {
            let tooltip = "The width of a stroke on the screen. Zoom in to mark a thin strand";
            widgets::row(ui, "Brush", tooltip, |ui| {
                widgets::number(ui, "Example brush size", tooltip, &mut self.canvas.brush_points, 1.0..=40.0, "");
                let can_undo = !choices.strokes.is_empty() && choices.examples_on.is_none();
                let undo = widgets::named(
                    ui.add_enabled(can_undo, Button::new("Undo")),
                    "Undo the stroke",
                    "Take back the last stroke",
                );
                if undo.clicked() || can_undo && ui.input_mut(|input| input.consume_key(Modifiers::COMMAND, Key::Z)) {
                    choices.strokes.pop();
                }
                if ui
                    .add_enabled(choices.has_examples(), Button::new("Forget all"))
                    .on_hover_text("Remove every example")
                    .clicked()
                {
                    (choices.strokes, choices.examples, choices.examples_on) = Default::default();
                }
            });
        });
        let hint = match &choices.examples_on {
            Some(file) => format!("Taught on {}. A stroke here starts afresh.", file_name(file.as_ref())),
            None if mark_both_tissues(&choices.strokes) => "Add a stroke wherever the mask is wrong.".into(),
            None => "For any stain: draw on some muscle and some collagen.".into(),
        };
        widgets::note(ui, hint);
    }

    fn size_controls(&mut self, ui: &mut Ui) {
        ui.strong("Scale");
        let (pixel_um, tooltip) =
            (PixelSize::of(self.picture, self.choices).um, "The side of one of the image's own pixels");
        widgets::row(ui, "Pixel size", tooltip, |ui| {
            optional(&mut self.choices.pixel_um, pixel_um, |um| {
                widgets::number(ui, "Image pixel size", tooltip, um, placement::PIXEL_UM, " µm")
            });
            self.tool_button(
                ui,
                Pointing::ScaleBar,
                "From a scale bar",
                "From a scale bar",
                "Drag along a scale bar in the original, and type its length",
            );
        });
        if self.canvas.pointing == Pointing::ScaleBar
            && widgets::number_row(
                ui,
                "Bar length",
                "The length that the scale bar stands for",
                &mut self.canvas.scale_bar_um,
                0.001..=1e6,
                " µm",
            )
            .changed()
        {
            self.canvas.apply_scale_bar(self.choices);
        }
        let choices = &mut *self.choices;
        ui.horizontal(|ui| {
            let mut resample = choices.resample_um.is_some();
            if ui
                .checkbox(&mut resample, "Resample to")
                .on_hover_text("Change the size of the pixels. About 10 µm suits a simulation")
                .changed()
            {
                choices.resample_um = resample.then_some(10.0);
                choices.keep_strands = false;
            }
            choices.resample_um.as_mut().map(|um| {
                widgets::number(ui, "New pixel size", "The simulation's pixel size", um, placement::PIXEL_UM, " µm")
            });
        });
        if choices.resample_um.is_some() {
            ui.checkbox(&mut choices.keep_strands, "Keep thin strands unbroken")
                .on_hover_text("Thin strands are the barriers. Keeping them raises the share of collagen");
        }
    }

    fn shape_controls(&mut self, ui: &mut Ui) {
        ui.strong("Shape");
        let (choices, size) = (&mut *self.choices, self.picture.image_size_px());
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
                widgets::number(ui, "Rotation", "Anticlockwise, after cropping", deg, placement::ANGLE_DEG, "°")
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
    }
}

fn label_controls(ui: &mut Ui, mut labels: Vec<Label>, by_value: bool, choices: &mut ReadingOptions) {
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
                None => PixelSelector::None,
                Some(_) if by_value => PixelSelector::Values(samples.map(|sample| sample.value).collect()),
                Some(_) => PixelSelector::Colours(samples.map(|sample| sample.rgb).collect()),
            }
        };
        choices.collagen = Some(named(Pixel::Collagen));
        // Naming the empty space also takes a figure's margin for tissue, so it is named only where there is some.
        if labels.iter().chain(&before).any(|label| label.class == Pixel::Empty) {
            choices.empty = Some(named(Pixel::Empty));
        }
    }
}

/// Shows the threshold on its histogram, and the share of collagen if it were moved. `level` is the user's threshold, which
/// may be newer than the dial's.
fn show_dial(ui: &mut Ui, dial: &Dial, level: Option<f64>) {
    let dial = Dial { level: level.unwrap_or(dial.level), ..dial.clone() };
    let (rect, _) = ui.allocate_exact_size(vec2(ui.available_width() - 8.0, 44.0), Sense::hover());
    let painter = ui.painter();
    let ink = ui.visuals().text_color();
    painter.rect_filled(rect, 3.0, ui.visuals().extreme_bg_color);
    let x_at = |share: f64| egui::lerp(rect.x_range(), share.clamp(0.0, 1.0) as f32);
    let share_of = |level: f64| (level - dial.range[0]) / (dial.range[1] - dial.range[0]);
    // The bars' heights are logarithmic, since the peak of muscle would flatten all else.
    let height = |count: usize| (count as f32).ln_1p();
    let tallest = height(dial.histogram.iter().copied().max().unwrap_or(1).max(1));
    for (bin, &count) in dial.histogram.iter().enumerate() {
        let [from, to] = [bin, bin + 1].map(|edge| edge as f64 / dial.histogram.len() as f64);
        let is_collagen = (from >= share_of(dial.level)) == dial.collagen_is_high;
        let shade = if is_collagen { colour(COLLAGEN) } else { colour(MUSCLE).gamma_multiply(1.5) };
        let top = rect.bottom() - rect.height() * height(count) / tallest;
        painter.rect_filled(Rect::from_min_max(pos2(x_at(from), top), pos2(x_at(to), rect.bottom())), 0.0, shade);
    }
    painter.vline(x_at(share_of(dial.level)), rect.y_range(), (2.0, ink));
    for level in dial.nudged_levels() {
        let ends = [rect.top(), rect.bottom()].map(|y| pos2(x_at(share_of(level)), y));
        painter.extend(egui::Shape::dashed_line(&ends, (1.0, ink), 3.0, 3.0));
    }
    widgets::note(ui, dial.describe());
}
