//! What a simulation needs to know of the tissue: its nodes, their masses and positions, and how they are coupled.

use super::solver::Solver;
use super::sparse::SparseSolver;
use crate::cell::prepared::Cell;
use crate::error::Result;
use crate::tissue::matrices::Matrices;

/// A point in space, in mm. A sheet lies in the plane z = 0.
pub type PositionMm = [f64; 3];

pub fn distance_mm(from: PositionMm, to: PositionMm) -> f64 {
    from.iter().zip(to).map(|(from, to)| (to - from).powi(2)).sum::<f64>().sqrt()
}

/// Tissue of any shape and dimension. Cells, stimuli and the observers that follow nodes see it through this trait alone.
pub trait Geometry: Send + Sync {
    /// The length of a list with a value for each node.
    fn node_count(&self) -> usize;
    fn position_mm(&self, node: usize) -> PositionMm;
    /// About how much tissue a node stands for: mm² of a sheet, or mm³ of a volume.
    fn mass(&self, node: usize) -> f64;
    /// Visits each node that conducts straight into this one, once or more.
    fn visit_neighbours(&self, node: usize, visit: impl FnMut(usize));
    /// The solver that suits this geometry, with every node at the cell's rest.
    fn solver(&self, cell: &Cell) -> Result<Box<dyn Solver>>;

    /// Marks and returns all that is joined to `starts` by nodes which were not marked before.
    fn flood(&self, starts: impl IntoIterator<Item = usize>, is_marked: &mut [bool]) -> Vec<usize> {
        let mut is_new = |node: usize| !std::mem::replace(&mut is_marked[node], true);
        let mut found: Vec<_> = starts.into_iter().filter(|&start| is_new(start)).collect();
        let mut next = 0;
        while let Some(&node) = found.get(next) {
            self.visit_neighbours(node, |other| found.extend(is_new(other).then_some(other)));
            next += 1;
        }
        found
    }
}

/// The least that makes a geometry: a mass, a stiffness, and where the nodes lie. The matrices are in mm.
pub struct Mesh {
    pub matrices: Matrices,
    pub positions_mm: Vec<PositionMm>,
}

impl Geometry for Mesh {
    fn node_count(&self) -> usize {
        self.positions_mm.len()
    }

    fn position_mm(&self, node: usize) -> PositionMm {
        self.positions_mm[node]
    }

    fn mass(&self, node: usize) -> f64 {
        self.matrices.masses[node].into()
    }

    fn visit_neighbours(&self, node: usize, visit: impl FnMut(usize)) {
        self.matrices.row(node).iter().map(|entry| entry.other as usize).for_each(visit);
    }

    fn solver(&self, cell: &Cell) -> Result<Box<dyn Solver>> {
        Ok(Box::new(SparseSolver::of_matrices(&self.matrices, cell)))
    }
}
