use super::shape::{Mass, Shape};
use super::spacing::log_spacing;
use crate::volume::blocks::VolumeMaterial;
use crate::volume::tensor::Tensor3;

fn shape(corners_mm: &[[f64; 3]]) -> Shape {
    Shape::new(corners_mm.iter().copied().collect()).unwrap()
}

#[test]
fn an_element_holds_its_muscle_and_the_energy_of_a_linear_voltage() {
    let shape = shape(&[[0.0; 3], [2.0, 0.0, 0.0], [0.5, 1.0, 0.0], [0.3, 0.2, 3.0]]);
    let material = VolumeMaterial { phi: 0.5, tensor: Tensor3::diagonal([3.0, 2.0, 1.0]) };
    for kind in [Mass::Consistent, Mass::Lumped] {
        let matrices = shape.matrices(&[0, 1, 2, 3], material, kind);
        assert!((matrices.mass.as_flattened().iter().sum::<f64>() - 0.5).abs() < 1e-12);
        let pairs = (0..4).flat_map(|a| (0..4).map(move |b| (a, b)));
        let energy: f64 =
            pairs.map(|(a, b)| shape.corners_mm[a][1] * matrices.stiffness[a][b] * shape.corners_mm[b][1]).sum();
        assert!((energy - 0.5 * 2.0).abs() < 1e-12);
    }
}

#[test]
fn the_spacing_of_half_a_rectangle_is_its_side_that_way() {
    let (half, tensor) = (shape(&[[0.0; 3], [0.5, 0.0, 0.0], [0.0, 0.2, 0.0]]), Tensor3::diagonal([3.0, 1.0, 0.0]));
    for (way, side_mm) in [([1.0, 0.0, 0.0], 0.5), ([0.0, 1.0, 0.0], 0.2)] {
        assert!((log_spacing(&half, tensor, way).exp() - side_mm).abs() < 1e-12);
    }
}

#[test]
fn corners_in_a_line_make_no_shape() {
    assert!(Shape::new([[0.0; 3], [1.0; 3], [2.0; 3]].into_iter().collect()).is_none());
}
