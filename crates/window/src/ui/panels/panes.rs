//! The panes that show the fine and the homogenised model, and the pointer's gestures on them.

use std::sync::Arc;

use egui::emath::GuiRounding;
use egui::{
    Align2, Color32, CursorIcon, Event, FontId, Painter, PointerButton, Pos2, Rect, Sense, Ui, Vec2, pos2, vec2,
};
use fibrolens_engine::tissue::grid::Grid;
use fibrolens_engine::tissue::point::PointPx;
use fibrolens_study::render::pane::COLLAGEN_HEADING;
use fibrolens_study::render::readout::readout;
use fibrolens_study::scenario::run::ModelKind;
use tiny_skia::Pixmap;

use super::camera::{Camera, Lens, fitting_scale};
use super::legend;
use super::overlays::Overlays;
use crate::ui::action::Actions;
use crate::ui::bridge;
use crate::ui::theme::model_colour;
use crate::workbench::edit::Edit;
use crate::workbench::painter::Painted;
use crate::workbench::tools::{Pointer, Tool};

const HEADING_HEIGHT: f32 = 21.0;
const LEGEND_HEIGHT: f32 = 34.0;
const GAP: f32 = 10.0;
/// A press and a release within this many screen points of each other are a click and not a drag.
const CLICK_POINTS: f64 = 7.0;

/// Shows the panes and their legend. `is_covered` says that a dialog lies over them, so they ignore the pointer.
pub fn show(
    ui: &mut Ui,
    camera: &mut Camera,
    painted: Option<&Painted>,
    overlays: &Overlays,
    is_covered: bool,
) -> Actions {
    let (grid, tool) = (overlays.scenario.tissue.grid(), overlays.tools.settings.tool);
    let kinds: Vec<_> = overlays.scenario.run.kinds().collect();
    let all = ui.max_rect();
    let (room, legend_room) = all.split_top_bottom_at_y((all.bottom() - LEGEND_HEIGHT).max(all.top()));
    let collagen = painted.and_then(|painted| painted.collagen.as_ref());
    let names: Vec<_> = kinds.iter().map(|kind| kind.title()).chain(collagen.map(|_| "Collagen")).collect();
    let panes = lay_out(room, names.len(), &grid);
    for (&pane, name) in panes.iter().zip(names) {
        steer(ui, camera, pane, name, tool, &grid);
    }
    camera.lenses = panes.iter().map(|&pane| camera.lens(pane, &grid)).collect();
    let actions = take_pointer(ui, &camera.lenses, tool, &grid, is_covered);

    let Some(first) = camera.lenses.first() else { return actions };
    camera.viewport = Some(first.viewport(&grid, ui.pixels_per_point()));
    let Some(painted) = painted else { return actions };
    let is_hovered = ui.ui_contains_pointer() || ui.rect_contains_pointer(room);
    let pointer = ui.input(|input| input.pointer.hover_pos()).filter(|_| is_hovered);
    let in_mask = |at: Pos2| Some(camera.lenses.iter().find(|lens| lens.covered(&grid).contains(at))?.in_mask(at));
    for (&kind, lens) in kinds.iter().zip(&camera.lenses) {
        draw_pane(ui, painted, kind, lens, overlays, pointer.and_then(in_mask));
    }
    if let Some((picture, lens)) = collagen.zip(camera.lenses.last()) {
        let painter = draw_picture(ui, picture, painted, lens, &grid);
        overlays.draw_electrodes(&painter, lens);
        draw_heading(ui, COLLAGEN_HEADING.into(), ui.visuals().text_color(), lens, &grid);
    }
    legend::show(ui, legend_room, &painted.legend, grid.pixel_mm / first.points_per_px);
    actions
}

/// The rectangles of `count` panes, side by side or stacked, whichever shows the tissue larger.
fn lay_out(room: Rect, count: usize, grid: &Grid) -> Vec<Rect> {
    let pane_size = |cells: Vec2| {
        let cell = (room.size() - GAP * (cells - Vec2::splat(1.0))) / cells;
        (cell - vec2(0.0, HEADING_HEIGHT)).max(Vec2::splat(1.0)).floor()
    };
    let stacked = pane_size(vec2(1.0, count.max(1) as f32));
    let beside = pane_size(vec2(count.max(1) as f32, 1.0));
    let (size, stride) = if fitting_scale(stacked, grid) > fitting_scale(beside, grid) {
        (stacked, vec2(0.0, stacked.y + HEADING_HEIGHT + GAP))
    } else {
        (beside, vec2(beside.x + GAP, 0.0))
    };
    let first = room.min + vec2(0.0, HEADING_HEIGHT);
    (0..count).map(|number| Rect::from_min_size(first + number as f32 * stride, size)).collect()
}

/// Zooms and pans.
fn steer(ui: &Ui, camera: &mut Camera, pane: Rect, name: &str, tool: Tool, grid: &Grid) {
    let cursor = if tool == Tool::Pan { CursorIcon::Grab } else { CursorIcon::Crosshair };
    let response = ui.interact(pane, ui.scope_id().with(name), Sense::CLICK | Sense::DRAG).on_hover_cursor(cursor);
    response.widget_info(|| egui::WidgetInfo::labeled(egui::Role::Image, true, format!("{name} pane")));
    let pans = response.dragged() && (tool == Tool::Pan || !response.dragged_by(PointerButton::Primary));
    camera.take_input(&response, &camera.lens(pane, grid), grid, pans);
}

/// Reads every pointer event of the frame, since a quick stroke may begin and end within one.
fn take_pointer(ui: &Ui, lenses: &[Lens], tool: Tool, grid: &Grid, is_covered: bool) -> Actions {
    let ctx = ui.ctx();
    let is_free = |at: Pos2| {
        !is_covered && !ctx.any_popup_open() && ctx.layer_id_at(at).is_none_or(|layer| layer == ui.layer_id())
    };
    // Strokes may start beside the mask, so that they can cross all of it.
    let start_area = |lens: &Lens| match tool {
        Tool::Inspect | Tool::Probe | Tool::Electrode | Tool::Stimulate | Tool::FibreCentre => lens.covered(grid),
        _ => lens.pane.expand(GAP / 2.0),
    };
    let memory = ui.scope_id().with("pane of the gesture");
    let mut pressed_pane = ctx.data(|data| data.get_temp::<Option<usize>>(memory)).flatten();
    let mut actions = Actions::default();
    for event in ui.input(|input| input.events.clone()) {
        match (event, pressed_pane.and_then(|pane| lenses.get(pane))) {
            (Event::PointerButton { pos, button: PointerButton::Primary, pressed: true, .. }, _) if is_free(pos) => {
                pressed_pane = lenses.iter().position(|lens| start_area(lens).contains(pos));
                if let Some(pane) = pressed_pane {
                    actions.push(Edit::Pointer(Pointer::Press(lenses[pane].in_mask(pos))));
                }
            }
            (Event::PointerMoved(pos), Some(lens)) => actions.push(Edit::Pointer(Pointer::Drag(lens.in_mask(pos)))),
            (Event::PointerButton { pos, button: PointerButton::Primary, pressed: false, .. }, Some(lens)) => {
                actions.push(Edit::Pointer(Pointer::Drag(lens.in_mask(pos))));
                actions.push(Edit::Pointer(Pointer::Release { reach_px: CLICK_POINTS / lens.points_per_px }));
                pressed_pane = None;
            }
            _ => {}
        }
    }
    ctx.data_mut(|data| data.insert_temp(memory, pressed_pane));
    actions
}

fn draw_pane(ui: &Ui, painted: &Painted, kind: ModelKind, lens: &Lens, overlays: &Overlays, pointer: Option<PointPx>) {
    let grid = overlays.scenario.tissue.grid();
    let painter = draw_picture(ui, &painted.panes[kind], painted, lens, &grid);
    overlays.draw(&painter, lens, &painted.scene, kind, pointer);
    draw_heading(ui, painted.scene.heading(kind), model_colour(kind), lens, &grid);
    if let Some(at_px) = pointer {
        let text = readout(&painted.scene, kind, painted.view, at_px);
        tag(&ui.painter_at(lens.pane), lens.covered(&grid).left_bottom() + vec2(4.0, -4.0), &text);
    }
}

/// Draws a pane's picture, and returns a painter that is clipped to the part of the pane that the mask covers.
fn draw_picture(ui: &Ui, picture: &Arc<Pixmap>, painted: &Painted, lens: &Lens, grid: &Grid) -> Painter {
    let painter = ui.painter_at(lens.covered(grid));
    // The picture is snapped to the screen's dots. Half a dot off, it would lose every other column, and thin lines would
    // break up.
    let place = lens.rect_of(&painted.viewport);
    let corner = place.min.round_to_pixels(ui.pixels_per_point());
    bridge::draw(&painter, picture, Rect::from_min_size(corner, place.size()));
    painter
}

fn draw_heading(ui: &Ui, text: String, ink: Color32, lens: &Lens, grid: &Grid) {
    let covered = lens.covered(grid);
    let mut job = egui::text::LayoutJob::simple_singleline(text, FontId::proportional(14.0), ink);
    job.wrap = egui::text::TextWrapping::truncate_at_width(lens.pane.width());
    let heading = ui.painter().layout_job(job);
    let left = covered.left().min(lens.pane.right() - heading.size().x).max(lens.pane.left());
    ui.painter().galley(pos2(left, covered.top() - HEADING_HEIGHT + 1.0), heading, Color32::PLACEHOLDER);
}

/// Draws text on a dark label. It is moved to the left, and then wrapped, if the painter has no room for it.
fn tag(painter: &Painter, bottom_left: Pos2, text: &str) {
    let room = painter.clip_rect();
    let galley = painter.layout(text.into(), FontId::proportional(12.0), Color32::WHITE, room.width() - 10.0);
    let size = galley.size() + vec2(10.0, 4.0);
    let rect = Align2::LEFT_BOTTOM.anchor_size(pos2(bottom_left.x.min(room.right() - size.x), bottom_left.y), size);
    painter.rect_filled(rect, 4.0, Color32::from_black_alpha(200));
    painter.galley(rect.min + vec2(5.0, 2.0), galley, Color32::WHITE);
}
