//! Paints a volume as a solid, by casting a ray for each dot. Muscle that has a value is opaque, so a wave's front is its surface.
//! The other muscle and the collagen are a faint mist. It needs no graphics card.

use std::array::from_fn;

use fibrolens_engine::browser::IN_BROWSER;
use fibrolens_engine::measure::timing::CM_PER_S_IN_MM_PER_MS;
use fibrolens_engine::tissue::field::Field;
use fibrolens_engine::volume::fibres::{dot, unit};
use fibrolens_engine::volume::grid::Voxel;
use fibrolens_imaging::options::Rgb;
use rayon::prelude::*;
use tiny_skia::{Color, PathBuilder, Pixmap, Stroke, Transform};

use super::camera::Camera;
use super::ellipsoids;
use super::lattice::Lattice;
use crate::render::colour::{COLLAGEN, Legend, MUSCLE, Paper, mix, paint_of};
use crate::render::layers::{KEY, Layers, Values};
use crate::render::scene::Scene;
use crate::render::viewport::Viewport;
use crate::scenario::run::{ModelKind, PerModel};
use crate::scenario::view::View;

/// Muscle above this voltage is opaque.
const EXCITED_MV: f32 = -55.0;
/// The colour of the muscle that is seen through.
const MIST: Rgb = [168, 84, 104];
/// How much light the collagen and the other muscle take from a ray through the middle of the volume, as an exponent.
const COLLAGEN_DEPTH: f32 = 0.45;
const MUSCLE_DEPTH: f32 = 0.3;
/// The most light that one point of collagen takes, however scarce collagen is.
const MOST_COLLAGEN_OPACITY: f32 = 0.35;
/// A larger picture is cast on fewer rays than it has dots.
const MOST_RAYS: usize = if IN_BROWSER { 60_000 } else { 1_200_000 };
/// The colours of the edges along x, y and z, which are also those of fibres that way.
pub const AXIS_COLOURS: [Rgb; 3] = [[230, 97, 76], [96, 190, 110], [86, 150, 240]];

pub fn layers(scene: &Scene, view: View) -> Layers<'_> {
    let axes = AXIS_COLOURS.into_iter().zip(["x", "y", "z"]).map(|(colour, name)| (colour, name.into()));
    if matches!(view, View::Tensors | View::Fibres) {
        let title = if view == View::Tensors { "Tensors, longest along" } else { "Fibres, along" };
        let legend = Legend { title: title.into(), scale: None, keys: axes.collect() };
        return Layers { view, legend, values: PerModel::from_fn(|_| Values::None), bare: MUSCLE, lines_every: None };
    }
    let mut layers = scene.layers(view);
    let bare = layers.bare;
    layers
        .legend
        .keys
        .iter_mut()
        .filter(|(colour, _)| *colour == bare && view != View::Regions)
        .for_each(|(colour, _)| *colour = MIST);
    layers
}

/// What a view shows in each voxel of muscle, or NaN where the muscle is seen through.
fn shown_values<'a>(
    scene: &'a Scene,
    layers: &'a Layers,
    kind: ModelKind,
    camera: &Camera,
) -> Box<dyn Fn(Voxel) -> f32 + Sync + 'a> {
    let grid = camera.volume;
    let at = move |field: Option<&Field>, voxel: Voxel| {
        field.and_then(|field| field.volume.as_ref()).map_or(f32::NAN, |volume| volume.at_mm(grid.centre_mm(voxel)))
    };
    let arrival_ms = move |kind: ModelKind, voxel: Voxel| {
        at(scene.findings[kind].as_ref().and_then(|findings| findings.seen.beat_map()), voxel)
    };
    let (now_ms, material) =
        (scene.time_ms as f32, move |voxel| scene.volume_blocks.as_ref().map(|blocks| blocks.holding(voxel).merged));
    match (layers.view, &layers.values[kind]) {
        (View::Voltage, Values::Nodes(field)) => {
            Box::new(move |voxel| Some(at(Some(field), voxel)).filter(|&mv| mv > EXCITED_MV).unwrap_or(f32::NAN))
        }
        (_, Values::Nodes(field)) => Box::new(move |voxel| at(Some(field), voxel)),
        (View::Velocity, _) => {
            Box::new(move |voxel| Some(arrival_ms(kind, voxel)).filter(|&ms| ms <= now_ms).unwrap_or(f32::NAN))
        }
        (View::Difference, _) => Box::new(move |voxel| match ModelKind::BOTH.map(|kind| arrival_ms(kind, voxel)) {
            times if !times.iter().any(|&ms| ms <= now_ms) => f32::NAN,
            [_, coarse_ms] if coarse_ms.is_nan() => KEY,
            [fine_ms, _] if fine_ms.is_nan() => 2.0 * KEY,
            [fine_ms, coarse_ms] => coarse_ms - fine_ms,
        }),
        (View::Regions, _) => {
            let map = scene.regions.as_ref().filter(|map| {
                map.size_px().iter().product::<usize>() == grid.count()
                    && map.traits.len() == scene.scenario.tissue.regions.len() + 1
            });
            let region = move |[col, row, slice]: Voxel| {
                map.map_or(0, |map| map.at(col, slice * grid.size_px[1] + row).main_region)
            };
            Box::new(move |voxel| {
                Some(region(voxel)).filter(|&region| region > 0).map_or(f32::NAN, |region| KEY * (1 + region) as f32)
            })
        }
        (View::Phi, _) => Box::new(move |voxel| {
            material(voxel).filter(|_| kind == ModelKind::Homogenised).map_or(1.0, |material| material.phi as f32)
        }),
        (View::Anisotropy, _) => Box::new(move |voxel| {
            material(voxel)
                .map(|material| material.tensor.eigenpairs())
                .map_or(f32::NAN, |[(most, _), _, (least, _)]| (1.0 - least / most) as f32)
        }),
        _ => Box::new(|_| f32::NAN),
    }
}

/// Casts the rays of one picture.
struct Caster<'a> {
    lattice: Lattice,
    layers: &'a Layers<'a>,
    camera: &'a Camera,
    paper: Paper,
    step_mm: f64,
    /// How far to either side an isochrone fades out.
    line_reach_mm: f64,
    /// The light that one step takes, in pure collagen and in pure muscle.
    opacities: [f32; 2],
}

impl Caster<'_> {
    fn colour_at(&self, through_mm: [f64; 3]) -> Rgb {
        let Some(([entry_mm, exit_mm], face)) = self.camera.crossing_mm(through_mm) else {
            return self.paper.background;
        };
        let place_at = |depth_mm: f64| {
            self.lattice.place_of(from_fn(|axis| through_mm[axis] - depth_mm * self.camera.axes[2][axis]))
        };
        let (first, second) = (place_at(entry_mm), place_at(entry_mm + self.step_mm));
        let place = |steps: f32| from_fn(|axis| first[axis] + steps * (second[axis] - first[axis]));
        let (steps, mut light, mut mist, mut behind) =
            (((exit_mm - entry_mm) / self.step_mm) as f32, 1.0, [0.0; 2], self.paper.background);
        for step in 0..=steps as usize {
            let near = self.lattice.nearest(place(step as f32));
            let solid = if near.solid > 0.15 { self.lattice.between(place(step as f32)).solid } else { 0.0 };
            if solid >= 0.5 {
                let before = if step == 0 { f32::MIN } else { self.lattice.between(place(step as f32 - 1.0)).solid };
                let hit = place(step as f32 - ((solid - 0.5) / (solid - before)).clamp(0.0, 1.0));
                behind = self.surface_colour(hit, (step == 0).then_some(face));
                break;
            }
            // The last step is only part of one, or the mist would show the steps as bands.
            let length = (steps - step as f32).min(1.0);
            let taken = [near.collagen * self.opacities[0], near.bare * self.opacities[1]]
                .map(|opacity| opacity * length * light);
            (light, mist) = (light - taken[0] - taken[1], [mist[0] + taken[0], mist[1] + taken[1]]);
        }
        from_fn(|part| {
            (light * f32::from(behind[part])
                + mist[0] * f32::from(COLLAGEN[part])
                + mist[1] * f32::from(MIST[part])
                + 0.5) as u8
        })
    }

    /// The colour of the solid where a ray meets it. `face` is the axis of the volume's face, if it meets it there.
    fn surface_colour(&self, place: [f32; 3], face: Option<usize>) -> Rgb {
        let (point, Legend { scale, keys, .. }) = (self.lattice.between(place), &self.layers.legend);
        let normal = face
            .map(|face| from_fn(|axis| f64::from(axis == face)))
            .or_else(|| unit(self.lattice.gradient(place, |point| point.solid)));
        let slope = || self.lattice.gradient(place, |point| point.value);
        let value = if self.layers.view == View::Velocity {
            CM_PER_S_IN_MM_PER_MS / dot(slope(), slope()).sqrt()
        } else {
            point.value.into()
        };
        let key = self.lattice.key_near(place).or_else(|| self.lattice.key_around(place).filter(|_| scale.is_none()));
        let mut colour = match (key, *scale) {
            (Some(key), _) => keys.get((key / KEY).round() as usize - 1).map_or(MIST, |(colour, _)| *colour),
            (None, Some((map, [low, high]))) if value.is_finite() => {
                map.at(((value - low) / (high - low)).clamp(0.0, 1.0))
            }
            _ => MIST,
        };
        if let Some(every_ms) = self.layers.lines_every.map(f64::from) {
            let (slope, outwards) = (slope(), normal.unwrap_or_default());
            let along_surface = (dot(slope, slope) - dot(slope, outwards).powi(2)).sqrt();
            let off_line_mm = (value - every_ms * (value / every_ms).round()).abs() / along_surface;
            colour = mix(colour, [255; 3], (1.0 - off_line_mm / self.line_reach_mm).max(0.0) as f32);
        }
        mix(
            [0; 3],
            mix(colour, COLLAGEN, 0.45 * point.collagen),
            normal.map_or(1.0, |normal| self.camera.brightness(normal)),
        )
    }
}

/// Paints one model's pane.
pub fn paint(
    scene: &Scene,
    layers: &Layers,
    kind: ModelKind,
    camera: &Camera,
    viewport: &Viewport,
    paper: Paper,
) -> Pixmap {
    let [width, height] = viewport.dots;
    let mut pixmap = Pixmap::new(width as u32, height as u32).expect("viewports are neither empty nor huge");
    pixmap.fill(Color::from_rgba8(paper.background[0], paper.background[1], paper.background[2], 255));
    let Some(voxels) =
        scene.mask.voxels().filter(|voxels| voxels.size_px() == camera.volume.size_px && width * height > 1)
    else {
        return pixmap;
    };
    if matches!(layers.view, View::Tensors | View::Fibres) {
        ellipsoids::draw(&mut pixmap, scene, voxels, layers.view, camera, viewport);
    } else {
        let lattice = Lattice::new(voxels, camera.volume, shown_values(scene, layers, kind, camera));
        let step_mm = lattice.grid.voxel_mm.into_iter().fold(f64::MAX, f64::min);
        let (steps, [collagen, muscle]) =
            ((camera.volume.size_mm().iter().product::<f64>().cbrt() / step_mm) as f32, lattice.mean_shares());
        let opacities = [
            (COLLAGEN_DEPTH / (collagen * steps)).min(MOST_COLLAGEN_OPACITY),
            (MUSCLE_DEPTH / (muscle * steps)).min(0.2),
        ];
        let side = ((width * height).div_ceil(MOST_RAYS) as f64).sqrt().ceil() as usize;
        let line_reach_mm = (1.1 * side as f64 * viewport.px_per_dot).max(0.5) * camera.canvas.pixel_mm;
        let caster = Caster { lattice, layers, camera, paper, step_mm, line_reach_mm, opacities };
        pixmap.data_mut().par_chunks_mut(4 * width * side).enumerate().for_each(|(band, dots)| {
            let (first_row, other_rows) = dots.split_at_mut(4 * width);
            for (ray, dots) in first_row.chunks_mut(4 * side).enumerate() {
                let [red, green, blue] = caster.colour_at(camera.position_at(
                    viewport.point_at((ray as f64 + 0.5) * side as f64, (band as f64 + 0.5) * side as f64),
                ));
                dots.as_chunks_mut().0.fill([red, green, blue, 255]);
            }
            other_rows.chunks_mut(4 * width).for_each(|row| row.copy_from_slice(first_row));
        });
    }
    draw_edges(&mut pixmap, camera, viewport, paper);
    pixmap
}

/// Draws the edges of the volume's box that are not behind it. One along each axis has that axis's colour.
fn draw_edges(pixmap: &mut Pixmap, camera: &Camera, viewport: &Viewport, paper: Paper) {
    let size_mm = camera.volume.size_mm();
    for (axis, sides) in (0..3).flat_map(|axis| (0..4).map(move |sides| (axis, sides))) {
        let others = [(axis + 1) % 3, (axis + 2) % 3];
        let is_far_end = |place: usize| sides >> place & 1 == 1;
        let faces_viewer = [0, 1].map(|place| is_far_end(place) == (camera.axes[2][others[place]] > 0.0));
        let [from, to] = [0.0, size_mm[axis]].map(|along_mm| {
            let mut at_mm = [along_mm; 3];
            (0..2).for_each(|place| at_mm[others[place]] = f64::from(is_far_end(place)) * size_mm[others[place]]);
            viewport.dot_at(camera.seen(at_mm).0)
        });
        let mut path = PathBuilder::new();
        path.move_to(from[0], from[1]);
        path.line_to(to[0], to[1]);
        let (paint, width) = match faces_viewer {
            [false, false] => continue,
            [true, true] => (paint_of(AXIS_COLOURS[axis], 200), 1.2),
            _ => (paint_of(paper.ink, 80), 1.0),
        };
        path.finish().inspect(|path| {
            pixmap.stroke_path(path, &paint, &Stroke { width, ..Stroke::default() }, Transform::identity(), None)
        });
    }
}
