//! The cell model and its treatment, with the action potential that they give.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;

use egui::Ui;
use fibrolens_engine::cell::catalogue::CellModel;
use fibrolens_engine::cell::treatment::{Current, Drug, HEALTHY_ATP_MMOL_PER_L, HEALTHY_POTASSIUM_MMOL_PER_L};
use fibrolens_engine::spelling::help;
use fibrolens_study::render::chart::Chart;
use fibrolens_study::scenario::settings;
use fibrolens_study::scenario::tissue::{Physiology, Tissue};
use strum::VariantArray;

use super::plots;
use crate::ui::action::Actions;
use crate::ui::theme::colour;
use crate::ui::{rows, widgets};
use crate::workbench::cell_plot::SingleCell;
use crate::workbench::edit::Edit;

const PLOT_HEIGHT: f32 = 118.0;
/// The upper ends of the sliders for a current's scale and a drug's dose. A file or an option may go past them.
const MOST_SCALE: f64 = 3.0;
const MOST_DOSE_TIMES: f64 = 10.0;

pub fn show(ui: &mut Ui, tissue: &Tissue, single: Option<&SingleCell>) -> Actions {
    let (mut model, mut physiology) = (tissue.cell, tissue.physiology.clone());
    rows::setting(ui, &settings::CELL, &mut model, CellModel::default(), |ui, model| {
        widgets::combo(ui, "Cell model", model)
    });
    if model != tissue.cell {
        physiology.fit_to(model);
    }
    if let Some(single) = single {
        plot(ui, &single.chart);
    }
    conditions(ui, model, &mut physiology);
    for &drug in Drug::VARIANTS {
        let tooltip = format!("{}. As a multiple of its therapeutic concentration", help(&drug));
        let before = physiology.drug.get(&drug).copied();
        let after = slider(ui, &widgets::title(&drug), &tooltip, before, 0.0, 0.0..=MOST_DOSE_TIMES, "×");
        keep(&mut physiology.drug, drug, after);
    }
    for &current in Current::VARIANTS.iter().filter(|&&current| model.has(current)) {
        let before = physiology.scale.get(&current).copied();
        let after = slider(ui, symbol(current), &help(&current), before, 1.0, 0.0..=MOST_SCALE, "×");
        keep(&mut physiology.scale, current, after);
    }
    let reset = ui.add_enabled(!physiology.is_healthy(), egui::Button::new("Untreated"));
    if reset.on_hover_text("Put every slider back").clicked() {
        physiology = Physiology::default();
    }
    // The warning comes last, so that no slider moves under the pointer when it appears.
    if let Some(warning) = single.and_then(|single| single.warning.as_ref()) {
        widgets::warning(ui, warning);
    }
    if (model, &physiology) == (tissue.cell, &tissue.physiology) {
        return Actions::default();
    }
    Actions::of(Edit::Tissue(Box::new(Tissue { cell: model, physiology, ..tissue.clone() })))
}

fn symbol(current: Current) -> &'static str {
    ["I Na", "I CaL", "I to", "I Kr", "I Ks", "I K1", "I Kur"][current as usize]
}

fn keep<K: Ord>(map: &mut BTreeMap<K, f64>, key: K, value: Option<f64>) {
    match value {
        Some(value) => map.insert(key, value),
        None => map.remove(&key),
    };
}

fn conditions(ui: &mut Ui, model: CellModel, physiology: &mut Physiology) {
    let Physiology { remodelling, atp_mmol_per_l: atp, potassium_mmol_per_l: potassium, .. } = physiology;
    if model == CellModel::Atrial {
        let tooltip = "Lasting fibrillation shortens the action potential. At 1 it is complete";
        *remodelling = slider(ui, "Remodelling", tooltip, *remodelling, 0.0, 0.0..=1.0, "");
    }
    if model.has_ions() {
        let tooltip = settings::ATP.help;
        *atp = slider(ui, "ATP", tooltip, *atp, HEALTHY_ATP_MMOL_PER_L, settings::ATP.bounds(), " mM");
        let tooltip = settings::POTASSIUM.help;
        let range = settings::POTASSIUM.bounds();
        *potassium = slider(ui, "Potassium", tooltip, *potassium, HEALTHY_POTASSIUM_MMOL_PER_L, range, " mM");
    }
}

/// Shows a slider for an optional setting, and returns the new value. None stands for the `usual` value.
fn slider(
    ui: &mut Ui,
    label: &str,
    tooltip: &str,
    value: Option<f64>,
    usual: f64,
    range: RangeInclusive<f64>,
    unit: &str,
) -> Option<f64> {
    let mut shown = value.unwrap_or(usual);
    let (is_reset, response) = rows::marked(ui, label, tooltip, shown != usual, |ui| {
        widgets::slider(ui, label, tooltip, |slider| slider.suffix(unit).fixed_decimals(2), &mut shown, range)
    });
    let value = if response.changed() { Some(shown).filter(|&shown| shown != usual) } else { value };
    value.filter(|_| !is_reset)
}

fn plot(ui: &mut Ui, chart: &Chart) {
    ui.horizontal(|ui| {
        ui.small("APD90");
        for series in &chart.series {
            ui.label(egui::RichText::new(&series.name).small().color(colour(series.colour)));
        }
    });
    let size = egui::vec2(ui.available_width(), PLOT_HEIGHT);
    let shown = ui.allocate_ui(size, |ui| {
        let plot = plots::frame(ui, chart).height(PLOT_HEIGHT).allow_drag(false).allow_zoom(false);
        plot.show(ui, |plot| chart.series.iter().for_each(|series| plots::line(plot, series)))
    });
    shown.inner.response.accessible_name(&chart.title);
}
