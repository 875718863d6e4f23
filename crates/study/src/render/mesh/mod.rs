//! Paints a mesh, by finding the nearest face at each dot. It needs no graphics card.

mod glyphs;
pub mod layers;
pub mod markers;

use std::array::from_fn;
use std::sync::Arc;

use fibrolens_engine::homogenise::blocks::Parts;
use fibrolens_engine::memo::Memo;
use fibrolens_engine::mesh::cells::Overlay;
use fibrolens_engine::mesh::field::MeshField;
use fibrolens_engine::mesh::raster::{Hit, rasterise};
use fibrolens_engine::mesh::shape::offset;
use fibrolens_engine::mesh::simplices::{Face, SimplexMesh};
use fibrolens_engine::simulate::geometry::{PositionMm, distance_mm};
use fibrolens_engine::tissue::mask::Pixel;
use fibrolens_engine::volume::fibres::{cross, dot, unit};
use fibrolens_imaging::options::Rgb;
use rayon::prelude::*;
use tiny_skia::Pixmap;

use super::colour::{COLLAGEN, Paper, mix};
use super::layers::{KEY, Layers, Values};
use crate::render::scene::Scene;
use crate::render::viewport::Viewport;
use crate::render::volume::camera::Camera;
use crate::scenario::mesh::fibrosis::Composition;
use crate::scenario::run::ModelKind;
use crate::scenario::view::View;

/// The edges of the elements begin to show once they are this many dots long.
const EDGE_DOTS: f64 = 9.0;
/// Under a wave, collagen greys an element less than in full, so that the colours can still be read.
const WAVE_GREYING: f32 = 0.7;

/// The faces of the elements that a camera's cut leaves.
fn visible_faces(mesh: &Arc<SimplexMesh>, camera: &Camera) -> Arc<[Face]> {
    static LATEST: Memo<(Arc<SimplexMesh>, [PositionMm; 2]), [Face]> = Memo::keeping(1);
    let (key, [low, high], slack_mm) = ((mesh.clone(), camera.kept_mm), camera.kept_mm, 1e-6 * mesh.edge_mm);
    let is_kept = |element: usize| {
        let centre_mm = mesh.centre_mm(element);
        (0..3).all(|axis| (low[axis] - slack_mm..=high[axis] + slack_mm).contains(&centre_mm[axis]))
    };
    LATEST.get(&key).unwrap_or_else(|| LATEST.insert(key, mesh.faces(is_kept).into()))
}

/// All that colours the dots of one pane.
struct Shader<'a> {
    mesh: &'a SimplexMesh,
    layers: &'a Layers<'a>,
    values: &'a Values<'a>,
    camera: &'a Camera,
    composition: Option<Arc<Composition>>,
    /// The image, if the pane shows its single pixels.
    overlay: Option<Overlay>,
    shades: [Rgb; 256],
    edge_strength: f32,
    dots_per_mm: f64,
}

/// What the dots of one face have in common.
struct FaceLook {
    number: u32,
    brightness: f32,
    /// The face's height over the side that lies opposite each corner.
    heights_dots: [f32; 3],
    /// The field at the corners, if it is linear between them.
    corner_values: Option<[f32; 3]>,
}

impl Shader<'_> {
    fn field(&self) -> Option<&MeshField> {
        if let Values::Nodes(field) = self.values { field.mesh.as_deref() } else { None }
    }

    fn look_of(&self, number: u32, face: &Face) -> FaceLook {
        let corners_mm = face.nodes.map(|node| self.mesh.points_mm[node as usize]);
        let across = cross(offset(corners_mm[0], corners_mm[1]), offset(corners_mm[0], corners_mm[2]));
        let height_mm = |corner: usize| {
            dot(across, across).sqrt() / distance_mm(corners_mm[(corner + 1) % 3], corners_mm[(corner + 2) % 3])
        };
        FaceLook {
            number,
            brightness: unit(across).map_or(1.0, |normal| self.camera.brightness(normal)),
            heights_dots: from_fn(|corner| (height_mm(corner) * self.dots_per_mm) as f32),
            corner_values: self.field().and_then(|field| field.at_corners(face)),
        }
    }

    /// The colour at a dot before it is lit, and the value there.
    fn colour_at(&self, hit: Hit, face: &Face, look: &FaceLook) -> (Rgb, f32) {
        let (element, at_mm, Layers { view, legend, bare, .. }) =
            (face.element as usize, hit.position_mm(self.mesh, face), self.layers);
        let pictured = self
            .overlay
            .as_ref()
            .filter(|overlay| overlay.cells.reaches(at_mm, 0.0))
            .map(|overlay| overlay.class_at(at_mm));
        let [muscle, collagen] = match (pictured, &self.composition) {
            (Some(class), _) => [Pixel::Muscle, Pixel::Collagen].map(|own| f32::from(own == class)),
            (None, Some(composition)) => [composition.muscle[element], composition.collagen[element]],
            (None, None) => [1.0, 0.0],
        };
        if muscle == 0.0 {
            return (if collagen > 0.0 { COLLAGEN } else { mix(COLLAGEN, [0; 3], 0.55) }, f32::NAN);
        }
        let value = match (self.values, look.corner_values, self.field()) {
            (_, Some(values), _) => (0..3).map(|corner| hit.weights[corner] * values[corner]).sum(),
            (.., Some(field)) => field.at(element, at_mm),
            (Values::Flat(_, values), ..) if values.len() == self.mesh.element_count() => values[element],
            _ => f32::NAN,
        };
        let colour = match (value, legend.scale) {
            (KEY.., _) => legend.keys.get((value / KEY).round() as usize - 1).map_or(*bare, |(colour, _)| *colour),
            (_, Some((_, [low, high]))) if !value.is_nan() => {
                self.shades[usize::from((255.0 * (f64::from(value) - low) / (high - low) + 0.5) as u8)]
            }
            _ => *bare,
        };
        let greying = match view {
            View::Phi | View::Tensors | View::Fibres => 1.0,
            View::Voltage | View::Regions => WAVE_GREYING,
            // The grey would falsify a scale that is read in detail.
            _ => WAVE_GREYING * f32::from(value.is_nan()),
        };
        (mix(colour, COLLAGEN, greying * collagen / (muscle + collagen)), value)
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
    let ([width, height], tissue) = (viewport.dots, &scene.scenario.tissue);
    let (mesh, dots_per_mm) = (tissue.expect_mesh().1, 1.0 / (viewport.px_per_dot * camera.canvas.pixel_mm));
    let faces = visible_faces(mesh, camera);
    let seen = |at_mm: PositionMm| {
        let (at_px, nearness_mm) = camera.seen(at_mm);
        let [col, row] = viewport.dot_at(at_px).map(f64::from);
        [col, row, nearness_mm]
    };
    let hits = rasterise(mesh, &faces, viewport.dots, seen);
    let is_fine = kind == ModelKind::Fine && !tissue.has_clean_twin();
    let shows_parts = kind == ModelKind::Homogenised
        && scene.scenario.homogenisation.parts == Parts::Split
        && !layers.view.shows_tensors();
    let shader = Shader {
        mesh,
        layers,
        values: &layers.values[kind],
        camera,
        dots_per_mm,
        composition: layers::composition_in(scene, kind),
        overlay: tissue.overlay().filter(|_| is_fine || shows_parts),
        shades: from_fn(|shade| layers.legend.scale.map_or(layers.bare, |(map, _)| map.at(shade as f64 / 255.0))),
        edge_strength: if is_fine {
            0.0
        } else {
            (0.3 * (mesh.edge_mm * dots_per_mm / EDGE_DOTS - 1.0)).clamp(0.0, 0.3) as f32
        },
    };
    let mut pixmap = Pixmap::new(width as u32, height as u32).expect("viewports are neither empty nor huge");
    let mut values = vec![f32::NAN; hits.len()];
    pixmap.data_mut().par_chunks_mut(4 * width).zip(values.par_chunks_mut(width)).zip(hits.par_chunks(width)).for_each(
        |((dots, values), hits)| {
            let mut last = None::<FaceLook>;
            for ((dot, value), hit) in dots.as_chunks_mut().0.iter_mut().zip(values).zip(hits) {
                let [red, green, blue] = hit.map_or(paper.background, |hit| {
                    let face = &faces[hit.face as usize];
                    last.take_if(|look| look.number != hit.face);
                    let look = last.get_or_insert_with(|| shader.look_of(hit.face, face));
                    let (colour, own) = shader.colour_at(hit, face, look);
                    let from_edge_dots =
                        (0..3).map(|corner| hit.weights[corner] * look.heights_dots[corner]).fold(1.0, f32::min);
                    *value = own;
                    mix([0; 3], colour, look.brightness * (1.0 - shader.edge_strength * (1.0 - from_edge_dots)))
                });
                *dot = [red, green, blue, 255];
            }
        },
    );
    if let Some(every_ms) = layers.lines_every {
        // A line is drawn where the band changes, but not at an outline, where the surface beyond has other times.
        let step_mm = (6.0 / dots_per_mm) as f32;
        let is_apart = |a: usize, b: usize| {
            let is_joined = hits[a].zip(hits[b]).is_some_and(|(a, b)| (a.nearness - b.nearness).abs() < step_mm);
            is_joined && ((values[a] / every_ms).floor() - (values[b] / every_ms).floor()).abs() > 0.5
        };
        for dot in
            (width..hits.len()).filter(|&dot| is_apart(dot, dot - width) || dot % width > 0 && is_apart(dot, dot - 1))
        {
            pixmap.data_mut()[4 * dot..][..3].fill(255);
        }
    }
    if matches!(layers.view, View::Tensors | View::Fibres) {
        glyphs::draw(&mut pixmap, scene, layers.view, kind, camera, |col, row| {
            Some(faces[hits[row * width + col]?.face as usize].element as usize)
        });
    }
    pixmap
}
