//! The live plots, and the results pinned to them.

use egui::{Stroke, Ui};
use egui_plot::{Bar, BarChart, Line, LineStyle, MarkerShape, PlotUi, Points};
use fibrolens_engine::numbers::figures;
use fibrolens_study::render::chart::{Chart, Plot, RunMark, Series};
use fibrolens_study::render::colour::ticks;
use fibrolens_study::scenario::run::RunSettings;

use super::thinning;
use crate::ui::theme::colour;
use crate::ui::widgets;
use crate::workbench::dock::Pin;
use crate::workbench::painter::Painted;

const CLICK_POINTS: f32 = 12.0;

pub fn line(plot: &mut PlotUi, series: &Series) {
    let ink = colour(series.colour);
    if series.is_histogram {
        let bar = |top: &[[f64; 2]]| {
            let ([left, height], [right, _]) = (top[0], top[1]);
            Bar::new((left + right) / 2.0, height)
                .width(right - left)
                .fill(ink.gamma_multiply(0.25))
                .stroke(Stroke::NONE)
        };
        let bars = series.points.chunks_exact(2).filter(|top| top[0][1] > 0.0).map(bar);
        plot.bar_chart(BarChart::new(&series.name, bars.collect()).allow_hover(false));
    }
    let style = if series.dashed { LineStyle::dashed_dense() } else { LineStyle::Solid };
    let width = if series.is_histogram { 1.0 } else { 1.8 };
    // The plot's own thinning would smear the points of a column into a band up to the next point.
    let line = Line::new(&series.name, thinning::for_screen(plot, &series.points)).allow_band(false);
    plot.line(line.color(ink).width(width).style(style));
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
            // The plot fades marks whose step is small on screen. These are never crowded, so each claims the whole range as
            // its step.
            ticks([low, high], most as usize)
                .into_iter()
                .map(|value| egui_plot::GridMark { value, step_size: high - low })
                .collect()
        }
    };
    let plot = plot
        .x_grid_spacer(round_marks(ui.available_width() / if chart.x_names.is_empty() { 55.0 } else { 110.0 }))
        .y_grid_spacer(round_marks(((ui.available_height() - 40.0) / 17.0).min(8.0)));
    let labels = Chart { x_names: chart.x_names.clone(), ..Chart::default() };
    let plot = plot
        .x_axis_formatter(move |mark, _| labels.x_label(mark.value))
        .y_axis_formatter(|mark, _| figures(mark.value, 5));
    let plot = plot
        .grid_color(ui.visuals().widgets.noninteractive.bg_stroke.color)
        .set_margin_fraction(egui::vec2(0.02, 0.06));
    chart.include.iter().fold(plot, |plot, [x, y]| plot.include_x(*x).include_y(*y))
}

/// One legend for all the plots, above them, where it hides no curve.
pub fn legend(ui: &mut Ui, painted: &Painted, pins: &[Pin]) {
    let has_probes = !painted.charts[Plot::Probes as usize].series.is_empty();
    let live = &painted.charts[if has_probes { Plot::Probes } else { Plot::Velocity } as usize];
    let pinned = pins.iter().flat_map(|pin| &pin.series[Plot::Velocity as usize]);
    egui::ScrollArea::horizontal().show(ui, |ui| {
        ui.horizontal(|ui| {
            for series in live.series.iter().chain(pinned) {
                ui.add_space(8.0);
                widgets::swatch(ui, colour(series.colour));
                ui.small(if series.dashed { format!("{} (dashed)", series.name) } else { series.name.clone() });
            }
        });
    });
}

/// Shows the plots that suit the run, side by side.
pub fn show(ui: &mut Ui, painted: &Painted, pins: &[Pin], run: &RunSettings) {
    let plots: &[Plot] = match (run.probes_mm.is_empty(), run.track_rotation) {
        (true, _) => &[Plot::Velocity, Plot::Front, Plot::Local],
        (false, true) => &[Plot::Probes],
        (false, false) => &Plot::ALL,
    };
    ui.columns(plots.len(), |columns| {
        for (ui, &plot) in columns.iter_mut().zip(plots) {
            show_one(ui, painted, pins, plot);
        }
    });
}

pub fn show_one(ui: &mut Ui, painted: &Painted, pins: &[Pin], plot: Plot) {
    let chart = &painted.charts[plot as usize];
    let shown = frame(ui, chart).show(ui, |ui| {
        let pinned = pins.iter().flat_map(|pin| &pin.series[plot as usize]);
        pinned.chain(&chart.series).for_each(|series| line(ui, series));
    });
    if plot == Plot::Local {
        medians(ui, chart, shown.transform.frame());
    }
    shown.response.accessible_name(plot.title());
}

/// Labels a histogram's dashed median lines, in its top left corner, which is the emptiest.
fn medians(ui: &Ui, chart: &Chart, frame: &egui::Rect) {
    let mut corner = frame.left_top() + egui::vec2(6.0, 3.0);
    for series in chart.series.iter().filter(|series| series.dashed) {
        let font = egui::TextStyle::Small.resolve(ui.style());
        corner = ui
            .painter_at(*frame)
            .text(corner, egui::Align2::LEFT_TOP, &series.name, font, colour(series.colour))
            .left_bottom();
    }
}

/// A chart with a mark for each run. Returns the run that was clicked.
pub fn marked(ui: &mut Ui, chart: &Chart, has_legend: bool) -> Option<usize> {
    let mut plot = frame(ui, chart);
    if has_legend {
        plot =
            plot.legend(egui_plot::Legend::default().follow_insertion_order(true).text_style(egui::TextStyle::Small));
    }
    let shown = plot.show(ui, |plot| {
        for series in &chart.series {
            line(plot, series);
            for (&[x, _], ends) in series.points.iter().zip(&series.intervals) {
                let bar = Line::new(&series.name, ends.map(|y| [x, y]).to_vec()).allow_band(false).allow_hover(false);
                plot.line(bar.color(colour(series.colour).gamma_multiply(0.5)).width(3.0));
            }
            for (crossed, shape, radius) in [(true, MarkerShape::Circle, 3.5), (false, MarkerShape::Cross, 7.0)] {
                let points: Vec<_> = series
                    .points
                    .iter()
                    .zip(&series.runs)
                    .filter(|(_, mark)| mark.crossed == crossed)
                    .map(|(point, _)| *point)
                    .collect();
                plot.points(Points::new(&series.name, points).color(colour(series.colour)).shape(shape).radius(radius));
            }
        }
    });
    let click = shown.response.accessible_name(if has_legend { "Sweep results" } else { &chart.title });
    let click = click.interact_pointer_pos().filter(|_| click.clicked())?;
    let points = chart.series.iter().flat_map(|series| series.points.iter().zip(&series.runs));
    let distances = points.map(|(&point, &RunMark { run, .. })| {
        (shown.transform.position_from_point(&point.into()).distance(click), run)
    });
    distances.filter(|(distance, _)| *distance < CLICK_POINTS).min_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, run)| run)
}
