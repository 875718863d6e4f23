//! A sweep's results, as curves, a heat map, the risk of re-entry or a ranking.

use egui::{Align2, Color32, Rect, Sense, Ui, pos2, vec2};
use fibrolens_engine::numbers::figures;
use fibrolens_engine::transfer::shared::ByIdentity;
use fibrolens_study::experiment::sweep::Sweep;
use fibrolens_study::experiment::sweep::standings::Standing;
use fibrolens_study::render::chart::{Chart, RunMark};
use fibrolens_study::render::colour::Map;
use fibrolens_study::render::sweep_chart::{charts, risk_chart};

use crate::ui::panels::plots;
use crate::ui::theme::{ALARM, colour};
use crate::ui::widgets;
use crate::workbench::batch::Batch;

#[derive(Default)]
pub struct SweepPlots {
    /// The sweep that the other fields belong to. They are reset when another sweep starts.
    sweep: Option<ByIdentity<Sweep>>,
    drawn: Option<CachedCharts>,
    chosen: usize,
    form: Form,
}

struct CachedCharts {
    /// How many runs had been tried when the charts were made. They are made again when that changes.
    done: usize,
    charts: Vec<Chart>,
    risk: Option<Chart>,
    standings: Vec<Standing>,
}

#[derive(Clone, Copy, Default, PartialEq)]
enum Form {
    #[default]
    Curves,
    HeatMap,
    Risk,
    Ranking,
}

impl SweepPlots {
    /// Shows the results in the chosen form, and returns the index of the run that was clicked.
    pub fn show(&mut self, ui: &mut Ui, batch: &Batch) -> Option<usize> {
        let sweep = batch.sweep()?;
        let done = batch.results().tried();
        let shown = Some(ByIdentity(sweep.clone()));
        if self.sweep != shown {
            // A sweep over seeds with a fixed duration looks beyond the first wave, so it opens on the risk of re-entry.
            let is_about_reentry = sweep.varies_seeds() && sweep.bases[0].scenario.run.duration_ms.is_some();
            *self = Self {
                sweep: shown,
                form: if is_about_reentry { Form::Risk } else { Form::Curves },
                ..Self::default()
            };
        }
        self.drawn.take_if(|drawn| drawn.done != done);
        let CachedCharts { charts, risk, standings, .. } = self.drawn.get_or_insert_with(|| {
            let results = batch.results();
            CachedCharts {
                done,
                charts: charts(&sweep, results),
                risk: risk_chart(&sweep, results),
                standings: sweep.standings(results),
            }
        });
        ui.horizontal_wrapped(|ui| {
            ui.selectable_value(&mut self.form, Form::Curves, "Curves");
            ui.selectable_value(&mut self.form, Form::HeatMap, "Heat map");
            if risk.is_some() {
                ui.selectable_value(&mut self.form, Form::Risk, "Re-entry")
                    .on_hover_text("The share of the seeds that re-enter");
            }
            if !standings.is_empty() {
                ui.selectable_value(&mut self.form, Form::Ranking, "Ranking")
                    .on_hover_text("Each setting against the fine model, best first");
            }
            if self.form == Form::Ranking {
                return;
            }
            if self.form == Form::Risk {
                widgets::note(ui, "Each bar is a 95% interval. Click a point to open one of its runs.");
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
            Form::Curves => plots::marked(ui, chart, true),
            Form::Risk => plots::marked(ui, risk.as_ref()?, true),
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

/// Shows a chart as a heat map, with a row for each curve and a column for each x. Returns the run that was clicked.
fn heat_map(ui: &mut Ui, chart: &Chart) -> Option<usize> {
    let mut columns: Vec<_> = chart.include.iter().map(|point| point[0]).collect();
    columns.sort_by(f64::total_cmp);
    columns.dedup();
    let most = chart.series.iter().flat_map(|series| &series.points).map(|point| point[1]).fold(1e-9, f64::max);
    ui.label(format!("{} by {}", chart.axes[1], chart.axes[0].to_lowercase()));
    let font = crate::ui::theme::mark_font();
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
                .on_hover_cursor(egui::CursorIcon::PointingHand)
                .on_hover_text(chart.x_label(x));
            response.widget_info(|| {
                egui::WidgetInfo::labeled(
                    egui::Role::Button,
                    true,
                    format!("Open {} at {}", series.name, chart.x_label(x)),
                )
            });
            clicked = clicked.or(response.clicked().then_some(run));
        }
    }
    clicked
}
