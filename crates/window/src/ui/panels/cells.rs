//! The cell model and its treatment, with the action potential that they give.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;

use egui::Ui;
use fibrolens_engine::cell::catalogue::CellModel;
use fibrolens_engine::cell::treatment::{Current, Drug, HEALTHY_ATP_MMOL_PER_L, HEALTHY_POTASSIUM_MMOL_PER_L};
use fibrolens_engine::spelling::help;
use fibrolens_study::render::chart::Chart;
use fibrolens_study::scenario::physiology::{Physiology, Quantity};
use fibrolens_study::scenario::settings;
use fibrolens_study::scenario::tissue::Tissue;
use strum::VariantArray;

use super::{constants, plots};
use crate::ui::action::{Action, Actions};
use crate::ui::dialogs::path::PathPurpose;
use crate::ui::{rows, widgets};
use crate::workbench::cell_plot::SingleCell;
use crate::workbench::dock::Tab;
use crate::workbench::edit::Edit;
use crate::workbench::tools::ToolSettings;

const PLOT_HEIGHT: f32 = 118.0;
/// The upper ends of the sliders for a current's scale, a drug's dose and the fibroblasts. A file or an option may go past them.
const MOST_SCALE: f64 = 3.0;
const MOST_DOSE_TIMES: f64 = 10.0;
const MOST_FIBROBLASTS: f64 = 10.0;
const USUAL_PACED_MS: f64 = 1000.0;

/// Shows the cells of the region that `tools` has selected, or of the tissue as a whole.
pub fn show(ui: &mut Ui, tissue: &Tissue, tools: ToolSettings, single: Option<&SingleCell>) -> Actions {
    let mut actions = region_menu(ui, tissue, tools);
    let region = tools.region.filter(|&index| index < tissue.regions.len());
    let model = tissue.cell_model_in(region);
    // A region's sliders start from the tissue's levels.
    let (before, inherited, usual_model) = match region {
        Some(index) => (&tissue.regions[index].physiology, &tissue.physiology, tissue.cell),
        None => (&tissue.physiology, &Physiology::default(), CellModel::default()),
    };
    let (mut chosen, mut physiology) = (model, before.clone());
    rows::setting(ui, &settings::CELL, &mut chosen, usual_model, |ui, chosen| {
        if model_menu(ui, tissue, chosen) {
            actions.push(Action::AskFor(PathPurpose::Cell));
        }
    });
    if let Some(single) = single {
        plot(ui, &single.charts.voltage);
    }
    conditions(ui, model, &mut physiology, inherited);
    for &drug in Drug::VARIANTS.iter().filter(|&&drug| model.responds_to(drug)) {
        let tooltip = format!("{}. As a multiple of its therapeutic concentration", help(&drug));
        let [before, usual] = [&physiology, inherited].map(|physiology| physiology.drug.get(&drug).copied());
        let after =
            slider(ui, &widgets::title(&drug), &tooltip, before, usual.unwrap_or(0.0), 0.0..=MOST_DOSE_TIMES, "×");
        keep(&mut physiology.drug, drug, after);
    }
    for &current in Current::VARIANTS.iter().filter(|&&current| model.has(current)) {
        let before = physiology.scale.0.get(&Quantity::Current(current)).copied();
        let after = slider(ui, symbol(current), &help(&current), before, 1.0, 0.0..=MOST_SCALE, "×");
        keep(&mut physiology.scale.0, Quantity::Current(current), after);
    }
    constants::show(ui, model, &mut physiology);
    pre_pacing(ui, &mut physiology.paced_ms, inherited.paced_ms);
    if chosen == model {
        chosen = constants::roles(ui, model);
    }
    ui.horizontal(|ui| {
        let reset = ui.add_enabled(!physiology.is_healthy(), egui::Button::new("Untreated"));
        if reset.on_hover_text("Put every slider back").clicked() {
            physiology = Physiology::default();
        }
        if ui
            .button("Plot its currents")
            .on_hover_text("Show this cell's currents and restitution under the panes")
            .clicked()
        {
            actions.push(Edit::Tab(Tab::Cell));
        }
    });
    // The warning comes last, so that no slider moves under the pointer when it appears.
    if let Some(warning) = single.and_then(|single| single.warning.as_ref()) {
        widgets::warning(ui, warning);
    }
    if chosen != model {
        actions.push(Edit::CellModel(chosen));
    } else if physiology != *before {
        let mut tissue = tissue.clone();
        *region.map_or(&mut tissue.physiology, |index| &mut tissue.regions[index].physiology) = physiology;
        actions.push(Edit::Tissue(Box::new(tissue)));
    }
    actions
}

/// Shows the choice of whose cells are edited, if the tissue has regions.
fn region_menu(ui: &mut Ui, tissue: &Tissue, tools: ToolSettings) -> Actions {
    if tissue.regions.is_empty() {
        return Actions::default();
    }
    let title = |region: Option<usize>| {
        region.and_then(|index| Some(tissue.regions.get(index)?.title(index + 1))).unwrap_or("All the tissue".into())
    };
    let (mut region, tooltip) =
        (tools.region, "A region's factors multiply those of all the tissue, and its other settings replace them");
    widgets::row(ui, "Cells of", tooltip, |ui| {
        let menu = widgets::menu_of(ui, "Cells of", title(region)).show_ui(ui, |ui| {
            for choice in [None].into_iter().chain((0..tissue.regions.len()).map(Some)) {
                ui.selectable_value(&mut region, choice, title(choice));
            }
        });
        widgets::named(menu.response, "Whose cells", tooltip);
    });
    if region == tools.region { Actions::default() } else { Actions::of(Edit::Tools(ToolSettings { region, ..tools })) }
}

/// Shows the built-in models and the tissue's files, and returns whether the user wants to open another file.
fn model_menu(ui: &mut Ui, tissue: &Tissue, model: &mut CellModel) -> bool {
    let title =
        |model: CellModel| if let CellModel::File(_) = model { model.to_string() } else { widgets::title(&model) };
    let mut models = CellModel::VARIANTS.to_vec();
    for own in tissue.regions.iter().filter_map(|region| region.cell).chain([tissue.cell]) {
        models.extend((!models.contains(&own)).then_some(own));
    }
    let menu = widgets::menu_of(ui, "Cell model", title(*model)).show_ui(ui, |ui| {
        for choice in models {
            ui.selectable_value(model, choice, title(choice)).on_hover_text(help(&choice));
        }
        ui.separator();
        ui.button("From a file…")
            .on_hover_text("A CellML or a Myokit file. You can also drop one on the window")
            .clicked()
    });
    widgets::named(menu.response, "Cell model", &help(model));
    menu.inner == Some(true)
}

fn pre_pacing(ui: &mut Ui, paced_ms: &mut Option<f64>, inherited_ms: Option<f64>) {
    let setting = &settings::PACED;
    rows::setting(ui, setting, paced_ms, None, |ui, paced_ms| {
        let mut is_paced = paced_ms.or(inherited_ms).is_some();
        let switch = ui.add_enabled(inherited_ms.is_none(), egui::Checkbox::without_text(&mut is_paced));
        let is_switched = widgets::named(switch, "Pace to a steady state", setting.help).changed();
        let mut interval_ms = paced_ms.or(inherited_ms).unwrap_or(USUAL_PACED_MS);
        if ui.add_enabled(is_paced, |ui: &mut Ui| widgets::setting(ui, setting, &mut interval_ms)).changed()
            || is_switched
        {
            *paced_ms = is_paced.then_some(interval_ms);
        }
    });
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

fn conditions(ui: &mut Ui, model: CellModel, physiology: &mut Physiology, inherited: &Physiology) {
    let Physiology { remodelling, atp_mmol_per_l: atp, potassium_mmol_per_l: potassium, fibroblasts, .. } = physiology;
    if model == CellModel::Atrial {
        let tooltip = "Lasting fibrillation shortens the action potential. At 1 it is complete";
        *remodelling =
            slider(ui, "Remodelling", tooltip, *remodelling, inherited.remodelling.unwrap_or(0.0), 0.0..=1.0, "");
    }
    if model.has_atp() {
        let usual = inherited.atp_mmol_per_l.unwrap_or(HEALTHY_ATP_MMOL_PER_L);
        *atp = slider(ui, "ATP", settings::ATP.help, *atp, usual, settings::ATP.bounds(), " mM");
    }
    if model.has_potassium() {
        let (setting, usual) =
            (&settings::POTASSIUM, inherited.potassium_mmol_per_l.unwrap_or(HEALTHY_POTASSIUM_MMOL_PER_L));
        *potassium = slider(ui, "Potassium", setting.help, *potassium, usual, setting.bounds(), " mM");
    }
    let (setting, usual) = (&settings::FIBROBLASTS, inherited.fibroblasts.unwrap_or(0.0));
    *fibroblasts = slider(ui, setting.title, setting.help, *fibroblasts, usual, 0.0..=MOST_FIBROBLASTS, "");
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
        plots::names(ui, chart);
    });
    ui.allocate_ui(egui::vec2(ui.available_width(), PLOT_HEIGHT), |ui| plots::curves(ui, chart));
}
