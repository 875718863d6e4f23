//! Which nodes of a sheet conduct straight into which.

use super::model::Model;
use crate::tissue::mask::Mask;
use crate::tissue::medium::{Material, Medium};

/// A diffusivity below this is the rounding of a closure problem.
const NO_DIFFUSION_MM2_PER_MS: f64 = 1e-10;

pub fn visit_in(model: &Model, unknown: usize, visit: impl FnMut(usize)) {
    match model {
        Model::Sheet(medium) => visit_on_sheet(medium, unknown, visit),
        Model::Pixels(sheet) => visit_on_pixels(&sheet.mask, unknown, visit),
        Model::Pieces(network) => network.touching[unknown].iter().map(|&other| other as usize).for_each(visit),
        Model::Split(mesh) => {
            let least = (NO_DIFFUSION_MM2_PER_MS / mesh.grid.pixel_mm.powi(2)) as f32;
            let conducting = mesh.matrices.row(unknown).iter().filter(|entry| entry.stiffness.abs() > least);
            conducting.map(|entry| entry.other as usize).for_each(visit);
        }
        Model::Refined { inner, .. } => visit_in(inner, unknown, visit),
    }
}

fn visit_on_pixels(mask: &Mask, pixel: usize, mut visit: impl FnMut(usize)) {
    let (col, row) = (pixel % mask.width_px(), pixel / mask.width_px());
    for (col, row) in [(col.wrapping_sub(1), row), (col + 1, row), (col, row.wrapping_sub(1)), (col, row + 1)] {
        if mask.holds_muscle_at(col, row) {
            visit(row * mask.width_px() + col);
        }
    }
}

fn visit_on_sheet(medium: &Medium, node: usize, mut visit: impl FnMut(usize)) {
    let grid = medium.grid;
    let (node_col, node_row) = (node % grid.node_cols(), node / grid.node_cols());
    for (col, row) in grid.elements_around(node_col, node_row).pixels() {
        let Material { phi, tensor } = medium.material(col, row);
        let [conducts_in_x, conducts_in_y] =
            [tensor.xx, tensor.yy].map(|value| phi > 0.0 && value > NO_DIFFUSION_MM2_PER_MS);
        let other_col = if col == node_col { col + 1 } else { col };
        let other_row = if row == node_row { row + 1 } else { row };
        if conducts_in_x {
            visit(node_row * grid.node_cols() + other_col);
        }
        if conducts_in_y {
            visit(other_row * grid.node_cols() + node_col);
        }
        if conducts_in_x && conducts_in_y {
            visit(other_row * grid.node_cols() + other_col);
        }
    }
}
