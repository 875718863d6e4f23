//! What is drawn over the tissue: stimuli, the track, where the wave stopped or re-entered, lesions, probes, electrodes, the
//! inspected block and the outline of the selected tool.

use egui::{Align2, Color32, FontId, Painter, Pos2, Shape, Stroke, vec2};
use fibrolens_engine::measure::track::Track;
use fibrolens_engine::tissue::area::Area;
use fibrolens_engine::tissue::mask::PixelRect;
use fibrolens_engine::tissue::point::PointPx;
use fibrolens_engine::tissue::region::Region;
use fibrolens_study::render::scene::Scene;
use fibrolens_study::scenario::Scenario;
use fibrolens_study::scenario::run::ModelKind;

use super::camera::Lens;
use crate::ui::theme::{ALARM, OVERLAY};
use crate::workbench::inspector::{InspectorOptions, InspectorPage};
use crate::workbench::tools::{Gesture, Tool, Tools};

pub struct Overlays<'a> {
    pub scenario: &'a Scenario,
    pub tools: &'a Tools,
    /// The box round the muscle, once it is known.
    pub extent: Option<&'a PixelRect>,
    /// The point that is being inspected, while the inspector is open.
    pub inspected: Option<PointPx>,
    pub inspector_options: InspectorOptions,
}

impl Overlays<'_> {
    pub fn draw(&self, painter: &Painter, lens: &Lens, scene: &Scene, kind: ModelKind, pointer: Option<PointPx>) {
        let (grid, tool) = (self.scenario.tissue.grid(), self.tools.settings.tool);
        if let Some(extent) = self.extent.filter(|_| tool == Tool::Stimulate) {
            let regions = self.scenario.stimuli.iter().map(|stimulus| stimulus.region);
            for region in regions.filter(|region| !matches!(region, Region::Edge { .. })) {
                outline(painter, lens, region.area(&grid, extent), Color32::WHITE);
            }
        }
        if let Some(beat) = scene.findings[kind].as_ref().and_then(|findings| findings.seen.beat.as_ref()) {
            if let Some(block) =
                beat.result.block.filter(|block| block.time_ms <= scene.time_ms && !self.scenario.run.track_rotation)
            {
                cross(painter, lens.on_screen(block.at_px));
            }
            let is_worth_showing = tool == Tool::Measure || !matches!(beat.lead.track, Track::Across { .. });
            if is_worth_showing && !self.scenario.run.track_rotation {
                arrow(painter, lens, &beat.lead.track);
            }
        }
        let done = scene.scenario.events.iter().filter(|event| event.at_ms < scene.time_ms);
        for lesion in done.filter_map(|event| event.ablate.as_ref()) {
            let points = lesion.through_mm.iter().map(|&at_mm| lens.on_screen(grid.px_of(at_mm.into())));
            painter.extend(Shape::dashed_line(&points.collect::<Vec<_>>(), Stroke::new(1.5, ALARM), 5.0, 3.0));
        }
        if let Some(gesture) = self.tools.gesture.filter(|_| tool == Tool::Ablate) {
            let points = self.tools.trail.iter().chain([&gesture.to]).map(|&at_px| lens.on_screen(at_px));
            let width = self.tools.settings.lesion_width_mm(&grid) / grid.pixel_mm * lens.points_per_px;
            painter.line(points.collect(), Stroke::new((width as f32).max(1.5), OVERLAY.gamma_multiply(0.6)));
        }
        let episode = scene.findings[kind].as_ref().and_then(|findings| findings.seen.episode);
        if let Some(episode) = episode.filter(|episode| episode.start_ms <= scene.time_ms) {
            let [x_mm, y_mm, _] = episode.start_mm;
            let at = lens.on_screen(grid.px_of([x_mm, y_mm].into()));
            painter.circle(at, 8.0, ALARM, Stroke::new(1.5, Color32::WHITE));
            painter.text(at, Align2::CENTER_CENTER, "R", FontId::proportional(11.0), Color32::WHITE);
        }
        for (&at_mm, number) in self.scenario.run.probes_mm.iter().zip(1..) {
            let at = lens.on_screen(grid.px_of(at_mm.into()));
            painter.circle(at, 8.0, Color32::from_black_alpha(190), Stroke::new(1.5, OVERLAY));
            painter.text(at, Align2::CENTER_CENTER, format!("{number}"), FontId::proportional(11.0), Color32::WHITE);
        }
        self.draw_electrodes(painter, lens);
        // Use the blocks of the picture's scenario, which exist even while the document has a setting that cannot be used.
        let averaging = scene.scenario.averaging();
        let has_blocks = self.inspector_options.page_for(scene.scenario.homogenisation.method) != InspectorPage::Piece;
        if let Some(at_px) = self.inspected.filter(|_| has_blocks) {
            let (col, row) = averaging.grid.element_at(at_px);
            outline(painter, lens, Area::of_rect(&averaging.window(col, row)), Color32::from_white_alpha(170));
            outline(painter, lens, Area::of_rect(&averaging.grid.element(col, row)), OVERLAY);
        } else if let Some(at_px) = self.inspected {
            painter.circle_stroke(lens.on_screen(at_px), 6.0, Stroke::new(2.0, OVERLAY));
        }
        if let Some(at_px) = pointer.filter(|_| tool == Tool::Inspect && has_blocks) {
            let (col, row) = averaging.grid.element_at(at_px);
            outline(painter, lens, Area::of_rect(&averaging.grid.element(col, row)), OVERLAY);
        }
        let gesture = self.tools.gesture.or(pointer.map(|at| Gesture { from: at, to: at }));
        if let Some(area) = gesture.and_then(|gesture| self.tools.settings.area(gesture, &grid)) {
            outline(painter, lens, area, OVERLAY);
        }
    }

    pub fn draw_electrodes(&self, painter: &Painter, lens: &Lens) {
        let (grid, run) = (self.scenario.tissue.grid(), &self.scenario.run);
        let radius = (run.recording.diameter_mm / 2.0 / grid.pixel_mm * lens.points_per_px) as f32;
        for (electrode, number) in run.electrodes.iter().zip(1..) {
            let poles: Vec<_> =
                electrode.poles_mm().map(|pole_mm| lens.on_screen(grid.px_of(pole_mm.into()))).collect();
            painter.line(poles.clone(), Stroke::new(1.5, Color32::WHITE));
            for &pole in &poles {
                painter.circle(pole, radius.max(4.0), Color32::from_white_alpha(70), Stroke::new(1.2, Color32::WHITE));
            }
            let label = painter.layout_no_wrap(format!("E{number}"), FontId::proportional(11.0), Color32::BLACK);
            let tag = egui::Rect::from_center_size(poles[0], label.size() + vec2(6.0, 1.0));
            painter.rect(tag, 4.0, Color32::WHITE, Stroke::new(1.0, Color32::BLACK), egui::StrokeKind::Outside);
            painter.galley(tag.center() - label.size() / 2.0, label, Color32::BLACK);
        }
    }
}

/// Draws the cross that marks where a wave stopped.
fn cross(painter: &Painter, at: Pos2) {
    painter.circle(at, 8.0, ALARM, Stroke::new(1.5, Color32::WHITE));
    for arm in [vec2(3.5, 3.5), vec2(3.5, -3.5)] {
        painter.line_segment([at - arm, at + arm], Stroke::new(1.8, Color32::WHITE));
    }
}

fn arrow(painter: &Painter, lens: &Lens, track: &Track) {
    let [from, to] = track.ends_px().map(|end| lens.on_screen(end));
    painter.extend(Shape::dashed_line(&[from, to], Stroke::new(1.5, OVERLAY), 6.0, 4.0));
    let back = (from - to).normalized() * 10.0;
    let head = vec![to, to + back + back.rot90() * 0.45, to + back - back.rot90() * 0.45];
    painter.add(Shape::convex_polygon(head, OVERLAY, Stroke::NONE));
}

/// Draws the outline of an area. A dark line under the light one keeps it visible on any colour.
fn outline(painter: &Painter, lens: &Lens, area: Area, colour: Color32) {
    let arc = |centre: PointPx, radii: [f64; 2], start_rad: f64, halves: u8| {
        (0..=24 * halves)
            .map(move |step| (start_rad + std::f64::consts::PI * f64::from(step) / 24.0).sin_cos())
            .map(move |(sin, cos)| PointPx::new(centre.x + radii[0] * cos, centre.y + radii[1] * sin))
    };
    let points: Vec<_> = match area {
        Area::Box { low, high } => vec![low, PointPx::new(high.x, low.y), high, PointPx::new(low.x, high.y)],
        Area::Ellipse { centre, radius_x, radius_y } => arc(centre, [radius_x, radius_y], 0.0, 2).collect(),
        Area::Round { from, to, radius } => {
            let across_rad = (to.y - from.y).atan2(to.x - from.x) - std::f64::consts::FRAC_PI_2;
            arc(to, [radius; 2], across_rad, 1)
                .chain(arc(from, [radius; 2], across_rad + std::f64::consts::PI, 1))
                .collect()
        }
    };
    let mut points: Vec<_> = points.into_iter().map(|at_px| lens.on_screen(at_px)).collect();
    points.dedup_by(|a, b| a.distance(*b) < 0.2);
    points.push(points[0]);
    for stroke in [Stroke::new(3.0, Color32::from_black_alpha(120)), Stroke::new(1.3, colour)] {
        painter.extend(points.windows(2).map(|ends| Shape::line_segment([ends[0], ends[1]], stroke)));
    }
}
