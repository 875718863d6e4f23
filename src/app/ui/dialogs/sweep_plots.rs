//! A sweep's results, as curves, a heat map or a ranking.

use egui::{Align2, Color32, FontId, Rect, Sense, Ui, pos2, vec2};
use egui_plot::{Legend, MarkerShape, Points};

use crate::app::ui::panels::plots;
use crate::app::ui::theme::{ALARM, colour};
use crate::app::ui::widgets;
use crate::app::workbench::batch::Batch;
use crate::app::workbench::job::Same;
use crate::experiment::sweep::Sweep;
use crate::experiment::sweep::standings::Standing;
use crate::numbers::figures;
use crate::render::chart::{Chart, RunMark};
use crate::render::colour::Map;
use crate::render::sweep_chart::charts;

const CLICK_POINTS: f32 = 12.0;

#[derive(Default)]
pub struct SweepPlots {
    /// The sweep that all this is of.
    sweep: Option<Same<Sweep>>,
    /// How many results went into them, the charts and the ranking.
    drawn: Option<(usize, Vec<Chart>, Vec<Standing>)>,
    chosen: usize,
    form: Form,
}

#[derive(Clone, Copy, Default, PartialEq)]
enum Form {
    #[default]
    Curves,
    HeatMap,
    Ranking,
}

impl SweepPlots {
    /// Returns the run that was clicked.
    pub fn show(&mut self, ui: &mut Ui, batch: &Batch) -> Option<usize> {
        let sweep = batch.sweep()?;
        let done = batch.tally().tried();
        let shown = Some(Same(sweep.clone()));
        if self.sweep != shown {
            *self = Self { sweep: shown, ..Self::default() };
        }
        self.drawn.take_if(|(drawn, ..)| *drawn != done);
        let (_, charts, standings) = self.drawn.get_or_insert_with(|| {
            let tally = batch.tally();
            (done, charts(&sweep, &tally), sweep.standings(&tally))
        });
        ui.horizontal_wrapped(|ui| {
            ui.selectable_value(&mut self.form, Form::Curves, "Curves");
            ui.selectable_value(&mut self.form, Form::HeatMap, "Heat map");
            if !standings.is_empty() {
                ui.selectable_value(&mut self.form, Form::Ranking, "Ranking")
                    .on_hover_text("Each setting against the fine model, best first");
            }
            if self.form == Form::Ranking {
                return;
            }
            if charts.len() > 1 {
                let menu =
                    egui::ComboBox::from_id_salt("chart")
                        .show_index(ui, &mut self.chosen, charts.len(), |number| &charts[number].title);
                widgets::named(menu, "Family of runs", "Which family of runs to show");
            }
            widgets::note(ui, "A cross marks a wave that did not get through. Click a point to open its run.");
        });
        sweep.guessed_readings().inspect(|text| widgets::warning(ui, text));
        widgets::warning_count(ui, &sweep.passed_over);
        let chart = charts.get(self.chosen)?;
        let scrolled = egui::ScrollArea::vertical().auto_shrink(false);
        match self.form {
            Form::Curves => curves(ui, chart),
            Form::HeatMap => scrolled.show(ui, |ui| heat_map(ui, chart)).inner,
            Form::Ranking => {
                scrolled.show(ui, |ui| ranking(ui, standings));
                None
            }
        }
    }
}

fn ranking(ui: &mut Ui, standings: &[Standing]) {
    egui::Grid::new("standings").striped(true).spacing([16.0, 3.0]).show(ui, |ui| {
        for heading in ["method, best first"].into_iter().chain(Standing::HEADINGS) {
            ui.weak(heading);
        }
        ui.end_row();
        for standing in standings {
            for cell in [standing.settings.screen_label()].into_iter().chain(standing.cells()) {
                ui.label(cell);
            }
            ui.end_row();
        }
    });
}

fn curves(ui: &mut Ui, chart: &Chart) -> Option<usize> {
    let shown = plots::frame(ui, chart)
        .legend(Legend::default().follow_insertion_order(true).text_style(egui::TextStyle::Small))
        .show(ui, |plot| {
            for series in &chart.series {
                plots::line(plot, series);
                for (crossed, shape, radius) in [(true, MarkerShape::Circle, 3.5), (false, MarkerShape::Cross, 7.0)] {
                    let points: Vec<_> = series
                        .points
                        .iter()
                        .zip(&series.runs)
                        .filter(|(_, mark)| mark.crossed == crossed)
                        .map(|(point, _)| *point)
                        .collect();
                    plot.points(
                        Points::new(&series.name, points).color(colour(series.colour)).shape(shape).radius(radius),
                    );
                }
            }
        });
    let click = shown.response.accessible_name("Sweep results");
    let click = click.interact_pointer_pos().filter(|_| click.clicked())?;
    let points = chart.series.iter().flat_map(|series| series.points.iter().zip(&series.runs));
    let distances = points.map(|(&point, &RunMark { run, .. })| {
        (shown.transform.position_from_point(&point.into()).distance(click), run)
    });
    distances.filter(|(distance, _)| *distance < CLICK_POINTS).min_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, run)| run)
}

/// A row for each curve, and a column for each value along x.
fn heat_map(ui: &mut Ui, chart: &Chart) -> Option<usize> {
    let mut columns: Vec<_> = chart.include.iter().map(|point| point[0]).collect();
    columns.sort_by(f64::total_cmp);
    columns.dedup();
    let most = chart.series.iter().flat_map(|series| &series.points).map(|point| point[1]).fold(1e-9, f64::max);
    ui.label(format!("{} by {}", chart.axes[1], chart.axes[0].to_lowercase()));
    let font = FontId::proportional(12.0);
    let ink = ui.visuals().text_color();
    let names = chart
        .series
        .iter()
        .map(|series| ui.painter().layout_no_wrap(series.name.clone(), font.clone(), ink).size().x)
        .fold(0.0, f32::max)
        + 10.0;
    let rows = chart.series.len() as f32;
    let cell = vec2(
        (ui.available_width() - names - 10.0) / columns.len() as f32,
        ((ui.available_height() - 30.0) / rows).clamp(18.0, 54.0),
    );
    let (room, _) = ui.allocate_exact_size(vec2(ui.available_width(), cell.y * rows + 20.0), Sense::hover());
    let cell_at = |column: usize, row: usize| {
        Rect::from_min_size(room.min + vec2(names + column as f32 * cell.x, row as f32 * cell.y), cell).shrink(1.0)
    };
    for (column, x) in columns.iter().enumerate() {
        ui.painter().text(
            pos2(cell_at(column, 0).center().x, room.bottom()),
            Align2::CENTER_BOTTOM,
            figures(*x, 4),
            font.clone(),
            ink,
        );
    }
    let mut clicked = None;
    for (row, series) in chart.series.iter().enumerate() {
        ui.painter().text(
            pos2(room.left(), cell_at(0, row).center().y),
            Align2::LEFT_CENTER,
            &series.name,
            font.clone(),
            ink,
        );
        for (&[x, value], &RunMark { run, crossed }) in series.points.iter().zip(&series.runs) {
            let rect = cell_at(columns.partition_point(|&column| column < x), row);
            let (fill, text) = if !crossed {
                (ALARM, "×".into())
            } else {
                (colour(Map::Sequential.at(value / most)), figures(value, 3))
            };
            ui.painter().rect_filled(rect, 2.0, fill);
            ui.painter().text(
                rect.center(),
                Align2::CENTER_CENTER,
                text,
                font.clone(),
                if crossed && value > 0.6 * most { Color32::BLACK } else { Color32::WHITE },
            );
            let response = ui
                .interact(rect, ui.scope_id().with((row, run)), Sense::click())
                .on_hover_cursor(egui::CursorIcon::PointingHand);
            response.widget_info(|| {
                egui::WidgetInfo::labeled(
                    egui::Role::Button,
                    true,
                    format!("Open {} at {}", series.name, figures(x, 4)),
                )
            });
            clicked = clicked.or(response.clicked().then_some(run));
        }
    }
    clicked
}
