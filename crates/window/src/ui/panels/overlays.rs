//! What is drawn over the tissue: stimuli, the track, where the wave stopped or re-entered, lesions, probes, electrodes, the
//! inspected block and the outline of the selected tool.

use egui::{Color32, Painter, Stroke};
use fibrolens_engine::measure::block::ConductionBlock;
use fibrolens_engine::measure::observer::Observations;
use fibrolens_engine::measure::track::Track;
use fibrolens_engine::simulate::geometry::PositionMm;
use fibrolens_engine::tissue::area::Area;
use fibrolens_engine::tissue::mask::PixelRect;
use fibrolens_engine::tissue::point::{PointMm, PointPx};
use fibrolens_engine::tissue::region::Region;
use fibrolens_study::render::mesh::markers::is_hidden;
use fibrolens_study::render::scene::Scene;
use fibrolens_study::render::volume::Showing;
use fibrolens_study::scenario::Scenario;
use fibrolens_study::scenario::run::ModelKind;
use fibrolens_study::scenario::view::View;

use super::camera::Lens;
use super::markers::{self, Marker};
use crate::ui::theme::{GHOST, OVERLAY};
use crate::workbench::ghost::Ghost;
use crate::workbench::inspector::{InspectorOptions, InspectorPage};
use crate::workbench::painter::Painted;
use crate::workbench::tools::{Gesture, Tool, Tools};

const POINTED_RADIUS: f32 = 15.0;

/// What the pointer is on in a plot, which is marked on the tissue.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Pointed {
    /// A distance along the wave's way.
    DistanceMm(f64),
    /// A probe, by its place in the scenario's list.
    Probe(usize),
    Electrode(usize),
}

pub struct Overlays<'a> {
    /// The scenario as it lies in the picture.
    pub scenario: &'a Scenario,
    pub showing: Showing,
    /// The place in a volume that is being inspected, while the inspector is open.
    pub inspected_mm: Option<PositionMm>,
    pub tools: &'a Tools,
    /// The box round the muscle, once it is known.
    pub extent: Option<&'a PixelRect>,
    /// The point that is being inspected, while the inspector is open.
    pub inspected: Option<PointPx>,
    pub inspector_options: InspectorOptions,
    pub ghost: Option<&'a Ghost>,
    pub pointed: Option<Pointed>,
}

impl Overlays<'_> {
    /// Draws over one model's pane, and returns the markers that need a key.
    pub fn draw(
        &self,
        painter: &Painter,
        lens: &Lens,
        painted: &Painted,
        kind: ModelKind,
        pointer: Option<PointPx>,
    ) -> Vec<Marker> {
        let (scene, mut drawn) = (&painted.flat, Vec::new());
        if let Some(ghost) =
            self.ghost.filter(|_| painted.view == View::Voltage && matches!(self.showing, Showing::Sheet))
        {
            let front = ghost.front(kind, self.scenario, scene.time_ms);
            markers::edged_lines(painter, front.iter().map(|ends| ends.map(|end| lens.on_screen(end))), GHOST);
            drawn.extend((!front.is_empty()).then_some(Marker::EarlierFront));
        }
        if let Some(findings) = &scene.findings[kind]
            && self.showing.is_plan()
        {
            drawn.extend(self.draw_findings(painter, lens, &findings.seen, scene.time_ms));
        }
        let episode = painted.scene.findings[kind].as_ref().and_then(|findings| findings.seen.episode);
        if let Some(episode) = episode.filter(|episode| episode.start_ms <= painted.scene.time_ms) {
            markers::reentry(painter, lens.on_screen(self.in_picture(episode.start_mm)));
            drawn.push(Marker::Reentry);
        }
        if let Some(at_mm) = self.inspected_mm.filter(|_| !matches!(self.showing, Showing::Sheet)) {
            painter.circle_stroke(lens.on_screen(self.in_picture(at_mm)), 6.0, Stroke::new(2.0, OVERLAY));
        }
        let grid = self.scenario.tissue.grid();
        let on_screen = |at_mm: [f64; 2]| lens.on_screen(grid.px_of(at_mm.into()));
        let done = scene.scenario.events.iter().filter(|event| event.at_ms < scene.time_ms);
        for lesion in done.filter_map(|event| event.ablate.as_ref()) {
            markers::lesion(painter, &lesion.through_mm.iter().copied().map(on_screen).collect::<Vec<_>>());
            drawn.push(Marker::Lesion);
        }
        let run = &self.scenario.run;
        for (&at_mm, number) in run.probes_mm.iter().zip(1..) {
            markers::probe(painter, on_screen(at_mm), number);
            drawn.push(Marker::Probe);
        }
        self.draw_electrodes(painter, lens);
        drawn.extend((!run.electrodes.is_empty()).then_some(Marker::Electrode));
        let pointed_mm = match self.pointed {
            Some(Pointed::Probe(place)) => run.probes_mm.get(place).copied(),
            Some(Pointed::Electrode(place)) => run.electrodes.get(place).map(|electrode| electrode.at_mm),
            _ => None,
        };
        if let Some(at_mm) = pointed_mm {
            painter.circle_stroke(on_screen(at_mm), POINTED_RADIUS, Stroke::new(3.0, OVERLAY));
        }
        if let Showing::Mesh(camera) = &self.showing
            && let Some(mesh) = painted.scene.scenario.tissue.simplices()
        {
            let block = painted.scene.findings[kind]
                .as_ref()
                .and_then(|findings| findings.seen.beat.as_ref()?.result.block)
                .filter(|block| block.time_ms <= painted.scene.time_ms);
            if let Some(ConductionBlock { at_px, z_mm: Some(z), .. }) = block
                && let PointMm { x, y } = mesh.plan().mm_of(at_px)
                && !is_hidden(mesh, camera, [x, y, z])
            {
                markers::cross(painter, lens.on_screen(self.in_picture([x, y, z])));
                drawn.push(Marker::Block);
            }
            if let Some(at) = painter
                .ctx()
                .pointer_hover_pos()
                .filter(|_| matches!(self.tools.settings.tool, Tool::Brush | Tool::Eraser))
                .map(|at| lens.in_mask(at))
            {
                outline(
                    painter,
                    lens,
                    Area::Round {
                        from: at,
                        to: at,
                        radius: self.tools.settings.ball_radius_mm(mesh) / camera.canvas.pixel_mm,
                    },
                    OVERLAY,
                );
            }
        }
        if !self.showing.is_turned() {
            self.draw_tool(painter, lens, scene, pointer);
        }
        drawn
    }

    /// The point of the picture at which a position shows, or that lies straight before it.
    fn in_picture(&self, at_mm @ [x_mm, y_mm, _]: PositionMm) -> PointPx {
        match &self.showing {
            Showing::Sheet => self.scenario.tissue.grid().px_of([x_mm, y_mm].into()),
            Showing::Slice(slice) | Showing::Surface(slice) => slice.pixels.px_of(slice.in_picture(at_mm).into()),
            Showing::Solid(camera) | Showing::Mesh(camera) => camera.seen(at_mm).0,
        }
    }

    /// Draws where the wave stopped and the path on which it is timed, and returns the markers that were drawn.
    fn draw_findings(&self, painter: &Painter, lens: &Lens, seen: &Observations, time_ms: f64) -> Vec<Marker> {
        let (grid, mut drawn) = (self.scenario.tissue.grid(), Vec::new());
        let episode = seen.episode.filter(|episode| episode.start_ms <= time_ms);
        if let Some(beat) = seen.beat.as_ref().filter(|_| !self.scenario.run.track_rotation) {
            if let Some(block) = beat.result.block.filter(|block| block.time_ms <= time_ms) {
                markers::cross(painter, lens.on_screen(block.at_px));
                drawn.push(Marker::Block);
            }
            let track = &beat.lead.track;
            if self.tools.settings.tool == Tool::Measure || episode.is_none() && !matches!(track, Track::Across { .. })
            {
                markers::arrow(painter, track.ends_px().map(|end| lens.on_screen(end)));
                drawn.push(Marker::Track);
            }
        }
        if let (Some(Pointed::DistanceMm(distance_mm)), Some(beat)) = (self.pointed, &seen.beat) {
            let track = &beat.lead.track;
            let [from, to] = track.ends_px().map(|end| lens.on_screen(end));
            let at = lens.on_screen(track.point_at(distance_mm / grid.pixel_mm / track.length_px()));
            let across = (to - from).normalized().rot90() * lens.pane.size().length();
            markers::edged_lines(painter, [[at - across, at + across]].into_iter(), OVERLAY);
        }
        drawn.extend(seen.spirals.is_some().then_some(Marker::SpiralTip));
        drawn
    }

    /// Draws what the selected tool has placed, and what it would cover.
    fn draw_tool(&self, painter: &Painter, lens: &Lens, scene: &Scene, pointer: Option<PointPx>) {
        let (grid, tool) = (self.scenario.tissue.grid(), self.tools.settings.tool);
        if let Some(extent) = self.extent.filter(|_| tool == Tool::Stimulate) {
            let regions = self.scenario.stimuli.iter().map(|stimulus| stimulus.region);
            for region in regions.filter(|region| !matches!(region, Region::Edge { .. })) {
                outline(painter, lens, region.area(&grid, extent), Color32::WHITE);
            }
        }
        if let Some(gesture) = self.tools.gesture.filter(|_| tool == Tool::Ablate) {
            let points = self.tools.trail.iter().chain([&gesture.to]).map(|&at_px| lens.on_screen(at_px));
            let width = self.tools.settings.lesion_width_mm(&grid) / grid.pixel_mm * lens.points_per_px;
            painter.line(points.collect(), Stroke::new((width as f32).max(1.5), OVERLAY.gamma_multiply(0.6)));
        }
        // Use the blocks of the picture's scenario, which exist even while the document has a setting that cannot be used.
        let averaging = scene.scenario.averaging();
        let has_blocks = matches!(self.showing, Showing::Sheet)
            && self.inspector_options.page_for(scene.scenario.homogenisation.method) != InspectorPage::Piece;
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
            markers::electrode(painter, poles[0], number);
        }
    }
}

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
    markers::edged_lines(painter, points.windows(2).map(|ends| [ends[0], ends[1]]), colour);
}
