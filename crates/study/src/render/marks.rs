//! What is drawn over a pane's colours: tensors, the wave's direction, and the tips of spirals.

use fibrolens_engine::measure::local::LocalMap;
use fibrolens_engine::tissue::grid::Grid;
use fibrolens_engine::tissue::mask::PixelRect;
use fibrolens_engine::tissue::tensor::Tensor;
use fibrolens_imaging::options::Rgb;
use tiny_skia::{PathBuilder, Pixmap, Rect, Stroke, Transform};

use super::colour::paint_of;
use super::scene::Scene;
use super::viewport::Viewport;
use crate::scenario::run::ModelKind;

/// Blocks smaller than this on screen share an ellipse.
const LEAST_ELLIPSE_DOTS: f64 = 13.0;
/// How far back in time the path of a spiral's tip is drawn.
const TIP_TRAIL_MS: f64 = 600.0;
/// Arrows are at least this far apart.
const LEAST_ARROW_DOTS: f64 = 20.0;

/// Draws the tensors as ellipses, whose axes go as the square roots of the eigenvalues, as the wave's speed does.
pub fn draw_ellipses(pixmap: &mut Pixmap, scene: &Scene, viewport: &Viewport, ink: Rgb) {
    let (Some(materials), blocks) = (&scene.materials, scene.blocks()) else { return };
    let group = (LEAST_ELLIPSE_DOTS * viewport.px_per_dot / blocks.step_px as f64).ceil().max(1.0) as usize;
    let groups: Grid = blocks.with_step(blocks.step_px * group);
    let (left, top) = groups.element_at(viewport.corner_px);
    let (right, bottom) = groups.element_at(viewport.far_corner());
    let healthy = scene.scenario.tissue.diffusivity().typical.axes().major;
    let mut paths = PathBuilder::new();
    let circle = Rect::from_ltrb(-1.0, -1.0, 1.0, 1.0).and_then(PathBuilder::from_oval);
    for (col, row) in (PixelRect { cols: left..right + 1, rows: top..bottom + 1 }).pixels() {
        let members = members(&blocks, group, col, row).pixels().map(|(col, row)| materials[row * blocks.cols() + col]);
        let (sum, phi) = members.fold((Tensor::default(), 0.0), |(sum, phi), member| {
            (sum.plus(member.tensor.scaled(member.phi)), phi + member.phi)
        });
        let axes = sum.scaled(1.0 / (phi * healthy)).axes();
        let rect = groups.element(col, row);
        let [major, minor] = [axes.major, axes.minor].map(|value| {
            (0.44 * value.clamp(1e-4, 1.3).sqrt() * rect.width().min(rect.height()) as f64 / viewport.px_per_dot) as f32
        });
        let [x, y] = viewport.dot_at(rect.centre());
        let place =
            Transform::from_scale(major, minor).post_rotate(-axes.angle_rad.to_degrees() as f32).post_translate(x, y);
        if let Some(ellipse) = circle.clone().filter(|_| phi > 0.0).and_then(|circle| circle.transform(place)) {
            paths.push_path(&ellipse);
        }
    }
    if let Some(path) = paths.finish() {
        let width = (groups.step_px as f64 / viewport.px_per_dot / 22.0).clamp(1.0, 3.0) as f32;
        pixmap.stroke_path(
            &path,
            &paint_of(ink, 235),
            &Stroke { width, ..Stroke::default() },
            Transform::identity(),
            None,
        );
    }
}

pub fn draw_tips(pixmap: &mut Pixmap, scene: &Scene, kind: ModelKind, viewport: &Viewport) {
    let Some(spirals) = scene.findings[kind].as_ref().and_then(|findings| findings.seen.spirals.as_ref()) else {
        return;
    };
    let radius = (viewport.dots[0].max(viewport.dots[1]) as f32 / 170.0).max(1.5);
    for tip in spirals.tips.iter().filter(|tip| (scene.time_ms - TIP_TRAIL_MS..=scene.time_ms).contains(&tip.time_ms)) {
        let freshness = 1.0 - ((scene.time_ms - tip.time_ms) / TIP_TRAIL_MS) as f32;
        let [x, y] = viewport.dot_at(tip.at_px);
        if let Some(dot) = PathBuilder::from_circle(x, y, radius * (0.5 + freshness.powi(12))) {
            pixmap.fill_path(
                &dot,
                &paint_of([120, 255, 235], (60.0 + 195.0 * freshness) as u8),
                tiny_skia::FillRule::Winding,
                Transform::identity(),
                None,
            );
        }
    }
}

/// Draws arrows for the wave's direction. Each is the mean direction of the sites round it, and is shorter where they differ.
pub fn draw_arrows(pixmap: &mut Pixmap, map: &LocalMap, viewport: &Viewport) {
    let sites = map.grid;
    let apart_dots = LEAST_ARROW_DOTS.max(viewport.dots[0].max(viewport.dots[1]) as f64 / 36.0);
    let group = (apart_dots * viewport.px_per_dot / sites.step_px as f64).ceil().max(1.0) as usize;
    let groups = sites.with_step(sites.step_px * group);
    let full_dots = (0.38 * (groups.step_px as f64 / viewport.px_per_dot).min(2.0 * apart_dots)) as f32;
    let mut paths = PathBuilder::new();
    for (col, row) in groups.elements() {
        let members = members(&sites, group, col, row);
        let measured = members.pixels().filter_map(|(col, row)| map.velocities[row * sites.cols() + col]);
        let directions: Vec<_> =
            measured.map(|local| local.cm_per_s.map(|part| part / local.speed_cm_per_s())).collect();
        if 3 * directions.len() < members.area() {
            continue;
        }
        let mean =
            |axis: usize| directions.iter().map(|direction| direction[axis]).sum::<f32>() / directions.len() as f32;
        let (dx, dy) = (full_dots * mean(0), full_dots * mean(1));
        let [x, y] = viewport.dot_at(groups.element(col, row).centre());
        paths.move_to(x - dx, y - dy);
        paths.line_to(x + dx, y + dy);
        paths.move_to(x + 0.3 * dx - 0.4 * dy, y + 0.3 * dy + 0.4 * dx);
        paths.line_to(x + dx, y + dy);
        paths.line_to(x + 0.3 * dx + 0.4 * dy, y + 0.3 * dy - 0.4 * dx);
    }
    let Some(path) = paths.finish() else { return };
    // A dark line under the light one keeps it visible on any colour.
    for (width, colour, opacity) in [(2.4, [0; 3], 130), (1.0, [255; 3], 255)] {
        let stroke = Stroke { width: width * (full_dots / 7.5).clamp(1.0, 2.5), ..Stroke::default() };
        pixmap.stroke_path(&path, &paint_of(colour, opacity), &stroke, Transform::identity(), None);
    }
}

/// The elements of a grid that share one mark, where marks stand for squares of `group` elements a side.
fn members(grid: &Grid, group: usize, col: usize, row: usize) -> PixelRect {
    PixelRect {
        cols: col * group..((col + 1) * group).min(grid.cols()),
        rows: row * group..((row + 1) * group).min(grid.rows()),
    }
}
