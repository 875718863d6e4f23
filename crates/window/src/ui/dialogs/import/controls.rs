//! The import dialog's controls for the reading options.

use egui::{Button, Key, Modifiers, Ui};
use fibrolens_engine::tissue::mask::Pixel;
use fibrolens_host::disk::file_name;
use fibrolens_imaging::doubt::Topic;
use fibrolens_imaging::options::{ReadingOptions, Stain};
use fibrolens_imaging::slide::picture::Picture;
use fibrolens_imaging::slide::placement;
use fibrolens_imaging::slide::placement::PixelSize;
use fibrolens_imaging::slide::rule::Kind;
use fibrolens_imaging::slide::stain::Separation;
use fibrolens_imaging::slide::threshold::Dial;
use fibrolens_imaging::stroke::mark_both_tissues;

use super::canvas::{ImportCanvas, Pointing};
use super::classes::{self, optional, show_dial};
use crate::ui::theme::example_colour;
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
        variable_row(ui, &picture.variables, picture.variable.as_deref(), choices);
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
            Some((Kind::Stain(separation), dial)) => self.stain_controls(ui, separation, dial.as_ref()),
            Some((Kind::Taught(_), _)) => {
                widgets::note(ui, "The examples give the classes.");
                return;
            }
            Some((kind, dial)) => classes::by_value(ui, kind, dial.as_ref(), self.choices),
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
        let choices = &mut *self.choices;
        crop_row(ui, choices, self.picture.image_size_px());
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

/// Shows the rectangle that is kept of a picture of some size.
pub fn crop_row(ui: &mut Ui, choices: &mut ReadingOptions, size: [usize; 2]) {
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
}

/// Shows which array of a file is read, if it has several.
pub fn variable_row(ui: &mut Ui, variables: &[String], read: Option<&str>, choices: &mut ReadingOptions) {
    if variables.len() > 1 {
        let tooltip = "The array of the file to read";
        widgets::row(ui, "Variable", tooltip, |ui| {
            let shown = read.unwrap_or_default();
            let menu = egui::ComboBox::from_id_salt("variable").selected_text(shown).width(200.0).truncate().show_ui(
                ui,
                |ui| {
                    for name in variables {
                        ui.selectable_value(&mut choices.variable, Some(name.clone()), name);
                    }
                },
            );
            widgets::named(menu.response, "Variable to read", tooltip);
        });
    }
}
