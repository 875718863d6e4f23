//! The electrograms, and how they are recorded.

use egui::{Popup, PopupCloseBehavior, RichText, Ui, vec2};
use fibrolens_engine::measure::electrogram::recording::{CLINICAL_BAND_HZ, Polarity, Recording};
use fibrolens_engine::spelling::help;
use fibrolens_study::render::chart::Chart;
use fibrolens_study::scenario::run::RunSettings;
use fibrolens_study::scenario::settings;

use super::plots;
use crate::ui::action::Actions;
use crate::ui::theme::model_colour;
use crate::ui::{rows, widgets};
use crate::workbench::edit::Edit;
use crate::workbench::painter::Painted;

/// The limits on the width of an electrogram's plot. With less room for each than the least, the row of plots scrolls.
const LEAST_WIDTH: f32 = 230.0;
const MOST_WIDTH: f32 = 520.0;
const SCROLL_BAR_HEIGHT: f32 = 12.0;

/// Shows the recording options beside the tabs, laid out from the right.
pub fn options(ui: &mut Ui, run: &RunSettings) -> Actions {
    let mut recording = run.recording;
    ui.add_enabled_ui(run.records(), |ui| menu(ui, &mut recording));
    if recording == run.recording {
        return Actions::default();
    }
    Actions::of(Edit::RunSettings(Box::new(RunSettings { recording, ..run.clone() })))
}

fn menu(ui: &mut Ui, recording: &mut Recording) {
    let button = ui.button("Recording…").on_hover_text("The electrodes' height, size and filter");
    Popup::menu(&button).close_behavior(PopupCloseBehavior::CloseOnClickOutside).show(|ui| {
        let (usual, Recording { height_mm, diameter_mm, .. }) = (Recording::default(), &mut *recording);
        for (label, setting, mm, usual_mm) in [
            ("Height", &settings::ELECTRODE_HEIGHT, height_mm, usual.height_mm),
            ("Size", &settings::ELECTRODE_SIZE, diameter_mm, usual.diameter_mm),
        ] {
            rows::resettable(ui, label, setting.help, mm, usual_mm, |ui, mm| _ = widgets::setting(ui, setting, mm));
        }
        ui.horizontal(|ui| {
            filter(ui, &mut recording.band_hz);
            band_limits(ui, &mut recording.band_hz);
        });
        if recording.map.is_some() {
            ui.separator();
            map_choices(ui, &mut recording.map);
        }
    });
}

fn map_choices(ui: &mut Ui, map: &mut Option<Polarity>) {
    for polarity in [Polarity::Unipolar, Polarity::Bipolar] {
        ui.radio_value(map, Some(polarity), format!("{} map", widgets::title(&polarity)))
            .on_hover_text(help(&polarity));
    }
    ui.radio_value(map, None, "No map").on_hover_text("The run is quicker without it");
}

fn filter(ui: &mut Ui, band_hz: &mut Option<[f64; 2]>) {
    let mut is_on = band_hz.is_some();
    if ui.checkbox(&mut is_on, "Filter").on_hover_text("A band-pass filter, as in the clinic").changed() {
        *band_hz = is_on.then_some(CLINICAL_BAND_HZ);
    }
}

/// Shows the filter's two corner frequencies.
fn band_limits(ui: &mut Ui, band_hz: &mut Option<[f64; 2]>) {
    let Some([low_hz, high_hz]) = band_hz else { return };
    let (least_hz, most_hz) = settings::BAND.bounds().into_inner();
    let [low_range, high_range] = [least_hz..=*high_hz / 1.01, 1.01 * *low_hz..=most_hz];
    let fields = [
        ("Lower corner", "Slower changes are damped", low_hz, low_range),
        ("Upper corner", "Faster changes are damped", high_hz, high_range),
    ];
    for (name, tooltip, corner_hz, range) in fields {
        widgets::number(ui, name, tooltip, corner_hz, range, " Hz");
    }
}

/// Shows a plot for each electrode, side by side, and returns the place of the one that the pointer is on.
pub fn show(ui: &mut Ui, painted: &Painted) -> Option<usize> {
    if painted.signals.is_empty() {
        ui.add_space(ui.available_height() / 3.0);
        ui.vertical_centered(|ui| ui.weak("Take the Electrode tool, and click the tissue."));
        return None;
    }
    let count = painted.signals.len() as f32;
    let width = ((ui.available_width() - (count - 1.0) * ui.spacing().item_spacing.x) / count).floor();
    let scroll_height = if width < LEAST_WIDTH { SCROLL_BAR_HEIGHT } else { 0.0 };
    let size = vec2(width.clamp(LEAST_WIDTH, MOST_WIDTH), ui.available_height() - scroll_height);
    ui.style_mut().always_scroll_the_only_direction = true;
    ui.spacing_mut().scroll = egui::style::ScrollStyle::solid();
    let mut pointed = None;
    egui::ScrollArea::horizontal().show(ui, |ui| {
        ui.horizontal_top(|ui| {
            for (number, chart) in painted.signals.iter().enumerate() {
                let (_, rect) = ui.allocate_space(size);
                if ui.is_rect_visible(rect) {
                    let room = egui::UiBuilder::new().max_rect(rect).layout(egui::Layout::default());
                    show_one(&mut ui.new_child(room), painted, number, chart);
                    pointed = pointed.or(ui.rect_contains_pointer(rect).then_some(number));
                }
            }
        });
    });
    pointed
}

fn show_one(ui: &mut Ui, painted: &Painted, number: usize, chart: &Chart) {
    ui.spacing_mut().item_spacing.y = 0.0;
    ui.label(RichText::new(&chart.title).small().strong());
    for (kind, findings) in painted.scene.findings.present() {
        let text = format!(
            "{} {}",
            painted.scene.scenario.tissue.title_of(kind),
            findings.report.electrodes[number].headline()
        );
        let label = egui::Label::new(RichText::new(text).small().color(model_colour(kind))).truncate();
        ui.add(label)
            .on_hover_text("Of the latest beat: peak-to-peak voltage, duration, and how often the signal falls");
    }
    let plot = plots::frame(ui, chart).y_axis_label("mV");
    let shown = plot.show(ui, |plot| chart.series.iter().for_each(|series| plots::line(plot, series)));
    shown.response.accessible_name(format!("Electrogram {}", number + 1));
}
