//! The live plots, and the results pinned to them.

use egui::Ui;
use egui_plot::{Line, LineStyle, PlotUi};

use crate::app::ui::theme::colour;
use crate::app::ui::widgets;
use crate::app::ui::window::App;
use crate::numbers::figures;
use crate::render::chart::{Chart, Plot, Series};
use crate::render::colour::ticks;

pub fn line(plot: &mut PlotUi, series: &Series) {
    let style = if series.dashed { LineStyle::dashed_dense() } else { LineStyle::Solid };
    plot.line(Line::new(&series.name, series.points.clone()).color(colour(series.colour)).width(1.8).style(style));
}

/// An empty plot with a chart's axes.
pub fn frame<'a>(ui: &Ui, chart: &Chart) -> egui_plot::Plot<'a> {
    let plot = egui_plot::Plot::new(&chart.title)
        .x_axis_label(&chart.axes[0])
        .y_axis_label(&chart.axes[1])
        .allow_scroll(false)
        .y_axis_min_width(26.0);
    let round_marks = |most: f32| {
        move |input: egui_plot::GridInput| {
            let (low, high) = input.bounds;
            // The plot fades marks that it thinks are close together, and these never are.
            ticks([low, high], most as usize)
                .into_iter()
                .map(|value| egui_plot::GridMark { value, step_size: high - low })
                .collect()
        }
    };
    let plot = plot
        .x_grid_spacer(round_marks(ui.available_width() / 55.0))
        .y_grid_spacer(round_marks(((ui.available_height() - 40.0) / 17.0).min(8.0)));
    let plot =
        plot.x_axis_formatter(|mark, _| figures(mark.value, 5)).y_axis_formatter(|mark, _| figures(mark.value, 5));
    let plot = plot
        .grid_color(ui.visuals().widgets.noninteractive.bg_stroke.color)
        .set_margin_fraction(egui::vec2(0.02, 0.06));
    chart.include.iter().fold(plot, |plot, [x, y]| plot.include_x(*x).include_y(*y))
}

impl App {
    /// One legend for all the plots, above them, where it hides no curve.
    pub(super) fn plot_legend(&self, ui: &mut Ui) {
        let Some(charts) = self.workbench.display.painted().map(|painted| &painted.charts) else { return };
        let live = if charts[Plot::Probes as usize].series.is_empty() { Plot::Velocity } else { Plot::Probes };
        let pinned = self.workbench.dock.pins.iter().flat_map(|pin| &pin.series[Plot::Velocity as usize]);
        egui::ScrollArea::horizontal().show(ui, |ui| {
            ui.horizontal(|ui| {
                for series in charts[live as usize].series.iter().chain(pinned) {
                    ui.add_space(8.0);
                    widgets::swatch(ui, colour(series.colour));
                    ui.small(if series.dashed { format!("{} (dashed)", series.name) } else { series.name.clone() });
                }
            });
        });
    }

    pub(super) fn plots(&mut self, ui: &mut Ui) {
        let run = &self.workbench.document.scenario.run;
        let shown = |plot: &Plot| {
            if *plot == Plot::Probes {
                !run.probes_mm.is_empty()
            } else {
                !run.track_rotation || run.probes_mm.is_empty()
            }
        };
        let plots: Vec<_> = Plot::ALL.into_iter().filter(shown).collect();
        ui.columns(plots.len(), |columns| columns.iter_mut().zip(plots).for_each(|(ui, plot)| self.plot(ui, plot)));
    }

    pub(super) fn plot(&self, ui: &mut Ui, plot: Plot) {
        let Some(chart) = self.workbench.display.painted().map(|painted| &painted.charts[plot as usize]) else {
            return;
        };
        let shown = frame(ui, chart).show(ui, |ui| {
            let pinned = self.workbench.dock.pins.iter().flat_map(|pin| &pin.series[plot as usize]);
            pinned.chain(&chart.series).for_each(|series| line(ui, series));
        });
        shown.response.accessible_name(plot.title());
    }
}
