//! A user's own mesh as a CARP mesh. Its nodes and elements keep their numbers.
//!
//! openCARP takes properties by tag. So clean elements keep their tag, and the others add a multiple of a power of ten to it.

use std::collections::{BTreeMap, HashMap};
use std::io::{self, Write};

use fibrolens_engine::error::{Result, refuse};
use fibrolens_engine::mesh::tensors::{ElementPart, MeshTensors};
use fibrolens_engine::tissue::noise::hash;
use fibrolens_engine::volume::blocks::VolumeMaterial;
use fibrolens_engine::volume::fibres::Direction;

use super::mesh::{Binned, CarpElement, CarpMesh, LESSER_PART_RANK, PARITY_RANKS, Tag};
use super::parameters::S_PER_M_IN_MM2_PER_MS;

/// An element with no muscle keeps its place with this φ and no conductivity, since openCARP needs a mass at every node.
const LEAST_PHI: f64 = 0.01;

/// What openCARP is told of one element.
struct Conduction {
    /// φ times each eigenvalue of the tensor, in mm²/ms.
    values: [f64; 3],
    directions: [Direction; 2],
    /// Whether it is healthy muscle throughout, so that its values need no bin.
    is_exact: bool,
}

fn conduction_of(tensors: &MeshTensors, part: &ElementPart) -> Conduction {
    let (element, VolumeMaterial { phi, tensor }) = (part.element as usize, part.material);
    let Some(shape) = tensors.mesh().shape(element) else {
        return Conduction { values: [0.0; 3], directions: [[1.0, 0.0, 0.0], [0.0, 1.0, 0.0]], is_exact: true };
    };
    let ([fibre, sheet, _], [along, across]) =
        (tensors.muscle.frame(element, &shape), tensors.muscle.diffusivities_mm2_per_ms(element));
    let [(most, first), (middle, second), (least, _)] = tensor.eigenpairs();
    let is_unmixed = tensors.muscle.mix_in(element).is_none_or(|mix| mix.regions[mix.main_region] == 1.0);
    if phi == 0.0 || phi == 1.0 && is_unmixed && tensor == tensors.muscle.tensor(element, &shape) {
        return Conduction {
            values: [along, across, across].map(|value| phi * value),
            directions: [fibre, sheet],
            is_exact: true,
        };
    }
    let values = [most, middle, if shape.normal.is_some() { middle } else { least }].map(|value| phi * value.max(0.0));
    Conduction { values, directions: if most > 1e-12 { [first, second] } else { [fibre, sheet] }, is_exact: false }
}

/// The index of a value in a list from some index on. The value is added if it is not there.
fn index_in<T: PartialEq>(list: &mut Vec<T>, from: usize, value: T) -> usize {
    let known = list[from..].iter().position(|known| *known == value).map(|place| from + place);
    list.extend(known.is_none().then_some(value));
    known.unwrap_or(list.len() - 1)
}

impl CarpMesh {
    pub fn of_own_mesh(tensors: &MeshTensors, stimulated: Vec<Vec<usize>>) -> Result<Self> {
        let (mesh, conduction) =
            (tensors.mesh(), Vec::from_iter(tensors.parts.iter().map(|part| conduction_of(tensors, part))));
        let inexact = tensors.parts.iter().zip(&conduction).filter(|(_, own)| !own.is_exact);
        let (conducting, phis): (Vec<_>, Vec<_>) =
            inexact.map(|(part, own)| (own.values, part.material.phi.max(LEAST_PHI))).unzip();
        let mut binned = Binned::new(&conducting, &phis);
        if phis.is_empty() {
            (binned.conductivities, binned.phis) = Default::default();
        }
        let (first_exact, mut binned_so_far, mut elements) =
            ([binned.conductivities.len(), binned.phis.len()], 0, Vec::new());
        let mut clean_counts = BTreeMap::<Tag, usize>::new();
        for (number, (part, Conduction { values, directions, is_exact })) in
            tensors.parts.iter().zip(conduction).enumerate()
        {
            let (element, phi) = (part.element as usize, part.material.phi);
            let (region, own) = (tensors.muscle.mix_in(element).map_or(0, |mix| mix.main_region), mesh.tags[element]);
            let tag = if is_exact {
                let conductivity = index_in(&mut binned.conductivities, first_exact[0], values);
                Tag {
                    rank: if phi > 0.0 { 0 } else { LESSER_PART_RANK },
                    region,
                    phi: index_in(&mut binned.phis, first_exact[1], phi.max(LEAST_PHI)),
                    conductivity,
                    own,
                }
            } else {
                binned_so_far += 1;
                let rank = if number < mesh.element_count() {
                    PARITY_RANKS[hash(0, number as i64, 0) as usize % PARITY_RANKS.len()]
                } else {
                    LESSER_PART_RANK
                };
                Tag { rank, region, own, ..binned.tag_of(binned_so_far - 1) }
            };
            if is_exact && phi > 0.0 {
                *clean_counts.entry(tag).or_default() += 1;
            }
            elements.push(CarpElement {
                nodes: tensors.nodes_of(part).iter().map(|&node| node as usize).collect(),
                directions,
                tag,
            });
        }
        let points =
            (0..tensors.node_count() as u32).map(|node| mesh.points_mm[tensors.original_of(node) as usize]).collect();
        let mut carp = Self::of(points, elements, binned, stimulated);
        carp.numbers = numbers_of(&carp.tags, &clean_counts)?;
        Ok(carp)
    }

    /// A row for each tag of the files, with the user's own tag and what openCARP is told of it.
    pub fn tags_csv(&self, out: &mut dyn Write) -> io::Result<()> {
        writeln!(out, "tag,original,region,phi,g_il_s_per_m,g_it_s_per_m,g_in_s_per_m")?;
        for (number, Tag { region, phi, conductivity, own, .. }) in
            BTreeMap::from_iter(self.numbers.iter().zip(&self.tags))
        {
            let [along, across, normal] =
                self.binned.conductivities[*conductivity].map(|value| (value * S_PER_M_IN_MM2_PER_MS) as f32);
            writeln!(out, "{number},{own},{region},{},{along:?},{across:?},{normal:?}", self.binned.phis[*phi] as f32)?;
        }
        Ok(())
    }
}

/// What the files call each tag. Among those of clean muscle that come from one of the user's, the commonest keeps its number.
fn numbers_of(tags: &[Tag], clean_counts: &BTreeMap<Tag, usize>) -> Result<Vec<i32>> {
    let [least, most] =
        tags.iter().fold([0_i64; 2], |[least, most], tag| [least.min(tag.own.into()), most.max(tag.own.into())]);
    let stride = 10_i64.pow((most - least).max(10).ilog10() + 1);
    let mut by_count: Vec<_> = clean_counts.iter().collect();
    by_count.sort_by_key(|&(_, count)| count);
    let (keepers, mut multiples): (HashMap<_, _>, HashMap<_, i64>) =
        (by_count.into_iter().map(|(tag, _)| (tag.own, tag)).collect(), HashMap::new());
    let number = |tag: &Tag| {
        if keepers.get(&tag.own) == Some(&tag) {
            return Some(tag.own);
        }
        let multiple = multiples.entry(tag.own).or_default();
        *multiple += 1;
        i32::try_from(i64::from(tag.own) + *multiple * stride).ok()
    };
    let Some(numbers) = tags.iter().map(number).collect() else {
        refuse!(
            "The mesh's tags reach {most}, which leaves no room in openCARP's for the regions of fibrosis. Number them from 1."
        );
    };
    Ok(numbers)
}
