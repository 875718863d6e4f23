//! How much of each kind of cell an unknown stands for.

use super::model::Model;
use super::solver::SharesOf;
use crate::tissue::mask::Mask;
use crate::tissue::nodes::{Centring, Nodes};
use crate::tissue::region_map::{MOST_REGIONS, RegionMap, Shares, wholly};

/// A weighted sum of the cells of some pixels.
#[derive(Clone, Copy)]
struct Tally(Shares);

impl Tally {
    const NONE: Self = Self([0.0; MOST_REGIONS]);

    fn add(&mut self, shares: &Shares, weight: f32) {
        self.0.iter_mut().zip(shares).for_each(|(sum, share)| *sum += weight * share);
    }

    fn shares(self) -> Shares {
        let total: f32 = self.0.iter().sum();
        if total > 0.0 { self.0.map(|sum| sum / total) } else { wholly(0) }
    }
}

impl Model {
    /// Each unknown's shares of the cells: their mean over the muscle that it stands for. Both maps are of uncut pixels.
    pub fn shares<'a>(&'a self, regions: Option<&'a RegionMap>, mask: &'a Mask) -> Box<SharesOf<'a>> {
        let Some(regions) = regions.filter(|regions| regions.cell_kinds() > 1) else { return Box::new(|_| wholly(0)) };
        if let Self::Volume(volume) = self {
            return volume.shares();
        }
        if let Self::Mesh(mesh) = self {
            return mesh.shares();
        }
        let times = self.refinement();
        let add_pixel = move |tally: &mut Tally, col: usize, row: usize, weight: f32| {
            if mask.conducts(col / times, row / times) {
                tally.add(&regions.at(col / times, row / times).cells, weight);
            }
        };
        // A pixel counts towards a vertex by the vertex's bilinear weight at the pixel's centre.
        let add_node = move |tally: &mut Tally, nodes: Nodes, node: usize| {
            let (node_col, node_row) = (node % nodes.cols(), node / nodes.cols());
            if nodes.centring == Centring::Cell {
                return add_pixel(tally, node_col, node_row, 1.0);
            }
            let vertex = nodes.place_px(node);
            for element in nodes.elements_of(node_col, node_row).pixels().map(|(col, row)| nodes.grid.element(col, row))
            {
                let nearness = |pixel: usize, vertex_px: f64, side_px: usize| {
                    1.0 - (pixel as f64 + 0.5 - vertex_px).abs() / side_px as f64
                };
                for (col, row) in element.pixels() {
                    let weight = nearness(col, vertex.x, element.width()) * nearness(row, vertex.y, element.height());
                    add_pixel(tally, col, row, weight as f32);
                }
            }
        };
        let of_nodes = move |nodes: Nodes, own: &[u32]| {
            let mut tally = Tally::NONE;
            own.iter().for_each(|&node| add_node(&mut tally, nodes, node as usize));
            tally.shares()
        };
        match self.inner() {
            Self::Pieces(network) => Box::new(move |piece| of_nodes(network.nodes, &network.pieces[piece].nodes)),
            Self::Split(mesh) => {
                let mut tallies = vec![Tally::NONE; mesh.vertices.len()];
                for (col, row) in mesh.grid.with_step(1).elements() {
                    for (node, weight) in mesh.weights_in(col, row) {
                        add_pixel(&mut tallies[node], col, row, weight);
                    }
                }
                Box::new(move |node| tallies[node].shares())
            }
            on_grid => {
                let nodes = super::mapped::Mapped::nodes(on_grid);
                Box::new(move |node| of_nodes(nodes, &[node as u32]))
            }
        }
    }
}
