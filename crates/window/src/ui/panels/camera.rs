//! The one mapping between the screen and the mask, shared by both panes.

use egui::{Pos2, Rect, Vec2, pos2};
use fibrolens_engine::tissue::grid::Grid;
use fibrolens_engine::tissue::point::{Axis, PointPx};
use fibrolens_study::render::viewport::Viewport;

use crate::workbench::document::DocumentId;

/// The zoom limit, in screen points for each pixel of the mask, unless fitting the mask to the pane already gives more.
const MOST_POINTS_PER_PX: f64 = 48.0;

/// The zoom and pan that the panes share.
#[derive(Default)]
pub struct Camera {
    /// The zoom relative to the scale that fits, and the point of the mask in the middle of each pane. None if not zoomed.
    closer: Option<(f64, PointPx)>,
    /// The document that is shown, and the width and height of its mask. The zoom is reset when either changes.
    subject: Option<(DocumentId, [usize; 2])>,
    /// The part of the mask that the panes need painted, and how finely, once they have been laid out.
    pub viewport: Option<Viewport>,
    /// Where each pane was last drawn.
    pub lenses: Vec<Lens>,
}

/// The mapping between the screen and the mask for one pane.
#[derive(Clone, Copy, Debug)]
pub struct Lens {
    pub pane: Rect,
    pub points_per_px: f64,
    centre_px: PointPx,
}

impl Lens {
    pub fn new(pane: Rect, points_per_px: f64, centre_px: PointPx) -> Self {
        Self { pane, points_per_px, centre_px }
    }

    pub fn on_screen(&self, at_px: PointPx) -> Pos2 {
        let [x, y] =
            Axis::BOTH.map(|axis| ((at_px.along(axis) - self.centre_px.along(axis)) * self.points_per_px) as f32);
        self.pane.center() + Vec2::new(x, y)
    }

    pub fn in_mask(&self, position: Pos2) -> PointPx {
        moved(self.centre_px, position - self.pane.center(), self.points_per_px)
    }

    /// The part of the pane that the mask covers.
    pub fn covered(&self, grid: &Grid) -> Rect {
        Rect::from_min_max(self.on_screen(PointPx::TOP_LEFT), self.on_screen(grid.far_corner())).intersect(self.pane)
    }

    pub fn rect_of(&self, viewport: &Viewport) -> Rect {
        Rect::from_min_max(self.on_screen(viewport.corner_px), self.on_screen(viewport.far_corner()))
    }

    pub fn viewport(&self, grid: &Grid, dots_per_point: f32) -> Viewport {
        let covered = self.covered(grid);
        // The corner is rounded, so that a pane that merely moves is not painted again.
        let corner_px = self.in_mask(pos2(covered.left(), covered.top())).map(|px| (px * 256.0).round() / 256.0);
        let dots = [covered.width(), covered.height()]
            .map(|points| ((points * dots_per_point).round() as usize).clamp(1, 8192));
        Viewport { corner_px, px_per_dot: 1.0 / (self.points_per_px * f64::from(dots_per_point)), dots }
    }
}

/// A point of the mask, moved by a distance on the screen.
fn moved(point: PointPx, by: Vec2, points_per_px: f64) -> PointPx {
    PointPx::new(point.x + f64::from(by.x) / points_per_px, point.y + f64::from(by.y) / points_per_px)
}

/// Whether two fingers or more are on the screen. They zoom and move the picture, and work no tool.
pub fn is_pinching(ctx: &egui::Context) -> bool {
    ctx.multi_touch().is_some()
}

pub fn fitting_scale(pane: Vec2, grid: &Grid) -> f64 {
    (f64::from(pane.x.max(1.0)) / grid.width_px as f64).min(f64::from(pane.y.max(1.0)) / grid.height_px as f64)
}

impl Camera {
    pub fn fit(&mut self) {
        self.closer = None;
    }

    /// Resets the zoom if the document, or the size of its mask, has changed.
    pub fn look_at(&mut self, document: DocumentId, grid: &Grid) {
        let subject = Some((document, [grid.width_px, grid.height_px]));
        if self.subject != subject {
            self.subject = subject;
            self.fit();
        }
    }

    pub fn is_zoomed(&self) -> bool {
        self.closer.is_some()
    }

    pub fn lens(&self, pane: Rect, grid: &Grid) -> Lens {
        let (zoom, centre_px) = self.closer.unwrap_or((1.0, PointPx::TOP_LEFT));
        let points_per_px = zoom * fitting_scale(pane.size(), grid);
        // The mask never leaves the pane.
        let held = |axis: Axis| {
            let length_px = grid.length_px(axis) as f64;
            let pane_px = f64::from(axis.pick(pane.width(), pane.height()).max(0.0)) / points_per_px;
            let half_px = pane_px.min(length_px) / 2.0;
            centre_px.along(axis).clamp(half_px, length_px - half_px)
        };
        Lens { pane, points_per_px, centre_px: PointPx::from_fn(held) }
    }

    /// Zooms by the wheel or a pinch and, if `pans` is true, moves the picture by the response's drag.
    pub fn take_input(&mut self, response: &egui::Response, lens: &Lens, grid: &Grid, pans: bool) {
        if let Some(pinch) = response.ctx.multi_touch() {
            if lens.pane.contains(pinch.start_pos)
                && response.ctx.layer_id_at(pinch.start_pos) == Some(response.layer_id)
            {
                self.steer(
                    lens,
                    grid,
                    pinch.center_pos - pinch.translation_delta,
                    pinch.zoom_delta,
                    pinch.translation_delta,
                );
            }
            return;
        }
        let wheel = |input: &egui::InputState| input.zoom_delta() * (input.smooth_scroll_delta().y / 200.0).exp();
        let factor = if response.hovered() { response.ctx.input(wheel) } else { 1.0 };
        if let Some(at) = response.hover_pos().or(response.interact_pointer_pos()).filter(|_| pans || factor != 1.0) {
            self.steer(lens, grid, at, factor, if pans { response.drag_delta() } else { Vec2::ZERO });
        }
    }

    /// Zooms about a point on the screen, and then moves the picture.
    fn steer(&mut self, lens: &Lens, grid: &Grid, about: Pos2, factor: f32, shift: Vec2) {
        let fitting = fitting_scale(lens.pane.size(), grid);
        let points_per_px = (lens.points_per_px * f64::from(factor)).clamp(fitting, MOST_POINTS_PER_PX.max(fitting));
        let fixed_px = lens.in_mask(about);
        let offset = about + shift - lens.pane.center();
        self.closer = (points_per_px > fitting * 1.001)
            .then(|| (points_per_px / fitting, moved(fixed_px, -offset, points_per_px)));
    }
}
