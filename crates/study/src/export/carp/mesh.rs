//! The homogenised sheet as a CARP mesh of triangles.
//!
//! openCARP takes properties by region, so blocks are binned by their conductivities and, apart from that, by φ. Directions
//! stay exact. φ belongs to the ionic regions, which are nodal there: a node takes one of the regions that it touches, by
//! their order. If that order went by φ, every node would get the most muscle round it, or the least. So it goes by the
//! parity of a block's column and row, and each node touches one block of each parity. The lesser parts of a split block
//! come in the middle of that order, so that a speck does not give its φ to a node that it shares.

use std::collections::BTreeSet;
use std::io::{self, Write};

use fibrolens_engine::error::Result;
use fibrolens_engine::homogenise::blocks::{Blocks, Parts};
use fibrolens_engine::simulate::geometry::Geometry;
use fibrolens_engine::simulate::mapped::Mapped;
use fibrolens_engine::simulate::model::Model;
use fibrolens_engine::tissue::medium::Medium;
use fibrolens_engine::tissue::point::{PointMm, PointPx};
use fibrolens_engine::tissue::split::{DeadEnds, Part};

use super::bins::Bins;
use crate::experiment::placement::PlacedStimulus;

const MOST_CONDUCTIVITIES: usize = 48;
const MOST_LEVELS_OF_PHI: usize = 8;

/// What an element's tag stands for. Tags are numbered in this order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Tag {
    /// The place of the element's ionic region in the order of those regions.
    pub rank: usize,
    /// The number of the scenario's region that the element lies in, or 0.
    pub region: usize,
    /// The index of the element's bin of φ.
    pub phi: usize,
    /// The index of the element's bin of conductivity.
    pub conductivity: usize,
}

struct Triangle {
    /// The indices of the three corners, anticlockwise.
    nodes: [usize; 3],
    angle_rad: f64,
    tag: Tag,
}

/// The homogenised sheet as triangles with region tags, ready to be written as openCARP's mesh files.
pub struct CarpMesh {
    points: Vec<PointMm>,
    triangles: Vec<Triangle>,
    /// The distinct tags, in order. The files number them from 1.
    pub tags: Vec<Tag>,
    /// The bins of the elements' conductivities: φ times each eigenvalue of the tensor, in mm²/ms.
    pub conductivities: Bins<2>,
    pub phis: Bins<1>,
    /// A sentence on the error that binning makes.
    pub binning: String,
    /// The nodes of each stimulus.
    stimulated: Vec<Vec<usize>>,
}

/// The rank of a block's largest part, for each parity of the block's column and row.
const PARITY_RANKS: [usize; 4] = [0, 1, 3, 4];
/// The rank of every part but the largest of its block.
const LESSER_PART_RANK: usize = 2;

/// The elements that hold muscle, with nodes that are numbered as the model's are, and that model.
fn elements(blocks: &Blocks) -> Result<(Vec<Part>, Model)> {
    let grid = blocks.averaging.grid;
    if blocks.averaging.parts == Parts::Split {
        let mesh = blocks.split_mesh(1, DeadEnds::Whole, |material, _| material)?;
        return Ok((mesh.parts.clone(), Model::Split(mesh)));
    }
    let region_of = |at: PointPx| {
        blocks.averaging.diffusivity.mix_at(at.x as usize, at.y as usize).map_or(0, |mix| mix.main_region)
    };
    let part = |((col, row), &material)| Part {
        block: (col, row),
        region: region_of(grid.element(col, row).centre()),
        material,
        nodes: grid.corners(col, row).map(|node| node as u32),
    };
    let parts = grid.elements().zip(&blocks.materials).map(part).filter(|part| part.material.phi > 0.0).collect();
    Ok((parts, Model::Sheet(Medium::coarse(grid, blocks.materials.clone()))))
}

impl CarpMesh {
    pub fn new(blocks: &Blocks, stimuli: &[PlacedStimulus]) -> Result<Self> {
        let grid = blocks.averaging.grid;
        let (parts, model) = elements(blocks)?;
        let eigenvalues = |Part { material, .. }: &Part| {
            let axes = material.tensor.axes();
            [axes.major, axes.minor].map(|value| material.phi * value.max(0.0))
        };
        let conducting: Vec<_> = parts.iter().map(eigenvalues).collect();
        let filling: Vec<_> = parts.iter().map(|part| [part.material.phi]).collect();
        let conductivities = Bins::new(&conducting, MOST_CONDUCTIVITIES);
        let phis = Bins::new(&filling, MOST_LEVELS_OF_PHI);
        let binning = format!(
            "Binning into openCARP's regions changes the conductivities by {:.1}% and the share of muscle by {:.1}%, on average.",
            100.0 * conductivities.mean_error(&conducting),
            100.0 * phis.mean_error(&filling)
        );

        let mut numbers = vec![None; model.node_count()];
        let mut points = Vec::new();
        let mut triangles = Vec::new();
        for (number, &Part { block: (col, row), material, nodes, region }) in parts.iter().enumerate() {
            let [bottom_left, bottom_right, top_left, top_right] = nodes.map(|node| {
                *numbers[node as usize].get_or_insert_with(|| {
                    points.push(grid.mm_of(model.place_px(node as usize)));
                    points.len() - 1
                })
            });
            // Cut along the diagonal that conducts better.
            let halves = if material.tensor.xy >= 0.0 {
                [[bottom_left, bottom_right, top_right], [bottom_left, top_right, top_left]]
            } else {
                [[bottom_left, bottom_right, top_left], [bottom_right, top_right, top_left]]
            };
            let of_block = |other: &&Part| other.block == (col, row);
            let mut others =
                parts[..number].iter().rev().take_while(of_block).chain(parts[number..].iter().take_while(of_block));
            let is_lesser = others.any(|other| other.material.phi > material.phi);
            let rank = match (phis.means.len(), is_lesser) {
                (1, _) => 0,
                (_, true) => LESSER_PART_RANK,
                (_, false) => PARITY_RANKS[col % 2 + 2 * (row % 2)],
            };
            let tag = Tag { rank, region, phi: phis.bin_of[number], conductivity: conductivities.bin_of[number] };
            triangles.extend(halves.map(|nodes| Triangle { nodes, angle_rad: material.tensor.axes().angle_rad, tag }));
        }
        let tags = triangles.iter().map(|triangle| triangle.tag).collect::<BTreeSet<_>>().into_iter().collect();

        // openCARP stimulates whole nodes, so a node is taken if Fibrolens's scheme gives it half of the current or more.
        let nodes_of = |stimulus: &PlacedStimulus| {
            model.site(&stimulus.area).mostly_covered().filter_map(|node| numbers[node]).collect()
        };
        let stimulated = stimuli.iter().map(nodes_of).collect();
        Ok(Self { points, triangles, tags, conductivities, phis, binning, stimulated })
    }

    /// Writes the `.pts` file: the position of each node, in µm.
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
