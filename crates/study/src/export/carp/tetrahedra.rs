//! The homogenised volume as a CARP mesh. Each hexahedron is cut into the six tetrahedra around its diagonal, so that their faces meet.

use std::array::from_fn;

use fibrolens_engine::tissue::grid::Grid;
use fibrolens_engine::volume::diffusivity::VolumeDiffusivity;
use fibrolens_engine::volume::elements::{HexMesh, Hexahedron};
use fibrolens_engine::volume::model::VolumeModel;

use super::mesh::{Binned, CarpElement, CarpMesh, Tag};
use crate::experiment::placement::PlacedStimulus;

/// The corners of each tetrahedron, in the order that gives it a positive volume. Rows run against y.
const TETRAHEDRA: [[usize; 4]; 6] =
    [[0, 3, 1, 7], [0, 1, 5, 7], [0, 2, 3, 7], [0, 6, 2, 7], [0, 5, 4, 7], [0, 4, 6, 7]];

impl CarpMesh {
    pub fn of_hexahedra(mesh: HexMesh, diffusivity: VolumeDiffusivity, plan: Grid, stimuli: &[PlacedStimulus]) -> Self {
        let axes: Vec<_> = mesh.elements.iter().map(|element| element.material.tensor.eigenpairs()).collect();
        let phis: Vec<_> = mesh.elements.iter().map(|element| element.material.phi).collect();
        let conducting: Vec<_> =
            axes.iter().zip(&phis).map(|(axes, phi)| axes.map(|(value, _)| phi * value.max(0.0))).collect();
        let binned = Binned::new(&conducting, &phis);
        let mut elements = Vec::new();
        for (number, Hexahedron { voxels, region, nodes, .. }) in mesh.elements.iter().enumerate() {
            let parity = (0..3).map(|axis| (voxels[axis].start / mesh.block_px[axis] % 2) << axis).sum();
            let tag =
                Tag { rank: if binned.phis.len() > 1 { parity } else { 0 }, region: *region, ..binned.tag_of(number) };
            let directions: [_; 2] = from_fn(|axis| axes[number][axis].1);
            elements.extend(TETRAHEDRA.map(|corners| CarpElement {
                nodes: corners.map(|corner| nodes[corner] as usize).into(),
                directions,
                tag,
            }));
        }
        let points = mesh.vertices.iter().map(|vertex| mesh.grid.mm_of(vertex.map(f64::from))).collect();
        let matrices = mesh.matrices(|element| element.material.tensor);
        let model = VolumeModel::of_elements(mesh, matrices, diffusivity, plan);
        let stimulated = stimuli
            .iter()
            .map(|stimulus| model.site(&stimulus.area, stimulus.z_mm).mostly_covered().collect())
            .collect();
        Self::of(points, elements, binned, stimulated)
    }
}
