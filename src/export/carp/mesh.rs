//! The homogenised sheet as a CARP mesh of triangles.
//!
//! openCARP takes properties by region, so blocks are binned by their conductivities and, apart from that, by φ. Directions
//! stay exact. φ belongs to the ionic regions, which are nodal there: a node takes one of the regions that it touches, by
//! their order. If that order went by φ, every node would get the most muscle round it, or the least. So it goes by the
//! parity of a block's column and row, and each node touches one block of each parity.

use std::collections::BTreeSet;
use std::io::{self, Write};

use super::bins::Bins;
use crate::homogenise::blocks::Blocks;
use crate::scenario::Scenario;
use crate::scenario::stimulus::Stimulus;
use crate::simulate::model::Model;
use crate::tissue::mask::PixelRect;
use crate::tissue::medium::{Material, Medium};
use crate::tissue::point::PointMm;
use crate::tissue::survey::Survey;

const MOST_CONDUCTIVITIES: usize = 48;
const MOST_LEVELS_OF_PHI: usize = 8;

/// What an element's tag stands for. Tags are numbered in this order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Tag {
    pub parity: usize,
    /// These two are numbers of bins.
    pub phi: usize,
    pub conductivity: usize,
}

struct Triangle {
    /// Anticlockwise.
    nodes: [usize; 3],
    angle_rad: f64,
    tag: Tag,
}

pub struct Mesh {
    points: Vec<PointMm>,
    triangles: Vec<Triangle>,
    /// In order, and numbered from 1.
    pub tags: Vec<Tag>,
    /// φ times each eigenvalue, in mm²/ms.
    pub conductivities: Bins<2>,
    pub phis: Bins<1>,
    /// A sentence on the error that binning makes.
    pub binning: String,
    /// The nodes of each stimulus.
    stimulated: Vec<Vec<usize>>,
    pub extent: PixelRect,
}

impl Mesh {
    pub fn new(blocks: &Blocks, scenario: &Scenario) -> Self {
        let grid = blocks.averaging.grid;
        let kept: Vec<_> = grid.elements().zip(&blocks.materials).filter(|(_, material)| material.phi > 0.0).collect();
        let eigenvalues = |material: &Material| {
            let axes = material.tensor.axes();
            [axes.major, axes.minor].map(|value| material.phi * value.max(0.0))
        };
        let conducting: Vec<_> = kept.iter().map(|(_, material)| eigenvalues(material)).collect();
        let filling: Vec<_> = kept.iter().map(|(_, material)| [material.phi]).collect();
        let conductivities = Bins::new(&conducting, MOST_CONDUCTIVITIES);
        let phis = Bins::new(&filling, MOST_LEVELS_OF_PHI);
        let binning = format!(
            "Binning into openCARP's regions changes the conductivities by {:.1}% and the share of muscle by {:.1}%, on average.",
            100.0 * conductivities.mean_error(&conducting),
            100.0 * phis.mean_error(&filling)
        );

        let mut numbers = vec![None; grid.nodes()];
        let mut points = Vec::new();
        let mut triangles = Vec::new();
        for (block, ((col, row), material)) in kept.into_iter().enumerate() {
            let [bottom_left, bottom_right, top_left, top_right] = grid.corners(col, row).map(|node| {
                *numbers[node].get_or_insert_with(|| {
                    points.push(grid.node_mm(node));
                    points.len() - 1
                })
            });
            // Cut along the diagonal that conducts better.
            let halves = if material.tensor.xy >= 0.0 {
                [[bottom_left, bottom_right, top_right], [bottom_left, top_right, top_left]]
            } else {
                [[bottom_left, bottom_right, top_left], [bottom_right, top_right, top_left]]
            };
            let parity = if phis.means.len() > 1 { col % 2 + 2 * (row % 2) } else { 0 };
            let tag = Tag { parity, phi: phis.bin_of[block], conductivity: conductivities.bin_of[block] };
            triangles.extend(halves.map(|nodes| Triangle { nodes, angle_rad: material.tensor.axes().angle_rad, tag }));
        }
        let tags = triangles.iter().map(|triangle| triangle.tag).collect::<BTreeSet<_>>().into_iter().collect();

        // openCARP stimulates whole nodes, so a node is taken if our scheme gives it half of the current or more.
        let extent = Survey::of(&blocks.mask).extent;
        let model = Model::Sheet(Medium::coarse(grid, blocks.materials.clone()));
        let nodes_of = |stimulus: &Stimulus| {
            let site = model.site(&stimulus.region.area(&grid, &extent));
            site.mostly_covered().filter_map(|node| numbers[node]).collect()
        };
        let stimulated = scenario.stimuli.iter().map(nodes_of).collect();
        Self { points, triangles, tags, conductivities, phis, binning, stimulated, extent }
    }

    /// In µm.
    pub fn pts(&self, out: &mut dyn Write) -> io::Result<()> {
        writeln!(out, "{}", self.points.len())?;
        self.points.iter().try_for_each(|at| writeln!(out, "{:.4} {:.4} 0.0", at.x * 1000.0, at.y * 1000.0))
    }

    pub fn elem(&self, out: &mut dyn Write) -> io::Result<()> {
        writeln!(out, "{}", self.triangles.len())?;
        for Triangle { nodes: [a, b, c], tag, .. } in &self.triangles {
            writeln!(out, "Tr {a} {b} {c} {}", self.tags.partition_point(|other| other <= tag))?;
        }
        Ok(())
    }

    pub fn lon(&self, out: &mut dyn Write) -> io::Result<()> {
        writeln!(out, "1")?;
        let mut angles = self.triangles.iter().map(|triangle| triangle.angle_rad.sin_cos());
        angles.try_for_each(|(sin, cos)| writeln!(out, "{cos:.8} {sin:.8} 0.0"))
    }

    pub fn is_stimulated_by(&self, stimulus: usize) -> bool {
        !self.stimulated[stimulus].is_empty()
    }

    pub fn vtx(&self, stimulus: usize, out: &mut dyn Write) -> io::Result<()> {
        writeln!(out, "{}\nintra", self.stimulated[stimulus].len())?;
        self.stimulated[stimulus].iter().try_for_each(|node| writeln!(out, "{node}"))
    }
}
