//! The one mapping between the screen and the mask, shared by both panes.

use egui::{Pos2, Rect, Vec2, pos2};

use crate::render::pane::Viewport;
use crate::tissue::grid::Grid;

/// A pixel can be made this large on screen, or as large as it is when the mask fits.
const MOST_POINTS_PER_PX: f64 = 48.0;

#[derive(Default)]
pub struct Camera {
    /// How many times larger than fits, and the point of the mask in the middle of each pane.
    closer: Option<(f64, [f64; 2])>,
    /// What the panes need painted, once they have been laid out.
    pub viewport: Option<Viewport>,
    /// Where each pane was last drawn.
    pub lenses: Vec<Lens>,
}

/// The mapping for one pane.
#[derive(Clone, Copy, Debug)]
pub struct Lens {
    pub pane: Rect,
    pub points_per_px: f64,
    centre_px: [f64; 2],
}

impl Lens {
    pub fn new(pane: Rect, points_per_px: f64, centre_px: [f64; 2]) -> Self {
        Self { pane, points_per_px, centre_px }
    }

    pub fn on_screen(&self, at_px: [f64; 2]) -> Pos2 {
        let [x, y] = [0, 1].map(|i| ((at_px[i] - self.centre_px[i]) * self.points_per_px) as f32);
        self.pane.center() + Vec2::new(x, y)
    }

    pub fn in_mask(&self, position: Pos2) -> [f64; 2] {
        [0, 1].map(|i| self.centre_px[i] + f64::from((position - self.pane.center())[i]) / self.points_per_px)
    }

    /// The part of the pane that the mask covers.
    pub fn covered(&self, grid: &Grid) -> Rect {
        Rect::from_min_max(self.on_screen([0.0; 2]), self.on_screen([grid.width_px as f64, grid.height_px as f64]))
            .intersect(self.pane)
    }

    pub fn rect_of(&self, viewport: &Viewport) -> Rect {
        let far = [0, 1].map(|i| viewport.corner_px[i] + viewport.dots[i] as f64 * viewport.px_per_dot);
        Rect::from_min_max(self.on_screen(viewport.corner_px), self.on_screen(far))
    }

    pub fn viewport(&self, grid: &Grid, dots_per_point: f32) -> Viewport {
        let covered = self.covered(grid);
        // Rounded, so that a pane that merely moves is not painted again.
        let corner_px = self.in_mask(pos2(covered.left(), covered.top())).map(|px| (px * 256.0).round() / 256.0);
        let dots = [covered.width(), covered.height()]
            .map(|points| ((points * dots_per_point).round() as usize).clamp(1, 8192));
        Viewport { corner_px, px_per_dot: 1.0 / (self.points_per_px * f64::from(dots_per_point)), dots }
    }
}

pub fn fitting_scale(pane: Vec2, grid: &Grid) -> f64 {
    (f64::from(pane.x.max(1.0)) / grid.width_px as f64).min(f64::from(pane.y.max(1.0)) / grid.height_px as f64)
}

impl Camera {
    pub fn fit(&mut self) {
        self.closer = None;
    }

    pub fn is_zoomed(&self) -> bool {
        self.closer.is_some()
    }

    pub fn lens(&self, pane: Rect, grid: &Grid) -> Lens {
        let size_px = [grid.width_px as f64, grid.height_px as f64];
        let (zoom, centre_px) = self.closer.unwrap_or((1.0, [0.0; 2]));
        let points_per_px = zoom * fitting_scale(pane.size(), grid);
        // The mask never leaves the pane.
        let held = |i: usize| {
            let half_px = (f64::from(pane.size()[i].max(0.0)) / 2.0 / points_per_px).min(size_px[i] / 2.0);
            centre_px[i].clamp(half_px, size_px[i] - half_px)
        };
        Lens { pane, points_per_px, centre_px: [0, 1].map(held) }
    }

    /// Zooms by the wheel, and moves the picture if the response's drag is one that `pans`.
    pub fn take_input(&mut self, response: &egui::Response, lens: &Lens, grid: &Grid, pans: bool) {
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
        let (fixed_px, offset) = (lens.in_mask(about), about + shift - lens.pane.center());
        self.closer = (points_per_px > fitting * 1.001)
            .then(|| (points_per_px / fitting, [0, 1].map(|i| fixed_px[i] - f64::from(offset[i]) / points_per_px)));
    }
}
