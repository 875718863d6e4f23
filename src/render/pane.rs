//! Painting one model's pane.

use tiny_skia::{Paint, PathBuilder, Pixmap, Rect, Stroke, Transform};

use super::colour::{COLLAGEN, Paper, mix};
use super::scene::{KEY, Layers, Scene, Values};
use crate::scenario::settings::{ModelKind, View};
use crate::tissue::grid::{Grid, bilinear, blend};
use crate::tissue::import::Rgb;
use crate::tissue::mask::{Pixel, PixelRect};
use crate::tissue::point::{Axis, PointPx};
use crate::tissue::tensor::Tensor;

/// Blocks smaller than this on screen share an ellipse.
const LEAST_ELLIPSE_DOTS: f64 = 13.0;
/// How much of a tip's path is drawn.
const TIP_TRAIL_MS: f64 = 600.0;

/// The part of the mask that a picture shows. Its own pixels are called dots.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Viewport {
    pub corner_px: PointPx,
    pub px_per_dot: f64,
    pub dots: [usize; 2],
}

impl Viewport {
    /// A whole mask, as large as fits.
    pub fn fitting(size_px: [usize; 2], most_dots: [usize; 2]) -> Self {
        let px_per_dot = (size_px[0] as f64 / most_dots[0] as f64).max(size_px[1] as f64 / most_dots[1] as f64);
        Self {
            corner_px: PointPx::TOP_LEFT,
            px_per_dot,
            dots: size_px.map(|px| ((px as f64 / px_per_dot).round() as usize).max(1)),
        }
    }

    pub fn px_at(&self, axis: Axis, dot: f64) -> f64 {
        self.corner_px.along(axis) + dot * self.px_per_dot
    }

    /// The point of the mask at a place in the picture, given in dots.
    pub fn point_at(&self, right: f64, down: f64) -> PointPx {
        PointPx::new(self.px_at(Axis::X, right), self.px_at(Axis::Y, down))
    }

    pub fn far_corner(&self) -> PointPx {
        self.point_at(self.dots[0] as f64, self.dots[1] as f64)
    }

    fn dot_at(&self, at_px: PointPx) -> [f32; 2] {
        Axis::BOTH.map(|axis| ((at_px.along(axis) - self.corner_px.along(axis)) / self.px_per_dot) as f32)
    }
}

pub fn paint_of([r, g, b]: Rgb, opacity: u8) -> Paint<'static> {
    let mut paint = Paint::default();
    paint.set_color_rgba8(r, g, b, opacity);
    paint
}

/// One of the two samples that a dot takes along an axis.
#[derive(Clone, Copy)]
struct Tap {
    pixel: usize,
    block: usize,
    element: usize,
    across: f32,
}

/// The tissue behind each dot's values, and those values.
pub fn paint(scene: &Scene, layers: &Layers, kind: ModelKind, viewport: &Viewport, paper: Paper) -> Pixmap {
    let blocks = scene.blocks();
    let values = &layers.values[kind];
    let [width, height] = viewport.dots;
    let grid = match values {
        Values::None => blocks,
        Values::Nodes(field) => field.grid,
        Values::Flat(grid, _) => *grid,
    };
    let taps = |axis: Axis| -> Vec<[Tap; 2]> {
        let tap = |dot: f64| {
            let at_px = viewport.px_at(axis, dot);
            let (element, across) = grid.locate(axis, at_px);
            Tap {
                pixel: blocks.with_step(1).locate(axis, at_px).0,
                block: blocks.locate(axis, at_px).0,
                element,
                across,
            }
        };
        (0..axis.pick(width, height)).map(|dot| [0.25, 0.75].map(|part| tap(dot as f64 + part))).collect()
    };
    let node_cols = grid.node_cols();
    let cols = grid.cols();
    let block_cols = blocks.cols();
    let value_at = |x: &Tap, y: &Tap| match values {
        Values::None => f32::NAN,
        Values::Flat(_, values) => values[y.element * cols + x.element],
        Values::Nodes(field) => {
            let top = y.element * node_cols + x.element;
            let corners = [top + node_cols, top + node_cols + 1, top, top + 1].map(|node| field.values[node]);
            blend(corners.into_iter().zip(bilinear(x.across, y.across)))
        }
    };
    let (shades, [low, high]): (Vec<Rgb>, _) =
        layers.legend.scale.map_or((vec![layers.bare], [0.0, 1.0]), |(map, range)| {
            ((0..256).map(|i| map.at(f64::from(i) / 255.0)).collect(), range)
        });
    let (low, shades_per_unit) = (low as f32, (255.0 / (high - low)) as f32);
    let colour_of = |value: f32| match value {
        _ if value.is_nan() => layers.bare,
        KEY.. => layers.legend.keys[(value / KEY).round() as usize - 1].0,
        _ => shades[(((value - low) * shades_per_unit + 0.5) as usize).min(shades.len() - 1)],
    };
    let materials = scene.materials.as_deref().filter(|_| !scene.resolves_pixels(kind, layers.view));
    // Under a wave, collagen greys a block less than in full, so that the colours can still be read.
    let greying = match layers.view {
        View::Phi | View::Tensors => 1.0,
        View::Anisotropy | View::Trust => 0.0,
        _ => 0.7,
    };

    let underlay = scene.underlay(kind);
    let mut pixmap = Pixmap::new(width as u32, height as u32).expect("viewports are neither empty nor huge");
    let x_taps = taps(Axis::X);
    let mut bands_above = vec![f32::NAN; width];
    for (dot_y, (ys, out)) in taps(Axis::Y).iter().zip(pixmap.data_mut().chunks_mut(4 * width)).enumerate() {
        let rows = ys.map(|y| scene.mask.row(y.pixel));
        for (dot_x, (xs, out)) in x_taps.iter().zip(out.chunks_exact_mut(4)).enumerate() {
            let pixels = [rows[0][xs[0].pixel], rows[0][xs[1].pixel], rows[1][xs[0].pixel], rows[1][xs[1].pixel]];
            let phi = materials.map(|materials| materials[ys[0].block * block_cols + xs[0].block].phi as f32);
            let (tap, collagen) = match phi {
                Some(phi) if phi > 0.0 => (Some(0), (1.0 - phi) * greying),
                _ => (
                    pixels.iter().position(|&pixel| pixel == Pixel::Muscle),
                    pixels.iter().filter(|&&pixel| pixel == Pixel::Collagen).count() as f32 / 4.0,
                ),
            };
            let value = tap.map_or(f32::NAN, |tap| value_at(&xs[tap % 2], &ys[tap / 2]));
            let mut colour = match tap {
                Some(_) => mix(colour_of(value), COLLAGEN, collagen),
                None if collagen >= 0.5 => COLLAGEN,
                None => paper.empty(dot_x, dot_y),
            };
            if let Some((original, strength)) = underlay {
                let under = original.at(viewport.point_at(dot_x as f64 + 0.5, dot_y as f64 + 0.5));
                // Glass comes through late, or on dark paper empty space would be the grey of collagen.
                let strength = if tap.is_none() && collagen < 0.5 { strength.powi(4) } else { strength };
                colour = under.map_or(colour, |under| mix(colour, under, strength));
            }
            if let Some(interval) = layers.lines_every {
                // Collagen carries on the band before it, so that a line is not lost among the specks.
                let before = [bands_above[dot_x], bands_above[dot_x.saturating_sub(1)]];
                let band = (value / interval).floor();
                if before.iter().any(|other| (band - other).abs() > 0.5) {
                    colour = [255; 3];
                }
                bands_above[dot_x] =
                    if tap.is_none() && collagen >= 0.5 { before[usize::from(dot_x % 2 == dot_y % 2)] } else { band };
            }
            out.copy_from_slice(&[colour[0], colour[1], colour[2], 255]);
        }
    }
    if layers.view == View::Tensors {
        draw_ellipses(&mut pixmap, scene, viewport);
    }
    draw_tips(&mut pixmap, scene, kind, viewport);
    pixmap
}

/// An ellipse's axes go as the square roots of the eigenvalues, as the wave's speed does.
fn draw_ellipses(pixmap: &mut Pixmap, scene: &Scene, viewport: &Viewport) {
    let (Some(materials), blocks) = (&scene.materials, scene.blocks()) else { return };
    let group = (LEAST_ELLIPSE_DOTS * viewport.px_per_dot / blocks.step_px as f64).ceil().max(1.0) as usize;
    let groups: Grid = blocks.with_step(blocks.step_px * group);
    let (left, top) = groups.element_at(viewport.corner_px);
    let (right, bottom) = groups.element_at(viewport.far_corner());
    let healthy = scene.scenario.tissue.diffusivity().typical.axes().major;
    let mut paths = PathBuilder::new();
    let circle = Rect::from_ltrb(-1.0, -1.0, 1.0, 1.0).and_then(PathBuilder::from_oval);
    for (col, row) in (PixelRect { cols: left..right + 1, rows: top..bottom + 1 }).pixels() {
        let members = PixelRect {
            cols: col * group..((col + 1) * group).min(blocks.cols()),
            rows: row * group..((row + 1) * group).min(blocks.rows()),
        };
        let members = members.pixels().map(|(col, row)| materials[row * blocks.cols() + col]);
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
            &paint_of([255; 3], 235),
            &Stroke { width, ..Stroke::default() },
            Transform::identity(),
            None,
        );
    }
}

fn draw_tips(pixmap: &mut Pixmap, scene: &Scene, kind: ModelKind, viewport: &Viewport) {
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
