//! Finds which face of a mesh shows at each dot of a picture.

use super::shape::{Shape, box_around, mean_position, offset, shifted};
use super::simplices::{Face, SimplexMesh};
use crate::simulate::geometry::{PositionMm, distance_mm};
use crate::tissue::grid::Grid;
use crate::tissue::mask::PixelRect;
use crate::volume::fibres::{Direction, dot};

/// What shows at a dot.
#[derive(Clone, Copy)]
pub struct Hit {
    /// The face's index among those that were drawn.
    pub face: u32,
    /// The weights of the face's corners at the dot's centre.
    pub weights: [f32; 3],
    /// How near the viewer it is.
    pub nearness: f32,
}

impl Hit {
    pub fn position_mm(&self, mesh: &SimplexMesh, face: &Face) -> PositionMm {
        let corners = face.nodes.iter().zip(self.weights);
        corners.fold([0.0; 3], |sum, (&node, weight)| shifted(sum, mesh.points_mm[node as usize], weight.into()))
    }
}

/// The nearest face at each dot, row by row. `seen` gives a position's column and row in dots, and its nearness.
pub fn rasterise(
    mesh: &SimplexMesh,
    faces: &[Face],
    [width, height]: [usize; 2],
    seen: impl Fn(PositionMm) -> [f64; 3],
) -> Vec<Option<Hit>> {
    let mut hits = vec![None::<Hit>; width * height];
    for (face, number) in faces.iter().zip(0..) {
        let corners @ [a, b, c] = face.nodes.map(|node| seen(mesh.points_mm[node as usize]));
        let [low, high] = box_around(corners);
        let lines =
            |axis: usize, count: usize| (low[axis] - 0.5).ceil() as usize..((high[axis] + 0.5) as usize).min(count);
        let area = (b[0] - a[0]) * (c[1] - a[1]) - (c[0] - a[0]) * (b[1] - a[1]);
        for (col, row) in (PixelRect { cols: lines(0, width), rows: lines(1, height) }).pixels() {
            let (x, y) = (col as f64 + 0.5 - a[0], row as f64 + 0.5 - a[1]);
            let [of_b, of_c] =
                [x * (c[1] - a[1]) - y * (c[0] - a[0]), y * (b[0] - a[0]) - x * (b[1] - a[1])].map(|part| part / area);
            let weights = [1.0 - of_b - of_c, of_b, of_c];
            let nearness = dot(weights, [a[2], b[2], c[2]]) as f32;
            let hit = &mut hits[row * width + col];
            if weights.iter().all(|&weight| weight >= -1e-9) && hit.is_none_or(|hit| nearness > hit.nearness) {
                *hit = Some(Hit { face: number, weights: weights.map(|weight| weight as f32), nearness });
            }
        }
    }
    hits
}

/// A mesh's plan has this many pixels along its longer side.
const PLAN_SIDE_PX: f64 = 160.0;

impl SimplexMesh {
    /// The grid of the mesh's plan, which is how it is seen from the front, along z.
    pub fn plan(&self) -> Grid {
        let ([width_mm, height_mm, _], [left_mm, bottom_mm, _]) = (self.size_mm(), self.bounds_mm[0]);
        let pixel_mm = width_mm.max(height_mm) / PLAN_SIDE_PX;
        let size_px = [width_mm, height_mm].map(|mm| ((mm / pixel_mm - 1e-6).ceil() as usize).max(1));
        Grid { origin_mm: [left_mm, bottom_mm], ..Grid::of_pixels(size_px, pixel_mm) }
    }

    /// For each pixel of a grid across z, the foremost element behind its centre, and the position there.
    pub fn foremost(&self, grid: Grid) -> Vec<Option<(usize, PositionMm)>> {
        let (faces, back_mm) = (self.faces(|_| true), self.bounds_mm[0][2]);
        let seen = |[x, y, z]: PositionMm| {
            let at_px = grid.px_of([x, y].into());
            [at_px.x, at_px.y, z - back_mm]
        };
        let place =
            |hit: Hit| (faces[hit.face as usize].element as usize, hit.position_mm(self, &faces[hit.face as usize]));
        rasterise(self, &faces, [grid.width_px, grid.height_px], seen).into_iter().map(|hit| hit.map(place)).collect()
    }

    /// The element nearest a point, and the nearest position in it. A point with no z is taken to lie on the foremost surface.
    pub fn near(&self, [x, y]: [f64; 2], z_mm: Option<f64>) -> (usize, PositionMm) {
        let pixel =
            Grid { origin_mm: [x, y].map(|mm| mm - self.edge_mm / 2.0), ..Grid::of_pixels([1, 1], self.edge_mm) };
        let foremost = z_mm.is_none().then(|| self.foremost(pixel)[0]).flatten();
        foremost.unwrap_or_else(|| self.nearest([x, y, z_mm.unwrap_or(self.bounds_mm[1][2])]))
    }

    /// The nearest position on the mesh's surface, and the unit vector out of the tissue there. Of a surface's two sides, the
    /// outer one faces away from the middle of its box, or else to the front.
    pub fn surface_near(&self, at_mm: PositionMm) -> (PositionMm, Direction) {
        let middle_mm = mean_position(&self.bounds_mm);
        let candidate = |face: Face| {
            let shape = Shape::new(face.nodes.iter().map(|&node| self.points_mm[node as usize]).collect())?;
            let (near_mm, normal) = (shape.position_of(&shape.weights_near(at_mm)), shape.normal?);
            let outwards = shifted(offset(middle_mm, near_mm), [0.0, 0.0, 1.0], 1e-3 * self.edge_mm);
            let is_inward = self.dimension == 2 && dot(normal, outwards) < 0.0;
            Some((near_mm, normal.map(|part| if is_inward { -part } else { part })))
        };
        let candidates = self.faces(|_| true).into_iter().filter_map(candidate);
        candidates
            .min_by(|a, b| distance_mm(a.0, at_mm).total_cmp(&distance_mm(b.0, at_mm)))
            .unwrap_or((at_mm, [0.0, 0.0, 1.0]))
    }
}
