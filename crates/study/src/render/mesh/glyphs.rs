//! The tensors or the fibres of a mesh as marks that lie evenly over its picture.

use fibrolens_engine::tissue::mask::PixelRect;
use fibrolens_engine::tissue::tensor::Tensor;
use fibrolens_engine::volume::blocks::VolumeMaterial;
use fibrolens_engine::volume::fibres::dot;
use fibrolens_engine::volume::tensor::Tensor3;
use tiny_skia::{PathBuilder, Pixmap, Rect, Stroke, Transform};

use super::layers::materials_in;
use crate::render::colour::{FIBRE, paint_of};
use crate::render::scene::Scene;
use crate::render::volume::camera::Camera;
use crate::scenario::run::ModelKind;
use crate::scenario::view::View;

/// Marks lie this many dots apart in a picture of the usual size, and farther in a larger one.
const SPACING_DOTS: usize = 20;
const MOST_ACROSS: usize = 40;

/// `element_at` gives the element that shows at a dot. An ellipse is the outline of the tensor's ellipsoid, whose axes go as the roots of its eigenvalues.
pub fn draw(
    pixmap: &mut Pixmap,
    scene: &Scene,
    view: View,
    kind: ModelKind,
    camera: &Camera,
    element_at: impl Fn(usize, usize) -> Option<usize>,
) {
    let (tissue, [width, height]) = (&scene.scenario.tissue, [pixmap.width() as usize, pixmap.height() as usize]);
    let (muscle, material) = (tissue.mesh_muscle(None), materials_in(scene, kind));
    let (spacing, healthy) =
        (SPACING_DOTS.max(width.max(height) / MOST_ACROSS), tissue.along_mm2_per_ms.max(tissue.across_mm2_per_ms));
    let (mut paths, radius) = (PathBuilder::new(), 0.44 * spacing as f32);
    let circle = Rect::from_ltrb(-1.0, -1.0, 1.0, 1.0).and_then(PathBuilder::from_oval);
    let places = PixelRect { cols: 0..width / spacing, rows: 0..height / spacing }
        .pixels()
        .map(|(col, row)| [col, row].map(|line| line * spacing + spacing / 2));
    for (element, [x, y]) in
        places.filter_map(|dot @ [col, row]| Some((element_at(col, row)?, dot.map(|dots| dots as f32))))
    {
        if view == View::Fibres
            && let Some(shape) = muscle.mesh.shape(element)
        {
            let [right, up, _] = camera.axes.map(|axis| radius * dot(axis, muscle.frame(element, &shape)[0]) as f32);
            paths.move_to(x - right, y + up);
            paths.line_to(x + right, y - up);
        } else if let Some(VolumeMaterial { tensor, .. }) = material(element).filter(|material| material.phi > 0.0) {
            let Tensor3([[xx, xy, _], [_, yy, _], _]) = tensor.times(1.0 / healthy).within(camera.axes);
            let axes = Tensor { xx, xy, yy }.axes();
            let [major, minor] = [axes.major, axes.minor].map(|value| radius * value.clamp(1e-4, 1.3).sqrt() as f32);
            let place = Transform::from_scale(major, minor)
                .post_rotate(-axes.angle_rad.to_degrees() as f32)
                .post_translate(x, y);
            circle.clone().and_then(|circle| circle.transform(place)).inspect(|ellipse| paths.push_path(ellipse));
        }
    }
    let (ink, stroke) = (
        if view == View::Fibres { FIBRE } else { [255; 3] },
        Stroke { width: spacing as f32 / 17.0, ..Stroke::default() },
    );
    paths.finish().inspect(|path| pixmap.stroke_path(path, &paint_of(ink, 235), &stroke, Transform::identity(), None));
}
