//! Which unknowns a stimulus reaches, and how strongly.

use crate::tissue::area::Area;
use crate::tissue::grid::Grid;
use crate::tissue::mask::PixelRect;
use crate::tissue::medium::Medium;
use crate::tissue::network::Network;
use crate::tissue::point::PointPx;

#[derive(Clone, Debug)]
pub struct Site {
    /// In order, each unknown with the share of its control volume that is stimulated.
    pub shares: Vec<(u32, f32)>,
    /// The box around the nodes, on the model's grid.
    pub nodes: PixelRect,
}

impl Site {
    pub fn on_sheet(medium: &Medium, area: &Area) -> Self {
        let grid = medium.grid;
        let nodes = nodes_around(&grid, area);
        let mut shares = Vec::new();
        for (col, row) in nodes.pixels() {
            let (inside, all) = covered(&grid, area, (col, row), |col, row| medium.material(col, row).phi);
            if inside > 0.0 {
                shares.push(((row * grid.node_cols() + col) as u32, (inside / all) as f32));
            }
        }
        Self { shares, nodes }
    }

    pub fn share_of(&self, unknown: u32) -> f32 {
        let place = self.shares.binary_search_by_key(&unknown, |&(unknown, _)| unknown);
        place.map_or(0.0, |place| self.shares[place].1)
    }

    pub fn on_pieces(network: &Network, area: &Area) -> Self {
        let grid = network.blocks.with_step(1);
        let nodes = nodes_around(&grid, area);
        let mut charges = vec![0.0; network.masses.len()];
        for (col, row) in nodes.pixels() {
            let (inside, _) = covered(&grid, area, (col, row), |col, row| f64::from(network.mask.conducts(col, row)));
            for (unknown, weight) in network.basis[row * grid.node_cols() + col].iter() {
                charges[unknown] += inside * f64::from(weight);
            }
        }
        let shares = charges.iter().zip(&network.masses).map(|(charge, mass)| (charge / mass) as f32);
        Self { shares: (0..).zip(shares).filter(|&(_, share)| share > 0.0).collect(), nodes }
    }
}

fn nodes_around(grid: &Grid, area: &Area) -> PixelRect {
    let pixels = area.bounds(grid.width_px, grid.height_px);
    let around = |span: &std::ops::Range<usize>| span.start / grid.step_px..span.end.div_ceil(grid.step_px) + 1;
    PixelRect { cols: around(&pixels.cols), rows: around(&pixels.rows) }
}

/// The tissue in a node's control volume, in pixels: what lies in the area, and all of it.
fn covered(
    grid: &Grid,
    area: &Area,
    (node_col, node_row): (usize, usize),
    phi: impl Fn(usize, usize) -> f64,
) -> (f64, f64) {
    let (mut inside, mut all) = (0.0, 0.0);
    for (col, row) in grid.elements_around(node_col, node_row).pixels() {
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
