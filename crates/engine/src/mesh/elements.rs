//! The finite element model of a homogenised mesh.

use std::array::from_fn;
use std::sync::Arc;

use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::averaging::each_with_progress;
use super::correction::{Corrected, MeshCalibration};
use super::shape::{Mass, PerCorner, Shape, offset};
use super::spacing::Spacings;
use super::tensors::{ElementPart, MeshTensors};
use crate::cell::spec::CellSpec;
use crate::error::{Result, refuse};
use crate::homogenise::correction::{Correction, LEAST_PART_SHARE};
use crate::progress::Progress;
use crate::simulate::geometry::PositionMm;
use crate::tissue::matrices::Matrices;
use crate::tissue::region_map::{MOST_REGIONS, Shares, wholly};
use crate::transfer::{raw, shared};
use crate::volume::blocks::VolumeMaterial;
use crate::volume::fibres::dot;
use crate::volume::grid::z_order;
use crate::volume::tensor::Tensor3;

/// The unknown of a node that holds no muscle.
const NO_UNKNOWN: u32 = u32::MAX;
/// A corner that no other part shares is folded away if its part is no more than this share of the element. The part conducts
/// nothing towards that corner, so it would fire late or never.
const LARGEST_FOLDED_PHI: f64 = 0.5;
/// An element with less muscle than this conducts no wave, and would only give the solver nodes with no mass.
const LEAST_PHI: f64 = 1e-4;
/// The spacing of a usual mesh, which the uniform correction takes for all of it.
const USUAL_SPACING_EDGES: f64 = 0.7;

#[derive(Debug, Serialize, Deserialize)]
pub struct ElementModel {
    #[serde(with = "shared")]
    pub tensors: Arc<MeshTensors>,
    /// For each node of the split mesh, its unknown or [`NO_UNKNOWN`]. A corner that was folded away has that of another.
    #[serde(with = "raw")]
    unknown_of: Vec<u32>,
    /// For each unknown, the node of the user's mesh that it lies on. Unknowns that lie together are numbered together.
    #[serde(with = "raw")]
    pub nodes: Vec<u32>,
    /// Masses are in mm² of a surface, or mm³ of a solid.
    pub matrices: Matrices,
    /// The share of the muscle whose wave should be slower than any that its elements can carry.
    pub too_slow_share: f64,
}

/// The parts that hold muscle.
fn live_parts(tensors: &MeshTensors) -> impl Iterator<Item = (usize, &ElementPart)> {
    tensors.parts.iter().enumerate().filter(|(_, part)| part.material.phi >= LEAST_PHI)
}

/// For each node, the one whose voltage it has, which is itself unless it is a free corner of a small part.
fn folded(tensors: &MeshTensors) -> Vec<u32> {
    let (mut hosts, mut users) = (Vec::from_iter(0..tensors.node_count() as u32), vec![0_u32; tensors.node_count()]);
    live_parts(tensors).flat_map(|(_, part)| tensors.nodes_of(part)).for_each(|&node| users[node as usize] += 1);
    for (_, part) in live_parts(tensors)
        .filter(|(_, part)| tensors.may_be_split(part.element as usize) && part.material.phi <= LARGEST_FOLDED_PHI)
    {
        let nodes = tensors.nodes_of(part);
        let host = nodes.iter().copied().max_by_key(|&node| users[node as usize]).unwrap_or_default();
        nodes.iter().filter(|&&node| users[node as usize] == 1).for_each(|&node| hosts[node as usize] = host);
    }
    hosts
}

impl ElementModel {
    /// `cells` has the cell of each kind that the regions have.
    pub fn new(
        tensors: Arc<MeshTensors>,
        correction: Correction,
        cells: &[CellSpec],
        progress: &Progress,
    ) -> Result<Self> {
        let (mesh, hosts) = (tensors.mesh(), folded(&tensors));
        let mut unknown_of = vec![NO_UNKNOWN; hosts.len()];
        live_parts(&tensors)
            .flat_map(|(_, part)| tensors.nodes_of(part))
            .for_each(|&node| unknown_of[hosts[node as usize] as usize] = 0);
        let mut kept: Vec<_> = (0..hosts.len() as u32).filter(|&node| unknown_of[node as usize] == 0).collect();
        if kept.is_empty() {
            refuse!("The mesh has no muscle left, so there is nothing to conduct. Give it less fibrosis.");
        }
        let spacing_mm = mesh.edge_mm.max(mesh.size_mm().into_iter().fold(0.0, f64::max) / f64::from(u16::MAX));
        kept.par_sort_by_cached_key(|&node| {
            let at_mm = offset(mesh.bounds_mm[0], mesh.points_mm[tensors.original_of(node) as usize]);
            z_order(at_mm.map(|mm| (mm / spacing_mm) as usize))
        });
        kept.iter().zip(0..).for_each(|(&node, unknown)| unknown_of[node as usize] = unknown);
        let unknown_of: Vec<_> = hosts.iter().map(|&host| unknown_of[host as usize]).collect();
        let corrected = corrected_tensors(&tensors, correction, cells, progress)?;
        progress.begin("Assembling the elements");
        let mut too_slow_mass = 0.0;
        let mass = if correction == Correction::None { Mass::Consistent } else { Mass::Lumped };
        let elements = live_parts(&tensors).filter_map(|(number, part)| {
            let (shape, Corrected { tensor, is_too_slow }) = (mesh.shape(part.element as usize)?, &corrected[number]);
            too_slow_mass += f64::from(*is_too_slow) * part.material.phi * shape.size;
            let unknowns: PerCorner<_> = tensors.nodes_of(part).iter().map(|&node| unknown_of[node as usize]).collect();
            Some(shape.matrices(&unknowns, VolumeMaterial { tensor: *tensor, ..part.material }, mass))
        });
        let matrices = Matrices::assemble(kept.len(), elements);
        let too_slow_share = too_slow_mass / matrices.masses.iter().map(|&mass| f64::from(mass)).sum::<f64>();
        let nodes = kept.iter().map(|&node| tensors.original_of(node)).collect();
        Ok(Self { unknown_of, nodes, matrices, too_slow_share, tensors })
    }

    /// The unknown at each corner of a part. None if the part holds no muscle.
    #[inline]
    pub fn unknowns_of(&self, part: usize) -> Option<PerCorner<usize>> {
        let part = Some(&self.tensors.parts[part]).filter(|part| part.material.phi >= LEAST_PHI)?;
        Some(self.tensors.nodes_of(part).iter().map(|&node| self.unknown_of[node as usize] as usize).collect())
    }

    /// The unknown of a node of the split mesh.
    pub fn unknown_at(&self, node: usize) -> Option<usize> {
        Some(self.unknown_of[node]).filter(|&unknown| unknown != NO_UNKNOWN).map(|unknown| unknown as usize)
    }

    /// Each part that holds muscle: its number, its element's shape, and its unknowns.
    pub fn live(&self) -> impl Iterator<Item = (usize, &ElementPart, Shape, PerCorner<usize>)> {
        let mesh = self.tensors.mesh();
        live_parts(&self.tensors).filter_map(|(number, part)| {
            Some((number, part, mesh.shape(part.element as usize)?, self.unknowns_of(number)?))
        })
    }

    /// Each unknown's shares of the cells: their mean over the muscle that it stands for.
    pub fn shares(&self) -> Vec<Shares> {
        let mut sums = vec![[0.0; MOST_REGIONS]; self.nodes.len()];
        for (_, part, shape, unknowns) in self.live() {
            let cells = self.tensors.muscle.mix_in(part.element as usize).map_or(wholly(0), |mix| mix.cells);
            let mass = (part.material.phi * shape.size / unknowns.len() as f64) as f32;
            for unknown in unknowns {
                sums[unknown] =
                    from_fn(|kind| sums[unknown][kind] + cells[kind] * mass / self.matrices.masses[unknown]);
            }
        }
        // A node inside a region must be wholly of it, whatever the rounding.
        sums.into_iter().map(|sums| sums.map(|share| share / sums.iter().sum::<f32>())).collect()
    }

    /// The weight of each unknown's voltage in the sum of the diffusion currents times a lead field. The currents are those of the
    /// uncorrected tensors, since the correction stands for no current.
    pub fn voltage_weights(&self, lead: impl Fn(PositionMm) -> f64) -> Vec<f32> {
        let at_nodes: Vec<_> =
            self.nodes.iter().map(|&node| lead(self.tensors.mesh().points_mm[node as usize])).collect();
        let mut weights = vec![0.0; self.nodes.len()];
        for (_, part, shape, unknowns) in self.live() {
            let flux = part.material.tensor.apply(shape.gradient_of(unknowns.iter().map(|&unknown| at_nodes[unknown])));
            for (unknown, &slope) in unknowns.into_iter().zip(&shape.gradients_per_mm) {
                weights[unknown] -= (part.material.phi * shape.size * dot(flux, slope)) as f32;
            }
        }
        weights
    }
}

/// The tensor of each part, with the grid correction.
fn corrected_tensors(
    tensors: &MeshTensors,
    correction: Correction,
    cells: &[CellSpec],
    progress: &Progress,
) -> Result<Vec<Corrected>> {
    let (muscle, mesh) = (&tensors.muscle, tensors.mesh());
    let scaled = |factor: f64| {
        tensors
            .parts
            .iter()
            .map(|part| Corrected { tensor: part.material.tensor.times(factor), is_too_slow: false })
            .collect()
    };
    if correction == Correction::None {
        return Ok(scaled(1.0));
    }
    progress.begin("Calibrating the mesh");
    let calibrations: Vec<_> = cells.iter().map(|cell| MeshCalibration::of(cell, mesh.dimension)).collect();
    if correction == Correction::Uniform {
        let along =
            Tensor3::diagonal(from_fn(|axis| if axis < mesh.dimension { muscle.along_mm2_per_ms } else { 0.0 }));
        let log_spacings = Tensor3::alike((USUAL_SPACING_EDGES * mesh.edge_mm).ln());
        return Ok(scaled(calibrations[0].corrected(along, log_spacings).tensor.0[0][0] / muscle.along_mm2_per_ms));
    }
    let calibration_of = |element: usize| &calibrations[muscle.mix_in(element).map_or(0, |mix| mix.main_cell)];
    // The spacing depends on how anisotropic the corrected tensor is, so it is found twice.
    let first = Spacings::new(mesh, |element, shape| muscle.tensor(element, shape));
    let spacings = Spacings::new(mesh, |element, shape| {
        calibration_of(element).corrected(muscle.tensor(element, shape), first.around(element, shape)).tensor
    });
    let correct = |part: &ElementPart| {
        let (element, VolumeMaterial { phi, mut tensor }) = (part.element as usize, part.material);
        let Some(shape) = mesh.shape(element).filter(|_| phi >= LEAST_PHI) else {
            return Corrected { tensor, is_too_slow: false };
        };
        if tensors.may_be_split(element) {
            let [along, across] = muscle.diffusivities_mm2_per_ms(element);
            let in_element = shape.normal.map_or(Tensor3::alike(1.0), |normal| Tensor3::of_fibres(0.0, 1.0, normal));
            tensor =
                tensor.map_eigenvalues(|value| value.max(LEAST_PART_SHARE * along.min(across))).within(in_element.0);
        }
        calibration_of(element).corrected(tensor, spacings.around(element, &shape))
    };
    let chunks: Vec<_> = tensors.parts.chunks(256).collect();
    Ok(each_with_progress(&chunks, progress, |parts, _| Ok(parts.iter().map(correct).collect::<Vec<_>>()))?
        .into_iter()
        .flatten()
        .collect())
}
