//! The tensor model of a volume: a trilinear element for each part of each averaging volume.
//!
//! Elements share a vertex only if their muscle touches, directly or through other elements at that vertex. So a vertex may hold
//! several nodes, and a barrier of collagen holds.

use std::array::from_fn;
use std::collections::HashMap;
use std::sync::Arc;

use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::blocks::{VolumeBlock, VolumeBlocks, VolumeMaterial};
use super::grid::{
    Voxel, VoxelBox, VoxelGrid, block_box, block_counts, is_within, moved, number_of, voxel_count, voxel_numbered,
    voxels_in, z_order,
};
use super::pieces::without_islands;
use super::tensor::Tensor3;
use super::voxels::{Voxels, for_each_voxel};
use crate::error::Result;
use crate::homogenise::blocks::Parts;
use crate::progress::Progress;
use crate::tissue::matrices::{ElementMatrices, Matrices};
use crate::tissue::network::DisjointSets;
use crate::transfer::{raw, shared};

const NO_ELEMENT: u32 = u32::MAX;
/// A part under this share of its averaging volume is the fringe of a neighbour's muscle, and joins that neighbour's element.
const FRINGE_SHARE: f64 = 0.02;

/// One element. Bit `axis` of a corner's number says whether it lies at the far end of the columns, the rows or the slices.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Hexahedron {
    pub voxels: VoxelBox,
    pub material: VolumeMaterial,
    /// The region that most of its first voxel belongs to.
    pub region: usize,
    pub nodes: [u32; 8],
}

#[derive(Debug, Serialize, Deserialize)]
pub struct HexMesh {
    pub grid: VoxelGrid,
    /// The tissue that the mesh stands for, without the islands that were set aside.
    #[serde(with = "shared")]
    pub voxels: Arc<Voxels>,
    pub block_px: [usize; 3],
    pub elements: Vec<Hexahedron>,
    /// Where each node lies, in columns, rows and slices.
    #[serde(with = "raw")]
    pub vertices: Vec<[u16; 3]>,
    #[serde(with = "raw")]
    element_of: Vec<u32>,
}

fn corner_of(part: &VoxelBox, corner: usize) -> Voxel {
    from_fn(|axis| if corner >> axis & 1 == 1 { part[axis].end } else { part[axis].start })
}

impl HexMesh {
    /// Islands of fewer than `least_island_voxels` are left out.
    pub fn of(blocks: &VolumeBlocks, least_island_voxels: usize, progress: &Progress) -> Result<Self> {
        progress.begin("Joining the elements");
        let (averaging, is_split) = (&blocks.averaging, blocks.averaging.parts == Parts::Split);
        let voxels = without_islands(&blocks.voxels, if is_split { least_island_voxels } else { 0 });
        let mut mesh = Self {
            grid: averaging.diffusivity.grid,
            element_of: for_each_voxel(voxels.size_px(), |_| NO_ELEMENT),
            voxels,
            block_px: averaging.block_px,
            elements: Vec::new(),
            vertices: Vec::new(),
        };
        for block in blocks.blocks.iter().filter(|block| !block.parts.is_empty()) {
            progress.check()?;
            mesh.add_elements(blocks, block);
        }
        if is_split {
            mesh.absorb_fringes();
        }
        progress.check()?;
        mesh.number_nodes(is_split);
        Ok(mesh)
    }

    fn add_elements(&mut self, blocks: &VolumeBlocks, block: &VolumeBlock) {
        let parts = blocks.averaging.parts_in(&blocks.voxels, &block.voxels);
        let mut elements = vec![None; block.parts.len()];
        for (number, voxel) in
            voxels_in(block.voxels.clone()).enumerate().filter(|&(_, voxel)| self.voxels.conducts(voxel))
        {
            let part = parts.at(number);
            self.element_of[number_of(voxel, self.grid.size_px)] = *elements[part].get_or_insert_with(|| {
                let region = blocks.averaging.diffusivity.mix_at(voxel).map_or(0, |mix| mix.main_region);
                self.elements.push(Hexahedron {
                    voxels: block.voxels.clone(),
                    material: block.parts[part],
                    region,
                    nodes: [0; 8],
                });
                self.elements.len() as u32 - 1
            });
        }
    }

    /// Each pair of different elements whose muscle shares a face, once, with the lesser first.
    fn contacts(&self) -> Vec<[u32; 2]> {
        let (size_px, counts) = (self.grid.size_px, block_counts(self.block_px, self.grid.size_px));
        let of_block = |number: usize| {
            let mut pairs = Vec::new();
            for voxel in voxels_in(block_box(voxel_numbered(number, counts), self.block_px, size_px)) {
                let own = self.element_of[number_of(voxel, size_px)];
                for next in [[1, 0, 0], [0, 1, 0], [0, 0, 1]].map(|steps| moved(voxel, steps)) {
                    let other = if is_within(next, size_px) { self.element_of[number_of(next, size_px)] } else { own };
                    let pair = [own.min(other), own.max(other)];
                    pairs
                        .extend((own != other && pair[1] != NO_ELEMENT && pairs.last() != Some(&pair)).then_some(pair));
                }
            }
            pairs.sort_unstable();
            pairs.dedup();
            pairs
        };
        (0..counts.iter().product()).into_par_iter().flat_map_iter(of_block).collect()
    }

    /// Gives the muscle of each small part that touches only one other element to that element.
    fn absorb_fringes(&mut self) {
        let mut touched = vec![Vec::new(); self.elements.len()];
        for [a, b] in self.contacts() {
            touched[a as usize].push(b as usize);
            touched[b as usize].push(a as usize);
        }
        let is_small = |element: usize| self.elements[element].material.phi < FRINGE_SHARE;
        let host_of = |element: usize| match touched[element][..] {
            [host]
                if is_small(element)
                    && !is_small(host)
                    && self.elements[host].region == self.elements[element].region =>
            {
                host
            }
            _ => element,
        };
        let hosts: Vec<_> = (0..self.elements.len()).map(host_of).collect();
        let (mut numbers, mut kept) = (Vec::new(), 0);
        for (element, &host) in hosts.iter().enumerate() {
            numbers.push(kept);
            kept += u32::from(host == element);
            if host != element {
                let muscle_voxels =
                    self.elements[element].material.phi * voxel_count(&self.elements[element].voxels) as f64;
                let Hexahedron { voxels, material, .. } = &mut self.elements[host];
                // A dead end adds mass, and carries no current through.
                let phi = material.phi + muscle_voxels / voxel_count(voxels) as f64;
                *material = VolumeMaterial { phi, tensor: material.tensor.times(material.phi / phi) };
            }
        }
        let mut is_kept = hosts.iter().enumerate().map(|(element, &host)| element == host);
        self.elements.retain(|_| is_kept.next() == Some(true));
        let owners = self.element_of.par_iter_mut().filter(|element| **element != NO_ELEMENT);
        owners.for_each(|element| *element = numbers[hosts[*element as usize]]);
    }

    fn number_nodes(&mut self, is_split: bool) {
        let place = |corner: u32| corner_of(&self.elements[corner as usize / 8].voxels, corner as usize % 8);
        let corner_count = 8 * self.elements.len();
        let mut sets = DisjointSets::new(corner_count);
        if is_split {
            for [a, b] in self.contacts().into_iter().map(|pair| pair.map(|element| 8 * element)) {
                let pairs = (a..a + 8).flat_map(|own| (b..b + 8).map(move |other| (own, other)));
                pairs.filter(|&(own, other)| place(own) == place(other)).for_each(|(own, other)| sets.join(own, other));
            }
        } else {
            let mut first_at = HashMap::new();
            (0..corner_count as u32)
                .for_each(|corner| sets.join(corner, *first_at.entry(place(corner)).or_insert(corner)));
        }
        // Nodes that lie together are numbered together, which the sparse solver needs.
        let mut firsts: Vec<_> = (0..corner_count as u32).filter(|&corner| sets.root(corner) == corner).collect();
        firsts.sort_by_cached_key(|&corner| z_order(from_fn(|axis| place(corner)[axis].div_ceil(self.block_px[axis]))));
        let mut numbers = vec![0; corner_count];
        firsts.iter().zip(0..).for_each(|(&corner, number)| numbers[corner as usize] = number);
        self.vertices = firsts.iter().map(|&corner| place(corner).map(|line| line as u16)).collect();
        for (number, element) in self.elements.iter_mut().enumerate() {
            element.nodes = from_fn(|corner| numbers[sets.root((8 * number + corner) as u32) as usize]);
        }
    }

    /// The nodes around a voxel of the mesh's muscle, with their weights at its centre.
    #[inline]
    pub fn weights_at(&self, voxel: Voxel) -> [(usize, f32); 8] {
        let Hexahedron { voxels, nodes, .. } =
            &self.elements[self.element_of[number_of(voxel, self.grid.size_px)] as usize];
        let along: [f32; 3] = from_fn(|axis| {
            ((voxel[axis] as f32 + 0.5 - voxels[axis].start as f32) / voxels[axis].len() as f32).clamp(0.0, 1.0)
        });
        let weight = |corner: usize| {
            (0..3).map(|axis| if corner >> axis & 1 == 1 { along[axis] } else { 1.0 - along[axis] }).product()
        };
        from_fn(|corner| (nodes[corner] as usize, weight(corner)))
    }

    /// The matrices, with masses in voxels. `corrected` gives an element's tensor with any grid correction.
    pub fn matrices(&self, corrected: impl Fn(&Hexahedron) -> Tensor3 + Sync) -> Matrices {
        let tensors: Vec<_> = self.elements.par_iter().map(&corrected).collect();
        let of_element = |(element, tensor): (&Hexahedron, Tensor3)| {
            let sides_mm: [f64; 3] = from_fn(|axis| element.voxels[axis].len() as f64 * self.grid.voxel_mm[axis]);
            let (mass, Tensor3(tensor)) =
                (element.material.phi * voxel_count(&element.voxels) as f64, tensor.mirrored_in_y());
            // The mean over the element of the product of two corners' functions, each differentiated along an axis or not.
            let mean = |a: usize, b: usize, along_a: usize, along_b: usize| {
                let factor = |axis: usize| {
                    let [slope_a, slope_b] =
                        [a, b].map(|corner| (2.0 * (corner >> axis & 1) as f64 - 1.0) / sides_mm[axis]);
                    match (axis == along_a, axis == along_b) {
                        (true, true) => slope_a * slope_b,
                        (true, false) => slope_a / 2.0,
                        (false, true) => slope_b / 2.0,
                        (false, false) => 1.0 / if (a ^ b) >> axis & 1 == 0 { 3.0 } else { 6.0 },
                    }
                };
                factor(0) * factor(1) * factor(2)
            };
            const UNDIFFERENTIATED: usize = 3;
            let stiffness =
                |a, b| (0..9).map(|entry| tensor[entry / 3][entry % 3] * mean(a, b, entry / 3, entry % 3)).sum::<f64>();
            ElementMatrices {
                nodes: element.nodes,
                mass: from_fn(|a| from_fn(|b| mass * mean(a, b, UNDIFFERENTIATED, UNDIFFERENTIATED))),
                stiffness: from_fn(|a| from_fn(|b| mass * stiffness(a, b))),
            }
        };
        Matrices::assemble(self.vertices.len(), self.elements.iter().zip(tensors).map(of_element))
    }
}
