//! Flexible conjugate gradients, whose preconditioner may differ from one iteration to the next.
//!
//! Vectors are `f32`, and sums are `f64` in a fixed order, so the number of threads does not change a bit of the result.

use rayon::prelude::*;

/// Work on a vector is shared among threads in chunks of this many entries.
pub const CHUNK: usize = 1 << 13;

/// A vector whose entries are worked out in parallel.
pub fn vector_of<T: Copy + Default + Send>(length: usize, entry: impl Fn(usize) -> T + Sync) -> Vec<T> {
    let mut vector = vec![T::default(); length];
    vector.par_chunks_mut(CHUNK).enumerate().for_each(|(number, chunk)| {
        for (at, own) in chunk.iter_mut().enumerate() {
            *own = entry(number * CHUNK + at);
        }
    });
    vector
}

fn dot(a: &[f32], b: &[f32]) -> f64 {
    let of_chunk = |(a, b): (&[f32], &[f32])| {
        // Four sums do not wait for each other, and so can share a vector instruction.
        let mut sums = [0.0; 4];
        let ((a_fours, a_rest), (b_fours, b_rest)) = (a.as_chunks::<4>(), b.as_chunks::<4>());
        for (a, b) in a_fours.iter().zip(b_fours) {
            (0..4).for_each(|lane| sums[lane] += f64::from(a[lane]) * f64::from(b[lane]));
        }
        sums.into_iter().chain(a_rest.iter().zip(b_rest).map(|(&a, &b)| f64::from(a) * f64::from(b))).sum::<f64>()
    };
    a.par_chunks(CHUNK).zip(b.par_chunks(CHUNK)).map(of_chunk).collect::<Vec<_>>().iter().sum()
}

fn add_scaled(target: &mut [f32], factor: f64, source: &[f32]) {
    let chunks = target.par_chunks_mut(CHUNK).zip(source.par_chunks(CHUNK));
    chunks.for_each(|(target, source)| {
        target.iter_mut().zip(source).for_each(|(own, added)| *own += factor as f32 * added)
    });
}

struct Direction {
    vector: Vec<f32>,
    /// The matrix times the vector, and the vector times that.
    product: Vec<f32>,
    curvature: f64,
}

/// Solves A·x = b for a symmetric A with no negative eigenvalue, from x = 0. After each iteration, `goes_on` is given the fall
/// in x·A·x − 2·b·x.
pub fn solve(
    multiply: impl Fn(&[f32]) -> Vec<f32>,
    precondition: impl Fn(&[f32]) -> Vec<f32>,
    b: Vec<f32>,
    mut goes_on: impl FnMut(f64) -> bool,
) -> Vec<f32> {
    let (mut x, mut residual, mut last) = (vec![0.0; b.len()], b, None);
    loop {
        let mut vector = precondition(&residual);
        if let Some(Direction { vector: before, product, curvature }) = last {
            let overlap = dot(&vector, &product) / curvature;
            add_scaled(&mut vector, -overlap, &before);
        }
        let product = multiply(&vector);
        let (curvature, slope) = (dot(&vector, &product), dot(&vector, &residual));
        if curvature <= 0.0 {
            return x;
        }
        add_scaled(&mut x, slope / curvature, &vector);
        if !goes_on(slope * slope / curvature) {
            return x;
        }
        add_scaled(&mut residual, -slope / curvature, &product);
        last = Some(Direction { vector, product, curvature });
    }
}
