//! A generated shell that is shaped like a left atrium, with four veins and a valve.
//!
//! Scenario files name it and do not store it, so it must never change.

use std::array::from_fn;
use std::collections::HashMap;

use super::shape::{mean_position, offset, shifted, within_plane};
use super::simplices::{MeshData, SimplexMesh};
use crate::simulate::geometry::PositionMm;
use crate::volume::fibres::{Direction, cross, dot, unit};

/// The half-axes of the ellipsoid that the shell is made from.
const RADII_MM: [f64; 3] = [21.0, 16.0, 15.0];
/// Each face of an octahedron is cut into this many triangles along a side.
const FREQUENCY: i32 = 44;
/// Each opening's direction from the middle, its angular radius in radians, and how far its sleeve stands out in mm.
const OPENINGS: [(Direction, f64, f64); 5] = [
    ([-0.75, 0.62, 0.28], 0.19, 4.0),
    ([0.75, 0.62, 0.28], 0.19, 4.0),
    ([-0.88, -0.12, 0.48], 0.17, 3.5),
    ([0.88, -0.12, 0.48], 0.17, 3.5),
    ([0.0, -0.8, -0.6], 0.62, 0.5),
];
/// A sleeve falls to the shell over about this angle in radians.
const SLEEVE_RAD: f64 = 0.13;
/// A corner that lies inside an opening, or within this angle in radians of it, is moved onto its rim.
const RIM_RAD: f64 = 0.018;
/// The tags of the body and of the sleeves.
const TAGS: [i32; 2] = [1, 2];

/// The nearest opening to a direction: its axis, the angle from its rim, which is negative inside it, and its sleeve's height.
fn nearest_opening(direction: Direction) -> (Direction, f64, f64) {
    let from_rim = |(axis, radius_rad, height_mm): (Direction, f64, f64)| {
        let axis = unit(axis).expect("an opening has a direction");
        (axis, dot(axis, direction).clamp(-1.0, 1.0).acos() - radius_rad, height_mm)
    };
    OPENINGS.map(from_rim).into_iter().min_by(|a, b| a.1.total_cmp(&b.1)).expect("there are openings")
}

/// The triangles of an octahedron, whose corners are whole numbers that sum to [`FREQUENCY`] in size.
fn octahedron() -> impl Iterator<Item = [[i32; 3]; 3]> {
    let places = (0..FREQUENCY).flat_map(|i| (0..FREQUENCY - i).map(move |j| (i, j)));
    let upright = places.clone().map(|(i, j)| [(i, j), (i + 1, j), (i, j + 1)]);
    let inverted = places.filter(|(i, j)| i + j + 1 < FREQUENCY).map(|(i, j)| [(i + 1, j), (i + 1, j + 1), (i, j + 1)]);
    let in_octant = |corners: [(i32, i32); 3], octant: usize| {
        corners.map(|(i, j)| {
            from_fn(|axis| [i, j, FREQUENCY - i - j][axis] * if octant >> axis & 1 == 1 { -1 } else { 1 })
        })
    };
    upright.chain(inverted).flat_map(move |corners| (0..8).map(move |octant| in_octant(corners, octant)))
}

pub fn atrial_shell() -> SimplexMesh {
    // The sine evens out the sizes of the triangles.
    let direction_of = |corner: [i32; 3]| {
        unit(corner.map(|steps| (std::f64::consts::FRAC_PI_2 * f64::from(steps) / f64::from(FREQUENCY)).sin()))
            .expect("no corner is the middle")
    };
    let position_of = |corner: [i32; 3]| -> PositionMm {
        let direction = direction_of(corner);
        let (axis, from_rim_rad, height_mm) = nearest_opening(direction);
        let (moved_rad, from_rim_rad) =
            if from_rim_rad < RIM_RAD { (-from_rim_rad, 0.0) } else { (0.0, from_rim_rad - RIM_RAD) };
        let outwards = within_plane(offset(axis, direction), direction).unwrap_or_default();
        let direction = unit(shifted(direction, outwards, moved_rad.tan())).unwrap_or(direction);
        let raised_mm = height_mm * (-from_rim_rad / SLEEVE_RAD).exp();
        from_fn(|part| direction[part] * RADII_MM[part] + raised_mm * axis[part])
    };
    let (mut data, mut numbers) = (MeshData { dimension: 2, ..MeshData::default() }, HashMap::new());
    for corners in octahedron() {
        let middle = unit(mean_position(&corners.map(direction_of))).expect("no triangle lies at the middle");
        let (axis, from_rim_rad, _) = nearest_opening(middle);
        if corners.iter().all(|&corner| nearest_opening(direction_of(corner)).1 < RIM_RAD) {
            continue;
        }
        for corner in corners {
            data.corners.push(*numbers.entry(corner).or_insert_with(|| {
                data.points_mm.push(position_of(corner));
                data.points_mm.len() as u32 - 1
            }));
        }
        // Fibres circle each opening, and elsewhere run from side to side.
        let is_sleeve = from_rim_rad < 1.5 * SLEEVE_RAD;
        data.fibres.push(cross(if is_sleeve { axis } else { [0.0, 0.8, 0.6] }, middle).map(|part| part as f32));
        data.tags.push(TAGS[usize::from(is_sleeve)]);
    }
    SimplexMesh::new(data).expect("the shell is sound")
}
