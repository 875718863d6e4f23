//! The electrograms, and how they are recorded.

use egui::{RichText, Ui, vec2};

use super::plots;
use crate::app::ui::action::Actions;
use crate::app::ui::theme::model_colour;
use crate::app::ui::widgets;
use crate::app::workbench::edit::Edit;
use crate::app::workbench::painter::Painted;
use crate::measure::electrogram::recording::{CLINICAL_BAND_HZ, Polarity, Recording};
use crate::render::chart::Chart;
use crate::scenario::limits;
use crate::scenario::settings::RunSettings;

/// With less room for each, they scroll.
const LEAST_WIDTH: f32 = 230.0;
const MOST_WIDTH: f32 = 520.0;
const SCROLL_BAR_HEIGHT: f32 = 12.0;

/// Beside the tabs, laid out from the right.
pub fn options(ui: &mut Ui, run: &RunSettings) -> Actions {
    let mut recording = run.recording;
    ui.add_enabled_ui(run.records(), |ui| {
        if let Some(polarity) = recording.map {
            map_menu(ui, polarity, &mut recording.map);
        }
        filter(ui, &mut recording.band_hz);
        let Recording { height_mm, diameter_mm, .. } = &mut recording;
        let tooltip = "The diameter of each electrode. A larger one blurs the signal";
        widgets::number(ui, "Electrode size", tooltip, diameter_mm, limits::ELECTRODE_DIAMETER_MM, " mm");
        ui.label("Size");
        let tooltip = "How far the electrodes lie above the tissue. Nearer ones see finer detail";
        widgets::number(ui, "Electrode height", tooltip, height_mm, limits::ELECTRODE_HEIGHT_MM, " mm");
        ui.label("Height");
    });
    if recording == run.recording {
        return Actions::default();
    }
    Actions::of(Edit::RunSettings(RunSettings { recording, ..run.clone() }))
}

fn map_menu(ui: &mut Ui, in_use: Polarity, map: &mut Option<Polarity>) {
    let menu = ui.menu_button(format!("{} map", widgets::title(&in_use)), |ui| {
        for polarity in [Polarity::Unipolar, Polarity::Bipolar] {
            ui.radio_value(map, Some(polarity), widgets::title(&polarity)).on_hover_text(widgets::help(&polarity));
        }
        ui.radio_value(map, None, "No map").on_hover_text("The run is quicker without it");
    });
    menu.response.on_hover_text("The signals that the Voltage map view is made of");
}

fn filter(ui: &mut Ui, band_hz: &mut Option<[f64; 2]>) {
    if let Some([low_hz, high_hz]) = band_hz {
        let (least_hz, most_hz) = limits::BAND_HZ.into_inner();
        widgets::number(ui, "Upper corner", "Faster changes are damped", high_hz, 1.01 * *low_hz..=most_hz, " Hz");
        widgets::number(ui, "Lower corner", "Slower changes are damped", low_hz, least_hz..=*high_hz / 1.01, " Hz");
    }
    let mut is_on = band_hz.is_some();
    if ui.checkbox(&mut is_on, "Filter").on_hover_text("A band-pass filter, as in the clinic").changed() {
        *band_hz = is_on.then_some(CLINICAL_BAND_HZ);
    }
}

/// One plot for each electrode, side by side.
pub fn show(ui: &mut Ui, painted: &Painted) {
    if painted.signals.is_empty() {
        ui.add_space(ui.available_height() / 3.0);
        ui.vertical_centered(|ui| ui.weak("Take the Electrode tool, and click the tissue."));
        return;
    }
    let count = painted.signals.len() as f32;
    let width = ((ui.available_width() - (count - 1.0) * ui.spacing().item_spacing.x) / count).floor();
    let scroll_height = if width < LEAST_WIDTH { SCROLL_BAR_HEIGHT } else { 0.0 };
    let size = vec2(width.clamp(LEAST_WIDTH, MOST_WIDTH), ui.available_height() - scroll_height);
    ui.style_mut().always_scroll_the_only_direction = true;
    ui.spacing_mut().scroll = egui::style::ScrollStyle::solid();
    egui::ScrollArea::horizontal().show(ui, |ui| {
        ui.horizontal_top(|ui| {
            for (number, chart) in painted.signals.iter().enumerate() {
                let (_, rect) = ui.allocate_space(size);
                if ui.is_rect_visible(rect) {
                    let room = egui::UiBuilder::new().max_rect(rect).layout(egui::Layout::default());
                    show_one(&mut ui.new_child(room), painted, number, chart);
                }
            }
        });
    });
}

fn show_one(ui: &mut Ui, painted: &Painted, number: usize, chart: &Chart) {
    ui.spacing_mut().item_spacing.y = 0.0;
    ui.label(RichText::new(&chart.title).small().strong());
    for (kind, findings) in painted.scene.findings.present() {
        let text = format!("{} {}", kind.title(), findings.report.electrodes[number].headline());
        let label = egui::Label::new(RichText::new(text).small().color(model_colour(kind))).truncate();
        ui.add(label)
            .on_hover_text("Of the latest beat: peak-to-peak voltage, duration, and how often the signal falls");
    }
    let plot = plots::frame(ui, chart).y_axis_label("mV");
    let shown = plot.show(ui, |plot| chart.series.iter().for_each(|series| plots::line(plot, series)));
    shown.response.accessible_name(format!("Electrogram {}", number + 1));
}
