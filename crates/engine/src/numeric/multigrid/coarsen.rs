//! Makes the nodes and the links of a coarser level.

use rayon::prelude::*;

use super::{Lattice, Links, Place};
use crate::numeric::conjugate_gradients::{CHUNK, vector_of};

/// The aggregate of a node with no links, which smoothing solves exactly.
pub const NO_AGGREGATE: u32 = u32::MAX;
/// An axis is halved if its strength is at least this share of the greatest.
const LEAST_STRENGTH_SHARE: f64 = 0.3;

/// Lists that lie one after another.
struct Lists<T> {
    /// Where each list starts, and then where the last ends.
    starts: Vec<u32>,
    items: Vec<T>,
}

impl<T> Lists<T> {
    #[inline(always)]
    fn get(&self, list: usize) -> &[T] {
        &self.items[self.starts[list] as usize..self.starts[list + 1] as usize]
    }
}

pub struct LinkLists(Lists<(u32, f32)>);

impl Links for LinkLists {
    #[inline(always)]
    fn of(&self, node: usize) -> impl Iterator<Item = (usize, f32)> {
        self.0.get(node).iter().map(|&(other, conductance)| (other as usize, conductance))
    }
}

/// The nodes of a coarser level. Each is a connected set of finer nodes within one coarser cell.
pub struct Aggregates {
    pub of_node: Vec<u32>,
    members: Lists<u32>,
}

impl Aggregates {
    /// The aggregates, their places and their lattice. None if no node has a link.
    pub fn of(links: &impl Links, places: &[Place], lattice: Lattice) -> Option<(Self, Vec<Place>, Lattice)> {
        let (coarse, shifts) = halved(lattice);
        let coarse_place = |node: usize| -> Place { std::array::from_fn(|axis| places[node][axis] >> shifts[axis]) };
        let mut of_node = roots(links, places.len(), |node, other| coarse_place(node) == coarse_place(other));
        let key = |root: usize| {
            let place @ [x, y, z] = coarse_place(root);
            (coarse.colour(place) as u16, z, y, x, root as u32)
        };
        let is_root = |&node: &usize| of_node[node] as usize == node;
        let mut keys: Vec<_> = (0..places.len()).into_par_iter().with_min_len(CHUNK).filter(is_root).map(key).collect();
        if keys.is_empty() {
            return None;
        }
        keys.par_sort();
        let mut number_of_root = vec![0; places.len()];
        keys.iter().zip(0..).for_each(|(&(.., root), number)| number_of_root[root as usize] = number);
        let linked = of_node.par_iter_mut().with_min_len(CHUNK).filter(|root| **root != NO_AGGREGATE);
        linked.for_each(|root| *root = number_of_root[*root as usize]);
        let members = members(&of_node, keys.len());
        Some((Self { of_node, members }, keys.iter().map(|&(_, z, y, x, _)| [x, y, z]).collect(), coarse))
    }

    fn count(&self) -> usize {
        self.members.starts.len() - 1
    }

    pub fn first_member(&self, aggregate: usize) -> usize {
        self.members.get(aggregate)[0] as usize
    }

    /// The sum of a value over each aggregate's nodes.
    pub fn sums(&self, value: impl Fn(usize) -> f32 + Sync) -> Vec<f32> {
        vector_of(self.count(), |aggregate| self.members.get(aggregate).iter().map(|&node| value(node as usize)).sum())
    }

    /// The links between the aggregates, each of which is the sum of those between their nodes.
    pub fn links(&self, finer: &impl Links) -> LinkLists {
        let of_chunk = |first: usize| {
            let (mut counts, mut links) = (Vec::new(), Vec::<(u32, f32)>::new());
            for aggregate in first..self.count().min(first + CHUNK) {
                let start = links.len();
                for (node, conductance) in self.members.get(aggregate).iter().flat_map(|&node| finer.of(node as usize))
                {
                    let other = self.of_node[node];
                    if other as usize != aggregate {
                        match links[start..].iter_mut().find(|(known, _)| *known == other) {
                            Some((_, sum)) => *sum += conductance,
                            None => links.push((other, conductance)),
                        }
                    }
                }
                counts.push((links.len() - start) as u32);
            }
            (counts, links)
        };
        let (counts, links): (Vec<_>, Vec<_>) = (0..self.count()).into_par_iter().step_by(CHUNK).map(of_chunk).unzip();
        LinkLists(Lists { starts: starts_of(counts.into_iter().flatten()), items: links.concat() })
    }
}

/// The coarser lattice, and for each axis 1 if it has been halved.
fn halved(lattice: Lattice) -> (Lattice, [u16; 3]) {
    let Lattice { size, strengths, .. } = lattice;
    let greatest = (0..3).filter(|&axis| size[axis] > 1).map(|axis| strengths[axis]).fold(0.0, f64::max);
    let shifts = strengths.map(|strength| u16::from(strength >= LEAST_STRENGTH_SHARE * greatest));
    let size = std::array::from_fn(|axis| size[axis].div_ceil(1 << shifts[axis]));
    let strengths = std::array::from_fn(|axis| strengths[axis] / f64::from(1 << (2 * shifts[axis])));
    (Lattice { size, strengths, ..lattice }, shifts)
}

/// For each node, the lowest that it is joined to by links for which `joins` is true, or [`NO_AGGREGATE`] if it has no link at all.
fn roots(links: &impl Links, count: usize, joins: impl Fn(usize, usize) -> bool) -> Vec<u32> {
    let has_link = |node: usize| links.of(node).any(|(other, _)| other != node);
    let mut parents = vector_of(count, |node| if has_link(node) { node as u32 } else { NO_AGGREGATE });
    let root_of = |parents: &[u32], mut node: usize| {
        while parents[node] as usize != node {
            node = parents[node] as usize;
        }
        node
    };
    for node in 0..count {
        for (other, _) in links.of(node).filter(|&(other, _)| other < node && joins(node, other)) {
            let (a, b) = (root_of(&parents, node), root_of(&parents, other));
            parents[a.max(b)] = a.min(b) as u32;
        }
    }
    // A parent comes before its child, and so has its root already.
    for node in 0..count {
        parents[node] = parents.get(parents[node] as usize).copied().unwrap_or(NO_AGGREGATE);
    }
    parents
}

fn starts_of(counts: impl Iterator<Item = u32>) -> Vec<u32> {
    let ends = counts.scan(0, |end, count| {
        *end += count;
        Some(*end)
    });
    [0].into_iter().chain(ends).collect()
}

fn members(of_node: &[u32], count: usize) -> Lists<u32> {
    let linked = || of_node.iter().zip(0..).filter(|(aggregate, _)| **aggregate != NO_AGGREGATE);
    let mut counts = vec![0; count];
    linked().for_each(|(&aggregate, _)| counts[aggregate as usize] += 1);
    let starts = starts_of(counts.into_iter());
    let (mut next, mut items) = (starts.clone(), vec![0; starts[count] as usize]);
    for (&aggregate, node) in linked() {
        items[next[aggregate as usize] as usize] = node;
        next[aggregate as usize] += 1;
    }
    Lists { starts, items }
}
