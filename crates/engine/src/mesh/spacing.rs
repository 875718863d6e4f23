//! The spacing that a plane wave feels in a mesh, which depends on its direction and on the tensor.
//!
//! Each edge passes current between nodes that lie some way apart along the wave's direction. The spacing is the geometric mean of
//! those steps, weighted by what each adds to the diffusivity that way. On a regular cable, that is the distance between nodes.

use rayon::prelude::*;

use super::shape::{Shape, offset};
use super::simplices::SimplexMesh;
use crate::volume::fibres::{Direction, dot};
use crate::volume::tensor::Tensor3;

/// An element's spacing is held within this factor of its side. Obtuse corners give edges negative weights, which can cancel the rest.
const LARGEST_FACTOR: f64 = 4.0;

/// The logarithm of an element's own spacing in mm along a unit vector, in which its tensor conducts.
pub fn log_spacing(shape: &Shape, tensor: Tensor3, way: Direction) -> f64 {
    let (corners_mm, slopes) = (&shape.corners_mm, &shape.gradients_per_mm);
    let of_edge = |(from, to): (usize, usize)| {
        let step_mm = dot(way, offset(corners_mm[from], corners_mm[to])).abs().max(f64::MIN_POSITIVE);
        -dot(slopes[from], tensor.apply(slopes[to])) * step_mm.powi(2) * step_mm.ln()
    };
    let edges = (1..corners_mm.len()).flat_map(|to| (0..to).map(move |from| (from, to)));
    edges.map(of_edge).sum::<f64>() / dot(way, tensor.apply(way))
}

/// The logarithm of the spacing around each node, as a tensor whose product with a unit vector on both sides gives the one that way.
pub struct Spacings<'a> {
    mesh: &'a SimplexMesh,
    at_nodes: Vec<Tensor3>,
}

impl<'a> Spacings<'a> {
    /// `tensor_of` gives each element's tensor, which must conduct in all directions within the element.
    pub fn new(mesh: &'a SimplexMesh, tensor_of: impl Fn(usize, &Shape) -> Tensor3 + Sync) -> Self {
        let of_element = |element: usize| {
            let Some(shape) = mesh.shape(element) else { return Default::default() };
            let tensor = tensor_of(element, &shape);
            let mut pairs = tensor.eigenpairs();
            pairs[..mesh.dimension].iter_mut().for_each(|(value, way)| *value = log_spacing(&shape, tensor, *way));
            // A triangle has none along its normal, but its neighbours may be tilted against it.
            pairs[2].0 = if mesh.dimension == 2 { pairs[0].0.midpoint(pairs[1].0) } else { pairs[2].0 };
            (Tensor3::of_eigenpairs(pairs).times(shape.size), shape.size)
        };
        let of_elements: Vec<(Tensor3, f64)> = (0..mesh.element_count()).into_par_iter().map(of_element).collect();
        let at_node = |node: usize| {
            let around = mesh.elements_at(node as u32).iter().map(|&element| of_elements[element as usize]);
            let (sum, size) =
                around.fold((Tensor3::default(), 0.0), |(sum, size), (own, own_size)| (sum.plus(own), size + own_size));
            sum.times(1.0 / size)
        };
        Self { mesh, at_nodes: (0..mesh.points_mm.len()).into_par_iter().map(at_node).collect() }
    }

    /// The mean over an element's nodes.
    pub fn around(&self, element: usize, shape: &Shape) -> Tensor3 {
        let nodes = self.mesh.nodes_of(element);
        let mean = nodes.iter().fold(Tensor3::default(), |sum, &node| {
            sum.plus(self.at_nodes[node as usize].times(1.0 / nodes.len() as f64))
        });
        let (log_side, reach) = (shape.side_mm().ln(), LARGEST_FACTOR.ln());
        mean.map_eigenvalues(|log_mm| log_mm.clamp(log_side - reach, log_side + reach))
    }
}
