//! The two pictures, what is drawn over them, and their legend.

use egui::{
    Align2, Color32, Event, FontId, Painter, PointerButton, Pos2, Rect, Sense, Shape, Stroke, Ui, Vec2, pos2, vec2,
};

use super::camera::{Lens, fitting_scale};
use crate::app::ui::theme::{OVERLAY, colour, model_colour};
use crate::app::ui::window::App;
use crate::app::ui::{bridge, widgets};
use crate::app::workbench::dock::Tab;
use crate::app::workbench::edit::Edit;
use crate::app::workbench::tools::{Gesture, Pointer, Tool};
use crate::measure::track::Track;
use crate::numbers::figures;
use crate::render::colour::{Legend, scale_bar, ticks};
use crate::render::scene::Scene;
use crate::scenario::settings::ModelKind;
use crate::tissue::area::Area;
use crate::tissue::mask::{Pixel, PixelRect};
use crate::tissue::point::PointPx;
use crate::tissue::region::Region;

const HEADING_HEIGHT: f32 = 21.0;
const LEGEND_HEIGHT: f32 = 34.0;
const GAP: f32 = 10.0;
/// A press and a release this close are a click.
const CLICK_POINTS: f64 = 7.0;

impl App {
    pub(in crate::app) fn panes(&mut self, ui: &mut Ui) {
        let grid = self.workbench.document.scenario.tissue.grid();
        let kinds: Vec<_> = ModelKind::BOTH
            .into_iter()
            .filter(|kind| self.workbench.document.scenario.run.models.contains(kind))
            .collect();
        let (room, legend_room) =
            ui.max_rect().split_top_bottom_at_y((ui.max_rect().bottom() - LEGEND_HEIGHT).max(ui.max_rect().top()));
        let count = kinds.len().max(1) as f32;
        let pane_size = |cells: Vec2| {
            ((room.size() - GAP * (cells - Vec2::splat(1.0))) / cells - vec2(0.0, HEADING_HEIGHT))
                .max(Vec2::splat(1.0))
                .floor()
        };
        let stacked =
            fitting_scale(pane_size(vec2(1.0, count)), &grid) > fitting_scale(pane_size(vec2(count, 1.0)), &grid);
        let size = pane_size(if stacked { vec2(1.0, count) } else { vec2(count, 1.0) });
        let stride = if stacked { vec2(0.0, size.y + HEADING_HEIGHT + GAP) } else { vec2(size.x + GAP, 0.0) };
        let pane =
            |number: usize| Rect::from_min_size(room.min + vec2(0.0, HEADING_HEIGHT) + number as f32 * stride, size);
        self.camera.lenses = (0..kinds.len()).map(|number| self.camera.lens(pane(number), &grid)).collect();
        self.take_pointer(ui, &kinds);

        self.camera.lenses = (0..kinds.len()).map(|number| self.camera.lens(pane(number), &grid)).collect();
        let Some(first) = self.camera.lenses.first().copied() else { return };
        self.camera.viewport = Some(first.viewport(&grid, ui.pixels_per_point()));
        let pointer = ui
            .input(|input| input.pointer.hover_pos())
            .filter(|_| ui.ui_contains_pointer() || ui.rect_contains_pointer(room));
        let pointer_px = pointer
            .and_then(|at| Some(self.camera.lenses.iter().find(|lens| lens.covered(&grid).contains(at))?.in_mask(at)));
        let Some(painted) = self.workbench.display.painted() else { return };
        for (&kind, lens) in kinds.iter().zip(&self.camera.lenses) {
            let covered = lens.covered(&grid);
            let painter = ui.painter_at(covered);
            bridge::draw(&painter, &painted.panes[kind], lens.rect_of(&painted.viewport));
            self.overlays(&painter, lens, &painted.scene, pointer_px);
            let heading = ui.painter().layout_no_wrap(
                painted.scene.heading(kind),
                FontId::proportional(14.0),
                model_colour(kind),
            );
            let left = covered.left().min(lens.pane.right() - heading.size().x).max(lens.pane.left());
            ui.painter().galley(pos2(left, covered.top() - HEADING_HEIGHT + 1.0), heading, Color32::PLACEHOLDER);
            if let Some(text) = pointer_px.map(|at_px| readout(&painted.scene, kind, at_px)) {
                tag(&ui.painter_at(lens.pane), covered.left_bottom() + vec2(4.0, -4.0), Align2::LEFT_BOTTOM, &text);
            }
        }
        draw_legend(ui, legend_room, &painted.legend, grid.pixel_mm / first.points_per_px);
    }

    /// Reads every pointer event of the frame, since a quick stroke may begin and end within one.
    fn take_pointer(&mut self, ui: &mut Ui, kinds: &[ModelKind]) {
        let (grid, lenses) = (self.workbench.document.scenario.tissue.grid(), self.camera.lenses.clone());
        for (lens, kind) in lenses.iter().zip(kinds) {
            let cursor = if self.workbench.tools.settings.tool == Tool::Pan {
                egui::CursorIcon::Grab
            } else {
                egui::CursorIcon::Crosshair
            };
            let response = ui
                .interact(lens.pane, ui.scope_id().with(*kind as u8), Sense::CLICK | Sense::DRAG)
                .on_hover_cursor(cursor);
            response
                .widget_info(|| egui::WidgetInfo::labeled(egui::Role::Image, true, format!("{} pane", kind.title())));
            let pans = response.dragged()
                && (self.workbench.tools.settings.tool == Tool::Pan || !response.dragged_by(PointerButton::Primary));
            self.camera.take_input(&response, lens, &grid, pans);
        }
        let (ctx, memory) = (ui.ctx().clone(), ui.scope_id().with("pane of the gesture"));
        let is_free = |at: Pos2| {
            !self.has_dialog()
                && !ctx.any_popup_open()
                && ctx.layer_id_at(at).is_none_or(|layer| layer == ui.layer_id())
        };
        let events: Vec<_> = ui
            .input(|input| input.events.clone())
            .into_iter()
            .filter(|event| !matches!(event, Event::PointerButton { pos, pressed: true, .. } if !is_free(*pos)))
            .collect();
        for event in events {
            let lens = ctx.data(|data| data.get_temp::<usize>(memory)).and_then(|pane| lenses.get(pane));
            match (event, lens) {
                (Event::PointerButton { pos, button: PointerButton::Primary, pressed: true, .. }, _) => {
                    // Strokes may start beside the mask, so that they can cross all of it.
                    let starts = |lens: &Lens| {
                        if matches!(self.workbench.tools.settings.tool, Tool::Inspect | Tool::Probe | Tool::Stimulate) {
                            lens.covered(&grid)
                        } else {
                            lens.pane.expand(GAP / 2.0)
                        }
                    };
                    if let Some(pane) = lenses.iter().position(|lens| starts(lens).contains(pos)) {
                        ctx.data_mut(|data| data.insert_temp(memory, pane));
                        self.workbench.apply(Edit::Pointer(Pointer::Press(lenses[pane].in_mask(pos))));
                    }
                }
                (Event::PointerMoved(pos), Some(lens)) => {
                    self.workbench.apply(Edit::Pointer(Pointer::Drag(lens.in_mask(pos))))
                }
                (Event::PointerButton { pos, button: PointerButton::Primary, pressed: false, .. }, Some(lens)) => {
                    self.workbench.apply(Edit::Pointer(Pointer::Drag(lens.in_mask(pos))));
                    self.workbench
                        .apply(Edit::Pointer(Pointer::Release { reach_px: CLICK_POINTS / lens.points_per_px }));
                }
                _ => {}
            }
        }
    }

    fn overlays(&self, painter: &Painter, lens: &Lens, scene: &Scene, pointer_px: Option<PointPx>) {
        let (scenario, grid) = (&self.workbench.document.scenario, self.workbench.document.scenario.tissue.grid());
        let rectangle = |rect: PixelRect| Area::of_rect(&rect);
        let editing_protocol = self.workbench.tools.settings.tool == Tool::Stimulate;
        if let Some(results) =
            self.workbench.live.playback.shown.as_ref().map(|(results, _)| results).filter(|_| editing_protocol)
        {
            for stimulus in scenario.stimuli.iter().filter(|stimulus| !matches!(stimulus.region, Region::Edge { .. })) {
                outline(painter, lens, stimulus.region.area(&grid, &results.setup.survey.extent), Color32::WHITE);
            }
        }
        let track = scene.findings.values().find_map(|findings| findings.seen.beat.as_ref()).map(|beat| &beat.track);
        if let Some(track) = track.filter(|track| {
            !scenario.run.track_rotation
                && (self.workbench.tools.settings.tool == Tool::Measure || !matches!(track, Track::Across { .. }))
        }) {
            let [from, to] = track.ends_px().map(|end| lens.on_screen(end));
            painter.extend(Shape::dashed_line(&[from, to], Stroke::new(1.5, OVERLAY), 6.0, 4.0));
            let back = (from - to).normalized() * 10.0;
            painter.add(Shape::convex_polygon(
                vec![to, to + back + back.rot90() * 0.45, to + back - back.rot90() * 0.45],
                OVERLAY,
                Stroke::NONE,
            ));
        }
        for (&at_mm, number) in scenario.run.probes_mm.iter().zip(1..) {
            let at = lens.on_screen(grid.px_of(at_mm.into()));
            painter.circle(at, 8.0, Color32::from_black_alpha(190), Stroke::new(1.5, OVERLAY));
            painter.text(at, Align2::CENTER_CENTER, format!("{number}"), FontId::proportional(11.0), Color32::WHITE);
        }
        let averaging = scenario.checked().unwrap_or(scene.scenario.clone()).averaging();
        let block_at = |at_px: PointPx| averaging.grid.element_at(at_px);
        if let Some((col, row)) = self
            .workbench
            .dock
            .inspector
            .at_px
            .filter(|_| self.workbench.dock.tab == Tab::Inspector && !self.presenting)
            .map(block_at)
        {
            outline(painter, lens, rectangle(averaging.window(col, row)), Color32::from_white_alpha(170));
            outline(painter, lens, rectangle(averaging.grid.element(col, row)), OVERLAY);
        }
        let hovered_block = pointer_px
            .filter(|_| self.workbench.tools.settings.tool == Tool::Inspect)
            .map(block_at)
            .map(|(col, row)| rectangle(averaging.grid.element(col, row)));
        let gesture = self.workbench.tools.gesture.or(pointer_px.map(|at| Gesture { from: at, to: at }));
        if let Some(area) =
            hovered_block.or_else(|| gesture.and_then(|gesture| self.workbench.tools.settings.area(gesture, &grid)))
        {
            outline(painter, lens, area, OVERLAY);
        }
    }
}

/// A dark line under the light one keeps it visible on any colour.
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

fn tag(painter: &Painter, at: Pos2, anchor: Align2, text: &str) {
    let galley = painter.layout_no_wrap(text.into(), FontId::proportional(12.0), Color32::WHITE);
    let rect = anchor.anchor_size(at, galley.size() + vec2(10.0, 4.0));
    painter.rect_filled(rect, 4.0, Color32::from_black_alpha(200));
    painter.galley(rect.min + vec2(5.0, 2.0), galley, Color32::WHITE);
}

/// What is under the pointer, in one model.
pub fn readout(scene: &Scene, kind: ModelKind, at_px: PointPx) -> String {
    let (blocks, pixels) = (scene.blocks(), scene.blocks().with_step(1));
    let [x_mm, y_mm] = <[f64; 2]>::from(pixels.mm_of(at_px)).map(|mm| figures(mm, 3));
    let (block_col, block_row) = blocks.element_at(at_px);
    let material = scene.materials.as_ref().map(|materials| materials[block_row * blocks.cols() + block_col]);
    let (place, holds_muscle) = match (kind, material) {
        (ModelKind::Homogenised, Some(block)) => (
            format!(
                "φ {:.2} · Dxx {} · Dyy {}",
                block.phi,
                figures(block.tensor.xx.max(0.0), 2),
                figures(block.tensor.yy.max(0.0), 2)
            ),
            block.phi > 0.0,
        ),
        _ => {
            let (col, row) = pixels.element_at(at_px);
            let pixel = scene.mask.get(col, row);
            (format!("{x_mm}, {y_mm} mm · {}", crate::scenario::settings::name(&pixel)), pixel == Pixel::Muscle)
        }
    };
    let voltage = scene.voltages[kind].as_ref().and_then(|field| field.sample(at_px)).map(|mv| format!("{mv:.1} mV"));
    let activation = scene.findings[kind].as_ref().and_then(|findings| findings.seen.activation.sample(at_px));
    let activation = activation.filter(|&ms| f64::from(ms) <= scene.time_ms).map(|ms| format!("activated {ms:.2} ms"));
    std::iter::once(place)
        .chain(voltage.into_iter().chain(activation).filter(|_| holds_muscle))
        .collect::<Vec<_>>()
        .join(" · ")
}

fn draw_legend(ui: &mut Ui, room: Rect, legend: &Legend, mm_per_point: f64) {
    let (painter, ink, small) = (ui.painter().clone(), ui.visuals().text_color(), FontId::proportional(11.0));
    let (bar_mm, label) = scale_bar(110.0 * mm_per_point);
    let bar = Rect::from_min_max(
        room.right_top() + vec2(-(bar_mm / mm_per_point) as f32 - 4.0, 13.0),
        room.right_top() + vec2(-4.0, 16.0),
    );
    painter.rect_filled(bar, 0.0, ink);
    painter.text(bar.center_bottom() + vec2(0.0, 4.0), Align2::CENTER_TOP, label, small.clone(), ink);

    let line = Rect::from_min_max(room.min + vec2(0.0, 4.0), pos2(bar.left() - GAP, room.top() + 25.0));
    let mut ui =
        ui.new_child(egui::UiBuilder::new().max_rect(line).layout(egui::Layout::left_to_right(egui::Align::Center)));
    ui.label(&legend.title);
    if let Some((map, [low, high])) = legend.scale {
        ui.add_space(6.0);
        let (strip, _) = ui.allocate_exact_size(vec2((line.width() / 4.0).min(220.0), 11.0), Sense::hover());
        let mut mesh = egui::Mesh::default();
        for step in 0..=32 {
            let (x, shade) = (egui::lerp(strip.x_range(), step as f32 / 32.0), colour(map.at(f64::from(step) / 32.0)));
            [strip.top(), strip.bottom()].into_iter().for_each(|y| mesh.colored_vertex(pos2(x, y), shade));
            if step > 0 {
                [2 * step - 2, 2 * step - 1]
                    .into_iter()
                    .for_each(|first| mesh.add_triangle(first, first + 1, first + 2));
            }
        }
        painter.add(mesh);
        for tick in ticks([low, high], 6) {
            let x = egui::lerp(strip.x_range(), ((tick - low) / (high - low)) as f32);
            painter.vline(x, strip.bottom()..=strip.bottom() + 3.0, (1.0, ink));
            painter.text(pos2(x, strip.bottom() + 3.0), Align2::CENTER_TOP, figures(tick, 4), small.clone(), ink);
        }
    }
    for &(rgb, name) in &legend.keys {
        ui.add_space(6.0);
        widgets::swatch(&mut ui, colour(rgb));
        ui.small(name);
    }
}
