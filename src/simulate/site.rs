//! Which unknowns a stimulus reaches, and how strongly.

use super::model::Model;
use crate::tissue::area::Area;
use crate::tissue::grid::Grid;
use crate::tissue::mask::PixelRect;
use crate::tissue::point::PointPx;

#[derive(Clone, Debug)]
pub struct Site {
    /// Each unknown with the share of its control volume that is stimulated.
    pub shares: Vec<(u32, f32)>,
    /// The box around the nodes, on the model's grid.
    pub nodes: PixelRect,
}

impl Site {
    pub fn new(model: &Model, area: &Area) -> Self {
        let grid = model.grid();
        let pixels = area.bounds(grid.width_px, grid.height_px);
        let around = |span: &std::ops::Range<usize>| span.start / grid.step_px..span.end.div_ceil(grid.step_px) + 1;
        let nodes = PixelRect { cols: around(&pixels.cols), rows: around(&pixels.rows) };
        let number = |(col, row): (usize, usize)| row * grid.node_cols() + col;
        let shares = match model {
            Model::Sheet(medium) => {
                let share =
                    |node| (number(node) as u32, covered(&grid, area, node, |col, row| medium.material(col, row).phi));
                nodes
                    .pixels()
                    .map(share)
                    .filter(|&(_, (inside, _))| inside > 0.0)
                    .map(|(node, (inside, all))| (node, (inside / all) as f32))
                    .collect()
            }
            Model::Pieces(network) => {
                let mut charges = vec![0.0; network.masses.len()];
                for node in nodes.pixels() {
                    let (inside, _) = covered(&grid, area, node, |col, row| f64::from(network.mask.conducts(col, row)));
                    network.basis[number(node)]
                        .iter()
                        .for_each(|(unknown, weight)| charges[unknown] += inside * f64::from(weight));
                }
                let shares =
                    (0..).zip(charges.iter().zip(&network.masses).map(|(charge, mass)| (charge / mass) as f32));
                shares.filter(|&(_, share)| share > 0.0).collect()
            }
        };
        Self { shares, nodes }
    }
}

/// The tissue in a node's control volume, in pixels: what lies in the area, and all of it.
fn covered(
    grid: &Grid,
    area: &Area,
    (node_col, node_row): (usize, usize),
    phi: impl Fn(usize, usize) -> f64,
) -> (f64, f64) {
    let elements = PixelRect {
        cols: node_col.saturating_sub(1)..(node_col + 1).min(grid.cols()),
        rows: node_row.saturating_sub(1)..(node_row + 1).min(grid.rows()),
    };
    let (mut inside, mut all) = (0.0, 0.0);
    for (col, row) in elements.pixels() {
        // The element's quarter at this node, counted in half pixels.
        let half = |span: std::ops::Range<usize>, near_start: bool| {
            if near_start { 2 * span.start..span.start + span.end } else { span.start + span.end..2 * span.end }
        };
        let element = grid.element(col, row);
        let quarter =
            PixelRect { cols: half(element.cols, col == node_col), rows: half(element.rows, row == node_row) };
        let weight = phi(col, row) / 4.0;
        inside += weight
            * quarter
                .pixels()
                .map(|(x, y)| area.coverage(PointPx::new(x as f64 / 2.0, y as f64 / 2.0), 0.5))
                .sum::<f64>();
        all += weight * quarter.area() as f64;
    }
    (inside, all)
}
