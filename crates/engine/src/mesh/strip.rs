//! The speed of a plane wave on a clean, irregular strip of triangles or tetrahedra.
//!
//! The strip is a lattice of regular elements, with each node moved at random. It wraps round at its sides, with a shift along its
//! length, so that it has no walls and the wave crosses the lattice at a slant.

use std::array::from_fn;
use std::collections::HashMap;
use std::sync::Arc;

use super::shape::{Mass, Shape, box_around, shifted};
use super::spacing::log_spacing;
use crate::cell::prepared::{USUAL_PULSE_MS, USUAL_PULSE_MV_PER_MS};
use crate::cell::spec::CellSpec;
use crate::homogenise::cable::WAIT_MS;
use crate::measure::front::fitted_cm_per_s;
use crate::measure::timing::{CM_PER_S_IN_MM_PER_MS, Passage};
use crate::measure::verdict::QUIET_MS;
use crate::numeric::vector::Instructions;
use crate::simulate::Simulation;
use crate::simulate::geometry::{Mesh, PositionMm};
use crate::simulate::stimulus::{Pulse, Site};
use crate::tissue::matrices::Matrices;
use crate::tissue::noise::white;
use crate::volume::blocks::VolumeMaterial;
use crate::volume::fibres::{Direction, cross, dot, unit};
use crate::volume::grid::{Voxel, voxels_in};
use crate::volume::tensor::Tensor3;

/// How far a node is moved along each axis at most, in edges.
const JITTER: f64 = 0.1;
/// The spacing of a strip of triangles and of tetrahedra counts as this share of itself. Meshers' tetrahedra are less even than the
/// strip's, and carry a slow wave a little more slowly.
const SPACING_SHARES: [f64; 2] = [1.0, 0.985];
/// The number of nodes round each side of a strip of triangles and of tetrahedra.
const WIDTHS: [usize; 2] = [14, 5];
/// The shift along the strip with which each side wraps round.
const SHIFTS: [[isize; 2]; 2] = [[3, 0], [1, 3]];
/// A strip is this many nodes long, and longer by so many times the reach of a pulse's charge.
const LEAST_LENGTH: f64 = 36.0;
const LENGTH_IN_REACHES: f64 = 8.0;
/// The shares of the length that is stimulated, and between which the wave is timed.
const STIMULATED_SHARE: f64 = 0.2;
const TIMED_SHARES: [f64; 2] = [0.42, 0.82];

/// The orders in which a path from a cell's first corner to its last takes the axes. Each path is one element.
pub const PATHS: [&[&[usize]]; 2] =
    [&[&[0, 1], &[1, 0]], &[&[0, 1, 2], &[0, 2, 1], &[1, 0, 2], &[1, 2, 0], &[2, 0, 1], &[2, 1, 0]]];

/// The steps of a lattice whose cells' paths make equilateral triangles, or the tetrahedra of a body-centred cubic lattice.
fn lattice_steps(dimension: usize) -> [Direction; 3] {
    match dimension {
        2 => [[1.0, 0.0, 0.0], [-0.5, 0.75_f64.sqrt(), 0.0], [0.0, 0.0, 1.0]],
        _ => [[-1.0, 1.0, 1.0], [1.0, -1.0, 1.0], [1.0, 1.0, -1.0]].map(|step| step.map(|part| part * 0.3_f64.sqrt())),
    }
}

/// A strip that runs along x, with a spacing of 1 that way.
fn strip(dimension: usize, along: f64, across: f64) -> Mesh {
    let (width, shifts, steps) = (WIDTHS[dimension - 2], SHIFTS[dimension - 2], lattice_steps(dimension));
    let size =
        [(LEAST_LENGTH + LENGTH_IN_REACHES * along.sqrt()) as usize, width, if dimension == 2 { 1 } else { width }];
    let [first_round, second_round] =
        [1, 2].map(|axis| shifted(steps[axis].map(|part| part * size[axis] as f64), steps[0], shifts[axis - 1] as f64));
    let forwards = unit(cross(first_round, second_round)).expect("the strip's sides are not parallel");
    let sideways = unit(first_round).expect("the strip has a width");
    let axes = [forwards, sideways, cross(forwards, sideways)];
    let node_at = |[line, row, layer]: Voxel| {
        let shift = (row / size[1]) as isize * shifts[0] + (layer / size[2]) as isize * shifts[1];
        let line = line.checked_add_signed(-shift).filter(|&line| line < size[0])?;
        Some((line * size[1] + row % size[1]) * size[2] + layer % size[2])
    };

    let position = |point: Voxel, node: usize| -> PositionMm {
        let regular = (0..3).fold([0.0; 3], |sum, axis| shifted(sum, steps[axis], point[axis] as f64));
        let jitter = |axis: usize| if axis < dimension { JITTER * (2.0 * white(0, node, axis) - 1.0) } else { 0.0 };
        from_fn(|axis| dot(axes[axis], regular) + jitter(axis))
    };
    let material = VolumeMaterial { phi: 1.0, tensor: Tensor3::diagonal([along, across, across]) };
    let (mut elements, mut numbers, mut positions_mm) = (Vec::new(), HashMap::new(), Vec::new());
    // The cells come in order along the strip, and so do the numbers of the nodes.
    for ([layer, row, line], path) in voxels_in([0..size[2], 0..size[1], 0..size[0]])
        .flat_map(|cell| PATHS[dimension - 2].iter().map(move |path| (cell, path)))
    {
        let mut points = vec![[line, row, layer]];
        path.iter()
            .for_each(|&axis| points.push(from_fn(|own| points[points.len() - 1][own] + usize::from(own == axis))));
        let Some(nodes) = points.iter().map(|&point| node_at(point)).collect::<Option<Vec<_>>>() else { continue };
        let Some(shape) = Shape::new(points.iter().zip(&nodes).map(|(&point, &node)| position(point, node)).collect())
        else {
            continue;
        };
        let number = |(node, &at): (usize, &PositionMm)| {
            *numbers.entry(node).or_insert_with(|| {
                positions_mm.push(at);
                positions_mm.len() as u32 - 1
            })
        };
        let nodes: Vec<_> = nodes.into_iter().zip(&shape.corners_mm).map(number).collect();
        elements.push((shape, nodes));
    }
    let size: f64 = elements.iter().map(|(shape, _)| shape.size).sum();
    let weighted = |(shape, _): &(Shape, _)| shape.size * log_spacing(shape, material.tensor, [1.0, 0.0, 0.0]);
    let spacing = SPACING_SHARES[dimension - 2] * (elements.iter().map(weighted).sum::<f64>() / size).exp();
    let material = VolumeMaterial { tensor: material.tensor.times(spacing * spacing), ..material };
    let matrices = Matrices::assemble(
        positions_mm.len(),
        elements.iter().map(|(shape, nodes)| shape.matrices(nodes, material, Mass::Lumped)),
    );
    Mesh { matrices, positions_mm: positions_mm.into_iter().map(|at| at.map(|part| part / spacing)).collect() }
}

/// The speed in spacings per ms, for diffusivities in spacings² per ms along the strip and across it. None if the wave fails.
pub fn spacings_per_ms(cell: &CellSpec, dimension: usize, along: f64, across: f64) -> Option<f64> {
    let strip = Arc::new(strip(dimension, along, across));
    let [[first, ..], [last, ..]] = box_around(strip.positions_mm.iter().copied());
    let share = |[x, ..]: PositionMm| (x - first) / (last - first);
    let site = Arc::new(Site::by_position(&*strip, |at| share(at) < STIMULATED_SHARE));
    let timed: Vec<_> = (0..strip.positions_mm.len())
        .filter(|&node| (TIMED_SHARES[0]..TIMED_SHARES[1]).contains(&share(strip.positions_mm[node])))
        .collect();
    let mut simulation = Simulation::new(strip.clone(), &cell.prepared().ok()?, Instructions::chosen()).ok()?;
    simulation.pulses.push(Pulse {
        site,
        start_ms: WAIT_MS,
        duration_ms: USUAL_PULSE_MS,
        mv_per_ms: USUAL_PULSE_MV_PER_MS,
    });
    while simulation.activated < strip.positions_mm.len()
        && simulation.time_ms() - simulation.last_first_activation_ms.max(WAIT_MS) < QUIET_MS
    {
        simulation.step().ok()?;
    }
    let times_ms = simulation.activations_ms();
    let passage = |&node: &usize| Passage { distance_mm: strip.positions_mm[node][0], time_ms: times_ms[node].into() };
    // A node that never activated makes the fit fail.
    Some(fitted_cm_per_s(&timed.iter().map(passage).collect::<Vec<_>>())? / CM_PER_S_IN_MM_PER_MS)
}
