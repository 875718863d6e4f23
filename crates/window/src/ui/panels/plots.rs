//! The live plots, and the results pinned to them.

use egui::{Color32, Stroke, Ui};
use egui_plot::{Bar, BarChart, Line, LineStyle, MarkerShape, PlotUi, Points};
use fibrolens_engine::numbers::figures;
use fibrolens_study::render::chart::{Chart, Plot, RunMark, Series};
use fibrolens_study::render::colour::ticks;
use fibrolens_study::scenario::Scenario;
use fibrolens_study::scenario::run::ModelKind;

use super::overlays::Pointed;
use super::thinning;
use crate::ui::theme::{self, colour, model_colour};
use crate::ui::widgets;
use crate::workbench::dock::Dock;
use crate::workbench::painter::Painted;

const CLICK_POINTS: f32 = 12.0;

/// How strongly the curves of the result before the last change are drawn.
const GHOST_OPACITY: f32 = 0.4;

pub fn line(plot: &mut PlotUi, series: &Series) {
    line_in(plot, series, colour(series.colour));
}

fn line_in(plot: &mut PlotUi, series: &Series, ink: Color32) {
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

/// The key to a plot's curves, above it, where it hides none.
pub fn legend(ui: &mut Ui, painted: &Painted, dock: &Dock, plot: Plot) {
    let live = &painted.charts[if plot.is_of_probes() { plot } else { Plot::Velocity } as usize];
    let pinned = dock.pins.iter().flat_map(|pin| &pin.series[Plot::Velocity as usize]);
    let key = |ui: &mut Ui, ink: Color32, name: String| {
        ui.add_space(2.0 * theme::GAP);
        widgets::swatch(ui, ink);
        ui.small(format!(" {name}"));
    };
    egui::ScrollArea::horizontal().show(ui, |ui| {
        for series in live.series.iter().chain(pinned) {
            key(
                ui,
                colour(series.colour),
                if series.dashed { format!("{} (dashed)", series.name) } else { series.name.clone() },
            );
        }
        if dock.ghost.is_some() {
            key(ui, model_colour(ModelKind::Homogenised).gamma_multiply(GHOST_OPACITY), "Before the change".into());
        }
    });
}

/// Shows one of a run's plots with its pins and its ghost, and returns the place of the tissue that the pointer is on.
pub fn of_run(ui: &mut Ui, painted: &Painted, dock: &Dock, scenario: &Scenario, plot: Plot) -> Option<Pointed> {
    let chart = &painted.charts[plot as usize];
    let shown = frame(ui, chart).show(ui, |ui| {
        for series in dock.ghost.iter().flat_map(|ghost| ghost.curves(plot, scenario)) {
            line_in(ui, series, colour(series.colour).gamma_multiply(GHOST_OPACITY));
        }
        let pinned = dock.pins.iter().flat_map(|pin| &pin.series[plot as usize]);
        pinned.chain(&chart.series).for_each(|series| line(ui, series));
    });
    if plot == Plot::Local {
        medians(ui, chart, shown.transform.frame());
    }
    let pointer = shown.response.accessible_name(plot.title()).hover_pos()?;
    let at = shown.transform.value_from_position(pointer);
    match plot {
        Plot::Velocity => Some(Pointed::DistanceMm(at.x)),
        Plot::Front => Some(Pointed::DistanceMm(at.y)),
        Plot::Local => None,
        Plot::Probes | Plot::Variable => {
            // The curves are those of every probe in one model, and then in the other.
            let miss =
                |series: &Series| Some((series.points.iter().find(|[time_ms, _]| *time_ms >= at.x)?[1] - at.y).abs());
            let misses = chart.series.iter().enumerate().filter_map(|(place, series)| Some((place, miss(series)?)));
            let (nearest, _) = misses.min_by(|a, b| a.1.total_cmp(&b.1))?;
            nearest.checked_rem(painted.scene.scenario.run.probes_mm.len()).map(Pointed::Probe)
        }
    }
}

/// Shows a chart's curves in all the room that there is.
pub fn curves(ui: &mut Ui, chart: &Chart) {
    let plot = frame(ui, chart).allow_drag(false).allow_zoom(false);
    plot.show(ui, |plot| chart.series.iter().for_each(|series| line(plot, series)))
        .response
        .accessible_name(&chart.title);
}

/// Writes the names of a chart's curves in their colours.
pub fn names(ui: &mut Ui, chart: &Chart) {
    for series in &chart.series {
        ui.label(egui::RichText::new(&series.name).small().color(colour(series.colour)));
    }
}

/// Shows the cycle length of each turn of a re-entry.
pub fn cycles(ui: &mut Ui, chart: &Chart) {
    let shown = frame(ui, chart).show(ui, |plot| {
        for series in &chart.series {
            line(plot, series);
            plot.points(Points::new(&series.name, series.points.clone()).color(colour(series.colour)).radius(3.0));
        }
    });
    shown.response.accessible_name("Cycle length of each turn");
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
