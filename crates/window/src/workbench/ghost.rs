//! The last result, kept faintly in view while the user sees what a change does.

use std::sync::Arc;

use fibrolens_engine::measure::verdict::Outcome;
use fibrolens_engine::tissue::field::{Field, contour};
use fibrolens_engine::tissue::point::PointPx;
use fibrolens_study::experiment::report::Report;
use fibrolens_study::render::chart::{Plot, Series};
use fibrolens_study::render::scene::Scene;
use fibrolens_study::scenario::Scenario;
use fibrolens_study::scenario::mesh::MeshTissue;
use fibrolens_study::scenario::run::{ModelKind, PerModel};
use fibrolens_study::scenario::tissue::Tissue;

use super::stepper::Results;

/// The most points along the tissue at which the earlier wave's times of arrival are kept.
const MOST_SAMPLES: usize = 120;

/// What is kept of the run before a change: its numbers, its curves, its tensors and when its waves came where.
pub struct Ghost {
    report: Arc<Report>,
    /// The tissue and its tensors, with no models.
    pub scene: Arc<Scene>,
    curves: [Vec<Series>; Plot::ALL.len()],
    arrivals: PerModel<Option<Arrivals>>,
}

/// A wave's times of arrival on a coarse lattice, row by row.
struct Arrivals {
    step_px: f64,
    cols: usize,
    times_ms: Vec<f32>,
}

impl Arrivals {
    fn of(activation: &Field, size_px: [usize; 2]) -> Self {
        let step_px = size_px[0].max(size_px[1]).div_ceil(MOST_SAMPLES);
        let [cols, rows] = size_px.map(|px| px.div_ceil(step_px));
        let time_ms = |site: usize| activation.sample(PointPx::centre_of(site % cols * step_px, site / cols * step_px));
        Self {
            step_px: step_px as f64,
            cols,
            times_ms: (0..cols * rows).map(|site| time_ms(site).unwrap_or(f32::NAN)).collect(),
        }
    }
}

impl Ghost {
    /// None if the run had no outcome yet, or if the change to `now` leaves the waves as they were.
    pub fn of(results: &Results, now: &Scenario) -> Option<Self> {
        let Results { scene, report, .. } = results;
        let has_outcome = report.models().all(|(_, model)| model.outcome != Outcome::Unfinished);
        let is_changed = changes_fine_wave(&scene.scenario, now) || scene.scenario.homogenisation != now.homogenisation;
        let arrivals = |kind: ModelKind| {
            let beat = scene.findings[kind].as_ref()?.seen.beat.as_ref().filter(|beat| !beat.has_reentered)?;
            Some(Arrivals::of(&beat.activation, scene.scenario.tissue.size_px()))
        };
        (has_outcome && is_changed).then(|| Self {
            report: report.clone(),
            scene: Arc::new(Scene {
                materials: scene.materials.clone(),
                ..Scene::bare(&scene.scenario, scene.mask.clone())
            }),
            curves: Plot::ALL.map(|plot| plot.chart(scene).series),
            arrivals: PerModel::from_fn(arrivals),
        })
    }

    /// Whether a model's earlier result can differ from its present one.
    fn shows(&self, kind: ModelKind, now: &Scenario) -> bool {
        let changes_clean_wave = || {
            let [before, now] = [&*self.scene.scenario, now].map(|own| Scenario {
                tissue: Tissue {
                    mesh: own.tissue.mesh.as_ref().map(MeshTissue::without_fibrosis),
                    ..own.tissue.clone()
                },
                ..own.clone()
            });
            changes_fine_wave(&before, &now)
        };
        kind == ModelKind::Homogenised
            || if now.tissue.has_clean_twin() {
                changes_clean_wave()
            } else {
                changes_fine_wave(&self.scene.scenario, now)
            }
    }

    /// A model's earlier result, in a few words.
    pub fn headline(&self, kind: ModelKind, now: &Scenario) -> Option<String> {
        let model = self.report.get(kind).filter(|_| self.shows(kind, now))?;
        Some(if self.report.has_reentry() { model.reentry_headline() } else { model.brief_headline() })
    }

    pub fn curves(&self, plot: Plot, now: &Scenario) -> impl Iterator<Item = &Series> {
        let is_shown = |series: &&Series| !series.dashed && series.model.is_some_and(|kind| self.shows(kind, now));
        self.curves[plot as usize].iter().filter(is_shown)
    }

    /// Where a model's earlier wave had its front at a time, as line segments.
    pub fn front(&self, kind: ModelKind, now: &Scenario, time_ms: f64) -> Vec<[PointPx; 2]> {
        let fits = self.shows(kind, now)
            && now.tissue.is_sheet()
            && self.scene.scenario.tissue.size_px() == now.tissue.size_px();
        let Some(Arrivals { step_px, cols, times_ms }) = self.arrivals[kind].as_ref().filter(|_| fits) else {
            return Vec::new();
        };
        // Zero is the only whole number in this value's range, so the contour is that of the present moment.
        let ahead = |col: usize, row: usize| ((times_ms[row * cols + col] - time_ms as f32) / 100.0).clamp(-0.5, 0.5);
        let segments = contour(*cols, times_ms.len() / cols, ahead).into_iter();
        let in_mask = |[col, row]: [f32; 2]| PointPx::new(col.into(), row.into()).map(|sites| sites * step_px + 0.5);
        segments
            .filter(|ends| ends.as_flattened().iter().all(|at| at.is_finite()))
            .map(|ends| ends.map(in_mask))
            .collect()
    }
}

fn changes_fine_wave(before: &Scenario, now: &Scenario) -> bool {
    before.tissue != now.tissue || before.stimuli != now.stimuli || before.events != now.events
}
