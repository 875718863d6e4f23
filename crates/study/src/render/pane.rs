//! Painting one model's pane.

use fibrolens_engine::tissue::field::blend;
use fibrolens_engine::tissue::grid::{Grid, bilinear};
use fibrolens_engine::tissue::mask::{Mask, Pixel};
use fibrolens_engine::tissue::nodes::Centring;
use fibrolens_engine::tissue::point::Axis;
use fibrolens_imaging::options::Rgb;
use tiny_skia::Pixmap;

use super::colour::{COLLAGEN, Paper, in_grey, mix};
use super::layers::{KEY, Layers, RESTING_MV, Values};
use super::marks::{draw_arrows, draw_ellipses, draw_tips};
use super::pieces::draw_outlines;
use super::scene::Scene;
use super::streamlines::draw_fibres;
use super::viewport::Viewport;
use crate::scenario::run::ModelKind;
use crate::scenario::view::View;

/// One of the two samples that a dot takes along an axis.
#[derive(Clone, Copy)]
struct Tap {
    pixel: usize,
    block: usize,
    element: usize,
    across: f32,
}

/// Paints one model's pane: the view's values as colours on the tissue, and any marks over them.
pub fn paint(scene: &Scene, layers: &Layers, kind: ModelKind, viewport: &Viewport, paper: Paper) -> Pixmap {
    let blocks = scene.blocks();
    let values = &layers.values[kind];
    let [width, height] = viewport.dots;
    let grid = match values {
        Values::None => blocks,
        Values::Nodes(field) => field.nodes.grid,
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
        Values::Nodes(field) if field.nodes.centring == Centring::Cell => field.values[y.element * cols + x.element],
        Values::Nodes(field) => {
            let top = y.element * node_cols + x.element;
            let (upper, lower) = (&field.values[top..][..2], &field.values[top + node_cols..][..2]);
            interpolate([lower[0], lower[1], upper[0], upper[1]], bilinear(x.across, y.across))
        }
    };
    let (shades, [low, high]): ([Rgb; 256], _) =
        layers.legend.scale.map_or(([layers.bare; 256], [0.0, 1.0]), |(map, range)| {
            (std::array::from_fn(|shade| map.at(shade as f64 / 255.0)), range)
        });
    let (low, shades_per_unit) = (low as f32, (255.0 / (high - low)) as f32);
    let colour_of = |value: f32| match value {
        _ if value.is_nan() => layers.bare,
        KEY.. => layers.legend.keys[(value / KEY).round() as usize - 1].0,
        _ => shades[usize::from(((value - low) * shades_per_unit + 0.5) as u8)],
    };
    let block_collagen = (!scene.resolves_pixels(kind, layers.view)).then(|| collagen_shares(&scene.mask, &blocks));
    // Under a wave, collagen greys a block less than in full, so that the colours can still be read.
    let greying = match layers.view {
        View::Phi | View::Tensors | View::Fibres | View::Pieces => 1.0,
        View::Anisotropy | View::Trust => 0.0,
        _ => 0.7,
    };

    let underlay = scene.underlay(kind);
    // No colour that stands for a value is mixed with the image, or the legend would be untrue of it. At full strength the
    // image is shown alone.
    let keeps_colours = !matches!(values, Values::None) && underlay.is_some_and(|(_, strength)| strength < 1.0);
    let is_at_rest = |value: f32| layers.view == View::Voltage && value < RESTING_MV;
    let hides_collagen = layers.view.hides_collagen();
    let mut pixmap = Pixmap::new(width as u32, height as u32).expect("viewports are neither empty nor huge");
    let x_taps = taps(Axis::X);
    let mut bands_above = vec![f32::NAN; width];
    for (dot_y, (ys, out)) in taps(Axis::Y).iter().zip(pixmap.data_mut().chunks_mut(4 * width)).enumerate() {
        let rows = ys.map(|y| scene.mask.row(y.pixel));
        for (dot_x, (xs, out)) in x_taps.iter().zip(out.chunks_exact_mut(4)).enumerate() {
            let pixels = [rows[0][xs[0].pixel], rows[0][xs[1].pixel], rows[1][xs[0].pixel], rows[1][xs[1].pixel]];
            let of_block = block_collagen.as_ref().map(|shares| shares[ys[0].block * block_cols + xs[0].block]);
            // Empty space keeps its own outline, and does not grey the tissue that it shares a block with.
            let is_tissue = pixels.iter().any(|&pixel| pixel != Pixel::Empty);
            let (tap, collagen) = match of_block {
                None if pixels == [Pixel::Muscle; 4] => (Some(0), 0.0),
                _ if hides_collagen && is_tissue => (Some(0), 0.0),
                Some(share) if share < 1.0 && is_tissue => (Some(0), share * greying),
                _ => (
                    pixels.iter().position(|&pixel| pixel == Pixel::Muscle),
                    pixels.iter().filter(|&&pixel| pixel == Pixel::Collagen).count() as f32 / 4.0,
                ),
            };
            let value = tap.map_or(f32::NAN, |tap| value_at(&xs[tap % 2], &ys[tap / 2]));
            let mut colour = match tap {
                Some(_) if collagen == 0.0 => colour_of(value),
                Some(_) => mix(colour_of(value), COLLAGEN, collagen),
                None if collagen >= 0.5 => COLLAGEN,
                None => paper.empty(dot_x, dot_y),
            };
            if let Some((original, strength)) = underlay {
                let under = original.at(viewport.point_at(dot_x as f64 + 0.5, dot_y as f64 + 0.5));
                // Over empty space the underlay fades in late, or on dark paper the glass would be the grey of collagen.
                let strength = if tap.is_none() && collagen < 0.5 { strength.powi(4) } else { strength };
                colour = match under {
                    Some(under) if !keeps_colours || !is_tissue => mix(colour, under, strength),
                    Some(under) if tap.is_some() && (value.is_nan() || is_at_rest(value)) => {
                        mix(in_grey(under, strength), COLLAGEN, collagen)
                    }
                    _ => colour,
                };
            }
            if let Some(interval) = layers.lines_every {
                // Collagen carries on the isochrone band before it, so that a line is not lost among the specks.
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
        draw_ellipses(&mut pixmap, scene, viewport, [255; 3]);
    }
    if layers.view == View::Fibres {
        draw_fibres(&mut pixmap, scene, viewport);
    }
    if let Some(network) = scene.network().filter(|_| (layers.view, kind) == (View::Pieces, ModelKind::Homogenised)) {
        draw_outlines(&mut pixmap, network, scene.refinement(), viewport);
    }
    if layers.view == View::Velocity
        && let Some(map) = scene.local(kind)
    {
        draw_arrows(&mut pixmap, &map, viewport);
    }
    draw_tips(&mut pixmap, scene, kind, viewport);
    pixmap
}

/// As [`blend`], but quick where every corner has a value.
#[inline]
fn interpolate(corners: [f32; 4], weights: [f32; 4]) -> f32 {
    let sum = (corners[0] * weights[0] + corners[1] * weights[1]) + (corners[2] * weights[2] + corners[3] * weights[3]);
    if sum.is_nan() { blend(corners.into_iter().zip(weights)) } else { sum }
}

pub const COLLAGEN_HEADING: &str = "The true collagen";

/// The further pane that a view needs, if it hides the collagen.
pub fn collagen_pane(scene: &Scene, view: View, viewport: &Viewport, paper: Paper) -> Option<Pixmap> {
    view.hides_collagen().then(|| paint(scene, &scene.layers(View::Phi), ModelKind::Fine, viewport, paper))
}

/// For each block, the share of its tissue that is collagen; 1 if it has no muscle.
fn collagen_shares(mask: &Mask, blocks: &Grid) -> Vec<f32> {
    let mut counts = vec![[0_usize; 2]; blocks.cols() * blocks.rows()];
    for row in 0..mask.height_px() {
        let of_row = &mut counts[row / blocks.step_px * blocks.cols()..];
        for (pixels, [muscle, collagen]) in mask.row(row).chunks(blocks.step_px).zip(of_row) {
            *muscle += pixels.iter().filter(|&&pixel| pixel == Pixel::Muscle).count();
            *collagen += pixels.iter().filter(|&&pixel| pixel == Pixel::Collagen).count();
        }
    }
    let share =
        |[muscle, collagen]: [usize; 2]| if muscle == 0 { 1.0 } else { collagen as f32 / (muscle + collagen) as f32 };
    counts.into_iter().map(share).collect()
}
