//! Splits a mesh where an image's collagen parts it, so that barriers hold.
//!
//! Each connected part of an element becomes an element of its own. Two parts share a node only if their muscle touches near it,
//! directly or through other parts at that node.

use std::collections::HashMap;

use rayon::prelude::*;

use super::cells::Overlay;
use super::element_cells::ElementCells;
use super::tensors::{Division, ElementPart, MeshTensors};
use crate::error::Result;
use crate::progress::Progress;
use crate::tissue::network::DisjointSets;
use crate::volume::blocks::VolumeMaterial;

/// Muscle that touches across a face joins the nodes whose barycentric coordinate there is at least this, in a triangle and in a
/// tetrahedron. A narrow gap at one end of a face would otherwise be as wide as the element.
const LEAST_CONTACT_WEIGHTS: [f64; 2] = [0.25, 0.15];
/// An island with less muscle than this share of its element is set aside.
const LEAST_ISLAND_SHARE: f64 = 0.5;

/// An element with collagen in it or just beside it.
pub struct CutElement {
    pub element: usize,
    /// The material of each part, the largest first.
    pub materials: Vec<VolumeMaterial>,
    /// Where those lie, if there are several. Its `parts` are yet to be filled in.
    pub division: Option<Division>,
}

/// Gives the elements of `tensors` that are `cut` their parts, and those their nodes.
pub fn split(tensors: &mut MeshTensors, cut: Vec<CutElement>, overlay: &Overlay, progress: &Progress) -> Result<()> {
    progress.begin("Splitting the elements");
    let (mesh, mut is_cut) = (tensors.mesh().clone(), vec![false; tensors.parts.len()]);
    for CutElement { element, materials, division } in cut {
        let (whole, first_added) = (tensors.parts[element], tensors.parts.len() as u32);
        is_cut[element] = true;
        tensors.parts[element].material = materials.first().copied().unwrap_or_default();
        tensors.parts.extend(materials.iter().skip(1).map(|&material| ElementPart { material, ..whole }));
        let parts = [element as u32].into_iter().chain(first_added..).take(materials.len()).map(Some).collect();
        tensors.divisions.extend(division.map(|division| (element as u32, Division { parts, ..division })));
    }
    // Corner k of part n is numbered 4n + k.
    let mut sets = DisjointSets::new(4 * tensors.parts.len());
    let mut first_whole = vec![None; mesh.points_mm.len()];
    for element in (0..is_cut.len()).filter(|&element| !is_cut[element] && tensors.parts[element].material.phi > 0.0) {
        for (&node, corner) in mesh.nodes_of(element).iter().zip(4 * element as u32..) {
            sets.join(corner, *first_whole[node as usize].get_or_insert(corner));
        }
    }
    let elements = (0..is_cut.len()).into_par_iter().filter(|&element| is_cut[element]);
    let contacts = elements.map(|element| progress.check().and_then(|()| contacts(tensors, element, overlay)));
    contacts.collect::<Result<Vec<_>>>()?.into_iter().flatten().for_each(|[own, other]| sets.join(own, other));
    let roots: Vec<_> = (0..4 * tensors.parts.len() as u32).map(|corner| sets.root(corner)).collect();
    set_islands_aside(tensors, &roots, sets);
    number_nodes(tensors, &roots);
    drop_empty_parts(tensors);
    tensors.is_cut = is_cut;
    Ok(())
}

/// The pairs of corners that the muscle on an element's rim joins.
fn contacts(tensors: &MeshTensors, element: usize, overlay: &Overlay) -> Result<Vec<[u32; 2]>> {
    let (mesh, mut pairs) = (tensors.mesh(), Vec::new());
    let shape = mesh.shape(element).expect("an element that is cut is not degenerate");
    let cells = ElementCells::sample(&shape, overlay, Some(0))?;
    for (cell, holder) in cells.parts(mesh, element, &shape).rim {
        let at_mm = cells.cells.centre_mm(cell);
        let Some((own, other)) = tensors.part_at(element, at_mm).zip(tensors.part_at(holder, at_mm)) else { continue };
        let weights = shape.weights_at(at_mm);
        for corner in (0..weights.len()).filter(|&corner| weights[corner] >= LEAST_CONTACT_WEIGHTS[mesh.dimension - 2])
        {
            let shared = mesh.nodes_of(holder).iter().position(|&node| node == mesh.nodes_of(element)[corner]);
            pairs.extend(
                shared.map(|other_corner| [4 * own + corner, 4 * other + other_corner].map(|number| number as u32)),
            );
        }
    }
    pairs.sort_unstable();
    pairs.dedup();
    Ok(pairs)
}

/// Takes the muscle out of the parts of each small island, unless it is all that there is.
fn set_islands_aside(tensors: &mut MeshTensors, roots: &[u32], mut sets: DisjointSets) {
    roots.chunks(4).for_each(|own| own[1..].iter().for_each(|&other| sets.join(own[0], other)));
    let islands: Vec<_> = roots.iter().step_by(4).map(|&root| sets.root(root) as usize / 4).collect();
    let mut shares = vec![0.0; islands.len()];
    tensors.parts.iter().zip(&islands).for_each(|(part, &island)| shares[island] += part.material.phi);
    let least = shares.iter().copied().fold(0.0, f64::max).min(LEAST_ISLAND_SHARE);
    for number in (0..islands.len()).filter(|&number| shares[islands[number]] < least) {
        let ElementPart { element, material, .. } = &mut tensors.parts[number];
        match tensors.divisions.get_mut(element) {
            Some(division) => {
                division.parts.iter_mut().for_each(|part| _ = part.take_if(|part| *part as usize == number))
            }
            // An element of one part has no division to remember its muscle.
            None => continue,
        }
        *material = VolumeMaterial::default();
    }
}

/// At each of the mesh's nodes, the corners that hold the most muscle keep its number, and the others get new ones.
fn number_nodes(tensors: &mut MeshTensors, roots: &[u32]) {
    let (mesh, mut shares) = (tensors.mesh().clone(), vec![0.0; roots.len()]);
    let corners: Vec<_> = (0..roots.len())
        .filter(|&corner| corner % 4 <= mesh.dimension && tensors.parts[corner / 4].material.phi > 0.0)
        .collect();
    let mut keepers = vec![None; mesh.points_mm.len()];
    for &corner in &corners {
        let (part, root) = (&tensors.parts[corner / 4], roots[corner] as usize);
        shares[root] += part.material.phi;
        let keeper = keepers[part.nodes[corner % 4] as usize].get_or_insert(root);
        *keeper = if shares[root] > shares[*keeper] { root } else { *keeper };
    }
    let mut added = HashMap::new();
    for corner in corners {
        let (node, root) = (&mut tensors.parts[corner / 4].nodes[corner % 4], roots[corner] as usize);
        if keepers[*node as usize] != Some(root) {
            *node = *added.entry(root).or_insert_with(|| {
                tensors.added_nodes.push(*node);
                (mesh.points_mm.len() + tensors.added_nodes.len() - 1) as u32
            });
        }
    }
}

/// Removes the added parts that were set aside. An element whose first part was set aside takes its next in that place.
fn drop_empty_parts(tensors: &mut MeshTensors) {
    let elements = tensors.mesh().element_count();
    let added = tensors.parts.split_off(elements);
    for (part, before) in added.into_iter().zip(elements as u32..).filter(|(part, _)| part.material.phi > 0.0) {
        let is_first = tensors.parts[part.element as usize].material.phi == 0.0;
        let after = if is_first { part.element } else { tensors.parts.len() as u32 };
        if is_first {
            tensors.parts[part.element as usize] = part
        } else {
            tensors.parts.push(part)
        }
        let numbers = tensors.divisions.get_mut(&part.element).into_iter().flat_map(|division| &mut division.parts);
        numbers.filter(|number| **number == Some(before)).for_each(|number| *number = Some(after));
    }
}
