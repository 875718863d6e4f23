//! The plots of a single cell, and the choice of the variable to plot and map.

use egui::{Label, RichText, Ui};
use fibrolens_study::render::chart::Chart;
use fibrolens_study::scenario::run::RunSettings;
use fibrolens_study::scenario::settings;

use super::plots;
use crate::ui::action::Actions;
use crate::ui::{theme, widgets};
use crate::workbench::cell_plot::CellPlot;
use crate::workbench::edit::Edit;

/// With less room than this for each plot, they lie in two rows if the page is tall enough.
const LEAST_PLOT_WIDTH: f32 = 330.0;
const LEAST_PLOT_HEIGHT: f32 = 200.0;

/// The charts that are ready.
pub fn charts(plot: &CellPlot) -> Vec<&Chart> {
    let of_beat = plot.shown().into_iter().flat_map(|single| single.charts.named().map(|(_, chart)| chart));
    of_beat.chain(plot.restitution.value()).filter(|chart| !chart.series.is_empty()).collect()
}

pub fn show(ui: &mut Ui, plot: &CellPlot) {
    if let Some(error) = plot.beat.error() {
        return widgets::error(ui, error);
    }
    let charts = charts(plot);
    // The place of the restitution is kept while it is worked out, so that the other plots do not move.
    let waiting = plot.restitution.job.as_ref().filter(|_| plot.restitution.result.is_none());
    let count = (charts.len() + usize::from(waiting.is_some())).max(1);
    let is_cramped =
        ui.available_width() < count as f32 * LEAST_PLOT_WIDTH && ui.available_height() > 2.0 * LEAST_PLOT_HEIGHT;
    let rows = if is_cramped { 2 } else { 1 };
    let (across, size) = (
        count.div_ceil(rows),
        egui::vec2(ui.available_width(), ui.available_height() / rows as f32 - ui.spacing().item_spacing.y),
    );
    for row in 0..rows {
        ui.allocate_ui(size, |ui| {
            ui.columns(across, |columns| {
                for (ui, place) in columns.iter_mut().zip(row * across..count) {
                    match (charts.get(place), waiting) {
                        (Some(chart), _) => titled(ui, chart),
                        (None, Some(job)) => widgets::progress_bar(ui, &job.progress, ui.available_width()),
                        (None, None) => {}
                    }
                }
            });
        });
    }
}

fn titled(ui: &mut Ui, chart: &Chart) {
    ui.spacing_mut().item_spacing.y = 0.0;
    ui.spacing_mut().interact_size.y = 0.0;
    let title = chart.title.trim_end_matches(" of one cell").split(',').next().unwrap_or_default();
    ui.add(Label::new(RichText::new(widgets::capitalised(title)).small().strong()).truncate())
        .on_hover_text(&chart.title);
    ui.horizontal_wrapped(|ui| plots::names(ui, chart));
    ui.add_space(theme::GAP);
    plots::curves(ui, chart);
}

/// Shows the menu of the cell's variables.
pub fn variable_menu(ui: &mut Ui, run: &RunSettings, variables: &[String]) -> Actions {
    let (setting, shown) = (&settings::VARIABLE, run.variable.as_deref().unwrap_or("Variable…"));
    let picked = widgets::long_menu(ui, "Variable to show", setting.help, shown, variables.iter().map(String::as_str));
    picked.map_or(Actions::default(), |name| {
        Actions::of(Edit::RunSettings(Box::new(RunSettings { variable: Some(name.into()), ..run.clone() })))
    })
}
