//! What the pointer and the keyboard do on the panes.

use egui::{CursorIcon, Event, EventFilter, Key, PointerButton, Pos2, Rect, Response, Sense, Ui, Vec2, vec2};
use fibrolens_engine::tissue::grid::Grid;
use fibrolens_study::render::volume::Look;

use super::camera::{Camera, Lens, is_pinching};
use crate::ui::action::Actions;
use crate::ui::theme::{BAR_HEIGHT, GAP};
use crate::workbench::edit::Edit;
use crate::workbench::tools::{Pointer, Tool};

/// A press and a release within this many screen points of each other are a click and not a drag.
const CLICK_POINTS: f64 = 7.0;
/// How far an arrow key moves the cursor or the wipe, in screen points.
const KEY_STEP_POINTS: f32 = 10.0;

/// How far a drag turns a solid.
const DEG_PER_POINT: f64 = 0.5;

/// Makes a pane a control, and zooms and pans it.
pub fn steer(ui: &Ui, camera: &mut Camera, pane: Rect, name: &str, tool: Tool, grid: &Grid) -> Response {
    let cursor = if tool == Tool::Pan { CursorIcon::Grab } else { CursorIcon::Crosshair };
    let response = ui.interact(pane, ui.scope_id().with(name), Sense::click_and_drag()).on_hover_cursor(cursor);
    response.widget_info(|| egui::WidgetInfo::labeled(egui::Role::Image, true, format!("{name} pane")));
    let pans = response.dragged() && (tool == Tool::Pan || !response.dragged_by(PointerButton::Primary));
    camera.take_input(&response, &camera.lens(pane, grid), grid, pans);
    response
}

/// Turns a solid by a drag on its pane.
pub fn turn(pane: &Response, look: Look) -> Actions {
    let by = pane.drag_delta();
    if !pane.dragged_by(PointerButton::Primary) || by == Vec2::ZERO || is_pinching(&pane.ctx) {
        return Actions::default();
    }
    let [turn_deg, tip_deg] =
        [(0, by.x), (1, by.y)].map(|(angle, points)| look.turn_deg[angle] + DEG_PER_POINT * f64::from(points));
    Actions::of(Edit::Look(Look { turn_deg: [turn_deg % 360.0, tip_deg.clamp(-90.0, 90.0)], ..look }))
}

/// Reads every pointer event of the frame, since a quick stroke may begin and end within one. `is_taken` says where
/// something else lies over the panes.
pub fn take_pointer(ui: &Ui, lenses: &[Lens], tool: Tool, grid: &Grid, is_taken: impl Fn(Pos2) -> bool) -> Actions {
    let ctx = ui.ctx();
    let is_free = |at: Pos2| {
        !is_taken(at) && !ctx.any_popup_open() && ctx.layer_id_at(at).is_none_or(|layer| layer == ui.layer_id())
    };
    // Strokes may start beside the mask, so that they can cross all of it.
    let start_area = |lens: &Lens| match tool {
        Tool::Inspect | Tool::Probe | Tool::Electrode | Tool::Stimulate | Tool::FibreCentre => lens.covered(grid),
        _ => lens.pane.expand2(vec2(0.0, GAP)),
    };
    let memory = ui.scope_id().with("pane of the gesture");
    if is_pinching(ctx) {
        let pressed_pane = ctx.data_mut(|data| data.remove_temp::<Option<usize>>(memory)).flatten();
        return pressed_pane.map_or(Actions::default(), |_| Actions::of(Edit::AbandonGesture));
    }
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

/// The way that the arrow keys push a control that has the focus, in screen points. They then do not move the focus.
fn arrow_push(response: &Response) -> Vec2 {
    let filter = EventFilter { horizontal_arrows: true, vertical_arrows: true, ..Default::default() };
    response.ctx.memory_mut(|memory| memory.set_focus_lock_filter(response.id, filter));
    let presses = |key| response.ctx.input(|input| input.num_presses(key)) as f32;
    KEY_STEP_POINTS
        * vec2(presses(Key::ArrowRight) - presses(Key::ArrowLeft), presses(Key::ArrowDown) - presses(Key::ArrowUp))
}

/// Works the tool from the keyboard in a pane that has the focus: the arrows move a cursor, and Enter is the button, to tap
/// or to hold. Returns the cursor's place.
pub fn take_keys(pane: &Response, lens: &Lens, grid: &Grid, actions: &mut Actions) -> Pos2 {
    let before = pane.ctx.data(|data| data.get_temp(pane.id)).unwrap_or(lens.pane.center());
    let cursor = lens.covered(grid).shrink(1.0).clamp(before + arrow_push(pane));
    pane.ctx.data_mut(|data| data.insert_temp(pane.id, cursor));
    if cursor != before {
        actions.push(Edit::Pointer(Pointer::Drag(lens.in_mask(cursor))));
    }
    for event in pane.ctx.input(|input| input.events.clone()) {
        if let Event::Key { key: Key::Enter, pressed, repeat: false, .. } = event {
            let release = Pointer::Release { reach_px: CLICK_POINTS / lens.points_per_px };
            actions.push(Edit::Pointer(if pressed { Pointer::Press(lens.in_mask(cursor)) } else { release }));
        }
    }
    cursor
}

/// The handle of the wipe, which lies at `share` of the way across the `covered` part of its pane.
pub fn wipe_handle(covered: Rect, share: f32) -> Rect {
    Rect::from_center_size(covered.lerp_inside([share, 0.5]), Vec2::splat(BAR_HEIGHT))
}

/// Lets the wipe be dragged by its handle, or moved by the arrow keys. Returns whether the handle is in use.
pub fn drag_wipe(ui: &Ui, covered: Rect, share: &mut f32) -> bool {
    let handle = ui.interact(wipe_handle(covered, *share), ui.scope_id().with("wipe"), Sense::drag());
    handle.widget_info(|| egui::WidgetInfo::slider(true, f64::from(*share), "Place of the wipe"));
    let push = if handle.has_focus() { arrow_push(&handle) } else { handle.drag_delta() };
    *share = (*share + push.x / covered.width().max(1.0)).clamp(0.0, 1.0);
    let handle = handle.on_hover_cursor(CursorIcon::ResizeHorizontal);
    handle.hovered() || handle.dragged() || handle.has_focus()
}
