//! The homogenised tissue as a CARP mesh. A sheet's is of triangles.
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
use fibrolens_engine::simulate::geometry::{Geometry, PositionMm};
use fibrolens_engine::simulate::model::Model;
use fibrolens_engine::tissue::medium::Medium;
use fibrolens_engine::tissue::point::PointPx;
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
    /// The tag that the element has in the user's own mesh, or 0.
    pub own: i32,
}

pub struct CarpElement {
    /// The indices of the three corners of a triangle, anticlockwise, or of the four of a tetrahedron.
    pub nodes: Vec<usize>,
    /// The directions of the greatest conductivity and of the next.
    pub directions: [[f64; 3]; 2],
    pub tag: Tag,
}

/// The elements' conductivities and φ, in bins.
pub struct Binned {
    /// The mean of each bin of conductivities: φ times each eigenvalue of the tensor, in mm²/ms and the greatest first.
    pub conductivities: Vec<[f64; 3]>,
    pub phis: Vec<f64>,
    /// Each element's bin of conductivity, and its bin of φ.
    bins_of: Vec<[usize; 2]>,
    /// A sentence on the error that binning makes.
    pub note: String,
}

impl Binned {
    /// Of two conductivities, the second holds along the third axis too.
    pub fn new<const N: usize>(conducting: &[[f64; N]], phis: &[f64]) -> Self {
        let filling: Vec<_> = phis.iter().map(|&phi| [phi]).collect();
        let (conductivities, phis) =
            (Bins::new(conducting, MOST_CONDUCTIVITIES), Bins::new(&filling, MOST_LEVELS_OF_PHI));
        Self {
            note: format!(
                "Binning into openCARP's regions changes the conductivities by {:.1}% and the share of muscle by {:.1}%, on average.",
                100.0 * conductivities.mean_error(conducting),
                100.0 * phis.mean_error(&filling)
            ),
            bins_of: conductivities
                .bin_of
                .iter()
                .zip(&phis.bin_of)
                .map(|(&conductivity, &phi)| [conductivity, phi])
                .collect(),
            conductivities: conductivities
                .means
                .iter()
                .map(|means| std::array::from_fn(|axis| means[axis.min(N - 1)]))
                .collect(),
            phis: phis.means.into_flattened(),
        }
    }

    /// An element's tag, in the first rank and outside all regions.
    pub fn tag_of(&self, element: usize) -> Tag {
        let [conductivity, phi] = self.bins_of[element];
        Tag { rank: 0, region: 0, phi, conductivity, own: 0 }
    }
}

/// The homogenised tissue as elements with region tags, ready to be written as openCARP's mesh files.
pub struct CarpMesh {
    points: Vec<PositionMm>,
    elements: Vec<CarpElement>,
    /// The distinct tags, in order.
    pub tags: Vec<Tag>,
    /// What the files call each of those.
    pub numbers: Vec<i32>,
    pub binned: Binned,
    /// The nodes of each stimulus.
    pub stimulated: Vec<Vec<usize>>,
}

/// The rank of a block's largest part, for each parity of the block's column and row.
pub(super) const PARITY_RANKS: [usize; 4] = [0, 1, 3, 4];
/// The rank of every part but the largest of its block.
pub(super) const LESSER_PART_RANK: usize = 2;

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
    pub fn of(
        points: Vec<PositionMm>,
        elements: Vec<CarpElement>,
        binned: Binned,
        stimulated: Vec<Vec<usize>>,
    ) -> Self {
        let tags = elements.iter().map(|element| element.tag).collect::<BTreeSet<_>>();
        Self {
            points,
            elements,
            numbers: (1..).take(tags.len()).collect(),
            tags: tags.into_iter().collect(),
            binned,
            stimulated,
        }
    }

    pub fn new(blocks: &Blocks, stimuli: &[PlacedStimulus]) -> Result<Self> {
        let (parts, model) = elements(blocks)?;
        let eigenvalues = |Part { material, .. }: &Part| {
            let axes = material.tensor.axes();
            [axes.major, axes.minor].map(|value| material.phi * value.max(0.0))
        };
        let conducting: Vec<_> = parts.iter().map(eigenvalues).collect();
        let binned = Binned::new(&conducting, &parts.iter().map(|part| part.material.phi).collect::<Vec<_>>());

        let mut numbers = vec![None; model.node_count()];
        let mut points = Vec::new();
        let mut triangles = Vec::new();
        for (number, &Part { block: (col, row), material, nodes, region }) in parts.iter().enumerate() {
            let [bottom_left, bottom_right, top_left, top_right] = nodes.map(|node| {
                *numbers[node as usize].get_or_insert_with(|| {
                    points.push(model.position_mm(node as usize));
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
            let rank = match (binned.phis.len(), is_lesser) {
                (1, _) => 0,
                (_, true) => LESSER_PART_RANK,
                (_, false) => PARITY_RANKS[col % 2 + 2 * (row % 2)],
            };
            let (tag, (sin, cos)) =
                (Tag { rank, region, ..binned.tag_of(number) }, material.tensor.axes().angle_rad.sin_cos());
            triangles.extend(halves.map(|nodes| CarpElement {
                nodes: nodes.into(),
                directions: [[cos, sin, 0.0], [-sin, cos, 0.0]],
                tag,
            }));
        }

        // openCARP stimulates whole nodes, so a node is taken if Fibrolens's scheme gives it half of the current or more.
        let nodes_of = |stimulus: &PlacedStimulus| {
            model.site(&stimulus.area).mostly_covered().filter_map(|node| numbers[node]).collect()
        };
        let stimulated = stimuli.iter().map(nodes_of).collect();
        Ok(Self::of(points, triangles, binned, stimulated))
    }

    /// Writes the `.pts` file: the position of each node, in µm.
    pub fn pts(&self, out: &mut dyn Write) -> io::Result<()> {
        writeln!(out, "{}", self.points.len())?;
        let mut points_um = self.points.iter().map(|at_mm| at_mm.map(|mm| mm * 1000.0));
        points_um.try_for_each(|[x, y, z]| {
            if self.is_solid() || z != 0.0 {
                writeln!(out, "{x:.4} {y:.4} {z:.4}")
            } else {
                writeln!(out, "{x:.4} {y:.4} 0.0")
            }
        })
    }

    fn is_solid(&self) -> bool {
        self.elements.first().is_some_and(|element| element.nodes.len() == 4)
    }

    fn number_of(&self, tag: &Tag) -> i32 {
        self.numbers[self.tags.partition_point(|other| other < tag)]
    }

    /// What the files call each element's tag.
    pub fn element_numbers(&self) -> Vec<i32> {
        self.elements.iter().map(|element| self.number_of(&element.tag)).collect()
    }

    pub fn elem(&self, out: &mut dyn Write) -> io::Result<()> {
        writeln!(out, "{}", self.elements.len())?;
        for CarpElement { nodes, tag, .. } in &self.elements {
            write!(out, "{}", if self.is_solid() { "Tt" } else { "Tr" })?;
            nodes.iter().try_for_each(|node| write!(out, " {node}"))?;
            writeln!(out, " {}", self.number_of(tag))?;
        }
        Ok(())
    }

    /// Writes the `.lon` file: each element's fibre, and in a volume its sheet.
    pub fn lon(&self, out: &mut dyn Write) -> io::Result<()> {
        writeln!(out, "{}", 1 + usize::from(self.is_solid()))?;
        self.elements.iter().map(|element| element.directions).try_for_each(
            |[[x, y, z], [sheet_x, sheet_y, sheet_z]]| {
                if self.is_solid() {
                    writeln!(out, "{x:.6} {y:.6} {z:.6} {sheet_x:.6} {sheet_y:.6} {sheet_z:.6}")
                } else {
                    writeln!(out, "{x:.8} {y:.8} {}", if z == 0.0 { "0.0".into() } else { format!("{z:.8}") })
                }
            },
        )
    }

    pub fn is_stimulated_by(&self, stimulus: usize) -> bool {
        !self.stimulated[stimulus].is_empty()
    }

    pub fn vtx(&self, stimulus: usize, out: &mut dyn Write) -> io::Result<()> {
        writeln!(out, "{}\nintra", self.stimulated[stimulus].len())?;
        self.stimulated[stimulus].iter().try_for_each(|node| writeln!(out, "{node}"))
    }
}
