//! Contour lines by marching squares.

/// Two points, each as column and row.
pub type Segment = [[f32; 2]; 2];

/// The lines along which `value(col, row)` is a whole number.
pub fn contour(cols: usize, rows: usize, value: impl Fn(usize, usize) -> f32) -> Vec<Segment> {
    let mut segments = Vec::new();
    for row in 1..rows {
        for col in 1..cols {
            let corners = [(col - 1, row - 1), (col, row - 1), (col, row), (col - 1, row)];
            let values = corners.map(|(col, row)| value(col, row));
            let (low, high) = values.iter().fold((f32::MAX, f32::MIN), |(low, high), &v| (low.min(v), high.max(v)));
            for level in low.ceil() as i32..=high.floor() as i32 {
                let level = level as f32;
                let mut crossings = (0..4).filter_map(|from| {
                    let to = (from + 1) % 4;
                    ((values[from] < level) != (values[to] < level)).then(|| {
                        let along = (level - values[from]) / (values[to] - values[from]);
                        let mix = |a: usize, b: usize| a as f32 + along * (b as f32 - a as f32);
                        [mix(corners[from].0, corners[to].0), mix(corners[from].1, corners[to].1)]
                    })
                });
                while let (Some(start), Some(end)) = (crossings.next(), crossings.next()) {
                    segments.push([start, end]);
                }
            }
        }
    }
    segments
}
