//! How the share of collagen depends on a threshold.

pub const BINS: usize = 256;
/// A nudge moves the threshold by this share of its range.
const NUDGE: f64 = 0.1;

#[derive(Clone, Debug, PartialEq)]
pub struct Dial {
    pub level: f64,
    pub range: [f64; 2],
    pub collagen_is_high: bool,
    /// Of the tissue's pixels, over the range.
    pub histogram: Vec<usize>,
}

/// Values beyond the range count at its ends, and NaN not at all.
pub fn histogram(values: impl Iterator<Item = f64>, [low, high]: [f64; 2]) -> Vec<usize> {
    let mut counts = vec![0; BINS];
    for value in values.filter(|value| !value.is_nan()) {
        counts[(((value - low) / (high - low) * BINS as f64) as usize).min(BINS - 1)] += 1;
    }
    counts
}

impl Dial {
    /// Of the tissue, if the threshold stood at a level.
    pub fn collagen_share(&self, level: f64) -> f64 {
        let place = (level - self.range[0]) / (self.range[1] - self.range[0]) * BINS as f64;
        let edge = (place.round() as usize).min(BINS);
        let collagen = if self.collagen_is_high { &self.histogram[edge..] } else { &self.histogram[..edge] };
        collagen.iter().sum::<usize>() as f64 / self.histogram.iter().sum::<usize>().max(1) as f64
    }

    /// A little lower and a little higher than the threshold.
    pub fn nudged_levels(&self) -> [f64; 2] {
        let nudge = NUDGE * (self.range[1] - self.range[0]);
        [self.level - nudge, self.level + nudge].map(|level| level.clamp(self.range[0], self.range[1]))
    }

    pub fn describe(&self) -> String {
        let [lower, higher] = self.nudged_levels().map(|level| {
            format!("{:.1}% at {}", 100.0 * self.collagen_share(level), fibrolens_engine::numbers::figures(level, 3))
        });
        format!("With the threshold moved, collagen would be {lower}, and {higher}.")
    }
}
