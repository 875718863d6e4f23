//! Gaussian smoothing.

use ndarray::Array2;

/// The radius of the Gaussian kernel for a standard deviation, in pixels.
pub fn reach_px(sigma_px: f32) -> usize {
    (2.5 * sigma_px).ceil() as usize
}

/// Blurs a plane with a Gaussian. The values at its edge are taken to continue outside it.
pub fn smooth(plane: &Array2<f32>, sigma_px: f32) -> Array2<f32> {
    let (height, width) = plane.dim();
    let reach = reach_px(sigma_px);
    let bell = |tap: usize| (-0.5 * ((tap as f32 - reach as f32) / sigma_px).powi(2)).exp();
    let total: f32 = (0..=2 * reach).map(bell).sum();
    let weights: Vec<_> = (0..=2 * reach).map(|tap| bell(tap) / total).collect();
    let values = plane.as_slice().expect("planes are built in row order");
    let mut smoothed = vec![0.0; values.len()];
    let mut line = vec![0.0; width + 2 * reach];
    for (row, out) in smoothed.chunks_exact_mut(width).enumerate() {
        let source = |tap: usize| &values[(row + tap).saturating_sub(reach).min(height - 1) * width..];
        weighted_sum(&mut line[reach..reach + width], &weights, source);
        let first = line[reach];
        let last = line[reach + width - 1];
        line[..reach].fill(first);
        line[reach + width..].fill(last);
        weighted_sum(out, &weights, |tap| &line[tap..]);
    }
    Array2::from_shape_vec((height, width), smoothed).expect("the shape is the plane's")
}

/// Sets `out` to the weighted sum of the lines that `source` gives for each tap. A chunk's sums stay in registers.
fn weighted_sum<'a>(out: &mut [f32], weights: &[f32], source: impl Fn(usize) -> &'a [f32]) {
    const CHUNK: usize = 24;
    let taps: Vec<_> = weights.iter().enumerate().map(|(tap, &weight)| (weight, source(tap))).collect();
    let (chunks, rest) = out.as_chunks_mut::<CHUNK>();
    for (number, chunk) in chunks.iter_mut().enumerate() {
        let mut sums = [0.0; CHUNK];
        for (weight, line) in &taps {
            sums.iter_mut().zip(&line[number * CHUNK..][..CHUNK]).for_each(|(sum, value)| *sum += weight * value);
        }
        *chunk = sums;
    }
    for (sum, at) in rest.iter_mut().zip(chunks.len() * CHUNK..) {
        *sum = taps.iter().map(|(weight, line)| weight * line[at]).sum();
    }
}
