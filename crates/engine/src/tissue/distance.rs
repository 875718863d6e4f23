//! Distances and neighbourhoods on a grid of pixels.

use rayon::prelude::*;

/// Each pixel's distance to the nearest one that is marked, in pixels and row by row. It is infinite if none is.
///
/// This is the exact transform of Felzenszwalb and Huttenlocher (2012): down each column, and then along each row by the lower
/// envelope of parabolas.
pub fn distances_px([width, height]: [usize; 2], is_marked: impl Fn(usize) -> bool) -> Vec<f32> {
    let mut distances: Vec<_> =
        (0..width * height).map(|pixel| if is_marked(pixel) { 0.0 } else { f32::INFINITY }).collect();
    (width..width * height).for_each(|pixel| distances[pixel] = distances[pixel].min(distances[pixel - width] + 1.0));
    (0..width * (height - 1))
        .rev()
        .for_each(|pixel| distances[pixel] = distances[pixel].min(distances[pixel + width] + 1.0));
    distances.par_chunks_mut(width).for_each_init(Vec::new, |envelope, row| along_row(row, envelope));
    distances
}

/// Lowers each distance in a line to the least that a step along the line, at right angles to another's distance, gives.
pub fn spread_distances(line_px: &mut [f32]) {
    along_row(line_px, &mut Vec::new());
}

/// The squared distance to the nearest mark of one column, as a function of place along a row.
struct Parabola {
    col: f64,
    lowest: f64,
    /// The place from which it lies below all the parabolas before it.
    from: f64,
}

fn along_row(row: &mut [f32], envelope: &mut Vec<Parabola>) {
    envelope.clear();
    for (col, &distance) in row.iter().enumerate().filter(|(_, distance)| distance.is_finite()) {
        let (col, lowest) = (col as f64, f64::from(distance).powi(2));
        let meeting =
            |other: &Parabola| (lowest + col * col - other.lowest - other.col * other.col) / (2.0 * (col - other.col));
        while envelope.pop_if(|last| meeting(last) <= last.from).is_some() {}
        envelope.push(Parabola { col, lowest, from: envelope.last().map_or(f64::NEG_INFINITY, meeting) });
    }
    let mut parabolas = envelope.iter().peekable();
    let Some(mut own) = parabolas.next() else { return };
    for (col, distance) in row.iter_mut().enumerate() {
        while let Some(next) = parabolas.next_if(|next| next.from <= col as f64) {
            own = next;
        }
        *distance = ((col as f64 - own.col).powi(2) + own.lowest).sqrt() as f32;
    }
}

/// For each pixel, how many marked ones lie within a radius of it. A wide disc is sampled on every few rows.
pub fn counts_within(
    [width, height]: [usize; 2],
    radius_px: f64,
    is_marked: impl Fn(usize) -> bool + Sync,
) -> Vec<u32> {
    const MOST_ROWS: usize = 64;
    let mut before = vec![0_u32; (width + 1) * height];
    before.par_chunks_mut(width + 1).enumerate().for_each(|(row, before)| {
        (0..width).for_each(|col| before[col + 1] = before[col] + u32::from(is_marked(row * width + col)));
    });
    let reach = (radius_px as usize).min(height);
    let stride = (2 * reach).div_ceil(MOST_ROWS).max(1);
    let mut counts = vec![0; width * height];
    counts.par_chunks_mut(width).enumerate().for_each(|(row, counts)| {
        for other in (row - row.min(reach) / stride * stride..(row + reach + 1).min(height)).step_by(stride) {
            let half = (radius_px.powi(2) - (other.abs_diff(row) as f64).powi(2)).sqrt().min(width as f64) as usize;
            let before = &before[other * (width + 1)..][..=width];
            for (col, count) in counts.iter_mut().enumerate() {
                *count += before[(col + half + 1).min(width)] - before[col.saturating_sub(half)];
            }
        }
    });
    counts
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn distances_and_counts_are_those_of_a_plain_search() {
        let (size, is_marked) = ([23, 17], |pixel: usize| pixel * pixel % 41 == 2);
        let (distances, counts) = (distances_px(size, is_marked), counts_within(size, 4.5, is_marked));
        for pixel in 0..23 * 17 {
            let to = |other: usize| {
                (other.abs_diff(pixel - pixel % 23 + other % 23) as f32 / 23.0)
                    .hypot((other % 23).abs_diff(pixel % 23) as f32)
            };
            let all = || (0..23 * 17).filter(|&other| is_marked(other)).map(to);
            assert!((distances[pixel] - all().fold(f32::MAX, f32::min)).abs() < 1e-4, "{pixel}");
            assert_eq!(counts[pixel] as usize, all().filter(|&distance| distance <= 4.5).count(), "{pixel}");
        }
        assert!(distances_px(size, |_| false).iter().all(|distance| distance.is_infinite()));
    }
}
