//! Gaussian smoothing.

use ndarray::Array2;

/// How far the kernel of a standard deviation reaches.
pub fn reach_px(sigma_px: f32) -> usize {
    (2.5 * sigma_px).ceil() as usize
}

/// The edge's values go on outside the plane.
pub fn smooth(plane: &Array2<f32>, sigma_px: f32) -> Array2<f32> {
    let ((height, width), reach) = (plane.dim(), reach_px(sigma_px));
    let bell = |tap: usize| (-0.5 * ((tap as f32 - reach as f32) / sigma_px).powi(2)).exp();
    let total: f32 = (0..=2 * reach).map(bell).sum();
    let weights: Vec<_> = (0..=2 * reach).map(|tap| bell(tap) / total).collect();
    let add = |sums: &mut [f32], values: &[f32], weight: f32| {
        sums.iter_mut().zip(values).for_each(|(sum, value)| *sum += weight * value);
    };
    let values = plane.as_slice().expect("planes are built in row order");
    let (mut smoothed, mut line) = (vec![0.0; values.len()], vec![0.0; width + 2 * reach]);
    for (row, out) in smoothed.chunks_exact_mut(width).enumerate() {
        line.fill(0.0);
        for (tap, &weight) in weights.iter().enumerate() {
            let source = (row + tap).saturating_sub(reach).min(height - 1);
            add(&mut line[reach..], &values[source * width..][..width], weight);
        }
        let (first, last) = (line[reach], line[reach + width - 1]);
        line[..reach].fill(first);
        line[reach + width..].fill(last);
        weights.iter().enumerate().for_each(|(tap, &weight)| add(out, &line[tap..], weight));
    }
    Array2::from_shape_vec((height, width), smoothed).expect("the shape is the plane's")
}
