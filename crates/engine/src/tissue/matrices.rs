//! The mass and stiffness matrices of any mesh, whatever its elements and its dimension.

use bytemuck::{Pod, Zeroable};
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use crate::transfer::raw;

/// A mesh's mass and stiffness matrices. Both are symmetric and the rows of the stiffness sum to zero, so only the entries
/// off the diagonal are kept.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Matrices {
    /// The sum of each row of the mass matrix.
    #[serde(with = "raw")]
    pub masses: Vec<f32>,
    /// Where each node's entries start, and where the last one's end.
    #[serde(with = "raw")]
    starts: Vec<usize>,
    #[serde(with = "raw")]
    entries: Vec<MatrixEntry>,
}

/// The entries of both matrices in the column of another node.
#[derive(Clone, Copy, Debug, Default, Pod, Zeroable)]
#[repr(C)]
pub struct MatrixEntry {
    pub other: u32,
    pub mass: f32,
    /// The entry of the stiffness matrix, in units of mass per ms.
    pub stiffness: f32,
}

/// The nodes and the matrices of an element with `N` corners, which may share nodes.
pub struct ElementMatrices<const N: usize> {
    pub nodes: [u32; N],
    pub mass: [[f64; N]; N],
    pub stiffness: [[f64; N]; N],
}

impl Matrices {
    /// Sums the elements' matrices. Every node must belong to an element that has mass.
    pub fn assemble<const N: usize>(nodes: usize, elements: impl Iterator<Item = ElementMatrices<N>>) -> Self {
        let mut masses = vec![0.0; nodes];
        let mut rows = vec![Vec::<MatrixEntry>::new(); nodes];
        for ElementMatrices { nodes, mass, stiffness } in elements {
            for (own, &node) in nodes.iter().enumerate() {
                masses[node as usize] += mass[own].iter().sum::<f64>() as f32;
                let row = &mut rows[node as usize];
                for (corner, &other) in nodes.iter().enumerate().filter(|&(_, &other)| other != node) {
                    let place = row.iter().position(|entry| entry.other == other).unwrap_or(row.len());
                    row.resize(row.len().max(place + 1), MatrixEntry { other, ..MatrixEntry::default() });
                    row[place].mass += mass[own][corner] as f32;
                    row[place].stiffness += stiffness[own][corner] as f32;
                }
            }
        }
        let ends = rows.iter().scan(0, |end, row| {
            *end += row.len();
            Some(*end)
        });
        let starts = std::iter::once(0).chain(ends).collect();
        Self { masses, starts, entries: rows.into_par_iter().flatten_iter().collect() }
    }

    pub fn row(&self, node: usize) -> &[MatrixEntry] {
        &self.entries[self.starts[node]..self.starts[node + 1]]
    }
}
