//! Where the probes, the electrodes and the pointer lie in a picture of a mesh.

use std::sync::Arc;

use fibrolens_engine::measure::electrogram::recording::Electrode;
use fibrolens_engine::memo::Memo;
use fibrolens_engine::mesh::raster::{Hit, rasterise};
use fibrolens_engine::mesh::simplices::SimplexMesh;
use fibrolens_engine::simulate::geometry::PositionMm;
use fibrolens_engine::tissue::point::PointPx;

use super::visible_faces;
use crate::render::volume::camera::Camera;
use crate::render::volume::slice::OUT_OF_SIGHT_MM;
use crate::scenario::Scenario;

/// A marker shows if it lies no more than this many edges behind the surface that is seen.
const HIDDEN_EDGES: f64 = 2.5;

/// The element that shows at a point of the picture, and the position there.
pub fn picked(mesh: &Arc<SimplexMesh>, camera: &Camera, at_px: PointPx) -> Option<(usize, PositionMm)> {
    let faces = visible_faces(mesh, camera);
    let seen = |at_mm: PositionMm| {
        let (own_px, nearness_mm) = camera.seen(at_mm);
        [own_px.x - at_px.x + 0.5, own_px.y - at_px.y + 0.5, nearness_mm]
    };
    let hit = rasterise(mesh, &faces, [1, 1], seen)[0]?;
    Some((faces[hit.face as usize].element as usize, hit.position_mm(mesh, &faces[hit.face as usize])))
}

/// Whether the surface that is seen lies well before a position.
pub fn is_hidden(mesh: &Arc<SimplexMesh>, camera: &Camera, at_mm: PositionMm) -> bool {
    // The window asks in every frame, and mostly of the same picture.
    static LATEST: Memo<(Arc<SimplexMesh>, Camera), [Option<Hit>]> = Memo::keeping(1);
    let (key, size_px) = ((mesh.clone(), *camera), [camera.canvas.width_px, camera.canvas.height_px]);
    let hits = LATEST.get(&key).unwrap_or_else(|| {
        let seen = |at_mm: PositionMm| {
            let (at_px, nearness_mm) = camera.seen(at_mm);
            [at_px.x, at_px.y, nearness_mm]
        };
        LATEST.insert(key, rasterise(mesh, &visible_faces(mesh, camera), size_px, seen).into())
    });
    let (at_px, nearness_mm) = camera.seen(at_mm);
    let (col, row) = camera.canvas.element_at(at_px);
    hits[row * size_px[0] + col].is_some_and(|hit| {
        f64::from(hit.nearness) - nearness_mm > HIDDEN_EDGES * mesh.edge_mm.max(camera.canvas.pixel_mm)
    })
}

/// Gives the scenario of a canvas the probes and the electrodes of the whole, as they show there. Hidden ones keep their numbers.
pub fn place(canvas: &mut Scenario, whole: &Scenario, mesh: &Arc<SimplexMesh>, camera: &Camera) {
    let on_canvas = |at_mm @ [x, y]: [f64; 2], z_mm: Option<f64>| {
        let z = z_mm.unwrap_or_else(|| foremost_z_mm(mesh, at_mm));
        if is_hidden(mesh, camera, [x, y, z]) {
            OUT_OF_SIGHT_MM
        } else {
            camera.canvas.mm_of(camera.seen([x, y, z]).0).into()
        }
    };
    let probe = |(index, &at_mm): (usize, _)| on_canvas(at_mm, whole.run.probes_z_mm.get(index).copied());
    canvas.run.probes_mm = whole.run.probes_mm.iter().enumerate().map(probe).collect();
    let electrode = |&Electrode { at_mm, reference_mm, z_mm }| {
        let at_mm = on_canvas(at_mm, z_mm);
        let reference_mm = reference_mm
            .map(|pole_mm| on_canvas(pole_mm, z_mm))
            .filter(|&pole_mm| ![at_mm, pole_mm].contains(&OUT_OF_SIGHT_MM));
        Electrode { at_mm, reference_mm, z_mm: None }
    };
    canvas.run.electrodes = whole.run.electrodes.iter().map(electrode).collect();
}

/// The z of the foremost surface behind a point of the plan, to the nearest pixel of that.
fn foremost_z_mm(mesh: &Arc<SimplexMesh>, at_mm: [f64; 2]) -> f64 {
    static LATEST: Memo<Arc<SimplexMesh>, [Option<(usize, PositionMm)>]> = Memo::keeping(1);
    let plan = mesh.plan();
    let (col, row) = plan.element_at(plan.px_of(at_mm.into()));
    let foremost = LATEST.get(mesh).unwrap_or_else(|| LATEST.insert(mesh.clone(), mesh.foremost(plan).into()));
    foremost[row * plan.width_px + col].map_or(mesh.bounds_mm[1][2], |(_, [.., z_mm])| z_mm)
}
