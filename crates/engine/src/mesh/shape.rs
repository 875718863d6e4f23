//! The geometry of one triangle or tetrahedron, and the matrices of its linear element.

use std::array::from_fn;

use arrayvec::ArrayVec;

use crate::simulate::geometry::PositionMm;
use crate::tissue::matrices::ElementMatrices;
use crate::volume::blocks::VolumeMaterial;
use crate::volume::fibres::{Direction, cross, dot, unit};

/// An element is degenerate if its area or volume is under this share of the square or the cube of its longest edge.
const LEAST_FULLNESS: f64 = 1e-9;
/// An element whose least height is under this share of its longest edge is a sliver. Its stiffness is held to that of this
/// share, since more would only slow the solver and cost it precision.
const SLIVER_HEIGHT_SHARE: f64 = 0.02;

/// A value for each corner of an element.
pub type PerCorner<T> = ArrayVec<T, 4>;

/// The vector from one position to another.
pub fn offset(from: PositionMm, to: PositionMm) -> Direction {
    from_fn(|axis| to[axis] - from[axis])
}

/// The position that lies some multiple of a vector from another.
pub fn shifted(from: PositionMm, along: Direction, times: f64) -> PositionMm {
    from_fn(|axis| from[axis] + times * along[axis])
}

/// The unit vector along what is left of a direction within a plane. None if it crosses the plane squarely.
pub fn within_plane(direction: Direction, normal: Direction) -> Option<Direction> {
    let left = shifted(direction, normal, -dot(direction, normal));
    unit(left).filter(|_| dot(left, left) > 1e-12 * dot(direction, direction))
}

pub fn mean_position(positions: &[PositionMm]) -> PositionMm {
    positions.iter().fold([0.0; 3], |mean, &at_mm| shifted(mean, at_mm, 1.0 / positions.len() as f64))
}

/// The least and the greatest corner of the box around some positions.
pub fn box_around(positions: impl IntoIterator<Item = PositionMm>) -> [PositionMm; 2] {
    positions.into_iter().fold([[f64::MAX; 3], [f64::MIN; 3]], |[low, high], at_mm| {
        [from_fn(|axis| low[axis].min(at_mm[axis])), from_fn(|axis| high[axis].max(at_mm[axis]))]
    })
}

/// The kind of an element's mass matrix.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Mass {
    /// That of plain finite elements, as in the exports.
    Consistent,
    /// All on the diagonal. A coarse mesh's error then depends less on the shapes of its elements, and so can be corrected.
    Lumped,
}

/// A triangle or a tetrahedron that is not degenerate.
#[derive(Clone, Debug)]
pub struct Shape {
    pub corners_mm: PerCorner<PositionMm>,
    /// A triangle's area in mm², or a tetrahedron's volume in mm³.
    pub size: f64,
    /// The gradient of each corner's barycentric coordinate.
    pub gradients_per_mm: PerCorner<Direction>,
    /// A triangle's unit normal.
    pub normal: Option<Direction>,
}

impl Shape {
    /// None if the corners enclose nothing.
    pub fn new(corners_mm: PerCorner<PositionMm>) -> Option<Self> {
        let dimension = corners_mm.len() - 1;
        let [first, second] = [1, 2].map(|corner| offset(corners_mm[0], corners_mm[corner]));
        let normal = if dimension == 2 { Some(unit(cross(first, second))?) } else { None };
        let sides = [first, second, normal.unwrap_or_else(|| offset(corners_mm[0], corners_mm[3]))];
        let determinant = dot(cross(first, second), sides[2]);
        let mut gradients_per_mm = PerCorner::from_iter([[0.0; 3]]);
        for side in 0..dimension {
            let gradient = cross(sides[(side + 1) % 3], sides[(side + 2) % 3]).map(|part| part / determinant);
            gradients_per_mm[0] = offset(gradient, gradients_per_mm[0]);
            gradients_per_mm.push(gradient);
        }
        let size = determinant.abs() / if dimension == 2 { 2.0 } else { 6.0 };
        let shape = Self { corners_mm, size, gradients_per_mm, normal };
        (size > LEAST_FULLNESS * shape.longest_edge_mm().powi(dimension as i32)).then_some(shape)
    }

    pub fn dimension(&self) -> usize {
        self.corners_mm.len() - 1
    }

    pub fn centre_mm(&self) -> PositionMm {
        mean_position(&self.corners_mm)
    }

    pub fn edges_mm(&self) -> impl Iterator<Item = Direction> {
        let corners = &self.corners_mm;
        (1..corners.len()).flat_map(move |to| (0..to).map(move |from| offset(corners[from], corners[to])))
    }

    pub fn longest_edge_mm(&self) -> f64 {
        self.edges_mm().map(|edge| dot(edge, edge)).fold(0.0, f64::max).sqrt()
    }

    /// The side of the square or the cube that has its size.
    pub fn side_mm(&self) -> f64 {
        self.size.powf(1.0 / self.dimension() as f64)
    }

    /// The barycentric coordinates of a position. For a triangle, they are those of the nearest point in its plane.
    #[inline]
    pub fn weights_at(&self, at_mm: PositionMm) -> PerCorner<f64> {
        let from_first = offset(self.corners_mm[0], at_mm);
        let mut weights: PerCorner<_> = self.gradients_per_mm.iter().map(|&slope| dot(slope, from_first)).collect();
        weights[0] += 1.0;
        weights
    }

    /// The least barycentric coordinate of a position, which is negative outside the element.
    #[inline]
    pub fn depth_at(&self, at_mm: PositionMm) -> f64 {
        self.weights_at(at_mm).into_iter().fold(f64::MAX, f64::min)
    }

    /// The barycentric coordinates of a point of the element that lies near a position.
    pub fn weights_near(&self, at_mm: PositionMm) -> PerCorner<f64> {
        let weights = self.weights_at(at_mm);
        let sum: f64 = weights.iter().map(|weight| weight.max(0.0)).sum();
        weights.iter().map(|weight| weight.max(0.0) / sum).collect()
    }

    pub fn position_of(&self, weights: &[f64]) -> PositionMm {
        self.corners_mm.iter().zip(weights).fold([0.0; 3], |sum, (&corner, &weight)| shifted(sum, corner, weight))
    }

    /// The gradient per mm of what has these values at the corners.
    pub fn gradient_of(&self, values: impl IntoIterator<Item = f64>) -> Direction {
        self.gradients_per_mm.iter().zip(values).fold([0.0; 3], |sum, (&slope, value)| shifted(sum, slope, value))
    }

    /// The matrices of an element of some material. A triangle's fourth row and column are zero, and belong to its first node.
    pub fn matrices(
        &self,
        nodes: &[u32],
        VolumeMaterial { phi, tensor }: VolumeMaterial,
        kind: Mass,
    ) -> ElementMatrices<4> {
        let (count, slopes, mass) = (nodes.len(), &self.gradients_per_mm, phi * self.size);
        let steepest_per_mm = slopes.iter().map(|&slope| dot(slope, slope)).fold(0.0, f64::max).sqrt();
        let held = (1.0 / (SLIVER_HEIGHT_SHARE * steepest_per_mm * self.longest_edge_mm())).min(1.0);
        let matrix = |entry: &dyn Fn(usize, usize) -> f64| {
            from_fn(|a| from_fn(|b| if a.max(b) < count { entry(a, b) } else { 0.0 }))
        };
        let mass_share = |a: usize, b: usize| match kind {
            Mass::Consistent => (1.0 + f64::from(a == b)) / (count * (count + 1)) as f64,
            Mass::Lumped => f64::from(a == b) / count as f64,
        };
        ElementMatrices {
            nodes: from_fn(|corner| nodes[corner % count]),
            mass: matrix(&|a, b| mass * mass_share(a, b)),
            stiffness: matrix(&|a, b| held * mass * dot(slopes[a], tensor.apply(slopes[b]))),
        }
    }
}
